//! `motif run --explain`: the cases on one line report their failures.
//!
//! The pattern becomes a value, under the watch of `stdlib/motif/explain.motif`. One more binder
//! takes the state of that watch to the guard.

use super::Desugarer;
use crate::diagnostic::Result;
use crate::syntax::ast;
use motif_ir::Place;
use motif_ir::ppc::{Case, Pattern, Term};
use std::path::Path;

/// No program can write this name.
const TRACE: &str = "%trace";

impl Desugarer<'_> {
    /// `FILE:LINE`, if the case whose pattern is at `place` is to be explained.
    pub(super) fn explained_line(&mut self, place: Place) -> Option<String> {
        let wanted = self.front.explained.as_ref().filter(|_| !self.is_library())?;
        let (name, first, _) = self.front.sources.position(place);
        let (_, last, _) = self.front.sources.position(Place::new(place.end, place.end));
        let is_file = match &wanted.file {
            Some(file) => is_same_file(self.path, file),
            None => self.role == super::Role::Main,
        };
        let line = (is_file && (first..=last).contains(&wanted.line))
            .then(|| format!("{name}:{first}"))?;
        self.front.explained_cases += 1;
        Some(line)
    }

    pub(super) fn explained(
        &mut self,
        alternatives: &[ast::Pattern],
        place: Place,
        line: &str,
    ) -> Result<Pattern> {
        let pattern = self.written_value(alternatives, place)?;
        let binders = self.binders().names().into_iter().map(Term::Matchable).collect();
        let (text, base) = (self.front.sources.text(self.file), self.front.sources.base(self.file));
        let written = &text[(place.start - base) as usize..(place.end - base) as usize];
        let written = written.split_whitespace().collect::<Vec<_>>().join(" ");
        let column = self.front.sources.position(place).2 + 1;
        let arguments = vec![
            Term::string(format!("{line}:{column}").as_bytes()),
            Term::string(written.as_bytes()),
            Term::list(binders),
            Term::Matchable(self.binder(TRACE, None)),
            pattern,
        ];
        let traced = self.explainer("traced", arguments)?;
        Ok(self.dynamic_part(traced))
    }

    /// Has the guard of `case` tell its outcome, if the case is explained.
    pub(super) fn explain_guard(&mut self, case: &mut Case) -> Result<()> {
        if let Some(&trace) =
            case.binders.last().filter(|&&it| self.front.symbols.text(it) == TRACE)
        {
            let holds = case.guard.take().unwrap_or(Term::Constructor(motif_ir::Ctor::TRUE));
            case.guard = Some(self.explainer("judged", vec![Term::Variable(trace), holds])?);
        }
        Ok(())
    }

    fn explainer(&mut self, name: &str, arguments: Vec<Term>) -> Result<Term> {
        let function = Term::Variable(self.front.internal_value("Explain", name)?);
        Ok(Term::Apply(Box::new(function), arguments, Place::NONE))
    }
}

/// `wanted` may leave out folders at the start, and either may have a leading `./`.
fn is_same_file(path: &Path, wanted: &Path) -> bool {
    path.ends_with(wanted.strip_prefix(".").unwrap_or(wanted))
        || wanted.ends_with(path.strip_prefix(".").unwrap_or(path))
}
