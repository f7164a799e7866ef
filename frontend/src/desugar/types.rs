//! Type and exception declarations. Types are not checked: they only declare constructors and fields.

use super::{Desugarer, Role, check_width};
use crate::diagnostic::{Diagnostic, Result};
use crate::scope::{Meaning, Space};
use crate::syntax::ast::{Path, Type, TypeBody, TypeDeclaration, Variant, Word};
use motif_ir::em::Kinds;
use motif_ir::{Ctor, Hint};
use rustc_hash::FxHashMap;

/// A constructor, with the types of its fields.
type Declared<'a> = (Ctor, Vec<Type<'a>>);

impl Desugarer<'_> {
    pub(super) fn types(&mut self, declarations: &[TypeDeclaration]) -> Result<()> {
        let mut declared = Vec::new();
        for declaration in declarations {
            let constructors = match declaration.body {
                TypeBody::Alias => Vec::new(),
                TypeBody::Variants(variants) => self.variants(variants)?,
                TypeBody::Record(fields) => vec![self.record_type(declaration.name, fields)?],
            };
            self.check_shapes(declaration.name.place)?;
            let constructor = constructors.first().map(|(ctor, _)| *ctor);
            self.scope.define(
                declaration.name.it,
                Meaning::Type { has_parameters: declaration.has_parameters, constructor },
            );
            declared.extend(constructors);
        }
        // The types of a group can name each other, so this waits until all are in scope.
        for (ctor, fields) in declared {
            let types = fields.iter().map(|field| self.hint(field, Hint::MAX_DEPTH)).collect();
            self.front.symbols.set_field_types(ctor, types);
            if let Role::Library(module) = self.role {
                self.front.symbols.set_module(ctor, module);
            }
        }
        for declaration in declarations {
            if let TypeBody::Variants(variants) = declaration.body {
                variants.iter().for_each(|variant| self.warn_of_split_type(variant));
            }
        }
        Ok(())
    }

    fn hint(&mut self, declared: &Type, depth: usize) -> Hint {
        const MAX_PARTS: usize = 8;
        match *declared {
            _ if depth == 0 => Hint::Unknown,
            Type::Variable => Hint::Parameter,
            Type::Named(Path { modules: "", name: "int", .. }, _) => Hint::Atom(Kinds::INT),
            Type::Named(Path { modules: "", name: "string", .. }, _) => Hint::Atom(Kinds::STRING),
            Type::Named(Path { modules: "", name: "bool", .. }, _) => Hint::Atom(Kinds::BOOL),
            Type::Named(Path { modules: "", name: "char", .. }, _) => Hint::Atom(Kinds::CHAR),
            Type::Named(Path { modules: "", name: "float", .. }, _) => Hint::Atom(Kinds::FLOAT),
            Type::Named(path @ Path { modules: "", .. }, argument) => {
                match self.in_scope(Space::Type, path.name) {
                    Some(&Meaning::Type { constructor: Some(ctor), .. }) => {
                        Hint::Data(ctor, [self.hint(argument, depth - 1)].into())
                    }
                    _ => Hint::Unknown,
                }
            }
            Type::Tuple(parts) if parts.len() <= MAX_PARTS => Hint::Data(
                self.front.symbols.tuple(parts.len() as u32),
                parts.iter().map(|part| self.hint(part, depth - 1)).collect(),
            ),
            _ => Hint::Unknown,
        }
    }

    pub(super) fn exception(&mut self, variant: Variant) -> Result<()> {
        let arity = arity(&variant)?;
        self.warn_of_split_type(&variant);
        let module = if let Role::Library(module) = self.role { Some(module) } else { None };
        let ctor = self.front.symbols.declare_exception(variant.name.it, arity, module);
        self.scope.define(variant.name.it, Meaning::Constructor(ctor));
        self.check_shapes(variant.name.place)
    }

    fn variants<'a>(&mut self, variants: &[Variant<'a>]) -> Result<Vec<Declared<'a>>> {
        check_distinct(
            variants.iter().map(|variant| variant.name),
            "is declared twice in this type",
        )?;
        let cases = variants
            .iter()
            .map(|variant| Ok((variant.name.it, arity(variant)?)))
            .collect::<Result<Vec<_>>>()?;
        let family = self.front.symbols.declare_variant(&cases);
        family.iter().zip(variants).for_each(|(&ctor, variant)| {
            self.scope.define(variant.name.it, Meaning::Constructor(ctor))
        });
        Ok(family
            .iter()
            .zip(variants)
            .map(|(&ctor, variant)| (ctor, variant.fields.to_vec()))
            .collect())
    }

    /// `Foo int list` has two fields.
    fn warn_of_split_type(&mut self, variant: &Variant) {
        for path in variant.words.iter().skip(1).flatten() {
            let takes_argument = match path.modules {
                "" => matches!(
                    self.in_scope(Space::Type, path.name),
                    Some(Meaning::Type { has_parameters: true, .. })
                ),
                module => matches!(module, "Lazy." | "Hashtbl." | "Queue." | "Stack." | "Seq."),
            };
            if takes_argument {
                let (name, count, applied) = (
                    variant.name.it,
                    variant.fields.len(),
                    format!("{}{}", path.modules, path.name),
                );
                let warning = Diagnostic::warning(
                    path.place,
                    format!("`{name}` has {count} fields, and `{applied}` alone is one of them"),
                );
                self.warn(warning.note(format!("without `of`, each word is a field: write `{name} of … {applied}`, or `(… {applied})`")));
            }
        }
    }

    fn record_type<'a>(
        &mut self,
        name: Word,
        fields: &[(Word, bool, Type<'a>)],
    ) -> Result<Declared<'a>> {
        check_width(fields.len(), name.place)?;
        check_distinct(fields.iter().map(|(field, ..)| *field), "is declared twice in this type")?;
        self.warn_of_takeover(name, fields);
        let declared: Vec<(&str, bool)> =
            fields.iter().map(|(field, mutable, _)| (field.it, *mutable)).collect();
        let ctor = self.front.symbols.declare_record(name.it, &declared);
        fields.iter().for_each(|(field, ..)| self.scope.define(field.it, Meaning::Field(ctor)));
        Ok((ctor, fields.iter().map(|(.., kind)| *kind).collect()))
    }

    /// Sharing some field names is harmless. Having all of another type's leaves it no literal or
    /// pattern of its own.
    fn warn_of_takeover(&mut self, name: Word, fields: &[(Word, bool, Type)]) {
        let symbols = &self.front.symbols;
        let covers = |field: &motif_ir::RecordField| {
            fields.iter().any(|(own, ..)| own.it == symbols.field_name(field.field))
        };
        let taken = fields.iter().find_map(|(field, ..)| {
            match self.scope.all(Space::Field, field.it).last() {
                Some(Meaning::Field(earlier)) => {
                    Some(&symbols[*earlier]).filter(|it| it.fields().iter().all(covers))
                }
                _ => None,
            }
        });
        if let Some(earlier) =
            taken.filter(|earlier| self.role != Role::Prompt || *earlier.name != *name.it)
        {
            let names: Vec<&str> =
                earlier.fields().iter().map(|it| symbols.field_name(it.field)).collect();
            let message = format!(
                "the record type `{}` takes over the fields of `{}`: {}",
                name.it,
                earlier.name,
                names.join(", ")
            );
            let advice = format!(
                "from here on, a pattern with those fields means `{}`; rename them, or use modules",
                name.it
            );
            self.warn(Diagnostic::warning(name.place, message).note(advice));
        }
    }
}

fn arity(variant: &Variant) -> Result<u32> {
    check_width(variant.fields.len(), variant.name.place).map(|()| variant.fields.len() as u32)
}

pub(super) fn check_distinct<'a>(
    words: impl Iterator<Item = Word<'a>>,
    complaint: &str,
) -> Result<()> {
    let mut seen = FxHashMap::default();
    for word in words {
        if let Some(first) = seen.insert(word.it, word.place) {
            return Err(Diagnostic::error(word.place, format!("`{}` {complaint}", word.it))
                .label(first, "first here"));
        }
    }
    Ok(())
}
