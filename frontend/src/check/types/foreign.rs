//! The types of what crosses to and from a host, in the form that needs no checker.

use super::Checker;
use super::store::{Head, Kind, Ty};
use crate::tree::{Definitions, ExternalItem, RecordId, Runtime, Type, TypeId, TypeShape, ValueId};
use motif_ir::foreign::{self, Export, External, Interface, Signature};
use motif_ir::{Name, Symbols};
use rustc_hash::FxHashMap;

/// A type that grows as it recurs has no end of instances. Past these limits a part counts as `any`.
const MAX_TYPES: usize = 100_000;
const MAX_NESTING: usize = 200;

struct Translator<'t, 'a> {
    definitions: &'t Definitions<'a>,
    symbols: &'t mut Symbols,
    interface: Interface,
    instances: FxHashMap<(TypeId, Vec<foreign::TypeId>), foreign::TypeId>,
    depth: usize,
}

impl<'a> Checker<'_, 'a> {
    /// It exports those of `values` that may be functions, and gives their variables in the same order.
    pub fn foreign_interface(
        &mut self,
        values: &[ValueId],
        externals: &[ExternalItem<'a>],
        symbols: &mut Symbols,
    ) -> (Interface, Vec<Name>) {
        let definitions = self.definitions;
        let mut out = Translator {
            definitions,
            symbols,
            interface: Interface::default(),
            instances: FxHashMap::default(),
            depth: 0,
        };
        let mut variables = Vec::new();
        for &id in values {
            let info = definitions.values[id];
            let signature = self.signature(id, &mut out);
            let may_be_function =
                !signature.parameters.is_empty() || signature.result == foreign::TypeId::ANY;
            if let (Runtime::Variable(variable), true) = (info.runtime, may_be_function) {
                variables.push(variable);
                out.interface.exports.push(Export {
                    name: info.name.to_owned(),
                    place: info.place,
                    signature,
                });
            }
        }
        for item in externals {
            let signature = Signature {
                parameters: out.all(item.parameters, &[]),
                result: out.written(item.result, &[]),
            };
            let (name, place) =
                (String::from_utf8_lossy(item.name).into(), definitions.values[item.id].place);
            out.interface.externals.push(External { name, place, signature });
        }
        out.interface.describe_constructors(out.symbols);
        (out.interface, variables)
    }

    fn signature(&mut self, id: ValueId, out: &mut Translator) -> Signature {
        self.store.refill();
        let (mut rest, mut parameters) = (self.scheme(id), Vec::new());
        loop {
            rest = self.expanded(rest);
            match self.store.kind(rest) {
                Kind::Built(Head::Arrow(..), parts) if self.store.spend() => {
                    let (parameter, result) =
                        (self.store.parts(parts)[0], self.store.parts(parts)[1]);
                    parameters.push(self.translated(parameter, out));
                    rest = result;
                }
                _ => return Signature { parameters, result: self.translated(rest, out) },
            }
        }
    }

    fn translated(&self, ty: Ty, out: &mut Translator) -> foreign::TypeId {
        let Kind::Built(head, parts) = self.store.kind(ty) else { return foreign::TypeId::ANY };
        out.nested(|out| {
            let parts = self.store.parts(parts).iter().map(|&part| self.translated(part, out));
            match head {
                Head::Arrow(..) => out.function(),
                Head::Tuple => {
                    let parts = parts.collect();
                    out.tuple(parts)
                }
                Head::Named(id) => {
                    let arguments = parts.collect();
                    out.named(id, arguments)
                }
            }
        })
    }
}

impl Translator<'_, '_> {
    fn nested(&mut self, work: impl FnOnce(&mut Self) -> foreign::TypeId) -> foreign::TypeId {
        if self.depth >= MAX_NESTING || self.interface.types.len() >= MAX_TYPES {
            return foreign::TypeId::ANY;
        }
        self.depth += 1;
        let id = work(self);
        self.depth -= 1;
        id
    }

    fn function(&mut self) -> foreign::TypeId {
        self.interface.types.push(foreign::Type::Opaque("a function".to_owned()))
    }

    fn tuple(&mut self, parts: Vec<foreign::TypeId>) -> foreign::TypeId {
        self.interface
            .types
            .push(foreign::Type::Tuple(self.symbols.tuple(parts.len() as u32), parts))
    }

    fn all(&mut self, types: &[Type], arguments: &[foreign::TypeId]) -> Vec<foreign::TypeId> {
        types.iter().map(|&it| self.written(it, arguments)).collect()
    }

    /// `arguments` are those of the declaration that `written` is in.
    fn written(&mut self, written: Type, arguments: &[foreign::TypeId]) -> foreign::TypeId {
        self.nested(|this| match written {
            Type::Any | Type::Hole | Type::Variable(_) => foreign::TypeId::ANY,
            Type::Parameter(index) => {
                arguments.get(index as usize).copied().unwrap_or(foreign::TypeId::ANY)
            }
            Type::Labelled(_, &[inner]) | Type::Alias(&[inner, _], _) => {
                this.written(inner, arguments)
            }
            Type::Function(_) => this.function(),
            Type::Tuple(parts) => {
                let parts = this.all(parts, arguments);
                this.tuple(parts)
            }
            Type::Named(id, parts) => {
                let parts = this.all(parts, arguments);
                this.named(id, parts)
            }
        })
    }

    fn named(&mut self, id: TypeId, arguments: Vec<foreign::TypeId>) -> foreign::TypeId {
        let key = (id, arguments.clone());
        match self.instances.get(&key) {
            _ if id == TypeId::ANY => return foreign::TypeId::ANY,
            Some(&known) => return known,
            None => {}
        }
        let own = match self.definitions.types[id].manifest {
            Some(same) => self.written(same, &arguments),
            None => {
                // It is entered before its parts are read, as they may refer to it.
                let own = self.interface.types.push(foreign::Type::Any);
                self.instances.insert(key.clone(), own);
                self.interface.types[own] = self.declared(id, &arguments);
                own
            }
        };
        self.instances.insert(key, own);
        own
    }

    fn declared(&mut self, id: TypeId, arguments: &[foreign::TypeId]) -> foreign::Type {
        let (info, item) = (
            self.definitions.types[id],
            arguments.first().copied().unwrap_or(foreign::TypeId::ANY),
        );
        match (id, info.shape) {
            (TypeId::UNIT, _) => foreign::Type::Unit,
            (TypeId::BOOL, _) => foreign::Type::Bool,
            (TypeId::INT, _) => foreign::Type::Int,
            (TypeId::INT32, _) => foreign::Type::Int32,
            (TypeId::INT64, _) => foreign::Type::Int64,
            (TypeId::FLOAT, _) => foreign::Type::Float,
            (TypeId::CHAR, _) => foreign::Type::Char,
            (TypeId::STRING, _) => foreign::Type::String,
            (TypeId::BYTES, _) => foreign::Type::Bytes,
            (TypeId::LIST, _) => foreign::Type::List(item),
            (TypeId::ARRAY, _) => foreign::Type::Array(item),
            (TypeId::OPTION, _) => foreign::Type::Option(item),
            (_, TypeShape::Record(record)) if !info.is_private => self.record(record, arguments),
            (_, TypeShape::Variant(constructors)) if !info.is_private => {
                let cases = constructors.iter().map(|&id| {
                    let case = self.definitions.constructors[id];
                    let Some(inline) = case.inline else {
                        return (case.ctor, self.all(case.fields, arguments));
                    };
                    let record = self.record(inline, arguments);
                    (case.ctor, vec![self.interface.types.push(record)])
                });
                foreign::Type::Variant(info.name.to_owned(), cases.collect())
            }
            _ => foreign::Type::Opaque(format!(
                "a `{}`, which only its own module can make",
                info.name
            )),
        }
    }

    fn record(&mut self, id: RecordId, arguments: &[foreign::TypeId]) -> foreign::Type {
        let record = self.definitions.records[id];
        foreign::Type::Record(
            record.ctor,
            record.fields.iter().map(|it| self.written(it.declared, arguments)).collect(),
        )
    }
}
