//! Checking, running and loading a source text from Rust.

use crate::embed::{Access, Arguments, Function, HostFunction, Loading, Module};
use crate::error::Error;
use crate::settings::{Engine, Settings};
use motif_backend::on_large_stack;
use motif_pipeline::{Input, Reading, Strategy, Unit};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::collections::BTreeMap;
use std::time::Duration;

/// A module is one part of a larger program, so by default it gets far less than the command does.
const MODULE_HEAP: usize = 256 << 20;

/// A source text, and how to run it.
#[derive(Clone, Debug)]
pub struct Program {
    input: Input,
    pub(crate) settings: Settings,
    strategy: Option<Strategy>,
    stdin: Vec<u8>,
    functions: BTreeMap<String, HostFunction>,
    allowed: Vec<Access>,
    max_heap: usize,
    time_limit: Option<Duration>,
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

impl Program {
    /// `name` is a path: diagnostics show it, modules are looked for beside it, and if it ends in
    /// `.ppc` the source is a term of the calculus.
    pub fn new(name: impl AsRef<std::path::Path>, source: impl Into<Vec<u8>>) -> Program {
        let input = Input { path: name.as_ref().to_owned(), bytes: source.into() };
        Program {
            input,
            settings: Settings::default(),
            strategy: None,
            stdin: Vec::new(),
            functions: BTreeMap::new(),
            allowed: Vec::new(),
            max_heap: MODULE_HEAP,
            time_limit: None,
        }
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

    /// Gives a loaded module the function that it declares as `external … = "name"`.
    ///
    /// If it returns a `Result`, an `Err` raises `Failure` in Motif, unless the `external` is
    /// declared to give a `result`. For an error that is not `Serialize`, see [`Self::try_function`].
    pub fn function<Args: Arguments + DeserializeOwned, Output: Serialize>(
        mut self,
        name: &str,
        function: impl Function<Args, Output>,
    ) -> Program {
        self.functions
            .insert(name.to_owned(), HostFunction::new(move |arguments| function.apply(arguments)));
        self
    }

    /// As [`Self::function`], for one that returns a `Result` with any error that can be displayed.
    pub fn try_function<
        Args: Arguments + DeserializeOwned,
        Output: Serialize,
        E: std::fmt::Display,
    >(
        mut self,
        name: &str,
        function: impl Function<Args, Result<Output, E>>,
    ) -> Program {
        let with_text =
            move |arguments| function.apply(arguments).map_err(|error| error.to_string());
        self.functions.insert(name.to_owned(), HostFunction::new(with_text));
        self
    }

    /// Lets a loaded module reach something outside itself. By default it can reach none of them.
    pub fn allow(mut self, access: Access) -> Program {
        self.allowed.push(access);
        self
    }

    /// Limits the live data of a loaded module, and its stack, to this many bytes each. The default is 256 MiB.
    pub fn max_heap(mut self, bytes: usize) -> Program {
        self.max_heap = bytes;
        self
    }

    /// Limits the time of each call of a loaded module, and of its top level. Time spent compiling
    /// does not count. By default there is no limit.
    pub fn time_limit(mut self, limit: Duration) -> Program {
        self.time_limit = Some(limit);
        self
    }

    /// Runs the top level, and gives a module whose functions can be called.
    ///
    /// ```
    /// let source = r#"external rate : string -> float = "rate"
    ///                 let gross country net = net *. (1. +. rate country)"#;
    /// let mut rules = motif::Program::new("rules.motif", source)
    ///     .function("rate", |country: String| if country == "SE" { 0.25 } else { 0.2 })
    ///     .time_limit(std::time::Duration::from_secs(1))
    ///     .load()?;
    /// let gross: f64 = rules.call("gross", ("SE", 100.0))?;
    /// assert_eq!(gross, 125.0);
    /// # Ok::<(), motif::Error>(())
    /// ```
    pub fn load(&self) -> Result<Module, Error> {
        let loading = Loading {
            input: self.input.clone(),
            reading: self.reading(true),
            settings: Settings { max_heap: Some(self.max_heap), ..self.settings.clone() },
            stdin: self.stdin.clone(),
            allowed: self.allowed.clone(),
            time_limit: self.time_limit,
            functions: self.functions.iter().map(|(name, it)| (name.clone(), it.count)).collect(),
        };
        Module::load(loading, &self.functions)
    }

    /// Gives the program's warnings, each as the command would print it, or its errors. It accepts
    /// `external` once the program has been given a [function](Self::function).
    pub fn check(&self) -> Result<Vec<String>, Error> {
        self.with_unit(!self.functions.is_empty(), |unit| Ok(unit.warnings(false)))
    }

    /// Runs the program to its end, on a thread of its own. It is not sandboxed: it can read and
    /// write files, and it may never end. What is said above of a loaded module does not apply to it.
    pub fn run(&self) -> Result<Run, Error> {
        self.with_unit(false, |unit| {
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

    fn reading(&self, has_host: bool) -> Reading {
        Reading { strategy: self.strategy, has_host, ..Reading::default() }
    }

    fn with_unit<T: Send>(
        &self,
        has_host: bool,
        work: impl FnOnce(&Unit) -> Result<T, String> + Send,
    ) -> Result<T, Error> {
        let reading = self.reading(has_host);
        let outcome =
            on_large_stack(|| work(&crate::input::compile(&self.input, &reading, false)?));
        outcome.unwrap_or_else(|error| Err(error.to_string())).map_err(Error::refused)
    }
}
