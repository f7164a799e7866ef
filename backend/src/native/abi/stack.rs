//! Walking the frames of generated code.
//!
//! Every frame starts with its caller's frame pointer and a return address, and a table maps each
//! return address to a [`Site`]. So entering a handler costs nothing, and roots are found exactly.
//!
//! A collection *marks* some frames, by replacing the address that returns to them with that of
//! [`crate::host::return_barrier`]. A mark that is still there shows that nothing below it has run since, so the
//! next minor collection stops at it.

use crate::host::with_marks;
use crate::native::value::Slot;
use motif_ir::Place;
use motif_ir::em::{BlockId, Function};
use rustc_hash::FxHashMap;
use std::cell::Cell;
use std::rc::Rc;

/// What is known of a frame while one of its calls is under way.
#[derive(Default)]
pub struct Site {
    /// How far below the frame pointer its root slots start.
    pub roots_offset: u32,
    /// How many spilled values come first. They are not counted in the indices of the other slots.
    pub spilled: u32,
    /// The slots that hold values.
    pub roots: Box<[u32]>,
    pub place: Place,
    /// Kept only if the program has delays or versions, for `vm/release.rs`.
    pub position: Option<Position>,
    /// Where an exception goes, and how far below the frame pointer the stack pointer then is.
    pub handler: Option<(usize, u32)>,
    /// Whether the first slot holds a thunk that this frame is evaluating.
    pub evaluates_thunk: bool,
    /// Whether the first slot holds an attempt of the matcher, which an exception ends.
    pub has_attempt: bool,
    /// For a rare call of the runtime: the index of its request, and the first of the slots that
    /// hold its operands and will hold its answer. With nothing in registers, the call places no
    /// demands on the code around it.
    pub request: Option<(usize, u32)>,
    /// Whether the frame is that of the stub that preserves registers.
    pub is_stub: bool,
    /// Whether the call must preserve every register, so that its return cannot be diverted.
    pub preserves_registers: bool,
}

/// An instruction, or with the index after the last, the exit of its block.
#[derive(Clone)]
pub struct Position {
    pub function: Rc<Function>,
    pub block: BlockId,
    pub index: usize,
}

/// The site of each return address.
pub struct Sites {
    sites: Vec<Site>,
    indices: FxHashMap<usize, usize>,
    /// Entries of `indices`, by the low bits of the address. A walk waits on each lookup in turn.
    recent: Box<[Cell<(usize, usize)>; RECENT_SITES]>,
}

const RECENT_SITES: usize = 512;

impl Default for Sites {
    fn default() -> Sites {
        let recent = Box::new(std::array::from_fn(|_| Cell::default()));
        Sites { sites: Vec::new(), indices: FxHashMap::default(), recent }
    }
}

impl Sites {
    pub fn extend(&mut self, sites: impl Iterator<Item = (usize, Site)>) {
        for (return_address, site) in sites {
            self.indices.insert(return_address, self.sites.len());
            self.sites.push(site);
        }
    }

    pub fn values(&self) -> impl Iterator<Item = &Site> {
        self.sites.iter()
    }

    #[inline(always)]
    fn get(&self, return_address: usize) -> Option<&Site> {
        let recent = &self.recent[return_address % RECENT_SITES];
        if recent.get().0 != return_address {
            recent.set((return_address, *self.indices.get(&return_address)?));
        }
        self.sites.get(recent.get().1)
    }
}

/// A frame with a call under way.
#[derive(Clone, Copy)]
pub struct Frame<'s> {
    pub pointer: Slot,
    /// The frame that it called.
    pub callee: Slot,
    pub site: &'s Site,
    return_address: usize,
    pub is_marked: bool,
}

impl Frame<'_> {
    fn first_spilled(&self) -> Slot {
        Slot(self.pointer.0 - self.site.roots_offset as usize)
    }

    pub fn root(&self, index: u32) -> Slot {
        self.first_spilled().offset((self.site.spilled + index) as usize)
    }

    pub fn roots(&self) -> impl Iterator<Item = Slot> {
        let spilled =
            (0..self.site.spilled).map(|index| self.first_spilled().offset(index as usize));
        spilled.chain(self.site.roots.iter().map(|&index| self.root(index)))
    }
}

/// The frames that are waiting, innermost first. The last is that of the entry from Rust.
#[derive(Clone)]
pub struct Frames<'s> {
    sites: &'s Sites,
    callee: Slot,
    /// Frames at or above this address are not Motif's.
    base: usize,
    marks_passed: usize,
}

impl<'s> Frames<'s> {
    /// # Safety
    /// `innermost` must be the frame of the stub that called Rust, and `sites` those of the code that
    /// called it. The result must be dropped before that code goes on.
    pub unsafe fn new(sites: &'s Sites, innermost: Slot, base: usize) -> Frames<'s> {
        Frames { sites, callee: innermost, base, marks_passed: 0 }
    }

    pub fn bytes(&self) -> usize {
        self.base - self.callee.0
    }

    /// Forgets the marks passed so far, because their frames are being abandoned.
    ///
    /// # Safety
    /// `last` must be the latest frame that this has given, and the program must go on in it.
    #[inline(always)]
    pub unsafe fn abandon(&mut self, last: &Frame) {
        // SAFETY: the second word of a frame is its return address.
        unsafe { last.callee.offset(1).set_address(last.return_address) };
        if self.marks_passed > 0 {
            let passed = std::mem::take(&mut self.marks_passed);
            with_marks(move |marks| marks.truncate(marks.len() - passed));
        }
    }
}

impl<'s> Iterator for Frames<'s> {
    type Item = Frame<'s>;

    #[inline(always)]
    fn next(&mut self) -> Option<Frame<'s>> {
        let callee = self.callee;
        // SAFETY: `callee` is a frame on this stack: the innermost, or one whose call has a site.
        let (pointer, mut return_address) =
            unsafe { (callee.follow(), callee.offset(1).follow().0) };
        let is_marked = return_address == barrier_address();
        if is_marked {
            self.marks_passed += 1;
            let passed = self.marks_passed;
            return_address = with_marks(move |marks| marks[marks.len() - passed]);
        }
        // The entry's own return address is in Rust, and has no site.
        let site = self.sites.get(return_address)?;
        self.callee = pointer;
        Some(Frame { pointer, callee, site, return_address, is_marked })
    }
}

/// # Safety
/// `frames` must be on this stack, innermost first, and above every existing mark.
pub unsafe fn mark(frames: &[Frame]) {
    for frame in frames.iter().rev() {
        with_marks(|marks| marks.push(frame.return_address));
        // SAFETY: the barrier goes on at the address that was just saved.
        unsafe { frame.callee.offset(1).set_address(barrier_address()) };
    }
}

fn barrier_address() -> usize {
    crate::host::return_barrier as *const () as usize
}
