//! What a dynamic case is to the optimiser.
//!
//! The pairs of a case that are not static are solved by one call. The function that it calls runs
//! the general matcher, and carries a [`Solve`] that says what that comes to, so that the call can
//! be replaced by plain tests and loops wherever the pattern is known.

use super::{CaseId, FuncId};
use crate::{Ctor, Name, Place, Shape};
use std::ops::Range;
use std::rc::Rc;

/// A mutable box of the compiler's own.
pub const CELL: Shape = Ctor::CELL.with(1);

pub struct Case {
    /// The place of its pattern or, in the library, none.
    pub place: Place,
    /// The function that it was written in.
    pub label: Rc<str>,
    pub is_delayed: bool,
}

/// Builds a pattern, and matches it in each way until every step gives something other than
/// `false`. The result is that of the last step, or `false` if no way is left.
///
/// The arguments are the subject, the inputs, the carried values, and what each step captured.
#[derive(Debug)]
pub struct Solve {
    pub case: CaseId,
    /// The binders that get a matchable. A way must bind each, once.
    pub binders: Vec<Name>,
    /// Takes the inputs, the carried values and the matchables, and gives the pattern.
    pub pattern: FuncId,
    /// How many values decide what the pattern is.
    pub inputs: usize,
    /// How many more it only holds: further subjects, and cells in which to leave its parts.
    pub carried: usize,
    /// The guard, if there is one, and then what is done with the bindings.
    pub steps: Vec<Step>,
    /// `Matcher.ways`, for a part that turns out to be unknown.
    pub ways: Option<FuncId>,
}

/// A function that takes what it captured, then the values of some binders.
#[derive(Debug)]
pub struct Step {
    pub function: FuncId,
    pub captured: usize,
    /// Indices into [`Solve::binders`].
    pub reads: Vec<usize>,
}

/// What the cell of a dynamic part holds, unless that is a pack of the pattern that the part gave.
pub mod witness {
    pub const UNREACHED: i64 = 0;
    /// It was matched without being built, and had no effect, so it can be built again.
    pub const UNBUILT: i64 = 1;
}

impl Solve {
    pub fn input_range(&self) -> Range<usize> {
        1..1 + self.inputs
    }

    /// The subject, the arguments of the pattern's function, and what the steps captured.
    pub fn split<'a, T>(&self, args: &'a [T]) -> (&'a T, &'a [T], &'a [T]) {
        let (given, captured) = args[1..].split_at(self.inputs + self.carried);
        (&args[0], given, captured)
    }

    pub fn functions(&self) -> impl Iterator<Item = FuncId> {
        let steps = self.steps.iter().map(|step| step.function);
        steps.chain([self.pattern]).chain(self.ways)
    }
}
