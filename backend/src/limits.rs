//! How much stack and heap a program gets on this machine.

use std::cell::Cell;

const STACK_BYTES: usize = 1 << 30;
/// Below the limit there is still room for the runtime, which may compile a matcher there.
const STACK_MARGIN: usize = 8 << 20;
const MAX_HEAP: usize = 4 << 30;

thread_local! {
    static STACK_LIMIT: Cell<Option<usize>> = const { Cell::new(None) };
}

/// Runs `work` on a thread with a stack large enough for the compiler and for deep recursion.
pub fn on_large_stack<T: Send>(work: impl FnOnce() -> T + Send) -> std::io::Result<T> {
    let bytes = STACK_BYTES.min(address_space() / 4).max(4 * STACK_MARGIN);
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(bytes).spawn_scoped(scope, || {
            let local = 0u8;
            let top = std::ptr::from_ref(std::hint::black_box(&local)).addr();
            STACK_LIMIT.set(Some(top - bytes + STACK_MARGIN));
            work()
        })?;
        Ok(thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}

/// The address below which generated code must not push, if this is a thread of [`on_large_stack`].
#[cfg_attr(not(all(target_arch = "x86_64", target_os = "linux")), expect(dead_code))]
pub fn stack_limit() -> Option<usize> {
    STACK_LIMIT.get()
}

/// A quarter of the machine's memory, since collecting needs room too, and at most 4 GiB.
pub fn default_max_heap() -> usize {
    MAX_HEAP.min(physical_memory() / 4).min(address_space() / 6)
}

/// What `ulimit -v` allows.
#[cfg(unix)]
fn address_space() -> usize {
    let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
    // SAFETY: the pointer is to a live `rlimit`, which a failure leaves as it is.
    unsafe { libc::getrlimit(libc::RLIMIT_AS, &mut limit) };
    limit.rlim_cur.try_into().unwrap_or(usize::MAX)
}

#[cfg(unix)]
fn physical_memory() -> usize {
    // SAFETY: `sysconf` only reads its argument.
    let [pages, page] =
        [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|name| unsafe { libc::sysconf(name) });
    usize::try_from(pages).map_or(usize::MAX, |pages| pages.saturating_mul(page as usize))
}

#[cfg(not(unix))]
fn address_space() -> usize {
    usize::MAX
}

#[cfg(not(unix))]
use address_space as physical_memory;
