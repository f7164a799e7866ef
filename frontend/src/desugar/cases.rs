//! The forms that match: `match`, `function`, `try`, parameters and `let` patterns.

use super::Desugarer;
use crate::Strategy;
use crate::coverage;
use crate::diagnostic::{Diagnostic, Result};
use crate::syntax::ast::{self, Expr, PatternKind, bare};
use motif_ir::ppc::{Binding, Case, Match, Pattern, Prim, Term, Try, Ways};
use motif_ir::{Ctor, Name, Place};

/// A case as written, keeping only these alternatives of its pattern.
type Selected<'a> = (Vec<ast::Pattern<'a>>, ast::Case<'a>);

impl Desugarer<'_> {
    /// A function takes at most this many arguments at once; more make it return a function.
    const MAX_PARAMS: usize = 24;

    /// `fun params -> body`. Each parameter is matched as it is applied, so one that can fail
    /// ends the run of those that are taken at once.
    pub(super) fn function(&mut self, params: &[ast::Pattern], body: Expr) -> Result<Term> {
        let Some((&param, rest)) = params.split_first() else { return self.expr(body) };
        if let PatternKind::Binder(text) = param.it {
            return Err(Diagnostic::error(
                param.place,
                "labelled and optional arguments are left out of Motif",
            )
            .note(format!("pass the argument by position, and write the parameter as `{text}`")));
        }
        let label = format!("{}.fun", self.label);
        self.nested(1, param.place, |this| {
            this.scoped(|this| {
                let plain = match bare(param).it {
                    PatternKind::Name(text) => text,
                    PatternKind::Wildcard => "_",
                    _ => {
                        let argument = this.temporary("argument");
                        let destructuring =
                            this.destructure(param, Term::Variable(argument), false)?;
                        this.define_all(&destructuring.names());
                        let body = Term::block(vec![destructuring], this.function(rest, body)?);
                        return Ok(Term::function(&label, vec![argument], body));
                    }
                };
                let name = this.temporary(plain);
                this.define_all(&[name]);
                Ok(match this.function(rest, body)? {
                    Term::Function(mut inner) if inner.params.len() < Self::MAX_PARAMS => {
                        inner.params.insert(0, name);
                        Term::Function(inner)
                    }
                    body => Term::function(&label, vec![name], body),
                })
            })
        })
    }

    pub(super) fn function_by_cases(&mut self, cases: &[ast::Case], place: Place) -> Result<Term> {
        let argument = self.temporary("argument");
        let cases = self.cases(&whole(cases))?;
        let body = Term::Match(self.checked_match(Term::Variable(argument), cases, place));
        Ok(Term::function(&format!("{}.fun", self.label), vec![argument], body))
    }

    /// `let pattern = subject`. The caller brings the binders into scope.
    pub(super) fn destructure(
        &mut self,
        pattern: ast::Pattern,
        subject: Term,
        global: bool,
    ) -> Result<Binding> {
        if let PatternKind::Wildcard = bare(pattern).it {
            return Ok(Binding::Do(subject));
        }
        let case = self.case_head(&[pattern], global)?;
        Ok(Binding::Destructure(self.checked_match(
            subject,
            vec![(case, pattern.place)],
            pattern.place,
        )))
    }

    pub(super) fn match_expr(
        &mut self,
        subject: Expr,
        cases: &[ast::Case],
        place: Place,
    ) -> Result<Term> {
        const MAX_DOUBLED: usize = 4;
        let (values, handlers) = split_handlers(cases);
        if handlers.is_empty() {
            let (subject, cases) = (self.argument_expr(subject)?, self.cases(&whole(cases))?);
            return Ok(Term::Match(self.checked_match(subject, cases, place)));
        }
        if values.is_empty() {
            return Err(Diagnostic::error(place, "this match has only `exception` cases")
                .note("add a case for a value, or use `try`"));
        }
        let doubled = usize::from(values.len() + handlers.len() > cases.len());
        if self.doubled + doubled > MAX_DOUBLED {
            return Err(Diagnostic::error(
                place,
                "cases for both a value and an exception are nested too deeply",
            )
            .note("give the exception a case of its own"));
        }
        let (body, result) = (self.expr(subject)?, self.temporary("result"));
        self.doubled += doubled;
        let (values, raised) = (self.cases(&values)?, self.handler(&handlers, place)?);
        self.doubled -= doubled;
        let returned =
            (result, Term::Match(self.checked_match(Term::Variable(result), values, place)));
        Ok(Term::Try(Box::new(Try { body, returned, raised })))
    }

    pub(super) fn match_all(
        &mut self,
        subject: Expr,
        cases: &[ast::Case],
        place: Place,
    ) -> Result<Term> {
        if let Some((handled, _)) = split_handlers(cases).1.first() {
            return Err(Diagnostic::error(
                handled[0].place,
                "`match%all` has no `exception` cases",
            )
            .note("put a `try` around it"));
        }
        self.front.load_matcher()?;
        let (subject, cases) = (self.argument_expr(subject)?, self.cases(&whole(cases))?);
        let as_item = |(case, _): (Case, Place)| Case { body: self.argument(case.body), ..case };
        let cases = cases.into_iter().map(as_item).collect();
        let mut matching = Match::new(subject, Vec::new(), self.at(place), self.position(place));
        matching.cases = cases;
        matching.ways = if self.strategy == Strategy::Value { Ways::All } else { Ways::AllDelayed };
        Ok(Term::Match(matching))
    }

    pub(super) fn try_expr(
        &mut self,
        body: Expr,
        cases: &[ast::Case],
        place: Place,
    ) -> Result<Term> {
        let (body, result) = (self.expr(body)?, self.temporary("result"));
        let raised = self.handler(&whole(cases), place)?;
        Ok(Term::Try(Box::new(Try { body, returned: (result, Term::Variable(result)), raised })))
    }

    fn handler(&mut self, cases: &[Selected], place: Place) -> Result<(Name, Term)> {
        let exception = self.temporary("exception");
        let mut cases = self.cases(cases)?;
        self.check_coverage(&cases, None);
        let reraise = Term::Primitive(Prim::Reraise, vec![Term::Variable(exception)], Place::NONE);
        cases.push((Case::plain(Vec::new(), Pattern::Wildcard, reraise), place));
        Ok((
            exception,
            Term::Match(Match::new(
                Term::Variable(exception),
                cases,
                self.at(place),
                self.position(place),
            )),
        ))
    }

    fn cases(&mut self, cases: &[Selected]) -> Result<Vec<(Case, Place)>> {
        let case = |this: &mut Self, (alternatives, written): &Selected| {
            let mut case = this.case_head(alternatives, false)?;
            this.define_all(&case.binders);
            if let Some(guard) = written.guard {
                let [yes, no] = [Ctor::TRUE, Ctor::FALSE].map(Term::Constructor);
                case.guard = Some(Term::branch(this.expr(guard)?, yes, no, this.at(guard.place)));
            }
            this.explain_guard(&mut case)?;
            case.body = this.expr(written.body)?;
            Ok((case, written.pattern.place))
        };
        cases.iter().map(|selected| self.scoped(|this| case(this, selected))).collect()
    }

    fn checked_match(
        &mut self,
        subject: Term,
        mut cases: Vec<(Case, Place)>,
        place: Place,
    ) -> Box<Match> {
        self.check_coverage(&cases, Some(place));
        cases.iter_mut().for_each(|(_, place)| *place = self.at(*place));
        Match::new(subject, cases, self.at(place), self.position(place))
    }

    /// Warns of unreachable cases and, if the match at `place` should be exhaustive, of a missing one.
    fn check_coverage(&mut self, cases: &[(Case, Place)], place: Option<Place>) {
        if !self.is_library() {
            self.front.warnings.extend(coverage::check(cases, place, &self.front.symbols));
        }
    }
}

fn whole<'a>(cases: &[ast::Case<'a>]) -> Vec<Selected<'a>> {
    cases.iter().map(|case| (vec![case.pattern], *case)).collect()
}

/// The cases for values and those for exceptions. `None | exception Not_found` is in both.
fn split_handlers<'a>(cases: &[ast::Case<'a>]) -> (Vec<Selected<'a>>, Vec<Selected<'a>>) {
    let (mut values, mut handlers) = (Vec::new(), Vec::new());
    for case in cases {
        let (mut plain, mut raised, mut unread) = (Vec::new(), Vec::new(), vec![case.pattern]);
        while let Some(pattern) = unread.pop() {
            match bare(pattern).it {
                PatternKind::Either(left, right) => unread.extend([right, left]),
                PatternKind::Exception(inner) => raised.push(inner),
                _ => plain.push(pattern),
            }
        }
        values.extend((!plain.is_empty()).then_some((plain, *case)));
        handlers.extend((!raised.is_empty()).then_some((raised, *case)));
    }
    (values, handlers)
}
