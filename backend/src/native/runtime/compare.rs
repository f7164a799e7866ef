//! `=`, `<` and `compare` on any two values.

use super::{Abrupt, Answer, Runtime, Task, poll};
use crate::native::heap::{Field, Reader, Value};
use crate::native::value::tag;
use motif_ir::host::Fault;
use motif_ir::ppc::Comparison;
use motif_ir::report::incomparable;
use std::cmp::Ordering;

#[derive(Clone, Copy, Default)]
pub enum Reply {
    #[default]
    Bool,
    /// As for `Request::Order`.
    Order,
}

#[derive(Default)]
pub struct Comparing<'h> {
    /// `None` for `compare`, under which NaN is the least float, and each value is equal to itself.
    test: Option<Comparison>,
    reply: Reply,
    /// What is left to compare, the next pair last.
    pub pairs: Vec<[Value<'h>; 2]>,
}

/// How deep [`order`] recurs. The margin of the stack has room for that.
const MAX_DEPTH: usize = 10_000;

/// What a comparison has to find out.
#[derive(Clone, Copy)]
pub enum Purpose {
    Equality,
    Order,
    Compare,
}

impl Purpose {
    pub fn of(test: Option<Comparison>) -> Purpose {
        match test {
            Some(test) if test.is_equality() => Purpose::Equality,
            Some(_) => Purpose::Order,
            None => Purpose::Compare,
        }
    }
}

/// The order of two values, unless that takes forcing, raising, NaN or very deep nesting.
#[inline(always)]
pub fn quick_order<'h>(
    reader: &Reader<'h>,
    purpose: Purpose,
    left: Value<'h>,
    right: Value<'h>,
) -> Option<Ordering> {
    match purpose {
        Purpose::Equality => order::<true, false>(reader, left, right, MAX_DEPTH),
        Purpose::Order => order::<false, false>(reader, left, right, MAX_DEPTH),
        Purpose::Compare => order::<false, true>(reader, left, right, MAX_DEPTH),
    }
}

/// The order of two ints, chars or strings, or of a constructor without arguments and itself.
#[inline(always)]
fn order_of_atoms<'h, const IS_REFLEXIVE: bool>(
    left: Value<'h>,
    right: Value<'h>,
) -> Option<Ordering> {
    if left.is_int() && right.is_int() {
        return Some(left.as_int().cmp(&right.as_int()));
    }
    if left == right && (IS_REFLEXIVE || left.is_tagged() && left.address() == 0) {
        return Some(Ordering::Equal);
    }
    match (left.tag(), right.tag()) {
        (tag::STRING, tag::STRING) => Some(compare_strings(left, right)),
        (tag::CHAR, tag::CHAR) => Some(left.as_char().cmp(&right.as_char())),
        _ => None,
    }
}

/// The data may nest `depth` times other than in last fields. With `IS_EQUALITY`, all that counts is
/// whether the result is `Equal`.
fn order<'h, const IS_EQUALITY: bool, const IS_REFLEXIVE: bool>(
    reader: &Reader<'h>,
    mut left: Value<'h>,
    mut right: Value<'h>,
    depth: usize,
) -> Option<Ordering> {
    loop {
        if let Some(order) = order_of_atoms::<IS_REFLEXIVE>(left, right) {
            return Some(order);
        }
        let (lefts, rights) = match (left.tag(), right.tag()) {
            (one, other) if one == other && left.is_flat() => {
                (reader.fields(left), reader.fields(right))
            }
            _ if left.is_flat() && right.is_flat() => {
                let rank = |value: Value| {
                    let shape = reader.memory.shape(*value);
                    shape.map(|shape| (reader.symbols.rank(shape.ctor), shape.count))
                };
                return Some(if IS_EQUALITY {
                    Ordering::Less
                } else {
                    rank(left).cmp(&rank(right))
                });
            }
            (tag::ARRAY, tag::ARRAY) => match (left.items(), right.items()) {
                (lefts, rights) if lefts.len() == rights.len() && !lefts.is_empty() => {
                    (lefts, rights)
                }
                (lefts, rights) => return Some(lefts.len().cmp(&rights.len())),
            },
            (tag::THUNK, _) | (_, tag::THUNK) => {
                (left, right) = (left.evaluated()?, right.evaluated()?);
                continue;
            }
            _ => return left.as_float()?.partial_cmp(&right.as_float()?),
        };
        let ((last, lefts), (other, rights)) = (lefts.split_last()?, rights.split_last()?);
        for (left, right) in lefts.iter().zip(rights) {
            let (left, right) = (left.get(), right.get());
            let found = match order_of_atoms::<IS_REFLEXIVE>(left, right) {
                Some(order) => order,
                None => {
                    order::<IS_EQUALITY, IS_REFLEXIVE>(reader, left, right, depth.checked_sub(1)?)?
                }
            };
            if found.is_ne() {
                return Some(found);
            }
        }
        poll(reader).ok()?;
        (left, right) = (last.get(), other.get());
    }
}

impl<'h> Runtime<'_, 'h, '_> {
    #[inline]
    pub(super) fn compare(
        &mut self,
        [left, right]: [Value<'h>; 2],
        test: Option<Comparison>,
        reply: Reply,
    ) -> Answer<'h> {
        match quick_order(&self.heap.reader, Purpose::of(test), left, right) {
            Some(order) => Ok(answer(Some(order), test, reply)),
            None => self.compare_in_steps([left, right], test, reply),
        }
    }

    /// The general case, with its stack on the heap.
    pub fn compare_in_steps(
        &mut self,
        pair: [Value<'h>; 2],
        test: Option<Comparison>,
        reply: Reply,
    ) -> Answer<'h> {
        let mut state = self.held.spare.take().unwrap_or_default();
        (state.test, state.reply) = (test, reply);
        state.pairs.push(pair);
        self.keep_comparing(state)
    }

    pub(super) fn keep_comparing(&mut self, mut state: Box<Comparing<'h>>) -> Answer<'h> {
        let mut order = Some(Ordering::Equal);
        while order == Some(Ordering::Equal) {
            let Some(pair) = state.pairs.pop() else { break };
            order = match pair.map(Value::evaluated) {
                _ if state.test.is_none() && pair[0] == pair[1] => order,
                [Some(left), Some(right)] if state.test.is_none() && left == right => order,
                [Some(left), Some(right)] => state.layer(&self.heap.reader, left, right)?,
                [left, _] => {
                    state.pairs.push(pair);
                    let thunk = pair[usize::from(left.is_some())];
                    return Err(Abrupt::Suspend(Task::Compare(state), thunk));
                }
            };
            if state.pairs.len() > self.host.max_heap / 16 {
                return Err(Fault::OUT_OF_MEMORY.into());
            }
            poll(&self.heap.reader)?;
        }
        let value = answer(order, state.test, state.reply);
        state.pairs.clear();
        self.held.spare = Some(state);
        Ok(value)
    }
}

impl<'h> Comparing<'h> {
    /// Orders two values by head, then by number of parts; if those tie, leaves the parts to compare.
    #[inline]
    fn layer(
        &mut self,
        reader: &Reader<'h>,
        left: Value<'h>,
        right: Value<'h>,
    ) -> Result<Option<Ordering>, Fault> {
        if left.is_int() && right.is_int() {
            return Ok(Some(left.as_int().cmp(&right.as_int())));
        }
        if left.is_flat() && left.tag() == right.tag() {
            let Some((lefts, rights)) = reader.floats(left).zip(reader.floats(right)) else {
                return Ok(self.by_parts(reader.fields(left), reader.fields(right), Field::get));
            };
            let mut orders = lefts.iter().zip(rights).map(|(&one, &other)| self.floats(one, other));
            let equal = Some(Ordering::Equal);
            return Ok(orders.find(|order| *order != equal).unwrap_or(equal));
        }
        let ((left, left_parts), (right, right_parts)) = (reader.spine(left), reader.spine(right));
        let kinds = kind_order(reader, left)?.cmp(&kind_order(reader, right)?);
        Ok(match (left.tag(), left.as_float().zip(right.as_float())) {
            _ if kinds.is_ne() => Some(kinds),
            (_, Some((left, right))) => self.floats(left, right),
            (tag::CHAR, _) => Some(left.as_char().cmp(&right.as_char())),
            (tag::STRING, _) => Some(compare_strings(left, right)),
            (tag::ARRAY, _) => self.by_parts(left.items(), right.items(), Field::get),
            _ if left == right => self.by_parts(&left_parts, &right_parts, |part| *part),
            _ if self.test.is_some_and(Comparison::is_equality) => None,
            _ => return Err(Fault::invalid(incomparable::MATCHABLES)),
        })
    }

    fn by_parts<T>(
        &mut self,
        lefts: &[T],
        rights: &[T],
        get: impl Fn(&T) -> Value<'h>,
    ) -> Option<Ordering> {
        if lefts.len() == rights.len() {
            self.pairs
                .extend(lefts.iter().zip(rights).rev().map(|(one, other)| [get(one), get(other)]));
        }
        Some(lefts.len().cmp(&rights.len()))
    }

    fn floats(&self, left: f64, right: f64) -> Option<Ordering> {
        left.partial_cmp(&right).or(self.test.is_none().then(|| right.is_nan().cmp(&left.is_nan())))
    }
}

/// Where an atom comes among the kinds, and among the constructors if it has one.
fn kind_order<'h>(reader: &Reader<'h>, atom: Value<'h>) -> Result<(u8, Option<impl Ord>), Fault> {
    let kind = match atom.tag() {
        _ if atom.is_int() => 0,
        _ if atom.as_float().is_some() => 1,
        tag::CHAR => 2,
        tag::STRING => 3,
        tag::ARRAY => 4,
        tag::WILDCARD => 5,
        tag::MATCHABLE => 6,
        _ if atom.is_flat() => 7,
        _ if atom.is_function() => return Err(Fault::invalid(incomparable::FUNCTION)),
        _ => return Err(Fault::invalid(incomparable::PATTERN)),
    };
    Ok((kind, reader.memory.shape(*atom).map(|shape| reader.symbols.rank(shape.ctor))))
}

/// Strings are padded with zeros, so their first eight bytes usually decide.
#[inline]
fn compare_strings(left: Value, right: Value) -> Ordering {
    left.first_bytes().cmp(&right.first_bytes()).then_with(|| {
        let (left, right) = (left.bytes(), right.bytes());
        if left.len().min(right.len()) <= 8 {
            left.len().cmp(&right.len())
        } else {
            left.cmp(right)
        }
    })
}

fn answer<'h>(order: Option<Ordering>, test: Option<Comparison>, reply: Reply) -> Value<'h> {
    match (reply, order, test) {
        (Reply::Bool, _, Some(test)) => Value::bool(test.holds(order)),
        (_, Some(order), _) => Value::int(order as i64),
        // Unordered: an answer of which the test says what it says of NaN.
        (_, None, Some(Comparison::Gt | Comparison::Ge)) => Value::int(-1),
        (_, None, _) => Value::int(1),
    }
}
