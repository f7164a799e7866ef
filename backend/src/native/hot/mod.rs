//! Compiling hot code again, for the values that it really gets.
//!
//! Each function with keys is a *site*, whose calls are sampled on their way to the general code
//! (see `codegen/dispatch.rs`). The samples tell how much time that code takes and for which keys.
//! Once it has taken about as long as compiling would, [`plan`] picks what to compile. So the
//! time spent compiling is a share of the time already spent, whatever the program does.
//! A table that never lasts that long gets an [`index`] instead.

mod catalogue;
mod index;
mod install;
mod look;
mod needs;
mod plan;
mod searched;
mod table;
mod versions;

use super::Jit;
use super::codegen::{Compiler, Dispatch, Probes};
use super::memory::{Map, Register};
use super::value::{Slot, Word};
use crate::Reason;
use index::Index;
use motif_ir::Symbols;
use motif_ir::em::{CaseId, FuncId, Kinds, PlainCase, Program};
use motif_ir::host::Fault;
use motif_ir::opt::Optimiser;
use motif_ir::ppc::Search;
use needs::Surroundings;
use plan::{Form, Sighting};
use rustc_hash::FxHashMap;
use searched::Searched;
use std::time::{Duration, Instant};
use table::{Code, Keys, Table};
use versions::Maker;

/// Times are in nanoseconds. Samples are this far apart, in the time of the general code, at first
/// and at most.
const FIRST_PERIOD: f64 = 4_000.0;
const LAST_PERIOD: f64 = 400_000.0;
/// What a call is taken to cost until one has been timed, and what timing it adds.
const ASSUMED_COST: f64 = 20.0;
const TIMING_COST: f64 = 45.0;
/// What compiling the smallest version takes.
const LEAST_PRICE: f64 = 400_000.0;
const RECENT_SAMPLES: usize = 16;

/// What the sampler is to do with the call.
#[derive(Clone, Copy)]
pub enum Advice {
    General,
    /// Run the general code, and report its return.
    Time,
    /// Go through the entry again, as there is new code.
    Again,
}

pub struct Sites {
    sites: FxHashMap<FuncId, Site>,
    indexes: FxHashMap<FuncId, Index>,
    searched: Searched,
    budget: Budget,
}

/// What all versions together have taken.
struct Budget {
    /// When the program started, and when the first sample was.
    launched: Instant,
    started: Option<Instant>,
    time: Duration,
    /// The time of all compiling since the program started, which no timing is to include.
    compiling: Duration,
    size: usize,
    attempts: usize,
    sketches: usize,
    /// How many patterns have got code.
    patterns: usize,
}

impl Default for Budget {
    fn default() -> Budget {
        Budget {
            launched: Instant::now(),
            started: None,
            time: Duration::ZERO,
            compiling: Duration::ZERO,
            size: 0,
            attempts: 0,
            sketches: 0,
            patterns: 0,
        }
    }
}

impl Budget {
    /// The time since the first sample.
    fn elapsed(&mut self) -> Duration {
        self.started.get_or_insert_with(Instant::now).elapsed()
    }

    /// The same, without the time spent compiling.
    fn running(&mut self) -> Duration {
        self.elapsed().saturating_sub(self.compiling)
    }
}

pub struct Site {
    function: FuncId,
    /// For a plain case that may get any subject. What its code refuses, such a case refuses anywhere.
    plain: Option<PlainCase>,
    dispatch: Dispatch,
    table: Table,
    /// The keys of the latest samples, for as long as they are alive.
    recent: Vec<Keys>,
    samples: usize,
    /// How many keys have come back after others.
    returning: usize,
    /// How many keys have been in more than one sample.
    resampled: usize,
    /// The latest timings.
    timings: Vec<f64>,
    timing: Option<Timing>,
    sampled_at: Duration,
    /// How many calls there had been at the latest sample.
    calls: usize,
    period: f64,
    /// How many calls the next sample stands for.
    interval: usize,
    /// The time that the general code has taken since the last attempt to compile.
    heat: f64,
    /// The heat that the next attempt waits for, and what it is expected to take for each object.
    price: f64,
    price_per_object: f64,
    /// How many attempts in a row have come to nothing.
    failures: u32,
    exact: usize,
    /// How many versions that check outlines there are, counting a failed attempt as two.
    checked: usize,
    /// What the next sketch is expected to take.
    sketch_price: f64,
    sightings: FxHashMap<Form, Sighting>,
    /// How many versions check for a form.
    checked_forms: usize,
    /// The code, if any, for all keys of each form.
    forms: FxHashMap<Form, Option<Code>>,
    /// For a case: how many samples had the subject of the call before, what its versions test of a
    /// subject, and how many of those probes its signer makes.
    repeats: usize,
    probes: Probes,
    signed: usize,
    has_versions: bool,
    is_sampled: bool,
    /// The code that looks its keys up in the table.
    lookup: Option<usize>,
    /// The time of all its samples together, and how much there must be before an index is next tried.
    total_heat: f64,
    index_price: f64,
    /// For each loop whose ending its general code looks for, how many probes that makes.
    endings: Vec<(FuncId, usize)>,
    reason: Option<Reason>,
}

/// How things stood when the call that is being timed began.
struct Timing {
    began: Instant,
    frame: Slot,
    calls: usize,
    lookups: u64,
    compiling: Duration,
}

/// [`super::runtime::Request::Sample`]. `frame` is the innermost one.
pub fn sample(
    jit: &mut Jit,
    program: &mut Program,
    symbols: &Symbols,
    optimiser: &mut Optimiser,
    function: FuncId,
    frame: Slot,
) -> Advice {
    let Jit { compiler, heap, hot: Sites { sites, indexes, budget, .. }, memory, .. } = jit;
    let count = program.functions[function].keys.as_ref().map_or(0, |keys| keys.len());
    let keys: Keys = (0..count).map(|index| memory.map.scratch(index).get()).collect();
    let mut site = sites
        .remove(&function)
        .unwrap_or_else(|| Site::new(program, function, compiler.dispatch(function), memory.map));
    site.record(&keys, budget.running());

    let is_stress = compiler.options.stress;
    let is_new = has_room(compiler, frame) && {
        let is_indexed = |&key: &Word| indexes.values().any(|index| index.serves(key, symbols));
        let has_indexed_list = keys.iter().any(is_indexed);
        let mut maker = Maker {
            site: &mut site,
            sites,
            budget,
            compiler,
            memory,
            program,
            symbols,
            optimiser,
            form: None,
            has_indexed_list,
        };
        maker.consider(&keys) || maker.consider_index(&keys, indexes)
    };
    for index in indexes.values_mut() {
        index.refresh(budget.patterns);
    }
    let site = sites.entry(function).or_insert(site);
    compiler.statics.watch_new_roots(heap);
    site.schedule(is_new, is_stress);
    if is_new {
        Advice::Again
    } else if site.starts_timing(frame, budget, lookups(memory.map)) {
        Advice::Time
    } else {
        Advice::General
    }
}

/// [`super::runtime::Request::ReadTable`].
pub fn read_table(
    jit: &mut Jit,
    program: &Program,
    symbols: &Symbols,
    function: FuncId,
    cell: Word,
    frame: Slot,
) {
    let Jit { compiler, hot: Sites { sites, indexes, .. }, memory, .. } = jit;
    if let Some(index) = indexes.get_mut(&function).filter(|_| has_room(compiler, frame)) {
        index.read(cell, Surroundings { program, symbols, memory, compiler, sites });
        index.update_skipper(compiler, program, symbols);
        if index.is_harmful() {
            index.is_withdrawn = true;
            let [general, next] = index.replaced;
            let site = &sites[&function];
            site.dispatch.general().set(general);
            site.send_misses_to(next);
        }
    }
}

/// [`motif_ir::ppc::Prim::Search`].
pub fn search(jit: &mut Jit, search: Search, pattern: Word, root: Word) -> Result<Word, Fault> {
    let Jit { compiler, heap, hot: Sites { sites, searched, .. }, .. } = jit;
    let wanted = match search {
        Search::Collect | Search::Find => PlainCase::Applied,
        Search::Exists => PlainCase::Whole,
        Search::Missed => {
            searched.count_walk(root);
            return Ok(Word::FALSE);
        }
    };
    let shared = compiler.shared_cases.iter().filter_map(|case| sites.get(case));
    let code = shared
        .filter(|site| site.plain == Some(wanted))
        .find_map(|site| site.table.code(&[pattern]));
    searched.candidates(heap, root, code, search == Search::Collect)
}

/// Whether there is stack enough for the optimiser.
fn has_room(compiler: &Compiler, frame: Slot) -> bool {
    const STACK_BYTES: usize = 16 << 20;
    frame.0 > compiler.stack_limit + STACK_BYTES
}

fn lookups(map: Map) -> u64 {
    map.register(Register::Lookups).get().0
}

impl Site {
    /// Has `code` take the calls whose keys have no version in the table.
    fn send_misses_to(&self, code: Word) {
        self.dispatch.next().set(code);
        match self.lookup {
            Some(lookup) if self.table.with_code() > 0 => self.dispatch.entry().set_address(lookup),
            _ => self.dispatch.entry().set(code),
        }
    }

    /// Sends all later calls straight to the general code.
    fn stop_sampling(&mut self) {
        self.dispatch.entry().set(self.dispatch.general().get());
        self.is_sampled = false;
    }

    fn new(program: &Program, function: FuncId, dispatch: Dispatch, map: Map) -> Site {
        let code = &program.functions[function];
        let takes_any = |_: &PlainCase| Kinds::EVALUATED.within(code.kinds[code.params()[0]]);
        Site {
            function,
            plain: code.solve.as_ref().and_then(|solve| solve.plain).filter(takes_any),
            dispatch,
            table: Table::new(dispatch, map),
            recent: Vec::new(),
            samples: 0,
            returning: 0,
            resampled: 0,
            timings: Vec::new(),
            timing: None,
            sampled_at: Duration::ZERO,
            calls: 0,
            period: FIRST_PERIOD,
            interval: 1,
            heat: 0.0,
            price: LEAST_PRICE,
            price_per_object: 12_000.0,
            failures: 0,
            exact: 0,
            checked: 0,
            sketch_price: LEAST_PRICE / 8.0,
            sightings: FxHashMap::default(),
            checked_forms: 0,
            forms: FxHashMap::default(),
            repeats: 0,
            probes: Probes::default(),
            signed: 0,
            has_versions: false,
            is_sampled: true,
            lookup: None,
            total_heat: 0.0,
            index_price: 2.0 * LEAST_PRICE,
            endings: Vec::new(),
            reason: None,
        }
    }

    /// Whether several patterns tend to be tried in turn on one subject.
    fn repeats_subjects(&self) -> bool {
        3 * self.repeats > self.samples
    }

    /// The time of one call. A collection, or compiling, makes a few timings far too long.
    fn cost(&self) -> f64 {
        let mut sorted = self.timings.clone();
        sorted.sort_by(f64::total_cmp);
        sorted.get(sorted.len().saturating_sub(1) / 2).copied().unwrap_or(ASSUMED_COST)
    }

    fn record(&mut self, keys: &Keys, now: Duration) {
        // Long calls get code at once, and are then not timed. This is how they are seen to have become short.
        let gap = now.saturating_sub(std::mem::replace(&mut self.sampled_at, now));
        if self.cost() > LEAST_PRICE && (gap.as_nanos() as f64) < LEAST_PRICE / 20.0 {
            self.timings.clear();
        }
        let heat = self.interval as f64 * self.cost();
        self.heat += heat;
        self.total_heat += heat;
        self.calls += self.interval;
        let entry = self.table.entry(keys);
        // Keys cannot have taken longer than they have been there.
        let age = now.saturating_sub(*entry.first_seen.get_or_insert(now));
        entry.heat = (entry.heat + heat).min(age.as_nanos() as f64);
        entry.samples = entry.samples.saturating_add(1);
        self.resampled += usize::from(entry.samples == 2);
        if self.recent.first() != Some(keys) {
            entry.turns = entry.turns.saturating_add(1);
            self.returning += usize::from(entry.turns == 2);
        }
        self.recent.truncate(RECENT_SAMPLES - 1);
        self.recent.insert(0, keys.clone());
        self.samples += 1;
        self.repeats += usize::from(self.dispatch.change().get() == Word(0));
    }

    /// Sets the countdown. Sampling slows down while it leads to nothing.
    fn schedule(&mut self, is_new: bool, is_stress: bool) {
        const STRESSED_SAMPLES: usize = 200;
        /// General code may count its own calls, and cannot be made to stop.
        const NEVER: usize = usize::MAX / 4;
        // New code for some keys is a sign that others are waiting, but less so if they never stop coming.
        let least = FIRST_PERIOD / 4.0 * (1 + self.table.served() / 256).min(16) as f64;
        self.period = if is_new { least } else { LAST_PERIOD.min(self.period * 1.02) };
        let calls = (self.period / self.cost()).min(self.samples as f64 * 4.0) as usize;
        // An uneven interval keeps the samples from falling in step with a loop over a table.
        let scatter = self.samples.wrapping_mul(0x9e37_79b9) >> 8;
        self.interval = if !self.is_sampled {
            NEVER
        } else if is_stress && self.samples < STRESSED_SAMPLES {
            1
        } else {
            1 + calls / 2 + scatter % (calls + 1)
        };
        self.dispatch.countdown().set_address(self.interval);
    }

    /// A call that is timed is no tail call, so only one is timed at once. If the last one is not
    /// below this frame any more, an exception has ended it.
    fn starts_timing(&mut self, frame: Slot, budget: &Budget, lookups: u64) -> bool {
        let is_free = self.timing.as_ref().is_none_or(|timing| frame >= timing.frame);
        if is_free {
            self.timing = Some(Timing {
                frame,
                calls: self.calls,
                lookups,
                compiling: budget.compiling,
                began: Instant::now(),
            });
        }
        is_free
    }
}

impl Sites {
    pub fn new(map: Map, is_stress: bool) -> Sites {
        Sites {
            sites: FxHashMap::default(),
            indexes: FxHashMap::default(),
            searched: Searched::new(map, is_stress),
            budget: Budget::default(),
        }
    }

    /// For a function that was left until its first call. That may be the larger part of a version.
    pub fn count_compiling(&mut self, taken: Duration, size: usize, is_for_version: bool) {
        self.budget.compiling += taken;
        if is_for_version {
            self.budget.time += taken;
            self.budget.size += size;
        }
    }

    /// [`super::runtime::Request::Timed`].
    pub fn timed(&mut self, function: FuncId, map: Map) {
        const TIMINGS: usize = 7;
        let Some(site) = self.sites.get_mut(&function) else { return };
        if let Some(timing) = site.timing.take() {
            let taken =
                timing.began.elapsed().saturating_sub(self.budget.compiling - timing.compiling);
            // The time of a recursive call is shared with those inside it.
            let inside = site.calls + site.interval
                - site.dispatch.countdown().get().0 as usize
                - timing.calls;
            let mut spent = taken.as_nanos() as f64 - TIMING_COST;
            // Callees that have versions of their own leave little to gain but the search for them.
            if let found @ 1.. = lookups(map) - timing.lookups {
                spent = spent.min(spent / 8.0 + found as f64 * ASSUMED_COST);
            }
            let cost = spent / (1 + inside) as f64;
            site.timings.insert(0, cost.max(ASSUMED_COST / 2.0));
            site.timings.truncate(TIMINGS);
            // The next sample was put off in the belief that calls are short.
            if site.is_sampled && site.cost() > LEAST_PRICE {
                site.interval = inside + 1;
                site.dispatch.countdown().set_address(1);
            }
        }
    }

    pub fn sweep(&mut self, is_major: bool, survivor: &dyn Fn(Word) -> Option<Word>) {
        self.searched.sweep(is_major, survivor);
        for index in self.indexes.values_mut() {
            index.refresh(self.budget.patterns);
            index.sweep(survivor);
        }
        for site in self.sites.values_mut() {
            let had_code = site.table.with_code() > 0;
            site.table.sweep(is_major, survivor);
            if had_code && site.table.with_code() == 0 {
                // Calls need not pay for a search of the table any more.
                site.send_misses_to(site.dispatch.next().get());
            }
            site.recent.retain_mut(|keys| {
                keys.iter_mut().all(|key| survivor(*key).map(|moved| *key = moved).is_some())
            });
        }
    }

    pub fn reason(&self, program: &Program, case: CaseId) -> Option<Reason> {
        let solves = |site: &&Site| {
            program.functions[site.function].solve.as_ref().is_some_and(|it| it.case == case)
        };
        self.sites.values().find(solves)?.reason
    }
}
