//! Projects: a folder with a `motif.toml`, and the projects that it depends on.

mod git;
mod manifest;

pub use manifest::{FILE_NAME, NAME_RULE, is_project_name};

use crate::folders;
use manifest::{Dependency, Manifest, Source};
use motif_frontend::Flaw;
use motif_ir::host::describe;
use std::collections::HashMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use toml::Spanned;

pub struct Project {
    pub name: String,
    /// It is relative if the file that led to it was, and is then empty for the current folder.
    pub root: PathBuf,
    pub dependencies: Vec<(String, Rc<Project>)>,
}

impl Project {
    pub fn sources(&self) -> PathBuf {
        self.root.join("src")
    }

    pub fn main_file(&self) -> PathBuf {
        self.sources().join("main.motif")
    }

    /// Its own source files and tests.
    pub fn files(&self) -> Vec<PathBuf> {
        [self.sources(), self.root.join("tests")]
            .iter()
            .flat_map(|folder| folders::sources_in(folder, true))
            .collect()
    }

    /// The folders in which its files look for `module`, after their own.
    pub fn folders_for(&self, module: &str) -> Vec<PathBuf> {
        let wanted = motif_frontend::file_stem(module);
        let named = self.dependencies.iter().filter(|(name, _)| *name == wanted);
        [self.sources()].into_iter().chain(named.map(|(_, it)| it.sources())).collect()
    }
}

/// The projects that one compilation has met.
#[derive(Default)]
pub struct Projects {
    /// Whether a git dependency that is not in the cache is fetched. Otherwise it is an error.
    may_fetch: bool,
    /// By their canonical folders, so that two ways to one project give the same modules.
    loaded: HashMap<PathBuf, Rc<Project>>,
    /// The folder of each dependency by its name, and the project that first asked for it.
    named: HashMap<String, (PathBuf, String)>,
    /// The projects being loaded, outermost first.
    under_way: Vec<(PathBuf, String)>,
    /// The project of the files of each folder.
    owners: HashMap<PathBuf, Result<Option<Rc<Project>>, Flaw>>,
}

impl Projects {
    const MAX_DEPTH: usize = 200;

    pub fn fetching() -> Projects {
        Projects { may_fetch: true, ..Projects::default() }
    }

    /// The project that the file at `path` is in, with all of its dependencies.
    pub fn of_file(&mut self, path: &Path) -> Result<Option<Rc<Project>>, Flaw> {
        let folder = path.parent().unwrap_or(path);
        if let Some(known) = self.owners.get(folder) {
            return known.clone();
        }
        let found = self.above(folder);
        self.under_way.clear();
        self.owners.insert(folder.to_owned(), found.clone());
        found
    }

    fn above(&mut self, folder: &Path) -> Result<Option<Rc<Project>>, Flaw> {
        let Some(whole) = folders::absolute(folder) else { return Ok(None) };
        for root in whole.ancestors() {
            let has_manifest = root.join(FILE_NAME).is_file();
            // A dependency need not have a manifest.
            if (has_manifest || !self.loaded.is_empty())
                && let Ok(real) = root.canonicalize()
                && (has_manifest || self.loaded.contains_key(&real))
            {
                let shown =
                    if folder.is_relative() { folders::relative(root) } else { root.into() };
                return self.load(real, shown, "", None).map(Some);
            }
        }
        Ok(None)
    }

    /// `checkout` is the git checkout that the project is in, if any.
    fn load(
        &mut self,
        real: PathBuf,
        root: PathBuf,
        default_name: &str,
        checkout: Option<&Path>,
    ) -> Result<Rc<Project>, Flaw> {
        if let Some(loaded) = self.loaded.get(&real) {
            return Ok(loaded.clone());
        }
        let path = root.join(FILE_NAME);
        let bytes = folders::read_file(&path).map_err(|cause| {
            Flaw::new(&path, "", 0..0, format!("cannot read this file: {cause}"))
        })?;
        let mut project = Project { name: default_name.to_owned(), root, dependencies: Vec::new() };
        if let Some(manifest) = bytes.map(|bytes| Manifest::parse(&path, &bytes)).transpose()? {
            project.name = manifest.name.clone();
            self.under_way.push((real.clone(), manifest.name.clone()));
            for dependency in &manifest.dependencies {
                let loaded = self.dependency(&manifest, &project.root, dependency, checkout)?;
                project.dependencies.push((dependency.name.get_ref().clone(), loaded));
            }
            self.under_way.pop();
        }
        Ok(self.loaded.entry(real).or_insert(Rc::new(project)).clone())
    }

    fn dependency(
        &mut self,
        manifest: &Manifest,
        root: &Path,
        dependency: &Dependency,
        checkout: Option<&Path>,
    ) -> Result<Rc<Project>, Flaw> {
        let (name, at_name) = (dependency.name.get_ref(), dependency.name.span());
        let (folder, span) = match &dependency.source {
            Source::Path(path) => (root.join(path.get_ref()), path.span()),
            Source::Git { address, rev } => {
                (self.checkout(manifest, root, name, address, rev)?, address.span())
            }
        };
        let real = Path::new(".").join(&folder).canonicalize().map_err(|error| {
            let flaw = manifest.flaw(span.clone(), format!("the dependency `{name}` is missing"));
            flaw.note(format!("cannot open {}: {}", folder.display(), describe(&error)))
        })?;
        let is_git = matches!(dependency.source, Source::Git { .. });
        if !is_git && checkout.is_some_and(|it| !real.starts_with(it)) {
            return Err(manifest.flaw(span, "this path leads out of a git dependency"));
        }
        if let Some(start) = self.under_way.iter().position(|(other, _)| *other == real) {
            let cycle = self.under_way[start..].iter().chain([&self.under_way[start]]);
            let names: Vec<&str> = cycle.map(|(_, name)| name.as_str()).collect();
            let message = format!("these projects form a cycle: {}", names.join(" -> "));
            return Err(manifest.flaw(at_name, message));
        }
        if self.under_way.len() > Projects::MAX_DEPTH {
            let message = format!("dependencies are more than {} deep", Projects::MAX_DEPTH);
            return Err(manifest.flaw(at_name, message));
        }
        let (other, asker) =
            self.named.entry(name.clone()).or_insert((real.clone(), manifest.name.clone()));
        if *other != real {
            let flaw = manifest.flaw(at_name, format!("two dependencies are named `{name}`"));
            return Err(flaw.note(format!("that of `{asker}` is {}", other.display())));
        }
        let has_module = |stem: &str| real.join(format!("src/{stem}.motif")).is_file();
        if !has_module(name) && !has_module(&(name[..1].to_uppercase() + &name[1..])) {
            let message = format!("the dependency `{name}` has no file src/{name}.motif");
            return Err(manifest
                .flaw(span, message)
                .note("a dependency is named after its module"));
        }
        let whole = folders::absolute(&folder).unwrap_or(real.clone());
        let shown = if folder.is_relative() { folders::relative(&whole) } else { whole };
        self.load(real.clone(), shown, name, if is_git { Some(&real) } else { checkout })
    }

    fn checkout(
        &self,
        manifest: &Manifest,
        root: &Path,
        name: &str,
        address: &Spanned<String>,
        rev: &Spanned<String>,
    ) -> Result<PathBuf, Flaw> {
        let (written, wanted) = (address.get_ref(), rev.get_ref());
        let explained = |failure: git::Failure| match failure {
            git::Failure::Address(cause) => {
                manifest.flaw(address.span(), format!("cannot fetch `{name}`")).note(cause)
            }
            git::Failure::Rev(advice) => {
                let message = format!("`{wanted}` is no commit or tag of {written}");
                manifest.flaw(rev.span(), message).note(advice)
            }
        };
        // As for git, an address with no colon is a folder. It is relative to the manifest.
        let is_folder = !written.contains(':') && !written.starts_with('-');
        let local = is_folder.then(|| folders::absolute(&root.join(written))).flatten();
        let whole: OsString = local.map_or(written.into(), PathBuf::into_os_string);
        let folder = git::checkout_folder(&whole, wanted).map_err(explained)?;
        if folder.is_dir() {
            return Ok(folder);
        }
        if !self.may_fetch {
            let flaw = manifest.flaw(address.span(), format!("`{name}` has not been fetched"));
            return Err(flaw.note("run `motif check` in the project"));
        }
        git::fetch(name, &whole, wanted, &folder).map_err(explained).map(|()| folder)
    }
}
