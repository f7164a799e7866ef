//! Numbers to and from text, as OCaml reads and writes them.

use crate::ppc::IntOp;
use std::num::IntErrorKind;

/// `int_of_string`.
pub fn parse_int(text: &[u8]) -> Option<i64> {
    parse_integer(text, 63).map(IntOp::wrap)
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

/// `string_of_float`.
pub fn float_text(value: f64) -> String {
    let text = format_float(b'g', 12, value);
    if text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'-') { text + "." } else { text }
}

/// C's `%f`, `%e` or `%g`. Every NaN is `nan`: its sign depends on how it was computed.
pub fn format_float(letter: u8, precision: usize, value: f64) -> String {
    /// No float has more digits than this, and Rust's formatter takes only so many.
    const MAX_PRECISION: usize = 2000;
    let precision = precision.min(MAX_PRECISION);
    match letter {
        _ if value.is_nan() => "nan".to_owned(),
        _ if value.is_infinite() => value.to_string(),
        b'f' => format!("{value:.precision$}"),
        b'e' => {
            let (digits, exponent) = scientific(value, precision);
            format!("{digits}e{exponent:+03}")
        }
        _ => {
            let significant = precision.max(1);
            let (digits, exponent) = scientific(value, significant - 1);
            if exponent < -4 || exponent >= significant as i32 {
                format!("{}e{exponent:+03}", without_trailing_zeros(&digits))
            } else {
                let decimals = (significant as i32 - 1 - exponent) as usize;
                without_trailing_zeros(&format!("{value:.decimals$}")).to_owned()
            }
        }
    }
}

/// OCaml's `%h`, with this many digits after the point or else as many as it takes.
pub fn format_hexadecimal(precision: Option<usize>, value: f64) -> String {
    const DIGITS: usize = 13;
    const MAX_PRECISION: usize = 2000;
    let sign = if value < 0.0 || value.to_bits() == 1 << 63 { "-" } else { "" };
    if !value.is_finite() {
        return format!("{sign}{}", if value.is_nan() { "nan" } else { "infinity" });
    }
    let biased = (value.to_bits() >> 52 & 0x7ff) as i32;
    let fraction = value.to_bits() & ((1 << 52) - 1);
    let exponent = if value == 0.0 { 0 } else { biased.max(1) - 1023 };
    let mut mantissa = u64::from(biased > 0) << 52 | fraction;
    if let Some(kept) = precision.filter(|&kept| kept < DIGITS) {
        // To the nearest, and from a tie to the even one.
        let unit = 1 << (4 * (DIGITS - kept));
        mantissa = (mantissa + unit / 2 - u64::from(mantissa & unit == 0)) / unit * unit;
    }
    let digits = format!("{mantissa:014x}");
    let (whole, fraction) = (&digits[..1], digits[1..].trim_end_matches('0'));
    let width = precision.unwrap_or(0).min(MAX_PRECISION);
    let point = if fraction.is_empty() && width == 0 { "" } else { "." };
    format!("{sign}0x{whole}{point}{fraction:0<width$}p{exponent:+}")
}

fn scientific(value: f64, decimals: usize) -> (String, i32) {
    let text = format!("{value:.decimals$e}");
    let (digits, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    (digits.to_owned(), exponent.parse().unwrap_or(0))
}

fn without_trailing_zeros(digits: &str) -> &str {
    if digits.contains('.') { digits.trim_end_matches('0').trim_end_matches('.') } else { digits }
}
