//! Checking and running a source text from Rust.

use crate::settings::{Engine, Settings};
use motif_backend::on_large_stack;
use motif_pipeline::{Input, Reading, Strategy, Unit};

/// A source text, and how to run it.
#[derive(Clone, Debug)]
pub struct Program {
    input: Input,
    settings: Settings,
    strategy: Option<Strategy>,
    stdin: Vec<u8>,
}

/// What a program did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Run {
    /// The exit status: 0, 1 for an uncaught exception, or what it gave to `exit`.
    pub status: i32,
    /// What it wrote to standard output.
    pub output: Vec<u8>,
    /// What it wrote to standard error, then the report of an uncaught exception.
    pub errors: Vec<u8>,
}

/// A program was refused, or this machine cannot run it. It displays as the command would print it.
#[derive(Clone, Debug)]
pub struct Error(String);

impl std::fmt::Display for Error {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

impl Program {
    /// `name` is a path: diagnostics show it, modules are looked for beside it, and if it ends in
    /// `.ppc` the source is a term of the calculus.
    pub fn new(name: impl AsRef<std::path::Path>, source: impl Into<Vec<u8>>) -> Program {
        let input = Input { path: name.as_ref().to_owned(), bytes: source.into() };
        Program { input, settings: Settings::default(), strategy: None, stdin: Vec::new() }
    }

    /// Chooses the engine. The default is the JIT, where there is one.
    pub fn engine(mut self, engine: Engine) -> Program {
        self.settings.engine = engine;
        self
    }

    /// Chooses the strategy of the files that do not name one.
    pub fn strategy(mut self, strategy: Strategy) -> Program {
        self.strategy = Some(strategy);
        self
    }

    /// Gives the program its standard input. The default is none.
    pub fn stdin(mut self, bytes: impl Into<Vec<u8>>) -> Program {
        self.stdin = bytes.into();
        self
    }

    /// Gives the program's warnings, each as the command would print it, or its errors.
    pub fn check(&self) -> Result<Vec<String>, Error> {
        self.with_unit(|unit| Ok(unit.warnings(false)))
    }

    /// Runs the program to its end, on a thread of its own. It is not sandboxed: it can read and
    /// write files, and it may never end.
    pub fn run(&self) -> Result<Run, Error> {
        self.with_unit(|unit| {
            let mut run = crate::running::capture(
                unit,
                &self.settings,
                &mut &self.stdin[..],
                &mut |system, run| run(system),
            )?;
            run.errors.extend(unit.report(&run.ending, false).into_bytes());
            Ok(Run {
                status: motif_pipeline::report::status(&run.ending),
                output: run.output,
                errors: run.errors,
            })
        })
    }

    fn with_unit<T: Send>(
        &self,
        work: impl FnOnce(&Unit) -> Result<T, String> + Send,
    ) -> Result<T, Error> {
        let reading = Reading { strategy: self.strategy, ..Reading::default() };
        let outcome =
            on_large_stack(|| work(&crate::input::compile(&self.input, &reading, false)?));
        outcome.unwrap_or_else(|error| Err(error.to_string())).map_err(Error)
    }
}
