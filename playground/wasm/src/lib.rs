//! What the playground's workers run. A request and its answer are JSON, whose types are also
//! written down in `playground/src/protocol.ts`.
//!
//! The crate is empty on other targets, except for the linter.
#![cfg(any(target_arch = "wasm32", clippy))]

mod calculus;
mod editor;
mod program;
mod system;
mod worker;

use motif_frontend::editor::Position;
use serde::Deserialize;
use serde_json::{Value, json};

/// What diagnostics and `Sys.argv` call the program.
const PATH: &str = "main.motif";

#[derive(Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
enum Request {
    Analyse { program: program::Program },
    Hover { program: program::Program, line: u32, column: u32 },
    Complete { program: program::Program, line: u32, column: u32 },
    List { program: program::Program, stage: program::Stage },
    Run { program: program::Program },
    Reduce(calculus::Reduction),
    Graph(calculus::Reduction),
}

/// The error is for the user to read.
fn respond(request: Request) -> Result<Value, String> {
    match request {
        Request::Analyse { program } => Ok(editor::analyse(&program)),
        Request::Hover { program, line, column } => {
            Ok(editor::hover(&program, Position { line, column }))
        }
        Request::Complete { program, line, column } => {
            Ok(editor::complete(&program, Position { line, column }))
        }
        Request::List { program, stage } => program.list(stage),
        Request::Run { program } => program.run(),
        Request::Reduce(reduction) => reduction.trace(),
        Request::Graph(reduction) => reduction.graph(),
    }
}

/// Answers the request that the worker holds, which has `length` bytes.
// SAFETY: nothing else in the module has this name.
#[unsafe(no_mangle)]
extern "C" fn answer(length: usize) {
    let request = serde_json::from_slice(&worker::request(length)).map_err(|it| it.to_string());
    let reply =
        request.and_then(respond).map_or_else(|it| json!({"error": it}), |it| json!({"value": it}));
    worker::send(worker::REPLY, reply.to_string().as_bytes());
}
