//! `=`, `<` and `compare`: a walk over two values, depth first, that forces as it goes.

use super::value::{Object, Value};
use super::{Frame, Machine, Step};
use crate::Place;
use crate::host::Fault;
use crate::ppc::Comparison;
use crate::report::incomparable;
use std::cmp::Ordering;

pub struct Comparing<'p> {
    /// `None` for `compare`, under which NaN is the least float, and each value is equal to itself.
    pub test: Option<Comparison>,
    pub pairs: Vec<(Value<'p>, Value<'p>)>,
    pub place: Place,
}

impl<'p> Machine<'p, '_, '_> {
    pub(super) fn compare(&mut self, mut state: Box<Comparing<'p>>) -> Step<'p> {
        let mut order = Some(Ordering::Equal);
        while order == Some(Ordering::Equal) && self.coverage.step() {
            let Some((left, right)) = state.pairs.pop() else { break };
            if state.test.is_none() && self.are_identical(&left, &right) {
                continue;
            }
            let (Some(evaluated_left), Some(evaluated_right)) =
                (left.evaluated(), right.evaluated())
            else {
                let delayed = if left.evaluated().is_none() { left.clone() } else { right.clone() };
                let place = state.place;
                state.pairs.push((left, right));
                self.push(Frame::Compare(state));
                return self.force(delayed, place);
            };
            order = match self.compare_layer(&mut state, &evaluated_left, &evaluated_right) {
                Ok(order) => order,
                Err(message) => {
                    if state.test.is_none() {
                        self.coverage.note_unspecified();
                    }
                    return self.fault(Fault::invalid(message), state.place);
                }
            };
            if state.pairs.len() * size_of::<(Value, Value)>() > self.host.max_heap {
                return self.fault(Fault::OUT_OF_MEMORY, state.place);
            }
        }
        Step::Return(match state.test {
            Some(test) => Value::bool(test.holds(order)),
            None => Value::Int(order.map_or(0, |order| order as i64)),
        })
    }

    fn are_identical(&mut self, left: &Value<'p>, right: &Value<'p>) -> bool {
        let [left, right] = [left, right].map(|it| it.evaluated().unwrap_or_else(|| it.clone()));
        let is_copyable = !matches!(
            left.object(),
            None | Some(Object::Array(_) | Object::Record(..) | Object::String(_))
        );
        if is_copyable && left.is(&right) {
            self.coverage.note_unspecified();
        }
        left.is(&right)
    }

    /// Orders two values by head, then by number of parts; if those tie, leaves the parts to compare.
    fn compare_layer(
        &self,
        state: &mut Comparing<'p>,
        left: &Value<'p>,
        right: &Value<'p>,
    ) -> Result<Option<Ordering>, &'static str> {
        let ((left, mut left_parts), (right, mut right_parts)) = (left.spine(), right.spine());
        let kinds = self.kind_order(left)?.cmp(&self.kind_order(right)?);
        let heads = match (left, right, left.object(), right.object()) {
            _ if kinds.is_ne() => Some(kinds),
            (Value::Int(left), Value::Int(right), ..) => Some(left.cmp(right)),
            (Value::Char(left), Value::Char(right), ..) => Some(left.cmp(right)),
            (Value::Float(left), Value::Float(right), ..) => left
                .partial_cmp(right)
                .or(state.test.is_none().then(|| right.is_nan().cmp(&left.is_nan()))),
            (.., Some(Object::String(left)), Some(Object::String(right))) => Some(left.cmp(right)),
            (
                ..,
                Some(Object::Array(left) | Object::Record(_, left)),
                Some(Object::Array(right) | Object::Record(_, right)),
            ) => {
                (left_parts, right_parts) = (left.borrow()[..].into(), right.borrow()[..].into());
                Some(Ordering::Equal)
            }
            _ if left.is(right) => Some(Ordering::Equal),
            _ if state.test.is_some_and(Comparison::is_equality) => None,
            _ => return Err(incomparable::MATCHABLES),
        };
        let order = heads.map(|heads| heads.then(left_parts.len().cmp(&right_parts.len())));
        state.pairs.extend(left_parts.into_iter().zip(right_parts).rev());
        Ok(order)
    }

    /// Where an atom comes among the kinds, and among the constructors if it has one.
    fn kind_order(&self, atom: &Value<'p>) -> Result<(u8, Option<impl Ord>), &'static str> {
        Ok(match (atom, atom.object()) {
            (Value::Int(_), _) => (0, None),
            (Value::Float(_), _) => (1, None),
            (Value::Char(_), _) => (2, None),
            (_, Some(Object::String(_))) => (3, None),
            (_, Some(Object::Array(_))) => (4, None),
            (Value::Wildcard, _) => (5, None),
            (_, Some(Object::Matchable(..))) => (6, None),
            (Value::Constructor(ctor), _) | (_, Some(Object::Record(ctor, _))) => {
                (7, Some(self.values.symbols.rank(*ctor)))
            }
            (_, Some(Object::Combined(..))) => {
                return Err(incomparable::PATTERN);
            }
            _ => return Err(incomparable::FUNCTION),
        })
    }
}
