//! A value that belongs to no heap, as [`crate::foreign`] sends it.

use super::Fault;
use crate::Ctor;
use smallvec::SmallVec;

/// A tree, with its root first. The parts of a node are adjacent, and come after it.
#[derive(Debug, Default)]
pub struct Message {
    pub nodes: Vec<Node>,
    /// The bytes of all its strings.
    pub bytes: Vec<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(u64)] // A narrower tag makes each move unaligned, which stalls the processor.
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

impl Node {
    pub const NIL: Node = Node::Data(Ctor::NIL, 0);
}

impl Message {
    /// Makes it an array, whose `count` items are the nodes from 1 on.
    #[inline]
    pub fn reset(&mut self, count: usize) {
        self.nodes.clear();
        self.nodes.resize(1 + count, Node::NIL);
        self.nodes[0] = Node::Array { first: 1, count };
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

    /// Makes the value, parts first. `blank` is any value at all, and `make` gives `None` if it has no room.
    #[inline]
    pub fn build<V: Clone>(
        &self,
        symbols: &crate::Symbols,
        blank: V,
        mut make: impl FnMut(Made<V>) -> Option<V>,
    ) -> Result<V, Fault> {
        // Most messages are small, and need no allocation.
        let mut values = SmallVec::<[V; 32]>::from_elem(blank, self.nodes.len());
        let (values, mut items) = (&mut values[..], Vec::new());
        for (index, node) in self.nodes.iter().enumerate().rev() {
            let made = match *node {
                Node::Int(int) => Made::Int(int),
                Node::Float(float) => Made::Float(float),
                Node::Char(char) => Made::Char(char),
                Node::String { start, end } => Made::String(&self.bytes[start..end]),
                Node::Data(ctor, first) => {
                    Made::Data(ctor, &values[first..][..symbols[ctor].arity as usize])
                }
                Node::ArrayOfList(list) => {
                    items.clear();
                    items.extend(self.items(list).map(|it| values[it].clone()));
                    Made::Array(&items)
                }
                Node::Array { first, count } => Made::Array(&values[first..][..count]),
                Node::Opaque(what) => unreachable!("the host cannot send {what}"),
            };
            let Some(value) = make(made) else { return Err(Fault::OUT_OF_MEMORY) };
            values[index] = value;
        }
        Ok(values[0].clone())
    }
}
