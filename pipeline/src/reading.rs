//! How a source text is to be read.

use motif_frontend::{Arena, Diagnostic, Frontend, Library, Line, Lint, Loader, Typing};

/// When arguments are evaluated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strategy {
    /// Before the call, as in OCaml.
    Value,
    /// When a match or a primitive first needs them.
    Matching,
}

/// It is no method, since [`Strategy`] is a part of the public API.
pub fn internal_strategy(strategy: Strategy) -> motif_frontend::Strategy {
    match strategy {
        Strategy::Value => motif_frontend::Strategy::Value,
        Strategy::Matching => motif_frontend::Strategy::Matching,
    }
}

pub const LIBRARY: Library = Library {
    modules: motif_stdlib::MODULES,
    internals: motif_stdlib::INTERNALS,
    recent: motif_stdlib::RECENT,
    latest: motif_stdlib::LATEST,
    left_out: motif_stdlib::LEFT_OUT,
    replaced: motif_stdlib::REPLACED,
};

/// The names of the library's outermost modules.
pub fn library_modules() -> impl Iterator<Item = String> {
    LIBRARY.modules.iter().map(|(name, _)| (*name).to_owned()).filter(|name| !name.contains('.'))
}

/// What the front end is asked for.
#[derive(Clone, Debug, Default)]
pub struct Reading {
    pub strategy: Option<Strategy>,
    /// The line whose cases are to report their failures.
    pub explained: Option<Line>,
    pub typing: Typing,
    /// Whether a warning refuses the program.
    pub denies_warnings: bool,
    pub lints: Lints,
    /// Whether one of those lints refuses the program.
    pub denies_lints: bool,
    pub tests: Tests,
    /// Whether a git dependency that is not in the cache is fetched.
    pub fetches: bool,
    /// Whether each function is named by its file and line, for a profiler.
    pub is_profiled: bool,
    /// Whether a Rust program is to load it, and may give it functions.
    pub has_host: bool,
}

/// What is done with the tests of the main file.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Tests {
    #[default]
    Skipped,
    Kept,
    /// Only those are kept that have this in their names, and nothing that follows the last of them.
    Run(String),
}

/// Which lints are reported.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Lints {
    #[default]
    None,
    Suspicious,
    All,
}

impl Lints {
    pub fn keeps(self, diagnostic: &Diagnostic) -> bool {
        match diagnostic.lint() {
            None => true,
            Some(Lint::Suspicious) => self != Lints::None,
            Some(Lint::Unused) => self == Lints::All,
        }
    }
}

impl Reading {
    pub fn frontend<'a>(&self, arena: &'a Arena, loader: Box<dyn Loader>) -> Frontend<'a> {
        let mut front = Frontend::new(arena, loader, LIBRARY);
        if self.tests != Tests::Skipped {
            front.read_tests();
        }
        if self.has_host {
            front.expect_host();
        }
        front.is_profiled = self.is_profiled;
        *front.strategy() = self.strategy.map(internal_strategy);
        front.explained = self.explained.clone();
        front.typing = self.typing;
        front
    }
}
