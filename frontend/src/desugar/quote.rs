//! Quotations and tests, which both become pattern values.
//!
//! ```text
//! ?((p as ?x) :: #x :: more p)
//!
//! given \_ -> let m = fresh in
//!   own [m] (both p m :: test [m] (\x a -> a = x) :: given \_ -> more p)
//! ```

use super::pattern::Binders;
use super::{Desugarer, check_width};
use crate::diagnostic::Result;
use crate::syntax::ast::{self, Expr};
use motif_ir::ppc::{Binding, Combinator, Comparison, Prim, Term, free_names};
use motif_ir::{Ctor, Name, Place};
use rustc_hash::FxHashSet;

impl Desugarer<'_> {
    pub(super) fn quote(&mut self, pattern: ast::Pattern, place: Place) -> Result<Term> {
        self.patterns.push(Binders::of_quotation());
        let value = self.written_value(&[pattern], place);
        let checked = value.and_then(|value| self.check_linear(0).map(|()| value));
        let locals = self.patterns.pop().unwrap_or_default().names();
        check_width(locals.len(), place)?;
        if locals.is_empty() {
            return Ok(self.given(checked?, place));
        }
        let fresh = |&name: &Name| {
            Binding::Let(name, Term::Primitive(Prim::Fresh(name), Vec::new(), Place::NONE))
        };
        let owned = Term::list(locals.iter().copied().map(Term::Variable).collect());
        let body = Term::combined(Combinator::Own, owned, checked?);
        Ok(self.given(Term::block(locals.iter().map(fresh).collect(), body), place))
    }

    /// A value that is solved as `p1 | … | pn` is where it is written.
    pub(super) fn written_value(&mut self, sides: &[ast::Pattern], place: Place) -> Result<Term> {
        self.binders().is_written = true;
        self.either_value(sides, place)
    }

    /// A call or a `$( … )`, to be evaluated each time that its pair is reached.
    pub(super) fn when_reached(&mut self, pattern: ast::Pattern) -> Result<Term> {
        self.binders().is_written = false;
        let term = self.pattern_value(pattern);
        self.binders().is_written = true;
        Ok(match term? {
            term @ Term::Variable(_) => term,
            term => self.given(term, pattern.place),
        })
    }

    fn given(&mut self, pattern: Term, place: Place) -> Term {
        let params = vec![self.temporary("_")];
        let function = Term::function(&format!("{}.quote", self.label), params, pattern);
        Term::Primitive(
            Prim::Combine(Combinator::Given),
            vec![function, Term::UNIT],
            self.at(place),
        )
    }

    /// The matchable of a binder of the pattern being read. A quotation keeps it in a variable.
    pub(super) fn matchable(&mut self, name: Name) -> Term {
        if self.binders().is_quoted { Term::Variable(name) } else { Term::Matchable(name) }
    }

    /// `#expr`.
    pub(super) fn equal(&mut self, expr: Expr) -> Result<Term> {
        self.test(expr, |this, argument, value| {
            let operands = vec![Term::Variable(argument).forced(this.at(expr.place)), value];
            this.primitive(Prim::Test(Comparison::Eq), operands, expr.place)
        })
    }

    /// The test of `(p when condition)`.
    pub(super) fn when(&mut self, condition: Expr) -> Result<Term> {
        self.test(condition, |this, _, value| {
            let [yes, no] = [Ctor::TRUE, Ctor::FALSE].map(Term::Constructor);
            Term::branch(value, yes, no, this.at(condition.place))
        })
    }

    /// A test whose function takes the binders that `expr` mentions, then the argument.
    fn test(&mut self, expr: Expr, body: impl FnOnce(&Self, Name, Term) -> Term) -> Result<Term> {
        let binders = self.binders().names();
        check_width(binders.len(), expr.place)?;
        let copy = |&binder: &Name| {
            let text = self.front.symbols.text(binder).to_owned();
            self.temporary(&text)
        };
        let variables: Vec<Name> = binders.iter().map(copy).collect();
        let outer = std::mem::take(&mut self.patterns);
        let value = self.scoped(|this| {
            this.define_all(&variables);
            this.expr(expr)
        });
        self.patterns = outer;
        let value = value?;
        let free = free_names([&value].into_iter(), &self.front.symbols);
        let used: FxHashSet<Name> = free.into_iter().map(|(name, _)| name).collect();
        let (mut matchables, mut params) = (Vec::new(), Vec::new());
        for (binder, variable) in binders.into_iter().zip(variables) {
            if used.contains(&variable) {
                self.suspects.remove(&binder);
                matchables.push(self.matchable(binder));
                params.push(variable);
            }
        }
        let argument = self.temporary("argument");
        params.push(argument);
        let function =
            Term::function(&format!("{}.test", self.label), params, body(self, argument, value));
        let sides = vec![Term::list(matchables), function];
        Ok(Term::Primitive(Prim::Combine(Combinator::Test), sides, self.at(expr.place)))
    }
}
