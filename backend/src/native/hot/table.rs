//! The keys that a function has been seen with, and the code for those that have some.
//!
//! Keys are compared by identity and held weakly, so each collection that moves one rebuilds the
//! table that generated code reads.

use crate::native::codegen::{Dispatch, ROW_EXTRA, table_hash};
use crate::native::memory::Map;
use crate::native::value::Word;
use motif_ir::em::FuncId;
use rustc_hash::FxHashMap;
use std::time::Duration;

const MAX_ENTRIES: usize = 1 << 14;
/// Of keys that have no code, at most this many are remembered.
const MAX_WAITING: usize = 2048;
/// How many keys it takes to change the answer to whether keys last.
const MAX_VOTES: i32 = 64;

pub type Keys = Box<[Word]>;

#[derive(Clone, Copy)]
pub struct Code {
    pub address: usize,
    pub version: FuncId,
    /// The bits of a subject's signature without which it is sure to fail.
    pub needs: u64,
}

#[derive(Clone, Default)]
pub struct Entry {
    pub samples: u32,
    pub first_seen: Option<Duration>,
    /// About how many nanoseconds the general code has spent on these keys.
    pub heat: f64,
    /// How many objects they reach, once that has been counted.
    pub size: Option<usize>,
    /// Whether making code for them has been tried in vain.
    pub is_hopeless: bool,
    code: Option<Code>,
}

pub struct Table {
    dispatch: Dispatch,
    map: Map,
    entries: FxHashMap<Keys, Entry>,
    with_code: usize,
    has_young: bool,
    /// How many keys without code have lived through a collection, less how many have not.
    survival: i32,
    /// As generated code reads them, and how many bits of a hash choose one.
    rows: Vec<Word>,
    hash_bits: u32,
    /// Whether the rows say what their code needs.
    refuses: bool,
}

impl Table {
    pub fn new(dispatch: Dispatch, map: Map) -> Table {
        Table {
            dispatch,
            map,
            entries: FxHashMap::default(),
            with_code: 0,
            has_young: false,
            survival: 0,
            rows: Vec::new(),
            hash_bits: 0,
            refuses: false,
        }
    }

    pub fn entry(&mut self, keys: &[Word]) -> &mut Entry {
        if !self.entries.contains_key(keys) {
            if self.entries.len() - self.with_code >= MAX_WAITING {
                self.entries.retain(|_, entry| entry.code.is_some());
            }
            self.has_young |= keys.iter().any(|&key| is_young(self.map, key));
            self.entries.insert(keys.into(), Entry::default());
        }
        self.entries.get_mut(keys).expect("it was just entered")
    }

    /// How many different keys it knows of.
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn code(&self, keys: &[Word]) -> Option<Code> {
        self.entries.get(keys)?.code
    }

    /// Sends later calls with these keys to `code`, if there is room.
    pub fn set_code(&mut self, keys: &[Word], code: Code) -> bool {
        if self.with_code == MAX_ENTRIES || self.entry(keys).code.is_some() {
            return false;
        }
        self.entry(keys).code = Some(code);
        self.with_code += 1;
        if 4 * self.with_code > 1 << self.hash_bits {
            self.rebuild(keys.len());
        } else {
            self.insert(keys, code);
        }
        true
    }

    /// Has callers refuse subjects by their signatures from now on. Each key has `width` words.
    pub fn start_refusing(&mut self, width: usize) {
        if !std::mem::replace(&mut self.refuses, true) {
            self.rebuild(width);
        }
    }

    /// Whether the keys that it sees tend to last, once collections have shown that.
    pub fn keys_last(&self) -> Option<bool> {
        (self.survival.abs() >= MAX_VOTES / 16).then_some(self.survival > 0)
    }

    /// How many keys have code.
    pub fn with_code(&self) -> usize {
        self.with_code
    }

    pub fn sweep(&mut self, is_major: bool, survivor: &dyn Fn(Word) -> Option<Word>) {
        // Another object may come to have the same address.
        self.dispatch.subject().set(Word(0));
        let Some(width) = self
            .entries
            .keys()
            .next()
            .map(|keys| keys.len())
            .filter(|_| is_major || self.has_young)
        else {
            return;
        };
        let moves = |keys: &Keys, _: &mut Entry| keys.iter().any(|&key| survivor(key) != Some(key));
        let moved: Vec<(Keys, Entry)> = self.entries.extract_if(moves).collect();
        let is_stale = moved.iter().any(|(_, entry)| entry.code.is_some());
        self.has_young = false;
        for (keys, entry) in moved {
            let survivors = keys.iter().map(|&key| survivor(key)).collect::<Option<Keys>>();
            if entry.code.is_none() {
                let vote = if survivors.is_some() { 1 } else { -1 };
                self.survival = (self.survival + vote).clamp(-MAX_VOTES, MAX_VOTES);
            }
            match survivors {
                Some(keys) => {
                    self.has_young |= keys.iter().any(|&key| is_young(self.map, key));
                    self.entries.insert(keys, entry);
                }
                None => self.with_code -= usize::from(entry.code.is_some()),
            }
        }
        if is_stale {
            self.rebuild(width);
        }
    }

    fn rebuild(&mut self, width: usize) {
        self.hash_bits = (4 * self.with_code).next_power_of_two().ilog2() + 1;
        // A search does not wrap around, so there is room for every key after the last start.
        let count = (1 << self.hash_bits) * 5 / 4 + 1;
        self.rows = vec![Word(0); count * (width + ROW_EXTRA)];
        let entries = std::mem::take(&mut self.entries);
        for (keys, entry) in &entries {
            entry.code.into_iter().for_each(|code| self.insert(keys, code));
        }
        self.entries = entries;
        self.dispatch.set_table(self.rows.as_mut_ptr(), self.hash_bits);
    }

    fn insert(&mut self, keys: &[Word], code: Code) {
        let first = (table_hash(keys) >> (u64::BITS - self.hash_bits)) as usize;
        let mut rows = self.rows.chunks_mut(keys.len() + ROW_EXTRA).skip(first);
        let row = rows.find(|row| row[0] == Word(0)).expect("the table is never full");
        let needs = if self.refuses { code.needs } else { 0 };
        row.copy_from_slice(&[keys, &[Word(code.address as u64), Word(needs)]].concat());
    }
}

pub fn is_young(map: Map, word: Word) -> bool {
    word.is_tagged() && map.is_young(word.address())
}
