//! Running a program on the reference interpreter and on the JIT, and finding where they part.

use crate::running::Captured;
use crate::settings::{Engine, Settings};
use crate::system::{Log, Recorder, Replayer};
use motif_ir::report::Ending;
use motif_pipeline::Unit;
use motif_pipeline::report::complaint;
use std::io::{self, BufReader, Read};

/// Gives every run the same input. It reads only as far as some run asks, so that a program
/// that takes no input never waits for any.
pub struct Recording<R> {
    source: R,
    recorded: Vec<u8>,
    position: usize,
}

impl<R: Read> Recording<R> {
    pub fn new(source: R) -> Recording<R> {
        Recording { source, recorded: Vec::new(), position: 0 }
    }

    /// Runs `unit` on the interpreter. Only this run has effects outside its own streams.
    pub fn reference(&mut self, unit: &Unit, settings: &Settings) -> Result<Reference, String> {
        let settings = Settings { engine: Engine::Interpreter, ..settings.clone() };
        let mut log = Log::default();
        self.position = 0;
        let run = crate::running::capture(
            unit,
            &settings,
            &mut BufReader::new(self),
            &mut |system, run| run(&mut Recorder { system, log: &mut log }),
        )?;
        if let Some(reason) = log.overflow() {
            return Err(complaint(format!("cannot compare {}: {reason}", unit.path.display())));
        }
        Ok(Reference { run, log })
    }

    /// The first difference between `reference` and a run of the JIT under `settings`.
    pub fn difference(
        &mut self,
        unit: &Unit,
        reference: &Reference,
        settings: &Settings,
    ) -> Result<Option<String>, String> {
        let mut calls = None;
        self.position = 0;
        let found = crate::running::capture(
            unit,
            settings,
            &mut BufReader::new(self),
            &mut |system, run| {
                let mut replayer = Replayer::new(system, &reference.log);
                let ending = run(&mut replayer);
                calls = replayer.difference();
                ending
            },
        )?;
        Ok(first_difference(&reference.run, &found, calls, settings))
    }
}

pub struct Reference {
    pub run: Captured,
    log: Log,
}

impl<R: Read> Read for Recording<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.position == self.recorded.len() {
            let count = self.source.read(buffer)?;
            self.recorded.extend(&buffer[..count]);
        }
        (&self.recorded[self.position..]).read(buffer).inspect(|count| self.position += count)
    }
}

/// The flags of `motif run` that choose these settings.
pub fn flags(settings: &Settings) -> String {
    let chosen = [
        (true, "--engine jit"),
        (settings.unoptimised, " --no-opt"),
        (settings.unspecialised, " --no-specialise"),
        (settings.stress, " --stress"),
    ];
    chosen.iter().filter(|(is_set, _)| *is_set).map(|(_, flag)| *flag).collect()
}

/// `calls` are the first two requests of the system that differ, if any do.
pub fn first_difference(
    expected: &Captured,
    found: &Captured,
    calls: Option<[String; 2]>,
    settings: &Settings,
) -> Option<String> {
    // When stack or memory runs out is each engine's own affair.
    let ran_out = |run: &Captured| match &run.ending {
        Ending::Raised(it) => matches!(&*it.text, "Stack_overflow" | "Out_of_memory"),
        _ => false,
    };
    let sides = |what: String, expected: String, found: String| {
        format!("{what}\n  --engine interp: {expected}\n  {}: {found}", flags(settings))
    };
    if let Some([logged, made]) = calls.filter(|_| !ran_out(expected) && !ran_out(found)) {
        return Some(sides("they ask the system for different things".to_owned(), logged, made));
    }
    for (stream, left, right) in [
        ("output", &expected.output, &found.output),
        ("standard error", &expected.errors, &found.errors),
    ] {
        if left == right
            || (ran_out(expected) && right.starts_with(left))
            || (ran_out(found) && left.starts_with(right))
        {
            continue;
        }
        let common = left.iter().zip(right).take_while(|(left, right)| left == right).count();
        let line = 1 + left[..common].iter().filter(|&&byte| byte == b'\n').count();
        return Some(sides(
            format!("line {line} of the {stream} differs"),
            line_at(left, common),
            line_at(right, common),
        ));
    }
    let agree = match (&expected.ending, &found.ending) {
        (Ending::Raised(left), Ending::Raised(right))
            if left.snapshot.agrees_with(&right.snapshot) =>
        {
            true
        }
        (Ending::Exited(left), Ending::Exited(right)) => left == right,
        (Ending::Finished, Ending::Finished) => true,
        _ => ran_out(expected) || ran_out(found),
    };
    (!agree).then(|| {
        sides(
            "the runs end differently".to_owned(),
            describe(&expected.ending),
            describe(&found.ending),
        )
    })
}

/// The part of a line around the byte at `at`.
fn line_at(text: &[u8], at: usize) -> String {
    const CONTEXT: usize = 100;
    let start = text[..at]
        .iter()
        .rposition(|&byte| byte == b'\n')
        .map_or(0, |newline| newline + 1)
        .max(at.saturating_sub(CONTEXT));
    let line = text[start..]
        .split_inclusive(|&byte| byte == b'\n')
        .next()
        .map(|line| &line[..line.len().min(2 * CONTEXT)]);
    line.map_or("(it has ended)".to_owned(), |line| format!("{:?}", String::from_utf8_lossy(line)))
}

fn describe(ending: &Ending) -> String {
    match ending {
        Ending::Finished => "finishes".to_owned(),
        Ending::Exited(status) => format!("exits with status {status}"),
        Ending::Raised(uncaught) => format!("raises {}", uncaught.text),
        Ending::Interrupted => "is interrupted".to_owned(),
    }
}
