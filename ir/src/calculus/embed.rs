//! A closed term of the paper as a program, so that the engines can run it.

use super::{Kind, Matching, Progress, Sym, Term};
use crate::ppc::{self, Binding, Case, HostCall, Item, Match, Pattern, Prim};
use crate::{Ctor, Name, Place, Symbols};
use rustc_hash::FxHashMap;

/// The program that evaluates `term` by need, then all its arguments, and prints the result.
/// `term` must be well formed and have no free variable.
pub fn embed(term: &Term, place: Place, symbols: &mut Symbols) -> Vec<Item> {
    let mut embedder = Embedder {
        symbols,
        place,
        variables: Vec::new(),
        matchables: Vec::new(),
        constructors: FxHashMap::default(),
    };
    let text = ppc::Term::Primitive(Prim::Show, vec![embedder.term(term)], place);
    let write = |text: ppc::Term| {
        Binding::Do(ppc::Term::Primitive(
            Prim::Host(HostCall::Write),
            vec![ppc::Term::int(1), text],
            place,
        ))
    };
    [text, ppc::Term::string(b"\n")].map(|text| Item::new(write(text), true)).into()
}

struct Embedder<'a> {
    symbols: &'a mut Symbols,
    place: Place,
    variables: Vec<(Sym, Name)>,
    matchables: Vec<(Sym, Name)>,
    /// The free matchables.
    constructors: FxHashMap<Sym, Ctor>,
}

impl Embedder<'_> {
    fn term(&mut self, term: &Term) -> ppc::Term {
        let find = |scope: &[(Sym, Name)], name: &Sym| {
            scope.iter().rfind(|(bound, _)| bound == name).map(|(_, name)| *name)
        };
        match term.kind() {
            Kind::Variable(name) => {
                ppc::Term::Variable(find(&self.variables, name).expect("the term is closed"))
            }
            Kind::Matchable(name) => find(&self.matchables, name)
                .map_or_else(|| self.constructor(name), ppc::Term::Matchable),
            Kind::Fail | Kind::Matching(Matching { progress: Progress::Failed, .. }) => {
                ppc::Term::Fail
            }
            Kind::Apply(left, right) | Kind::Structural(left, right) => ppc::Term::Apply(
                Box::new(self.term(left)),
                vec![self.term(right).delayed()],
                self.place,
            ),
            Kind::Case(theta, pattern, body) => self.case(theta, pattern, body),
            Kind::Matching(matching) => self.term(&restarted(matching)),
        }
    }

    fn constructor(&mut self, name: &Sym) -> ppc::Term {
        let shown = Term::matchable(name).to_text(super::Notation::Text);
        ppc::Term::Constructor(
            *self
                .constructors
                .entry(name.clone())
                .or_insert_with(|| self.symbols.declare_variant(&[(&shown, 0)])[0]),
        )
    }

    fn case(&mut self, theta: &[Sym], pattern: &Term, body: &Term) -> ppc::Term {
        let binders: Vec<Name> =
            theta.iter().map(|name| self.symbols.new_name(name, false)).collect();
        let scope = || theta.iter().cloned().zip(binders.iter().copied());
        self.variables.extend(scope());
        let body = self.term(body);
        self.variables.truncate(self.variables.len() - theta.len());
        if matches!((theta, pattern.kind()), ([bound], Kind::Matchable(name)) if bound == name) {
            return ppc::Term::function("case", binders, body);
        }
        self.matchables.extend(scope());
        let computed = vec![self.term(pattern)];
        self.matchables.truncate(self.matchables.len() - theta.len());
        let cases = [
            Case { computed, ..Case::plain(binders, Pattern::Computed(0), body) },
            Case::plain(Vec::new(), Pattern::Wildcard, ppc::Term::Fail),
        ];
        let argument = self.symbols.new_name("argument", false);
        let matching = Match::new(
            ppc::Term::Variable(argument),
            cases.map(|case| Case { place: self.place, ..case }).into(),
            self.place,
            Default::default(),
        );
        ppc::Term::function("case", vec![argument], ppc::Term::Match(matching))
    }
}

/// A redex of PPC that solves the same pairs as `matching`, those already solved included.
fn restarted(matching: &Matching) -> Term {
    let bound = |name: &Sym| {
        matching
            .progress
            .bound()
            .iter()
            .find(|(own, _)| own == name)
            .map_or_else(Term::fail, |(_, term)| term.clone())
    };
    let solved =
        matching.progress.domain().into_iter().map(|name| (bound(&name), Term::matchable(&name)));
    let start = (Term::matchable("Pairs"), Term::matchable("Pairs"));
    let (argument, pattern) = solved
        .chain(matching.pairs.iter().cloned())
        .fold(start, |all, pair| (all.0.apply(pair.0), all.1.apply(pair.1)));
    Term::case(matching.theta.clone(), pattern, matching.body.clone()).apply(argument)
}
