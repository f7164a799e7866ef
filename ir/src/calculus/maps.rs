//! The maps between the calculi, and the measure of Theorem 1.

use super::{Kind, Matching, Progress, Rule, Substitution, System, Term};

impl Term {
    /// Rebuilds the term from the leaves up.
    fn map(&self, change: &impl Fn(Term) -> Term) -> Term {
        change(self.with_parts(self.parts().into_iter().map(|part| part.map(change)).collect()))
    }

    /// Whether `test` holds of some subterm.
    pub fn any(&self, test: &impl Fn(&Kind) -> bool) -> bool {
        test(self.kind()) || self.parts().into_iter().any(|part| part.any(test))
    }

    /// Whether it is a term of PPC.
    pub fn is_pure(&self) -> bool {
        !self.any(&|kind| matches!(kind, Kind::Structural(..) | Kind::Matching(_)))
    }

    /// Whether the rules • lead to it from its image under [`Term::forget`].
    pub fn is_well_formed(&self) -> bool {
        let is_data =
            |term: &Term| matches!(term.kind(), Kind::Matchable(_) | Kind::Structural(..));
        !self.any(&|kind| matches!(kind, Kind::Structural(left, _) if !is_data(left)))
    }

    /// The forgetful map ⌊t⌋.
    pub fn forget(&self) -> Term {
        self.map(&|term| match term.kind() {
            Kind::Structural(left, right) => left.clone().apply(right.clone()),
            _ => term,
        })
    }

    /// t↓: its normal form under every rule but B, with the structure forgotten.
    pub fn purify(&self) -> Term {
        let (system, mut term) = (System::default(), self.clone());
        loop {
            let mut changed = false;
            term = system.parallel(&term, &mut |redexes| {
                redexes
                    .first()
                    .copied()
                    .filter(|redex| redex.rule != Rule::Begin)
                    .inspect(|_| changed = true)
            });
            if !changed {
                return term.forget();
            }
        }
    }

    /// The translation into the calculus with partial substitution.
    pub fn to_partial(&self) -> Term {
        self.map(&|term| match term.kind() {
            Kind::Matching(matching) if !matching.progress.bound().is_empty() => {
                let body =
                    Substitution::of(matching.progress.bound().to_vec()).apply(&matching.body);
                Kind::Matching(Matching {
                    body,
                    progress: Progress::Used(matching.progress.domain()),
                    ..matching.clone()
                })
                .into()
            }
            _ => term,
        })
    }

    /// S(t), which every rule but B and substitution makes smaller.
    pub fn size(&self) -> u64 {
        const SIZE_OF_FAIL: u64 = 2;
        let own = match self.kind() {
            Kind::Variable(_) | Kind::Matchable(_) | Kind::Structural(..) => 1,
            Kind::Apply(..) => 2,
            Kind::Case(..) => 0,
            Kind::Fail | Kind::Matching(_) => SIZE_OF_FAIL,
        };
        own + self.parts().into_iter().map(Term::size).sum::<u64>()
    }
}
