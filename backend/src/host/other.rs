//! A system that is not Unix. It has no limits that are known, and gives no pages to the JIT.

use super::Access;
use std::io;
use std::ops::Range;

pub fn address_space() -> usize {
    usize::MAX
}

pub fn memory() -> usize {
    usize::MAX
}

pub fn is_ignored(_: i32) -> bool {
    false
}

pub fn page_bytes() -> usize {
    4096
}

pub fn map(_: usize, _: usize) -> io::Result<usize> {
    Err(io::ErrorKind::Unsupported.into())
}

pub fn map_low(bytes: usize) -> io::Result<usize> {
    map(0, bytes)
}

/// # Safety
/// It does nothing.
pub unsafe fn unmap(_: Range<usize>) {}

/// # Safety
/// It does nothing.
pub unsafe fn protect(_: Range<usize>, _: Access) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

pub fn prefer_huge_pages(_: Range<usize>) {}
