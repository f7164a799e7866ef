//! What the fuzzer wants to know of a run, and how long it will wait.

use crate::host::Interrupt;
use std::collections::BTreeMap;

#[derive(Debug, Default)]
pub struct Coverage {
    /// How often each kind of step of a match succeeded, and failed. `None` if nobody is counting.
    pub counts: Option<BTreeMap<&'static str, [u64; 2]>>,
    /// How many more steps the run may take before it is interrupted, if there is a limit.
    pub fuel: Option<u64>,
    /// The run is also interrupted once this is set.
    pub interrupt: Option<Interrupt>,
}

impl Coverage {
    /// The program may rest on whether two functions are the same object, so the fuzzer cannot judge it.
    pub(super) fn note_unspecified(&mut self) {
        self.fuel = self.fuel.map(|_| 0);
    }

    pub(super) fn count(&mut self, kind: &'static str, succeeded: bool) -> bool {
        if let Some(counts) = &mut self.counts {
            counts.entry(kind).or_default()[usize::from(!succeeded)] += 1;
        }
        succeeded
    }

    /// Takes a step, and tells whether that was allowed.
    pub(super) fn step(&mut self) -> bool {
        self.fuel = self.fuel.map(|fuel| fuel.saturating_sub(1));
        self.fuel != Some(0) && !self.interrupt.as_ref().is_some_and(Interrupt::is_set)
    }
}
