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
    /// The functions of [`MATCHING`], each with what stands in for it.
    pub stand_ins: Vec<(Name, Name)>,
}

/// The library's functions that match a pattern or fill one. `ExplainRules` has one of each name.
pub const MATCHING: [(&str, &str); 7] = [
    ("Pattern", "matches"),
    ("Pattern", "extract"),
    ("Rule", "bindings"),
    ("Rule", "all"),
    ("Rule", "fill"),
    ("Rule.Table", "find"),
    ("Rule.Table", "find_all"),
];

impl<'a> Desugarer<'_, 'a> {
    /// The text of `place`, if it is on the line to explain. It then counts as a case.
    fn wanted_place(&mut self, place: Place) -> Option<Term> {
        let explaining = self.explaining.as_mut().filter(|_| !self.origin.is_library())?;
        let (name, first, column) = self.sources.position(place);
        let (_, last, _) = self.sources.position(Place::new(place.end, place.end));
        let is_file = match &explaining.wanted.file {
            Some(file) => is_same_file(Path::new(name), file),
            None => self.origin.role == Role::Main,
        };
        if !is_file || !(first..=last).contains(&explaining.wanted.line) {
            return None;
        }
        explaining.cases += 1;
        Some(Term::string(format!("{name}:{first}:{}", column + 1).as_bytes()))
    }

    /// What stands in for the variable `name`, if it is a function that matches and is to be explained.
    pub(super) fn explained_function(&mut self, name: Name, place: Place) -> Option<Term> {
        let &(_, stand_in) = self.explaining.as_ref()?.stand_ins.iter().find(|it| it.0 == name)?;
        let place = self.wanted_place(place)?;
        Some(Term::Apply(Box::new(Term::Variable(stand_in)), vec![place], Place::NONE))
    }

    /// The pattern under watch, if it is to be explained. It then adds to `binders`.
    pub(super) fn explained(
        &mut self,
        pattern: tree::Pattern<'a>,
        binders: &mut Vec<Name>,
    ) -> Option<Pattern> {
        let place = self.wanted_place(pattern.place)?;
        let traced = Term::Variable(self.explaining.as_ref()?.traced);
        let written: Vec<&str> = self.sources.text_at(pattern.place).split_whitespace().collect();
        let is_global = binders.first().is_some_and(|&binder| self.symbols.is_global(binder));
        let trace = self.symbols.new_name(TRACE, is_global);
        let arguments = vec![
            place,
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
