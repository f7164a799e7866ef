//! From syntax trees to the resolved tree.
//!
//! Each name is looked up in a [`scope`], which may load a file ([`files`]) or read a definition of
//! the [`library`]. A functor is resolved again for each argument ([`module`]), and a [`signature`]
//! for each module that it meets. An error leaves an `Unknown` in the tree, and the work goes on.

mod binding;
mod chunks;
mod declaration;
mod expr;
mod files;
mod item;
mod labels;
mod library;
mod lints;
mod lookup;
mod mentions;
mod module;
mod outline;
mod pattern;
mod predefined;
mod record;
mod scope;
mod search_path;
mod types;
mod unbound;

pub use files::Resolved;
pub use library::Library;
pub use mentions::{Mention, Mentions, Probe, Step, Usage};
pub use scope::{Entry, Meaning, Space, View};

use crate::syntax::ast::{self, Word};
use crate::tree::*;
use crate::{Diagnostic, Loader, MAX_DEPTH, MAX_WIDTH, Sources};
use bumpalo::Bump;
use cranelift_entity::PrimaryMap;
use module::{Identities, Identity, Module};
use motif_ir::{Ctor, Place, Symbols};
use rustc_hash::FxHashMap;
use scope::{ModuleId, Scopes, SignatureId, Table};
use std::rc::Rc;

pub struct Resolver<'a> {
    pub sources: Sources,
    pub symbols: Symbols,
    pub definitions: Definitions<'a>,
    /// The program's strategy, once the command line or the main file has chosen it.
    pub strategy: Option<Strategy>,
    /// Whether the tests of the main file are read. Those of the files that it names never are.
    pub reads_tests: bool,
    /// Present if an editor is asking.
    pub mentions: Option<Mentions<'a>>,
    /// For each punned field, as in `{ x }` or `{ x : t }`, where it starts and where it ends.
    pub puns: FxHashMap<u32, u32>,
    /// For each punned label, as in `~x` or `~(x : t)`, where its name starts and where its `~` ends.
    pub label_puns: FxHashMap<u32, u32>,
    /// Those so far. It is `None` if the program has no host to give them.
    pub externals: Option<Vec<ExternalItem<'a>>>,
    arena: &'a Bump,
    scopes: Scopes<'a>,
    modules: PrimaryMap<ModuleId, Module<'a>>,
    signatures: PrimaryMap<SignatureId, (Option<ast::Signature<'a>>, Closure<'a>)>,
    identities: Identities,
    /// The constructors of the declaration at each offset. Every expansion of it has the same.
    declared: FxHashMap<u32, Rc<[Ctor]>>,
    /// How many bytes of functors and signatures have been expanded.
    expanded: usize,
    predefined: Table,
    /// The fields of inline records, which are in no scope, and are tried last.
    inline_fields: Table,
    /// The record types of other modules that have each field, and how many modules there were then.
    distant_fields: FxHashMap<&'a str, (usize, Vec<RecordId>)>,
    /// The names defined at the prompt.
    session: Table,
    files: files::Files<'a>,
    search_path: search_path::SearchPath<'a>,
    library: library::Loaded<'a>,
    here: Context<'a>,
    work: Work<'a>,
}

/// Where the text that is being resolved stands.
#[derive(Clone, Copy)]
struct Context<'a> {
    file: Text<'a>,
    scope: Table,
    /// Where definitions go besides, in a `struct` or a `sig`.
    exports: Option<Table>,
    /// The modules around it, each followed by a dot, if they have names.
    prefix: Option<&'a str>,
    identity: Identity,
    /// Whether it is outside every expression, and so is evaluated once.
    is_global: bool,
    /// Whether this text has been resolved before, and so has drawn its warnings.
    is_repeated: bool,
}

/// A file, or a part of one of the library.
#[derive(Clone, Copy)]
struct Text<'a> {
    origin: Origin,
    /// Its index in the [`search_path::SearchPath`].
    path: usize,
    docs: &'a [Word<'a>],
}

/// What is needed to resolve a text again, later.
#[derive(Clone, Copy)]
struct Closure<'a> {
    file: Text<'a>,
    view: View,
}

/// What resolving one file has come to so far.
#[derive(Default)]
struct Work<'a> {
    items: Vec<Item<'a>>,
    diagnostics: Vec<Diagnostic>,
    /// The files that must run before it.
    uses: Vec<usize>,
    depth: usize,
    /// How many enclosing cases are being resolved twice, as a value case and as a handler.
    doubled: usize,
    /// The patterns being read, innermost last: one can stand in the `$( … )` of another.
    patterns: Vec<pattern::Binders<'a>>,
    /// The local names that are reported unless they are used.
    locals: Vec<lints::Local>,
    /// The name whose definition is being read.
    defining: &'a str,
}

impl<'a> Resolver<'a> {
    pub fn new(arena: &'a Bump, loader: Box<dyn Loader>, library: Library) -> Resolver<'a> {
        let mut scopes = Scopes::default();
        let [predefined, inline_fields, session] = [(); 3].map(|()| scopes.add(None));
        let origin =
            Origin { role: Role::Library("Stdlib"), strategy: Strategy::Value, is_untyped: false };
        let mut resolver = Resolver {
            sources: Sources::default(),
            symbols: Symbols::default(),
            definitions: Definitions::default(),
            strategy: None,
            reads_tests: false,
            mentions: None,
            puns: FxHashMap::default(),
            label_puns: FxHashMap::default(),
            externals: None,
            distant_fields: FxHashMap::default(),
            arena,
            scopes,
            modules: PrimaryMap::new(),
            signatures: PrimaryMap::new(),
            identities: Identities::default(),
            declared: FxHashMap::default(),
            expanded: 0,
            predefined,
            inline_fields,
            session,
            files: files::Files::default(),
            search_path: search_path::SearchPath::new(loader),
            library: library::Loaded::new(library),
            here: Context::of_file(Text { origin, path: 0, docs: &[] }, predefined, ""),
            work: Work::default(),
        };
        resolver.predefine();
        resolver
    }

    fn is_library(&self) -> bool {
        self.here.file.origin.is_library()
    }

    /// Whether to look for mistakes here. A text is checked once, and the library only by its tests.
    fn is_checked(&self) -> bool {
        !self.here.is_repeated && (!self.is_library() || self.library.is_checked)
    }

    fn error(&mut self, error: Diagnostic) {
        self.work.diagnostics.push(error);
    }

    fn warn(&mut self, warning: Diagnostic) {
        let is_off = warning.is_about_types() && self.here.file.origin.is_untyped;
        if self.is_checked() && !is_off {
            self.work.diagnostics.push(warning);
        }
    }

    fn node<T>(&self, place: Place, it: T) -> &'a Located<T> {
        self.arena.alloc(Located { it, place })
    }

    fn slice<T: Copy>(&self, items: &[T]) -> &'a [T] {
        self.arena.alloc_slice_copy(items)
    }

    /// The results of `resolve` on each of `items`.
    fn each<T: Copy, U>(
        &mut self,
        items: &[T],
        mut resolve: impl FnMut(&mut Self, T) -> U,
    ) -> &'a [U] {
        let arena = self.arena;
        arena.alloc_slice_fill_iter(items.iter().map(|&item| resolve(self, item)))
    }

    /// Runs `work` as `levels` deeper in the tree, unless that is too deep.
    fn nested<T>(
        &mut self,
        levels: usize,
        place: Place,
        work: impl FnOnce(&mut Self) -> T,
    ) -> Option<T> {
        if self.work.depth + levels > MAX_DEPTH {
            let message = format!("this is nested too deeply: the limit is {MAX_DEPTH} levels");
            if !self.work.diagnostics.iter().any(|earlier| earlier.message() == message) {
                let error = Diagnostic::error(Place::new(place.start, place.start), message);
                self.error(error.note("name some of the inner parts with `let`"));
            }
            return None;
        }
        self.work.depth += levels;
        let result = work(self);
        self.work.depth -= levels;
        Some(result)
    }

    /// Runs `work`, then takes back the names that it defined.
    fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let view = self.scopes.view(self.here.scope);
        let result = self.within(Context { exports: None, ..self.here }, work);
        self.scopes.restore(view);
        result
    }

    fn within<T>(&mut self, context: Context<'a>, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.here, context);
        let result = work(self);
        self.here = outer;
        result
    }

    /// Runs `work`, and gives the items that it made in place of adding them to the current ones.
    fn gathering<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> (T, &'a [Item<'a>]) {
        let outer = std::mem::take(&mut self.work.items);
        let result = work(self);
        let items = std::mem::replace(&mut self.work.items, outer);
        (result, self.slice(&items))
    }

    fn closure(&self) -> Closure<'a> {
        Closure { file: self.here.file, view: self.scopes.view(self.here.scope) }
    }

    /// The context in which to resolve the text of `closure` again, here.
    fn reopen(&mut self, closure: Closure<'a>) -> Context<'a> {
        let scope = self.scopes.add(Some(closure.view));
        Context { file: closure.file, scope, exports: None, is_repeated: true, ..self.here }
    }

    fn define(&mut self, space: Space, name: Word<'a>, meaning: Meaning) {
        let entry = Entry::new(space, name, meaning);
        self.mention(name.place, Usage::Definition, entry);
        self.scopes.define(self.here.scope, entry);
        if let Some(exports) = self.here.exports {
            self.scopes.define(exports, entry);
        }
    }

    fn define_values(&mut self, values: &[ValueId]) {
        for &id in values {
            let ValueInfo { name, place, .. } = self.definitions.values[id];
            self.define(Space::Value, Word { it: name, place }, Meaning::Value(id));
        }
    }

    fn new_value(&mut self, name: Word<'a>, runtime: Runtime) -> ValueId {
        self.definitions.values.push(ValueInfo {
            name: name.it,
            place: name.place,
            doc: None,
            runtime,
            stated: None,
            inline: None,
            is_used: false,
            labels: Labels::default(),
        })
    }

    fn new_variable(&mut self, name: Word<'a>, is_global: bool) -> ValueId {
        let variable = self.symbols.new_name(name.it, is_global);
        self.new_value(name, Runtime::Variable(variable))
    }

    /// The doc comment that ends just before the offset `start`.
    fn doc_before(&self, start: u32) -> Option<&'a str> {
        let docs = self.here.file.docs;
        let doc = docs[..docs.partition_point(|doc| doc.place.end <= start)].last()?;
        let between = self.sources.text_at(Place::new(doc.place.end, start));
        between.trim_start().is_empty().then_some(doc.it)
    }

    fn check_width(&mut self, count: usize, place: Place) -> bool {
        if count > MAX_WIDTH {
            let message = format!("this has {count} parts: the limit is {MAX_WIDTH}");
            self.error(Diagnostic::error(place, message).note("use a list or an array"));
        }
        count <= MAX_WIDTH
    }

    fn check_shapes(&mut self, place: Place) {
        if self.symbols.shape_count() > Symbols::MAX_SHAPES {
            let limit = Symbols::MAX_SHAPES;
            let message = format!("the program declares more than {limit} constructors and fields");
            if !self.work.diagnostics.iter().any(|earlier| earlier.message() == message) {
                self.error(Diagnostic::error(place, message));
            }
        }
    }

    fn check_distinct(&mut self, words: impl Iterator<Item = Word<'a>>, complaint: &str) -> bool {
        let (mut seen, mut are_distinct) = (FxHashMap::default(), true);
        for word in words {
            if let Some(first) = seen.insert(word.it, word.place) {
                let error = Diagnostic::error(word.place, format!("`{}` {complaint}", word.it));
                self.error(error.label(first, "first here"));
                are_distinct = false;
            }
        }
        are_distinct
    }
}

impl<'a> Context<'a> {
    fn of_file(file: Text<'a>, scope: Table, prefix: &'a str) -> Context<'a> {
        Context {
            file,
            scope,
            exports: None,
            prefix: Some(prefix),
            identity: Identity::default(),
            is_global: true,
            is_repeated: false,
        }
    }
}
