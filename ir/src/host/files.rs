//! Reading and writing whole files.

use super::{Fault, describe};
use crate::Ctor;
use std::fs::{self, File, OpenOptions};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

/// Everything in `source`, unless that is more than `limit` bytes.
pub fn read_all(source: impl Read, limit: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    source.take(limit as u64).read_to_end(&mut bytes)?;
    if bytes.len() == limit { Err(io::ErrorKind::OutOfMemory.into()) } else { Ok(bytes) }
}

pub fn read(path: &[u8], limit: usize) -> Result<Vec<u8>, Fault> {
    let path = to_path(path);
    File::open(&path).and_then(|file| read_all(file, limit)).map_err(|error| about(&path, error))
}

pub fn write(path: &[u8], text: &[u8]) -> Result<(), Fault> {
    let path = to_path(path);
    replace(&path, text).map_err(|error| about(&path, error))
}

/// Writes a file beside `path` and renames it, so that a failure leaves the old contents whole.
fn replace(path: &Path, text: &[u8]) -> io::Result<()> {
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) || path.starts_with("/dev") {
        // Devices and pipes cannot be replaced, only written to.
        return OpenOptions::new().append(true).open(path)?.write_all(text);
    }
    let target = follow_links(path);
    let folder =
        target.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    let mut draft =
        tempfile::Builder::new().prefix(".motif").make_in(folder, |path| File::create_new(path))?;
    if let Some(metadata) = existing {
        // A rename would replace even a file that may not be written to.
        OpenOptions::new().write(true).open(&target)?;
        draft.as_file().set_permissions(metadata.permissions())?;
    }
    draft.as_file_mut().write_all(text)?;
    draft.as_file().sync_all()?;
    draft.persist(target).map(drop).map_err(|failure| failure.error)
}

/// The file that `path` leads to, whether or not it exists yet.
fn follow_links(path: &Path) -> PathBuf {
    const MAX_LINKS: usize = 40;
    let next = |path: &PathBuf| Some(path.parent()?.join(fs::read_link(path).ok()?));
    std::iter::successors(Some(path.to_owned()), next).take(MAX_LINKS).last().unwrap_or_default()
}

fn about(path: &Path, error: io::Error) -> Fault {
    match error.kind() {
        io::ErrorKind::OutOfMemory => Fault::OUT_OF_MEMORY,
        _ => {
            Fault::Raise(Ctor::SYS_ERROR, Some(format!("{}: {}", path.display(), describe(&error))))
        }
    }
}

#[cfg(unix)]
fn to_path(bytes: &[u8]) -> PathBuf {
    <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes).into()
}

#[cfg(not(unix))]
fn to_path(bytes: &[u8]) -> PathBuf {
    String::from_utf8_lossy(bytes).into_owned().into()
}
