//! Labelled arguments.
//!
//! Types never change what a program means, so arguments are put in order here, from what is known of
//! the function's parameters. With `let minus x ~by = …`:
//!
//! ```text
//! minus ~by:1 y        becomes   minus y ~by:1
//! minus ~by:(next ())  becomes   let by = next () in fun x -> minus x ~by
//! ```
//!
//! The labels stay in the tree for the type checker, which warns if they do not fit. Nothing is
//! known of a parameter or a field, so their arguments keep the order in which they are written.

use super::Resolver;
use crate::diagnostic::{Diagnostic, nearest};
use crate::syntax::ast::{self, Word};
use crate::tree::*;
use crate::{MAX_WIDTH, syntax};
use motif_ir::Place;

/// For each argument of a call in its new order, the index at which it is written. It is `None` for a
/// parameter that is left for a later call.
type Order = Vec<Option<usize>>;

impl<'a> Resolver<'a> {
    fn labels_from(&self, names: Vec<Option<&'a str>>, may_be_omitted: bool) -> Labels<'a> {
        if names.iter().all(Option::is_none) || names.len() > MAX_WIDTH {
            return Labels::default();
        }
        Labels { names: self.slice(&names), may_be_omitted }
    }

    /// Those of a definition that has not been resolved yet, for its recursive calls.
    pub(super) fn written_labels(&self, binding: &ast::Binding<'a>) -> Labels<'a> {
        let mut params = binding.definition().map_or(&[][..], |(_, params)| params);
        let (mut names, mut body) = (Vec::new(), binding.value);
        loop {
            names.extend(params.iter().filter_map(|param| match param.it {
                ast::PatternKind::Labelled(label, _) => Some(Some(label.it)),
                ast::PatternKind::Abstract(_) => None,
                _ => Some(None),
            }));
            match ast::untyped(body).it {
                ast::ExprKind::Fun(more, inner) => (params, body) = (more, inner),
                ast::ExprKind::Function(_) => break names.push(None),
                _ => break,
            }
        }
        self.labels_from(names, false)
    }

    pub(super) fn stated_labels(&self, mut stated: Type<'a>) -> Labels<'a> {
        let mut names = Vec::new();
        for _ in 0..MAX_WIDTH {
            stated = match stated {
                Type::Function([parameters @ .., result]) => {
                    names.extend(parameters.iter().map(|it| it.label()));
                    *result
                }
                Type::Named(id, _) if let Some(same) = self.definitions.types[id].manifest => same,
                _ => break,
            };
        }
        self.labels_from(names, self.is_library())
    }

    pub(super) fn labels_of(&self, mut expr: Expr<'a>) -> Labels<'a> {
        // The parameters that have been passed on the way in, and the arguments that wait for more.
        let (mut names, mut given) = (Vec::new(), 0);
        let rest = loop {
            expr = match expr.it {
                ExprKind::Value(id) => break self.definitions.values[id].labels,
                ExprKind::Function(_) => break Labels { names: &[None], may_be_omitted: false },
                ExprKind::Fun(params, body) => {
                    for (label, _) in labelled_parameters(params) {
                        if given > 0 { given -= 1 } else { names.push(label) }
                    }
                    body
                }
                ExprKind::Apply(head, arguments) => {
                    given += arguments.len();
                    head
                }
                ExprKind::Block(_, inner) | ExprKind::Typed(inner, _) => inner,
                _ => break Labels::default(),
            };
        };
        let may_be_omitted = rest.may_be_omitted && names.is_empty();
        names.extend(rest.names.iter().skip(given));
        self.labels_from(names, may_be_omitted)
    }

    /// The argument of a call, which may have a label.
    pub(super) fn argument(&mut self, written: ast::Expr<'a>) -> Expr<'a> {
        let ast::ExprKind::Labelled(label, inner) = written.it else { return self.expr(written) };
        self.note_label(label, inner.place);
        let inner = self.expr(inner);
        self.node(written.place, ExprKind::Labelled(label.it, inner))
    }

    /// If `label` is a pun, as in `~x` or `~(x : t)`, notes that for an editor. `value` is what it labels.
    pub(super) fn note_label(&mut self, label: Word<'a>, value: Place) {
        if value.start <= label.place.start {
            self.label_puns.insert(label.place.start, value.start);
        }
    }

    pub(super) fn labelled_call(
        &mut self,
        head: Expr<'a>,
        arguments: &'a [Expr<'a>],
        place: Place,
    ) -> ExprKind<'a> {
        let known = self.labels_of(head);
        let label_of =
            |it: &Expr<'a>| it.it.label().map(|label| Word { it: label, place: it.place });
        if known.names.is_empty() && arguments.iter().all(|it| label_of(it).is_none()) {
            return ExprKind::Apply(head, arguments);
        }
        let written: Vec<Option<Word>> = arguments.iter().map(label_of).collect();
        let order = self.order(head, known, &written);
        let (mut head, mut arguments, mut lets) = (head, arguments.to_vec(), Vec::new());
        if order.contains(&None) {
            for part in [&mut head].into_iter().chain(&mut arguments) {
                *part = self.evaluated_once(part, &mut lets);
            }
        }
        let (mut params, mut ordered) = (Vec::new(), Vec::new());
        for (index, slot) in order.into_iter().enumerate() {
            let label = known.names.get(index).copied().flatten();
            let argument = match slot {
                Some(written) => arguments[written],
                None => self.later_parameter(label, place, &mut params),
            };
            let needs_label = argument.it.label().is_none() && !known.may_be_omitted;
            ordered.push(match label.filter(|_| needs_label) {
                Some(label) => self.node(argument.place, ExprKind::Labelled(label, argument)),
                None => argument,
            });
        }
        let call = ExprKind::Apply(head, self.slice(&ordered));
        if params.is_empty() {
            return call;
        }
        let function = ExprKind::Fun(self.slice(&params), self.node(place, call));
        if lets.is_empty() {
            function
        } else {
            ExprKind::Block(self.slice(&lets), self.node(place, function))
        }
    }

    /// The arguments of a call in a pattern, in order. None may be left for later.
    pub(super) fn order_in_pattern(
        &mut self,
        head: Pattern<'a>,
        written: &[Option<Word<'a>>],
        arguments: &'a [Pattern<'a>],
    ) -> &'a [Pattern<'a>] {
        let (PatternKind::Value(function), Some(label)) =
            (head.it, written.iter().flatten().next())
        else {
            return arguments;
        };
        let known = self.labels_of(function);
        if known.names.is_empty() {
            let message = "the labels of this function are not known here, so they are ignored";
            self.warn(Diagnostic::about_types(label.place, message));
        }
        let order: Option<Vec<usize>> = self.order(function, known, written).into_iter().collect();
        let Some(order) = order else {
            self.error(Diagnostic::error(head.place, "this call in a pattern lacks an argument"));
            return arguments;
        };
        self.each(&order, |_, index| arguments[index])
    }

    /// Each parameter takes the first argument that has its label, or has none if it has none.
    fn order(&mut self, head: Expr<'a>, known: Labels<'a>, written: &[Option<Word<'a>>]) -> Order {
        let is_positional = known.may_be_omitted || written.len() >= known.names.len();
        if is_positional && written.iter().all(Option::is_none) {
            return (0..written.len()).map(Some).collect();
        }
        let mut left: Vec<usize> = (0..written.len()).collect();
        let mut take = |name: &Option<&str>| {
            let found = left.iter().position(|&index| written[index].map(|it| it.it) == *name)?;
            Some(left.remove(found))
        };
        let mut order: Order = known.names.iter().map(&mut take).collect();
        let unused = known.names.iter().zip(&order).filter(|(_, slot)| slot.is_none());
        let unused: Vec<&str> = unused.filter_map(|(name, _)| *name).collect();
        if let Some((index, label)) = left.iter().find_map(|&it| Some((it, written[it]?))) {
            self.report_stray_label(head, label, index, &unused);
        }
        while left.is_empty() && order.pop_if(|slot| slot.is_none()).is_some() {}
        order.extend(left.into_iter().map(Some));
        order
    }

    /// A label that no known parameter has may be for the function's result.
    fn report_stray_label(
        &mut self,
        head: Expr<'a>,
        label: Word<'a>,
        index: usize,
        unused: &[&str],
    ) {
        let info = if let ExprKind::Value(id) = head.it {
            Some(self.definitions.values[id])
        } else {
            None
        };
        let is_of_library = info.is_some_and(|it| {
            self.sources.is_library(it.place)
                && matches!(it.stated, Some(Type::Function(parts)) if index + 1 < parts.len())
        });
        let function = info
            .map_or("this function".to_owned(), |it| format!("`{}`", syntax::as_operand(it.name)));
        let message = format!("{function} has no parameter `~{}` left", label.it);
        let advice = match (nearest(label.it, unused.iter().copied()), unused) {
            (Some(meant), _) => format!("did you mean `~{meant}`?"),
            (None, []) => "optional arguments are left out of Motif, in the library too".to_owned(),
            (None, _) => format!("it takes `~{}`", unused.join("`, `~")),
        };
        if is_of_library {
            self.error(Diagnostic::error(label.place, message).note(advice));
        } else if !unused.is_empty() {
            self.definitions.stray_labels.push(label.place);
            self.warn(Diagnostic::about_types(label.place, message).note(advice));
        }
    }

    /// What stands for `expr` inside a function that may be called many times, or never.
    fn evaluated_once(&mut self, expr: Expr<'a>, lets: &mut Vec<Item<'a>>) -> Expr<'a> {
        if let ExprKind::Labelled(label, inner) = expr.it {
            let inner = self.evaluated_once(inner, lets);
            return self.node(expr.place, ExprKind::Labelled(label, inner));
        }
        if is_inert(expr) {
            return expr;
        }
        let id = self.new_variable(Word { it: "argument", place: expr.place }, false);
        self.definitions.values[id].labels = self.labels_of(expr);
        let bindings = self.slice(&[Binding {
            target: Target::Name(id, None),
            annotation: None,
            value: expr,
        }]);
        lets.push(Item::Let(Let { recursive: false, is_item: false, bindings }));
        self.node(expr.place, ExprKind::Value(id))
    }

    /// Adds a parameter to `params`, and gives its variable.
    fn later_parameter(
        &mut self,
        label: Option<&'a str>,
        place: Place,
        params: &mut Vec<Parameter<'a>>,
    ) -> Expr<'a> {
        let id = self.new_variable(Word { it: label.unwrap_or("argument"), place }, false);
        let head =
            Head { pattern: self.node(place, PatternKind::Bind(id)), binders: self.slice(&[id]) };
        params.extend(label.map(Parameter::Label).into_iter().chain([Parameter::Value(head)]));
        self.node(place, ExprKind::Value(id))
    }
}
