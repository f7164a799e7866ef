//! A range of memory that objects are copied into.

use crate::host::HUGE_PAGE;
use crate::native::mapping::{Mapping, prefer_huge_pages};
use crate::native::value::Slot;

/// Objects have no headers, so those that hold values grow up from the start, where every word is
/// a value and can be scanned blindly, and those that hold bytes grow down from the end.
#[derive(Clone, Copy)]
pub struct Space {
    pub start: usize,
    pub top: usize,
    pub raw_bottom: usize,
    pub end: usize,
}

impl Space {
    pub fn new(start: usize, end: usize) -> Space {
        Space { start, top: start, raw_bottom: end, end }
    }

    pub fn free(&self) -> usize {
        self.raw_bottom - self.top
    }

    pub fn used(&self) -> usize {
        self.end - self.start - self.free()
    }

    /// Whether `address` is anywhere in its range.
    #[inline]
    pub fn spans(&self, address: usize) -> bool {
        address.wrapping_sub(self.start) < self.end - self.start
    }

    /// Whether `address` is in an object of its.
    pub fn holds(&self, address: usize) -> bool {
        self.spans(address) && !(self.top..self.raw_bottom).contains(&address)
    }

    #[inline]
    pub fn take(&mut self, words: usize, is_raw: bool) -> Option<Slot> {
        let bytes = Some(8 * words).filter(|&bytes| bytes <= self.free())?;
        Some(Slot(if is_raw {
            self.raw_bottom -= bytes;
            self.raw_bottom
        } else {
            self.top += bytes;
            self.top - bytes
        }))
    }
}

/// A space with memory of its own.
pub struct Region {
    pub space: Space,
    _mapping: Mapping,
}

impl Region {
    pub fn emptied(self) -> Region {
        Region { space: Space::new(self.space.start, self.space.end), ..self }
    }

    pub fn new(bytes: usize) -> std::io::Result<Region> {
        let mapping = Mapping::new(bytes.next_multiple_of(HUGE_PAGE))?;
        // Both ends keep small pages, so that a small heap stays small.
        prefer_huge_pages(mapping.start + HUGE_PAGE / 8, mapping.end - HUGE_PAGE / 8);
        Ok(Region { space: Space::new(mapping.start, mapping.end), _mapping: mapping })
    }
}
