//! A program as a set of files: finding each module, and desugaring it once.

use crate::desugar::{self, Desugarer, Role};
use crate::diagnostic::{Diagnostic, Result};
use crate::outline::Outline;
use crate::scope::{Meaning, Scope, Space};
use crate::syntax::{self, ast};
use crate::{FileId, Sources};
use bumpalo::Bump;
use motif_ir::ppc::Item;
use motif_ir::{Matcher, Name, Place, Symbols};
use rustc_hash::FxHashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Strategy {
    #[default]
    Value,
    Matching,
}

/// Where modules come from.
pub trait Loader {
    /// The contents of a file, or `None` if there is no such file.
    fn read(&self, path: &Path) -> std::io::Result<Option<Vec<u8>>>;

    /// The library: each module's name and source.
    fn library(&self) -> &'static [(&'static str, &'static str)];

    /// The same for the modules that only the library and the compiler can name.
    fn internals(&self) -> &'static [(&'static str, &'static str)];

    /// Whether this module, or this `Module.name`, came to the library after its first release.
    /// Such a name gives way to a user's own, so that older programs keep their meaning.
    fn is_recent(&self, path: &str) -> bool;
}

/// A line of a file, or of the main file.
#[derive(Clone, Debug)]
pub struct Line {
    pub file: Option<PathBuf>,
    pub line: usize,
}

pub struct Frontend {
    pub sources: Sources,
    pub symbols: Symbols,
    pub warnings: Vec<Diagnostic>,
    /// The program's strategy, once the command line or the main file has chosen it.
    pub strategy: Option<Strategy>,
    /// The line whose cases are to report their failures, and how many have been found there.
    pub explained: Option<Line>,
    pub explained_cases: usize,
    loader: Box<dyn Loader>,
    pub(crate) builtins: Rc<Scope>,
    /// The recent values of the library's older modules, each with its qualified name.
    pub(crate) recent: FxHashMap<Name, String>,
    /// The items of the modules loaded so far, in order.
    items: Vec<Item>,
    /// The library's modules. One that follows the program is here once for each strategy.
    library: FxHashMap<(&'static str, Option<Strategy>), Rc<Scope>>,
    files: FxHashMap<PathBuf, File>,
    /// The files being desugared, outermost first.
    under_way: Vec<PathBuf>,
    /// The names defined at the prompt.
    session: Scope,
}

struct Desugared {
    items: Vec<Item>,
    exports: Scope,
    names_strategy: bool,
}

#[derive(Clone)]
enum File {
    Absent,
    Seen(FileId, Rc<Outline>),
    Loaded(Rc<Scope>),
}

impl Frontend {
    const MAX_FILE_DEPTH: usize = 1000;

    pub fn new(loader: Box<dyn Loader>, strategy: Option<Strategy>) -> Frontend {
        let mut symbols = Symbols::default();
        Frontend {
            builtins: Rc::new(desugar::predefined(&mut symbols)),
            sources: Sources::default(),
            symbols,
            warnings: Vec::new(),
            strategy,
            explained: None,
            explained_cases: 0,
            loader,
            recent: FxHashMap::default(),
            items: Vec::new(),
            library: FxHashMap::default(),
            files: FxHashMap::default(),
            under_way: Vec::new(),
            session: Scope::default(),
        }
    }

    /// The items of a main file, after those of the modules that it names. They are beside `path`.
    pub fn program(&mut self, file: FileId, path: &Path) -> Result<Vec<Item>> {
        let main = self.desugar(file, path, Role::Main, &mut Scope::default())?;
        Ok(self.take_module_items().into_iter().chain(main.items).collect())
    }

    /// The items of a phrase alone, in the scope of the earlier phrases. With `echo`, they print
    /// what they define. A refused phrase defines nothing.
    pub fn phrase(&mut self, file: FileId, path: &Path, echo: bool) -> Result<Vec<Item>> {
        let mut scope = std::mem::take(&mut self.session);
        let mark = scope.mark();
        let outcome =
            self.desugar(file, path, if echo { Role::Prompt } else { Role::Main }, &mut scope);
        self.session = scope;
        outcome.inspect_err(|_| self.session.restore(mark)).map(|phrase| phrase.items)
    }

    /// The items of the modules that have been loaded since the last call, in the order to run them.
    pub fn take_module_items(&mut self) -> Vec<Item> {
        std::mem::take(&mut self.items)
    }

    /// A point of the session to come back to with [`Frontend::forget_since`].
    pub fn mark(&self) -> usize {
        self.session.mark()
    }

    /// Takes back the names of a phrase that did not run to its end.
    pub fn forget_since(&mut self, mark: usize) {
        self.session.restore(mark);
    }

    /// Makes the next use of any file read it again.
    pub fn forget_files(&mut self) {
        self.files.clear();
    }

    /// The names defined at the prompt, with those inside its modules.
    pub fn session_names(&self) -> Vec<String> {
        let mut names = Vec::new();
        for (name, meaning) in self.builtins.since(0).iter().chain(self.session.since(0)) {
            names.push(name.to_string());
            if let Meaning::Module(module) = meaning {
                names.extend(module.since(0).iter().map(|(inner, _)| format!("{name}.{inner}")));
            }
        }
        names
    }

    fn desugar(
        &mut self,
        file: FileId,
        path: &Path,
        role: Role,
        scope: &mut Scope,
    ) -> Result<Desugared> {
        let (text, arena) = (self.sources.text(file), Bump::new());
        let tree = syntax::parse(&text, self.sources.base(file), &arena)?;
        let own = tree.strategy.map(strategy_named).transpose()?;
        let strategy = match role {
            Role::Main | Role::Prompt => {
                own.unwrap_or(*self.strategy.get_or_insert(own.unwrap_or_default()))
            }
            Role::Module | Role::Library(_) => own.or(self.strategy).unwrap_or_default(),
        };
        let prelude = match role {
            Role::Library("Stdlib") => None,
            _ => self.library_module("Stdlib")?,
        };
        self.under_way.push(path.to_owned());
        let outcome =
            Desugarer::new(self, file, path, role, strategy, scope, prelude).file(tree.items);
        self.under_way.pop();
        outcome.map(|(items, exports)| Desugared { items, exports, names_strategy: own.is_some() })
    }

    pub(crate) fn library_names(&self) -> impl Iterator<Item = &'static str> + use<> {
        self.loader.library().iter().map(|(name, _)| *name)
    }

    pub(crate) fn library_module(&mut self, wanted: &str) -> Result<Option<Rc<Scope>>> {
        self.module_among(self.loader.library(), wanted)
    }

    pub(crate) fn internal_module(&mut self, wanted: &str) -> Result<Option<Rc<Scope>>> {
        self.module_among(self.loader.internals(), wanted)
    }

    pub(crate) fn internal_value(&mut self, module: &str, name: &str) -> Result<Name> {
        let module = self.internal_module(module)?.expect("the library has its internal modules");
        match module.all(Space::Value, name) {
            [.., Meaning::Variable(name)] => Ok(*name),
            _ => unreachable!("the module defines `{name}`"),
        }
    }

    /// Adds the JIT's general matcher to the program.
    pub fn load_matcher(&mut self) -> Result<()> {
        if self.symbols.matcher.is_none() {
            let mut entry = |name: &str| self.internal_value("Matcher", name);
            let matcher = Matcher {
                start: entry("start")?,
                solve: entry("solve")?,
                stream: entry("stream")?,
                bound: entry("bound")?,
                read: entry("read")?,
                reverse: entry("reverse")?,
                ways: entry("ways")?,
            };
            self.symbols.matcher = Some(matcher);
        }
        Ok(())
    }

    fn module_among(
        &mut self,
        modules: &[(&'static str, &'static str)],
        wanted: &str,
    ) -> Result<Option<Rc<Scope>>> {
        let Some(&(name, text)) = modules.iter().find(|(name, _)| *name == wanted) else {
            return Ok(None);
        };
        if let Some(module) =
            [None, self.strategy].iter().find_map(|strategy| self.library.get(&(name, *strategy)))
        {
            return Ok(Some(module.clone()));
        }
        let file = self.sources.add(&format!("<library>/{}.motif", name.to_lowercase()), text);
        let desugared =
            self.desugar(file, Path::new(""), Role::Library(name), &mut Scope::default())?;
        let module = Rc::new(desugared.exports);
        for (member, meaning) in module.since(0) {
            if let Meaning::Variable(variable) = meaning
                && let path = format!("{name}.{member}")
                && self.loader.is_recent(&path)
            {
                self.recent.insert(*variable, path);
            }
        }
        self.items.extend(desugared.items);
        self.library
            .insert((name, self.strategy.filter(|_| !desugared.names_strategy)), module.clone());
        Ok(Some(module))
    }

    /// The module `name` for the file at `from`: the file beside it, else the library's.
    ///
    /// Where both exist, the file hides only the names that it defines, and is not run for the
    /// others. So an unrelated program called `list.motif` does not break its neighbours. A file
    /// with the name of a recent module hides all of it, as it did before that module came.
    pub(crate) fn outer_module(
        &mut self,
        name: &str,
        member: Option<(Space, &str)>,
        from: &Path,
        place: Place,
    ) -> Result<Option<Rc<Scope>>> {
        let path = from.with_file_name(format!("{}{}.motif", name[..1].to_lowercase(), &name[1..]));
        let in_library = self.library_names().any(|known| known == name);
        if self.under_way.contains(&path) {
            return if in_library {
                self.library_module(name)
            } else {
                Err(self.cycle(&path, place))
            };
        }
        let file = match self.look_at(&path, name, place) {
            Err(error) if in_library => {
                let message =
                    format!("{} has an error, so {name} is the library's module", path.display());
                self.warnings.push(Diagnostic::warning(error.place(), message));
                self.files.insert(path.clone(), File::Absent);
                File::Absent
            }
            file => file?,
        };
        let is_recent = self.loader.is_recent(name);
        let hides = |outline: &Outline| {
            let defines =
                |(space, name): (Space, &str)| outline.defined.contains(&(space, name.to_owned()));
            match is_recent {
                true => {
                    !outline.names_itself && (outline.defines_more || member.is_none_or(defines))
                }
                false => member.is_none_or(defines),
            }
        };
        match file {
            File::Loaded(module) => {
                let lacks = |(space, name): (Space, &str)| module.all(space, name).is_empty();
                if is_recent && member.is_some_and(lacks) {
                    self.library_module(name)
                } else {
                    Ok(Some(module))
                }
            }
            File::Seen(..) if self.under_way.len() > Self::MAX_FILE_DEPTH => {
                Err(Diagnostic::error(
                    place,
                    format!("files name each other more than {} deep", Self::MAX_FILE_DEPTH),
                ))
            }
            File::Seen(file, outline) if !in_library || hides(&outline) => {
                let mut module = Scope::default();
                if !is_recent {
                    self.library_module(name)?.inspect(|library| module.open(library));
                }
                let desugared = self.desugar(file, &path, Role::Module, &mut Scope::default())?;
                module.open(&desugared.exports);
                self.items.extend(desugared.items);
                let module = Rc::new(module);
                self.files.insert(path, File::Loaded(module.clone()));
                Ok(Some(module))
            }
            File::Absent | File::Seen(..) => self.library_module(name),
        }
    }

    fn look_at(&mut self, path: &Path, module: &str, place: Place) -> Result<File> {
        if let Some(file) = self.files.get(path) {
            return Ok(file.clone());
        }
        let unreadable = |error| {
            Diagnostic::error(
                place,
                format!("cannot read {}: {}", path.display(), motif_ir::host::describe(&error)),
            )
        };
        let file = match self.loader.read(path).map_err(unreadable)? {
            None => File::Absent,
            Some(bytes) => {
                let file = self.sources.add_bytes(&path.to_string_lossy(), &bytes)?;
                let (text, arena) = (self.sources.text(file), Bump::new());
                let tree = syntax::parse(&text, self.sources.base(file), &arena)?;
                File::Seen(file, Rc::new(Outline::of(&tree, &text, module)))
            }
        };
        self.files.insert(path.to_owned(), file.clone());
        Ok(file)
    }

    fn cycle(&self, path: &Path, place: Place) -> Diagnostic {
        let cycle = self
            .under_way
            .iter()
            .map(PathBuf::as_path)
            .skip_while(|earlier| *earlier != path)
            .chain([path]);
        let names: Vec<String> = cycle.map(|path| path.display().to_string()).collect();
        Diagnostic::error(place, format!("these files form a cycle: {}", names.join(" -> ")))
            .note("move what they share into a file of its own")
    }
}

fn strategy_named(word: ast::Word) -> Result<Strategy> {
    match word.it {
        "value" => Ok(Strategy::Value),
        "matching" => Ok(Strategy::Matching),
        other => Err(Diagnostic::error(word.place, format!("there is no strategy `{other}`"))
            .note("write `value` or `matching`")),
    }
}
