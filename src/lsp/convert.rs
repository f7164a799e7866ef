//! Between the protocol's addresses and the front end's.

use crate::host::to_path;
use lsp_types::{Position, Range, Uri};
use motif_frontend::editor::{self, Span};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

pub fn position(Position { line, character }: Position) -> editor::Position {
    editor::Position { line, column: character }
}

pub fn range(span: &Span) -> Range {
    let [start, end] = [span.start, span.end].map(|it| Position::new(it.line, it.column));
    Range { start, end }
}

/// A text that is not a file, such as `untitled:1`, gets a path beside which there are no modules.
pub fn path_of(uri: &Uri) -> PathBuf {
    let Some(rest) = uri.as_str().strip_prefix("file:") else {
        return Path::new(uri.as_str()).join("main.motif");
    };
    let path = rest.trim_start_matches("//").trim_start_matches("localhost");
    let bytes: Vec<u8> = percent_decode_str(path).collect();
    let has_drive = bytes.get(2) == Some(&b':') && to_path(&bytes[1..]).is_absolute();
    to_path(&bytes[usize::from(has_drive)..])
}

pub fn uri_of(path: &Path) -> Option<Uri> {
    const ESCAPED: &AsciiSet =
        &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');
    let slash = |&byte: &u8| if std::path::is_separator(byte.into()) { b'/' } else { byte };
    let bytes = path.as_os_str().as_encoded_bytes().iter().map(slash);
    let bytes: Vec<u8> = bytes.skip_while(|&it| it == b'/').collect();
    format!("file:///{}", percent_encode(&bytes, ESCAPED)).parse().ok()
}

/// Where copies of the library's files are kept for an editor to open.
pub fn library_folder() -> Option<PathBuf> {
    Some(crate::folders::cache()?.join("library"))
}

/// A copy of a file of the library. Each text has a folder of its own, as several releases may be in use.
pub fn library_file(name: &str) -> Option<PathBuf> {
    let mut modules = motif_stdlib::MODULES.iter().chain(motif_stdlib::INTERNALS);
    let (_, text) = modules.find(|(module, _)| module.to_lowercase().replace('.', "_") == name)?;
    let mut hasher = DefaultHasher::new();
    text.hash(&mut hasher);
    let folder = library_folder()?.join(format!("{:016x}", hasher.finish()));
    let path = folder.join(name).with_extension("motif");
    if std::fs::read_to_string(&path).ok().as_deref() != Some(text) {
        std::fs::create_dir_all(folder).and_then(|()| std::fs::write(&path, text)).ok()?;
    }
    Some(path)
}
