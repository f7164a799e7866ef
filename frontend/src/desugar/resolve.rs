//! Looking names up, and saying what was probably meant when one is unbound.

use super::builtin::primitive_named;
use super::{Desugarer, check_width};
use crate::diagnostic::{Diagnostic, Result, nearest};
use crate::scope::{Meaning, Scope, Space};
use crate::syntax::ast::{Constructor, Path};
use motif_ir::{Ctor, Place, Symbols};
use std::rc::Rc;

impl Desugarer<'_> {
    /// The scopes in which an unqualified name is looked up, outermost first.
    fn layers(&self) -> impl DoubleEndedIterator<Item = &Scope> {
        [&*self.front.builtins].into_iter().chain(self.prelude.as_deref()).chain([&*self.scope])
    }

    pub(super) fn in_scope(&self, space: Space, name: &str) -> Option<&Meaning> {
        self.layers().rev().find_map(|scope| scope.all(space, name).last())
    }

    pub(super) fn lookup(&mut self, space: Space, path: Path) -> Result<Meaning> {
        if path.modules.is_empty() {
            return self
                .in_scope(space, path.name)
                .cloned()
                .ok_or_else(|| self.unbound(space, path, None));
        }
        if self.is_library() && path.modules == "Prim." {
            return primitive_named(path.name).ok_or_else(|| self.unbound(space, path, None));
        }
        Ok(self.lookup_all(space, path)?.remove(0))
    }

    /// Every meaning that `path` has had, latest first; there is at least one.
    pub(super) fn lookup_all(&mut self, space: Space, path: Path) -> Result<Vec<Meaning>> {
        let module = match path.modules {
            "" => None,
            prefix => {
                Some(self.module(Path::of_prefix(prefix, path.place), Some((space, path.name)))?)
            }
        };
        let scopes: Vec<&Scope> = match &module {
            Some(module) if path.modules == "Stdlib." => vec![&self.front.builtins, module],
            Some(module) => vec![module],
            None => self.layers().collect(),
        };
        let meanings: Vec<Meaning> =
            scopes.iter().flat_map(|scope| scope.all(space, path.name)).rev().cloned().collect();
        if meanings.is_empty() {
            Err(self.unbound(space, path, module.as_deref()))
        } else {
            Ok(meanings)
        }
    }

    /// The module at `path`, in which `member` is about to be looked up.
    pub(super) fn module(
        &mut self,
        path: Path,
        member: Option<(Space, &str)>,
    ) -> Result<Rc<Scope>> {
        let found = if path.modules == "Stdlib." {
            self.front.library_module(path.name)?
        } else if path.modules.is_empty() && self.in_scope(Space::Module, path.name).is_none() {
            match self.is_library() {
                true => match self.front.internal_module(path.name)? {
                    None => self.front.library_module(path.name)?,
                    internal => internal,
                },
                false => self.front.outer_module(path.name, member, self.path, path.place)?,
            }
        } else {
            match self.nested(1, path.place, |this| this.lookup(Space::Module, path))? {
                Meaning::Module(module) => Some(module),
                _ => None,
            }
        };
        found.ok_or_else(|| self.unbound(Space::Module, path, None))
    }

    /// Brings the names of `module` into scope. A recent name of the library gives way to the user's.
    pub(super) fn open(&mut self, module: &Scope, place: Place) {
        for (name, meaning) in module.since(0) {
            let recent = |meaning: &Meaning| match meaning {
                Meaning::Variable(variable) => self.front.recent.get(variable).cloned(),
                _ => None,
            };
            let is_taken = || {
                self.scope.all(Space::Value, name).last().is_some_and(|own| recent(own).is_none())
            };
            match recent(meaning).filter(|_| is_taken()) {
                None => self.scope.define(name, meaning.clone()),
                Some(path) => self.warn(
                    Diagnostic::warning(place, format!("your own `{name}` hides `{path}` here"))
                        .note(format!("write `{path}` for the library's")),
                ),
            }
        }
    }

    pub(super) fn constructor(&mut self, written: Constructor, place: Place) -> Result<Ctor> {
        match written {
            Constructor::Builtin(ctor) => Ok(ctor),
            Constructor::Tuple(width) => self.tuple(width, place),
            Constructor::Named(path) => match self.lookup(Space::Constructor, path)? {
                Meaning::Constructor(ctor) => Ok(ctor),
                _ => unreachable!("that space holds only constructors"),
            },
        }
    }

    pub(super) fn tuple(&mut self, width: usize, place: Place) -> Result<Ctor> {
        check_width(width, place)?;
        let ctor = self.front.symbols.tuple(width as u32);
        self.check_shapes(place).map(|()| ctor)
    }

    pub(super) fn check_shapes(&self, place: Place) -> Result<()> {
        if self.front.symbols.shape_count() <= Symbols::MAX_SHAPES {
            return Ok(());
        }
        let limit = Symbols::MAX_SHAPES;
        Err(Diagnostic::error(
            place,
            format!("the program declares more than {limit} constructors and fields"),
        ))
    }

    fn unbound(&self, space: Space, path: Path, module: Option<&Scope>) -> Diagnostic {
        let Path { modules, name, place } = path;
        let what = match space {
            Space::Value => "name",
            Space::Constructor => "constructor",
            Space::Field => "field",
            Space::Module => "module",
            Space::Type => "type",
        };
        let mut candidates: Vec<&str> = match module {
            Some(module) => module.names(space).collect(),
            None => self.layers().flat_map(|scope| scope.names(space)).collect(),
        };
        if space == Space::Module && module.is_none() {
            self.front.library_names().for_each(|name| candidates.push(name));
        }
        let error = Diagnostic::error(place, format!("unbound {what} `{modules}{name}`"));
        match (nearest(name, candidates.into_iter()), space) {
            (Some(near), _) => error.note(format!("did you mean `{modules}{near}`?")),
            (None, Space::Value)
                if module.is_none() && self.label.rsplit('.').next() == Some(name) =>
            {
                error.note("to call a function from its own body, define it with `let rec`")
            }
            (None, _) if module.is_some() => error,
            (None, Space::Constructor) => {
                error.note("constructors must be declared, with `type` or `exception`")
            }
            (None, Space::Field) => error
                .note("declare a record type that has it; a module's field is written `r.M.field`"),
            (None, Space::Module) => error.note(format!(
                "there is no file {}{}.motif beside this one",
                name[..1].to_lowercase(),
                &name[1..]
            )),
            (None, _) => error,
        }
    }
}
