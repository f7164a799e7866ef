//! What generated code and the Rust around it agree on: the requests that the code makes, the
//! [`memory`] whose addresses are built into it, and the layout of its frames on the [`stack`].

pub mod memory;
pub mod stack;

use motif_ir::em::{FuncId, Raising, Service};
use motif_ir::ppc::Comparison;

/// The addresses of the Rust functions that take the running machine as their first argument.
#[derive(Clone, Copy)]
pub struct Entries {
    /// Takes the index of a [`Request`], and its operands.
    pub serve: usize,
    /// Gives the function that code tries before [`Request::Order`]. That takes two values, and gives
    /// the request's answer if it needs nothing forced or raised, and else `Word::ABSENT`.
    pub quick_order: fn(Option<Comparison>) -> usize,
}

/// More operands than this are passed as scratch words.
pub const REGISTER_OPERANDS: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u64)] // A narrower tag makes each move unaligned, which stalls the processor.
pub enum Request {
    /// Goes on with the latest task.
    Resume,
    /// The request is in the caller's [`super::abi::stack::Site`].
    AtSite,
    /// Makes room for this many words.
    Collect(usize),
    DrainLog,
    /// The first call of the function that [`memory::Register::Callee`] names. The answer is where to go on.
    Compile,
    /// Compiles the matching entry of a closure.
    MatchingEntry,
    /// A call of this function, whose keys are in the scratch words. The answer is an [`Advice`].
    Sample(FuncId),
    /// The call of it that was being measured has returned.
    Measured(FuncId),
    BoxFloat,
    /// Answers an int that stands to zero as the operands stand to each other, for this test.
    Order(Option<Comparison>),
    /// Each of these has its number of operands.
    Service(Service, usize),
    Raise(Raising, usize),
    /// Forcing a thunk that is running, that raised, or that was passed on.
    Unforceable,
    /// The result of the first thunk is the second, which is also the answer.
    PassOn,
    StackOverflow,
    DivisionByZero,
    OutOfBounds,
    Interrupt,
}

impl Request {
    pub fn operand_count(self) -> usize {
        match self {
            Request::Service(_, count) | Request::Raise(_, count) => count,
            Request::Order(_) | Request::PassOn => 2,
            Request::BoxFloat | Request::Unforceable | Request::MatchingEntry => 1,
            _ => 0,
        }
    }
}

/// What the sampler is to do with the call that it has shown.
#[derive(Clone, Copy)]
pub enum Advice {
    /// Run the baseline code.
    Baseline,
    /// Run the baseline code, and report its return.
    Measure,
    /// Go through the entry again, as there is new code.
    Again,
}
