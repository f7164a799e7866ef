//! The thunks that have no code left to run.
//!
//! A thunk whose result is another thunk forces it and takes its value. On a deep stack it is
//! *passed on* instead: it points to the other, whose code is entered by a tail call. So a chain of
//! any length takes no stack, and the collector takes its links out of the heap.

use super::{Abrupt, Answer, Runtime};
use crate::native::heap::{ThunkState, Value};
use motif_ir::host::Fault;
use motif_ir::{Ctor, Place};

impl<'h> Runtime<'_, 'h, '_> {
    pub fn pass_on(&mut self, thunk: Value<'h>, result: Value<'h>) -> Value<'h> {
        // One that needs itself stays as it is, running.
        let last = self.last_of_chain(result);
        if last != thunk {
            self.heap.update(thunk, ThunkState::PassedOn { code: self.unforceable }, last);
        }
        result
    }

    /// What forcing `thunk` gives or raises.
    pub fn outcome(&mut self, thunk: Value<'h>) -> Answer<'h> {
        let last = self.last_of_chain(thunk);
        if let Some(value) = last.evaluated() {
            self.heap.update(thunk, ThunkState::Done, value);
            return Ok(value);
        }
        Err(match last.closure() {
            _ if last.is_running() => Fault::UNDEFINED.into(),
            Some((code, [raised])) if code == self.unforceable => {
                let [exception, place] = [0, 1].map(|index| raised.get().items()[index].get());
                Abrupt::Raise(exception, Place::unpacked(place.as_int()))
            }
            // Ctrl-C came just before it began.
            _ => Fault::Raise(Ctor::INTERRUPTED, None).into(),
        })
    }

    /// Follows the thunks that were passed on, and makes each point to the end.
    fn last_of_chain(&mut self, mut link: Value<'h>) -> Value<'h> {
        let mut last = link;
        while let Some(next) = last.passed_to() {
            last = next;
        }
        while let Some(next) = link.passed_to() {
            self.heap.update(link, ThunkState::PassedOn { code: self.unforceable }, last);
            link = next;
        }
        last
    }
}
