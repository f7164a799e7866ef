//! Records: which type a set of fields means, and building and updating them.

use super::Desugarer;
use super::types::check_distinct;
use crate::diagnostic::{Diagnostic, Result};
use crate::scope::{Meaning, Space};
use crate::syntax::ast::{Expr, Located, Path};
use motif_ir::ppc::{Binding, Case, Match, Pattern, Prim, Term};
use motif_ir::{Ctor, Field, Name, Place};

impl Desugarer<'_> {
    /// How many record types `{r with …}` is prepared for.
    const MAX_UPDATED_TYPES: usize = 8;

    fn owners(&mut self, path: Path) -> Result<Vec<Ctor>> {
        let owner =
            |meaning: Meaning| if let Meaning::Field(ctor) = meaning { Some(ctor) } else { None };
        Ok(self.lookup_all(Space::Field, path)?.into_iter().filter_map(owner).collect())
    }

    pub(super) fn position_in(&self, ctor: Ctor, name: &str) -> Option<usize> {
        let symbols = &self.front.symbols;
        symbols[ctor].fields().iter().position(|it| symbols.field_name(it.field) == name)
    }

    /// The field that `path` names. To be stored to, it must be mutable in some record type.
    pub(super) fn field(&mut self, path: Path, stored: bool) -> Result<Field> {
        let owners = self.owners(path)?;
        let mut fields = owners.iter().filter_map(|&ctor| {
            Some(self.front.symbols[ctor].fields()[self.position_in(ctor, path.name)?])
        });
        fields.find(|field| field.mutable || !stored).map(|it| it.field).ok_or_else(|| {
            Diagnostic::error(path.place, format!("the field `{}` is not mutable", path.name))
                .note("declare it `mutable`, or make a changed copy with `{ r with … }`")
        })
    }

    /// The record types that have all these fields, latest first; there is at least one.
    pub(super) fn record_types<T>(
        &mut self,
        fields: &[(Path, T)],
        place: Place,
    ) -> Result<Vec<Ctor>> {
        super::check_width(fields.len(), place)?;
        check_distinct(
            fields.iter().map(|(path, _)| Located { it: path.name, place: path.place }),
            "is given twice in this record",
        )?;
        // One qualified field speaks for them all.
        let modules = fields
            .iter()
            .map(|(path, _)| path.modules)
            .find(|modules| !modules.is_empty())
            .unwrap_or("");
        let mut candidates = self.owners(Path { modules, ..fields[0].0 })?;
        for (path, _) in &fields[1..] {
            let owners = self.owners(Path { modules, ..*path })?;
            candidates.retain(|ctor| owners.contains(ctor));
            if candidates.is_empty() {
                let (owner, name) = (&self.front.symbols[owners[0]].name, path.name);
                return Err(Diagnostic::error(
                    path.place,
                    format!("no record type has both `{name}` and the fields before it"),
                )
                .note(format!("`{name}` is a field of `{owner}`")));
            }
        }
        Ok(candidates)
    }

    pub(super) fn construct_record(&self, ctor: Ctor, fields: Vec<Term>) -> Term {
        match self.front.symbols[ctor].is_mutable() {
            true => Term::Primitive(Prim::Record(ctor), fields, Place::NONE),
            false => Term::data(ctor, fields),
        }
    }

    pub(super) fn record_pattern(&self, ctor: Ctor, fields: Vec<Pattern>) -> Pattern {
        if self.front.symbols[ctor].is_mutable() {
            Pattern::Record(ctor, fields)
        } else {
            Pattern::Data(ctor, fields)
        }
    }

    /// Binds the fields to temporaries, so that they are evaluated as written and not as declared.
    fn evaluate_fields(
        &mut self,
        fields: &[(Path, Expr)],
        bindings: &mut Vec<Binding>,
    ) -> Result<Vec<Name>> {
        let mut names = Vec::new();
        for (path, value) in fields {
            let name = self.temporary(path.name);
            bindings.push(Binding::Let(name, self.argument_expr(value)?));
            names.push(name);
        }
        Ok(names)
    }

    fn declared_names(&self, ctor: Ctor) -> Vec<String> {
        let symbols = &self.front.symbols;
        symbols[ctor].fields().iter().map(|it| symbols.field_name(it.field).to_owned()).collect()
    }

    pub(super) fn record(&mut self, fields: &[(Path, Expr)], place: Place) -> Result<Term> {
        let candidates = self.record_types(fields, place)?;
        let complete = candidates
            .iter()
            .find(|&&ctor| self.front.symbols[ctor].arity as usize == fields.len());
        let ctor = *complete.unwrap_or(&candidates[0]);
        let mut bindings = Vec::new();
        let names = self.evaluate_fields(fields, &mut bindings)?;
        let value_of =
            |declared: &String| match fields.iter().position(|(path, _)| path.name == declared) {
                Some(written) => Ok(Term::Variable(names[written])),
                None => Err(Diagnostic::error(
                    place,
                    format!(
                        "this `{}` record is missing the field `{declared}`",
                        self.front.symbols[ctor].name
                    ),
                )),
            };
        let values = self.declared_names(ctor).iter().map(value_of).collect::<Result<_>>()?;
        Ok(Term::block(bindings, self.construct_record(ctor, values)))
    }

    /// `{base with …}` matches `base` against each type that has the fields, and builds a copy.
    pub(super) fn record_update(
        &mut self,
        base: Expr,
        fields: &[(Path, Expr)],
        place: Place,
    ) -> Result<Term> {
        let candidates = self.record_types(fields, place)?;
        let original = self.temporary("record");
        let mut bindings = vec![Binding::Let(original, self.expr(base)?)];
        let changed = self.evaluate_fields(fields, &mut bindings)?;
        let mut cases = Vec::new();
        for &ctor in candidates.iter().take(Self::MAX_UPDATED_TYPES) {
            let (mut binders, mut patterns, mut values) = (Vec::new(), Vec::new(), Vec::new());
            for declared in self.declared_names(ctor) {
                let given = fields
                    .iter()
                    .position(|(path, _)| path.name == declared)
                    .map(|written| changed[written]);
                let name = given.unwrap_or_else(|| self.temporary(&declared));
                binders.extend(given.is_none().then_some(name));
                patterns.push(if given.is_none() {
                    Pattern::Bind(name)
                } else {
                    Pattern::Wildcard
                });
                values.push(Term::Variable(name));
            }
            cases.push((
                Case::plain(
                    binders,
                    self.record_pattern(ctor, patterns),
                    self.construct_record(ctor, values),
                ),
                place,
            ));
        }
        let message =
            format!("expected a `{}` record before `with`", self.front.symbols[candidates[0]].name);
        let refusal = self.primitive(
            Prim::RaiseWith(Ctor::TYPE_ERROR),
            vec![Term::string(message.as_bytes())],
            place,
        );
        cases.push((Case::plain(Vec::new(), Pattern::Wildcard, refusal), place));
        let matching =
            Match::new(Term::Variable(original), cases, self.at(place), self.position(place));
        Ok(Term::block(bindings, Term::Match(matching)))
    }
}
