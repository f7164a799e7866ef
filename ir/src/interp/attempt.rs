//! A match under way: its cases in turn, and whatever their pairs need evaluated.

use super::pairs::{Awaited, Pairs, Progress};
use super::value::{Object, Scope, Thunk, Value};
use super::{Attempt, Failure, Frame, Machine, Sequel, Stage, Step};
use crate::Ctor;
use crate::host::Fault;
use crate::ppc::{Case, Match, Term, Ways};
use std::cell::RefCell;

impl<'p> Machine<'p, '_, '_> {
    pub(super) fn begin(
        &mut self,
        matching: &'p Match,
        subject: Value<'p>,
        scope: Scope<'p>,
        sequel: Option<Sequel<'p>>,
    ) -> Step<'p> {
        let attempt = Box::new(Attempt {
            matching,
            sequel,
            pairs: Pairs::new(&matching.cases[0], subject.clone()),
            subject,
            scope,
            case: 0,
            stage: Stage::Item,
            witnesses: vec![None; matching.origin.witness_count()],
            items: Vec::new(),
        });
        self.solve(attempt, true)
    }

    pub(super) fn resume_attempt(
        &mut self,
        mut attempt: Box<Attempt<'p>>,
        value: Value<'p>,
    ) -> Step<'p> {
        let holds = match std::mem::replace(&mut attempt.stage, Stage::Item) {
            Stage::Pairs(awaited) => attempt.pairs.receive(awaited, value, self.coverage),
            Stage::Part(argument, part) => {
                if let Some(first) = attempt.matching.origin.first_witness(attempt.case) {
                    attempt.witnesses[first + part] = Some(value.clone());
                }
                attempt.pairs.receive(Awaited::Pattern(argument), value, self.coverage)
            }
            Stage::Guard(scope) if self.coverage.count("guard", value.is(&Value::bool(true))) => {
                return self.accept(attempt, scope);
            }
            Stage::Guard(_) => false,
            Stage::Item if attempt.matching.ways == Ways::AllDelayed => {
                let rest = Object::Thunk(RefCell::new(Thunk::Searching(attempt)));
                return Step::Return(Value::data(Ctor::CONS, [value, rest.into()]));
            }
            Stage::Item => {
                attempt.items.push(value);
                false
            }
        };
        self.solve(attempt, holds)
    }

    /// Looks for the next way of a `match%all` that was put aside.
    pub(super) fn search_on(&mut self, attempt: Box<Attempt<'p>>) -> Step<'p> {
        self.solve(attempt, false)
    }

    /// Goes on after a step that succeeded or, unless it `holds`, failed.
    fn solve(&mut self, mut attempt: Box<Attempt<'p>>, mut holds: bool) -> Step<'p> {
        const BYTES_PER_GOAL: usize = 64;
        let place = attempt.matching.origin.place;
        while self.coverage.step() {
            if !holds && !attempt.pairs.backtrack(self.coverage) {
                self.coverage.count(attempt.kind(), false);
                if !attempt.next_case() {
                    return self.no_case_left(*attempt);
                }
            }
            let progress = match attempt.pairs.size() + attempt.items.len() {
                size if size > self.host.max_heap / BYTES_PER_GOAL => Err(Fault::OUT_OF_MEMORY),
                _ => attempt.pairs.advance(self.values.symbols, self.coverage),
            };
            holds = match progress {
                Ok(Progress::Solved(holds)) => holds,
                Ok(Progress::Matched) => return self.resolve(attempt),
                Ok(Progress::Force(thunk)) => {
                    attempt.stage = Stage::Pairs(Awaited::Forced);
                    self.push(Frame::Attempt(attempt));
                    return self.force(thunk, place);
                }
                Ok(Progress::Evaluate(argument, part)) => {
                    let (case, scope) = (attempt.current(), attempt.scope.clone());
                    for it in attempt.pairs.matchables() {
                        self.cycles.watch(it);
                    }
                    let own = case.binders.iter().zip(attempt.pairs.matchables());
                    let scope =
                        own.fold(scope, |scope, (name, it)| scope.with(*name, true, it.clone()));
                    attempt.stage = Stage::Part(argument, part);
                    return self.then(Frame::Attempt(attempt), &case.computed[part], scope);
                }
                Ok(Progress::Call(function, arguments, awaited)) => {
                    attempt.stage = Stage::Pairs(awaited);
                    self.push(Frame::Attempt(attempt));
                    let count = arguments.len();
                    self.operands.extend(arguments.into_iter().rev());
                    return self.apply(function, count, place);
                }
                Err(fault) => {
                    attempt.abandon();
                    return self.fault(fault, place);
                }
            }
        }
        Step::Return(Value::UNIT)
    }

    fn resolve(&mut self, mut attempt: Box<Attempt<'p>>) -> Step<'p> {
        self.coverage.count(attempt.kind(), true);
        let case = attempt.current();
        let values = case.binders.iter().zip(attempt.pairs.values());
        let scope = values
            .fold(attempt.scope.clone(), |scope, (name, value)| self.define(scope, *name, value));
        let Some(guard) = &case.guard else { return self.accept(attempt, scope) };
        attempt.stage = Stage::Guard(scope.clone());
        self.then(Frame::Attempt(attempt), guard, scope)
    }

    fn accept(&mut self, mut attempt: Box<Attempt<'p>>, scope: Scope<'p>) -> Step<'p> {
        let body = &attempt.current().body;
        if attempt.matching.ways != Ways::First {
            self.coverage.count("way of match%all", true);
            attempt.stage = Stage::Item;
            return self.then(Frame::Attempt(attempt), body, scope);
        }
        attempt.abandon();
        match attempt.sequel {
            Some((bindings, result)) => self.bind(bindings, result, scope),
            None => Step::Eval(body, scope),
        }
    }

    fn no_case_left(&mut self, attempt: Attempt<'p>) -> Step<'p> {
        let Attempt { matching, subject, mut witnesses, items, scope, .. } = attempt;
        if matching.ways != Ways::First {
            return Step::Return(Value::list(items.into_iter()));
        }
        let origin = &*matching.origin;
        // A variable can be shown even if the attempt never reached it.
        for explained in &origin.explained {
            let first = origin.first_witness(explained.case).unwrap_or_default();
            for (witness, part) in
                witnesses[first..].iter_mut().zip(&matching.cases[explained.case].computed)
            {
                if let Term::Variable(name) = part {
                    *witness = Some(self.variable(*name, &scope));
                }
            }
        }
        let (file, line, column) = &origin.position;
        let position = Value::data(
            Ctor::TRIPLE,
            [Value::string(file.to_vec()), Value::Int(*line), Value::Int(*column)],
        );
        let exception = Value::data(origin.failure.exception(), [position]);
        self.failure = Some(Failure { exception: exception.clone(), origin, subject, witnesses });
        Step::Raise(exception, origin.place)
    }
}

impl<'p> Attempt<'p> {
    /// Calls `visit` for each value that it holds while it is put aside, and gives its scope.
    pub(super) fn references(&self, visit: &mut dyn FnMut(&Value<'p>)) -> &Scope<'p> {
        visit(&self.subject);
        self.witnesses.iter().flatten().chain(&self.items).for_each(&mut *visit);
        self.pairs.references(visit);
        &self.scope
    }

    /// Ends the attempt at the current case.
    pub(super) fn abandon(&mut self) {
        self.pairs.end();
    }

    fn current(&self) -> &'p Case {
        &self.matching.cases[self.case]
    }

    fn kind(&self) -> &'static str {
        if self.current().computed.is_empty() { "static case" } else { "dynamic case" }
    }

    /// Rule B for the next case, if there is one.
    fn next_case(&mut self) -> bool {
        self.abandon();
        let Some(case) = self.matching.cases.get(self.case + 1) else { return false };
        self.case += 1;
        self.pairs = Pairs::new(case, self.subject.clone());
        true
    }
}
