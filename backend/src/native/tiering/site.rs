//! The profile of one function that may get versions, and where its calls are sent.

use super::policy::{Policy, Profile};
use super::table::{Keys, Table};
use crate::Reason;
use crate::native::abi::memory::Map;
use crate::native::codegen::Dispatch;
use crate::native::value::{Slot, Word};
use motif_ir::opt::AbstractValue;
use std::cell::Cell;
use std::collections::VecDeque;
use std::rc::Rc;

pub struct Site {
    pub dispatch: Rc<Dispatch>,
    pub table: Table,
    pub profile: Profile,
    /// The keys of the latest samples, for as long as they are alive.
    pub recent: VecDeque<Keys>,
    pub recent_shapes: VecDeque<Vec<AbstractValue>>,
    /// How many keys have come back after others.
    pub returning: usize,
    pub sampler: Sampler,
    /// The code that looks keys up in the table, once there is any.
    pub lookup: Option<usize>,
    /// The words through which the versions for shapes go on when their checks fail.
    pub fallbacks: Vec<Rc<Cell<usize>>>,
    pub reason: Option<Reason>,
}

/// Counts the calls of the baseline code, and measures some of them.
pub struct Sampler {
    /// Its address, or that of the baseline code once it has been stopped.
    code: usize,
    is_stopped: bool,
    samples: usize,
    /// The calls up to the latest sample, and from there to the next.
    calls: u64,
    interval: u64,
    /// The steps and the calls that were measured, of which the older count for less.
    measured_steps: u64,
    measured_calls: u64,
    measuring: Option<Measurement>,
}

/// How things stood when the call that is being measured began.
struct Measurement {
    frame: Slot,
    calls: u64,
    steps: u64,
}

impl Site {
    pub fn new(dispatch: Rc<Dispatch>, map: Map, is_walk: bool) -> Site {
        let sampler = Sampler {
            code: dispatch.next.get(),
            is_stopped: false,
            samples: 0,
            calls: 0,
            interval: 1,
            measured_steps: 1,
            measured_calls: 1,
            measuring: None,
        };
        Site {
            table: Table::new(dispatch.clone(), map),
            dispatch,
            profile: Profile { is_walk, ..Profile::default() },
            recent: VecDeque::new(),
            recent_shapes: VecDeque::new(),
            returning: 0,
            sampler,
            lookup: None,
            fallbacks: Vec::new(),
            reason: None,
        }
    }

    /// Credits `keys` with all the calls since the last sample.
    pub fn record(&mut self, keys: &Keys, policy: &Policy) {
        let sampler = &mut self.sampler;
        let steps = sampler.interval * sampler.measured_steps / sampler.measured_calls;
        (sampler.samples, sampler.calls) = (sampler.samples + 1, sampler.calls + sampler.interval);
        let entry = self.table.entry(keys);
        (entry.samples, entry.steps) = (entry.samples.saturating_add(1), entry.steps + steps);
        if self.recent.front() != Some(keys) {
            entry.turns = entry.turns.saturating_add(1);
            self.returning += usize::from(entry.turns == 2);
        }
        let profile = &mut self.profile;
        (profile.key_samples, profile.key_steps) = (entry.samples, entry.steps);
        (profile.samples, profile.steps) = (profile.samples + 1, profile.steps + steps);
        profile.call_steps = sampler.measured_steps / sampler.measured_calls;
        profile.repeats += usize::from(entry.samples > 1);
        self.recent.push_front(keys.clone());
        self.recent.truncate(policy.window);
    }

    /// Sets the countdown to the next sample.
    pub fn schedule(&mut self, policy: &Policy) {
        /// Code that counts its own calls cannot be made to stop.
        const NEVER: u64 = u64::MAX / 4;
        let sampler = &mut self.sampler;
        let calls = policy.period(&self.profile) * sampler.measured_calls / sampler.measured_steps;
        // The first measurements may be of calls that were unusually short.
        let calls = calls.min(4 * sampler.samples as u64);
        // An uneven interval keeps the samples from falling in step with a loop over a table.
        let scatter = (sampler.samples as u64).wrapping_mul(0x9e37_79b9) >> 8;
        sampler.interval =
            if sampler.is_stopped { NEVER } else { 1 + calls / 2 + scatter % (calls + 1) };
        self.dispatch.countdown.set(sampler.interval);
    }

    /// A call that is measured is no tail call, so only one is measured at once. If the last one is
    /// not below this frame any more, an exception has ended it.
    pub fn starts_measuring(&mut self, frame: Slot, steps: u64) -> bool {
        let sampler = &mut self.sampler;
        let is_free = sampler.measuring.as_ref().is_none_or(|it| frame >= it.frame);
        if is_free {
            sampler.measuring = Some(Measurement { frame, calls: sampler.calls, steps });
        }
        is_free
    }

    /// The steps of a recursive call are shared with the calls inside it, each of which is a step too.
    pub fn end_measuring(&mut self, steps: u64) {
        let sampler = &mut self.sampler;
        let Some(start) = sampler.measuring.take() else { return };
        let since_sample = sampler.interval.saturating_sub(self.dispatch.countdown.get());
        let calls = 1 + sampler.calls + since_sample - start.calls;
        // In sixteenths, so that the older ones can fade without rounding to nothing.
        let add = |total: &mut u64, more: u64| *total = *total - *total / 16 + 16 * more;
        add(&mut sampler.measured_calls, calls);
        add(&mut sampler.measured_steps, calls + steps - start.steps);
    }

    /// Has `code` take the calls whose keys have no version in the table.
    pub fn send_misses_to(&self, code: usize) {
        self.dispatch.next.set(code);
        match self.lookup {
            Some(lookup) if self.table.with_code() > 0 => self.dispatch.entry.set(lookup),
            _ => self.dispatch.entry.set(code),
        }
    }

    /// Sends all later calls straight to the baseline code.
    pub fn stop_sampling(&mut self) {
        (self.sampler.code, self.sampler.is_stopped) = (self.dispatch.baseline.get(), true);
        self.dispatch.entry.set(self.sampler.code);
    }

    /// Leaves no way into any version, even from one that is running.
    pub fn drop_versions(&mut self) {
        self.table.clear();
        for fallback in self.fallbacks.drain(..) {
            fallback.set(self.sampler.code);
        }
        self.send_misses_to(self.sampler.code);
        self.profile = Profile { is_walk: self.profile.is_walk, ..Profile::default() };
    }

    pub fn sweep(&mut self, is_major: bool, survivor: &dyn Fn(Word) -> Option<Word>) {
        let had_code = self.table.with_code() > 0;
        self.table.sweep(is_major, survivor);
        if had_code && self.table.with_code() == 0 {
            // Calls need not pay for a search of the table any more.
            self.send_misses_to(self.dispatch.next.get());
        }
        self.recent.retain_mut(|keys| {
            keys.iter_mut().all(|key| survivor(*key).map(|moved| *key = moved).is_some())
        });
    }
}
