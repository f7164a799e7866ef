//! Expressions.

use super::{Desugarer, literal_term};
use crate::tree::{Constructor, Expr, ExprKind, Runtime, ValueId};
use motif_ir::ppc::{Binding, For, IntOp, Prim, Term};
use motif_ir::{Ctor, Place};

impl<'a> Desugarer<'_, 'a> {
    pub(super) fn argument_expr(&mut self, expr: Expr<'a>) -> Term {
        let term = self.expr(expr);
        self.argument(term)
    }

    fn exprs(&mut self, exprs: &[Expr<'a>]) -> Vec<Term> {
        exprs.iter().map(|expr| self.expr(expr)).collect()
    }

    fn primitive_of(&mut self, prim: Prim, operands: &[Expr<'a>], place: Place) -> Term {
        let operands = self.exprs(operands);
        self.primitive(prim, operands, place)
    }

    /// `expr` as a statement: evaluated now, under either strategy.
    pub(super) fn statement(&mut self, expr: Expr<'a>) -> Term {
        self.expr(expr).forced(self.at(expr.place))
    }

    pub(super) fn expr(&mut self, expr: Expr<'a>) -> Term {
        let place = expr.place;
        match expr.it {
            ExprKind::Unknown => unreachable!("a program with an error is not desugared"),
            ExprKind::Value(id) => self.value(id, place),
            ExprKind::Binder(id) => self.matchable(id),
            ExprKind::Wildcard => Term::Wildcard,
            ExprKind::Literal(written) => literal_term(written),
            ExprKind::Constructor(constructor) => self.data(constructor, Vec::new(), place),
            ExprKind::Apply(head, arguments) => self.application(head, arguments, place),
            ExprKind::Tuple(parts) => {
                let parts = self.exprs(parts);
                self.data(Constructor::Tuple(parts.len() as u32), parts, place)
            }
            ExprKind::List(items) => self.primitive_of(Prim::List, items, place),
            ExprKind::Array(items) => self.primitive_of(Prim::Array, items, place),
            ExprKind::Record(fields) => self.record(fields),
            ExprKind::Update(base, fields, types) => self.record_update(base, fields, types, place),
            ExprKind::Field(record, label) => {
                self.primitive_of(Prim::GetField(label.field), &[record], place)
            }
            ExprKind::SetField(record, label, value) => {
                self.primitive_of(Prim::SetField(label.field), &[record, value], place)
            }
            ExprKind::ArrayItem(operands) => self.primitive_of(Prim::ArrayGet, &operands, place),
            ExprKind::SetArrayItem(operands) => self.primitive_of(Prim::ArraySet, &operands, place),
            ExprKind::StringItem(operands) => self.primitive_of(Prim::StringGet, &operands, place),
            ExprKind::Block(items, result) => {
                let mut bindings = Vec::new();
                self.items(items, &mut |item| bindings.push(item.binding));
                Term::block(bindings, self.expr(result))
            }
            ExprKind::Fun(params, body) => self.function(params, body, place),
            ExprKind::Function(cases) => self.function_by_cases(cases, place),
            ExprKind::Match(subject, cases, handlers) => {
                self.match_expr(subject, cases, handlers, place)
            }
            ExprKind::MatchAll(subject, cases) => self.match_all(subject, cases, place),
            ExprKind::Quote(head) => self.quote(head, place),
            ExprKind::Try(body, cases) => self.try_expr(body, cases, place),
            ExprKind::If(condition, yes, no) => {
                let (test, yes) = (self.expr(condition), self.expr(yes));
                Term::branch(
                    test,
                    yes,
                    no.map_or(Term::UNIT, |no| self.expr(no)),
                    self.at(condition.place),
                )
            }
            ExprKind::While(condition, body) => Term::While(
                Box::new([self.expr(condition), self.statement(body)]),
                self.at(condition.place),
            ),
            ExprKind::For { counter, bounds, step, body } => {
                self.for_loop(counter, bounds, step, body)
            }
            ExprKind::Lazy(inner) => Term::Delay(Box::new(self.expr(inner))),
            ExprKind::Assert(condition) => self.assertion(condition, place),
            ExprKind::Typed(inner, _)
            | ExprKind::Coerced(inner, _)
            | ExprKind::Labelled(_, inner) => self.expr(inner),
        }
    }

    fn value(&mut self, id: ValueId, place: Place) -> Term {
        let info = self.definitions.values[id];
        match info.runtime {
            Runtime::Variable(name) => {
                if info.name.starts_with("forall")
                    && self.sources.library_file(info.place) == Some("check")
                {
                    self.quantifiers.insert(name);
                }
                self.explained_function(name, place).unwrap_or(Term::Variable(name))
            }
            Runtime::Builtin(builtin) => self.builtin_value(builtin, info.name, place),
            Runtime::None => unreachable!("it is only named in code that does not run"),
        }
    }

    pub(super) fn apply(&self, head: Term, arguments: Vec<Term>, place: Place) -> Term {
        let arguments = arguments.into_iter().map(|term| self.argument(term));
        Term::Apply(Box::new(head), arguments.collect(), self.at(place))
    }

    /// The constructor and, for a local exception, the variable that is its hidden first argument.
    pub(super) fn head_of(&mut self, constructor: Constructor) -> (Ctor, Option<Term>) {
        match constructor {
            Constructor::Tuple(width) => (self.symbols.tuple(width), None),
            Constructor::Declared(id) => {
                let info = self.definitions.constructors[id];
                (info.ctor, info.identity.map(|id| Term::Variable(self.variable(id))))
            }
        }
    }

    pub(super) fn data(
        &mut self,
        constructor: Constructor,
        mut arguments: Vec<Term>,
        place: Place,
    ) -> Term {
        let (ctor, identity) = self.head_of(constructor);
        arguments.splice(..0, identity);
        if arguments.is_empty() {
            Term::Constructor(ctor)
        } else {
            self.apply(Term::Constructor(ctor), arguments, place)
        }
    }

    fn for_loop(
        &mut self,
        counter: ValueId,
        bounds: [Expr<'a>; 2],
        step: i64,
        body: Expr<'a>,
    ) -> Term {
        let names = [self.temporary("first"), self.temporary("last")];
        let bindings =
            [0, 1].map(|index| Binding::Let(names[index], self.statement(bounds[index])));
        // Adding zero checks that a bound is an int.
        let bounds = [0, 1].map(|index| {
            let operands = vec![Term::Variable(names[index]), Term::int(0)];
            self.primitive(Prim::Int(IntOp::Add), operands, bounds[index].place)
        });
        let (counter, body) = (self.variable(counter), self.statement(body));
        Term::block(bindings.into(), Term::For(Box::new(For { counter, bounds, step, body })))
    }
}
