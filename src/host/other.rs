//! A system with no modes, owners or signals.

use super::{OnSignal, OpenFlags};
use std::fs::{DirBuilder, File, Metadata, OpenOptions};
use std::io::{self, BufRead};
use std::path::PathBuf;

pub const SHELL: [&str; 2] = ["cmd", "/C"];

pub fn to_path(bytes: &[u8]) -> PathBuf {
    String::from_utf8_lossy(bytes).into_owned().into()
}

/// Rust refuses to append and truncate at once, so such a file is written from its start.
pub fn open_options(flags: OpenFlags, _: u32) -> OpenOptions {
    let mut options = OpenOptions::new();
    options.read(!flags.writes).write(flags.writes).append(flags.appends && !flags.truncates);
    options.truncate(flags.truncates).create(flags.creates);
    options.create_new(flags.creates && flags.is_exclusive);
    options
}

pub fn standard_file(_: usize) -> Option<File> {
    None
}

pub fn set_folder_mode(_: &mut DirBuilder, _: u32) {}

pub fn make_executable(_: &File) -> io::Result<()> {
    Ok(())
}

pub fn take_place(_: &File, _: &Metadata) -> io::Result<()> {
    Ok(())
}

pub fn watch_signals(_: OnSignal, _: fn(), _: fn()) {}

pub fn yield_to_signal() {}

pub fn interruptible_input() -> Box<dyn BufRead> {
    Box::new(io::stdin().lock())
}
