//! From PPC_EM to machine code, and the runtime that the code calls.
//!
//! All of Motif's `unsafe` is here. This crate is internal and makes no promise of stability.

mod limits;

#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
mod native;
#[cfg(not(all(target_arch = "x86_64", target_os = "linux")))]
#[path = "unsupported.rs"]
mod native;

#[cfg(unix)]
pub use limits::is_ignored;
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
    /// Its pattern did not keep to a few values or outlines.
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
fn unsupported_host() -> String {
    format!(
        "the JIT needs x86-64 Linux, and this is {}; `--engine interp` works everywhere",
        target_lexicon::HOST
    )
}
