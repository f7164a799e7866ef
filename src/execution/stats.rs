//! `motif run --stats`: what became of each dynamic case.

use motif_backend::{CaseStats, Jit, Reason};
use motif_frontend::Sources;
use motif_ir::em::{Case, Program};
use motif_ir::opt::{Obstacle, Optimiser, Outcomes};
use std::fmt::Write;

/// The user's cases in order, then those of the library's that ran.
pub fn report(sources: &Sources, program: &Program, optimiser: &Optimiser, jit: &Jit) -> String {
    let mut cases: Vec<_> = program.cases.iter().collect();
    cases.sort_by_key(|(_, case)| (!case.place.is_known(), case.place.start));
    let mut text = String::new();
    for (id, case) in cases {
        let stats = jit.stats(program, id);
        let name = match case.place.is_known() {
            true => sources.describe(case.place),
            false if stats.attempts > 0 => case.label.to_string(),
            false => continue,
        };
        let outcomes = optimiser.outcomes(id);
        let reason = if optimiser.never_specialises {
            "--no-specialise is on"
        } else {
            reason(case, &stats, outcomes)
        };
        let _ = writeln!(text, "{name}: {}", summary(&stats, outcomes, reason));
    }
    if text.is_empty() { "the program has no dynamic case\n".to_owned() } else { text }
}

fn summary(stats: &CaseStats, outcomes: Outcomes, reason: &str) -> String {
    let mut parts = vec![match stats.attempts {
        1 => "ran once".to_owned(),
        attempts => format!("ran {attempts} times"),
    }];
    if outcomes.before > 0 {
        parts.push("compiled with the program".to_owned());
    }
    match outcomes.running {
        0 => {}
        1 => parts.push("compiled while running, for 1 pattern".to_owned()),
        count => parts.push(format!("compiled while running, for {count} patterns")),
    }
    if stats.general > 0 {
        parts.push(format!("{} by the general matcher: {reason}", stats.general));
    }
    parts.join("; ")
}

fn reason(case: &Case, stats: &CaseStats, outcomes: Outcomes) -> &'static str {
    let is_mostly_compiled = outcomes.running > 0 && stats.general <= stats.attempts / 2;
    match (stats.reason, outcomes.obstacle) {
        _ if case.is_delayed => "a lazy `match%all` always is",
        (Some(Reason::NoRoom), _) => "the limit on code made while running was reached",
        _ if is_mostly_compiled => "those came before it was hot",
        (_, Some(Obstacle::Escapes)) => {
            "a binder is stored, computed with, or passed to unknown code"
        }
        (_, Some(Obstacle::Effect)) => "making the pattern has an effect",
        (_, Some(Obstacle::TooLarge)) => "the pattern is too large, or recurs in too many ways",
        (_, Some(Obstacle::UnknownPattern | Obstacle::UnknownFunction)) => {
            "the pattern depends on something that changes"
        }
        (Some(Reason::Varies), _) => "its patterns are too many, and too unlike",
        (None, None) => "it was not hot for long enough to repay compiling",
    }
}
