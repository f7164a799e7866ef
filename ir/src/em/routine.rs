//! The functions that make up the [matcher](crate::matcher), as instructions name them.

/// A function of the matcher. Each takes the attempt last, after what is listed here.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Routine {
    /// A pattern and a subject. It gives an outcome, as do the next six. Each call is [expanded](super::Program::expanded)
    /// into code for what is known of the pattern.
    Expanded,
    /// The same, where nothing is.
    Pair,
    /// The same, for the patterns that are too rare for `Pair` to have their code.
    Rare,
    /// A matchable and a subject.
    Bind,
    /// A matchable of this attempt, and a function that gives its value.
    Defer,
    /// The two sides of a test, and a subject.
    Test,
    /// Nothing. It gives the waiting tests to be tried again, if one of them is ready.
    Wake,
    /// A list of matchables. It tells whether the attempt has bound all those that it owns.
    IsReady,
    /// A deferred matchable, whose value it gives.
    WorkOut,
    /// The new list of names.
    Rename,
    /// An earlier trail, to go back to.
    Undo,
    /// An outcome, the goals that follow it, and the choice points. It goes on to the next way, and
    /// gives the choice points that are left, or `false`.
    Search,
    /// A pattern, a subject, and a function that is called for each way until it gives something other
    /// than `false`, which is the result. A way may leave tests waiting, and the function is told if it has.
    Part,
    /// The same, but no test may wait. It gives a pack of the item in the pack that the function
    /// gave, and of the choice points.
    FirstWay,
    /// The same, given those choice points in place of the pattern and the subject.
    NextWay,
}

impl Routine {
    pub fn arity(self) -> usize {
        use Routine::*;
        match self {
            Wake => 1,
            IsReady | WorkOut | Rename | Undo => 2,
            Expanded | Pair | Rare | Bind | Defer | NextWay => 3,
            Test | Search | Part | FirstWay => 4,
        }
    }
}
