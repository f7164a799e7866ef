//! The constraints on a signature: `with type` and `with module`.

use super::Fit;
use crate::diagnostic::{Diagnostic, counted};
use crate::resolve::module::ModuleKind;
use crate::resolve::scope::{Entry, Meaning, ModuleId, Space};
use crate::resolve::types::Variables;
use crate::resolve::{Resolver, Usage};
use crate::syntax::ast::{self, Word};
use crate::tree::*;
use motif_ir::Place;
use std::cell::Cell;

/// A constraint, with what is left of its path.
#[derive(Clone, Copy)]
pub struct Demand<'a> {
    path: ast::Path<'a>,
    pub equal: Equal<'a>,
    pub removes: bool,
    is_met: &'a Cell<bool>,
    /// How many parameters the type has in the signature, if the constraint has another number.
    pub misfit: &'a Cell<Option<usize>>,
}

#[derive(Clone, Copy)]
pub enum Equal<'a> {
    /// With its number of parameters.
    Type(Type<'a>, usize),
    Module(ModuleId),
}

impl Fit<'_> {
    /// For a signature of which too little is known to say what it lacks.
    pub fn waive_demands(&self) {
        for demand in &self.demands {
            demand.is_met.set(true);
        }
    }
}

impl<'a> Resolver<'a> {
    pub(in crate::resolve) fn constrained(
        &mut self,
        inner: ast::Signature<'a>,
        constraints: &[ast::Constraint<'a>],
        fit: &Fit<'a>,
    ) -> ModuleId {
        let demands = self.each(constraints, |this, ast::Constraint { path, equal, removes }| {
            let equal = match equal {
                ast::Equal::Type(parameters, it) => Equal::Type(
                    this.type_of(it, Variables::Declared(parameters, &[])),
                    parameters.len(),
                ),
                ast::Equal::Module(path) => {
                    Equal::Module(this.module(this.node(path.place, ast::ModuleKind::Named(path))))
                }
            };
            let is_met = this.arena.alloc(Cell::new(false));
            let misfit = this.arena.alloc(Cell::new(None));
            Demand { path, equal, removes, is_met, misfit }
        });
        let instance =
            self.instance(inner, &Fit { demands: [demands, &fit.demands].concat(), ..fit.clone() });
        for demand in demands {
            let ast::Path { modules, name, place } = demand.path;
            if !demand.is_met.get() {
                self.error(Diagnostic::error(
                    place,
                    format!("the signature has no `{modules}{name}`"),
                ));
            } else if let Some(count) = demand.misfit.get() {
                let message = format!(
                    "`{modules}{name}` has {} in the signature",
                    counted(count, "parameter")
                );
                self.warn(
                    Diagnostic::about_types(place, message).note("the constraint needs as many"),
                );
            }
        }
        instance
    }

    /// The last constraint on the type or the module that a signature declares as `name`.
    pub(in crate::resolve) fn demand(
        &mut self,
        space: Space,
        name: Word<'a>,
        fit: &Fit<'a>,
    ) -> Option<Demand<'a>> {
        let is_own = |it: &&Demand| it.path.modules.is_empty() && it.path.name == name.it;
        let mut last = None;
        for demand in fit.demands.iter().filter(is_own) {
            demand.is_met.set(true);
            self.mention_in_constraint(demand.path.place, space, name);
            last = Some(*demand);
        }
        last
    }

    /// The constraints on the members of the module that a signature declares as `name`.
    pub(in crate::resolve) fn demands_inside(
        &mut self,
        name: Word<'a>,
        fit: &Fit<'a>,
    ) -> Vec<Demand<'a>> {
        let inner = |demand: &Demand<'a>| {
            let ast::Path { modules, place, .. } = demand.path;
            let modules = modules.strip_prefix(name.it)?.strip_prefix('.')?;
            let dot = place.start + name.it.len() as u32;
            self.mention_in_constraint(Place::new(place.start, dot), Space::Module, name);
            let path = ast::Path { modules, place: Place::new(dot + 1, place.end), ..demand.path };
            Some(Demand { path, ..*demand })
        };
        fit.demands.iter().filter_map(inner).collect()
    }

    fn mention_in_constraint(&mut self, place: Place, space: Space, declared: Word<'a>) {
        self.mention(place, Usage::Use, Entry::new(space, declared, Meaning::Declared));
    }

    /// After `with module K = Model`, `K` has the members of `Model` as well as those of `instance`.
    /// A module that meets the signature may lack the ones that are not used.
    pub(in crate::resolve) fn widened_to(
        &mut self,
        instance: ModuleId,
        model: ModuleId,
        fit: &Fit<'a>,
    ) -> ModuleId {
        let (Some(stated), Some(wanted)) = (self.members_of(instance), self.members_of(model))
        else {
            return instance;
        };
        let exports = self.scopes.add(None);
        for member @ Entry { space, name, .. } in self.scopes.members(wanted) {
            let own = match fit.actual.and_then(|it| self.members_of(it)) {
                _ if self.scopes.get(stated, space, name).is_some() => None,
                Some(actual) => self.scopes.get(actual, space, name),
                None => Some(member),
            };
            let Some(own) = own else { continue };
            if own.meaning != member.meaning {
                self.note_link([own.place, member.place]);
                let meaning = self.read(own);
                self.promise_like(Entry { meaning, ..own }, member, fit);
            }
            self.scopes.define(exports, own);
        }
        for entry in self.scopes.members(stated) {
            self.scopes.define(exports, entry);
        }
        let kind = ModuleKind::Structure(exports);
        self.modules.push(crate::resolve::Module { kind, ..self.modules[instance] })
    }
}
