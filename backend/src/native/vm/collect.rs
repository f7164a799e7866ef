//! Giving the collector its roots.
//!
//! # Safety
//! The unsafe functions here may only be called while generated code is suspended in [`super::serve`], and
//! each word that they are given must be one of its values.
#![expect(unsafe_op_in_unsafe_fn, reason = "one requirement, stated above, covers the file")]

use super::Vm;
use crate::native::abi::stack::Frames;
use crate::native::heap::{Roots, Value};
use crate::native::runtime::Held;
use crate::native::tiering::Tiering;
use crate::native::value::Word;
use motif_ir::host::Fault;

impl Vm<'_, '_> {
    /// `in_hand` are values that are in no frame.
    pub(super) unsafe fn collect(&mut self, in_hand: &mut [Word]) -> Result<(), Fault> {
        let outcome = self.collect_once(in_hand);
        let has_released = self.heap.has_doubled() && self.release(in_hand);
        if outcome.is_err() && has_released {
            self.heap.ask_for_major();
            return self.collect(in_hand);
        }
        outcome
    }

    unsafe fn collect_once(&mut self, in_hand: &mut [Word]) -> Result<(), Fault> {
        let frames = Frames::new(&self.compiler.sites, self.innermost(), self.state.stack_base);
        let roots = &mut RustRoots { held: &mut self.state.held, tiering: self.tiering, in_hand };
        let outcome = self.heap.collect(frames, self.compiler.statics.roots(), roots);
        self.compiler.statics.note_collection(self.heap.major_count);
        outcome
    }
}

struct RustRoots<'a> {
    held: &'a mut Held<'static>,
    tiering: &'a mut Tiering,
    in_hand: &'a mut [Word],
}

// SAFETY: all three have got their words from generated code, and have kept them up to date since.
unsafe impl Roots for RustRoots<'_> {
    fn visit(&mut self, visit: &mut dyn FnMut(&mut Word)) {
        self.in_hand.iter_mut().for_each(&mut *visit);
        self.held.visit(|value| {
            let mut word = **value;
            visit(&mut word);
            // SAFETY: this is where the collector has put it.
            *value = unsafe { Value::new(word) };
        });
    }

    fn sweep(&mut self, is_major: bool, survivor: &dyn Fn(Word) -> Option<Word>) {
        self.tiering.sweep(is_major, survivor);
    }
}
