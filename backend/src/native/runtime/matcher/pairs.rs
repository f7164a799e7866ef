//! One pair of a pattern and a subject.

use super::goals::{PAIR_WORDS, POINT_WORDS, TRAIL_WORDS};
use super::{Awaited, Matcher, NONE, Step};
use crate::native::value::{Word, matchable, tag};
use motif_ir::Ctor;
use motif_ir::ppc::Combinator;

#[inline(always)]
fn matched_if(holds: bool) -> Step {
    if holds { Step::Matched } else { Step::Failed }
}

/// Whether `subject` is sure not to match, by the outermost layer of each.
#[inline(always)]
fn is_refused(pattern: Word, subject: Word) -> bool {
    pattern.tag() != subject.tag() && pattern.is_flat() && subject.tag() != tag::THUNK
}

impl Matcher<'_, '_, '_> {
    #[inline(always)]
    pub(super) fn solve(&mut self, pattern: Word, subject: Word) -> Step {
        if pattern.is_flat() {
            return match subject.tag() {
                same if same == pattern.tag() => self.parts(pattern, subject),
                tag::THUNK => self.look_through(pattern, subject),
                _ => Step::Failed,
            };
        }
        if let Some(combinator) = pattern.combinator() {
            return self.combined(combinator, pattern, subject);
        }
        match pattern.tag() {
            tag::WILDCARD => Step::Matched,
            tag::MATCHABLE if self.owns(pattern) => self.bind(pattern, matchable::BOUND, subject),
            tag::THUNK => match pattern.evaluated() {
                Some(pattern) => Step::Solve(pattern, subject),
                None => self.force(pattern, Awaited::Pattern, [subject, NONE]),
            },
            _ if pattern.is_function() => Step::Failed,
            _ if subject.tag() == tag::THUNK => self.look_through(pattern, subject),
            _ if pattern.is_int() => matched_if(pattern == subject),
            tag::STRING => {
                matched_if(subject.tag() == tag::STRING && pattern.has_bytes_of(subject))
            }
            tag::APPLIED => self.applied(pattern, subject),
            _ if pattern.as_float().is_some() => {
                matched_if(pattern.as_float() == subject.as_float())
            }
            _ => matched_if(pattern == subject),
        }
    }

    #[inline(always)]
    fn look_through(&mut self, pattern: Word, delay: Word) -> Step {
        match delay.evaluated() {
            Some(subject) => Step::Solve(pattern, subject),
            None => self.force(delay, Awaited::Subject, [pattern, NONE]),
        }
    }

    /// Both have the same constructor. The parts that need no step of their own are done on the way.
    #[inline(always)]
    fn parts(&mut self, pattern: Word, subject: Word) -> Step {
        let count = usize::from(self.map.layout(pattern).count);
        if count < 2 {
            return match count {
                0 => matched_if(pattern == subject),
                _ => Step::Solve(pattern.get(0), subject.get(0)),
            };
        }
        let [pattern, subject] = self.with_room(count * PAIR_WORDS, [pattern, subject]);
        let mut first = 0;
        while first + 1 < count {
            match self.at_a_glance(pattern.get(first), subject.get(first)) {
                Some(true) => first += 1,
                Some(false) => return Step::Failed,
                None => break,
            }
        }
        for later in (first + 1..count).rev() {
            if pattern.get(later) != Word::WILDCARD {
                self.require(pattern.get(later), subject.get(later));
            }
        }
        Step::Solve(pattern.get(first), subject.get(first))
    }

    /// Whether they match, if that can be told without a goal or a call.
    #[inline(always)]
    fn at_a_glance(&mut self, pattern: Word, subject: Word) -> Option<bool> {
        match pattern.tag() {
            tag::WILDCARD => Some(true),
            tag::MATCHABLE if self.owns(pattern) && self.search.waiting == NONE => {
                Some(self.set(pattern, matchable::BOUND, subject))
            }
            tag::STRING if subject.tag() == tag::STRING => Some(pattern.has_bytes_of(subject)),
            _ if pattern.is_int() && subject.is_int() => Some(pattern == subject),
            _ => is_refused(pattern, subject).then_some(false),
        }
    }

    /// Data with more arguments than were declared, or a pattern that is applied.
    #[inline(always)]
    fn applied(&mut self, pattern: Word, subject: Word) -> Step {
        let [pattern, subject] = self.with_room(PAIR_WORDS, [pattern, subject]);
        let Some((left, last)) = self.vm.jit.memory.split(subject) else { return Step::Failed };
        self.require(pattern.get(1), last);
        Step::Solve(pattern.get(0), left)
    }

    #[inline(always)]
    fn combined(&mut self, combinator: Combinator, pattern: Word, subject: Word) -> Step {
        let (first, second) = (pattern.get(0), pattern.get(1));
        match combinator {
            Combinator::Either | Combinator::Choice => {
                if is_refused(first, subject) {
                    return Step::Solve(second, subject);
                }
                let [pattern, subject] = self.with_room(POINT_WORDS, [pattern, subject]);
                self.remember(pattern.get(1), subject);
                if combinator == Combinator::Either {
                    self.rule_out_on_success();
                }
                Step::Solve(pattern.get(0), subject)
            }
            Combinator::Both => {
                let [pattern, subject] = self.with_room(PAIR_WORDS, [pattern, subject]);
                self.require(pattern.get(1), subject);
                Step::Solve(pattern.get(0), subject)
            }
            Combinator::At => Step::Solve(second, first),
            Combinator::View => self.call(first, &[subject], Awaited::Subject, [second, NONE]),
            Combinator::Given => self.call(first, &[subject], Awaited::Pattern, [subject, NONE]),
            Combinator::Names => {
                self.call(first, &[self.names()], Awaited::Pattern, [subject, NONE])
            }
            Combinator::Named => {
                self.call(second, &[self.names(), subject], Awaited::Names, [NONE; 2])
            }
            Combinator::Test => self.test(pattern, subject),
            Combinator::Later => self.later(pattern),
            Combinator::Own => {
                for local in first.list_items() {
                    self.store(local.slot(matchable::OWNER), self.search.attempt);
                }
                Step::Solve(second, subject)
            }
        }
    }

    #[inline(always)]
    fn later(&mut self, pattern: Word) -> Step {
        let (function, inner) = (pattern.get(0), pattern.get(1));
        match inner.evaluated() {
            None => self.force(inner, Awaited::Subject, [pattern, NONE]),
            Some(Word::WILDCARD) => Step::Matched,
            Some(inner) if inner.tag() == tag::MATCHABLE && self.owns(inner) => {
                self.bind(inner, matchable::DEFERRED, function)
            }
            Some(inner) => self.call(function, &[Word::UNIT], Awaited::Subject, [inner, NONE]),
        }
    }

    #[inline(always)]
    fn names(&self) -> Word {
        match self.search.names {
            NONE => Word::bare(self.vm.symbols, Ctor::NIL),
            names => names,
        }
    }

    #[inline(always)]
    fn owns(&self, binder: Word) -> bool {
        binder.get(matchable::OWNER) == self.search.attempt
    }

    #[inline(always)]
    fn bind(&mut self, binder: Word, state: Word, value: Word) -> Step {
        let [binder, value] = self.with_room(TRAIL_WORDS, [binder, value]);
        let is_new = self.set(binder, state, value);
        if is_new && self.search.waiting != NONE {
            self.wake();
        }
        matched_if(is_new)
    }

    /// The paper's disjoint union: a binder that is already bound fails.
    #[inline(always)]
    fn set(&mut self, binder: Word, state: Word, value: Word) -> bool {
        if binder.get(matchable::STATE) != matchable::UNBOUND {
            return false;
        }
        binder.slot(matchable::STATE).set(state);
        self.store(binder.slot(matchable::VALUE), value);
        self.add_to_trail(binder);
        true
    }
}
