//! What is left to solve, and the points to which a failure goes back. Each is a pack on the heap.
//!
//! The goals are the paper's list of pairs. A point can be among them too: to reach it shows that the
//! left side of its `either` has matched, so the right side is never to be tried.

use super::{Matcher, NONE, Step};
use crate::native::value::{Word, matchable};
use motif_ir::host::Fault;

/// The words of a pair, which are also the first of a point.
pub const PATTERN: usize = 1;
pub const SUBJECT: usize = 2;
pub const REST: usize = 3;
/// The other words of a point.
const TRAIL: usize = 4;
const WAITING: usize = 5;
const NAMES: usize = 6;
const EARLIER: usize = 7;

/// The pattern of a point that is never to be tried.
const RULED_OUT: Word = Word::ABSENT;

impl Matcher<'_, '_, '_> {
    #[inline(always)]
    pub(super) fn require(&mut self, pattern: Word, subject: Word) -> Result<(), Fault> {
        self.search.goals = self.vm.jit.heap.small_pack([pattern, subject, self.search.goals])?;
        Ok(())
    }

    #[inline(always)]
    pub(super) fn next_goal(&mut self) -> Option<Step> {
        loop {
            let goal = Some(self.search.goals).filter(|&goal| goal != NONE)?;
            self.search.goals = goal.get(REST);
            if goal.length() == REST {
                return Some(Step::Solve(goal.get(PATTERN), goal.get(SUBJECT)));
            }
            self.rule_out(goal);
        }
    }

    /// Makes a point at which to try `pattern`.
    #[inline(always)]
    pub(super) fn remember(&mut self, pattern: Word, subject: Word) -> Result<(), Fault> {
        let it = &mut *self.search;
        let words = [pattern, subject, it.goals, it.trail, it.waiting, it.names, it.point];
        it.point = self.vm.jit.heap.small_pack(words)?;
        Ok(())
    }

    /// The same, but only until the next pair has matched.
    #[inline(always)]
    pub(super) fn fall_back_on(&mut self, pattern: Word, subject: Word) -> Result<(), Fault> {
        self.remember(pattern, subject)?;
        self.search.goals = self.search.point;
        Ok(())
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
    pub(super) fn add_to_trail(&mut self, bound: Word) -> Result<(), Fault> {
        if self.search.point != NONE {
            self.search.trail = self.vm.jit.heap.small_pack([bound, self.search.trail])?;
        }
        Ok(())
    }

    /// The pair of the latest point that has a way left.
    #[inline(always)]
    pub(super) fn go_back(&mut self) -> Option<Step> {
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
        Some(Step::Solve(point.get(PATTERN), point.get(SUBJECT)))
    }

    /// A pack of `item`, and of all that [`Matcher::take_up`] needs to look for another way.
    pub(super) fn put_aside(&mut self, item: Word) -> Result<Word, Fault> {
        let heap = &mut self.vm.jit.heap;
        let aside = heap.small_pack([self.search.point, self.search.trail])?;
        heap.small_pack([item, aside])
    }

    pub(super) fn take_up(&mut self, aside: Word) -> Step {
        (self.search.point, self.search.trail) = (aside.get(1), aside.get(2));
        Step::Failed
    }
}
