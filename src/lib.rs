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
#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod api;
mod command;
mod console;
mod difference;
mod executable;
mod execution;
mod folders;
mod fuzz;
mod host;
mod input;
mod lsp;
mod options;
mod outcome;
mod project;
mod reduce;
mod repl;
mod running;
mod settings;
mod stage;
mod stats;
mod system;
mod testing;

pub use api::{Error, Program, Run};
pub use motif_pipeline::Strategy;
pub use settings::Engine;

/// Runs the `motif` command on this process's arguments and standard streams.
pub fn command_line() -> std::process::ExitCode {
    command::main()
}
