//! `motif test`.

use super::project::current_project;
use crate::console::{self, Output, Progress, Told};
use crate::host::OnSignal;
use crate::options::{Checked, EngineChoice, Machine};
use crate::outcome::{Outcome, REFUSED};
use crate::settings::Engine;
use crate::testing::{Tally, run_tests};
use clap::Args;
use motif_ir::host::describe;
use motif_pipeline::report::complaint;
use motif_pipeline::{Reading, Tests};
use std::io::Write;
use std::path::PathBuf;

/// Run the tests of the project, or of some files
#[derive(Args)]
#[command(
    after_help = "Examples:\n  motif test\n  motif test --diff --filter parse tests/parse_test.motif"
)]
pub struct Test {
    /// [default: every file in the project's src/ and tests/]
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Run only the tests that have this text in their names
    #[arg(long, value_name = "TEXT", default_value = "", hide_default_value = true)]
    filter: String,
    /// Have `Check` generate the values that it did in the run with this seed
    #[arg(long, value_name = "N")]
    seed: Option<u32>,
    /// Run each test on the interpreter and on the JIT, and fail one on which they differ
    #[arg(long, conflicts_with = "engine")]
    diff: bool,
    #[command(flatten)]
    engine: EngineChoice,
    #[command(flatten)]
    language: Checked,
    #[command(flatten)]
    machine: Machine,
}

impl Test {
    pub fn execute(self) -> Outcome {
        let engine = if self.diff { Engine::Jit } else { self.engine.resolve()? };
        let mut settings = self.machine.settings(engine, false, Vec::new());
        settings.seed = Some(self.seed.unwrap_or_else(crate::system::new_seed));
        let reading = Reading { tests: Tests::Run(self.filter.clone()), ..self.language.reading() };
        let files = if self.files.is_empty() { project_files()? } else { self.files };
        let (mut tally, mut told, mut is_refused) = (Tally::default(), Told::default(), false);
        let folder = std::env::current_dir();
        console::watch_signals(OnSignal::End);
        for file in &files {
            Progress::show(&format!("{tally}; reading {}", file.display()));
            match crate::input::read(file)
                .and_then(|it| crate::input::compile(&it, &reading, console::colour()))
            {
                Ok(unit) => {
                    told.tell_new(unit.warnings(console::colour()));
                    run_tests(&unit, &settings, self.diff, &mut tally)?;
                }
                Err(errors) => {
                    told.tell_new([errors]);
                    is_refused = true;
                }
            }
            // A test may have left it.
            let _ = folder.as_ref().map(std::env::set_current_dir);
        }
        if tally.passed + tally.failed == 0 && !is_refused {
            console::tell(&match &*self.filter {
                "" => "note: there is no `let%test` to run\n".to_owned(),
                filter => format!("note: no test has {filter:?} in its name\n"),
            });
        }
        console::finish_line()?;
        writeln!(Output, "{tally}")?;
        Ok(if is_refused { REFUSED } else { i32::from(tally.failed > 0) })
    }
}

/// Moves to the project's folder, so that its tests find their data wherever they are started.
fn project_files() -> Result<Vec<PathBuf>, String> {
    let root = std::path::Path::new(".").join(&current_project()?.root);
    std::env::set_current_dir(&root).map_err(|error| {
        complaint(format!("cannot enter {}: {}", root.display(), describe(&error)))
    })?;
    Ok(current_project()?.files())
}
