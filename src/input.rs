//! The main file of a program, and the loader of the others.

use crate::folders::{read_file, read_source};
use crate::project::Projects;
use motif_frontend::{Flaw, Loader};
use motif_ir::host::describe;
use motif_pipeline::report::complaint;
use motif_pipeline::{Input, Reading, Unit};
use std::cell::RefCell;
use std::io;
use std::path::{Path, PathBuf};

/// Reads a file, or standard input for `-`.
pub fn read(path: &Path) -> Result<Input, String> {
    let (name, bytes) = if path == Path::new("-") {
        (Path::new("<stdin>"), read_source(io::stdin()))
    } else {
        (path, std::fs::File::open(path).and_then(read_source))
    };
    let unreadable = |error: io::Error| {
        complaint(format!("cannot read {}: {}", name.display(), describe(&error)))
    };
    Ok(Input { path: name.to_owned(), bytes: bytes.map_err(unreadable)? })
}

/// Compiles `input` with the files on the disk. The error is ready to print.
pub fn compile(input: &Input, reading: &Reading, colour: bool) -> Result<Unit, String> {
    Unit::compile(Files::for_reading(reading), input, reading, colour)
}

/// The files on the disk. By default, a git dependency must be in the cache already.
#[derive(Default)]
pub struct Files(RefCell<Projects>);

impl Files {
    pub fn for_reading(reading: &Reading) -> Box<dyn Loader> {
        Box::new(if reading.fetches { Files::fetching() } else { Files::default() })
    }

    pub fn fetching() -> Files {
        Files(RefCell::new(Projects::fetching()))
    }
}

impl Loader for Files {
    fn read(&self, path: &Path) -> Result<Option<Vec<u8>>, String> {
        read_file(path)
    }

    fn link_target(&self, path: &Path) -> Option<PathBuf> {
        path.is_symlink().then(|| path.canonicalize().ok())?
    }

    fn project_folders(&self, file: &Path, module: &str) -> Result<Vec<PathBuf>, Flaw> {
        let project = self.0.borrow_mut().of_file(file)?;
        Ok(project.map(|it| it.folders_for(module)).unwrap_or_default())
    }
}
