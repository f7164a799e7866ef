//! `motif check`.

use super::options::Language;
use super::{Outcome, REFUSED};
use crate::console;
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
            return super::reduce::parse(&input).map(|_| String::new());
        }
        Ok(Unit::compile(&input, self.language.strategy, console::colour())?
            .warnings(console::colour())
            .concat())
    }
}
