//! Errors and warnings as the user types, and the fixes that they suggest.

use super::documents::{Documents, project_of};
use super::{Answer, convert};
use lsp_types::{
    self as lsp, CodeAction, CodeActionKind, CodeActionParams, DiagnosticSeverity,
    PublishDiagnosticsParams, TextEdit, WorkspaceEdit,
};
use motif_frontend::editor::{Analysis, File};
use motif_frontend::{Diagnostic, Lint};
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::path::{Path, PathBuf};

/// An editor can do nothing with more.
const MAX_SHOWN: usize = 500;

type ByFile = BTreeMap<PathBuf, Vec<lsp::Diagnostic>>;

#[derive(Default)]
pub struct Published {
    /// For each open file, what was found in it and in the files that it names.
    found: BTreeMap<PathBuf, ByFile>,
    outdated: VecDeque<PathBuf>,
}

impl Published {
    /// The file that has changed comes first, and then those that may name it: all, if none is given.
    pub fn outdate(&mut self, documents: &Documents, changed: Option<PathBuf>) {
        let is_affected = |path: &&PathBuf| {
            changed.as_ref().is_none_or(|it| it.parent() == path.parent())
                || project_of(path).is_some()
        };
        let affected: Vec<PathBuf> = documents.paths().filter(is_affected).cloned().collect();
        let mut seen = BTreeSet::new();
        let all = changed.into_iter().chain(std::mem::take(&mut self.outdated)).chain(affected);
        self.outdated = all.filter(|path| seen.insert(path.clone())).collect();
    }

    /// Looks again at one outdated file, if there is one, and gives what the editor must be told.
    pub fn refresh_next(&mut self, documents: &Documents) -> Option<Vec<PublishDiagnosticsParams>> {
        let path = self.outdated.pop_front()?;
        // The library's own files use forms that no other may.
        let is_library = convert::library_folder().is_some_and(|folder| path.starts_with(folder));
        let is_checked = documents.get(&path).is_some()
            && !is_library
            && path.extension().is_none_or(|it| it != "ppc" && it != "toml");
        let found = is_checked
            .then(|| documents.analyse(&path, |analysis| by_file(documents, analysis, &path)).ok());
        let found = found.flatten().unwrap_or_default();
        let mut touched: BTreeSet<PathBuf> = found.keys().cloned().collect();
        touched.extend(
            self.found.insert(path.clone(), found).into_iter().flat_map(BTreeMap::into_keys),
        );
        // An open file speaks for itself.
        touched.retain(|other| *other != path && documents.get(other).is_none());
        Some(
            [path].iter().chain(&touched).filter_map(|path| self.update(documents, path)).collect(),
        )
    }

    fn update(&self, documents: &Documents, path: &Path) -> Option<PublishDiagnosticsParams> {
        let open = documents.get(path);
        let mut finders = self.found.iter().filter(|(finder, _)| open.is_none() || *finder == path);
        let diagnostics =
            finders.find_map(|(_, found)| found.get(path)).cloned().unwrap_or_default();
        Some(PublishDiagnosticsParams {
            uri: documents.uri(path)?,
            diagnostics,
            version: open
                .and_then(|it| it.version)
                .filter(|_| documents.client.has("publishDiagnostics/versionSupport")),
        })
    }
}

fn by_file(documents: &Documents, analysis: &Analysis, own: &Path) -> ByFile {
    let (mut found, mut all) = (ByFile::new(), Vec::from_iter(&analysis.diagnostics));
    all.sort_by_key(|it| (!it.is_error(), it.lint().is_some()));
    for diagnostic in all.into_iter().take(MAX_SHOWN) {
        let path = match analysis.span(diagnostic.place()).map(|span| span.file) {
            Some(File::User(path)) => path,
            _ => own.to_owned(),
        };
        found.entry(path).or_default().push(converted(documents, analysis, diagnostic));
    }
    found
}

fn converted(
    documents: &Documents,
    analysis: &Analysis,
    diagnostic: &Diagnostic,
) -> lsp::Diagnostic {
    let related = diagnostic.labels().iter().filter_map(|(place, message)| {
        let location = documents.location(&analysis.span(*place)?)?;
        Some(lsp::DiagnosticRelatedInformation { location, message: message.clone() })
    });
    let severity = match diagnostic {
        _ if diagnostic.is_error() => DiagnosticSeverity::ERROR,
        _ if diagnostic.is_warning() => DiagnosticSeverity::WARNING,
        _ if diagnostic.lint() == Some(Lint::Unused) => DiagnosticSeverity::HINT,
        _ => DiagnosticSeverity::INFORMATION,
    };
    let (client, tag) = (&documents.client, lsp::DiagnosticTag::UNNECESSARY);
    let is_faded = severity == DiagnosticSeverity::HINT
        && client.lists("publishDiagnostics/tagSupport/valueSet", &tag);
    let lines: Vec<&str> = [diagnostic.message()]
        .into_iter()
        .chain(diagnostic.notes().iter().map(String::as_str))
        .collect();
    let span = analysis.span(diagnostic.place()).filter(|span| matches!(span.file, File::User(_)));
    lsp::Diagnostic {
        range: span.map(|span| convert::range(&span)).unwrap_or_default(),
        severity: Some(severity),
        code: diagnostic.code().map(|code| lsp::NumberOrString::String(code.to_owned())),
        source: Some("motif".to_owned()),
        message: lines.join("\n"),
        related_information: client
            .has("publishDiagnostics/relatedInformation")
            .then(|| related.collect()),
        tags: is_faded.then(|| vec![tag]),
        ..lsp::Diagnostic::default()
    }
}

pub fn quick_fixes(documents: &Documents, params: CodeActionParams) -> Answer<Vec<CodeAction>> {
    let (uri, wanted) = (params.text_document.uri, params.range);
    let is_asked = params.context.only.is_none_or(|kinds| {
        kinds.iter().any(|it| [CodeActionKind::QUICKFIX, CodeActionKind::EMPTY].contains(it))
    });
    if !is_asked || !documents.client.takes_fixes() {
        return Ok(Vec::new());
    }
    documents.analyse(&convert::path_of(&uri), |analysis| {
        let mut actions = Vec::new();
        let mut all = Vec::from_iter(&analysis.diagnostics);
        all.sort_by_key(|it| it.lint().is_some());
        for diagnostic in all {
            let location = |place| {
                documents
                    .location(&analysis.span(place)?)
                    .filter(|it| convert::path_of(&it.uri) == convert::path_of(&uri))
            };
            let is_near = |place| {
                location(place)
                    .is_some_and(|it| it.range.start <= wanted.end && wanted.start <= it.range.end)
            };
            for fix in diagnostic
                .fixes()
                .iter()
                .filter(|fix| is_near(diagnostic.place()) || is_near(fix.place))
            {
                let Some(at) = location(fix.place) else { continue };
                let edits = vec![TextEdit::new(at.range, fix.text.clone())];
                actions.push(CodeAction {
                    title: fix.title.clone(),
                    kind: Some(CodeActionKind::QUICKFIX),
                    diagnostics: Some(vec![converted(documents, analysis, diagnostic)]),
                    edit: Some(WorkspaceEdit::new([(at.uri, edits)].into())),
                    ..CodeAction::default()
                });
            }
        }
        actions
    })
}
