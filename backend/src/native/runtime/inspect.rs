//! Words, as [`motif_ir::report`] sees them.

use super::Vm;
use crate::native::value::{Word, tag};
use motif_ir::Symbols;
use motif_ir::ppc::Combinator;
use motif_ir::report::{Inspect, Layer, Parts};

impl Vm<'_, '_> {
    /// The atom at the head of an evaluated value, and its arguments in order.
    pub(super) fn spine(&self, mut word: Word) -> (Word, Parts<Word>) {
        let mut arguments = Parts::new();
        while let Some((left, last)) = self.jit.memory.split(word) {
            arguments.push(last);
            word = left;
        }
        arguments.reverse();
        (word, arguments)
    }
}

impl Inspect for Vm<'_, '_> {
    type Value = Word;

    fn layer(&self, word: &Word) -> Layer<'_, Word> {
        let Some(word) = word.evaluated() else { return Layer::Delayed };
        if let Some(shape) = self.jit.memory.shape(word) {
            return Layer::Data(shape.ctor, self.jit.memory.fields(word, shape));
        }
        match word.tag() {
            _ if word.is_int() => Layer::Int(word.as_int()),
            tag::CHAR => Layer::Char(word.as_char()),
            tag::STRING => Layer::String(word.bytes().into()),
            tag::ARRAY => Layer::Array(Parts::from_slice(word.items())),
            tag::WILDCARD => Layer::Wildcard,
            tag::MATCHABLE => Layer::Matchable(word.binder_name()),
            _ if let Some(combinator) = word.combinator() => match combinator {
                Combinator::Both => Layer::Both(word.get(0), word.get(1)),
                Combinator::Either => Layer::Either(word.get(0), word.get(1)),
                _ => Layer::Combined(combinator),
            },
            tag::APPLIED => {
                let (head, arguments) = self.spine(word);
                match self.jit.memory.shape(head) {
                    Some(shape) => Layer::Data(shape.ctor, arguments),
                    None => Layer::Compound(head, arguments),
                }
            }
            _ if Some(word) == self.jit.compiler.statics.fail() => Layer::Fail,
            _ => word.as_float().map_or(Layer::Function, Layer::Float),
        }
    }

    fn symbols(&self) -> &Symbols {
        self.symbols
    }
}
