//! Looking names up.

use super::module::ModuleKind;
use super::scope::{Age, Entry, Hidden, Meaning, ModuleId, Space, Table};
use super::{Resolver, Usage};
use crate::Diagnostic;
use crate::syntax::ast::{self, Path, Word};
use crate::tree::*;
use motif_ir::{Ctor, Place};

/// Why a name has no meaning: an error, unless it only follows from another.
pub type Missing = Option<Diagnostic>;

impl<'a> Resolver<'a> {
    pub(super) fn in_scope(&self, space: Space, name: &'a str) -> Option<Entry<'a>> {
        self.scopes.get(self.here.scope, space, name)
    }

    /// The meaning of `path`. If it has none, that is reported.
    pub(super) fn lookup(&mut self, space: Space, path: Path<'a>) -> Option<Meaning> {
        let found = self.find(space, path);
        self.reported(found)
    }

    /// What was found. If it is missing, that is reported.
    pub(super) fn reported<T>(&mut self, found: Result<T, Missing>) -> Option<T> {
        match found {
            Ok(it) => return Some(it),
            Err(Some(error)) => self.error(error),
            Err(None) => {}
        }
        None
    }

    pub(super) fn find(&mut self, space: Space, path: Path<'a>) -> Result<Meaning, Missing> {
        if space == Space::Module {
            return self.module_at(path, None).map(Meaning::Module);
        }
        if self.is_library() && path.modules == "Prim." {
            return self.primitive(path).ok_or_else(|| self.unbound(space, path, self.predefined));
        }
        let table = self.table_of(path, space)?;
        self.offer(path.place, space, table);
        let entry = self.scopes.get(table, space, path.name);
        let entry = entry.ok_or_else(|| self.unbound(space, path, table))?;
        let meaning = self.meaning_at(entry, path.place);
        self.mention(path.word().place, Usage::Use, Entry { meaning, ..entry });
        Ok(meaning)
    }

    /// The meaning of `entry`, for a use of it at `place`.
    fn meaning_at(&mut self, entry: Entry<'a>, place: Place) -> Meaning {
        let meaning = self.read(entry);
        if let Age::Kept(hidden) = entry.age {
            self.warn_of_hidden(Entry { meaning, ..entry }, hidden, place);
        }
        meaning
    }

    /// The member of a module that has this name.
    pub(super) fn member(
        &mut self,
        module: ModuleId,
        space: Space,
        name: &'a str,
    ) -> Option<Entry<'a>> {
        let entry = self.scopes.get(self.members_of(module)?, space, name)?;
        Some(Entry { meaning: self.read(entry), ..entry })
    }

    pub(super) fn members_of(&self, module: ModuleId) -> Option<Table> {
        match self.modules[module].kind {
            ModuleKind::Structure(table) => Some(table),
            ModuleKind::Functor(_) => None,
        }
    }

    /// The table in which the last part of `path` is looked up.
    pub(super) fn table_of(&mut self, path: Path<'a>, space: Space) -> Result<Table, Missing> {
        let (mut table, mut start) = (self.here.scope, 0);
        let parts = components(path.modules);
        for (index, &part) in parts.iter().enumerate() {
            let member = match parts.get(index + 1) {
                Some(next) => (Space::Module, next.split('(').next().unwrap_or(next)),
                None => (space, path.name),
            };
            let mut pieces = part.splitn(2, '(');
            let name = pieces.next().unwrap_or(part);
            let own = Path { modules: &path.modules[..start], name, place: path.place };
            let mut module = self.module_in(table, own, Some(member), space != Space::Type)?;
            for argument in components_between(&part[name.len()..]) {
                let argument = Path::of_prefix(argument, path.place);
                let argument = self.module_at(argument, None)?;
                module = self.gathering(|this| this.apply(module, Some(argument), path.place)).0;
            }
            table = self.members_of(module).ok_or_else(|| {
                let error = Diagnostic::error(
                    path.place,
                    format!("`{name}` is a functor, and has no members"),
                );
                error.note(format!("apply it first: module M = {}{name} (…)", own.modules))
            })?;
            start += part.len() + 1;
        }
        Ok(table)
    }

    /// The module at `path`, in which `member` is about to be looked up.
    pub(super) fn module_at(
        &mut self,
        path: Path<'a>,
        member: Option<(Space, &'a str)>,
    ) -> Result<ModuleId, Missing> {
        let table = self.table_of(path, Space::Module)?;
        self.module_in(table, path, member, true)
    }

    /// `runs` says that a file of this name must run, as opposed to only lending a type.
    fn module_in(
        &mut self,
        table: Table,
        path: Path<'a>,
        member: Option<(Space, &'a str)>,
        runs: bool,
    ) -> Result<ModuleId, Missing> {
        let entry = self.scopes.get(table, Space::Module, path.name);
        let found = match entry {
            Some(entry) => match self.meaning_at(entry, path.place) {
                Meaning::Module(module) => Some(module),
                _ => unreachable!("that space holds only modules"),
            },
            None if path.modules == "Stdlib." => self.library_module(path.name),
            None if !path.modules.is_empty() => None,
            None if self.is_library() => self.internal_module(path.name),
            None => self.outer_module(path.name, member, path.place, runs)?,
        };
        let module = found.ok_or_else(|| self.unbound(Space::Module, path, table))?;
        self.mention_module(path, module, entry.map(|it| it.place));
        Ok(module)
    }

    fn primitive(&mut self, path: Path<'a>) -> Option<Meaning> {
        const INT: Type = Type::Named(TypeId::INT, &[]);
        let mut constructor = |ctor: Ctor, owner: TypeId, fields: &'a [Type<'a>]| {
            Meaning::Constructor(self.builtin_constructor(ctor, owner, fields))
        };
        Some(match path.name {
            "Undefined" => constructor(Ctor::UNDEFINED, TypeId::EXCEPTION, &[]),
            "Int32" => constructor(Ctor::INT32, TypeId::INT32, &[INT]),
            "Z" => constructor(Ctor::Z, TypeId::ANY, &[INT, Type::Any]),
            "Int64" => constructor(Ctor::INT64, TypeId::INT64, &[INT, INT]),
            name => {
                let id = self.new_value(path.word(), Runtime::Builtin(Builtin::named(name)?));
                self.definitions.values[id].stated = Some(Type::Any);
                Meaning::Value(id)
            }
        })
    }

    /// Brings the names of `module` into scope and, for an `include`, exports them.
    pub(super) fn open(&mut self, module: ModuleId, place: Place, includes: bool) {
        let Some(table) = self.members_of(module) else {
            let error = Diagnostic::error(place, "this is a functor, and has no members");
            self.error(error.note("apply it first"));
            return self.excuse(&ast::Broken { words: &[], opens: true });
        };
        if self.scopes.is_worth_linking(table) {
            self.scopes.link(self.here.scope, table);
            if let Some(exports) = self.here.exports.filter(|_| includes) {
                self.scopes.link(exports, table);
            }
            return;
        }
        for entry in self.scopes.members(table) {
            // `Array` after `open Float` has always been the library's own, and `Table` after
            // `open Rule` the user's file.
            if entry.new_in().is_some()
                && entry.space == Space::Module
                && (self.library.names().any(|name| name == entry.name)
                    || self.has_file(entry.name))
            {
                continue;
            }
            let kept = self.kept_against(entry, self.here.scope).zip(entry.new_in());
            let visible = kept.map_or(entry, |(own, module)| {
                let hidden = Hidden { module, meaning: entry.meaning, opened_at: place };
                Entry { age: Age::Kept(self.arena.alloc(hidden)), ..own }
            });
            self.scopes.define(self.here.scope, visible);
            if let Some(exports) = self.here.exports.filter(|_| includes)
                && self.kept_against(entry, exports).is_none()
            {
                self.scopes.define(exports, entry);
            }
        }
    }

    /// The name in `table` to which `entry` must give way. Types change nothing that a program does.
    fn kept_against(&self, entry: Entry<'a>, table: Table) -> Option<Entry<'a>> {
        entry.new_in().filter(|_| entry.space != Space::Type)?;
        let own = self.scopes.get(table, entry.space, entry.name)?;
        (own.age.release() < entry.age.release()).then_some(own)
    }

    fn warn_of_hidden(&mut self, own: Entry<'a>, hidden: &Hidden, place: Place) {
        let Entry { name, meaning, .. } = own;
        let is_same = match (meaning, self.read(Entry { meaning: hidden.meaning, ..own })) {
            (Meaning::Value(own), Meaning::Value(other)) => {
                self.definitions.values[own].runtime == self.definitions.values[other].runtime
            }
            (Meaning::Constructor(own), Meaning::Constructor(other)) => {
                self.definitions.constructors[own].ctor == self.definitions.constructors[other].ctor
            }
            _ => false,
        };
        if !is_same {
            let path = format!("{}.{name}", hidden.module);
            let whose = if self.sources.is_library(own.place) { "the earlier" } else { "your own" };
            let message = format!("{whose} `{name}` hides `{path}` here");
            let warning = Diagnostic::warning(hidden.opened_at, message).label(place, "used here");
            self.warn(warning.suggest(place, &path, format!("write `{path}` for the library's")));
        }
    }

    pub(super) fn excuse(&mut self, broken: &ast::Broken<'a>) {
        for &name in broken.words.iter().chain(broken.opens.then_some(&super::scope::ANY_NAME)) {
            self.define(Space::Excuse, Word { it: name, place: Place::NONE }, Meaning::Excuse);
        }
    }

    pub(super) fn value(&mut self, path: Path<'a>) -> Result<ValueId, Missing> {
        let Meaning::Value(id) = self.find(Space::Value, path)? else {
            unreachable!("that space holds only values")
        };
        self.definitions.values[id].is_used = true;
        Ok(id)
    }

    pub(super) fn constructor(
        &mut self,
        written: ast::Constructor<'a>,
        place: Place,
    ) -> Option<Constructor> {
        Some(Constructor::Declared(match written {
            // These are declared first, and in the same order.
            ast::Constructor::Builtin(ctor) => ConstructorId::from_u32(ctor.as_u32()),
            ast::Constructor::Tuple(width) => return self.tuple(width, place),
            ast::Constructor::Named(path) => match self.lookup(Space::Constructor, path)? {
                Meaning::Constructor(id) => id,
                _ => unreachable!("that space holds only constructors"),
            },
        }))
    }

    pub(super) fn tuple(&mut self, width: usize, place: Place) -> Option<Constructor> {
        self.check_width(width, place).then(|| {
            self.symbols.tuple(width as u32);
            self.check_shapes(place);
            Constructor::Tuple(width as u32)
        })
    }
}

impl Entry<'_> {
    fn new_in(&self) -> Option<&'static str> {
        if let Age::New(module, _) = self.age { Some(module) } else { None }
    }
}

/// The `A` and `F(B.C)` of `A.F(B.C).`.
fn components(prefix: &str) -> Vec<&str> {
    let mut depth = 0;
    let ends_part = |char: char| {
        depth += i32::from(char == '(') - i32::from(char == ')');
        depth == 0 && char == '.'
    };
    prefix.split_terminator(ends_part).collect()
}

/// The `A` and `B.C` of `(A)(B.C)`.
fn components_between(arguments: &str) -> impl Iterator<Item = &str> {
    arguments.split(['(', ')']).filter(|argument| !argument.is_empty())
}
