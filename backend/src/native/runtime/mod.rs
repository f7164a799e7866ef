//! The services that are not worth inlining: comparing, hashing, showing, the host's calls, and
//! making the built-in exceptions.
//!
//! The runtime never calls back into Motif. When it needs a value forced, it gives up a [`Task`], and
//! the stub that called it forces the value and has the task resumed. So Rust frames are only ever
//! on top of the stack, where neither the collector nor an exception has to get past them.
#![forbid(unsafe_code)]

mod compare;
mod delays;
mod primitive;
mod raise;

pub use compare::{Purpose, Reply, quick_order};
pub use primitive::quick_hash;
pub use raise::is_exception;

use super::heap::{Mutator, Reader, Value};
use motif_ir::Place;
use motif_ir::em::Program;
use motif_ir::host::{Fault, Host};
use motif_ir::ppc::Prim;

/// All that it takes to serve one request.
pub struct Runtime<'a, 'h, 's> {
    pub heap: Mutator<'h>,
    pub held: &'a mut Held<'h>,
    pub program: &'a Program,
    pub host: &'a mut Host<'s>,
    /// The address of the code of a thunk that is running, has raised, or was passed on.
    pub unforceable: usize,
}

/// What the runtime keeps while generated code runs.
#[derive(Default)]
pub struct Held<'h> {
    /// The suspended tasks, each with the address of the frame that is waiting to resume it.
    pub tasks: Vec<(usize, Task<'h>)>,
    failure: Option<raise::Failure<'h>>,
    /// An empty buffer to use again.
    spare: Option<Box<compare::Comparing<'h>>>,
}

pub enum Task<'h> {
    Compare(Box<compare::Comparing<'h>>),
    Show(Box<primitive::Showing<'h>>),
    /// Run this primitive again from the start.
    Retry(Prim, Value<'h>),
}

/// Why a request has no answer.
#[repr(u64)] // A narrower tag makes each move of an answer unaligned, which stalls the processor.
pub enum Abrupt<'h> {
    Fault(Fault),
    /// An exception, with its place if that is not the caller's.
    Raise(Value<'h>, Place),
    Interrupt,
    /// The task can go on once this thunk has been forced.
    Suspend(Task<'h>, Value<'h>),
}

impl From<Fault> for Abrupt<'_> {
    fn from(fault: Fault) -> Self {
        Abrupt::Fault(fault)
    }
}

pub type Answer<'h> = Result<Value<'h>, Abrupt<'h>>;

impl<'h> Runtime<'_, 'h, '_> {
    /// Goes on with the latest task.
    pub fn resume(&mut self) -> Answer<'h> {
        match self.held.tasks.pop().expect("only a suspended task is resumed").1 {
            Task::Compare(comparing) => self.keep_comparing(comparing),
            Task::Show(showing) => self.keep_showing(showing),
            Task::Retry(prim, operand) => self.primitive(prim, &[operand]),
        }
    }
}

impl<'h> Held<'h> {
    /// Shows the collector every value in it.
    pub fn visit(&mut self, mut visit: impl FnMut(&mut Value<'h>)) {
        self.failure.iter_mut().flat_map(|it| &mut it.values).for_each(&mut visit);
        for (_, task) in &mut self.tasks {
            match task {
                Task::Compare(comparing) => {
                    comparing.pairs.as_flattened_mut().iter_mut().for_each(&mut visit)
                }
                Task::Show(showing) => showing.unvisited.iter_mut().for_each(&mut visit),
                Task::Retry(_, operand) => visit(operand),
            }
        }
    }
}

/// Walks over data of unbounded size look at this, so that Ctrl-C or a time limit ends them.
#[inline]
fn poll<'h>(reader: &Reader<'h>) -> Result<(), Abrupt<'h>> {
    if reader.memory.interrupt.is_set() { Err(Abrupt::Interrupt) } else { Ok(()) }
}
