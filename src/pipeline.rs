//! The stages, joined: source → PPC → PPC_EM → machine code, or PPC → the interpreter.

use crate::execution::Execution;
use crate::input::{Files, Input};
use crate::report::{complaint, refusal, report, status};
use crate::settings::Settings;
use crate::system::{Process, Streams};
use motif_frontend::{
    Arena, Compiled, Diagnostic, Frontend, Library, Line, Lint, Loader, ParsedTerm, Sources,
    Typing, parse_term,
};
use motif_ir::host::{Fault, Host, Plain, System};
use motif_ir::interp::Coverage;
use motif_ir::ppc::{HostCall, Item, keep_reachable};
use motif_ir::report::Ending;
use motif_ir::{Symbols, calculus};
use std::io::{self, BufRead, Write};
use std::path::PathBuf;

/// When arguments are evaluated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strategy {
    /// Before the call, as in OCaml.
    Value,
    /// When a match or a primitive first needs them.
    Matching,
}

impl Strategy {
    pub(crate) fn internal(self) -> motif_frontend::Strategy {
        match self {
            Strategy::Value => motif_frontend::Strategy::Value,
            Strategy::Matching => motif_frontend::Strategy::Matching,
        }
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
    pub fn frontend<'a>(&self, arena: &'a Arena) -> Frontend<'a> {
        self.frontend_with(arena, self.disk())
    }

    fn disk(&self) -> Box<dyn Loader> {
        Box::new(if self.fetches { Files::fetching() } else { Files::default() })
    }

    fn frontend_with<'a>(&self, arena: &'a Arena, loader: Box<dyn Loader>) -> Frontend<'a> {
        let mut front = Frontend::new(arena, loader, LIBRARY);
        if self.tests != Tests::Skipped {
            front.read_tests();
        }
        // `perf record` sets it, and Cranelift then writes down the name of each function.
        front.is_profiled = std::env::var_os("PERF_BUILDID_DIR").is_some();
        *front.strategy() = self.strategy.map(Strategy::internal);
        front.explained = self.explained.clone();
        front.typing = self.typing;
        front
    }
}

/// A whole program, as PPC.
pub struct Unit {
    pub sources: Sources,
    pub symbols: Symbols,
    pub items: Vec<Item>,
    pub path: PathBuf,
    pub explained_cases: usize,
    pub interface: String,
    warnings: Vec<Diagnostic>,
}

/// What a program did, when its streams were captured.
pub struct Captured {
    pub ending: Ending,
    pub output: Vec<u8>,
    pub errors: Vec<u8>,
    pub coverage: Coverage,
}

/// Stands between a program and its system, and runs it by calling the function that it is given.
pub type Interposer<'i> = &'i mut dyn FnMut(
    &mut dyn System,
    &mut dyn FnMut(&mut dyn System) -> Result<Ending, String>,
) -> Result<Ending, String>;

impl Unit {
    /// The error has every diagnostic that refuses the program, ready to print.
    pub fn compile(input: &Input, reading: &Reading, colour: bool) -> Result<Unit, String> {
        Unit::compile_from(reading.disk(), input, reading, colour)
    }

    pub fn compile_from(
        loader: Box<dyn Loader>,
        input: &Input,
        reading: &Reading,
        colour: bool,
    ) -> Result<Unit, String> {
        let arena = Arena::default();
        let mut front = reading.frontend_with(&arena, loader);
        if input.is_term() {
            return closed_term(front, input, colour);
        }
        let compiled = front.compile(&input.path, &input.bytes, false);
        if compiled.is_refused() {
            return Err(refusal(&compiled, front.sources(), colour));
        }
        let Compiled { diagnostics: mut warnings, needed, mut own, explained_cases, interface } =
            compiled;
        warnings.retain(|it| reading.lints.keeps(it));
        if let Tests::Run(filter) = &reading.tests {
            own.retain(|item| item.test.as_ref().is_none_or(|test| test.name.contains(filter)));
            own.truncate(
                own.iter().rposition(|item| item.test.is_some()).map_or(0, |last| last + 1),
            );
        }
        let items = needed.into_iter().chain(own).chain(front.final_item()).collect();
        let (sources, symbols) = front.into_tables();
        let items = keep_reachable(items, &symbols);
        let path = input.path.clone();
        let unit = Unit { sources, symbols, items, path, explained_cases, interface, warnings };
        let has = |test: fn(&Diagnostic) -> bool| unit.warnings.iter().any(test);
        let denial = if reading.denies_warnings && has(Diagnostic::is_warning) {
            "--deny-warnings refuses a program with a warning"
        } else if reading.denies_lints && has(|it| it.lint().is_some()) {
            "--deny-lints refuses a program with a lint"
        } else {
            return Ok(unit);
        };
        Err(unit.warnings(colour).concat() + &complaint(denial))
    }

    pub fn warnings(&self, colour: bool) -> Vec<String> {
        self.warnings.iter().map(|warning| warning.render(&self.sources, colour)).collect()
    }

    pub fn run(&self, settings: &Settings, streams: Streams) -> Result<Ending, String> {
        self.run_through(settings, streams, &mut Coverage::default(), &mut |system, run| {
            run(system)
        })
    }

    fn run_through(
        &self,
        settings: &Settings,
        streams: Streams,
        coverage: &mut Coverage,
        interposer: Interposer,
    ) -> Result<Ending, String> {
        let (mut process, (input, output, errors)) = (settings.process(&self.path), streams);
        let max_heap = process.max_heap;
        let ending = interposer(&mut process.with((input, output, errors)), &mut |system| {
            let mut host = Host { system, max_heap };
            let groups = [&self.items[..]];
            let mut execution = Execution::new(&groups, &self.symbols, settings)?;
            let ending = execution.run(0, &mut host, coverage)?;
            if settings.stats {
                tell(host.system, &execution.stats(&self.sources));
            }
            if settings.owns_process {
                std::mem::forget(execution);
            }
            Ok(ending)
        });
        Ok(with_channels_flushed(ending.map_err(complaint)?, &mut process, (output, errors)))
    }

    pub fn capture(
        &self,
        settings: &Settings,
        input: &mut dyn BufRead,
        interposer: Interposer,
    ) -> Result<Captured, String> {
        let (mut output, mut errors) = (Vec::new(), Vec::new());
        let mut coverage = Coverage {
            counts: settings.fuel.map(|_| Default::default()),
            fuel: settings.fuel,
            interrupt: None,
        };
        let ending = self.run_through(
            settings,
            (input, &mut output, &mut errors),
            &mut coverage,
            interposer,
        )?;
        Ok(Captured { ending, output, errors, coverage })
    }

    pub fn report(&self, ending: &Ending, colour: bool) -> String {
        report(&self.sources, ending, colour)
    }
}

/// As with any diagnostic, there is nowhere left to say that it could not be written.
fn tell(system: &mut dyn System, text: &str) {
    let _ = system.call(HostCall::Write, &[Plain::Int(2), Plain::String(text.as_bytes())]);
}

/// Sends on what the program has left in its open files. A failure to is no success.
pub fn with_channels_flushed(
    ending: Ending,
    process: &mut Process,
    (output, errors): (&mut dyn Write, &mut dyn Write),
) -> Ending {
    let Err(Fault::Raise(_, cause)) = process.channels.flush_all() else { return ending };
    let text = complaint(format!("cannot write {}", cause.unwrap_or_default()));
    tell(&mut process.with((&mut io::empty(), output, errors)), &text);
    if status(&ending) == 0 { Ending::Exited(1) } else { ending }
}

fn closed_term(mut front: Frontend, input: &Input, colour: bool) -> Result<Unit, String> {
    let (file, mut items) = (front.add(&input.path, &input.bytes), front.matcher_items());
    let (sources, mut symbols) = front.into_tables();
    let own = file.and_then(|file| embedded(parse_term(&sources, file)?, &mut symbols));
    items.extend(own.map_err(|error| error.render(&sources, colour))?);
    let (items, path) = (keep_reachable(items, &symbols), input.path.clone());
    Ok(Unit {
        sources,
        symbols,
        items,
        path,
        explained_cases: 0,
        interface: String::new(),
        warnings: Vec::new(),
    })
}

fn embedded(parsed: ParsedTerm, symbols: &mut Symbols) -> Result<Vec<Item>, Diagnostic> {
    let free = parsed.term.free_variables().iter().map(|name| (parsed.variables[name], name));
    if let Some((place, name)) = free.min_by_key(|(place, _)| place.start) {
        return Err(Diagnostic::error(
            place,
            format!("the variable `{name}` is free, and only a closed term can be run"),
        )
        .note(format!(
            "a constructor is written `?{name}` or with a capital; `motif reduce` takes open terms"
        )));
    }
    if !parsed.term.is_well_formed() {
        return Err(Diagnostic::error(
            parsed.place,
            "this term is not well formed: the left of each `@` must be data",
        ));
    }
    if parsed.term.free_matchables().len() as u32 + symbols.shape_count() > Symbols::MAX_SHAPES {
        return Err(Diagnostic::error(
            parsed.place,
            "this term has too many different constructors",
        ));
    }
    Ok(calculus::embed(&parsed.term, parsed.place, symbols))
}
