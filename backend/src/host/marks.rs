//! The return addresses that [`super::return_barrier`] stands in for, on this thread's stack.

use std::cell::RefCell;

thread_local! {
    /// Deepest first.
    pub static MARKS: RefCell<Vec<usize>> = const { RefCell::new(Vec::new()) };
}

/// The return address that the innermost mark has replaced.
pub extern "C" fn take() -> usize {
    MARKS.with_borrow_mut(Vec::pop).expect("every barrier has its mark")
}
