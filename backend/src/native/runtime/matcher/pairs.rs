//! One pair of a pattern and a subject.

use super::{Awaited, Matcher, NONE, Next, Step};
use crate::native::value::{Word, matchable, tag};
use motif_ir::Ctor;
use motif_ir::host::Fault;
use motif_ir::ppc::Combinator;

fn matched_if(holds: bool) -> Step {
    if holds { Step::Matched } else { Step::Failed }
}

/// Whether `subject` is sure not to match, by the outermost layer of each.
#[inline(always)]
fn is_refused(pattern: Word, subject: Word) -> bool {
    pattern.is_flat() && subject.evaluated().is_some_and(|it| it.tag() != pattern.tag())
}

impl Matcher<'_, '_, '_> {
    #[inline(always)]
    pub(super) fn solve(&mut self, pattern: Word, subject: Word) -> Next {
        if pattern.is_flat() {
            return match subject.evaluated() {
                Some(subject) if subject.tag() == pattern.tag() => self.parts(pattern, subject),
                Some(_) => Ok(Step::Failed),
                None => Ok(self.force(subject, Awaited::Forced, [pattern, subject])),
            };
        }
        if let Some(combinator) = pattern.combinator() {
            return self.combined(combinator, pattern, subject);
        }
        Ok(match pattern.tag() {
            tag::WILDCARD => Step::Matched,
            tag::MATCHABLE if self.owns(pattern) => {
                matched_if(self.bind(pattern, matchable::BOUND, subject)?)
            }
            tag::THUNK => match pattern.evaluated() {
                Some(pattern) => Step::Solve(pattern, subject),
                None => self.force(pattern, Awaited::Pattern, [subject, NONE]),
            },
            _ if pattern.is_function() => Step::Failed,
            _ => match subject.evaluated() {
                Some(subject) => self.other(pattern, subject)?,
                None => self.force(subject, Awaited::Forced, [pattern, subject]),
            },
        })
    }

    /// Both have the same constructor. The parts that need no step of their own are done on the way.
    #[inline(always)]
    fn parts(&mut self, pattern: Word, subject: Word) -> Next {
        let Some(last) = usize::from(self.map.layout(pattern).count).checked_sub(1) else {
            return Ok(matched_if(pattern == subject));
        };
        for index in 0..last {
            let (part, given) = (pattern.get(index), subject.get(index));
            match self.at_a_glance(part, given)? {
                Some(true) => continue,
                Some(false) => return Ok(Step::Failed),
                None => {}
            }
            for later in (index + 1..last + 1).rev() {
                if pattern.get(later) != Word::WILDCARD {
                    self.require(pattern.get(later), subject.get(later))?;
                }
            }
            return Ok(Step::Solve(part, given));
        }
        Ok(Step::Solve(pattern.get(last), subject.get(last)))
    }

    /// Whether they match, if that can be told without a goal or a call.
    #[inline(always)]
    fn at_a_glance(&mut self, pattern: Word, subject: Word) -> Result<Option<bool>, Fault> {
        Ok(match pattern.tag() {
            tag::WILDCARD => Some(true),
            tag::MATCHABLE if self.owns(pattern) && self.search.waiting == NONE => {
                Some(self.bind(pattern, matchable::BOUND, subject)?)
            }
            _ if pattern.is_int() && subject.is_int() => Some(pattern == subject),
            _ => is_refused(pattern, subject).then_some(false),
        })
    }

    /// A pattern that is no constructor's and no combinator's, with an evaluated subject.
    #[inline(always)]
    fn other(&mut self, pattern: Word, subject: Word) -> Result<Step, Fault> {
        Ok(match pattern.tag() {
            _ if pattern.is_int() => matched_if(pattern == subject),
            tag::STRING => {
                matched_if(subject.tag() == tag::STRING && pattern.has_bytes_of(subject))
            }
            // It is data with more arguments than were declared, or a pattern that is applied.
            tag::APPLIED => match self.vm.jit.memory.split(subject) {
                Some((left, last)) => {
                    self.require(pattern.get(1), last)?;
                    Step::Solve(pattern.get(0), left)
                }
                None => Step::Failed,
            },
            _ if let Some(float) = pattern.as_float() => {
                matched_if(subject.as_float() == Some(float))
            }
            _ => matched_if(pattern == subject),
        })
    }

    #[inline(always)]
    fn combined(&mut self, combinator: Combinator, pattern: Word, subject: Word) -> Next {
        let (first, second) = (pattern.get(0), pattern.get(1));
        match combinator {
            Combinator::Either | Combinator::Choice if is_refused(first, subject) => {
                return Ok(Step::Solve(second, subject));
            }
            Combinator::Either => self.fall_back_on(second, subject)?,
            Combinator::Choice => self.remember(second, subject)?,
            Combinator::Both => self.require(second, subject)?,
            Combinator::At => return Ok(Step::Solve(second, first)),
            Combinator::View => {
                return self.call(first, &[subject], Awaited::Subject, [second, NONE]);
            }
            Combinator::Given => {
                return self.call(first, &[subject], Awaited::Pattern, [subject, NONE]);
            }
            Combinator::Names => {
                return self.call(first, &[self.names()], Awaited::Pattern, [subject, NONE]);
            }
            Combinator::Named => {
                return self.call(second, &[self.names(), subject], Awaited::Names, [NONE; 2]);
            }
            Combinator::Test => return self.test(pattern, subject),
            Combinator::Later => return self.later(pattern),
            Combinator::Own => {
                for local in super::waiting::items(first) {
                    self.vm.jit.heap.store(local.slot(matchable::OWNER), self.search.attempt);
                }
                return Ok(Step::Solve(second, subject));
            }
        }
        Ok(Step::Solve(first, subject))
    }

    fn later(&mut self, pattern: Word) -> Next {
        let (function, inner) = (pattern.get(0), pattern.get(1));
        Ok(match inner.evaluated() {
            None => self.force(inner, Awaited::Forced, [pattern, NONE]),
            Some(Word::WILDCARD) => Step::Matched,
            Some(inner) if inner.tag() == tag::MATCHABLE && self.owns(inner) => {
                matched_if(self.bind(inner, matchable::DEFERRED, function)?)
            }
            Some(inner) => self.call(function, &[Word::UNIT], Awaited::Subject, [inner, NONE])?,
        })
    }

    fn names(&self) -> Word {
        match self.search.names {
            NONE => Word::bare(self.vm.symbols, Ctor::NIL),
            names => names,
        }
    }

    #[inline(always)]
    pub(super) fn owns(&self, binder: Word) -> bool {
        binder.get(matchable::OWNER) == self.search.attempt
    }

    /// The paper's disjoint union: a binder that is already bound fails.
    #[inline(always)]
    fn bind(&mut self, binder: Word, state: Word, value: Word) -> Result<bool, Fault> {
        if binder.get(matchable::STATE) != matchable::UNBOUND {
            return Ok(false);
        }
        binder.slot(matchable::STATE).set(state);
        self.vm.jit.heap.store(binder.slot(matchable::VALUE), value);
        self.add_to_trail(binder)?;
        if self.search.waiting != NONE {
            self.wake()?;
        }
        Ok(true)
    }
}
