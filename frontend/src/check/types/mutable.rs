//! Arrays and mutable records that are built as patterns. They are compared by identity, and never match.
//!
//! One may also just store patterns, as a table of rules does. So it takes more than a `_` somewhere
//! inside: it is used as a pattern, or has the `_` where no table would.

use super::Checker;
use crate::Diagnostic;
use crate::tree::*;

pub const ADVICE: &str =
    "an array or a mutable record matches only itself; write the pattern as `?( … )`";

impl<'a> Checker<'_, 'a> {
    /// `is_result` says that a function gives it, as a pattern function would.
    pub(super) fn check_for_holes(&mut self, expr: Expr<'a>, is_result: bool) {
        let is_hole = |it: &Expr| matches!(it.it, ExprKind::Wildcard | ExprKind::Binder(_));
        let is_suspect = match expr.it {
            ExprKind::Array(items) => {
                items.iter().any(is_hole)
                    && !items.iter().any(|&it| is_data_with_hole(Node::Expr(it)))
            }
            ExprKind::Record(fields) if self.is_mutable(fields[0].0.record) => {
                fields.iter().any(|(label, value)| {
                    let declared = self.definitions.records[label.record].fields;
                    is_hole(value)
                        && (is_result
                            || declared.iter().any(|it| it.field == label.field && it.is_mutable))
                })
            }
            _ => false,
        };
        if is_suspect {
            self.warn_of_mutable(expr);
        }
    }

    /// Looks through an expression that is used as a pattern, and the definitions that it names.
    pub(super) fn check_as_pattern(&mut self, expr: Expr<'a>) {
        const MAX_PARTS: usize = 200;
        let mut unread = vec![expr];
        for _ in 0..MAX_PARTS {
            let Some(expr) = unread.pop().map(untyped) else { return };
            let is_mutable = match expr.it {
                ExprKind::Record(fields) => self.is_mutable(fields[0].0.record),
                other => matches!(other, ExprKind::Array(_)),
            };
            match expr.it {
                _ if is_mutable && data_parts(Node::Expr(expr)).into_iter().any(has_hole) => {
                    self.warn_of_mutable(expr)
                }
                ExprKind::Apply(head, &[contents])
                    if self.in_library(head) == Some(("stdlib", "ref"))
                        && has_hole(Node::Expr(contents)) =>
                {
                    self.warn_of_mutable(expr)
                }
                ExprKind::Value(id) => unread.extend(self.known.written[id]),
                _ if is_mutable => {}
                _ => unread.extend(
                    data_parts(Node::Expr(expr))
                        .into_iter()
                        .filter_map(|it| if let Node::Expr(it) = it { Some(it) } else { None }),
                ),
            }
        }
    }

    fn warn_of_mutable(&mut self, expr: Expr<'a>) {
        let noun = if let ExprKind::Array(_) = expr.it { "an array" } else { "a mutable record" };
        let message = format!("this is {noun}, so as a pattern it never matches");
        let text = match expr.it {
            ExprKind::Apply(_, [contents]) => {
                format!("?({{contents = {}}})", self.sources.text_at(contents.place))
            }
            _ => format!("?({})", self.sources.text_at(expr.place)),
        };
        self.warn(Diagnostic::about_types(expr.place, message).suggest(expr.place, text, ADVICE));
    }
}

/// Whether `node` is a literal or a constructor, or builds data.
pub fn is_data(node: Node) -> bool {
    match node {
        Node::Expr(expr) => match expr.it {
            ExprKind::Apply(head, _) => matches!(head.it, ExprKind::Constructor(_)),
            ExprKind::Constructor(_) | ExprKind::Literal(_) | ExprKind::Tuple(_) => true,
            other => matches!(other, ExprKind::List(_) | ExprKind::Record(_) | ExprKind::Array(_)),
        },
        Node::Pattern(pattern) => match pattern.it {
            PatternKind::Constructor(_) | PatternKind::Literal(_) | PatternKind::Apply(..) => true,
            other => matches!(
                other,
                PatternKind::Tuple(_) | PatternKind::List(_) | PatternKind::Record(_)
            ),
        },
        Node::Item(_) => false,
    }
}

fn data_parts(node: Node) -> Vec<Node> {
    let mut parts = Vec::new();
    if is_data(node) {
        node.parts(&mut |part| parts.push(part));
    }
    parts
}

pub fn has_hole(node: Node) -> bool {
    matches!(
        node,
        Node::Expr(Located { it: ExprKind::Wildcard | ExprKind::Binder(_), .. })
            | Node::Pattern(Located { it: PatternKind::Wildcard, .. })
    ) || is_data_with_hole(node)
}

pub fn is_data_with_hole(node: Node) -> bool {
    data_parts(node).into_iter().any(has_hole)
}
