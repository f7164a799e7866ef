//! What is left to solve, and the points to which a failure goes back. Each is a pack on the heap.
//!
//! The goals are the paper's list of pairs. A point can be among them too: to reach it shows that the
//! left side of its `either` has matched, so the right side is never to be tried.

use super::{Matcher, NONE, Step};
use crate::native::value::{Word, matchable};

/// The words of a pair, which are also the first of a point.
pub const PATTERN: usize = 1;
pub const SUBJECT: usize = 2;
pub const REST: usize = 3;
/// The other words of a point.
const TRAIL: usize = 4;
const WAITING: usize = 5;
const NAMES: usize = 6;
const EARLIER: usize = 7;

/// The sizes of these, and of a cell of the trail, which has a matchable and the earlier cells.
pub const PAIR_WORDS: usize = 1 + REST;
pub const POINT_WORDS: usize = 1 + EARLIER;
pub const TRAIL_WORDS: usize = 3;

/// The pattern of a point that is never to be tried.
const RULED_OUT: Word = Word::ABSENT;

impl Matcher<'_, '_, '_> {
    #[inline(always)]
    pub(super) fn require(&mut self, pattern: Word, subject: Word) {
        self.search.goals = self.pack([pattern, subject, self.search.goals]);
    }

    #[inline(always)]
    pub(super) fn next_goal(&mut self) -> Option<(Word, Word)> {
        loop {
            let goal = Some(self.search.goals).filter(|&goal| goal != NONE)?;
            self.search.goals = goal.get(REST);
            if goal.length() == REST {
                return Some((goal.get(PATTERN), goal.get(SUBJECT)));
            }
            self.rule_out(goal);
        }
    }

    /// Makes a point at which to try `pattern`.
    #[inline(always)]
    pub(super) fn remember(&mut self, pattern: Word, subject: Word) {
        let it = &*self.search;
        let words = [pattern, subject, it.goals, it.trail, it.waiting, it.names, it.point];
        self.search.point = self.pack(words);
    }

    /// Makes the latest point last only until the next pair has matched.
    #[inline(always)]
    pub(super) fn rule_out_on_success(&mut self) {
        self.search.goals = self.search.point;
    }

    #[inline(always)]
    fn rule_out(&mut self, point: Word) {
        if point != self.search.point {
            return point.slot(PATTERN).set(RULED_OUT);
        }
        self.search.point = point.get(EARLIER);
        if self.search.point == NONE {
            self.search.trail = NONE;
        }
    }

    /// Notes that going back must unbind `bound`.
    #[inline(always)]
    pub(super) fn add_to_trail(&mut self, bound: Word) {
        if self.search.point != NONE {
            self.search.trail = self.pack([bound, self.search.trail]);
        }
    }

    /// The pair of the latest point that has a way left.
    #[inline(always)]
    pub(super) fn go_back(&mut self) -> Option<(Word, Word)> {
        let search = &mut *self.search;
        let mut point = search.point;
        while point != NONE && point.get(PATTERN) == RULED_OUT {
            point = point.get(EARLIER);
        }
        if point == NONE {
            return None;
        }
        while search.trail != point.get(TRAIL) {
            search.trail.get(1).slot(matchable::STATE).set(matchable::UNBOUND);
            search.trail = search.trail.get(2);
        }
        (search.goals, search.point) = (point.get(REST), point.get(EARLIER));
        (search.waiting, search.names) = (point.get(WAITING), point.get(NAMES));
        Some((point.get(PATTERN), point.get(SUBJECT)))
    }

    /// A pack of `item`, and of all that [`Matcher::take_up`] needs to look for another way.
    #[inline(always)]
    pub(super) fn put_aside(&mut self, item: Word) -> Word {
        const WORDS: usize = 4;
        let [item, _] = self.with_room(WORDS, [item, NONE]);
        self.pack([item, self.search.point, self.search.trail])
    }

    #[inline(always)]
    pub(super) fn take_up(&mut self, point: Word, trail: Word) -> Step {
        (self.search.point, self.search.trail) = (point, trail);
        Step::Failed
    }
}
