//! References and renaming, in all the files of a folder or a project.

use super::documents::Documents;
use super::navigation::{module_of, point};
use super::{Answer, Refusal, convert};
use lsp_server::ErrorCode;
use lsp_types::{self as lsp, TextDocumentPositionParams, TextEdit, WorkspaceEdit};
use motif_frontend::editor::{Analysis, File, Name, Resolution, Sort, Span, offset_of};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// The places at which one thing is defined and named.
struct Uses {
    /// With the lines of the signatures that ask for it, and the other modules that meet those.
    definitions: BTreeSet<Span>,
    names: Vec<Name>,
    /// The files that have an error where they may name it.
    unread: Vec<PathBuf>,
    /// Whether it is a field, and some `r.field` may be given another record that has one.
    is_ambiguous: bool,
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
    let (mut names, mut links, mut unread, mut is_ambiguous) =
        (Vec::new(), Vec::new(), Vec::new(), false);
    // A file that never has the name can still be where a module meets a signature.
    for file in readers(documents, path, wanted) {
        let _ = documents.analyse(&file, |analysis| {
            names.extend(
                analysis.names().filter(|it| it.text == wanted.text && it.sort == wanted.sort),
            );
            links.extend(analysis.links());
            unread.extend(analysis.has_unread(&wanted.text).then(|| file.clone()));
            is_ambiguous |= wanted.sort == Sort::Field && analysis.is_field_ambiguous(&wanted.text);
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
    Uses { definitions, names, unread, is_ambiguous }
}

/// The files that `wanted` may matter to: all that are joined to `path` by naming one another.
fn readers(documents: &Documents, path: &Path, wanted: &Name) -> BTreeSet<PathBuf> {
    let texts: Vec<(PathBuf, String)> = documents
        .neighbours(path)
        .into_iter()
        .filter_map(|file| Some((file.clone(), documents.text(&file).ok()?)))
        .collect();
    let names =
        |text: &str, file: &Path| module_of(file).is_some_and(|module| text.contains(&module));
    let mut found = BTreeSet::from([path.to_owned()]);
    let is_own = |file: &Path| texts.iter().any(|(own, _)| own == file);
    let is_foreign = match &wanted.definition {
        Some(Span { file: File::User(file), .. }) => !is_own(file) && found.insert(file.clone()),
        _ => true,
    };
    while let Some((file, _)) =
        texts.iter().filter(|(file, _)| !found.contains(file)).find(|(file, text)| {
            let mut known = texts.iter().filter(|(known, _)| found.contains(known));
            (is_foreign && text.contains(&wanted.text))
                || known.any(|(known, its_text)| names(text, known) || names(its_text, file))
        })
    {
        found.insert(file.clone());
    }
    found
}

pub fn references(
    documents: &Documents,
    params: lsp::ReferenceParams,
) -> Answer<Vec<lsp::Location>> {
    let (path, Some(wanted)) = name_at(documents, &params.text_document_position)? else {
        return Ok(Vec::new());
    };
    let Uses { definitions, names, .. } = uses(documents, &path, &wanted);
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
    let own = documents.neighbours(&path);
    let is_foreign = |span: &Span| matches!(&span.file, File::User(file) if !own.contains(file));
    let reason = match &uses.definitions {
        all if all.is_empty() || all.iter().any(|it| matches!(it.file, File::Library(_))) => {
            "the library defines it or asks for it"
        }
        all if all.iter().any(is_foreign) => "a file of another project or folder defines it",
        all if all.iter().any(|it| it.start == it.end) => "it is the name of a file",
        _ if !is_name(&name.text) => "it is an operator",
        _ if uses.is_ambiguous => {
            "another record has such a field, and the types do not tell the two apart"
        }
        _ if let [file, ..] = &uses.unread[..] => {
            &format!("{} has an error that may hide a use of it", file.display())
        }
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
    for name in &uses.names {
        if let File::User(file) = &name.span.file {
            edits.entry(file.clone()).or_default().extend(edits_of(name, &new));
        }
    }
    let (files, changed) = (readers(documents, &path, &old), edited(documents, &edits)?);
    if files.iter().any(|file| meaning(documents, file) != meaning(&changed, file)) {
        return Err(refusal(format!("`{new}` would hide another name, or be hidden by one")));
    }
    Ok(WorkspaceEdit::new(
        edits
            .into_iter()
            .filter_map(|(file, edits)| Some((documents.uri(&file)?, edits)))
            .collect(),
    ))
}

/// A pun is written out, so that its other half keeps its name.
fn edits_of(
    Name { span, pun_end, label_start, sort, text, .. }: &Name,
    new: &str,
) -> Vec<TextEdit> {
    let replace = |text: String| TextEdit::new(convert::range(span), text);
    match *label_start {
        Some(start) if start == span.start => return vec![replace(format!("{text}:{new}"))],
        Some(start) => {
            let after_mark = convert::range(&Span { start, end: start, ..span.clone() });
            return vec![TextEdit::new(after_mark, format!("{text}:")), replace(new.to_owned())];
        }
        None => {}
    }
    let Some(end) = *pun_end else { return vec![replace(new.to_owned())] };
    let (field, value) =
        if *sort == Sort::Field { (new, text.as_str()) } else { (text.as_str(), new) };
    if end == span.end {
        return vec![replace(format!("{field} = {value}"))];
    }
    let after_type = convert::range(&Span { start: end, end, ..span.clone() });
    vec![replace(field.to_owned()), TextEdit::new(after_type, format!(" = {value}"))]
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

/// What the names of the program in `file` mean, and how many errors it has.
fn meaning(documents: &Documents, file: &Path) -> Option<(Resolution, usize)> {
    let errors =
        |analysis: &Analysis| analysis.diagnostics.iter().filter(|it| it.is_error()).count();
    documents.analyse(file, |analysis| (analysis.resolution(), errors(analysis))).ok()
}
