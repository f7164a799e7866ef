//! What the fuzz targets share.

use motif_frontend::{Arena, Frontend, Loader};
use motif_ir::Symbols;
use motif_ir::ppc::{Item, keep_reachable};
use motif_pipeline::LIBRARY;
use std::path::Path;

struct NoFiles;

impl Loader for NoFiles {
    fn read(&self, _: &Path) -> Result<Option<Vec<u8>>, String> {
        Ok(None)
    }
}

/// The program, unless it is refused. Each diagnostic is rendered on the way.
pub fn compile(source: &[u8]) -> Option<(Symbols, Vec<Item>)> {
    let arena = Arena::default();
    let mut front = Frontend::new(&arena, Box::new(NoFiles), LIBRARY);
    let compiled = front.compile(Path::new("input.motif"), source, false);
    for diagnostic in &compiled.diagnostics {
        assert!(!diagnostic.render(front.sources(), false).is_empty());
    }
    if compiled.is_refused() {
        return None;
    }
    let (_, symbols) = front.into_tables();
    let items = keep_reachable(compiled.needed.into_iter().chain(compiled.own).collect(), &symbols);
    Some((symbols, items))
}
