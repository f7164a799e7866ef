//! A client that speaks the protocol to the real command.

use crate::MOTIF;
use serde_json::{Value, json};
use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

pub struct Client {
    pub folder: tempfile::TempDir,
    pub server: Child,
    output: BufReader<ChildStdout>,
    pub capabilities: Value,
    texts: HashMap<String, String>,
    pub published: HashMap<String, Value>,
}

impl Client {
    pub fn unready() -> Client {
        let folder = tempfile::Builder::new().prefix("a é ").tempdir().unwrap();
        let mut command = Command::new(MOTIF);
        command
            .arg("lsp")
            .env("XDG_CACHE_HOME", folder.path())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        let mut server = command.spawn().unwrap();
        let output = BufReader::new(server.stdout.take().unwrap());
        Client {
            folder,
            server,
            output,
            capabilities: Value::Null,
            texts: HashMap::new(),
            published: HashMap::new(),
        }
    }

    /// With `main.motif` open.
    pub fn with(text: &str) -> Client {
        let document = json!({
            "hover": {"contentFormat": ["markdown"]},
            "rename": {"prepareSupport": true},
            "documentSymbol": {"hierarchicalDocumentSymbolSupport": true},
            "codeAction": {"codeActionLiteralSupport": {"codeActionKind": {"valueSet": ["quickfix"]}}},
        });
        Client::announcing(json!({"textDocument": document}), text)
    }

    pub fn announcing(capabilities: Value, text: &str) -> Client {
        let mut client = Client::unready();
        client.capabilities =
            client.ask("initialize", json!({"capabilities": capabilities}))["capabilities"].take();
        client.notify("initialized", json!({}));
        client.open("main", text);
        client
    }

    pub fn uri(&self, name: &str) -> String {
        let folder =
            self.folder.path().to_str().unwrap().replace(' ', "%20").replace('é', "%C3%A9");
        format!("file://{folder}/{name}.motif")
    }

    pub fn save(&mut self, name: &str, text: &str) {
        let path = self.folder.path().join(format!("{name}.motif"));
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
        self.texts.insert(self.uri(name), text.to_owned());
        self.notify("workspace/didChangeWatchedFiles", json!({"changes": []}));
    }

    pub fn open(&mut self, name: &str, text: &str) {
        let document =
            json!({"uri": self.uri(name), "languageId": "motif", "version": 1, "text": text});
        self.texts.insert(self.uri(name), text.to_owned());
        self.notify("textDocument/didOpen", json!({"textDocument": document}));
    }

    pub fn change(&mut self, name: &str, change: Value) {
        let document = json!({"uri": self.uri(name), "version": 2});
        self.notify(
            "textDocument/didChange",
            json!({"textDocument": document, "contentChanges": [change]}),
        );
    }

    pub fn write(&mut self, bytes: &str) {
        self.server.stdin.as_mut().unwrap().write_all(bytes.as_bytes()).unwrap();
    }

    pub fn send(&mut self, body: &str) {
        self.write(&format!("Content-Length: {}\r\n\r\n{body}", body.len()));
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.send(&json!({"jsonrpc": "2.0", "method": method, "params": params}).to_string());
    }

    /// The next response. Diagnostics that come before it are kept.
    pub fn response(&mut self) -> Value {
        loop {
            let mut header = String::new();
            while !header.ends_with("\r\n\r\n") {
                assert!(self.output.read_line(&mut header).unwrap() > 0, "the server has ended");
            }
            let mut body =
                vec![0; header.trim().strip_prefix("Content-Length: ").unwrap().parse().unwrap()];
            self.output.read_exact(&mut body).unwrap();
            let message: Value = serde_json::from_slice(&body).unwrap();
            let Some(uri) = message["params"]["uri"].as_str() else { return message };
            self.published.insert(uri.to_owned(), message["params"]["diagnostics"].clone());
        }
    }

    pub fn request(&mut self, method: &str, params: Value) -> Value {
        self.send(
            &json!({"jsonrpc": "2.0", "id": 7, "method": method, "params": params}).to_string(),
        );
        self.response()
    }

    #[track_caller]
    pub fn ask(&mut self, method: &str, params: Value) -> Value {
        let response = self.request(method, params);
        response.get("result").unwrap_or_else(|| panic!("{response}")).clone()
    }

    /// The parameters for the point that `‸` marks in `around`, which is a part of `main.motif`.
    pub fn point(&self, around: &str) -> Value {
        let text = &self.texts[&self.uri("main")];
        let before =
            &text[..text.find(&around.replace('‸', "")).unwrap() + around.find('‸').unwrap()];
        let (line, character) = (
            before.matches('\n').count(),
            before.rsplit('\n').next().unwrap().encode_utf16().count(),
        );
        let position = json!({"line": line, "character": character});
        json!({"textDocument": {"uri": self.uri("main")}, "position": position, "range": {"start": position, "end": position},
               "context": {"includeDeclaration": true, "diagnostics": [], "triggerKind": 1}})
    }

    #[track_caller]
    pub fn at(&mut self, method: &str, around: &str) -> Value {
        self.ask(&format!("textDocument/{method}"), self.point(around))
    }

    /// Each as its range and the first line of its message.
    pub fn diagnostics(&mut self, name: &str) -> Vec<String> {
        self.request("a request that waits for them", Value::Null);
        let line = |it: &Value| {
            format!(
                "{} {}",
                extent(&it["range"]),
                it["message"].as_str().unwrap().lines().next().unwrap()
            )
        };
        self.published[&self.uri(name)].as_array().unwrap().iter().map(line).collect()
    }

    /// The text of a file after an edit. Its lines must be ASCII.
    pub fn edited(&self, name: &str, edit: &Value) -> String {
        let mut lines: Vec<String> =
            self.texts[&self.uri(name)].split('\n').map(str::to_owned).collect();
        for change in edit["changes"][self.uri(name)].as_array().into_iter().flatten().rev() {
            let number =
                |side: &str, part: &str| change["range"][side][part].as_u64().unwrap() as usize;
            let columns = number("start", "character")..number("end", "character");
            lines[number("start", "line")]
                .replace_range(columns, change["newText"].as_str().unwrap());
        }
        lines.join("\n")
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        let _ = self.server.kill().and_then(|()| self.server.wait());
    }
}

pub fn extent(range: &Value) -> String {
    format!(
        "{}:{}-{}",
        range["start"]["line"], range["start"]["character"], range["end"]["character"]
    )
}
