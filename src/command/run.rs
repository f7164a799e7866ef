//! `motif run` and `motif eval`.

use super::project::{current_project, enclosing_project};
use crate::console::{self, Output};
use crate::executable::Bundle;
use crate::host::{self, OnSignal};
use crate::options::{Checked, EngineChoice, Machine};
use crate::outcome::Outcome;
use crate::settings::{Engine, Settings};
use clap::Args;
use motif_frontend::{Line, Typing};
use motif_pipeline::report::{complaint, status};
use motif_pipeline::{Input, Reading, Unit};
use std::ffi::OsString;
use std::io;
use std::path::PathBuf;

/// Run a program, or a term in a .ppc file
#[derive(Args)]
#[command(
    after_help = "Examples:\n  motif run -- first second\n  motif run program.motif -- first second\n  motif run --engine interp --strategy matching program.motif"
)]
pub struct Run {
    /// The main file, or - for standard input [default: the project's src/main.motif]
    pub(super) file: Option<PathBuf>,
    #[command(flatten)]
    pub(super) options: Options,
    /// How many arguments came after `--`.
    #[arg(skip)]
    pub(super) escaped: usize,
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
pub struct Options {
    #[command(flatten)]
    engine: EngineChoice,
    #[command(flatten)]
    language: Checked,
    #[command(flatten)]
    machine: Machine,
    /// Turn the optimiser off
    #[arg(long)]
    no_opt: bool,
    /// Compile nothing for a value that is only known as the program runs
    #[arg(long)]
    no_specialise: bool,
    /// Say why the cases on this line fail, for the first few attempts at each
    #[arg(long, value_name = "[FILE:]LINE", value_parser = line)]
    explain: Option<Line>,
    /// Say how often each dynamic case ran, and how it was compiled
    #[arg(long)]
    stats: bool,
    /// What the program finds in Sys.argv, after its own name
    #[arg(value_name = "ARGS")]
    arguments: Vec<OsString>,
}

impl Run {
    pub fn execute(mut self) -> Outcome {
        // In a project, all that follows `--` is for the program. Elsewhere it starts with the file.
        let project = match self.file {
            None => Some(current_project()?),
            Some(_) if self.escaped > self.options.arguments.len() => enclosing_project()?,
            Some(_) => None,
        };
        let Some(project) = project else {
            return self.options.run(&crate::input::read(&self.file.unwrap_or_default())?);
        };
        self.options.arguments.splice(..0, self.file.map(PathBuf::into_os_string));
        self.options.run(&crate::input::read(&project.main_file())?)
    }
}

impl Eval {
    pub fn execute(self) -> Outcome {
        self.options.run(&Input { path: "<eval>".into(), bytes: self.source.into_encoded_bytes() })
    }
}

impl Options {
    fn run(self, input: &Input) -> Outcome {
        let engine = self.engine.resolve()?;
        if self.stats && engine != Engine::Jit {
            return Err(
                complaint("--stats describes compiled code, so it needs --engine jit").into()
            );
        }
        let mut unit = crate::input::compile(input, &self.language.reading(), console::colour())?;
        console::tell(&unit.warnings(console::colour()).concat());
        if let Some(line) = &self.explain {
            unit = self.explaining(input, line)?;
        }
        let settings = self.machine.settings(engine, self.no_opt, self.arguments);
        run(unit, Settings { unspecialised: self.no_specialise, stats: self.stats, ..settings })
    }

    /// The program again, now that its warnings have been given as it is written.
    fn explaining(&self, input: &Input, line: &Line) -> Result<Unit, String> {
        let reading = Reading { explained: Some(line.clone()), ..self.language.reading() };
        let unit = crate::input::compile(input, &reading, console::colour())?;
        if unit.explained_cases == 0 {
            let file = line.file.as_ref().unwrap_or(&input.path).display();
            return Err(complaint(format!(
                "there is nothing to explain: the program has no pattern on line {} of {file}",
                line.line
            )));
        }
        Ok(unit)
    }
}

/// Runs the program that `motif build` has put in this executable. All arguments are for it.
pub fn embedded(bundle: Bundle) -> Outcome {
    let typing = Typing { is_silent: true, is_shown: false };
    let (input, strategy) = (bundle.main_file(), bundle.strategy());
    let reading = Reading { strategy, typing, ..Reading::default() };
    let unit = Unit::compile(Box::new(bundle), &input, &reading, console::colour())?;
    let mut arguments = std::env::args_os();
    let name = arguments.next();
    run(unit, Settings { name, arguments: arguments.collect(), ..Settings::default() })
}

/// Gives the process to `unit`.
fn run(unit: Unit, settings: Settings) -> Outcome {
    console::watch_signals(if settings.stats { OnSignal::Report } else { OnSignal::End });
    let mut input =
        if settings.stats { host::interruptible_input() } else { Box::new(io::stdin().lock()) };
    let settings = Settings { owns_process: true, ..settings };
    let ending =
        crate::running::run(&unit, &settings, (&mut *input, &mut Output, &mut io::stderr()))?;
    host::yield_to_signal();
    let report = unit.report(&ending, console::colour());
    if !report.is_empty() {
        console::tell(&report);
    }
    std::mem::forget(unit);
    Ok(status(&ending))
}

fn line(text: &str) -> Result<Line, &'static str> {
    let (file, number) = text.rsplit_once(':').map_or((None, text), |(file, it)| (Some(file), it));
    match number.parse() {
        Ok(line @ 1..) => Ok(Line { file: file.map(PathBuf::from), line }),
        _ => Err("expected a line number, as in 12 or rules.motif:12"),
    }
}
