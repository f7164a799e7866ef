//! The stages, joined: source → PPC → PPC_EM → machine code, or PPC → the interpreter.

use motif_backend::{Jit, Options, default_max_heap};
use motif_frontend::{Diagnostic, FileId, Frontend, Loader, MAX_SOURCE_BYTES, parse_term};
use motif_ir::em;
use motif_ir::host::Host;
use motif_ir::interp::{self, Coverage};
use motif_ir::lower::Lowering;
use motif_ir::opt::Optimiser;
use motif_ir::ppc::{Item, keep_reachable};
use motif_ir::report::Ending;
use motif_ir::{Place, calculus};
use std::ffi::OsString;
use std::io::{self, BufRead, Read, Write};
use std::path::{Path, PathBuf};

/// What runs a program. Both give the same output.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Native code, for x86-64 Linux.
    #[default]
    Jit,
    /// The reference interpreter.
    Interpreter,
}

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

#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub engine: Engine,
    pub unoptimised: bool,
    pub stress: bool,
    /// Whether the JIT is to report on each dynamic case.
    pub stats: bool,
    pub max_heap: Option<usize>,
    /// For the fuzzer: how many steps the interpreter may take, while it counts what they cover.
    pub fuel: Option<u64>,
    /// The program's arguments, after its name.
    pub arguments: Vec<OsString>,
}

/// A main file.
#[derive(Clone, Debug)]
pub struct Input {
    pub path: PathBuf,
    pub bytes: Vec<u8>,
}

impl Input {
    /// Reads a file, or standard input for `-`.
    pub fn read(path: &Path) -> Result<Input, String> {
        let (name, bytes) = match path == Path::new("-") {
            true => (Path::new("<stdin>"), read_source(io::stdin())),
            false => (path, std::fs::File::open(path).and_then(read_source)),
        };
        let unreadable = |error: io::Error| {
            complaint(format!(
                "cannot read {}: {}",
                name.display(),
                motif_ir::host::describe(&error)
            ))
        };
        Ok(Input { path: name.to_owned(), bytes: bytes.map_err(unreadable)? })
    }

    pub fn is_term(&self) -> bool {
        self.path.extension().is_some_and(|extension| extension == "ppc")
    }
}

/// Reads one byte more than a source may have, so that an endless one is refused too.
fn read_source(source: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    source.take(MAX_SOURCE_BYTES as u64 + 1).read_to_end(&mut bytes).map(|_| bytes)
}

/// An error that has no place in the source.
pub fn complaint(message: impl std::fmt::Display) -> String {
    format!("error: {message}\n")
}

struct Files;

impl Loader for Files {
    fn read(&self, path: &Path) -> io::Result<Option<Vec<u8>>> {
        if path.is_file() {
            std::fs::File::open(path).and_then(read_source).map(Some)
        } else {
            Ok(None)
        }
    }

    fn library(&self) -> &'static [(&'static str, &'static str)] {
        motif_stdlib::MODULES
    }

    fn internals(&self) -> &'static [(&'static str, &'static str)] {
        motif_stdlib::INTERNALS
    }

    fn is_recent(&self, path: &str) -> bool {
        motif_stdlib::RECENT.contains(&path)
    }
}

pub fn frontend(strategy: Option<Strategy>) -> Frontend {
    Frontend::new(Box::new(Files), strategy.map(Strategy::internal))
}

/// A whole program, as PPC.
pub struct Unit {
    pub front: Frontend,
    pub items: Vec<Item>,
    pub path: PathBuf,
}

/// What a program did, when its streams were captured.
pub struct Captured {
    pub ending: Ending,
    pub output: Vec<u8>,
    pub errors: Vec<u8>,
    pub coverage: Coverage,
}

/// A program's standard input, output and error.
pub type Streams<'a> = (&'a mut dyn BufRead, &'a mut dyn Write, &'a mut dyn Write);

impl Unit {
    /// The error is a diagnostic, ready to print.
    pub fn compile(
        input: &Input,
        strategy: Option<Strategy>,
        colour: bool,
    ) -> Result<Unit, String> {
        Unit::compile_with(frontend(strategy), input, colour)
    }

    pub fn compile_with(mut front: Frontend, input: &Input, colour: bool) -> Result<Unit, String> {
        let items =
            front.sources.add_bytes(&input.path.to_string_lossy(), &input.bytes).and_then(|file| {
                match input.is_term() {
                    true => closed_term(&mut front, file),
                    false => front.program(file, &input.path),
                }
            });
        let items = items.map(|items| keep_reachable(items, &front.symbols));
        let items = items.map_err(|error| error.render(&front.sources, colour))?;
        Ok(Unit { front, items, path: input.path.clone() })
    }

    pub fn warnings(&self, colour: bool) -> Vec<String> {
        let mut warnings: Vec<&Diagnostic> = self.front.warnings.iter().collect();
        warnings.sort_by_key(|warning| warning.place().start);
        let mut texts: Vec<String> =
            warnings.iter().map(|warning| warning.render(&self.front.sources, colour)).collect();
        texts.dedup();
        texts
    }

    fn run_native(&self, settings: &Settings, host: &mut Host) -> Result<Ending, String> {
        let mut jit = Jit::new(Options { stress: settings.stress, interruptible: false })?;
        let (mut program, symbols) = (em::Program::default(), &self.front.symbols);
        let mut lowering = Lowering::default();
        lowering.counts = settings.stats;
        let entries = lowering.lower(&self.items, symbols, &mut program);
        let mut optimiser = Optimiser::new(settings.unoptimised, false);
        optimiser.optimise(&mut program, symbols, &entries);
        let ending = jit.run(&mut program, symbols, &entries, &mut optimiser, host)?;
        if settings.stats {
            let text = crate::stats::report(&self.front.sources, &program, &optimiser, &jit);
            // As with any diagnostic, there is nowhere left to say that it could not be written.
            let _ = host.output.flush();
            let _ = host.errors.write_all(text.as_bytes());
        }
        Ok(ending)
    }

    pub fn run(
        &self,
        settings: &Settings,
        streams: Streams,
        coverage: &mut Coverage,
    ) -> Result<Ending, String> {
        let symbols = &self.front.symbols;
        with_host(&self.path, settings, streams, |host| match settings.engine {
            Engine::Interpreter => Ok(interp::run(&self.items, symbols, host, coverage)),
            Engine::Jit => self.run_native(settings, host),
        })
        .map_err(complaint)
    }

    pub fn capture(
        &self,
        settings: &Settings,
        input: &mut dyn BufRead,
    ) -> Result<Captured, String> {
        let (mut output, mut errors, mut coverage) = (
            Vec::new(),
            Vec::new(),
            Coverage { counts: settings.fuel.map(|_| Default::default()), fuel: settings.fuel },
        );
        let ending = self.run(settings, (input, &mut output, &mut errors), &mut coverage)?;
        Ok(Captured { ending, output, errors, coverage })
    }

    pub fn report(&self, ending: &Ending, colour: bool) -> String {
        report(&self.front, ending, colour)
    }
}

pub fn with_host<T>(
    path: &Path,
    settings: &Settings,
    (input, output, errors): Streams,
    work: impl FnOnce(&mut Host) -> T,
) -> T {
    let arguments =
        [path.as_os_str()].into_iter().chain(settings.arguments.iter().map(OsString::as_os_str));
    let arguments: Vec<Vec<u8>> =
        arguments.map(|argument| argument.as_encoded_bytes().to_vec()).collect();
    let max_heap = settings.max_heap.unwrap_or_else(default_max_heap);
    work(&mut Host {
        input,
        output,
        errors,
        arguments: &arguments,
        max_heap,
        started: std::time::Instant::now(),
    })
}

/// What to tell the user about how a run ended; nothing if it ended well.
pub fn report(front: &Frontend, ending: &Ending, colour: bool) -> String {
    let Ending::Raised(uncaught) = ending else { return String::new() };
    let error = Diagnostic::error(uncaught.place, format!("uncaught exception {}", uncaught.text));
    let remark = |error: Diagnostic, note: &motif_ir::report::Note| match note.place {
        Place::NONE => error.note(&note.text),
        place => error.label(place, &note.text),
    };
    let error = uncaught.notes.iter().fold(error, remark);
    callers(front, &uncaught.callers)
        .into_iter()
        .fold(error, Diagnostic::note)
        .render(&front.sources, colour)
}

/// A line for each waiting call. A long chain loses its middle.
fn callers(front: &Frontend, callers: &[(Place, usize)]) -> Vec<String> {
    const KEPT: usize = 20;
    let line = |&(place, count): &(Place, usize)| match count {
        1 => format!("called from {}", front.sources.describe(place)),
        1_000_001.. => format!("called from {} (over a million times)", front.sources.describe(place)),
        _ => format!("called from {} ({count} times)", front.sources.describe(place)),
    };
    let mut lines: Vec<String> = callers.iter().map(line).collect();
    if let Some(hidden @ 2..) = lines.len().checked_sub(2 * KEPT) {
        lines.splice(KEPT..KEPT + hidden, [format!("… and from {hidden} more places")]);
    }
    lines
}

pub fn status(ending: &Ending) -> i32 {
    match ending {
        Ending::Finished => 0,
        Ending::Exited(status) => *status,
        Ending::Raised(_) | Ending::Interrupted => 1,
    }
}

fn closed_term(front: &mut Frontend, file: FileId) -> Result<Vec<Item>, Diagnostic> {
    let parsed = parse_term(&front.sources, file)?;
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
    front.load_matcher()?;
    if parsed.term.free_matchables().len() as u32 + front.symbols.shape_count()
        > motif_ir::Symbols::MAX_SHAPES
    {
        return Err(Diagnostic::error(
            parsed.place,
            "this term has too many different constructors",
        ));
    }
    let mut items = front.take_module_items();
    items.extend(calculus::embed(&parsed.term, parsed.place, &mut front.symbols));
    Ok(items)
}
