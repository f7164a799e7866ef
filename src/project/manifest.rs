//! `motif.toml`: a project's name and its dependencies.

use motif_frontend::{Flaw, nearest};
use std::ops::Range;
use std::path::{Path, PathBuf};
use toml::Spanned;
use toml::de::{DeString, DeTable, DeValue};

pub const FILE_NAME: &str = "motif.toml";

pub struct Manifest {
    file: File,
    pub name: String,
    pub dependencies: Vec<Dependency>,
}

pub struct Dependency {
    pub name: Spanned<String>,
    pub source: Source,
}

pub enum Source {
    Path(Spanned<String>),
    Git { address: Spanned<String>, rev: Spanned<String> },
}

struct File {
    path: PathBuf,
    text: String,
}

type Key<'t> = Spanned<DeString<'t>>;
type Value<'t> = Spanned<DeValue<'t>>;

/// A project's name becomes that of its executable, so it must be a plain file name.
pub fn is_project_name(name: &str) -> bool {
    name.starts_with(|first: char| first.is_ascii_alphabetic())
        && name.chars().all(|char| char.is_ascii_alphanumeric() || "_-".contains(char))
}

pub const NAME_RULE: &str = "a name starts with a letter, and has only letters, digits, _ and -";

impl Manifest {
    pub fn parse(path: &Path, bytes: &[u8]) -> Result<Manifest, Flaw> {
        let text = motif_frontend::decode(bytes)
            .map_err(|(message, advice)| Flaw::new(path, "", 0..0, message).note(advice))?;
        let file = File { path: path.to_owned(), text };
        let (name, dependencies) = file.contents()?;
        Ok(Manifest { file, name, dependencies })
    }

    pub fn flaw(&self, span: Range<usize>, message: impl Into<String>) -> Flaw {
        self.file.flaw(span, message)
    }
}

impl File {
    fn flaw(&self, span: Range<usize>, message: impl Into<String>) -> Flaw {
        Flaw::new(&self.path, &self.text, span, message)
    }

    fn contents(&self) -> Result<(String, Vec<Dependency>), Flaw> {
        let top = DeTable::parse(&self.text).map_err(|error| self.syntax_error(&error))?;
        let [name, listed] = self.fields(top.get_ref(), ["name", "dependencies"])?;
        let name = name.ok_or_else(|| {
            self.flaw(0..0, "the project has no `name`").note("start with a line `name = \"tool\"`")
        })?;
        let name = self.string(name)?;
        if !is_project_name(name.get_ref()) {
            return Err(self.flaw(name.span(), "this cannot name a project").note(NAME_RULE));
        }
        let listed =
            listed.map(|it| self.table(it, "write a line `[dependencies]`")).transpose()?;
        let mut entries: Vec<(&Key, &Value)> = listed.into_iter().flatten().collect();
        entries.sort_by_key(|(key, _)| key.span().start);
        let dependencies = entries.into_iter().map(|(key, value)| self.dependency(key, value));
        Ok((name.into_inner(), dependencies.collect::<Result<_, _>>()?))
    }

    fn syntax_error(&self, error: &toml::de::Error) -> Flaw {
        let span = error.span().unwrap_or(0..0);
        match (error.message(), self.text.get(span.clone())) {
            ("duplicate key", Some(key)) => self.flaw(span, format!("`{key}` is given twice")),
            (message, _) => self.flaw(span, format!("this is not valid TOML: {message}")),
        }
    }

    fn dependency(&self, key: &Key, value: &Value) -> Result<Dependency, Flaw> {
        const FORMS: &str = "write { path = \"…\" } or { git = \"…\", rev = \"…\" }";
        let name = Spanned::new(key.span(), key.get_ref().to_string());
        let text = name.get_ref();
        if !is_project_name(text) || text.contains('-') || text.starts_with(char::is_uppercase) {
            let advice =
                "the module `Foo` is `foo` here: letters, digits and _, from a small letter";
            return Err(self.flaw(key.span(), "this cannot name a dependency").note(advice));
        }
        let fields = self.fields(self.table(value, FORMS)?, ["path", "git", "rev"])?;
        let [path, git, rev] = fields.map(|field| field.map(|it| self.string(it)).transpose());
        let source = match (path?, git?, rev?) {
            (Some(path), None, None) => Source::Path(path),
            (None, Some(address), Some(rev)) => Source::Git { address, rev },
            (None, Some(_), None) => {
                let flaw =
                    self.flaw(key.span(), format!("the git dependency `{text}` has no `rev`"));
                return Err(flaw.note("name the commit to use, as in rev = \"4f2a9c1\""));
            }
            _ => {
                let message = format!("`{text}` needs either a `path`, or a `git` and a `rev`");
                return Err(self.flaw(key.span(), message).note(FORMS));
            }
        };
        Ok(Dependency { name, source })
    }

    /// The value of each of `known`. Any other key is an error.
    fn fields<'v, 't, const N: usize>(
        &self,
        table: &'v DeTable<'t>,
        known: [&str; N],
    ) -> Result<[Option<&'v Value<'t>>; N], Flaw> {
        let unknown = table.keys().filter(|key| !known.contains(&&**key.get_ref()));
        let Some(key) = unknown.min_by_key(|key| key.span().start) else {
            return Ok(known.map(|name| table.get(name)));
        };
        let advice = match nearest(key.get_ref(), known.into_iter()) {
            Some(meant) => format!("did you mean `{meant}`?"),
            None => format!("the keys here are `{}`", known.join("`, `")),
        };
        Err(self.flaw(key.span(), format!("unknown key `{}`", key.get_ref())).note(advice))
    }

    fn table<'v, 't>(&self, value: &'v Value<'t>, advice: &str) -> Result<&'v DeTable<'t>, Flaw> {
        let table = value.get_ref().as_table();
        table.ok_or_else(|| self.flaw(value.span(), "this must be a table").note(advice))
    }

    fn string(&self, value: &Value) -> Result<Spanned<String>, Flaw> {
        match value.get_ref().as_str() {
            Some("") => Err(self.flaw(value.span(), "this must not be empty")),
            Some(text) => Ok(Spanned::new(value.span(), text.to_owned())),
            None => Err(self.flaw(value.span(), "this must be a string, between double quotes")),
        }
    }
}
