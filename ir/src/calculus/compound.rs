//! Compound matching (Section 1): the meta-level operation that PPC performs in one step.

use super::{Kind, Matching, Progress, Sym, Term};

/// A match ρ.
#[derive(Clone)]
pub enum Outcome {
    Bound(Vec<(Sym, Term)>),
    Fail,
    Wait,
}

impl Outcome {
    /// The disjoint union ⊎.
    fn union(self, other: Outcome) -> Outcome {
        match (self, other) {
            (Outcome::Fail, _) | (_, Outcome::Fail) => Outcome::Fail,
            (Outcome::Wait, _) | (_, Outcome::Wait) => Outcome::Wait,
            (Outcome::Bound(left), Outcome::Bound(right))
                if left.iter().any(|(name, _)| right.iter().any(|(other, _)| name == other)) =>
            {
                Outcome::Fail
            }
            (Outcome::Bound(left), Outcome::Bound(right)) => Outcome::Bound([left, right].concat()),
        }
    }

    /// The *check*: a substitution must bind exactly θ.
    pub(super) fn checked(self, theta: &[Sym]) -> Outcome {
        match self {
            Outcome::Bound(bound) if bound.len() != theta.len() => Outcome::Fail,
            outcome => outcome,
        }
    }
}

impl Term {
    /// Whether it is a matchable form of PPC: a data structure or a case.
    pub(super) fn is_matchable_form(&self) -> bool {
        let mut head = self;
        while let Kind::Apply(left, _) = head.kind() {
            head = left;
        }
        matches!(head.kind(), Kind::Matchable(_))
            || matches!(self.kind(), Kind::Case(..) | Kind::Fail)
    }
}

/// The equations of compound matching, taken in order. A matchable of the argument is free,
/// whatever θ has.
pub fn compound_match(theta: &[Sym], argument: &Term, pattern: &Term) -> Outcome {
    match pattern.kind() {
        Kind::Matchable(name) if theta.contains(name) => {
            Outcome::Bound(vec![(name.clone(), argument.clone())])
        }
        _ if argument.is_matchable_form() && pattern.is_matchable_form() => {
            match_forms(theta, argument, pattern)
        }
        _ => Outcome::Wait,
    }
}

/// The left part of a data structure is one too, so it is not looked at again.
fn match_forms(theta: &[Sym], argument: &Term, pattern: &Term) -> Outcome {
    match (argument.kind(), pattern.kind()) {
        (_, Kind::Matchable(name)) if theta.contains(name) => {
            compound_match(theta, argument, pattern)
        }
        (Kind::Matchable(found), Kind::Matchable(wanted)) if found == wanted => {
            Outcome::Bound(Vec::new())
        }
        (Kind::Apply(a1, a2), Kind::Apply(p1, p2)) => {
            match_forms(theta, a1, p1).union(compound_match(theta, a2, p2))
        }
        _ => Outcome::Fail,
    }
}

/// ⟦μ|Δ⟧, for a matching whose μ and Δ contain no other.
pub fn semantics(matching: &Matching) -> Outcome {
    let start = match &matching.progress {
        Progress::Failed => Outcome::Fail,
        progress => Outcome::Bound(
            progress.bound().iter().map(|(name, term)| (name.clone(), term.forget())).collect(),
        ),
    };
    let solve = |(argument, pattern): &(Term, Term)| {
        compound_match(&matching.theta, &argument.forget(), &pattern.forget())
    };
    // ⊎ is not associative: a wait taken early would hide a name that is bound twice.
    let mut outcomes: Vec<Outcome> = matching.pairs.iter().map(solve).collect();
    outcomes.sort_by_key(|outcome| matches!(outcome, Outcome::Wait));
    outcomes.into_iter().fold(start, Outcome::union)
}
