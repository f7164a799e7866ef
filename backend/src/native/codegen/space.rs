//! The memory for machine code. All of it lies in one range, so that every call is a short one.
//!
//! New code goes on in the page where the last ended, as a session may compile very many small pieces.

use crate::native::memory::Mapping;
use cranelift_jit::{BranchProtection, JITMemoryKind, JITMemoryProvider};
use cranelift_module::{ModuleError, ModuleResult};
use libc::{PROT_EXEC, PROT_NONE, PROT_READ, PROT_WRITE};
use std::io;

const MAX_BYTES: usize = 256 << 20;
const PAGE: usize = 4096;

/// Each number is an offset.
pub struct CodeSpace {
    mapping: Mapping,
    /// The end of all code, and of the code that may be running.
    top: usize,
    finished: usize,
    /// The end of the pages that can be written, if there are any.
    open_until: Option<usize>,
}

impl CodeSpace {
    pub fn new() -> io::Result<CodeSpace> {
        let bytes = MAX_BYTES.min(crate::limits::address_space() / 16) / PAGE * PAGE;
        let mapping = Mapping::new(bytes)?;
        mapping.protect(0..bytes, PROT_NONE)?;
        Ok(CodeSpace { mapping, top: 0, finished: 0, open_until: None })
    }

    /// Makes the rest of the last page writable, or passes it. Gives the end of that page.
    fn reopen(&mut self) -> usize {
        let page = self.top / PAGE * PAGE..self.top.next_multiple_of(PAGE);
        // It stays executable, as a compilation that fails goes back to the code that is there.
        if self.mapping.protect(page.clone(), PROT_READ | PROT_WRITE | PROT_EXEC).is_err() {
            self.top = page.end;
        }
        page.end
    }
}

impl JITMemoryProvider for CodeSpace {
    fn allocate(&mut self, size: usize, align: u64, kind: JITMemoryKind) -> io::Result<*mut u8> {
        assert!(matches!(kind, JITMemoryKind::Executable), "constants are kept elsewhere");
        let open_until = self.open_until.unwrap_or_else(|| self.reopen());
        self.open_until = Some(open_until);
        let start = self.top.next_multiple_of(align as usize);
        let end = (start + size).next_multiple_of(PAGE);
        if end > self.mapping.end - self.mapping.start {
            return Err(io::Error::other("there is no room for more code"));
        }
        if end > open_until {
            self.mapping.protect(open_until..end, PROT_READ | PROT_WRITE)?;
            self.open_until = Some(end);
        }
        self.top = start + size;
        Ok(std::ptr::with_exposed_provenance_mut(self.mapping.start + start))
    }

    /// The mapping goes when this does.
    unsafe fn free_memory(&mut self) {}

    fn finalize(&mut self, _: BranchProtection) -> ModuleResult<()> {
        let Some(end) = self.open_until.take() else { return Ok(()) };
        let start = std::mem::replace(&mut self.finished, self.top) / PAGE * PAGE;
        self.mapping
            .protect(start..end, PROT_READ | PROT_EXEC)
            .map_err(|err| ModuleError::Allocation { err })
    }
}
