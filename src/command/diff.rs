//! `motif diff`.

use crate::console::{self, Output};
use crate::difference::Recording;
use crate::options::{Language, Machine};
use crate::outcome::{Outcome, REFUSED};
use crate::settings::{Engine, Settings};
use clap::Args;
use std::ffi::OsString;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

/// Run programs on the interpreter and on the JIT, and show the first difference
///
/// The JIT runs as usual, without the specialiser, and without the optimiser. Every run gets the same input and
/// arguments. Their output, exit and uncaught exception are compared. Only the interpreter changes
/// files: the JIT must ask for the same reads and writes, and gets the same answers.
#[derive(Args)]
#[command(after_help = "Example:\n  motif diff --stress query.motif -- name < data.json")]
pub struct Diff {
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    language: Language,
    #[command(flatten)]
    machine: Machine,
    /// What each program finds in Sys.argv, after its own name
    #[arg(last = true, value_name = "ARGS")]
    arguments: Vec<OsString>,
}

impl Diff {
    pub fn execute(self) -> Outcome {
        let (mut status, mut input) = (0, Recording::new(io::stdin()));
        for file in &self.files {
            match self.compare(file, &mut input) {
                Ok(None) => writeln!(Output, "{}: the engines agree", file.display())?,
                Ok(Some(difference)) => {
                    writeln!(Output, "{}: {difference}", file.display())?;
                    status = status.max(1);
                }
                Err(refusal) => {
                    console::tell(&refusal);
                    status = REFUSED;
                }
            }
            Output.flush()?;
        }
        Ok(status)
    }

    fn compare(
        &self,
        file: &Path,
        input: &mut Recording<impl Read>,
    ) -> Result<Option<String>, String> {
        let unit = crate::input::compile(
            &crate::input::read(file)?,
            &self.language.reading(),
            console::colour(),
        )?;
        let [usual, unoptimised] = [false, true].map(|unoptimised| {
            self.machine.settings(Engine::Jit, unoptimised, self.arguments.clone())
        });
        let unspecialised = Settings { unspecialised: true, ..usual.clone() };
        let contenders = [usual, unspecialised, unoptimised];
        let expected = input.reference(&unit, &contenders[0])?;
        for settings in &contenders {
            if let Some(difference) = input.difference(&unit, &expected, settings)? {
                return Ok(Some(difference));
            }
        }
        Ok(None)
    }
}
