//! The keys that a function has been seen with, and the code for those that have some.
//!
//! Keys are compared by identity and held weakly, so each collection that moves one rebuilds the
//! table that generated code reads.

use crate::native::codegen::{Dispatch, table_hash};
use crate::native::memory::Map;
use crate::native::value::Word;
use rustc_hash::FxHashMap;
use std::time::Duration;

const MAX_ENTRIES: usize = 1 << 14;
/// Of keys that have no code, at most this many are remembered.
const MAX_WAITING: usize = 2048;

pub type Keys = Box<[Word]>;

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
    code: Option<usize>,
}

pub struct Table {
    dispatch: Dispatch,
    map: Map,
    entries: FxHashMap<Keys, Entry>,
    with_code: usize,
    has_young: bool,
    rows: Vec<Word>,
}

impl Table {
    pub fn new(dispatch: Dispatch, map: Map) -> Table {
        Table {
            dispatch,
            map,
            entries: FxHashMap::default(),
            with_code: 0,
            has_young: false,
            rows: Vec::new(),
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

    pub fn code(&self, keys: &[Word]) -> Option<usize> {
        self.entries.get(keys)?.code
    }

    /// Sends later calls with these keys to `code`, if there is room.
    pub fn set_code(&mut self, keys: &[Word], code: usize) -> bool {
        if self.with_code == MAX_ENTRIES || self.entry(keys).code.replace(code).is_some() {
            return false;
        }
        self.with_code += 1;
        if 4 * self.with_code * (keys.len() + 1) > self.rows.len() {
            self.rebuild(keys.len());
        } else {
            insert(&mut self.rows, keys, code);
        }
        true
    }

    pub fn sweep(&mut self, is_major: bool, survivor: &dyn Fn(Word) -> Option<Word>) {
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
            match keys.iter().map(|&key| survivor(key)).collect::<Option<Keys>>() {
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
        let count = (4 * self.with_code).next_power_of_two() * 2;
        self.rows = vec![Word(0); count * (width + 1)];
        for (keys, entry) in &self.entries {
            entry.code.into_iter().for_each(|code| insert(&mut self.rows, keys, code));
        }
        self.dispatch.table().set_address(self.rows.as_mut_ptr().expose_provenance());
        self.dispatch.mask().set_address(count - 1);
    }
}

fn is_young(map: Map, word: Word) -> bool {
    word.is_tagged() && map.is_young(word.address())
}

fn insert(rows: &mut [Word], keys: &[Word], code: usize) {
    let width = keys.len() + 1;
    let starts = (table_hash(keys)..).map(|index| index % (rows.len() / width) * width);
    let start =
        starts.into_iter().find(|&start| rows[start] == Word(0)).expect("the table is never full");
    rows[start..start + keys.len()].copy_from_slice(keys);
    rows[start + keys.len()] = Word(code as u64);
}
