//! One collection: Cheney's algorithm (CACM 1970), with two spaces to copy into.
//!
//! The roots are copied first. The copies are then the queue of work: scanning them copies what
//! they point to, until the scan catches up. A moved object's first word says where it went.
//!
//! # Safety
//! These functions are steps of [`super::Heap::collect`], and must be given only the slots and the
//! values that it finds.
#![expect(unsafe_op_in_unsafe_fn, reason = "one requirement, stated above, covers the file")]

use super::Roots;
use super::shortcut::shortcut;
use super::space::{Region, Space};
use crate::native::abi::memory::{Layout, Map};
use crate::native::abi::stack::{self, Frames};
use crate::native::value::{Delay, SELECTOR_WORDS, Slot, Word, string_words, tag};

pub struct Copier<'a> {
    map: Map,
    /// The old regions that a major collection empties.
    condemned: &'a [Region],
    old: Space,
    survivors: Space,
    old_scanned: usize,
    remembered: Vec<Slot>,
    /// How many frames lie between marks, and above the first.
    mark_distance: usize,
}

impl<'a> Copier<'a> {
    pub fn new(
        map: Map,
        condemned: &'a [Region],
        old: Space,
        survivors: Space,
        stress: bool,
    ) -> Copier<'a> {
        let mark_distance = if stress { 2 } else { 256 };
        Copier {
            map,
            condemned,
            old,
            survivors,
            old_scanned: old.top,
            remembered: Vec::new(),
            mark_distance,
        }
    }

    pub fn finish(self) -> (Space, Space, Vec<Slot>) {
        (self.old, self.survivors, self.remembered)
    }

    /// `objects` and `slots` are roots outside the young generation.
    pub unsafe fn run(
        &mut self,
        frames: Frames,
        objects: &[(Slot, usize)],
        slots: &[Slot],
        roots: &mut dyn Roots,
    ) {
        // What is made old without waiting goes first, before anything can take it to a survivor space.
        let shallow = self.deep_frames(frames);
        for &(first, words) in objects {
            for index in 0..words {
                self.update_old(first.offset(index), true);
            }
        }
        for slot in shallow {
            slot.set(self.copy(slot.get(), false));
        }
        roots.visit(&mut |word| *word = self.copy(*word, false));
        for &slot in slots {
            self.update_old(slot, false);
        }
        if slots.len() > 1 {
            self.remembered.sort_unstable();
            self.remembered.dedup();
        }
        self.scan();
        roots.sweep(!self.condemned.is_empty(), &|word| {
            if self.moves(word) { word.forwarded() } else { Some(word) }
        });
    }

    /// Makes old all that the deeper frames hold, and marks them. Gives the roots of the others.
    unsafe fn deep_frames(&mut self, frames: Frames) -> Vec<Slot> {
        let mut shallow = Vec::new();
        let mut to_mark = Vec::new();
        let mut is_below_mark = false;
        for (depth, frame) in frames.enumerate() {
            is_below_mark |= frame.is_marked;
            if is_below_mark && self.condemned.is_empty() {
                break;
            }
            if depth < self.mark_distance && !is_below_mark {
                shallow.extend(frame.roots());
                continue;
            }
            for slot in frame.roots() {
                slot.set(self.copy(slot.get(), true));
            }
            if !is_below_mark
                && depth >= self.mark_distance * (to_mark.len() + 1)
                && !frame.site.preserves_registers
            {
                to_mark.push(frame);
            }
        }
        stack::mark(&to_mark);
        shallow
    }

    unsafe fn scan(&mut self) {
        let mut young_scanned = self.survivors.start;
        while young_scanned < self.survivors.top || self.old_scanned < self.old.top {
            while young_scanned < self.survivors.top {
                let slot = Slot(young_scanned);
                if self.moves(slot.get()) {
                    slot.set(self.relocate(slot.get(), false));
                }
                young_scanned += 8;
            }
            while self.old_scanned < self.old.top {
                self.update_old(Slot(self.old_scanned), false);
                self.old_scanned += 8;
            }
        }
    }

    #[inline(always)]
    unsafe fn update_old(&mut self, slot: Slot, promote: bool) {
        if self.moves(slot.get()) {
            let moved = self.relocate(slot.get(), promote);
            slot.set(moved);
            if self.survivors.spans(moved.address()) {
                self.remembered.push(slot);
            }
        }
    }

    #[inline(always)]
    fn moves(&self, word: Word) -> bool {
        let address = word.address();
        word.is_tagged()
            && if self.map.is_young(address) {
                !self.survivors.spans(address)
            } else {
                self.condemned.iter().any(|region| region.space.spans(address))
            }
    }

    unsafe fn copy(&mut self, word: Word, promote: bool) -> Word {
        if self.moves(word) { self.relocate(word, promote) } else { word }
    }

    #[inline(always)]
    unsafe fn relocate(&mut self, word: Word, promote: bool) -> Word {
        if let Some(moved) = word.forwarded() {
            return moved;
        }
        match self.map.layout(word).words {
            Layout::VARIES => self.relocate_varied(word, promote),
            words => self.move_object(word, words.into(), false, promote),
        }
    }

    unsafe fn relocate_varied(&mut self, word: Word, promote: bool) -> Word {
        match word.tag() {
            tag::STRING | tag::BOXED_FLOAT | tag::FIRST_SHAPE.. => {
                self.move_object(word, string_words(word.length()), true, promote)
            }
            tag::ARRAY | tag::PACK => self.move_object(word, 1 + word.length(), false, promote),
            tag::THUNK => self.relocate_thunk(word, promote),
            _ => self.move_object(word, word.code().1, false, promote),
        }
    }

    unsafe fn relocate_thunk(&mut self, thunk: Word, promote: bool) -> Word {
        let words = match thunk.delay() {
            Delay::Done(value) => return self.copy(value, promote),
            // It keeps room for its value.
            Delay::Running => {
                thunk.slot(1).set(Word::UNIT);
                2
            }
            Delay::Other => thunk.code().1,
            Delay::PassedOn(_) | Delay::Selector { .. } => {
                match shortcut(thunk, |word| self.moves(word)) {
                    Some(last) => return self.copy(last, promote),
                    None => SELECTOR_WORDS,
                }
            }
        };
        self.move_object(thunk, words, false, promote)
    }

    #[inline(always)]
    unsafe fn move_object(
        &mut self,
        word: Word,
        words: usize,
        is_raw: bool,
        promote: bool,
    ) -> Word {
        let waits =
            !promote && word.address() >= self.map.nursery() && self.map.is_young(word.address());
        let target = if waits { self.survivors.take(words, is_raw) } else { None };
        let target = target
            .or_else(|| self.old.take(words, is_raw))
            .expect("the old space has room for all that is condemned");
        let copy = |index: usize| target.offset(index).set(word.get(index));
        match words {
            1 => copy(0),
            2 => [0, 1].into_iter().for_each(copy),
            3 => [0, 1, 2].into_iter().for_each(copy),
            4 => [0, 1, 2, 3].into_iter().for_each(copy),
            _ => (0..words).for_each(copy),
        }
        word.slot(0).set(Word::pointer(target.0, tag::FORWARD));
        Word::pointer(target.0, word.tag())
    }
}
