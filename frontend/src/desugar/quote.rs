//! Quotations and tests, which both become pattern values.
//!
//! ```text
//! ?((p as ?x) :: #x :: more p)
//!
//! given \_ -> let m = fresh in
//!   own [m] (both p m :: test [m] (\x a -> a = x) :: given \_ -> more p)
//! ```

use super::Desugarer;
use super::pattern::Reading;
use crate::tree::{Head, Pattern, Test, ValueId};
use motif_ir::ppc::{Binding, Combinator, Comparison, Prim, Term};
use motif_ir::{Name, Place};

impl<'a> Desugarer<'_, 'a> {
    pub(super) fn quote(&mut self, head: Head<'a>, place: Place) -> Term {
        self.patterns.push(Reading { is_quoted: true, ..Reading::default() });
        let value = self.written_value(head.pattern);
        self.patterns.pop();
        let locals: Vec<Name> = head.binders.iter().map(|&id| self.variable(id)).collect();
        if locals.is_empty() {
            return self.given(value, place);
        }
        let fresh = |&name: &Name| {
            Binding::Let(name, Term::Primitive(Prim::Fresh(name), Vec::new(), Place::NONE))
        };
        let owned = Term::list(locals.iter().copied().map(Term::Variable).collect());
        let body = Term::combined(Combinator::Own, owned, value);
        self.given(Term::block(locals.iter().map(fresh).collect(), body), place)
    }

    /// A value that is solved as `pattern` is where it is written.
    pub(super) fn written_value(&mut self, pattern: Pattern<'a>) -> Term {
        self.reading().is_written = true;
        self.pattern_value(pattern)
    }

    /// A call or a `$( … )`, to be evaluated each time that its pair is reached.
    pub(super) fn when_reached(&mut self, pattern: Pattern<'a>) -> Term {
        self.reading().is_written = false;
        let term = self.pattern_value(pattern);
        self.reading().is_written = true;
        if matches!(term, Term::Variable(_)) { term } else { self.given(term, pattern.place) }
    }

    fn given(&mut self, pattern: Term, place: Place) -> Term {
        let params = vec![self.temporary("_")];
        let function = Term::function(&self.label_at(place, ".quote"), params, pattern);
        Term::Primitive(
            Prim::Combine(Combinator::Given),
            vec![function, Term::UNIT],
            self.at(place),
        )
    }

    /// The matchable of a binder of the pattern being read. A quotation keeps it in a variable.
    pub(super) fn matchable(&mut self, binder: ValueId) -> Term {
        let name = self.variable(binder);
        if self.reading().is_quoted { Term::Variable(name) } else { Term::Matchable(name) }
    }

    /// `#expr`.
    pub(super) fn equal(&mut self, test: Test<'a>) -> Term {
        let value = self.expr(test.expr);
        let argument = self.temporary("argument");
        let place = test.expr.place;
        let operands = vec![Term::Variable(argument).forced(self.at(place)), value];
        let body = self.primitive(Prim::Test(Comparison::Eq), operands, place);
        self.test(test, argument, body)
    }

    /// The test of `(p when condition)`.
    pub(super) fn when(&mut self, test: Test<'a>) -> Term {
        let (body, argument) = (self.condition(test.expr), self.temporary("argument"));
        self.test(test, argument, body)
    }

    /// A test whose function takes the binders that it reads, then the argument.
    fn test(&mut self, test: Test<'a>, argument: Name, body: Term) -> Term {
        let matchables = test.reads.iter().map(|&(binder, _)| self.matchable(binder)).collect();
        let params =
            test.reads.iter().map(|&(_, variable)| self.variable(variable)).chain([argument]);
        let function =
            Term::function(&self.label_at(test.expr.place, ".test"), params.collect(), body);
        let sides = vec![Term::list(matchables), function];
        Term::Primitive(Prim::Combine(Combinator::Test), sides, self.at(test.expr.place))
    }
}
