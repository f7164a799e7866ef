//! Building and updating records.

use super::Desugarer;
use crate::tree::{Expr, Label, RecordId};
use motif_ir::ppc::{Binding, Case, Pattern, Prim, Term};
use motif_ir::{Ctor, Field, Name, Place};
use rustc_hash::FxHashMap;

impl<'a> Desugarer<'_, 'a> {
    fn construct_record(&self, ctor: Ctor, fields: Vec<Term>) -> Term {
        if self.symbols[ctor].is_mutable() {
            Term::Primitive(Prim::Record(ctor), fields, Place::NONE)
        } else {
            Term::data(ctor, fields)
        }
    }

    pub(super) fn record_pattern(&self, ctor: Ctor, fields: Vec<Pattern>) -> Pattern {
        if self.symbols[ctor].is_mutable() {
            Pattern::Record(ctor, fields)
        } else {
            Pattern::Data(ctor, fields)
        }
    }

    /// Binds the fields to temporaries, so that they are evaluated as written and not as declared.
    fn evaluate_fields(
        &mut self,
        fields: &[(Label, Expr<'a>)],
        bindings: &mut Vec<Binding>,
    ) -> FxHashMap<Field, Name> {
        let mut names = FxHashMap::default();
        for (label, value) in fields {
            let text = self.symbols.field_name(label.field).to_owned();
            let name = self.temporary(&text);
            bindings.push(Binding::Let(name, self.argument_expr(value)));
            names.insert(label.field, name);
        }
        names
    }

    pub(super) fn record(&mut self, fields: &[(Label, Expr<'a>)]) -> Term {
        let (record, mut bindings) = (self.definitions.records[fields[0].0.record], Vec::new());
        let names = self.evaluate_fields(fields, &mut bindings);
        let values = record.fields.iter().map(|it| Term::Variable(names[&it.field])).collect();
        Term::block(bindings, self.construct_record(record.ctor, values))
    }

    /// `{base with …}` matches `base` against each of `types`, and builds a copy.
    pub(super) fn record_update(
        &mut self,
        base: Expr<'a>,
        fields: &[(Label, Expr<'a>)],
        types: &[RecordId],
        place: Place,
    ) -> Term {
        let original = self.temporary("record");
        let mut bindings = vec![Binding::Let(original, self.expr(base))];
        let changed = self.evaluate_fields(fields, &mut bindings);
        let mut cases: Vec<Case> =
            types.iter().map(|&id| self.copying(id, original, &changed, place)).collect();
        let name = &self.symbols[self.definitions.records[types[0]].ctor].name;
        let message = Term::string(format!("expected a `{name}` record before `with`").as_bytes());
        let refusal = self.primitive(Prim::RaiseWith(Ctor::TYPE_ERROR), vec![message], place);
        cases.push(Case::plain(Vec::new(), Pattern::Wildcard, refusal));
        Term::block(bindings, Term::Match(self.matching(Term::Variable(original), cases, place)))
    }

    fn copying(
        &mut self,
        id: RecordId,
        original: Name,
        changed: &FxHashMap<Field, Name>,
        place: Place,
    ) -> Case {
        /// With more fields than this for each that changes, the runtime makes the copy. Code for each
        /// field would grow faster than the program.
        const MAX_COPIED: usize = 48;
        let record = self.definitions.records[id];
        if record.fields.len() > MAX_COPIED * changed.len() {
            let with = |copy: Term, (field, &name): (Field, &Name)| {
                Term::Primitive(Prim::WithField(field), vec![copy, Term::Variable(name)], place)
            };
            let changes =
                record.fields.iter().filter_map(|it| Some((it.field, changed.get(&it.field)?)));
            let any =
                self.record_pattern(record.ctor, vec![Pattern::Wildcard; record.fields.len()]);
            return Case::plain(Vec::new(), any, changes.fold(Term::Variable(original), with));
        }
        let mut binders = Vec::new();
        let mut patterns = Vec::new();
        let mut values = Vec::new();
        for field in record.fields {
            if let Some(&given) = changed.get(&field.field) {
                patterns.push(Pattern::Wildcard);
                values.push(Term::Variable(given));
            } else {
                let kept = self.temporary(field.name);
                binders.push(kept);
                patterns.push(Pattern::Bind(kept));
                values.push(Term::Variable(kept));
            }
        }
        Case::plain(
            binders,
            self.record_pattern(record.ctor, patterns),
            self.construct_record(record.ctor, values),
        )
    }
}
