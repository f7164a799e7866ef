//! The names that can stand where one is being written.
//!
//! The word at the cursor is replaced by a plain name, so that the item has a chance to parse, and the
//! resolver notes what is in scope when it gets there. If the item still does not parse, that is the
//! scope before it, with the item's own words.

use super::{Analysis, Description, Position, Sort, offset_of, sort_of};
use crate::resolve::{Entry, Meaning, Space};
use crate::tree::{RecordId, Type, TypeShape};
use crate::{Arena, Frontend};
use std::path::Path;

/// More are given by name alone.
const MAX_DESCRIBED: usize = 2000;

pub struct Candidate {
    pub name: String,
    pub sort: Sort,
    pub description: Description,
}

fn is_in_name(char: char) -> bool {
    char.is_ascii_alphanumeric() || matches!(char, '_' | '\'')
}

/// `modules` are the names of the files and the library's modules. `front` is made from `arena`.
pub fn complete<'a>(
    arena: &'a Arena,
    front: Frontend<'a>,
    (path, text): (&Path, &str),
    position: Position,
    modules: &[String],
) -> Vec<Candidate> {
    let offset = offset_of(text, position);
    let before = text[..offset].trim_end_matches(is_in_name);
    let after = text[offset..].trim_start_matches(is_in_name);
    let prefix = &before[before.trim_end_matches(|it| is_in_name(it) || it == '.').len()..];
    // Of `r.M.N.`, the modules are `M.N.`.
    let parts =
        prefix.split_inclusive('.').rev().take_while(|part| part.starts_with(char::is_uppercase));
    let qualifier = &prefix[prefix.len() - parts.map(str::len).sum::<usize>()..];
    let is_field = before.strip_suffix(qualifier).is_some_and(|it| it.ends_with('.'));
    let probe = Some((before.len(), &*arena.0.alloc_str(qualifier)));
    let (mut analysis, probe) =
        Analysis::probing(front, path, &format!("{before}name_ {after}"), probe);
    let Some((space, mut entries)) = probe.and_then(|it| it.found) else { return Vec::new() };
    let space = if is_field { Space::Field } else { space };
    if let Some(record) = is_field.then(|| analysis.record_before(before.len() - 1)).flatten() {
        let fields = analysis.front.resolver.definitions.records[record].fields.iter();
        let entry = |name: &'a str, place| {
            Entry::new(
                Space::Field,
                crate::tree::Located { it: name, place },
                Meaning::Field(record),
            )
        };
        entries = fields.map(|field| entry(field.name, field.place)).collect();
    }
    let is_wanted = |entry: &Entry| match (space, entry.space) {
        (_, Space::Module) => !is_field,
        (Space::Value | Space::Constructor, own) => {
            matches!(own, Space::Value | Space::Constructor | Space::Excuse)
        }
        (wanted, own) => wanted == own,
    };
    entries.retain(|entry| {
        is_wanted(entry)
            && entry.name.starts_with(|it: char| it.is_alphabetic() || it == '_')
            && entry.name != "name_"
    });
    let mut candidates: Vec<Candidate> = Vec::new();
    for (index, entry) in entries.into_iter().enumerate() {
        let is_known = index < MAX_DESCRIBED && entry.space != Space::Excuse;
        let description = if is_known { analysis.describe(entry) } else { Description::default() };
        let is_function = entry.space == Space::Value && description.code.contains("->");
        candidates.push(Candidate {
            name: entry.name.to_owned(),
            sort: if is_function { Sort::Function } else { sort_of(entry) },
            description,
        });
    }
    let outer = modules.iter().filter(|_| prefix.is_empty() && !is_field);
    candidates.extend(outer.map(|name| Candidate {
        name: name.clone(),
        sort: Sort::Module,
        description: Description::default(),
    }));
    let mut seen = rustc_hash::FxHashSet::default();
    candidates.sort_by_key(|it| it.description.code.is_empty());
    candidates.retain(|it| seen.insert((it.name.clone(), it.sort == Sort::Module)));
    candidates
}

impl Analysis<'_> {
    /// The record type of the variable or the field that ends at `offset`, if that is known.
    fn record_before(&mut self, offset: usize) -> Option<RecordId> {
        let end = self.front.sources().base(self.file) + offset as u32;
        let entry = self.mentions.iter().find(|it| it.place.end == end)?.entry;
        let definitions = &self.front.resolver.definitions;
        match entry.meaning {
            Meaning::Value(id) => self.front.checker().record_of_value(id),
            Meaning::Field(record) => match definitions.field(record, entry.name)?.declared {
                Type::Named(id, _) if let TypeShape::Record(inner) = definitions.shape(id) => {
                    Some(inner)
                }
                _ => None,
            },
            _ => None,
        }
    }
}
