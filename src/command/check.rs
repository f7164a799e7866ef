//! `motif check`.

use crate::console;
use crate::options::Language;
use crate::outcome::{Outcome, REFUSED};
use crate::pipeline::{Input, Unit};
use clap::Args;
use std::path::{Path, PathBuf};

/// Report errors and warnings, and run nothing
#[derive(Args)]
#[command(after_help = "Example:\n  motif check *.motif")]
pub struct Check {
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    language: Language,
}

impl Check {
    pub fn execute(self) -> Outcome {
        let mut status = 0;
        for file in &self.files {
            console::tell(&self.warnings(file).unwrap_or_else(|error| {
                status = REFUSED;
                error
            }));
        }
        Ok(status)
    }

    fn warnings(&self, file: &Path) -> Result<String, String> {
        let input = Input::read(file)?;
        if input.is_term() {
            // An open term cannot be run, but there is nothing wrong with it.
            return crate::reduce::parse(&input).map(|_| String::new());
        }
        Ok(Unit::compile(&input, &self.language.reading(), console::colour())?
            .warnings(console::colour())
            .concat())
    }
}
