//! The thunks that have no code left to run.
//!
//! A thunk whose result is another thunk forces it and takes its value. On a deep stack it is
//! *passed on* instead: it points to the other, whose code is entered by a tail call. So a chain of
//! any length takes no stack, and the collector takes its links out of the heap.

use super::{Abrupt, Answer, Vm};
use crate::native::value::{DONE, Delay, PASSED_ON, Word, code_word};
use motif_ir::host::Fault;
use motif_ir::{Ctor, Place};

impl Vm<'_, '_> {
    pub(super) fn pass_on(&mut self, thunk: Word, result: Word) -> Word {
        // One that needs itself stays as it is, running.
        let last = self.last_of_chain(result);
        if last != thunk {
            thunk.slot(0).set(code_word(self.jit.compiler.stubs.unforceable, PASSED_ON));
            self.jit.heap.store(thunk.slot(1), last);
        }
        result
    }

    /// What forcing `thunk` gives or raises.
    pub(super) fn outcome(&mut self, thunk: Word) -> Answer {
        let last = self.last_of_chain(thunk);
        if let Some(value) = last.evaluated() {
            thunk.slot(0).set(DONE);
            self.jit.heap.store(thunk.slot(1), value);
            return Ok(value);
        }
        Err(match last.delay() {
            Delay::Running => Fault::UNDEFINED.into(),
            // One that raised holds a pack of the exception and its place.
            _ if last.code().0 == self.jit.compiler.stubs.unforceable => {
                Abrupt::Raise(last.get(1).get(1), Place::unpacked(last.get(1).get(2).as_int()))
            }
            // Ctrl-C came just before it began.
            _ => Fault::Raise(Ctor::INTERRUPTED, None).into(),
        })
    }

    /// Follows the thunks that were passed on, and makes each point to the end.
    fn last_of_chain(&mut self, mut link: Word) -> Word {
        let mut last = link;
        while let Some(next) = last.passed_to() {
            last = next;
        }
        while let Some(next) = link.passed_to() {
            self.jit.heap.store(link.slot(1), last);
            link = next;
        }
        last
    }
}
