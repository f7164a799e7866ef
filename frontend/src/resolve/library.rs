//! The library, whose definitions are read only when a program needs them.
//!
//! Loading a module only cuts its text into *chunks*, one for each item that starts a line, and
//! notes the names that each defines. Types and exceptions are declared at once. So a program starts
//! as quickly however large the library is, and its modules may name each other in circles.

use super::chunks::{Piece, pieces};
use super::module::ModuleKind;
use super::module::signature::Fit;
use super::scope::{Age, ChunkId, Entry, Meaning, ModuleId, Space, Table};
use super::{Closure, Context, Resolver, Text, Work};
use crate::Diagnostic;
use crate::syntax::{self, ast};
use crate::tree::*;
use cranelift_entity::PrimaryMap;
use motif_ir::{EveryWay, Name, Place};
use rustc_hash::FxHashMap;

type Modules = &'static [(&'static str, &'static str)];

#[derive(Clone, Copy)]
pub struct Library {
    /// Each module's name and source. One named `A.B` is a member of `A`.
    pub modules: Modules,
    /// The same for the modules that only the library and the compiler can name.
    pub internals: Modules,
    /// The modules that the first release did not have.
    pub recent: &'static [&'static str],
    /// Those that came with the reading of `.ml` files, or after it.
    pub latest: &'static [&'static str],
    /// Lines of a module of OCaml's, and the values of it that this one lacks; none if it lacks it all.
    pub left_out: &'static str,
    /// Lines of a name that OCaml 5 has dropped, and the one to use.
    pub replaced: &'static str,
}

pub struct Loaded<'a> {
    texts: Library,
    /// Whether it is held to the types that it states.
    pub is_checked: bool,
    /// One that follows the program is here once for each strategy.
    modules: FxHashMap<(&'static str, Strategy), ModuleId>,
    chunks: PrimaryMap<ChunkId, Chunk<'a>>,
    /// What has been read and not yet taken, each after what it needs.
    pub units: Vec<Unit<'a>>,
    pub diagnostics: Vec<Diagnostic>,
    is_loading_matcher: bool,
}

#[derive(Clone, Copy)]
enum Chunk<'a> {
    Unread {
        text: &'static str,
        base: u32,
        closure: Closure<'a>,
        prefix: &'a str,
    },
    /// The module with this whole name.
    Member(&'static str),
    Read(Table, &'static str),
}

impl Loaded<'_> {
    pub fn new(texts: Library) -> Self {
        Loaded {
            texts,
            is_checked: false,
            modules: FxHashMap::default(),
            chunks: PrimaryMap::new(),
            units: Vec::new(),
            diagnostics: Vec::new(),
            is_loading_matcher: false,
        }
    }

    pub fn names(&self) -> impl Iterator<Item = &'static str> + use<> {
        self.texts.modules.iter().map(|(name, _)| *name)
    }

    pub fn is_recent(&self, module: &str) -> bool {
        self.texts.recent.contains(&module) || self.is_latest(module)
    }

    pub fn is_latest(&self, module: &str) -> bool {
        self.texts.latest.contains(&module)
    }

    /// Whether the `val` line of a chunk has an arrow. It is not read, as that would add it to the program.
    pub fn states_function(&self, chunk: ChunkId) -> bool {
        let (Chunk::Unread { text, .. } | Chunk::Read(_, text)) = self.chunks[chunk] else {
            return false;
        };
        text.lines().any(|line| line.starts_with("val ") && line.contains("->"))
    }

    /// The name to use for one that OCaml 5 has dropped.
    pub fn replacement(&self, path: ast::Path) -> Option<&'static str> {
        let whole = [path.modules.trim_start_matches("Stdlib."), path.name].concat();
        let mut pairs = self.texts.replaced.lines().filter_map(|line| line.split_once(' '));
        pairs.find(|(old, _)| *old == whole).map(|(_, new)| new)
    }

    /// The public modules that have been loaded.
    pub fn loaded(&self) -> impl Iterator<Item = ModuleId> {
        let is_public = |name: &str| self.names().any(|it| it == name);
        self.modules.iter().filter(move |((name, _), _)| is_public(name)).map(|(_, &id)| id)
    }

    /// The error for a part of OCaml's library that Motif does not have.
    pub fn left_out(&self, space: Space, path: ast::Path) -> Option<Diagnostic> {
        let modules = path.modules.trim_start_matches("Stdlib.");
        let whole = [modules, path.name].concat();
        let owner = modules.strip_suffix('.').unwrap_or("Stdlib");
        let has_value = |line: &str| {
            let mut words = line.split(' ');
            words.next() == Some(owner) && words.any(|it| it == path.name)
        };
        let what = match space {
            Space::Module if self.texts.left_out.lines().any(|line| line == whole) => "the module ",
            Space::Value if self.texts.left_out.lines().any(has_value) => "",
            _ => return None,
        };
        let error = Diagnostic::error(path.place, format!("{what}`{whole}` is left out of Motif"));
        Some(error.note(match &*whole {
            "Str" => "`Text` has regular expressions: see `Text.regex`, `Text.groups`, `Text.all` and `Text.replace`",
            _ => "the manual's page on the library lists what it has, and what it lacks",
        }))
    }
}

/// The number of a release, given what follows `[@@@recent`.
fn release_in(mark: &str) -> u8 {
    mark.split(']').next().and_then(|it| it.trim().parse().ok()).unwrap_or(2)
}

impl<'a> Resolver<'a> {
    pub(super) fn library_module(&mut self, name: &str) -> Option<ModuleId> {
        let &(name, text) = self.library.texts.modules.iter().find(|it| it.0 == name)?;
        Some(self.load(name, text))
    }

    /// `StrictList` is `List` under `value` whatever the program's strategy, and so on for the others.
    pub(super) fn internal_module(&mut self, name: &str) -> Option<ModuleId> {
        if let Some(name) = name.strip_prefix("Strict") {
            let &(name, text) = self.library.texts.modules.iter().find(|it| it.0 == name)?;
            return Some(self.load_under(Strategy::Value, name, text));
        }
        match self.library.texts.internals.iter().find(|it| it.0 == name) {
            Some(&(name, text)) => Some(self.load(name, text)),
            None => self.library_module(name),
        }
    }

    pub(super) fn internal_value(&mut self, module: &str, name: &'a str) -> ValueId {
        let module = self.internal_module(module).expect("the library has its internal modules");
        match self.member(module, Space::Value, name) {
            Some(Entry { meaning: Meaning::Value(id), .. }) => id,
            _ => unreachable!("the module defines `{name}`"),
        }
    }

    pub fn internal_variable(&mut self, module: &str, name: &'a str) -> Name {
        let id = self.internal_value(module, name);
        let Runtime::Variable(variable) = self.definitions.values[id].runtime else {
            unreachable!("`{name}` is no primitive")
        };
        variable
    }

    /// Whether some code has needed this value of an internal module.
    pub fn has_read(&self, module: &'static str, name: &'a str) -> bool {
        let table = self
            .library
            .modules
            .get(&(module, Strategy::Value))
            .and_then(|&id| self.members_of(id));
        table.and_then(|table| self.scopes.get(table, Space::Value, name)).is_some_and(|entry| {
            matches!(entry.meaning, Meaning::Unread(id) if matches!(self.library.chunks[id], Chunk::Read(..)))
        })
    }

    /// Adds to the program what the code of a dynamic case calls. That has such a case itself.
    pub fn load_matcher(&mut self) {
        if !std::mem::replace(&mut self.library.is_loading_matcher, true) {
            self.symbols.ways = Some(self.internal_variable("Matcher", "ways"));
        }
    }

    /// The same for `match%all`.
    pub(super) fn load_every_way(&mut self) {
        self.load_matcher();
        let [stream, reverse] =
            ["stream", "reverse"].map(|it| self.internal_variable("Matcher", it));
        self.symbols.every_way = Some(EveryWay { stream, reverse });
    }

    /// Reads every definition, and holds each to its stated type.
    pub fn read_whole_library(&mut self) {
        self.library.is_checked = true;
        let Library { modules, internals, .. } = self.library.texts;
        for &(name, text) in modules.iter().chain(internals) {
            let module = self.load(name, text);
            for entry in
                self.members_of(module).map(|it| self.scopes.members(it)).unwrap_or_default()
            {
                self.read(entry);
            }
        }
    }

    /// The names that every file starts with.
    pub(super) fn prelude(&mut self) -> Table {
        let stdlib = self.library_module("Stdlib");
        stdlib.and_then(|id| self.members_of(id)).unwrap_or(self.predefined)
    }

    fn load(&mut self, name: &'static str, text: &'static str) -> ModuleId {
        let strategy = if text.starts_with("[@@@strategy value]") {
            Strategy::Value
        } else {
            self.strategy.unwrap_or_default()
        };
        self.load_under(strategy, name, text)
    }

    fn load_under(
        &mut self,
        strategy: Strategy,
        name: &'static str,
        text: &'static str,
    ) -> ModuleId {
        if let Some(&loaded) = self.library.modules.get(&(name, strategy)) {
            return loaded;
        }
        let is_prelude = name == "Stdlib";
        let outer = if is_prelude { self.predefined } else { self.prelude() };
        let scope = self.scopes.add(Some(outer.into()));
        let exports = self.scopes.add(is_prelude.then(|| outer.into()));
        let file = self.sources.add_library(name, text);
        let base = self.sources.base(file);
        let origin = Origin { role: Role::Library(name), strategy, is_untyped: false };
        let prefix = if is_prelude { "" } else { &*self.arena.alloc_str(&[name, "."].concat()) };
        let identity = self.identities.at(Default::default(), Place::new(base, base));
        let context = Context {
            identity,
            ..Context::of_file(Text { origin, path: 0, docs: &[] }, scope, prefix)
        };
        self.within(context, |this| {
            let module = this.new_module(ModuleKind::Structure(exports));
            this.library.modules.insert((name, strategy), module);
            this.note_file(module, base);
            this.add_chunks(name, text, base, exports);
            module
        })
    }

    fn add_chunks(&mut self, module: &'static str, text: &'static str, base: u32, exports: Table) {
        let is_recent = self.library.is_recent(module.split('.').next().unwrap_or(module));
        let mut age = if is_recent { Age::InNewModule } else { Age::Settled };
        let add = |this: &mut Self, entry: Entry<'a>, is_public: bool| {
            this.scopes.define(this.here.scope, entry);
            if is_public {
                this.scopes.define(exports, entry);
            }
        };
        for whole in self.library.names() {
            if let Some(name) = whole.strip_prefix(module).and_then(|rest| rest.strip_prefix('.')) {
                let meaning = Meaning::Unread(self.library.chunks.push(Chunk::Member(whole)));
                // A member that came later than its parent says so in its own text.
                let own = self.library.texts.modules.iter().find(|it| it.0 == whole);
                let mark = own.and_then(|it| it.1.lines().nth(1)?.strip_prefix("[@@@recent"));
                let age = mark.map_or(age, |rest| Age::New(module, release_in(rest)));
                add(
                    self,
                    Entry { space: Space::Module, name, meaning, age, place: Place::NONE },
                    true,
                );
            }
        }
        let offset = |part: &str| base + (part.as_ptr().addr() - text.as_ptr().addr()) as u32;
        for Piece { text: chunk, names } in pieces(text) {
            if let Some(rest) = chunk.strip_prefix("[@@@recent") {
                age = Age::New(module, release_in(rest));
                continue;
            }
            let prefix = self.here.prefix.unwrap_or_default();
            let unread =
                Chunk::Unread { text: chunk, base: offset(chunk), closure: self.closure(), prefix };
            let id = self.library.chunks.push(unread);
            for &(space, name, is_public) in &names {
                let place = Place::new(offset(name), offset(name) + name.len() as u32);
                add(
                    self,
                    Entry { space, name, meaning: Meaning::Unread(id), age, place },
                    is_public,
                );
            }
            if names.is_empty() {
                // A type keeps its constructors and fields to itself unless its doc comment starts with them.
                let usage = chunk.strip_prefix("(** [");
                let shows_parts = usage.is_some_and(|it| {
                    it.starts_with(|first: char| first == '{' || first.is_uppercase())
                });
                let table = self.read_chunk(id);
                for entry in self.scopes.members(table) {
                    let is_public = shows_parts || (usage.is_some() && entry.space == Space::Type);
                    add(self, Entry { age, ..entry }, is_public);
                }
            }
        }
    }

    /// The meaning of `entry`, which is read now if it has not been.
    pub(super) fn read(&mut self, entry: Entry<'a>) -> Meaning {
        let Meaning::Unread(id) = entry.meaning else { return entry.meaning };
        if let Chunk::Member(whole) = self.library.chunks[id] {
            return Meaning::Module(self.library_module(whole).expect("it is in the list"));
        }
        let table = self.read_chunk(id);
        let Some(defined) = self.scopes.get(table, entry.space, entry.name) else {
            unreachable!("the library defines `{}`: {:?}", entry.name, self.library.diagnostics)
        };
        defined.meaning
    }

    fn read_chunk(&mut self, id: ChunkId) -> Table {
        let (text, base, closure, prefix) = match self.library.chunks[id] {
            Chunk::Unread { text, base, closure, prefix } => (text, base, closure, prefix),
            Chunk::Read(table, _) => return table,
            Chunk::Member(_) => unreachable!("it has no text"),
        };
        let (tree, diagnostics) = syntax::parse(text, base, self.arena);
        let outer = std::mem::replace(&mut self.work, Work { diagnostics, ..Work::default() });
        let file = Text { docs: tree.docs, ..closure.file };
        let scope = self.scopes.add(Some(closure.view));
        let table = self.within(Context::of_file(file, scope, prefix), |this| {
            this.exporting(|this| this.chunk_items(tree.items))
        });
        let Work { items, diagnostics, .. } = std::mem::replace(&mut self.work, outer);
        self.library.units.push(Unit { items: self.slice(&items), origin: file.origin });
        self.library.diagnostics.extend(diagnostics);
        self.library.chunks[id] = Chunk::Read(table, text);
        table
    }

    fn chunk_items(&mut self, items: &[Located<ast::Item<'a>>]) {
        for it in items.iter().filter(|it| !matches!(it.it, ast::Item::Value(..))) {
            self.item(it);
        }
        for item in items {
            if let ast::Item::Value(name, scheme) = item.it {
                let found = self.value(ast::Path::local(name)).ok();
                let doc = self.doc_before(item.place.start);
                self.state_value(name, scheme, found, doc, &Fit::of(None, false, name.place));
            }
        }
    }
}
