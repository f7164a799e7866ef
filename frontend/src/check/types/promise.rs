//! Whether a module has the types that its signature states.

use super::Checker;
use super::declared::{Meanings, Role};
use super::store::Ty;
use crate::Diagnostic;
use crate::tree::*;
use motif_ir::Place;

impl<'a> Checker<'_, 'a> {
    pub(super) fn promise(&mut self, promise: &Promise<'a>) {
        self.store.earn();
        let (found, wanted, rigid) = self.deeper(|this| this.promised_types(promise));
        let [found_text, wanted_text] = self.supposing(|this| {
            let texts = this.would_fit(found, wanted).then(Default::default);
            texts.unwrap_or_else(|| [found, wanted].map(|ty| this.text(ty)))
        });
        let fits = self.unify(found, wanted, Place::NONE).is_ok();
        let Promise { name, place, defined_at, stated_at, .. } = *promise;
        let message = match (fits, self.release(&rigid), promise.found) {
            (true, true, _) => return,
            (true, false, _) => format!("`{name}` is less general than the signature says"),
            (false, _, Found::Value(_)) => {
                format!("`{name}` has type `{found_text}`, but the signature says `{wanted_text}`")
            }
            (false, _, Found::Type(_)) => format!(
                "`{name}` is declared with `{found_text}`, but the signature says `{wanted_text}`"
            ),
        };
        let is_own = !self.sources.is_library(defined_at) || self.sources.is_library(place);
        let mut warning = Diagnostic::about_types(if is_own { defined_at } else { place }, message);
        if is_own && !(place.start..place.end).contains(&stated_at.start) {
            warning = warning
                .label(Place::new(place.start, place.start), "the module meets the signature here");
        }
        self.warn(warning.label(stated_at, "the signature has it here"));
    }

    /// The type that the module has, the one that it must have, and the variables of that.
    fn promised_types(&mut self, promise: &Promise<'a>) -> (Ty, Ty, Vec<Ty>) {
        match promise.found {
            Found::Value(id) => {
                let mut meanings = Meanings { role: Role::Demand, ..Meanings::default() };
                let wanted = self.convert(promise.wanted, &mut meanings);
                (self.use_of(id), wanted, meanings.variables.iter().map(|it| it.1).collect())
            }
            Found::Type(declared) => {
                let count = parameter_count(declared).max(parameter_count(promise.wanted));
                let arguments: Vec<Ty> = (0..count)
                    .map(|index| self.store.rigid(super::print::variable_name(index)))
                    .collect();
                let found = self.field(declared, &arguments);
                (self.expanded(found), self.field(promise.wanted, &arguments), Vec::new())
            }
        }
    }
}

fn parameter_count(declared: Type) -> usize {
    match declared {
        Type::Parameter(index) => index as usize + 1,
        _ => declared.parts().iter().map(|&part| parameter_count(part)).max().unwrap_or(0),
    }
}
