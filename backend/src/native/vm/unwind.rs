//! Finding the handler of an exception.
//!
//! # Safety
//! The unsafe functions here may only be called while generated code is suspended in [`super::serve`], and
//! each word that they are given must be one of its values.
#![expect(unsafe_op_in_unsafe_fn, reason = "one requirement, stated above, covers the file")]

use super::Vm;
use crate::host::Landing;
use crate::native::abi::memory::Register;
use crate::native::abi::stack::Frames;
use crate::native::heap::{ThunkState, Value};
use crate::native::value::Word;
use motif_ir::Place;
use motif_ir::matcher::attempt;

impl Vm<'_, '_> {
    /// The Rust frames between this and generated code must own nothing.
    #[inline(never)]
    pub(super) unsafe fn throw(&mut self, exception: Word, place: Place) -> ! {
        let (landing, exception) = self.unwind(exception, place);
        crate::host::land(landing, exception.0, self.memory.read(Register::HeapPointer).0)
    }

    /// Abandons frames up to the nearest handler, and gives where to go on and with what.
    #[inline(always)]
    unsafe fn unwind(&mut self, mut exception: Word, mut place: Place) -> (Landing, Word) {
        let mut frames = Frames::new(&self.compiler.sites, self.innermost(), self.state.stack_base);
        let (stubs, state) = (&self.compiler.stubs, &mut self.state);
        // What each thunk on the way is to raise when it is forced again.
        let mut outcome: Option<Word> = None;
        let (frame, (code, depth)) = loop {
            let frame = frames.next().expect("the entry from Rust has a handler");
            place = place.or(frame.site.place);
            if frame.site.evaluates_thunk {
                self.heap.mutate(self.memory, self.symbols, |mut heap| {
                    let [exception, thunk] =
                        [exception, frame.root(0).get()].map(|it| Value::new(it));
                    outcome = outcome
                        .or_else(|| Some(*heap.pair(exception, Value::int(place.packed())).ok()?));
                    if let Some(outcome) = outcome {
                        heap.update(
                            thunk,
                            ThunkState::Raised { code: stubs.unforceable },
                            Value::new(outcome),
                        );
                    }
                });
            }
            match frame.site.handler {
                Some(handler) if state.ending.is_none() || stubs.is_entry(handler.0) => {
                    break (frame, handler);
                }
                _ => state.calls.push(frame.site.place),
            }
            if frame.site.has_attempt {
                frame.root(0).get().slot(attempt::IS_LIVE).set(Word::FALSE);
            }
        };
        frames.abandon(&frame);
        let (pointer, is_uncaught) = (frame.pointer.0, stubs.is_entry(code));
        while state.held.tasks.pop_if(|(waiting, _)| *waiting < pointer).is_some() {}
        self.register(Register::Frame).set_address(frame.callee.0);
        if is_uncaught && self.state.ending.is_none() {
            self.with_runtime(|runtime, calls, ending| {
                *ending = Some(runtime.uncaught(Value::new(exception), std::mem::take(calls)));
            });
        } else if self.heap.is_due() {
            // If memory is short, the next allocation says so.
            let _ = self.collect(std::slice::from_mut(&mut exception));
        }
        (Landing { code, frame: pointer, stack: pointer - depth as usize }, exception)
    }
}
