//! Running the tests of one file.
//!
//! The file is compiled as a whole, as it would be to run. Each test is a group of items by itself, so
//! whatever ends it, the run can go on with the next.

use crate::console::{self, Output, Progress};
use crate::difference::first_difference;
use crate::execution::Execution;
use crate::outcome::Stop;
use crate::running::{Captured, Interposer, with_channels_flushed};
use crate::settings::{Engine, Settings};
use crate::system::{Log, Process, Recorder, Replayer};
use motif_frontend::Diagnostic;
use motif_ir::Place;
use motif_ir::host::Host;
use motif_ir::interp::Coverage;
use motif_ir::ppc::{Item, Test};
use motif_ir::report::Ending;
use motif_pipeline::Unit;
use motif_pipeline::report::{complaint, uncaught};
use std::io::{self, Write};

#[derive(Default)]
pub struct Tally {
    pub passed: usize,
    pub failed: usize,
}

impl std::fmt::Display for Tally {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(out, "{} passed, {} failed", self.passed, self.failed)
    }
}

/// One engine, with its own open files.
struct Side<'p> {
    execution: Execution<'p>,
    process: Process,
}

/// How a group of items went.
struct Verdict {
    ending: Ending,
    /// What `Check` has to say of it.
    remarks: Vec<String>,
    /// How the engines differ on it.
    difference: Option<String>,
}

/// With `compares`, the interpreter runs each test first, and only it has effects.
pub fn run_tests(
    unit: &Unit,
    settings: &Settings,
    compares: bool,
    tally: &mut Tally,
) -> Result<(), Stop> {
    let is_plain = |item: &Item| item.test.is_none() && !item.is_final;
    let groups: Vec<&[Item]> =
        unit.items.chunk_by(|it, next| is_plain(it) && is_plain(next)).collect();
    if unit.items.iter().all(|item| item.test.is_none()) {
        return Ok(());
    }
    let side = |engine: Engine| -> Result<Side, String> {
        let settings = Settings { engine, ..settings.clone() };
        let execution = Execution::new(&groups, &unit.symbols, &settings).map_err(complaint)?;
        Ok(Side { execution, process: settings.process(&unit.path) })
    };
    let mut first = side(if compares { Engine::Interpreter } else { settings.engine })?;
    let mut second = compares.then(|| side(Engine::Jit)).transpose()?;
    let mut is_broken = false;
    for (index, group) in groups.iter().enumerate() {
        let test = group[0].test.as_deref();
        if is_broken && !group[0].is_final {
            tally.failed += usize::from(test.is_some());
            continue;
        }
        let doing = test.map_or("its top level", |test| &test.name);
        Progress::show(&format!("{tally}; {}: {doing}", unit.path.display()));
        let verdict = match &mut second {
            Some(second) => compare(&mut first, second, index, settings)?,
            None => first.run_aloud(index)?,
        };
        match failure(unit, test, verdict) {
            None => tally.passed += usize::from(test.is_some()),
            Some(report) => {
                console::finish_line()?;
                let colour = console::wants_colour(&io::stdout());
                Output.write_all(report.render(&unit.sources, colour).as_bytes())?;
                // No test is left to take the blame for a function that was given to `at_exit`.
                tally.failed += usize::from(test.is_some() || (group[0].is_final && !is_broken));
                is_broken |= test.is_none();
            }
        }
    }
    with_channels_flushed(
        Ending::Finished,
        &mut first.process,
        (&mut Output, &mut console::Errors),
    );
    Ok(())
}

impl Side<'_> {
    fn run_aloud(&mut self, group: usize) -> Result<Verdict, String> {
        let (input, errors) = (&mut io::empty(), &mut console::Errors);
        let (max_heap, output) = (self.process.max_heap, &mut Output);
        let host = &mut Host { system: &mut self.process.with((input, output, errors)), max_heap };
        let ending =
            self.execution.run(group, host, &mut Coverage::default()).map_err(complaint)?;
        Ok(Verdict { ending, remarks: self.process.take_remarks(), difference: None })
    }

    /// `interpose` stands between the program and its system.
    fn capture(&mut self, group: usize, interpose: Interposer) -> Result<Captured, String> {
        let (mut output, mut errors, mut coverage) = (Vec::new(), Vec::new(), Coverage::default());
        let (max_heap, input) = (self.process.max_heap, &mut io::empty());
        let system = &mut self.process.with((input, &mut output, &mut errors));
        let ending = interpose(system, &mut |system| {
            self.execution.run(group, &mut Host { system, max_heap }, &mut coverage)
        });
        Ok(Captured { ending: ending.map_err(complaint)?, output, errors, coverage })
    }
}

fn compare(
    reference: &mut Side,
    jit: &mut Side,
    group: usize,
    settings: &Settings,
) -> Result<Verdict, Stop> {
    let (mut log, mut calls) = (Log::default(), None);
    let expected = reference
        .capture(group, &mut |system, run| run(&mut Recorder { system, log: &mut log }))?;
    let found = jit.capture(group, &mut |system, run| {
        let mut replayer = Replayer::new(system, &log);
        let ending = run(&mut replayer);
        calls = replayer.difference();
        ending
    })?;
    Output.write_all(&expected.output)?;
    let _ = console::Errors.write_all(&expected.errors);
    let difference =
        log.overflow().or_else(|| first_difference(&expected, &found, calls, settings));
    // One engine may run out of memory where the other does not. What it has left undefined cannot be used.
    let ending =
        if let Ending::Finished = expected.ending { found.ending } else { expected.ending };
    Ok(Verdict { ending, remarks: reference.process.take_remarks(), difference })
}

/// The report on a test or, with none, on the code between tests, unless all went well.
fn failure(unit: &Unit, test: Option<&Test>, verdict: Verdict) -> Option<Diagnostic> {
    let title = match test {
        Some(test) => format!("the test \"{}\" failed", test.name),
        None => {
            format!("the top level of {} failed, and so do the tests after it", unit.path.display())
        }
    };
    let at_test = Diagnostic::error(test.map_or(Place::NONE, |test| test.place), &title);
    let report = match (verdict.difference, verdict.ending) {
        (Some(difference), _) => at_test.note(format!("the engines disagree: {difference}")),
        (None, Ending::Finished) => return None,
        (None, Ending::Exited(status)) => at_test.note(format!("it calls `exit {status}`")),
        (None, Ending::Interrupted) => at_test.note("it was interrupted"),
        (None, Ending::Raised(raised)) => {
            let error = Diagnostic::error(raised.place.or(at_test.place()), title);
            let is_explained =
                raised.text.starts_with("Assert_failure") && !raised.notes.is_empty();
            let cause = format!("uncaught exception {}", raised.text);
            uncaught(&unit.sources, if is_explained { error } else { error.note(cause) }, &raised)
        }
    };
    Some(verdict.remarks.into_iter().fold(report, Diagnostic::note))
}
