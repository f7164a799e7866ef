//! Tests, which wait until the attempt has bound those of their matchables that it owns.

use super::goals::{PAIR_WORDS, PATTERN, REST, SUBJECT};
use super::{Awaited, MAX_ARGUMENTS, Matcher, NONE, Search, Step};
use crate::native::heap::Heap;
use crate::native::value::{Word, matchable};
use motif_ir::Symbols;
use motif_ir::host::Fault;
use motif_ir::report::{Parts, unreadable_binder};
use std::iter::successors;

/// The pairs of a list of waiting tests.
fn pairs(first: Word) -> impl Iterator<Item = Word> {
    let pair = |word: Word| (word != NONE).then_some(word);
    successors(pair(first), move |it| pair(it.get(REST)))
}

impl Matcher<'_, '_, '_> {
    #[inline(always)]
    pub(super) fn test(&mut self, test: Word, subject: Word) -> Step {
        let [test, subject] = self.with_room(PAIR_WORDS, [test, subject]);
        if !is_ready(test, self.search.attempt) {
            self.search.waiting = self.pack([test, subject, self.search.waiting]);
            return Step::Matched;
        }
        for binder in test.get(0).list_items() {
            self.or_raise(check_readable(binder, self.vm.symbols));
            if binder.get(matchable::STATE) == matchable::DEFERRED {
                self.require(test, subject);
                return self.work_out(binder);
            }
        }
        self.apply_test(test.get(1), test.get(0), subject)
    }

    /// Gives `function` the values of `binders` and then `subject`, or as many as one call takes.
    #[inline(always)]
    pub(super) fn apply_test(&mut self, function: Word, mut binders: Word, subject: Word) -> Step {
        let mut args = [subject; MAX_ARGUMENTS];
        for count in 0..MAX_ARGUMENTS {
            let Some((binder, rest)) = binders.uncons() else {
                return self.call(function, &args[..=count], Awaited::Verdict, [NONE; 2]);
            };
            (args[count], binders) = (binder.get(matchable::VALUE), rest);
        }
        self.call(function, &args, Awaited::Test, [binders, subject])
    }

    /// Makes the waiting tests that have become ready the next goals, the earliest first.
    #[inline(always)]
    pub(super) fn wake(&mut self) {
        let woken = wake(&mut self.vm.jit.heap, self.search);
        self.or_raise(woken);
    }
}

/// There may be too many tests for the nursery, so this allocates as the rest of the runtime does.
#[inline(never)]
fn wake(heap: &mut Heap, search: &mut Search) -> Result<(), Fault> {
    let attempt = search.attempt;
    let is_ready = |pair: &Word| is_ready(pair.get(PATTERN), attempt);
    if !pairs(search.waiting).any(|pair| is_ready(&pair)) {
        return Ok(());
    }
    let (ready, mut others): (Parts<Word>, Parts<Word>) = pairs(search.waiting).partition(is_ready);
    let mut onto = |rest: Word, pair: Word| {
        heap.pack(REST, [pair.get(PATTERN), pair.get(SUBJECT), rest].into_iter())
    };
    others.reverse();
    search.waiting = others.into_iter().try_fold(NONE, &mut onto)?;
    search.goals = ready.into_iter().try_fold(search.goals, onto)?;
    Ok(())
}

#[inline(always)]
fn is_ready(test: Word, attempt: Word) -> bool {
    test.get(0).list_items().all(|binder| {
        binder.get(matchable::STATE) != matchable::UNBOUND
            || binder.get(matchable::OWNER) != attempt
    })
}

#[inline(always)]
fn check_readable(binder: Word, symbols: &Symbols) -> Result<(), Fault> {
    let owner = binder.get(matchable::OWNER);
    let has_ended = owner != Word::FALSE && owner.get(0) == Word::FALSE;
    if !has_ended && binder.get(matchable::STATE) != matchable::UNBOUND {
        return Ok(());
    }
    Err(unreadable_binder(symbols.text(binder.binder_name()), has_ended))
}
