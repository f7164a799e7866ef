//! `motif check`.

use crate::console::{self, Output, Told};
use crate::options::Checked;
use crate::outcome::{Outcome, REFUSED};
use clap::Args;
use motif_pipeline::{Lints, Tests};
use std::io::Write;
use std::path::{Path, PathBuf};

/// Report errors, warnings and lints, and run nothing
#[derive(Args)]
#[command(after_help = "Example:\n  motif check *.motif")]
pub struct Check {
    /// [default: every file in the project's src/ and tests/]
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    language: Checked,
    /// Print the type of each top-level name
    #[arg(long)]
    types: bool,
}

impl Check {
    pub fn execute(mut self) -> Outcome {
        if self.files.is_empty() {
            self.files = super::project::current_project()?.files();
        }
        let (mut status, mut told) = (0, Told::default());
        for file in &self.files {
            match self.check(file, &mut told) {
                Ok(interface) if self.types && self.files.len() > 1 => {
                    write!(Output, "(* {} *)\n{interface}", file.display())?
                }
                Ok(interface) => Output.write_all(interface.as_bytes())?,
                Err(errors) => {
                    told.tell_new([errors]);
                    status = REFUSED;
                }
            }
        }
        Ok(status)
    }

    /// Gives the file's warnings as it goes, and then its types if they are asked for.
    fn check(&self, file: &Path, told: &mut Told) -> Result<String, String> {
        let input = crate::input::read(file)?;
        if input.is_term() {
            // An open term cannot be run, but there is nothing wrong with it.
            return input.term(console::colour()).map(|_| String::new());
        }
        let mut reading = self.language.reading();
        (reading.typing.is_shown, reading.lints, reading.tests) =
            (self.types, Lints::All, Tests::Kept);
        let unit = crate::input::compile(&input, &reading, console::colour())?;
        told.tell_new(unit.warnings(console::colour()));
        Ok(unit.interface)
    }
}
