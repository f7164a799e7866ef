//! Precedence. The grammar reads operators as one flat chain, and this module gives it its shape.
//!
//! It is the shunting-yard algorithm: an operator waits on a stack until one that binds less
//! tightly arrives. In `1 + 2 * 3 - 4`, the `-` first completes `2 * 3` and then `1 + …`.

use super::ast::{Constructor, Expr, ExprKind, Literal, Located, Path, Pattern, PatternKind, Word};
use bumpalo::Bump;
use motif_ir::ppc::IntOp;
use motif_ir::{Ctor, Place};

/// An expression or a pattern.
pub trait Operand<'a>: Copy {
    /// `operator` applied to `operands`: two of them, or more for a comma.
    fn combine(arena: &'a Bump, operator: Word<'a>, operands: &'a [Self]) -> Self;
}

pub struct Chain<'a, T> {
    arena: &'a Bump,
    operands: Vec<T>,
    /// Each waiting operator, with how many operands it takes.
    operators: Vec<(Word<'a>, usize)>,
}

impl<'a, T: Operand<'a> + 'a> Chain<'a, T> {
    pub fn new(arena: &'a Bump, first: T) -> Self {
        Chain { arena, operands: vec![first], operators: Vec::new() }
    }

    pub fn push(mut self, operator: Word<'a>, operand: T) -> Self {
        let (level, groups_right) = precedence(operator.it);
        self.complete(|waiting| waiting > level || (waiting == level && !groups_right));
        match self.operators.last_mut() {
            Some((Located { it: ",", .. }, count)) if operator.it == "," => *count += 1,
            _ => self.operators.push((operator, 2)),
        }
        self.operands.push(operand);
        self
    }

    /// Completes the waiting operators as long as `ready` holds of their level.
    fn complete(&mut self, ready: impl Fn(u8) -> bool) {
        while let Some((operator, count)) =
            self.operators.pop_if(|(waiting, _)| ready(precedence(waiting.it).0))
        {
            let first = self.operands.len() - count;
            let operands = self.arena.alloc_slice_copy(&self.operands[first..]);
            self.operands.truncate(first);
            self.operands.push(T::combine(self.arena, operator, operands));
        }
    }

    pub fn finish(mut self) -> T {
        self.complete(|_| true);
        self.operands[0]
    }
}

/// The level of an operator, and whether it groups to the right.
fn precedence(operator: &str) -> (u8, bool) {
    match operator {
        "as" => (0, false),
        "|" => (1, false),
        "<-" | ":=" => (2, true),
        "," => (3, true),
        "||" | "or" => (4, true),
        "&&" | "&" => (5, true),
        "::" => (8, true),
        "mod" | "land" | "lor" | "lxor" => (10, false),
        "lsl" | "lsr" | "asr" => (11, true),
        _ if operator.starts_with("**") => (11, true),
        _ if operator.starts_with(['*', '/', '%']) => (10, false),
        _ if operator.starts_with(['+', '-']) => (9, false),
        _ if operator.starts_with(['@', '^']) => (7, true),
        _ => (6, false),
    }
}

pub fn node<T>(arena: &Bump, place: Place, it: T) -> &Located<T> {
    arena.alloc(Located { it, place })
}

impl<'a> Operand<'a> for Expr<'a> {
    fn combine(arena: &'a Bump, operator: Word<'a>, operands: &'a [Self]) -> Self {
        let applied =
            |head: ExprKind<'a>| ExprKind::Apply(node(arena, operator.place, head), operands);
        let kind = match operator.it {
            "," => ExprKind::Tuple(operands),
            "<-" => ExprKind::Store(operands[0], operands[1]),
            "::" => applied(ExprKind::Constructor(Constructor::Builtin(Ctor::CONS))),
            _ => applied(ExprKind::Name(Path::local(operator))),
        };
        node(arena, operands[0].place.to(operands[operands.len() - 1].place), kind)
    }
}

impl<'a> Operand<'a> for Pattern<'a> {
    fn combine(arena: &'a Bump, operator: Word<'a>, operands: &'a [Self]) -> Self {
        let kind = match operator.it {
            "," => PatternKind::Tuple(operands),
            "|" => PatternKind::Either(operands[0], operands[1]),
            "as" => PatternKind::Both(operands[0], operands[1]),
            _ => {
                let cons = PatternKind::Constructor(Constructor::Builtin(Ctor::CONS));
                PatternKind::Apply(node(arena, operator.place, cons), operands)
            }
        };
        node(arena, operands[0].place.to(operands[operands.len() - 1].place), kind)
    }
}

/// `literal` with a sign before it, if that is a literal too.
pub fn signed<'a>(sign: &str, literal: Literal<'a>) -> Option<Literal<'a>> {
    match (sign, literal) {
        ("-", Literal::Int(int)) => Some(Literal::Int(IntOp::wrap(-int))),
        ("-", Literal::Int32(int)) => Some(Literal::Int32(int.wrapping_neg())),
        ("-", Literal::Int64(int)) => Some(Literal::Int64(int.wrapping_neg())),
        ("-" | "-.", Literal::Float(float)) => Some(Literal::Float(-float)),
        ("+", Literal::Int(_) | Literal::Int32(_) | Literal::Int64(_))
        | ("+" | "+.", Literal::Float(_)) => Some(literal),
        _ => None,
    }
}

/// `sign operand`: a literal, or a call of `~-` and its kin.
pub fn with_sign<'a>(arena: &'a Bump, sign: Word<'a>, operand: Expr<'a>) -> Expr<'a> {
    if let ExprKind::Literal(literal) = super::ast::untyped(operand).it
        && let Some(literal) = signed(sign.it, literal)
    {
        return node(arena, sign.place.to(operand.place), ExprKind::Literal(literal));
    }
    prefixed(arena, Located { it: arena.alloc_str(&format!("~{}", sign.it)), ..sign }, operand)
}

pub fn prefixed<'a>(arena: &'a Bump, operator: Word<'a>, operand: Expr<'a>) -> Expr<'a> {
    let head = node(arena, operator.place, ExprKind::Name(Path::local(operator)));
    node(arena, operator.place.to(operand.place), ExprKind::Apply(head, arena.alloc([operand])))
}
