//! The instructions, with the effect and the result of each.

use super::Routine;
use super::{Atom, CaseId, FuncId, Instr, Kinds, SpillSlot};
use crate::ppc::{Combinator, Comparison, FloatOp, IntOp, Math, Operand, Prim};
use crate::report::Wanted;
use crate::{Name, Shape};

/// Unless it says otherwise, an instruction trusts its operands to be evaluated and of the right kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// A step of a static matching that leaves no code, shown for the reader.
    Note(usize),

    // Kinds
    /// Evaluates a delayed value; gives any other as it is.
    Force,
    /// The same for the result of a delay, which on a deep stack becomes a tail call.
    ForceResult,
    /// Looks through a delayed value that is already evaluated; gives any other as it is.
    Peek,
    /// Gives its operand if it has the wanted kind, and else raises `Type_error`.
    Expect(Wanted),
    Is(Kinds),
    /// Gives its operand, which a test has shown to be of these kinds.
    Assume(Kinds),
    /// Gives its operand, which a test has shown to have this shape.
    Narrow(Shape),
    /// Gives its operand, marked as one about which a guess has failed.
    Unguessed,
    /// Gives its operand. A call before it is then no tail call, and so shows as waiting.
    Awaited,
    /// Gives its first operand, which was made in this way from the others.
    Made(Made),
    /// Whether it is a closure of this function, with this many of its arguments.
    IsClosure(FuncId, usize),
    /// Adds its operand to a count that `--stats` shows.
    Count(CaseId, Tally),

    // Data
    Construct(Shape),
    Field(Shape, usize),
    /// A compound without its last argument, and that argument.
    Prefix,
    Last,
    /// Makes a record with a mutable field.
    Record(Shape),
    Load(Shape, usize),
    Store(Shape, usize),
    /// The same three for a record in [`super::Program::float_records`], on unboxed floats.
    FloatRecord(Shape),
    LoadFloat(Shape, usize),
    StoreFloat(Shape, usize),
    /// An immutable bundle of the compiler's own, and one of its parts.
    Pack,
    Unpack(usize),
    /// As [`crate::ppc::Raw::Word`].
    Word,
    Array,
    /// The length of an array or a string.
    Length,
    /// These four check the index.
    ArrayGet,
    ArraySet,
    StringGet,
    StringSet,
    /// As [`Prim::StringHas`] and [`Prim::StringFind`]. They are pure, so the library must not give
    /// them the string inside a `bytes` or a `Buffer.t`.
    StringHas,
    StringFind,

    // Patterns
    /// Takes the attempt that owns it, or `false`.
    Matchable(Name),
    Combine(Combinator),
    IsCombined(Combinator),
    Side(usize),
    /// Whether it is a bare constructor declared with this many arguments.
    IsConstructor(usize),
    /// Applies such a constructor to all its arguments.
    Build,
    /// Calls a function of the matcher, which the optimiser does not look into.
    Match(Routine),

    // For the matcher
    /// Makes an [attempt](crate::matcher::attempt) with these words.
    Attempt,
    /// From here on, an exception that leaves this function ends this attempt. It comes before any call.
    Hold,
    SetWord(usize),
    /// Whether it is a constructor with no more than its declared arguments, or a record.
    IsFlat,
    /// Whether the second has the constructor and the number of arguments of the first, which is flat.
    HaveSameTag,
    /// How many arguments a flat value has. A mutable record has none.
    Width,
    /// Takes a flat pattern, data with its tag, and two indices. It gives the first from the one on at
    /// which the pattern has neither `_` nor the same int or bare constructor, or else the other.
    SkipMatching,
    /// Adds one to the count of the work that the program has done.
    Step,
    /// Whether to move the matcher's frames to the heap. On a deep stack that holds now and then.
    IsTooDeep,
    /// An int for the [matching entry](super::Program::matching_entry) of a closure, or 0 if it has none yet.
    MatchingEntry,
    /// Calls such an entry, with the closure and then the other arguments.
    EnterAt,

    // Functions
    Closure(FuncId),
    Delay(FuncId),
    /// A delayed value for `let rec`, to which `Backpatch` later gives what it stands for.
    BackpatchCell,
    Backpatch,
    /// The first and the last thing that the code of a delay does: mark it as running, and store its value.
    BeginThunk,
    EndThunk,
    Call(FuncId),
    /// Applies any value, evaluated or not, to at most [`super::MAX_ARITY`] arguments.
    Apply,
    /// Calls a closure with exactly the arguments that it takes.
    Enter,
    /// Calls the machine code that the word at this address points to.
    CallAt(usize),
    /// Puts an exception aside, and gives the mark that a function returns in place of raising it.
    Throw,
    IsThrown,
    /// The exception that was put aside last.
    Thrown,
    /// Stores a variable in the frame, and loads it. See [`super::spill`].
    Spill(SpillSlot),
    Reload(SpillSlot),
    Global(Name),
    SetGlobal(Name),

    // Numbers
    /// A division checks its divisor.
    Int(IntOp),
    /// The bits of an `int64`, from its halves. Like an unboxed float, they are raw.
    Join,
    Wide(IntOp),
    UpperHalf,
    LowerHalf,
    Box,
    Unbox,
    Float(FloatOp),
    Math(Math),
    FloatOfInt,
    IntOfFloat,
    CharCode,
    CharOfCode,
    /// Compares two words: identity for any values, order for two ints, chars or bools.
    WordTest(Comparison),
    FloatTest(Comparison),
    /// Structural comparison, with the commonest atoms compared in line. `None` is `compare`.
    Compare(Option<Comparison>),

    Service(Service),
}

/// A way in which an object that cannot change is made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Made {
    Data(Shape),
    Closure(FuncId),
    Combined(Combinator),
    Pack,
}

impl Made {
    pub fn op(self) -> Op {
        match self {
            Made::Data(shape) => Op::Construct(shape),
            Made::Closure(code) => Op::Closure(code),
            Made::Combined(combinator) => Op::Combine(combinator),
            Made::Pack => Op::Pack,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Tally {
    Attempts,
    /// The attempts that the general matcher makes.
    General,
}

/// A call into the runtime.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Service {
    Prim(Prim),
    /// Structural application of any value of a structural kind.
    Extend,
    ListOfArray,
    /// Stores the items of a list in an array, from an index on. They fit.
    Fill,
}

/// What an instruction can do, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effect {
    /// Its result depends on its operands alone.
    Pure,
    Allocates,
    /// Reads something that can change.
    Reads,
    /// May raise, and may read.
    Checks,
    Writes,
    /// May run any code.
    Calls,
}

impl Instr {
    pub fn effect(&self) -> Effect {
        self.op.effect(&self.args)
    }
}

impl Op {
    /// Whether it is a call of generated code, and so can be a tail call.
    pub fn calls_code(self) -> bool {
        matches!(
            self,
            Op::Call(_) | Op::CallAt(_) | Op::Apply | Op::Enter | Op::EnterAt | Op::Match(_)
        )
    }

    pub fn effect(self, args: &[Atom]) -> Effect {
        use Op::*;
        match self {
            Int(op) if op.divides() && !matches!(args[1], Atom::Int(divisor) if divisor != 0) => {
                Effect::Checks
            }
            Wide(op) if op.divides() && !matches!(args[1], Atom::Raw(1..)) => Effect::Checks,
            Peek | Thrown | Reload(_) | Load(..) | LoadFloat(..) | Global(_) | Word | IsTooDeep => {
                Effect::Reads
            }
            Construct(_) | Build | Record(_) | FloatRecord(_) | Pack | Array | Matchable(_)
            | Combine(_) | Closure(_) | Delay(_) | BackpatchCell | Box | Attempt => {
                Effect::Allocates
            }
            Service(self::Service::Extend) => Effect::Allocates,
            Expect(_) | ArrayGet | StringGet => Effect::Checks,
            Note(_) | Count(..) | Store(..) | StoreFloat(..) | ArraySet | StringSet | Backpatch
            | BeginThunk | EndThunk | SetGlobal(_) | Spill(_) | Throw | SetWord(_) | Hold
            | Step | MatchingEntry => Effect::Writes,
            Force | ForceResult | Call(_) | CallAt(_) | Apply | Enter | Compare(_) | Service(_)
            | Match(_) | EnterAt => Effect::Calls,
            _ => Effect::Pure,
        }
    }

    /// The kinds of its result, given those of its first operand.
    pub fn result(self, first: Kinds) -> Kinds {
        use Op::*;
        match self {
            Force | ForceResult if first.meets(Kinds::THUNK) => Kinds::EVALUATED,
            Peek if first.meets(Kinds::THUNK) => Kinds::ANY,
            Force | ForceResult | Peek | Unguessed | Awaited => first,
            Expect(wanted) => first & wanted.kinds(),
            Assume(kinds) => first & kinds,
            Is(kinds) => {
                let when =
                    |possible: bool, outcome: Kinds| if possible { outcome } else { Kinds::NONE };
                when(first.meets(kinds), Kinds::TRUE) | when(!first.within(kinds), Kinds::FALSE)
            }
            IsConstructor(_) | IsCombined(_) | IsClosure(..) | StringHas => Kinds::BOOL,
            IsFlat | HaveSameTag | IsTooDeep => Kinds::BOOL,
            WordTest(_) | FloatTest(_) | Compare(Some(_)) | IsThrown => Kinds::BOOL,
            Construct(shape) | Narrow(shape) => Kinds::of_data(shape),
            Made(made) => made.op().result(first),
            Build => Kinds::COMPOUND,
            Prefix => Kinds::STRUCTURAL,
            Record(_) | FloatRecord(_) | Pack | Attempt => Kinds::RECORD,
            Array => Kinds::ARRAY,
            Matchable(_) => Kinds::MATCHABLE,
            Combine(_) => Kinds::PATTERN,
            Closure(_) => Kinds::FUNCTION,
            // The simplifier and the collector may each put a delay's value in its place.
            Delay(_) | BackpatchCell => Kinds::ANY,
            Note(_) | Count(..) | Store(..) | StoreFloat(..) | ArraySet | StringSet | Backpatch
            | BeginThunk | EndThunk | SetGlobal(_) | Spill(_) | SetWord(_) | Hold | Step => {
                Kinds::BARE
            }
            Length | Int(_) | IntOfFloat | CharCode | Compare(None) | StringFind => Kinds::INT,
            StringGet | CharOfCode => Kinds::CHAR,
            Box => Kinds::FLOAT,
            Unbox | LoadFloat(..) | Float(_) | Math(_) | FloatOfInt | Join | Wide(_) => Kinds::RAW,
            UpperHalf | LowerHalf | Width | SkipMatching | MatchingEntry => Kinds::INT,
            Field(..) | Last | Load(..) | Unpack(_) | ArrayGet | Side(_) | Word | Call(_)
            | CallAt(_) | Apply | Enter | Global(_) | Reload(_) | Throw | Thrown | Match(_)
            | EnterAt => Kinds::ANY,
            Service(service) => service.result(),
        }
    }

    /// Whether its result is a bool that machine code can branch on without making it.
    pub fn is_test(self) -> bool {
        !matches!(self, Op::Service(_) | Op::Expect(_) | Op::Assume(_))
            && self.result(Kinds::ANY) == Kinds::BOOL
    }
}

impl Service {
    fn result(self) -> Kinds {
        match self {
            Service::Extend => Kinds::COMPOUND,
            Service::ListOfArray => Kinds::COMPOUND | Kinds::BARE,
            Service::Prim(Prim::Test(_)) => Kinds::BOOL,
            Service::Prim(
                Prim::Compare | Prim::Hash | Prim::HashWith | Prim::Cut | Prim::Longest,
            ) => Kinds::INT,
            Service::Prim(Prim::Host(call)) if call.result() == Operand::Any => Kinds::BARE,
            Service::Prim(Prim::Host(call)) => Wanted::Operand(call.result()).kinds(),
            Service::Fill | Service::Prim(Prim::StringBlit | Prim::SetField(_)) => Kinds::BARE,
            Service::Prim(Prim::StringConcat | Prim::StringSub | Prim::StringMake) => Kinds::STRING,
            Service::Prim(
                Prim::Show | Prim::Preview | Prim::Source | Prim::Glimpse | Prim::ExceptionText,
            ) => Kinds::STRING,
            Service::Prim(Prim::ArrayMake) => Kinds::ARRAY,
            Service::Prim(_) => Kinds::ANY,
        }
    }
}
