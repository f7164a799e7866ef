//! Sets of kinds: what the compiler knows of a value in a language whose types only warn.

use std::ops::{BitAnd, BitOr, Sub};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Kinds(u16);

impl Kinds {
    pub const NONE: Kinds = Kinds(0);
    pub const INT: Kinds = Kinds(1);
    pub const FLOAT: Kinds = Kinds(1 << 1);
    pub const CHAR: Kinds = Kinds(1 << 2);
    pub const STRING: Kinds = Kinds(1 << 3);
    pub const ARRAY: Kinds = Kinds(1 << 4);
    pub const TRUE: Kinds = Kinds(1 << 5);
    pub const FALSE: Kinds = Kinds(1 << 6);
    /// Any other constructor without arguments.
    pub const BARE: Kinds = Kinds(1 << 7);
    pub const COMPOUND: Kinds = Kinds(1 << 8);
    /// A mutable record, or a pack of the compiler's own.
    pub const RECORD: Kinds = Kinds(1 << 9);
    pub const MATCHABLE: Kinds = Kinds(1 << 10);
    /// The wildcard, or what a combinator makes.
    pub const PATTERN: Kinds = Kinds(1 << 11);
    pub const FUNCTION: Kinds = Kinds(1 << 12);
    pub const THUNK: Kinds = Kinds(1 << 13);
    /// A marker of the compiler's own, which no program sees.
    pub const ABSENT: Kinds = Kinds(1 << 14);
    /// An unboxed float. It never mixes with another kind.
    pub const RAW: Kinds = Kinds(1 << 15);

    pub const BOOL: Kinds = Kinds(Kinds::TRUE.0 | Kinds::FALSE.0);
    pub const EVALUATED: Kinds = Kinds(Kinds::THUNK.0 - 1);
    pub const ANY: Kinds = Kinds(Kinds::ABSENT.0 - 1);
    pub const ANY_OR_ABSENT: Kinds = Kinds(Kinds::RAW.0 - 1);
    /// What applying makes a compound of.
    pub const STRUCTURAL: Kinds = Kinds(
        Kinds::BOOL.0 | Kinds::BARE.0 | Kinds::COMPOUND.0 | Kinds::MATCHABLE.0 | Kinds::PATTERN.0,
    );
    /// What is equal to another value only if it is the same word.
    pub const WORD: Kinds = Kinds(Kinds::INT.0 | Kinds::CHAR.0 | Kinds::BOOL.0 | Kinds::BARE.0);
    /// The commonest patterns that have no parts.
    pub const WORD_OR_STRING: Kinds = Kinds(Kinds::WORD.0 | Kinds::STRING.0);
    const IMMEDIATE: Kinds = Kinds(
        Kinds::INT.0
            | Kinds::CHAR.0
            | Kinds::BOOL.0
            | Kinds::BARE.0
            | Kinds::ABSENT.0
            | Kinds::RAW.0,
    );

    const NAMES: [&str; 16] = [
        "int",
        "float",
        "char",
        "string",
        "array",
        "true",
        "false",
        "bare",
        "compound",
        "record",
        "matchable",
        "pattern",
        "function",
        "thunk",
        "absent",
        "raw",
    ];

    pub fn bits(self) -> u16 {
        self.0
    }

    pub fn within(self, other: Kinds) -> bool {
        self - other == Kinds::NONE
    }

    pub fn meets(self, other: Kinds) -> bool {
        self & other != Kinds::NONE
    }

    /// Whether the collector has to know where such a value is.
    pub fn may_point(self) -> bool {
        !self.within(Kinds::IMMEDIATE)
    }
}

impl std::fmt::Display for Kinds {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let names: Vec<&str> =
            (0..16).filter(|bit| self.0 >> bit & 1 == 1).map(|bit| Kinds::NAMES[bit]).collect();
        out.write_str(&names.join("|").replace("true|false", "bool"))
    }
}

impl BitOr for Kinds {
    type Output = Kinds;

    fn bitor(self, other: Kinds) -> Kinds {
        Kinds(self.0 | other.0)
    }
}

impl BitAnd for Kinds {
    type Output = Kinds;

    fn bitand(self, other: Kinds) -> Kinds {
        Kinds(self.0 & other.0)
    }
}

impl Sub for Kinds {
    type Output = Kinds;

    fn sub(self, other: Kinds) -> Kinds {
        Kinds(self.0 & !other.0)
    }
}
