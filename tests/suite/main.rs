//! Tests of the `motif` command, from the outside.

mod calls;
mod channels;
mod command;
#[path = "../common/mod.rs"]
mod common;
mod diagnostics;
mod docs;
mod explain;
mod folder;
mod hot;
mod imports;
mod input;
mod library;
mod lints;
mod lsp;
mod matcher;
mod modules;
mod optimiser;
mod passes;
#[cfg(unix)]
mod process;
mod programs;
#[cfg(unix)]
mod projects;
mod pure;
mod repl;
mod search;
mod size;
mod soundness;
mod testing;
mod types;

use common::{ENGINES, MOTIF, ROOT, Ran, files, finish, motif};
use std::path::Path;
use std::process::Command;

impl Ran {
    /// The output of a run that must have gone well.
    #[track_caller]
    fn success(self) -> String {
        assert_eq!((self.status, &*self.errors), (0, ""), "{}", self.output);
        self.output
    }

    #[track_caller]
    fn fails(&self, status: i32, message: &str) {
        assert!(self.status == status && self.errors.contains(message), "{self:?}");
    }
}

/// Runs a shell script in the project's folder, with `motif` on its path.
fn shell(script: &str) -> Ran {
    let folder = Path::new(MOTIF).parent().unwrap().display();
    let path = format!("{folder}:{}", std::env::var("PATH").unwrap());
    finish(Command::new("sh").current_dir(ROOT).env("PATH", path).args(["-c", script]), b"")
}

/// Runs a source text on both engines, which must agree.
#[track_caller]
fn on_both(source: impl AsRef<[u8]>) -> Ran {
    on_both_with(&[], source)
}

#[track_caller]
fn on_both_with(options: &[&str], source: impl AsRef<[u8]>) -> Ran {
    let [jit, interpreted] =
        ENGINES.map(|engine| motif(&[&["run", engine, "-"], options].concat(), &source));
    assert_eq!(jit, interpreted);
    jit
}
