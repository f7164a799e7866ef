//! Patterns that are searched for in one value, one after another, share one walk of it.
//!
//! This file decides which of those *roots* get a [`Catalogue`], and keeps the latest few.

use super::catalogue::Catalogue;
use super::table::Code;
use crate::native::codegen::table_hash;
use crate::native::heap::Heap;
use crate::native::memory::{Map, Register};
use crate::native::value::Word;
use motif_ir::em::FuncId;
use motif_ir::host::Fault;
use rustc_hash::FxHashMap;
use std::time::{Duration, Instant};

/// More than one, so that a search inside a search does not drive out the outer one's.
const MAX_CATALOGUES: usize = 4;
/// The most values in one. Data with shared parts can have far more to visit than it takes memory.
const MAX_VALUES: usize = 1 << 22;
/// The most candidates for a search that may well stop at the first.
const MAX_FOR_FIRST: usize = 256;
/// A root gets a catalogue after this many whole walks, which is about what making and using one takes.
const PRICE: u32 = 4;
const MAX_CREDIT: u32 = 8 * PRICE;
const COUNTER_BITS: u32 = 6;

pub struct Searched {
    map: Map,
    is_stress: bool,
    /// The latest to be used comes first.
    kept: Vec<(Counter, Catalogue)>,
    /// The latest roots that have no catalogue, by a hash of each. They may have moved or died.
    counters: Vec<Option<Counter>>,
    /// For the code of a pattern, how many walks were lately saved on roots that met it first. Programs
    /// tend to search each root alike, so while that is not zero, the next gets its catalogue at once.
    credit: FxHashMap<FuncId, u32>,
    pacing: Pacing,
}

#[derive(Clone, Copy)]
struct Counter {
    root: Word,
    opener: FuncId,
    /// How many searches of it have gone to its end.
    walks: u32,
    /// Whether making its catalogue has been tried in vain.
    is_hopeless: bool,
}

impl Searched {
    pub fn new(map: Map, is_stress: bool) -> Searched {
        Searched {
            map,
            is_stress,
            kept: Vec::new(),
            counters: vec![None; 1 << COUNTER_BITS],
            credit: FxHashMap::default(),
            pacing: Pacing { slack: Pacing::ASKED, deadline: Instant::now() },
        }
    }

    /// A pack of the candidates at or below `root`, for a pattern with this code, or else `false`.
    pub fn candidates(
        &mut self,
        heap: &mut Heap,
        root: Word,
        code: Option<Code>,
        wants_all: bool,
    ) -> Result<Word, Fault> {
        // Its packs are to be a small part of what the program may keep alive.
        let most = MAX_VALUES.min(heap.limit / 256);
        let served = code
            .filter(|code| self.find(root) || self.add_if_due(root, code.version, most))
            .map(|code| (&self.kept[0].1, code.admitted))
            .filter(|(catalogue, tags)| wants_all || catalogue.count(*tags) <= MAX_FOR_FIRST);
        let spared = served.map_or(0, |(catalogue, _)| catalogue.values.len());
        let answer = served.map_or(Ok(Word::FALSE), |(it, tags)| it.select(tags, heap));
        if !self.is_stress {
            self.pacing.note(self.map, spared);
        }
        if wants_all {
            self.count_walk(root);
        }
        answer
    }

    pub fn count_walk(&mut self, root: Word) {
        let kept = self.kept.iter_mut().map(|(counter, _)| counter);
        let mut counters = kept.chain(&mut self.counters[Counter::index(root)]);
        if let Some(counter) = counters.find(|counter| counter.root == root) {
            counter.walks = counter.walks.saturating_add(1);
        }
    }

    /// Tells whether the first catalogue is now that of `root`.
    fn find(&mut self, root: Word) -> bool {
        let at = self.kept.iter().position(|(counter, _)| counter.root == root);
        at.inspect(|&at| self.kept[..=at].rotate_right(1)).is_some()
    }

    /// Likewise, for a root that had none.
    fn add_if_due(&mut self, root: Word, opener: FuncId, most: usize) -> bool {
        let index = Counter::index(root);
        let known = self.counters[index].filter(|counter| counter.root == root);
        let is_due = match known {
            Some(counter) => counter.walks >= PRICE && !counter.is_hopeless,
            None => self.is_stress || self.credit.get(&opener).is_some_and(|&credit| credit > 0),
        };
        let counter = known.unwrap_or(Counter { root, opener, walks: 0, is_hopeless: false });
        if !is_due {
            self.counters[index] = Some(counter);
            return false;
        }
        let oldest = (self.kept.len() == MAX_CATALOGUES).then(|| self.retire(MAX_CATALOGUES - 1));
        let Some(catalogue) = Catalogue::of(root, self.map, most, oldest) else {
            self.counters[index] = Some(Counter { is_hopeless: true, ..counter });
            self.credit.remove(&counter.opener);
            return false;
        };
        self.counters[index] = None;
        self.kept.insert(0, (counter, catalogue));
        true
    }

    fn retire(&mut self, at: usize) -> Catalogue {
        let (Counter { opener, walks, .. }, catalogue) = self.kept.remove(at);
        let credit = self.credit.entry(opener).or_default();
        *credit = credit.saturating_add(walks).saturating_sub(PRICE).min(MAX_CREDIT);
        catalogue
    }

    pub fn sweep(&mut self, is_major: bool, survivor: &dyn Fn(Word) -> Option<Word>) {
        while let Some(at) = self.kept.iter().position(|(_, it)| is_major || it.is_young) {
            self.retire(at);
        }
        let mut values = self.kept.iter().flat_map(|(_, it)| &it.values);
        debug_assert!(values.all(|&value| survivor(value) == Some(value)), "a catalogue is stale");
    }
}

impl Counter {
    fn index(root: Word) -> usize {
        (table_hash(&[root]) >> (u64::BITS - COUNTER_BITS)) as usize
    }
}

/// Asking for a catalogue takes as long as a short search does. Where such searches gain nothing by
/// it, most are made to go without asking.
struct Pacing {
    /// How many more may ask in vain.
    slack: u32,
    /// If they have by then, they are short.
    deadline: Instant,
}

impl Pacing {
    const ASKED: u32 = 64;
    const SKIPPED: u32 = 1024;
    const MAX_SLACK: usize = 4096;
    /// How many values a walk visits in the time that it takes to ask.
    const COST: usize = 32;
    const SHORT: Duration = Duration::from_nanos(500);

    /// For a search that was spared a walk of this many values.
    fn note(&mut self, map: Map, spared: usize) {
        self.slack = (self.slack as usize + spared / Self::COST).min(Self::MAX_SLACK) as u32 - 1;
        if self.slack == 0 {
            let now = Instant::now();
            let skipped = if now < self.deadline { Self::SKIPPED } else { 0 };
            map.register(Register::Pause).set(Word(skipped.into()));
            self.slack = Self::ASKED;
            self.deadline = now + Self::SHORT * (Self::ASKED + skipped);
        }
    }
}
