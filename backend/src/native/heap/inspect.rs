//! Values, as [`motif_ir::report`] sees them.

use super::{Field, Reader, Value};
use crate::native::value::{Word, tag};
use motif_ir::Symbols;
use motif_ir::ppc::Combinator;
use motif_ir::report::{Inspect, Layer, Parts};

/// A value, or a field of a record of unboxed floats. Such a field is read through a pointer into
/// the middle of its record, which must not be stored.
#[derive(Clone, Copy)]
pub struct Part<'h>(Value<'h>);

impl<'h> From<Value<'h>> for Part<'h> {
    fn from(value: Value<'h>) -> Part<'h> {
        Part(value)
    }
}

impl<'h> Part<'h> {
    /// The value, unless it may be such a field.
    pub fn value(self) -> Option<Value<'h>> {
        Some(self.0).filter(|value| value.tag() != tag::BOXED_FLOAT)
    }
}

/// Searches read patterns through this, and `collect` takes several times as long on a few fields.
#[inline(always)]
fn parts<'h>(fields: &[Field<'h>]) -> Parts<Part<'h>> {
    let part = |index: usize| Part(fields.get(index).map_or(Value::UNIT, Field::get));
    match fields.len() {
        count @ 0..=4 => Parts::from_buf_and_len(std::array::from_fn(part), count),
        count => (0..count).map(part).collect(),
    }
}

impl<'h> Reader<'h> {
    /// The atom at the head of an evaluated value, and its arguments in order.
    pub fn spine(&self, mut value: Value<'h>) -> (Value<'h>, Parts<Value<'h>>) {
        let mut arguments = Parts::new();
        while let Some((left, last)) = self.split(value) {
            arguments.push(last);
            value = left;
        }
        arguments.reverse();
        (value, arguments)
    }
}

impl<'h> Inspect for Reader<'h> {
    type Value = Part<'h>;

    fn layer(&self, &Part(value): &Part<'h>) -> Layer<'_, Part<'h>> {
        let Some(value) = value.evaluated() else { return Layer::Delayed };
        if let Some(shape) = self.memory.shape(*value) {
            let Some(floats) = self.floats(value) else {
                return Layer::Data(shape.ctor, parts(self.fields(value)));
            };
            // SAFETY: a boxed float is read from its second word, and a `Part` allows nothing else.
            let float = |index: usize| unsafe {
                Part(self.value(Word::pointer(value.slot(index).0, tag::BOXED_FLOAT)))
            };
            return Layer::Data(shape.ctor, (0..floats.len()).map(float).collect());
        }
        let side = |index: usize| Part(self.fields(value)[index].get());
        match value.tag() {
            _ if value.is_int() => Layer::Int(value.as_int()),
            tag::CHAR => Layer::Char(value.as_char()),
            tag::STRING => Layer::String(value.bytes().into()),
            tag::ARRAY => Layer::Array(parts(value.items())),
            tag::WILDCARD => Layer::Wildcard,
            tag::MATCHABLE => Layer::Matchable(self.binder_name(value)),
            _ if let Some(combinator) = value.combinator() => match combinator {
                Combinator::Both => Layer::Both(side(0), side(1)),
                Combinator::Either => Layer::Either(side(0), side(1)),
                _ => Layer::Combined(combinator, parts(self.fields(value))),
            },
            tag::APPLIED => {
                let (head, arguments) = self.spine(value);
                let arguments = arguments.into_iter().map(Part).collect();
                match self.memory.shape(*head) {
                    Some(shape) => Layer::Data(shape.ctor, arguments),
                    None => Layer::Compound(Part(head), arguments),
                }
            }
            _ if Some(*value) == self.fail => Layer::Fail,
            _ => value.as_float().map_or(Layer::Function, Layer::Float),
        }
    }

    fn symbols(&self) -> &Symbols {
        self.symbols
    }
}
