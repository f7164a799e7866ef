//! Types as they are written and declared, as types of the graph.

use super::Checker;
use super::store::{ANY, Head, Kind, Ty};
use crate::Diagnostic;
use crate::tree::*;
use motif_ir::Place;

/// What the parameters and the variables of a written type stand for.
#[derive(Default)]
pub struct Meanings<'m, 'a> {
    pub arguments: &'m [Ty],
    pub variables: Vec<(&'a str, Ty)>,
    pub role: Role,
    pub may_omit_labels: bool,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Role {
    /// Each use has variables of its own.
    #[default]
    Scheme,
    /// Its variables are those of the whole item.
    Annotation,
    /// A value must have it whatever its variables are.
    Demand,
    /// A scheme for a field, through which functions flow from where it is set to where it is read.
    Field,
}

impl<'a> Checker<'_, 'a> {
    pub(super) fn annotation(&mut self, written: Type<'a>) -> Ty {
        self.convert(written, &mut Meanings { role: Role::Annotation, ..Meanings::default() })
    }

    pub(super) fn field(&mut self, declared: Type<'a>, arguments: &[Ty]) -> Ty {
        self.convert(
            declared,
            &mut Meanings { arguments, role: Role::Field, ..Meanings::default() },
        )
    }

    pub(super) fn plain(&mut self, id: TypeId) -> Ty {
        self.store.named(id, &[])
    }

    pub(super) fn convert(&mut self, written: Type<'a>, meanings: &mut Meanings<'_, 'a>) -> Ty {
        if !self.store.spend() {
            return ANY;
        }
        let mut parts: Vec<Ty> =
            written.parts().iter().map(|&part| self.convert(part, meanings)).collect();
        match written {
            Type::Any => {
                self.fields.are_unsure = true;
                ANY
            }
            Type::Alias(_, place) => self.aliased(parts[0], parts[1], place, meanings),
            Type::Labelled(..) => parts[0],
            Type::Hole => self.store.variable(),
            Type::Parameter(index) => {
                meanings.arguments.get(index as usize).copied().unwrap_or(ANY)
            }
            Type::Variable(name) => self.named_variable(name, meanings),
            Type::Tuple(_) => self.store.build(Head::Tuple, &parts),
            Type::Function(written) => {
                let mut result = parts.pop().unwrap_or(ANY);
                for (&parameter, written) in parts.iter().zip(written).rev() {
                    let flows = &mut self.store.flows;
                    let flow = if meanings.role == Role::Field {
                        flows.declared(written)
                    } else {
                        flows.fresh()
                    };
                    let label = self.store.label(written.label(), meanings.may_omit_labels);
                    result = self.store.build(Head::Arrow(flow, label), &[parameter, result]);
                }
                result
            }
            Type::Named(id, _) => match self.definitions.types[id] {
                _ if let Some(&local) = self.known.local_types.get(&id) => local,
                TypeInfo { place, .. } if self.definitions.is_untyped(place) => ANY,
                TypeInfo { manifest: Some(Type::Parameter(index)), .. } => parts[index as usize],
                TypeInfo { manifest: Some(Type::Any), .. } => ANY,
                // It may mention a `(type a)`, which must be seen to be generalised.
                TypeInfo { manifest: Some(same), is_nameable: false, .. } => {
                    self.convert(same, &mut Meanings { arguments: &parts, ..Meanings::default() })
                }
                _ => self.store.named(id, &parts),
            },
        }
    }

    /// `ty as variable`.
    fn aliased(&mut self, ty: Ty, variable: Ty, place: Place, meanings: &Meanings) -> Ty {
        let is_own =
            meanings.role == Role::Demand && meanings.variables.iter().any(|it| it.1 == variable);
        if is_own && self.store.is_rigid(variable) {
            self.store.set(variable, Kind::Variable { is_vague: false });
        }
        if self.unify(ty, variable, place).is_err() {
            let message = format!("this variable cannot also be `{}`", self.text(ty));
            self.warn(Diagnostic::about_types(place, message));
        }
        ty
    }

    fn named_variable(&mut self, name: &'a str, meanings: &mut Meanings<'_, 'a>) -> Ty {
        if let Some(&(_, known)) =
            meanings.variables.iter().find(|(own, _)| *own == name && self.store.spend())
        {
            return known;
        }
        let variable = match meanings.role {
            Role::Annotation => return self.variable_of_item(name),
            Role::Demand => self.store.rigid(format!("'{name}")),
            Role::Scheme | Role::Field => self.store.variable(),
        };
        meanings.variables.push((name, variable));
        variable
    }

    fn variable_of_item(&mut self, name: &'a str) -> Ty {
        let known = self.item.variables.get(name).copied();
        let variable =
            known.unwrap_or_else(|| self.at_level(self.item.level, |this| this.store.variable()));
        self.item.variables.insert(name, variable);
        variable
    }

    pub(super) fn at_level<T>(&mut self, level: u32, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.store.level, level);
        let result = work(self);
        self.store.level = outer;
        result
    }

    /// What `ty` abbreviates, if it does.
    pub(super) fn expanded_once(&mut self, ty: Ty) -> Option<Ty> {
        let Kind::Built(Head::Named(id), parts) = self.store.kind(ty) else { return None };
        let manifest = self.definitions.types[id].manifest?;
        let arguments = &self.store.parts(parts).to_vec();
        let meanings = &mut Meanings { arguments, ..Meanings::default() };
        Some(self.at_level(self.store.level_of(ty), |this| this.convert(manifest, meanings)))
    }

    /// `ty`, with no abbreviation at its head.
    pub(super) fn expanded(&mut self, mut ty: Ty) -> Ty {
        while let Some(next) = self.expanded_once(ty) {
            ty = next;
        }
        self.store.find(ty)
    }

    /// The type of `constructor` as a function, for these arguments of its own type.
    pub(super) fn constructor_type(&mut self, constructor: Constructor, arguments: &[Ty]) -> Ty {
        let (fields, result) = match constructor {
            Constructor::Tuple(_) => (arguments.to_vec(), self.store.build(Head::Tuple, arguments)),
            Constructor::Declared(id) => {
                let info = self.definitions.constructors[id];

                let fields = info.fields.iter().map(|&it| self.field(it, arguments)).collect();
                (fields, self.store.named(info.owner, arguments))
            }
        };
        fields.into_iter().rfold(result, |result, field| self.store.arrow(field, result))
    }

    /// The head of the type that `constructor` builds, how many arguments that has, and how many it has.
    pub(super) fn outline(&self, constructor: Constructor) -> (Head, usize, usize) {
        match constructor {
            Constructor::Tuple(width) => (Head::Tuple, width as usize, width as usize),
            Constructor::Declared(id) => {
                let ConstructorInfo { owner, fields, .. } = self.definitions.constructors[id];
                (Head::Named(owner), self.definitions.types[owner].parameters.len(), fields.len())
            }
        }
    }

    /// `ty` with each private abbreviation replaced by what it hides, as `:>` may.
    pub(super) fn revealed(&mut self, ty: Ty) -> Ty {
        match self.shape(ty).filter(|_| self.store.spend()) {
            Some((Head::Named(id), arguments))
                if let TypeShape::Private(hidden) = self.definitions.types[id].shape =>
            {
                let hidden = self.field(hidden, &arguments);
                self.revealed(hidden)
            }
            Some((head, parts)) => {
                let parts: Vec<Ty> = parts.into_iter().map(|part| self.revealed(part)).collect();
                self.store.build(head, &parts)
            }
            None => ty,
        }
    }
}
