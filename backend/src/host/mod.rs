//! All that depends on the host: a file for each processor, and one for each kind of system.

mod marks;

pub use marks::with_marks;

cfg_select! {
    unix => {
        mod unix;
        pub use unix::*;
    }
    _ => {
        mod other;
        pub use other::*;
    }
}

cfg_select! {
    all(target_arch = "x86_64", any(target_os = "linux", target_os = "macos")) => {
        mod x86_64;
        pub use x86_64::*;
    }
    all(target_arch = "aarch64", target_endian = "little", any(target_os = "linux", target_os = "macos")) => {
        mod aarch64;
        pub use aarch64::*;
    }
    _ => {
        mod no_jit;
        pub use no_jit::*;
    }
}

cfg_select! {
    any(target_arch = "x86_64", all(unix, target_arch = "aarch64")) => {
        pub mod coroutine {
            pub use corosensei::stack::DefaultStack;
            pub use corosensei::{Coroutine, CoroutineResult, Yielder};
        }
    }
    _ => {
        #[path = "no_coroutine.rs"]
        pub mod coroutine;
    }
}

pub const HUGE_PAGE: usize = 2 << 20;

/// Where an exception is delivered.
#[derive(Clone, Copy)]
pub struct Landing {
    pub code: usize,
    pub frame: usize,
    pub stack: usize,
}

/// What may be done with some pages.
#[derive(Clone, Copy)]
pub enum Access {
    None,
    Write,
    Run,
}
