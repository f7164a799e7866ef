//! One conversion of `Printf`, such as `%-8.2f`.
//!
//! This is not in the library, since nearly every program would then wait for it to be compiled.

use super::{Fault, MAX_LENGTH};
use crate::spelling;
use std::iter::repeat_n;

pub struct Conversion {
    pads_right: bool,
    pads_with_zeros: bool,
    /// What stands before a number that is not negative.
    plus: &'static str,
    is_alternate: bool,
    width: usize,
    precision: Option<usize>,
    /// The last one, so `x` for `%Lx`.
    letter: u8,
}

impl Conversion {
    /// The length of the flags, the width and the precision at the start of `text`.
    pub fn prefix_length(text: &[u8]) -> usize {
        text.len() - Conversion::read_prefix(text).1.len()
    }

    /// `text` is all of it after the `%`. What it gives may take at most `room` bytes of padding.
    pub fn parse(text: &[u8], room: usize) -> Result<Conversion, Fault> {
        let (conversion, letters) = Conversion::read_prefix(text);
        let letter = letters.last().copied().unwrap_or(b'd');
        let zeros = conversion.precision.filter(|_| b"diuxXo".contains(&letter));
        match conversion.width.max(zeros.unwrap_or(0)) {
            length if length as u64 > MAX_LENGTH as u64 => Err(Fault::invalid("Bytes.create")),
            length if length > room => Err(Fault::OUT_OF_MEMORY),
            _ => Ok(Conversion { letter, ..conversion }),
        }
    }

    fn read_prefix(text: &[u8]) -> (Conversion, &[u8]) {
        let (flags, rest) =
            split_while(text, |byte| matches!(byte, b'-' | b'0' | b'+' | b' ' | b'#'));
        let (width, rest) = read_number(rest);
        let precision = rest.strip_prefix(b".").map(read_number);
        let plus = ["+", " "].into_iter().find(|sign| flags.contains(&sign.as_bytes()[0]));
        let conversion = Conversion {
            pads_right: flags.contains(&b'-'),
            pads_with_zeros: flags.contains(&b'0'),
            plus: plus.unwrap_or(""),
            is_alternate: flags.contains(&b'#'),
            width,
            precision: precision.map(|(digits, _)| digits),
            letter: 0,
        };
        (conversion, precision.map_or(rest, |(_, rest)| rest))
    }

    /// `value` has this many bits, which matters where it is taken to have no sign.
    pub fn int(&self, value: i64, bits: u32) -> Vec<u8> {
        let unsigned = value as u64 & u64::MAX >> (u64::BITS - bits);
        let mark = |text: &'static str| if self.is_alternate && value != 0 { text } else { "" };
        let (sign, digits) = match self.letter {
            b'x' => (mark("0x"), format!("{unsigned:x}")),
            b'X' => (mark("0X"), format!("{unsigned:X}")),
            b'o' => ("", format!("{}{unsigned:o}", mark("0"))),
            b'u' => ("", self.decimal(unsigned)),
            _ => (if value < 0 { "-" } else { self.plus }, self.decimal(value.unsigned_abs())),
        };
        let least = self.precision.unwrap_or_else(|| self.zero_padded_width(sign));
        self.number(sign, &digits, least)
    }

    fn decimal(&self, value: u64) -> String {
        let mut digits = value.to_string();
        if self.is_alternate && self.plus.is_empty() {
            for at in (1..digits.len().saturating_sub(2)).rev().step_by(3) {
                digits.insert(at, '_');
            }
        }
        digits
    }

    pub fn float(&self, value: f64) -> Vec<u8> {
        let is_named = self.letter == b'F' && !value.is_finite();
        let hexadecimal = || spelling::format_hexadecimal(self.precision, value);
        let decimal = |letter: u8, default: usize| {
            spelling::format_float(letter, self.precision.unwrap_or(default), value)
        };
        let text = match self.letter {
            _ if is_named && value.is_nan() => "nan".to_owned(),
            _ if is_named => if value > 0.0 { "infinity" } else { "neg_infinity" }.to_owned(),
            b'F' if !self.is_alternate => {
                let text = decimal(b'g', 12);
                if text.contains(['.', 'e']) { text } else { text + "." }
            }
            b'F' | b'h' => hexadecimal(),
            b'H' => hexadecimal().to_ascii_uppercase(),
            b'E' | b'G' => decimal(self.letter.to_ascii_lowercase(), 6).to_ascii_uppercase(),
            letter => decimal(letter, 6),
        };
        let (sign, digits) = match text.as_bytes() {
            [b'-', ..] => text.split_at(1),
            [_, b'x' | b'X', ..] if self.plus.is_empty() => text.split_at(2),
            _ => (if is_named { "" } else { self.plus }, &*text),
        };
        self.number(sign, digits, self.zero_padded_width(sign))
    }

    /// `%S` writes it as a literal.
    pub fn string(&self, text: &[u8]) -> Vec<u8> {
        if self.letter != b'S' {
            return self.padded(text.to_vec());
        }
        let mut literal = vec![b'"'];
        for &byte in text {
            crate::spelling::escape(byte, b'"', &mut literal);
        }
        literal.push(b'"');
        self.padded(literal)
    }

    fn zero_padded_width(&self, sign: &str) -> usize {
        let has_zeros = self.pads_with_zeros && !self.pads_right;
        if has_zeros { self.width.saturating_sub(sign.len()) } else { 0 }
    }

    /// Zeros go between the sign and the digits, until there are `least` of those.
    fn number(&self, sign: &str, digits: &str, least: usize) -> Vec<u8> {
        let zeros = repeat_n(b'0', least.saturating_sub(digits.len()));
        self.padded(sign.bytes().chain(zeros).chain(digits.bytes()).collect())
    }

    fn padded(&self, mut text: Vec<u8>) -> Vec<u8> {
        if let missing @ 1.. = self.width.saturating_sub(text.len()) {
            text.resize(self.width, b' ');
            text.rotate_right(if self.pads_right { 0 } else { missing });
        }
        text
    }
}

fn split_while(text: &[u8], holds: impl Fn(&u8) -> bool) -> (&[u8], &[u8]) {
    text.split_at(text.iter().take_while(|byte| holds(byte)).count())
}

fn read_number(text: &[u8]) -> (usize, &[u8]) {
    let (digits, rest) = split_while(text, u8::is_ascii_digit);
    let extend = |number: usize, digit: &u8| {
        number.saturating_mul(10).saturating_add(usize::from(digit - b'0'))
    };
    (digits.iter().fold(0, extend), rest)
}
