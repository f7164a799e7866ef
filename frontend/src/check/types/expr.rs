//! Expressions.

use super::store::{ANY, Head, Kind, Ty};
use super::unify::Arrow;
use super::{Checker, Fit, Want, Why};
use crate::tree::{self, *};
use motif_ir::Place;

/// What must be true, if anything, and the expression that then gives the result.
type Branch<'a> = (Option<Expr<'a>>, Expr<'a>);

impl<'a> Checker<'_, 'a> {
    pub(super) fn expr(&mut self, expr: Expr<'a>, want: Want) -> Fit {
        let place = expr.place;
        self.check_operands(expr);
        let found = match expr.it {
            ExprKind::Unknown => ANY,
            ExprKind::Value(id) => self.use_of(id),
            ExprKind::Binder(id) => self.binder(id),
            ExprKind::Wildcard => return Fit::Yes,
            ExprKind::Literal(Literal::String(text))
                if self.arguments_as(want.ty, TypeId::FORMAT).is_some() =>
            {
                self.format(text, place)
            }
            ExprKind::Literal(literal) => self.literal(literal),
            ExprKind::Constructor(_) => return self.application(expr, expr, &[], want),
            ExprKind::Apply(head, arguments) => {
                return self.application(expr, head, arguments, want);
            }
            ExprKind::Tuple(parts) => {
                return self.tuple(Node::Expr(expr), parts.iter().map(|&it| Node::Expr(it)), want);
            }
            ExprKind::List(items) => return self.sequence(expr, TypeId::LIST, items, want),
            ExprKind::Array(items) => {
                self.check_for_holes(expr, false);
                return self.sequence(expr, TypeId::ARRAY, items, want);
            }
            ExprKind::Record(fields) => return self.record(expr, fields, want),
            ExprKind::Update(base, fields, types) => {
                return self.update(expr, base, fields, types, want);
            }
            ExprKind::Field(record, label) => self.field_access(record, label),
            ExprKind::SetField(record, label, value) => self.field_store(record, label, value),
            ExprKind::ArrayItem([array, index]) => self.array_item(array, index),
            ExprKind::SetArrayItem([array, index, value]) => {
                let ty = self.array_item(array, index);
                self.check(value, Want { ty, why: Why::Part, place: array.place });
                self.plain(TypeId::UNIT)
            }
            ExprKind::StringItem([text, index]) => {
                self.check_rule(
                    text,
                    TypeId::STRING,
                    "`.[ ]` reads a string; `.( )` reads an array",
                );
                self.check_rule(index, TypeId::INT, "an index is an int");
                self.plain(TypeId::CHAR)
            }
            ExprKind::Block(items, result) => {
                for item in items {
                    self.item(item);
                }
                return Fit::of(self.check(result, want));
            }
            ExprKind::Fun(params, body) => return self.function(expr, params, body, want),
            ExprKind::Function(cases) => return self.function_by_cases(expr, cases, want),
            ExprKind::Match(subject, cases, handlers) => {
                self.subject_and_patterns(subject, cases);
                self.handler_patterns(handlers);
                return self.branches(cases.iter().chain(handlers).map(branch), want, "case");
            }
            ExprKind::MatchAll(subject, cases) => {
                return self.match_all(expr, subject, cases, want);
            }
            ExprKind::Quote(head) => return self.quotation(head, want),
            ExprKind::Try(body, cases) => {
                self.handler_patterns(cases);
                return self.branches(
                    [(None, body)].into_iter().chain(cases.iter().map(branch)),
                    want,
                    "branch",
                );
            }
            ExprKind::If(condition, yes, Some(no)) => {
                return self.branches(
                    [(Some(condition), yes), (None, no)].into_iter(),
                    want,
                    "branch",
                );
            }
            ExprKind::If(condition, yes, None) => {
                self.condition(condition);
                let is_well =
                    self.check_rule(yes, TypeId::UNIT, "an `if` with no `else` gives `()`");
                if is_well { self.plain(TypeId::UNIT) } else { ANY }
            }
            ExprKind::While(condition, body) => {
                self.condition(condition);
                self.statement(body);
                self.plain(TypeId::UNIT)
            }
            ExprKind::For { counter, bounds, body, .. } => {
                for it in bounds {
                    _ = self.check_rule(it, TypeId::INT, "a `for` counts in ints");
                }
                self.known.values[counter] = Some(self.plain(TypeId::INT));
                self.statement(body);
                self.plain(TypeId::UNIT)
            }
            ExprKind::Lazy(inner) | ExprKind::Labelled(_, inner) => {
                return Fit::of(self.check(inner, want));
            }
            ExprKind::Assert(Located {
                it: ExprKind::Constructor(Constructor::Declared(ConstructorId::FALSE)),
                ..
            }) => {
                return Fit::Yes;
            }
            ExprKind::Assert(condition) => {
                self.condition(condition);
                self.plain(TypeId::UNIT)
            }
            ExprKind::Typed(inner, written) => {
                let ty = self.annotation(written.it);
                self.check(inner, Want { ty, why: Why::Annotation, place: written.place });
                ty
            }
            ExprKind::Coerced(inner, written) => self.coercion(inner, written),
        };
        self.fit(found, want, place)
    }

    pub(super) fn literal(&mut self, literal: Literal) -> Ty {
        self.plain(match literal {
            Literal::Int(_) => TypeId::INT,
            Literal::Int32(_) => TypeId::INT32,
            Literal::Int64(_) => TypeId::INT64,
            Literal::Float(_) => TypeId::FLOAT,
            Literal::Char(_) => TypeId::CHAR,
            Literal::String(_) => TypeId::STRING,
        })
    }

    fn check_rule(&mut self, expr: Expr<'a>, id: TypeId, rule: &'static str) -> bool {
        let want = self.rule(id, rule);
        self.check(expr, want)
    }

    pub(super) fn condition(&mut self, expr: Expr<'a>) {
        self.check_rule(expr, TypeId::BOOL, "a condition is a bool");
    }

    pub(super) fn tuple(
        &mut self,
        whole: Node<'a>,
        parts: impl ExactSizeIterator<Item = Node<'a>>,
        want: Want,
    ) -> Fit {
        let Some(types) = self.parts_for(want.ty, Head::Tuple, parts.len(), whole.place()) else {
            return self.apart(whole, want);
        };
        let mut is_well = true;
        for (part, ty) in parts.zip(types) {
            is_well &= self.check_node(part, want.part(ty));
        }
        Fit::of(is_well)
    }

    fn sequence(&mut self, whole: Expr<'a>, id: TypeId, items: &[Expr<'a>], want: Want) -> Fit {
        match self.parts_for(want.ty, Head::Named(id), 1, whole.place) {
            Some(parts) => {
                self.branches(items.iter().map(|&item| (None, item)), want.part(parts[0]), "item")
            }
            None => self.apart(Node::Expr(whole), want),
        }
    }

    /// Expressions that must all have one type. After the first that has another, the rest may too.
    fn branches(
        &mut self,
        branches: impl Iterator<Item = Branch<'a>> + Clone,
        mut want: Want,
        noun: &'static str,
    ) -> Fit {
        if self.store.is_variable(want.ty) && branches.clone().nth(1).is_some() {
            want = Want { why: Why::Earlier(noun), place: Place::NONE, ..want };
            if branches.clone().any(|(_, result)| self.gives_any(result)) {
                self.store.set(self.store.find(want.ty), Kind::Link(ANY, Place::NONE));
            }
        }
        let mut is_well = true;
        for (condition, result) in branches {
            if let Some(it) = condition {
                self.condition(it);
            }
            is_well &= self.check(result, if is_well { want } else { Want::ANY });
        }
        Fit::of(is_well)
    }

    fn array_item(&mut self, array: Expr<'a>, index: Expr<'a>) -> Ty {
        let item = self.store.variable();
        let why = Why::Rule("`.( )` reads an array; `.[ ]` reads a string");
        let (found, ty) = (self.infer(array), self.store.named(TypeId::ARRAY, &[item]));
        let want = Want { ty, why, place: Place::NONE };
        let fit = self.fit(found, want, array.place);
        let is_known = self.settle(Node::Expr(array), fit, want) && found != ANY;
        self.check_rule(index, TypeId::INT, "an index is an int");
        if is_known { item } else { ANY }
    }

    fn coercion(&mut self, inner: Expr<'a>, written: &Located<Type<'a>>) -> Ty {
        let (found, ty) = (self.infer(inner), self.annotation(written.it));
        let want = Want { ty, why: Why::Annotation, place: written.place };
        let fit = self.fit(found, want, inner.place);
        if let Fit::No(..) = fit {
            let [found, ty] = [found, ty].map(|it| self.revealed(it));
            if self.unify(found, ty, inner.place).is_err() {
                self.settle(Node::Expr(inner), fit, want);
            }
        }
        ty
    }

    fn function(
        &mut self,
        whole: Expr<'a>,
        params: &'a [Parameter<'a>],
        body: Expr<'a>,
        want: Want,
    ) -> Fit {
        let (mut rigid, mut first) = (Vec::new(), None);
        for param in params {
            if let Parameter::Type(id) = *param {
                first.get_or_insert(id);
                rigid.push(self.store.rigid(self.definitions.types[id].name.to_owned()));
                self.known.local_types.insert(id, rigid[rigid.len() - 1]);
            }
        }
        let Some(first) = first else { return self.abstraction(whole, params, body, want) };
        let ty = self.store.variable();
        let fit = self.confining(first, |this| this.abstraction(whole, params, body, Want::of(ty)));
        let is_well = matches!(fit, Fit::Yes);
        self.release(&rigid);
        if is_well { self.fit(ty, want, whole.place) } else { Fit::Reported }
    }

    fn abstraction(
        &mut self,
        whole: Expr<'a>,
        params: &'a [Parameter<'a>],
        body: Expr<'a>,
        want: Want,
    ) -> Fit {
        let (mut arrows, mut result): (Vec<(usize, tree::Head, Arrow)>, Ty) = (Vec::new(), want.ty);
        for (label, index) in labelled_parameters(params) {
            let Parameter::Value(head) = params[index] else { continue };
            self.store.earn();
            let arrow = self.split_labelled(result, label, whole.place);
            let Some(arrow) = arrow.filter(|&it| self.has_label(it, label)) else {
                return self.apart(Node::Expr(whole), want);
            };
            arrows.push((index, head, arrow));
            result = arrow.result;
        }
        let mut is_well = true;
        for (index, head, arrow) in arrows {
            is_well &= self.heads([head].into_iter(), want.part(arrow.parameter));
            self.note_function(arrow.flow, &params[index..], body);
        }
        self.check_for_holes(body, true);
        Fit::of(self.check(body, if is_well { want.result(result) } else { Want::ANY }) && is_well)
    }

    fn function_by_cases(&mut self, whole: Expr<'a>, cases: &[Case<'a>], want: Want) -> Fit {
        let Some(arrow) = self.split(want.ty, whole.place).filter(|&it| self.has_label(it, None))
        else {
            return self.apart(Node::Expr(whole), want);
        };
        let is_well = self.heads(cases.iter().map(|case| case.head), want.part(arrow.parameter));
        match self.branches(cases.iter().map(branch), want.result(arrow.result), "case") {
            Fit::Yes if is_well => Fit::Yes,
            _ => Fit::Reported,
        }
    }

    /// As in OCaml, the binders of a match are as general as those of a `let`.
    fn subject_and_patterns(&mut self, subject: Expr<'a>, cases: &[Case<'a>]) {
        let mut ty = self.deeper(|this| this.infer(subject));
        if super::vague::is_generic(cases) {
            self.make_any(subject);
            ty = ANY;
        } else if self.is_expansive(subject) {
            self.weaken(ty);
        }
        let want = Want { ty, why: Why::Subject, place: subject.place };
        if !self.deeper(|this| this.heads(cases.iter().map(|case| case.head), want)) {
            self.suspect(Node::Expr(subject));
        }
        for case in cases {
            self.generalise_values(case.head.binders);
        }
    }

    fn handler_patterns(&mut self, cases: &[Case<'a>]) {
        for case in cases {
            let want = self.rule(TypeId::EXCEPTION, "a handler matches exceptions");
            self.heads([case.head].into_iter(), want);
        }
    }

    fn match_all(
        &mut self,
        whole: Expr<'a>,
        subject: Expr<'a>,
        cases: &[Case<'a>],
        want: Want,
    ) -> Fit {
        let Some(parts) = self.parts_for(want.ty, Head::Named(TypeId::LIST), 1, whole.place) else {
            return self.apart(Node::Expr(whole), want);
        };
        self.subject_and_patterns(subject, cases);
        self.branches(cases.iter().map(branch), want.part(parts[0]), "case")
    }
}

fn branch<'a>(case: &Case<'a>) -> Branch<'a> {
    (case.guard, case.body)
}
