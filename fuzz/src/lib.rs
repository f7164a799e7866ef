//! What the fuzz targets share.

use motif_frontend::{Diagnostic, Frontend, Loader};
use motif_ir::ppc::{Item, keep_reachable};
use std::path::Path;

struct LibraryOnly;

impl Loader for LibraryOnly {
    fn read(&self, _: &Path) -> std::io::Result<Option<Vec<u8>>> {
        Ok(None)
    }

    fn library(&self) -> &'static [(&'static str, &'static str)] {
        motif_stdlib::MODULES
    }

    fn internals(&self) -> &'static [(&'static str, &'static str)] {
        motif_stdlib::INTERNALS
    }

    fn is_recent(&self, path: &str) -> bool {
        motif_stdlib::RECENT.contains(&path)
    }
}

pub fn compile(source: &[u8]) -> (Frontend, Result<Vec<Item>, Diagnostic>) {
    let mut front = Frontend::new(Box::new(LibraryOnly), None);
    let file = front.sources.add_bytes("input.motif", source);
    let items = file.and_then(|file| front.program(file, Path::new("input.motif")));
    let items = items.map(|items| keep_reachable(items, &front.symbols));
    (front, items)
}
