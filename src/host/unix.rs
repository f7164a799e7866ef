//! Linux, macOS and their like.

use super::OpenFlags;
use std::fs::{DirBuilder, File, Metadata, OpenOptions, Permissions};
use std::io;
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::PathBuf;

pub const SHELL: [&str; 2] = ["/bin/sh", "-c"];

pub fn to_path(bytes: &[u8]) -> PathBuf {
    std::ffi::OsStr::from_bytes(bytes).into()
}

/// The flags are passed as they are, since Rust's own options refuse some combinations.
pub fn open_options(flags: OpenFlags, mode: u32) -> OpenOptions {
    use libc::{O_APPEND, O_CREAT, O_EXCL, O_TRUNC};
    let OpenFlags { writes, appends, creates, truncates, is_exclusive } = flags;
    let bits =
        [(appends, O_APPEND), (creates, O_CREAT), (truncates, O_TRUNC), (is_exclusive, O_EXCL)];
    let custom = bits.into_iter().filter(|(is_set, _)| *is_set).map(|(_, bit)| bit).sum();
    let mut options = OpenOptions::new();
    options.read(!writes).write(writes).custom_flags(custom).mode(mode);
    options
}

/// The regular file behind the standard stream with this number. It shares the stream's position.
pub fn standard_file(stream: usize) -> Option<File> {
    let descriptor = match stream {
        0 => io::stdin().as_fd().try_clone_to_owned(),
        1 => io::stdout().as_fd().try_clone_to_owned(),
        _ => io::stderr().as_fd().try_clone_to_owned(),
    };
    descriptor.ok().map(File::from).filter(|file| file.metadata().is_ok_and(|it| it.is_file()))
}

pub fn set_folder_mode(builder: &mut DirBuilder, mode: u32) {
    builder.mode(mode);
}

/// Lets those execute `file` who may read it.
pub fn make_executable(file: &File) -> io::Result<()> {
    let mode = file.metadata()?.mode();
    file.set_permissions(Permissions::from_mode(mode | (mode & 0o444) >> 2))
}

/// Gives `draft` the owner and the permissions of the file that it is to replace, unless that has other names.
pub fn take_place(draft: &File, old: &Metadata) -> io::Result<()> {
    if old.nlink() > 1 {
        return Err(io::ErrorKind::Unsupported.into());
    }
    draft.set_permissions(Permissions::from_mode(old.mode() & 0o777))?;
    fchown(draft, Some(old.uid()), Some(old.gid()))
}
