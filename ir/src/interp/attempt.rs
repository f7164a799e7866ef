//! Matching: the paper's ⟨θ|μ|Δ⟩, with Δ as a stack, so that pairs are solved depth first.

use super::value::{Object, Scope, Value};
use super::{Coverage, Failure, Frame, Machine, Step};
use crate::ppc::{Binding, Case, Literal, Match, Pattern, Term};
use crate::{Ctor, Name};
use smallvec::SmallVec;

/// The bindings that follow a `let` pattern, and the term that they scope over.
type Sequel<'p> = (&'p [Binding], &'p Term);

pub struct Attempt<'p> {
    matching: &'p Match,
    sequel: Option<Sequel<'p>>,
    subject: Value<'p>,
    scope: Scope<'p>,
    case: usize,
    /// θ: the fresh matchables, if the case has a dynamic part that could see them.
    matchables: Vec<Value<'p>>,
    /// μ: what each binder is bound to.
    bound: Bound<'p>,
    /// Δ, with the next pair on top.
    goals: SmallVec<[Goal<'p>; 6]>,
    /// The right sides of the `either`s under way.
    choices: Vec<Choice<'p>>,
    awaited: Awaited<'p>,
    witnesses: Vec<Option<Value<'p>>>,
}

type Bound<'p> = SmallVec<[Option<Value<'p>>; 4]>;

enum Goal<'p> {
    Written(Value<'p>, &'p Pattern),
    Computed(Value<'p>, Value<'p>),
    /// The left side of the latest `either` has succeeded, and that is final.
    Commit,
}

struct Choice<'p> {
    alternative: Goal<'p>,
    height: usize,
    bound: Bound<'p>,
}

/// What the value that the attempt is waiting for will be.
enum Awaited<'p> {
    /// A forced delay, which the top goal will find evaluated.
    Forced,
    /// The pattern for this argument, from the dynamic part with this index.
    Pattern(Value<'p>, usize),
    /// The result of a view, to be matched against this pattern.
    Viewed(Value<'p>),
    /// The guard, with the scope of the body.
    Guard(Scope<'p>),
}

/// What solving one pair came to.
enum Progress<'p> {
    Solved(bool),
    Force(Value<'p>),
    Evaluate(Value<'p>, usize),
    View { function: Value<'p>, argument: Value<'p>, pattern: Value<'p> },
}

impl<'p> Machine<'p, '_> {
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
            subject,
            scope,
            case: 0,
            matchables: Vec::new(),
            bound: Bound::new(),
            goals: SmallVec::new(),
            choices: Vec::new(),
            awaited: Awaited::Forced,
            witnesses: vec![None; matching.origin.witness_count()],
        });
        self.try_case(attempt, 0)
    }

    fn try_case(&mut self, mut attempt: Box<Attempt<'p>>, index: usize) -> Step<'p> {
        if attempt.start(index) { self.solve(attempt) } else { self.match_failure(*attempt) }
    }

    pub(super) fn resume_attempt(
        &mut self,
        mut attempt: Box<Attempt<'p>>,
        value: Value<'p>,
    ) -> Step<'p> {
        match std::mem::replace(&mut attempt.awaited, Awaited::Forced) {
            Awaited::Forced => {}
            Awaited::Pattern(argument, part) => {
                if let Some(first) = attempt.matching.origin.first_witness(attempt.case) {
                    attempt.witnesses[first + part] = Some(value.clone());
                }
                attempt.goals.push(Goal::Computed(argument, value));
            }
            Awaited::Viewed(pattern) => attempt.goals.push(Goal::Computed(value, pattern)),
            Awaited::Guard(scope) => {
                let next = attempt.case + 1;
                let holds = self.coverage.count("guard", value.is(&Value::bool(true)));
                return if holds {
                    Step::Eval(&attempt.current().body, scope)
                } else {
                    self.try_case(attempt, next)
                };
            }
        }
        self.solve(attempt)
    }

    fn solve(&mut self, mut attempt: Box<Attempt<'p>>) -> Step<'p> {
        let place = attempt.matching.origin.place;
        loop {
            let progress = match attempt.goals.pop() {
                Some(goal) => attempt.advance(goal, self.coverage),
                None if self
                    .coverage
                    .count("domain check", attempt.bound.iter().all(Option::is_some)) =>
                {
                    return self.resolve(attempt);
                }
                None => Progress::Solved(false),
            };
            match progress {
                _ if !self.coverage.step() => return Step::Return(Value::UNIT),
                Progress::Solved(true) => {}
                Progress::Solved(false) if attempt.backtrack() => {
                    self.coverage.count("left of either", false);
                }
                Progress::Solved(false) => {
                    self.coverage.count(attempt.kind(), false);
                    if !attempt.start(attempt.case + 1) {
                        return self.match_failure(*attempt);
                    }
                }
                Progress::Force(thunk) => {
                    self.push(Frame::Attempt(attempt));
                    return self.force(thunk, place);
                }
                Progress::Evaluate(argument, part) => {
                    let case = attempt.current();
                    let pairs = case.binders.iter().zip(&attempt.matchables);
                    let scope = pairs.fold(attempt.scope.clone(), |scope, (name, it)| {
                        scope.with(*name, true, it.clone())
                    });
                    attempt.awaited = Awaited::Pattern(argument, part);
                    return self.then(Frame::Attempt(attempt), &case.computed[part], scope);
                }
                Progress::View { function, argument, pattern } => {
                    attempt.awaited = Awaited::Viewed(pattern);
                    self.push(Frame::Attempt(attempt));
                    self.operands.push(argument);
                    return self.apply(function, 1, place);
                }
            }
        }
    }

    fn resolve(&mut self, mut attempt: Box<Attempt<'p>>) -> Step<'p> {
        self.coverage.count(attempt.kind(), true);
        let case = attempt.current();
        let values = case.binders.iter().zip(attempt.bound.drain(..).flatten());
        let scope = values
            .fold(attempt.scope.clone(), |scope, (name, value)| self.define(scope, *name, value));
        match (attempt.sequel, &case.guard) {
            (Some((bindings, result)), _) => self.bind(bindings, result, scope),
            (None, None) => Step::Eval(&case.body, scope),
            (None, Some(guard)) => {
                attempt.awaited = Awaited::Guard(scope.clone());
                self.then(Frame::Attempt(attempt), guard, scope)
            }
        }
    }

    fn match_failure(&mut self, attempt: Attempt<'p>) -> Step<'p> {
        let Attempt { matching, subject, witnesses, .. } = attempt;
        let origin = &*matching.origin;
        let (file, line, column) = &origin.position;
        let position = Value::data(
            Ctor::TRIPLE,
            [Value::string(file.to_vec()), Value::Int(*line), Value::Int(*column)],
        );
        let exception = Value::data(Ctor::MATCH_FAILURE, [position]);
        self.failure = Some(Failure { exception: exception.clone(), origin, subject, witnesses });
        Step::Raise(exception, origin.place)
    }
}

impl<'p> Attempt<'p> {
    fn current(&self) -> &'p Case {
        &self.matching.cases[self.case]
    }

    fn kind(&self) -> &'static str {
        if self.current().computed.is_empty() { "static case" } else { "dynamic case" }
    }

    /// Rule B for the case with this index, if there is one.
    fn start(&mut self, index: usize) -> bool {
        let Some(case) = self.matching.cases.get(index) else { return false };
        self.case = index;
        self.matchables.clear();
        if !case.computed.is_empty() {
            self.matchables
                .extend(case.binders.iter().map(|&name| Value::from(Object::Matchable(name))));
        }
        self.bound.clear();
        self.bound.resize(case.binders.len(), None);
        self.goals.clear();
        self.goals.push(Goal::Written(self.subject.clone(), &case.pattern));
        true
    }

    fn backtrack(&mut self) -> bool {
        let Some(choice) = self.choices.pop() else { return false };
        self.goals.truncate(choice.height);
        self.goals.push(choice.alternative);
        self.bound = choice.bound;
        true
    }

    fn advance(&mut self, goal: Goal<'p>, coverage: &mut Coverage) -> Progress<'p> {
        let progress = match &goal {
            Goal::Written(argument, pattern) => self.written(argument, pattern, coverage),
            Goal::Computed(argument, pattern) => self.computed(argument, pattern, coverage),
            Goal::Commit => {
                Progress::Solved(coverage.count("left of either", self.choices.pop().is_some()))
            }
        };
        if let Progress::Force(_) = progress {
            self.goals.push(goal);
        }
        progress
    }

    fn written(
        &mut self,
        argument: &Value<'p>,
        pattern: &'p Pattern,
        coverage: &mut Coverage,
    ) -> Progress<'p> {
        let goal = |pattern: &'p Pattern| Goal::Written(argument.clone(), pattern);
        match pattern {
            Pattern::Wildcard => Progress::Solved(true),
            Pattern::Bind(name) => self.bind(self.position(*name), argument, coverage),
            Pattern::Both(sides) => self.require([goal(&sides[0]), goal(&sides[1])].into_iter()),
            Pattern::Either(sides) => self.choose(goal(&sides[0]), goal(&sides[1])),
            Pattern::Computed(part) => Progress::Evaluate(argument.clone(), *part),
            _ => match argument.evaluated() {
                Some(argument) => self.inspect(argument, pattern, coverage),
                None => Progress::Force(argument.clone()),
            },
        }
    }

    /// The written patterns that need their argument evaluated.
    fn inspect(
        &mut self,
        argument: Value<'p>,
        pattern: &'p Pattern,
        coverage: &mut Coverage,
    ) -> Progress<'p> {
        let pairs = |values: &[Value<'p>], patterns: &'p [Pattern]| -> Vec<Goal<'p>> {
            values
                .iter()
                .zip(patterns)
                .map(|(value, pattern)| Goal::Written(value.clone(), pattern))
                .collect()
        };
        Progress::Solved(match (pattern, argument.object()) {
            (Pattern::Literal(Literal::String(text)), Some(Object::String(found))) => {
                **found.borrow() == **text
            }
            (Pattern::Literal(Literal::String(_)), _) => false,
            (Pattern::Literal(literal), _) => same_atom(&argument, &Value::literal(literal)),
            (Pattern::Range(low, high), _) => {
                matches!(argument, Value::Char(char) if (low..=high).contains(&&char))
            }
            (Pattern::Data(ctor, parts), _) => {
                self.split(&argument, parts).is_some_and(|head| head.is(&Value::Constructor(*ctor)))
            }
            (Pattern::Compound(head, parts), _) => {
                let left = self.split(&argument, parts);
                self.goals.extend(left.map(|left| Goal::Written(left.clone(), head)));
                coverage.count("?f x", left.is_some())
            }
            (Pattern::Array(parts), Some(Object::Array(items)))
                if items.borrow().len() == parts.len() =>
            {
                return self.require(pairs(&items.borrow(), parts).into_iter());
            }
            (Pattern::Record(wanted, parts), Some(Object::Record(ctor, fields)))
                if ctor == wanted =>
            {
                return self.require(pairs(&fields.borrow(), parts).into_iter());
            }
            (Pattern::Force(inner), _) => {
                return self.require([Goal::Written(argument.clone(), inner)].into_iter());
            }
            _ => false,
        })
    }

    /// Pairs the last arguments of `whole` with `parts`, and gives what is left of it.
    fn split<'v>(
        &mut self,
        mut whole: &'v Value<'p>,
        parts: &'p [Pattern],
    ) -> Option<&'v Value<'p>> {
        for part in parts.iter().rev() {
            let Some(Object::Compound(left, last)) = whole.object() else { return None };
            self.goals.push(Goal::Written(last.clone(), part));
            whole = left;
        }
        Some(whole)
    }

    fn computed(
        &mut self,
        argument: &Value<'p>,
        pattern: &Value<'p>,
        coverage: &mut Coverage,
    ) -> Progress<'p> {
        let Some(pattern) = pattern.evaluated() else { return Progress::Force(pattern.clone()) };
        let goal = |pattern: &Value<'p>| Goal::Computed(argument.clone(), pattern.clone());
        if let Some(index) = self.matchables.iter().position(|own| own.is(&pattern)) {
            return self.bind(index, argument, coverage);
        }
        match (&pattern, pattern.object()) {
            (Value::Wildcard, _) => return Progress::Solved(true),
            (Value::Fail, _) | (_, Some(Object::Closure(..))) => {
                return Progress::Solved(coverage.count("function as pattern", false));
            }
            (_, Some(Object::Both(left, right))) => {
                return self.require([goal(left), goal(right)].into_iter());
            }
            (_, Some(Object::Either(left, right))) => return self.choose(goal(left), goal(right)),
            (_, Some(Object::View(function, inner))) => {
                coverage.count("view", true);
                return Progress::View {
                    function: function.clone(),
                    argument: argument.clone(),
                    pattern: inner.clone(),
                };
            }
            _ => {}
        }
        let Some(argument) = argument.evaluated() else { return Progress::Force(argument.clone()) };
        Progress::Solved(match (argument.object(), pattern.object()) {
            (Some(Object::Compound(given, last)), Some(Object::Compound(asked, last_asked))) => {
                self.goals.push(Goal::Computed(last.clone(), last_asked.clone()));
                self.goals.push(Goal::Computed(given.clone(), asked.clone()));
                coverage.count("computed compound", true)
            }
            (_, Some(Object::Compound(..))) => coverage.count("computed compound", false),
            (_, Some(Object::Matchable(_))) => {
                coverage.count("foreign matchable", argument.is(&pattern))
            }
            _ => coverage.count("computed atom", same_atom(&argument, &pattern)),
        })
    }

    fn position(&self, name: Name) -> usize {
        self.current()
            .binders
            .iter()
            .position(|&binder| binder == name)
            .expect("θ has every binder")
    }

    /// The disjoint union: a binder that is already bound fails.
    fn bind(
        &mut self,
        index: usize,
        argument: &Value<'p>,
        coverage: &mut Coverage,
    ) -> Progress<'p> {
        Progress::Solved(
            coverage.count("linearity", self.bound[index].replace(argument.clone()).is_none()),
        )
    }

    fn require(&mut self, goals: impl DoubleEndedIterator<Item = Goal<'p>>) -> Progress<'p> {
        self.goals.extend(goals.rev());
        Progress::Solved(true)
    }

    fn choose(&mut self, first: Goal<'p>, alternative: Goal<'p>) -> Progress<'p> {
        self.choices.push(Choice {
            alternative,
            height: self.goals.len(),
            bound: self.bound.clone(),
        });
        self.require([first, Goal::Commit].into_iter())
    }
}

/// Numbers and strings by `=`, everything else by identity.
fn same_atom<'p>(left: &Value<'p>, right: &Value<'p>) -> bool {
    match (left, right, left.object(), right.object()) {
        (Value::Float(left), Value::Float(right), ..) => left == right,
        (.., Some(Object::String(left)), Some(Object::String(right))) => left == right,
        _ => left.is(right),
    }
}
