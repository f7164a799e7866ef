//! A match, case by case.
//!
//! Each run of ordinary cases is compiled together by [`super::matrix`]. Any other case is
//! unfolded alone, pair by pair, and its failure leads to what follows it.

use super::closure::Local;
use super::{Destination, Lowerer};
use crate::em::{Atom, Attempt, BlockId, Computed, Key, Op, Raising, Template, Transfer, Unfolder};
use crate::ppc::{Case, Match, Pattern, Term, free_names, pattern_text};
use crate::{Form, Name, Symbols};

/// The pattern that a dynamic part evaluated to, kept in case no case fits.
struct Witness {
    value: Atom,
    part: Computed,
    binders: Vec<Name>,
}

impl Lowerer<'_> {
    /// Emits the tests of a match. Gives, for each case, a block that takes its binders.
    pub(super) fn cases(&mut self, matching: &Match) -> Vec<BlockId> {
        let Match { subject, cases, origin } = matching;
        let (subject, shown, tuple) = self.subject(subject, &cases[0].pattern, origin.place);
        let bodies: Vec<BlockId> =
            cases.iter().map(|case| self.builder().block(case.binders.len())).collect();
        let (mut witnesses, mut next) = (Vec::new(), 0);
        while next < cases.len() {
            self.builder().place = origin.place;
            let run = cases[next..].iter().take_while(|case| self.is_ordinary(case)).count();
            let taken = next..next + run.max(1);
            cases[taken.clone()]
                .iter()
                .for_each(|case| self.note(&[subject], |symbols| begin_text(case, symbols)));
            if run > 0 {
                self.matrix(subject, &cases[taken.clone()], &bodies[taken.clone()]);
            } else {
                let kept = self.lone_case(subject, &cases[next], bodies[next]);
                witnesses.extend(kept.into_iter().filter(|_| origin.first_witness(next).is_some()));
            }
            self.note(&[], |_| "fail\tr: ⊥, so on to what follows".to_owned());
            next = taken.end;
        }
        self.builder().place = origin.place;
        let witnesses: Vec<Atom> =
            witnesses.into_iter().map(|witness| self.rebuilt(witness)).collect();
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

    /// Goes on in the body of `case`, with its binders in scope.
    pub(super) fn resolve(&mut self, case: &Case, body: BlockId) {
        let values = self.builder().enter(body);
        self.note(&values, |symbols| {
            format!("resolve ⟨{} | {{}} | ∅⟩\tr: substitute", theta_text(case, symbols))
        });
        case.binders.iter().zip(values).for_each(|(&name, value)| self.define(name, value));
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
            case.binders.iter().zip(values).for_each(|(&name, &value)| self.define(name, value));
            let [yes, no] = self.condition(guard, place);
            self.builder().place = place;
            self.builder().enter(yes);
            no
        });
        self.builder().jump(body, values);
        refused
    }

    /// Emits one case, and goes on where it has failed.
    fn lone_case(&mut self, subject: Atom, case: &Case, body: BlockId) -> Vec<Witness> {
        let own: Vec<Vec<Name>> =
            case.computed.iter().map(|term| self.matchables_in(term, case)).collect();
        let (mut order, fixed): (Vec<Name>, Vec<Name>) =
            case.binders.iter().partition(|name| own.iter().any(|own| own.contains(name)));
        let dynamic = order.len();
        order.extend(fixed);
        let slot_of =
            |name: &Name| order.iter().position(|other| other == name).expect("θ has every binder");
        let mut parts = Vec::new();
        for (index, (term, own)) in case.computed.iter().zip(&own).enumerate() {
            let (function, inputs) = self.pattern_function(term, own);
            parts.push(Computed {
                function,
                inputs,
                own: own.iter().map(slot_of).collect(),
                witness: Some(1 + index),
            });
        }
        let template = self.template(&case.pattern, &order, &parts);
        let fail = self.builder().block(1 + parts.len());
        let (carried, slots) =
            (vec![Atom::ABSENT; 1 + parts.len()], vec![Atom::ABSENT; order.len()]);
        let attempt = Attempt { dynamic: order[..dynamic].into(), carried, slots };
        let mut unfolder = Unfolder { builder: self.builder(), attempt, fail };
        unfolder.pair(subject, &template);
        unfolder.check_domain();
        let Attempt { carried, slots, .. } = unfolder.attempt;
        let values: Vec<Atom> = case.binders.iter().map(|name| slots[slot_of(name)]).collect();
        if let Some(refused) = self.accept(case, &values, body) {
            self.builder().forward(refused, fail, &carried);
        }
        let values = self.builder().enter(fail).split_off(1);
        values
            .into_iter()
            .zip(parts)
            .zip(own)
            .map(|((value, part), binders)| Witness { value, part, binders })
            .collect()
    }

    fn matchables_in(&self, term: &Term, case: &Case) -> Vec<Name> {
        let free = free_names([term].into_iter(), self.symbols).into_iter();
        free.filter(|(name, is_matchable)| *is_matchable && case.binders.contains(name))
            .map(|(name, _)| name)
            .collect()
    }

    fn pattern_function(
        &mut self,
        term: &Term,
        own: &[Name],
    ) -> (Option<crate::em::FuncId>, Vec<Atom>) {
        if matches!(term, Term::Variable(_)) {
            return (None, vec![self.term(term)]);
        }
        let params: Vec<Local> = own.iter().map(|&name| (name, true)).collect();
        let (function, inputs) =
            self.lift("pattern", &params, |this| this.term_into(term, Destination::Return));
        (Some(function), inputs)
    }

    /// A pattern that was matched without being built had no effect, so it can be built now.
    fn rebuilt(&mut self, Witness { value, part, binders }: Witness) -> Atom {
        let Some(function) = part.function else { return value };
        self.builder().unless_marker(value, Atom::UNBUILT, |builder| {
            let matchables = binders.iter().map(|&name| builder.emit(Op::Matchable(name), &[]));
            let args: Vec<Atom> = part.inputs.iter().copied().chain(matchables).collect();
            builder.emit(Op::Call(function), &args)
        })
    }

    fn template(&mut self, pattern: &Pattern, order: &[Name], parts: &[Computed]) -> Template {
        if let Some(keys) = self.atom_keys(pattern) {
            return Template::Keys(keys);
        }
        let mut children: Vec<Template> =
            pattern.children().map(|child| self.template(child, order, parts)).collect();
        let applied = |head: Template, arguments: Vec<Template>| {
            arguments
                .into_iter()
                .fold(head, |left, last| Template::Compound(Box::new([left, last])))
        };
        let mut pair = || Box::new([children.remove(0), children.remove(0)]);
        match pattern {
            Pattern::Bind(name) => Template::Binder(
                order.iter().position(|other| other == name).expect("θ has every binder"),
            ),
            Pattern::Computed(part) => Template::Computed(parts[*part].clone()),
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
            Pattern::Wildcard | Pattern::Literal(_) | Pattern::Range(..) => Template::Wildcard,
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
