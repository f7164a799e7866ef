//! The command's own memory, as opposed to the program's heap.
//!
//! Compiling makes and drops a great many small vectors, and a run waits for it. With the system's
//! allocator that is a fifth of the time, and the page faults are as much again. So small blocks
//! come from one *pool* of large pages, and each thread keeps the free ones of each size in a list.
//! Nothing goes back to the system, but the pool is of a fixed size: once it is used up, new blocks
//! are the system's. The allocators that are crates need a C compiler for each target.

use crate::host::HUGE_PAGE;
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::{Cell, UnsafeCell};
use std::ptr::null_mut;
use std::sync::atomic::{AtomicUsize, Ordering};

const POOL_BYTES: usize = 16 << 20;
/// How much of the pool a thread takes at once.
const CHUNK_BYTES: usize = 128 << 10;
/// Each block has this alignment, and a size that is this times a power of two.
const LEAST_BLOCK: usize = 16;
const CLASSES: usize = 12;
const LARGEST_BLOCK: usize = LEAST_BLOCK << (CLASSES - 1);

pub struct Allocator;

/// It has room to start at a large page.
struct Pool(UnsafeCell<[u8; POOL_BYTES + HUGE_PAGE]>);

// SAFETY: `TAKEN` gives each chunk to one thread, and a block has one owner at a time.
unsafe impl Sync for Pool {}

static POOL: Pool = Pool(UnsafeCell::new([0; _]));
static TAKEN: AtomicUsize = AtomicUsize::new(0);

struct Cache {
    /// The first free block of each class. Each holds the address of the next.
    free: [Cell<*mut u8>; CLASSES],
    /// The offsets in the pool of what is left of this thread's chunk.
    next: Cell<usize>,
    end: Cell<usize>,
}

thread_local! {
    // It has no destructor, so it can be used for as long as its thread runs.
    static CACHE: Cache = const {
        let free = [const { Cell::new(null_mut()) }; CLASSES];
        Cache { free, next: Cell::new(0), end: Cell::new(0) }
    };
}

#[inline]
fn pool_start() -> *mut u8 {
    POOL.0.get().cast::<u8>().map_addr(|it| (it + HUGE_PAGE - 1) & !(HUGE_PAGE - 1))
}

#[inline]
fn is_in_pool(block: *mut u8) -> bool {
    block.addr().wrapping_sub(pool_start().addr()) < POOL_BYTES
}

#[inline]
fn class_of(bytes: usize) -> usize {
    (((bytes - 1) / LEAST_BLOCK) << 1 | 1).ilog2() as usize
}

impl Cache {
    /// A block that has never been used, unless the pool has none.
    #[inline(never)]
    fn carve(&self, bytes: usize) -> Option<*mut u8> {
        if self.end.get() - self.next.get() < bytes {
            let take = |taken: usize| (taken < POOL_BYTES).then_some(taken + CHUNK_BYTES);
            let start = TAKEN.fetch_update(Ordering::Relaxed, Ordering::Relaxed, take).ok()?;
            self.next.set(start);
            self.end.set(start + CHUNK_BYTES);
            if start == 0 {
                let start = pool_start().addr();
                crate::host::prefer_huge_pages(start..start + POOL_BYTES);
            }
        }
        Some(pool_start().wrapping_add(self.next.replace(self.next.get() + bytes)))
    }

    #[inline]
    fn take(&self, class: usize) -> Option<*mut u8> {
        let block = self.free[class].get();
        if block.is_null() {
            return self.carve(LEAST_BLOCK << class);
        }
        // SAFETY: a free block is aligned, and starts with the address of the next.
        self.free[class].set(unsafe { block.cast::<*mut u8>().read() });
        Some(block)
    }
}

// SAFETY: a block of the pool is as large and as aligned as its layout asks, stays in the class of
// that layout, and is in no list while it is in use. Any other block is the system's.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if layout.size() <= LARGEST_BLOCK
            && layout.align() <= LEAST_BLOCK
            && let Some(block) = CACHE.with(|cache| cache.take(class_of(layout.size())))
        {
            return block;
        }
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        if !is_in_pool(block) {
            // SAFETY: the system gave it, with this layout.
            return unsafe { System.dealloc(block, layout) };
        }
        let next = CACHE.with(|cache| cache.free[class_of(layout.size())].replace(block));
        // SAFETY: the block is aligned, has room for an address, and is no longer in use.
        unsafe { block.cast::<*mut u8>().write(next) };
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise; a block that is not null has room for its layout.
        unsafe {
            if layout.size() > LARGEST_BLOCK {
                return System.alloc_zeroed(layout);
            }
            let block = self.alloc(layout);
            if !block.is_null() {
                block.write_bytes(0, layout.size());
            }
            block
        }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        if !is_in_pool(block) {
            // SAFETY: the system gave it, with this layout.
            return unsafe { System.realloc(block, layout, bytes) };
        }
        if class_of(bytes) == class_of(layout.size()) {
            return block;
        }
        // SAFETY: the caller promises that the new layout is valid. The two blocks are distinct,
        // and each has room for the lesser size.
        unsafe {
            let moved = self.alloc(Layout::from_size_align_unchecked(bytes, layout.align()));
            if !moved.is_null() {
                moved.copy_from_nonoverlapping(block, bytes.min(layout.size()));
                self.dealloc(block, layout);
            }
            moved
        }
    }
}

#[test]
fn blocks_keep_their_contents_until_the_pool_is_used_up_and_after() {
    let sizes = [1, 16, 17, 100, 4096, LARGEST_BLOCK, LARGEST_BLOCK + 1];
    let layout = |bytes: usize| Layout::from_size_align(bytes, 8).unwrap();
    let mut blocks = Vec::new();
    // SAFETY: each block is used within its size, and freed once with its latest layout.
    unsafe {
        for index in 0..7 * 7 * 80 {
            let (first, second) = (sizes[index % 7], sizes[index / 7 % 7]);
            let block = Allocator.alloc_zeroed(layout(first));
            assert!(std::slice::from_raw_parts(block, first).iter().all(|&byte| byte == 0));
            block.write_bytes(index as u8, first);
            let block = Allocator.realloc(block, layout(first), second);
            blocks.push((block, index as u8, first.min(second), second));
        }
        assert_eq!(TAKEN.load(Ordering::Relaxed), POOL_BYTES);
        for (block, mark, kept, size) in blocks {
            assert!(std::slice::from_raw_parts(block, kept).iter().all(|&byte| byte == mark));
            Allocator.dealloc(block, layout(size));
        }
    }
}
