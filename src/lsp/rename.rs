//! References and renaming, in all the files of a folder.

use super::documents::Documents;
use super::navigation::point;
use super::{Answer, Refusal, convert};
use lsp_server::ErrorCode;
use lsp_types::{self as lsp, TextDocumentPositionParams, TextEdit, WorkspaceEdit};
use motif_frontend::editor::{File, Name, Sort, Span, offset_of};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// The places at which one thing is defined and named.
struct Uses {
    /// With the lines of the signatures that ask for it, and the other modules that meet those.
    definitions: BTreeSet<Span>,
    names: Vec<Name>,
}

fn name_at(
    documents: &Documents,
    params: &TextDocumentPositionParams,
) -> Answer<(PathBuf, Option<Name>)> {
    let (path, position) = point(params);
    let name = documents.analyse(&path, |analysis| analysis.name_at(position))?;
    Ok((path, name))
}

fn uses(documents: &Documents, path: &Path, wanted: &Name) -> Uses {
    let (mut names, mut links) = (Vec::new(), Vec::new());
    let may_name_it =
        |file: &PathBuf| documents.text(file).is_ok_and(|text| text.contains(&wanted.text));
    for file in documents.neighbours(path).into_iter().filter(may_name_it) {
        let _ = documents.analyse(&file, |analysis| {
            names.extend(
                analysis.names().filter(|it| it.text == wanted.text && it.sort == wanted.sort),
            );
            links.extend(analysis.links());
        });
    }
    let mut definitions: BTreeSet<Span> = wanted.definition.iter().cloned().collect();
    while let Some(index) =
        links.iter().position(|link| link.iter().any(|it| definitions.contains(it)))
    {
        let link = links.swap_remove(index);
        // Many unrelated modules meet one signature of the library.
        links.retain(|other| {
            !other.iter().any(|it| link.contains(it) && matches!(it.file, File::Library(_)))
        });
        definitions.extend(link);
    }
    names.retain(|name| {
        name.definition.as_ref().map_or(definitions.is_empty(), |it| definitions.contains(it))
    });
    Uses { definitions, names }
}

pub fn references(
    documents: &Documents,
    params: lsp::ReferenceParams,
) -> Answer<Vec<lsp::Location>> {
    let (path, Some(wanted)) = name_at(documents, &params.text_document_position)? else {
        return Ok(Vec::new());
    };
    let Uses { definitions, names } = uses(documents, &path, &wanted);
    let spans = names.into_iter().map(|name| name.span);
    let spans =
        spans.filter(|span| params.context.include_declaration || !definitions.contains(span));
    Ok(spans.filter_map(|span| documents.location(&span)).collect())
}

fn refusal(message: String) -> Refusal {
    Refusal(ErrorCode::RequestFailed, message)
}

/// The name at a point, and its uses, if they can all be changed.
fn renamable(
    documents: &Documents,
    params: &TextDocumentPositionParams,
) -> Answer<(PathBuf, Name, Uses)> {
    let (path, name) = name_at(documents, params)?;
    let name = name.ok_or_else(|| refusal("there is no name here".to_owned()))?;
    let uses = uses(documents, &path, &name);
    let reason = match &uses.definitions {
        all if all.is_empty() || all.iter().any(|it| matches!(it.file, File::Library(_))) => {
            "the library defines it or asks for it"
        }
        all if all.iter().any(|it| it.start == it.end) => "it is the name of a file",
        _ if !is_name(&name.text) => "it is an operator",
        _ => return Ok((path, name, uses)),
    };
    Err(refusal(format!("`{}` cannot be renamed: {reason}", name.text)))
}

fn is_name(text: &str) -> bool {
    let is_keyword = motif_frontend::colours(text)
        .iter()
        .any(|(_, colour)| *colour == motif_frontend::Colour::Keyword);
    text.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_')
        && text.chars().all(|char| char.is_ascii_alphanumeric() || "_'".contains(char))
        && !is_keyword
        && text != "_"
}

pub fn prepare(documents: &Documents, params: TextDocumentPositionParams) -> Answer<lsp::Range> {
    Ok(convert::range(&renamable(documents, &params)?.1.span))
}

pub fn rename(documents: &Documents, params: lsp::RenameParams) -> Answer<WorkspaceEdit> {
    let (path, old, uses) = renamable(documents, &params.text_document_position)?;
    let new = params.new_name;
    let is_capitalised = |name: &str| name.starts_with(char::is_uppercase);
    if !is_name(&new) || is_capitalised(&new) != is_capitalised(&old.text) {
        let sort = if is_capitalised(&old.text) { "capitalised" } else { "lower-case" };
        return Err(refusal(format!("`{new}` is not a {sort} name")));
    }
    let mut edits: BTreeMap<PathBuf, Vec<TextEdit>> = BTreeMap::new();
    for Name { span, is_punned, sort, text, .. } in &uses.names {
        let File::User(file) = &span.file else { continue };
        let replacement = match (is_punned, sort) {
            (false, _) => new.clone(),
            (true, Sort::Field) => format!("{new} = {text}"),
            (true, _) => format!("{text} = {new}"),
        };
        edits
            .entry(file.into())
            .or_default()
            .push(TextEdit::new(convert::range(span), replacement));
    }
    if new != old.text
        && meanings(&edited(documents, &edits)?, &path, [&old.text, &new])
            != meanings(documents, &path, [&old.text, &new])
    {
        return Err(refusal(format!("`{new}` would hide another name, or be hidden by one")));
    }
    Ok(WorkspaceEdit::new(
        edits
            .into_iter()
            .filter_map(|(file, edits)| Some((documents.uri(&file)?, edits)))
            .collect(),
    ))
}

/// The edits of each file are in order.
fn edited(documents: &Documents, edits: &BTreeMap<PathBuf, Vec<TextEdit>>) -> Answer<Documents> {
    let mut changed = documents.clone();
    for (path, edits) in edits {
        let mut text = documents.text(path)?;
        for TextEdit { range, new_text } in edits.iter().rev() {
            let [start, end] =
                [range.start, range.end].map(|it| offset_of(&text, convert::position(it)));
            text.replace_range(start..end, new_text);
        }
        changed = changed.with_text(path, &text);
    }
    Ok(changed)
}

/// For each file, its number of errors, and how many uses each thing with one of `names` has.
fn meanings(documents: &Documents, path: &Path, names: [&str; 2]) -> Vec<(usize, Vec<usize>)> {
    let of_file = |file: PathBuf| {
        documents.analyse(&file, |analysis| {
            let mut counts: BTreeMap<Option<Span>, usize> = BTreeMap::new();
            for name in analysis.names().filter(|name| names.contains(&name.text.as_str())) {
                *counts.entry(name.definition).or_default() += 1;
            }
            (
                analysis.diagnostics.iter().filter(|it| it.is_error()).count(),
                counts.into_values().collect(),
            )
        })
    };
    let has_one = |file: &PathBuf| {
        documents.text(file).is_ok_and(|text| names.iter().any(|name| text.contains(name)))
    };
    documents
        .neighbours(path)
        .into_iter()
        .filter(has_one)
        .filter_map(|file| of_file(file).ok())
        .collect()
}
