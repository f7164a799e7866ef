//! The parts of each node, for a stage that only cares about a few kinds.

use super::*;

#[derive(Clone, Copy)]
pub enum Node<'a> {
    Item(&'a Item<'a>),
    Expr(Expr<'a>),
    Pattern(Pattern<'a>),
}

impl<'a> Node<'a> {
    pub fn place(self) -> Place {
        match self {
            Node::Item(_) => Place::NONE,
            Node::Expr(expr) => expr.place,
            Node::Pattern(pattern) => pattern.place,
        }
    }

    /// Calls `visit` on each of its direct parts, in order. An expansion has none.
    pub fn parts(self, visit: &mut dyn FnMut(Node<'a>)) {
        match self {
            Node::Item(Item::Let(it)) => {
                for binding in it.bindings {
                    if let Target::Pattern(head) = binding.target {
                        visit(Node::Pattern(head.pattern));
                    }
                    visit(Node::Expr(binding.value));
                }
            }
            Node::Item(Item::Statement(expr) | Item::Result(expr)) => visit(Node::Expr(expr)),
            Node::Item(Item::Test(test)) => visit(Node::Expr(test.body)),
            Node::Item(Item::Generic(items, _)) => items.iter().map(Node::Item).for_each(visit),
            Node::Item(
                Item::Echo(_)
                | Item::External(_)
                | Item::Expansion(_)
                | Item::Promise(_)
                | Item::Reexport(_),
            ) => {}
            Node::Expr(expr) => expr_parts(expr, visit),
            Node::Pattern(pattern) => pattern_parts(pattern, visit),
        }
    }
}

fn expr_parts<'a>(expr: Expr<'a>, visit: &mut dyn FnMut(Node<'a>)) {
    let mut all = |exprs: &[Expr<'a>]| exprs.iter().for_each(|expr| visit(Node::Expr(expr)));
    match expr.it {
        ExprKind::Unknown | ExprKind::Value(_) | ExprKind::Binder(_) | ExprKind::Wildcard => {}
        ExprKind::Literal(_) | ExprKind::Constructor(_) => {}
        ExprKind::Apply(head, arguments) => [&[head], arguments].into_iter().for_each(all),
        ExprKind::Tuple(parts) | ExprKind::List(parts) | ExprKind::Array(parts) => all(parts),
        ExprKind::Record(fields) => fields.iter().for_each(|(_, value)| all(&[value])),
        ExprKind::Update(base, fields, _) => {
            all(&[base]);
            for (_, value) in fields {
                all(&[value]);
            }
        }
        ExprKind::Field(inner, _) | ExprKind::Lazy(inner) | ExprKind::Assert(inner) => {
            all(&[inner])
        }
        ExprKind::Typed(inner, _) | ExprKind::Coerced(inner, _) | ExprKind::Labelled(_, inner) => {
            all(&[inner])
        }
        ExprKind::SetField(first, _, second) | ExprKind::While(first, second) => {
            all(&[first, second])
        }
        ExprKind::ArrayItem(parts) | ExprKind::StringItem(parts) => all(&parts),
        ExprKind::SetArrayItem(parts) => all(&parts),
        ExprKind::If(condition, yes, no) => {
            [&[condition, yes], no.as_slice()].into_iter().for_each(all)
        }
        ExprKind::For { bounds: [first, last], body, .. } => all(&[first, last, body]),
        ExprKind::Block(items, result) => {
            items.iter().map(Node::Item).chain([Node::Expr(result)]).for_each(visit)
        }
        ExprKind::Fun(params, body) => {
            for param in params {
                if let Parameter::Value(head) = param {
                    visit(Node::Pattern(head.pattern));
                }
            }
            visit(Node::Expr(body));
        }
        ExprKind::Quote(head) => visit(Node::Pattern(head.pattern)),
        ExprKind::Function(cases) => case_parts(cases, visit),
        ExprKind::MatchAll(subject, cases) | ExprKind::Try(subject, cases) => {
            all(&[subject]);
            case_parts(cases, visit);
        }
        ExprKind::Match(subject, cases, handlers) => {
            all(&[subject]);
            case_parts(cases, visit);
            case_parts(handlers, visit);
        }
    }
}

fn case_parts<'a>(cases: &[Case<'a>], visit: &mut dyn FnMut(Node<'a>)) {
    for case in cases {
        visit(Node::Pattern(case.head.pattern));
        for expr in case.guard.into_iter().chain([case.body]) {
            visit(Node::Expr(expr));
        }
    }
}

fn pattern_parts<'a>(pattern: Pattern<'a>, visit: &mut dyn FnMut(Node<'a>)) {
    use PatternKind::*;
    let mut all =
        |patterns: &[Pattern<'a>]| patterns.iter().for_each(|it| visit(Node::Pattern(it)));
    match pattern.it {
        Wildcard | Bind(_) | Literal(_) | Range(..) | Constructor(_) => {}
        Apply(head, arguments) | Call(head, arguments) => {
            [&[head], arguments].into_iter().for_each(all)
        }
        Tuple(parts) | List(parts) | Array(parts) | Either(parts) | Unknown(parts) => all(parts),
        Record(fields) => fields.iter().for_each(|(_, part)| all(&[part])),
        Both(left, right) => all(&[left, right]),
        Lazy(inner) | Typed(inner, _) => all(&[inner]),
        Value(expr) | Equal(Test { expr, .. }) => visit(Node::Expr(expr)),
        When(inner, test) => {
            all(&[inner]);
            visit(Node::Expr(test.expr));
        }
    }
}
