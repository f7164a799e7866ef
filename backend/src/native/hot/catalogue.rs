//! Patterns that are searched for in one value, one after another, share one walk of it.
//!
//! The walk leaves a *catalogue*: each value that it met and, for each tag, which of them have it. A
//! search then visits only those whose tags its pattern admits, its *candidates*. What a walk can
//! enter never changes, so a catalogue holds until a collection moves something in it.

use super::table::{Code, is_young};
use crate::native::codegen::{table_hash, tag_bit};
use crate::native::heap::Heap;
use crate::native::memory::{Map, Register};
use crate::native::value::{Word, tag};
use motif_ir::em::FuncId;
use motif_ir::host::Fault;
use rustc_hash::FxHashMap;
use std::time::{Duration, Instant};

/// More than one, so that a search inside a search does not drive out the outer one's.
const MAX_CATALOGUES: usize = 4;
/// The most values in one. Data with shared parts can have far more to visit than it takes memory.
const MAX_VALUES: usize = 1 << 22;
/// A root gets a catalogue after this many walks, which is about what it takes to make and use one.
const PRICE: u32 = 4;
const MAX_CREDIT: u32 = 8 * PRICE;
const COUNTER_BITS: u32 = 6;
const CHUNK: usize = u64::BITS as usize;

pub struct Catalogues {
    /// The latest to be used comes first.
    kept: Vec<Catalogue>,
    /// The latest roots that have none, by a hash of each. They may have moved or died.
    counters: Vec<Counter>,
    /// For the code of a pattern, how many walks were lately saved on roots that met it first. Programs
    /// tend to search each root alike, so while that is not zero, the next gets its catalogue at once.
    credit: FxHashMap<FuncId, u32>,
    unvisited: Vec<Word>,
    pacing: Pacing,
}

#[derive(Clone, Copy)]
struct Counter {
    root: Word,
    opener: FuncId,
    searches: u32,
}

struct Catalogue {
    counter: Counter,
    is_young: bool,
    values: Vec<Word>,
    /// For each [`CHUNK`] values and each [`tag_bit`], a bit for each of those values that has it.
    members: Vec<[u64; CHUNK]>,
    tags: u64,
}

/// Asking for a catalogue takes as long as a short search does. Where such searches gain nothing by
/// it, most are made to go without asking.
struct Pacing {
    /// How many more may ask in vain.
    slack: u32,
    /// If they have by then, they are short.
    deadline: Instant,
}

impl Default for Catalogues {
    fn default() -> Catalogues {
        let unused = Counter { root: Word(0), opener: FuncId::from_u32(0), searches: 0 };
        Catalogues {
            kept: Vec::new(),
            counters: vec![unused; 1 << COUNTER_BITS],
            credit: FxHashMap::default(),
            unvisited: Vec::new(),
            pacing: Pacing { slack: Pacing::ASKED, deadline: Instant::now() },
        }
    }
}

impl Catalogues {
    /// A pack of the candidates at or below `root`, for a pattern with this code, or else `false`.
    pub fn candidates(
        &mut self,
        (heap, map): (&mut Heap, Map),
        root: Word,
        code: Option<Code>,
        is_stress: bool,
    ) -> Result<Word, Fault> {
        // Its packs are to be a small part of what the program may keep alive.
        let most = MAX_VALUES.min(heap.limit / 256);
        let served = code.filter(|code| {
            self.find(root)
                || self
                    .count(root, code.version, is_stress)
                    .is_some_and(|it| self.add(map, it, most))
        });
        if !is_stress {
            self.pacing.note(map, served.map_or(0, |_| self.kept[0].values.len()));
        }
        served.map_or(Ok(Word::FALSE), |code| self.kept[0].select(code.admitted, heap))
    }

    /// Tells whether the first catalogue is now that of `root`.
    fn find(&mut self, root: Word) -> bool {
        let Some(at) = self.kept.iter().position(|it| it.counter.root == root) else {
            return false;
        };
        self.kept[..=at].rotate_right(1);
        self.kept[0].counter.count();
        true
    }

    /// Counts a search of a root that has no catalogue, and gives the counter if one is due.
    fn count(&mut self, root: Word, opener: FuncId, is_stress: bool) -> Option<Counter> {
        let counter = &mut self.counters[Counter::index(root)];
        if counter.root != root {
            *counter = Counter { root, opener, searches: 0 };
        }
        let is_due = match counter.count() {
            1 => is_stress || self.credit.get(&opener).is_some_and(|&credit| credit > 0),
            searches => searches == PRICE + 1,
        };
        is_due.then_some(*counter)
    }

    /// Tells whether the first catalogue is now that of the counter's root.
    fn add(&mut self, map: Map, counter: Counter, most: usize) -> bool {
        let oldest = (self.kept.len() == MAX_CATALOGUES).then(|| self.retire(MAX_CATALOGUES - 1));
        let (values, members) = oldest.map(|it| (it.values, it.members)).unwrap_or_default();
        let mut catalogue = Catalogue { counter, is_young: false, values, members, tags: 0 };
        let is_whole = catalogue.walk(map, most, &mut self.unvisited) && catalogue.sort(map);
        if is_whole {
            self.counters[Counter::index(counter.root)].root = Word(0);
            self.kept.insert(0, catalogue);
        } else {
            self.credit.remove(&counter.opener);
        }
        is_whole
    }

    fn retire(&mut self, at: usize) -> Catalogue {
        let Counter { opener, searches, .. } = self.kept[at].counter;
        let credit = self.credit.entry(opener).or_default();
        *credit = credit.saturating_add(searches).saturating_sub(PRICE).min(MAX_CREDIT);
        self.kept.remove(at)
    }

    pub fn sweep(&mut self, is_major: bool, survivor: &dyn Fn(Word) -> Option<Word>) {
        while let Some(at) = self.kept.iter().position(|it| is_major || it.is_young) {
            self.retire(at);
        }
        let mut values = self.kept.iter().flat_map(|it| &it.values);
        debug_assert!(values.all(|&value| survivor(value) == Some(value)), "a catalogue is stale");
    }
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
            *self = Pacing {
                slack: Self::ASKED,
                deadline: now + Self::SHORT * (Self::ASKED + skipped),
            };
        }
    }
}

impl Counter {
    fn index(root: Word) -> usize {
        (table_hash(&[root]) >> (u64::BITS - COUNTER_BITS)) as usize
    }

    fn count(&mut self) -> u32 {
        self.searches = self.searches.saturating_add(1);
        self.searches
    }
}

impl Catalogue {
    /// Lists the values, parent first. Tells whether it knew the layout of each, and they were few enough.
    fn walk(&mut self, map: Map, most: usize, unvisited: &mut Vec<Word>) -> bool {
        self.values.clear();
        unvisited.clear();
        unvisited.push(self.counter.root);
        while let Some(mut value) = unvisited.pop() {
            self.values.push(value);
            while let [first, others @ ..] = value.words(0, map.layout(value).count.into()) {
                if value.tag() == tag::APPLIED || self.values.len() + unvisited.len() > most {
                    return false;
                }
                unvisited.extend(others.iter().rev());
                value = *first;
                self.values.push(value);
            }
        }
        true
    }

    /// Notes the tag of each value. Tells whether none is a delay, which a search would evaluate.
    fn sort(&mut self, map: Map) -> bool {
        let mut has_delay = false;
        self.members.clear();
        self.members.resize(self.values.len().div_ceil(CHUNK), [0; CHUNK]);
        for (values, members) in self.values.chunks(CHUNK).zip(&mut self.members) {
            for (index, &value) in values.iter().enumerate() {
                // Only a pattern that admits every tag matches a number, so any will do.
                let bit = tag_bit(if value.is_tagged() { value.tag() } else { tag::BOXED_FLOAT });
                members[bit.trailing_zeros() as usize] |= 1 << index;
                self.tags |= bit;
                self.is_young |= is_young(map, value);
                has_delay |= value.tag() == tag::THUNK;
            }
        }
        !has_delay
    }

    fn select(&self, admitted: u64, heap: &mut Heap) -> Result<Word, Fault> {
        let chosen = |members: &[u64; CHUNK]| {
            bits(admitted & self.tags).fold(0, |set: u64, tag| set | members[tag])
        };
        let count = self.members.iter().map(|it| chosen(it).count_ones() as usize).sum();
        let chunks = self.values.chunks(CHUNK).zip(&self.members);
        heap.pack(count, chunks.flat_map(|(values, it)| bits(chosen(it)).map(|at| values[at])))
    }
}

/// The position of each bit that is set, from the lowest.
fn bits(mut set: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (set != 0).then(|| set.trailing_zeros() as usize)?;
        set &= set - 1;
        Some(position)
    })
}
