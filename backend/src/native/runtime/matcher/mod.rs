//! The general matcher, for patterns that have no code of their own.
//!
//! It is a machine, and a stub calls [`advance`] for as long as that asks for calls: of views, tests
//! and delays, and of the code that accepts a way. Its registers are the roots of that stub's frame.
//! Its [`goals`] and points are on the heap, so a search takes no stack and can be put aside.
//! [`pairs`] says what each pattern does, and `ir/src/lower/general.rs` makes the code that comes here.
//!
//! Its steps are all inlined into that one function, so that a pair stays in machine registers.

mod goals;
mod pairs;
mod room;
mod waiting;

use super::{Abrupt, Vm, is_interrupted, throw};
use crate::native::memory::Map;
use crate::native::value::{Word, matchable, tag};
use motif_ir::Place;
use motif_ir::em::Wish;
use motif_ir::host::Fault;
use std::ops::ControlFlow::{self, Break, Continue};

/// The most arguments that the stub passes. With the callee and a place, they fill the registers.
pub const MAX_ARGUMENTS: usize = 4;
/// Ends each of the matcher's lists, and fills each register that is not in use.
pub const NONE: Word = Word::FALSE;

/// The registers of one attempt.
#[repr(C)]
pub struct Search {
    /// The owner of its matchables: a cell that says whether it is still going on.
    pub attempt: Word,
    /// The function to call for each way.
    pub accept: Word,
    /// What [`Search::awaited`] needs besides the result, at first the pattern.
    pub kept: [Word; 2],
    goals: Word,
    /// The latest point to go back to.
    point: Word,
    /// The matchables bound since the first point, latest first.
    trail: Word,
    /// Each test that waits, with its argument, latest first.
    waiting: Word,
    names: Word,
    pub wish: Wish,
    pub awaited: Awaited,
}

impl Search {
    /// How many words at its start are values.
    pub const ROOTS: usize = 9;
}

const _: () = assert!(std::mem::offset_of!(Search, wish) == 8 * Search::ROOTS);

/// What the word that [`advance`] is given is to the attempt.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub enum Awaited {
    /// The trail of a search that was put aside, whose point is kept.
    Trail,
    /// Nothing: what is kept is a matchable whose value is wanted.
    Deferred,
    /// The subject for the pattern that is kept, or the pattern for the subject.
    Subject,
    Pattern,
    /// The value of the deferred matchable that is kept.
    Binding,
    /// The function of a test, for the matchables and the argument that are kept.
    Test,
    Verdict,
    /// The new list of names, or `false`.
    Names,
    /// What `accept` has made of a way.
    Result,
}

impl Awaited {
    pub fn at_start(wish: Wish) -> Awaited {
        match wish {
            Wish::Result | Wish::Part | Wish::FirstWay => Awaited::Subject,
            Wish::NextWay => Awaited::Trail,
            Wish::Binding => Awaited::Deferred,
        }
    }
}

enum Step {
    Solve(Word, Word),
    Matched,
    Failed,
    /// The stub is to return this, or to make a call if it is [`Word::SUSPENDED`].
    Leave(Word),
}

/// Its methods raise by leaving their frames, so none may own anything that needs dropping.
struct Matcher<'m, 'r, 'h> {
    vm: &'m mut Vm<'r, 'h>,
    search: &'m mut Search,
    map: Map,
    /// The heap's, to have it at hand.
    floor: usize,
}

/// Runs until the attempt has its answer, or needs a call. That call is then in the scratch words:
/// the code, and its arguments.
///
/// # Safety
/// As for [`super::serve`], and `search` must be the one in the stub's frame.
pub unsafe extern "C" fn advance(vm: *mut Vm, search: *mut Search, given: Word) -> Word {
    // SAFETY: generated code is suspended in this call, and a collection leaves the stub's frame alone.
    let (vm, search) = unsafe { (&mut *vm, &mut *search) };
    let mut matcher = Matcher { map: vm.jit.memory.map, floor: vm.jit.heap.floor, vm, search };
    let first = matcher.receive(given);
    let mut next = matcher.follow(first);
    loop {
        next = match next {
            Continue((pattern, subject)) => {
                if is_interrupted() {
                    raise(matcher.vm, matcher.search.attempt, Abrupt::Interrupt);
                }
                let step = matcher.solve(pattern, subject);
                matcher.follow(step)
            }
            Break(answer) => return answer,
        }
    }
}

pub fn end_attempt(attempt: Word) {
    attempt.slot(0).set(Word::FALSE);
}

impl Matcher<'_, '_, '_> {
    /// The next pair to solve after `step`, or the answer for the stub.
    #[inline(always)]
    fn follow(&mut self, step: Step) -> ControlFlow<Word, (Word, Word)> {
        match step {
            Step::Solve(pattern, subject) => return Continue((pattern, subject)),
            Step::Leave(answer) => return Break(answer),
            Step::Matched if let Some(pair) = self.next_goal() => return Continue(pair),
            Step::Matched if self.search.waiting == NONE || self.search.wish == Wish::Part => {
                let waits = Word::bool(self.search.waiting != NONE);
                self.call(self.search.accept, &[waits], Awaited::Result, [NONE; 2]);
                return Break(Word::SUSPENDED);
            }
            Step::Matched | Step::Failed => {}
        }
        self.go_back().map_or_else(|| Break(self.end(Word::FALSE)), Continue)
    }

    #[inline(always)]
    fn receive(&mut self, given: Word) -> Step {
        // What is kept is only a root while the stub makes a call, and each call sets it anew.
        let [first, second] = self.search.kept;
        match self.search.awaited {
            Awaited::Subject => Step::Solve(first, given),
            Awaited::Pattern => Step::Solve(given, first),
            Awaited::Trail => self.take_up(first, given),
            Awaited::Deferred => self.work_out(first),
            Awaited::Binding => {
                first.slot(matchable::STATE).set(matchable::BOUND);
                self.store(first.slot(matchable::VALUE), given);
                if self.search.wish == Wish::Binding { Step::Leave(given) } else { Step::Matched }
            }
            Awaited::Test => self.apply_test(given, first, second),
            awaited => match given.evaluated() {
                None => self.force(given, awaited, [NONE; 2]),
                Some(Word::FALSE) => Step::Failed,
                Some(result) if awaited == Awaited::Result => Step::Leave(self.answer(result)),
                Some(names) if awaited == Awaited::Names => {
                    self.search.names = names;
                    Step::Matched
                }
                Some(_) => Step::Matched,
            },
        }
    }

    #[inline(always)]
    fn answer(&mut self, result: Word) -> Word {
        match self.search.wish {
            Wish::FirstWay | Wish::NextWay => self.put_aside(result.get(1)),
            _ => self.end(result),
        }
    }

    #[inline(always)]
    fn end(&mut self, answer: Word) -> Word {
        end_attempt(self.search.attempt);
        answer
    }

    #[inline(always)]
    fn or_raise<T>(&mut self, result: Result<T, impl Into<Abrupt>>) -> T {
        result.unwrap_or_else(|abrupt| raise(self.vm, self.search.attempt, abrupt.into()))
    }

    /// Asks for the value of a deferred matchable.
    #[inline(always)]
    fn work_out(&mut self, deferred: Word) -> Step {
        self.call(deferred.get(matchable::VALUE), &[Word::UNIT], Awaited::Binding, [deferred, NONE])
    }

    #[inline(always)]
    fn force(&mut self, thunk: Word, awaited: Awaited, kept: [Word; 2]) -> Step {
        self.suspend(thunk.code().0, thunk, awaited, kept)
    }

    /// Asks for `function`, whatever it is, to be applied.
    #[inline(always)]
    fn call(&mut self, function: Word, args: &[Word], awaited: Awaited, kept: [Word; 2]) -> Step {
        let code = if function.tag() == tag::function(args.len()) {
            function.code().0
        } else {
            self.map.scratch(2 + args.len()).set(Word::int(Place::NONE.packed()));
            let code = generic_apply(self.vm, args.len());
            self.or_raise(code)
        };
        for (index, &arg) in args.iter().enumerate() {
            self.map.scratch(2 + index).set(arg);
        }
        self.suspend(code, function, awaited, kept)
    }

    #[inline(always)]
    fn suspend(&mut self, code: usize, callee: Word, awaited: Awaited, kept: [Word; 2]) -> Step {
        self.map.scratch(0).set_address(code);
        self.map.scratch(1).set(callee);
        (self.search.awaited, self.search.kept) = (awaited, kept);
        Step::Leave(Word::SUSPENDED)
    }
}

#[cold]
fn raise(vm: &mut Vm, attempt: Word, abrupt: Abrupt) -> ! {
    end_attempt(attempt);
    let (exception, place) = vm.thrown(abrupt);
    // SAFETY: the frames between this and the stub are the matcher's, which own nothing.
    unsafe { throw(vm, exception, place) }
}

/// The code that applies any value, which takes a place after its `count` arguments.
#[cold]
fn generic_apply(vm: &mut Vm, count: usize) -> Result<usize, Fault> {
    if let Some(address) = vm.generic_applies[count] {
        return Ok(address);
    }
    let address = vm.compiling(false, |compiler, program, symbols| {
        let apply = program.generic_apply(count);
        Ok(compiler.compile_entries(program, symbols, &[apply])?[0])
    })?;
    Ok(*vm.generic_applies[count].insert(address))
}
