//! The syntax tree. It lives in an arena, so that a tree of any depth is freed without recursion.

use motif_ir::{Ctor, Place, ppc};

#[derive(Clone, Copy, Debug)]
pub struct Located<T> {
    pub it: T,
    pub place: Place,
}

pub type Expr<'a> = &'a Located<ExprKind<'a>>;
pub type Pattern<'a> = &'a Located<PatternKind<'a>>;
pub type Type<'a> = &'a Located<TypeKind<'a>>;
pub type Module<'a> = &'a Located<ModuleKind<'a>>;
pub type Signature<'a> = &'a Located<SignatureKind<'a>>;
pub type Word<'a> = Located<&'a str>;

/// A name, perhaps inside modules.
#[derive(Clone, Copy, Debug)]
pub struct Path<'a> {
    /// The modules as written, each followed by a dot: `""`, `"A.B."` or `"F(A)."`.
    pub modules: &'a str,
    pub name: &'a str,
    pub place: Place,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct File<'a> {
    pub strategy: Option<Word<'a>>,
    pub items: &'a [Located<Item<'a>>],
    /// Whether it has `[@@@types off]`.
    pub is_untyped: bool,
    /// The doc comments, in order, each without its brackets.
    pub docs: &'a [Word<'a>],
}

#[derive(Clone, Copy, Debug)]
pub enum Item<'a> {
    Let(Let<'a>),
    Expr(Expr<'a>),
    /// `let%test`, with its name unless that is `_`.
    Test(Located<Option<&'a [u8]>>, Expr<'a>),
    /// With the name that the host knows it by.
    External(Word<'a>, Scheme<'a>, &'a [u8]),
    Types(Types<'a>),
    Exception(Variant<'a>),
    ExceptionAlias(Word<'a>, Path<'a>),
    Module(Word<'a>, Module<'a>),
    Signature(Word<'a>, Option<Signature<'a>>),
    Open(Module<'a>),
    Include(Module<'a>),
    /// `val`, with which the library states the type of the definition that follows.
    Value(Word<'a>, Scheme<'a>),
    Broken(&'a Broken<'a>),
}

/// An item that has a syntax error.
#[derive(Debug, PartialEq)]
pub struct Broken<'a> {
    /// Any of these may be a name that it defines.
    pub words: &'a [&'a str],
    /// Whether it may define any other name too.
    pub opens: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum ModuleKind<'a> {
    Struct(&'a [Located<Item<'a>>]),
    Named(Path<'a>),
    Functor(Parameter<'a>, Module<'a>),
    /// The argument is `None` in `F ()`.
    Apply(Module<'a>, Option<Module<'a>>),
    Sealed(Module<'a>, Signature<'a>),
}

/// That of a functor; `None` is `()`.
pub type Parameter<'a> = Option<(Word<'a>, Signature<'a>)>;

#[derive(Clone, Copy, Debug)]
pub enum SignatureKind<'a> {
    Sig(&'a [Located<Specification<'a>>]),
    Named(Path<'a>),
    Functor(Parameter<'a>, Signature<'a>),
    With(Signature<'a>, &'a [Constraint<'a>]),
    TypeOf(Module<'a>),
}

#[derive(Clone, Copy, Debug)]
pub enum Specification<'a> {
    Value(Word<'a>, Scheme<'a>),
    Types(Types<'a>),
    Exception(Variant<'a>),
    Module(Word<'a>, Signature<'a>),
    Alias(Word<'a>, Path<'a>),
    /// A type or an alias that is written with `:=`, and is only for the rest of the signature.
    Local(&'a Located<Specification<'a>>),
    Signature(Word<'a>, Option<Signature<'a>>),
    Open(Path<'a>),
    Include(Signature<'a>),
    Broken(&'a Broken<'a>),
}

/// What follows `with`.
#[derive(Clone, Copy, Debug)]
pub struct Constraint<'a> {
    pub path: Path<'a>,
    pub equal: Equal<'a>,
    /// Whether it is written with `:=`, which takes the name out of the signature.
    pub removes: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum Equal<'a> {
    Type(&'a [TypeParameter<'a>], Type<'a>),
    Module(Path<'a>),
}

#[derive(Clone, Copy, Debug)]
pub struct Types<'a> {
    pub recursive: bool,
    pub declarations: &'a [TypeDeclaration<'a>],
}

#[derive(Clone, Copy, Debug)]
pub struct TypeDeclaration<'a> {
    pub name: Word<'a>,
    pub parameters: &'a [TypeParameter<'a>],
    /// The type that it is another name for.
    pub manifest: Option<Type<'a>>,
    pub is_private: bool,
    pub body: TypeBody<'a>,
}

#[derive(Clone, Copy, Debug)]
pub struct TypeParameter<'a> {
    pub name: &'a str,
    pub variance: Variance,
}

/// Where a parameter may occur in the definition of its type. With no `+` or `-`, it may occur anywhere.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Variance {
    pub may_be_positive: bool,
    pub may_be_negative: bool,
}

impl Variance {
    pub const INVARIANT: Variance = Variance { may_be_positive: true, may_be_negative: true };

    pub fn of_mark(mark: &str) -> Variance {
        Variance { may_be_positive: !mark.contains('-'), may_be_negative: !mark.contains('+') }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum TypeBody<'a> {
    None,
    Variants(&'a [Variant<'a>]),
    Record(&'a [Field<'a>]),
}

#[derive(Clone, Copy, Debug)]
pub struct Field<'a> {
    pub name: Word<'a>,
    pub is_mutable: bool,
    pub scheme: Scheme<'a>,
}

#[derive(Clone, Copy, Debug)]
pub enum TypeKind<'a> {
    Variable(&'a str),
    /// `_`.
    Hole,
    Named(Path<'a>, &'a [Type<'a>]),
    Tuple(&'a [Type<'a>]),
    /// The parameters, then the result.
    Function(&'a [Type<'a>]),
    /// `label:t`, as a parameter.
    Labelled(&'a str, Type<'a>),
    /// `t as 'a`, as the type and the variable.
    Alias([Type<'a>; 2]),
}

/// `t`, `'a 'b. t` or `type a b. t`.
#[derive(Clone, Copy, Debug)]
pub struct Scheme<'a> {
    pub variables: &'a [Word<'a>],
    pub are_abstract: bool,
    pub body: Type<'a>,
}

#[derive(Clone, Copy, Debug)]
pub struct Variant<'a> {
    pub name: Word<'a>,
    pub arguments: Arguments<'a>,
}

#[derive(Clone, Copy, Debug)]
pub enum Arguments<'a> {
    /// `C of a * b`.
    Of(&'a [Type<'a>]),
    /// `C a b`.
    Curried(&'a [Type<'a>]),
    Record(&'a [Field<'a>]),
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
    pub annotation: Option<Scheme<'a>>,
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
    Int32(i32),
    Int64(i64),
    Float(f64),
    Char(u8),
    String(&'a [u8]),
}

#[derive(Clone, Copy, Debug)]
pub enum Constructor<'a> {
    Named(Path<'a>),
    Builtin(Ctor),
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
    /// `~label:e` or a pun, as an argument.
    Labelled(Word<'a>, Expr<'a>),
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
    /// `let open`, `let module` or `let exception`.
    Local(&'a Located<Item<'a>>, Expr<'a>),
    Typed(Expr<'a>, Type<'a>),
    /// `(e :> t)`.
    Coerced(Expr<'a>, Type<'a>),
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
    /// `~label:p` or a pun, as a parameter or an argument.
    Labelled(Word<'a>, Pattern<'a>),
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
    /// `M.(p)`.
    Opened(Path<'a>, Pattern<'a>),
    Typed(Pattern<'a>, Type<'a>),
    /// The parameter `(type a b)`.
    Abstract(&'a [Word<'a>]),
}

/// `pattern` without the parentheses and the types around it.
pub fn bare(mut pattern: Pattern<'_>) -> Pattern<'_> {
    while let PatternKind::Parenthesised(inner) | PatternKind::Typed(inner, _) = pattern.it {
        pattern = inner;
    }
    pattern
}

/// `expr` without the types around it.
pub fn untyped(mut expr: Expr<'_>) -> Expr<'_> {
    while let ExprKind::Typed(inner, _) = expr.it {
        expr = inner;
    }
    expr
}

impl Literal<'_> {
    /// The same in PPC or, for an int32 or an int64, its constructor and its parts.
    pub fn plain(self) -> Result<ppc::Literal, (Ctor, Vec<i64>)> {
        Ok(match self {
            Literal::Int(int) => ppc::Literal::Int(int),
            Literal::Int32(int) => return Err((Ctor::INT32, vec![int.into()])),
            Literal::Int64(int) => return Err((Ctor::INT64, vec![int >> 32, int & 0xffff_ffff])),
            Literal::Float(float) => ppc::Literal::Float(float),
            Literal::Char(char) => ppc::Literal::Char(char),
            Literal::String(bytes) => ppc::Literal::String(bytes.into()),
        })
    }

    pub fn pattern(self) -> ppc::Pattern {
        let part = |int: i64| ppc::Pattern::Literal(ppc::Literal::Int(int));
        let whole = |(ctor, parts): (Ctor, Vec<i64>)| {
            ppc::Pattern::Data(ctor, parts.into_iter().map(part).collect())
        };
        self.plain().map_or_else(whole, ppc::Pattern::Literal)
    }
}

impl<'a> Path<'a> {
    pub fn local(word: Word<'a>) -> Path<'a> {
        Path { modules: "", name: word.it, place: word.place }
    }

    /// Where its last part is written.
    pub fn word(self) -> Word<'a> {
        let start = (self.place.start + self.modules.len() as u32).min(self.place.end);
        Located { it: self.name, place: Place::new(start, self.place.end) }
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
