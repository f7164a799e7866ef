//! The forms that match: `match`, `function`, `try`, parameters and `let` patterns.

use super::Desugarer;
use crate::tree::{self, Expr, Head, Parameter, PatternKind, bare};
use motif_ir::ppc::{Binding, Case, Match, Pattern, Prim, Term, Try, Ways};
use motif_ir::{Ctor, Name, Place};

impl<'a> Desugarer<'_, 'a> {
    /// A function takes at most this many arguments at once; more make it return a function.
    const MAX_PARAMS: usize = 24;

    /// `fun params -> body`. Each parameter is matched as it is applied, so one that can fail
    /// ends the run of those that are taken at once.
    pub(super) fn function(
        &mut self,
        params: &[Parameter<'a>],
        body: Expr<'a>,
        place: Place,
    ) -> Term {
        let (head, rest) = match params {
            [] => return self.expr(body),
            [Parameter::Type(_) | Parameter::Label(_), rest @ ..] => {
                return self.function(rest, body, place);
            }
            [Parameter::Value(head), rest @ ..] => (*head, rest),
        };
        let label = self.label_at(place, ".fun");
        let name = match bare(head.pattern).it {
            PatternKind::Bind(id) => self.variable(id),
            PatternKind::Wildcard => self.temporary("_"),
            _ => {
                let argument = self.temporary("argument");
                let destructuring = self.destructure(head, Term::Variable(argument));
                let body = Term::block(vec![destructuring], self.function(rest, body, place));
                return Term::function(&label, vec![argument], body);
            }
        };
        match self.function(rest, body, place) {
            Term::Function(mut inner) if inner.params.len() < Self::MAX_PARAMS => {
                inner.params.insert(0, name);
                Term::Function(inner)
            }
            body => Term::function(&label, vec![name], body),
        }
    }

    pub(super) fn function_by_cases(&mut self, cases: &[tree::Case<'a>], place: Place) -> Term {
        let (argument, cases) = (self.temporary("argument"), self.cases(cases));
        let body = Term::Match(self.matching(Term::Variable(argument), cases, place));
        Term::function(&self.label_at(place, ".fun"), vec![argument], body)
    }

    /// `let pattern = subject`.
    pub(super) fn destructure(&mut self, head: Head<'a>, subject: Term) -> Binding {
        if let PatternKind::Wildcard = bare(head.pattern).it {
            return Binding::Do(subject);
        }
        let case = self.case_head(head);
        Binding::Destructure(self.matching(subject, vec![case], head.pattern.place))
    }

    pub(super) fn match_expr(
        &mut self,
        subject: Expr<'a>,
        cases: &[tree::Case<'a>],
        handlers: &[tree::Case<'a>],
        place: Place,
    ) -> Term {
        if handlers.is_empty() {
            let (subject, cases) = (self.argument_expr(subject), self.cases(cases));
            return Term::Match(self.matching(subject, cases, place));
        }
        let (body, result) = (self.expr(subject), self.temporary("result"));
        let (cases, raised) = (self.cases(cases), self.handler(handlers, place));
        let returned = (result, Term::Match(self.matching(Term::Variable(result), cases, place)));
        Term::Try(Box::new(Try { body, returned, raised }))
    }

    pub(super) fn match_all(
        &mut self,
        subject: Expr<'a>,
        cases: &[tree::Case<'a>],
        place: Place,
    ) -> Term {
        let (subject, cases) = (self.argument_expr(subject), self.cases(cases));
        let mut matching = self.matching(subject, Vec::new(), place);
        matching.cases =
            cases.into_iter().map(|case| Case { body: self.argument(case.body), ..case }).collect();
        matching.ways = if self.is_strict() { Ways::All } else { Ways::AllDelayed };
        Term::Match(matching)
    }

    pub(super) fn try_expr(
        &mut self,
        body: Expr<'a>,
        cases: &[tree::Case<'a>],
        place: Place,
    ) -> Term {
        let (body, result) = (self.expr(body), self.temporary("result"));
        let raised = self.handler(cases, place);
        Term::Try(Box::new(Try { body, returned: (result, Term::Variable(result)), raised }))
    }

    fn handler(&mut self, cases: &[tree::Case<'a>], place: Place) -> (Name, Term) {
        let (exception, mut cases) = (self.temporary("exception"), self.cases(cases));
        let reraise = Term::Primitive(Prim::Reraise, vec![Term::Variable(exception)], Place::NONE);
        cases.push(Case::plain(Vec::new(), Pattern::Wildcard, reraise));
        (exception, Term::Match(self.matching(Term::Variable(exception), cases, place)))
    }

    fn cases(&mut self, cases: &[tree::Case<'a>]) -> Vec<Case> {
        let case = |written: &tree::Case<'a>| {
            let mut case = self.case_head(written.head);
            case.guard = written.guard.map(|guard| self.condition(guard));
            self.explain_guard(&mut case);
            Case { body: self.expr(written.body), ..case }
        };
        cases.iter().map(case).collect()
    }

    /// `expr`, checked to be a bool.
    pub(super) fn condition(&mut self, expr: Expr<'a>) -> Term {
        let [yes, no] = [Ctor::TRUE, Ctor::FALSE].map(Term::Constructor);
        Term::branch(self.expr(expr), yes, no, self.at(expr.place))
    }

    pub(super) fn matching(&mut self, subject: Term, cases: Vec<Case>, place: Place) -> Box<Match> {
        self.symbols.matches.push(place);
        Match::new(subject, cases, self.at(place), self.position(place))
    }
}
