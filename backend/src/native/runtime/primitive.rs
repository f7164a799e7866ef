//! The services that make strings, arrays and data, and those that reach the host.

use super::{Abrupt, Answer, Reply, Runtime, Task, poll};
use crate::native::heap::{self, Part, Reader, Value};
use crate::native::value::tag;
use motif_ir::em::Service;
use motif_ir::foreign::{self, Made};
use motif_ir::host::{Fault, MAX_LENGTH, Plain, span};
use motif_ir::ppc::{HostCall, Prim};
use motif_ir::report::{
    Inspect, Layer, Leaf, Pass, Printer, Wanted, exception_text, hash, hash_leaves, hash_with,
    type_error,
};
use motif_ir::{Ctor, Field, search};

/// `show`, which first evaluates its argument all the way down.
pub struct Showing<'h> {
    /// The argument, then what is left to evaluate.
    pub unvisited: Vec<Value<'h>>,
    visited: usize,
    pass: Pass,
}

/// The hash of an int, a string, or data that holds only those.
#[inline]
pub fn quick_hash<'h>(reader: &Reader<'h>, value: Value<'h>) -> Option<i64> {
    let leaf = |value: Value<'h>| match value.tag() {
        tag::STRING => Some(Leaf::String(value.bytes())),
        _ => value.is_int().then(|| Leaf::Int(value.as_int())),
    };
    let Some(shape) = reader.memory.shape(*value) else {
        return hash_leaves(None, [leaf(value)].into_iter());
    };
    if reader.memory.layout(*value).count == 0
        || matches!(shape.ctor, Ctor::INT32 | Ctor::INT64 | Ctor::BYTES)
    {
        return None;
    }
    let leaves = reader.fields(value).iter().map(heap::Field::get).map(leaf);
    hash_leaves(Some(reader.symbols[shape.ctor].ordinal), leaves)
}

impl<'h> Runtime<'_, 'h, '_> {
    pub fn service(&mut self, service: Service, operands: &[Value<'h>]) -> Answer<'h> {
        let heap = &mut self.heap;
        Ok(match (service, operands) {
            (Service::Prim(Prim::Host(HostCall::ReadLine)), _) => self.read_line(operands)?,
            (Service::Prim(Prim::Host(HostCall::Exchange)), &[code, value]) => {
                self.exchange(code.as_int(), value)?
            }
            (Service::Prim(prim), _) => return self.primitive(prim, operands),
            (Service::Extend, &[left, last]) => heap.extend(left, last)?,
            (Service::ListOfArray, [array]) => {
                let empty = heap.bare(Ctor::NIL);
                let mut items = array.items().iter();
                items.try_rfold(empty, |rest, item| heap.data(Ctor::CONS, &[item.get(), rest]))?
            }
            (Service::Fill, &[array, first, list]) => {
                for (index, item) in (first.as_int() as usize..).zip(heap.reader.list_items(list)) {
                    heap.set(array, index, item);
                }
                Value::UNIT
            }
            _ => unreachable!("{service:?} has other operands"),
        })
    }

    pub(super) fn primitive(&mut self, prim: Prim, operands: &[Value<'h>]) -> Answer<'h> {
        let (reader, heap) = (&self.heap.reader.clone(), &mut self.heap);
        let retry = |thunk: Part<'h>| {
            Abrupt::Suspend(Task::Retry(prim, operands[0]), thunk.value().expect("it is a thunk"))
        };
        Ok(match (prim, operands) {
            (Prim::Test(test), &[left, right]) => {
                return self.compare([left, right], Some(test), Reply::Bool);
            }
            (Prim::Compare, &[left, right]) => {
                return self.compare([left, right], None, Reply::Order);
            }
            (Prim::Hash, &[value]) => Value::int(hash(reader, &value.into()).map_err(retry)?),
            (Prim::HashWith, &[value]) => {
                Value::int(hash_with(reader, &value.into()).map_err(retry)?)
            }
            (Prim::Preview, &[value]) => {
                heap.string(&Printer::preview(reader, &value.into()).map_err(retry)?)?
            }
            (Prim::Source, &[value]) => {
                heap.string(&Printer::source(reader, &value.into()).map_err(retry)?)?
            }
            (Prim::Longest, &[pattern]) => {
                Value::int(search::longest_list(reader, &pattern.into()))
            }
            (Prim::Cut, &[leftmost, pieces, text, start, previous, skips]) => {
                let request = search::Cut {
                    leftmost: &leftmost.into(),
                    pieces: &pieces.into(),
                    text: text.bytes(),
                    start: start.as_int(),
                    previous: previous.as_int(),
                    skips: skips == Value::bool(true),
                };
                Value::int(search::next_cut(reader, request)?)
            }
            (Prim::ExceptionText, &[value]) => {
                heap.string(&exception_text(reader, &value.into()).map_err(retry)?)?
            }
            (Prim::Glimpse, &[value]) => {
                heap.string(Printer::brief(reader, &value.into()).as_bytes())?
            }
            (Prim::Show, &[value]) => {
                let unvisited = vec![value; 1 + usize::from(self.program.has_delays)];
                let showing = Showing { unvisited, visited: 0, pass: Pass::default() };
                return self.keep_showing(Box::new(showing));
            }
            (Prim::StringConcat, [left, right]) => {
                let (left, right) = (left.bytes(), right.bytes());
                heap.string_with(left.len() + right.len(), |joined| {
                    joined[..left.len()].copy_from_slice(left);
                    joined[left.len()..].copy_from_slice(right);
                })?
            }
            (Prim::StringSub, [string, start, length]) => {
                let range = span(start.as_int(), length.as_int(), string.bytes().len())
                    .ok_or_else(|| Fault::invalid("String.sub / Bytes.sub"))?;
                heap.string(&string.bytes()[range])?
            }
            (Prim::StringMake, &[length, char]) => {
                let length = checked_length(length, "Bytes.create")?;
                heap.string_with(length, |bytes| bytes.fill(char.as_char()))?
            }
            (Prim::ArrayMake, &[length, item]) => {
                heap.array(checked_length(length, "Array.make")?, item)?
            }
            (Prim::GetField(field), &[record]) => {
                let index = position(reader, record, field, false)
                    .ok_or_else(|| type_error(reader, Wanted::Field(field), &record.into()))?;
                reader.fields(record)[index].get()
            }
            (Prim::SetField(field), &[record, value]) => {
                let index = position(reader, record, field, true).ok_or_else(|| {
                    type_error(reader, Wanted::MutableField(field), &record.into())
                })?;
                heap.set(record, index, value);
                Value::UNIT
            }
            (Prim::WithField(field), &[record, value]) => {
                let index = position(reader, record, field, false)
                    .ok_or_else(|| type_error(reader, Wanted::Field(field), &record.into()))?;
                heap.copy_with(record, index, value)?
            }
            (Prim::Host(call), _) => self.host_call(call, operands)?,
            _ => unreachable!("{prim:?} is compiled in line"),
        })
    }

    pub(super) fn keep_showing(&mut self, mut state: Box<Showing<'h>>) -> Answer<'h> {
        let (limit, reader) = (self.host.max_heap, self.heap.reader);
        while let [_, .., value] = state.unvisited[..] {
            state.visited += 1;
            poll(&reader)?;
            let layer = reader.layer(&value.into());
            state.pass.note(&layer, reader.symbols);
            match layer {
                // Only cyclic data gets this far.
                _ if state.visited > limit / 16 => return Err(Fault::OUT_OF_MEMORY.into()),
                Layer::Delayed => return Err(Abrupt::Suspend(Task::Show(state), value)),
                Layer::Data(_, parts) | Layer::Compound(_, parts) | Layer::Array(parts) => {
                    state.unvisited.pop();
                    state.unvisited.extend(parts.into_iter().rev().filter_map(Part::value));
                }
                _ => state.unvisited.truncate(state.unvisited.len() - 1),
            }
            if state.unvisited.len() == 1 && state.pass.needs_another() {
                state.unvisited.push(state.unvisited[0]);
            }
        }
        let text = Printer::show(&reader, &state.unvisited[0].into(), limit);
        Ok(self.heap.string(&text.ok_or(Fault::OUT_OF_MEMORY)?)?)
    }

    /// Copies most lines straight from the buffer to the heap.
    fn read_line(&mut self, operands: &[Value<'h>]) -> Result<Value<'h>, Fault> {
        let (mut line, heap) = (None, &mut self.heap);
        self.host
            .system
            .lend_line(operands[0].as_int(), &mut |bytes| line = Some(heap.string(bytes)));
        line.unwrap_or_else(|| self.host_call(HostCall::ReadLine, operands))
    }

    fn exchange(&mut self, code: i64, value: Value<'h>) -> Result<Value<'h>, Fault> {
        let (reader, heap) = (self.heap.reader, &mut self.heap);
        let answer = foreign::exchange(&reader, self.host, code, value.into())?;
        answer.build(reader.symbols, Value::UNIT, |made| match made {
            Made::Int(int) => Some(Value::int(int)),
            Made::Float(float) => heap.float(float).ok(),
            Made::Char(char) => Some(Value::char(char)),
            Made::String(bytes) => heap.string(bytes).ok(),
            Made::Data(ctor, parts) => heap.data(ctor, parts).ok(),
            Made::Array(items) => heap.array_of(items).ok(),
        })
    }

    fn host_call(&mut self, call: HostCall, operands: &[Value<'h>]) -> Result<Value<'h>, Fault> {
        const MAX_OPERANDS: usize = 4;
        let mut plain = [const { Plain::Unit }; MAX_OPERANDS];
        for (operand, value) in plain.iter_mut().zip(operands) {
            *operand = match value.tag() {
                _ if value.is_int() => Plain::Int(value.as_int()),
                tag::CHAR => Plain::Char(value.as_char()),
                tag::STRING => Plain::String(value.bytes()),
                _ => value.as_float().map_or(Plain::Unit, Plain::Float),
            };
        }
        match self.host.call(call, &plain[..operands.len()])? {
            Plain::Unit => Ok(Value::UNIT),
            Plain::Int(int) => Ok(Value::int(int)),
            Plain::Char(char) => Ok(Value::char(char)),
            Plain::Float(float) => self.heap.float(float),
            Plain::String(bytes) => self.heap.string(&bytes),
        }
    }
}

/// Where `field` is in `record`, if it has it, and if that is mutable when it `is_stored`.
fn position(reader: &Reader, record: Value, field: Field, is_stored: bool) -> Option<usize> {
    let shape = reader.memory.shape(*record).filter(|&it| it == reader.symbols.full(it.ctor))?;
    let constructor = &reader.symbols[shape.ctor];
    constructor.position(field).filter(|&index| !is_stored || constructor.fields()[index].mutable)
}

fn checked_length(length: Value, caller: &str) -> Result<usize, Fault> {
    if (0..=MAX_LENGTH).contains(&length.as_int()) {
        Ok(length.as_int() as usize)
    } else {
        Err(Fault::invalid(caller))
    }
}
