//! Any other host. [`crate::Jit::new`] refuses, so none of this is reached.

use super::Landing;

pub const HAS_JIT: bool = false;
pub const CALL_RANGE: usize = 0;
pub const REFUSED_SETTINGS: &[&str] = &[];

/// # Safety
/// It is never called.
pub unsafe extern "C" fn return_barrier() {
    unreachable!("there is no code to return to {}", super::marks::take())
}

/// # Safety
/// It is never called.
pub unsafe fn land(Landing { code, frame, stack }: Landing, _: u64, _: u64) -> ! {
    unreachable!("there is no handler at {code}, {frame}, {stack}")
}

pub fn improve_exit(_: &mut [u8]) {}

pub fn make_code_visible(_: std::ops::Range<usize>) {}

pub fn prefetch(_: usize) {}
