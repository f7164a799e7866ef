//! Differential testing on generated programs.

mod fused;
mod general;
mod generate;
mod grammar;
mod hot;
mod large;
mod modules;
mod rules;
mod search;
mod shrink;
mod text;
mod tools;
mod tree;
mod worker;

pub use generate::program;
pub use worker::{Counts, Worker, serve};

use crate::difference::flags;
use crate::settings::Settings;
use std::io;
use std::time::Duration;
use worker::Verdict;

/// A generated program takes milliseconds, so these are hangs even on a busy machine.
const PATIENCE: Duration = Duration::from_secs(30);
const PATIENCE_WHILE_SHRINKING: Duration = Duration::from_secs(1);

/// The steps that the interpreter may take.
const FUEL: u64 = 200_000;

pub enum Trial {
    Agreed(Counts),
    Discarded,
    /// What went wrong, and the smallest program found that shows it, with that as a comment.
    Finding {
        report: String,
        source: String,
    },
}

/// Tries the program of this seed. The seed also chooses how the JIT runs it.
pub fn trial(seed: u64, worker: &mut Worker) -> io::Result<Trial> {
    let settings = Settings {
        stress: seed % 4 != 1,
        unoptimised: seed % 5 == 2,
        unspecialised: seed % 5 >= 3,
        fuel: Some(if generate::is_long(seed) { 200 * FUEL } else { FUEL }),
        ..Settings::default()
    };
    let whole = program(seed);
    let mut report = match worker.judge(&whole.to_string(), &settings, PATIENCE)? {
        Verdict::Agreed(counts) => return Ok(Trial::Agreed(counts)),
        Verdict::Discarded => return Ok(Trial::Discarded),
        Verdict::Finding(report) => report,
    };
    let smallest = shrink::shrink(whole, &mut |source| match worker.judge(
        source,
        &settings,
        PATIENCE_WHILE_SHRINKING,
    ) {
        Ok(Verdict::Finding(smaller)) => {
            report = smaller;
            true
        }
        _ => false,
    });
    // Inside a quoted string, nothing in the report can end the comment.
    let source = format!(
        "{smallest}(* Seed {seed}, with {}: {{report|{report}|report}} *)\n",
        flags(&settings)
    );
    Ok(Trial::Finding { report, source })
}
