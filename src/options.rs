//! The options that several subcommands share.

use crate::settings::{Engine, Settings};
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use motif_frontend::Typing;
use motif_pipeline::report::complaint;
use motif_pipeline::{Lints, Reading, Strategy};
use std::ffi::OsString;

/// A parser for one of these words. It spares the types behind them a dependency on `clap`.
pub fn one_of<T: Copy + Send + Sync + 'static>(
    choices: &'static [(&'static str, T)],
) -> impl TypedValueParser<Value = T> {
    let meaning = |word: String| {
        choices.iter().find(|(name, _)| *name == word).map_or(choices[0].1, |(_, value)| *value)
    };
    PossibleValuesParser::new(choices.iter().map(|(name, _)| name)).map(meaning)
}

#[derive(Args, Default)]
pub struct Language {
    /// The strategy of files that do not name one [default: the main file's, else value]
    #[arg(long, value_parser = one_of(&[("value", Strategy::Value), ("matching", Strategy::Matching)]))]
    pub strategy: Option<Strategy>,
    /// Give no warnings about types
    #[arg(long)]
    no_types: bool,
}

impl Language {
    pub fn reading(&self) -> Reading {
        let typing = Typing { is_silent: self.no_types, is_shown: false };
        // `perf record` sets it, and Cranelift then writes down the name of each function.
        let is_profiled = std::env::var_os("PERF_BUILDID_DIR").is_some();
        Reading {
            strategy: self.strategy,
            typing,
            fetches: true,
            is_profiled,
            ..Reading::default()
        }
    }
}

/// The same, for the subcommands that can be strict about a program.
#[derive(Args)]
pub struct Checked {
    #[command(flatten)]
    language: Language,
    /// Refuse a program that draws a warning, with status 2
    #[arg(long)]
    deny_warnings: bool,
    /// Refuse a program that draws a lint, with status 2
    #[arg(long)]
    deny_lints: bool,
}

impl Checked {
    pub fn reading(&self) -> Reading {
        let (denies_warnings, denies_lints) = (self.deny_warnings, self.deny_lints);
        Reading {
            denies_warnings,
            lints: Lints::Suspicious,
            denies_lints,
            ..self.language.reading()
        }
    }
}

#[derive(Args, Default)]
pub struct EngineChoice {
    /// Native code, or the reference interpreter [default: jit, where there is one]
    #[arg(long, value_parser = one_of(&[("jit", Engine::Jit), ("interp", Engine::Interpreter)]))]
    engine: Option<Engine>,
}

impl EngineChoice {
    /// Says so if there is no JIT. It is an error to have asked for it.
    pub fn resolve(&self) -> Result<Engine, String> {
        let (engine, remark) = choose(self.engine, motif_backend::HAS_JIT)?;
        crate::console::tell(&remark);
        Ok(engine)
    }
}

fn choose(asked: Option<Engine>, has_jit: bool) -> Result<(Engine, String), String> {
    let absence = motif_backend::unsupported_host;
    match (asked, has_jit) {
        (Some(Engine::Jit), false) => Err(complaint(absence())),
        (None, false) => {
            Ok((Engine::Interpreter, format!("note: using the interpreter, as {}\n", absence())))
        }
        _ => Ok((asked.unwrap_or(Engine::Jit), String::new())),
    }
}

#[derive(Args)]
pub struct Machine {
    /// Raise Out_of_memory past this much live data, as in 512M or 2G
    /// [default: a quarter of the memory, at most 4G]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    max_heap: Option<usize>,
    /// Collect at every allocation, check the heap, and specialise code at once
    #[arg(long)]
    stress: bool,
}

impl Machine {
    pub fn settings(
        &self,
        engine: Engine,
        unoptimised: bool,
        arguments: Vec<OsString>,
    ) -> Settings {
        let Machine { max_heap, stress } = *self;
        Settings { engine, unoptimised, stress, max_heap, arguments, ..Settings::default() }
    }
}

fn size(text: &str) -> Result<usize, String> {
    const LEAST: f64 = (1 << 20) as f64;
    const MOST: f64 = (1u64 << 46) as f64;
    let (digits, unit) =
        text.split_at(text.find(|char: char| char.is_alphabetic()).unwrap_or(text.len()));
    let power = match unit.to_ascii_uppercase().trim_end_matches('B').trim_end_matches('I') {
        "" => Some(0),
        letter => ["K", "M", "G", "T"]
            .iter()
            .position(|known| *known == letter)
            .map(|index| index as i32 + 1),
    };
    match digits
        .trim()
        .parse::<f64>()
        .ok()
        .zip(power)
        .map(|(number, power)| number * 1024f64.powi(power))
    {
        Some(bytes) if bytes >= LEAST => Ok(bytes.min(MOST) as usize),
        Some(_) => Err("the least is 1M; a number without K, M or G is in bytes".to_owned()),
        None => Err("expected a size such as 512M or 2G".to_owned()),
    }
}

#[test]
fn a_host_with_no_jit_gets_the_interpreter_unless_it_asks_for_the_jit() {
    let (engine, remark) = choose(None, false).unwrap();
    assert_eq!((engine, remark.lines().count()), (Engine::Interpreter, 1));
    assert_eq!(choose(Some(Engine::Interpreter), false), Ok((Engine::Interpreter, String::new())));
    assert!(choose(Some(Engine::Jit), false).unwrap_err().contains("there is no JIT"));
}
