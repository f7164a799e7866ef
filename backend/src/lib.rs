//! From PPC_EM to machine code, and the runtime that the code calls.
//!
//! All the `unsafe` code of the `motif` crate is here. This crate is internal and makes no promise of stability.

mod allocator;
mod host;
mod limits;
mod native;

pub use allocator::Allocator;
pub use host::{HAS_JIT, is_ignored};
pub use limits::{default_max_heap, on_large_stack};
pub use native::Jit;

use std::sync::atomic::AtomicBool;

/// Set this to stop a program that was compiled as [`Options::interruptible`].
pub static INTERRUPT: AtomicBool = AtomicBool::new(false);

#[derive(Clone, Copy, Default)]
pub struct Options {
    /// Collect at every allocation, check the heap, and specialise code at once.
    pub stress: bool,
    /// Look at [`INTERRUPT`] in every function and loop.
    pub interruptible: bool,
    /// Whether later phrases may declare more constructors.
    pub is_session: bool,
}

/// What became of one dynamic case in a run that kept count.
pub struct CaseStats {
    pub attempts: u64,
    /// How many of those the general matcher made.
    pub general: u64,
    /// Why it has no more code than it has, where the runtime decided that.
    pub reason: Option<Reason>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reason {
    /// Its pattern did not keep to a few values or abstract values.
    Varies,
    /// The limit on the code made at run time was reached.
    NoRoom,
}

/// A text form of compiled code.
#[derive(Clone, Copy, PartialEq)]
pub enum Listing {
    Clif,
    Assembly,
}

/// Why there is no JIT for this machine.
pub fn unsupported_host() -> String {
    format!(
        "there is no JIT for {}, only for Linux and macOS on x86-64 and AArch64",
        target_lexicon::HOST
    )
}
