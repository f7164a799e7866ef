//! A value that belongs to no heap.

use crate::Ctor;
use crate::host::Fault;
use crate::report::{Inspect, Layer};
use smallvec::SmallVec;

/// A tree, with its root first. The parts of a node are adjacent, and come after it.
#[derive(Debug, Default)]
pub struct Message {
    pub nodes: Vec<Node>,
    /// The bytes of all its strings.
    pub bytes: Vec<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Node {
    Int(i64),
    Float(f64),
    Char(u8),
    String {
        start: usize,
        end: usize,
    },
    /// A constructor with all its arguments, which start at this index.
    Data(Ctor, usize),
    Array {
        first: usize,
        count: usize,
    },
    /// An array that has the items of the list at this index, for a writer that cannot count them first.
    ArrayOfList(usize),
    /// A value that cannot leave its heap, by what an error calls it.
    Opaque(&'static str),
}

/// A value for an engine to make, from parts that it has made.
pub enum Made<'a, V> {
    Int(i64),
    Float(f64),
    Char(u8),
    String(&'a [u8]),
    Data(Ctor, &'a [V]),
    Array(&'a [V]),
}

/// Most messages are small, and need no allocation.
type Values<V> = SmallVec<[V; 32]>;

impl Node {
    pub const NIL: Node = Node::Data(Ctor::NIL, 0);
}

impl Message {
    /// Makes it the empty list.
    #[inline]
    pub fn clear(&mut self) {
        self.nodes.clear();
        self.nodes.push(Node::NIL);
        self.bytes.clear();
    }

    /// Makes the node at `index` data, and gives the index of the first of its `count` new parts.
    #[inline]
    pub fn set_data(&mut self, index: usize, ctor: Ctor, count: usize) -> usize {
        let first = self.nodes.len();
        self.nodes.resize(first + count, Node::NIL);
        self.nodes[index] = Node::Data(ctor, first);
        first
    }

    #[inline]
    pub fn set_string(&mut self, index: usize, text: &[u8]) {
        let start = self.bytes.len();
        self.bytes.extend_from_slice(text);
        self.nodes[index] = Node::String { start, end: self.bytes.len() };
    }

    /// The indices of the items of the list at `index`.
    pub fn items(&self, mut index: usize) -> impl Iterator<Item = usize> {
        std::iter::from_fn(move || {
            let Node::Data(Ctor::CONS, item) = self.nodes[index] else { return None };
            index = item + 1;
            Some(item)
        })
    }

    /// Copies `root`, unless a part of it has not been evaluated. The limit ends the copying of a cycle.
    pub(super) fn write<I: Inspect>(
        &mut self,
        values: &I,
        root: I::Value,
        max_bytes: usize,
    ) -> Result<bool, Fault> {
        self.nodes.clear();
        self.bytes.clear();
        let mut found = Values::new();
        found.push(root);
        while let Some(value) = found.get(self.nodes.len()) {
            let first = found.len();
            let node = match values.layer(value) {
                Layer::Int(int) => Node::Int(int),
                Layer::Float(float) => Node::Float(float),
                Layer::Char(char) => Node::Char(char),
                Layer::String(text) => {
                    self.bytes.extend_from_slice(&text);
                    Node::String { start: self.bytes.len() - text.len(), end: self.bytes.len() }
                }
                Layer::Data(ctor, parts)
                    if parts.len() == values.symbols()[ctor].arity as usize =>
                {
                    found.extend(parts);
                    Node::Data(ctor, first)
                }
                Layer::Array(items) => {
                    found.extend(items);
                    Node::Array { first, count: found.len() - first }
                }
                Layer::Delayed => {
                    self.clear();
                    return Ok(false);
                }
                Layer::Data(..) | Layer::Compound(..) => {
                    Node::Opaque("a constructor with too few or too many arguments")
                }
                Layer::Function | Layer::Fail => Node::Opaque("a function"),
                _ => Node::Opaque("a pattern"),
            };
            self.nodes.push(node);
            if found.len() * size_of::<Node>() + self.bytes.len() > max_bytes {
                return Err(Fault::OUT_OF_MEMORY);
            }
        }
        Ok(true)
    }

    /// Makes the value, parts first. `blank` is any value at all.
    #[inline]
    pub fn build<V: Clone>(
        &self,
        symbols: &crate::Symbols,
        blank: V,
        mut make: impl FnMut(Made<V>) -> Result<V, Fault>,
    ) -> Result<V, Fault> {
        let mut made = Values::from_elem(blank, self.nodes.len());
        for (index, node) in self.nodes.iter().enumerate().rev() {
            made[index] = match *node {
                Node::Int(int) => make(Made::Int(int)),
                Node::Float(float) => make(Made::Float(float)),
                Node::Char(char) => make(Made::Char(char)),
                Node::String { start, end } => make(Made::String(&self.bytes[start..end])),
                Node::Data(ctor, first) => {
                    make(Made::Data(ctor, &made[first..][..symbols[ctor].arity as usize]))
                }
                Node::ArrayOfList(list) => {
                    make(Made::Array(&Vec::from_iter(self.items(list).map(|it| made[it].clone()))))
                }
                Node::Array { .. } | Node::Opaque(_) => {
                    unreachable!("only a program writes {node:?}")
                }
            }?;
        }
        Ok(made.swap_remove(0))
    }
}
