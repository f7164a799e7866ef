//! The open files. Their unsaved texts stand in for what is on the disk.

use super::client::Client;
use super::{Answer, Refusal, convert};
use crate::folders::{read_file, sources_in};
use crate::input::Files;
use crate::project::{Project, Projects};
use lsp_server::ErrorCode;
use lsp_types::{
    DidChangeTextDocumentParams, DidCloseTextDocumentParams, DidOpenTextDocumentParams, Location,
    Uri,
};
use motif_frontend::editor::{Analysis, File, Position, Span, offset_of};
use motif_frontend::{Arena, Flaw, Frontend, Loader};
use motif_pipeline::LIBRARY;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::rc::Rc;

#[derive(Clone, Default)]
pub struct Documents {
    open: BTreeMap<PathBuf, Document>,
    pub client: Client,
}

#[derive(Clone)]
pub struct Document {
    pub uri: Uri,
    pub version: Option<i32>,
    text: Rc<str>,
}

/// The same lines and columns, with one kind of line ending and no byte-order mark.
fn normalised(text: &str) -> String {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    text.strip_prefix('\u{FEFF}').map(|rest| format!(" {rest}")).unwrap_or(text)
}

/// An edit may cut a surrogate pair in two. Each half then becomes U+FFFD, so that columns stay right.
fn split_pair_at(text: &mut String, position: Position) {
    let at = offset_of(text, position);
    let before = Position { column: position.column.saturating_sub(1), ..position };
    if let Some(char) = text[at..].chars().next().filter(|it| it.len_utf16() == 2)
        && position.column > 0
        && offset_of(text, before) == at
    {
        text.replace_range(at..at + char.len_utf8(), "\u{FFFD}\u{FFFD}");
    }
}

/// The open files, over those on the disk. Opening a folder fetches nothing.
struct Overlay {
    documents: Documents,
    disk: Files,
}

impl Loader for Overlay {
    fn read(&self, path: &Path) -> Result<Option<Vec<u8>>, String> {
        self.documents.read(path)
    }

    fn link_target(&self, path: &Path) -> Option<PathBuf> {
        self.disk.link_target(path)
    }

    fn project_folders(&self, file: &Path, module: &str) -> Result<Vec<PathBuf>, Flaw> {
        self.disk.project_folders(file, module)
    }
}

/// The project of the file at `path`, unless it has a mistake.
pub fn project_of(path: &Path) -> Option<Rc<Project>> {
    Projects::default().of_file(path).ok()?
}

/// Each of these three gives the path that has changed.
impl Documents {
    pub fn open(
        &mut self,
        DidOpenTextDocumentParams { text_document: it }: DidOpenTextDocumentParams,
    ) -> Option<PathBuf> {
        let path = convert::path_of(&it.uri);
        self.open.insert(
            path.clone(),
            Document { uri: it.uri, version: Some(it.version), text: normalised(&it.text).into() },
        );
        Some(path)
    }

    pub fn change(&mut self, params: DidChangeTextDocumentParams) -> Option<PathBuf> {
        let path = convert::path_of(&params.text_document.uri);
        let document = self.open.get_mut(&path)?;
        let mut text = document.text.to_string();
        for change in params.content_changes {
            for position in change.range.iter().flat_map(|it| [it.start, it.end]) {
                split_pair_at(&mut text, convert::position(position));
            }
            let offsets = change
                .range
                .map(|it| [it.start, it.end].map(|it| offset_of(&text, convert::position(it))));
            let [start, end] = offsets.unwrap_or([0, text.len()]);
            text.replace_range(start..end.max(start), &normalised(&change.text));
        }
        (document.text, document.version) = (text.into(), Some(params.text_document.version));
        Some(path)
    }

    pub fn close(&mut self, params: DidCloseTextDocumentParams) -> Option<PathBuf> {
        Some(convert::path_of(&params.text_document.uri))
            .filter(|path| self.open.remove(path).is_some())
    }
}

impl Documents {
    pub fn get(&self, path: &Path) -> Option<&Document> {
        self.open.get(path)
    }

    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.open.keys()
    }

    fn read(&self, path: &Path) -> Result<Option<Vec<u8>>, String> {
        self.get(path).map_or_else(|| read_file(path), |open| Ok(Some(open.text.as_bytes().into())))
    }

    pub fn text(&self, path: &Path) -> Answer<String> {
        let bytes = self.read(path).ok().flatten();
        let text = bytes.and_then(|it| motif_frontend::decode(&it).ok());
        text.ok_or_else(|| {
            Refusal(
                ErrorCode::InvalidParams,
                format!("{} is not open, and cannot be read", path.display()),
            )
        })
    }

    /// The same files, but for one that has another text.
    pub fn with_text(mut self, path: &Path, text: &str) -> Documents {
        let uri = self.uri(path);
        self.open.extend(
            uri.map(|uri| (path.to_owned(), Document { uri, version: None, text: text.into() })),
        );
        self
    }

    /// The source files in `folder`, saved or not.
    pub fn in_folder(&self, folder: &Path) -> BTreeSet<PathBuf> {
        let open = self.paths().filter(|it| it.parent() == Some(folder)).cloned();
        sources_in(folder, false).into_iter().chain(open).collect()
    }

    /// The files that can name the one at `path` or be named by it, and that one, but for dependencies.
    pub fn neighbours(&self, path: &Path) -> BTreeSet<PathBuf> {
        let mut found = self.in_folder(path.parent().unwrap_or(path));
        if let Some(project) = project_of(path) {
            let is_inside =
                |it: &&PathBuf| project_of(it).is_some_and(|own| own.root == project.root);
            found
                .extend(project.files().into_iter().chain(self.paths().filter(is_inside).cloned()));
        }
        found.into_iter().chain([path.to_owned()]).collect()
    }

    pub fn frontend<'a>(&self, arena: &'a Arena) -> Frontend<'a> {
        let overlay = Overlay { documents: self.clone(), disk: Files::default() };
        Frontend::new(arena, Box::new(overlay), LIBRARY)
    }

    pub fn analyse<T>(&self, path: &Path, work: impl FnOnce(&mut Analysis) -> T) -> Answer<T> {
        let (arena, text) = (Arena::default(), self.text(path)?);
        Ok(work(&mut Analysis::new(self.frontend(&arena), path, &text)))
    }

    /// An open file is named as the editor has named it.
    pub fn uri(&self, path: &Path) -> Option<Uri> {
        self.get(path).map(|open| open.uri.clone()).or_else(|| convert::uri_of(path))
    }

    pub fn location(&self, span: &Span) -> Option<Location> {
        let uri = match &span.file {
            File::User(path) => self.uri(path),
            File::Library(name) => self.uri(&convert::library_file(name)?),
        };
        Some(Location { uri: uri?, range: convert::range(span) })
    }
}
