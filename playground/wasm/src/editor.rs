//! The editor's queries, which are those of the language server.

use crate::PATH;
use crate::program::Program;
use motif_frontend::editor::{self, Analysis, File, Position, Span, Usage};
use motif_frontend::{Arena, Colour, Diagnostic, colours};
use serde_json::{Value, json};
use std::path::Path;

/// An editor can do nothing with more.
const MAX_DIAGNOSTICS: usize = 200;

fn range(span: &Span) -> Value {
    json!([span.start.line, span.start.column, span.end.line, span.end.column])
}

pub fn analyse(program: &Program) -> Value {
    let arena = Arena::default();
    let analysis = Analysis::new(program.frontend(&arena), Path::new(PATH), &program.source);
    let names = analysis.names().filter_map(|name| {
        let class = match name.usage {
            Usage::Binder => "binder",
            Usage::InPattern => "reference",
            Usage::Definition | Usage::Use => return None,
        };
        Some(json!({"range": range(&name.span), "class": class}))
    });
    let names: Vec<Value> = names.collect();
    let mut found = Vec::from_iter(&analysis.diagnostics);
    found.sort_by_key(|it| (!it.is_error(), it.lint().is_some()));
    let found = found.into_iter().take(MAX_DIAGNOSTICS).map(|it| diagnostic(&analysis, it));
    json!({"tokens": tokens(&program.source), "names": names, "diagnostics": Vec::from_iter(found)})
}

/// Their offsets count UTF-16 code units, as JavaScript does.
fn tokens(source: &str) -> Vec<Value> {
    let (mut bytes, mut units) = (0, 0);
    let mut advance = |offset: usize| {
        units += source[bytes..offset].encode_utf16().count();
        bytes = offset;
        units
    };
    let token = |(range, colour): (std::ops::Range<usize>, Colour)| {
        let class = match colour {
            Colour::Keyword => "keyword",
            Colour::Capitalised => "constructor",
            Colour::Number => "number",
            Colour::Text => "text",
            Colour::Mark => "mark",
            Colour::Comment => "comment",
        };
        json!({"from": advance(range.start), "to": advance(range.end), "class": class})
    };
    colours(source).into_iter().map(token).collect()
}

fn diagnostic(analysis: &Analysis, diagnostic: &Diagnostic) -> Value {
    let severity = match diagnostic {
        _ if diagnostic.is_error() => "error",
        _ if diagnostic.is_warning() => "warning",
        _ => "hint",
    };
    let span = analysis.span(diagnostic.place()).filter(|span| matches!(span.file, File::User(_)));
    let message = [&[diagnostic.message().to_owned()], diagnostic.notes()].concat().join("\n");
    json!({"range": span.as_ref().map_or(json!([0, 0, 0, 0]), range), "severity": severity, "message": message})
}

pub fn hover(program: &Program, position: Position) -> Value {
    let arena = Arena::default();
    let mut analysis = Analysis::new(program.frontend(&arena), Path::new(PATH), &program.source);
    let found = analysis.describe_at(position);
    json!(found.map(|(span, it)| json!({"range": range(&span), "code": it.code, "doc": it.doc})))
}

pub fn complete(program: &Program, position: Position) -> Value {
    let (arena, modules) = (Arena::default(), Vec::from_iter(motif_pipeline::library_modules()));
    let file = (Path::new(PATH), program.source.as_str());
    let candidates = editor::complete(&arena, program.frontend(&arena), file, position, &modules);
    let entry = |it: editor::Candidate| json!({"name": it.name, "code": it.description.code, "doc": it.description.doc});
    candidates.into_iter().map(entry).collect()
}
