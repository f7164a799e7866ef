//! The Rust functions on strings that generated code calls directly, with no trip through the runtime.
//!
//! # Safety
//! Each operand must be a live string, unless it is a number or a char. The memory from `limit` up to
//! `top` must be the free part of the nursery.
#![expect(unsafe_op_in_unsafe_fn, reason = "one requirement, stated above, covers the file")]

use crate::native::value::{Word, string_words, tag};
use motif_ir::host::{span, text};

const MAX_LENGTH: usize = 256;
/// What is answered when the runtime has to do it after all.
const REFUSED: Word = Word(0);

/// A string of `length` bytes still to be written, just below `top` and not below `limit`.
unsafe fn blank(top: usize, limit: usize, length: usize) -> Option<Word> {
    let words = string_words(length);
    let string = Word::pointer(top - 8 * words.min(MAX_LENGTH), tag::STRING);
    (length <= MAX_LENGTH && string.address() >= limit).then(|| {
        string.slot(0).set(Word::int(length as i64));
        string.slot(words - 1).set(Word(0));
        string
    })
}

pub unsafe extern "C" fn substring(
    top: usize,
    limit: usize,
    whole: Word,
    start: Word,
    length: Word,
) -> Word {
    let range = span(start.as_int(), length.as_int(), whole.length());
    let made = range.and_then(|range| {
        blank(top, limit, range.len()).inspect(|part| part.set_bytes(0, &whole.bytes()[range]))
    });
    made.unwrap_or(REFUSED)
}

pub unsafe extern "C" fn concatenation(top: usize, limit: usize, left: Word, right: Word) -> Word {
    let Some(joined) = blank(top, limit, left.length() + right.length()) else { return REFUSED };
    joined.set_bytes(0, left.bytes());
    joined.set_bytes(left.length(), right.bytes());
    joined
}

pub unsafe extern "C" fn filled(top: usize, limit: usize, length: Word, char: Word) -> Word {
    let made = usize::try_from(length.as_int()).ok().and_then(|length| blank(top, limit, length));
    made.inspect(|string| string.set_bytes(0, &[char.as_char(); MAX_LENGTH][..string.length()]))
        .unwrap_or(REFUSED)
}

/// Whether the ranges were in bounds, and so the bytes were copied.
pub unsafe extern "C" fn blit(
    source: Word,
    from: Word,
    target: Word,
    to: Word,
    length: Word,
) -> u64 {
    let within = |string: Word, start: Word| span(start.as_int(), length.as_int(), string.length());
    let Some((from, to)) = within(source, from).zip(within(target, to)) else { return 0 };
    target.set_bytes(to.start, &source.bytes()[from]);
    1
}

pub unsafe extern "C" fn has_string(whole: Word, index: Word, part: Word) -> u64 {
    u64::from(text::has(whole.bytes(), index.as_int(), part.bytes()))
}

pub unsafe extern "C" fn find_string(whole: Word, start: Word, part: Word) -> Word {
    Word::int(text::find(whole.bytes(), start.as_int(), part.bytes()))
}

pub unsafe extern "C" fn strings_are_equal(left: Word, right: Word) -> u64 {
    u64::from(left.bytes() == right.bytes())
}
