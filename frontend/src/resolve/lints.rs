//! Local names that are never used. One that hides a value was probably meant as `$name`.

use super::Resolver;
use super::scope::{Age, Entry, Meaning, Space};
use crate::diagnostic::{Diagnostic, Lint};
use crate::tree::*;
use motif_ir::Place;
use rustc_hash::FxHashMap;

/// One place at which a local name is bound.
#[derive(Clone, Copy)]
pub struct Local {
    id: ValueId,
    place: Place,
    position: Position,
    /// What the name meant before.
    hidden: Option<Meaning>,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Position {
    /// An argument of a pattern function.
    Argument,
    /// Elsewhere in the pattern of a case.
    Case,
    /// Where `$name` would make no sense.
    #[default]
    Other,
}

impl Resolver<'_> {
    pub(super) fn note_local(&mut self, id: ValueId, place: Place, position: Position) {
        let name = self.definitions.values[id].name;
        if !(name.starts_with('_') || self.is_library() || self.here.is_repeated) {
            let is_settled = |entry: &Entry| !matches!(entry.age, Age::New(..));
            let hidden = self.in_scope(Space::Value, name).filter(is_settled).map(|it| it.meaning);
            self.work.locals.push(Local { id, place, position, hidden });
        }
    }

    pub(super) fn report_unused(&mut self) {
        let mut locals = std::mem::take(&mut self.work.locals);
        locals.retain(|it| !self.definitions.values[it.id].is_used);
        let mut counts: FxHashMap<ValueId, usize> = FxHashMap::default();
        for local in &locals {
            *counts.entry(local.id).or_default() += 1;
        }
        // An error may have left the use of a name unread.
        let has_error = self.work.diagnostics.iter().any(Diagnostic::is_error);
        for local @ Local { id, place, position, hidden } in locals {
            let ValueInfo { name, place: first, .. } = self.definitions.values[id];
            let message = format!("this binds a new `{name}`, which is never used");
            let (report, text, advice) = match position {
                Position::Argument if hidden.is_some() => (
                    Diagnostic::warning(place, message),
                    format!("${name}"),
                    format!("to pass the `{name}` that is in scope, write `${name}`"),
                ),
                _ if has_error || place != first => continue,
                Position::Case if self.hides_data(local) => (
                    Diagnostic::of_lint(Lint::Suspicious, place, message),
                    format!("${name}"),
                    format!("to match the `{name}` that is in scope, write `${name}`"),
                ),
                _ => (
                    Diagnostic::of_lint(Lint::Unused, place, format!("`{name}` is unused")),
                    format!("_{name}"),
                    format!("if that is meant, write `_{name}`"),
                ),
            };
            // A change to one side of an or-pattern would be an error.
            let is_mended = counts[&id] == 1 && name.starts_with(char::is_alphabetic);
            self.warn(if is_mended {
                report.suggest(place, text, advice)
            } else {
                report.note(advice)
            });
        }
    }

    /// Whether it hides a value that could be a pattern, as `max_int` could and `max` could not.
    fn hides_data(&self, local: Local) -> bool {
        match local.hidden {
            Some(Meaning::Value(_)) => true,
            Some(Meaning::Unread(chunk)) => !self.library.states_function(chunk),
            _ => false,
        }
    }
}
