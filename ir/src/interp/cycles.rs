//! Freeing the cycles that reference counts cannot.
//!
//! A cycle is closed by changing an object, so each changed object is a *suspect*. A collection
//! counts the references among all that the suspects reach. An object that has more than those is
//! held from outside, and so is what it reaches. The other suspects are emptied, which opens their
//! cycles.
//!
//! After `r := Some r`, two objects have one reference each, and the count finds both. If a variable
//! still holds `r`, that has two, and the cycle stays.

use super::value::{Object, Scope, Thunk, Value, live_bytes};
use rustc_hash::FxHashMap;
use std::rc::{Rc, Weak};

type Shared<'p> = Rc<Object<'p>>;

#[derive(Default)]
pub struct Cycles<'p> {
    suspects: Vec<Weak<Object<'p>>>,
    /// How long that list may get before the dead are taken off it.
    max_suspects: usize,
    /// The size of the heap after the latest collection.
    survived: usize,
}

impl<'p> Cycles<'p> {
    /// Notes that `value` is changed. Nothing can point back to it if this is its only reference.
    pub fn suspect(&mut self, value: &Value<'p>) {
        if matches!(value, Value::Object(object) if Rc::strong_count(object) > 1) {
            self.watch(value);
        }
    }

    /// Notes that `value` may be changed later.
    pub fn watch(&mut self, value: &Value<'p>) {
        const MIN_SUSPECTS: usize = 1 << 10;
        let Value::Object(object) = value else { return };
        if Rc::weak_count(object) == 0 {
            self.suspects.push(Rc::downgrade(object));
        }
        if self.suspects.len() > self.max_suspects {
            self.suspects.retain(|suspect| suspect.strong_count() > 0);
            self.max_suspects = 2 * self.suspects.len() + MIN_SUSPECTS;
        }
    }

    /// Collects if that is due, and tells whether `bytes` more fit within `limit`.
    #[inline]
    pub fn make_room(&mut self, bytes: usize, limit: usize) -> bool {
        const HEADROOM: usize = 32 << 20;
        // Near the limit, each collection still waits for a share of what the last one left.
        let due = (4 * self.survived + HEADROOM).min(limit.max(self.survived + self.survived / 8));
        if live_bytes().saturating_add(bytes) <= due {
            return true;
        }
        self.collect();
        self.survived = live_bytes();
        self.survived.saturating_add(bytes) <= limit
    }

    #[cold]
    fn collect(&mut self) {
        let suspects: Vec<Shared<'p>> = self.suspects.iter().filter_map(Weak::upgrade).collect();
        let mut outside = outside_references(&suspects);
        let held = outside.values().filter(|(_, count)| *count > 0);
        let mut unvisited: Vec<Shared<'p>> = held.filter_map(|(it, _)| it.upgrade()).collect();
        for object in &unvisited {
            _ = outside.remove(&Rc::as_ptr(object));
        }
        while let Some(object) = unvisited.pop() {
            references(&object, &mut |child| {
                if Rc::weak_count(child) == 0 && Rc::strong_count(child) == 1
                    || outside.remove(&Rc::as_ptr(child)).is_some()
                {
                    unvisited.push(child.clone());
                }
            });
        }
        for it in suspects.iter().filter(|it| outside.contains_key(&Rc::as_ptr(it))) {
            empty(it);
        }
    }
}

impl Drop for Cycles<'_> {
    /// The program has ended, so nothing is held any more.
    fn drop(&mut self) {
        for suspect in self.suspects.iter().filter_map(Weak::upgrade) {
            empty(&suspect);
        }
    }
}

type Counts<'p> = FxHashMap<*const Object<'p>, (Weak<Object<'p>>, usize)>;

/// How many references from elsewhere each object has that `suspects` reach. One with a single
/// reference is met only once, and so is left out.
fn outside_references<'p>(suspects: &[Shared<'p>]) -> Counts<'p> {
    let entry = |object: &Shared<'p>| (Rc::downgrade(object), Rc::strong_count(object) - 1);
    let mut counts: Counts = suspects.iter().map(|it| (Rc::as_ptr(it), entry(it))).collect();
    let mut unvisited = suspects.to_vec();
    while let Some(object) = unvisited.pop() {
        references(&object, &mut |child| {
            if let Some((_, count)) = counts.get_mut(&Rc::as_ptr(child)) {
                *count -= 1;
                return;
            }
            if Rc::strong_count(child) > 1 {
                counts.insert(Rc::as_ptr(child), entry(child));
            }
            unvisited.push(child.clone());
        });
    }
    counts
}

fn references<'p>(object: &Object<'p>, visit: &mut dyn FnMut(&Shared<'p>)) {
    let mut value = |value: &Value<'p>| {
        if let Value::Object(object) = value {
            visit(object)
        }
    };
    let state;
    let scope: &Scope<'p> = match object {
        Object::String(_) => return,
        Object::Compound(left, right) | Object::Combined(_, left, right) => {
            return [left, right].into_iter().for_each(value);
        }
        Object::Array(items) | Object::Record(_, items) => {
            return items.borrow().iter().for_each(value);
        }
        Object::Matchable(_, binder) => return binder.borrow().value.iter().for_each(value),
        Object::Closure(_, scope, _) | Object::Recursive(_, scope) => scope,
        Object::Binding(_, _, bound, scope) => {
            value(bound);
            scope
        }
        Object::Thunk(cell) => {
            state = cell.borrow();
            match &*state {
                Thunk::Running => return,
                Thunk::Done(it) | Thunk::Same(it) | Thunk::Raised(it, _) => return value(it),
                Thunk::Waiting(_, scope) => scope,
                Thunk::Searching(attempt) => attempt.references(&mut value),
            }
        }
    };
    scope.0.iter().for_each(visit);
}

fn empty(object: &Object) {
    match object {
        // The length stays, since it is counted again when the object is freed.
        Object::Array(items) | Object::Record(_, items) => items.borrow_mut().fill(Value::UNIT),
        Object::Matchable(_, binder) => binder.borrow_mut().value = None,
        Object::Thunk(state) => drop(state.replace(Thunk::Running)),
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::cell::RefCell;

    #[test]
    fn nothing_outlives_a_run() {
        let (before, mut cycles) = (live_bytes(), Cycles::default());
        let array = Value::from(Object::Array(RefCell::new(vec![Value::UNIT])));
        let Some(Object::Array(items)) = array.object() else { unreachable!() };
        items.borrow_mut()[0] = array.clone();
        cycles.suspect(&array);
        drop(array);
        assert!(live_bytes() > before);
        drop(cycles);
        assert_eq!(live_bytes(), before);
    }
}
