//! Where `any` comes from, and how it gets to where it is needed in time.
//!
//! Inference goes from left to right, but an `any` may excuse what stands before it, as in
//! `List.map (function 1 -> … | "a" -> …) (Generic.children v)`. So a call and a list of branches
//! first take a quick look at their parts, which infers nothing.

use super::Checker;
use super::Want;
use super::call::Call;
use super::store::{ANY, Kind, Ty};
use crate::tree::*;
use motif_ir::Place;

/// How far a quick look goes into an expression.
const MAX_DEPTH: usize = 6;

/// Whether this head makes its pattern a `?f x` or a `_ x`.
pub fn is_open(head: Pattern) -> bool {
    match bare(head).it {
        PatternKind::Apply(inner, _) => is_open(inner),
        PatternKind::Constructor(_) => false,
        _ => true,
    }
}

/// Whether it has a `?f x` or a `_ x`, other than as the argument of a call.
pub fn splits(pattern: Pattern) -> bool {
    match pattern.it {
        PatternKind::Apply(head, _) if is_open(head) => true,
        PatternKind::Call(..) => false,
        _ => {
            let mut found = false;
            Node::Pattern(pattern).parts(&mut |part| {
                found = found || matches!(part, Node::Pattern(it) if splits(it))
            });
            found
        }
    }
}

pub fn is_marked(pattern: Pattern) -> bool {
    matches!(pattern.it, PatternKind::Typed(_, Located { it: Type::Any, .. }))
}

pub fn is_generic(cases: &[Case]) -> bool {
    cases.iter().any(|case| splits(case.head.pattern))
}

/// Whether `body` is plainly a generic match on `param`.
pub fn is_taken_apart(param: &Parameter, body: Expr) -> bool {
    let Parameter::Value(Head { binders: &[own], .. }) = *param else { return false };
    match body.it {
        ExprKind::Match(Located { it: ExprKind::Value(id), .. }, cases, _) => {
            *id == own && is_generic(cases)
        }
        _ => false,
    }
}

impl<'a> Checker<'_, 'a> {
    pub(super) fn make_type_any(&mut self, ty: Ty) {
        if self.store.is_variable(ty) && self.store.level_of(ty) != super::store::GENERIC {
            self.store.set(self.store.find(ty), Kind::Link(ANY, Place::NONE));
        }
    }

    /// The subject of a generic match is `any`, unless its type is known by then.
    pub(super) fn make_any(&mut self, subject: Expr<'a>) {
        match subject.it {
            ExprKind::Value(id) => self.make_type_any(self.known.values[id].unwrap_or(ANY)),
            ExprKind::Tuple(parts) => {
                for part in parts {
                    self.make_any(part);
                }
            }
            _ => {}
        }
    }

    /// The type of what a function gives at last, and how many arguments it takes before.
    pub(super) fn result_of(&mut self, mut function: Ty, most: usize) -> (Ty, usize) {
        let mut count = 0;
        while let Some(arrow) = self.as_arrow(function).filter(|_| count < most) {
            (function, count) = (arrow.result, count + 1);
        }
        (function, count)
    }

    fn has_any(&self, ty: Ty) -> bool {
        const MAX_PARTS: usize = 40;
        self.store.has_part(ty, &mut { MAX_PARTS }, Kind::is_vague) == Some(true)
    }

    /// The type of `expr`, if a quick look shows that it has an `any`.
    fn glance(&mut self, expr: Expr<'a>, depth: usize) -> Option<Ty> {
        let depth = depth.checked_sub(1)?;
        let first_any = |this: &mut Self, results: &mut dyn Iterator<Item = Expr<'a>>| {
            results
                .filter_map(|it| this.glance(it, depth).filter(|&ty| this.store.is_vague(ty)))
                .next()
                .map(|_| ANY)
        };
        match expr.it {
            ExprKind::Value(id) => {
                let has_any = match self.definitions.values[id].stated {
                    Some(stated) => mentions_any(stated),
                    None => self.has_any(self.known.values[id]?),
                };
                (has_any && !self.suspects.all.contains(&id)).then(|| self.use_of(id))
            }
            ExprKind::Apply(head, arguments) => {
                let mut rest = self.glance(head, depth)?;
                for _ in arguments {
                    rest =
                        if self.store.is_vague(rest) { ANY } else { self.as_arrow(rest)?.result };
                }
                Some(rest).filter(|&ty| self.has_any(ty))
            }
            ExprKind::Typed(_, written) => {
                mentions_any(written.it).then(|| self.field(written.it, &[]))
            }
            ExprKind::Block(_, result) | ExprKind::Lazy(result) => self.glance(result, depth),
            ExprKind::If(_, yes, Some(no)) => first_any(self, &mut [yes, no].into_iter()),
            ExprKind::Match(_, cases, _) => {
                let gives_binder = |case: &Case| matches!(case.body.it, ExprKind::Value(id) if is_whole_or_split(case.head.pattern, id));
                if cases.iter().any(gives_binder) && is_generic(cases) {
                    return Some(ANY);
                }
                first_any(self, &mut cases.iter().map(|case| case.body))
            }
            _ => None,
        }
    }

    pub(super) fn gives_any(&mut self, expr: Expr<'a>) -> bool {
        self.store.earn();
        self.glance(expr, MAX_DEPTH).is_some_and(|ty| self.store.is_vague(ty))
    }

    /// Lets the function of a call learn of each `any` around it before its arguments are checked. A
    /// pattern also learns the type of its subject then, so that a wrong argument is blamed.
    pub(super) fn anticipate(&mut self, call: Call<'_, 'a>, callee: Ty, want: Want) {
        let is_function = |it: &Node| {
            matches!(it, Node::Expr(Located { it: ExprKind::Fun(..) | ExprKind::Function(_), .. }))
        };
        let is_pattern = matches!(call.whole, Node::Pattern(_));
        if !is_pattern && !call.operands.iter().any(is_function) {
            return;
        }
        let mut rest = callee;
        for operand in call.operands {
            let Some(arrow) = self.as_arrow(rest) else { return };
            if let Node::Expr(operand) = operand
                && let Some(ty) = self.glance(operand, MAX_DEPTH)
            {
                self.spread_any(ty, arrow.parameter);
            }
            rest = arrow.result;
        }
        if is_pattern && self.as_arrow(rest).is_none() && !self.store.is_variable(want.ty) {
            let _ = self.unify(want.ty, rest, call.whole.place());
        }
    }

    /// Makes vague each variable of `to` that stands where `from` has an `any`.
    fn spread_any(&mut self, from: Ty, to: Ty) {
        if self.store.is_vague(from) && self.store.is_variable(to) {
            self.store.set(self.store.find(to), Kind::Variable { is_vague: true });
        } else if let Some((head, parts)) = self.shape(to).filter(|_| self.store.spend()) {
            let given = match self.shape(from) {
                Some((own, given)) if own.is_like(head) => given,
                _ if self.store.is_vague(from) => vec![ANY; parts.len()],
                _ => return,
            };
            for (index, (from, to)) in given.into_iter().zip(parts).enumerate() {
                if !head.is_input(index) {
                    self.spread_any(from, to);
                }
            }
        }
    }
}

fn mentions_any(written: Type) -> bool {
    written == Type::Any || written.parts().iter().any(|&part| mentions_any(part))
}

/// Whether `pattern` binds `id` to its whole subject, or to a side of a `?f x`.
fn is_whole_or_split(pattern: Pattern, id: ValueId) -> bool {
    let binds = |part: &Pattern| matches!(part.it, PatternKind::Bind(own) if own == id);
    binds(&pattern)
        || matches!(pattern.it, PatternKind::Apply(head, parts) if is_open(head) && (binds(&head) || parts.iter().any(binds)))
}
