//! The integers of `Z` that do not fit an int.
//!
//! A `Z.t` is `Z (0, int)` if it fits one, and else `Z (±length, bytes)`. The bytes are a tag for the sign,
//! and the magnitude in words of 64 bits, highest byte first, with every bit inverted if it is negative.
//! So each number has one form, and `compare` puts those in order with no help. A result that fits an
//! int goes to the library as [`SMALL`] and one word.

use super::{Fault, Plain};
use crate::ppc::IntOp;
use dashu_int::fast_div::ConstDivisor;
use dashu_int::ops::{BitTest, Gcd, NthRoot, UnsignedAbs};
use dashu_int::{IBig, Sign, Word};

const POSITIVE: u8 = 0;
const NEGATIVE: u8 = 1;
const SMALL: u8 = 2;
const WORD: usize = size_of::<Word>();

type Operand<'a> = &'a Plain<&'a [u8]>;

fn decode(operand: Operand) -> IBig {
    let Plain::String([tag, bytes @ ..]) = operand else {
        return if let Plain::Int(int) = operand { IBig::from(*int) } else { IBig::ZERO };
    };
    let (sign, mask) =
        if *tag == NEGATIVE { (Sign::Negative, Word::MAX) } else { (Sign::Positive, 0) };
    let words = bytes.as_chunks::<WORD>().0.iter().rev().map(|it| Word::from_be_bytes(*it) ^ mask);
    IBig::from_sign_words(sign, &words.collect::<Vec<Word>>())
}

fn encode(value: &IBig) -> Vec<u8> {
    if let Some(int) = i64::try_from(value).ok().filter(|&int| IntOp::wrap(int) == int) {
        return [&[SMALL], &int.to_be_bytes()[..]].concat();
    }
    let (sign, words) = value.as_sign_words();
    let (tag, mask) = if sign == Sign::Negative { (NEGATIVE, Word::MAX) } else { (POSITIVE, 0) };
    // A host with shorter words pads to the same length.
    let mut bytes = vec![mask as u8; 1 + (words.len() * WORD).next_multiple_of(8)];
    bytes[0] = tag;
    for (slot, word) in bytes[1..].as_chunks_mut::<WORD>().0.iter_mut().rev().zip(words) {
        *slot = (word ^ mask).to_be_bytes();
    }
    bytes
}

/// The library has checked the signs. A result may take at most `room` bytes.
pub fn compute(name: &[u8], operands: [Operand; 3], room: usize) -> Result<Vec<u8>, Fault> {
    let [first, second, third] = operands.map(decode);
    let count = usize::try_from(&second).unwrap_or(usize::MAX);
    let size = first.bit_len();
    let needed = match name {
        b"mul" => size.saturating_add(second.bit_len()),
        b"pow" => size.saturating_mul(count),
        b"shift_left" => size.saturating_add(count),
        _ => 0,
    };
    // The work takes a few copies.
    if needed / 8 > room / 4 {
        return Err(Fault::OUT_OF_MEMORY);
    }
    let divisor = if name == b"powm" { &third } else { &second };
    if matches!(name, b"div" | b"rem" | b"powm" | b"root") && divisor.is_zero() {
        return Err(Fault::DIVISION_BY_ZERO);
    }
    Ok(encode(&match name {
        b"add" => first + second,
        b"sub" => first - second,
        b"mul" => first * second,
        b"div" => first / second,
        b"rem" => first % second,
        b"and" => first & second,
        b"or" => first | second,
        b"xor" => first ^ second,
        b"shift_left" => first << count,
        b"shift_right" => first >> count.min(size + 1),
        b"pow" => first.pow(count),
        b"root" => NthRoot::nth_root(&first.unsigned_abs(), count.min(size + 1)).into(),
        b"gcd" if first.is_zero() && second.is_zero() => first,
        b"gcd" => first.gcd(second).into(),
        b"powm" => {
            let ring = ConstDivisor::new(third.unsigned_abs());
            ring.reduce(first).pow(&second.unsigned_abs()).residue().into()
        }
        b"numbits" => first.unsigned_abs().bit_len().into(),
        b"popcount" => first.unsigned_abs().count_ones().into(),
        b"trailing_zeros" => first.trailing_zeros().unwrap_or_default().into(),
        _ => unreachable!("the library names an operation"),
    }))
}

/// A base of 0 is taken from a prefix such as `0x`.
pub fn parse(text: &[u8], base: i64) -> Result<Vec<u8>, Fault> {
    let invalid = || Fault::invalid("Z.of_substring_base: invalid digit");
    let is_negative = text.starts_with(b"-");
    let text = text.strip_prefix(b"-").unwrap_or(text);
    let (base, digits) = match (base, text.strip_prefix(b"+").unwrap_or(text)) {
        (0, [b'0', b'x' | b'X', rest @ ..]) => (16, rest),
        (0, [b'0', b'o' | b'O', rest @ ..]) => (8, rest),
        (0, [b'0', b'b' | b'B', rest @ ..]) => (2, rest),
        (0, digits) => (10, digits),
        (2..=16, digits) => (base as u32, digits),
        _ => return Err(Fault::invalid("Z.of_substring_base: base must be between 2 and 16")),
    };
    let is_number = digits.first().is_some_and(u8::is_ascii_alphanumeric);
    let digits = str::from_utf8(digits).ok().filter(|_| is_number).ok_or_else(invalid)?;
    let value = IBig::from_str_radix(digits, base).map_err(|_| invalid())?;
    Ok(encode(&if is_negative { -value } else { value }))
}

pub fn in_base(operand: Operand, base: i64) -> String {
    decode(operand).in_radix(base.clamp(2, 36) as u8).to_string()
}

pub fn to_float(operand: Operand) -> f64 {
    decode(operand).to_f64().value()
}

/// The digits of a large number, unless its form has more than `limit` bytes.
pub fn to_text(bytes: &[u8], limit: usize) -> String {
    if bytes.len() > limit { "...".to_owned() } else { in_base(&Plain::String(bytes), 10) }
}
