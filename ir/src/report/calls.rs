//! The calls that were waiting when an exception was raised.

use crate::Place;
use rustc_hash::{FxHashMap, FxHashSet};

/// Places, innermost first. Each is kept once, with a count, so recursion of any depth takes no room.
#[derive(Debug, Default)]
pub struct Calls {
    counted: Vec<(Place, usize)>,
    index: FxHashMap<Place, usize>,
    /// Most exceptions are caught, so nothing is counted until there is much of it.
    recent: Vec<Place>,
}

impl Calls {
    #[inline]
    pub fn clear(&mut self) {
        self.recent.clear();
        if !self.counted.is_empty() {
            *self = Calls::default();
        }
    }

    #[inline]
    pub fn push(&mut self, place: Place) {
        const MAX_RECENT: usize = 1 << 12;
        if place.is_known() {
            self.recent.push(place);
            if self.recent.len() == MAX_RECENT {
                self.count_recent();
            }
        }
    }

    pub fn add(&mut self, place: Place, count: usize) {
        let index = *self.index.entry(place).or_insert(self.counted.len());
        if index == self.counted.len() {
            self.counted.push((place, 0));
        }
        self.counted[index].1 += count;
    }

    #[cold]
    fn count_recent(&mut self) {
        for run in std::mem::take(&mut self.recent).chunk_by(Place::eq) {
            self.add(run[0], run.len());
        }
    }

    /// The counts, less each match that only waits for a part of itself. The JIT calls the guard of a
    /// dynamic case as a function, but the user wrote no call.
    pub fn without_matches(self, matches: &[Place]) -> Vec<(Place, usize)> {
        let (matches, mut kept) = (FxHashSet::from_iter(matches), Vec::new());
        for (place, count) in self.counts() {
            let is_inside =
                |(it, _): &(Place, usize)| place.start <= it.start && it.end <= place.end;
            if !matches.contains(&place) {
                kept.push((place, count));
            } else if !kept.iter().any(is_inside) {
                kept.push((place, 1));
            }
        }
        kept
    }

    pub fn innermost(self) -> Place {
        self.counts().first().map_or(Place::NONE, |(place, _)| *place)
    }

    pub fn counts(mut self) -> Vec<(Place, usize)> {
        self.count_recent();
        self.counted
    }
}
