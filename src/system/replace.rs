//! Giving a file new contents, so that a failure leaves the old ones and all else stays as it was.

use crate::host::take_place;
use std::fs::{self, File, Metadata, OpenOptions};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use tempfile::NamedTempFile;

/// The files that are being written, to take the place of others.
static DRAFTS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn drafts() -> MutexGuard<'static, Vec<PathBuf>> {
    DRAFTS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes every draft, and lets no more be made. It is for a process that is about to end.
pub fn abandon_drafts() {
    let drafts = drafts();
    for path in drafts.iter() {
        let _ = fs::remove_file(path);
    }
    std::mem::forget(drafts);
}

/// `target` is no symbolic link. A draft beside it is renamed over it, unless that would lose its
/// owner or its other names, or the folder does not allow it.
pub fn replace(target: &Path, text: &[u8]) -> io::Result<()> {
    // A rename would replace even a file that may not be written to.
    let mut old = match OpenOptions::new().write(true).open(target) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            return finish(draft_for(target)?, target, text, None)?;
        }
        opened => opened?,
    };
    let metadata = old.metadata()?;
    let draft =
        draft_for(target).and_then(|draft| take_place(draft.as_file(), &metadata).map(|()| draft));
    match draft {
        Ok(draft) => {
            finish(draft, target, text, Some(&metadata))?.or_else(|_| overwrite(&mut old, text))
        }
        Err(_) => overwrite(&mut old, text),
    }
}

/// An executable that is running cannot be written to, so it is only ever renamed over.
pub fn replace_executable(target: &Path, bytes: &[u8]) -> io::Result<()> {
    let draft = draft_for(target)?;
    crate::host::make_executable(draft.as_file())?;
    finish(draft, target, bytes, None)?
}

fn draft_for(target: &Path) -> io::Result<NamedTempFile> {
    let folder =
        target.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    let mut drafts = drafts();
    drafts.retain(|path| path.exists());
    let draft =
        tempfile::Builder::new().prefix(".motif").make_in(folder, |path| File::create_new(path))?;
    drafts.push(draft.path().to_owned());
    Ok(draft)
}

/// The outer error is that of writing, and the inner one that of renaming.
fn finish(
    mut draft: NamedTempFile,
    target: &Path,
    text: &[u8],
    old: Option<&Metadata>,
) -> io::Result<io::Result<()>> {
    draft.as_file_mut().write_all(text)?;
    // Writing may have cleared the set-user-ID bit.
    old.map_or(Ok(()), |old| draft.as_file().set_permissions(old.permissions()))?;
    draft.as_file().sync_all()?;
    Ok(draft.persist(target).map(drop).map_err(|failure| failure.error))
}

/// The part past the old end goes first, so that a full disk is met while the old contents are whole.
fn overwrite(file: &mut File, text: &[u8]) -> io::Result<()> {
    let length = file.seek(SeekFrom::End(0))?;
    let (over, past) = text.split_at(text.len().min(length as usize));
    file.write_all(past).inspect_err(|_| drop(file.set_len(length)))?;
    file.rewind()?;
    file.write_all(over)?;
    file.set_len(text.len() as u64)?;
    file.sync_all()
}
