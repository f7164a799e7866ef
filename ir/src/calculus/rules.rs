//! The rules: βm of PPC, those of PPC_EM (Figure 3), and those for partial substitution (Figure 7).

use super::{Kind, Matching, Outcome, Progress, Substitution, Sym, Term, compound_match};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Calculus {
    Ppc,
    #[default]
    Em,
    Partial,
}

/// Where the two pairs from a compound go in Δ.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Order {
    #[default]
    Depth,
    Breadth,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct System {
    pub calculus: Calculus,
    pub order: Order,
}

impl Calculus {
    /// `term` as a term of this calculus. The error is a richer calculus to try in its place.
    pub fn admit(self, term: Term) -> Result<Term, Calculus> {
        let has_used_names = |kind: &Kind| matches!(kind, Kind::Matching(it) if matches!(it.progress, Progress::Used(_)));
        match self {
            Calculus::Ppc => Some(term.forget()).filter(Term::is_pure).ok_or(Calculus::Em),
            Calculus::Em if term.any(&has_used_names) => Err(Calculus::Partial),
            Calculus::Em => Ok(term),
            Calculus::Partial => Ok(term.to_partial()),
        }
    }
}

/// The names of the failures give the form of the argument, then that of the pattern.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Rule {
    BetaM,
    Begin,
    AtomApplied,
    DataApplied,
    Bind,
    Same,
    Split,
    FailAtomAtom,
    FailDataAtom,
    FailCaseAtom,
    FailAtomData,
    FailCaseData,
    FailAnyCase,
    Substitute,
    Check,
    Fail,
    BindPartially,
    FailUsed,
}

impl Rule {
    /// The paper's name for its kind of rule, then ours for the rule.
    pub fn name(self) -> &'static str {
        match self {
            Rule::BetaM => "βm",
            Rule::Begin => "B",
            Rule::AtomApplied => "•-atom",
            Rule::DataApplied => "•-data",
            Rule::Bind => "m-bind",
            Rule::Same => "m-same",
            Rule::Split => "m-split",
            Rule::FailAtomAtom => "m-fail-atom-atom",
            Rule::FailDataAtom => "m-fail-data-atom",
            Rule::FailCaseAtom => "m-fail-case-atom",
            Rule::FailAtomData => "m-fail-atom-data",
            Rule::FailCaseData => "m-fail-case-data",
            Rule::FailAnyCase => "m-fail-any-case",
            Rule::FailUsed => "m-fail-used",
            Rule::Substitute => "r-substitute",
            Rule::Check => "r-check",
            Rule::Fail => "r-fail",
            Rule::BindPartially => "r-partial",
        }
    }
}

/// A rule that applies at the root of a term.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Redex {
    pub rule: Rule,
    /// The index in Δ of the pair that it solves, if it solves one.
    pub pair: Option<usize>,
}

/// θ, the pattern and the body of a case.
pub(super) fn as_case(term: &Term) -> Option<(Vec<Sym>, Term, Term)> {
    match term.kind() {
        Kind::Case(theta, pattern, body) => Some((theta.clone(), pattern.clone(), body.clone())),
        Kind::Fail => Some((vec!["x".into()], Term::matchable("x"), Term::variable("x"))),
        _ => None,
    }
}

impl System {
    /// The rules that apply at the root of `term`: resolution first, then the pairs in order.
    pub fn redexes(self, term: &Term) -> Vec<Redex> {
        let rule = match (term.kind(), self.calculus) {
            (Kind::Apply(function, argument), Calculus::Ppc) => {
                let is_decided = |(theta, pattern, _): (Vec<Sym>, Term, Term)| {
                    !matches!(compound_match(&theta, argument, &pattern), Outcome::Wait)
                };
                as_case(function).is_some_and(is_decided).then_some(Rule::BetaM)
            }
            (Kind::Apply(function, _), _) => match function.kind() {
                Kind::Case(..) | Kind::Fail => Some(Rule::Begin),
                Kind::Matchable(_) => Some(Rule::AtomApplied),
                Kind::Structural(..) => Some(Rule::DataApplied),
                _ => None,
            },
            (Kind::Matching(Matching { progress: Progress::Failed, .. }), _) => Some(Rule::Fail),
            (Kind::Matching(Matching { theta, progress, pairs, .. }), _) if pairs.is_empty() => {
                Some(if progress.domain().len() == theta.len() {
                    Rule::Substitute
                } else {
                    Rule::Check
                })
            }
            _ => None,
        };
        let mut redexes: Vec<Redex> =
            rule.map(|rule| Redex { rule, pair: None }).into_iter().collect();
        if let Kind::Matching(matching) = term.kind() {
            redexes.extend((0..matching.pairs.len()).filter_map(|index| {
                Some(Redex { rule: self.pair_rule(matching, index)?, pair: Some(index) })
            }));
        }
        redexes
    }

    fn pair_rule(self, matching: &Matching, index: usize) -> Option<Rule> {
        use Kind::{Case, Fail, Matchable, Structural};
        let (argument, pattern) = &matching.pairs[index];
        Some(match (argument.kind(), pattern.kind()) {
            (_, Matchable(name)) if matching.theta.contains(name) => match self.calculus {
                Calculus::Partial if matching.progress.domain().contains(name) => Rule::FailUsed,
                Calculus::Partial => Rule::BindPartially,
                _ => Rule::Bind,
            },
            (Matchable(found), Matchable(wanted)) if found == wanted => Rule::Same,
            (Structural(..), Structural(..)) => Rule::Split,
            (Matchable(_), Matchable(_)) => Rule::FailAtomAtom,
            (Structural(..), Matchable(_)) => Rule::FailDataAtom,
            (Case(..) | Fail, Matchable(_)) => Rule::FailCaseAtom,
            (Matchable(_), Structural(..)) => Rule::FailAtomData,
            (Case(..) | Fail, Structural(..)) => Rule::FailCaseData,
            (_, Case(..) | Fail) => Rule::FailAnyCase,
            _ => return None,
        })
    }

    /// The right side of the rule, for a `term` of which `redex` is one.
    pub fn contract(self, term: &Term, redex: Redex) -> Term {
        match (term.kind(), redex.rule, redex.pair) {
            (Kind::Apply(function, argument), rule, _) => match as_case(function) {
                None => Kind::Structural(function.clone(), argument.clone()).into(),
                Some((theta, pattern, body)) if rule == Rule::BetaM => {
                    match compound_match(&theta, argument, &pattern).checked(&theta) {
                        Outcome::Bound(bound) => Substitution::of(bound).apply(&body),
                        Outcome::Fail | Outcome::Wait => Term::fail(),
                    }
                }
                Some((theta, pattern, body)) => Matching {
                    body,
                    theta,
                    progress: Progress::Bound(Vec::new()),
                    pairs: vec![(argument.clone(), pattern)],
                }
                .hygienic(),
            },
            (Kind::Matching(matching), rule, Some(index)) => {
                Kind::Matching(self.solve(matching.clone(), rule, index)).into()
            }
            (Kind::Matching(matching), Rule::Substitute, _) => {
                Substitution::of(matching.progress.bound().to_vec()).apply(&matching.body)
            }
            _ => Term::fail(),
        }
    }

    fn solve(self, mut matching: Matching, rule: Rule, index: usize) -> Matching {
        let (argument, pattern) = matching.pairs.remove(index);
        let domain = matching.progress.domain();
        match (rule, argument.kind(), pattern.kind()) {
            (Rule::Split, Kind::Structural(a1, a2), Kind::Structural(p1, p2)) => {
                let at = if self.order == Order::Depth { 0 } else { matching.pairs.len() };
                matching.pairs.splice(at..at, [(a1.clone(), p1.clone()), (a2.clone(), p2.clone())]);
            }
            (Rule::Same, ..) => {}
            _ if matches!(matching.progress, Progress::Failed) => {}
            (Rule::Bind, _, Kind::Matchable(name)) if !domain.contains(name) => {
                matching.progress = Progress::Bound(
                    [matching.progress.bound(), &[(name.clone(), argument)]].concat(),
                );
            }
            (Rule::BindPartially, _, Kind::Matchable(name)) => {
                matching.body =
                    Substitution::of(vec![(name.clone(), argument)]).apply(&matching.body);
                matching.progress = Progress::Used([domain, vec![name.clone()]].concat());
            }
            _ => matching.progress = Progress::Failed,
        }
        matching
    }
}
