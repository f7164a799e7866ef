//! From the syntax tree of one file to PPC, resolving names on the way.
//!
//! The two strategies part here and nowhere else: under `matching`, [`Desugarer::argument`] wraps
//! a term in a delay.

mod builtin;
mod cases;
mod explained;
mod expr;
mod item;
mod pattern;
mod pattern_value;
mod quote;
mod record;
mod resolve;
mod types;

pub use builtin::{Builtin, predefined};

use crate::diagnostic::{Diagnostic, Result};
use crate::scope::Scope;
use crate::{FileId, Frontend, MAX_DEPTH, MAX_WIDTH, Strategy};
use motif_ir::ppc::{Item, Literal, Prim, Term};
use motif_ir::{Name, Place};
use rustc_hash::FxHashMap;
use std::path::Path;
use std::rc::Rc;

/// What a file is to the program.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Main,
    /// A phrase of the interactive loop, which prints what it defines.
    Prompt,
    Module,
    Library(&'static str),
}

pub struct Desugarer<'f> {
    front: &'f mut Frontend,
    file: FileId,
    path: &'f Path,
    role: Role,
    strategy: Strategy,
    scope: &'f mut Scope,
    prelude: Option<Rc<Scope>>,
    items: Vec<Item>,
    depth: usize,
    /// How many enclosing cases are being desugared twice, as a value case and as a handler.
    doubled: usize,
    /// The patterns being read, innermost last: one can stand in the `$( … )` of another.
    patterns: Vec<pattern::Binders>,
    /// Binders that may have been meant as `$name`, until a use shows that they were not.
    suspects: FxHashMap<Name, Place>,
    /// The definition being read, after which anonymous functions are named.
    label: Rc<str>,
}

impl<'f> Desugarer<'f> {
    pub fn new(
        front: &'f mut Frontend,
        file: FileId,
        path: &'f Path,
        role: Role,
        strategy: Strategy,
        scope: &'f mut Scope,
        prelude: Option<Rc<Scope>>,
    ) -> Desugarer<'f> {
        let (items, patterns, suspects, label) =
            (Vec::new(), Vec::new(), FxHashMap::default(), "main".into());
        Desugarer {
            front,
            file,
            path,
            role,
            strategy,
            scope,
            prelude,
            items,
            depth: 0,
            doubled: 0,
            patterns,
            suspects,
            label,
        }
    }

    fn is_library(&self) -> bool {
        matches!(self.role, Role::Library(_))
    }

    /// The place that a run-time error at `place` reports.
    fn at(&self, place: Place) -> Place {
        if self.is_library() { Place::NONE } else { place }
    }

    fn warn(&mut self, warning: Diagnostic) {
        if !self.is_library() {
            self.front.warnings.push(warning);
        }
    }

    fn temporary(&mut self, text: &str) -> Name {
        self.front.symbols.new_name(text, false)
    }

    /// `term` as an argument, a field or a right side: delayed under `matching`.
    fn argument(&self, term: Term) -> Term {
        if self.strategy == Strategy::Matching { term.delayed() } else { term }
    }

    /// Under `matching` each operand is evaluated in full before the next is started.
    fn primitive(&self, prim: Prim, operands: Vec<Term>, place: Place) -> Term {
        let place = self.at(place);
        let prepare = |(index, term): (usize, Term)| match prim.operand(index) {
            _ if self.strategy == Strategy::Value => term,
            motif_ir::ppc::Operand::Kept => term.delayed(),
            _ => term.forced(place),
        };
        Term::Primitive(prim, operands.into_iter().enumerate().map(prepare).collect(), place)
    }

    /// The argument of `Match_failure` and `Assert_failure`.
    fn position(&self, place: Place) -> (Rc<[u8]>, i64, i64) {
        let (file, line, column) = self.front.sources.position(place);
        (file.as_bytes().into(), line as i64, column as i64)
    }

    /// Runs `work` as `levels` deeper in the tree.
    fn nested<T>(
        &mut self,
        levels: usize,
        place: Place,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        if self.depth + levels > MAX_DEPTH {
            let start = Place::new(place.start, place.start);
            return Err(Diagnostic::error(
                start,
                format!("this is nested too deeply: the limit is {MAX_DEPTH} levels"),
            )
            .note("name some of the inner parts with `let`"));
        }
        self.depth += levels;
        let result = work(self);
        self.depth -= levels;
        result
    }

    /// Runs `work`, then takes back the names that it defined.
    fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let mark = self.scope.mark();
        let result = work(self);
        self.scope.restore(mark);
        result
    }
}

fn check_width(count: usize, place: Place) -> Result<()> {
    if count <= MAX_WIDTH {
        return Ok(());
    }
    Err(Diagnostic::error(place, format!("this has {count} parts: the limit is {MAX_WIDTH}"))
        .note("use a list or an array"))
}

fn literal(written: crate::syntax::ast::Literal) -> Literal {
    use crate::syntax::ast::Literal as Written;
    match written {
        Written::Int(int) => Literal::Int(int),
        Written::Float(float) => Literal::Float(float),
        Written::Char(char) => Literal::Char(char),
        Written::String(bytes) => Literal::String(bytes.into()),
    }
}
