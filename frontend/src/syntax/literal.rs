//! The values of number and string literals.

use super::ast::Literal;
use crate::diagnostic::{Diagnostic, Result};
use motif_ir::Place;
use motif_ir::host::number::{parse_float, parse_int, parse_int32, parse_int64};
use motif_ir::ppc::IntOp;

fn is_hexadecimal(text: &str) -> bool {
    text.starts_with("0x") || text.starts_with("0X")
}

/// How much of `text`, which starts with a digit, is one number, well formed or not.
pub fn number_length(text: &str) -> usize {
    let (bytes, exponent) = (text.as_bytes(), if is_hexadecimal(text) { b'p' } else { b'e' });
    let mut seen_dot = false;
    let continues = |&index: &usize| match bytes[index] {
        b'.' => !std::mem::replace(&mut seen_dot, true),
        b'+' | b'-' => bytes[index - 1].to_ascii_lowercase() == exponent,
        byte => byte.is_ascii_alphanumeric() || byte == b'_',
    };
    (0..bytes.len()).take_while(continues).count()
}

pub fn number(text: &str, place: Place) -> Result<Literal<'static>> {
    let malformed = || {
        Diagnostic::error(place, format!("{text} is not a number"))
            .note("put a space between a number and a name")
    };
    if let Some(digits) = text.strip_suffix('L') {
        let too_large = || Diagnostic::error(place, format!("{text} is not an integer of 64 bits"));
        let negated = parse_int64(format!("-{digits}").as_bytes()).ok_or_else(too_large)?;
        return Ok(Literal::Int64(negated.wrapping_neg()));
    }
    if let Some(digits) = text.strip_suffix('l') {
        let too_large = || Diagnostic::error(place, format!("{text} is not an integer of 32 bits"));
        let negated = parse_int32(format!("-{digits}").as_bytes()).ok_or_else(too_large)?;
        return Ok(Literal::Int32(negated.wrapping_neg()));
    }
    if text.strip_suffix('n').is_some_and(|digits| parse_int(digits.as_bytes()).is_some()) {
        return Err(Diagnostic::error(place, "Nativeint is left out of Motif")
            .note("use an int, or an Int64 such as 1L"));
    }
    if text.contains(if is_hexadecimal(text) { ['.', 'p', 'P'] } else { ['.', 'e', 'E'] }) {
        return parse_float(text.as_bytes()).map(Literal::Float).ok_or_else(malformed);
    }
    // Read as a negative number, so that the digits of `min_int` are accepted.
    match parse_int(format!("-{text}").as_bytes()) {
        Some(negated) => Ok(Literal::Int(IntOp::wrap(-negated))),
        None if text.len() < 16 => Err(malformed()),
        None => {
            Err(Diagnostic::error(place, format!("the integer {text} does not fit in 63 bits"))
                .note(
                    "ints run from -4611686018427387904 to 4611686018427387903; a float has a dot",
                ))
        }
    }
}

/// The byte that the escape at the start of `text` stands for, and the escape's length.
pub fn escape(text: &str) -> Option<(u8, usize)> {
    let code = |start: usize, end: usize, radix: u32| {
        let digits = text.get(start..end).filter(|digits| !digits.starts_with('+'))?;
        Some((u8::from_str_radix(digits, radix).ok()?, end))
    };
    match *text.as_bytes().get(1)? {
        b'n' => Some((b'\n', 2)),
        b't' => Some((b'\t', 2)),
        b'r' => Some((b'\r', 2)),
        b'b' => Some((8, 2)),
        byte @ (b'\\' | b'"' | b'\'' | b' ') => Some((byte, 2)),
        b'x' => code(2, 4, 16),
        b'o' => code(2, 5, 8),
        _ => code(1, 4, 10),
    }
}

pub fn bad_escape(place: Place) -> Diagnostic {
    Diagnostic::error(place, "this escape is not valid")
        .note(r#"the escapes are \n \t \r \b \\ \" \' \065 (up to 255) \x41 \o101 and, in a string, \u{20AC}"#)
}

/// The bytes of a string whose contents start at the offset `start`.
pub fn string(contents: &str, start: u32) -> Result<Vec<u8>> {
    let (mut bytes, mut rest) = (Vec::new(), contents);
    while let Some(at) = rest.find('\\') {
        bytes.extend(&rest.as_bytes()[..at]);
        rest = &rest[at..];
        let here = start + (contents.len() - rest.len()) as u32;
        let invalid = || bad_escape(Place::new(here, here + 1));
        rest = if let Some((byte, length)) = escape(rest) {
            bytes.push(byte);
            &rest[length..]
        } else if let Some(next_line) = rest.strip_prefix("\\\n") {
            next_line.trim_start_matches([' ', '\t', '\u{A0}'])
        } else if let Some(braced) = rest.strip_prefix("\\u{") {
            let (digits, after) = braced.split_once('}').ok_or_else(invalid)?;
            let char = u32::from_str_radix(digits, 16)
                .ok()
                .and_then(char::from_u32)
                .ok_or_else(invalid)?;
            bytes.extend(char.encode_utf8(&mut [0; 4]).as_bytes());
            after
        } else if rest
            .as_bytes()
            .get(1..4)
            .is_some_and(|digits| digits.iter().all(u8::is_ascii_digit))
        {
            return Err(invalid());
        } else {
            // As in OCaml, a backslash that starts no escape stands for itself.
            bytes.push(b'\\');
            &rest[1..]
        };
    }
    bytes.extend(rest.as_bytes());
    Ok(bytes)
}
