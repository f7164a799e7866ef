//! Making the built-in exceptions, and describing one that nothing has caught.

use super::{Abrupt, Runtime};
use crate::native::heap::{Part, Reader, Value};
use crate::native::value::{Word, tag};
use motif_ir::em::{OriginId, Raising};
use motif_ir::host::Fault;
use motif_ir::matcher::{attempt, matchable};
use motif_ir::report::{Calls, Ending, Uncaught, Wanted, explain, type_error, unreadable_binder};
use motif_ir::{Ctor, Form, Place};

/// The latest `Match_failure`, in case nothing catches it.
pub struct Failure<'h> {
    origin: OriginId,
    /// The exception, the subject, then the witnesses.
    pub values: Vec<Value<'h>>,
}

#[inline]
pub fn is_exception<'h>(reader: &Reader<'h>, mut value: Value<'h>) -> bool {
    while value.tag() == tag::APPLIED {
        value = reader.fields(value)[0].get();
    }
    let shape = reader.memory.shape(*value);
    shape.is_some_and(|shape| reader.symbols[shape.ctor].form == Form::Exception)
}

impl<'h> Runtime<'_, 'h, '_> {
    pub fn raise(&mut self, raising: Raising, operands: &[Value<'h>]) -> Result<Abrupt<'h>, Fault> {
        let (first, reader) = (operands[0], self.heap.reader);
        Ok(match raising {
            Raising::Value if !is_exception(&reader, first) => {
                type_error(&reader, Wanted::Exception, &first.into()).into()
            }
            Raising::Value | Raising::Again => Abrupt::Raise(first, Place::NONE),
            Raising::Wrong(wanted) => {
                let place =
                    operands.get(1).map_or(Place::NONE, |packed| Place::unpacked(packed.as_int()));
                let error = type_error(&reader, wanted, &first.into());
                let Fault::Raise(ctor, message) = error else { return Err(error) };
                Abrupt::Raise(self.exception(ctor, message), place)
            }
            Raising::Unreadable => {
                let owner = reader.fields(first)[matchable::OWNER].get();
                // An attempt is a pack, whose first word is not an item.
                let is_live = owner.items().get(attempt::IS_LIVE - 1);
                let has_ended = is_live.is_some_and(|it| *it.get() == Word::FALSE);
                unreadable_binder(reader.symbols.text(reader.binder_name(first)), has_ended).into()
            }
            Raising::NoCase(origin, tuple) => {
                let count = tuple.map_or(1, |ctor| reader.symbols[ctor].arity as usize);
                let (parts, witnesses) = operands.split_at(count);
                let subject = tuple.map_or(Ok(first), |ctor| self.heap.data(ctor, parts))?;
                let (file, line, column) = &self.program.origins[origin].position;
                let position = [self.heap.string(file)?, Value::int(*line), Value::int(*column)];
                let position = self.heap.data(Ctor::TRIPLE, &position)?;
                let ctor = self.program.origins[origin].failure.exception();
                let exception = self.heap.data(ctor, &[position])?;
                let values = [&[exception, subject], witnesses].concat();
                self.held.failure = Some(Failure { origin, values });
                Abrupt::Raise(exception, Place::NONE)
            }
        })
    }

    /// A built-in exception, or `Out_of_memory` if there is no room for it.
    pub fn exception(&mut self, ctor: Ctor, message: Option<String>) -> Value<'h> {
        let Some(message) = message else { return self.heap.bare(ctor) };
        let text = self.heap.string(message.as_bytes());
        let made = text.and_then(|text| self.heap.data(ctor, &[text]));
        made.unwrap_or(self.heap.bare(Ctor::OUT_OF_MEMORY))
    }

    pub fn uncaught(&self, exception: Value<'h>, calls: Calls) -> Ending {
        let reader = &self.heap.reader;
        let failure = self.held.failure.as_ref().filter(|failure| failure.values[0] == exception);
        let notes = failure.map(|Failure { origin, values }| {
            let witness = |&value: &Value<'h>| (value.tag() != tag::MARKER).then(|| value.into());
            let witnesses: Vec<Option<Part>> = values[2..].iter().map(witness).collect();
            explain(reader, &self.program.origins[*origin], &values[1].into(), &witnesses)
        });
        let calls = self.program.inlined.expanded(calls);
        Ending::Raised(Uncaught::new(reader, &exception.into(), calls, notes.unwrap_or_default()))
    }
}
