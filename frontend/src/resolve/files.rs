//! A program as a set of files: finding each module, and resolving it once.

use super::lookup::Missing;
use super::module::ModuleKind;
use super::outline::Outline;
use super::scope::{Meaning, ModuleId, Space, Table, View};
use super::search_path::BadProject;
use super::{Context, Resolver, Text, Work};
use crate::syntax::{self, ast};
use crate::tree::*;
use crate::{Diagnostic, FileId};
use motif_ir::Place;
use rustc_hash::FxHashMap;
use std::cell::Cell;
use std::path::{Path, PathBuf};
use std::rc::Rc;

#[derive(Default)]
pub struct Files<'a> {
    known: FxHashMap<PathBuf, File<'a>>,
    /// For each file that has been resolved, what it came to, until a file that runs has needed it.
    waiting: Vec<Option<Pending<'a>>>,
    /// The files being resolved, outermost first.
    under_way: Vec<PathBuf>,
}

#[derive(Clone)]
enum File<'a> {
    Absent,
    Parsed(Rc<Parsed<'a>>),
    /// With its index among those that are waiting.
    Resolved(Rc<Parsed<'a>>, ModuleId, usize),
}

struct Parsed<'a> {
    tree: ast::File<'a>,
    errors: Vec<Diagnostic>,
    outline: Outline<'a>,
    extent: Place,
    /// Whether it had errors when it was last resolved for the sake of a type.
    lends_no_types: Cell<bool>,
    /// Whether some file has needed it to run.
    is_needed: Cell<bool>,
}

struct Pending<'a> {
    unit: Unit<'a>,
    diagnostics: Vec<Diagnostic>,
    uses: Vec<usize>,
}

/// A main file or a phrase, after the files that it is the first to need.
pub struct Resolved<'a> {
    /// In the order in which they run. The last is its own.
    pub units: Vec<Unit<'a>>,
    pub diagnostics: Vec<Diagnostic>,
    exports: Table,
}

impl Files<'_> {
    const MAX_DEPTH: usize = 1000;

    /// The modules of the files that have been resolved.
    pub fn resolved(&self) -> impl Iterator<Item = ModuleId> {
        self.known
            .values()
            .filter_map(|it| if let File::Resolved(_, id, _) = it { Some(*id) } else { None })
    }
}

impl<'a> Resolver<'a> {
    /// Resolves a file in the scope of the earlier ones. The modules that it names are beside `path`.
    pub fn main(&mut self, file: FileId, path: &Path, role: Role) -> Resolved<'a> {
        let parsed = self.parse(file, "");
        self.expanded = 0;
        self.search_path.forget();
        let own = strategy_of(&parsed.tree).ok().flatten();
        if role == Role::Prompt {
            self.strategy = own.or(self.strategy);
        }
        self.strategy.get_or_insert(own.unwrap_or_default());
        let (exports, main) = self.resolve_file(&parsed, path, role, self.session, "");
        let mut resolved = Resolved { units: Vec::new(), diagnostics: Vec::new(), exports };
        self.take_in_order(main, &mut resolved);
        resolved
    }

    /// The values that a file defines, and does not hide again.
    pub fn values_of(&mut self, resolved: &Resolved) -> Vec<ValueId> {
        let entries =
            self.scopes.members(resolved.exports).into_iter().filter(|it| it.space == Space::Value);
        entries
            .filter_map(|it| if let Meaning::Value(id) = self.read(it) { Some(id) } else { None })
            .collect()
    }

    fn take_in_order(&mut self, file: Pending<'a>, resolved: &mut Resolved<'a>) {
        for index in file.uses {
            if let Some(earlier) = self.files.waiting[index].take() {
                self.take_in_order(earlier, resolved);
            }
        }
        resolved.units.push(file.unit);
        resolved.diagnostics.extend(file.diagnostics);
    }

    /// The definitions of the library that have been read since the last call, and any fault in them.
    pub fn take_library(&mut self) -> (Vec<Unit<'a>>, Vec<Diagnostic>) {
        (std::mem::take(&mut self.library.units), std::mem::take(&mut self.library.diagnostics))
    }

    /// A point of the session to come back to with [`Resolver::forget_since`].
    pub fn mark(&self) -> View {
        self.scopes.view(self.session)
    }

    pub fn forget_since(&mut self, mark: View) {
        self.scopes.restore(mark);
    }

    /// Makes the next use of any file read it again.
    pub fn forget_files(&mut self) {
        self.files.known.clear();
        self.search_path.forget();
    }

    /// The names defined at the prompt or before any file, with those inside its modules.
    pub fn session_names(&self) -> Vec<String> {
        let mut names = Vec::new();
        for entry in
            [self.predefined, self.session].into_iter().flat_map(|it| self.scopes.members(it))
        {
            names.push(entry.name.to_owned());
            if let Meaning::Module(module) = entry.meaning {
                let members =
                    self.members_of(module).into_iter().flat_map(|it| self.scopes.members(it));
                names.extend(members.map(|inner| format!("{}.{}", entry.name, inner.name)));
            }
        }
        names
    }

    fn parse(&mut self, file: FileId, module: &str) -> Parsed<'a> {
        let text = &*self.arena.alloc_str(&self.sources.text(file));
        let base = self.sources.base(file);
        let (tree, mut errors) = syntax::parse(text, base, self.arena);
        errors.extend(strategy_of(&tree).err());
        let outline =
            if module.is_empty() { Outline::default() } else { Outline::of(&tree, text, module) };
        Parsed {
            tree,
            errors,
            outline,
            extent: Place::new(base, base + text.len() as u32),
            lends_no_types: false.into(),
            is_needed: false.into(),
        }
    }

    fn resolve_file(
        &mut self,
        parsed: &Parsed<'a>,
        path: &Path,
        role: Role,
        scope: Table,
        prefix: &'a str,
    ) -> (Table, Pending<'a>) {
        let strategy =
            strategy_of(&parsed.tree).ok().flatten().or(self.strategy).unwrap_or_default();
        let origin = Origin { role, strategy, is_untyped: parsed.tree.is_untyped };
        if origin.is_untyped {
            self.definitions.untyped_files.push(parsed.extent);
        }
        let prelude = self.prelude();
        self.scopes.set_outer(scope, prelude.into());
        let file = Text { origin, path: self.search_path.index_of(path), docs: parsed.tree.docs };
        let work = Work { diagnostics: parsed.errors.clone(), ..Work::default() };
        let outer = std::mem::replace(&mut self.work, work);
        self.files.under_way.push(path.to_owned());
        let exports = self.within(Context::of_file(file, scope, prefix), |this| {
            this.file_items(parsed.tree.items)
        });
        self.files.under_way.pop();
        let Work { items, diagnostics, uses, .. } = std::mem::replace(&mut self.work, outer);
        (exports, Pending { unit: Unit { items: self.slice(&items), origin }, diagnostics, uses })
    }

    /// The module `name`: the file that it means here, else the library's. Unless it `runs`, the file
    /// only lends its types, and its errors are no concern of this one.
    ///
    /// Where both exist, the file hides only the names that it defines, and is not run for the
    /// others. So an unrelated program called `list.motif` does not break its neighbours. A file
    /// with the name of a recent module hides all of it, as it did before that module came.
    pub(super) fn outer_module(
        &mut self,
        name: &'a str,
        member: Option<(Space, &'a str)>,
        place: Place,
        runs: bool,
    ) -> Result<Option<ModuleId>, Missing> {
        let in_library = self.library.names().any(|known| known == name);
        let path = match self.file_of(name) {
            Ok(Some(path)) => path,
            Err(BadProject) if !in_library => return Err(None),
            _ => return Ok(self.library_module(name)),
        };
        if self.files.under_way.contains(&path) {
            return if in_library {
                Ok(self.library_module(name))
            } else {
                Err(runs.then(|| self.cycle(&path, place)))
            };
        }
        let is_recent = self.library.is_recent(name);
        let is_meant = |file: &Parsed| {
            !in_library || file.is_needed.get() || file.outline.hides(member, is_recent)
        };
        let (parsed, module, index) = match self.look_at(&path, name, place, in_library)? {
            File::Resolved(parsed, module, index) if is_meant(&parsed) => (parsed, module, index),
            File::Parsed(parsed) if is_meant(&parsed) => {
                let (module, index) = self.resolve_module(&parsed, &path, name, place, runs)?;
                self.files.known.insert(path, File::Resolved(parsed.clone(), module, index));
                (parsed, module, index)
            }
            _ => return Ok(self.library_module(name)),
        };
        parsed.is_needed.set(parsed.is_needed.get() || runs);
        let is_lacking = member.is_some_and(|(space, name)| {
            self.members_of(module).is_some_and(|it| self.scopes.get(it, space, name).is_none())
        });
        if runs && self.files.waiting[index].is_some() && self.work.uses.last() != Some(&index) {
            self.work.uses.push(index);
        }
        Ok(if is_recent && is_lacking { self.library_module(name) } else { Some(module) })
    }

    fn resolve_module(
        &mut self,
        parsed: &Parsed<'a>,
        path: &Path,
        name: &'a str,
        place: Place,
        runs: bool,
    ) -> Result<(ModuleId, usize), Missing> {
        if self.files.under_way.len() > Files::MAX_DEPTH {
            let message = format!("files name each other more than {} deep", Files::MAX_DEPTH);
            return Err(Some(Diagnostic::error(place, message)));
        }
        if !runs && parsed.lends_no_types.get() {
            return Err(None);
        }
        let (scope, prefix) = (self.scopes.add(None), self.arena.alloc_str(&[name, "."].concat()));
        let first = self.files.waiting.len();
        let (own, pending) = self.resolve_file(parsed, path, Role::Module, scope, prefix);
        // An error may only come of the order in which a type asked for these files, so they are tried anew.
        let has_error = |file: &Pending| file.diagnostics.iter().any(Diagnostic::is_error);
        if !runs && self.files.waiting[first..].iter().flatten().chain([&pending]).any(has_error) {
            parsed.lends_no_types.set(true);
            self.files
                .known
                .retain(|_, file| !matches!(file, File::Resolved(.., index) if *index >= first));
            return Err(None);
        }
        let exports = self.scopes.add(None);
        let library = if self.library.is_recent(name) { None } else { self.library_module(name) };
        for table in library.and_then(|id| self.members_of(id)).into_iter().chain([own]) {
            for it in self.scopes.members(table) {
                self.scopes.define(exports, it);
            }
        }
        let identity = self.identities.at(Default::default(), parsed.extent);
        let module =
            self.modules.push(super::Module { identity, kind: ModuleKind::Structure(exports) });
        self.note_file(module, parsed.extent.start);
        self.files.waiting.push(Some(pending));
        Ok((module, self.files.waiting.len() - 1))
    }

    /// Whether the module `name` means a file here.
    pub(super) fn has_file(&mut self, name: &'a str) -> bool {
        matches!(self.file_of(name), Ok(Some(path)) if !self.files.under_way.contains(&path))
    }

    fn look_at(
        &mut self,
        path: &Path,
        module: &str,
        place: Place,
        in_library: bool,
    ) -> Result<File<'a>, Missing> {
        if let Some(file) = self.files.known.get(path) {
            return Ok(file.clone());
        }
        let unreadable = |cause: String| {
            Diagnostic::error(place, format!("cannot read {}: {cause}", path.display()))
        };
        let parsed = self.search_path.loader.read(path).map_err(unreadable).and_then(|bytes| {
            let Some(bytes) = bytes else { return Ok(None) };
            let file = self.sources.add_bytes(path, &bytes)?;
            let parsed = self.parse(file, module);
            match parsed.errors.first() {
                Some(error) if in_library => Err(error.clone()),
                _ => Ok(Some(parsed)),
            }
        });
        let file = match parsed {
            Ok(parsed) => parsed.map_or(File::Absent, |it| File::Parsed(Rc::new(it))),
            Err(error) if in_library => {
                let message =
                    format!("{} has an error, so {module} is the library's module", path.display());
                self.work.diagnostics.push(Diagnostic::warning(error.place(), message));
                File::Absent
            }
            Err(error) => return Err(Some(error)),
        };
        self.files.known.insert(path.to_owned(), file.clone());
        Ok(file)
    }

    fn cycle(&self, path: &Path, place: Place) -> Diagnostic {
        let under_way = self.files.under_way.iter().map(PathBuf::as_path);
        let cycle = under_way.skip_while(|earlier| *earlier != path).chain([path]);
        let names: Vec<String> = cycle.map(|path| path.display().to_string()).collect();
        Diagnostic::error(place, format!("these files form a cycle: {}", names.join(" -> ")))
            .note("move what they share into a file of its own")
    }
}

fn strategy_of(file: &ast::File) -> Result<Option<Strategy>, Diagnostic> {
    let Some(word) = file.strategy else { return Ok(None) };
    match word.it {
        "value" => Ok(Some(Strategy::Value)),
        "matching" => Ok(Some(Strategy::Matching)),
        other => Err(Diagnostic::error(word.place, format!("there is no strategy `{other}`"))
            .note("write `value` or `matching`")),
    }
}
