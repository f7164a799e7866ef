//! Stress mode: making a missed root or a missed barrier show at once.
//!
//! # Safety
//! These functions are steps of [`super::Heap::collect`], and must be given only the slots and the
//! values that it finds.
#![expect(unsafe_op_in_unsafe_fn, reason = "one requirement, stated above, covers the file")]

use super::{Heap, Roots};
use crate::native::abi::memory::{Layout, NURSERY_BYTES};
use crate::native::abi::stack::Frames;
use crate::native::value::{DONE, Slot, Word, tag};
use rustc_hash::FxHashSet;

/// Fills what a collection has emptied. It is no value, and no address.
const POISON: Word = Word(0xdead_0000_0000_0000);

impl Heap {
    pub(super) unsafe fn after_stress(
        &mut self,
        was_major: bool,
        frames: Frames,
        globals: &[Slot],
        roots: &mut dyn Roots,
    ) {
        // Allocation goes on below the poison, so that a stale pointer does not meet a new object.
        let pointer = self.pointer().max(self.map.nursery());
        for address in (pointer..self.nursery_top).step_by(8) {
            Slot(address).set(POISON);
        }
        let has_room = pointer > self.map.nursery() + super::MIN_NURSERY / 2;
        self.restart_nursery(if has_room {
            pointer
        } else {
            self.map.nursery() + NURSERY_BYTES / 8
        });
        // A large heap is checked, and collected in full, only often enough to keep the cost linear.
        let size = (self.old_bytes() + frames.bytes()) / 8;
        self.until_major = if was_major { 24 + size } else { self.until_major - 1 };
        if self.until_major.is_multiple_of(1 + size / 64) {
            let mut reachable: Vec<Word> = globals.iter().map(|slot| slot.get()).collect();
            for frame in frames {
                reachable.extend(frame.roots().map(|slot| slot.get()));
            }
            roots.visit(&mut |word| reachable.push(*word));
            self.check(reachable);
        }
    }

    /// Panics unless every object that `unvisited` reach is where live objects are.
    unsafe fn check(&self, mut unvisited: Vec<Word>) {
        let mut seen = FxHashSet::default();
        while let Some(word) = unvisited.pop() {
            let (words, address) = (self.map.layout(word).words, word.address());
            assert!(
                word != POISON && word.tag() != tag::FORWARD,
                "heap check: {word:x?} is not a value"
            );
            let is_live = self.survivors.holds(address) || self.old[0].space.holds(address);
            if words == 0
                || !(self.map.is_young(address) || self.old[0].space.spans(address))
                || !seen.insert(word)
            {
                continue;
            }
            assert!(is_live, "heap check: {word:x?} points to memory that was freed");
            let values = match word.tag() {
                tag::STRING | tag::BOXED_FLOAT => 0..0,
                tag::FIRST_SHAPE.. if words == Layout::VARIES => 0..0,
                tag::ARRAY | tag::PACK => 1..1 + word.length(),
                tag::THUNK if word.get(0) == DONE => 1..2,
                _ if words == Layout::VARIES => 1..word.code().1,
                _ => 0..words.into(),
            };
            unvisited.extend(values.map(|index| word.get(index)));
        }
    }
}
