//! Solving pairs, as the runtime's general matcher does. Each function here ends the current block,
//! or else leaves the attempt ready for its next goal. `fail` is the latest choice.

use super::state::{Binder, Binders, Binding, Goal, Lineage, Producer, State, Test};
use super::{Evaluator, Obstacle, Outcome, Stop, Value};
use crate::em::CELL;
use crate::em::{Atom, BlockId, FuncId, Key, Kinds, Op, Service};
use crate::ppc::{Combinator, Comparison};

/// How many copies of the rest of an attempt may be begun.
const MAX_PATHS: usize = 600;

/// The attempt, if it goes on in the current block.
pub(super) type Next = Outcome<Option<State>>;

impl Evaluator<'_, '_> {
    /// One attempt at the case that `solver` solves, inside others that have these binders.
    pub(super) fn attempt(&mut self, solver: FuncId, args: &[Value], outer: &Binders) -> Outcome {
        let solve = self.cx.program.functions[solver].solve.clone().expect("it solves a case");
        let (subject, given, captured) = solve.split(args);
        let (subject, captured) = (self.made(subject)?, self.all_made(captured)?);
        let foreign =
            |(&id, binder): (&u32, &Binder)| (id, Binder { is_own: false, ..binder.clone() });
        let mut binders: Binders = outer.iter().map(foreign).collect();
        let matchables: Vec<u32> = solve.binders.iter().map(|_| self.fresh_matchable()).collect();
        binders.extend(matchables.iter().map(|&id| (id, Binder::FREE)));
        let args =
            given.iter().cloned().chain(matchables.iter().copied().map(Value::Matchable)).collect();
        let patterns = self.evaluate(solve.pattern, args, &binders)?;
        let goals = vec![Goal::Finish(solver, matchables, captured)];
        let state = State {
            goals,
            binders,
            waiting: Vec::new(),
            waits: Atom::FALSE,
            names: Some(Atom::NIL.into()),
        };
        self.match_each(patterns, subject, &Lineage::default(), state, self.out.exhausted)
            .and_then(|next| next.map_or(Ok(()), |state| self.proceed(state, self.out.exhausted)))
    }

    pub(super) fn fresh_matchable(&mut self) -> u32 {
        self.matchables += 1;
        self.matchables - 1
    }

    /// Solves all the goals.
    pub(super) fn proceed(&mut self, mut state: State, fail: BlockId) -> Outcome {
        self.paths += 1;
        if self.paths > MAX_PATHS {
            return Err(Stop::Stuck(Obstacle::TooLarge));
        }
        loop {
            self.spend()?;
            let next = match state.goals.pop().expect("the first goal ends the block") {
                Goal::Pair(pattern, subject, lineage) => {
                    let pattern = self.rolled(&pattern);
                    let pattern = self.delay_of_layer(&pattern, &lineage).unwrap_or(pattern);
                    match self.repeated(&pattern) {
                        Some(it) => {
                            self.call_for(Goal::Repeated(it, subject, lineage), &state, fail)?
                        }
                        None => self.pair(&pattern, subject, &lineage, state, fail)?,
                    }
                }
                Goal::Repeated(pattern, subject, lineage) => {
                    self.pair(&pattern, subject, &lineage, state, fail)?
                }
                Goal::Expand(producer, subject, lineage) => {
                    self.expand(&producer, subject, &lineage, state, fail)?
                }
                Goal::Commit(cell) => {
                    self.emit(Op::Store(CELL, 0), &[cell, Atom::TRUE]);
                    Some(state)
                }
                Goal::Finish(solver, matchables, captured) => {
                    return self.finish(solver, &matchables, &captured, state, fail);
                }
                Goal::Deliver(matchables) => return self.deliver(&matchables, state),
                Goal::Continue(matchables, closure) => {
                    return self.call_continuation(&matchables, closure, state, fail);
                }
                Goal::Collect => {
                    self.out.collected.push((self.out.builder.current, state));
                    return Ok(());
                }
            };
            let Some(next) = next else { return Ok(()) };
            state = next;
        }
    }

    /// Goes on with each of `patterns`, in the block in which that is the pattern.
    pub(super) fn match_each(
        &mut self,
        patterns: Vec<(BlockId, Value)>,
        subject: Atom,
        lineage: &Lineage,
        state: State,
        fail: BlockId,
    ) -> Next {
        let way = |(block, pattern): (BlockId, Value)| {
            (block, state.with(Goal::Pair(pattern, subject, lineage.clone())))
        };
        self.go_on_from(patterns.into_iter().map(way).collect(), fail)
    }

    fn failure(&mut self, fail: BlockId) -> Next {
        self.out.builder.jump(fail, &[]);
        Ok(None)
    }

    fn pair(
        &mut self,
        pattern: &Value,
        subject: Atom,
        lineage: &Lineage,
        mut state: State,
        fail: BlockId,
    ) -> Next {
        let pair =
            |pattern: &Value, subject: Atom| Goal::Pair(pattern.clone(), subject, lineage.clone());
        match (pattern, self.open(pattern)) {
            (Value::Atom(Atom::WILDCARD), _) => {}
            (&Value::Matchable(id), _) if state.owns(id) => {
                return self.bind(id, Binding::Bound(subject), state, fail);
            }
            // It is a constant to this attempt, and no value at run time is that one.
            (Value::Matchable(_), _) => {
                self.emit(Op::Force, &[subject]);
                return self.failure(fail);
            }
            (_, Some((Op::Combine(combinator), sides))) => {
                return self.combined(combinator, &sides, subject, lineage, state, fail);
            }
            (_, Some((Op::Delay(code), captured))) => {
                let producer = Producer { code, captured, is_delay: true };
                if pattern.has_matchable() || self.can_evaluate(pattern, &state.binders) {
                    return self.produce(producer, subject, lineage, state, fail);
                }
                let delay = self.made(pattern)?;
                let pattern = self.emit(Op::Force, &[delay]);
                state.goals.push(pair(&pattern.into(), subject));
            }
            (_, Some((Op::Construct(shape), parts))) => {
                let subject = self.emit(Op::Force, &[subject]);
                self.require_key(subject, Some(Key::Shape(shape)), fail);
                let needed =
                    parts.iter().enumerate().filter(|(_, it)| **it != Atom::WILDCARD.into());
                let pairs: Vec<Goal> = needed
                    .map(|(index, part)| pair(part, self.emit(Op::Field(shape, index), &[subject])))
                    .collect();
                state.goals.extend(pairs.into_iter().rev());
            }
            (_, Some((Op::Service(Service::Extend), parts))) => {
                let subject = self.emit(Op::Force, &[subject]);
                self.require(Op::Is(Kinds::COMPOUND), &[subject], fail);
                let left = self.emit(Op::Prefix, &[subject]);
                let last = self.emit(Op::Last, &[subject]);
                state.goals.extend([pair(&parts[1], last), pair(&parts[0], left)]);
            }
            _ if self.kinds(pattern) == Kinds::FUNCTION => return self.failure(fail),
            _ => {
                let pattern = self.made(pattern)?;
                return self.leaf(pattern, subject, state, fail);
            }
        }
        Ok(Some(state))
    }

    fn require_key(&mut self, subject: Atom, key: Option<Key>, fail: BlockId) {
        let failed = self.out.builder.when_key(subject, key.as_slice());
        self.out.builder.forward(failed, fail, &[]);
    }

    /// A pattern of which at most the kinds are known.
    fn leaf(&mut self, pattern: Atom, subject: Atom, state: State, fail: BlockId) -> Next {
        const MAX_ASSUMED: usize = 4;
        let kinds = self.atom_kinds(pattern);
        let by_identity = Kinds::WORD | Kinds::ARRAY | Kinds::RECORD;
        if kinds.within(by_identity | Kinds::STRING | Kinds::FLOAT) {
            self.same_atom(pattern, subject, fail);
            return Ok(Some(state));
        }
        match self.out.origins.get(&pattern) {
            Some(&index)
                if kinds.meets(Kinds::WORD_OR_STRING) && self.atoms.len() < MAX_ASSUMED =>
            {
                self.atoms.push(index);
                Err(Stop::Learned)
            }
            Some(_) => Err(Stop::Stuck(Obstacle::UnknownPattern)),
            None => self.unknown(pattern, subject, state, fail),
        }
    }

    pub(super) fn same_atom(&mut self, pattern: Atom, subject: Atom, fail: BlockId) {
        let (kinds, subject) = (self.atom_kinds(pattern), self.emit(Op::Force, &[subject]));
        if self.cx.program.constants.is_known(pattern)
            && kinds.within(Kinds::WORD_OR_STRING | Kinds::FLOAT)
        {
            let key = self.cx.program.constants.key(pattern);
            return self.require_key(subject, key, fail);
        }
        let join = self.out.builder.block(0);
        for boxed in [Kinds::STRING, Kinds::FLOAT].into_iter().filter(|&it| kinds.meets(it)) {
            let other = self.out.builder.when(Op::Is(boxed), &[pattern]);
            self.require(Op::Is(boxed), &[subject], fail);
            self.require(Op::Compare(Some(Comparison::Eq)), &[subject, pattern], fail);
            self.out.builder.jump(join, &[]);
            self.out.builder.enter(other);
        }
        self.require(Op::WordTest(Comparison::Eq), &[subject, pattern], fail);
        self.out.builder.jump(join, &[]);
        self.out.builder.enter(join);
    }

    fn combined(
        &mut self,
        combinator: Combinator,
        sides: &[Value],
        subject: Atom,
        lineage: &Lineage,
        mut state: State,
        fail: BlockId,
    ) -> Next {
        let pair =
            |pattern: &Value, subject: Atom| Goal::Pair(pattern.clone(), subject, lineage.clone());
        let (first, second) = (&sides[0], &sides[1]);
        let unknown = Stop::Stuck(Obstacle::UnknownPattern);
        match combinator {
            Combinator::Both => state.goals.extend([pair(second, subject), pair(first, subject)]),
            Combinator::Either => {
                return self.either([pair(first, subject), pair(second, subject)], state, fail);
            }
            Combinator::Choice if state.is_single() => return Err(Stop::Searches),
            Combinator::Choice => {
                let other = self.out.builder.block(0);
                self.proceed(state.with(pair(first, subject)), other)?;
                self.out.builder.enter(other);
                state.goals.push(pair(second, subject));
            }
            Combinator::View => {
                if let Some((code, _)) = self.closure(first) {
                    self.cx.state.functions[code].is_view = true;
                }
                let viewed = if first.has_matchable() {
                    self.result_of(first, subject, &state.binders)?
                } else {
                    self.made(first).map(|view| self.emit(Op::Apply, &[view, subject]))?
                };
                state.goals.push(pair(second, viewed));
            }
            // Its first side only tells the explainer why it fails.
            Combinator::At if *second == Atom::FAIL.into() => return self.failure(fail),
            Combinator::At => state.goals.push(pair(second, self.made(first)?)),
            Combinator::Later => match *second {
                Value::Atom(Atom::WILDCARD) => {}
                Value::Matchable(id) if state.owns(id) => {
                    return self.bind(id, Binding::Deferred(first.clone()), state, fail);
                }
                _ => state
                    .goals
                    .push(pair(second, self.result_of(first, Atom::UNIT, &state.binders)?)),
            },
            Combinator::Given | Combinator::Defined => {
                let is_defined = combinator == Combinator::Defined;
                let function = if is_defined { second } else { first };
                let (code, mut captured) = self.closure(function).ok_or(unknown)?;
                captured.extend(is_defined.then(|| first.clone()));
                let producer = Producer { code, captured, is_delay: false };
                return self.produce(producer, subject, lineage, state, fail);
            }
            Combinator::Waiting => {
                let waits = Atom::bool(!state.waiting.is_empty()).into();
                let patterns = self.evaluate_applied(first, vec![waits], &state.binders)?;
                return self.match_each(patterns, subject, lineage, state, fail);
            }
            Combinator::Own => {
                state
                    .binders
                    .extend(self.matchables_of(first)?.into_iter().map(|id| (id, Binder::FREE)));
                state.goals.push(pair(second, subject));
            }
            Combinator::Test => {
                let matchables = self.matchables_of(first)?;
                state.waiting.push(Test { matchables, function: second.clone(), subject });
                self.wake(&mut state, fail)?;
            }
            Combinator::Named => return self.named(second, subject, state, fail),
            Combinator::Names => {
                let names = state.names.clone().ok_or(Stop::Searches)?;
                let patterns = self.evaluate_applied(first, vec![names], &state.binders)?;
                return self.match_each(patterns, subject, lineage, state, fail);
            }
        }
        Ok(Some(state))
    }

    fn matchables_of(&self, list: &Value) -> Outcome<Vec<u32>> {
        let id = |item: Value| if let Value::Matchable(id) = item { Some(id) } else { None };
        let ids = self.items(list).and_then(|items| items.into_iter().map(id).collect());
        ids.ok_or(Stop::Stuck(Obstacle::UnknownPattern))
    }

    fn named(&mut self, update: &Value, subject: Atom, state: State, fail: BlockId) -> Next {
        let names = state.names.clone().ok_or(Stop::Searches)?;
        let mut ways = Vec::new();
        for (block, names) in
            self.evaluate_applied(update, vec![names, subject.into()], &state.binders)?
        {
            self.out.builder.enter(block);
            match names {
                Value::Atom(Atom::FALSE) => {
                    self.out.builder.jump(fail, &[]);
                    continue;
                }
                Value::Atom(unknown @ Atom::Var(_)) => self.require_result(unknown, fail),
                _ => {}
            }
            ways.push((self.out.builder.current, State { names: Some(names), ..state.clone() }));
        }
        self.go_on_from(ways, fail)
    }

    /// Goes on with each of `ways`, in its block.
    pub(super) fn go_on_from(&mut self, mut ways: Vec<(BlockId, State)>, fail: BlockId) -> Next {
        let last = ways.pop();
        for (block, state) in ways {
            self.out.builder.enter(block);
            self.proceed(state, fail)?;
        }
        Ok(last.map(|(block, state)| {
            self.out.builder.enter(block);
            state
        }))
    }

    fn bind(&mut self, id: u32, binding: Binding, mut state: State, fail: BlockId) -> Next {
        if !state.is_free(id) {
            return self.failure(fail);
        }
        state.binders.insert(id, Binder { is_own: true, binding });
        self.wake(&mut state, fail)?;
        Ok(Some(state))
    }

    /// Makes the waiting tests that are ready.
    fn wake(&mut self, state: &mut State, fail: BlockId) -> Outcome {
        for test in std::mem::take(&mut state.waiting) {
            if test.matchables.iter().any(|&id| state.is_free(id)) {
                state.waiting.push(test);
                continue;
            }
            let mut args = self.read_all(&test.matchables, state)?;
            args.push(test.subject);
            let function = self.made(&test.function)?;
            let holds = self.out.builder.apply(function, &args);
            self.require_key(holds, Some(Key::TRUE), fail);
        }
        Ok(())
    }

    pub(super) fn read_all(&mut self, matchables: &[u32], state: &mut State) -> Outcome<Vec<Atom>> {
        let mut values = Vec::new();
        for id in matchables {
            let value = match state.binders.get(id).map(|binder| binder.binding.clone()) {
                Some(Binding::Bound(value)) => value,
                Some(Binding::Deferred(function)) => {
                    self.result_of(&function, Atom::UNIT, &state.binders)?
                }
                // The general matcher raises the error.
                Some(Binding::Free) | None => return Err(Stop::Stuck(Obstacle::Escapes)),
            };
            state.binders.entry(*id).and_modify(|binder| binder.binding = Binding::Bound(value));
            values.push(value);
        }
        Ok(values)
    }

    fn finish(
        &mut self,
        solver: FuncId,
        matchables: &[u32],
        mut captured: &[Atom],
        mut state: State,
        fail: BlockId,
    ) -> Outcome {
        if !state.waiting.is_empty() || matchables.iter().any(|&id| state.is_free(id)) {
            self.out.builder.jump(fail, &[]);
            return Ok(());
        }
        if state.waits != Atom::FALSE {
            self.require_key(state.waits, Some(Key::FALSE), fail);
        }
        let solve = self.cx.program.functions[solver].solve.clone().expect("it solves a case");
        let mut result = Atom::TRUE;
        for step in &solve.steps {
            self.require_result(result, fail);
            let read: Vec<u32> = step.reads.iter().map(|&index| matchables[index]).collect();
            let own = captured.split_off(..step.captured).unwrap_or_default();
            let args = [own, &self.read_all(&read, &mut state)?].concat();
            result = self.emit(Op::Call(step.function), &args);
        }
        self.conclude(result, fail);
        Ok(())
    }
}
