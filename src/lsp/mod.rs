//! `motif lsp`: the Language Server Protocol, on standard input and output.
//!
//! It keeps little but the texts of the open files. The front end is quick enough to read a file
//! again for each request, so there is no cache to go stale.

mod client;
mod convert;
mod diagnostics;
mod documents;
mod navigation;
mod rename;
mod spelling;
mod tokens;
mod transport;

use crate::outcome::Outcome;
use documents::Documents;
use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use lsp_types::notification::{self as notice, Notification as _};
use lsp_types::request::{self, Request as _};
use serde_json::{Value, json};
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use transport::Incoming;

/// Why a request has no answer.
struct Refusal(ErrorCode, String);

type Answer<T> = Result<T, Refusal>;

#[derive(Clone, Copy, Default, PartialEq)]
enum Phase {
    #[default]
    Starting,
    Running,
    ShutDown,
}

#[derive(Default)]
struct Server {
    phase: Phase,
    documents: Documents,
    published: diagnostics::Published,
    spellings: spelling::Spellings,
}

pub fn serve() -> Outcome {
    let (incoming, mut server) = (transport::listen()?, Server::default());
    loop {
        // Diagnostics wait for the edits that have already arrived.
        let next = match incoming.try_recv() {
            Ok(next) => next,
            Err(_) if server.publish_next()? => continue,
            Err(_) => match incoming.recv() {
                Ok(next) => next,
                Err(_) => break,
            },
        };
        match next {
            Incoming::Malformed { id, code, message } => transport::send_error(id, code, &message)?,
            Incoming::Message(Message::Request(mut request)) => {
                while server.publish_next()? {}
                server.spellings.escape(&mut request.params);
                transport::send(server.respond(request).into())?;
            }
            Incoming::Message(Message::Notification(it)) if it.method == notice::Exit::METHOD => {
                break;
            }
            Incoming::Message(Message::Notification(it))
                if it.method == notice::Initialized::METHOD =>
            {
                server.ask_to_watch()?
            }
            Incoming::Message(Message::Notification(mut it)) => {
                server.spellings.escape(&mut it.params);
                _ = server.take_notice(it)
            }
            Incoming::Message(Message::Response(_)) => {}
        }
    }
    Ok(i32::from(server.phase != Phase::ShutDown))
}

impl Server {
    /// A file that is not open can change the diagnostics of one that is.
    fn ask_to_watch(&self) -> io::Result<()> {
        if !self.documents.client.can_watch_files() {
            return Ok(());
        }
        let method = notice::DidChangeWatchedFiles::METHOD;
        let options = json!({"watchers": [{"globPattern": "**/*.motif"}, {"globPattern": "**/*.ml"}, {"globPattern": "**/motif.toml"}]});
        let params = json!({"registrations": [{"id": method, "method": method, "registerOptions": options}]});
        let request = Request::new(
            "watch".to_owned().into(),
            request::RegisterCapability::METHOD.to_owned(),
            params,
        );
        transport::send(request.into())
    }

    fn respond(&mut self, Request { id, method, params }: Request) -> Response {
        let answer = catch_unwind(AssertUnwindSafe(|| self.answer(&method, params)));
        match answer.unwrap_or_else(|_| {
            Err(Refusal(ErrorCode::InternalError, "this is a fault in Motif".to_owned()))
        }) {
            Ok(mut result) => {
                self.spellings.restore(&mut result);
                Response::new_ok(id, result)
            }
            Err(Refusal(code, message)) => Response::new_err(id, code as i32, message),
        }
    }

    fn answer(&mut self, method: &str, params: Value) -> Answer<Value> {
        let refuse = |code: ErrorCode, message: &str| Err(Refusal(code, message.to_owned()));
        match (self.phase, method) {
            (Phase::Starting, request::Initialize::METHOD) => {
                (self.phase, self.documents.client) =
                    (Phase::Running, client::Client::new(&params));
                let capabilities = self.documents.client.server_capabilities(tokens::legend());
                Ok(
                    json!({"capabilities": capabilities, "serverInfo": {"name": "motif", "version": env!("CARGO_PKG_VERSION")}}),
                )
            }
            (Phase::Starting, _) => {
                refuse(ErrorCode::ServerNotInitialized, "`initialize` must come first")
            }
            (Phase::ShutDown, _) => {
                refuse(ErrorCode::InvalidRequest, "the server has been shut down")
            }
            (_, request::Initialize::METHOD) => {
                refuse(ErrorCode::InvalidRequest, "`initialize` has come before")
            }
            (_, request::Shutdown::METHOD) => {
                self.phase = Phase::ShutDown;
                Ok(Value::Null)
            }
            (_, request::HoverRequest::METHOD) => self.handle(params, navigation::hover),
            (_, request::GotoDefinition::METHOD) => self.handle(params, navigation::definition),
            (_, request::Completion::METHOD) => self.handle(params, navigation::completion),
            (_, request::DocumentSymbolRequest::METHOD) => self.handle(params, navigation::symbols),
            (_, request::References::METHOD) => self.handle(params, rename::references),
            (_, request::PrepareRenameRequest::METHOD) => self.handle(params, rename::prepare),
            (_, request::Rename::METHOD) => self.handle(params, rename::rename),
            (_, request::CodeActionRequest::METHOD) => {
                self.handle(params, diagnostics::quick_fixes)
            }
            (_, request::SemanticTokensFullRequest::METHOD) => self.handle(params, tokens::all),
            _ => refuse(ErrorCode::MethodNotFound, &format!("there is no method `{method}`")),
        }
    }

    fn handle<P: serde::de::DeserializeOwned, R: serde::Serialize>(
        &self,
        params: Value,
        handler: fn(&Documents, P) -> Answer<R>,
    ) -> Answer<Value> {
        let params = serde_json::from_value(params)
            .map_err(|error| Refusal(ErrorCode::InvalidParams, error.to_string()))?;
        Ok(json!(handler(&self.documents, params)?))
    }

    /// One that is malformed cannot be answered, and is dropped.
    fn take_notice(
        &mut self,
        Notification { method, params }: Notification,
    ) -> serde_json::Result<()> {
        let changed = match method.as_str() {
            _ if self.phase != Phase::Running => return Ok(()),
            notice::DidOpenTextDocument::METHOD => {
                self.documents.open(serde_json::from_value(params)?)
            }
            notice::DidChangeTextDocument::METHOD => {
                self.documents.change(serde_json::from_value(params)?)
            }
            notice::DidCloseTextDocument::METHOD => {
                self.documents.close(serde_json::from_value(params)?)
            }
            notice::DidSaveTextDocument::METHOD | notice::DidChangeWatchedFiles::METHOD => None,
            _ => return Ok(()),
        };
        self.published.outdate(&self.documents, changed);
        Ok(())
    }

    /// Publishes the diagnostics of one file that has changed, and tells whether there was one.
    fn publish_next(&mut self) -> io::Result<bool> {
        let outcome =
            catch_unwind(AssertUnwindSafe(|| self.published.refresh_next(&self.documents)));
        let Some(updates) = outcome.unwrap_or(Some(Vec::new())) else { return Ok(false) };
        for mut update in updates.into_iter().map(|it| json!(it)) {
            self.spellings.restore(&mut update);
            transport::send(
                Notification::new(notice::PublishDiagnostics::METHOD.to_owned(), update).into(),
            )?;
        }
        Ok(true)
    }
}
