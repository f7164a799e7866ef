//! What is known of the arguments of a call, and worth a copy of the callee.

use super::{Mode, Simplifier};
use crate::Ctor;
use crate::em::{Atom, Const, FuncId, Kinds, Op};
use crate::opt::passes::specialise::Known;
use crate::opt::passes::walks;

const MAX_NESTING: usize = 4;
const MAX_PATTERN_NESTING: usize = 12;
const MAX_UNKNOWN: usize = 10;

impl Simplifier<'_, '_> {
    /// A version of `callee` for what is known of `args`, which become that version's arguments.
    pub(in crate::opt) fn specialised(
        &mut self,
        callee: FuncId,
        args: &mut Vec<Atom>,
        extra: usize,
    ) -> FuncId {
        let is_rare = |&arg: &Atom| matches!(self.definition(arg), Some((Op::Unguessed, _)));
        // What is compiled as the program runs has to pay for itself.
        if self.mode != Mode::Inline
            || (self.cx.running.is_some() && args.iter().any(is_rare))
            || self.cx.is_left_alone(callee)
        {
            return callee;
        }
        let mut unknown = Vec::new();
        let table = &self.cx.state.specialisations;
        let is_walking = self.cx.state.walkers.contains(&table.original(callee))
            && (table.original(callee) == table.original(self.id) || table.is_walk(self.id));
        let walked = if is_walking { walks::walked_params(self.cx, callee) } else { Vec::new() };
        let is_key = |index: usize| {
            self.cx.running.is_some() && self.cx.state.functions[callee].keys.contains(&index)
        };
        let describe = |(index, &arg): (usize, &Atom)| match self
            .narrowed(arg)
            .filter(|_| walked.contains(&index))
        {
            Some(op) => {
                unknown.push(arg);
                Known::Narrowed(op)
            }
            None => {
                let before = unknown.len();
                let known = self.known(arg, usize::from(is_key(index)), &mut unknown);
                let table = &self.cx.state.specialisations;
                if self.cx.running.is_some() || !table.is_growing(self.id, callee, index, &known) {
                    return known;
                }
                unknown.truncate(before);
                unknown.push(arg);
                Known::Nothing
            }
        };
        let known: Vec<Known> = args.iter().enumerate().map(describe).collect();
        if extra == 0 && known.iter().all(|known| *known == Known::Nothing) {
            return callee;
        }
        self.cx
            .specialise(callee, known, extra, self.id)
            .inspect(|_| *args = unknown)
            .unwrap_or(callee)
    }

    /// What [`crate::opt::passes::walks`] has found out about `atom`, if it is the value being walked.
    fn narrowed(&self, atom: Atom) -> Option<Op> {
        match self.definition(atom)?.0 {
            op @ Op::Narrow(_) => Some(op),
            op @ Op::Assume(kinds) if !kinds.meets(Kinds::COMPOUND | Kinds::THUNK) => Some(op),
            Op::Prefix => self.shape(atom).map(Op::Narrow),
            _ => None,
        }
    }

    /// What is worth specialising on in `atom`. The rest of it is added to `unknown`.
    fn known(&self, atom: Atom, depth: usize, unknown: &mut Vec<Atom>) -> Known {
        if atom.is_constant()
            && (depth > 0 || self.constant(atom).is_some_and(|it| self.is_pattern(atom, it)))
        {
            return Known::Constant(atom);
        }
        match self.own_definition(atom) {
            Some((op @ Op::Closure(code), captured))
                if depth < MAX_NESTING
                    && unknown.len() + captured.len() <= MAX_UNKNOWN
                    && !self.cx.state.functions[self.cx.state.specialisations.original(code)]
                        .is_wrapper =>
            {
                let part = |&value: &Atom| self.known(self.refined(value), depth + 1, unknown);
                Known::Built(op, captured.iter().map(part).collect())
            }
            Some((Op::Made(_), _)) => self.known_pattern(atom, 0, unknown),
            _ if self.builds_pattern(atom, 0) => self.known_pattern(atom, 0, unknown),
            _ => {
                unknown.push(atom);
                Known::Nothing
            }
        }
    }

    fn known_pattern(&self, atom: Atom, depth: usize, unknown: &mut Vec<Atom>) -> Known {
        let atom = self.refined(atom);
        match self.own_definition(atom) {
            _ if atom.is_constant() => Known::Constant(atom),
            Some((
                op @ (Op::Made(_) | Op::Construct(_) | Op::Combine(_) | Op::Closure(_)),
                parts,
            )) if matches!(op, Op::Made(_))
                || (depth < MAX_PATTERN_NESTING
                    && unknown.len() <= MAX_UNKNOWN
                    && (!matches!(op, Op::Construct(_)) || self.builds_pattern(atom, depth))) =>
            {
                Known::Built(
                    op,
                    parts
                        .iter()
                        .map(|&part| self.known_pattern(part, depth + 1, unknown))
                        .collect(),
                )
            }
            _ => {
                unknown.push(atom);
                let kinds = self.kinds(atom);
                if kinds.within(Kinds::WORD_OR_STRING) {
                    Known::Atom(kinds)
                } else {
                    Known::Nothing
                }
            }
        }
    }

    fn is_pattern(&self, atom: Atom, constant: &Const) -> bool {
        match constant {
            Const::Data(shape, _) if shape.count < self.cx.symbols[shape.ctor].arity => true,
            Const::Data(shape, _) => {
                shape.ctor != Ctor::CONS
                    && self.cx.program.constants.kinds_inside(atom).meets(Kinds::PATTERN)
            }
            other => other.kinds().within(Kinds::FUNCTION | Kinds::PATTERN),
        }
    }

    /// Whether `atom` was built in sight, with a wildcard or a combinator near its top.
    fn builds_pattern(&self, atom: Atom, depth: usize) -> bool {
        match self.definition(atom) {
            Some((Op::Combine(_), _)) => true,
            Some((Op::Construct(_), parts))
                if depth < MAX_NESTING && parts.len() <= MAX_UNKNOWN =>
            {
                let is_pattern = |&part: &Atom| {
                    self.kinds(part) == Kinds::PATTERN || self.builds_pattern(part, depth + 1)
                };
                self.cx.program.has_dynamic_cases() && parts.iter().any(is_pattern)
            }
            _ => false,
        }
    }
}
