//! A folder for one test, with a cache of its own.

use crate::{MOTIF, Ran, finish};
use std::path::{Path, PathBuf};
use std::process::Command;

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Folder {
        Folder(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn command(&self, program: &str, inside: &str) -> Command {
        let bin = Path::new(MOTIF).parent().unwrap().display();
        let mut command = Command::new(program);
        command.current_dir(self.path(inside)).env("XDG_CACHE_HOME", self.path("cache"));
        command
            .env("MOTIF", MOTIF)
            .env("PATH", format!("{bin}:{}", std::env::var("PATH").unwrap()));
        command
    }

    pub fn motif(&self, inside: &str, arguments: &[&str]) -> Ran {
        finish(self.command(MOTIF, inside).args(arguments), b"")
    }

    pub fn shell(&self, script: &str) -> Ran {
        finish(self.command("sh", "").args(["-c", script]), b"")
    }
}
