//! The resolved tree: a program in which each name is an index into [`Definitions`].
//!
//! It has no modules. Their items stand in line, a functor's once for each application, and a
//! signature leaves new definitions for the names that it lets through. It keeps places, doc
//! comments and types as written, and lives in the same arena as the syntax tree.

mod builtin;
mod definitions;
mod walk;

pub use crate::syntax::ast::{Literal, Located, Variance};
pub use builtin::Builtin;
pub use definitions::*;
pub use walk::Node;

use motif_ir::{Field, Place};

pub type Expr<'a> = &'a Located<ExprKind<'a>>;
pub type Pattern<'a> = &'a Located<PatternKind<'a>>;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Strategy {
    #[default]
    Value,
    Matching,
}

/// What a file is to the program.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Main,
    /// A phrase of the interactive loop, which prints what it defines.
    Prompt,
    Module,
    Library(&'static str),
}

/// Where some items were written.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    pub role: Role,
    pub strategy: Strategy,
    /// Whether it has `[@@@types off]`.
    pub is_untyped: bool,
}

impl Origin {
    pub fn is_library(self) -> bool {
        matches!(self.role, Role::Library(_))
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Unit<'a> {
    pub items: &'a [Item<'a>],
    pub origin: Origin,
}

#[derive(Clone, Copy, Debug)]
pub enum Item<'a> {
    Let(Let<'a>),
    Statement(Expr<'a>),
    /// A bare expression whose value is printed.
    Result(Expr<'a>),
    Test(&'a TestItem<'a>),
    /// Prints a definition made at the prompt.
    Echo(ValueId),
    External(&'a ExternalItem<'a>),
    /// The body of a functor, for a parameter of which only the signature is known. It is checked, and not run.
    /// The types that it declares are numbered from the given one on.
    Generic(&'a [Item<'a>], TypeId),
    /// The body of a functor, for one argument. It is run, and draws no warning.
    Expansion(&'a Unit<'a>),
    Promise(&'a Promise<'a>),
    /// A declaration such as `type t = M.t = A | B`, whose fields must have the types of the original's.
    Reexport(TypeId),
}

/// `let%test`.
#[derive(Clone, Copy, Debug)]
pub struct TestItem<'a> {
    pub name: Option<&'a [u8]>,
    pub place: Place,
    pub body: Expr<'a>,
}

/// What a signature says of the type of something that a module defines.
#[derive(Clone, Copy, Debug)]
pub struct Promise<'a> {
    pub name: &'a str,
    /// Where the module meets the signature, and where each has the name.
    pub place: Place,
    pub defined_at: Place,
    pub stated_at: Place,
    pub claim: Claim<'a>,
}

#[derive(Clone, Copy, Debug)]
pub enum Claim<'a> {
    /// The type of `found` is at least as general as that of `wanted`.
    Value { found: ValueId, wanted: ValueId },
    /// The two are the same.
    Type { found: Type<'a>, wanted: Type<'a> },
    /// The parameters of `found` occur only where `wanted` allows.
    Variance { found: TypeId, wanted: &'a [Variance] },
}

#[derive(Clone, Copy, Debug)]
pub struct Let<'a> {
    pub recursive: bool,
    /// Whether it is an item of a file or a `struct`, which is the scope of a type variable.
    pub is_item: bool,
    pub bindings: &'a [Binding<'a>],
}

#[derive(Clone, Copy, Debug)]
pub struct Binding<'a> {
    pub target: Target<'a>,
    pub annotation: Option<&'a Scheme<'a>>,
    pub value: Expr<'a>,
}

impl Binding<'_> {
    pub fn names(&self) -> &[ValueId] {
        match &self.target {
            Target::Name(id, _) => std::slice::from_ref(id),
            Target::Pattern(head) => head.binders,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Target<'a> {
    /// With the type in `(x : t)`.
    Name(ValueId, Option<&'a Located<Type<'a>>>),
    Pattern(Head<'a>),
}

/// A whole pattern, with its binders in the order in which they were written.
#[derive(Clone, Copy, Debug)]
pub struct Head<'a> {
    pub pattern: Pattern<'a>,
    pub binders: &'a [ValueId],
}

#[derive(Clone, Copy, Debug)]
pub struct Case<'a> {
    pub head: Head<'a>,
    pub guard: Option<Expr<'a>>,
    pub body: Expr<'a>,
}

#[derive(Clone, Copy, Debug)]
pub enum Parameter<'a> {
    Value(Head<'a>),
    /// `(type a)`.
    Type(TypeId),
    /// The label of the next.
    Label(&'a str),
}

/// The parameters that take values, each with its label and its index among all.
pub fn labelled_parameters<'a>(
    params: &'a [Parameter<'a>],
) -> impl DoubleEndedIterator<Item = (Option<&'a str>, usize)> {
    let taken = (0..params.len()).filter(|&index| matches!(params[index], Parameter::Value(_)));
    taken.map(|index| match params[..index] {
        [.., Parameter::Label(label)] => (Some(label), index),
        _ => (None, index),
    })
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Constructor {
    Declared(ConstructorId),
    Tuple(u32),
}

/// A field where it is used, with the record type that it is taken to belong to.
#[derive(Clone, Copy, Debug)]
pub struct Label {
    pub field: Field,
    pub record: RecordId,
    pub place: Place,
}

#[derive(Clone, Copy, Debug)]
pub enum ExprKind<'a> {
    /// What an error has left.
    Unknown,
    Value(ValueId),
    /// `?x`, a binder of the innermost pattern around it.
    Binder(ValueId),
    Wildcard,
    Literal(Literal<'a>),
    Constructor(Constructor),
    /// The arguments are in the order of the parameters, and are evaluated in that of their places.
    Apply(Expr<'a>, &'a [Expr<'a>]),
    /// An argument with its label.
    Labelled(&'a str, Expr<'a>),
    Tuple(&'a [Expr<'a>]),
    List(&'a [Expr<'a>]),
    Array(&'a [Expr<'a>]),
    Record(&'a [(Label, Expr<'a>)]),
    /// `{r with …}`, and the record types that it is prepared for, latest first.
    Update(Expr<'a>, &'a [(Label, Expr<'a>)], &'a [RecordId]),
    Field(Expr<'a>, Label),
    SetField(Expr<'a>, Label, Expr<'a>),
    ArrayItem([Expr<'a>; 2]),
    SetArrayItem([Expr<'a>; 3]),
    StringItem([Expr<'a>; 2]),
    /// A run of `let … in` and `…;`, however long.
    Block(&'a [Item<'a>], Expr<'a>),
    Fun(&'a [Parameter<'a>], Expr<'a>),
    Function(&'a [Case<'a>]),
    /// The cases for values, then those for exceptions.
    Match(Expr<'a>, &'a [Case<'a>], &'a [Case<'a>]),
    MatchAll(Expr<'a>, &'a [Case<'a>]),
    Quote(Head<'a>),
    Try(Expr<'a>, &'a [Case<'a>]),
    If(Expr<'a>, Expr<'a>, Option<Expr<'a>>),
    While(Expr<'a>, Expr<'a>),
    For {
        counter: ValueId,
        bounds: [Expr<'a>; 2],
        step: i64,
        body: Expr<'a>,
    },
    Lazy(Expr<'a>),
    Assert(Expr<'a>),
    Typed(Expr<'a>, &'a Located<Type<'a>>),
    Coerced(Expr<'a>, &'a Located<Type<'a>>),
}

#[derive(Clone, Copy, Debug)]
pub enum PatternKind<'a> {
    Wildcard,
    Bind(ValueId),
    /// `$e`, or a name that refers.
    Value(Expr<'a>),
    Literal(Literal<'a>),
    Range(u8, u8),
    Constructor(Constructor),
    /// Data, with `C (a, b)` and `C _` written out.
    Apply(Pattern<'a>, &'a [Pattern<'a>]),
    /// An application whose innermost head is a `Value`.
    Call(Pattern<'a>, &'a [Pattern<'a>]),
    Tuple(&'a [Pattern<'a>]),
    List(&'a [Pattern<'a>]),
    Array(&'a [Pattern<'a>]),
    Record(&'a [(Label, Pattern<'a>)]),
    Both(Pattern<'a>, Pattern<'a>),
    Either(&'a [Pattern<'a>]),
    Equal(Test<'a>),
    When(Pattern<'a>, Test<'a>),
    Lazy(Pattern<'a>),
    Typed(Pattern<'a>, &'a Located<Type<'a>>),
    /// What an error has left, with the parts that may still bind.
    Unknown(&'a [Pattern<'a>]),
}

/// The expression of `#(e)` or `(p when e)`.
#[derive(Clone, Copy, Debug)]
pub struct Test<'a> {
    pub expr: Expr<'a>,
    /// Each binder that it reads, and the variable that stands for it there.
    pub reads: &'a [(ValueId, ValueId)],
}

/// `pattern` without the types around it.
pub fn bare(mut pattern: Pattern<'_>) -> Pattern<'_> {
    while let PatternKind::Typed(inner, _) = pattern.it {
        pattern = inner;
    }
    pattern
}

/// `expr` without the types around it.
pub fn untyped(mut expr: Expr<'_>) -> Expr<'_> {
    while let ExprKind::Typed(inner, _) | ExprKind::Coerced(inner, _) = expr.it {
        expr = inner;
    }
    expr
}

/// Whether evaluating `expr` has no effect and costs next to nothing.
pub fn is_inert(expr: Expr) -> bool {
    match untyped(expr).it {
        ExprKind::Labelled(_, inner) => is_inert(inner),
        ExprKind::Value(_) | ExprKind::Binder(_) | ExprKind::Wildcard => true,
        ExprKind::Literal(_) | ExprKind::Constructor(_) | ExprKind::Function(_) => true,
        ExprKind::Fun(params, _) => labelled_parameters(params).next().is_some(),
        _ => false,
    }
}

impl<'a> ExprKind<'a> {
    pub fn label(&self) -> Option<&'a str> {
        if let ExprKind::Labelled(label, _) = self { Some(label) } else { None }
    }
}

/// A function that the host gives.
#[derive(Clone, Copy, Debug)]
pub struct ExternalItem<'a> {
    pub id: ValueId,
    /// The name that the host knows it by, and its index among the program's.
    pub name: &'a [u8],
    pub index: usize,
    pub parameters: &'a [Type<'a>],
    pub result: Type<'a>,
    /// `Foreign.call`.
    pub call: motif_ir::Name,
}
