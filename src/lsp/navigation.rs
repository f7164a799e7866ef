//! Hover, definitions, completion and the outline.

use super::documents::Documents;
use super::{Answer, convert};
use lsp_types::{
    self as lsp, CompletionItemKind, MarkupContent, MarkupKind, SymbolKind,
    TextDocumentPositionParams,
};
use motif_frontend::Arena;
use motif_frontend::editor::{self, Candidate, Position, Sort, Symbol};
use serde_json::{Value, json};
use std::path::PathBuf;

pub fn point(params: &TextDocumentPositionParams) -> (PathBuf, Position) {
    (convert::path_of(&params.text_document.uri), convert::position(params.position))
}

fn markdown(value: String) -> MarkupContent {
    MarkupContent { kind: MarkupKind::Markdown, value }
}

pub fn hover(
    documents: &Documents,
    params: TextDocumentPositionParams,
) -> Answer<Option<lsp::Hover>> {
    let (path, position) = point(&params);
    let found = documents.analyse(&path, |analysis| analysis.describe_at(position))?;
    Ok(found.map(|(span, it)| {
        let text = format!("```motif\n{}\n```\n{}", it.code, it.doc);
        lsp::Hover {
            contents: lsp::HoverContents::Markup(markdown(text.trim_end().to_owned())),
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

pub fn completion(
    documents: &Documents,
    params: TextDocumentPositionParams,
) -> Answer<Vec<lsp::CompletionItem>> {
    let ((path, position), arena) = (point(&params), Arena::default());
    let module_of = |file: PathBuf| {
        let stem = file
            .file_stem()?
            .to_str()
            .filter(|it| it.starts_with(|first: char| first.is_ascii_lowercase()))?;
        let is_name = stem.chars().all(|char| char.is_ascii_alphanumeric() || char == '_');
        (is_name && file != path).then(|| stem[..1].to_uppercase() + &stem[1..])
    };
    let library = motif_stdlib::MODULES
        .iter()
        .map(|(name, _)| (*name).to_owned())
        .filter(|name| !name.contains('.'));
    let modules: Vec<String> =
        documents.neighbours(&path).into_iter().filter_map(module_of).chain(library).collect();
    let candidates = editor::complete(
        &arena,
        documents.frontend(&arena),
        (&path, &documents.text(&path)?),
        position,
        &modules,
    );
    Ok(candidates.into_iter().map(completion_item).collect())
}

fn completion_item(Candidate { name, sort, description }: Candidate) -> lsp::CompletionItem {
    lsp::CompletionItem {
        label: name,
        kind: Some(kinds(sort).0),
        detail: Some(description.code).filter(|code| !code.is_empty()),
        documentation: Some(description.doc)
            .filter(|doc| !doc.is_empty())
            .map(|doc| lsp::Documentation::MarkupContent(markdown(doc))),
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
    documents.analyse(&convert::path_of(&params.text_document.uri), |analysis| {
        analysis.symbols().iter().map(symbol).collect()
    })
}

fn symbol(it: &Symbol) -> Value {
    json!({
        "name": it.name,
        "kind": kinds(it.sort).1,
        "range": convert::range(&it.span),
        "selectionRange": convert::range(&it.name_span),
        "children": it.members.iter().map(symbol).collect::<Vec<_>>(),
    })
}
