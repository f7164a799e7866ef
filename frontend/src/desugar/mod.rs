//! From the resolved tree to PPC. It has no errors to find.
//!
//! The two strategies part here and nowhere else: under `matching`, [`Desugarer::argument`] wraps
//! a term in a delay.

mod assertion;
mod builtin;
mod call;
mod cases;
mod explained;
mod expr;
mod item;
mod pattern;
mod pattern_value;
mod quote;
mod record;

pub use explained::{Explaining, Line, MATCHING};

use crate::Sources;
use crate::tree::{self, Definitions, Origin, Runtime, Strategy, Unit, ValueId};
use motif_ir::ppc::{Item, Prim, Term};
use motif_ir::{Name, Place, Symbols};
use std::rc::Rc;

pub type Echoed = rustc_hash::FxHashMap<ValueId, String>;

pub struct Desugarer<'d, 'a> {
    sources: &'d Sources,
    definitions: &'d Definitions<'a>,
    symbols: &'d mut Symbols,
    explaining: Option<&'d mut Explaining>,
    /// The types to show with what is defined at the prompt.
    echoed: &'d Echoed,
    origin: Origin,
    /// The patterns being read, innermost last: one can stand in the `$( … )` of another.
    patterns: Vec<pattern::Reading>,
    /// The definition being read, after which anonymous functions are named.
    label: Rc<str>,
    is_profiled: bool,
    /// The variables of `Check.forall` and its like, as far as they have been met.
    quantifiers: rustc_hash::FxHashSet<Name>,
}

pub fn unit<'a>(
    unit: &Unit<'a>,
    sources: &Sources,
    definitions: &Definitions<'a>,
    symbols: &mut Symbols,
    explaining: Option<&mut Explaining>,
    echoed: &Echoed,
    is_profiled: bool,
) -> Vec<Item> {
    let mut desugarer = Desugarer {
        sources,
        definitions,
        symbols,
        explaining,
        echoed,
        origin: unit.origin,
        patterns: Vec::new(),
        label: "main".into(),
        is_profiled,
        quantifiers: Default::default(),
    };
    let mut items = Vec::new();
    desugarer.items(unit.items, &mut |item| items.push(item));
    items
}

impl Desugarer<'_, '_> {
    /// The place that a run-time error at `place` reports.
    fn at(&self, place: Place) -> Place {
        if self.origin.is_library() { Place::NONE } else { place }
    }

    /// The label of a function that is written at `place`, in the current definition.
    fn label_at(&self, place: Place, suffix: &str) -> String {
        if !self.is_profiled {
            return format!("{}{suffix}", self.label);
        }
        let (file, line, _) = self.sources.position(place);
        format!("{}:{line} {}{suffix}", file.escape_debug(), self.label)
    }

    fn is_strict(&self) -> bool {
        self.origin.strategy == Strategy::Value
    }

    fn temporary(&mut self, text: &str) -> Name {
        self.symbols.new_name(text, false)
    }

    /// The variable of a value that a `let` or a pattern binds.
    fn variable(&self, id: ValueId) -> Name {
        let Runtime::Variable(name) = self.definitions.values[id].runtime else {
            unreachable!("it is bound in code that runs")
        };
        name
    }

    /// `term` as an argument, a field or a right side: delayed under `matching`.
    fn argument(&self, term: Term) -> Term {
        if self.is_strict() { term } else { term.delayed() }
    }

    /// Under `matching` each operand is evaluated in full before the next is started.
    fn primitive(&self, prim: Prim, operands: Vec<Term>, place: Place) -> Term {
        let place = self.at(place);
        let prepare = |(index, term): (usize, Term)| match prim.operand(index) {
            _ if self.is_strict() => term,
            motif_ir::ppc::Operand::Kept => term.delayed(),
            _ => term.forced(place),
        };
        Term::Primitive(prim, operands.into_iter().enumerate().map(prepare).collect(), place)
    }

    /// The argument of `Match_failure` and `Assert_failure`.
    fn position(&self, place: Place) -> (Rc<[u8]>, i64, i64) {
        let (file, line, column) = self.sources.position(place);
        (file.as_bytes().into(), line as i64, column as i64)
    }
}

fn literal_term(written: tree::Literal) -> Term {
    match written.plain() {
        Ok(literal) => Term::Literal(literal),
        Err((ctor, parts)) => Term::data(ctor, parts.into_iter().map(Term::int).collect()),
    }
}
