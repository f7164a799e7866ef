//! Types as written. A mistake in one is only a warning, and leaves `any`.

use super::Resolver;
use super::scope::{Meaning, Space};
use crate::diagnostic::{Diagnostic, counted};
use crate::syntax::ast::{self, TypeKind, Word};
use crate::tree::*;
use motif_ir::Hint;
use motif_ir::em::Kinds;

/// What a type variable means.
#[derive(Clone, Copy)]
pub enum Variables<'v, 'a> {
    Free,
    /// In a declaration: one of its parameters, or one that a field quantifies or `as` names.
    Declared(&'v [ast::TypeParameter<'a>], &'v [Word<'a>]),
}

/// A deeper type, or a longer one, counts as `any`.
const MAX_DEPTH: usize = 1000;

impl<'a> Resolver<'a> {
    pub(super) fn annotation(&mut self, written: ast::Type<'a>) -> &'a Located<Type<'a>> {
        let resolved = self.type_of(written, Variables::Free);
        self.node(written.place, resolved)
    }

    /// Brings the types that it quantifies into scope.
    pub(super) fn scheme(&mut self, written: ast::Scheme<'a>) -> &'a Scheme<'a> {
        let (variables, types) = if written.are_abstract {
            (&[][..], self.each(written.variables, Self::abstract_type))
        } else {
            (self.each(written.variables, |_, it| it.it), &[][..])
        };
        let body = self.type_of(written.body, Variables::Free);
        self.arena.alloc(Scheme { variables, types, body, place: written.body.place })
    }

    /// Declares the `a` of `(type a)`.
    pub(super) fn abstract_type(&mut self, name: Word<'a>) -> TypeId {
        self.here.identity = self.identities.local(self.here.identity, name.place);
        let id = self.new_type(name, &[]);
        self.definitions.types[id].name = name.it;
        self.define(Space::Type, name, Meaning::Type(id));
        id
    }

    pub(super) fn new_type(&mut self, name: Word<'a>, parameters: &'a [Variance]) -> TypeId {
        let qualified = match self.here.prefix {
            None | Some("") => name.it,
            Some(prefix) => self.arena.alloc_str(&[prefix, name.it].concat()),
        };
        self.definitions.types.push(TypeInfo {
            name: qualified,
            is_nameable: self.here.prefix.is_some(),
            place: name.place,
            parameters,
            is_local: self.identities.is_local(self.here.identity),
            manifest: None,
            is_private: false,
            shape: TypeShape::Abstract,
        })
    }

    /// `id` applied to the parameters of a declaration like its own.
    pub(super) fn applied_to_parameters(&self, id: TypeId) -> Type<'a> {
        let count = self.definitions.types[id].parameters.len();
        Type::Named(
            id,
            self.arena.alloc_slice_fill_with(count, |index| Type::Parameter(index as u32)),
        )
    }

    pub(super) fn type_of(
        &mut self,
        written: ast::Type<'a>,
        variables: Variables<'_, 'a>,
    ) -> Type<'a> {
        let Variables::Declared(parameters, quantified) = variables else {
            return self.type_within(written, variables, MAX_DEPTH);
        };
        let mut bound = quantified.to_vec();
        add_aliases(written, parameters, &mut bound);
        self.type_within(written, Variables::Declared(parameters, &bound), MAX_DEPTH)
    }

    fn type_within(
        &mut self,
        written: ast::Type<'a>,
        variables: Variables<'_, 'a>,
        room: usize,
    ) -> Type<'a> {
        let all = |this: &mut Self, parts: &[ast::Type<'a>], room: usize| {
            this.each(parts, |this, part| this.type_within(part, variables, room))
        };
        match (written.it, variables) {
            _ if room == 0 => Type::Any,
            (TypeKind::Hole, Variables::Free) => Type::Hole,
            (TypeKind::Hole, Variables::Declared(..)) => Type::Any,
            (TypeKind::Variable(name), Variables::Free) => Type::Variable(name),
            (TypeKind::Variable(name), Variables::Declared(parameters, quantified)) => {
                if quantified.iter().any(|it| it.it == name) {
                    return Type::Variable(name);
                }
                let index = parameters.iter().position(|it| it.name == name);
                index.map(|index| Type::Parameter(index as u32)).unwrap_or_else(|| {
                    let message = format!("`'{name}` is not a parameter of this type");
                    let advice = format!("declare it, as in `type '{name} t`, or write `any`");
                    self.warn(Diagnostic::about_types(written.place, message).note(advice));
                    Type::Any
                })
            }
            (TypeKind::Tuple(parts), _) => Type::Tuple(all(self, parts, room - 1)),
            (TypeKind::Function(parts), _) => {
                Type::Function(all(self, parts, room.saturating_sub(parts.len())))
            }
            (TypeKind::Labelled(label, inner), _) => Type::Labelled(
                label,
                self.arena.alloc([self.type_within(inner, variables, room - 1)]),
            ),
            (TypeKind::Alias(parts), _) => {
                let parts = parts.map(|part| self.type_within(part, variables, room - 1));
                Type::Alias(self.arena.alloc(parts), written.place)
            }
            (TypeKind::Named(path, arguments), _) => {
                let arguments = all(self, arguments, room - 1);
                self.named_type(path, arguments).unwrap_or(Type::Any)
            }
        }
    }

    fn named_type(&mut self, path: ast::Path<'a>, arguments: &'a [Type<'a>]) -> Option<Type<'a>> {
        let id = match self.find(Space::Type, path) {
            Ok(Meaning::Type(id)) => Some(id).filter(|&id| id != TypeId::ANY)?,
            Ok(_) => unreachable!("that space holds only types"),
            Err(missing) => {
                self.warn(missing?.into_type_warning());
                return None;
            }
        };
        let count = self.definitions.types[id].parameters.len();
        if count > 1 && arguments == [Type::Hole] {
            return Some(Type::Named(id, self.arena.alloc_slice_fill_copy(count, Type::Hole)));
        }
        if count != arguments.len() {
            let name = path.name;
            let given = arguments.len();
            let wanted = counted(count, "argument");
            let message = format!("the type `{name}` takes {wanted}, but is given {given}");
            self.warn(Diagnostic::about_types(path.place, message));
            return None;
        }
        Some(Type::Named(id, arguments))
    }

    /// What the optimiser is told to expect of a field of this type.
    pub(super) fn hint(&mut self, declared: Type<'a>, depth: usize) -> Hint {
        const MAX_PARTS: usize = 8;
        match declared {
            _ if depth == 0 => Hint::Unknown,
            Type::Parameter(_) | Type::Variable(_) => Hint::Parameter,
            Type::Named(TypeId::INT, _) => Hint::Atom(Kinds::INT),
            Type::Named(TypeId::STRING, _) => Hint::Atom(Kinds::STRING),
            Type::Named(TypeId::BOOL, _) => Hint::Atom(Kinds::BOOL),
            Type::Named(TypeId::CHAR, _) => Hint::Atom(Kinds::CHAR),
            Type::Named(TypeId::FLOAT, _) => Hint::Atom(Kinds::FLOAT),
            Type::Named(TypeId::REF | TypeId::UNIT, _) => Hint::Unknown,
            Type::Named(id, arguments) => {
                let first = match self.definitions.types[id] {
                    TypeInfo { shape: TypeShape::Variant(all), .. } => {
                        self.definitions.constructors[all[0]].ctor
                    }
                    TypeInfo { shape: TypeShape::Record(record), .. } => {
                        self.definitions.records[record].ctor
                    }
                    TypeInfo { manifest: Some(other), parameters: [], .. } => {
                        return self.hint(other, depth - 1);
                    }
                    _ => return Hint::Unknown,
                };
                let argument = if let [only] = arguments { *only } else { Type::Any };
                Hint::Data(first, [self.hint(argument, depth - 1)].into())
            }
            Type::Tuple(parts) if parts.len() <= MAX_PARTS => Hint::Data(
                self.symbols.tuple(parts.len() as u32),
                parts.iter().map(|&part| self.hint(part, depth - 1)).collect(),
            ),
            _ => Hint::Unknown,
        }
    }
}

/// Adds to `names` each variable that an `as` in `written` introduces.
fn add_aliases<'a>(
    written: ast::Type<'a>,
    parameters: &[ast::TypeParameter<'a>],
    names: &mut Vec<Word<'a>>,
) {
    let mut unread = vec![written];
    while let Some(part) = unread.pop() {
        match part.it {
            TypeKind::Alias([aliased, &Located { it: TypeKind::Variable(name), place }]) => {
                let is_new = parameters.iter().all(|it| it.name != name);
                names.extend(is_new.then_some(Word { it: name, place }));
                unread.push(aliased);
            }
            TypeKind::Named(_, parts) | TypeKind::Tuple(parts) | TypeKind::Function(parts) => {
                unread.extend(parts)
            }
            TypeKind::Labelled(_, inner) => unread.push(inner),
            _ => {}
        }
    }
}
