//! `motif run` and `motif eval`.

use super::Outcome;
use super::options::{Language, Machine, one_of};
use crate::console::{self, Output};
use crate::pipeline::{Engine, Input, Unit, status};
use clap::Args;
use std::ffi::OsString;
use std::io;
use std::path::PathBuf;

/// Run a program, or a term in a .ppc file
#[derive(Args)]
#[command(
    after_help = "Examples:\n  motif run program.motif -- first second\n  motif run --engine interp --strategy matching program.motif"
)]
pub struct Run {
    /// The main file, or - for standard input
    file: PathBuf,
    #[command(flatten)]
    options: Options,
}

/// Run a program given on the command line
#[derive(Args)]
#[command(after_help = "Example:\n  motif eval 'Generic.collect Some [Some 1; None; Some 2]'")]
pub struct Eval {
    #[arg(allow_hyphen_values = true)]
    source: OsString,
    #[command(flatten)]
    options: Options,
}

#[derive(Args)]
struct Options {
    /// Native code, or the reference interpreter
    #[arg(long, default_value = "jit", value_parser = one_of(&[("jit", Engine::Jit), ("interp", Engine::Interpreter)]))]
    engine: Engine,
    #[command(flatten)]
    language: Language,
    #[command(flatten)]
    machine: Machine,
    /// Turn the optimiser off
    #[arg(long)]
    no_opt: bool,
    /// What the program finds in Sys.argv, after its own name
    #[arg(value_name = "ARGS")]
    arguments: Vec<OsString>,
}

impl Run {
    pub fn execute(self) -> Outcome {
        self.options.run(&Input::read(&self.file)?)
    }
}

impl Eval {
    pub fn execute(self) -> Outcome {
        self.options.run(&Input { path: "<eval>".into(), bytes: self.source.into_encoded_bytes() })
    }
}

impl Options {
    fn run(self, input: &Input) -> Outcome {
        let unit = Unit::compile(input, self.language.strategy, console::colour())?;
        console::tell(&unit.warnings(console::colour()).concat());
        console::watch_signals(false);
        let settings = self.machine.settings(self.engine, self.no_opt, self.arguments);
        let ending = unit.run(
            &settings,
            (&mut io::stdin().lock(), &mut Output, &mut io::stderr()),
            &mut Default::default(),
        )?;
        let report = unit.report(&ending, console::colour());
        if !report.is_empty() {
            console::tell(&report);
        }
        Ok(status(&ending))
    }
}
