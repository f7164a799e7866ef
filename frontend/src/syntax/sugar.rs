//! The forms that the grammar writes in terms of others.

use super::ast::*;
use super::operators::node;
use bumpalo::Bump;
use motif_ir::Place;

/// `let* p = e` or `and* p = e`.
pub type Bound<'a> = (Word<'a>, (Pattern<'a>, Expr<'a>));

/// `let* p = a and* q = b in e` is `( let* ) (( and* ) a b) (fun (p, q) -> e)`.
pub fn bound<'a>(
    arena: &'a Bump,
    (bind, first): Bound<'a>,
    others: Vec<Bound<'a>>,
    body: Expr<'a>,
) -> ExprKind<'a> {
    let call = |operator: Word<'a>, arguments: [Expr<'a>; 2]| {
        let head = node(arena, operator.place, ExprKind::Name(Path::local(operator)));
        ExprKind::Apply(head, arena.alloc(arguments))
    };
    let (mut pattern, mut value) = first;
    for (join, (other_pattern, other)) in others {
        let pair = PatternKind::Tuple(arena.alloc([pattern, other_pattern]));
        pattern = node(arena, pattern.place.to(other_pattern.place), pair);
        value = node(arena, value.place.to(other.place), call(join, [value, other]));
    }
    let function = ExprKind::Fun(arena.alloc([pattern]), body);
    call(bind, [value, node(arena, pattern.place.to(body.place), function)])
}

/// What follows `let*`: `f x = e` binds `f` to `fun x -> e`, and `x` alone is `x = x`.
pub fn bound_value<'a>(
    arena: &'a Bump,
    pattern: Pattern<'a>,
    annotation: Option<Type<'a>>,
    value: Expr<'a>,
) -> (Pattern<'a>, Expr<'a>) {
    match pattern.it {
        PatternKind::Apply(head @ Located { it: PatternKind::Name(_), .. }, params) => {
            let function = ExprKind::Fun(params, typed(arena, value, annotation));
            (head, node(arena, params[0].place.to(value.place), function))
        }
        _ => (typed_pattern(arena, pattern, annotation), value),
    }
}

pub fn typed<'a>(arena: &'a Bump, expr: Expr<'a>, annotation: Option<Type<'a>>) -> Expr<'a> {
    annotation.map_or(expr, |it| node(arena, expr.place, ExprKind::Typed(expr, it)))
}

pub fn typed_pattern<'a>(
    arena: &'a Bump,
    pattern: Pattern<'a>,
    annotation: Option<Type<'a>>,
) -> Pattern<'a> {
    annotation.map_or(pattern, |it| node(arena, pattern.place, PatternKind::Typed(pattern, it)))
}

/// `(e : t :> u)`, in which either type may be left out. Like any `(e)`, `e` takes the whole place.
pub fn parenthesised<'a>(
    arena: &'a Bump,
    place: Place,
    inner: Expr<'a>,
    annotation: Option<Type<'a>>,
    coercion: Option<Type<'a>>,
) -> ExprKind<'a> {
    if annotation.is_none() && coercion.is_none() {
        return inner.it;
    }
    let inner = typed(arena, node(arena, place, inner.it), annotation);
    coercion.map_or(inner.it, |target| ExprKind::Coerced(inner, target))
}

/// `M.(e)`. With an operator for `e`, it is that member of `M`.
pub fn opened<'a>(arena: &'a Bump, modules: Word<'a>, inner: Expr<'a>) -> ExprKind<'a> {
    match inner.it {
        ExprKind::Name(path @ Path { modules: "", .. }) if is_operator(path.name) => {
            let place = modules.place.to(inner.place);
            ExprKind::Name(Path { modules: modules.it, place, ..path })
        }
        _ => {
            let path = Path::of_prefix(modules.it, modules.place);
            let module = node(arena, modules.place, ModuleKind::Named(path));
            ExprKind::Local(node(arena, modules.place, Item::Open(module)), inner)
        }
    }
}

fn is_operator(name: &str) -> bool {
    !name.starts_with(|first: char| first.is_alphabetic() || first == '_')
}

/// `module F (A : S) (B : T) : R = body`.
pub fn functor<'a>(
    arena: &'a Bump,
    parameters: Vec<Located<Parameter<'a>>>,
    result: Option<Signature<'a>>,
    body: Module<'a>,
) -> Module<'a> {
    let sealed =
        |it: Signature<'a>| node(arena, it.place.to(body.place), ModuleKind::Sealed(body, it));
    parameters.into_iter().rfold(result.map_or(body, sealed), |body, parameter| {
        node(arena, parameter.place.to(body.place), ModuleKind::Functor(parameter.it, body))
    })
}

/// `module F (A : S) (B : T) : R`, in a signature.
pub fn functor_signature<'a>(
    arena: &'a Bump,
    parameters: Vec<Located<Parameter<'a>>>,
    result: Signature<'a>,
) -> Signature<'a> {
    parameters.into_iter().rfold(result, |result, parameter| {
        node(arena, parameter.place.to(result.place), SignatureKind::Functor(parameter.it, result))
    })
}

/// The type that `make` makes of `parts`, or the only part.
pub fn joined<'a>(
    arena: &'a Bump,
    parts: Vec<Type<'a>>,
    make: fn(&'a [Type<'a>]) -> TypeKind<'a>,
) -> Type<'a> {
    match parts[..] {
        [first, .., last] => {
            node(arena, first.place.to(last.place), make(arena.alloc_slice_copy(&parts)))
        }
        _ => parts[0],
    }
}

/// `t as 'a`.
pub fn aliased<'a>(arena: &'a Bump, aliased: Type<'a>, name: Word<'a>) -> Type<'a> {
    let variable = node(arena, name.place, TypeKind::Variable(name.it));
    node(arena, aliased.place.to(name.place), TypeKind::Alias([aliased, variable]))
}

/// The `x` or `x : t` of `{ x }`, which ends at `end`. Its value has the place of that text.
pub fn punned_value<'a>(
    arena: &'a Bump,
    field: Path<'a>,
    annotation: Option<Type<'a>>,
    end: u32,
) -> (Path<'a>, Expr<'a>) {
    let word = field.word();
    let name = node(arena, word.place, ExprKind::Name(Path::local(word)));
    let typed = |it| node(arena, Place::new(word.place.start, end), ExprKind::Typed(name, it));
    (field, annotation.map_or(name, typed))
}

/// The same in a pattern.
pub fn punned_pattern<'a>(
    arena: &'a Bump,
    field: Path<'a>,
    annotation: Option<Type<'a>>,
    end: u32,
) -> (Path<'a>, Pattern<'a>) {
    let word = field.word();
    let name = node(arena, word.place, PatternKind::Name(word.it));
    let typed = |it| node(arena, Place::new(word.place.start, end), PatternKind::Typed(name, it));
    (field, annotation.map_or(name, typed))
}

/// The `x` or `(x : t)` after a `~`, with its place.
pub type Pun<'a> = (Word<'a>, Option<Type<'a>>, Place);

pub fn punned_argument<'a>(arena: &'a Bump, (label, annotation, place): Pun<'a>) -> ExprKind<'a> {
    let name = ExprKind::Name(Path::local(label));
    let typed = |it: Type<'a>| ExprKind::Typed(node(arena, label.place, name), it);
    ExprKind::Labelled(label, node(arena, place, annotation.map_or(name, typed)))
}

pub fn punned_parameter<'a>(
    arena: &'a Bump,
    (label, annotation, place): Pun<'a>,
) -> PatternKind<'a> {
    let name =
        typed_pattern(arena, node(arena, label.place, PatternKind::Name(label.it)), annotation);
    PatternKind::Labelled(label, node(arena, place, PatternKind::Parenthesised(name)))
}
