//! The general matcher, for patterns that have no code of their own.
//!
//! It is a machine, and a stub calls [`advance`] for as long as that asks for calls: of views, tests
//! and delays, and of the code that accepts a way. Its registers are the roots of that stub's frame.
//! Its [`goals`] and points are on the heap, so a search takes no stack and can be put aside.
//! [`pairs`] says what each pattern does, and `ir/src/lower/general.rs` makes the code that comes here.

mod goals;
mod pairs;
mod waiting;

use super::{Abrupt, Vm, poll, throw};
use crate::native::memory::Map;
use crate::native::value::{Word, matchable, tag};
use motif_ir::Place;
use motif_ir::em::Wish;
use motif_ir::host::Fault;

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
    /// The subject, for the first step.
    Start,
    /// The subject for the pattern that is kept, or the pattern for the subject.
    Subject,
    Pattern,
    /// The value of a delay, which the pair that is kept will find evaluated.
    Forced,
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

enum Step {
    Solve(Word, Word),
    Matched,
    Failed,
    /// The stub is to return this, or to make a call if it is [`Word::SUSPENDED`].
    Leave(Word),
}

type Next = Result<Step, Abrupt>;

struct Matcher<'m, 'r, 'h> {
    vm: &'m mut Vm<'r, 'h>,
    map: Map,
    search: &'m mut Search,
}

/// Runs until the attempt has its answer, or needs a call. That call is then in the scratch words:
/// the code, and its arguments.
///
/// # Safety
/// As for [`super::serve`], and `search` must be the one in the stub's frame.
pub unsafe extern "C" fn advance(vm: *mut Vm, search: *mut Search, given: Word) -> Word {
    // SAFETY: generated code is suspended in this call, and a collection leaves the stub's frame alone.
    let (vm, search) = unsafe { (&mut *vm, &mut *search) };
    let mut matcher = Matcher { map: vm.jit.memory.map, vm, search };
    let (exception, place) = match matcher.run(given) {
        Ok(answer) => return answer,
        Err(abrupt) => {
            end_attempt(matcher.search.attempt);
            matcher.vm.thrown(abrupt)
        }
    };
    // SAFETY: this frame was called by the stub, and owns nothing.
    unsafe { throw(matcher.vm, exception, place) }
}

pub fn end_attempt(attempt: Word) {
    attempt.slot(0).set(Word::FALSE);
}

impl Matcher<'_, '_, '_> {
    #[inline(always)]
    fn run(&mut self, given: Word) -> Result<Word, Abrupt> {
        let mut step = self.receive(given)?;
        loop {
            step = match step {
                Step::Solve(pattern, subject) => {
                    let [pattern, subject] = self.with_room([pattern, subject])?;
                    self.solve(pattern, subject)?
                }
                Step::Matched => self.next_goal().map_or_else(|| self.offer_way(), Ok)?,
                Step::Failed => self.go_back().unwrap_or_else(|| self.end(Word::FALSE)),
                Step::Leave(answer) => return Ok(answer),
            }
        }
    }

    #[inline(always)]
    fn receive(&mut self, given: Word) -> Next {
        let [first, second] = std::mem::replace(&mut self.search.kept, [NONE; 2]);
        let awaited = self.search.awaited;
        Ok(match (awaited, given.evaluated()) {
            (Awaited::Start, _) => match self.search.wish {
                Wish::NextWay => self.take_up(first),
                Wish::Binding => return self.work_out(first),
                Wish::Result | Wish::Part | Wish::FirstWay => Step::Solve(first, given),
            },
            (Awaited::Subject, _) => Step::Solve(first, given),
            (Awaited::Pattern, _) => Step::Solve(given, first),
            (Awaited::Forced, _) => Step::Solve(first, second),
            (Awaited::Binding, _) => {
                first.slot(matchable::STATE).set(matchable::BOUND);
                self.vm.jit.heap.store(first.slot(matchable::VALUE), given);
                if self.search.wish == Wish::Binding { Step::Leave(given) } else { Step::Matched }
            }
            (Awaited::Test, _) => return self.apply_test(given, first, second),
            (_, None) => self.force(given, awaited, [NONE; 2]),
            (_, Some(Word::FALSE)) => Step::Failed,
            (Awaited::Verdict, Some(_)) => Step::Matched,
            (Awaited::Names, Some(names)) => {
                self.search.names = names;
                Step::Matched
            }
            (Awaited::Result, Some(result)) => match self.search.wish {
                Wish::FirstWay | Wish::NextWay => Step::Leave(self.put_aside(result.get(1))?),
                _ => self.end(result),
            },
        })
    }

    /// No goal is left.
    #[inline(always)]
    fn offer_way(&mut self) -> Next {
        let waits = self.search.waiting != NONE;
        if waits && self.search.wish != Wish::Part {
            return Ok(Step::Failed);
        }
        self.call(self.search.accept, &[Word::bool(waits)], Awaited::Result, [NONE; 2])
    }

    fn end(&mut self, answer: Word) -> Step {
        end_attempt(self.search.attempt);
        Step::Leave(answer)
    }

    /// Asks for the value of a deferred matchable.
    fn work_out(&mut self, deferred: Word) -> Next {
        self.call(deferred.get(matchable::VALUE), &[Word::UNIT], Awaited::Binding, [deferred, NONE])
    }

    #[inline(always)]
    fn force(&mut self, thunk: Word, awaited: Awaited, kept: [Word; 2]) -> Step {
        self.suspend(thunk.code().0, thunk, awaited, kept)
    }

    /// Asks for `function`, whatever it is, to be applied.
    #[inline(always)]
    fn call(&mut self, function: Word, args: &[Word], awaited: Awaited, kept: [Word; 2]) -> Next {
        let code = if function.tag() == tag::function(args.len()) {
            function.code().0
        } else {
            self.generic_apply(args.len())?
        };
        for (index, &arg) in args.iter().enumerate() {
            self.map.scratch(2 + index).set(arg);
        }
        Ok(self.suspend(code, function, awaited, kept))
    }

    /// The code that applies any value, which takes a place after its `count` arguments.
    #[inline(never)]
    fn generic_apply(&mut self, count: usize) -> Result<usize, Fault> {
        let Vm { jit, program, symbols, .. } = self.vm;
        let code = jit.compiler.generic_apply(program, symbols, count);
        jit.compiler.statics.watch_new_roots(&mut jit.heap);
        self.map.scratch(2 + count).set(Word::int(Place::NONE.packed()));
        code.map_err(|_| Fault::OUT_OF_MEMORY)
    }

    #[inline(always)]
    fn suspend(&mut self, code: usize, callee: Word, awaited: Awaited, kept: [Word; 2]) -> Step {
        self.map.scratch(0).set_address(code);
        self.map.scratch(1).set(callee);
        (self.search.awaited, self.search.kept) = (awaited, kept);
        Step::Leave(Word::SUSPENDED)
    }

    /// The one place where the matcher collects, and where Ctrl-C ends it.
    #[inline(always)]
    fn with_room(&mut self, pair: [Word; 2]) -> Result<[Word; 2], Abrupt> {
        poll()?;
        if self.vm.jit.heap.is_nearly_full() { Ok(self.collect(pair)?) } else { Ok(pair) }
    }

    #[cold]
    fn collect(&mut self, pair: [Word; 2]) -> Result<[Word; 2], Fault> {
        self.search.kept = pair;
        // SAFETY: a search starts with this many words, and this borrows it for as long as they are used.
        let roots =
            unsafe { &mut *std::ptr::from_mut(self.search).cast::<[Word; Search::ROOTS]>() };
        self.vm.collect(roots)?;
        Ok(std::mem::replace(&mut self.search.kept, [NONE; 2]))
    }
}
