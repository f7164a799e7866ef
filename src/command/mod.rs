//! The command line. Each subcommand has a file.

mod build;
mod check;
mod diff;
mod emit;
mod fuzz;
mod new;
mod project;
mod run;
mod test;

use crate::console::{self, Output};
use crate::executable::Bundle;
use crate::outcome::{Outcome, REFUSED, Stop};
use crate::system::unless_unread;
use crate::{options, reduce};
use clap::{Args, CommandFactory, Parser, Subcommand};
use motif_pipeline::report::complaint;
use std::ffi::OsString;
use std::io::{self, Write};
use std::process::ExitCode;

const EXAMPLES: &str = "\
Examples:
  motif run examples/paper.motif          run a program
  motif new tool                          make a project, to run, test and build
  motif eval 'List.map succ [1; 2]'       run one expression
  motif emit --stage em program.motif     see its matching instructions
  motif reduce --trace -e '(\\x -> x) A'   watch a term of the calculus reduce
  motif                                   start the interactive loop

Exit status: 0 success; 1 an uncaught exception, a failed test, or the engines disagree;
2 the source or the command line was refused; 3 a step limit was reached.";

/// A small ML in which patterns are values, compiled to native code.
#[derive(Parser)]
#[command(name = "motif", version, after_help = EXAMPLES)]
struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    Run(run::Run),
    Eval(run::Eval),
    Check(check::Check),
    New(new::New),
    Test(test::Test),
    Build(build::Build),
    Emit(emit::Emit),
    Diff(diff::Diff),
    Fuzz(fuzz::Fuzz),
    Reduce(reduce::Reduce),
    /// Start the interactive loop (also what `motif` alone does)
    Repl(Repl),
    /// Serve an editor by the Language Server Protocol, on standard input and output
    #[command(
        after_help = "Example, in Neovim:\n  vim.lsp.start({ name = 'motif', cmd = { 'motif', 'lsp' } })"
    )]
    Lsp {
        /// What some editors pass; there is no other way
        #[arg(long, hide = true)]
        stdio: bool,
    },
    /// Print a completion script for a shell
    #[command(
        after_help = "Example:\n  motif completions bash > ~/.local/share/bash-completion/completions/motif"
    )]
    Completions {
        shell: clap_complete::Shell,
    },
    /// Serve `motif fuzz`, so that a crash ends only this process
    #[command(hide = true)]
    FuzzWorker,
}

#[derive(Args, Default)]
struct Repl {
    #[command(flatten)]
    language: options::Language,
    #[command(flatten)]
    engine: options::EngineChoice,
}

pub fn main() -> ExitCode {
    let outcome = motif_backend::on_large_stack(|| {
        let status = match Bundle::embedded() {
            Some(bundle) => run::embedded(bundle.map_err(complaint)?)?,
            None => dispatch(command())?,
        };
        Ok(unless_unread(Output.flush()).map(|()| status)?)
    });
    let (status, text) = match outcome {
        Ok(Ok(status)) => (status, String::new()),
        Ok(Err(Stop::Refused(text))) => (REFUSED, text),
        Ok(Err(Stop::Output(error))) if error.kind() == io::ErrorKind::BrokenPipe => {
            (0, String::new())
        }
        Ok(Err(Stop::Output(error))) => {
            (1, complaint(format!("cannot write the output: {}", motif_ir::host::describe(&error))))
        }
        Err(error) => (
            REFUSED,
            complaint(format!("cannot reserve a stack: {}", motif_ir::host::describe(&error))),
        ),
    };
    console::tell(&text);
    ExitCode::from(status as u8)
}

/// `motif FILE ARGS`, which is how a `#!` line calls it, means `motif run FILE -- ARGS`.
fn command() -> Command {
    let mut arguments: Vec<OsString> = std::env::args_os().collect();
    let is_reserved = |name: &str| {
        name == "help"
            || (Command::has_subcommand(name) && !project::YIELD_TO_SCRIPTS.contains(&name))
    };
    let is_script = |first: &OsString| {
        !first.to_str().is_some_and(is_reserved) && std::path::Path::new(first).is_file()
    };
    let mut escaped = arguments.iter().skip_while(|it| *it != "--").skip(1).count();
    if arguments.get(1).is_some_and(is_script) {
        arguments.splice(1..1, ["run", "--"].map(OsString::from));
        escaped = 0;
    }
    match Arguments::parse_from(arguments).command {
        Some(Command::Run(run)) => Command::Run(run::Run { escaped, ..run }),
        other => other.unwrap_or(Command::Repl(Repl::default())),
    }
}

fn dispatch(command: Command) -> Outcome {
    match command {
        Command::Run(it) => it.execute(),
        Command::Eval(it) => it.execute(),
        Command::Check(it) => it.execute(),
        Command::New(it) => it.execute(),
        Command::Test(it) => it.execute(),
        Command::Build(it) => it.execute(),
        Command::Emit(it) => it.execute(),
        Command::Diff(it) => it.execute(),
        Command::Fuzz(it) => it.execute(),
        Command::Reduce(it) => it.execute(),
        Command::Repl(it) => crate::repl::run(it.language.reading(), it.engine.resolve()?),
        Command::Lsp { .. } => crate::lsp::serve(),
        Command::FuzzWorker => crate::fuzz::serve(),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "motif", &mut script);
            Output.write_all(&script)?;
            Ok(0)
        }
    }
}
