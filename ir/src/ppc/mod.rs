//! PPC: the language in which every surface feature ends.
//!
//! It is the paper's calculus (variables, matchables, application and the case `[θ] p → b`) with
//! literals, primitives, sequential bindings, control forms and delay. A pattern is a term too;
//! [`Pattern`] only marks the part of it that is already in matchable form.

mod combinator;
mod host_call;
mod math;
mod prim;
mod print;
mod reach;

pub use combinator::{Combinator, Probe, Raw};
pub use host_call::HostCall;
pub use math::Math;
pub use prim::{Comparison, FloatOp, IntOp, Operand, Prim};
pub use print::{literal_text, pattern_text, print};
pub use reach::{free_names, keep_reachable};

use crate::{Ctor, Name, Place};
use std::rc::Rc;

/// A top-level binding. A program is a list of these, run in order.
#[derive(Debug)]
pub struct Item {
    pub binding: Binding,
    /// Whether the user wrote it, as opposed to the library.
    pub from_user: bool,
    /// Whether it runs even after an uncaught exception. Only the last can be so.
    pub is_final: bool,
    pub test: Option<Box<Test>>,
}

/// What makes an item a test. It fails by raising an exception.
#[derive(Debug)]
pub struct Test {
    pub name: String,
    pub place: Place,
}

impl Item {
    pub fn new(binding: Binding, from_user: bool) -> Item {
        Item { binding, from_user, is_final: false, test: None }
    }
}

#[derive(Debug)]
pub enum Term {
    Variable(Name),
    /// The paper's x̂, for a binder of the case in whose pattern this term stands.
    Matchable(Name),
    Literal(Literal),
    Constructor(Ctor),
    Wildcard,
    /// The paper's ⊥: the identity function, marked so that it prints as `fail`.
    Fail,
    Function(Box<Function>),
    Apply(Box<Term>, Vec<Term>, Place),
    Match(Box<Match>),
    Primitive(Prim, Vec<Term>, Place),
    /// Bindings that run in order, then the term that they scope over.
    Block(Vec<Binding>, Box<Term>),
    If(Box<[Term; 3]>, Place),
    Delay(Box<Term>),
    Try(Box<Try>),
    While(Box<[Term; 2]>, Place),
    For(Box<For>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Literal {
    Int(i64),
    Float(f64),
    Char(u8),
    String(Rc<[u8]>),
}

/// `[x] x̂ → … [z] ẑ → body`: cases that cannot fail, so they can take their arguments at once.
#[derive(Debug)]
pub struct Function {
    /// What profiles and listings call it.
    pub label: Rc<str>,
    pub params: Vec<Name>,
    pub body: Term,
}

#[derive(Debug)]
pub enum Binding {
    Let(Name, Term),
    /// Each term is a `Function` or a `Delay`.
    Rec(Vec<(Name, Term)>),
    /// A match with one case, whose binders stay in scope and whose body is ignored.
    Destructure(Box<Match>),
    /// Evaluates a term for its effect. It does not force the result.
    Do(Term),
}

#[derive(Debug)]
pub struct Match {
    pub subject: Term,
    pub cases: Vec<Case>,
    pub origin: Rc<Origin>,
    pub ways: Ways,
}

/// Which of the ways in which its cases match a [`Match`] takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ways {
    First,
    /// `match%all`, which gives a list.
    All,
    /// The same, but the search for each next way is delayed.
    AllDelayed,
}

/// `[θ] pattern when guard → body`.
#[derive(Debug)]
pub struct Case {
    /// That of its pattern, if the user wrote it.
    pub place: Place,
    pub binders: Vec<Name>,
    pub pattern: Rc<Pattern>,
    /// The terms that [`Pattern::Computed`] refers to.
    pub computed: Vec<Term>,
    /// Evaluates to a checked `true` or `false`.
    pub guard: Option<Term>,
    pub body: Term,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Pattern {
    Wildcard,
    Bind(Name),
    Literal(Literal),
    Range(u8, u8),
    /// A constructor with any number of arguments.
    Data(Ctor, Vec<Pattern>),
    /// Any other head, with at least one argument.
    Compound(Box<Pattern>, Vec<Pattern>),
    Both(Box<[Pattern; 2]>),
    Either(Box<[Pattern; 2]>),
    Array(Vec<Pattern>),
    /// A record with a mutable field: a pattern for each field, in declared order.
    Record(Ctor, Vec<Pattern>),
    Force(Box<Pattern>),
    /// The dynamic part: a term of the case, evaluated when its pair is reached.
    Computed(usize),
}

/// Where a match was written, and what is needed to explain why none of its cases fit.
#[derive(Debug)]
pub struct Origin {
    pub place: Place,
    /// The argument of `Match_failure`: file, line and column.
    pub position: (Rc<[u8]>, i64, i64),
    /// The first few cases that have a dynamic part, in order.
    pub explained: Vec<Explained>,
    pub failure: Failure,
}

/// What it means that no case of a match fits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    Match,
    /// The subject is the two sides of an `=` that was asserted.
    Unequal,
    /// The subject is the value of a test.
    Test,
}

impl Failure {
    pub fn exception(self) -> Ctor {
        if self == Failure::Match { Ctor::MATCH_FAILURE } else { Ctor::ASSERT_FAILURE }
    }
}

#[derive(Debug)]
pub struct Explained {
    pub case: usize,
    pub place: Place,
    pub binders: Vec<Name>,
    pub pattern: Rc<Pattern>,
    pub parts: usize,
}

/// Evaluates and forces `body`; goes on with `returned` or `raised`, outside the handler.
#[derive(Debug)]
pub struct Try {
    pub body: Term,
    pub returned: (Name, Term),
    pub raised: (Name, Term),
}

#[derive(Debug)]
pub struct For {
    pub counter: Name,
    /// The two bounds, each of which evaluates to a checked int.
    pub bounds: [Term; 2],
    pub step: i64,
    pub body: Term,
}

impl Term {
    pub const UNIT: Term = Term::Constructor(Ctor::UNIT);

    pub fn int(value: i64) -> Term {
        Term::Literal(Literal::Int(value))
    }

    pub fn string(text: &[u8]) -> Term {
        Term::Literal(Literal::String(text.into()))
    }

    pub fn data(ctor: Ctor, arguments: Vec<Term>) -> Term {
        Term::Apply(Box::new(Term::Constructor(ctor)), arguments, Place::NONE)
    }

    pub fn combined(combinator: Combinator, first: Term, second: Term) -> Term {
        Term::Primitive(Prim::Combine(combinator), vec![first, second], Place::NONE)
    }

    pub fn list(items: Vec<Term>) -> Term {
        Term::Primitive(Prim::List, items, Place::NONE)
    }

    pub fn function(label: &str, params: Vec<Name>, body: Term) -> Term {
        Term::Function(Box::new(Function { label: label.into(), params, body }))
    }

    pub fn branch(condition: Term, yes: Term, no: Term, place: Place) -> Term {
        Term::If(Box::new([condition, yes, no]), place)
    }

    pub fn block(bindings: Vec<Binding>, result: Term) -> Term {
        if bindings.is_empty() { result } else { Term::Block(bindings, Box::new(result)) }
    }

    /// Whether evaluating it only allocates, so that a delay around it would change nothing.
    pub fn is_value(&self) -> bool {
        match self {
            Term::Apply(head, arguments, _) => {
                matches!(**head, Term::Constructor(_) | Term::Wildcard | Term::Matchable(_))
                    && arguments.iter().all(Term::is_value)
            }
            Term::Primitive(prim, operands, _) => {
                matches!(prim, Prim::List | Prim::Combine(_)) && operands.iter().all(Term::is_value)
            }
            Term::Variable(_) | Term::Matchable(_) | Term::Literal(_) | Term::Constructor(_) => {
                true
            }
            Term::Wildcard | Term::Fail | Term::Function(_) | Term::Delay(_) => true,
            _ => false,
        }
    }

    /// This term, delayed unless it is a value.
    pub fn delayed(self) -> Term {
        if self.is_value() { self } else { Term::Delay(Box::new(self)) }
    }

    /// This term, with its result evaluated down to the outermost constructor.
    pub fn forced(self, place: Place) -> Term {
        match self {
            Term::Literal(_) | Term::Constructor(_) => self,
            _ => Term::Primitive(Prim::Force, vec![self], place),
        }
    }
}

impl Pattern {
    pub fn list(items: Vec<Pattern>) -> Pattern {
        let cons = |rest: Pattern, item: Pattern| Pattern::Data(Ctor::CONS, vec![item, rest]);
        items.into_iter().rfold(Pattern::Data(Ctor::NIL, Vec::new()), cons)
    }

    pub fn children(&self) -> impl Iterator<Item = &Pattern> {
        let (head, rest): (Option<&Pattern>, &[Pattern]) = match self {
            Pattern::Data(_, parts) | Pattern::Array(parts) | Pattern::Record(_, parts) => {
                (None, parts)
            }
            Pattern::Compound(head, parts) => (Some(head), parts),
            Pattern::Both(sides) | Pattern::Either(sides) => (None, &sides[..]),
            Pattern::Force(inner) => (Some(inner), &[]),
            _ => (None, &[]),
        };
        head.into_iter().chain(rest)
    }
}

impl Match {
    /// How many dynamic parts of one match a `Match_failure` explains.
    const MAX_EXPLAINED_PARTS: usize = 32;

    pub fn new(
        subject: Term,
        cases: Vec<Case>,
        place: Place,
        position: (Rc<[u8]>, i64, i64),
    ) -> Box<Match> {
        Match::failing_as(Failure::Match, subject, cases, place, position)
    }

    pub fn failing_as(
        failure: Failure,
        subject: Term,
        cases: Vec<Case>,
        place: Place,
        position: (Rc<[u8]>, i64, i64),
    ) -> Box<Match> {
        let mut total = 0;
        let mut explained = Vec::new();
        for (index, case) in cases.iter().enumerate() {
            let parts = case.computed.len();
            total += parts;
            if parts > 0 && total <= Match::MAX_EXPLAINED_PARTS {
                let (binders, pattern) = (case.binders.clone(), case.pattern.clone());
                explained.push(Explained {
                    case: index,
                    place: case.place,
                    binders,
                    pattern,
                    parts,
                });
            }
        }
        let origin = Rc::new(Origin { place, position, explained, failure });
        Box::new(Match { subject, cases, origin, ways: Ways::First })
    }

    /// Whether it has more than the tests of a plain ML match.
    pub fn is_dynamic(&self) -> bool {
        self.ways != Ways::First || self.cases.iter().any(|case| !case.computed.is_empty())
    }
}

impl Origin {
    /// How many evaluated patterns a failure of this match comes with.
    pub fn witness_count(&self) -> usize {
        self.explained.iter().map(|case| case.parts).sum()
    }

    /// Where those of `case` start among them, if that case is explained.
    pub fn first_witness(&self, case: usize) -> Option<usize> {
        let position = self.explained.iter().position(|explained| explained.case == case)?;
        Some(self.explained[..position].iter().map(|earlier| earlier.parts).sum())
    }
}

impl Case {
    /// A static case with no guard.
    pub fn plain(binders: Vec<Name>, pattern: Pattern, body: Term) -> Case {
        let (place, pattern) = (Place::NONE, Rc::new(pattern));
        Case { place, binders, pattern, computed: Vec::new(), guard: None, body }
    }
}
