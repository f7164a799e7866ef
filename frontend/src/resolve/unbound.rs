//! The error for a name that is unbound, and what was probably meant.

use super::Resolver;
use super::lookup::Missing;
use super::scope::{Entry, Meaning, Space, Table};
use crate::diagnostic::{Diagnostic, nearest};
use crate::syntax::ast::Path;
use motif_ir::Place;

/// Past this many diagnostics, no more time goes into suggestions.
const MAX_SUGGESTIONS: usize = 100;

impl<'a> Resolver<'a> {
    pub(super) fn unbound(&self, space: Space, path: Path<'a>, table: Table) -> Missing {
        let Path { modules, name, place } = path;
        if self.scopes.excuses(table, name) {
            return None;
        }
        let what = space.noun();
        let refusal = self.library.left_out(space, path);
        let is_left_out = refusal.is_some();
        let error = refusal.unwrap_or_else(|| {
            Diagnostic::error(place, format!("unbound {what} `{modules}{name}`"))
        });
        // The place of a module is that of the whole path that it is in.
        let mut word = path.word().place;
        if space == Space::Module {
            word = Place::new(word.start, word.end.min(word.start + name.len() as u32));
        }
        if let Some(new) =
            self.library.replacement(path).filter(|_| is_left_out || space == Space::Module)
        {
            let advice = format!("OCaml 5 has dropped it too; write `{new}`");
            return Some(error.suggest(Place::new(place.start, word.end), new, advice));
        }
        if is_left_out {
            return Some(error);
        }
        let mend = |error: Diagnostic, new: &str| {
            let advice = format!("did you mean `{modules}{new}`?");
            match self.puns.get(&word.start).filter(|_| space == Space::Field) {
                Some(&end) => {
                    let annotation = self.sources.text_at(Place::new(word.end, end));
                    error.suggest(
                        Place::new(place.start, end),
                        format!("{modules}{new}{annotation} = {name}"),
                        advice,
                    )
                }
                None => error.suggest(word, new, advice),
            }
        };
        if self.work.diagnostics.len() > MAX_SUGGESTIONS {
            return Some(error);
        }
        if let Some(owner) =
            self.owner_of(space, name, table).filter(|_| self.work.defining != name)
        {
            return Some(mend(error, &format!("{owner}.{name}")));
        }
        let visible = self.scopes.everything(table).filter(|entry| entry.space == space);
        let library = self.library.names().filter(|_| space == Space::Module && modules.is_empty());
        let candidates = visible.map(|entry| entry.name).chain(library.map(|name| name as &str));
        Some(match (nearest(name, candidates), space) {
            (Some(near), _) => mend(error, near),
            _ if !modules.is_empty() => error,
            (None, Space::Value) if self.work.defining == name => {
                error.note("to call a function from its own body, define it with `let rec`")
            }
            (None, Space::Constructor) => {
                error.note("constructors must be declared, with `type` or `exception`")
            }
            (None, Space::Field) => error
                .note("declare a record type that has it; a module's field is written `r.M.field`"),
            (None, Space::Module) => {
                error.note(self.search_path.absence(name, self.here.file.path))
            }
            (None, _) => error,
        })
    }

    /// The latest of the user's modules in `table` that has `name`. OCaml often finds a constructor
    /// there by its type.
    fn owner_of(&self, space: Space, name: &'a str, table: Table) -> Option<&'a str> {
        let has_name = |entry: &Entry| match entry.meaning {
            Meaning::Module(module) if !self.sources.is_library(entry.place) => self
                .members_of(module)
                .is_some_and(|members| self.scopes.get(members, space, name).is_some()),
            _ => false,
        };
        let is_visible = |entry: &Entry<'a>| {
            self.scopes
                .get(table, Space::Module, entry.name)
                .is_some_and(|it| it.place == entry.place)
        };
        self.scopes.everything(table).filter(has_name).find(is_visible).map(|entry| entry.name)
    }
}

impl Space {
    pub(super) fn noun(self) -> &'static str {
        match self {
            Space::Value | Space::Excuse => "name",
            Space::Constructor => "constructor",
            Space::Field => "field",
            Space::Module => "module",
            Space::Signature => "signature",
            Space::Type => "type",
        }
    }
}
