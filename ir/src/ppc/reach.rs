//! Walks over terms: which names they use, and which top-level functions a program can reach.

use super::{Binding, Item, Match, Term, Ways};
use crate::{Name, Symbols};
use rustc_hash::FxHashSet;

impl Term {
    /// Calls `visit` on this term and on every term inside it, parents first.
    pub fn walk<'t>(&'t self, visit: &mut impl FnMut(&'t Term)) {
        visit(self);
        match self {
            Term::Variable(_) | Term::Matchable(_) | Term::Literal(_) => {}
            Term::Constructor(_) | Term::Wildcard | Term::Fail => {}
            Term::Function(function) => function.body.walk(visit),
            Term::Apply(head, arguments, _) => {
                head.walk(visit);
                for argument in arguments {
                    argument.walk(visit);
                }
            }
            Term::Match(matching) => matching.walk(visit),
            Term::Primitive(_, operands, _) => operands.iter().for_each(|term| term.walk(visit)),
            Term::Block(bindings, result) => {
                for binding in bindings {
                    binding.walk(visit);
                }
                result.walk(visit);
            }
            Term::If(parts, _) => parts.iter().for_each(|part| part.walk(visit)),
            Term::While(parts, _) => parts.iter().for_each(|part| part.walk(visit)),
            Term::Delay(inner) => inner.walk(visit),
            Term::Try(it) => {
                for part in &[&it.body, &it.returned.1, &it.raised.1] {
                    part.walk(visit);
                }
            }
            Term::For(it) => it.bounds.iter().chain([&it.body]).for_each(|part| part.walk(visit)),
        }
    }
}

impl Match {
    fn walk<'t>(&'t self, visit: &mut impl FnMut(&'t Term)) {
        self.subject.walk(visit);
        for case in &self.cases {
            let terms = case.computed.iter().chain(&case.guard).chain([&case.body]);
            for term in terms {
                term.walk(visit);
            }
        }
    }

    fn binders(&self) -> impl Iterator<Item = Name> {
        self.cases.iter().flat_map(|case| case.binders.iter().copied())
    }
}

impl Binding {
    pub fn walk<'t>(&'t self, visit: &mut impl FnMut(&'t Term)) {
        match self {
            Binding::Let(_, term) | Binding::Do(term) => term.walk(visit),
            Binding::Rec(group) => group.iter().for_each(|(_, term)| term.walk(visit)),
            Binding::Destructure(matching) => matching.walk(visit),
        }
    }

    pub fn names(&self) -> Vec<Name> {
        match self {
            Binding::Let(name, _) => vec![*name],
            Binding::Rec(group) => group.iter().map(|(name, _)| *name).collect(),
            Binding::Destructure(matching) => matching.binders().collect(),
            Binding::Do(_) => Vec::new(),
        }
    }
}

/// The local variables and matchables that `terms` use and do not bind, in order of first use.
/// Each comes with whether it is used as a matchable.
pub fn free_names<'t>(
    terms: impl Iterator<Item = &'t Term>,
    symbols: &Symbols,
) -> Vec<(Name, bool)> {
    let mut bound: FxHashSet<Name> = FxHashSet::default();
    let mut seen = FxHashSet::default();
    let mut free = Vec::new();
    let mut visit = |term: &Term| match term {
        Term::Variable(name) | Term::Matchable(name) => {
            let used = (*name, matches!(term, Term::Matchable(_)));
            if (used.1 || !symbols.is_global(*name)) && !bound.contains(name) && seen.insert(used) {
                free.push(used);
            }
        }
        Term::Function(function) => bound.extend(&function.params),
        Term::Match(matching) => bound.extend(matching.binders()),
        Term::Block(bindings, _) => bound.extend(bindings.iter().flat_map(Binding::names)),
        Term::Try(it) => bound.extend([it.returned.0, it.raised.0]),
        Term::For(it) => bound.extend([it.counter]),
        _ => {}
    };
    for term in terms {
        term.walk(&mut visit);
    }
    free
}

/// Drops the library's definitions that nothing reaches, so that start-up does not pay for them.
pub fn keep_reachable(items: Vec<Item>, symbols: &Symbols) -> Vec<Item> {
    let mut used: FxHashSet<Name> = FxHashSet::default();
    let mut kept = Vec::new();
    for item in items.into_iter().rev() {
        let inert = match &item.binding {
            Binding::Let(_, term) => term.is_value(),
            Binding::Rec(_) => true,
            Binding::Destructure(_) | Binding::Do(_) => false,
        };
        if item.from_user || !inert || item.binding.names().iter().any(|name| used.contains(name)) {
            if let Binding::Destructure(matching) = &item.binding {
                used.extend(matcher_entries(matching, symbols));
            }
            item.binding.walk(&mut |term| match term {
                Term::Variable(name) => _ = used.insert(*name),
                Term::Match(matching) => used.extend(matcher_entries(matching, symbols)),
                _ => {}
            });
            kept.push(item);
        }
    }
    kept.reverse();
    kept
}

/// The functions of the library that the code of `matching` may call.
fn matcher_entries(matching: &Match, symbols: &Symbols) -> impl Iterator<Item = Name> {
    let collector = match matching.ways {
        Ways::First => None,
        Ways::All => symbols.every_way.map(|it| it.reverse),
        Ways::AllDelayed => symbols.every_way.map(|it| it.stream),
    };
    symbols.ways.filter(|_| matching.is_dynamic()).into_iter().chain(collector)
}
