//! A system with no modes, owners or signals.

use std::fs::{DirBuilder, File, Metadata, OpenOptions};
use std::io::{self, BufRead};
use std::path::PathBuf;

pub fn to_path(bytes: &[u8]) -> PathBuf {
    String::from_utf8_lossy(bytes).into_owned().into()
}

pub fn set_file_mode(_: &mut OpenOptions, _: u32) {}

pub fn set_folder_mode(_: &mut DirBuilder, _: u32) {}

pub fn take_place(_: &File, _: &Metadata) -> io::Result<()> {
    Ok(())
}

pub fn watch_signals(_: bool, _: fn(), _: fn()) {}

pub fn interruptible_input() -> Box<dyn BufRead> {
    Box::new(io::stdin().lock())
}
