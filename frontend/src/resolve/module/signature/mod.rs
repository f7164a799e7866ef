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

mod constraint;

use crate::Diagnostic;
use crate::resolve::declaration::Given;
use crate::resolve::module::{Body, ModuleKind};
use crate::resolve::scope::{Entry, Meaning, ModuleId, Space, Table};
use crate::resolve::types::Variables;
use crate::resolve::{Context, Resolver};
use crate::syntax::ast::{self, Arguments, SignatureKind, Specification, TypeBody, Word};
use crate::tree::*;
use constraint::{Demand, Equal};
use motif_ir::Place;
use rustc_hash::FxHashSet;

/// Which instance is wanted.
#[derive(Clone)]
pub struct Fit<'a> {
    pub actual: Option<ModuleId>,
    pub is_opaque: bool,
    /// Where the module meets the signature.
    pub place: Place,
    pub demands: Vec<Demand<'a>>,
    /// The module whose types these are, by `with module`.
    pub types_of: Option<ModuleId>,
}

impl<'a> Fit<'a> {
    pub fn of(actual: Option<ModuleId>, is_opaque: bool, place: Place) -> Fit<'a> {
        Fit { actual, is_opaque, place, demands: Vec::new(), types_of: None }
    }
}

impl<'a> Resolver<'a> {
    pub(in crate::resolve) fn signature_definition(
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

    pub(in crate::resolve) fn instance(
        &mut self,
        signature: ast::Signature<'a>,
        fit: &Fit<'a>,
    ) -> ModuleId {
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
                let first_item = self.work.items.len();
                let exports = self.exporting(|this| {
                    for it in all {
                        this.specification(it, fit);
                    }
                });
                self.drop_replaced_promises(exports, first_item);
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
            SignatureKind::Functor(parameter, result) => {
                if let Some(actual) = fit.actual.filter(|_| !fit.is_opaque && !self.is_library()) {
                    self.check_functor(actual, (parameter, result), fit.place);
                }
                let body = Body::Signature { result, actual: fit.actual, is_opaque: fit.is_opaque };
                self.functor(parameter, body)
            }
            SignatureKind::With(inner, constraints) => self.constrained(inner, constraints, fit),
            SignatureKind::TypeOf(module) => {
                let model = self.checking(|this| this.module(module));
                self.narrowed_to(model, fit)
            }
        })
    }

    /// A `val` takes the place of an earlier one of the same name, which then promises nothing.
    fn drop_replaced_promises(&mut self, exports: Table, first_item: usize) {
        let is_replaced = |entry: &Entry<'a>| {
            self.scopes.get(exports, entry.space, entry.name).map(|it| it.meaning)
                != Some(entry.meaning)
        };
        let replaced: FxHashSet<Meaning> =
            self.scopes.everything(exports).filter(is_replaced).map(|it| it.meaning).collect();
        let is_dropped = |item: &mut Item| {
            matches!(item, Item::Promise(Promise { claim: Claim::Value { wanted, .. }, .. })
                if replaced.contains(&Meaning::Value(*wanted)))
        };
        if !replaced.is_empty() {
            self.work.items.extract_if(first_item.., is_dropped).for_each(drop);
        }
    }

    /// An instance of `module type of model`.
    fn narrowed_to(&mut self, model: ModuleId, fit: &Fit<'a>) -> ModuleId {
        fit.waive_demands();
        let Some(wanted) = self.members_of(model).filter(|_| fit.actual.is_some()) else {
            return fit.actual.unwrap_or(model);
        };
        let members = self.scopes.members(wanted);
        // The module may have types of its own in place of the model's, and then the values differ too.
        let has_types = members.iter().any(|it| matches!(it.space, Space::Type | Space::Module));
        let exports = self.exporting(|this| {
            for member @ Entry { space, name, place, .. } in members {
                let name = Word { it: name, place };
                if let Some(found) =
                    this.required(space, name, fit).filter(|_| space != Space::Excuse)
                {
                    if !has_types {
                        this.promise_like(found, member, fit);
                    }
                    this.define(space, name, found.meaning);
                }
            }
        });
        self.new_module(ModuleKind::Structure(exports))
    }

    /// What the module has for `name`. If there is a module and it has nothing, that is reported.
    pub(in crate::resolve) fn required(
        &mut self,
        space: Space,
        name: Word<'a>,
        fit: &Fit<'a>,
    ) -> Option<Entry<'a>> {
        let actual = fit.actual?;
        let found = self.member(actual, space, name.it);
        if let Some(found) = found {
            self.note_link([found.place, name.place]);
            self.trace(Place::NONE, found);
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

    fn promise(&mut self, name: Word<'a>, defined_at: Place, claim: Claim<'a>, fit: &Fit<'a>) {
        let promise =
            Promise { name: name.it, place: fit.place, defined_at, stated_at: name.place, claim };
        self.work.items.push(Item::Promise(self.arena.alloc(promise)));
    }

    /// Promises that `found` has the type of `model`, which is a member of another module.
    pub(in crate::resolve) fn promise_like(
        &mut self,
        found: Entry<'a>,
        model: Entry<'a>,
        fit: &Fit<'a>,
    ) {
        let claim = match (found.meaning, self.read(model)) {
            (own, other) if own == other || fit.is_opaque => return,
            (Meaning::Value(found), Meaning::Value(wanted)) => Claim::Value { found, wanted },
            (Meaning::Type(found), Meaning::Type(wanted)) => {
                let [found, wanted] = [found, wanted].map(|id| self.applied_to_parameters(id));
                Claim::Type { found, wanted }
            }
            _ => return,
        };
        self.promise(Word { it: model.name, place: model.place }, found.place, claim, fit);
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
    pub(in crate::resolve) fn state_value(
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
                self.promise(name, own.place, Claim::Value { found, wanted: id }, fit);
            }
        }
        let labels = self.stated_labels(stated);
        let info = &mut self.definitions.values[id];
        (info.stated, info.doc, info.labels) = (Some(stated), doc.or(info.doc), labels);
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
        let demand = self.demand(Space::Type, declaration.name, fit);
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
            self.promise(declaration.name, own.place, Claim::Type { found, wanted }, fit);
        }
        if parameters.iter().any(|it| it.variance != Variance::INVARIANT) {
            let wanted = self.each(parameters, |_, it| it.variance);
            self.promise(declaration.name, own.place, Claim::Variance { found: id, wanted }, fit);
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
                    self.promise(variant.name, own.place, Claim::Type { found, wanted }, fit);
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
            self.promise(field.name, own.place, Claim::Type { found: own.declared, wanted }, fit);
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
        let demand = self.demand(Space::Module, name, fit);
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
        let own = Fit { actual, types_of, demands: self.demands_inside(name, fit), ..*fit };
        let mut module = self.inside(name, |this| this.instance(signature, &own));
        if let Some(Demand { equal: Equal::Module(model), .. }) = demand {
            module = self.widened_to(module, model, &own);
        }
        self.define(Space::Module, name, Meaning::Module(module));
    }
}

fn unlike(name: Word, defined_at: Place, fit: &Fit) -> Diagnostic {
    Diagnostic::error(fit.place, format!("`{}` is not declared as the signature says", name.it))
        .label(defined_at, "it is declared here")
        .label(name.place, "the signature has it here")
        .note("the two need the same parameters, constructors and fields, in the same order")
}
