//! α-equivalence, with θ as a set and Δ as a multiset.

use super::term::Binds;
use super::{Kind, Matching, Progress, Sym, Term};
use std::mem::discriminant;
use std::rc::Rc;

impl Term {
    pub fn alpha_equals(&self, other: &Term) -> bool {
        Search::default().succeeds(vec![Goal::Same(self.clone(), other.clone(), Scopes::default())])
    }
}

/// The binders around a pair of terms, innermost first.
#[derive(Clone, Default)]
struct Scopes(Option<Rc<Scope>>);

struct Scope {
    id: usize,
    binds: Binds,
    thetas: [Vec<Sym>; 2],
    outer: Scopes,
}

impl Scopes {
    /// The binder of an occurrence of `name` on this side, if it is bound.
    fn binder(&self, side: usize, name: &Sym, occurrence: Binds) -> Option<usize> {
        let mut scopes = std::iter::successors(self.0.as_deref(), |scope| scope.outer.0.as_deref());
        scopes
            .find(|scope| scope.binds == occurrence && scope.thetas[side].contains(name))
            .map(|scope| scope.id)
    }
}

#[derive(Clone)]
enum Goal {
    Same(Term, Term, Scopes),
    /// The same pairs in some order, with the scopes of their arguments and of their patterns.
    SamePairs([Vec<(Term, Term)>; 2], [Scopes; 2]),
}

/// Which name of one θ stands for which of the other is settled as they are met.
#[derive(Clone, Default)]
struct Search {
    paired: Vec<(usize, Sym, Sym)>,
    binders: usize,
}

impl Search {
    fn succeeds(mut self, mut goals: Vec<Goal>) -> bool {
        while let Some(goal) = goals.pop() {
            match goal {
                Goal::Same(left, right, scopes)
                    if self.decompose(&left, &right, &scopes, &mut goals) => {}
                Goal::Same(..) => return false,
                Goal::SamePairs([left, right], _) if left.len() != right.len() => return false,
                Goal::SamePairs([mut left, right], [outer, inner]) => {
                    let Some((argument, pattern)) = left.pop() else { continue };
                    let fits = |&index: &usize| {
                        (argument.outline(), pattern.outline())
                            == (right[index].0.outline(), right[index].1.outline())
                    };
                    return (0..right.len()).rev().filter(fits).any(|index| {
                        let mut right = right.clone();
                        let other = right.remove(index);
                        let rest =
                            Goal::SamePairs([left.clone(), right], [outer.clone(), inner.clone()]);
                        let chosen = [
                            rest,
                            Goal::Same(argument.clone(), other.0, outer.clone()),
                            Goal::Same(pattern.clone(), other.1, inner.clone()),
                        ];
                        self.clone().succeeds([&goals[..], &chosen].concat())
                    });
                }
            }
        }
        true
    }

    fn decompose(
        &mut self,
        left: &Term,
        right: &Term,
        scopes: &Scopes,
        goals: &mut Vec<Goal>,
    ) -> bool {
        let (id, thetas) = (self.binders, [left, right].map(|term| term.kind().theta().to_vec()));
        self.binders += 1;
        let inside = |binds: Binds| match binds {
            Binds::Nothing => scopes.clone(),
            _ => Scopes(Some(Rc::new(Scope {
                id,
                binds,
                thetas: thetas.clone(),
                outer: scopes.clone(),
            }))),
        };
        match (left.kind(), right.kind()) {
            (one, other)
                if left.outline() != right.outline()
                    || discriminant(one) != discriminant(other)
                    || thetas[0].len() != thetas[1].len() =>
            {
                false
            }
            (Kind::Variable(left), Kind::Variable(right)) => {
                self.same_name(left, right, scopes, Binds::Variables)
            }
            (Kind::Matchable(left), Kind::Matchable(right)) => {
                self.same_name(left, right, scopes, Binds::Matchables)
            }
            (Kind::Matching(left), Kind::Matching(right)) => {
                let both = [scopes.clone(), inside(Binds::Matchables)];
                goals.push(Goal::SamePairs(
                    [left, right].map(|matching| matching.pairs.clone()),
                    both.clone(),
                ));
                goals.push(Goal::SamePairs([left, right].map(solved_pairs), both));
                goals.push(Goal::Same(
                    left.body.clone(),
                    right.body.clone(),
                    inside(Binds::Variables),
                ));
                discriminant(&left.progress) == discriminant(&right.progress)
            }
            (one, other) => {
                goals.extend(one.parts().into_iter().zip(other.parts()).map(
                    |((left, binds), (right, _))| {
                        Goal::Same(left.clone(), right.clone(), inside(binds))
                    },
                ));
                true
            }
        }
    }

    fn same_name(&mut self, left: &Sym, right: &Sym, scopes: &Scopes, occurrence: Binds) -> bool {
        let binder = match (scopes.binder(0, left, occurrence), scopes.binder(1, right, occurrence))
        {
            (None, None) => return left == right,
            (Some(one), Some(other)) if one == other => one,
            _ => return false,
        };
        match self
            .paired
            .iter()
            .find(|(id, one, other)| *id == binder && (one == left || other == right))
        {
            Some((_, one, other)) => one == left && other == right,
            None => {
                self.paired.push((binder, left.clone(), right.clone()));
                true
            }
        }
    }
}

/// μ or τ, as the pairs that gave it.
fn solved_pairs(matching: &Matching) -> Vec<(Term, Term)> {
    match &matching.progress {
        Progress::Used(used) => {
            used.iter().map(|name| (Term::fail(), Term::matchable(name))).collect()
        }
        progress => progress
            .bound()
            .iter()
            .map(|(name, term)| (term.clone(), Term::matchable(name)))
            .collect(),
    }
}
