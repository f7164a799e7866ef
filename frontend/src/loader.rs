//! Where the front end gets its files.

use crate::{Diagnostic, Sources};
use motif_ir::Place;
use std::ops::Range;
use std::path::{Path, PathBuf};

pub trait Loader {
    /// The contents of a file, `None` if there is no such file, or why it cannot be read.
    fn read(&self, path: &Path) -> Result<Option<Vec<u8>>, String>;

    /// The file that `path` leads to, if it is a symbolic link.
    fn link_target(&self, _path: &Path) -> Option<PathBuf> {
        None
    }

    /// The folders in which the project of `file` may have `module`, in order.
    fn project_folders(&self, _file: &Path, _module: &str) -> Result<Vec<PathBuf>, Flaw> {
        Ok(Vec::new())
    }
}

/// The name of the file of `module`, without its extension.
pub fn file_stem(module: &str) -> String {
    module[..1].to_lowercase() + &module[1..]
}

/// A mistake in a file that is not Motif, such as a project's manifest.
#[derive(Clone, Debug, PartialEq)]
pub struct Flaw {
    path: PathBuf,
    text: Box<str>,
    span: Range<usize>,
    message: String,
    notes: Vec<String>,
}

impl Flaw {
    pub fn new(path: &Path, text: &str, span: Range<usize>, message: impl Into<String>) -> Flaw {
        let [start, end] = [span.start, span.end].map(|offset| text.floor_char_boundary(offset));
        let (path, message) = (path.to_owned(), message.into());
        Flaw { path, text: text.into(), span: start..end, message, notes: Vec::new() }
    }

    /// An empty note is left out.
    pub fn note(mut self, text: impl Into<String>) -> Flaw {
        self.notes.extend(Some(text.into()).filter(|text| !text.is_empty()));
        self
    }

    /// Adds its file to `sources`.
    pub fn diagnostic(&self, sources: &mut Sources) -> Diagnostic {
        let file = sources.add(&self.path, &self.text);
        let [start, end] =
            [self.span.start, self.span.end].map(|it| sources.base(file) + it as u32);
        let error = Diagnostic::error(Place::new(start, end), &self.message);
        self.notes.iter().fold(error, Diagnostic::note)
    }

    pub fn render(&self, colour: bool) -> String {
        let mut sources = Sources::default();
        self.diagnostic(&mut sources).render(&sources, colour)
    }
}
