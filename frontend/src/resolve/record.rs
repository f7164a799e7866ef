//! Records: which type a set of fields means.

use super::scope::{Entry, Meaning, ModuleId, Space};
use super::{Resolver, Usage};
use crate::Diagnostic;
use crate::syntax::ast::{self, Path};
use crate::tree::*;
use motif_ir::Place;
use rustc_hash::FxHashSet;

impl<'a> Resolver<'a> {
    /// How many record types `{r with …}` is prepared for.
    const MAX_UPDATED_TYPES: usize = 8;

    /// The record types that have this field, latest first; there is at least one.
    fn owners(&mut self, path: Path<'a>) -> Option<Vec<RecordId>> {
        let table = self.table_of(path, Space::Field);
        let table = self.reported(table)?;
        self.offer(path.place, Space::Field, table);
        let entries = [table, self.inline_fields].into_iter();
        let mut owners: Vec<RecordId> = entries
            .flat_map(|table| self.scopes.all(table, Space::Field, path.name))
            .filter_map(|it| if let Meaning::Field(id) = it.meaning { Some(id) } else { None })
            .collect();
        if owners.is_empty() && path.modules.is_empty() {
            owners = self.distant_owners(path.name);
        }
        if owners.is_empty() {
            return self.reported(Err(self.unbound(Space::Field, path, table)));
        }
        Some(owners)
    }

    /// The record types with this field in modules that are not open, where OCaml finds one by its type.
    fn distant_owners(&mut self, name: &'a str) -> Vec<RecordId> {
        if let Some((count, owners)) = self.distant_fields.get(name)
            && *count == self.modules.len()
        {
            return owners.clone();
        }
        let module_in =
            |entry: Entry| if let Meaning::Module(id) = entry.meaning { Some(id) } else { None };
        let in_scope = self.scopes.everything(self.here.scope).filter_map(module_in);
        let mut unread: Vec<ModuleId> =
            in_scope.chain(self.files.resolved()).chain(self.library.loaded()).collect();
        let (mut seen, mut owners) = (FxHashSet::default(), Vec::new());
        while let Some(module) = unread.pop() {
            let Some(table) = self.members_of(module).filter(|_| seen.insert(module)) else {
                continue;
            };
            for entry in self.scopes.members(table) {
                match entry.meaning {
                    Meaning::Field(record) if entry.name == name => owners.push(record),
                    _ => unread.extend(module_in(entry)),
                }
            }
        }
        owners.sort_unstable_by(|one, other| other.cmp(one));
        owners.dedup();
        if !owners.is_empty() {
            self.distant_fields.insert(name, (self.modules.len(), owners.clone()));
        }
        owners
    }

    fn inline_in(&self, record: Expr<'a>) -> Option<RecordId> {
        let ExprKind::Value(id) = record.it else { return None };
        self.definitions.values[id].inline
    }

    fn label(&mut self, record: RecordId, path: Path<'a>) -> Label {
        let field = self.definitions.field(record, path.name).expect("the type has that field");
        let entry = Entry::new(
            Space::Field,
            Located { it: field.name, place: field.place },
            Meaning::Field(record),
        );
        self.mention(path.word().place, Usage::Use, entry);
        Label { field: field.field, record, place: path.word().place }
    }

    /// The field of `record` that `path` names. To be stored to, it must be mutable in some type.
    pub(super) fn field(
        &mut self,
        record: Expr<'a>,
        path: Path<'a>,
        is_stored: bool,
    ) -> Option<Label> {
        let inline =
            self.inline_in(record).filter(|&id| self.definitions.field(id, path.name).is_some());
        let owners = inline.map(|id| vec![id]).or_else(|| self.owners(path))?;
        let fits = |id: &RecordId| {
            !is_stored || self.definitions.field(*id, path.name).is_some_and(|it| it.is_mutable)
        };
        let Some(owner) = owners.into_iter().find(fits) else {
            let error =
                Diagnostic::error(path.place, format!("the field `{}` is not mutable", path.name));
            self.error(
                error.note("declare it `mutable`, or make a changed copy with `{ r with … }`"),
            );
            return None;
        };
        Some(self.label(owner, path))
    }

    /// The record types that have all these fields, latest first; there is at least one.
    pub(super) fn record_types<T>(
        &mut self,
        fields: &[(Path<'a>, &Located<T>)],
        inline: Option<RecordId>,
        place: Place,
    ) -> Option<Vec<RecordId>> {
        let puns = fields.iter().filter(|(path, part)| part.place.start == path.word().place.start);
        self.puns.extend(puns.map(|(_, part)| (part.place.start, part.place.end)));
        let names = fields.iter().map(|(path, _)| Located { it: path.name, place: path.place });
        if !self.check_width(fields.len(), place)
            || !self.check_distinct(names, "is given twice in this record")
        {
            return None;
        }
        // One qualified field speaks for them all.
        let modules =
            fields.iter().map(|(path, _)| path.modules).find(|it| !it.is_empty()).unwrap_or("");
        let mut candidates = match inline {
            Some(record) => vec![record],
            None => self.owners(Path { modules, ..fields[0].0 })?,
        };
        for (path, _) in fields {
            let owners = match inline {
                Some(record) => self.definitions.field(record, path.name).map(|_| vec![record]),
                None => Some(self.owners(Path { modules, ..*path })?),
            };
            let first = self.record_name(candidates[0]);
            let owning: rustc_hash::FxHashSet<&RecordId> = owners.iter().flatten().collect();
            candidates.retain(|id| owning.contains(id));
            if candidates.is_empty() {
                self.error(match owners {
                    None => Diagnostic::error(
                        path.place,
                        format!("`{first}` has no field `{}`", path.name),
                    ),
                    Some(owners) => self.unrelated_field(*path, owners[0]),
                });
                return None;
            }
        }
        Some(candidates)
    }

    fn record_name(&self, record: RecordId) -> std::rc::Rc<str> {
        self.symbols[self.definitions.records[record].ctor].name.clone()
    }

    fn unrelated_field(&self, Path { name, place, .. }: Path, owner: RecordId) -> Diagnostic {
        Diagnostic::error(
            place,
            format!("no record type has both `{name}` and the fields before it"),
        )
        .note(format!("`{name}` is a field of `{}`", self.record_name(owner)))
    }

    pub(super) fn labelled<T, U: Copy>(
        &mut self,
        record: RecordId,
        fields: &[(Path<'a>, T)],
        parts: &[U],
    ) -> &'a [(Label, U)] {
        let pairs: Vec<(Path, U)> =
            fields.iter().zip(parts).map(|(it, part)| (it.0, *part)).collect();
        self.each(&pairs, |this, (path, part)| (this.label(record, path), part))
    }

    pub(super) fn record(
        &mut self,
        base: Option<ast::Expr<'a>>,
        fields: &'a [(Path<'a>, ast::Expr<'a>)],
        inline: Option<RecordId>,
        place: Place,
    ) -> Option<ExprKind<'a>> {
        let base = base.map(|base| self.expr(base));
        let candidates = self.record_types(fields, inline, place);
        let values = self.each(fields, |this, (_, value)| this.expr(value));
        let mut candidates = candidates?;
        if let Some(base) = base {
            // A signature gives one record type a second definition.
            candidates.dedup_by_key(|id| self.definitions.records[*id].ctor);
            candidates.truncate(Self::MAX_UPDATED_TYPES);
            let fields = self.labelled(candidates[0], fields, values);
            return Some(ExprKind::Update(base, fields, self.slice(&candidates)));
        }
        let declared = |id: RecordId| self.definitions.records[id].fields;
        if let Some(&complete) = candidates.iter().find(|&&id| declared(id).len() == fields.len()) {
            return Some(ExprKind::Record(self.labelled(complete, fields, values)));
        }
        let is_given = |name: &str| fields.iter().any(|(path, _)| path.name == name);
        let missing = declared(candidates[0]).iter().find(|field| !is_given(field.name))?.name;
        let name = self.record_name(candidates[0]);
        self.error(Diagnostic::error(
            place,
            format!("this `{name}` record is missing the field `{missing}`"),
        ));
        None
    }
}
