//! Finding and reading source files on the disk.

use motif_frontend::MAX_SOURCE_BYTES;
use motif_ir::host::describe;
use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};

/// Motif's folder in the user's cache.
pub fn cache() -> Option<PathBuf> {
    let chosen = std::env::var_os("XDG_CACHE_HOME").map(PathBuf::from);
    let chosen = chosen.filter(|path| path.is_absolute());
    Some(chosen.or_else(|| Some(std::env::home_dir()?.join(".cache")))?.join("motif"))
}

/// `folder` as an absolute path with no `..`. It keeps its symbolic links where it can, as an editor
/// knows its files by those.
pub fn absolute(folder: &Path) -> Option<PathBuf> {
    let whole = std::path::absolute(Path::new(".").join(folder)).ok()?;
    let mut plain = PathBuf::new();
    for part in whole.components() {
        if part == Component::ParentDir { _ = plain.pop() } else { plain.push(part) }
    }
    match whole.canonicalize() {
        Ok(real) if plain != whole && plain.canonicalize().ok().as_ref() != Some(&real) => {
            Some(real)
        }
        _ => Some(plain),
    }
}

/// The way to the absolute `path` from the current folder.
pub fn relative(path: &Path) -> PathBuf {
    let current = std::env::current_dir().unwrap_or_default();
    let way = |(steps, above): (usize, &Path)| {
        let rest =
            path.strip_prefix(above).ok().filter(|_| above.parent().is_some() || steps == 0)?;
        Some(std::iter::repeat_n(Component::ParentDir, steps).chain(rest.components()).collect())
    };
    current.ancestors().enumerate().find_map(way).unwrap_or_else(|| path.to_owned())
}

/// The source files in `folder`, in order, and if `is_deep` those in the folders below it.
pub fn sources_in(folder: &Path, is_deep: bool) -> Vec<PathBuf> {
    let listed = std::fs::read_dir(Path::new(".").join(folder)).into_iter().flatten().flatten();
    let mut entries: Vec<std::fs::DirEntry> = listed.collect();
    entries.sort_by_key(std::fs::DirEntry::file_name);
    let mut found = Vec::new();
    for entry in entries.iter().filter(|it| !it.file_name().as_encoded_bytes().starts_with(b".")) {
        let path = folder.join(entry.file_name());
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            // A project inside another, such as a test's fixture, is no part of it.
            if is_deep && !path.join("motif.toml").exists() {
                found.extend(sources_in(&path, true));
            }
        } else if is_source(&path) {
            found.push(path);
        }
    }
    found
}

pub fn is_source(path: &Path) -> bool {
    path.extension().is_some_and(|it| it == "motif" || it == "ml")
}

/// Reads one byte more than a source may have, so that an endless one is refused too.
pub fn read_source(source: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    source.take(MAX_SOURCE_BYTES as u64 + 1).read_to_end(&mut bytes).map(|_| bytes)
}

/// The contents of a regular file, or `None` if there is none.
pub fn read_file(path: &Path) -> Result<Option<Vec<u8>>, String> {
    let bytes = path.is_file().then(|| std::fs::File::open(path).and_then(read_source));
    bytes.transpose().map_err(|error| describe(&error))
}
