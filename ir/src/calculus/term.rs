//! Terms, and their free names (Figure 1 of the paper).

use super::Calculus;
use rustc_hash::FxBuildHasher;
use std::cell::Cell;
use std::hash::BuildHasher;
use std::rc::Rc;

/// A name. The same name can occur as a variable and as a matchable.
pub type Sym = Rc<str>;

#[derive(Clone)]
pub struct Term(Rc<Node>);

#[derive(Clone)]
pub enum Kind {
    Variable(Sym),
    Matchable(Sym),
    /// ⊥: the term `[x] ?x -> x`, marked so that it prints as `fail`.
    Fail,
    Apply(Term, Term),
    /// `t • u`.
    Structural(Term, Term),
    /// `[θ] p → b`.
    Case(Vec<Sym>, Term, Term),
    Matching(Matching),
}

/// `b⟨θ|μ|Δ⟩`.
#[derive(Clone)]
pub struct Matching {
    pub body: Term,
    pub theta: Vec<Sym>,
    pub progress: Progress,
    /// Δ: pairs of an argument and a pattern.
    pub pairs: Vec<(Term, Term)>,
}

/// μ, or the τ of the calculus with partial substitution.
#[derive(Clone)]
pub enum Progress {
    Failed,
    /// A substitution. The empty one is also the empty τ.
    Bound(Vec<(Sym, Term)>),
    Used(Vec<Sym>),
}

/// What is asked of a term again and again is worked out once, when it is made.
struct Node {
    kind: Kind,
    variables: Names,
    matchables: Names,
    nodes: u64,
    depth: usize,
    /// A hash that ignores lower-case names and the order of Δ, so α-equivalent terms share it.
    outline: u64,
    redexes: Cell<Option<(Calculus, u64)>>,
}

/// A set of names, in order.
type Names = Rc<[Sym]>;

fn union(sets: impl IntoIterator<Item = Names>) -> Names {
    let merge = |left: Names, right: Names| {
        let (small, large) = if left.len() < right.len() { (left, right) } else { (right, left) };
        let mut all: Vec<Sym> =
            small.iter().filter(|name| large.binary_search(name).is_err()).cloned().collect();
        if all.is_empty() {
            return large;
        }
        all.extend(large.iter().cloned());
        all.sort();
        all.into()
    };
    sets.into_iter().reduce(merge).unwrap_or_default()
}

fn without(names: &Names, theta: &[Sym]) -> Names {
    if names.iter().any(|name| theta.contains(name)) {
        names.iter().filter(|name| !theta.contains(name)).cloned().collect()
    } else {
        names.clone()
    }
}

/// Which occurrences of the names of θ a term binds in one of its parts.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Binds {
    Nothing,
    Variables,
    Matchables,
}

impl Kind {
    /// The parts from left to right as written, each with what θ binds in it.
    pub(super) fn parts(&self) -> Vec<(&Term, Binds)> {
        match self {
            Kind::Variable(_) | Kind::Matchable(_) | Kind::Fail => Vec::new(),
            Kind::Apply(left, right) | Kind::Structural(left, right) => {
                vec![(left, Binds::Nothing), (right, Binds::Nothing)]
            }
            Kind::Case(_, pattern, body) => {
                vec![(pattern, Binds::Matchables), (body, Binds::Variables)]
            }
            Kind::Matching(matching) => {
                let bound =
                    matching.progress.bound().iter().map(|(_, term)| (term, Binds::Nothing));
                let pairs = matching.pairs.iter().flat_map(|(argument, pattern)| {
                    [(argument, Binds::Nothing), (pattern, Binds::Matchables)]
                });
                [(&matching.body, Binds::Variables)].into_iter().chain(bound).chain(pairs).collect()
            }
        }
    }

    pub(super) fn theta(&self) -> &[Sym] {
        match self {
            Kind::Case(theta, ..) | Kind::Matching(Matching { theta, .. }) => theta,
            _ => &[],
        }
    }

    /// The same form with other `parts`, and with `theta` for θ, name for name.
    pub(super) fn rebuilt(&self, theta: &[Sym], parts: Vec<Term>) -> Kind {
        let mut parts = parts.into_iter();
        let mut next = || parts.next().expect("there is a term for each part");
        let renamed = |name: &Sym| {
            self.theta()
                .iter()
                .position(|own| own == name)
                .map_or(name, |index| &theta[index])
                .clone()
        };
        match self {
            Kind::Variable(_) | Kind::Matchable(_) | Kind::Fail => self.clone(),
            Kind::Apply(..) => Kind::Apply(next(), next()),
            Kind::Structural(..) => Kind::Structural(next(), next()),
            Kind::Case(..) => Kind::Case(theta.to_vec(), next(), next()),
            Kind::Matching(matching) => Kind::Matching(Matching {
                body: next(),
                theta: theta.to_vec(),
                progress: match &matching.progress {
                    Progress::Failed => Progress::Failed,
                    Progress::Bound(bound) => Progress::Bound(
                        bound.iter().map(|(name, _)| (renamed(name), next())).collect(),
                    ),
                    Progress::Used(used) => Progress::Used(used.iter().map(renamed).collect()),
                },
                pairs: matching.pairs.iter().map(|_| (next(), next())).collect(),
            }),
        }
    }

    fn outline(&self) -> u64 {
        let hash =
            |form: u8, parts: &[u64]| FxBuildHasher.hash_one((form, parts, self.theta().len()));
        match self {
            Kind::Variable(_) => hash(0, &[]),
            Kind::Matchable(name) => hash(
                1,
                &[if name.starts_with(char::is_uppercase) {
                    FxBuildHasher.hash_one(name)
                } else {
                    0
                }],
            ),
            Kind::Fail => hash(2, &[]),
            Kind::Apply(left, right) => hash(3, &[left.outline(), right.outline()]),
            Kind::Structural(left, right) => hash(4, &[left.outline(), right.outline()]),
            Kind::Case(_, pattern, body) => hash(5, &[pattern.outline(), body.outline()]),
            Kind::Matching(_) => hash(
                6,
                &[self.parts().iter().fold(0, |sum, (part, _)| sum.wrapping_add(part.outline()))],
            ),
        }
    }
}

impl Progress {
    pub fn bound(&self) -> &[(Sym, Term)] {
        if let Progress::Bound(bound) = self { bound } else { &[] }
    }

    /// dom(σ), or τ.
    pub fn domain(&self) -> Vec<Sym> {
        if let Progress::Used(used) = self {
            used.clone()
        } else {
            self.bound().iter().map(|(name, _)| name.clone()).collect()
        }
    }
}

impl From<Kind> for Term {
    fn from(kind: Kind) -> Term {
        let (parts, theta) = (kind.parts(), kind.theta());
        let free = |names: fn(&Node) -> &Names, bound: Binds| {
            union(parts.iter().map(|(part, binds)| {
                without(names(&part.0), if *binds == bound { theta } else { &[] })
            }))
        };
        let (variables, matchables) = match &kind {
            Kind::Variable(name) => (Names::from([name.clone()]), Names::default()),
            Kind::Matchable(name) => (Names::default(), Names::from([name.clone()])),
            _ => (
                free(|node| &node.variables, Binds::Variables),
                free(|node| &node.matchables, Binds::Matchables),
            ),
        };
        let nodes =
            parts.iter().fold(1, |nodes: u64, (part, _)| nodes.saturating_add(part.0.nodes));
        let depth = 1 + parts.iter().map(|(part, _)| part.0.depth).max().unwrap_or(0);
        Term(Rc::new(Node {
            variables,
            matchables,
            nodes,
            depth,
            outline: kind.outline(),
            redexes: Cell::new(None),
            kind,
        }))
    }
}

impl Term {
    /// A term larger or deeper than this is refused, before time or memory runs out.
    pub const MAX_NODES: u64 = 1_000_000;
    pub const MAX_DEPTH: usize = 2_000;

    pub fn variable(name: &str) -> Term {
        Kind::Variable(name.into()).into()
    }

    pub fn matchable(name: &str) -> Term {
        Kind::Matchable(name.into()).into()
    }

    pub fn fail() -> Term {
        Kind::Fail.into()
    }

    pub fn apply(self, argument: Term) -> Term {
        Kind::Apply(self, argument).into()
    }

    pub fn case(theta: Vec<Sym>, pattern: Term, body: Term) -> Term {
        Kind::Case(theta, pattern, body).into()
    }

    /// `[x] ?x -> body`.
    pub fn lambda(name: &str, body: Term) -> Term {
        Term::case(vec![name.into()], Term::matchable(name), body)
    }

    pub fn kind(&self) -> &Kind {
        &self.0.kind
    }

    pub fn parts(&self) -> Vec<&Term> {
        self.kind().parts().into_iter().map(|(part, _)| part).collect()
    }

    pub fn with_parts(&self, parts: Vec<Term>) -> Term {
        self.kind().rebuilt(self.kind().theta(), parts).into()
    }

    /// fv(t), in order.
    pub fn free_variables(&self) -> &[Sym] {
        &self.0.variables
    }

    /// fm(t), in order.
    pub fn free_matchables(&self) -> &[Sym] {
        &self.0.matchables
    }

    /// Whether `name` is in fn(t).
    pub fn mentions(&self, name: &Sym) -> bool {
        self.0.variables.binary_search(name).is_ok()
            || self.0.matchables.binary_search(name).is_ok()
    }

    pub fn is_too_large(&self) -> bool {
        self.0.nodes > Term::MAX_NODES || self.0.depth > Term::MAX_DEPTH
    }

    pub fn node_count(&self) -> u64 {
        self.0.nodes
    }

    pub fn outline(&self) -> u64 {
        self.0.outline
    }

    /// The number of redexes that it has in `calculus`, from `count` unless that is known.
    pub(super) fn redex_count(&self, calculus: Calculus, count: impl FnOnce() -> u64) -> u64 {
        let count = self
            .0
            .redexes
            .get()
            .filter(|(known, _)| *known == calculus)
            .map_or_else(count, |(_, count)| count);
        self.0.redexes.set(Some((calculus, count)));
        count
    }
}
