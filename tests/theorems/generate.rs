//! Random terms. A pattern and its argument are made together, so that matches succeed as well
//! as fail and wait. Binders and free names come from one small pool, to invite capture.

use crate::{EM, PPC, for_terms, parse, text};
use fastrand::Rng;
use motif_ir::calculus::{Kind, Notation, Outcome, Rule, Strategy, Sym, Term, compound_match};

const NAMES: [&str; 4] = ["x", "y", "z", "w"];

struct Generator<'a> {
    random: &'a mut Rng,
    variables: Vec<Sym>,
}

impl Generator<'_> {
    fn name(&mut self) -> &'static str {
        NAMES[self.random.usize(..NAMES.len())]
    }

    fn atom(&mut self) -> Term {
        match self.random.u8(..8) {
            0 | 1 => Term::matchable(self.name()),
            2..5 if !self.variables.is_empty() => {
                Term::variable(&self.variables[self.random.usize(..self.variables.len())])
            }
            _ => Term::matchable(["A", "B"][self.random.usize(..2)]),
        }
    }

    /// Any matchable form, or a variable.
    fn value(&mut self) -> Term {
        match self.random.u8(..3) {
            0 => self.atom(),
            1 => Term::matchable("C").apply(self.atom()),
            _ => Term::lambda(self.name(), self.atom()),
        }
    }

    fn under(&mut self, theta: &[Sym], depth: u32) -> Term {
        self.variables.extend_from_slice(theta);
        let body = self.term(depth);
        self.variables.truncate(self.variables.len() - theta.len());
        body
    }

    fn term(&mut self, depth: u32) -> Term {
        let Some(depth) = depth.checked_sub(1) else { return self.atom() };
        match self.random.u8(..10) {
            0 => self.atom().apply(self.term(depth)),
            1 => Term::matchable("P").apply(self.term(depth)).apply(self.term(depth)),
            2 => self.term(depth).apply(self.term(depth)),
            3 => {
                let name = self.name();
                Term::lambda(name, self.under(&[name.into()], depth))
            }
            _ => {
                let mut theta = Vec::new();
                let (argument, pattern) = self.pair(depth + 1, &mut theta);
                if self.random.u8(..12) == 0 {
                    theta.push(self.name().into());
                }
                theta.sort();
                theta.dedup();
                Term::case(theta.clone(), pattern, self.under(&theta, depth)).apply(argument)
            }
        }
    }

    /// An argument, and a pattern that is likely to match it.
    fn pair(&mut self, depth: u32, theta: &mut Vec<Sym>) -> (Term, Term) {
        let inner = depth.saturating_sub(1);
        match self.random.u8(..if depth == 0 { 7 } else { 18 }) {
            0..4 => {
                let name = self.name();
                theta.push(name.into());
                (self.term(inner), Term::matchable(name))
            }
            4 | 5 => {
                let atom = self.atom();
                (atom.clone(), atom)
            }
            6 => (self.value(), self.value()),
            7..13 => {
                let left = if self.random.bool() {
                    (Term::matchable("C"), Term::matchable("C"))
                } else {
                    self.pair(inner, theta)
                };
                let right = self.pair(inner, theta);
                (left.0.apply(right.0), left.1.apply(right.1))
            }
            13 | 14 => (self.value(), self.value()),
            _ => {
                let name = self.name();
                let function = Term::lambda(name, self.under(&[name.into()], inner.min(1)));
                let (argument, pattern) = self.pair(inner, theta);
                (function.clone().apply(argument), function.apply(pattern))
            }
        }
    }
}

pub fn closed(random: &mut Rng) -> Term {
    Generator { random, variables: Vec::new() }.term(3)
}

/// A term of PPC, which may have free variables.
pub fn pure(random: &mut Rng) -> Term {
    let variables = NAMES[..random.usize(..3)].iter().map(|&name| name.into()).collect();
    let depth = random.u32(2..4);
    Generator { random, variables }.term(depth)
}

/// A well-formed term of PPC_EM, with matchings under way.
pub fn explicit(random: &mut Rng) -> Term {
    let begin = |redexes: &[motif_ir::calculus::Redex]| {
        redexes.first().copied().filter(|redex| redex.rule == Rule::Begin)
    };
    let mut term =
        EM.parallel(&pure(random), &mut |redexes| begin(redexes).filter(|_| random.bool()));
    for _ in 0..random.u8(..14) {
        term = EM.step(&term, Strategy::Random, random).map_or(term, |step| step.result);
    }
    term
}

#[test]
fn generated_matches_succeed_fail_and_wait() {
    let mut counts = [0; 3];
    for_terms(pure, |term, _| {
        let Kind::Apply(function, argument) = term.kind() else { return false };
        let Kind::Case(theta, pattern, _) = function.kind() else { return false };
        let outcome = compound_match(theta, argument, pattern);
        assert_eq!(PPC.redexes(term).is_empty(), matches!(outcome, Outcome::Wait));
        counts[match outcome {
            Outcome::Bound(_) => 0,
            Outcome::Fail => 1,
            Outcome::Wait => 2,
        }] += 1;
        true
    });
    assert!(counts.iter().all(|&count| count > 100), "{counts:?}");
}

#[test]
fn generated_terms_use_every_rule() {
    let mut rules = std::collections::HashSet::new();
    for_terms(explicit, |term, _| {
        assert!(term.is_well_formed(), "{}", text(term));
        rules.extend(EM.steps(term).map(|step| step.rule_name()));
        true
    });
    assert_eq!(rules.len(), 15, "{rules:?}");
}

#[test]
fn printed_terms_read_back() {
    for_terms(explicit, |term, _| {
        for term in [term.clone(), term.to_partial()] {
            for notation in [Notation::Text, Notation::Unicode] {
                assert!(parse(&term.to_text(notation)).alpha_equals(&term), "{}", text(&term));
            }
        }
        true
    });
}
