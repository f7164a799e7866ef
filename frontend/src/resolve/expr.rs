//! Expressions.

use super::{Context, Resolver};
use crate::Diagnostic;
use crate::syntax::ast::{self, ExprKind as Written};
use crate::tree::*;
use motif_ir::Place;

impl<'a> Resolver<'a> {
    pub(super) fn expr(&mut self, expr: ast::Expr<'a>) -> Expr<'a> {
        self.expr_in(expr, None)
    }

    /// `inline` is the record type of the constructor whose argument it is.
    fn expr_in(&mut self, expr: ast::Expr<'a>, inline: Option<RecordId>) -> Expr<'a> {
        let kind = self.nested(1, expr.place, |this| this.expr_kind(expr, inline));
        self.node(expr.place, kind.flatten().unwrap_or(ExprKind::Unknown))
    }

    fn exprs(&mut self, exprs: &[ast::Expr<'a>]) -> &'a [Expr<'a>] {
        self.each(exprs, Self::expr)
    }

    fn expr_kind(&mut self, expr: ast::Expr<'a>, inline: Option<RecordId>) -> Option<ExprKind<'a>> {
        let place = expr.place;
        Some(match expr.it {
            Written::Name(path) => {
                let found = self.value(path);
                match found.is_err().then(|| self.source_constant(path)).flatten() {
                    Some(literal) => ExprKind::Literal(literal),
                    None => ExprKind::Value(self.reported(found)?),
                }
            }
            Written::Binder(text) => ExprKind::Binder(self.binder_in_expression(text, place)?),
            Written::Wildcard => ExprKind::Wildcard,
            Written::Literal(literal) => ExprKind::Literal(literal),
            Written::Constructor(it) => ExprKind::Constructor(self.constructor(it, place)?),
            Written::Apply(head, arguments) => self.application(head, arguments, place),
            Written::Labelled(label, inner) => {
                self.error(Diagnostic::error(
                    label.place,
                    "only a function takes a labelled argument",
                ));
                self.expr(inner).it
            }
            Written::Tuple(parts) => {
                self.tuple(parts.len(), place)?;
                ExprKind::Tuple(self.exprs(parts))
            }
            Written::List(items) => ExprKind::List(self.exprs(items)),
            Written::Array(items) => ExprKind::Array(self.exprs(items)),
            Written::Record(base, fields) => self.record(base, fields, inline, place)?,
            Written::Field(record, path) => {
                let record = self.expr(record);
                ExprKind::Field(record, self.field(record, path, false)?)
            }
            Written::ArrayItem(array, index) => {
                ExprKind::ArrayItem([array, index].map(|it| self.expr(it)))
            }
            Written::StringItem(text, index) => {
                ExprKind::StringItem([text, index].map(|it| self.expr(it)))
            }
            Written::Store(target, value) => self.store(target, value)?,
            Written::Let(..) | Written::Local(..) | Written::Sequence(..) => self.block(expr),
            Written::Fun(params, body) => return self.function(params, None, body),
            Written::Function(cases) => ExprKind::Function(self.whole_cases(cases)),
            Written::Match(subject, cases) => self.match_expr(subject, cases, place)?,
            Written::MatchAll(subject, cases) => self.match_all(subject, cases),
            Written::Quote(pattern) => ExprKind::Quote(self.quotation(pattern, place)),
            Written::Try(body, cases) => ExprKind::Try(self.expr(body), self.whole_cases(cases)),
            Written::If(condition, yes, no) => {
                ExprKind::If(self.expr(condition), self.expr(yes), no.map(|no| self.expr(no)))
            }
            Written::While(condition, body) => {
                ExprKind::While(self.expr(condition), self.expr(body))
            }
            Written::For { counter, first, last, step, body } => {
                let bounds = [first, last].map(|bound| self.expr(bound));
                let counter = self.new_variable(counter, false);
                let body = self.scoped(|this| {
                    this.define_values(&[counter]);
                    this.expr(body)
                });
                ExprKind::For { counter, bounds, step, body }
            }
            Written::Lazy(inner) => ExprKind::Lazy(self.expr(inner)),
            Written::Assert(condition) => ExprKind::Assert(self.expr(condition)),
            Written::Typed(inner, it) => {
                ExprKind::Typed(self.expr_in(inner, inline), self.annotation(it))
            }
            Written::Coerced(inner, it) => ExprKind::Coerced(self.expr(inner), self.annotation(it)),
        })
    }

    /// `__FILE__` and `__LINE__`.
    fn source_constant(&self, path: ast::Path<'a>) -> Option<Literal<'a>> {
        let position = || self.sources.position(path.place);
        match (path.modules, path.name) {
            ("" | "Stdlib.", "__FILE__") => {
                Some(Literal::String(self.slice(position().0.as_bytes())))
            }
            ("" | "Stdlib.", "__LINE__") => Some(Literal::Int(position().1 as i64)),
            _ => None,
        }
    }

    /// The definition of `constructor`, if a tuple or `_` stands for all its fields.
    pub(super) fn spread_width(&self, constructor: Constructor) -> Option<usize> {
        let Constructor::Declared(id) = constructor else { return None };
        Some(self.definitions.constructors[id].fields.len()).filter(|&width| width >= 2)
    }

    pub(super) fn inline_record(&self, constructor: Constructor) -> Option<RecordId> {
        let Constructor::Declared(id) = constructor else { return None };
        self.definitions.constructors[id].inline
    }

    fn application(
        &mut self,
        head: ast::Expr<'a>,
        mut arguments: &'a [ast::Expr<'a>],
        place: Place,
    ) -> ExprKind<'a> {
        if !self.check_width(arguments.len(), place) {
            return ExprKind::Unknown;
        }
        let (head, mut inline) = (self.expr(head), None);
        if !matches!(untyped(head).it, ExprKind::Constructor(_)) {
            let arguments = self.each(arguments, Self::argument);
            return self.labelled_call(head, arguments, place);
        }
        if let (ExprKind::Constructor(constructor), [only]) = (untyped(head).it, arguments) {
            inline = self.inline_record(constructor);
            if let Written::Tuple(parts) = ast::untyped(only).it
                && self.spread_width(constructor) == Some(parts.len())
            {
                arguments = parts;
            }
        }
        ExprKind::Apply(head, self.each(arguments, |this, argument| this.expr_in(argument, inline)))
    }

    fn store(&mut self, target: ast::Expr<'a>, value: ast::Expr<'a>) -> Option<ExprKind<'a>> {
        let advice = match ast::untyped(target).it {
            Written::Field(record, path) => {
                let record = self.expr(record);
                let (label, value) = (self.field(record, path, true), self.expr(value));
                return Some(ExprKind::SetField(record, label?, value));
            }
            Written::ArrayItem(array, index) => {
                return Some(ExprKind::SetArrayItem([array, index, value].map(|it| self.expr(it))));
            }
            Written::StringItem(..) => "strings are immutable; use Bytes.set, or a Buffer",
            _ => "a ref is assigned with `:=`",
        };
        let error =
            Diagnostic::error(target.place, "`<-` needs a field or an array item on its left");
        self.error(error.note(advice));
        self.expr(value);
        None
    }

    /// A run of `let … in` and `…;` becomes one flat block, however long it is.
    fn block(&mut self, expr: ast::Expr<'a>) -> ExprKind<'a> {
        let context = Context { is_global: false, prefix: None, ..self.here };
        let (result, items) = self.within(context, |this| {
            this.scoped(|this| this.gathering(|this| this.block_items(expr)))
        });
        if items.is_empty() && matches!(result.it, ExprKind::Constructor(_)) {
            return result.it;
        }
        ExprKind::Block(items, result)
    }

    fn block_items(&mut self, mut expr: ast::Expr<'a>) -> Expr<'a> {
        loop {
            expr = match expr.it {
                Written::Let(it, body) => {
                    self.bindings(it, false);
                    body
                }
                Written::Local(item, body) => {
                    self.item(item);
                    body
                }
                Written::Sequence(statements, last) => {
                    for statement in statements {
                        let statement = self.expr(statement);
                        self.work.items.push(Item::Statement(statement));
                    }
                    last
                }
                _ => return self.expr(expr),
            }
        }
    }
}
