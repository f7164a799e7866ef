//! The type of a string that stands where a format is wanted.

use super::Checker;
use super::store::{ANY, Ty};
use crate::Diagnostic;
use crate::tree::TypeId;
use motif_ir::Place;

enum Conversion {
    Value(TypeId),
    /// `%a`.
    PrinterAndValue,
    /// `%t`.
    Printer,
    /// `%r`, and whether what it reads is kept.
    Reader(bool),
}

impl Checker<'_, '_> {
    /// It is a `(arguments -> result, channel, printed, readers -> last, last, result) format6`.
    pub(super) fn format(&mut self, text: &[u8], place: Place) -> Ty {
        let conversions = match conversions(text) {
            Ok(conversions) => conversions,
            Err(message) => {
                self.damage += 1;
                self.warn(
                    Diagnostic::about_types(place, message).note("`%%` stands for a percent sign"),
                );
                return ANY;
            }
        };
        let [channel, printed, last, result] = [(); 4].map(|()| self.store.variable());
        let (mut arguments, mut readers) = (result, last);
        for conversion in conversions.into_iter().rev() {
            self.store.earn();
            let own = self.store.variable();
            let taken = match conversion {
                Conversion::Value(id) => vec![self.plain(id)],

                Conversion::Printer => vec![self.store.arrow(channel, printed)],
                Conversion::PrinterAndValue => {
                    let of_value = self.store.arrow(own, printed);
                    vec![self.store.arrow(channel, of_value), own]
                }
                Conversion::Reader(is_kept) => {
                    let reader = self.store.arrow(channel, own);
                    readers = self.store.arrow(reader, readers);
                    is_kept.then_some(own).into_iter().collect()
                }
            };
            arguments = taken.into_iter().rfold(arguments, |rest, ty| self.store.arrow(ty, rest));
        }
        self.store.named(TypeId::FORMAT, &[arguments, channel, printed, readers, last, result])
    }
}

fn conversions(mut text: &[u8]) -> Result<Vec<Conversion>, String> {
    let mut found = Vec::new();
    while let Some(start) = text.iter().position(|&byte| byte == b'%') {
        let (flags, rest) = text[start + 1..].split_at(
            text[start + 1..].iter().take_while(|it| b"-+ #_.*0123456789".contains(it)).count(),
        );
        let is_kept = !flags.contains(&b'_');
        found.extend(
            flags
                .iter()
                .filter(|&&it| it == b'*' && is_kept)
                .map(|_| Conversion::Value(TypeId::INT)),
        );
        let (conversion, length) = match rest {
            [] => return Err("this format ends in the middle of a conversion".to_owned()),
            [b'L', b'd' | b'i' | b'u' | b'x' | b'X' | b'o', ..] => {
                (Some(Conversion::Value(TypeId::INT64)), 2)
            }
            [b'l', b'd' | b'i' | b'u' | b'x' | b'X' | b'o', ..] => {
                (Some(Conversion::Value(TypeId::INT32)), 2)
            }
            [b'n', b'd' | b'i' | b'u' | b'x' | b'X' | b'o', ..] => {
                return Err(
                    "this conversion is for a nativeint, which is left out of Motif".to_owned()
                );
            }
            [b'[', set @ ..] => {
                let first = if set.starts_with(b"^") { 2 } else { 1 };
                let end = set
                    .iter()
                    .skip(first)
                    .position(|&byte| byte == b']')
                    .ok_or("this format has a `%[` with no `]`")?;
                (Some(Conversion::Value(TypeId::STRING)), first + end + 2)
            }
            [b'!' | b'%' | b'@' | b',', ..] => (None, 1),
            [b'r', ..] => (Some(Conversion::Reader(is_kept)), 1),
            [letter, ..] => (Some(conversion_of(*letter)?), 1),
        };
        found.extend(conversion.filter(|it| is_kept || matches!(it, Conversion::Reader(_))));
        text = &rest[length..];
    }
    Ok(found)
}

fn conversion_of(letter: u8) -> Result<Conversion, String> {
    Ok(Conversion::Value(match letter {
        b'd' | b'i' | b'u' | b'x' | b'X' | b'o' | b'n' | b'l' | b'N' | b'L' => TypeId::INT,
        b'f' | b'F' | b'e' | b'E' | b'g' | b'G' | b'h' | b'H' => TypeId::FLOAT,
        b's' | b'S' => TypeId::STRING,
        b'c' | b'C' => TypeId::CHAR,
        b'b' | b'B' => TypeId::BOOL,
        b'a' => return Ok(Conversion::PrinterAndValue),
        b't' => return Ok(Conversion::Printer),
        _ => return Err(format!("a format has no conversion `%{}`", letter.escape_ascii())),
    }))
}
