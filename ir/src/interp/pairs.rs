//! One attempt at one case: the paper's ⟨θ|μ|Δ⟩, with Δ as a stack, so that pairs are solved depth
//! first. A failure goes back to the latest [`Point`].

use super::Coverage;
use super::value::{Binder, Life, Object, Thunk, Value};
use crate::host::Fault;
use crate::ppc::{Case, Combinator, Literal, Pattern};
use crate::report::unreadable_binder;
use crate::{Ctor, Name, Symbols};
use smallvec::{SmallVec, smallvec};
use std::cell::{Cell, RefCell};
use std::rc::Rc;

pub struct Pairs<'p> {
    binders: &'p [Name],
    /// θ, if the case has a dynamic part that could see it. Each matchable holds its own part of μ.
    matchables: Vec<Value<'p>>,
    life: Option<Life>,
    /// Δ, with the next pair on top.
    goals: Goals<'p>,
    state: State<'p>,
    points: Vec<Point<'p>>,
    /// The matchables bound since the first point.
    trail: Vec<Value<'p>>,
}

type Goals<'p> = SmallVec<[Goal<'p>; 6]>;

/// What going back to a point restores, besides the goals and the matchables.
#[derive(Clone)]
struct State<'p> {
    /// μ, for a case that has no matchables.
    bound: SmallVec<[Option<Value<'p>>; 4]>,
    /// Each test that waits, in the order in which they were reached.
    waiting: Vec<Test<'p>>,
    names: Value<'p>,
}

#[derive(Clone)]
struct Test<'p> {
    matchables: Vec<Value<'p>>,
    function: Value<'p>,
    argument: Value<'p>,
}

#[derive(Clone)]
enum Goal<'p> {
    Written(Value<'p>, &'p Pattern),
    Computed(Value<'p>, Value<'p>),
    /// The left side of the `either` whose point has this index has matched.
    Commit(usize),
    /// Makes the first waiting test that is ready, and then looks again.
    Wake,
}

struct Point<'p> {
    /// `None` once it is ruled out.
    alternative: Option<Goal<'p>>,
    rest: Rest<'p>,
    state: State<'p>,
    trail: usize,
}

/// The goals that follow the alternative of a point.
enum Rest<'p> {
    /// They are still the bottom of the stack, since an `either` is ruled out before they are reached.
    Height(usize),
    Copied(Vec<Goal<'p>>),
}

/// What the result of a call is to the attempt.
pub enum Awaited<'p> {
    /// A forced delay, which the top goal will find evaluated.
    Forced,
    /// The pattern for this argument.
    Pattern(Value<'p>),
    /// The argument for this pattern.
    Argument(Value<'p>),
    Verdict,
    /// The new list of names, or `false`.
    Names,
}

/// What one step came to.
pub enum Progress<'p> {
    Solved(bool),
    /// No pair is left, every binder is bound, and no test waits.
    Matched,
    Force(Value<'p>),
    /// Evaluate the dynamic part with this index, for this argument.
    Evaluate(Value<'p>, usize),
    Call(Value<'p>, Vec<Value<'p>>, Awaited<'p>),
}

impl<'p> Pairs<'p> {
    /// Rule B.
    pub fn new(case: &'p Case, subject: Value<'p>) -> Pairs<'p> {
        let life = (!case.computed.is_empty()).then(|| Rc::new(Cell::new(true)));
        let (matchables, bound) = match life {
            Some(_) => {
                let fresh = |&name: &Name| Value::matchable(name, life.clone());
                (case.binders.iter().map(fresh).collect(), SmallVec::new())
            }
            None => (Vec::new(), smallvec![None; case.binders.len()]),
        };
        Pairs {
            binders: &case.binders,
            matchables,
            life,
            goals: smallvec![Goal::Written(subject, &case.pattern)],
            state: State { bound, waiting: Vec::new(), names: Value::Constructor(Ctor::NIL) },
            points: Vec::new(),
            trail: Vec::new(),
        }
    }

    pub fn matchables(&self) -> &[Value<'p>] {
        &self.matchables
    }

    /// What the binders are bound to, in order.
    pub fn values(&self) -> SmallVec<[Value<'p>; 4]> {
        let dynamic = self.matchables.iter().map(|it| binder(it).borrow().value.clone());
        self.state.bound.iter().cloned().chain(dynamic).flatten().collect()
    }

    pub fn references(&self, visit: &mut dyn FnMut(&Value<'p>)) {
        let (mut goals, mut states) = (Vec::from_iter(&self.goals), vec![&self.state]);
        for point in &self.points {
            goals.extend(&point.alternative);
            states.push(&point.state);
            if let Rest::Copied(rest) = &point.rest {
                goals.extend(rest);
            }
        }
        let mut values: Vec<&Value<'p>> = self.matchables.iter().chain(&self.trail).collect();
        for goal in goals {
            match goal {
                Goal::Written(argument, _) => values.push(argument),
                Goal::Computed(argument, pattern) => values.extend([argument, pattern]),
                Goal::Commit(_) | Goal::Wake => {}
            }
        }
        for State { bound, waiting, names } in states {
            values.extend(bound.iter().flatten().chain([names]));
            for Test { matchables, function, argument } in waiting {
                values.extend(matchables.iter().chain([function, argument]));
            }
        }
        values.into_iter().for_each(visit);
    }

    /// How many entries its stacks have.
    pub fn size(&self) -> usize {
        self.goals.len() + 4 * self.points.len() + self.trail.len()
    }

    pub fn end(&mut self) {
        if let Some(life) = &self.life {
            life.set(false);
        }
    }

    /// Goes back to the latest point that has a way left, if there is one.
    pub fn backtrack(&mut self, coverage: &mut Coverage) -> bool {
        while let Some(point) = self.points.pop() {
            let Some(alternative) = point.alternative else { continue };
            match point.rest {
                Rest::Height(height) => self.goals.truncate(height),
                Rest::Copied(goals) => self.goals = goals.into(),
            }
            coverage.count("way back", true);
            self.goals.push(alternative);
            self.state = point.state;
            for matchable in self.trail.drain(point.trail..) {
                binder(&matchable).borrow_mut().value = None;
            }
            return true;
        }
        false
    }

    /// Takes the result of a call, and tells whether the attempt can go on.
    pub fn receive(
        &mut self,
        awaited: Awaited<'p>,
        value: Value<'p>,
        coverage: &mut Coverage,
    ) -> bool {
        match awaited {
            Awaited::Forced => {}
            Awaited::Pattern(argument) => self.goals.push(Goal::Computed(argument, value)),
            Awaited::Argument(pattern) => self.goals.push(Goal::Computed(value, pattern)),
            Awaited::Verdict => return coverage.count("test", value.is(&Value::bool(true))),
            Awaited::Names if coverage.count("name", !value.is(&Value::bool(false))) => {
                self.state.names = value
            }
            Awaited::Names => return false,
        }
        true
    }

    pub fn advance(
        &mut self,
        symbols: &Symbols,
        coverage: &mut Coverage,
    ) -> Result<Progress<'p>, Fault> {
        let Some(goal) = self.goals.pop() else {
            let is_whole =
                coverage.count("domain check", self.values().len() == self.binders.len());
            let is_settled = self.state.waiting.is_empty() || coverage.count("waiting test", false);
            return Ok(if is_whole && is_settled {
                Progress::Matched
            } else {
                Progress::Solved(false)
            });
        };
        let progress = match &goal {
            Goal::Written(argument, pattern) => self.written(argument, pattern, coverage),
            Goal::Computed(argument, pattern) => self.computed(argument, pattern, coverage),
            Goal::Commit(index) => {
                self.points[*index].alternative = None;
                while self.points.len() > *index
                    && self.points.pop_if(|it| it.alternative.is_none()).is_some()
                {}
                Progress::Solved(coverage.count("left of either", true))
            }
            Goal::Wake => return self.wake(symbols),
        };
        if let Progress::Force(_) = progress {
            self.goals.push(goal);
        }
        Ok(progress)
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
            Pattern::Bind(name) => {
                let index = self.binders.iter().position(|binder| binder == name);
                let index = index.expect("θ has every binder");
                match self.matchables.get(index).cloned() {
                    Some(matchable) => self.bind(matchable, argument, coverage),
                    None => Progress::Solved(
                        self.state.bound[index].replace(argument.clone()).is_none(),
                    ),
                }
            }
            Pattern::Both(sides) => self.require([goal(&sides[0]), goal(&sides[1])].into_iter()),
            Pattern::Either(sides) => self.either(goal(&sides[0]), goal(&sides[1])),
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
        match (&pattern, pattern.object()) {
            (Value::Wildcard, _) => return Progress::Solved(true),
            (Value::Fail, _) | (_, Some(Object::Closure(..))) => {
                return Progress::Solved(coverage.count("function as pattern", false));
            }
            (_, Some(Object::Matchable(..))) if self.owns(&pattern) => {
                return self.bind(pattern, argument, coverage);
            }
            (_, Some(Object::Combined(combinator, first, second))) => {
                coverage.count(combinator.name(), true);
                return self.combined(
                    *combinator,
                    [first.clone(), second.clone()],
                    argument.clone(),
                );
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
            (_, Some(Object::Matchable(..))) => {
                coverage.count("foreign matchable", argument.is(&pattern))
            }
            _ => coverage.count("computed atom", same_atom(&argument, &pattern)),
        })
    }

    fn combined(
        &mut self,
        combinator: Combinator,
        [first, second]: [Value<'p>; 2],
        argument: Value<'p>,
    ) -> Progress<'p> {
        let goal = |pattern: Value<'p>| Goal::Computed(argument.clone(), pattern);
        let next = match combinator {
            Combinator::Both => return self.require([goal(first), goal(second)].into_iter()),
            Combinator::Either => return self.either(goal(first), goal(second)),
            Combinator::View => {
                return Progress::Call(first, vec![argument], Awaited::Argument(second));
            }
            Combinator::Given => {
                return Progress::Call(first, vec![argument.clone()], Awaited::Pattern(argument));
            }
            Combinator::Named => {
                return Progress::Call(
                    second,
                    vec![self.state.names.clone(), argument],
                    Awaited::Names,
                );
            }
            Combinator::Names => {
                return Progress::Call(
                    first,
                    vec![self.state.names.clone()],
                    Awaited::Pattern(argument),
                );
            }
            Combinator::Defined => {
                return Progress::Call(
                    second,
                    vec![first, argument.clone()],
                    Awaited::Pattern(argument),
                );
            }
            Combinator::Waiting => {
                let waits = Value::bool(!self.state.waiting.is_empty());
                return Progress::Call(first, vec![waits], Awaited::Pattern(argument));
            }
            Combinator::Choice => {
                self.remember(goal(second), Rest::Copied(self.goals.to_vec()));
                goal(first)
            }
            Combinator::Test => {
                self.state.waiting.push(Test {
                    matchables: items(first),
                    function: second,
                    argument,
                });
                Goal::Wake
            }
            Combinator::Own => {
                for local in items(first) {
                    binder(&local).borrow_mut().owner = self.life.clone();
                }
                goal(second)
            }
            Combinator::At => Goal::Computed(first, second),
            Combinator::Later => Goal::Computed(delayed_call(&first), second),
        };
        self.require([next].into_iter())
    }

    fn owns(&self, matchable: &Value<'p>) -> bool {
        let owner = &binder(matchable).borrow().owner;
        owner.as_ref().zip(self.life.as_ref()).is_some_and(|(owner, own)| Rc::ptr_eq(owner, own))
    }

    /// The disjoint union: a binder that is already bound fails.
    fn bind(
        &mut self,
        matchable: Value<'p>,
        argument: &Value<'p>,
        coverage: &mut Coverage,
    ) -> Progress<'p> {
        if !coverage.count("linearity", binder(&matchable).borrow().value.is_none()) {
            return Progress::Solved(false);
        }
        binder(&matchable).borrow_mut().value = Some(argument.clone());
        if !self.points.is_empty() {
            self.trail.push(matchable);
        }
        if !self.state.waiting.is_empty() {
            coverage.count("waiting test", true);
            self.goals.push(Goal::Wake);
        }
        Progress::Solved(true)
    }

    fn wake(&mut self, symbols: &Symbols) -> Result<Progress<'p>, Fault> {
        let is_settled = |it: &Value<'p>| binder(it).borrow().value.is_some() || !self.owns(it);
        let ready =
            self.state.waiting.iter().position(|test| test.matchables.iter().all(is_settled));
        let Some(index) = ready else { return Ok(Progress::Solved(true)) };
        let Test { matchables, function, argument } = self.state.waiting.remove(index);
        let mut arguments = matchables
            .iter()
            .map(|it| read_for_test(it, symbols))
            .collect::<Result<Vec<_>, _>>()?;
        arguments.push(argument);
        self.goals.push(Goal::Wake);
        Ok(Progress::Call(function, arguments, Awaited::Verdict))
    }

    fn require(&mut self, goals: impl DoubleEndedIterator<Item = Goal<'p>>) -> Progress<'p> {
        self.goals.extend(goals.rev());
        Progress::Solved(true)
    }

    fn either(&mut self, first: Goal<'p>, alternative: Goal<'p>) -> Progress<'p> {
        self.remember(alternative, Rest::Height(self.goals.len()));
        self.require([first, Goal::Commit(self.points.len() - 1)].into_iter())
    }

    fn remember(&mut self, alternative: Goal<'p>, rest: Rest<'p>) {
        let (state, trail) = (self.state.clone(), self.trail.len());
        self.points.push(Point { alternative: Some(alternative), rest, state, trail });
    }
}

fn binder<'v, 'p>(matchable: &'v Value<'p>) -> &'v RefCell<Binder<'p>> {
    let Some(Object::Matchable(_, binder)) = matchable.object() else {
        unreachable!("it is a matchable")
    };
    binder
}

fn read_for_test<'p>(matchable: &Value<'p>, symbols: &Symbols) -> Result<Value<'p>, Fault> {
    let Some(Object::Matchable(name, binder)) = matchable.object() else {
        unreachable!("it is a matchable")
    };
    let Binder { owner, value } = &*binder.borrow();
    let has_ended = owner.as_ref().is_some_and(|life| !life.get());
    let readable = value.clone().filter(|_| !has_ended);
    readable.ok_or_else(|| unreadable_binder(symbols.text(*name), has_ended))
}

/// The items of a list that the desugarer wrote.
fn items(mut list: Value<'_>) -> Vec<Value<'_>> {
    let mut items = Vec::new();
    while let [item, rest] = &list.spine().1[..] {
        items.push(item.clone());
        list = rest.clone();
    }
    items
}

/// `lazy (function ())`, for a function that the library wrote with one parameter.
fn delayed_call<'p>(function: &Value<'p>) -> Value<'p> {
    let Some(Object::Closure(code, scope, _)) = function.object() else {
        unreachable!("it is a function")
    };
    let scope = scope.clone().with(code.params[0], false, Value::UNIT);
    Object::Thunk(RefCell::new(Thunk::Waiting(&code.body, scope))).into()
}

/// Numbers and strings by `=`, everything else by identity.
fn same_atom<'p>(left: &Value<'p>, right: &Value<'p>) -> bool {
    match (left, right, left.object(), right.object()) {
        (Value::Float(left), Value::Float(right), ..) => left == right,
        (.., Some(Object::String(left)), Some(Object::String(right))) => left == right,
        _ => left.is(right),
    }
}
