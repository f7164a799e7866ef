//! Turning values into text: `show`, error messages, and how a run ended.
//!
//! The engines represent values differently. Each implements [`Inspect`], and this module sees
//! values only through that.

mod calls;
mod exception;
mod hash;
mod replay;
mod show;
mod snapshot;
mod unequal;

pub use calls::Calls;
pub use exception::exception_text;
pub use hash::{Leaf, hash, hash_leaves, hash_with};
pub use replay::{Note, explain};
pub use show::Printer;
pub use snapshot::Snapshot;

use crate::host::Fault;
use crate::ppc::{Combinator, Operand};
use crate::symbols::Kinds;
use crate::{Ctor, Field, Name, Place, Symbols};
use smallvec::SmallVec;
use std::borrow::Cow;

pub type Parts<V> = SmallVec<[V; 4]>;

/// The outermost layer of a value.
#[derive(Clone, Debug)]
#[repr(u64)] // A narrower tag makes each move unaligned, which stalls the processor.
pub enum Layer<'a, V> {
    Int(i64),
    Float(f64),
    Char(u8),
    String(Cow<'a, [u8]>),
    /// A constructor with any number of arguments, or a mutable record with its fields.
    Data(Ctor, Parts<V>),
    /// Any other head, with at least one argument.
    Compound(V, Parts<V>),
    Array(Parts<V>),
    Function,
    Fail,
    Wildcard,
    Matchable(Name),
    Both(V, V),
    Either(V, V),
    /// Any other [`Combinator`], with its two sides if they are known.
    Combined(Combinator, Parts<V>),
    /// A delayed value that has not been evaluated.
    Delayed,
}

pub trait Inspect {
    type Value: Clone;

    /// Looks through evaluated delays, and evaluates nothing.
    fn layer(&self, value: &Self::Value) -> Layer<'_, Self::Value>;

    fn symbols(&self) -> &Symbols;
}

/// How a run ended.
#[derive(Debug)]
pub enum Ending {
    Finished,
    Exited(i32),
    Raised(Box<Uncaught>),
    Interrupted,
}

impl Ending {
    /// Whether an item is run after those that came to this.
    pub fn goes_on_to(&self, is_final: bool) -> bool {
        matches!((self, is_final), (Ending::Finished, _) | (Ending::Raised(_), true))
    }

    /// What the run has come to after one more item. The first exception is the one to report.
    pub fn then(self, next: Option<Ending>) -> Ending {
        match (self, next) {
            (own, None) | (own @ Ending::Raised(_), Some(Ending::Raised(_))) => own,
            (_, Some(next)) => next,
        }
    }
}

#[derive(Debug)]
pub struct Uncaught {
    pub text: String,
    pub constructor: Option<Ctor>,
    pub snapshot: Snapshot,
    pub place: Place,
    /// The calls that were waiting, innermost first, each with how many times.
    pub callers: Vec<(Place, usize)>,
    pub notes: Vec<Note>,
}

impl Uncaught {
    pub fn new<I: Inspect>(
        values: &I,
        exception: &I::Value,
        calls: Calls,
        notes: Vec<Note>,
    ) -> Box<Uncaught> {
        let constructor =
            if let Layer::Data(ctor, _) = values.layer(exception) { Some(ctor) } else { None };
        let module = constructor
            .and_then(|ctor| Some(format!("{}.", values.symbols()[ctor].module.as_ref()?)));
        let text = module.unwrap_or_default() + &Printer::brief(values, exception);
        let mut place = Place::NONE;
        let mut callers = calls.without_matches(&values.symbols().matches);
        if let Some((first, count)) = callers.first_mut() {
            (place, *count) = (*first, *count - 1);
        }
        callers.retain(|(_, count)| *count > 0);
        Box::new(Uncaught {
            text,
            constructor,
            snapshot: Snapshot::of(values, exception),
            place,
            callers,
            notes,
        })
    }
}

/// The number that the two parts of an int64 make.
fn int64<I: Inspect>(values: &I, parts: &[I::Value]) -> Option<i64> {
    let [high, low] = parts else { return None };
    match (values.layer(high), values.layer(low)) {
        (Layer::Int(high), Layer::Int(low)) => Some(high << 32 | low),
        _ => None,
    }
}

/// What an operation wanted, when it got a value of the wrong kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Wanted {
    Operand(Operand),
    Bool,
    Applicable,
    Exception,
    Field(Field),
    MutableField(Field),
}

impl Wanted {
    /// The kinds that pass a check for it.
    pub fn kinds(self) -> Kinds {
        match self {
            Wanted::Operand(Operand::Int) => Kinds::INT,
            Wanted::Operand(Operand::Float) => Kinds::FLOAT,
            Wanted::Operand(Operand::Char) => Kinds::CHAR,
            Wanted::Operand(Operand::String) => Kinds::STRING,
            Wanted::Operand(Operand::Array) => Kinds::ARRAY,
            Wanted::Bool => Kinds::BOOL,
            _ => Kinds::ANY,
        }
    }
}

pub fn type_error<I: Inspect>(values: &I, wanted: Wanted, found: &I::Value) -> Fault {
    let symbols = values.symbols();
    let wanted = match wanted {
        Wanted::Operand(Operand::Int) => "an int".to_owned(),
        Wanted::Operand(Operand::Array) => "an array".to_owned(),
        Wanted::Operand(kind) => format!("a {kind:?}").to_lowercase(),
        Wanted::Bool => "a bool".to_owned(),
        Wanted::Applicable => "a function or a constructor to apply".to_owned(),
        Wanted::Exception => "an exception".to_owned(),
        Wanted::Field(Field::CONTENTS) | Wanted::MutableField(Field::CONTENTS) => {
            "a ref".to_owned()
        }
        Wanted::Field(Field::BYTES) => "bytes".to_owned(),
        Wanted::Field(field) => format!("a record with the field {}", symbols.field_name(field)),
        Wanted::MutableField(field) => {
            format!("a record with the mutable field {}", symbols.field_name(field))
        }
    };
    let message = match values.layer(found) {
        Layer::Matchable(name) => format!(
            "a pattern function tried to compute with the binder ?{}, which has no value \
             until the match succeeds: expected {wanted}",
            symbols.text(name)
        ),
        _ => format!("expected {wanted}, found {}", Printer::brief(values, found)),
    };
    Fault::Raise(Ctor::TYPE_ERROR, Some(message))
}

/// A test has read a binder that is not of its own match, and has no value.
pub fn unreadable_binder(name: &str, has_ended: bool) -> Fault {
    let problem = if has_ended {
        ", whose match has ended"
    } else {
        " of another match, which has not bound it yet"
    };
    Fault::Raise(Ctor::TYPE_ERROR, Some(format!("a test reads the binder ?{name}{problem}")))
}

/// The messages with which `=` and `compare` refuse a value.
pub mod incomparable {
    pub const FUNCTION: &str = "compare: functional value";
    pub const PATTERN: &str = "compare: pattern";
    pub const MATCHABLES: &str = "compare: two different matchables";
}

/// What one pass of `show` over a value has met. Evaluating a part may store a new delay in a mutable
/// part that has been passed, and then it takes another pass.
#[derive(Default)]
pub struct Pass {
    has_mutable: bool,
    is_stale: bool,
}

impl Pass {
    pub fn note<V>(&mut self, layer: &Layer<V>, symbols: &Symbols) {
        match layer {
            Layer::Array(_) => self.has_mutable = true,
            Layer::Data(ctor, _) => self.has_mutable |= symbols[*ctor].is_mutable(),
            Layer::Delayed => self.is_stale |= self.has_mutable,
            _ => {}
        }
    }

    /// Ends the pass, and tells whether another is needed.
    pub fn needs_another(&mut self) -> bool {
        std::mem::take(self).is_stale
    }
}
