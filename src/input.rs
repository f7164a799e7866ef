//! The main file of a program, and the loader of the others.

use crate::folders::{read_file, read_source};
use crate::project::Projects;
use crate::report::complaint;
use motif_frontend::{Flaw, Loader};
use motif_ir::host::describe;
use std::cell::RefCell;
use std::io;
use std::path::{Path, PathBuf};

/// A main file.
#[derive(Clone, Debug)]
pub struct Input {
    pub path: PathBuf,
    pub bytes: Vec<u8>,
}

impl Input {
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

    pub fn is_term(&self) -> bool {
        self.path.extension().is_some_and(|extension| extension == "ppc")
    }
}

/// The files on the disk. By default, a git dependency must be in the cache already.
#[derive(Default)]
pub struct Files(RefCell<Projects>);

impl Files {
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
