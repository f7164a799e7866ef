//! The world outside a running program, and the primitives that work on plain numbers and bytes.
//!
//! Each engine converts its own values to [`Plain`] ones and calls [`Host::call`]. What has an effect
//! goes on to a [`System`], which this crate does not implement.

pub mod big;
mod format;
pub mod input;
pub mod message;
pub mod number;
pub mod regex;
pub mod text;
mod time;

use crate::Ctor;
use crate::ppc::{HostCall, IntOp};
use crate::reason::Reason;
use format::Conversion;
use md5::{Digest, Md5};
use regex::Regex;
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// An operand (`Bytes` is a slice) or a result (`Bytes` is a vector) of a host call.
#[derive(Clone, Debug, PartialEq)]
pub enum Plain<Bytes> {
    Unit,
    Int(i64),
    Float(f64),
    Char(u8),
    String(Bytes),
}

/// Why a primitive gave no result.
#[derive(Clone, Debug)]
pub enum Fault {
    /// Raise this built-in exception, with this message if it takes one.
    Raise(Ctor, Option<String>),
    /// End the program with this status. No handler sees it.
    Exit(i32),
}

impl Fault {
    pub const OUT_OF_MEMORY: Fault = Fault::Raise(Ctor::OUT_OF_MEMORY, None);
    pub const STACK_OVERFLOW: Fault = Fault::Raise(Ctor::STACK_OVERFLOW, None);
    pub const DIVISION_BY_ZERO: Fault = Fault::Raise(Ctor::DIVISION_BY_ZERO, None);
    pub const END_OF_FILE: Fault = Fault::Raise(Ctor::END_OF_FILE, None);
    pub const UNDEFINED: Fault = Fault::Raise(Ctor::UNDEFINED, None);

    pub fn invalid(message: &str) -> Fault {
        Fault::Raise(Ctor::INVALID_ARGUMENT, Some(message.to_owned()))
    }

    pub fn out_of_bounds() -> Fault {
        Fault::invalid("index out of bounds")
    }

    fn failure(message: &str) -> Fault {
        Fault::Raise(Ctor::FAILURE, Some(message.to_owned()))
    }
}

/// The text of an I/O error, without Rust's "(os error N)".
pub fn describe(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or_default().to_owned()
}

/// The most items that a string or an array can be asked to have, as in OCaml.
pub const MAX_LENGTH: i64 = (1 << 54) - 1;

/// The range of `length` items from `start`, if it lies within `total`.
pub fn span(start: i64, length: i64, total: usize) -> Option<std::ops::Range<usize>> {
    let fits = start >= 0 && length >= 0 && start + length <= total as i64;
    fits.then(|| start as usize..(start + length) as usize)
}

/// An index or a length from a program. One that is negative, or too large for a 32-bit host, lies past any end.
pub fn to_index(value: i64) -> usize {
    usize::try_from(value).unwrap_or(usize::MAX)
}

pub type Answer = Result<Plain<Vec<u8>>, Fault>;

/// Files, streams and the process.
pub trait System {
    /// `call` is not pure, and `operands` are of the kinds that it takes.
    fn call(&mut self, call: HostCall, operands: &[Plain<&[u8]>]) -> Answer;

    /// A shortcut for [`HostCall::ReadLine`]: if the whole of the next line of `channel` is in memory,
    /// this consumes it and lends it to `take`. Otherwise it does nothing.
    fn lend_line(&mut self, _channel: i64, _take: &mut dyn FnMut(&[u8])) {}

    /// What [`HostCall::Exchange`] sends, and then its answer. Only a loaded module has one.
    fn message(&mut self) -> Option<&mut message::Message> {
        None
    }

    /// Tells when the JIT begins and ends compiling, which a time limit does not count.
    fn set_compiling(&mut self, _is_compiling: bool) {}
}

/// A flag that stops a program once it is set.
#[derive(Clone, Debug)]
pub enum Interrupt {
    /// One that a signal sets.
    Static(&'static AtomicBool),
    Own(Arc<AtomicBool>),
}

impl Interrupt {
    #[inline]
    pub fn flag(&self) -> &AtomicBool {
        match self {
            Interrupt::Static(flag) => flag,
            Interrupt::Own(flag) => flag,
        }
    }

    #[inline]
    pub fn is_set(&self) -> bool {
        self.flag().load(Ordering::Relaxed)
    }
}

pub struct Host<'a> {
    pub system: &'a mut dyn System,
    /// The live data, in bytes, beyond which the program gets `Out_of_memory`.
    pub max_heap: usize,
}

impl Host<'_> {
    pub fn call(&mut self, call: HostCall, operands: &[Plain<&[u8]>]) -> Answer {
        use Plain::{Float, Int, String};
        let conversion = |text: &[u8]| Conversion::parse(text, self.max_heap);
        let half = |whole: i64, index: i64| IntOp::halves(whole)[usize::from(index != 0)];
        Ok(match (call, operands) {
            (HostCall::StringOfInt, [Int(value)]) => String(value.to_string().into()),
            (HostCall::IntOfString, [String(text)]) => {
                Int(number::parse_int(text).ok_or_else(|| Fault::failure("int_of_string"))?)
            }
            (HostCall::HalfOfString, [String(text), Int(index)]) => {
                let whole =
                    number::parse_int64(text).ok_or_else(|| Fault::failure("Int64.of_string"))?;
                Int(half(whole, *index))
            }
            (HostCall::HalfOfBits, [Float(value), Int(index)]) => {
                // The sign and the payload of a NaN depend on the processor, and on what was folded.
                let bits = if value.is_nan() { f64::NAN.to_bits() } else { value.to_bits() };
                Int(half(bits as i64, *index))
            }
            (HostCall::FloatOfHalves, [Int(high), Int(low)]) => {
                Float(f64::from_bits(IntOp::join(*high, *low) as u64))
            }
            (HostCall::StringOfFloat, [Float(value)]) => {
                String(crate::spelling::float_text(*value).into())
            }
            (HostCall::FloatOfString, [String(text)]) => {
                Float(number::parse_float(text).ok_or_else(|| Fault::failure("float_of_string"))?)
            }
            (HostCall::FindLetter, [String(format), Int(start)]) => {
                let rest = format.get(*start as usize..).unwrap_or_default();
                Int(start + Conversion::prefix_length(rest) as i64)
            }
            (HostCall::FormatInt, [String(how), Int(value)]) => {
                String(conversion(how)?.int(*value, if how.contains(&b'l') { 32 } else { 63 }))
            }
            (HostCall::FormatWide, [String(how), Int(high), Int(low)]) => {
                String(conversion(how)?.int(IntOp::join(*high, *low), 64))
            }
            (HostCall::FormatFloat, [String(how), Float(value)]) => {
                String(conversion(how)?.float(*value))
            }
            (HostCall::FormatString, [String(how), String(text)]) => {
                String(conversion(how)?.string(text))
            }
            (HostCall::MultiplyAdd, [Float(x), Float(y), Float(z)]) => Float(x.mul_add(*y, *z)),
            (HostCall::Reason, [String(name), String(pattern), String(value)]) => String(
                Reason::named(name).expect("the library names a reason").text(pattern, value),
            ),
            (HostCall::RegexFits, [String(source), String(text)]) => {
                Int(Regex::of(source)?.matches_whole(text)?.into())
            }
            (HostCall::RegexGroups, [String(source), String(text)]) => {
                String(Regex::of(source)?.groups(text)?.map_or(vec![0], |it| regex::encoded(&it)))
            }
            (HostCall::RegexMatches, [String(source), String(text)]) => {
                String(regex::encoded(&Regex::of(source)?.matches(text)?))
            }
            (HostCall::RegexQuote, [String(text)]) => String(regex::quote(text)),
            (HostCall::Int32OfString, [String(text)]) => Int(number::parse_int32(text)
                .ok_or_else(|| Fault::failure("Int32.of_string"))?
                .into()),
            (HostCall::SingleBits, [Float(value)]) => {
                let single = if value.is_nan() { f32::NAN } else { *value as f32 };
                Int(single.to_bits().cast_signed().into())
            }
            (HostCall::SingleOfBits, [Int(bits)]) => Float(f32::from_bits(*bits as u32).into()),
            (HostCall::Big, [String(name), first, second, third]) => {
                String(big::compute(name, [first, second, third], self.max_heap)?)
            }
            (HostCall::BigOfText, [String(text), Int(base)]) => String(big::parse(text, *base)?),
            (HostCall::BigToText, [value, Int(base)]) => String(big::in_base(value, *base).into()),
            (HostCall::BigToFloat, [value]) => Float(big::to_float(value)),
            (HostCall::TimeOfString, [String(text), Int(part)]) => {
                Int(time::parse(text).unwrap_or([0, -1])[usize::from(*part != 0)])
            }
            (HostCall::FormatTime, [String(how), Int(seconds), Int(nanoseconds), Int(offset)]) => {
                String(time::format(how, [*seconds, *nanoseconds], *offset)?.into())
            }
            (HostCall::DateOfDay, [Int(day)]) => Int(time::date_of_day(*day)?),
            (HostCall::DayOfDate, [Int(year), Int(month), Int(day)]) => {
                Int(time::day_of_date(*year, *month, *day)?)
            }
            (HostCall::Digest, [String(text)]) => String(Md5::digest(text).to_vec()),
            _ => return self.system.call(call, operands),
        })
    }
}
