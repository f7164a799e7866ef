//! The JIT on a host for which it has no runtime: it cannot be made, and says why.

use crate::{CaseStats, Listing, Options};
use motif_ir::Symbols;
use motif_ir::em::{CaseId, FuncId, Program};
use motif_ir::host::Host;
use motif_ir::opt::Optimiser;
use motif_ir::report::Ending;

pub enum Jit {}

impl Jit {
    pub fn new(_: Options) -> Result<Jit, String> {
        Err(crate::unsupported_host())
    }

    pub fn run(
        &mut self,
        _: &mut Program,
        _: &Symbols,
        _: &[FuncId],
        _: &mut Optimiser,
        _: &mut Host,
    ) -> Result<Ending, String> {
        match *self {}
    }

    pub fn stats(&self, _: &Program, _: CaseId) -> CaseStats {
        match *self {}
    }

    pub fn list(
        &mut self,
        _: &mut Program,
        _: &Symbols,
        _: &[FuncId],
        _: Listing,
    ) -> Result<String, String> {
        match *self {}
    }
}
