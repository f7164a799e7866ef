//! What a function's own instructions and constants show of a pattern.

use super::Writer;
use crate::em::{Args, Atom, Const, FuncId, Function, Op, Var};
use crate::ppc::Combinator;
use crate::{Ctor, Shape};
use rustc_hash::FxHashMap;

/// How many parts of a function's patterns get code of their own. The rest go to the general routine.
const MAX_PARTS: usize = 64;

pub(super) enum AbstractValue {
    Wildcard,
    /// A number, a char or a string.
    Literal,
    Data(Shape, Vec<Atom>),
    Combined(Combinator, [Atom; 2]),
    Closure(FuncId, Vec<Atom>),
    /// The function `fail`.
    Fail,
    Unknown,
}

/// The immutable objects that the function makes.
#[derive(Default)]
pub(super) struct Known {
    objects: FxHashMap<Var, Object>,
    parts: usize,
}

struct Object {
    op: Op,
    parts: Args,
    is_shared: bool,
}

impl Known {
    pub(super) fn of(function: &Function) -> Known {
        let uses = function.use_counts();
        let made = function
            .instrs()
            .filter(|it| matches!(it.op, Op::Construct(_) | Op::Combine(_) | Op::Closure(_)));
        let objects = made.map(|it| {
            let is_shared = uses[it.result] > 1;
            (it.result, Object { op: it.op, parts: it.args.clone(), is_shared })
        });
        Known { objects: objects.collect(), parts: 0 }
    }

    /// Whether one more part may get code of its own.
    pub(super) fn has_room(&mut self) -> bool {
        self.parts += 1;
        self.parts <= MAX_PARTS
    }

    fn object(&self, atom: Atom) -> Option<&Object> {
        self.objects.get(&atom.var()?)
    }
}

impl Writer<'_> {
    pub(super) fn abstract_value(&self, atom: Atom) -> AbstractValue {
        if let Some(Object { op, parts, .. }) = self.known.object(atom) {
            return match *op {
                Op::Construct(shape) => AbstractValue::Data(shape, parts.to_vec()),
                Op::Combine(combinator) => {
                    AbstractValue::Combined(combinator, [parts[0], parts[1]])
                }
                Op::Closure(code) => AbstractValue::Closure(code, parts.to_vec()),
                _ => AbstractValue::Unknown,
            };
        }
        match self.program.constants.get(atom) {
            _ if self.program.constants.is_live(atom) => AbstractValue::Unknown,
            None if matches!(atom, Atom::Int(_)) => AbstractValue::Literal,
            Some(Const::Float(_) | Const::Char(_) | Const::String(_)) => AbstractValue::Literal,
            Some(Const::Fail) => AbstractValue::Fail,
            Some(Const::Wildcard) => AbstractValue::Wildcard,
            Some(Const::Data(shape, parts)) => AbstractValue::Data(*shape, parts.to_vec()),
            Some(Const::Combined(combinator, sides)) => {
                AbstractValue::Combined(*combinator, *sides)
            }
            Some(Const::Closure(code, captured)) => {
                AbstractValue::Closure(*code, captured.to_vec())
            }
            _ => AbstractValue::Unknown,
        }
    }

    /// The items of `list`, if all its cells are in sight.
    pub(super) fn items(&self, mut list: Atom) -> Option<Vec<Atom>> {
        let mut items = Vec::new();
        while list != Atom::NIL {
            let AbstractValue::Data(Shape { ctor: Ctor::CONS, count: 2 }, cell) =
                self.abstract_value(list)
            else {
                return None;
            };
            items.push(cell[0]);
            list = cell[1];
        }
        Some(items)
    }

    /// The code of `function` and what it has captured, if it is known to take `count` more.
    pub(super) fn callee(&self, function: Atom, count: usize) -> Option<(FuncId, Vec<Atom>)> {
        let AbstractValue::Closure(code, captured) = self.abstract_value(function) else {
            return None;
        };
        let is_exact = self.program.functions[code].params().len() == captured.len() + count;
        is_exact.then_some((code, captured))
    }

    /// `atom`, where it is needed as a value. An object that only the pattern uses is made again
    /// here, so the first is dead, and the paths that do not need it allocate nothing.
    pub(super) fn value(&mut self, atom: Atom) -> Atom {
        let Some(Object { op, parts, is_shared: false }) = self.known.object(atom) else {
            return atom;
        };
        let (op, parts) = (*op, parts.clone());
        let parts = self.values(&parts);
        self.emit(op, &parts)
    }

    pub(super) fn values(&mut self, atoms: &[Atom]) -> Vec<Atom> {
        atoms.iter().map(|&atom| self.value(atom)).collect()
    }

    /// The result of `function` on `args`.
    pub(super) fn apply(&mut self, function: Atom, args: &[Atom]) -> Atom {
        if let Some((code, captured)) = self.callee(function, args.len()) {
            let captured = self.values(&captured);
            return self.emit(Op::Call(code), &[&captured, args].concat());
        }
        let function = self.value(function);
        self.out.apply(function, args)
    }
}
