//! A written pattern as a value, for the pairs that a [`crate::em::Solve`] takes.

use super::{Destination, Lowerer};
use crate::em::CELL;
use crate::em::{Atom, Op, Service};
use crate::ppc::{Case, Combinator, Pattern, Prim, Term};

/// The combinators that lowering makes, whether or not the program does.
pub const COMBINATORS: [Combinator; 5] =
    [Combinator::Both, Combinator::Either, Combinator::View, Combinator::Given, Combinator::At];

/// A dynamic part.
#[derive(Clone)]
pub struct Part<'t> {
    pub term: &'t Term,
    /// The values of its head and of each argument or, if it is no call, its own: those that were
    /// evaluated before the `Solve`. They are then inputs, on which code can be specialised.
    early: Vec<Option<Atom>>,
}

/// The parts of a case, and the cell in which each is to leave its pattern.
pub struct Parts<'t> {
    pub parts: Vec<Part<'t>>,
    pub cells: Vec<Option<Atom>>,
}

impl<'t> Part<'t> {
    pub fn new(term: &'t Term) -> Part<'t> {
        Part { term, early: vec![None; pieces(term).len()] }
    }

    /// Whether it makes no difference when it is evaluated, or how often.
    pub fn is_inert(&self) -> bool {
        matches!(
            self.term,
            Term::Variable(_) | Term::Primitive(Prim::Combine(Combinator::Test), ..)
        )
    }

    pub fn hoisted(&self) -> impl Iterator<Item = Atom> {
        self.early.iter().flatten().copied()
    }

    /// This part in another function, where its hoisted values are the next of `values`.
    pub fn with_hoisted(&self, values: &mut impl Iterator<Item = Atom>) -> Part<'t> {
        let early = self.early.iter().map(|atom| atom.and_then(|_| values.next())).collect();
        Part { term: self.term, early }
    }
}

fn pieces(term: &Term) -> Vec<&Term> {
    match term {
        Term::Apply(head, arguments, _) => [&**head].into_iter().chain(arguments).collect(),
        _ => vec![term],
    }
}

impl Lowerer<'_> {
    /// Evaluates the first pieces of `part`, which is the next thing to be evaluated, up to one that
    /// needs a matchable. A call that is an argument is left, since it may well build a pattern.
    pub(super) fn hoist(&mut self, part: &mut Part, case: &Case) {
        let (place, pieces) = (self.builder().place, pieces(part.term));
        for (index, &piece) in pieces.iter().enumerate() {
            let is_call = index > 0 && matches!(piece, Term::Apply(..));
            match piece {
                _ if piece.is_value() => {}
                _ if is_call || !self.matchables_in(piece, case).is_empty() => return,
                _ => part.early[index] = Some(self.term(piece)),
            }
        }
        // Nothing else stands between here and the forcing of the head.
        if self.program.has_delays
            && (part.early[0].is_some() || matches!(pieces[0], Term::Variable(_)))
        {
            let head = part.early[0].unwrap_or_else(|| self.term(pieces[0]));
            self.builder().place = place;
            part.early[0] = Some(self.force(head));
        }
    }

    /// Evaluates `part`, and leaves the result in `cell`.
    pub(super) fn part_now(&mut self, part: &Part, cell: Option<Atom>) -> Atom {
        let evaluated =
            |(piece, early): (&Term, &Option<Atom>)| early.unwrap_or_else(|| self.term(piece));
        let values: Vec<Atom> =
            pieces(part.term).into_iter().zip(&part.early).map(evaluated).collect();
        let pattern = match part.term {
            Term::Apply(.., place) => {
                self.builder().place = *place;
                self.apply(values[0], &values[1..])
            }
            _ => values[0],
        };
        if let Some(cell) = cell {
            let pack = self.emit(Op::Pack, &[pattern]);
            self.emit(Op::Store(CELL, 0), &[cell, pack]);
        }
        pattern
    }

    /// A pattern that evaluates `part` each time that it is reached.
    fn part_later(&mut self, part: &Part, cell: Option<Atom>) -> Atom {
        if part.is_inert() {
            return self.part_now(part, None);
        }
        let given: Vec<Atom> = part.hoisted().chain(cell).collect();
        let (function, mut captured) = self.lift("pattern", &[], |this| {
            let mut own = this.builder().inputs(given.len() + 1).into_iter();
            let part = part.with_hoisted(&mut own);
            let pattern = this.part_now(&part, cell.and_then(|_| own.next()));
            this.deliver(pattern, Destination::Return);
        });
        captured.extend(given);
        let closure = self.closure(function, &captured);
        self.combine(Combinator::Given, [closure, Atom::UNIT])
    }

    pub(super) fn pattern_value(&mut self, pattern: &Pattern, parts: &Parts) -> Atom {
        let children: Vec<Atom> =
            pattern.children().map(|child| self.pattern_value(child, parts)).collect();
        let extended = |this: &mut Self, head: Atom, arguments: &[Atom]| {
            let extend =
                |left: Atom, &last: &Atom| this.emit(Op::Service(Service::Extend), &[left, last]);
            arguments.iter().fold(head, extend)
        };
        match pattern {
            Pattern::Wildcard => Atom::WILDCARD,
            Pattern::Bind(name) => self.lookup((*name, true)),
            Pattern::Literal(literal) => self.program.constants.literal(literal),
            Pattern::Computed(index) => self.part_later(&parts.parts[*index], parts.cells[*index]),
            Pattern::Both(_) => self.combine(Combinator::Both, [children[0], children[1]]),
            Pattern::Either(_) => self.combine(Combinator::Either, [children[0], children[1]]),
            Pattern::Data(ctor, _) => {
                let (own, extra) =
                    children.split_at(children.len().min(self.symbols[*ctor].arity as usize));
                let data = self.construct(ctor.with(own.len() as u32), own);
                extended(self, data, extra)
            }
            Pattern::Compound(..) => extended(self, children[0], &children[1..]),
            Pattern::Range(..) | Pattern::Array(_) | Pattern::Record(..) | Pattern::Force(_) => {
                let (function, _) = self.lift("view", &[], |this| {
                    let (subject, fail) = (this.builder().inputs(1)[0], this.builder().block(0));
                    let parts = this.split(subject, pattern, fail);
                    let parts = this.list(&parts);
                    this.deliver(parts, Destination::Return);
                    this.builder().enter(fail);
                    this.deliver(Atom::FALSE, Destination::Return);
                });
                let sides = [self.closure(function, &[]), self.list(&children)];
                self.combine(Combinator::View, sides)
            }
        }
    }
}
