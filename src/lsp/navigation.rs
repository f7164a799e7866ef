//! Hover, definitions, completion and the outline.

use super::client::Client;
use super::documents::{Documents, project_of};
use super::{Answer, convert};
use lsp_types::{
    self as lsp, CompletionItemKind, MarkupContent, MarkupKind, SymbolKind,
    TextDocumentPositionParams,
};
use motif_frontend::Arena;
use motif_frontend::editor::{self, Candidate, Position, Sort, Symbol};
use serde_json::{Value, json};
use std::path::{Path, PathBuf};

pub fn point(params: &TextDocumentPositionParams) -> (PathBuf, Position) {
    (convert::path_of(&params.text_document.uri), convert::position(params.position))
}

pub fn hover(
    documents: &Documents,
    params: TextDocumentPositionParams,
) -> Answer<Option<lsp::Hover>> {
    let (path, position) = point(&params);
    let found = documents.analyse(&path, |analysis| analysis.describe_at(position))?;
    Ok(found.map(|(span, it)| {
        let (kind, text) = if documents.client.lists("hover/contentFormat", "markdown") {
            (MarkupKind::Markdown, format!("```motif\n{}\n```\n{}", it.code, it.doc))
        } else {
            (MarkupKind::PlainText, format!("{}\n\n{}", it.code, it.doc))
        };
        lsp::Hover {
            contents: lsp::HoverContents::Markup(MarkupContent {
                kind,
                value: text.trim_end().to_owned(),
            }),
            range: Some(convert::range(&span)),
        }
    }))
}

pub fn definition(
    documents: &Documents,
    params: TextDocumentPositionParams,
) -> Answer<Option<lsp::Location>> {
    let (path, position) = point(&params);
    documents.analyse(&path, |analysis| {
        documents.location(&analysis.implementation(&analysis.name_at(position)?)?)
    })
}

/// The name by which other files know this one, if it has one.
pub fn module_of(file: &Path) -> Option<String> {
    let stem = file.file_stem()?.to_str()?;
    let is_name = stem.starts_with(|first: char| first.is_ascii_alphabetic())
        && stem.chars().all(|char| char.is_ascii_alphanumeric() || "_'".contains(char));
    is_name.then(|| stem[..1].to_uppercase() + &stem[1..])
}

pub fn completion(
    documents: &Documents,
    params: TextDocumentPositionParams,
) -> Answer<Vec<lsp::CompletionItem>> {
    let ((path, position), arena) = (point(&params), Arena::default());
    let mut files = documents.in_folder(path.parent().unwrap_or(&path));
    if let Some(project) = project_of(&path) {
        files.extend(documents.in_folder(&project.sources()));
        files.extend(project.dependencies.iter().map(|(name, _)| PathBuf::from(name)));
    }
    let own = files.iter().filter(|it| **it != path).filter_map(|it| module_of(it));
    let modules: Vec<String> = own.chain(motif_pipeline::library_modules()).collect();
    let candidates = editor::complete(
        &arena,
        documents.frontend(&arena),
        (&path, &documents.text(&path)?),
        position,
        &modules,
    );
    Ok(candidates.into_iter().map(|it| completion_item(&documents.client, it)).collect())
}

fn completion_item(
    client: &Client,
    Candidate { name, sort, description }: Candidate,
) -> lsp::CompletionItem {
    let kind = Some(kinds(sort).0)
        .filter(|it| client.knows_kind("completion/completionItemKind/valueSet", it));
    let documentation = |value: String| {
        if client.lists("completion/completionItem/documentationFormat", "markdown") {
            lsp::Documentation::MarkupContent(MarkupContent { kind: MarkupKind::Markdown, value })
        } else {
            lsp::Documentation::String(value)
        }
    };
    lsp::CompletionItem {
        label: name,
        kind: kind.or(Some(CompletionItemKind::CLASS)),
        detail: Some(description.code).filter(|code| !code.is_empty()),
        documentation: Some(description.doc).filter(|doc| !doc.is_empty()).map(documentation),
        ..lsp::CompletionItem::default()
    }
}

fn kinds(sort: Sort) -> (CompletionItemKind, SymbolKind) {
    match sort {
        Sort::Value => (CompletionItemKind::VARIABLE, SymbolKind::VARIABLE),
        Sort::Function => (CompletionItemKind::FUNCTION, SymbolKind::FUNCTION),
        Sort::Constructor => (CompletionItemKind::CONSTRUCTOR, SymbolKind::CONSTRUCTOR),
        Sort::Field => (CompletionItemKind::FIELD, SymbolKind::FIELD),
        Sort::Module => (CompletionItemKind::MODULE, SymbolKind::MODULE),
        Sort::Signature => (CompletionItemKind::INTERFACE, SymbolKind::INTERFACE),
        Sort::Type => (CompletionItemKind::STRUCT, SymbolKind::STRUCT),
    }
}

pub fn symbols(documents: &Documents, params: lsp::DocumentSymbolParams) -> Answer<Vec<Value>> {
    let (client, uri) = (&documents.client, params.text_document.uri);
    let symbols = documents.analyse(&convert::path_of(&uri), |analysis| analysis.symbols())?;
    if client.has("documentSymbol/hierarchicalDocumentSymbolSupport") {
        return Ok(symbols.iter().map(|it| nested(client, it)).collect());
    }
    let (mut flat, mut unread) =
        (Vec::new(), Vec::from_iter(symbols.iter().rev().map(|it| (it, ""))));
    while let Some((it, container)) = unread.pop() {
        let location = lsp::Location::new(uri.clone(), convert::range(&it.span));
        flat.push(json!({"name": it.name, "kind": symbol_kind(client, it), "location": location, "containerName": container}));
        unread.extend(it.members.iter().rev().map(|member| (member, it.name.as_str())));
    }
    Ok(flat)
}

fn symbol_kind(client: &Client, symbol: &Symbol) -> SymbolKind {
    let kind = kinds(symbol.sort).1;
    if client.knows_kind("documentSymbol/symbolKind/valueSet", kind) {
        kind
    } else {
        SymbolKind::CLASS
    }
}

fn nested(client: &Client, it: &Symbol) -> Value {
    json!({
        "name": it.name,
        "kind": symbol_kind(client, it),
        "range": convert::range(&it.span),
        "selectionRange": convert::range(&it.name_span),
        "children": it.members.iter().map(|it| nested(client, it)).collect::<Vec<_>>(),
    })
}
