//! Whether a module has the types that its signature states, and a re-exported type those of its original.

use super::Checker;
use super::declared::{Meanings, Role};
use super::store::variable_name;
use super::store::{Head, Ty};
use crate::Diagnostic;
use crate::tree::*;
use motif_ir::Place;

/// A type in a declaration, and the arguments for its parameters.
type Declared<'d, 'a> = (Type<'a>, &'d [Ty]);

impl<'a> Checker<'_, 'a> {
    pub(super) fn promise(&mut self, promise: &Promise<'a>) {
        self.store.earn();
        let Promise { name, place, defined_at, stated_at, claim } = *promise;
        let complaint = match claim {
            Claim::Value { found, wanted } => self.value_complaint(found, wanted),
            Claim::Type { found, wanted } => {
                let count = parameter_count(found).max(parameter_count(wanted));
                let arguments = self.rigid_arguments(count);
                self.difference((found, &arguments), (wanted, &arguments)).map(|[found, wanted]| {
                    format!("is declared with `{found}`, but the signature says `{wanted}`")
                })
            }
            Claim::Variance { found, wanted } => {
                let occurrences = self.occurrences(found);
                let index =
                    occurrences.iter().zip(wanted).position(|(it, &own)| !it.is_within(own));
                index.map(|index| {
                    let kind = if wanted[index].may_be_positive { "co" } else { "contra" };
                    let name = variable_name(index);
                    format!("is not {kind}variant in `{name}`, as the signature says it is")
                })
            }
        };
        let Some(complaint) = complaint else { return };
        let is_own = !self.sources.is_library(defined_at) || self.sources.is_library(place);
        let message = format!("`{name}` {complaint}");
        let mut warning = Diagnostic::about_types(if is_own { defined_at } else { place }, message);
        if is_own && !(place.start..place.end).contains(&stated_at.start) {
            warning = warning
                .label(Place::new(place.start, place.start), "the module meets the signature here");
        }
        self.warn(warning.label(stated_at, "the signature has it here"));
    }

    fn value_complaint(&mut self, found: ValueId, wanted: ValueId) -> Option<String> {
        let (found, (wanted, rigid)) =
            self.deeper(|this| (this.use_of(found), this.demanded(wanted)));
        let mismatch = self.unify_or_describe(found, wanted);
        match (mismatch, self.release(&rigid)) {
            (None, true) => None,
            (None, false) => Some("is less general than the signature says".to_owned()),
            (Some([found, wanted]), _) => {
                Some(format!("has type `{found}`, but the signature says `{wanted}`"))
            }
        }
    }

    /// The type of `id` with rigid variables, and those.
    fn demanded(&mut self, id: ValueId) -> (Ty, Vec<Ty>) {
        let Some(stated) = self.definitions.values[id].stated else {
            let ty = self.use_of(id);
            return (ty, self.store.make_rigid(ty));
        };
        let may_omit_labels = self.definitions.values[id].labels.may_be_omitted;
        let mut meanings = Meanings { role: Role::Demand, may_omit_labels, ..Meanings::default() };
        let ty = self.convert(stated, &mut meanings);
        (ty, meanings.variables.iter().map(|it| it.1).collect())
    }

    /// Unifies the two, or gives their texts.
    fn unify_or_describe(&mut self, found: Ty, wanted: Ty) -> Option<[String; 2]> {
        self.unify(found, wanted, Place::NONE)
            .is_err()
            .then(|| [found, wanted].map(|ty| self.text(ty)))
    }

    fn rigid_arguments(&mut self, count: usize) -> Vec<Ty> {
        (0..count).map(|index| self.store.rigid(variable_name(index))).collect()
    }

    /// The texts of two declared types, each with its arguments, unless they are the same. The type of
    /// a polymorphic field is the same as another if each is as general as the other.
    fn difference(
        &mut self,
        found: Declared<'_, 'a>,
        wanted: Declared<'_, 'a>,
    ) -> Option<[String; 2]> {
        [[Role::Field, Role::Demand], [Role::Demand, Role::Field]].into_iter().find_map(|roles| {
            let [found, wanted] =
                [(found, roles[0]), (wanted, roles[1])].map(|((declared, arguments), role)| {
                    self.convert(declared, &mut Meanings { arguments, role, ..Meanings::default() })
                });
            let found = self.expanded(found);
            self.unify_or_describe(found, wanted)
        })
    }

    /// Holds the fields of `type t = M.t = …` to those of `M.t`.
    pub(super) fn reexport(&mut self, id: TypeId) {
        self.store.earn();
        let arguments = self.rigid_arguments(self.definitions.types[id].parameters.len());
        let ty = self.store.named(id, &arguments);
        let Some((Head::Named(original), given)) = self.shape(ty) else { return };
        let [own, originals] = [id, original].map(|id| self.declared_fields(id));
        for ((name, place, found), (_, model, wanted)) in own.into_iter().zip(originals) {
            self.store.earn();
            if let Some([found, wanted]) = self.difference((found, &arguments), (wanted, &given)) {
                let message =
                    format!("`{name}` is declared with `{found}`, but the original has `{wanted}`");
                return self.warn(
                    Diagnostic::about_types(place, message).label(model, "the original is here"),
                );
            }
        }
    }

    /// The type of each field of a record or of a constructor, with the name and place of that.
    fn declared_fields(&self, id: TypeId) -> Vec<(&'a str, Place, Type<'a>)> {
        let definitions = self.definitions;
        let of_record = |record: RecordId| {
            definitions.records[record]
                .fields
                .iter()
                .map(|it| (it.name, it.place, it.declared))
                .collect()
        };
        let of_constructor = |&id: &ConstructorId| -> Vec<_> {
            let ConstructorInfo { name, place, fields, inline, .. } = definitions.constructors[id];
            inline.map_or_else(|| fields.iter().map(|&it| (name, place, it)).collect(), of_record)
        };
        match definitions.types[id].shape {
            TypeShape::Variant(all) => all.iter().flat_map(of_constructor).collect(),
            TypeShape::Record(record) => of_record(record),
            TypeShape::Abstract | TypeShape::Private(_) => Vec::new(),
        }
    }
}

fn parameter_count(declared: Type) -> usize {
    match declared {
        Type::Parameter(index) => index as usize + 1,
        _ => declared.parts().iter().map(|&part| parameter_count(part)).max().unwrap_or(0),
    }
}
