//! `motif run --explain`: the cases on one line report their failures.
//!
//! The pattern becomes a value, under the watch of `stdlib/motif/explain.motif`. One more binder
//! takes the state of that watch to the guard.

use super::Desugarer;
use crate::tree::{self, Role};
use motif_ir::ppc::{Case, Pattern, Term};
use motif_ir::{Ctor, Name, Place};
use std::path::{Path, PathBuf};

/// No program can write this name.
const TRACE: &str = "%trace";

/// A line of a file, or of the main file.
#[derive(Clone, Debug)]
pub struct Line {
    pub file: Option<PathBuf>,
    pub line: usize,
}

pub struct Explaining {
    pub wanted: Line,
    /// How many cases have been found there.
    pub cases: usize,
    /// The two functions of the library.
    pub traced: Name,
    pub judged: Name,
}

impl<'a> Desugarer<'_, 'a> {
    /// The pattern under watch, if it is to be explained. It then adds to `binders`.
    pub(super) fn explained(
        &mut self,
        pattern: tree::Pattern<'a>,
        binders: &mut Vec<Name>,
    ) -> Option<Pattern> {
        let explaining = self.explaining.as_mut().filter(|_| !self.origin.is_library())?;
        let (name, first, column) = self.sources.position(pattern.place);
        let (_, last, _) = self.sources.position(Place::new(pattern.place.end, pattern.place.end));
        let is_file = match &explaining.wanted.file {
            Some(file) => is_same_file(Path::new(name), file),
            None => self.origin.role == Role::Main,
        };
        if !is_file || !(first..=last).contains(&explaining.wanted.line) {
            return None;
        }
        explaining.cases += 1;
        let traced = Term::Variable(explaining.traced);
        let written: Vec<&str> = self.sources.text_at(pattern.place).split_whitespace().collect();
        let is_global = binders.first().is_some_and(|&binder| self.symbols.is_global(binder));
        let trace = self.symbols.new_name(TRACE, is_global);
        let arguments = vec![
            Term::string(format!("{name}:{first}:{}", column + 1).as_bytes()),
            Term::string(written.join(" ").as_bytes()),
            Term::list(binders.iter().copied().map(Term::Matchable).collect()),
            Term::Matchable(trace),
            self.written_value(pattern),
        ];
        binders.push(trace);
        Some(self.dynamic_part(Term::Apply(Box::new(traced), arguments, Place::NONE)))
    }

    /// Has the guard of `case` tell its outcome, if the case is explained.
    pub(super) fn explain_guard(&mut self, case: &mut Case) {
        let trace = case.binders.last().filter(|&&it| self.symbols.text(it) == TRACE);
        if let Some((&trace, explaining)) = trace.zip(self.explaining.as_ref()) {
            let holds = case.guard.take().unwrap_or(Term::Constructor(Ctor::TRUE));
            let judged = Box::new(Term::Variable(explaining.judged));
            case.guard = Some(Term::Apply(judged, vec![Term::Variable(trace), holds], Place::NONE));
        }
    }
}

/// `wanted` may leave out folders at the start, and either may have a leading `./`.
fn is_same_file(path: &Path, wanted: &Path) -> bool {
    path.ends_with(wanted.strip_prefix(".").unwrap_or(wanted))
        || wanted.ends_with(path.strip_prefix(".").unwrap_or(path))
}
