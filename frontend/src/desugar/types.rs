//! Type and exception declarations. Types are not checked: they only declare constructors and fields.

use super::{Desugarer, Role, check_width};
use crate::diagnostic::{Diagnostic, Result};
use crate::scope::{Meaning, Space};
use crate::syntax::ast::{TypeBody, TypeDeclaration, Variant, Word};
use rustc_hash::FxHashMap;

impl Desugarer<'_> {
    pub(super) fn types(&mut self, declarations: &[TypeDeclaration]) -> Result<()> {
        for declaration in declarations {
            self.scope.define(declaration.name.it, Meaning::Type { has_parameters: declaration.has_parameters });
        }
        for declaration in declarations {
            match declaration.body {
                TypeBody::Alias => {}
                TypeBody::Variants(variants) => self.variants(variants)?,
                TypeBody::Record(fields) => self.record_type(declaration.name, fields)?,
            }
            self.check_shapes(declaration.name.place)?;
        }
        Ok(())
    }

    pub(super) fn exception(&mut self, variant: Variant) -> Result<()> {
        let arity = self.arity(&variant)?;
        let module = if let Role::Library(module) = self.role { Some(module) } else { None };
        let ctor = self.front.symbols.declare_exception(variant.name.it, arity, module);
        self.scope.define(variant.name.it, Meaning::Constructor(ctor));
        self.check_shapes(variant.name.place)
    }

    fn variants(&mut self, variants: &[Variant]) -> Result<()> {
        check_distinct(variants.iter().map(|variant| variant.name), "is declared twice in this type")?;
        let cases = variants.iter().map(|variant| Ok((variant.name.it, self.arity(variant)?))).collect::<Result<Vec<_>>>()?;
        for (&ctor, (name, _)) in self.front.symbols.declare_variant(&cases).iter().zip(&cases) {
            self.scope.define(name, Meaning::Constructor(ctor));
        }
        Ok(())
    }

    fn arity(&mut self, variant: &Variant) -> Result<u32> {
        check_width(variant.fields.len(), variant.name.place)?;
        for path in variant.fields.iter().skip(1).flatten() {
            let takes_argument = match path.modules {
                "" => matches!(self.in_scope(Space::Type, path.name), Some(Meaning::Type { has_parameters: true })),
                module => matches!(module, "Lazy." | "Hashtbl." | "Queue." | "Stack." | "Seq."),
            };
            if takes_argument {
                let (name, count, applied) = (variant.name.it, variant.fields.len(), format!("{}{}", path.modules, path.name));
                let warning = Diagnostic::warning(path.place, format!("`{name}` has {count} fields, and `{applied}` alone is one of them"));
                self.warn(warning.note(format!("without `of`, each word is a field: write `{name} of … {applied}`, or `(… {applied})`")));
            }
        }
        Ok(variant.fields.len() as u32)
    }

    fn record_type(&mut self, name: Word, fields: &[(Word, bool)]) -> Result<()> {
        check_width(fields.len(), name.place)?;
        check_distinct(fields.iter().map(|(field, _)| *field), "is declared twice in this type")?;
        self.warn_of_takeover(name, fields);
        let declared: Vec<(&str, bool)> = fields.iter().map(|(field, mutable)| (field.it, *mutable)).collect();
        let ctor = self.front.symbols.declare_record(name.it, &declared);
        fields.iter().for_each(|(field, _)| self.scope.define(field.it, Meaning::Field(ctor)));
        Ok(())
    }

    /// Sharing some field names is harmless. Having all of another type's leaves it no literal or
    /// pattern of its own.
    fn warn_of_takeover(&mut self, name: Word, fields: &[(Word, bool)]) {
        let symbols = &self.front.symbols;
        let covers = |field: &motif_ir::RecordField| fields.iter().any(|(own, _)| own.it == symbols.field_name(field.field));
        let taken = fields.iter().find_map(|(field, _)| match self.scope.all(Space::Field, field.it).last() {
            Some(Meaning::Field(earlier)) => Some(&symbols[*earlier]).filter(|it| it.fields().iter().all(covers)),
            _ => None,
        });
        if let Some(earlier) = taken.filter(|earlier| self.role != Role::Prompt || *earlier.name != *name.it) {
            let names: Vec<&str> = earlier.fields().iter().map(|it| symbols.field_name(it.field)).collect();
            let message = format!("the record type `{}` takes over the fields of `{}`: {}", name.it, earlier.name, names.join(", "));
            let advice = format!("from here on, a pattern with those fields means `{}`; rename them, or use modules", name.it);
            self.warn(Diagnostic::warning(name.place, message).note(advice));
        }
    }
}

pub(super) fn check_distinct<'a>(words: impl Iterator<Item = Word<'a>>, complaint: &str) -> Result<()> {
    let mut seen = FxHashMap::default();
    for word in words {
        if let Some(first) = seen.insert(word.it, word.place) {
            return Err(Diagnostic::error(word.place, format!("`{}` {complaint}", word.it)).label(first, "first here"));
        }
    }
    Ok(())
}
