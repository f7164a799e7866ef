//! A major collection in place, for a heap too large to copy.
//!
//! Marking sets a bit for each word of each live object. A word's new address is then given by the
//! number of bits before it, so the words can slide down in one pass, with no need to know where an
//! object starts (H. Kermany, E. Petrank, *The Compressor*, 2006). Bytes slide up in the same way.
//!
//! ```text
//! words  A A . . B B B . C C        marks  1 1 0 0 1 1 1 0 1 1        B goes to 2, and C to 5
//! ```
//!
//! # Safety
//! These functions are steps of [`super::Heap::collect`], and must be given only the slots and the
//! values that it finds.
#![expect(unsafe_op_in_unsafe_fn, reason = "one requirement, stated above, covers the file")]

use super::Roots;
use super::space::Space;
use crate::native::abi::memory::{Layout, Map};
use crate::native::value::{Slot, Word, string_words, tag};
use std::collections::VecDeque;

/// Marks for the words of a range, and how many there are before each 64.
struct Marks {
    start: usize,
    words: usize,
    bits: Vec<u64>,
    before: Vec<usize>,
    /// Where the first live word goes.
    target: usize,
}

impl Marks {
    fn new(range: std::ops::Range<usize>) -> Marks {
        let words = range.len() / 8;
        Marks {
            start: range.start,
            words,
            bits: vec![0; words.div_ceil(64)],
            before: Vec::new(),
            target: range.start,
        }
    }

    #[inline(always)]
    fn index(&self, address: usize) -> Option<usize> {
        Some(address.wrapping_sub(self.start) / 8).filter(|&index| index < self.words)
    }

    #[inline(always)]
    fn has(&self, index: usize) -> bool {
        self.bits[index / 64] >> (index % 64) & 1 == 1
    }

    #[inline(always)]
    fn set(&mut self, mut index: usize, mut count: usize) {
        while count > 0 {
            let taken = count.min(64 - index % 64);
            self.bits[index / 64] |= u64::MAX >> (64 - taken) << (index % 64);
            (index, count) = (index + taken, count - taken);
        }
    }

    /// Gives the number of live words.
    fn count(&mut self) -> usize {
        let mut total = 0;
        self.before.reserve_exact(self.bits.len());
        for bits in &self.bits {
            self.before.push(total);
            total += bits.count_ones() as usize;
        }
        total
    }

    #[inline(always)]
    fn new_address(&self, index: usize) -> usize {
        let earlier = self.bits[index / 64] & !(u64::MAX << (index % 64));
        self.target + 8 * (self.before[index / 64] + earlier.count_ones() as usize)
    }
}

struct Compactor {
    map: Map,
    values: Marks,
    bytes: Marks,
    /// The parts of live objects that are still to be read, each as its first slot and its size.
    unread: Vec<(Slot, usize)>,
}

/// Compacts `space`. Nothing outside it may hold a value but `slots` and `roots`, and no value may be delayed.
pub unsafe fn compact(
    map: Map,
    space: &mut Space,
    slots: impl Fn(&mut dyn FnMut(Slot)),
    roots: &mut dyn Roots,
) {
    let values = Marks::new(space.start..space.top);
    let bytes = Marks::new(space.raw_bottom..space.end);
    let mut compactor = Compactor { map, values, bytes, unread: Vec::new() };
    slots(&mut |slot| compactor.mark(slot.get()));
    roots.visit(&mut |word| compactor.mark(*word));
    compactor.trace();
    space.top = space.start + 8 * compactor.values.count();
    space.raw_bottom = space.end - 8 * compactor.bytes.count();
    compactor.bytes.target = space.raw_bottom;
    roots.sweep(true, &|word| compactor.is_live(word).then(|| compactor.moved(word)));
    slots(&mut |slot| slot.set(compactor.moved(slot.get())));
    roots.visit(&mut |word| *word = compactor.moved(*word));
    compactor.slide();
}

impl Compactor {
    #[inline(always)]
    unsafe fn mark(&mut self, word: Word) {
        if !word.is_tagged() {
            return;
        }
        if let Some(index) = self.values.index(word.address()) {
            if !self.values.has(index) {
                let words = match self.map.layout(word).words {
                    Layout::VARIES if matches!(word.tag(), tag::ARRAY | tag::PACK) => {
                        1 + word.length()
                    }
                    Layout::VARIES => word.code().1,
                    words => words.into(),
                };
                self.values.set(index, words);
                self.unread.push((word.slot(0), words));
            }
        } else if let Some(index) =
            self.bytes.index(word.address()).filter(|&index| !self.bytes.has(index))
        {
            self.bytes.set(index, string_words(word.length()));
        }
    }

    /// An object waits in a short queue while its memory is fetched.
    unsafe fn trace(&mut self) {
        const FETCHED: usize = 8;
        const MAX_RUN: usize = 256;
        let mut waiting: VecDeque<(Slot, usize)> = VecDeque::with_capacity(FETCHED);
        loop {
            while let Some((first, words)) = self.unread.pop_if(|_| waiting.len() < FETCHED) {
                crate::host::prefetch(first.0);
                waiting.push_back((first, words.min(MAX_RUN)));
                if words > MAX_RUN {
                    self.unread.push((first.offset(MAX_RUN), words - MAX_RUN));
                    break;
                }
            }
            let Some((first, words)) = waiting.pop_front() else { return };
            for index in 0..words {
                self.mark(first.offset(index).get());
            }
        }
    }

    fn is_live(&self, word: Word) -> bool {
        let is_dead =
            |marks: &Marks| marks.index(word.address()).is_some_and(|index| !marks.has(index));
        !(word.is_tagged() && (is_dead(&self.values) || is_dead(&self.bytes)))
    }

    #[inline(always)]
    fn moved(&self, word: Word) -> Word {
        let address = word.address();
        match (self.values.index(address), self.bytes.index(address)) {
            (Some(index), _) if word.is_tagged() => {
                Word::pointer(self.values.new_address(index), word.tag())
            }
            (_, Some(index)) if word.is_tagged() => {
                Word::pointer(self.bytes.new_address(index), word.tag())
            }
            _ => word,
        }
    }

    unsafe fn slide(&self) {
        let mut target = Slot(self.values.target);
        for (chunk, &marks) in self.values.bits.iter().enumerate() {
            let (first, mut bits) = (Slot(self.values.start).offset(64 * chunk), marks);
            while bits != 0 {
                target.set(self.moved(first.offset(bits.trailing_zeros() as usize).get()));
                (target, bits) = (target.offset(1), bits & (bits - 1));
            }
        }
        let mut end = self.bytes.start + 8 * self.bytes.words;
        for (chunk, &marks) in self.bytes.bits.iter().enumerate().rev() {
            let (first, mut bits) = (Slot(self.bytes.start).offset(64 * chunk), marks);
            while bits != 0 {
                end -= 8;
                Slot(end).set(first.offset(bits.ilog2() as usize).get());
                bits ^= 1 << bits.ilog2();
            }
        }
    }
}
