//! The pattern values that are not data, and the primitives with which the library looks at them.

/// A pattern of two parts, which shows as `<pattern>`. Below, `a` is the value being matched.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Combinator {
    Both,
    Either,
    /// `view f p` matches `f a` with `p`.
    View,
    Choice,
    /// `test [m1; …; mn] f` holds if `f v1 … vn a` does, where each `v` is what that matchable is
    /// bound to. It waits for those that belong to this attempt.
    Test,
    /// `given f ()` matches `a` with the pattern `f a`, which is computed each time.
    Given,
    /// `own [m1; …; mn] p` makes fresh matchables local binders of this attempt, and matches `p`.
    Own,
    /// `at v p` matches `v`, and not `a`, with `p`.
    At,
    /// `later f p` is `at (f ()) p`. `f` has no effect, and is not called until its result is needed.
    Later,
    /// `named name f` replaces the attempt's list of names by `f names a`, and fails if that is `false`.
    Named,
    /// `names f ()` matches `a` with the pattern `f names`.
    Names,
    /// `defined d f` matches `a` with the pattern `f d a`. The tuple `d` has the name of the library
    /// function that made it, and then that function's arguments. `f` must take both its arguments at once.
    Defined,
    /// `waiting f ()` matches `a` with the pattern `f w`, where `w` tells whether a test of the attempt is
    /// waiting. If one is, it can see each binding that a search makes.
    Waiting,
}

impl Combinator {
    pub const ALL: [(Combinator, &str); 13] = [
        (Combinator::Both, "both"),
        (Combinator::Either, "either"),
        (Combinator::View, "view"),
        (Combinator::Choice, "choice"),
        (Combinator::Test, "test"),
        (Combinator::Given, "given"),
        (Combinator::Own, "own"),
        (Combinator::At, "at"),
        (Combinator::Later, "later"),
        (Combinator::Named, "named"),
        (Combinator::Names, "names"),
        (Combinator::Defined, "defined"),
        (Combinator::Waiting, "waiting"),
    ];

    pub fn named(name: &str) -> Option<Combinator> {
        Combinator::ALL.iter().find(|(_, own)| *own == name).map(|(combinator, _)| *combinator)
    }

    pub fn name(self) -> &'static str {
        Combinator::ALL[self as usize].1
    }
}

/// A look at what a value is, for the parts of the library that take patterns apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Probe {
    IsCombined(Combinator),
    IsFunction,
    IsMatchable,
    IsString,
    IsArray,
    IsInt,
    IsFloat,
    /// A number, a char, a string or a bare constructor.
    IsConstant,
    /// `_`, a matchable or a combinator.
    IsPattern,
    /// A part of a value that is known to be a combinator's.
    Side(u8),
}

/// What only the JIT has. The interpreter never reaches the parts of the library that use these.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Raw {
    /// A word of an object, unchecked.
    Word,
    /// Calls of the matcher, as in [`crate::em::Routine`]. The first makes its own attempt.
    MatchPart,
    FirstWay,
    NextWay,
    /// Whether the program can make this combinator.
    Uses(Combinator),
}
