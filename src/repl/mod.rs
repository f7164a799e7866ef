//! The interactive loop.

mod editor;
mod runner;
mod session;

use crate::console::{self, Output};
use crate::outcome::{Outcome, Stop};
use crate::reduce::Reduce;
use crate::settings::Engine;
use crate::stage::Stage;
use clap::{Parser, ValueEnum};
use motif_frontend::editor::with_backquotes;
use motif_pipeline::report::complaint;
use motif_pipeline::{Input, Reading, Strategy};
use motif_stdlib::{MODULES, entries, summary};
use session::Session;
use std::collections::BTreeSet;
use std::io::{IsTerminal, Write};
use std::path::Path;

const HELP: &str = "\
A phrase ends with ;; or, on a terminal, with Enter if it is one complete line.
  :load FILE            run a file, and keep its definitions
  :type EXPR            show the type of an expression, and do not run it
  :stage STAGE PHRASE   show a phrase as ppc, em, opt, clif or asm
  :doc NAME             describe a library function or module
  :strategy [NAME]      show the strategy, or switch to value or matching
  :reduce TERM          reduce a term of the calculus, step by step
  :help                 show this
  :quit                 leave (also Ctrl-D)
Ctrl-C stops the phrase that is running. Tab completes a name.
";

pub fn run(mut reading: Reading, engine: Engine) -> Outcome {
    reading.typing.is_shown = std::io::stdin().is_terminal() && !reading.typing.is_silent;
    let arena = motif_frontend::Arena::default();
    let mut session = Session::new(&arena, reading, engine)?;
    converse(&mut session).map(|status| session.finish(status))
}

fn converse(session: &mut Session) -> Outcome {
    let mut reader = editor::Reader::new();
    console::watch_signals(crate::host::OnSignal::ReturnToPrompt);
    if reader.is_interactive() {
        console::tell(&format!("Motif {}. Type :help for help.\n", env!("CARGO_PKG_VERSION")));
    }
    while let Some(text) = reader.next(|| names(session)) {
        let outcome = match text.trim().strip_prefix(':') {
            Some(line) => command(session, line.trim_end_matches(";;")),
            None if text.trim_start().starts_with("#use") => {
                Err(complaint("there is no #use; write :load FILE").into())
            }
            None => session.run(&phrase(&text), true).map_err(Stop::from),
        };
        match outcome {
            Ok(Some(status)) => return Ok(status),
            Ok(None) => Output.flush()?,
            Err(Stop::Refused(report)) => console::tell(&report),
            Err(other) => return Err(other),
        }
        // The prompt would otherwise be drawn over an unfinished line.
        if reader.is_interactive() && console::take_unfinished_line() {
            console::tell("\n");
        }
    }
    Ok(0)
}

fn phrase(text: &str) -> Input {
    Input { path: "<phrase>".into(), bytes: text.into() }
}

fn first_word(text: &str) -> (&str, &str) {
    text.trim()
        .split_once(char::is_whitespace)
        .map_or((text.trim(), ""), |(word, rest)| (word, rest.trim()))
}

/// Gives the exit status if the command ends the session.
fn command(session: &mut Session, line: &str) -> Result<Option<i32>, Stop> {
    let (name, argument) = first_word(line);
    let text = match (name, argument) {
        ("quit" | "q", _) => return Ok(Some(0)),
        ("help" | "h" | "?", _) => HELP.to_owned(),
        ("load" | "type" | "doc" | "reduce" | "stage", "") => {
            return Err(complaint(format!(":{name} needs an argument; see :help")).into());
        }
        ("load", path) => {
            return Ok(session.load(&crate::input::read(Path::new(path.trim_matches('"')))?)?);
        }
        ("type" | "t", text) => session.type_of(&phrase(text))?,
        ("doc", name) => {
            doc(name).ok_or_else(|| complaint(format!("the library has no `{name}`")))?
        }
        ("stage", rest) => {
            let (stage, text) = first_word(rest);
            let stage = Stage::from_str(stage, true).ok().filter(|&stage| stage != Stage::Pure);
            session.show(
                stage.ok_or_else(|| complaint("the stages are ppc, em, opt, clif and asm"))?,
                &phrase(text),
            )?
        }
        ("strategy", chosen) => {
            match chosen {
                "" => {}
                "value" => session.set_strategy(Strategy::Value),
                "matching" => session.set_strategy(Strategy::Matching),
                _ => return Err(complaint("the strategies are value and matching").into()),
            }
            format!(
                "The strategy is {}.\n",
                format!("{:?}", session.strategy().unwrap_or_default()).to_lowercase()
            )
        }
        ("reduce", term) => {
            motif_backend::INTERRUPT.store(false, std::sync::atomic::Ordering::Relaxed);
            let reduce = Reduce::try_parse_from([
                "reduce",
                "--trace",
                "--max-steps=200",
                &format!("-e={term}"),
            ]);
            return reduce.map_err(|error| error.to_string())?.execute().map(|_| None);
        }
        _ => return Err(complaint(format!("there is no command :{name}; see :help")).into()),
    };
    Output.write_all(text.as_bytes())?;
    Ok(None)
}

/// The doc comment of `Module.name` or of an unqualified name, or what a module has.
fn doc(wanted: &str) -> Option<String> {
    let source_of =
        |wanted: &str| MODULES.iter().find(|(name, _)| *name == wanted).map(|(_, source)| *source);
    if let Some(source) = source_of(wanted) {
        return Some(format!(
            "{}\n{}\n",
            summary(source),
            entries(source).flat_map(|entry| entry.names).collect::<Vec<_>>().join(" ")
        ));
    }
    let (source, name) = wanted
        .rsplit_once('.')
        .and_then(|(module, name)| Some((source_of(module)?, name)))
        .or(source_of("Stdlib").zip(Some(wanted)))?;
    let entry =
        entries(source).find(|entry| entry.names.contains(&name.trim_matches(['(', ' ', ')'])))?;
    let stated = entry.stated.map(|stated| format!("val {name} : {stated}\n")).unwrap_or_default();
    Some(format!("`{}` {}\n{stated}", entry.usage, with_backquotes(entry.text)))
}

/// What Tab can complete to.
fn names(session: &Session) -> BTreeSet<String> {
    let commands = HELP.split_whitespace().filter(|word| word.starts_with(':')).map(str::to_owned);
    let library = MODULES.iter().flat_map(|&(module, source)| {
        entries(source).flat_map(|entry| entry.names).map(move |name| {
            if module == "Stdlib" { name.to_owned() } else { format!("{module}.{name}") }
        })
    });
    commands.chain(library).chain(session.names()).collect()
}
