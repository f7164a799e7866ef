//! The table from the code of a closure to its [matching entry](motif_ir::matcher).

use super::{CACHE_LINE, Compiler};
use crate::native::mapping::Mapping;
use crate::native::value::Slot;
use motif_ir::Symbols;
use motif_ir::em::{Program, Reference};
use std::io;

/// From the address of a function to the offset of its word.
pub const SHRINK: u32 = (CACHE_LINE / 8).ilog2();

/// A word for each place at which a function can start. It is the address of the function's matching
/// entry plus one, or else twice the number of times that this has been wanted.
pub struct MatchingEntries {
    mapping: Mapping,
    code_start: usize,
}

impl MatchingEntries {
    pub fn new(code_start: usize, code_bytes: usize) -> io::Result<MatchingEntries> {
        Ok(MatchingEntries { mapping: Mapping::new(code_bytes >> SHRINK)?, code_start })
    }

    /// What to add to a shrunk address.
    pub fn base(&self) -> usize {
        self.mapping.start.wrapping_sub(self.code_start >> SHRINK)
    }
}

impl Compiler {
    /// Compiles the matching entry of the closures that have this code and size, and gives its address.
    pub fn compile_matching_entry(
        &mut self,
        program: &mut Program,
        symbols: &Symbols,
        (code, words): (usize, usize),
    ) -> Result<usize, String> {
        let entry = program.matching_entry(self.captured_code[&code]);
        let unit = self.unit(program, (entry, Reference::Closure(words - 1)));
        self.compile_queue(program, symbols)?;
        let address = self.address(unit);
        let slot = Slot(self.matching_entries.base().wrapping_add(code >> SHRINK));
        // SAFETY: `code` was found to be the start of a function, so the table has a word for it.
        unsafe { slot.set_address(address + 1) };
        Ok(address)
    }
}
