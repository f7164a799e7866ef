//! The return addresses that [`super::return_barrier`] stands in for, on the stack that is in use.

use std::cell::RefCell;

thread_local! {
    /// Deepest first.
    static MARKS: RefCell<Vec<usize>> = const { RefCell::new(Vec::new()) };
}

/// It is not inlined, so that no caller keeps the address of the marks while a fiber changes threads.
#[inline(never)]
pub fn with_marks<T>(work: impl FnOnce(&mut Vec<usize>) -> T) -> T {
    MARKS.with_borrow_mut(work)
}

/// The return address that the innermost mark has replaced.
pub extern "C" fn take() -> usize {
    with_marks(Vec::pop).expect("every barrier has its mark")
}
