//! Values of which the structure is known at compile time, and perhaps not the leaves.

use super::{Evaluator, Obstacle, Outcome, Stop};
use crate::em::{Atom, Const, Constants, FuncId, Kinds, Op};
use std::rc::Rc;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Value {
    /// A constant, or a variable of the code being made.
    Atom(Atom),
    /// One that is never made at run time.
    Matchable(u32),
    Node(Rc<Node>),
}

/// What an instruction that allocates would make.
#[derive(PartialEq, Eq, Hash)]
pub struct Node {
    pub op: Op,
    pub parts: Vec<Value>,
    /// The object itself, if it exists and a copy would not do.
    pub original: Option<Atom>,
    has_matchable: bool,
    size: usize,
}

/// A larger value is not followed: as a tree it could be far larger than what built it.
pub const MAX_SIZE: usize = 5000;

/// Among the parts of a delay, this stands for that delay.
pub const ITSELF: Atom = Atom::ABSENT;

/// A change to the atoms and matchables of a value.
pub trait Mapping {
    /// `is_data` says that it is a part of a subject, so that a constant there means nothing special.
    fn atom(&mut self, atom: Atom, is_data: bool) -> Atom;

    fn matchable(&mut self, id: u32) -> u32;
}

impl Value {
    pub fn node(op: Op, parts: Vec<Value>, original: Option<Atom>) -> Value {
        // Making such a delay could make it twice, so it is treated as if it held a matchable.
        let is_unmade = matches!(op, Op::Delay(_)) && original.is_none();
        let has_matchable = is_unmade || parts.iter().any(Value::has_matchable);
        let size = parts.iter().fold(1, |size: usize, part| size.saturating_add(part.size()));
        Value::Node(Rc::new(Node { op, parts, original, has_matchable, size }))
    }

    pub fn has_matchable(&self) -> bool {
        match self {
            Value::Atom(_) => false,
            Value::Matchable(_) => true,
            Value::Node(node) => node.has_matchable,
        }
    }

    pub fn size(&self) -> usize {
        if let Value::Node(node) = self { node.size } else { 1 }
    }

    /// Whether a wildcard or a combinator can be seen in it.
    pub fn has_pattern(&self, constants: &Constants) -> bool {
        match self {
            Value::Atom(atom) => constants.kinds_inside(*atom).meets(Kinds::PATTERN),
            Value::Matchable(_) => true,
            Value::Node(node) => {
                matches!(node.op, Op::Combine(_))
                    || node.parts.iter().any(|it| it.has_pattern(constants))
            }
        }
    }

    /// The same as [`Self::has_pattern`], but what is unknown is taken to be plain data.
    pub fn is_surely_pattern(&self, constants: &Constants) -> bool {
        match self {
            Value::Atom(Atom::Var(_)) => false,
            Value::Node(node) if !matches!(node.op, Op::Combine(_)) => {
                node.parts.iter().any(|it| it.is_surely_pattern(constants))
            }
            _ => self.has_pattern(constants),
        }
    }

    pub fn map(&self, mapping: &mut impl Mapping) -> Value {
        match self {
            Value::Atom(atom) => Value::Atom(mapping.atom(*atom, false)),
            Value::Matchable(id) => Value::Matchable(mapping.matchable(*id)),
            Value::Node(node) => {
                let parts = node.parts.iter().map(|part| part.map(mapping)).collect();
                Value::node(node.op, parts, node.original.map(|atom| mapping.atom(atom, false)))
            }
        }
    }

    /// Whether the two have the same structure and leaves, whichever objects they are.
    pub fn is_same_pattern(&self, other: &Value) -> bool {
        match (self, other) {
            (Value::Node(own), Value::Node(other)) => {
                let mut parts = own.parts.iter().zip(&other.parts);
                Rc::ptr_eq(own, other)
                    || (own.op, own.size) == (other.op, other.size)
                        && parts.all(|(own, other)| own.is_same_pattern(other))
            }
            _ => self == other,
        }
    }

    /// Whether the two differ only in their variables and matchables.
    pub fn is_like(&self, other: &Value) -> bool {
        match (self, other) {
            (Value::Atom(Atom::Var(_)), Value::Atom(Atom::Var(_)))
            | (Value::Matchable(_), Value::Matchable(_)) => true,
            (Value::Node(own), Value::Node(other)) => {
                (own.op, own.size) == (other.op, other.size)
                    && own.parts.iter().zip(&other.parts).all(|(own, other)| own.is_like(other))
            }
            _ => self == other,
        }
    }
}

impl From<Atom> for Value {
    fn from(atom: Atom) -> Value {
        Value::Atom(atom)
    }
}

impl Evaluator<'_, '_> {
    /// The instruction that makes `value` and its operands, if they are known.
    pub(super) fn open(&self, value: &Value) -> Option<(Op, Vec<Value>)> {
        let constant = match value {
            Value::Node(node) => {
                let is_itself =
                    |part: &Value| matches!(node.op, Op::Delay(_)) && *part == ITSELF.into();
                let parts =
                    node.parts.iter().map(|part| if is_itself(part) { value } else { part });
                return Some((node.op, parts.cloned().collect()));
            }
            Value::Atom(atom) => self.cx.program.constants.get(*atom)?,
            Value::Matchable(_) => return None,
        };
        let op = match constant {
            Const::Data(shape, _) => Op::Construct(*shape),
            Const::Closure(code, _) => Op::Closure(*code),
            Const::Pack(_) => Op::Pack,
            Const::Delay(code, _) => Op::Delay(*code),
            Const::Combined(combinator, _) => Op::Combine(*combinator),
            _ => return None,
        };
        Some((op, constant.parts().iter().copied().map(Value::Atom).collect()))
    }

    /// The code and the captured values of a closure.
    pub(super) fn closure(&self, value: &Value) -> Option<(FuncId, Vec<Value>)> {
        if let (Op::Closure(code), captured) = self.open(value)? {
            Some((code, captured))
        } else {
            None
        }
    }

    /// The items of a list that is known to its end.
    pub(super) fn items(&self, list: &Value) -> Option<Vec<Value>> {
        let (mut items, mut cell) = (Vec::new(), self.open(list)?.1);
        while let [item, rest] = &cell[..] {
            items.push(item.clone());
            cell = self.open(rest)?.1;
        }
        Some(items)
    }

    pub(super) fn kinds(&self, value: &Value) -> Kinds {
        match value {
            Value::Atom(atom) => self.atom_kinds(*atom),
            Value::Matchable(_) => Kinds::MATCHABLE,
            Value::Node(node) => node.op.result(Kinds::ANY),
        }
    }

    /// Emits what makes `value` at run time.
    pub(super) fn made(&mut self, value: &Value) -> Outcome<Atom> {
        match value {
            Value::Atom(atom) => Ok(*atom),
            Value::Node(node) if !node.has_matchable => match node.original {
                Some(original) => Ok(original),
                None => {
                    self.spend()?;
                    let parts = self.all_made(&node.parts)?;
                    Ok(self.emit(node.op, &parts))
                }
            },
            _ => Err(Stop::Stuck(Obstacle::Escapes)),
        }
    }

    pub(super) fn all_made(&mut self, values: &[Value]) -> Outcome<Vec<Atom>> {
        values.iter().map(|value| self.made(value)).collect()
    }
}
