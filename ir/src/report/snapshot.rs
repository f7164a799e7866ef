//! A copy of the top of a value that belongs to no engine, for comparing two uncaught exceptions.

use super::{Inspect, Layer};
use crate::Ctor;

#[derive(Debug)]
pub struct Snapshot {
    /// `None` where the value is not evaluated, or is exempt from comparison.
    label: Option<String>,
    parts: Vec<Snapshot>,
}

impl Snapshot {
    const DEPTH: usize = 6;
    const WIDTH: usize = 6;

    pub fn of<I: Inspect>(values: &I, value: &I::Value) -> Snapshot {
        Snapshot::down_to(values, value, Snapshot::DEPTH)
    }

    fn down_to<I: Inspect>(values: &I, value: &I::Value, depth: usize) -> Snapshot {
        let (label, parts) = match values.layer(value) {
            Layer::Delayed => return Snapshot { label: None, parts: Vec::new() },
            // The text of a `Type_error` is the engine's own.
            Layer::Data(Ctor::TYPE_ERROR, _) => ("Type_error".to_owned(), Vec::new()),
            Layer::Data(ctor, parts) => (format!("{ctor} {}", parts.len()), parts.into_vec()),
            Layer::Compound(head, parts) => {
                (format!("compound {}", parts.len()), [head].into_iter().chain(parts).collect())
            }
            Layer::Array(items) => (format!("array {}", items.len()), items.into_vec()),
            Layer::String(bytes) => (format!("string {}", bytes.escape_ascii()), Vec::new()),
            _ => (super::Printer::brief(values, value), Vec::new()),
        };
        let parts = parts.iter().take(if depth == 0 { 0 } else { Snapshot::WIDTH });
        let parts = parts.map(|part| Snapshot::down_to(values, part, depth - 1)).collect();
        Snapshot { label: Some(label), parts }
    }

    /// Whether the two are equal wherever both are evaluated: the optimiser may evaluate early.
    pub fn agrees_with(&self, other: &Snapshot) -> bool {
        let parts_agree =
            || self.parts.iter().zip(&other.parts).all(|(own, other)| own.agrees_with(other));
        self.label.is_none()
            || other.label.is_none()
            || (self.label == other.label && parts_agree())
    }
}
