//! Records. `r.x` works on any record that has an `x`, so the type of `r` says which is meant.

use super::declared::{Meanings, Role};
use super::store::{ANY, GENERIC, Head, Ty};
use super::{Checker, Fit, Want, Why};
use crate::Diagnostic;
use crate::tree::*;
use motif_ir::Place;

impl<'a> Checker<'_, 'a> {
    pub(super) fn is_mutable(&self, record: RecordId) -> bool {
        self.definitions.records[record].fields.iter().any(|field| field.is_mutable)
    }

    fn declaration(&self, record: RecordId, label: Label) -> Option<&'a FieldInfo<'a>> {
        self.definitions.records[record].fields.iter().find(|it| it.field == label.field)
    }

    /// The record type that `ty` is known to be. One that is declared again is seen as it was first.
    pub(super) fn record_in(&mut self, ty: Ty) -> Option<RecordId> {
        let (Head::Named(id), _) = self.shape(ty)? else { return None };
        if let TypeShape::Record(record) = self.definitions.types[id].shape {
            Some(record)
        } else {
            None
        }
    }

    /// The arguments of `ty`, which is that record type from now on.
    fn record_arguments(&mut self, ty: Ty, record: RecordId, place: Place) -> Option<Vec<Ty>> {
        let owner = self.definitions.records[record].owner;
        let TypeInfo { parameters, place: declared, .. } = self.definitions.types[owner];
        let ty = if self.definitions.is_untyped(declared) { ANY } else { ty };
        self.parts_for(ty, Head::Named(owner), parameters.len(), place)
    }

    fn declared_type(&self, field: &FieldInfo<'a>) -> Type<'a> {
        if self.definitions.is_untyped(field.place) { Type::Any } else { field.declared }
    }

    pub(super) fn record(
        &mut self,
        whole: Expr<'a>,
        fields: &[(Label, Expr<'a>)],
        want: Want,
    ) -> Fit {
        let record = fields[0].0.record;
        let Some(arguments) = self.record_arguments(want.ty, record, whole.place) else {
            return self.apart(Node::Expr(whole), want);
        };
        self.check_for_holes(whole, false);
        self.given_fields(record, &arguments, fields, whole.place)
    }

    fn given_fields(
        &mut self,
        record: RecordId,
        arguments: &[Ty],
        fields: &[(Label, Expr<'a>)],
        place: Place,
    ) -> Fit {
        self.check_not_private(self.definitions.records[record].owner, place);
        let mut is_well = true;
        for &(label, value) in fields {
            let Some(field) = self.declaration(record, label) else { continue };
            let declared = self.declared_type(field);
            if !is_polymorphic(declared) {
                let ty = self.field(declared, arguments);
                is_well &= self.check(value, Want { ty, why: Why::Field, place: field.place });
                continue;
            }
            let mut meanings = Meanings { arguments, role: Role::Demand, ..Meanings::default() };
            let ty = self.deeper(|this| this.convert(declared, &mut meanings));
            let want = Want { ty, why: Why::Field, place: field.place };
            is_well &= self.deeper(|this| this.check(value, want));
            if self.is_expansive(value) {
                self.weaken(ty);
            }
            if !self.release(&meanings.variables.iter().map(|it| it.1).collect::<Vec<_>>()) {
                let warning =
                    Diagnostic::about_types(value.place, "this is less general than the field");
                self.warn(warning.label(field.place, "the field is declared here"));
            }
        }
        Fit::of(is_well)
    }

    pub(super) fn update(
        &mut self,
        whole: Expr<'a>,
        base: Expr<'a>,
        fields: &[(Label, Expr<'a>)],
        types: &[RecordId],
        want: Want,
    ) -> Fit {
        let (found, definitions) = (self.infer(base), self.definitions);
        let is_prepared = |id: &RecordId| {
            types.iter().any(|&it| definitions.records[it].ctor == definitions.records[*id].ctor)
        };
        let known =
            [found, want.ty].into_iter().find_map(|ty| self.record_in(ty).filter(is_prepared));
        let Some(record) = known.or(Some(types[0]).filter(|_| found != ANY || types.len() == 1))
        else {
            for (_, value) in fields {
                _ = self.check(value, Want::ANY);
            }
            return self.fit(ANY, want, whole.place);
        };
        let Some(before) = self.record_of(base, found, record, fields[0].0) else {
            for (_, value) in fields {
                _ = self.check(value, Want::ANY);
            }
            return Fit::Reported;
        };
        self.note_record(record, fields.iter().map(|(label, _)| *label));
        let after = self.store.variables(before.len());
        for kept in definitions.records[record].fields {
            if !before.is_empty() && fields.iter().all(|(label, _)| label.field != kept.field) {
                self.store.earn();
                let [old, new] =
                    [&before, &after].map(|arguments| self.field(kept.declared, arguments));
                let _ = self.unify(old, new, base.place);
            }
        }
        let ty = self.convert_owner(record, &after);
        let fit = self.fit(ty, want, whole.place);
        if let Fit::Reported = self.given_fields(record, &after, fields, whole.place) {
            Fit::Reported
        } else {
            fit
        }
    }

    fn note_record(&mut self, record: RecordId, labels: impl Iterator<Item = Label>) {
        let ctor = |id: RecordId| self.definitions.records[id].ctor;
        for label in labels.filter(|it| !self.is_quiet && ctor(it.record) != ctor(record)) {
            self.fields.records.insert(label.place.start, record);
        }
    }

    fn convert_owner(&mut self, record: RecordId, arguments: &[Ty]) -> Ty {
        let owner = self.definitions.records[record].owner;
        if self.definitions.is_untyped(self.definitions.types[owner].place) {
            ANY
        } else {
            self.store.named(owner, arguments)
        }
    }

    /// The arguments of the type of `expr`, which `label` needs to be this record type.
    fn record_of(
        &mut self,
        expr: Expr<'a>,
        found: Ty,
        record: RecordId,
        label: Label,
    ) -> Option<Vec<Ty>> {
        let arguments = self.record_arguments(found, record, label.place);
        if arguments.is_none() {
            let fresh = self.store.variables(
                self.definitions.types[self.definitions.records[record].owner].parameters.len(),
            );
            let want =
                Want { ty: self.convert_owner(record, &fresh), why: Why::Part, place: label.place };
            let fit = self.fit(found, want, expr.place);
            self.settle(Node::Expr(expr), fit, want);
        }
        arguments
    }

    /// The field that `label` names in `expr`, with its record type and the arguments of that.
    fn selected(
        &mut self,
        expr: Expr<'a>,
        label: Label,
    ) -> Option<(&'a FieldInfo<'a>, RecordId, Vec<Ty>)> {
        let found = Some(self.infer(expr)).filter(|&ty| !self.store.is_vague(ty))?;
        let known =
            self.record_in(found).filter(|&record| self.declaration(record, label).is_some());
        let record = known.unwrap_or(label.record);
        self.note_record(record, [label].into_iter());
        Some((
            self.declaration(record, label)?,
            record,
            self.record_of(expr, found, record, label)?,
        ))
    }

    pub(super) fn field_access(&mut self, expr: Expr<'a>, label: Label) -> Ty {
        let Some((field, _, arguments)) = self.selected(expr, label) else { return ANY };
        self.field(self.declared_type(field), &arguments)
    }

    pub(super) fn field_store(&mut self, expr: Expr<'a>, label: Label, value: Expr<'a>) -> Ty {
        match self.selected(expr, label) {
            Some((field, record, arguments)) => {
                if !field.is_mutable {
                    let warning = Diagnostic::about_types(
                        label.place,
                        format!("this record's `{}` is not mutable", field.name),
                    );
                    self.warn(warning.label(field.place, "the field is declared here"));
                }
                let _ = self.given_fields(record, &arguments, &[(label, value)], label.place);
            }
            None => _ = self.check(value, Want::ANY),
        }
        self.plain(TypeId::UNIT)
    }

    pub(super) fn record_pattern(
        &mut self,
        whole: Pattern<'a>,
        fields: &[(Label, Pattern<'a>)],
        want: Want,
    ) -> Fit {
        let record = fields[0].0.record;
        let Some(arguments) = self.record_arguments(want.ty, record, whole.place) else {
            return self.apart(Node::Pattern(whole), want);
        };
        let mut is_well = true;
        for &(label, part) in fields {
            let Some(field) = self.declaration(record, label) else { continue };
            let declared = self.declared_type(field);
            let is_general = is_polymorphic(declared)
                && matches!(part.it, PatternKind::Bind(id) if self.known.values[id].is_none());
            let level = if is_general { GENERIC } else { self.store.level };
            let ty = self.at_level(level, |this| this.field(declared, &arguments));
            is_well &= self
                .check_node(Node::Pattern(part), Want { ty, why: Why::Field, place: field.place });
        }
        Fit::of(is_well)
    }
}

fn is_polymorphic(declared: Type) -> bool {
    matches!(declared, Type::Variable(_))
        || declared.parts().iter().any(|&part| is_polymorphic(part))
}
