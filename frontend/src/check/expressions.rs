//! The regular expressions that are written out in a call of `Text`.

use crate::diagnostic::Diagnostic;
use crate::source::Sources;
use crate::syntax::ast::Literal;
use crate::tree::*;
use motif_ir::Place;
use motif_ir::host::regex;

/// Warns of each that is bad.
pub fn check_expressions<'a>(
    unit: &Unit<'a>,
    definitions: &Definitions<'a>,
    sources: &Sources,
) -> Vec<Diagnostic> {
    let takes_expression = |function: Expr| {
        let ExprKind::Value(id) = function.it else { return false };
        let ValueInfo { name, place, .. } = definitions.values[id];
        matches!(name, "regex" | "groups" | "all" | "replace")
            && sources.is_library(place)
            && sources.position(place).0.ends_with("text.motif")
    };
    let (mut warnings, mut unvisited) =
        (Vec::new(), Vec::from_iter(unit.items.iter().map(Node::Item)));
    while let Some(node) = unvisited.pop() {
        node.parts(&mut |part| unvisited.push(part));
        if let Some((function, source, place)) = call_on_string(node)
            && takes_expression(function)
            && let Err(cause) = regex::parse(source)
        {
            let warning =
                Diagnostic::warning(place, format!("this regular expression is bad: {cause}"));
            warnings.push(warning.note("using it raises `Invalid_argument`"));
        }
    }
    warnings
}

/// The function of a call whose first argument is a string literal, and that literal.
fn call_on_string<'a>(node: Node<'a>) -> Option<(Expr<'a>, &'a [u8], Place)> {
    match node {
        Node::Expr(Located { it: ExprKind::Apply(function, [first, ..]), .. }) => {
            let ExprKind::Literal(Literal::String(source)) = untyped(first).it else { return None };
            Some((function, source, first.place))
        }
        Node::Pattern(Located { it: PatternKind::Call(head, [first, ..]), .. }) => {
            let (PatternKind::Value(function), PatternKind::Literal(Literal::String(source))) =
                (head.it, bare(first).it)
            else {
                return None;
            };
            Some((function, source, first.place))
        }
        _ => None,
    }
}
