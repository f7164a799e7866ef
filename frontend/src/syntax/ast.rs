//! The syntax tree. It lives in an arena, so that a tree of any depth is freed without recursion.

use motif_ir::Place;

#[derive(Clone, Copy, Debug)]
pub struct Located<T> {
    pub it: T,
    pub place: Place,
}

pub type Expr<'a> = &'a Located<ExprKind<'a>>;
pub type Pattern<'a> = &'a Located<PatternKind<'a>>;
pub type Word<'a> = Located<&'a str>;

/// A name, perhaps inside modules.
#[derive(Clone, Copy, Debug)]
pub struct Path<'a> {
    /// The modules as written, each followed by a dot: `""` or `"A.B."`.
    pub modules: &'a str,
    pub name: &'a str,
    pub place: Place,
}

#[derive(Clone, Copy, Debug)]
pub struct File<'a> {
    pub strategy: Option<Word<'a>>,
    pub items: &'a [Located<Item<'a>>],
}

#[derive(Clone, Copy, Debug)]
pub enum Item<'a> {
    Let(Let<'a>),
    Expr(Expr<'a>),
    Types(&'a [TypeDeclaration<'a>]),
    Exception(Variant<'a>),
    ExceptionAlias(Word<'a>, Path<'a>),
    Module(Word<'a>, Module<'a>),
    Open(Module<'a>),
    Include(Module<'a>),
}

#[derive(Clone, Copy, Debug)]
pub enum Module<'a> {
    Struct(&'a [Located<Item<'a>>]),
    Named(Path<'a>),
}

#[derive(Clone, Copy, Debug)]
pub struct TypeDeclaration<'a> {
    pub name: Word<'a>,
    pub has_parameters: bool,
    pub body: TypeBody<'a>,
}

#[derive(Clone, Copy, Debug)]
pub enum TypeBody<'a> {
    Alias,
    Variants(&'a [Variant<'a>]),
    /// Each field with whether it is mutable.
    Record(&'a [(Word<'a>, bool, Type<'a>)]),
}

/// Types are not checked, so only what hints at the shape of data is kept.
#[derive(Clone, Copy, Debug)]
pub enum Type<'a> {
    Variable,
    /// With its argument, if it has just one.
    Named(Path<'a>, &'a Type<'a>),
    Tuple(&'a [Type<'a>]),
    Other,
}

#[derive(Clone, Copy, Debug)]
pub struct Variant<'a> {
    pub name: Word<'a>,
    pub fields: &'a [Type<'a>],
    /// The fields that are one word, if there is no `of`.
    pub words: &'a [Option<Path<'a>>],
}

#[derive(Clone, Copy, Debug)]
pub struct Let<'a> {
    pub recursive: bool,
    pub bindings: &'a [Binding<'a>],
}

#[derive(Clone, Copy, Debug)]
pub struct Binding<'a> {
    /// The offset of its `let` or `and`.
    pub start: u32,
    /// `f x y` here defines a function.
    pub pattern: Pattern<'a>,
    pub value: Expr<'a>,
}

#[derive(Clone, Copy, Debug)]
pub struct Case<'a> {
    pub pattern: Pattern<'a>,
    pub guard: Option<Expr<'a>>,
    pub body: Expr<'a>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Literal<'a> {
    Int(i64),
    Float(f64),
    Char(u8),
    String(&'a [u8]),
}

#[derive(Clone, Copy, Debug)]
pub enum Constructor<'a> {
    Named(Path<'a>),
    Builtin(motif_ir::Ctor),
    Tuple(usize),
}

#[derive(Clone, Copy, Debug)]
pub enum ExprKind<'a> {
    Name(Path<'a>),
    Binder(&'a str),
    Wildcard,
    Literal(Literal<'a>),
    Constructor(Constructor<'a>),
    Apply(Expr<'a>, &'a [Expr<'a>]),
    Tuple(&'a [Expr<'a>]),
    List(&'a [Expr<'a>]),
    Array(&'a [Expr<'a>]),
    Record(Option<Expr<'a>>, &'a [(Path<'a>, Expr<'a>)]),
    Field(Expr<'a>, Path<'a>),
    ArrayItem(Expr<'a>, Expr<'a>),
    StringItem(Expr<'a>, Expr<'a>),
    /// `target <- value`.
    Store(Expr<'a>, Expr<'a>),
    Let(Let<'a>, Expr<'a>),
    Open(Path<'a>, Expr<'a>),
    /// Statements, then the result.
    Sequence(&'a [Expr<'a>], Expr<'a>),
    Fun(&'a [Pattern<'a>], Expr<'a>),
    Function(&'a [Case<'a>]),
    Match(Expr<'a>, &'a [Case<'a>]),
    MatchAll(Expr<'a>, &'a [Case<'a>]),
    /// `?(p)`.
    Quote(Pattern<'a>),
    Try(Expr<'a>, &'a [Case<'a>]),
    If(Expr<'a>, Expr<'a>, Option<Expr<'a>>),
    While(Expr<'a>, Expr<'a>),
    For {
        counter: Word<'a>,
        first: Expr<'a>,
        last: Expr<'a>,
        step: i64,
        body: Expr<'a>,
    },
    Lazy(Expr<'a>),
    Assert(Expr<'a>),
}

#[derive(Clone, Copy, Debug)]
pub enum PatternKind<'a> {
    Wildcard,
    /// A plain lower-case name: it refers in head position and binds elsewhere.
    Name(&'a str),
    Binder(&'a str),
    /// `$x`, `M.x` or `$(e)`.
    Value(Expr<'a>),
    Literal(Literal<'a>),
    Range(u8, u8),
    Constructor(Constructor<'a>),
    Apply(Pattern<'a>, &'a [Pattern<'a>]),
    Tuple(&'a [Pattern<'a>]),
    List(&'a [Pattern<'a>]),
    Array(&'a [Pattern<'a>]),
    Record(&'a [(Path<'a>, Pattern<'a>)]),
    /// `p as x`.
    Both(Pattern<'a>, Pattern<'a>),
    Either(Pattern<'a>, Pattern<'a>),
    /// `#x` or `#(e)`.
    Equal(Expr<'a>),
    When(Pattern<'a>, Expr<'a>),
    Lazy(Pattern<'a>),
    Exception(Pattern<'a>),
    Parenthesised(Pattern<'a>),
}

/// `pattern` without the parentheses around it.
pub fn bare(mut pattern: Pattern<'_>) -> Pattern<'_> {
    while let PatternKind::Parenthesised(inner) = pattern.it {
        pattern = inner;
    }
    pattern
}

impl<'a> Path<'a> {
    pub fn local(word: Word<'a>) -> Path<'a> {
        Path { modules: "", name: word.it, place: word.place }
    }

    /// The module that a prefix such as `A.B.` names.
    pub fn of_prefix(prefix: &'a str, place: Place) -> Path<'a> {
        let whole = prefix.trim_end_matches('.');
        let (modules, name) = whole.split_at(whole.rfind('.').map_or(0, |dot| dot + 1));
        Path { modules, name, place }
    }
}

impl<'a> Binding<'a> {
    /// The name and the parameters, if it has the form `name p1 … pn = …` (n ≥ 0).
    pub fn definition(&self) -> Option<(Word<'a>, &'a [Pattern<'a>])> {
        let (head, params) = match self.pattern.it {
            PatternKind::Apply(head, params) => (head, params),
            _ => (bare(self.pattern), &[][..]),
        };
        let PatternKind::Name(name) = head.it else { return None };
        Some((Located { it: name, place: head.place }, params))
    }
}
