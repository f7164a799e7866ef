//! Types as a graph that inference changes in place.
//!
//! Each node has a *level*: the depth of the `let` in which it was made, lowered when an outer
//! variable comes to contain it. What is still deeper than a `let` at its end belongs to it alone,
//! and becomes [`GENERIC`], so that each use copies it. No walk of the environment is needed.

use super::flow::{Flow, Flows};
use crate::tree::TypeId;
use cranelift_entity::PrimaryMap;
use motif_ir::{Place, entity};
use rustc_hash::FxHashMap;
use std::cell::Cell;
use std::rc::Rc;

entity!(Ty, "ty");

pub const ANY: Ty = Ty(0);
pub const GENERIC: u32 = u32::MAX;

#[derive(Clone, Copy, Debug)]
pub enum Kind {
    Any,
    /// It is *vague* if an `any` has flowed into it. It can still learn a type, and else is `any`.
    Variable {
        is_vague: bool,
    },
    /// A variable that must stay unknown, with the index of its name.
    Rigid(u32),
    /// It is the same as that type, because of what is written at that place.
    Link(Ty, Place),
    Built(Head, Parts),
}

#[derive(Clone, Copy, Debug)]
pub enum Head {
    /// Its parts are the parameter and the result.
    Arrow(Flow, Label),
    Tuple,
    Named(TypeId),
}

/// The label of a parameter, or the lack of one.
#[derive(Clone, Copy, Debug)]
pub struct Label {
    /// Its index among the names, from 1.
    name: u32,
    /// Whether it is the library's, whose functions can stand for those with no labels.
    may_be_omitted: bool,
}

impl Label {
    pub const NONE: Label = Label { name: 0, may_be_omitted: false };

    pub fn fits(self, other: Label) -> bool {
        let excuses = |one: Label, other: Label| one.may_be_omitted && other.name == 0;
        self.name == other.name || excuses(self, other) || excuses(other, self)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Parts {
    start: u32,
    count: u32,
}

impl Parts {
    pub fn count(self) -> usize {
        self.count as usize
    }
}

#[derive(Clone, Copy)]
struct Node {
    kind: Kind,
    level: u32,
    /// The last walk that met it, and the copy that that made.
    walk: u32,
    copy: Ty,
}

/// A point to come back to.
#[must_use]
pub struct Snapshot {
    changes: usize,
    next: Ty,
    edges: usize,
}

pub struct Store {
    nodes: PrimaryMap<Ty, Node>,
    parts: Vec<Ty>,
    pub rigid_names: Vec<String>,
    label_names: Vec<Rc<str>>,
    label_indices: FxHashMap<Rc<str>, u32>,
    pub level: u32,
    pub flows: Flows,
    /// What has been overwritten since the oldest snapshot that is open.
    trail: Vec<(Ty, Kind, u32)>,
    snapshots: usize,
    walk: u32,
    /// Each expression earns some steps, and each step on a type costs one. So no program can make
    /// inference take more than linear time, or recurse deeply.
    steps: Cell<u32>,
    /// Whether some work has been skipped for want of steps.
    pub has_run_out: Cell<bool>,
}

impl Default for Store {
    fn default() -> Store {
        let mut nodes = PrimaryMap::new();
        nodes.push(Node { kind: Kind::Any, level: 0, walk: 0, copy: ANY });
        Store {
            nodes,
            parts: Vec::new(),
            rigid_names: Vec::new(),
            label_names: Vec::new(),
            label_indices: FxHashMap::default(),
            level: 0,
            flows: Flows::default(),
            trail: Vec::new(),
            snapshots: 0,
            walk: 0,
            steps: Cell::new(Store::MAX_STEPS),
            has_run_out: Cell::new(false),
        }
    }
}

impl Store {
    const MAX_STEPS: u32 = 100_000;
    /// A type that has more parts when it is written out counts as `any`.
    pub const MAX_SIZE: usize = 5_000;

    pub fn earn(&self) {
        const EARNED: u32 = 500;
        const MAX_NODES: usize = 1 << 26;
        if self.nodes.len() < MAX_NODES {
            self.steps.set((self.steps.get() + EARNED).min(Store::MAX_STEPS));
        }
    }

    pub fn refill(&self) {
        self.steps.set(Store::MAX_STEPS);
    }

    /// Takes a step, if there is one.
    pub fn spend(&self) -> bool {
        let left = self.steps.get().checked_sub(1);
        self.steps.set(left.unwrap_or(0));
        self.has_run_out.set(self.has_run_out.get() || left.is_none());
        left.is_some()
    }

    fn add(&mut self, kind: Kind) -> Ty {
        self.nodes.push(Node { kind, level: self.level, walk: 0, copy: ANY })
    }

    pub fn variable(&mut self) -> Ty {
        self.add(Kind::Variable { is_vague: false })
    }

    pub fn variables(&mut self, count: usize) -> Vec<Ty> {
        (0..count).map(|_| self.variable()).collect()
    }

    pub fn rigid(&mut self, name: String) -> Ty {
        self.rigid_names.push(name);
        self.add(Kind::Rigid(self.rigid_names.len() as u32 - 1))
    }

    pub fn build(&mut self, head: Head, parts: &[Ty]) -> Ty {
        let start = self.parts.len() as u32;
        self.parts.extend_from_slice(parts);
        self.add(Kind::Built(head, Parts { start, count: parts.len() as u32 }))
    }

    pub fn named(&mut self, id: TypeId, arguments: &[Ty]) -> Ty {
        self.build(Head::Named(id), arguments)
    }

    pub fn arrow(&mut self, parameter: Ty, result: Ty) -> Ty {
        let flow = self.flows.fresh();
        self.build(Head::Arrow(flow, Label::NONE), &[parameter, result])
    }

    pub fn label(&mut self, name: Option<&str>, may_be_omitted: bool) -> Label {
        let Some(name) = name else { return Label::NONE };
        let name = *self.label_indices.entry(name.into()).or_insert_with_key(|name| {
            self.label_names.push(name.clone());
            self.label_names.len() as u32
        });
        Label { name, may_be_omitted }
    }

    pub fn label_name(&self, label: Label) -> Option<&str> {
        Some(&self.label_names[label.name.checked_sub(1)? as usize])
    }

    pub fn parts(&self, parts: Parts) -> &[Ty] {
        &self.parts[parts.start as usize..][..parts.count()]
    }

    /// The end of the links from `ty`.
    pub fn find(&self, mut ty: Ty) -> Ty {
        const FREE_LINKS: usize = 8;
        let mut count = 0;
        while let Kind::Link(next, _) = self.nodes[ty].kind {
            (ty, count) = (next, count + 1);
            if count > FREE_LINKS && !self.spend() {
                return ANY;
            }
        }
        ty
    }

    /// Never a link.
    pub fn kind(&self, ty: Ty) -> Kind {
        self.nodes[self.find(ty)].kind
    }

    pub fn level_of(&self, ty: Ty) -> u32 {
        self.nodes[self.find(ty)].level
    }

    /// Where the variable `ty` learned its type, if it is one.
    pub fn origin(&self, mut ty: Ty) -> Place {
        let mut origin = Place::NONE;
        while let Kind::Link(next, place) = self.nodes[ty].kind {
            (ty, origin) = (next, origin.or(place));
        }
        origin
    }

    fn change(&mut self, ty: Ty) -> &mut Node {
        let node = &mut self.nodes[ty];
        if self.snapshots > 0 {
            self.trail.push((ty, node.kind, node.level));
        }
        node
    }

    pub fn set(&mut self, ty: Ty, kind: Kind) {
        self.change(ty).kind = kind;
    }

    pub fn snapshot(&mut self) -> Snapshot {
        self.snapshots += 1;
        let next = self.nodes.next_key();
        Snapshot { changes: self.trail.len(), next, edges: self.flows.pending.len() }
    }

    /// The variables that are older than `snapshot`, and have learned a type since.
    pub fn learned_since(&self, snapshot: &Snapshot) -> Vec<Ty> {
        let has_learned = |&&(ty, before, _): &&(Ty, Kind, u32)| {
            ty < snapshot.next
                && matches!((before, self.nodes[ty].kind), (Kind::Variable { .. }, Kind::Link(..)))
        };
        self.trail[snapshot.changes..].iter().filter(has_learned).map(|it| it.0).collect()
    }

    pub fn keep(&mut self, _: Snapshot) {
        self.snapshots -= 1;
        if self.snapshots == 0 {
            self.trail.clear();
        }
    }

    pub fn undo(&mut self, snapshot: Snapshot) {
        for (ty, kind, level) in self.trail.drain(snapshot.changes..).rev() {
            (self.nodes[ty].kind, self.nodes[ty].level) = (kind, level);
        }
        self.flows.pending.truncate(snapshot.edges);
        self.keep(snapshot);
    }

    pub fn begin_walk(&mut self) {
        self.walk += 1;
    }

    /// Whether the current walk meets `ty` for the first time, and may go on.
    pub fn enter(&mut self, ty: Ty) -> bool {
        std::mem::replace(&mut self.nodes[ty].walk, self.walk) != self.walk && self.spend()
    }

    /// Makes `from` the same as `to`, unless `to` contains it.
    pub fn link(&mut self, from: Ty, to: Ty, place: Place) -> bool {
        self.begin_walk();
        let is_finite = self.lower(to, self.nodes[from].level, from);
        if is_finite && self.spend() {
            self.set(from, Kind::Link(to, place));
        }
        is_finite
    }

    /// Brings `ty` out to `level`. Gives whether it is free of `avoided`, which is at that level.
    pub fn lower(&mut self, ty: Ty, level: u32, avoided: Ty) -> bool {
        let ty = self.find(ty);
        if ty == ANY || ty == avoided {
            return ty == ANY;
        }
        if self.nodes[ty].level < level || !self.enter(ty) {
            return true;
        }
        if self.nodes[ty].level > level {
            self.change(ty).level = level;
        }
        let Kind::Built(_, parts) = self.nodes[ty].kind else { return true };
        (0..parts.count()).all(|index| self.lower(self.parts(parts)[index], level, avoided))
    }

    /// Makes generic what is deeper than the current level. A vague variable becomes `any`, unless
    /// the caller of a function gets to choose it.
    pub fn generalise(&mut self, ty: Ty) {
        let mut vague = Vec::new();
        self.generalise_part(ty, false, &mut vague);
        for variable in vague {
            if let Kind::Variable { is_vague: true } = self.nodes[variable].kind {
                self.set(variable, Kind::Link(ANY, Place::NONE));
            }
        }
    }

    fn generalise_part(&mut self, ty: Ty, is_input: bool, vague: &mut Vec<Ty>) {
        let ty = self.find(ty);
        let Node { kind, level, .. } = self.nodes[ty];
        match kind {
            _ if level <= self.level => return,
            Kind::Variable { is_vague: true } if is_input => {
                self.set(ty, Kind::Variable { is_vague: false })
            }
            Kind::Variable { is_vague: true } => vague.push(ty),
            _ => {}
        }
        if level == GENERIC || !self.spend() {
            return;
        }
        self.change(ty).level = GENERIC;
        if let Kind::Built(head, parts) = kind {
            for index in 0..parts.count() {
                self.generalise_part(
                    self.parts(parts)[index],
                    is_input != head.is_input(index),
                    vague,
                );
            }
        }
    }

    /// A copy of the generic parts of `ty`.
    pub fn instance(&mut self, ty: Ty) -> Ty {
        self.begin_walk();
        self.copy(ty, false)
    }

    fn copy(&mut self, original: Ty, is_input: bool) -> Ty {
        let ty = self.find(original);
        let Node { kind, level, walk, copy } = self.nodes[ty];
        if level != GENERIC {
            return original;
        }
        if !self.enter(ty) {
            return if walk == self.walk { copy } else { ANY };
        }
        let copy = match kind {
            Kind::Built(head, parts) => {
                let start = self.parts.len();
                self.parts
                    .extend_from_within(parts.start as usize..(parts.start + parts.count) as usize);
                for index in 0..parts.count() {
                    self.parts[start + index] =
                        self.copy(self.parts[start + index], is_input != head.is_input(index));
                }
                let head = match head {
                    Head::Arrow(flow, label) => {
                        Head::Arrow(self.flows.instance(flow, is_input), label)
                    }
                    other => other,
                };
                self.add(Kind::Built(head, Parts { start: start as u32, ..parts }))
            }
            _ => self.variable(),
        };
        self.nodes[ty].copy = copy;
        copy
    }

    /// Whether `test` holds of a part of `ty` as it is written out; `None` if `limit` parts do not tell.
    pub fn has_part(&self, ty: Ty, limit: &mut usize, test: fn(Kind) -> bool) -> Option<bool> {
        *limit = limit.checked_sub(1).filter(|_| self.spend())?;
        match self.kind(ty) {
            kind if test(kind) => return Some(true),
            Kind::Built(_, parts) => {
                for &part in self.parts(parts) {
                    if self.has_part(part, limit, test)? {
                        return Some(true);
                    }
                }
            }
            _ => {}
        }
        Some(false)
    }

    pub fn is_huge(&self, ty: Ty) -> bool {
        self.has_part(ty, &mut { Store::MAX_SIZE }, |_| false).is_none()
    }

    /// Whether `ty` itself is rigid, as opposed to being linked to a type that is.
    pub fn is_rigid(&self, ty: Ty) -> bool {
        matches!(self.nodes[ty].kind, Kind::Rigid(_))
    }

    /// Makes the variables of `ty` that are at the current level rigid, and gives them.
    pub fn make_rigid(&mut self, ty: Ty) -> Vec<Ty> {
        let (mut unread, mut made) = (vec![ty], Vec::new());
        self.begin_walk();
        while let Some(ty) = unread.pop().map(|ty| self.find(ty)) {
            let Node { kind, level, .. } = self.nodes[ty];
            match kind {
                _ if level < self.level || !self.enter(ty) => {}
                Kind::Built(_, parts) => unread.extend(self.parts(parts).iter().rev()),
                Kind::Variable { .. } => {
                    self.rigid_names.push(variable_name(made.len()));
                    self.set(ty, Kind::Rigid(self.rigid_names.len() as u32 - 1));
                    made.push(ty);
                }
                _ => {}
            }
        }
        made
    }

    pub fn is_variable(&self, ty: Ty) -> bool {
        matches!(self.kind(ty), Kind::Variable { .. })
    }

    /// Whether a value of this type is taken apart as an `any` is.
    pub fn is_vague(&self, ty: Ty) -> bool {
        self.kind(ty).is_vague()
    }
}

impl Kind {
    pub fn is_vague(self) -> bool {
        matches!(self, Kind::Any | Kind::Variable { is_vague: true })
    }
}

impl Head {
    /// Whether values go into this part, where they come out of the others.
    pub fn is_input(self, index: usize) -> bool {
        matches!(self, Head::Arrow(..)) && index == 0
    }

    pub fn is_like(self, other: Head) -> bool {
        match (self, other) {
            (Head::Arrow(_, one), Head::Arrow(_, other)) => one.fits(other),
            (Head::Tuple, Head::Tuple) => true,
            (Head::Named(one), Head::Named(other)) => one == other,
            _ => false,
        }
    }
}

pub fn variable_name(index: usize) -> String {
    let letter = char::from(b'a' + (index % 26) as u8);
    if index < 26 { format!("'{letter}") } else { format!("'{letter}{}", index / 26) }
}
