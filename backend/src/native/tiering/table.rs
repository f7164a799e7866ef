//! The keys that a function has been seen with, and the code for those that have some.
//!
//! Keys are compared by identity and held weakly, so a collection that moves one also moves its row
//! in the table that generated code reads.

use super::import::Size;
use crate::native::abi::memory::Map;
use crate::native::codegen::{Dispatch, ROW_EXTRA, table_hash};
use crate::native::heap::Value;
use crate::native::value::Word;
use rustc_hash::FxHashMap;
use std::rc::Rc;

const MAX_ENTRIES: usize = 1 << 14;
/// Of keys that have no code, at most this many are remembered.
const MAX_WAITING: usize = 2048;

pub type Keys = Box<[Word]>;

pub fn words(keys: &[Value]) -> Keys {
    keys.iter().map(|&key| *key).collect()
}

#[derive(Clone, Copy)]
pub struct Code {
    pub address: usize,
    /// The tags of the subjects that it may do more than refuse.
    pub admitted: u64,
}

#[derive(Clone, Default)]
pub struct Entry {
    pub samples: u32,
    /// How many of those came after a sample of other keys.
    pub turns: u32,
    /// About how many steps the baseline code has taken on these keys.
    pub steps: u64,
    /// How many objects they reach, once that has been counted.
    pub size: Option<Size>,
    /// Whether making code for them has been tried in vain.
    pub has_failed: bool,
    code: Option<Code>,
}

pub struct Table {
    dispatch: Rc<Dispatch>,
    map: Map,
    entries: FxHashMap<Keys, Entry>,
    with_code: usize,
    /// The keys that a minor collection may move. Some may have no entry any more.
    young: Vec<Keys>,
    /// As generated code reads them, and how many bits of a hash choose one.
    rows: Vec<Word>,
    hash_bits: u32,
}

impl Table {
    pub fn new(dispatch: Rc<Dispatch>, map: Map) -> Table {
        Table {
            dispatch,
            map,
            entries: FxHashMap::default(),
            with_code: 0,
            young: Vec::new(),
            rows: Vec::new(),
            hash_bits: 0,
        }
    }

    pub fn entry(&mut self, keys: &[Word]) -> &mut Entry {
        if !self.entries.contains_key(keys) {
            if self.entries.len() - self.with_code >= MAX_WAITING {
                self.entries.retain(|_, entry| entry.code.is_some());
                self.young.retain(|keys| self.entries.contains_key(keys));
            }
            self.enter(keys.into(), Entry::default());
        }
        self.entries.get_mut(keys).expect("it was just entered")
    }

    fn enter(&mut self, keys: Keys, entry: Entry) {
        if keys.iter().any(|&key| is_young(self.map, key)) {
            self.young.push(keys.clone());
        }
        self.entries.insert(keys, entry);
    }

    /// How many keys have been in more than one sample, and have no code.
    pub fn waiting(&self) -> usize {
        self.entries.values().filter(|entry| entry.samples > 1 && entry.code.is_none()).count()
    }

    pub fn clear(&mut self) {
        self.dispatch.sweep(&|_| None);
        self.rows.fill(Word(0));
        (self.entries, self.young, self.with_code) = Default::default();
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

    /// How many keys have code.
    pub fn with_code(&self) -> usize {
        self.with_code
    }

    pub fn sweep(&mut self, is_major: bool, survivor: &dyn Fn(Word) -> Option<Word>) {
        self.dispatch.sweep(survivor);
        let young = std::mem::take(&mut self.young);
        let taken: Vec<(Keys, Entry)> = if is_major {
            self.entries.drain().collect()
        } else {
            young.iter().filter_map(|keys| self.entries.remove_entry(keys)).collect()
        };
        // All leave their rows first, since one may be moved to where another was.
        for (keys, _) in taken.iter().filter(|(_, entry)| entry.code.is_some()) {
            self.remove(keys);
        }
        for (keys, entry) in taken {
            let moved = keys.iter().map(|&key| survivor(key)).collect::<Option<Keys>>();
            // A delay that is skipped becomes its value, which may have code already.
            let moved = moved.filter(|moved| self.code(moved).is_none());
            match (&moved, entry.code) {
                (Some(moved), Some(code)) => self.insert(moved, code),
                (None, Some(_)) => self.with_code -= 1,
                (_, None) => {}
            }
            if let Some(moved) = moved {
                self.enter(moved, entry);
            }
        }
    }

    fn rebuild(&mut self, width: usize) {
        self.hash_bits = (4 * self.with_code).next_power_of_two().ilog2() + 1;
        // A search does not wrap around, so there is room for every key after the last start.
        let count = (1 << self.hash_bits) * 5 / 4 + 1;
        self.rows = vec![Word(0); count * (width + ROW_EXTRA)];
        let entries = std::mem::take(&mut self.entries);
        for (keys, entry) in &entries {
            if let Some(code) = entry.code {
                self.insert(keys, code);
            }
        }
        self.entries = entries;
        self.dispatch.set_table(self.rows.as_mut_ptr(), self.hash_bits);
    }

    /// Where the search for `keys` starts in `rows`.
    fn start(&self, keys: &[Word]) -> usize {
        (table_hash(keys) >> (u64::BITS - self.hash_bits)) as usize * (keys.len() + ROW_EXTRA)
    }

    fn insert(&mut self, keys: &[Word], code: Code) {
        let start = self.start(keys);
        let mut rows = self.rows[start..].chunks_mut(keys.len() + ROW_EXTRA);
        let row = rows.find(|row| row[0] == Word(0)).expect("the table is never full");
        row[..keys.len()].copy_from_slice(keys);
        row[keys.len()..].copy_from_slice(&[Word(code.address as u64), Word(code.admitted)]);
    }

    /// Later rows move back into the gap, or else a search for them would stop there.
    fn remove(&mut self, keys: &[Word]) {
        let width = keys.len() + ROW_EXTRA;
        let mut starts = (self.start(keys)..self.rows.len()).step_by(width);
        let mut gap = starts.find(|&at| self.rows[at..].starts_with(keys)).expect("it has a row");
        for at in starts {
            if self.rows[at] == Word(0) {
                break;
            }
            if self.start(&self.rows[at..at + keys.len()]) <= gap {
                self.rows.copy_within(at..at + width, gap);
                gap = at;
            }
        }
        self.rows[gap..gap + width].fill(Word(0));
    }
}

fn is_young(map: Map, word: Word) -> bool {
    word.is_tagged() && map.is_young(word.address())
}
