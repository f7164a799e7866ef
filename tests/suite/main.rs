//! Tests of the `motif` command, from the outside.

mod calls;
mod cases;
mod channels;
mod command;
mod diagnostics;
mod docs;
mod explain;
mod hot;
mod input;
mod library;
mod lsp;
mod matcher;
mod modules;
mod optimiser;
mod passes;
#[cfg(unix)]
mod process;
mod pure;
mod repl;
mod search;
mod size;
mod soundness;
mod types;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

const MOTIF: &str = env!("CARGO_BIN_EXE_motif");
const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const ENGINES: [&str; 2] = ["--engine=jit", "--engine=interp"];

#[derive(Debug, PartialEq)]
struct Ran {
    status: i32,
    output: String,
    errors: String,
}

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

fn finish(command: &mut Command, input: &[u8]) -> Ran {
    let command = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let ended = std::thread::scope(|scope| {
        // A program need not read its input.
        scope.spawn(move || stdin.write_all(input).ok());
        child.wait_with_output().unwrap()
    });
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    let status = ended.status.code().unwrap_or_else(|| panic!("{command:?}: {ended:?}"));
    Ran { status, output: text(&ended.stdout), errors: text(&ended.stderr) }
}

fn motif(arguments: &[&str], input: impl AsRef<[u8]>) -> Ran {
    let under_test = std::env::var_os("MOTIF_UNDER_TEST").unwrap_or(MOTIF.into());
    finish(Command::new(under_test).current_dir(ROOT).args(arguments), input.as_ref())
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

/// The files with one of these extensions, in a folder of the project and those below it.
fn files(folder: impl AsRef<Path>, extensions: &[&str]) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for entry in std::fs::read_dir(Path::new(ROOT).join(folder)).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            found.extend(files(&path, extensions));
        } else if extensions.iter().any(|wanted| path.extension().is_some_and(|it| it == *wanted)) {
            found.push(path);
        }
    }
    found.sort();
    found
}
