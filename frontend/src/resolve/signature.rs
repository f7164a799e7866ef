//! Signatures.
//!
//! A signature is its text and the scope around it. An *instance* of it is a module with just the
//! names that it lists, made by resolving that text again. There are three sorts:
//!
//! | Instance | Its values | Its abstract types |
//! |---|---|---|
//! | of no module: the parameter of a functor that is being checked | have no code | are new |
//! | transparent: the argument of a functor | are the module's | are the module's |
//! | opaque: `(M : S)` | are the module's | are new |
//!
//! Making a transparent one reports what the module lacks, and leaves a [`Promise`] for each type.

use super::declaration::Given;
use super::module::{Body, ModuleKind};
use super::scope::{Entry, Meaning, ModuleId, Space};
use super::types::Variables;
use super::{Context, Resolver};
use crate::diagnostic::{Diagnostic, counted};
use crate::syntax::ast::{self, Arguments, SignatureKind, Specification, TypeBody, Word};
use crate::tree::*;
use motif_ir::Place;
use std::cell::Cell;

/// Which instance is wanted.
#[derive(Clone)]
pub struct Fit<'a> {
    actual: Option<ModuleId>,
    is_opaque: bool,
    /// Where the module meets the signature.
    place: Place,
    demands: Vec<Demand<'a>>,
    /// The module whose types these are, by `with module`.
    types_of: Option<ModuleId>,
}

/// A constraint, with what is left of its path.
#[derive(Clone, Copy)]
struct Demand<'a> {
    modules: &'a str,
    name: &'a str,
    equal: Equal<'a>,
    removes: bool,
    is_met: &'a Cell<bool>,
    /// How many parameters the type has in the signature, if the constraint has another number.
    misfit: &'a Cell<Option<usize>>,
}

#[derive(Clone, Copy)]
enum Equal<'a> {
    /// With its number of parameters.
    Type(Type<'a>, usize),
    Module(ModuleId),
}

impl<'a> Fit<'a> {
    pub fn of(actual: Option<ModuleId>, is_opaque: bool, place: Place) -> Fit<'a> {
        Fit { actual, is_opaque, place, demands: Vec::new(), types_of: None }
    }

    /// For a signature of which too little is known to say what it lacks.
    fn waive_demands(&self) {
        for demand in &self.demands {
            demand.is_met.set(true);
        }
    }

    fn demand(&self, name: &str) -> Option<Demand<'a>> {
        let mut own = self.demands.iter().filter(|it| it.modules.is_empty() && it.name == name);
        for demand in own.clone() {
            demand.is_met.set(true);
        }
        own.next_back().copied()
    }
}

impl<'a> Resolver<'a> {
    pub(super) fn signature_definition(
        &mut self,
        name: Word<'a>,
        signature: Option<ast::Signature<'a>>,
    ) {
        if let Some(signature) = signature
            && self.is_checked()
        {
            self.instance(signature, &Fit::of(None, true, name.place));
        }
        let id = self.signatures.push((signature, self.closure()));
        self.define(Space::Signature, name, Meaning::Signature(id));
    }

    pub(super) fn instance(&mut self, signature: ast::Signature<'a>, fit: &Fit<'a>) -> ModuleId {
        let identity = self.identities.at(self.here.identity, signature.place);
        let context = Context { identity, ..self.here };
        let resolve =
            |this: &mut Self| this.within(context, |this| this.instance_kind(signature, fit));
        self.nested(1, signature.place, resolve).flatten().unwrap_or_else(|| {
            fit.waive_demands();
            self.unknown_module()
        })
    }

    fn instance_kind(&mut self, signature: ast::Signature<'a>, fit: &Fit<'a>) -> Option<ModuleId> {
        let is_functor =
            fit.actual.filter(|&it| !self.is_unknown(it)).map(|it| self.members_of(it).is_none());
        Some(match signature.it {
            SignatureKind::Sig(_) if is_functor == Some(true) => {
                self.error(Diagnostic::error(
                    fit.place,
                    "this is a functor, where a structure is wanted",
                ));
                return None;
            }
            SignatureKind::Functor(..) if is_functor == Some(false) => {
                self.error(Diagnostic::error(
                    fit.place,
                    "this is a structure, where a functor is wanted",
                ));
                return None;
            }
            SignatureKind::Sig(all) => {
                let exports = self.exporting(|this| {
                    for it in all {
                        this.specification(it, fit);
                    }
                });
                self.new_module(ModuleKind::Structure(exports))
            }
            SignatureKind::Named(path) => {
                let Meaning::Signature(id) = self.lookup(Space::Signature, path)? else {
                    return None;
                };
                let (Some(text), closure) = self.signatures[id] else {
                    // Nothing is known of an abstract signature, so it hides nothing.
                    return fit.actual;
                };
                self.pay_for(text.place, fit.place)?;
                let context = self.reopen(closure);
                self.within(context, |this| this.instance(text, fit))
            }
            SignatureKind::Functor(parameter, result) => self.functor(
                parameter,
                Body::Signature { result, actual: fit.actual, is_opaque: fit.is_opaque },
            ),
            SignatureKind::With(inner, constraints) => self.constrained(inner, constraints, fit),
            SignatureKind::TypeOf(module) => {
                let (model, items) = self.gathering(|this| this.module(module));
                self.work.items.push(Item::Generic(items));
                self.narrowed_to(model, fit)
            }
        })
    }

    fn constrained(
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
            Demand { modules: path.modules, name: path.name, equal, removes, is_met, misfit }
        });
        let instance =
            self.instance(inner, &Fit { demands: [demands, &fit.demands].concat(), ..fit.clone() });
        for (written, demand) in constraints.iter().zip(demands) {
            let ast::Path { modules, name, place } = written.path;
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

    /// An instance of `module type of model`.
    fn narrowed_to(&mut self, model: ModuleId, fit: &Fit<'a>) -> ModuleId {
        fit.waive_demands();
        let Some(wanted) = self.members_of(model).filter(|_| fit.actual.is_some()) else {
            return fit.actual.unwrap_or(model);
        };
        let exports = self.exporting(|this| {
            for Entry { space, name, place, .. } in this.scopes.members(wanted) {
                let name = Word { it: name, place };
                if let Some(found) =
                    this.required(space, name, fit).filter(|_| space != Space::Excuse)
                {
                    this.define(space, name, found.meaning);
                }
            }
        });
        self.new_module(ModuleKind::Structure(exports))
    }

    /// What the module has for `name`. If there is a module and it has nothing, that is reported.
    fn required(&mut self, space: Space, name: Word<'a>, fit: &Fit<'a>) -> Option<Entry<'a>> {
        let actual = fit.actual?;
        let found = self.member(actual, space, name.it);
        if let Some(found) = found {
            self.note_link([found.place, name.place]);
        }
        if found.is_none()
            && !self.members_of(actual).is_some_and(|it| self.scopes.excuses(it, name.it))
        {
            let noun = if space == Space::Value { "value" } else { space.noun() };
            let message = format!("the module does not define the {noun} `{}`", name.it);
            self.error(
                Diagnostic::error(fit.place, message)
                    .label(name.place, "the signature asks for it here"),
            );
        }
        found
    }

    fn promise(
        &mut self,
        name: Word<'a>,
        defined_at: Place,
        found: Found<'a>,
        wanted: Type<'a>,
        fit: &Fit<'a>,
    ) {
        let promise = Promise {
            name: name.it,
            place: fit.place,
            defined_at,
            stated_at: name.place,
            found,
            wanted,
        };
        self.work.items.push(Item::Promise(self.arena.alloc(promise)));
    }

    fn specification(&mut self, specification: &Located<Specification<'a>>, fit: &Fit<'a>) {
        match specification.it {
            Specification::Value(name, scheme) => {
                let found =
                    self.required(Space::Value, name, fit).and_then(|it| match it.meaning {
                        Meaning::Value(id) => Some(id),
                        _ => None,
                    });
                let doc = self.doc_before(specification.place.start);
                self.state_value(name, scheme, found, doc, fit);
            }
            Specification::Types(types) if fit.is_opaque || fit.actual.is_none() => {
                let given: Vec<Given> =
                    types.declarations.iter().map(|it| self.given(it, fit)).collect();
                self.types(types, &given);
            }
            Specification::Types(types) => self.transparent_types(types, fit),
            Specification::Exception(variant) => self.stated_exception(variant, fit),
            Specification::Module(name, signature) => self.stated_module(name, signature, fit),
            Specification::Alias(name, path) => {
                let module = self.module(self.node(path.place, ast::ModuleKind::Named(path)));
                self.define(Space::Module, name, Meaning::Module(module));
            }
            Specification::Local(inner) => {
                let context = Context { exports: None, prefix: None, ..self.here };
                self.within(context, |this| {
                    this.specification(inner, &Fit::of(None, true, fit.place))
                });
            }
            Specification::Signature(name, signature) => self.signature_definition(name, signature),
            Specification::Open(path) => {
                let module = self.module(self.node(path.place, ast::ModuleKind::Named(path)));
                self.open(module, specification.place, false);
            }
            Specification::Include(signature) => {
                let module = self.instance(signature, fit);
                self.open(module, specification.place, true);
            }
            Specification::Broken(broken) => {
                fit.waive_demands();
                self.excuse(broken);
            }
        }
    }

    /// Defines `name` as `found`, seen with this type.
    pub(super) fn state_value(
        &mut self,
        name: Word<'a>,
        scheme: ast::Scheme<'a>,
        found: Option<ValueId>,
        doc: Option<&'a str>,
        fit: &Fit<'a>,
    ) {
        let stated = self.type_of(scheme.body, Variables::Free);
        let id = self.new_value(name, Runtime::None);
        if let Some(found) = found {
            self.definitions.values[found].is_used = true;
            let own = self.definitions.values[found];
            self.definitions.values[id] = ValueInfo { name: name.it, place: name.place, ..own };
            if !fit.is_opaque {
                self.promise(name, own.place, Found::Value(found), stated, fit);
            }
        }
        let info = &mut self.definitions.values[id];
        (info.stated, info.doc) = (Some(stated), doc.or(info.doc));
        self.define(Space::Value, name, Meaning::Value(id));
    }

    fn type_member(
        &mut self,
        module: Option<ModuleId>,
        declaration: &ast::TypeDeclaration<'a>,
    ) -> Option<TypeId> {
        let Meaning::Type(id) = self.member(module?, Space::Type, declaration.name.it)?.meaning
        else {
            return None;
        };
        (self.definitions.types[id].parameters.len() == declaration.parameters.len()).then_some(id)
    }

    fn given(&mut self, declaration: &ast::TypeDeclaration<'a>, fit: &Fit<'a>) -> Given<'a> {
        let demand = fit.demand(declaration.name.it);
        let equal = match demand {
            Some(Demand { equal: Equal::Type(equal, count), .. })
                if count == declaration.parameters.len() =>
            {
                Some(equal)
            }
            Some(Demand { equal: Equal::Type(..), misfit, .. }) => {
                misfit.set(Some(declaration.parameters.len()));
                Some(Type::Any)
            }
            _ => {
                self.type_member(fit.types_of, declaration).map(|id| self.applied_to_parameters(id))
            }
        };
        let named = if let Some(Type::Named(id, _)) = equal { Some(id) } else { None };
        let model = self.type_member(fit.actual, declaration).or(named);
        let model =
            model.filter(|&id| self.has_shape(self.definitions.shape(id), declaration.body));
        Given { model, manifest: equal, is_hidden: demand.is_some_and(|it| it.removes) }
    }

    fn transparent_types(&mut self, types: ast::Types<'a>, fit: &Fit<'a>) {
        let mut pairs = Vec::new();
        for declaration in types.declarations {
            let (name, given) = (declaration.name, self.given(declaration, fit));
            let found = if given.is_hidden { None } else { self.required(Space::Type, name, fit) };
            match (found, given.model.filter(|_| found.is_some())) {
                (_, Some(id)) => pairs.push((declaration, id, given.manifest)),
                (found, None) => {
                    if let Some(found) = found {
                        self.error(unlike(name, found.place, fit));
                    }
                    let alone = ast::Types { declarations: self.slice(&[*declaration]), ..types };
                    let manifest = given.manifest.or(Some(Type::Any));
                    self.types(alone, &[Given { manifest, ..given }]);
                }
            }
        }
        let define_all = |this: &mut Self| {
            for (it, id, _) in &pairs {
                this.define(Space::Type, it.name, Meaning::Type(*id));
            }
        };
        if types.recursive {
            define_all(self);
        }
        for &(declaration, id, demanded) in &pairs {
            self.transparent_type(declaration, id, demanded, fit);
        }
        if !types.recursive {
            define_all(self);
        }
    }

    fn transparent_type(
        &mut self,
        declaration: &ast::TypeDeclaration<'a>,
        id: TypeId,
        demanded: Option<Type<'a>>,
        fit: &Fit<'a>,
    ) {
        let (parameters, own) = (declaration.parameters, self.definitions.types[id]);
        let written =
            declaration.manifest.map(|it| self.type_of(it, Variables::Declared(parameters, &[])));
        for wanted in written.into_iter().chain(demanded) {
            let found = match self.definitions.shape(id) {
                TypeShape::Private(hidden) if declaration.is_private => hidden,
                _ => self.applied_to_parameters(id),
            };
            self.promise(declaration.name, own.place, Found::Type(found), wanted, fit);
        }
        match (self.definitions.shape(id), declaration.body) {
            (TypeShape::Variant(all), TypeBody::Variants(variants)) => {
                for (&id, it) in all.iter().zip(variants) {
                    self.transparent_constructor(it, id, parameters, fit);
                }
            }
            (TypeShape::Record(record), TypeBody::Record(fields)) => {
                self.promise_fields(fields, record, parameters, fit);
                for it in fields {
                    self.define(Space::Field, it.name, Meaning::Field(record));
                }
            }
            _ => {}
        }
    }

    fn transparent_constructor(
        &mut self,
        variant: &ast::Variant<'a>,
        id: ConstructorId,
        parameters: &[ast::TypeParameter<'a>],
        fit: &Fit<'a>,
    ) {
        let own = self.definitions.constructors[id];
        self.note_link([own.place, variant.name.place]);
        match (variant.arguments, own.inline) {
            (Arguments::Record(fields), Some(record)) => {
                self.promise_fields(fields, record, parameters, fit)
            }
            (Arguments::Of(types) | Arguments::Curried(types), _) => {
                for (&found, &wanted) in own.fields.iter().zip(self.field_types(types, parameters))
                {
                    self.promise(variant.name, own.place, Found::Type(found), wanted, fit);
                }
            }
            (Arguments::Record(_), None) => unreachable!("their shapes are alike"),
        }
        self.define(Space::Constructor, variant.name, Meaning::Constructor(id));
    }

    fn promise_fields(
        &mut self,
        fields: &[ast::Field<'a>],
        record: RecordId,
        parameters: &[ast::TypeParameter<'a>],
        fit: &Fit<'a>,
    ) {
        for (field, own) in fields.iter().zip(self.definitions.records[record].fields) {
            let wanted = self.field_type(field, parameters);
            self.note_link([own.place, field.name.place]);
            self.promise(field.name, own.place, Found::Type(own.declared), wanted, fit);
        }
    }

    fn stated_exception(&mut self, variant: ast::Variant<'a>, fit: &Fit<'a>) {
        let mut model = None;
        if let Some(Entry { meaning: Meaning::Constructor(id), place, .. }) =
            self.required(Space::Constructor, variant.name, fit)
        {
            if self.definitions.constructors[id].owner == TypeId::EXCEPTION
                && self.is_like(id, &variant)
            {
                model = Some(id)
            } else {
                self.error(unlike(variant.name, place, fit))
            }
        }
        match model {
            Some(id) if !fit.is_opaque => self.transparent_constructor(&variant, id, &[], fit),
            _ => self.exception(variant, model, false),
        }
    }

    fn stated_module(&mut self, name: Word<'a>, signature: ast::Signature<'a>, fit: &Fit<'a>) {
        let module_in = |entry: Option<Entry>| match entry?.meaning {
            Meaning::Module(id) => Some(id),
            _ => None,
        };
        let demand = fit.demand(name.it);
        let types_of = match demand {
            Some(Demand { equal: Equal::Module(id), .. }) => Some(id),
            _ => {
                module_in(fit.types_of.and_then(|outer| self.member(outer, Space::Module, name.it)))
            }
        };
        if let Some(id) = types_of.filter(|_| demand.is_some_and(|it| it.removes)) {
            let context = Context { exports: None, ..self.here };
            return self
                .within(context, |this| this.define(Space::Module, name, Meaning::Module(id)));
        }
        let actual = module_in(self.required(Space::Module, name, fit));
        let actual = actual.or_else(|| fit.actual.map(|_| self.unknown_module()));
        let inner = |demand: &Demand<'a>| {
            let modules = demand.modules.strip_prefix(name.it)?.strip_prefix('.')?;
            Some(Demand { modules, ..*demand })
        };
        let own = Fit {
            actual,
            types_of,
            demands: fit.demands.iter().filter_map(inner).collect(),
            ..*fit
        };
        let module = self.inside(name, |this| this.instance(signature, &own));
        self.define(Space::Module, name, Meaning::Module(module));
    }
}

fn unlike(name: Word, defined_at: Place, fit: &Fit) -> Diagnostic {
    Diagnostic::error(fit.place, format!("`{}` is not declared as the signature says", name.it))
        .label(defined_at, "it is declared here")
        .label(name.place, "the signature has it here")
        .note("the two need the same parameters, constructors and fields, in the same order")
}
