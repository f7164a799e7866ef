//! Numbers to and from text, as OCaml reads and writes them.

use crate::ppc::IntOp;
use std::num::IntErrorKind;

/// `int_of_string`.
pub fn parse_int(text: &[u8]) -> Option<i64> {
    parse_integer(text, 63).map(IntOp::wrap)
}

/// The end and the value of each start of `text` that is `-?[0-9]+` and fits an int, shortest first.
pub fn decimal_prefixes(text: &[u8]) -> impl Iterator<Item = (usize, i64)> {
    let is_negative = text.first() == Some(&b'-');
    let digits = text.iter().zip(1..).skip(is_negative.into());
    digits.scan(0, move |value: &mut i64, (&byte, end)| {
        let digit = i64::from(char::from(byte).to_digit(10)?);
        *value = value.checked_mul(10)?.checked_add(if is_negative { -digit } else { digit })?;
        (IntOp::wrap(*value) == *value).then_some((end, *value))
    })
}

/// `Int32.of_string`.
pub fn parse_int32(text: &[u8]) -> Option<i32> {
    parse_integer(text, 32).map(|value| value as i32)
}

/// `Int64.of_string`.
pub fn parse_int64(text: &[u8]) -> Option<i64> {
    parse_integer(text, 64)
}

/// Decimal text must fit `bits` signed bits; prefixed text may wrap around.
fn parse_integer(text: &[u8], bits: u32) -> Option<i64> {
    let (negative, text) = split_sign(text);
    let (radix, digits, wraps) = match text {
        [b'0', b'x' | b'X', rest @ ..] => (16, rest, true),
        [b'0', b'o' | b'O', rest @ ..] => (8, rest, true),
        [b'0', b'b' | b'B', rest @ ..] => (2, rest, true),
        [b'0', b'u' | b'U', rest @ ..] => (10, rest, true),
        _ => (10, text, false),
    };
    digits.first().filter(|&&first| first != b'_')?;
    let mut magnitude: u64 = 0;
    for &digit in digits.iter().filter(|&&digit| digit != b'_') {
        let digit = char::from(digit).to_digit(radix)?;
        magnitude = magnitude.checked_mul(radix.into())?.checked_add(digit.into())?;
    }
    let most =
        if wraps { u64::MAX >> (64 - bits) } else { (1 << (bits - 1)) - u64::from(!negative) };
    (magnitude <= most).then(|| if negative { magnitude.wrapping_neg() } else { magnitude } as i64)
}

/// `float_of_string`.
pub fn parse_float(text: &[u8]) -> Option<f64> {
    let text: Vec<u8> =
        text.trim_ascii_start().iter().copied().filter(|&byte| byte != b'_').collect();
    match split_sign(&text) {
        (negative, [b'0', b'x' | b'X', digits @ ..]) => {
            let magnitude = parse_hexadecimal(str::from_utf8(digits).ok()?)?;
            Some(if negative { -magnitude } else { magnitude })
        }
        // C lets a NaN have a name.
        (_, [n, a, last, b'(', name @ .., b')'])
            if [*n, *a, *last].eq_ignore_ascii_case(b"nan") =>
        {
            name.iter().all(u8::is_ascii_alphanumeric).then_some(f64::NAN)
        }
        _ => str::from_utf8(&text).ok()?.parse().ok(),
    }
}

fn split_sign(text: &[u8]) -> (bool, &[u8]) {
    match text {
        [b'-', rest @ ..] => (true, rest),
        [b'+', rest @ ..] => (false, rest),
        _ => (false, text),
    }
}

fn is_decimal(text: &str) -> bool {
    split_sign(text.as_bytes()).1.iter().all(u8::is_ascii_digit)
}

fn parse_hexadecimal(text: &str) -> Option<f64> {
    let (digits, exponent) = text.split_once(['p', 'P']).unwrap_or((text, "0"));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let exponent = match exponent.parse::<i64>().map_err(|error| *error.kind()) {
        Err(IntErrorKind::PosOverflow) if is_decimal(exponent) => i64::MAX,
        Err(IntErrorKind::NegOverflow) if is_decimal(exponent) => i64::MIN,
        parsed => parsed.ok()?,
    };
    let mut exponent = exponent.saturating_sub(4 * fraction.len() as i64);
    let mut mantissa: u64 = 0;
    whole.chars().chain(fraction.chars()).next()?;
    for digit in whole.chars().chain(fraction.chars()) {
        let digit = u64::from(digit.to_digit(16)?);
        if mantissa >> 60 == 0 {
            mantissa = mantissa << 4 | digit;
        } else {
            // A digit past the precision matters only for breaking a tie.
            mantissa |= u64::from(digit != 0);
            exponent = exponent.saturating_add(4);
        }
    }
    // Two factors, since one power of two may not be representable where the product is.
    let exponent = exponent.clamp(-2000, 2000) as i32;
    Some(mantissa as f64 * 2f64.powi(exponent / 2) * 2f64.powi(exponent - exponent / 2))
}

/// `int_of_float`: zero where the machine has no answer.
pub fn truncate(value: f64) -> i64 {
    if value as i64 == i64::MAX { 0 } else { IntOp::wrap(value as i64) }
}
