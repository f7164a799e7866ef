//! The matcher's use of the heap. Like generated code, a step first makes sure of room for all that
//! it may allocate, and only then can a collection move anything.

use super::{Matcher, Search, raise};
use crate::native::memory::Register;
use crate::native::runtime::Vm;
use crate::native::value::{Slot, Word, tag};

impl Matcher<'_, '_, '_> {
    /// Gives `in_hand`, from wherever a collection has moved it.
    #[inline(always)]
    pub(super) fn with_room(&mut self, words: usize, in_hand: [Word; 2]) -> [Word; 2] {
        if self.map.register(Register::HeapPointer).follow().0 - 8 * words >= self.floor {
            return in_hand;
        }
        self.search.kept = in_hand;
        collect(self.vm, self.search, words);
        self.search.kept
    }

    /// There must be room for `1 + COUNT` words.
    #[inline(always)]
    pub(super) fn pack<const COUNT: usize>(&mut self, items: [Word; COUNT]) -> Word {
        let pointer = self.map.register(Register::HeapPointer);
        let slot = Slot(pointer.follow().0 - 8 * (1 + COUNT));
        debug_assert!(slot.0 >= self.map.nursery());
        pointer.set_address(slot.0);
        slot.set(Word::int(COUNT as i64));
        for (index, item) in items.into_iter().enumerate() {
            slot.offset(1 + index).set(item);
        }
        Word::pointer(slot.0, tag::PACK)
    }

    #[inline(always)]
    pub(super) fn store(&mut self, slot: Slot, value: Word) {
        if self.map.is_young(slot.0) {
            slot.set(value)
        } else {
            self.vm.jit.heap.store(slot, value)
        }
    }
}

#[cold]
fn collect(vm: &mut Vm, search: &mut Search, words: usize) {
    // SAFETY: a search starts with this many words, and it is borrowed for as long as they are used.
    let roots = unsafe { &mut *std::ptr::from_mut(search).cast::<[Word; Search::ROOTS]>() };
    if let Err(fault) = vm.collect(roots) {
        raise(vm, search.attempt, fault.into());
    }
    vm.jit.heap.make_room(words);
}
