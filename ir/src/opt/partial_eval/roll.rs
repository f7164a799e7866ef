//! A pattern that recurs through `lazy` is rolled up again.
//!
//! `let rec any p = either (p :: _) (_ :: lazy (any p))` gains a layer each time that a longer list is
//! matched, since a delay keeps its value. Code for every layer would be far too much. But the last is
//! still a delay, and evaluating that here shows that the layer around it is the same pattern:
//!
//! ```text
//! either (p :: _) (_ :: either (p :: _) (_ :: d))        d gives either (p :: _) (_ :: d)
//! either (p :: _) (_ :: d)
//! d
//! ```
//!
//! A pattern that is being built has just its first layer. That is rolled up too, or `p` would get code
//! twice, and a pattern inside `p` four times.
//!
//! Two delays of the same code and captured values are one pattern only if neither can have an effect,
//! now or in a delay that it gives. Any other delay is the same only as itself.

use super::state::{Lineage, Producer};
use super::{Evaluator, Value};
use crate::em::{Atom, Kinds, Op};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::VecDeque;

/// How many delays are evaluated. Each may give another.
const MAX_UNFOLDED: usize = 200;
const MAX_DEPTH: usize = 100;

/// Values of one class are the same, as patterns.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Class {
    Leaf(Atom),
    Made(usize),
}

#[derive(Default)]
pub struct Classes {
    of_constants: FxHashMap<Atom, Class>,
    by_parts: FxHashMap<Key, Class>,
    /// The earliest constant of each. Its parts are earlier still, so going to it never goes round.
    earliest: FxHashMap<Class, Atom>,
    /// The keys of the delays that are taken to have no effect, in the order in which they were met.
    pure_delays: Vec<Key>,
    count: usize,
    unfolded: usize,
}

/// An instruction that makes a value, and the classes of its operands.
type Key = (Op, Vec<Class>);

impl Classes {
    fn add(&mut self, key: Key) -> Class {
        self.count += 1;
        *self.by_parts.entry(key).or_insert(Class::Made(self.count))
    }
}

impl Evaluator<'_, '_> {
    /// The same pattern as `value`, with as few evaluated layers as there are to be had.
    pub(super) fn rolled(&mut self, value: &Value) -> Value {
        let &Value::Atom(atom) = value else { return value.clone() };
        if !self.has_delay(atom) {
            return value.clone();
        }
        if !self.classes.of_constants.contains_key(&atom) {
            for part in self.unclassed_parts(atom) {
                let class = self.class(&part.into(), 0).unwrap_or(Class::Leaf(part));
                self.classes.of_constants.insert(part, class);
                self.classes.earliest.entry(class).or_insert(part);
            }
        }
        self.classes.earliest[&self.classes.of_constants[&atom]].into()
    }

    /// A delay inside `layer` that gives `layer` again, unless `layer` is what that has just given.
    pub(super) fn delay_of_layer(&mut self, layer: &Value, lineage: &Lineage) -> Option<Value> {
        let gives_layer =
            |delay: &&Value| self.unfolded(delay).is_some_and(|given| given.is_same_pattern(layer));
        let delay = near_delays(layer).into_iter().find(gives_layer)?;
        let (Op::Delay(code), captured) = self.open(delay)? else { return None };
        let own = Producer { code, captured, is_delay: true };
        let is_unfolding = lineage.producers().next().is_some_and(|latest| latest.is_like(&own));
        (!is_unfolding).then(|| delay.clone())
    }

    fn has_delay(&self, atom: Atom) -> bool {
        let constants = &self.cx.program.constants;
        constants.is_live(atom) && constants.kinds_inside(atom).meets(Kinds::THUNK)
    }

    /// `whole` and the constants with delays in it, each after its parts.
    fn unclassed_parts(&self, whole: Atom) -> Vec<Atom> {
        let (mut found, mut unvisited) = (FxHashSet::default(), vec![whole]);
        while let Some(atom) = unvisited.pop() {
            if let Atom::Const(id) = atom
                && self.has_delay(atom)
                && !self.classes.of_constants.contains_key(&atom)
                && found.insert(id)
            {
                unvisited.extend(self.cx.program.constants[id].parts());
            }
        }
        let mut found = Vec::from_iter(found);
        found.sort_unstable();
        found.into_iter().map(Atom::Const).collect()
    }

    /// `None` if some part of `value` is not known.
    fn class(&mut self, value: &Value, depth: usize) -> Option<Class> {
        let atom = if let &Value::Atom(atom) = value { Some(atom) } else { None };
        if let Some(&known) = atom.and_then(|atom| self.classes.of_constants.get(&atom)) {
            return Some(known);
        }
        let by_identity = atom.filter(|it| it.is_constant()).map(Class::Leaf);
        let Some(key) = self.key(value, depth) else { return by_identity };
        if let Op::Delay(_) = key.0 {
            return self.class_of_delay(value, key, depth).or(by_identity);
        }
        let class = self.classes.add(key);
        if let Some(atom) = atom.filter(|&atom| !self.has_delay(atom)) {
            self.classes.of_constants.insert(atom, class);
        }
        Some(class)
    }

    /// The class that `delay` shares with what it gives. `None` if it may have an effect.
    fn class_of_delay(&mut self, delay: &Value, key: Key, depth: usize) -> Option<Class> {
        if let Some(&known) = self.classes.by_parts.get(&key) {
            return Some(known);
        }
        if self.classes.unfolded == MAX_UNFOLDED {
            return None;
        }
        self.classes.unfolded += 1;
        let given = self.unfolded(delay)?;
        // What it gives may contain it, so it is taken to be pure while that is looked at.
        let (class, earlier) = (self.classes.add(key.clone()), self.classes.pure_delays.len());
        self.classes.pure_delays.push(key);
        match (self.key(&given, depth + 1), given) {
            (Some(layer), _) if !matches!(layer.0, Op::Delay(_)) => {
                self.classes.by_parts.entry(layer).or_insert(class);
            }
            (_, given) if self.class(&given, depth + 1).is_some() => {}
            _ => {
                for key in self.classes.pure_delays.drain(earlier..) {
                    self.classes.by_parts.remove(&key);
                }
                return None;
            }
        }
        Some(class)
    }

    fn key(&mut self, value: &Value, depth: usize) -> Option<Key> {
        let (op, parts) = self.open(value).filter(|_| depth < MAX_DEPTH)?;
        let parts: Option<Vec<Class>> = parts.iter().map(|it| self.class(it, depth + 1)).collect();
        Some((op, parts?))
    }
}

/// The first few delays that were built as parts of `pattern`, outermost first.
fn near_delays(pattern: &Value) -> Vec<&Value> {
    const MAX_VISITED: usize = 24;
    const MAX_FOUND: usize = 3;
    let (mut unvisited, mut found) = (VecDeque::from([pattern]), Vec::new());
    for _ in 0..MAX_VISITED {
        let Some(value @ Value::Node(node)) = unvisited.pop_front() else { break };
        match node.op {
            Op::Delay(_) if !std::ptr::eq(value, pattern) => found.push(value),
            Op::Construct(_) | Op::Combine(_) => {
                unvisited.extend(node.parts.iter().filter(|it| matches!(it, Value::Node(_))));
            }
            _ => {}
        }
    }
    found.truncate(MAX_FOUND);
    found
}
