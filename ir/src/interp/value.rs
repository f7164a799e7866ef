//! The interpreter's values: reference-counted, with data as the paper's binary applications.

use super::Attempt;
use crate::ppc::{Combinator, Function, Literal, Term};
use crate::report::{Inspect, Layer, Parts};
use crate::{Ctor, Name, Place, Symbols};
use std::cell::{Cell, RefCell};
use std::rc::Rc;

#[derive(Clone)]
pub enum Value<'p> {
    Int(i64),
    Float(f64),
    Char(u8),
    Constructor(Ctor),
    Wildcard,
    Fail,
    Object(Rc<Object<'p>>),
}

pub enum Object<'p> {
    String(RefCell<Vec<u8>>),
    Compound(Value<'p>, Value<'p>),
    Array(RefCell<Vec<Value<'p>>>),
    Record(Ctor, RefCell<Vec<Value<'p>>>),
    /// A function with this many of its parameters already in the scope.
    Closure(&'p Function, Scope<'p>, usize),
    Thunk(RefCell<Thunk<'p>>),
    /// Its identity is its address.
    Matchable(Name, RefCell<Binder<'p>>),
    Combined(Combinator, Value<'p>, Value<'p>),
    /// A link of a scope: the name, whether it stands for the matchable, and its value.
    Binding(Name, bool, Value<'p>, Scope<'p>),
    /// A link for the functions of a `let rec`, which are closed over it on each look-up.
    Recursive(&'p [(Name, Term)], Scope<'p>),
}

/// Whether an attempt is under way. Its address is the identity of that attempt.
pub type Life = Rc<Cell<bool>>;

#[derive(Default)]
pub struct Binder<'p> {
    pub owner: Option<Life>,
    pub value: Option<Value<'p>>,
}

pub enum Thunk<'p> {
    Waiting(&'p Term, Scope<'p>),
    /// The rest of a `match%all`.
    Searching(Box<Attempt<'p>>),
    Running,
    /// It is the result of this other thunk, and so has the same outcome.
    Same(Value<'p>),
    Done(Value<'p>),
    Raised(Value<'p>, Place),
}

#[derive(Clone, Default)]
pub struct Scope<'p>(pub Option<Rc<Object<'p>>>);

thread_local! {
    static LIVE_BYTES: Cell<usize> = const { Cell::new(0) };
}

// A loaded module may go on in another thread after any exchange with its host. So the functions that
// use the count are not inlined: no caller can then keep its address from before.

/// The size of this thread's objects.
#[inline(never)]
pub fn live_bytes() -> usize {
    LIVE_BYTES.get()
}

/// Gives the count of [`live_bytes`] a new value, for a program that moves to this thread or leaves it.
#[inline(never)]
pub fn replace_live_bytes(bytes: usize) -> usize {
    LIVE_BYTES.replace(bytes)
}

#[inline(never)]
fn add_live_bytes(bytes: isize) {
    LIVE_BYTES.set(LIVE_BYTES.get().wrapping_add_signed(bytes));
}

impl<'p> Object<'p> {
    fn share(self) -> Rc<Object<'p>> {
        add_live_bytes(self.bytes() as isize);
        Rc::new(self)
    }

    fn bytes(&self) -> usize {
        let counts = 2 * size_of::<usize>();
        counts
            + size_of::<Object>()
            + match self {
                Object::String(bytes) => bytes.borrow().len(),
                Object::Array(items) | Object::Record(_, items) => {
                    items.borrow().len() * size_of::<Value>()
                }
                _ => 0,
            }
    }

    /// Moves out the references that are the last to their objects.
    fn release(&mut self, orphans: &mut Vec<Rc<Object<'p>>>) {
        fn object<'p>(value: &mut Value<'p>) -> Option<Rc<Object<'p>>> {
            match std::mem::replace(value, Value::Wildcard) {
                Value::Object(object) => Some(object),
                _ => None,
            }
        }
        let mut adopt = |child: Option<Rc<Object<'p>>>| {
            orphans.extend(child.filter(|it| Rc::strong_count(it) == 1))
        };
        match self {
            Object::String(_) => {}
            Object::Matchable(_, binder) => adopt(binder.get_mut().value.as_mut().and_then(object)),
            Object::Compound(left, right) | Object::Combined(_, left, right) => {
                adopt(object(left));
                adopt(object(right));
            }
            Object::Array(items) | Object::Record(_, items) => {
                for item in items.get_mut().iter_mut() {
                    adopt(object(item));
                }
            }
            Object::Closure(_, scope, _) | Object::Recursive(_, scope) => adopt(scope.0.take()),
            Object::Binding(_, _, value, scope) => {
                adopt(object(value));
                adopt(scope.0.take());
            }
            Object::Thunk(state) => match state.get_mut() {
                Thunk::Waiting(_, scope) => adopt(scope.0.take()),
                Thunk::Done(value) | Thunk::Same(value) | Thunk::Raised(value, _) => {
                    adopt(object(value))
                }
                Thunk::Running | Thunk::Searching(_) => {}
            },
        }
    }
}

impl Drop for Object<'_> {
    /// Frees a chain of any length without recursion.
    fn drop(&mut self) {
        add_live_bytes(-(self.bytes() as isize));
        let mut orphans = Vec::new();
        self.release(&mut orphans);
        while let Some(mut orphan) = orphans.pop() {
            if let Some(object) = Rc::get_mut(&mut orphan) {
                object.release(&mut orphans);
            }
        }
    }
}

impl<'p> From<Object<'p>> for Value<'p> {
    fn from(object: Object<'p>) -> Value<'p> {
        Value::Object(object.share())
    }
}

impl<'p> Value<'p> {
    pub const UNIT: Value<'p> = Value::Constructor(Ctor::UNIT);

    pub fn bool(value: bool) -> Value<'p> {
        Value::Constructor(Ctor::of_bool(value))
    }

    pub fn string(bytes: Vec<u8>) -> Value<'p> {
        Object::String(RefCell::new(bytes)).into()
    }

    pub fn literal(literal: &Literal) -> Value<'p> {
        match literal {
            Literal::Int(int) => Value::Int(*int),
            Literal::Float(float) => Value::Float(*float),
            Literal::Char(char) => Value::Char(*char),
            Literal::String(bytes) => Value::string(bytes.to_vec()),
        }
    }

    pub fn data(ctor: Ctor, arguments: impl IntoIterator<Item = Value<'p>>) -> Value<'p> {
        arguments
            .into_iter()
            .fold(Value::Constructor(ctor), |left, last| Object::Compound(left, last).into())
    }

    pub fn list(items: impl DoubleEndedIterator<Item = Value<'p>>) -> Value<'p> {
        items.rfold(Value::Constructor(Ctor::NIL), |rest, item| {
            Value::data(Ctor::CONS, [item, rest])
        })
    }

    pub fn matchable(name: Name, owner: Option<Life>) -> Value<'p> {
        Object::Matchable(name, RefCell::new(Binder { owner, value: None })).into()
    }

    pub fn object(&self) -> Option<&Object<'p>> {
        match self {
            Value::Object(object) => Some(object),
            _ => None,
        }
    }

    /// The value behind it if it is not delayed or already evaluated.
    pub fn evaluated(&self) -> Option<Value<'p>> {
        match self.object() {
            Some(Object::Thunk(state)) => match &*state.borrow() {
                Thunk::Done(value) => Some(value.clone()),
                Thunk::Same(other) => other.evaluated(),
                _ => None,
            },
            _ => Some(self.clone()),
        }
    }

    /// The atom at the head of an evaluated value, and its arguments in order.
    pub fn spine(&self) -> (&Value<'p>, Parts<Value<'p>>) {
        let (mut head, mut arguments) = (self, Parts::new());
        while let Some(Object::Compound(left, last)) = head.object() {
            arguments.push(last.clone());
            head = left;
        }
        arguments.reverse();
        (head, arguments)
    }

    /// Physical equality.
    pub fn is(&self, other: &Value<'p>) -> bool {
        match (self, other) {
            (Value::Int(left), Value::Int(right)) => left == right,
            (Value::Float(left), Value::Float(right)) => left.to_bits() == right.to_bits(),
            (Value::Char(left), Value::Char(right)) => left == right,
            (Value::Constructor(left), Value::Constructor(right)) => left == right,
            (Value::Wildcard, Value::Wildcard) | (Value::Fail, Value::Fail) => true,
            (Value::Object(left), Value::Object(right)) => Rc::ptr_eq(left, right),
            _ => false,
        }
    }
}

impl<'p> Scope<'p> {
    pub fn with(self, name: Name, is_matchable: bool, value: Value<'p>) -> Scope<'p> {
        Scope(Some(Object::Binding(name, is_matchable, value, self).share()))
    }

    pub fn with_functions(self, group: &'p [(Name, Term)]) -> Scope<'p> {
        Scope(Some(Object::Recursive(group, self).share()))
    }

    pub fn get(&self, wanted: Name, as_matchable: bool) -> Value<'p> {
        let mut scope = self;
        loop {
            scope = match scope.0.as_deref() {
                Some(Object::Binding(name, is_matchable, value, outer)) => {
                    if (*name, *is_matchable) == (wanted, as_matchable) {
                        return value.clone();
                    }
                    outer
                }
                Some(Object::Recursive(group, outer)) => {
                    if let Some((_, Term::Function(function))) =
                        group.iter().find(|(name, _)| *name == wanted)
                    {
                        return Object::Closure(function, scope.clone(), 0).into();
                    }
                    outer
                }
                _ => unreachable!("the frontend resolves every name"),
            }
        }
    }
}

/// The interpreter's values, as [`crate::report`] sees them.
pub struct Values<'p, 's> {
    pub symbols: &'s Symbols,
    pub program: std::marker::PhantomData<Value<'p>>,
}

impl<'p> Inspect for Values<'p, '_> {
    type Value = Value<'p>;

    fn layer(&self, value: &Value<'p>) -> Layer<'_, Value<'p>> {
        let Some(value) = value.evaluated() else { return Layer::Delayed };
        match &value {
            Value::Int(int) => Layer::Int(*int),
            Value::Float(float) => Layer::Float(*float),
            Value::Char(char) => Layer::Char(*char),
            Value::Constructor(ctor) => Layer::Data(*ctor, Parts::new()),
            Value::Wildcard => Layer::Wildcard,
            Value::Fail => Layer::Fail,
            Value::Object(object) => match &**object {
                Object::String(bytes) => Layer::String(bytes.borrow().clone().into()),
                Object::Compound(..) => match value.spine() {
                    (Value::Constructor(ctor), arguments) => Layer::Data(*ctor, arguments),
                    (head, arguments) => Layer::Compound(head.clone(), arguments),
                },
                Object::Array(items) => Layer::Array(items.borrow()[..].into()),
                Object::Record(ctor, fields) => Layer::Data(*ctor, fields.borrow()[..].into()),
                Object::Matchable(name, _) => Layer::Matchable(*name),
                Object::Combined(combinator, left, right) => match combinator {
                    Combinator::Both => Layer::Both(left.clone(), right.clone()),
                    Combinator::Either => Layer::Either(left.clone(), right.clone()),
                    _ => Layer::Combined(*combinator, [left, right].into_iter().cloned().collect()),
                },
                _ => Layer::Function,
            },
        }
    }

    fn symbols(&self) -> &Symbols {
        self.symbols
    }
}
