//! The primitives, on the interpreter's values.

use super::compare::Comparing;
use super::value::{Object, Value};
use super::{Frame, Machine, Step};
use crate::Ctor;
use crate::foreign::{self, Made};
use crate::host::{Fault, MAX_LENGTH, Plain, number, span, text, to_index};
use crate::ppc::{HostCall, IntOp, Operand, Prim, Probe};
use crate::report::{
    Inspect, Layer, Parts, Printer, Wanted, exception_text, hash, hash_with, type_error,
};
use crate::{Field, Form, Place, search};
use std::cell::RefCell;

/// `show`, which first evaluates its argument all the way down.
pub struct Showing<'p> {
    root: Value<'p>,
    unvisited: Vec<Value<'p>>,
    visited: usize,
    pass: crate::report::Pass,
    place: Place,
}

impl<'p> Machine<'p, '_, '_> {
    /// Runs `prim` on the top `count` operands. It comes back here after each one that it forces.
    pub(super) fn primitive(&mut self, prim: Prim, count: usize, place: Place) -> Step<'p> {
        let first = self.operands.len() - count;
        for index in (0..count).filter(|&index| prim.operand(index).is_forced()) {
            match self.operands[first + index].evaluated() {
                Some(value) => self.operands[first + index] = value,
                None => {
                    return self.retry_after(
                        self.operands[first + index].clone(),
                        prim,
                        count,
                        place,
                    );
                }
            }
        }
        let result = match prim {
            Prim::Hash => Some(hash(&self.values, &self.operands[first]).map(Value::Int)),
            Prim::HashWith => Some(hash_with(&self.values, &self.operands[first]).map(Value::Int)),
            Prim::ExceptionText => {
                Some(exception_text(&self.values, &self.operands[first]).map(Value::string))
            }
            Prim::Preview => {
                Some(Printer::preview(&self.values, &self.operands[first]).map(Value::string))
            }
            Prim::Source => {
                Some(Printer::source(&self.values, &self.operands[first]).map(Value::string))
            }
            _ => None,
        };
        if let Some(Err(delayed)) = result {
            return self.retry_after(delayed, prim, count, place);
        }
        let operands: Parts<Value<'p>> = self.operands.drain(first..).collect();
        for (value, &kind) in operands.iter().zip(prim.operands()) {
            if !has_kind(value, kind) {
                return self.wrong_kind(Wanted::Operand(kind), value, place);
            }
        }
        match (result, prim, &operands[..]) {
            (Some(Ok(value)), ..) => Step::Return(value),
            (_, Prim::Test(test), [Value::Int(left), Value::Int(right)]) => {
                Step::Return(Value::bool(test.holds(Some(left.cmp(right)))))
            }
            (_, Prim::Test(_) | Prim::Compare, [left, right]) => {
                let test = if let Prim::Test(test) = prim { Some(test) } else { None };
                self.compare(Box::new(Comparing {
                    test,
                    pairs: vec![(left.clone(), right.clone())],
                    place,
                }))
            }
            (_, Prim::Show, [root]) => self.show(Box::new(Showing {
                root: root.clone(),
                unvisited: vec![root.clone()],
                visited: 0,
                pass: Default::default(),
                place,
            })),
            (_, Prim::Raise, [exception]) => match exception.spine().0 {
                Value::Constructor(ctor) if self.values.symbols[*ctor].form == Form::Exception => {
                    Step::Raise(exception.clone(), place)
                }
                _ => self.wrong_kind(Wanted::Exception, exception, place),
            },
            (_, Prim::Reraise, [exception]) => Step::RaiseAgain(exception.clone()),
            (_, Prim::RaiseWith(ctor), [message]) => {
                Step::Raise(Value::data(ctor, [message.clone()]), place)
            }
            _ => self
                .compute(prim, &operands)
                .map_or_else(|fault| self.fault(fault, place), Step::Return),
        }
    }

    fn retry_after(
        &mut self,
        delayed: Value<'p>,
        prim: Prim,
        count: usize,
        place: Place,
    ) -> Step<'p> {
        self.push(Frame::Primitive(prim, count as u32, place));
        self.force(delayed, place)
    }

    pub(super) fn show(&mut self, mut state: Box<Showing<'p>>) -> Step<'p> {
        let (limit, place) = (self.host.max_heap, state.place);
        while let Some(value) = state.unvisited.pop().filter(|_| self.coverage.step()) {
            state.visited += 1;
            let layer = self.values.layer(&value);
            state.pass.note(&layer, self.values.symbols);
            match layer {
                // Only cyclic data gets this far.
                _ if state.visited * size_of::<Value>() > limit => {
                    return self.fault(Fault::OUT_OF_MEMORY, place);
                }
                Layer::Data(_, parts) | Layer::Compound(_, parts) | Layer::Array(parts) => {
                    state.unvisited.extend(parts.into_iter().rev());
                }
                Layer::Delayed => {
                    state.unvisited.push(value.clone());
                    self.push(Frame::Show(state));
                    return self.force(value, place);
                }
                _ => {}
            }
            if state.unvisited.is_empty() && state.pass.needs_another() {
                state.unvisited.push(state.root.clone());
            }
        }
        match self
            .coverage
            .step()
            .then(|| Printer::show(&self.values, &state.root, limit))
            .flatten()
        {
            Some(text) => Step::Return(Value::string(text)),
            None => self.fault(Fault::OUT_OF_MEMORY, place),
        }
    }

    /// The primitives that neither force nor raise a value of the program's.
    fn compute(&mut self, prim: Prim, operands: &[Value<'p>]) -> Result<Value<'p>, Fault> {
        use Value::{Char, Float, Int};
        if let (Prim::ArraySet | Prim::SetField(_), [target, .., Value::Object(_)]) =
            (prim, operands)
        {
            self.cycles.suspect(target);
        }
        Ok(match (prim, operands) {
            (Prim::Int(op), [Int(left), Int(right)]) => {
                Int(op.apply(*left, *right).ok_or(Fault::DIVISION_BY_ZERO)?)
            }
            (Prim::Wide(op), &[Int(upper), Int(lower), Int(other_upper), Int(other_lower)]) => {
                let left = IntOp::join(upper, lower);
                let right = IntOp::join(other_upper, other_lower);
                let whole = op.apply_wide(left, right).ok_or(Fault::DIVISION_BY_ZERO)?;
                Value::data(Ctor::INT64, IntOp::halves(whole).map(Int))
            }
            (Prim::Float(op), [Float(left), Float(right)]) => Float(op.apply(*left, *right)),
            (Prim::Float(op), [Float(only)]) => Float(op.apply(*only, 0.0)),
            (Prim::Math(math), [Float(left), Float(right)]) => {
                Float(math.function()(*left, *right))
            }
            (Prim::Math(math), [Float(only)]) => Float(math.function()(*only, 0.0)),
            (Prim::FloatOfInt, [Int(int)]) => Float(*int as f64),
            (Prim::IntOfFloat, [Float(float)]) => Int(number::truncate(*float)),
            (Prim::Same, [left, right]) => Value::bool(left.is(right)),
            (Prim::CharCode, [Char(char)]) => Int((*char).into()),
            (Prim::CharOfCode, [Int(code)]) => Char(*code as u8),
            (Prim::Glimpse, [value]) => Value::string(Printer::brief(&self.values, value).into()),
            (Prim::Force, [value]) => value.clone(),
            (Prim::Combine(combinator), [left, right]) => {
                Object::Combined(combinator, left.clone(), right.clone()).into()
            }
            (Prim::Fresh(name), _) => {
                let matchable = Value::matchable(name, None);
                self.cycles.watch(&matchable);
                matchable
            }
            (Prim::Probe(probe), [value]) => probed(probe, value),
            (Prim::List, items) => Value::list(items.iter().cloned()),
            (Prim::Array, items) => Object::Array(RefCell::new(items.to_vec())).into(),
            (Prim::ArrayMake, [Int(length), item]) => {
                let length = self.reserve(*length, size_of::<Value>(), "Array.make")?;
                Object::Array(RefCell::new(vec![item.clone(); length])).into()
            }
            (Prim::ArrayLength, [array]) => Int(items(array).borrow().len() as i64),
            (Prim::ArrayGet, [array, Int(index)]) => items(array)
                .borrow()
                .get(to_index(*index))
                .ok_or_else(Fault::out_of_bounds)?
                .clone(),
            (Prim::ArraySet, [array, Int(index), item]) => {
                *items(array)
                    .borrow_mut()
                    .get_mut(to_index(*index))
                    .ok_or_else(Fault::out_of_bounds)? = item.clone();
                Value::UNIT
            }
            (Prim::Record(ctor), fields) => {
                Object::Record(ctor, RefCell::new(fields.to_vec())).into()
            }
            (Prim::GetField(field), [record]) => self
                .get_field(record, field)
                .ok_or_else(|| type_error(&self.values, Wanted::Field(field), record))?,
            (Prim::SetField(field), [record, value]) => self
                .set_field(record, field, value)
                .ok_or_else(|| type_error(&self.values, Wanted::MutableField(field), record))?,
            (Prim::WithField(field), [record, value]) => self
                .with_field(record, field, value)
                .ok_or_else(|| type_error(&self.values, Wanted::Field(field), record))?,
            (Prim::Longest, [pattern]) => Int(search::longest_list(&self.values, pattern)),
            (Prim::Cut, [leftmost, pieces, text, Int(start), Int(previous), skips]) => {
                let (text, skips) = (&bytes(text).borrow(), skips.is(&Value::bool(true)));
                let request = search::Cut {
                    leftmost,
                    pieces,
                    text,
                    start: *start,
                    previous: *previous,
                    skips,
                };
                Int(search::next_cut(&self.values, request)?)
            }
            (Prim::Host(HostCall::Exchange), [Int(code), value]) => self.exchange(*code, value)?,
            (Prim::Host(call), _) => self.host_call(call, operands)?,
            _ => self.compute_string(prim, operands)?,
        })
    }

    fn compute_string(&mut self, prim: Prim, operands: &[Value<'p>]) -> Result<Value<'p>, Fault> {
        use Value::{Char, Int};
        Ok(match (prim, operands) {
            (Prim::StringLength, [string]) => Int(bytes(string).borrow().len() as i64),
            (Prim::StringGet, [string, Int(index)]) => Char(
                *bytes(string).borrow().get(to_index(*index)).ok_or_else(Fault::out_of_bounds)?,
            ),
            (Prim::StringConcat, [left, right]) => {
                let (left, right) = (bytes(left).borrow(), bytes(right).borrow());
                self.reserve((left.len() + right.len()) as i64, 1, "Bytes.create")?;
                Value::string([&left[..], &right[..]].concat())
            }
            (Prim::StringSub, [string, Int(start), Int(length)]) => {
                let string = bytes(string).borrow();
                let range = span(*start, *length, string.len())
                    .ok_or_else(|| Fault::invalid("String.sub / Bytes.sub"))?;
                Value::string(string[range].to_vec())
            }
            (Prim::StringHas, [string, Int(index), part]) => {
                Value::bool(text::has(&bytes(string).borrow(), *index, &bytes(part).borrow()))
            }
            (Prim::StringFind, [string, Int(index), part]) => {
                Int(text::find(&bytes(string).borrow(), *index, &bytes(part).borrow()))
            }
            (Prim::StringMake, [Int(length), Char(char)]) => {
                Value::string(vec![*char; self.reserve(*length, 1, "Bytes.create")?])
            }
            (Prim::StringSet, [string, Int(index), Char(char)]) => {
                *bytes(string)
                    .borrow_mut()
                    .get_mut(to_index(*index))
                    .ok_or_else(Fault::out_of_bounds)? = *char;
                Value::UNIT
            }
            (Prim::StringBlit, [source, Int(from), target, Int(to), Int(length)]) => {
                let from = span(*from, *length, bytes(source).borrow().len())
                    .ok_or_else(Fault::out_of_bounds)?;
                let to = span(*to, *length, bytes(target).borrow().len())
                    .ok_or_else(Fault::out_of_bounds)?;
                let copied = bytes(source).borrow()[from].to_vec();
                bytes(target).borrow_mut()[to].copy_from_slice(&copied);
                Value::UNIT
            }
            _ => unreachable!("{prim:?} has other operands"),
        })
    }

    /// Checks that `length` items of this size can be asked for, and fit the heap.
    fn reserve(&mut self, length: i64, item_bytes: usize, caller: &str) -> Result<usize, Fault> {
        match length {
            0..=MAX_LENGTH
                if !self
                    .cycles
                    .make_room(to_index(length).saturating_mul(item_bytes), self.heap_limit) =>
            {
                Err(Fault::OUT_OF_MEMORY)
            }
            0..=MAX_LENGTH => Ok(length as usize),
            _ => Err(Fault::invalid(caller)),
        }
    }

    fn get_field(&self, record: &Value<'p>, field: Field) -> Option<Value<'p>> {
        let Layer::Data(ctor, fields) = self.values.layer(record) else { return None };
        let constructor = &self.values.symbols[ctor];
        constructor
            .position(field)
            .filter(|_| fields.len() == constructor.arity as usize)
            .map(|index| fields[index].clone())
    }

    fn with_field(&self, record: &Value<'p>, field: Field, value: &Value<'p>) -> Option<Value<'p>> {
        let Layer::Data(ctor, mut fields) = self.values.layer(record) else { return None };
        let constructor = &self.values.symbols[ctor];
        *fields.get_mut(constructor.position(field)?)? = value.clone();
        Some(if constructor.is_mutable() {
            Object::Record(ctor, RefCell::new(fields.to_vec())).into()
        } else {
            Value::data(ctor, fields)
        })
    }

    fn set_field(&self, record: &Value<'p>, field: Field, value: &Value<'p>) -> Option<Value<'p>> {
        let Some(Object::Record(ctor, fields)) = record.object() else { return None };
        let constructor = &self.values.symbols[*ctor];
        let index =
            constructor.position(field).filter(|&index| constructor.fields()[index].mutable)?;
        fields.borrow_mut()[index] = value.clone();
        Some(Value::UNIT)
    }

    fn exchange(&mut self, code: i64, value: &Value<'p>) -> Result<Value<'p>, Fault> {
        let symbols = self.values.symbols;
        let answer = foreign::exchange(&self.values, self.host, code, value.clone())?;
        answer.build(symbols, Value::UNIT, |made| {
            Some(match made {
                Made::Int(int) => Value::Int(int),
                Made::Float(float) => Value::Float(float),
                Made::Char(char) => Value::Char(char),
                Made::String(bytes) => Value::string(bytes.to_vec()),
                Made::Data(ctor, fields) if symbols[ctor].is_mutable() => {
                    Object::Record(ctor, RefCell::new(fields.to_vec())).into()
                }
                Made::Data(ctor, parts) => Value::data(ctor, parts.iter().cloned()),
                Made::Array(items) => Object::Array(RefCell::new(items.to_vec())).into(),
            })
        })
    }

    fn host_call(&mut self, call: HostCall, operands: &[Value<'p>]) -> Result<Value<'p>, Fault> {
        let layers: Parts<Layer<Value<'p>>> =
            operands.iter().map(|value| self.values.layer(value)).collect();
        let plain = layers.iter().map(|layer| match layer {
            Layer::Int(int) => Plain::Int(*int),
            Layer::Float(float) => Plain::Float(*float),
            Layer::Char(char) => Plain::Char(*char),
            Layer::String(bytes) => Plain::String(&bytes[..]),
            _ => Plain::Unit,
        });
        Ok(match self.host.call(call, &plain.collect::<Parts<_>>())? {
            Plain::Unit => Value::UNIT,
            Plain::Int(int) => Value::Int(int),
            Plain::Float(float) => Value::Float(float),
            Plain::Char(char) => Value::Char(char),
            Plain::String(bytes) => Value::string(bytes),
        })
    }
}

fn probed<'p>(probe: Probe, value: &Value<'p>) -> Value<'p> {
    Value::bool(match (probe, value.object()) {
        (Probe::Side(index), Some(Object::Combined(_, left, right))) => {
            return [left, right][usize::from(index)].clone();
        }
        (Probe::IsCombined(wanted), Some(Object::Combined(found, ..))) => wanted == *found,
        (Probe::IsFunction, None) => matches!(value, Value::Fail),
        (Probe::IsFunction, Some(Object::Closure(..)))
        | (Probe::IsMatchable, Some(Object::Matchable(..)))
        | (Probe::IsArray, Some(Object::Array(_)))
        | (Probe::IsString | Probe::IsConstant, Some(Object::String(_)))
        | (Probe::IsPattern, Some(Object::Matchable(..) | Object::Combined(..))) => true,
        (Probe::IsConstant, None) => !matches!(value, Value::Wildcard | Value::Fail),
        (Probe::IsInt, None) => matches!(value, Value::Int(_)),
        (Probe::IsFloat, None) => matches!(value, Value::Float(_)),
        (Probe::IsPattern, None) => matches!(value, Value::Wildcard),
        _ => false,
    })
}

fn has_kind(value: &Value, kind: Operand) -> bool {
    match kind {
        Operand::Kept | Operand::Stored | Operand::Any => true,
        Operand::Int => matches!(value, Value::Int(_)),
        Operand::Float => matches!(value, Value::Float(_)),
        Operand::Char => matches!(value, Value::Char(_)),
        Operand::String => matches!(value.object(), Some(Object::String(_))),
        Operand::Array => matches!(value.object(), Some(Object::Array(_))),
    }
}

fn bytes<'v>(string: &'v Value) -> &'v RefCell<Vec<u8>> {
    let Some(Object::String(bytes)) = string.object() else { unreachable!("its kind was checked") };
    bytes
}

fn items<'v, 'p>(array: &'v Value<'p>) -> &'v RefCell<Vec<Value<'p>>> {
    let Some(Object::Array(items)) = array.object() else { unreachable!("its kind was checked") };
    items
}
