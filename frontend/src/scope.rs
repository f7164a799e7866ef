//! What each name means at a point of the program.

use crate::desugar::Builtin;
use motif_ir::{Ctor, Name};
use rustc_hash::FxHashMap;
use std::rc::Rc;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Space {
    Value,
    Constructor,
    Field,
    Module,
    Type,
}

#[derive(Clone, Debug)]
pub enum Meaning {
    Variable(Name),
    Builtin(Builtin),
    Constructor(Ctor),
    /// A field of this record type.
    Field(Ctor),
    Module(Rc<Scope>),
    /// A type, with one of its constructors if it has any.
    Type {
        has_parameters: bool,
        constructor: Option<Ctor>,
    },
}

impl Meaning {
    fn space(&self) -> Space {
        match self {
            Meaning::Variable(_) | Meaning::Builtin(_) => Space::Value,
            Meaning::Constructor(_) => Space::Constructor,
            Meaning::Field(_) => Space::Field,
            Meaning::Module(_) => Space::Module,
            Meaning::Type { .. } => Space::Type,
        }
    }
}

/// The names in scope, or those that a module exports.
#[derive(Debug, Default)]
pub struct Scope {
    /// For each space, the meanings of each name, latest last.
    spaces: [FxHashMap<Rc<str>, Vec<Meaning>>; 5],
    /// Every definition in order, so that the latest ones can be taken back.
    history: Vec<(Rc<str>, Meaning)>,
}

impl Scope {
    pub fn define(&mut self, name: &str, meaning: Meaning) {
        let name: Rc<str> = name.into();
        self.spaces[meaning.space() as usize]
            .entry(name.clone())
            .or_default()
            .push(meaning.clone());
        self.history.push((name, meaning));
    }

    pub fn open(&mut self, module: &Scope) {
        module.history.iter().for_each(|(name, meaning)| self.define(name, meaning.clone()));
    }

    /// Every meaning of `name`, the shadowed ones first.
    pub fn all(&self, space: Space, name: &str) -> &[Meaning] {
        self.spaces[space as usize].get(name).map_or(&[], Vec::as_slice)
    }

    pub fn names(&self, space: Space) -> impl Iterator<Item = &str> {
        self.spaces[space as usize]
            .iter()
            .filter(|(_, meanings)| !meanings.is_empty())
            .map(|(name, _)| &**name)
    }

    /// A point to come back to with [`Scope::restore`].
    pub fn mark(&self) -> usize {
        self.history.len()
    }

    pub fn since(&self, mark: usize) -> &[(Rc<str>, Meaning)] {
        &self.history[mark..]
    }

    pub fn restore(&mut self, mark: usize) {
        for (name, meaning) in self.history.drain(mark..) {
            self.spaces[meaning.space() as usize].get_mut(&name).and_then(Vec::pop);
        }
    }
}
