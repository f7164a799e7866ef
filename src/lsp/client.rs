//! What the client has said that it can take. The server sends nothing else.

use serde_json::{Value, json};

#[derive(Clone, Default)]
pub struct Client {
    capabilities: std::rc::Rc<Value>,
}

/// The kinds of symbols and of completions that every client knows are numbered up to this.
const ORIGINAL_KINDS: u64 = 18;

impl Client {
    pub fn new(initialize: &Value) -> Client {
        Client { capabilities: initialize["capabilities"].clone().into() }
    }

    /// `path` is below `textDocument`, with a `/` between its parts.
    fn get(&self, path: &str) -> &Value {
        self.capabilities["textDocument"].pointer(&format!("/{path}")).unwrap_or(&Value::Null)
    }

    pub fn has(&self, path: &str) -> bool {
        !matches!(self.get(path), Value::Null | Value::Bool(false))
    }

    pub fn lists(&self, path: &str, item: impl serde::Serialize) -> bool {
        self.get(path).as_array().is_some_and(|all| all.contains(&json!(item)))
    }

    /// Whether it knows this kind of symbol or completion, given the list that it may have at `path`.
    pub fn knows_kind(&self, path: &str, kind: impl serde::Serialize) -> bool {
        self.has(path) || json!(kind).as_u64().is_some_and(|it| it <= ORIGINAL_KINDS)
    }

    pub fn takes_fixes(&self) -> bool {
        self.has("codeAction/codeActionLiteralSupport")
    }

    pub fn can_watch_files(&self) -> bool {
        self.capabilities["workspace"]["didChangeWatchedFiles"]["dynamicRegistration"] == true
    }

    pub fn server_capabilities(&self, legend: Value) -> Value {
        let or_plain = |is_known: bool, options: Value, plain: bool| {
            if is_known { options } else { plain.into() }
        };
        json!({
            "positionEncoding": "utf-16",
            "textDocumentSync": {"openClose": true, "change": 2, "save": true},
            "hoverProvider": true,
            "definitionProvider": true,
            "referencesProvider": true,
            "renameProvider": or_plain(self.has("rename/prepareSupport"), json!({"prepareProvider": true}), true),
            "completionProvider": {"triggerCharacters": ["."]},
            "documentSymbolProvider": true,
            "codeActionProvider": or_plain(self.takes_fixes(), json!({"codeActionKinds": ["quickfix"]}), false),
            "semanticTokensProvider": {"legend": legend, "full": true},
        })
    }
}
