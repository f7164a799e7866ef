//! Warnings for a pattern function that does not put its binder in its result exactly once.

use super::Checker;
use super::call::Call;
use super::flow::Flow;
use super::mutable::ADVICE;
use super::placing::{Count, Fault, Function, Placing};
use super::unify::Arrow;
use crate::Diagnostic;
use crate::tree::*;
use motif_ir::Place;

impl<'a> Checker<'_, 'a> {
    pub(super) fn note_function(
        &mut self,
        flow: Flow,
        params: &'a [Parameter<'a>],
        body: Expr<'a>,
    ) {
        if flow != Flow::NONE && !self.is_quiet {
            self.known.functions.entry(flow).or_default().push(Function { params, body });
        }
    }

    /// Notes what a call says of the argument that `arrow` has just taken.
    pub(super) fn note_argument(&mut self, call: Call<'_, 'a>, index: usize, arrow: Arrow) {
        let operand = call.operands[index];
        if arrow.flow != Flow::NONE && call.constructor().is_none() {
            self.argument_flows.insert(operand.place(), arrow.flow);
        }
        let head = match call.head {
            Node::Expr(head) | Node::Pattern(&Located { it: PatternKind::Value(head), .. }) => head,
            _ => return,
        };
        if let Node::Pattern(pattern) = operand
            && let Some(binder) = self.first_binder(pattern).filter(|_| self.store.flows.is_on)
        {
            self.store.flows.mark(arrow.flow, binder);
            if self.in_library(head) == Some(("pattern", "neg")) {
                let message = "`Pattern.neg` drops this binder, so the case never matches";
                self.warn(Diagnostic::about_types(binder, message).suggest(
                    binder,
                    "_",
                    "write `_` here",
                ));
            }
        }
        let matched = match (self.in_library(head), index) {
            (Some(("generic", "collect" | "update" | "find") | ("pattern", "extract")), 0) => {
                let Some(function) = self.as_arrow(arrow.parameter) else { return };
                self.store.flows.mark(function.flow, head.place);
                Some(function.result)
                    .filter(|_| self.in_library(head).is_some_and(|it| it.0 == "generic"))
            }
            (Some(("generic", "exists") | ("search", "anywhere")), 0)
            | (Some(("search", "within")), 1) => Some(arrow.parameter),
            _ => None,
        };
        if let Some(ty) = matched.filter(|&ty| self.as_arrow(ty).is_some()) {
            self.warn_of_function(ty, operand.place());
        }
        if let Node::Expr(operand) = operand
            && let (
                Some(
                    ("pattern", "matches" | "neg" | "explain")
                    | ("generic", "exists")
                    | ("rule", "bindings" | "all"),
                ),
                0,
            )
            | (Some(("pattern", "both" | "either") | ("search", _)), _) =
                (self.in_library(head), index)
        {
            self.check_as_pattern(operand);
        }
    }

    /// A quotation's own binders need not be bound, and a test is no binder.
    fn first_binder(&self, pattern: Pattern<'a>) -> Option<Place> {
        let mut found = None;
        match pattern.it {
            _ if !self.store.spend() => {}
            PatternKind::Bind(id) => {
                found = Some(pattern.place).filter(|_| !self.quoted_binders.contains(&id))
            }
            _ => Node::Pattern(pattern).parts(&mut |part| {
                if let (Node::Pattern(part), None) = (part, found) {
                    found = self.first_binder(part);
                }
            }),
        }
        found
    }

    pub(super) fn check_pattern_functions(&mut self) {
        while let marked @ [_, ..] = &self.store.flows.newly_marked()[..] {
            for &(flow, binder) in marked {
                let functions = self.known.functions.remove(&flow).unwrap_or_default();
                for function in functions {
                    self.check_pattern_function(function, binder);
                }
            }
        }
    }

    fn check_pattern_function(&mut self, function: Function<'a>, binder: Place) {
        self.store.refill();
        let (Some(Parameter::Value(head)), true) = (function.params.first(), self.is_listening())
        else {
            return;
        };
        let fault = match self.placing_by(function) {
            Placing { fault: Some(fault), .. } => fault,
            Placing { count: Count::Never, .. } => (Fault::Drops, function.body.place),
            Placing { count: Count::Repeatedly, .. } => (Fault::Repeats, function.body.place),
            Placing { left_to: Some(flow), .. } => return self.store.flows.mark(flow, binder),
            _ => return,
        };
        self.warn_of_binder(function, head.pattern.place, binder, fault);
    }

    fn warn_of_binder(
        &mut self,
        function: Function<'a>,
        param: Place,
        binder: Place,
        (fault, place): (Fault, Place),
    ) {
        let name =
            self.quoted(param).filter(|name| name != "`_`").unwrap_or("its parameter".to_owned());
        let (verb, label, advice) = match fault {
            Fault::Drops => (
                "drops",
                format!("{name} is not in this"),
                "a match fails unless each binder is bound; pass `_` for a part that is not wanted",
            ),
            Fault::Repeats => (
                "repeats",
                format!("{name} is in this more than once"),
                "a binder can be bound only once; for equal parts, write `?((p as ?x), #x)`",
            ),
            Fault::Computes => (
                "computes with",
                format!("this needs the value of {name}"),
                "a binder has no value until the match succeeds; use `Pattern.view` or `(p when e)`",
            ),
            Fault::Hides => ("hides", format!("{name} goes into something mutable"), ADVICE),
        };
        if fault == Fault::Hides && self.warnings.iter().any(|earlier| earlier.marks(place)) {
            return;
        }
        // A function with a name may have other uses, so the call is blamed. One without is made for this.
        let is_own = |value: &Option<Expr>| matches!(value, Some(Located { it: ExprKind::Fun(_, body), .. }) if std::ptr::eq(*body, function.body));
        let warning = match self.known.written.iter().find(|(_, value)| is_own(value)) {
            Some((id, _)) => {
                let own = self.definitions.values[id].name;
                let warning = Diagnostic::about_types(
                    binder,
                    format!("`{own}` {verb} the binder that it gets from here"),
                );
                self.with_label(
                    self.with_label(warning, place, label),
                    param,
                    "it becomes this parameter".to_owned(),
                )
            }
            None => {
                let warning = Diagnostic::about_types(
                    place,
                    format!("this pattern function {verb} its binder: {label}"),
                );
                self.with_label(warning, binder, "it gets a binder from here".to_owned())
            }
        };
        self.warn(warning.note(advice));
    }
}
