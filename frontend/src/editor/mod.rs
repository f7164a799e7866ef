//! What an editor asks of one file. An [`Analysis`] resolves and checks it, and makes no code.

mod completion;
mod description;
mod resolution;
mod symbols;

pub use crate::resolve::Usage;
pub use completion::{Candidate, complete};
pub use description::{Description, with_backquotes};
pub use resolution::Resolution;
pub use symbols::Symbol;

use crate::resolve::{Entry, Meaning, Mention, Mentions, Probe, Space, Step};
use crate::tree::Role;
use crate::{Diagnostic, FileId, Frontend};
use motif_ir::Place;
use std::cell::Cell;
use std::path::{Path, PathBuf};

/// A line and a column from 0. Columns count UTF-16 code units.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Position {
    pub line: u32,
    pub column: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum File {
    /// By its path.
    User(PathBuf),
    /// By its name, such as `list`.
    Library(String),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub file: File,
    pub start: Position,
    pub end: Position,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    Value,
    Function,
    Constructor,
    Field,
    Module,
    Signature,
    Type,
}

/// A name where it is written.
#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
    pub sort: Sort,
    pub usage: Usage,
    /// `None` for what is built in.
    pub definition: Option<Span>,
    /// If it stands for a field and a value at once, as in `{ x }` or `{ x : t }`, where that ends.
    pub pun_end: Option<Position>,
    /// If it stands for a label too, as in `~x` or `~(x : t)`, where the `~` ends.
    pub label_start: Option<Position>,
}

pub struct Analysis<'a> {
    front: Frontend<'a>,
    file: FileId,
    /// Those of the file itself, in order, each once.
    mentions: Vec<Mention<'a>>,
    links: Vec<[Place; 2]>,
    steps: Vec<Step<'a>>,
    /// Whether an `r.x` may be given a record of another type than it is taken to have.
    are_records_unsure: bool,
    pub diagnostics: Vec<Diagnostic>,
    /// An offset and its column, from which the next one on a long line can go on.
    latest: Cell<(u32, u32)>,
}

impl<'a> Analysis<'a> {
    pub fn new(front: Frontend<'a>, path: &Path, text: &str) -> Analysis<'a> {
        Analysis::probing(front, path, text, None).0
    }

    /// `probe` has an offset in `text`, and the modules that stand before it.
    fn probing(
        mut front: Frontend<'a>,
        path: &Path,
        text: &str,
        probe: Option<(usize, &'a str)>,
    ) -> (Analysis<'a>, Option<Probe<'a>>) {
        let added = front.add(path, text.as_bytes());
        let file = added.clone().unwrap_or_else(|_| front.resolver.sources.add(path, ""));
        let base = front.sources().base(file);
        let probe = probe.map(|(offset, modules)| Probe {
            offset: base + offset as u32,
            modules,
            found: None,
        });
        front.resolver.mentions = Some(Mentions { probe, ..Mentions::default() });
        front.read_tests();
        // An editor cannot tell whether the file is for a host.
        front.expect_host();
        let resolved = front.resolver.main(file, path, Role::Main);
        let (found, fields) = front.check(&resolved);
        let diagnostics = added.err().into_iter().chain(found).collect();
        let Mentions { all: mut mentions, mut steps, links, probe, .. } =
            front.resolver.mentions.take().unwrap_or_default();
        // The resolver takes `r.x` for the latest `x`, and the type of `r` knows better.
        let in_mentions = mentions.iter_mut().map(|it| (it.place, &mut it.entry));
        for (place, entry) in
            in_mentions.chain(steps.iter_mut().map(|it| (it.place, &mut it.entry)))
        {
            if let Some(&record) = fields.records.get(&place.start)
                && let Some(field) = front.resolver.definitions.field(record, entry.name)
                && entry.space == Space::Field
            {
                (entry.meaning, entry.place) = (Meaning::Field(record), field.place);
            }
        }
        mentions.retain(|it| front.sources().locate(it.place).is_some_and(|(own, _)| own == file));
        // A binder is also mentioned as it comes into scope. Of the copies of a functor, the first is the general one.
        let key = |it: &Mention| (it.place.start, it.entry.space == Space::Field);
        mentions.sort_by_key(key);
        mentions.dedup_by_key(|it| key(it));
        let (are_records_unsure, latest) = (fields.are_unsure, Cell::default());
        (
            Analysis {
                front,
                file,
                mentions,
                links,
                steps,
                are_records_unsure,
                diagnostics,
                latest,
            },
            probe,
        )
    }

    pub fn span(&self, place: Place) -> Option<Span> {
        let sources = self.front.sources();
        let (file, _) = sources.locate(place)?;
        let file = match sources.library_file(place) {
            Some(name) => File::Library(name.to_owned()),
            None => File::User(sources.path(file).to_owned()),
        };
        Some(Span {
            file,
            start: self.position(place.start)?,
            end: self.position(place.end.max(place.start))?,
        })
    }

    fn position(&self, offset: u32) -> Option<Position> {
        let sources = self.front.sources();
        let (file, within) = sources.locate(Place::new(offset, offset))?;
        let (line, extent) = sources.line_of(file, within.start);
        let line_start = sources.base(file) + extent.start as u32;
        let (from, before) = Some(self.latest.get())
            .filter(|(from, _)| (line_start..=offset).contains(from))
            .unwrap_or((line_start, 0));
        let column =
            before + sources.text_at(Place::new(from, offset)).encode_utf16().count() as u32;
        self.latest.set((offset, column));
        Some(Position { line: line as u32, column })
    }

    fn mention_at(&self, position: Position) -> Option<usize> {
        let sources = self.front.sources();
        let offset = sources.base(self.file) + offset_of(&sources.text(self.file), position) as u32;
        let touches = |it: &Mention, is_after: bool| {
            it.place.start <= offset && offset < it.place.end + u32::from(is_after)
        };
        [false, true]
            .into_iter()
            .find_map(|is_after| self.mentions.iter().position(|it| touches(it, is_after)))
    }

    pub fn name_at(&self, position: Position) -> Option<Name> {
        self.name(self.mention_at(position)?)
    }

    /// Every name of the file, in order.
    pub fn names(&self) -> impl Iterator<Item = Name> {
        (0..self.mentions.len()).filter_map(|index| self.name(index))
    }

    fn name(&self, index: usize) -> Option<Name> {
        let Mention { place, usage, entry } = self.mentions[index];
        let pun = self.front.resolver.puns.get(&place.start);
        let pun_end = pun.and_then(|&end| self.far_span(Place::new(end, end))).map(|it| it.end);
        let label = self.front.resolver.label_puns.get(&place.start);
        let label_start =
            label.and_then(|&at| self.far_span(Place::new(at, at))).map(|it| it.start);
        let span = self.span(place)?;
        let definition =
            if entry.place == place { Some(span.clone()) } else { self.far_span(entry.place) };
        Some(Name {
            text: entry.name.to_owned(),
            span,
            sort: sort_of(entry),
            usage,
            definition,
            pun_end,
            label_start,
        })
    }

    /// The same as `span`, for a place that is out of the order of the others.
    fn far_span(&self, place: Place) -> Option<Span> {
        let latest = self.latest.get();
        let span = self.span(place);
        self.latest.set(latest);
        span
    }

    /// Pairs of definitions that must keep one name, because a signature asks for it.
    pub fn links(&self) -> impl Iterator<Item = [Span; 2]> {
        self.links.iter().filter_map(|&[one, other]| Some([self.span(one)?, self.span(other)?]))
    }

    /// Where the code of a name is, behind any signature.
    pub fn implementation(&self, name: &Name) -> Option<Span> {
        let stated = name.definition.clone()?;
        let mut behind: Vec<Span> =
            self.links().filter(|[_, line]| *line == stated).map(|[own, _]| own).collect();
        behind.dedup();
        Some(if let [only] = &behind[..] { only.clone() } else { stated })
    }
}

fn sort_of(entry: Entry) -> Sort {
    match entry.meaning {
        Meaning::Constructor(_) => Sort::Constructor,
        Meaning::Field(_) => Sort::Field,
        Meaning::Module(_) => Sort::Module,
        Meaning::Signature(_) => Sort::Signature,
        Meaning::Type(_) => Sort::Type,
        Meaning::Declared if entry.space == Space::Module => Sort::Module,
        Meaning::Declared => Sort::Type,
        Meaning::Value(_) | Meaning::Unread(_) | Meaning::Excuse => Sort::Value,
    }
}

/// The offset in `text` of `position`, or of the end of its line or of the text if it lies past that.
pub fn offset_of(text: &str, position: Position) -> usize {
    let start: usize = text.split_inclusive('\n').take(position.line as usize).map(str::len).sum();
    let (line, mut units) = (text[start..].split('\n').next().unwrap_or_default(), 0);
    let is_there = |&(_, char): &(usize, char)| {
        units += char.len_utf16();
        units > position.column as usize
    };
    start + line.char_indices().find(is_there).map_or(line.len(), |(index, _)| index)
}
