//! The thunks that a collection can do without.
//!
//! One that was passed on stands for another. One that selects a field of data that is already
//! evaluated stands for that field, and would otherwise keep the other fields alive (P. Wadler,
//! *Fixing some space leaks with a garbage collector*, 1987).
//!
//! # Safety
//! These functions are steps of [`super::Heap::collect`], and must be given only the slots and the
//! values that it finds.
#![expect(unsafe_op_in_unsafe_fn, reason = "one requirement, stated above, covers the file")]

use crate::native::value::{DONE, Delay, PASSED_ON, Word, code_word, tag};

/// What `thunk` stands for in the end, unless that is itself. `moves` tells what is being collected.
pub unsafe fn shortcut(thunk: Word, moves: impl Fn(Word) -> bool) -> Option<Word> {
    let next = |word: Word| {
        let is_unmoved = word.tag() == tag::THUNK && moves(word) && word.forwarded().is_none();
        is_unmoved.then(|| stands_for(word)).flatten()
    };
    // Selectors can form a cycle, which is found as R. Brent does (BIT, 1980).
    let mut last = next(thunk)?;
    let mut mark = thunk;
    let mut steps = 1usize;
    while let Some(further) = next(last) {
        if last == mark {
            return None;
        }
        steps += 1;
        if steps.is_power_of_two() {
            mark = last;
        }
        last = further;
    }
    // Others may point into the chain, and should not follow it again. No link is ever copied.
    let mut link = thunk;
    for _ in 0..steps {
        let Some(further) = next(link) else { break };
        link.slot(0).set(if last.tag() == tag::THUNK { code_word(0, PASSED_ON) } else { DONE });
        link.slot(1).set(last);
        link = further;
    }
    Some(last)
}

unsafe fn stands_for(thunk: Word) -> Option<Word> {
    match thunk.delay() {
        Delay::Done(other) | Delay::PassedOn(other) => Some(other),
        Delay::Selector { subject, tag, index } => {
            let subject = match subject.tag() {
                tag::THUNK => current(subject).evaluated()?,
                _ => subject,
            };
            (subject.tag() == tag).then(|| current(subject).get(index))
        }
        Delay::Running | Delay::Other => None,
    }
}

unsafe fn current(object: Word) -> Word {
    object.forwarded().unwrap_or(object)
}
