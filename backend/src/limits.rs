//! How much stack and heap a program gets.

use crate::host::{address_space, memory};
use std::cell::Cell;

const STACK_BYTES: usize = 1 << 30;
/// Below the limit there is still room for the runtime, which may compile a matcher there.
const STACK_MARGIN: usize = 8 << 20;
const MAX_HEAP: usize = u32::MAX as usize;

thread_local! {
    static STACK_LIMIT: Cell<Option<usize>> = const { Cell::new(None) };
}

/// Runs `work` on a thread with a stack large enough for the compiler and for deep recursion.
pub fn on_large_stack<T: Send>(work: impl FnOnce() -> T + Send) -> std::io::Result<T> {
    let bytes = stack_bytes();
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(bytes).spawn_scoped(scope, || {
            limit_stack(bytes, usize::MAX);
            work()
        })?;
        Ok(thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}

pub fn stack_bytes() -> usize {
    STACK_BYTES.min(address_space() / 4).min(memory() / 4).max(4 * STACK_MARGIN)
}

/// Lets generated code use up to `most` of a stack of `bytes`. The caller must be at the top of that stack.
#[inline(never)]
pub fn limit_stack(bytes: usize, most: usize) {
    let local = 0u8;
    let top = std::ptr::from_ref(std::hint::black_box(&local)).addr();
    STACK_LIMIT.set(Some(top - (bytes - STACK_MARGIN).min(most.max(STACK_MARGIN))));
}

pub fn replace_stack_limit(limit: Option<usize>) -> Option<usize> {
    STACK_LIMIT.replace(limit)
}

/// The address below which generated code must not push, if this stack has one.
#[inline(never)]
pub fn stack_limit() -> Option<usize> {
    STACK_LIMIT.get()
}

/// A quarter of the memory of the machine or the container, since collecting needs room too, and at most 4 GiB.
pub fn default_max_heap() -> usize {
    MAX_HEAP.min(memory() / 4).min(address_space() / 6)
}
