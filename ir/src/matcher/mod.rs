//! The matcher for patterns that are only known at run time. It is written here in PPC_EM, and
//! each of its [`Routine`]s is compiled like any other function, when it is first called.
//!
//! It is a recursive descent, and gives one of three *outcomes*:
//!
//! | Outcome | Meaning |
//! |---|---|
//! | `false` | The pair does not match. |
//! | `true` | It matches, and in no other way. |
//! | a list of [`Frame`]s | It matches so far, and these are left to do. |
//!
//! So a pattern without a choice is matched by plain calls, and a search is a loop that allocates
//! nothing until an item matches. Then the choice returns a frame for its other side, each caller
//! adds a frame for what it had left to do, and [`search`] takes over with the stack on the heap.
//! That lets a lazy `match%all` be put aside. The same happens whenever the stack grows deep.
//!
//! [`pairs`] says what each pattern does. Applied to parts of which nothing is known, that makes the
//! [`general`] routine. Applied to the code that builds a pattern, it makes code that matches the
//! pattern without building it ([`fuse`]). [`bindings`] has the state of an attempt.

mod bindings;
mod fuse;
mod general;
mod known;
mod pairs;
mod search;

pub use bindings::{attempt, matchable};

use crate::em::{
    Atom, BlockId, Builder, FuncId, Key, Kinds, Op, Program, Routine, Support, Transfer,
};
use crate::ppc::{Combinator, Comparison};

/// The first part of a frame. The others are a pattern, its subject, the frames that come before
/// it, and for the last two kinds the trail to go back to.
#[derive(Clone, Copy)]
enum Frame {
    /// A pair that must match too.
    Then,
    /// The right side of a `choice`.
    Choice,
    /// The right side of an `either`, whose left side has yet to match to its end.
    Either,
}

/// Ends each of the matcher's own lists. As a list of frames, it is the outcome `true`.
const EMPTY: Atom = Atom::TRUE;

impl Program {
    pub(crate) fn routine(&mut self, routine: Routine) -> FuncId {
        let label = format!("matcher.{routine:?}");
        self.support(Support::Matcher(routine), label, routine.arity(), |program, out, params| {
            let (&attempt, args) = params.split_last().expect("it takes an attempt");
            out.function.may_be_idle = true;
            Writer::new(program, out, attempt).body(routine, args);
        })
    }
}

/// Where to go for each outcome.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Next {
    matched: BlockId,
    failed: BlockId,
    /// Takes the frames.
    unfinished: BlockId,
}

/// Writes the code of one attempt into a function.
pub(crate) struct Writer<'a> {
    program: &'a mut Program,
    out: &'a mut Builder,
    attempt: Atom,
    /// The blocks that only return the outcome, once there are any.
    returns: Option<Next>,
    /// In the general routine, the loop that takes the next pattern and subject.
    again: Option<BlockId>,
    known: known::Known,
}

impl<'a> Writer<'a> {
    pub(crate) fn new(program: &'a mut Program, out: &'a mut Builder, attempt: Atom) -> Writer<'a> {
        Writer { program, out, attempt, returns: None, again: None, known: known::Known::default() }
    }

    fn body(&mut self, routine: Routine, args: &[Atom]) {
        match routine {
            Routine::Expanded | Routine::Pair => self.any_pair(args[0], args[1]),
            Routine::Rare => self.rare_pair(args[0], args[1]),
            Routine::Bind => self.bind(args[0], args[1]),
            Routine::Defer => self.set(args[0], matchable::DEFERRED, args[1]),
            Routine::Test => self.any_test(args[0], args[1], args[2]),
            Routine::Wake => self.wake(),
            Routine::IsReady => self.is_ready(args[0]),
            Routine::WorkOut => self.work_out(args[0]),
            Routine::Rename => self.rename(args[0]),
            Routine::Undo => self.undo(args[0]),
            Routine::Search => self.search(args),
            Routine::Part => self.part(args[0], args[1], args[2]),
            Routine::FirstWay => self.first_way(args[0], args[1], args[2]),
            Routine::NextWay => self.next_way(args[0], args[1]),
        }
    }

    fn uses(&self, combinator: Combinator) -> bool {
        self.program.combinators.contains(&combinator)
    }

    fn emit(&mut self, op: Op, args: &[Atom]) -> Atom {
        self.out.emit(op, args)
    }

    fn give(&mut self, result: Atom) {
        self.out.exit(Transfer::Return, &[result], &[]);
    }

    fn word(&mut self, object: Atom, index: usize) -> Atom {
        self.emit(Op::Word, &[object, Atom::Int(index as i64)])
    }

    fn force(&mut self, value: Atom) -> Atom {
        if self.program.has_delays && self.kinds(value).meets(Kinds::THUNK) {
            self.emit(Op::Force, &[value])
        } else {
            value
        }
    }

    fn kinds(&self, atom: Atom) -> Kinds {
        self.out.function.kinds_of(atom, &self.program.constants)
    }

    fn run(&mut self, routine: Routine, args: &[Atom]) -> Atom {
        self.emit(Op::Match(routine), &[args, &[self.attempt]].concat())
    }

    /// Goes on where the two are the same word, and gives the block for where they are not.
    fn when_same(&mut self, left: Atom, right: Atom) -> BlockId {
        self.out.when(Op::WordTest(Comparison::Eq), &[left, right])
    }

    /// Goes on where the test `op` holds, and to `otherwise` where it does not.
    fn require(&mut self, op: Op, args: &[Atom], otherwise: BlockId) {
        let other = self.out.when(op, args);
        self.out.forward(other, otherwise, &[]);
    }

    /// Goes to `target` where the two are the same word, and on where they are not.
    fn leave_if_same(&mut self, left: Atom, right: Atom, target: BlockId) {
        self.require(Op::WordTest(Comparison::Ne), &[left, right], target);
    }

    /// Ends the block by going to `matched` if the test `op` holds, and else to `failed`.
    fn decide(&mut self, op: Op, args: &[Atom], next: Next) {
        self.require(op, args, next.failed);
        self.out.jump(next.matched, &[]);
    }

    /// A new block with this many parameters, which `fill` writes and ends.
    fn aside(&mut self, params: usize, fill: impl FnOnce(&mut Self, &[Atom])) -> BlockId {
        let (current, block) = (self.out.current, self.out.block(params));
        let params = self.out.enter(block);
        fill(self, &params);
        self.out.enter(current);
        block
    }

    /// Goes on in a new loop header, and gives it with its parameters, which are at first `args`.
    /// One that starts as an int must stay one.
    fn start_loop(&mut self, args: &[Atom]) -> (BlockId, Vec<Atom>) {
        let header = self.out.block(0);
        for &arg in args {
            let kinds = if self.kinds(arg) == Kinds::INT { Kinds::INT } else { Kinds::ANY };
            self.out.param(header, kinds);
        }
        self.out.jump(header, args);
        (header, self.out.enter(header))
    }

    fn returning(&mut self) -> Next {
        let next = self.returns.unwrap_or_else(|| Next {
            matched: self.aside(0, |this, _| this.give(Atom::TRUE)),
            failed: self.aside(0, |this, _| this.give(Atom::FALSE)),
            unfinished: self.aside(1, |this, frames| this.give(frames[0])),
        });
        *self.returns.insert(next)
    }

    /// Ends the block with a call that gives an outcome, and takes the attempt after `args`.
    fn call(&mut self, op: Op, args: &[Atom], next: Next) {
        let outcome = self.emit(op, &[args, &[self.attempt]].concat());
        if self.returns == Some(next) {
            return self.give(outcome);
        }
        let (known, unfinished) = self.out.switch(outcome, &[[Key::FALSE], [Key::TRUE]]);
        self.out.forward(known[0], next.failed, &[]);
        self.out.forward(known[1], next.matched, &[]);
        self.out.forward(unfinished, next.unfinished, &[outcome]);
    }
}
