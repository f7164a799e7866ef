//! An attempt part of the way through: what the general matcher would hold at that point.

use super::value::{Mapping, Value};
use crate::em::{Atom, FuncId};
use std::collections::BTreeMap;
use std::rc::Rc;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct State {
    /// The next is last. The first says what is to become of a way that has got that far.
    pub goals: Vec<Goal>,
    pub binders: Binders,
    pub waiting: Vec<Test>,
    /// Whether a part that was left to the general matcher has a test still waiting, as a bool.
    pub waits: Atom,
    /// `None` where a function is being made that has no way to return them.
    pub names: Option<Value>,
}

/// A matchable that is not here has no owner yet.
pub type Binders = BTreeMap<u32, Binder>;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Binder {
    /// Whether it belongs to this attempt, and not to one that this runs inside.
    pub is_own: bool,
    pub binding: Binding,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Binding {
    Free,
    Bound(Atom),
    /// Bound to what this function gives, which is called if that is needed.
    Deferred(Value),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Test {
    pub matchables: Vec<u32>,
    pub function: Value,
    pub subject: Atom,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Goal {
    Pair(Value, Atom, Lineage),
    /// A pair whose pattern is met again and again, and gets its only code here.
    Repeated(Value, Atom, Lineage),
    /// The pair of a subject and of the pattern that some code gives.
    Expand(Producer, Atom, Lineage),
    /// Notes in this cell that the left side of an `either` has matched.
    Commit(Atom),
    /// Checks these matchables, and takes the steps of this case with what they captured.
    Finish(FuncId, Vec<u32>, Vec<Atom>),
    /// Returns what these matchables are bound to.
    Deliver(Vec<u32>),
    /// Calls this closure with what these matchables are bound to.
    Continue(Vec<u32>, Atom),
    /// Leaves the way in [`super::Output::collected`].
    Collect,
}

/// The function of a `given`, or a delay.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Producer {
    pub code: FuncId,
    pub captured: Vec<Value>,
    pub is_delay: bool,
}

impl Producer {
    /// As [`Value::is_like`].
    pub fn is_like(&self, other: &Producer) -> bool {
        self.code == other.code
            && self.captured.iter().zip(&other.captured).all(|(own, other)| own.is_like(other))
    }
}

/// The producers in whose patterns a pair was found, innermost first. It is no part of a state's identity.
#[derive(Clone, Default)]
pub struct Lineage(Option<Rc<(Producer, Lineage)>>);

impl Lineage {
    pub fn with(&self, producer: &Producer) -> Lineage {
        Lineage(Some(Rc::new((producer.clone(), self.clone()))))
    }

    pub fn producers(&self) -> impl Iterator<Item = &Producer> {
        std::iter::successors(self.0.as_deref(), |(_, outer)| outer.0.as_deref()).map(|(it, _)| it)
    }
}

impl PartialEq for Lineage {
    fn eq(&self, _: &Lineage) -> bool {
        true
    }
}

impl Eq for Lineage {}

impl std::hash::Hash for Lineage {
    fn hash<H: std::hash::Hasher>(&self, _: &mut H) {}
}

impl Binder {
    pub const FREE: Binder = Binder { is_own: true, binding: Binding::Free };

    pub fn map(&self, mapping: &mut impl Mapping) -> Binder {
        let binding = match &self.binding {
            Binding::Free => Binding::Free,
            Binding::Bound(atom) => Binding::Bound(mapping.atom(*atom, true)),
            Binding::Deferred(function) => Binding::Deferred(function.map(mapping)),
        };
        Binder { is_own: self.is_own, binding }
    }
}

impl Goal {
    /// Whether both are the start of a function for one pattern.
    pub fn is_like(&self, other: &Goal) -> bool {
        match (self, other) {
            (Goal::Expand(own, ..), Goal::Expand(other, ..)) => own.is_like(other),
            (Goal::Repeated(own, ..), Goal::Repeated(other, ..)) => own.is_like(other),
            _ => false,
        }
    }

    fn map(&self, mapping: &mut impl Mapping) -> Goal {
        match self {
            Goal::Pair(pattern, subject, lineage) => {
                Goal::Pair(pattern.map(mapping), mapping.atom(*subject, true), lineage.clone())
            }
            Goal::Repeated(pattern, subject, lineage) => {
                Goal::Repeated(pattern.map(mapping), mapping.atom(*subject, true), lineage.clone())
            }
            Goal::Expand(producer, subject, lineage) => {
                let captured = producer.captured.iter().map(|it| it.map(mapping)).collect();
                let producer = Producer { captured, ..*producer };
                Goal::Expand(producer, mapping.atom(*subject, true), lineage.clone())
            }
            Goal::Commit(cell) => Goal::Commit(mapping.atom(*cell, true)),
            Goal::Finish(solver, matchables, captured) => {
                let captured = captured.iter().map(|&atom| mapping.atom(atom, true)).collect();
                Goal::Finish(*solver, renumbered(matchables, mapping), captured)
            }
            Goal::Deliver(matchables) => Goal::Deliver(renumbered(matchables, mapping)),
            Goal::Continue(matchables, closure) => {
                Goal::Continue(renumbered(matchables, mapping), mapping.atom(*closure, true))
            }
            Goal::Collect => Goal::Collect,
        }
    }
}

fn renumbered(matchables: &[u32], mapping: &mut impl Mapping) -> Vec<u32> {
    matchables.iter().map(|&id| mapping.matchable(id)).collect()
}

impl State {
    /// All but the binders, which are left out.
    pub fn map(&self, mapping: &mut impl Mapping) -> State {
        let goals = self.goals.iter().rev().map(|goal| goal.map(mapping)).collect::<Vec<_>>();
        let test = |test: &Test| Test {
            matchables: renumbered(&test.matchables, mapping),
            function: test.function.map(mapping),
            subject: mapping.atom(test.subject, true),
        };
        State {
            goals: goals.into_iter().rev().collect(),
            binders: Binders::new(),
            waiting: self.waiting.iter().map(test).collect(),
            waits: mapping.atom(self.waits, false),
            names: self.names.as_ref().map(|names| names.map(mapping)),
        }
    }

    /// Whether what is being solved is taken to match in one way at most.
    pub fn is_single(&self) -> bool {
        matches!(self.goals[0], Goal::Deliver(_) | Goal::Collect)
    }

    pub fn may_wait(&self) -> bool {
        !self.waiting.is_empty() || self.waits != Atom::FALSE
    }

    pub fn is_free(&self, id: u32) -> bool {
        self.binders.get(&id) == Some(&Binder::FREE)
    }

    pub fn owns(&self, id: u32) -> bool {
        self.binders.get(&id).is_some_and(|binder| binder.is_own)
    }

    /// An attempt at nothing but `goal`, with the same binders.
    pub fn only(&self, goal: &Goal) -> State {
        State { goals: vec![goal.clone()], names: None, ..self.clone() }
    }

    pub fn with(&self, goal: Goal) -> State {
        let mut state = self.clone();
        state.goals.push(goal);
        state
    }
}
