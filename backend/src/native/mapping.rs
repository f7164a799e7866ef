//! Pages, at addresses that a value can hold.

use super::value::ADDRESS_LIMIT;
use crate::host::{self, Access, HUGE_PAGE};
use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

/// Zeroed pages, which take memory only once they are touched.
pub struct Mapping {
    pub start: usize,
    pub end: usize,
}

impl Mapping {
    pub fn new(bytes: usize) -> io::Result<Mapping> {
        Mapping::below(ADDRESS_LIMIT, bytes)
    }

    /// Low addresses fit in an instruction; any others work too.
    pub fn low(bytes: usize) -> io::Result<Mapping> {
        let low = host::map_low(bytes).map(|start| Mapping { start, end: start + bytes });
        low.ok().filter(|it| it.end as u64 <= ADDRESS_LIMIT).map_or_else(|| Mapping::new(bytes), Ok)
    }

    /// Linux on AArch64 gives out addresses of 48 bits from the top, unless it is asked for others.
    fn below(limit: u64, bytes: usize) -> io::Result<Mapping> {
        const TRIES: usize = 256;
        static ASKED: AtomicU64 = AtomicU64::new(0);
        let mut hint = 0;
        for _ in 0..TRIES {
            let mapping =
                host::map(hint, bytes).map(|start| Mapping { start, end: start + bytes })?;
            if mapping.end as u64 <= limit {
                return Ok(mapping);
            }
            let step = bytes.next_multiple_of(HUGE_PAGE) as u64;
            hint = (limit / 4 + ASKED.fetch_add(step, Ordering::Relaxed) % (limit / 2)) as usize;
        }
        Err(io::ErrorKind::OutOfMemory.into())
    }

    /// Sets what may be done with whole pages, by their offsets.
    pub fn protect(&self, pages: Range<usize>, access: Access) -> io::Result<()> {
        assert!(pages.end <= self.end - self.start);
        // SAFETY: the pages are this mapping's own, and no Rust reference points into them.
        unsafe { host::protect(self.start + pages.start..self.start + pages.end, access) }
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: this is the range that was mapped, and its owner is done with it.
        unsafe { host::unmap(self.start..self.end) };
    }
}

/// Asks for large pages in a range, as far as whole ones fit.
pub fn prefer_huge_pages(start: usize, end: usize) {
    let start = start.next_multiple_of(HUGE_PAGE);
    host::prefer_huge_pages(start..start + end.saturating_sub(start) / HUGE_PAGE * HUGE_PAGE);
}

#[test]
fn pages_are_found_below_where_the_system_puts_them() {
    const LIMIT: u64 = 1 << 37;
    let mappings: Vec<Mapping> =
        (1..20).map(|count| Mapping::below(LIMIT, count << 20).unwrap()).collect();
    assert!(mappings.iter().all(|mapping| mapping.end as u64 <= LIMIT));
}
