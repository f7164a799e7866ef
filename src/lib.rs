//! Motif is a small ML in which patterns are values. This crate is its compiler.
//!
//! ```
//! let source = "let get p (p x) = x ;; get (fun x -> (_, Some x)) (1, Some 2)";
//! let run = motif::Program::new("example.motif", source).run()?;
//! assert_eq!((run.status, run.output), (0, b"2\n".to_vec()));
//!
//! let refusal = motif::Program::new("typo.motif", "prnt 1").check().unwrap_err();
//! assert!(refusal.to_string().contains("did you mean `print`?"));
//! # Ok::<(), motif::Error>(())
//! ```
//!
//! [`Program::load`] gives a [`Module`], whose functions Rust can call many times.
//!
//! The feature `jit` is the native engine. The default feature, `command`, is that and the `motif` command.
#![forbid(unsafe_code)]
#![warn(missing_docs)]
#![cfg_attr(
    not(feature = "command"),
    allow(dead_code, unused_imports, reason = "the command uses more of the shared modules")
)]

mod api;
mod embed;
mod error;
mod execution;
mod folders;
mod host;
mod input;
mod project;
mod running;
mod settings;
mod system;

#[cfg(feature = "command")]
mod command;
#[cfg(feature = "command")]
mod console;
#[cfg(feature = "command")]
mod difference;
#[cfg(feature = "command")]
mod executable;
#[cfg(feature = "command")]
mod fuzz;
#[cfg(feature = "command")]
mod lsp;
#[cfg(feature = "command")]
mod options;
#[cfg(feature = "command")]
mod outcome;
#[cfg(feature = "command")]
mod reduce;
#[cfg(feature = "command")]
mod repl;
#[cfg(feature = "command")]
mod stage;
#[cfg(feature = "command")]
mod testing;

pub use api::{Program, Run};
pub use embed::{Access, Arguments, Function, Module};
pub use error::{Error, ErrorKind};
pub use motif_pipeline::Strategy;
pub use settings::Engine;

#[cfg(doctest)]
#[doc = include_str!("../docs/embedding.md")]
struct ExamplesOfTheManual;

/// Runs the `motif` command on this process's arguments and standard streams.
#[cfg(feature = "command")]
pub fn command_line() -> std::process::ExitCode {
    command::main()
}
