//! A *catalogue* of a value: each part that a walk meets and, for each tag, which parts have it.
//!
//! A search then visits only the parts whose tags its pattern admits, its *candidates*. What a walk
//! can enter never changes, so a catalogue holds until a collection moves something in it.

use super::table::is_young;
use crate::native::codegen::{NUMBER_TAG, tag_bit};
use crate::native::heap::Heap;
use crate::native::memory::Map;
use crate::native::value::{Word, tag};
use motif_ir::host::Fault;

/// How many values have their bits in one word, and how many bits tags have.
const CHUNK: usize = u64::BITS as usize;

pub struct Catalogue {
    /// Parent first.
    pub values: Vec<Word>,
    /// Whether a minor collection may move one.
    pub is_young: bool,
    /// For each [`CHUNK`] values and each [`tag_bit`], a bit for each of those values that has it.
    members: Vec<[u64; CHUNK]>,
    /// How many values have each bit, and the bits that some have.
    totals: [u32; CHUNK],
    tags: u64,
}

impl Catalogue {
    /// `None` if `root` has more than `most` parts, or one that only generated code can walk.
    pub fn of(root: Word, map: Map, most: usize, spare: Option<Catalogue>) -> Option<Catalogue> {
        let (mut values, mut members) = spare.map(|it| (it.values, it.members)).unwrap_or_default();
        walk(root, map, most, &mut values)?;
        members.clear();
        members.resize(values.len().div_ceil(CHUNK), [0; CHUNK]);
        let (mut totals, mut tags, mut has_young, mut has_delay) = ([0; CHUNK], 0, false, false);
        for (values, members) in values.chunks(CHUNK).zip(&mut members) {
            for (index, &value) in values.iter().enumerate() {
                let bit = tag_bit(if value.is_tagged() { value.tag() } else { NUMBER_TAG });
                members[bit.trailing_zeros() as usize] |= 1 << index;
                tags |= bit;
                has_young |= is_young(map, value);
                has_delay |= value.tag() == tag::THUNK;
            }
            for tag in bits(tags) {
                totals[tag] += members[tag].count_ones();
            }
        }
        (!has_delay).then_some(Catalogue { values, is_young: has_young, members, totals, tags })
    }

    /// How many values have one of these tags.
    pub fn count(&self, admitted: u64) -> usize {
        bits(admitted & self.tags).map(|tag| self.totals[tag] as usize).sum()
    }

    /// A pack of them.
    pub fn select(&self, admitted: u64, heap: &mut Heap) -> Result<Word, Fault> {
        let chunks = self.values.chunks(CHUNK).zip(&self.members);
        let chosen = chunks.flat_map(|(values, members)| {
            let set = bits(admitted & self.tags).fold(0, |set: u64, tag| set | members[tag]);
            bits(set).map(|index| values[index])
        });
        heap.pack(self.count(admitted), chosen)
    }
}

/// Puts the parts of `root` in place of `values`.
fn walk(root: Word, map: Map, most: usize, values: &mut Vec<Word>) -> Option<()> {
    let mut unvisited = Vec::with_capacity(CHUNK);
    unvisited.push(root);
    values.clear();
    while let Some(mut value) = unvisited.pop() {
        values.push(value);
        while let [first, others @ ..] = value.words(0, map.layout(value).count.into()) {
            if value.tag() == tag::APPLIED || values.len() + unvisited.len() > most {
                return None;
            }
            unvisited.extend(others.iter().rev());
            value = *first;
            values.push(value);
        }
    }
    Some(())
}

/// The position of each bit that is set, from the lowest.
fn bits(mut set: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (set != 0).then(|| set.trailing_zeros() as usize)?;
        set &= set - 1;
        Some(position)
    })
}
