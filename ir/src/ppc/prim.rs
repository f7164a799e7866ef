//! The primitives, and what each asks of its operands.

use super::{Combinator, HostCall, Math, Probe, Raw};
use crate::{Ctor, Field, Name};
use std::cmp::Ordering;

/// It is kept to one word: the runtime passes it on for each service, and a larger one stalls there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Prim {
    Int(IntOp),
    /// Takes the halves of two `int64`s, and gives one.
    Wide(IntOp),
    Float(FloatOp),
    Math(Math),
    FloatOfInt,
    IntOfFloat,
    Test(Comparison),
    Compare,
    /// Physical equality.
    Same,
    CharCode,
    /// The char with the low eight bits of an int.
    CharOfCode,
    StringLength,
    StringGet,
    StringConcat,
    StringSub,
    /// Whether the last string stands in the first at an index, and the least such index from one
    /// on, or -1. Any index will do.
    StringHas,
    StringFind,
    /// A fresh string, which the library fills with the next two before it hands it out.
    StringMake,
    StringSet,
    StringBlit,
    List,
    Array,
    ArrayMake,
    ArrayLength,
    ArrayGet,
    ArraySet,
    /// Makes a record with a mutable field.
    Record(Ctor),
    GetField(Field),
    SetField(Field),
    /// A copy of a record that has this field, with another value there.
    WithField(Field),
    Raise,
    /// Raises the exception that a handler did not want, keeping the place that first raised it.
    Reraise,
    /// Raises this exception with a message.
    RaiseWith(Ctor),
    Force,
    Combine(Combinator),
    /// A new matchable, for a local binder of a quotation.
    Fresh(Name),
    Probe(Probe),
    Raw(Raw),
    Show,
    /// `show`, with a bound on length and depth.
    Preview,
    /// A preview of the parts that are already evaluated.
    Glimpse,
    /// A pattern, as it would be written.
    Source,
    /// As [`crate::search::next_cut`] and [`crate::search::longest_list`], with -1 for none.
    Cut,
    Longest,
    Hash,
    /// Takes a tuple: how many leaves to hash, how many values to visit, a seed and the value.
    HashWith,
    /// As `Printexc.to_string` gives it.
    ExceptionText,
    Host(HostCall),
}

const _: () = assert!(size_of::<Prim>() <= 8);

/// A primitive evaluates its operands left to right, and only then checks their kinds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    /// Left as it is, delayed or not.
    Kept,
    /// Like `Kept`, but a `matching` file evaluates it before the store.
    Stored,
    Any,
    Int,
    Float,
    Char,
    String,
    Array,
}

impl Operand {
    pub fn is_forced(self) -> bool {
        !matches!(self, Operand::Kept | Operand::Stored)
    }
}

impl Prim {
    /// The fixed operands. `List`, `Array` and `Record` take any number and keep them all.
    pub fn operands(self) -> &'static [Operand] {
        use Operand::{Any, Array, Char, Float, Int, Kept, Stored, String};
        match self {
            Prim::Int(_) => &[Int, Int],
            Prim::Wide(_) => &[Int, Int, Int, Int],
            Prim::Float(op) if op.is_unary() => &[Float],
            Prim::Math(math) if math.is_unary() => &[Float],
            Prim::Float(_) | Prim::Math(_) => &[Float, Float],
            Prim::FloatOfInt | Prim::CharOfCode => &[Int],
            Prim::IntOfFloat => &[Float],
            Prim::Test(_) | Prim::Compare | Prim::Same => &[Any, Any],
            Prim::CharCode => &[Char],
            Prim::StringLength | Prim::RaiseWith(_) => &[String],
            Prim::StringGet => &[String, Int],
            Prim::StringConcat => &[String, String],
            Prim::StringSub => &[String, Int, Int],
            Prim::StringMake => &[Int, Char],
            Prim::StringSet => &[String, Int, Char],
            Prim::StringBlit => &[String, Int, String, Int, Int],
            Prim::List | Prim::Array | Prim::Record(_) => &[],
            Prim::ArrayMake => &[Int, Stored],
            Prim::ArrayLength => &[Array],
            Prim::ArrayGet => &[Array, Int],
            Prim::ArraySet => &[Array, Int, Stored],
            Prim::SetField(_) => &[Any, Stored],
            Prim::WithField(_) => &[Any, Kept],
            Prim::GetField(_) | Prim::Raise | Prim::Reraise | Prim::Force => &[Any],
            Prim::Show
            | Prim::Preview
            | Prim::Source
            | Prim::Hash
            | Prim::HashWith
            | Prim::ExceptionText => &[Any],
            Prim::Glimpse | Prim::Longest => &[Kept],
            Prim::Cut => &[Kept, Kept, String, Int, Int, Any],
            Prim::Combine(_) | Prim::Raw(Raw::Word) => &[Kept, Kept],
            Prim::Fresh(_) => &[],
            Prim::Probe(_) => &[Any],
            Prim::Raw(Raw::Uses(_)) => &[Kept],
            Prim::Raw(Raw::MatchPart | Raw::NextWay) => &[Kept, Kept, Kept],
            Prim::Raw(Raw::FirstWay) => &[Kept, Kept, Kept, Kept],
            Prim::StringHas | Prim::StringFind => &[String, Int, String],
            Prim::Host(call) => call.operands(),
        }
    }

    pub fn operand(self, index: usize) -> Operand {
        self.operands().get(index).copied().unwrap_or(Operand::Kept)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum IntOp {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    And,
    Or,
    Xor,
    Lsl,
    Lsr,
    Asr,
}

impl IntOp {
    /// Cuts `value` to 63 bits.
    pub fn wrap(value: i64) -> i64 {
        (value << 1) >> 1
    }

    pub fn divides(self) -> bool {
        matches!(self, IntOp::Div | IntOp::Rem)
    }

    /// The result, or `None` for a division by zero. Shift counts are taken modulo 64.
    pub fn apply(self, left: i64, right: i64) -> Option<i64> {
        let count = (right & 63) as u32;
        Some(IntOp::wrap(match self {
            IntOp::Add => left + right,
            IntOp::Sub => left - right,
            IntOp::Mul => left.wrapping_mul(right),
            IntOp::Div => left.checked_div(right)?,
            IntOp::Rem => left.checked_rem(right)?,
            IntOp::And => left & right,
            IntOp::Or => left | right,
            IntOp::Xor => left ^ right,
            IntOp::Lsl => left << count,
            IntOp::Lsr => (left & i64::MAX) >> count,
            IntOp::Asr => left >> count,
        }))
    }

    /// The same on 64 bits.
    pub fn apply_wide(self, left: i64, right: i64) -> Option<i64> {
        let count = (right & 63) as u32;
        Some(match self {
            IntOp::Div | IntOp::Rem if right == 0 => return None,
            IntOp::Add => left.wrapping_add(right),
            IntOp::Sub => left.wrapping_sub(right),
            IntOp::Mul => left.wrapping_mul(right),
            IntOp::Div => left.wrapping_div(right),
            IntOp::Rem => left.wrapping_rem(right),
            IntOp::And => left & right,
            IntOp::Or => left | right,
            IntOp::Xor => left ^ right,
            IntOp::Lsl => left << count,
            IntOp::Lsr => (left as u64 >> count) as i64,
            IntOp::Asr => left >> count,
        })
    }

    /// The 64 bits that have the low 32 of each of these.
    pub fn join(upper: i64, lower: i64) -> i64 {
        upper << 32 | lower & 0xffff_ffff
    }

    /// The upper half with its sign, and the lower without.
    pub fn halves(whole: i64) -> [i64; 2] {
        [whole >> 32, whole & 0xffff_ffff]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FloatOp {
    Add,
    Sub,
    Mul,
    Div,
    Neg,
    Abs,
    Sqrt,
    Floor,
    Ceil,
}

impl FloatOp {
    pub fn is_unary(self) -> bool {
        !matches!(self, FloatOp::Add | FloatOp::Sub | FloatOp::Mul | FloatOp::Div)
    }

    /// The result. A unary operation ignores `right`.
    pub fn apply(self, left: f64, right: f64) -> f64 {
        match self {
            FloatOp::Add => left + right,
            FloatOp::Sub => left - right,
            FloatOp::Mul => left * right,
            FloatOp::Div => left / right,
            FloatOp::Neg => -left,
            FloatOp::Abs => left.abs(),
            FloatOp::Sqrt => left.sqrt(),
            FloatOp::Floor => left.floor(),
            FloatOp::Ceil => left.ceil(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

impl Comparison {
    pub fn is_equality(self) -> bool {
        matches!(self, Comparison::Eq | Comparison::Ne)
    }

    /// Whether it holds of operands in this order; `None` is the order of anything against NaN.
    pub fn holds(self, order: Option<Ordering>) -> bool {
        match self {
            Comparison::Eq => order == Some(Ordering::Equal),
            Comparison::Ne => order != Some(Ordering::Equal),
            Comparison::Lt => order.is_some_and(Ordering::is_lt),
            Comparison::Le => order.is_some_and(Ordering::is_le),
            Comparison::Gt => order.is_some_and(Ordering::is_gt),
            Comparison::Ge => order.is_some_and(Ordering::is_ge),
        }
    }
}
