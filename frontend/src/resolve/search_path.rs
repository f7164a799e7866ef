//! Which file a module's name means.
//!
//! It is the first of: `foo.motif` or `Foo.motif` beside the file that names it, or beside its target
//! if that is a link; the same in the folders of its project; `foo.ml` or `Foo.ml` beside it. The
//! library comes before the last, but for a module that is newer than the reading of `.ml` files.

use super::Resolver;
use crate::loader::{Flaw, Loader, file_stem};
use rustc_hash::FxHashMap;
use std::path::{Path, PathBuf};

pub struct SearchPath<'a> {
    pub loader: Box<dyn Loader>,
    /// The path of each file, and the target if it is a link.
    files: Vec<(PathBuf, Option<PathBuf>)>,
    found: FxHashMap<(usize, &'a str), Option<PathBuf>>,
    /// The latest mistake in a manifest, and its report.
    flaw: Option<(Flaw, crate::Diagnostic)>,
}

/// The manifest of the project has a mistake, which has been reported.
pub struct BadProject;

impl SearchPath<'_> {
    pub fn new(loader: Box<dyn Loader>) -> Self {
        let files = vec![Default::default()];
        SearchPath { loader, files, found: FxHashMap::default(), flaw: None }
    }

    /// The index by which the file at `path` asks for modules.
    pub fn index_of(&mut self, path: &Path) -> usize {
        if self.files.last().is_none_or(|(last, _)| last != path) {
            self.files.push((path.to_owned(), self.loader.link_target(path)));
        }
        self.files.len() - 1
    }

    pub fn forget(&mut self) {
        self.found.clear();
    }

    /// A file that names its own module means another of that name, if there is one.
    fn search(&self, module: &str, from: usize, takes_ml: bool) -> Result<Option<PathBuf>, Flaw> {
        let (own, target) = &self.files[from];
        let names = || [own].into_iter().chain(target);
        let beside = || names().map(|name| name.parent().unwrap_or(name).to_owned());
        let is_own_folder = |folder: &Path| {
            let is_module = |name: &Path| {
                name.file_stem().is_some_and(|it| it == module || *it == *file_stem(module))
                    && name.extension().is_some_and(|it| it == "motif" || it == "ml")
            };
            names().any(|name| name.parent() == Some(folder) && is_module(name))
        };
        let look_in = |folder: PathBuf, extension: &str| {
            let stems = [file_stem(module), module.to_owned()];
            let mut paths =
                stems.into_iter().map(|stem| folder.join(format!("{stem}.{extension}")));
            paths.find(|path| !is_own_folder(&folder) && self.loader.read(path) != Ok(None))
        };
        if let Some(found) = beside().find_map(|folder| look_in(folder, "motif")) {
            return Ok(Some(found));
        }
        for name in names() {
            let folders = self.loader.project_folders(name, module)?;
            if let Some(found) = folders.into_iter().find_map(|folder| look_in(folder, "motif")) {
                return Ok(Some(found));
            }
        }
        let found = beside().filter(|_| takes_ml).find_map(|folder| look_in(folder, "ml"));
        Ok(found.or_else(|| beside().any(|folder| is_own_folder(&folder)).then(|| own.clone())))
    }

    /// Where `module` was looked for in vain.
    pub fn absence(&self, module: &str, from: usize) -> String {
        let folders = self.loader.project_folders(&self.files[from].0, module).unwrap_or_default();
        let stem = file_stem(module);
        let in_project = folders.first().map(|sources| {
            format!(" or in {}, and motif.toml has no dependency `{stem}`", sources.display())
        });
        format!("there is no file {stem}.motif beside this one{}", in_project.unwrap_or_default())
    }
}

impl<'a> Resolver<'a> {
    /// The file that `module` means in the current one, if there is any.
    pub(super) fn file_of(&mut self, module: &'a str) -> Result<Option<PathBuf>, BadProject> {
        let (from, search) = (self.here.file.path, &mut self.search_path);
        if let Some(found) = search.found.get(&(from, module)) {
            return Ok(found.clone());
        }
        let takes_ml =
            self.library.is_latest(module) || self.library.names().all(|it| it != module);
        let flaw = match search.search(module, from, takes_ml) {
            Ok(found) => return Ok(search.found.entry((from, module)).or_insert(found).clone()),
            Err(flaw) => flaw,
        };
        search.flaw.take_if(|(known, _)| *known != flaw);
        let (_, error) =
            search.flaw.get_or_insert_with(|| (flaw.clone(), flaw.diagnostic(&mut self.sources)));
        if self.work.diagnostics.last().is_none_or(|last| last.place() != error.place()) {
            self.work.diagnostics.push(error.clone());
        }
        Err(BadProject)
    }
}
