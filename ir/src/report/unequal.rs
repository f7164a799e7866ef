//! What to say of a failed `a = b`: both values, and where they first differ.

use super::{Inspect, Layer, Parts, Printer};
use crate::spelling::quote;
use crate::{Ctor, Form, Symbols};

/// How many pairs of parts are compared before the search gives up, as the values may be cyclic.
const MAX_PAIRS: usize = 10_000_000;
/// How many steps of a long way to the difference are shown, at each end.
const SHOWN_STEPS: usize = 4;
/// How many bytes of a long string are shown, on each side of the difference.
const CONTEXT: usize = 20;

/// A step from a value to one of its parts.
#[derive(Clone, Copy)]
enum Step {
    /// Of a list or an array.
    Item(usize),
    /// The rest of a list, from this item on.
    Rest(usize),
    Part(Ctor, usize),
}

pub fn unequal<I: Inspect>(values: &I, left: &I::Value, right: &I::Value) -> Vec<String> {
    let mut lines = vec![
        format!("left:  {}", Printer::brief(values, left)),
        format!("right: {}", Printer::brief(values, right)),
    ];
    let Some((path, left, right)) = first_difference(values, left, right) else { return lines };
    let mut steps: Vec<String> = path.iter().map(|&it| describe(values.symbols(), it)).collect();
    if let Some(hidden @ 2..) = steps.len().checked_sub(2 * SHOWN_STEPS) {
        steps.splice(SHOWN_STEPS..SHOWN_STEPS + hidden, [format!("{hidden} more levels")]);
    }
    let [left, right] = match (values.layer(&left), values.layer(&right)) {
        (Layer::String(left), Layer::String(right)) if left.len().max(right.len()) > CONTEXT => {
            let at = left.iter().zip(&*right).take_while(|(one, other)| one == other).count();
            steps.push(format!("byte {at}"));
            [excerpt(&left, at), excerpt(&right, at)]
        }
        (Layer::Array(left), Layer::Array(right)) => {
            steps.push("the length".to_owned());
            [left.len().to_string(), right.len().to_string()]
        }
        _ => [Printer::brief(values, &left), Printer::brief(values, &right)],
    };
    if !steps.is_empty() {
        lines.push(format!("they first differ at {}: {left} and {right}", steps.join(", ")));
    }
    lines
}

fn first_difference<I: Inspect>(
    values: &I,
    left: &I::Value,
    right: &I::Value,
) -> Option<(Vec<Step>, I::Value, I::Value)> {
    let mut path: Vec<Step> = Vec::new();
    let mut pending = vec![(0, None::<Step>, left.clone(), right.clone())];
    for _ in 0..MAX_PAIRS {
        let (depth, step, left, right) = pending.pop()?;
        path.truncate(depth);
        path.extend(step);
        let (ctor, lefts, rights): (Option<Ctor>, Parts<_>, Parts<_>) =
            match (values.layer(&left), values.layer(&right)) {
                (Layer::Data(one, lefts), Layer::Data(other, rights))
                    if one == other && lefts.len() == rights.len() && !one.is_number() =>
                {
                    (Some(one), lefts, rights)
                }
                (Layer::Array(lefts), Layer::Array(rights)) if lefts.len() == rights.len() => {
                    (None, lefts, rights)
                }
                (Layer::Delayed, _) | (_, Layer::Delayed) => return None,
                (Layer::Int(one), Layer::Int(other)) if one == other => continue,
                (Layer::Float(one), Layer::Float(other)) if one == other => continue,
                (Layer::String(one), Layer::String(other)) if one == other => continue,
                (Layer::Float(_) | Layer::String(_) | Layer::Array(_), _) => {
                    return Some((path, left, right));
                }
                _ if Printer::brief(values, &left) == Printer::brief(values, &right) => continue,
                _ => return Some((path, left, right)),
            };
        let is_list = ctor == Some(Ctor::CONS) && lefts.len() == 2;
        let (depth, first) = match step {
            Some(Step::Rest(index)) if is_list => (depth, index),
            _ => (path.len(), 0),
        };
        for (index, (left, right)) in lefts.into_iter().zip(rights).enumerate().rev() {
            let step = match ctor {
                None => Step::Item(index),
                Some(_) if is_list => [Step::Item(first), Step::Rest(first + 1)][index],
                Some(ctor) => Step::Part(ctor, index),
            };
            pending.push((depth, Some(step), left, right));
        }
    }
    None
}

fn describe(symbols: &Symbols, step: Step) -> String {
    let (constructor, index) = match step {
        Step::Item(index) => return format!("index {index}"),
        Step::Rest(index) => return format!("the items from index {index}"),
        Step::Part(ctor, index) => (&symbols[ctor], index),
    };
    match &constructor.form {
        Form::Record(fields) if let Some(it) = fields.get(index) => {
            format!("field {}", symbols.field_name(it.field))
        }
        Form::Tuple => format!("component {}", index + 1),
        _ if constructor.arity == 1 => format!("the argument of {}", constructor.name),
        _ => format!("argument {} of {}", index + 1, constructor.name),
    }
}

/// The part of `text` around the byte at `at`.
fn excerpt(text: &[u8], at: usize) -> String {
    let (start, end) = (at.saturating_sub(CONTEXT), text.len().min(at + CONTEXT));
    let mut quoted = Vec::new();
    quote(&text[start..end], b'"', &mut quoted);
    let [before, after] =
        [start > 0, end < text.len()].map(|is_cut| if is_cut { "..." } else { "" });
    format!("{before}{}{after}", String::from_utf8_lossy(&quoted))
}
