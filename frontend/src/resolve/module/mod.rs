//! Modules and functors.
//!
//! A functor is its text and the scope around it. An application resolves that text again, with the
//! parameter bound to the argument, and leaves the items in line. So it costs nothing at run time:
//!
//! ```text
//! module F (X : S) = struct let twice v = X.f (X.f v) end
//! module A = F (struct let f = succ end)        let f = succ
//!                                               let twice v = f (f v)
//! ```

pub mod signature;

use super::scope::{Meaning, ModuleId, Space, Table};
use super::{Closure, Context, Resolver};
use crate::syntax::ast::{self, ModuleKind as Written};
use crate::tree::*;
use crate::{Diagnostic, MAX_EXPANDED_BYTES};
use motif_ir::Place;
use rustc_hash::{FxHashMap, FxHashSet};
use signature::Fit;

#[derive(Clone, Copy)]
pub struct Module<'a> {
    pub identity: Identity,
    pub kind: ModuleKind<'a>,
}

#[derive(Clone, Copy)]
pub enum ModuleKind<'a> {
    Structure(Table),
    Functor(Functor<'a>),
}

#[derive(Clone, Copy)]
pub struct Functor<'a> {
    pub parameter: ast::Parameter<'a>,
    pub body: Body<'a>,
    pub closure: Closure<'a>,
}

#[derive(Clone, Copy)]
pub enum Body<'a> {
    Module(ast::Module<'a>),
    /// The result of the functor `actual`, if there is one, as this signature shows it.
    Signature {
        result: ast::Signature<'a>,
        actual: Option<ModuleId>,
        is_opaque: bool,
    },
}

/// Two modules with the same identity have the same types, as `F (X)` and `F (X)` do in OCaml.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Identity(usize);

#[derive(Default)]
pub struct Identities {
    made: FxHashMap<(Identity, u32, Option<Identity>), Identity>,
    types: FxHashMap<(Identity, u32), TypeId>,
    /// Those that depend on a functor's parameter or on a `(type a)`.
    local: FxHashSet<Identity>,
}

impl Identities {
    /// That of what is written at `place` in `outer`.
    pub fn at(&mut self, outer: Identity, place: Place) -> Identity {
        self.intern((outer, place.end, None))
    }

    /// That of the scope of the parameter or the `(type a)` at `place`.
    pub fn local(&mut self, outer: Identity, place: Place) -> Identity {
        let identity = self.intern((outer, place.start, Some(Identity::default())));
        self.local.insert(identity);
        identity
    }

    pub fn is_local(&self, identity: Identity) -> bool {
        self.local.contains(&identity)
    }

    fn applied(&mut self, functor: Identity, argument: Identity) -> Identity {
        self.intern((functor, 0, Some(argument)))
    }

    fn intern(&mut self, key: (Identity, u32, Option<Identity>)) -> Identity {
        let next = Identity(self.made.len() + 1);
        let identity = *self.made.entry(key).or_insert(next);
        if self.is_local(key.0) || key.2.is_some_and(|it| self.is_local(it)) {
            self.local.insert(identity);
        }
        identity
    }

    /// The type that was declared at `place` for this identity before `own` was, if any.
    pub fn first_type(&mut self, identity: Identity, place: Place, own: TypeId) -> Option<TypeId> {
        Some(*self.types.entry((identity, place.start)).or_insert(own))
            .filter(|&first| first != own)
    }
}

impl<'a> Resolver<'a> {
    pub(super) fn module(&mut self, module: ast::Module<'a>) -> ModuleId {
        let identity = self.identities.at(self.here.identity, module.place);
        let resolve = |this: &mut Self| {
            this.within(Context { identity, ..this.here }, |this| this.module_kind(module))
        };
        self.nested(1, module.place, resolve).flatten().unwrap_or_else(|| self.unknown_module())
    }

    fn module_kind(&mut self, module: ast::Module<'a>) -> Option<ModuleId> {
        Some(match module.it {
            Written::Struct(items) => {
                let exports = self.exporting(|this| {
                    for item in items {
                        this.item(item);
                    }
                });
                self.new_module(ModuleKind::Structure(exports))
            }
            Written::Named(path) => {
                let found = self.module_at(path, None);
                self.reported(found)?
            }
            Written::Functor(parameter, body) => self.functor(parameter, Body::Module(body)),
            Written::Apply(functor, argument) => {
                let functor = self.module(functor);
                let context = Context { prefix: None, ..self.here };
                let argument = argument.map(|it| self.within(context, |this| this.module(it)));
                self.apply(functor, argument, module.place)
            }
            Written::Sealed(inner, signature) => {
                let actual = self.module(inner);
                let place =
                    Place::new(signature.place.start, signature.place.end.min(module.place.end));
                self.instance(signature, &Fit::of(Some(actual), false, place));
                self.instance(signature, &Fit::of(Some(actual), true, place))
            }
        })
    }

    pub(super) fn new_module(&mut self, kind: ModuleKind<'a>) -> ModuleId {
        self.modules.push(Module { identity: self.here.identity, kind })
    }

    /// What stands for a module with an error. It may have any member.
    pub(super) fn unknown_module(&mut self) -> ModuleId {
        let exports = self.exporting(|this| this.excuse(&ast::Broken { words: &[], opens: true }));
        self.new_module(ModuleKind::Structure(exports))
    }

    pub(super) fn is_unknown(&self, module: ModuleId) -> bool {
        self.members_of(module)
            .is_some_and(|table| self.scopes.excuses(table, super::scope::ANY_NAME))
    }

    /// The body is resolved at once for any argument, so that it is checked even if it is never applied.
    pub(super) fn functor(&mut self, parameter: ast::Parameter<'a>, body: Body<'a>) -> ModuleId {
        let closure = self.closure();
        if self.is_checked() {
            let context = Context { is_repeated: false, ..self.reopen(closure) };
            self.checking(|this| this.within(context, |this| this.generic_body(parameter, body)));
        }
        self.new_module(ModuleKind::Functor(Functor { parameter, body, closure }))
    }

    /// Runs `work`, whose items are to be checked and not run.
    pub(super) fn checking<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let first = self.definitions.types.next_key();
        let (result, items) = self.gathering(work);
        self.work.items.push(Item::Generic(items, first));
        result
    }

    /// Binds `parameter` to a module of which only the signature is known.
    fn any_argument(&mut self, parameter: ast::Parameter<'a>) -> Option<ModuleId> {
        self.here.prefix = Some("");
        let (name, signature) = parameter?;
        self.here.identity = self.identities.local(self.here.identity, name.place);
        let any =
            self.inside(name, |this| this.instance(signature, &Fit::of(None, true, name.place)));
        self.define(Space::Module, name, Meaning::Module(any));
        Some(any)
    }

    /// Holds the functor `actual` to a signature, for any argument. What it lacks is an error only
    /// where it is applied.
    pub(super) fn check_functor(
        &mut self,
        actual: ModuleId,
        (parameter, result): (ast::Parameter<'a>, ast::Signature<'a>),
        place: Place,
    ) {
        let (context, earlier) = (self.reopen(self.closure()), self.work.diagnostics.len());
        let check = |this: &mut Self| {
            let argument = this.any_argument(parameter);
            let found = this.apply(actual, argument, place);
            this.instance(result, &Fit::of(Some(found), false, place));
        };
        self.checking(|this| this.within(context, check));
        self.work.diagnostics.truncate(earlier);
    }

    fn generic_body(&mut self, parameter: ast::Parameter<'a>, body: Body<'a>) {
        self.any_argument(parameter);
        match body {
            Body::Module(body) => self.module(body),
            Body::Signature { result, .. } => {
                self.instance(result, &Fit::of(None, true, result.place))
            }
        };
    }

    pub(super) fn apply(
        &mut self,
        id: ModuleId,
        argument: Option<ModuleId>,
        place: Place,
    ) -> ModuleId {
        let (message, advice) = match (self.modules[id].kind, argument) {
            (ModuleKind::Functor(functor), _)
                if functor.parameter.is_some() == argument.is_some() =>
            {
                return self
                    .expand(id, functor, argument, place)
                    .unwrap_or_else(|| self.unknown_module());
            }
            _ if self.is_unknown(id) => return id,
            (ModuleKind::Structure(_), _) => {
                ("this module is not a functor", "it takes no argument")
            }
            (_, Some(_)) => ("this functor takes no module", "apply it to `()`"),
            (_, None) => (
                "this functor needs a module as its argument",
                "`()` is for a functor declared with `()`",
            ),
        };
        self.error(Diagnostic::error(place, message).note(advice));
        self.unknown_module()
    }

    fn expand(
        &mut self,
        id: ModuleId,
        functor: Functor<'a>,
        argument: Option<ModuleId>,
        place: Place,
    ) -> Option<ModuleId> {
        let identity = match argument {
            Some(argument) => {
                self.identities.applied(self.modules[id].identity, self.modules[argument].identity)
            }
            None => self.here.identity,
        };
        let context = Context { identity, ..self.reopen(functor.closure) };
        self.within(context, |this| {
            if let Some((name, signature)) = functor.parameter {
                let mut seen = this.instance(signature, &Fit::of(argument, false, place));
                // Whatever it is applied to in turn must see the argument's own identity.
                seen = this.modules.push(Module {
                    identity: this.modules[argument?].identity,
                    ..this.modules[seen]
                });
                this.define(Space::Module, name, Meaning::Module(seen));
            }
            match functor.body {
                Body::Module(body) => {
                    this.pay_for(body.place, place)?;
                    let (result, items) = this.gathering(|this| this.module(body));
                    let unit = Unit { items, origin: functor.closure.file.origin };
                    this.work.items.push(Item::Expansion(this.arena.alloc(unit)));
                    Some(result)
                }
                Body::Signature { result, actual, is_opaque } => {
                    let actual = actual.map(|actual| this.apply(actual, argument, place));
                    Some(this.instance(result, &Fit::of(actual, is_opaque, place)))
                }
            }
        })
    }

    /// Counts one more expansion of `text`, which is asked for at `place`, unless the limit is reached.
    pub(super) fn pay_for(&mut self, text: Place, place: Place) -> Option<()> {
        const OVERHEAD: usize = 32;
        let had_room = self.expanded <= MAX_EXPANDED_BYTES;
        self.expanded += OVERHEAD + (text.end - text.start) as usize;
        if had_room && self.expanded > MAX_EXPANDED_BYTES {
            let limit = MAX_EXPANDED_BYTES >> 20;
            let message =
                format!("functors and signatures expand to more than {limit} MiB of source");
            self.error(
                Diagnostic::error(place, message)
                    .note("each application is a copy of the functor's body"),
            );
        }
        (self.expanded <= MAX_EXPANDED_BYTES).then_some(())
    }
}
