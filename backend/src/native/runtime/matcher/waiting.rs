//! Tests, which wait until the attempt has bound those of their matchables that it owns.

use super::goals::{PATTERN, REST, SUBJECT};
use super::{Awaited, MAX_ARGUMENTS, Matcher, NONE, Next, Step};
use crate::native::value::{Word, matchable};
use motif_ir::Name;
use motif_ir::host::Fault;
use motif_ir::report::{Parts, unreadable_binder};
use std::iter::successors;

fn is_empty(list: Word) -> bool {
    list.address() == 0
}

/// The items of a list that the desugarer wrote, which has no delays.
pub fn items(list: Word) -> impl Iterator<Item = Word> {
    let cell = |list: Word| (!is_empty(list)).then_some(list);
    successors(cell(list), move |it| cell(it.get(1))).map(|it| it.get(0))
}

impl Matcher<'_, '_, '_> {
    pub(super) fn test(&mut self, test: Word, subject: Word) -> Next {
        if !self.is_ready(test) {
            self.keep_waiting(test, subject)?;
            return Ok(Step::Matched);
        }
        for binder in items(test.get(0)) {
            self.check_readable(binder)?;
            if binder.get(matchable::STATE) == matchable::DEFERRED {
                self.require(test, subject)?;
                return self.work_out(binder);
            }
        }
        self.apply_test(test.get(1), test.get(0), subject)
    }

    /// Gives `function` the values of `binders` and then `subject`, or as many as one call takes.
    pub(super) fn apply_test(&mut self, function: Word, mut binders: Word, subject: Word) -> Next {
        let mut args = [subject; MAX_ARGUMENTS];
        for count in 0..MAX_ARGUMENTS {
            if is_empty(binders) {
                return self.call(function, &args[..=count], Awaited::Verdict, [NONE; 2]);
            }
            (args[count], binders) = (binders.get(0).get(matchable::VALUE), binders.get(1));
        }
        self.call(function, &args, Awaited::Test, [binders, subject])
    }

    /// Makes the waiting tests that have become ready the next goals, the earliest first.
    pub(super) fn wake(&mut self) -> Result<(), Fault> {
        let pair = |word: Word| (word != NONE).then_some(word);
        let waiting = successors(pair(self.search.waiting), |it| pair(it.get(REST)));
        let (ready, others): (Parts<Word>, Parts<Word>) =
            waiting.partition(|it| self.is_ready(it.get(PATTERN)));
        if ready.is_empty() {
            return Ok(());
        }
        self.search.waiting = NONE;
        for other in others.into_iter().rev() {
            self.keep_waiting(other.get(PATTERN), other.get(SUBJECT))?;
        }
        ready.into_iter().try_for_each(|it| self.require(it.get(PATTERN), it.get(SUBJECT)))
    }

    fn keep_waiting(&mut self, test: Word, subject: Word) -> Result<(), Fault> {
        self.search.waiting = self.vm.jit.heap.small_pack([test, subject, self.search.waiting])?;
        Ok(())
    }

    fn is_ready(&self, test: Word) -> bool {
        items(test.get(0))
            .all(|it| it.get(matchable::STATE) != matchable::UNBOUND || !self.owns(it))
    }

    fn check_readable(&self, binder: Word) -> Result<(), Fault> {
        let owner = binder.get(matchable::OWNER);
        let has_ended = owner != Word::FALSE && owner.get(0) == Word::FALSE;
        if !has_ended && binder.get(matchable::STATE) != matchable::UNBOUND {
            return Ok(());
        }
        let name = Name::from_u32(binder.get(matchable::NAME).as_int() as u32);
        Err(unreadable_binder(self.vm.symbols.text(name), has_ended))
    }
}
