//! A match, case by case.
//!
//! Each run of ordinary cases is compiled together by [`super::matrix`]. Any other case is
//! unfolded alone, pair by pair, and its failure leads to what follows it.

use super::dynamic::{Accepting, Witness};
use super::{Lowerer, slot_of};
use crate::em::{Atom, BlockId, Key, Raising, Template, Transfer, Unfolder};
use crate::ppc::{Case, Match, Pattern, Term, pattern_text};
use crate::{Form, Name, Symbols};

impl Lowerer<'_> {
    /// Emits the tests of a match. Gives, for each case, a block that takes its binders.
    pub(super) fn cases(&mut self, matching: &Match) -> Vec<BlockId> {
        let Match { subject, cases, origin, .. } = matching;
        let (subject, shown, tuple) = self.subject(subject, &cases[0].pattern, origin.place);
        let bodies: Vec<BlockId> =
            cases.iter().map(|case| self.builder().block(case.binders.len())).collect();
        let catches_all = |case: &Case| {
            case.guard.is_none() && matches!(*case.pattern, Pattern::Wildcard | Pattern::Bind(_))
        };
        let can_fail = !cases.iter().any(catches_all);
        let (mut witnesses, mut next): (Vec<Witness>, usize) = (Vec::new(), 0);
        while next < cases.len() {
            self.builder().place = origin.place;
            let run = cases[next..].iter().take_while(|case| self.is_ordinary(case)).count();
            let taken = next..next + run.max(1);
            for case in &cases[taken.clone()] {
                self.begin(subject, case);
            }
            if run > 0 {
                self.matrix(subject, &cases[taken.clone()], &bodies[taken.clone()]);
            } else if cases[next].computed.is_empty() {
                self.lone_case(subject, &cases[next], bodies[next]);
            } else {
                let is_explained = can_fail && origin.first_witness(next).is_some();
                let accepting = Accepting::Body(bodies[next]);
                witnesses.extend(self.dynamic_case(subject, &cases[next], accepting, is_explained));
            }
            self.note(&[], |_| "fail\tr: ⊥, so on to what follows".to_owned());
            next = taken.end;
        }
        self.builder().place = origin.place;
        let witnesses: Vec<Atom> =
            witnesses.iter().map(|witness| self.witnessed(witness)).collect();
        let raising = Raising::NoCase(self.program.origins.push(origin.clone()), tuple);
        self.builder().exit(Transfer::Raise(raising), &[shown, witnesses].concat(), &[]);
        bodies
    }

    /// The subject, and what a failure reports: the parts of a literal tuple, so that it need not be built.
    fn subject(
        &mut self,
        term: &Term,
        first: &Pattern,
        place: crate::Place,
    ) -> (Atom, Vec<Atom>, Option<crate::Ctor>) {
        if let Term::Apply(head, parts, _) = term
            && let Term::Constructor(ctor) = **head
            && self.symbols[ctor].form == Form::Tuple
            && self.symbols[ctor].arity as usize == parts.len()
        {
            let parts = self.terms(parts);
            return (self.construct(self.symbols.full(ctor), &parts), parts, Some(ctor));
        }
        let subject = match (term, first) {
            // The first thing that the match does is to evaluate it.
            (
                Term::Delay(inner),
                Pattern::Data(..) | Pattern::Literal(_) | Pattern::Compound(..),
            ) => {
                let value = self.term(inner);
                self.builder().place = place;
                self.force(value)
            }
            _ => self.term(term),
        };
        (subject, vec![subject], None)
    }

    pub(super) fn begin(&mut self, subject: Atom, case: &Case) {
        self.note(&[subject], |symbols| begin_text(case, symbols));
    }

    /// Goes on in the body of `case`, with its binders in scope.
    pub(super) fn resolve(&mut self, case: &Case, body: BlockId) {
        let values = self.builder().enter(body);
        self.note(&values, |symbols| {
            format!("resolve ⟨{} | {{}} | ∅⟩\tr: substitute", theta_text(case, symbols))
        });
        for (&name, value) in case.binders.iter().zip(values) {
            self.define(name, value);
        }
    }

    /// Tests the guard and enters the body. Gives the block for a false guard, if there is a guard.
    pub(super) fn accept(
        &mut self,
        case: &Case,
        values: &[Atom],
        body: BlockId,
    ) -> Option<BlockId> {
        for (&name, &value) in case.binders.iter().zip(values) {
            self.note(&[value], |symbols| {
                format!("bind {} ↦ {{}}\tm: matchable", symbols.text(name))
            });
        }
        let refused = case.guard.as_ref().map(|guard| {
            let place = self.builder().place;
            for (&name, &value) in case.binders.iter().zip(values) {
                self.define(name, value);
            }
            let [yes, no] = self.condition(guard, place);
            self.builder().place = place;
            self.builder().enter(yes);
            no
        });
        self.builder().jump(body, values);
        refused
    }

    /// Emits one static case, and goes on where it has failed.
    fn lone_case(&mut self, subject: Atom, case: &Case, body: BlockId) {
        let (fail, mut slots) = (self.builder().block(0), vec![Atom::ABSENT; case.binders.len()]);
        let template = self.template(&case.pattern, &case.binders);
        self.unfold(subject, &template, &mut slots, fail);
        if let Some(refused) = self.accept(case, &slots, body) {
            self.builder().forward(refused, fail, &[]);
        }
        self.builder().enter(fail);
    }

    pub(super) fn unfold(
        &mut self,
        subject: Atom,
        template: &Template,
        slots: &mut Vec<Atom>,
        fail: BlockId,
    ) {
        let mut unfolder = Unfolder { builder: self.builder(), slots: std::mem::take(slots), fail };
        unfolder.pair(subject, template);
        *slots = unfolder.slots;
    }

    /// The template of a static pattern, with a slot for each of `binders`.
    pub(super) fn template(&mut self, pattern: &Pattern, binders: &[Name]) -> Template {
        if let Some(keys) = self.atom_keys(pattern) {
            return Template::Keys(keys);
        }
        if let Pattern::Bind(name) = pattern {
            return Template::Binder(slot_of(*name, binders));
        }
        let children = pattern.children().map(|child| self.template(child, binders)).collect();
        self.template_over(pattern, children)
    }

    /// The template that has the outermost form of `pattern`, and these in place of its parts.
    pub(super) fn template_over(&self, pattern: &Pattern, mut children: Vec<Template>) -> Template {
        let applied = |head: Template, arguments: Vec<Template>| {
            arguments
                .into_iter()
                .fold(head, |left, last| Template::Compound(Box::new([left, last])))
        };
        let mut pair = || Box::new([children.remove(0), children.remove(0)]);
        match pattern {
            Pattern::Both(_) => Template::Both(pair()),
            Pattern::Either(_) => Template::Either(pair()),
            Pattern::Data(ctor, _) => {
                let extra =
                    children.split_off(children.len().min(self.symbols[*ctor].arity as usize));
                applied(Template::Data(ctor.with(children.len() as u32), children), extra)
            }
            Pattern::Compound(..) => applied(children.remove(0), children),
            Pattern::Array(_) => Template::Array(children),
            Pattern::Record(ctor, _) => Template::Record(self.symbols.full(*ctor), children),
            Pattern::Force(_) => Template::Force(Box::new(children.remove(0))),
            Pattern::Range(low, high) => Template::Keys((*low..=*high).map(Key::Char).collect()),
            Pattern::Wildcard => Template::Wildcard,
            Pattern::Literal(_) | Pattern::Bind(_) | Pattern::Computed(_) => {
                unreachable!("the caller handles a pattern that has no parts")
            }
        }
    }

    /// The keys of a pattern that is one atom, or a choice of atoms.
    pub(super) fn atom_keys(&mut self, pattern: &Pattern) -> Option<Vec<Key>> {
        match pattern {
            Pattern::Literal(literal) => {
                let atom = self.program.constants.literal(literal);
                Some(self.program.constants.key(atom).into_iter().collect())
            }
            Pattern::Range(low, high) => Some((*low..=*high).map(Key::Char).collect()),
            Pattern::Data(ctor, parts) if parts.is_empty() => Some(vec![Key::Shape(ctor.with(0))]),
            Pattern::Either(sides) => {
                let mut keys = [self.atom_keys(&sides[0])?, self.atom_keys(&sides[1])?].concat();
                keys.sort_unstable();
                keys.dedup();
                Some(keys)
            }
            _ => None,
        }
    }
}

fn theta_text(case: &Case, symbols: &Symbols) -> String {
    let names: Vec<&str> = case.binders.iter().map(|&name| symbols.text(name)).collect();
    if names.is_empty() { "∅".to_owned() } else { names.join(" ") }
}

fn begin_text(case: &Case, symbols: &Symbols) -> String {
    format!(
        "begin ⟨{} | ∅ | ({{}}, {})⟩\tB",
        theta_text(case, symbols),
        pattern_text(case, symbols)
    )
}
