//! Compiling hot code again, for the values that it really gets.
//!
//! Each function with keys is a [`site`], whose calls are sampled on their way to the baseline code
//! (see `codegen/dispatch.rs`). The [`policy`] decides from those samples when to make a *version*, which
//! works like an inline cache: it is for one value of the keys or, if they keep changing, for their
//! shape. [`versions`] compiles it, with the keys as [`import`] reads them, and a [`table`] finds it.

mod import;
mod policy;
mod prefilter;
mod site;
mod table;
mod versions;

use super::abi::Advice;
use super::abi::memory::{Memory, Register};
use super::codegen::Compiler;
use super::heap::{Reader, Value};
use super::value::{Slot, Word};
use crate::Reason;
use motif_ir::em::{CaseId, FuncId, Program};
use motif_ir::opt::Optimiser;
use policy::Policy;
use rustc_hash::FxHashMap;
use site::Site;
use versions::VersionBuilder;

/// One call of a function that has keys.
pub struct Sample<'h> {
    pub function: FuncId,
    pub keys: Vec<Value<'h>>,
    /// The innermost frame.
    pub frame: Slot,
    pub reader: Reader<'h>,
}

pub struct Tiering {
    policies: &'static [Policy],
    sites: FxHashMap<FuncId, Site>,
    budget: Budget,
}

/// What all versions together have taken.
#[derive(Default)]
struct Budget {
    attempts: usize,
    /// The work of the compiler, in steps, and the size of the code.
    spent: u64,
    size: usize,
    /// Whether one holds a part of its keys that was not read, and so may be of any size.
    holds_unread: bool,
}

impl Budget {
    /// Charges for `size` of machine code, and `effort` variables and blocks made by the optimiser.
    /// The factors are estimates of the time that each takes, in steps.
    fn charge(&mut self, size: usize, effort: usize) {
        self.size += size;
        self.spent += 1500 * size as u64 + 300 * effort as u64;
    }
}

fn steps(memory: &Memory) -> u64 {
    memory.read(Register::Steps).0
}

impl Tiering {
    pub fn new(is_stress: bool) -> Tiering {
        let policies = if is_stress { &Policy::STRESS[..] } else { &[Policy::USUAL] };
        Tiering { policies, sites: FxHashMap::default(), budget: Budget::default() }
    }

    /// For a part of a version that was left until its first call.
    pub fn charge(&mut self, size: usize) {
        self.budget.charge(size, 0);
    }

    /// Answers [`super::abi::Request::Sample`].
    ///
    /// # Safety
    /// All samples must be of one heap, which is that of the compiler's code, and each of its
    /// collections must have called [`Self::sweep`].
    pub unsafe fn sample(
        &mut self,
        Sample { function, keys, frame, reader }: Sample,
        compiler: &mut Compiler,
        program: &mut Program,
        optimiser: &mut Optimiser,
    ) -> Advice {
        /// What the optimiser may need.
        const STACK_BYTES: usize = 16 << 20;
        let policy = &self.policies[function.as_u32() as usize % self.policies.len()];
        let (is_walk, steps) = (program.functions[function].is_walk, steps(reader.memory));
        let new_site = || Site::new(compiler.dispatch(function), reader.memory.map(), is_walk);
        let site = self.sites.entry(function).or_insert_with(new_site);
        site.record(&table::words(&keys), policy);
        let (keys, budget) = (&keys, &mut self.budget);
        let is_new = frame.0 > compiler.stack_limit + STACK_BYTES
            && VersionBuilder {
                function,
                keys,
                site,
                policy,
                budget,
                compiler,
                reader,
                program,
                optimiser,
            }
            .consider(steps);
        site.schedule(policy);
        if is_new {
            Advice::Again
        } else if site.starts_measuring(frame, steps) {
            Advice::Measure
        } else {
            Advice::Baseline
        }
    }

    /// Answers [`super::abi::Request::Measured`].
    pub fn measured(&mut self, function: FuncId, memory: &Memory) {
        if let Some(site) = self.sites.get_mut(&function) {
            site.end_measuring(steps(memory));
        }
    }

    /// Drops every version, if one may be keeping much data alive, and tells whether it has. Those
    /// whose keys are still in use will be made again.
    pub fn drop_versions(&mut self) -> bool {
        let holds_unread = std::mem::take(&mut self.budget.holds_unread);
        if holds_unread {
            self.sites.values_mut().for_each(Site::drop_versions);
        }
        holds_unread
    }

    pub fn sweep(&mut self, is_major: bool, survivor: &dyn Fn(Word) -> Option<Word>) {
        for site in self.sites.values_mut() {
            site.sweep(is_major, survivor);
        }
    }

    pub fn reason(&self, program: &Program, case: CaseId) -> Option<Reason> {
        let solves = |id: &&FuncId| {
            program.functions[**id].solve.as_ref().is_some_and(|solve| solve.case == case)
        };
        self.sites[self.sites.keys().find(solves)?].reason
    }
}
