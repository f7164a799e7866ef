//! The forms that bind names: `let`, parameters and cases.

use super::Resolver;
use super::lints::Position;
use super::pattern::Scope;
use super::scope::{Meaning, Space};
use crate::Diagnostic;
use crate::syntax::ast::{self, PatternKind as Written, Word};
use crate::tree::*;
use motif_ir::Place;

/// A case as written, keeping only these alternatives of its pattern.
type Selected<'a> = (Vec<ast::Pattern<'a>>, ast::Case<'a>);

impl<'a> Resolver<'a> {
    /// Adds the item of one `let`, and brings its names into scope.
    pub(super) fn bindings(&mut self, it: ast::Let<'a>, is_item: bool) {
        let names = it.bindings.iter().filter_map(ast::Binding::definition).map(|(name, _)| name);
        if it.bindings.len() > 1 {
            self.check_distinct(names, "is bound twice in this `let`");
        }
        if let Some((name, original)) = self.alias(it) {
            return self.define(Space::Value, name, Meaning::Value(original));
        }
        let ids: Vec<Option<ValueId>> = it.bindings.iter().map(|it| self.defined_by(it)).collect();
        if it.recursive {
            for &id in ids.iter().flatten() {
                self.define_values(&[id]);
            }
        }
        let is_global = self.here.is_global;
        let scope = if is_item || is_global { Scope::Exported { is_global } } else { Scope::Local };
        for &id in ids.iter().flatten().filter(|_| scope == Scope::Local) {
            self.note_local(id, self.definitions.values[id].place, Position::Other);
        }
        let pairs: Vec<_> = it.bindings.iter().zip(ids).collect();
        let bindings = self.each(&pairs, |this, (binding, id)| this.binding(binding, id, scope));
        for binding in bindings {
            match binding.target {
                Target::Name(id, _) if !it.recursive => self.define_values(&[id]),
                Target::Name(..) => {}
                Target::Pattern(head) => {
                    if it.recursive {
                        let message = "`let rec` can only define names, not match a pattern";
                        self.error(Diagnostic::error(head.pattern.place, message));
                    }
                    self.define_values(head.binders);
                }
            }
        }
        self.work.items.push(Item::Let(Let { recursive: it.recursive, is_item, bindings }));
    }

    /// In the library, `let name = other` is that value itself, so that calls of a primitive expand.
    fn alias(&mut self, it: ast::Let<'a>) -> Option<(Word<'a>, ValueId)> {
        let ([binding], false, true) = (it.bindings, it.recursive, self.is_library()) else {
            return None;
        };
        let ((name, []), ast::ExprKind::Name(path)) = (binding.definition()?, binding.value.it)
        else {
            return None;
        };
        Some((name, self.value(path).ok()?))
    }

    fn defined_by(&mut self, binding: &ast::Binding<'a>) -> Option<ValueId> {
        let id = self.new_variable(binding.definition()?.0, self.here.is_global);
        self.definitions.values[id].doc = self.doc_before(binding.start);
        self.definitions.values[id].labels = self.written_labels(binding);
        Some(id)
    }

    fn binding(
        &mut self,
        binding: &ast::Binding<'a>,
        id: Option<ValueId>,
        scope: Scope,
    ) -> Binding<'a> {
        let ast::Binding { pattern, annotation, value, .. } = *binding;
        let params = binding.definition().map_or(&[][..], |(_, params)| params);
        let outer = self.work.defining;
        self.work.defining = id.map_or(outer, |id| self.definitions.values[id].name);
        let (annotation, value) = self.scoped(|this| match params.first() {
            None => (annotation.map(|scheme| this.scheme(scheme)), this.expr(value)),
            Some(first) => {
                let result = annotation.map(|scheme| scheme.body);
                let kind = this.nested(1, first.place, |this| this.function(params, result, value));
                (
                    None,
                    this.node(
                        first.place.to(value.place),
                        kind.flatten().unwrap_or(ExprKind::Unknown),
                    ),
                )
            }
        });
        self.work.defining = outer;
        if let Some(id) = id {
            let labels = self.labels_of(value);
            let stated = annotation.filter(|_| labels.names.is_empty());
            self.definitions.values[id].labels =
                stated.map_or(labels, |it| self.stated_labels(it.body));
        }
        let target = match (id, pattern.it) {
            (Some(id), Written::Parenthesised(Located { it: Written::Typed(_, written), .. })) => {
                Target::Name(id, Some(self.annotation(written)))
            }
            (Some(id), _) => Target::Name(id, None),
            (None, _) => Target::Pattern(self.head(&[pattern], scope)),
        };
        Binding { target, annotation, value }
    }

    /// Each parameter is a level of nesting, and the caller has counted the first.
    pub(super) fn function(
        &mut self,
        params: &[ast::Pattern<'a>],
        result: Option<ast::Type<'a>>,
        body: ast::Expr<'a>,
    ) -> Option<ExprKind<'a>> {
        self.nested(params.len() - 1, params[0].place, |this| {
            this.scoped(|this| {
                let mut resolved = Vec::new();
                for param in params {
                    this.parameter(param, &mut resolved);
                }
                let result = result.map(|written| this.annotation(written));
                let body = this.expr(body);
                let body =
                    result.map_or(body, |it| this.node(body.place, ExprKind::Typed(body, it)));
                ExprKind::Fun(this.slice(&resolved), body)
            })
        })
    }

    fn parameter(&mut self, mut param: ast::Pattern<'a>, resolved: &mut Vec<Parameter<'a>>) {
        if let Written::Abstract(names) = param.it {
            return resolved
                .extend(names.iter().map(|&it| Parameter::Type(self.abstract_type(it))));
        }
        if let Written::Binder(text) = param.it {
            let message = "optional arguments are left out of Motif";
            let advice =
                format!("write the parameter as `{text}` or `~{text}`, and pass an option");
            self.error(Diagnostic::error(param.place, message).note(advice));
        }
        if let Written::Labelled(label, inner) = param.it {
            self.note_label(label, inner.place);
            resolved.push(Parameter::Label(label.it));
            param = inner;
        }
        let head = self.head(&[param], Scope::Local);
        self.define_values(head.binders);
        resolved.push(Parameter::Value(head));
    }

    pub(super) fn whole_cases(&mut self, cases: &[ast::Case<'a>]) -> &'a [Case<'a>] {
        self.each(cases, |this, case| this.case(&[case.pattern], case))
    }

    fn selected_cases(&mut self, cases: &[Selected<'a>]) -> &'a [Case<'a>] {
        let cases: Vec<Case> = cases.iter().map(|(sides, case)| self.case(sides, *case)).collect();
        self.slice(&cases)
    }

    fn case(&mut self, alternatives: &[ast::Pattern<'a>], case: ast::Case<'a>) -> Case<'a> {
        self.scoped(|this| {
            let head = this.head(alternatives, Scope::Case);
            this.define_values(head.binders);
            Case {
                head,
                guard: case.guard.map(|guard| this.expr(guard)),
                body: this.expr(case.body),
            }
        })
    }

    pub(super) fn match_expr(
        &mut self,
        subject: ast::Expr<'a>,
        cases: &[ast::Case<'a>],
        place: Place,
    ) -> Option<ExprKind<'a>> {
        const MAX_DOUBLED: usize = 4;
        let (subject, (values, handlers)) = (self.expr(subject), split_handlers(cases));
        if handlers.is_empty() {
            return Some(ExprKind::Match(subject, self.whole_cases(cases), &[]));
        }
        if values.is_empty() {
            let error = Diagnostic::error(place, "this match has only `exception` cases");
            self.error(error.note("add a case for a value, or use `try`"));
            self.selected_cases(&handlers);
            return None;
        }
        let doubled = usize::from(values.len() + handlers.len() > cases.len());
        if self.work.doubled + doubled > MAX_DOUBLED {
            let message = "cases for both a value and an exception are nested too deeply";
            self.error(
                Diagnostic::error(place, message).note("give the exception a case of its own"),
            );
            return None;
        }
        self.work.doubled += doubled;
        let (values, handlers) = (self.selected_cases(&values), self.selected_cases(&handlers));
        self.work.doubled -= doubled;
        Some(ExprKind::Match(subject, values, handlers))
    }

    pub(super) fn match_all(
        &mut self,
        subject: ast::Expr<'a>,
        cases: &[ast::Case<'a>],
    ) -> ExprKind<'a> {
        self.load_every_way();
        let (subject, (values, handlers)) = (self.expr(subject), split_handlers(cases));
        let Some((handled, _)) = handlers.first() else {
            return ExprKind::MatchAll(subject, self.whole_cases(cases));
        };
        let error = Diagnostic::error(handled[0].place, "`match%all` has no `exception` cases");
        self.error(error.note("put a `try` around it"));
        self.selected_cases(&values);
        ExprKind::Unknown
    }
}

/// The cases for values and those for exceptions. `None | exception Not_found` is in both.
fn split_handlers<'a>(cases: &[ast::Case<'a>]) -> (Vec<Selected<'a>>, Vec<Selected<'a>>) {
    let (mut values, mut handlers) = (Vec::new(), Vec::new());
    for case in cases {
        let mut plain = Vec::new();
        let mut raised = Vec::new();
        let mut unread = vec![case.pattern];
        while let Some(pattern) = unread.pop() {
            match ast::bare(pattern).it {
                Written::Either(left, right) => unread.extend([right, left]),
                Written::Exception(inner) => raised.push(inner),
                _ => plain.push(pattern),
            }
        }
        if !plain.is_empty() {
            values.push((plain, *case));
        }
        if !raised.is_empty() {
            handlers.push((raised, *case));
        }
    }
    (values, handlers)
}
