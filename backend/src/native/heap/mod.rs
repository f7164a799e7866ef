//! The heap: two generations, collected by copying, and by [`compact`]ing once the old one is large.
//!
//! Code allocates downward in the *nursery*. A minor collection moves what is live there to a
//! *survivor* space, and what was already in the other survivor space to the *old* space. That
//! one-collection wait matters for streams: a tail that was made old at once would, when it is
//! updated, keep every later cell alive. A major collection moves everything.
//!
//! Generated code logs each store that may make an old object point to a young one.
//!
//! Rust code reads objects as [`Value`]s, and makes them with a [`Mutator`]. Both borrow the heap, so
//! no collection can run while one exists. Such allocations overflow into the old space, and the
//! collection that is then due runs just before generated code goes on.

mod check;
mod compact;
mod copy;
mod inspect;
mod mutator;
mod reader;
mod shortcut;
mod space;

pub use inspect::Part;
pub use mutator::{Mutator, ThunkState};
pub use reader::{Field, Reader, Value};

use super::abi::memory::{Map, Memory, NURSERY_BYTES, Register, SURVIVOR_BYTES, YOUNG_BYTES};
use super::abi::stack::Frames;
use super::mapping::{Mapping, prefer_huge_pages};
use super::value::{Slot, Word};
use copy::Copier;
use motif_ir::host::Fault;
use space::{Region, Space};
use std::rc::Rc;

/// The nursery starts inside the processor's cache, and grows while much of it survives.
const MIN_NURSERY: usize = 512 << 10;
/// How far the old space may grow between major collections, besides doubling.
const MIN_HEADROOM: usize = 8 << 20;
/// With this much live, the old space is compacted in place.
const LARGE_HEAP: usize = 24 << 20;

/// The values that Rust code holds across a collection.
///
/// # Safety
/// It must give only values of this heap to `visit` and `survivor`, and must store what they make of them.
pub unsafe trait Roots {
    fn visit(&mut self, visit: &mut dyn FnMut(&mut Word));

    /// Updates the weak references. `survivor` is `None` for an object that has died.
    fn sweep(&mut self, is_major: bool, survivor: &dyn Fn(Word) -> Option<Word>);
}

pub struct Heap {
    map: Map,
    /// Keeps `map` valid.
    _memory: Rc<Mapping>,
    stress: bool,
    /// Where allocation started after the last collection.
    nursery_top: usize,
    nursery_bytes: usize,
    survivors: Space,
    /// The old space, then any that the runtime's allocations overflowed into.
    old: Vec<Region>,
    /// The size of the old generation at which a major collection is due.
    threshold: usize,
    /// The old slots that may point to young objects.
    remembered: Vec<Slot>,
    /// How long that list may get before it is cleared of repeats.
    remembered_limit: usize,
    /// Whole objects of that kind, each as its first slot and its size.
    remembered_objects: Vec<(Slot, usize)>,
    is_due: bool,
    /// How many bytes the latest collection of each kind copied.
    minor_cost: usize,
    major_cost: usize,
    /// A small old space that was emptied, kept so that its pages need not be faulted in again.
    spare: Option<Region>,
    /// Under stress, how many minor collections remain until a major one.
    until_major: usize,
    /// The live data, if the latest collection was a major one and [`Self::has_doubled`] has not been asked since.
    live_after_major: Option<usize>,
    /// The least live data since [`Self::has_doubled`] last held.
    live_before: usize,
    /// The most live data allowed, in bytes.
    pub limit: usize,
    /// Whether there may be delayed values, which only copying can cut short.
    pub has_delays: bool,
    /// For how many more minor collections survivors are promoted at once.
    eager_promotions: usize,
    pub major_count: usize,
}

impl Heap {
    /// # Safety
    /// No other heap may use `memory`, which holds the young generation.
    pub unsafe fn new(memory: &Memory, stress: bool) -> std::io::Result<Heap> {
        let map = memory.map();
        let mut heap = Heap {
            map,
            _memory: memory.mapping(),
            stress,
            nursery_top: 0,
            nursery_bytes: MIN_NURSERY,
            survivors: Space::new(map.young, map.young + SURVIVOR_BYTES),
            old: vec![Region::new(MIN_HEADROOM + YOUNG_BYTES)?],
            threshold: MIN_HEADROOM,
            remembered: Vec::new(),
            remembered_limit: 0,
            remembered_objects: Vec::new(),
            is_due: false,
            minor_cost: 0,
            major_cost: 0,
            spare: None,
            until_major: 0,
            live_after_major: None,
            live_before: 0,
            limit: usize::MAX,
            has_delays: false,
            eager_promotions: 0,
            major_count: 0,
        };
        heap.restart_nursery(map.nursery() + MIN_NURSERY);
        Ok(heap)
    }

    /// The lowest address of the nursery that is in use.
    #[inline]
    fn pointer(&self) -> usize {
        // SAFETY: the register is in the memory that this keeps alive.
        unsafe { self.map.register(Register::HeapPointer).follow().0 }
    }

    #[inline]
    fn set_pointer(&mut self, address: usize) {
        // SAFETY: as in `pointer`.
        unsafe { self.map.register(Register::HeapPointer).set_address(address) }
    }

    fn restart_nursery(&mut self, top: usize) {
        self.nursery_top = top;
        self.set_pointer(top);
    }

    /// Takes `words` of the nursery for generated code.
    ///
    /// # Safety
    /// A collection must just have emptied the nursery, and `words` must fit in the largest one.
    pub unsafe fn reserve(&mut self, words: usize) {
        self.restart_nursery(self.nursery_top.max(self.map.nursery() + 8 * words));
        self.set_pointer(self.nursery_top - 8 * words);
    }

    pub fn is_due(&self) -> bool {
        self.is_due || self.stress
    }

    /// Whether a major collection has just found twice as much live data as before, or too much.
    pub fn has_doubled(&mut self) -> bool {
        let Some(live) = self.live_after_major.take() else { return false };
        let most = (2 * self.live_before + MIN_HEADROOM / 4).min(self.limit);
        let has_doubled = self.stress || live > most;
        self.live_before = if has_doubled { live } else { live.min(self.live_before) };
        has_doubled
    }

    pub fn ask_for_major(&mut self) {
        self.threshold = 0;
    }

    /// Every value in every object that the latest collection kept.
    pub fn words(&self) -> impl Iterator<Item = Word> {
        let spaces = [self.survivors, self.old[0].space].into_iter();
        let slots = spaces.flat_map(|space| (space.start..space.top).step_by(8).map(Slot));
        // SAFETY: both spaces are this heap's, which the iterator borrows.
        slots.map(|slot| unsafe { slot.get() })
    }

    fn old_bytes(&self) -> usize {
        self.old.iter().map(|region| region.space.used()).sum()
    }

    /// Room for an object that is not yet filled in. A raw one holds no values.
    #[inline]
    fn allocate(&mut self, words: usize, is_raw: bool) -> Result<Slot, Fault> {
        let address = self.pointer().saturating_sub(8 * words);
        if address < self.map.nursery() {
            return self.allocate_old(words, is_raw);
        }
        self.set_pointer(address);
        Ok(Slot(address))
    }

    #[cold]
    fn allocate_old(&mut self, words: usize, is_raw: bool) -> Result<Slot, Fault> {
        self.is_due = true;
        if words > self.limit / 8 {
            return Err(Fault::OUT_OF_MEMORY);
        }
        let slot = match self.old.last_mut().and_then(|region| region.space.take(words, is_raw)) {
            Some(slot) => slot,
            None => {
                let mut region =
                    Region::new(8 * words + MIN_HEADROOM).map_err(|_| Fault::OUT_OF_MEMORY)?;
                let slot = region.space.take(words, is_raw).ok_or(Fault::OUT_OF_MEMORY)?;
                self.old.push(region);
                slot
            }
        };
        Ok(slot)
    }

    /// A store with the write barrier.
    ///
    /// # Safety
    /// `value` must be a value of this heap. `slot` must be a field of one of its objects, or among
    /// the `globals` of every later collection.
    pub unsafe fn store(&mut self, slot: Slot, value: Word) {
        // SAFETY: as required above.
        unsafe { slot.set(value) };
        if self.map.is_young(value.address()) && !self.map.is_young(slot.0) {
            self.remembered.push(slot);
            self.bound_remembered();
        }
    }

    /// Moves the slots that generated code logged to the remembered set.
    pub fn drain_log(&mut self) {
        let (log, top) = (self.map.log(), self.map.register(Register::LogTop));
        // SAFETY: both are in the memory that this keeps alive, and code keeps the top within the log.
        unsafe {
            let count = (top.follow().0 - log.0) / 8;
            self.remembered.extend((0..count).map(|index| log.offset(index).follow()));
            top.set_address(log.0);
        }
        self.bound_remembered();
    }

    /// A loop can store for ever without allocating, and so without a collection.
    fn bound_remembered(&mut self) {
        const MIN_LIMIT: usize = 1 << 20;
        if self.remembered.len() > self.remembered_limit.max(MIN_LIMIT) {
            self.remembered.sort_unstable();
            self.remembered.dedup();
            self.remembered_limit = 2 * self.remembered.len();
        }
    }

    /// Collects. `globals` are the slots outside the heap that only the write barrier watches.
    ///
    /// # Safety
    /// `frames`, `globals` and `roots` must hold only values of this heap, and all that will be used again.
    #[expect(unsafe_op_in_unsafe_fn, reason = "each step has the same requirement")]
    pub unsafe fn collect(
        &mut self,
        frames: Frames,
        globals: &[Slot],
        roots: &mut dyn Roots,
    ) -> Result<(), Fault> {
        self.drain_log();
        let allocated = self.nursery_top - self.pointer();
        let (young, old) = (allocated + self.survivors.used(), self.old_bytes());
        let is_major = self.needs_major(old, young);
        let compacts = is_major && self.can_compact(old, young);
        let copies_all = is_major && !compacts;
        let mut condemned = Vec::new();
        if copies_all {
            let region = self.fresh_region(old + young, frames.bytes())?;
            condemned = std::mem::replace(&mut self.old, vec![region]);
        }
        let other = self.map.young
            + (self.survivors.start - self.map.young + SURVIVOR_BYTES) % (2 * SURVIVOR_BYTES);
        let (waited, waits) = (self.survivors.used(), !compacts && self.eager_promotions == 0);
        let survivors = Space::new(
            other,
            other + if waits { SURVIVOR_BYTES.min(self.nursery_bytes / 2) } else { 0 },
        );
        let objects = std::mem::take(&mut self.remembered_objects);
        let slots = std::mem::take(&mut self.remembered);
        let mut copier =
            Copier::new(self.map, &condemned, self.old[0].space, survivors, self.stress);
        if copies_all {
            copier.run(frames.clone(), &[], globals, roots);
        } else {
            copier.run(frames.clone(), &objects, &slots, roots);
        }
        (self.old[0].space, self.survivors, self.remembered) = copier.finish();
        if compacts {
            let slots = |visit: &mut dyn FnMut(Slot)| {
                for frame in frames.clone() {
                    frame.roots().for_each(&mut *visit);
                }
                globals.iter().copied().for_each(visit);
            };
            compact::compact(self.map, &mut self.old[0].space, slots, roots);
        }
        (self.is_due, self.remembered_limit) = (false, 0);
        let live = self.old_bytes();
        self.live_after_major = is_major.then_some(live);
        if is_major {
            self.major_count += 1;
            // Past some size, memory matters more than the time that it saves.
            let growth = live.min(8 * LARGE_HEAP + live * 2 / 3);
            self.threshold = live + growth + frames.bytes() + MIN_HEADROOM;
            self.major_cost = live + self.survivors.used() + frames.bytes();
            // Its memory fades, so that a minor collection is tried again now and then.
            self.minor_cost -= self.minor_cost / 4;
            self.spare = condemned
                .pop()
                .filter(|region| region.space.used() <= 2 * MIN_HEADROOM && !self.stress);
        } else {
            self.minor_cost = live - old + self.survivors.used();
            self.note_survival(waited, live - old);
        }
        self.resize_nursery(
            allocated,
            if is_major { self.major_cost.min(self.minor_cost) } else { self.minor_cost },
        );
        if self.stress {
            self.after_stress(is_major, frames, globals, roots);
        } else {
            self.restart_nursery(self.map.nursery() + self.nursery_bytes);
        }
        if is_major && live > self.limit { Err(Fault::OUT_OF_MEMORY) } else { Ok(()) }
    }

    /// If nearly all that waited has survived again, waiting only copies it twice.
    fn note_survival(&mut self, waited: usize, promoted: usize) {
        const EAGER_RUN: usize = 14;
        let is_wasted =
            waited > SURVIVOR_BYTES / 16 && promoted > waited - waited / 4 && !self.has_delays;
        self.eager_promotions =
            if is_wasted { EAGER_RUN } else { self.eager_promotions.saturating_sub(1) };
    }

    /// The old space must have room for the young, and to grow in afterwards. Stress takes each way in turn.
    fn can_compact(&self, old: usize, young: usize) -> bool {
        let is_large =
            if self.stress { self.major_count % 2 == 1 } else { self.major_cost > LARGE_HEAP };
        let room = young + if old > self.limit / 2 { YOUNG_BYTES } else { old };
        is_large && !self.has_delays && self.old.len() == 1 && self.old[0].space.free() > room
    }

    fn needs_major(&self, old: usize, young: usize) -> bool {
        const SMALL_COST: usize = 64 << 10;
        // Dead old thunks keep whole streams alive through a minor collection, but not a major one.
        let is_cheaper = self.minor_cost > self.major_cost + SMALL_COST;
        let is_full = old > self.threshold.min(self.limit + self.limit / 4)
            || self.old.len() > 1
            || self.old[0].space.free() < young;
        is_cheaper || is_full || (self.stress && self.until_major == 0)
    }

    /// An old space for `condemned` bytes, with room to grow if that can be had.
    fn fresh_region(&mut self, condemned: usize, stack: usize) -> Result<Region, Fault> {
        let wanted = 2 * (condemned + stack) + MIN_HEADROOM + YOUNG_BYTES;
        let spare =
            self.spare.take().map(Region::emptied).filter(|region| region.space.free() >= wanted);
        // A heap that has begun to grow gets the addresses for all that it may come to, if it can.
        let is_growing = condemned > LARGE_HEAP && !self.has_delays;
        let whole = (self.limit.min(usize::MAX >> 24) * 3 / 2 + 4 * YOUNG_BYTES).max(wanted);
        let mut sizes =
            [whole, wanted.max(8 * MIN_HEADROOM + 3 * YOUNG_BYTES), condemned + MIN_HEADROOM]
                .into_iter()
                .skip(usize::from(!is_growing));
        spare
            .filter(|_| !is_growing)
            .or_else(|| sizes.find_map(|bytes| Region::new(bytes).ok()))
            .ok_or(Fault::OUT_OF_MEMORY)
    }

    fn resize_nursery(&mut self, allocated: usize, copied: usize) {
        let most = NURSERY_BYTES.min(self.limit / 4);
        if copied > allocated / 200 && 2 * self.nursery_bytes <= most && !self.stress {
            self.nursery_bytes *= 2;
            if self.nursery_bytes == 4 * MIN_NURSERY {
                prefer_huge_pages(self.map.nursery(), self.map.nursery() + NURSERY_BYTES);
            }
        }
    }
}
