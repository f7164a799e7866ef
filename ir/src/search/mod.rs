//! Looking ahead in a search, to skip the ways that are bound to fail.
//!
//! `Text` and `Search` are Motif, and do all the matching. They ask here which way to try next. A way may
//! only be skipped if the user cannot tell, so what is read here is whether a pattern is *quiet*: whether
//! it has no view, test or function, and no part that is still delayed. Each answer errs on the side
//! of trying a way, so the two engines agree even where one has evaluated more than the other.

mod concat;
mod probe;

pub use concat::{Cut, next_cut};

use crate::Ctor;
use crate::ppc::Combinator;
use crate::report::{Inspect, Layer, Parts};
use std::borrow::Cow;

/// How many parts of one pattern are looked at. A larger one, or a cyclic one, is not quiet.
const MAX_PARTS: usize = 2000;

/// The name and the arguments of the library function that made a pattern.
type Definition<'a, V> = (Cow<'a, [u8]>, Parts<V>);

fn definition<'a, I: Inspect>(
    values: &'a I,
    sides: &[I::Value],
) -> Option<Definition<'a, I::Value>> {
    let Layer::Data(_, mut parts) = values.layer(sides.first()?) else { return None };
    let Layer::String(name) = values.layer(&parts.remove(0)) else { return None };
    Some((name, parts))
}

fn is_quiet<I: Inspect>(values: &I, pattern: &I::Value, fuel: &mut usize) -> bool {
    let Some(left) = fuel.checked_sub(1) else { return false };
    *fuel = left;
    let mut all = |parts: &[I::Value]| parts.iter().all(|part| is_quiet(values, part, fuel));
    match values.layer(pattern) {
        Layer::Function | Layer::Fail | Layer::Delayed | Layer::Compound(..) | Layer::Array(_) => {
            false
        }
        Layer::Data(_, parts) | Layer::Combined(Combinator::Choice, parts) => all(&parts),
        Layer::Both(left, right) | Layer::Either(left, right) => all(&[left, right]),
        Layer::Combined(Combinator::Defined, sides) => all(&sides[..1]),
        Layer::Combined(combinator, _) => combinator == Combinator::Named,
        _ => true,
    }
}

/// The most items that a list can have for `pattern` to match it, if it is quiet. Else it is -1.
pub fn longest_list<I: Inspect>(values: &I, pattern: &I::Value) -> i64 {
    let most = most_items(values, pattern, &mut { MAX_PARTS });
    most.filter(|_| is_quiet(values, pattern, &mut { MAX_PARTS })).map_or(-1, |most| most as i64)
}

fn most_items<I: Inspect>(values: &I, pattern: &I::Value, fuel: &mut usize) -> Option<usize> {
    *fuel = fuel.checked_sub(1)?;
    let mut most = |part: &I::Value| most_items(values, part, fuel);
    match values.layer(pattern) {
        Layer::Data(Ctor::NIL, _) => Some(0),
        Layer::Data(Ctor::CONS, cell) => Some(1 + most(cell.get(1)?)?),
        Layer::Both(left, right) => most(&left).or_else(|| most(&right)),
        Layer::Either(left, right) => Some(most(&left)?.max(most(&right)?)),
        Layer::Combined(Combinator::Defined, sides) => {
            let (name, arguments) = definition(values, &sides)?;
            match (&*name, &arguments[..]) {
                (b"Search.bag", [items]) => most(items),
                (b"Search.pick", [_, others]) => Some(1 + most(others)?),
                (b"Search.append" | b"Search.subset", [one, other]) => {
                    Some(most(one)? + most(other)?)
                }
                _ => None,
            }
        }
        _ => None,
    }
}
