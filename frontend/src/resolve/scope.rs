//! What each name means at a point of the program.
//!
//! Each file and each `struct` has a table of definitions in order, and sees those around it. The
//! scope at a point is thus a table and a length, which a functor can keep for its applications.
//!
//! `open` and `include` copy the members of a small module. For a large one they add a link to its
//! table, so that a chain of `include`s takes no more room than its text.

use crate::syntax::ast::Word;
use crate::tree::{ConstructorId, RecordId, TypeId, ValueId};
use cranelift_entity::PrimaryMap;
use motif_ir::{Place, entity};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use std::cell::RefCell;

entity!(Table, "table");
entity!(ModuleId, "module");
entity!(SignatureId, "signature");
entity!(
    /// A definition of the library, which is read when it is first needed.
    ChunkId, "chunk"
);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Space {
    Value,
    Constructor,
    Field,
    Module,
    Signature,
    Type,
    /// The names that an item with an error may have defined, so that their uses are no new errors.
    Excuse,
}

/// The excuse for every name.
pub const ANY_NAME: &str = "";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Meaning {
    Value(ValueId),
    Constructor(ConstructorId),
    /// A field of this record type.
    Field(RecordId),
    Module(ModuleId),
    Signature(SignatureId),
    Type(TypeId),
    Unread(ChunkId),
    /// The type or the module of a signature that a constraint names.
    Declared,
    Excuse,
}

/// Whether `open` lets a name take the place of another. Older programs must keep their meaning.
#[derive(Clone, Copy, Debug)]
pub enum Age<'a> {
    /// The user's, or as old as the first release.
    Settled,
    /// In a module that the first release did not have. It takes the place of any name.
    InNewModule,
    /// Added to this older module, in the release with this number. It gives way to any older name.
    New(&'static str, u8),
    /// A settled name to which a new one has given way.
    Kept(&'a Hidden),
}

impl Age<'_> {
    /// The number of the first release that had the name.
    pub fn release(self) -> u8 {
        match self {
            Age::Settled | Age::Kept(_) => 1,
            Age::InNewModule => 2,
            Age::New(_, release) => release,
        }
    }
}

#[derive(Debug)]
pub struct Hidden {
    pub module: &'static str,
    pub meaning: Meaning,
    pub opened_at: Place,
}

#[derive(Clone, Copy, Debug)]
pub struct Entry<'a> {
    pub space: Space,
    pub name: &'a str,
    pub meaning: Meaning,
    pub age: Age<'a>,
    /// Where it is defined.
    pub place: Place,
}

impl<'a> Entry<'a> {
    pub fn new(space: Space, name: Word<'a>, meaning: Meaning) -> Entry<'a> {
        Entry { space, name: name.it, meaning, age: Age::Settled, place: name.place }
    }
}

/// The first `length` definitions of a table, and those around it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct View {
    table: Table,
    length: usize,
}

impl From<Table> for View {
    fn from(table: Table) -> View {
        View { table, length: usize::MAX }
    }
}

type Key<'a> = (Space, &'a str);

#[derive(Clone, Copy)]
enum Definition<'a> {
    Entry(Entry<'a>),
    /// All the members of another table.
    Link(View),
}

#[derive(Default)]
struct Names<'a> {
    outer: Option<View>,
    definitions: Vec<Definition<'a>>,
    /// Where the entries for each key are among them.
    indices: FxHashMap<Key<'a>, SmallVec<[usize; 2]>>,
    /// The index and the target of each link.
    links: Vec<(usize, View)>,
    /// Whether it has had an entry that is [`Age::New`]. Those must be opened one by one.
    has_new: bool,
}

impl<'a> Names<'a> {
    /// The indices of the entries for `key` among the first `length` definitions.
    fn indices(&self, key: Key<'a>, length: usize) -> &[usize] {
        let all = self.indices.get(&key).map_or(&[][..], |indices| indices);
        &all[..all.partition_point(|&index| index < length)]
    }

    fn entry(&self, index: usize) -> Option<Entry<'a>> {
        if let Definition::Entry(entry) = self.definitions[index] { Some(entry) } else { None }
    }

    /// The latest link among them, and its index.
    fn link(&self, length: usize) -> Option<(usize, View)> {
        self.links[..self.links.partition_point(|&(index, _)| index < length)].last().copied()
    }
}

#[derive(Default)]
pub struct Scopes<'a> {
    tables: PrimaryMap<Table, Names<'a>>,
    /// What lookups have found at the ends of links.
    memo: RefCell<FxHashMap<(View, Key<'a>), Option<Entry<'a>>>>,
}

impl<'a> Scopes<'a> {
    pub fn add(&mut self, outer: Option<View>) -> Table {
        self.tables.push(Names { outer, ..Names::default() })
    }

    pub fn set_outer(&mut self, table: Table, outer: View) {
        self.tables[table].outer = Some(outer);
    }

    pub fn define(&mut self, table: Table, entry: Entry<'a>) {
        let names = &mut self.tables[table];
        names.indices.entry((entry.space, entry.name)).or_default().push(names.definitions.len());
        names.definitions.push(Definition::Entry(entry));
        names.has_new |= matches!(entry.age, Age::New(..));
    }

    /// Whether the members of `table` are better linked to than copied.
    pub fn is_worth_linking(&self, table: Table) -> bool {
        const MAX_COPIED: usize = 64;
        let Names { definitions, links, has_new, .. } = &self.tables[table];
        !has_new && (definitions.len() > MAX_COPIED || !links.is_empty())
    }

    /// Defines all the members of `other` in `table`.
    pub fn link(&mut self, table: Table, other: Table) {
        let target = self.view(other);
        let Names { definitions, links, .. } = &mut self.tables[table];
        links.push((definitions.len(), target));
        definitions.push(Definition::Link(target));
    }

    /// The scope as it is now.
    pub fn view(&self, table: Table) -> View {
        View { table, length: self.tables[table].definitions.len() }
    }

    /// Takes back what has been defined since `view` was taken.
    pub fn restore(&mut self, view: View) {
        let Names { definitions, indices, links, .. } = &mut self.tables[view.table];
        for definition in definitions.drain(view.length..).rev() {
            match definition {
                Definition::Entry(it) => _ = indices.entry((it.space, it.name)).or_default().pop(),
                Definition::Link(_) => _ = links.pop(),
            }
        }
    }

    fn layers(&self, view: View) -> impl Iterator<Item = View> {
        std::iter::successors(Some(view), |view| self.tables[view.table].outer)
    }

    /// Every meaning of `key` in one table and those that it links to, latest first. If only the
    /// first is wanted, `is_first`, the memo is used.
    fn meanings(
        &self,
        view: View,
        key: Key<'a>,
        is_first: bool,
    ) -> impl Iterator<Item = Entry<'a>> {
        let open = move |View { table, length }| {
            let names: &Names = &self.tables[table];
            (names, names.indices(key, length), names.link(length))
        };
        let (mut unread, mut seen) = (vec![open(view)], FxHashSet::default());
        std::iter::from_fn(move || {
            loop {
                let (names, indices, link) = unread.last_mut()?;
                if let Some((index, target)) =
                    link.filter(|(index, _)| Some(index) > indices.last())
                {
                    *link = names.link(index);
                    match self.memo.borrow().get(&(target, key)).filter(|_| is_first) {
                        Some(&Some(found)) => return Some(found),
                        None if seen.insert(target) => unread.push(open(target)),
                        _ => {}
                    }
                } else if let Some(&index) = indices.split_off_last() {
                    return names.entry(index);
                } else {
                    unread.pop();
                }
            }
        })
    }

    /// Every meaning of `name`, latest first.
    pub fn all(
        &self,
        view: impl Into<View>,
        space: Space,
        name: &'a str,
    ) -> impl Iterator<Item = Entry<'a>> {
        self.layers(view.into()).flat_map(move |layer| self.meanings(layer, (space, name), false))
    }

    pub fn get(&self, view: impl Into<View>, space: Space, name: &'a str) -> Option<Entry<'a>> {
        let key = (space, name);
        self.layers(view.into()).find_map(|View { table, length }| {
            let names = &self.tables[table];
            let own = names.indices(key, length).last();
            let links = std::iter::successors(names.link(length), |&(index, _)| names.link(index));
            let mut later = links.take_while(|(index, _)| Some(index) > own);
            let linked = later.find_map(|(_, target)| {
                let known = self.memo.borrow().get(&(target, key)).copied();
                let found = known.unwrap_or_else(|| self.meanings(target, key, true).next());
                self.memo.borrow_mut().insert((target, key), found);
                found
            });
            linked.or_else(|| names.entry(*own?))
        })
    }

    /// The entries of `definitions` and of all that they link to, latest first.
    fn flattened<'s>(
        &'s self,
        definitions: &'s [Definition<'a>],
    ) -> impl Iterator<Item = Entry<'a>> {
        let (mut unread, mut seen) = (vec![definitions.iter()], FxHashSet::default());
        std::iter::from_fn(move || {
            loop {
                match unread.last_mut()?.next_back() {
                    Some(&Definition::Entry(entry)) => return Some(entry),
                    Some(&Definition::Link(target)) if seen.insert(target) => {
                        unread.push(self.definitions(target).iter())
                    }
                    Some(Definition::Link(_)) => {}
                    None => _ = unread.pop(),
                }
            }
        })
    }

    fn definitions(&self, View { table, length }: View) -> &[Definition<'a>] {
        let all = &self.tables[table].definitions;
        &all[..length.min(all.len())]
    }

    /// Everything in scope, innermost and latest first, hidden names too.
    pub fn everything(&self, view: impl Into<View>) -> impl Iterator<Item = Entry<'a>> {
        self.layers(view.into()).flat_map(|layer| self.flattened(self.definitions(layer)))
    }

    /// What the table itself defines, in order. Of the hidden names, only fields still mean something.
    pub fn members(&self, table: Table) -> Vec<Entry<'a>> {
        let mut seen = FxHashSet::default();
        let is_new = |entry: &Entry<'a>| {
            let record = Some(entry.meaning).filter(|_| entry.space == Space::Field);
            seen.insert((entry.space, entry.name, record))
        };
        let latest_first = self.flattened(&self.tables[table].definitions);
        let mut members: Vec<Entry> = latest_first.filter(is_new).collect();
        members.reverse();
        members
    }

    /// What has been defined since `view` was taken, in order.
    pub fn since(&self, view: View) -> Vec<Entry<'a>> {
        let definitions = &self.tables[view.table].definitions[view.length..];
        let mut entries: Vec<Entry> = self.flattened(definitions).collect();
        entries.reverse();
        entries
    }

    pub fn excuses(&self, view: impl Into<View> + Copy, name: &'a str) -> bool {
        [name, ANY_NAME].into_iter().any(|name| self.get(view, Space::Excuse, name).is_some())
    }
}
