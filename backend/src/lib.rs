//! From PPC_EM to machine code, and the runtime that the code calls.
//!
//! All the `unsafe` code of the `motif` crate is here. This crate is internal and makes no promise of stability.
#![cfg_attr(
    not(feature = "jit"),
    allow(dead_code, unused_imports, reason = "most of `host` is for the JIT")
)]

mod allocator;
mod fiber;
mod host;
mod limits;
#[cfg(feature = "jit")]
mod native;

pub use allocator::Allocator;
pub use fiber::{Fiber, Suspender};
pub use host::is_ignored;
pub use limits::{default_max_heap, on_large_stack};
#[cfg(feature = "jit")]
pub use native::Jit;

pub const HAS_JIT: bool = host::HAS_JIT && cfg!(feature = "jit");

use std::sync::atomic::AtomicBool;

/// The flag that a signal sets, for [`Options::interrupt`].
pub static INTERRUPT: AtomicBool = AtomicBool::new(false);

#[derive(Clone, Default)]
pub struct Options {
    /// Collect at every allocation, check the heap, and specialise code at once.
    pub stress: bool,
    /// A flag to look at in every function and loop.
    pub interrupt: Option<motif_ir::host::Interrupt>,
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
    if !cfg!(feature = "jit") {
        return "there is no JIT without the feature `jit` of the crate `motif`".to_owned();
    }
    format!(
        "there is no JIT for {}, only for Linux and macOS on x86-64 and AArch64",
        target_lexicon::HOST
    )
}
