//! `=`, `<` and `compare` on any two values.

use super::{Answer, Task, Vm, poll};
use crate::native::value::{Word, tag};
use motif_ir::host::Fault;
use motif_ir::ppc::Comparison;
use motif_ir::report::incomparable;
use std::cmp::Ordering;

#[derive(Clone, Copy, Default)]
pub enum Reply {
    #[default]
    Bool,
    /// As for [`super::Request::Order`].
    Order,
}

#[derive(Default)]
pub struct Comparing {
    /// `None` for `compare`, under which NaN is the least float, and each value is equal to itself.
    test: Option<Comparison>,
    reply: Reply,
    /// What is left to compare, the next pair last.
    pub pairs: Vec<[Word; 2]>,
}

impl Vm<'_, '_> {
    #[inline]
    pub(super) fn compare(
        &mut self,
        left: Word,
        right: Word,
        test: Option<Comparison>,
        reply: Reply,
    ) -> Answer {
        if let Some(order) = self.compare_small(left, right, &mut 64) {
            return Ok(answer(Some(order), test, reply));
        }
        let mut state = self.spare.comparing.take().unwrap_or_default();
        (state.test, state.reply) = (test, reply);
        state.pairs.clear();
        state.pairs.push([left, right]);
        self.keep_comparing(state)
    }

    #[inline]
    pub(super) fn order_quickly(
        &self,
        left: Word,
        right: Word,
        test: Option<Comparison>,
    ) -> Option<Word> {
        Some(answer(Some(self.compare_small(left, right, &mut 64)?), test, Reply::Order))
    }

    /// The usual case: a little evaluated data, of which `fuel` bounds the size and so the recursion.
    fn compare_small(&self, left: Word, right: Word, fuel: &mut u32) -> Option<Ordering> {
        match (left.tag(), right.tag()) {
            _ if left.is_int() && right.is_int() => {
                return Some(left.as_int().cmp(&right.as_int()));
            }
            (tag::STRING, tag::STRING) => return Some(compare_strings(left, right)),
            (tag::CHAR, tag::CHAR) => return Some(left.0.cmp(&right.0)),
            _ if !left.is_flat() || !right.is_flat() => {
                return left.as_float()?.partial_cmp(&right.as_float()?);
            }
            (one, other) if one != other => {
                let rank = |word: Word| {
                    self.jit
                        .memory
                        .shape(word)
                        .map(|shape| (self.symbols.rank(shape.ctor), shape.count))
                };
                return Some(rank(left).cmp(&rank(right)));
            }
            _ => *fuel = fuel.checked_sub(1)?,
        }
        let layout = Some(self.jit.memory.map.layout(left))
            .filter(|layout| layout.count > 0 || layout.words == 0)?;
        for (&left, &right) in
            left.words(0, layout.count.into()).iter().zip(right.words(0, layout.count.into()))
        {
            let order = if left.is_int() && right.is_int() {
                left.as_int().cmp(&right.as_int())
            } else {
                self.compare_small(left, right, fuel)?
            };
            if order.is_ne() {
                return Some(order);
            }
        }
        Some(Ordering::Equal)
    }

    pub(super) fn keep_comparing(&mut self, mut state: Box<Comparing>) -> Answer {
        let mut order = Some(Ordering::Equal);
        while order == Some(Ordering::Equal) {
            let Some(pair) = state.pairs.pop() else { break };
            order = match pair.map(Word::evaluated) {
                _ if state.test.is_none() && pair[0] == pair[1] => order,
                [Some(left), Some(right)] if state.test.is_none() && left == right => order,
                [Some(left), Some(right)] => self.compare_layer(&mut state, left, right)?,
                [left, _] => {
                    state.pairs.push(pair);
                    return self.force_for(Task::Compare(state), pair[usize::from(left.is_some())]);
                }
            };
            if state.pairs.len() > self.host.max_heap / 16 {
                return Err(Fault::OUT_OF_MEMORY.into());
            }
            poll()?;
        }
        let word = answer(order, state.test, state.reply);
        self.spare.comparing = Some(state);
        Ok(word)
    }

    /// Orders two values by head, then by number of parts; if those tie, leaves the parts to compare.
    #[inline]
    fn compare_layer(
        &self,
        state: &mut Comparing,
        left: Word,
        right: Word,
    ) -> Result<Option<Ordering>, Fault> {
        let mut by_parts = |left: &[Word], right: &[Word]| {
            if left.len() == right.len() {
                state
                    .pairs
                    .extend(left.iter().zip(right).rev().map(|(&left, &right)| [left, right]));
            }
            Some(left.len().cmp(&right.len()))
        };
        if left.is_int() && right.is_int() {
            return Ok(Some(left.as_int().cmp(&right.as_int())));
        }
        if let Some(shape) = self.jit.memory.shape(left).filter(|_| left.tag() == right.tag()) {
            return Ok(match self.jit.memory.map.layout(left).count.into() {
                0 => by_parts(
                    &self.jit.memory.fields(left, shape),
                    &self.jit.memory.fields(right, shape),
                ),
                count => by_parts(left.words(0, count), right.words(0, count)),
            });
        }
        let ((left, left_parts), (right, right_parts)) = (self.spine(left), self.spine(right));
        let kinds = self.kind_order(left)?.cmp(&self.kind_order(right)?);
        Ok(match (left.tag(), left.as_float().zip(right.as_float())) {
            _ if kinds.is_ne() => Some(kinds),
            (_, Some((left, right))) => left
                .partial_cmp(&right)
                .or(state.test.is_none().then(|| right.is_nan().cmp(&left.is_nan()))),
            (tag::CHAR, _) => Some(left.as_char().cmp(&right.as_char())),
            (tag::STRING, _) => Some(compare_strings(left, right)),
            (tag::ARRAY, _) => by_parts(left.items(), right.items()),
            _ if left == right => by_parts(&left_parts, &right_parts),
            _ if state.test.is_some_and(Comparison::is_equality) => None,
            _ => return Err(Fault::invalid(incomparable::MATCHABLES)),
        })
    }

    /// Where an atom comes among the kinds, and among the constructors if it has one.
    fn kind_order(&self, atom: Word) -> Result<(u8, Option<impl Ord>), Fault> {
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
        Ok((kind, self.jit.memory.shape(atom).map(|shape| self.symbols.rank(shape.ctor))))
    }
}

/// Strings are padded with zeros, so their first eight bytes usually decide.
#[inline]
fn compare_strings(left: Word, right: Word) -> Ordering {
    let start = |string: Word| string.get(1).0.swap_bytes();
    start(left).cmp(&start(right)).then_with(|| match left.length().min(right.length()) {
        0..=8 => left.length().cmp(&right.length()),
        _ => left.bytes().cmp(right.bytes()),
    })
}

fn answer(order: Option<Ordering>, test: Option<Comparison>, reply: Reply) -> Word {
    match (reply, order, test) {
        (Reply::Bool, _, Some(test)) => Word::bool(test.holds(order)),
        (_, Some(order), _) => Word::int(order as i64),
        // Unordered: an answer of which the test says what it says of NaN.
        (_, None, Some(Comparison::Gt | Comparison::Ge)) => Word::int(-1),
        (_, None, _) => Word::int(1),
    }
}
