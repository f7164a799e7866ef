//! Values as machine words.
//!
//! ```text
//!  63                            20 19         2  1 0
//! |                  int                          |1|
//! |        float, rotated (see Word::float)      |1 0|
//! | address / 8, or a small payload |    tag     |0 0|
//! ```
//!
//! The tag says what an object is, so objects have no header and a match needs no load. A
//! constructor has one tag for each number of arguments, and they are consecutive. So data without
//! its last argument is the same address with the tag before: `?f x` allocates nothing.
//!
//! | Tag | Words at the address |
//! |---|---|
//! | a constructor's | as many as it is declared with; those not yet given are [`Word::ABSENT`] |
//! | `APPLIED` | any other compound: the left part, the last argument |
//! | `ARRAY`, `PACK` | the length, the items |
//! | `STRING`, `BOXED_FLOAT`, a record of floats | the length in bytes, the bytes and at least one zero after them |
//! | a function's | a [code word](code_word), the captured values |
//! | `THUNK` | the same while it waits; then [`DONE`] and its value; see [`Delay`] |
//!
//! A [`Word`] is only bits, and reading through one is unsafe. Outside the collector, code reads
//! objects through `heap::Value`, which cannot outlive the next collection.

use motif_ir::em::MAX_ARITY;
use motif_ir::ppc::Combinator;
use motif_ir::{Ctor, Shape, Symbols};
use std::cell::Cell;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Word(pub u64);

pub const TAG_BITS: u32 = 20;
pub const TAG_MASK: u64 = (1 << TAG_BITS) - 1;
/// An address has three zero bits at the bottom, which the tag may overlap.
pub const ADDRESS_SHIFT: u32 = TAG_BITS - 3;
/// Every object, and all code, lies below this.
pub const ADDRESS_LIMIT: u64 = 1 << (u64::BITS - ADDRESS_SHIFT);
/// The distance between consecutive tags.
pub const TAG_STEP: u64 = 4;

pub mod tag {
    use motif_ir::ppc::Combinator;

    pub const CHAR: u64 = 4;
    pub const WILDCARD: u64 = 8;
    pub const MARKER: u64 = 12;
    /// Replaces the first word of an object that the collector has moved.
    pub const FORWARD: u64 = 16;
    pub const STRING: u64 = 20;
    pub const BOXED_FLOAT: u64 = 24;
    pub const ARRAY: u64 = 28;
    pub const PACK: u64 = 32;
    pub const THUNK: u64 = 36;
    pub const MATCHABLE: u64 = 40;
    pub const APPLIED: u64 = 44;
    pub const FIRST_COMBINED: u64 = 48;
    pub const FIRST_FUNCTION: u64 = FIRST_COMBINED + Combinator::ALL.len() as u64 * super::TAG_STEP;
    pub const LAST_FUNCTION: u64 = function(super::MAX_ARITY);
    pub const FIRST_SHAPE: u64 = LAST_FUNCTION + super::TAG_STEP;

    pub const fn combined(combinator: Combinator) -> u64 {
        FIRST_COMBINED + combinator as u64 * super::TAG_STEP
    }

    pub const fn function(arity: usize) -> u64 {
        FIRST_FUNCTION + (arity as u64 - 1) * super::TAG_STEP
    }
}

pub fn shape_tag(symbols: &Symbols, shape: Shape) -> u64 {
    tag::FIRST_SHAPE + u64::from(symbols[shape.ctor].first_shape + shape.count) * TAG_STEP
}

/// Below this, a tag can be compared in 16 bits, with no mask.
pub const SHORT_TAGS: u64 = 1 << 15;

pub fn has_short_tags(symbols: &Symbols) -> bool {
    tag::FIRST_SHAPE + u64::from(symbols.shape_count()) * TAG_STEP < SHORT_TAGS
}

/// Added to the bits of a float, it makes the two below the sign and the top of the exponent `10`
/// for zero, infinity, NaN and magnitudes from 2⁻¹²⁷ to 2¹²⁹. Rotating brings them to the bottom
/// (O. Melançon, M. Feeley, M. Serrano, *Float self-tagging*, 2025). Other floats are boxed.
pub const FLOAT_BIAS: u64 = 5 << 59;
pub const FLOAT_ROTATION: u32 = 4;
pub const FLOAT_BITS: u64 = 0b10;

/// The first word of an evaluated thunk.
pub const DONE: Word = Word::int(0);

/// In place of the size in the code word of a thunk, these say what sort it is.
pub const RUNNING: usize = 1;
pub const PASSED_ON: usize = 0xfffe;
pub const SELECTOR: usize = 0xffff;
pub const SELECTOR_WORDS: usize = 3;

/// What a thunk is at the moment.
pub enum Delay {
    Done(Word),
    /// It has given up what it captured.
    Running,
    /// Its outcome is that of this value.
    PassedOn(Word),
    /// It waits, and will give a field of this value if that has this tag.
    Selector {
        subject: Word,
        tag: u64,
        index: usize,
    },
    /// It waits, or it has raised.
    Other,
}

/// The last word of a [`Delay::Selector`].
pub fn selector_word(tag: u64, index: usize) -> Word {
    Word::int((index as i64) << TAG_BITS | tag as i64)
}

/// The first word of a closure or a thunk: its code and its size, in what looks like an int.
pub fn code_word(code: usize, words: usize) -> Word {
    Word((code as u64) << ADDRESS_SHIFT | (words as u64) << 1 | 1)
}

pub const fn string_words(length: usize) -> usize {
    length / 8 + 2
}

impl Word {
    pub const UNIT: Word = Word(tag::FIRST_SHAPE);
    pub const FALSE: Word = Word(tag::FIRST_SHAPE + TAG_STEP);
    pub const TRUE: Word = Word(tag::FIRST_SHAPE + 2 * TAG_STEP);
    pub const WILDCARD: Word = Word(tag::WILDCARD);
    pub const ABSENT: Word = Word(tag::MARKER);
    /// An argument that a constant does not have, and has no room for.
    pub const SEALED: Word = Word(1 << TAG_BITS | tag::MARKER);
    /// What the runtime answers when it needs generated code to run before it can go on.
    pub const SUSPENDED: Word = Word(2 << TAG_BITS | tag::MARKER);
    /// What a function returns in place of raising an exception that is certain to be caught.
    pub const THROWN: Word = Word(3 << TAG_BITS | tag::MARKER);

    pub const fn int(value: i64) -> Word {
        Word((value << 1 | 1) as u64)
    }

    pub const fn char(code: u8) -> Word {
        Word((code as u64) << TAG_BITS | tag::CHAR)
    }

    pub const fn bool(value: bool) -> Word {
        if value { Word::TRUE } else { Word::FALSE }
    }

    pub fn bare(symbols: &Symbols, ctor: Ctor) -> Word {
        Word(shape_tag(symbols, ctor.with(0)))
    }

    /// The float as an immediate, if it has that form.
    pub fn float(value: f64) -> Option<Word> {
        Some(Word(value.to_bits().wrapping_add(FLOAT_BIAS).rotate_left(FLOAT_ROTATION)))
            .filter(|word| word.0 & 3 == FLOAT_BITS)
    }

    pub fn pointer(address: usize, tag: u64) -> Word {
        Word((address as u64) << ADDRESS_SHIFT | tag)
    }

    pub fn is_int(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn is_tagged(self) -> bool {
        self.0 & 3 == 0
    }

    /// For an int or an immediate float, something that is no tag.
    pub fn tag(self) -> u64 {
        self.0 & TAG_MASK
    }

    /// It takes one comparison, since rotating brings the low bits of a number to the top.
    fn has_tag_among(self, first: u64, last: u64) -> bool {
        self.tag().wrapping_sub(first).rotate_right(TAG_STEP.ilog2()) <= (last - first) / TAG_STEP
    }

    /// Whether it is a constructor with no more than its declared arguments, or a record.
    pub fn is_flat(self) -> bool {
        self.has_tag_among(tag::FIRST_SHAPE, TAG_MASK)
    }

    pub fn is_function(self) -> bool {
        self.has_tag_among(tag::FIRST_FUNCTION, tag::LAST_FUNCTION)
    }

    #[inline(always)]
    pub fn combinator(self) -> Option<Combinator> {
        Combinator::ALL.into_iter().map(|(it, _)| it).find(|&it| self.tag() == tag::combined(it))
    }

    pub fn as_int(self) -> i64 {
        self.0 as i64 >> 1
    }

    pub fn as_char(self) -> u8 {
        (self.0 >> TAG_BITS) as u8
    }

    /// The float that the word itself holds, if it is one.
    pub fn immediate_float(self) -> Option<f64> {
        (self.0 & 3 == FLOAT_BITS)
            .then(|| f64::from_bits(self.0.rotate_right(FLOAT_ROTATION).wrapping_sub(FLOAT_BIAS)))
    }

    pub fn address(self) -> usize {
        (self.0 >> TAG_BITS << 3) as usize
    }

    pub fn slot(self, index: usize) -> Slot {
        Slot(self.address() + 8 * index)
    }
}

/// # Safety
/// Each of these needs the word to point to a live object, of the sort that its comment names.
#[expect(unsafe_op_in_unsafe_fn, reason = "they only pass on that one requirement")]
impl Word {
    /// A word of an object that has more than `index`.
    #[inline]
    pub unsafe fn get(self, index: usize) -> Word {
        self.slot(index).get()
    }

    /// The length of an array, a pack or a string.
    #[inline]
    pub unsafe fn length(self) -> usize {
        self.get(0).as_int() as usize
    }

    /// The bytes of a string, which must neither move nor change during `'a`.
    #[inline]
    pub unsafe fn bytes<'a>(self) -> &'a [u8] {
        std::slice::from_raw_parts(self.slot(1).0 as *const u8, self.length())
    }

    /// Overwrites the bytes of a string from `start` on. `source` must be readable, and may be a part of them.
    #[inline]
    pub unsafe fn set_bytes(self, start: usize, source: *const [u8]) {
        assert!(start + source.len() <= self.length());
        std::ptr::copy(source.cast::<u8>(), (self.slot(1).0 + start) as *mut u8, source.len())
    }

    /// The code of a closure or a waiting thunk, and its size in words.
    pub unsafe fn code(self) -> (usize, usize) {
        let size = if self.size_field() >= PASSED_ON { 2 } else { self.size_field() };
        ((self.get(0).0 >> ADDRESS_SHIFT) as usize, size)
    }

    unsafe fn size_field(self) -> usize {
        (self.get(0).0 as usize >> 1) & 0xffff
    }

    /// The state of a thunk.
    #[inline]
    pub unsafe fn delay(self) -> Delay {
        match self.size_field() {
            0 => Delay::Done(self.get(1)),
            RUNNING => Delay::Running,
            PASSED_ON => Delay::PassedOn(self.get(1)),
            SELECTOR => {
                let packed = self.get(2).as_int() as u64;
                let (tag, index) = (packed & TAG_MASK, (packed >> TAG_BITS) as usize);
                Delay::Selector { subject: self.get(1), tag, index }
            }
            _ => Delay::Other,
        }
    }

    /// The value behind any value, unless that is a thunk that has not been evaluated.
    #[inline]
    pub unsafe fn evaluated(self) -> Option<Word> {
        if self.tag() != tag::THUNK {
            Some(self)
        } else {
            (self.get(0) == DONE).then(|| self.get(1))
        }
    }

    /// Where a collection has moved an object, if it has.
    #[inline(always)]
    pub unsafe fn forwarded(self) -> Option<Word> {
        let first = self.get(0);
        (first.tag() == tag::FORWARD).then(|| Word(first.0 - tag::FORWARD + self.tag()))
    }
}

/// The address of a word in the heap, on the stack, or in the JIT's own memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Slot(pub usize);

impl Slot {
    /// The address of `cell`, for generated code.
    pub fn of<T>(cell: &Cell<T>) -> Slot {
        const { assert!(size_of::<T>() == 8) };
        Slot(cell.as_ptr().expose_provenance())
    }

    pub fn offset(self, words: usize) -> Slot {
        Slot(self.0 + 8 * words)
    }
}

/// # Safety
/// The slot must be in mapped memory that only this thread uses. What is stored must be what its
/// readers expect there.
#[expect(unsafe_op_in_unsafe_fn, reason = "they only pass on that one requirement")]
impl Slot {
    #[inline]
    pub unsafe fn get(self) -> Word {
        (self.0 as *const Word).read()
    }

    #[inline]
    pub unsafe fn set(self, word: Word) {
        (self.0 as *mut Word).write(word)
    }

    /// The slot whose address is stored here.
    pub unsafe fn follow(self) -> Slot {
        Slot(self.get().0 as usize)
    }

    pub unsafe fn set_address(self, address: usize) {
        self.set(Word(address as u64));
    }
}
