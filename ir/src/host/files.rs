//! Reading and writing whole files.

use super::replace::replace;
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
    let is_stream =
        open_descriptor(&path).is_some() || fs::metadata(&path).is_ok_and(|it| !it.is_file());
    let written = match is_stream {
        // Devices and pipes cannot be replaced, only written to.
        true => OpenOptions::new().append(true).open(&path).and_then(|mut it| it.write_all(text)),
        false => replace(&links(&path).last().unwrap_or_default(), text),
    };
    written.map_err(|error| about(&path, error))
}

/// The open file of this process that `path` names, as `/dev/stdout` does.
pub fn descriptor(path: &[u8]) -> Option<u32> {
    open_descriptor(&to_path(path))
}

fn open_descriptor(path: &Path) -> Option<u32> {
    let own = fs::canonicalize("/dev/fd").or_else(|_| fs::canonicalize("/proc/self/fd")).ok()?;
    let is_own =
        |link: &PathBuf| link.parent().and_then(|it| it.canonicalize().ok()).as_ref() == Some(&own);
    links(path).find(is_own)?.file_name()?.to_str()?.parse().ok()
}

/// `path`, and each that it leads to, whether or not the last exists yet.
fn links(path: &Path) -> impl Iterator<Item = PathBuf> {
    const MAX_LINKS: usize = 40;
    let next = |path: &PathBuf| Some(path.parent()?.join(fs::read_link(path).ok()?));
    std::iter::successors(Some(path.to_owned()), next).take(MAX_LINKS)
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
