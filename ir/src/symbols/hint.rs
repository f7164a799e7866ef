//! What the declaration of a type suggests about a value. Types only warn, so it is a guess.

use super::{Ctor, Form, Kinds, Symbols};
use std::rc::Rc;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub enum Hint {
    #[default]
    Unknown,
    /// An atom of these kinds.
    Atom(Kinds),
    /// The type variable of the declaration that this is part of.
    Parameter,
    /// The type that has this constructor first, with its argument or, for a tuple, its parts.
    Data(Ctor, Rc<[Hint]>),
}

impl Hint {
    /// Hints are cut at this depth, so a type that grows as it recurs still has only a few.
    pub const MAX_DEPTH: usize = 4;

    /// For data made by `ctor`, of which no more is known.
    pub fn of(ctor: Ctor, symbols: &Symbols) -> Hint {
        let count = if symbols[ctor].form == Form::Tuple { symbols[ctor].arity } else { 1 };
        Hint::Data(symbols[ctor].family[0], (0..count).map(|_| Hint::Unknown).collect())
    }

    /// For a field of a value with this hint, which has turned out to be made by `ctor`.
    pub fn field(&self, ctor: Ctor, index: usize, symbols: &Symbols) -> Hint {
        let arguments = match self {
            Hint::Data(first, arguments) if symbols[ctor].family.first() == Some(first) => {
                &arguments[..]
            }
            _ => &[],
        };
        let argument = |index: usize| arguments.get(index).cloned().unwrap_or_default();
        match (ctor, index) {
            (Ctor::CONS | Ctor::SOME, 0) => argument(0),
            (Ctor::CONS, _) => Hint::Data(Ctor::NIL, [argument(0)].into()),
            _ if symbols[ctor].form == Form::Tuple => argument(index),
            _ => symbols[ctor]
                .field_types
                .get(index)
                .map_or(Hint::Unknown, |declared| declared.with(&argument(0), Hint::MAX_DEPTH)),
        }
    }

    fn with(&self, argument: &Hint, depth: usize) -> Hint {
        match self {
            Hint::Atom(kinds) => Hint::Atom(*kinds),
            Hint::Parameter => argument.with(&Hint::Unknown, depth),
            Hint::Data(ctor, parts) if depth > 0 => {
                Hint::Data(*ctor, parts.iter().map(|part| part.with(argument, depth - 1)).collect())
            }
            _ => Hint::Unknown,
        }
    }
}
