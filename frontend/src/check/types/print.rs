//! Types as text, in OCaml's notation.

use super::Checker;
use super::store::{GENERIC, Head, Kind, Store, Ty};
use crate::tree::TypeId;
use rustc_hash::FxHashMap;

const ROOM_IN_A_MESSAGE: usize = 60;

/// The names that have been given out in one message.
#[derive(Default)]
pub struct Names {
    variables: FxHashMap<Ty, String>,
    /// The types, in the order in which they were met. Two may have one name.
    pub types: Vec<TypeId>,
    /// Whether a variable must be kept apart from those that the user has named.
    has_rigid: bool,
    /// Whether a variable that is not generic is marked as weak.
    is_scheme: bool,
    /// How many more parts may be shown.
    room: usize,
}

/// How tightly a type holds together.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Arrow,
    Tuple,
    Atom,
}

impl Checker<'_, '_> {
    pub(super) fn names_for(&self, types: [Ty; 2]) -> Names {
        let is_rigid = |kind: Kind| matches!(kind, Kind::Rigid(_));
        let has_rigid = types
            .iter()
            .any(|&ty| self.store.has_part(ty, &mut { ROOM_IN_A_MESSAGE }, is_rigid) == Some(true));
        Names { has_rigid, ..Names::default() }
    }

    pub(super) fn text(&mut self, ty: Ty) -> String {
        self.text_with(ty, &mut Names::default())
    }

    pub(super) fn text_with(&mut self, ty: Ty, names: &mut Names) -> String {
        names.room = ROOM_IN_A_MESSAGE;
        self.store.earn();
        self.write(ty, Binding::Arrow, names)
    }

    pub(super) fn scheme_text(&mut self, ty: Ty) -> String {
        self.write(
            ty,
            Binding::Arrow,
            &mut Names { is_scheme: true, room: Store::MAX_SIZE, ..Names::default() },
        )
    }

    fn write(&mut self, ty: Ty, context: Binding, names: &mut Names) -> String {
        let Some(room) = names.room.checked_sub(1) else { return "…".to_owned() };
        names.room = room;
        let (head, parts) = match self.store.kind(ty) {
            Kind::Built(head, parts) => (head, self.store.parts(parts).to_vec()),
            Kind::Rigid(name) => return self.store.rigid_names[name as usize].clone(),
            Kind::Variable { is_vague: false } => return self.variable_text(ty, names),
            _ => return "any".to_owned(),
        };
        let label = if let Head::Arrow(_, it) = head { self.store.label_name(it) } else { None };
        let label = label.map(|name| format!("{name}:")).unwrap_or_default();
        let mut all = |parts: &[Ty], context: Binding, separator: &str| {
            let shown = &parts[..parts.len().min(names.room + 1)];
            shown
                .iter()
                .map(|&part| self.write(part, context, names))
                .collect::<Vec<_>>()
                .join(separator)
        };
        let (text, own) = match (head, &parts[..]) {
            (Head::Arrow(..), _) => (
                label
                    + &all(&parts[..1], Binding::Tuple, "")
                    + " -> "
                    + &all(&parts[1..], Binding::Arrow, ""),
                Binding::Arrow,
            ),
            (Head::Tuple, _) => (all(&parts, Binding::Atom, " * "), Binding::Tuple),
            (Head::Named(id), []) => (self.type_name(id, names), Binding::Atom),
            (Head::Named(id), [_]) => {
                (all(&parts, Binding::Atom, "") + " " + &self.type_name(id, names), Binding::Atom)
            }
            (Head::Named(id), _) => (
                format!("({}) {}", all(&parts, Binding::Arrow, ", "), self.type_name(id, names)),
                Binding::Atom,
            ),
        };
        if own < context { format!("({text})") } else { text }
    }

    fn variable_text(&mut self, ty: Ty, names: &mut Names) -> String {
        let ty = self.store.find(ty);
        if names.is_scheme && self.store.level_of(ty) != GENERIC {
            let next = self.known.weak_names.len() + 1;
            return format!("'_weak{}", self.known.weak_names.entry(ty).or_insert(next));
        }
        let next = super::store::variable_name(names.variables.len())
            + if names.has_rigid { "0" } else { "" };
        names.variables.entry(ty).or_insert(next).clone()
    }

    /// In a message, a second type of one name is `t/2`.
    fn type_name(&self, id: TypeId, names: &mut Names) -> String {
        let name = self.definitions.types[id].name;
        if names.is_scheme {
            return name.to_owned();
        }
        if !names.types.contains(&id) {
            names.types.push(id);
        }
        let earlier = names.types.iter().take_while(|&&other| other != id);
        match earlier.filter(|&&other| self.definitions.types[other].name == name).count() {
            0 => name.to_owned(),
            count => format!("{name}/{}", count + 1),
        }
    }
}
