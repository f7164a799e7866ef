//! Expressions.

use super::{Desugarer, check_width, literal};
use crate::diagnostic::{Diagnostic, Result};
use crate::scope::{Meaning, Space};
use crate::syntax::ast::{Expr, ExprKind, Path, Word};
use motif_ir::ppc::{Binding, For, IntOp, Prim, Term};
use motif_ir::{Ctor, Form, Place};

impl Desugarer<'_> {
    pub(super) fn expr(&mut self, expr: Expr) -> Result<Term> {
        self.nested(1, expr.place, |this| this.expr_kind(expr))
    }

    pub(super) fn argument_expr(&mut self, expr: Expr) -> Result<Term> {
        self.expr(expr).map(|term| self.argument(term))
    }

    fn exprs(&mut self, exprs: &[Expr]) -> Result<Vec<Term>> {
        exprs.iter().map(|expr| self.expr(expr)).collect()
    }

    fn primitive_of(&mut self, prim: Prim, operands: &[Expr], place: Place) -> Result<Term> {
        self.exprs(operands).map(|operands| self.primitive(prim, operands, place))
    }

    /// `expr` as a statement: evaluated now, under either strategy.
    fn statement(&mut self, expr: Expr) -> Result<Term> {
        Ok(self.expr(expr)?.forced(self.at(expr.place)))
    }

    fn expr_kind(&mut self, expr: Expr) -> Result<Term> {
        let place = expr.place;
        Ok(match expr.it {
            ExprKind::Name(path) => self.name(path)?,
            ExprKind::Binder(text) => {
                let name = self.binder_in_expression(text, place)?;
                self.matchable(name)
            }
            ExprKind::Wildcard => Term::Wildcard,
            ExprKind::Literal(written) => Term::Literal(literal(written)),
            ExprKind::Constructor(written) => Term::Constructor(self.constructor(written, place)?),
            ExprKind::Apply(head, arguments) => self.application(head, arguments, place)?,
            ExprKind::Tuple(parts) => {
                let (ctor, parts) = (self.tuple(parts.len(), place)?, self.exprs(parts)?);
                self.apply(Term::Constructor(ctor), parts, place)
            }
            ExprKind::List(items) => self.primitive_of(Prim::List, items, place)?,
            ExprKind::Array(items) => self.primitive_of(Prim::Array, items, place)?,
            ExprKind::Record(None, fields) => self.record(fields, place)?,
            ExprKind::Record(Some(base), fields) => self.record_update(base, fields, place)?,
            ExprKind::Field(record, path) => {
                let field = self.field(path, false)?;
                self.primitive_of(Prim::GetField(field), &[record], place)?
            }
            ExprKind::ArrayItem(array, index) => {
                self.primitive_of(Prim::ArrayGet, &[array, index], place)?
            }
            ExprKind::StringItem(string, index) => {
                self.primitive_of(Prim::StringGet, &[string, index], place)?
            }
            ExprKind::Store(target, value) => self.store(target, value, place)?,
            ExprKind::Let(..) | ExprKind::Open(..) | ExprKind::Sequence(..) => {
                self.scoped(|this| this.block(expr))?
            }
            ExprKind::Fun(params, body) => self.function(params, body)?,
            ExprKind::Function(cases) => self.function_by_cases(cases, place)?,
            ExprKind::Match(subject, cases) => self.match_expr(subject, cases, place)?,
            ExprKind::MatchAll(subject, cases) => self.match_all(subject, cases, place)?,
            ExprKind::Quote(pattern) => self.quote(pattern, place)?,
            ExprKind::Try(body, cases) => self.try_expr(body, cases, place)?,
            ExprKind::If(condition, yes, no) => {
                let (test, yes) = (self.expr(condition)?, self.expr(yes)?);
                let no = no.map_or(Ok(Term::UNIT), |no| self.expr(no))?;
                Term::branch(test, yes, no, self.at(condition.place))
            }
            ExprKind::While(condition, body) => Term::While(
                Box::new([self.expr(condition)?, self.statement(body)?]),
                self.at(condition.place),
            ),
            ExprKind::For { counter, first, last, step, body } => {
                self.for_loop(counter, [first, last], step, body)?
            }
            ExprKind::Lazy(inner) => Term::Delay(Box::new(self.expr(inner)?)),
            ExprKind::Assert(condition) => {
                let (file, line, column) = self.position(place);
                let position = Term::data(
                    Ctor::TRIPLE,
                    vec![Term::string(&file), Term::int(line), Term::int(column)],
                );
                let failure = self.primitive(
                    Prim::Raise,
                    vec![Term::data(Ctor::ASSERT_FAILURE, vec![position])],
                    place,
                );
                Term::branch(self.expr(condition)?, Term::UNIT, failure, self.at(place))
            }
        })
    }

    pub(super) fn name(&mut self, path: Path) -> Result<Term> {
        Ok(match self.lookup(Space::Value, path)? {
            Meaning::Variable(name) => {
                self.suspects.remove(&name);
                Term::Variable(name)
            }
            Meaning::Builtin(builtin) => self.builtin_value(builtin, path.name, path.place),
            _ => unreachable!("that space holds only values"),
        })
    }

    pub(super) fn apply(&self, head: Term, arguments: Vec<Term>, place: Place) -> Term {
        Term::Apply(
            Box::new(head),
            arguments.into_iter().map(|term| self.argument(term)).collect(),
            self.at(place),
        )
    }

    /// Whether `ctor` is declared with this many fields, so that a tuple or `_` stands for them all.
    pub(super) fn spreads(&self, ctor: Ctor, width: usize) -> bool {
        let constructor = &self.front.symbols[ctor];
        width >= 2 && constructor.arity as usize == width && constructor.form != Form::Tuple
    }

    fn application(&mut self, head: Expr, mut arguments: &[Expr], place: Place) -> Result<Term> {
        check_width(arguments.len(), place)?;
        if let ExprKind::Name(path) = head.it
            && let Meaning::Builtin(builtin) = self.lookup(Space::Value, path)?
            && builtin.arity() == arguments.len()
        {
            return self.exprs(arguments).map(|operands| self.expand(builtin, operands, place));
        }
        let function = self.expr(head)?;
        if let (Term::Constructor(ctor), [only]) = (&function, arguments)
            && let ExprKind::Tuple(parts) = only.it
            && self.spreads(*ctor, parts.len())
        {
            arguments = parts;
        }
        self.exprs(arguments).map(|arguments| self.apply(function, arguments, place))
    }

    fn store(&mut self, target: Expr, value: Expr, place: Place) -> Result<Term> {
        let refused = |advice: &str| {
            Diagnostic::error(target.place, "`<-` needs a field or an array item on its left")
                .note(advice)
        };
        match target.it {
            ExprKind::Field(record, path) => {
                let field = self.field(path, true)?;
                self.primitive_of(Prim::SetField(field), &[record, value], place)
            }
            ExprKind::ArrayItem(array, index) => {
                self.primitive_of(Prim::ArraySet, &[array, index, value], place)
            }
            ExprKind::StringItem(..) => {
                Err(refused("strings are immutable; build a new one, or use Buffer"))
            }
            _ => Err(refused("a ref is assigned with `:=`")),
        }
    }

    /// A run of `let … in`, `let open … in` and `…;` becomes one flat block, however long it is.
    fn block(&mut self, mut expr: Expr) -> Result<Term> {
        let mut bindings = Vec::new();
        loop {
            expr = match expr.it {
                ExprKind::Let(it, body) => {
                    self.bindings(it, false, &mut bindings)?;
                    body
                }
                ExprKind::Open(path, body) => {
                    let module = self.module(path, None)?;
                    self.open(&module, path.place);
                    body
                }
                ExprKind::Sequence(statements, last) => {
                    for statement in statements {
                        bindings.push(Binding::Do(self.statement(statement)?));
                    }
                    last
                }
                _ => return Ok(Term::block(bindings, self.expr(expr)?)),
            }
        }
    }

    fn for_loop(
        &mut self,
        counter: Word,
        bounds: [Expr; 2],
        step: i64,
        body: Expr,
    ) -> Result<Term> {
        let names = [self.temporary("first"), self.temporary("last")];
        let mut bindings = Vec::new();
        for (name, bound) in names.into_iter().zip(bounds) {
            bindings.push(Binding::Let(name, self.statement(bound)?));
        }
        // Adding zero checks that a bound is an int.
        let checked = |index: usize| {
            self.primitive(
                Prim::Int(IntOp::Add),
                vec![Term::Variable(names[index]), Term::int(0)],
                bounds[index].place,
            )
        };
        let bounds = [0, 1].map(checked);
        let counter = self.temporary(counter.it);
        let body = self.scoped(|this| {
            this.define_all(&[counter]);
            this.statement(body)
        })?;
        Ok(Term::block(bindings, Term::For(Box::new(For { counter, bounds, step, body }))))
    }
}
