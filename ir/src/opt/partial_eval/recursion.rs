//! A pattern that contains itself becomes a function.
//!
//! Meeting the code of a quotation or a delay inside its own pattern shows that it is recursive, and
//! which of its captured values change on the way, such as a count. Everything then starts again,
//! and this time each use of that code is a call. One function is made for each [`Start`]: an
//! attempt with its variables taken out as parameters. So the inner use finds the outer one's.
//!
//! If the pattern matches in one way at most, its function just returns what it has bound. If it
//! searches, the function holds the whole rest of the attempt, and returns only to fail or to finish.
//!
//! What follows a choice is made once for each side, which doubles the code at each choice in a row.
//! So once there is much code, a choice that keeps being met becomes a function in the same way. So
//! does a pattern of the running program that is a part of itself.

use super::pairs::Next;
use super::state::{Binder, Binding, Goal, Lineage, Producer, State};
use super::value::{Mapping, Value};
use super::{Evaluator, Obstacle, Outcome, Stop};
use crate::em::{Atom, BlockId, Builder, FuncId, Function, Kinds, Op, Var};
use crate::ppc::Combinator;
use rustc_hash::FxHashSet;

const MAX_HELPERS: usize = 100;
const MAX_NESTING: usize = 400;

/// An attempt whose variables are parameters of these kinds, and whose matchables are numbered from zero.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Start {
    pub state: State,
    pub params: Vec<Kinds>,
}

/// Takes the variables out of an attempt.
struct Abstraction<'f> {
    function: &'f Function,
    args: Vec<Atom>,
    params: Vec<Kinds>,
    matchables: Vec<u32>,
}

impl Mapping for Abstraction<'_> {
    fn atom(&mut self, atom: Atom, is_data: bool) -> Atom {
        let kinds = match atom.var() {
            _ if is_data => Kinds::ANY,
            Some(var) => self.function.kinds[var],
            None => return atom,
        };
        // Kinds matter only where they make a pattern an atom. More would make more functions.
        let is_atom = !kinds.meets(Kinds::COMPOUND | Kinds::PATTERN | Kinds::THUNK);
        self.params.push(if is_atom { kinds } else { Kinds::ANY });
        self.args.push(atom);
        Var::from_u32(self.args.len() as u32 - 1).into()
    }

    fn matchable(&mut self, id: u32) -> u32 {
        if !self.matchables.contains(&id) {
            self.matchables.push(id);
        }
        self.matchables.iter().position(|&known| known == id).unwrap_or_default() as u32
    }
}

impl Evaluator<'_, '_> {
    /// The pair of `subject` and the pattern that `producer` gives.
    pub(super) fn produce(
        &mut self,
        mut producer: Producer,
        subject: Atom,
        lineage: &Lineage,
        state: State,
        fail: BlockId,
    ) -> Next {
        if lineage.producers().nth(MAX_NESTING).is_some() {
            return Err(Stop::Stuck(Obstacle::TooLarge));
        }
        producer.captured = producer.captured.iter().map(|value| self.rolled(value)).collect();
        self.generalise(&mut producer)?;
        self.notice_recursion(lineage, &producer)?;
        if !self.recursive.contains_key(&producer.code) {
            return self.expand(&producer, subject, lineage, state, fail);
        }
        self.call_for(Goal::Expand(producer, subject, lineage.clone()), &state, fail)
    }

    /// The pattern to [`Self::call_for`] in place of `pattern`, if its code is not to be made again.
    pub(super) fn repeated(&mut self, pattern: &Value) -> Option<Value> {
        const MANY_PATHS: usize = 32;
        const MAX_COPIES: usize = 2;
        if let &Value::Atom(atom) = pattern
            && let Some(whole) = self.cx.program.constants.cycle(atom)
        {
            return Some(whole.into());
        }
        let Op::Combine(Combinator::Choice | Combinator::Either) = self.open(pattern)?.0 else {
            return None;
        };
        let copies = self.copies.entry(pattern.clone()).or_default();
        *copies += 1;
        (*copies > MAX_COPIES && self.paths > MANY_PATHS).then(|| pattern.clone())
    }

    /// Solves `goal` by a function that is made once.
    pub(super) fn call_for(&mut self, goal: Goal, state: &State, fail: BlockId) -> Next {
        let mark = self.mark();
        match self.call_single(&goal, state, fail) {
            Err(Stop::Searches) if !state.is_single() => {
                self.go_back(&mark);
                self.call_searching(goal, state, fail).map(|()| None)
            }
            outcome => outcome,
        }
    }

    /// Solves all the goals by one call.
    pub(super) fn call_for_rest(&mut self, state: &State, fail: BlockId) -> Outcome {
        let (start, args, _) = self.start(state);
        let helper = self.helper(start, &args)?;
        let result = self.emit(Op::Call(helper), &args);
        self.conclude(result, fail);
        Ok(())
    }

    pub(super) fn expand(
        &mut self,
        producer: &Producer,
        subject: Atom,
        lineage: &Lineage,
        state: State,
        fail: BlockId,
    ) -> Next {
        let mut args = producer.captured.clone();
        if !producer.is_delay {
            args.push(subject.into());
        }
        let was_delayed = std::mem::replace(&mut self.is_delayed, producer.is_delay);
        let patterns = self.evaluate(producer.code, args, &state.binders);
        self.is_delayed = was_delayed;
        self.match_each(patterns?, subject, &lineage.with(producer), state, fail)
    }

    /// Forgets what is known of the captured values that are known to change.
    fn generalise(&mut self, producer: &mut Producer) -> Outcome {
        let changing = self.recursive.get(&producer.code).cloned().unwrap_or_default();
        for (value, changes) in producer.captured.iter_mut().zip(changing) {
            if changes && !value.has_matchable() {
                let atom = self.made(value)?;
                let kinds =
                    if self.atom_kinds(atom) == Kinds::INT { Kinds::INT } else { Kinds::ANY };
                let join = self.out.builder.block(0);
                *value = self.out.builder.param(join, kinds).into();
                self.out.builder.jump(join, &[atom]);
                self.out.builder.enter(join);
            }
        }
        Ok(())
    }

    /// Nothing is learned if `inner` is working down through something known, as that will end. Nor
    /// is a value taken to change before it has grown several times: `member p` inside another
    /// `member` often has a larger `p`, and then has the same one ever after.
    fn notice_recursion(&mut self, lineage: &Lineage, inner: &Producer) -> Outcome {
        const MIN_GROWTHS: usize = 3;
        let outers: Vec<&Producer> =
            lineage.producers().filter(|it| it.code == inner.code).collect();
        let same = outers.iter().find(|outer| outer.is_like(inner));
        let Some(outer) = same.or(outers.first()) else { return Ok(()) };
        let keeps_growing = |index: usize| {
            let sizes = outers.iter().map(|outer| outer.captured[index].size());
            let smaller = sizes.filter(|&size| size < inner.captured[index].size());
            smaller.collect::<FxHashSet<usize>>().len() >= MIN_GROWTHS
        };
        let is_scalar = |value: &Value| match value {
            Value::Atom(atom) => !atom.is_constant() || self.atom_kinds(*atom).within(Kinds::WORD),
            _ => false,
        };
        let known = self.recursive.get(&inner.code);
        let mut changing = known.cloned().unwrap_or_else(|| vec![false; inner.captured.len()]);
        for (index, (old, new)) in outer.captured.iter().zip(&inner.captured).enumerate() {
            if old.is_like(new) {
                continue;
            }
            let grows = (new.size() > old.size() && keeps_growing(index))
                || (is_scalar(old) && is_scalar(new));
            if !grows || old.has_matchable() || new.has_matchable() {
                return Ok(());
            }
            changing[index] = true;
        }
        if known == Some(&changing) {
            return Ok(());
        }
        self.recursive.insert(inner.code, changing);
        Err(Stop::Learned)
    }

    /// Solves `goal` by a call that returns what it has bound.
    fn call_single(&mut self, goal: &Goal, state: &State, fail: BlockId) -> Next {
        if state.may_wait() {
            return Err(Stop::Searches);
        }
        let (mut start, args, matchables) = self.start(&state.only(goal));
        let is_free = |&index: &u32| start.state.is_free(index);
        let inner: Vec<u32> = (0..matchables.len() as u32).filter(is_free).collect();
        let bound: Vec<u32> = inner.iter().map(|&index| matchables[index as usize]).collect();
        start.state.goals.insert(0, Goal::Deliver(inner));
        if self.searching.contains(&start) {
            return Err(Stop::Searches);
        }
        let helper = self.helper(start.clone(), &args).inspect_err(|stop| {
            if let Stop::Searches = stop {
                self.searching.insert(start);
            }
        })?;
        let result = self.emit(Op::Call(helper), &args);
        if state.goals == [Goal::Deliver(bound.clone())] {
            self.conclude(result, fail);
            return Ok(None);
        }
        self.require_result(result, fail);
        let mut state = state.clone();
        for (index, id) in bound.into_iter().enumerate() {
            let binding = Binding::Bound(self.emit(Op::Unpack(index), &[result]));
            state.binders.insert(id, Binder { is_own: true, binding });
        }
        Ok(Some(state))
    }

    pub(super) fn deliver(&mut self, matchables: &[u32], mut state: State) -> Outcome {
        if state.may_wait() || matchables.iter().any(|&id| state.is_free(id)) {
            return Err(Stop::Searches);
        }
        let values = self.read_all(matchables, &mut state)?;
        let result = if values.is_empty() { Atom::TRUE } else { self.emit(Op::Pack, &values) };
        self.out.builder.jump(self.out.done, &[result]);
        Ok(())
    }

    /// A pattern that was computed on the way. Unless it is an atom, it gets an attempt of its own,
    /// which is given the rest of this one to call.
    pub(super) fn unknown(
        &mut self,
        pattern: Atom,
        subject: Atom,
        state: State,
        fail: BlockId,
    ) -> Next {
        let uses = |combinator: Combinator| self.cx.program.combinators.contains(&combinator);
        let may_wait = uses(Combinator::Own) && uses(Combinator::Test);
        let may_search = may_wait || uses(Combinator::Choice);
        let may_name = uses(Combinator::Named);
        let ways = self.ways.filter(|_| !may_name).ok_or(Stop::Stuck(Obstacle::UnknownPattern))?;
        if may_search && state.is_single() {
            return Err(Stop::Searches);
        }
        let (pattern, join) = (self.emit(Op::Force, &[pattern]), self.out.builder.block(0));
        let other = self.out.builder.when(Op::Is(Kinds::WORD_OR_STRING), &[pattern]);
        let atom = self.emit(Op::Assume(Kinds::WORD_OR_STRING), &[pattern]);
        self.same_atom(atom, subject, fail);
        self.out.builder.jump(join, &[]);
        self.out.builder.enter(other);
        let rest = if may_search {
            State { waits: Atom::FALSE, ..state.clone() }
        } else {
            State {
                goals: vec![Goal::Deliver(Vec::new())],
                names: None,
                waiting: Vec::new(),
                ..state.clone()
            }
        };
        let (mut start, args, _) = self.start(&rest);
        if may_wait {
            start.state.waits = Var::from_u32(args.len() as u32).into();
        }
        start.params.push(Kinds::ANY);
        let rest = self.helper(start, &args)?;
        let rest = self.emit(Op::Closure(rest), &args);
        let result = self.emit(Op::Call(ways), &[pattern, subject, state.waits, rest]);
        if may_search {
            self.conclude(result, fail);
        } else {
            self.require_result(result, fail);
            self.out.builder.jump(join, &[]);
        }
        self.out.builder.enter(join);
        Ok(Some(state))
    }

    /// The start for `state`, the arguments that make it that state, and the matchables that it renumbered.
    pub(super) fn start(&self, state: &State) -> (Start, Vec<Atom>, Vec<u32>) {
        let function = &self.out.builder.function;
        let mut mapping =
            Abstraction { function, args: Vec::new(), params: Vec::new(), matchables: Vec::new() };
        let mut own = state.map(&mut mapping);
        for (index, id) in (0..).zip(mapping.matchables.clone()) {
            own.binders
                .extend(state.binders.get(&id).map(|binder| (index, binder.map(&mut mapping))));
        }
        (Start { state: own, params: mapping.params }, mapping.args, mapping.matchables)
    }

    pub(super) fn helper(&mut self, start: Start, args: &[Atom]) -> Outcome<FuncId> {
        if let Some((_, id)) = self.helpers.iter().find(|(other, _)| *other == start) {
            return Ok(*id);
        }
        if self.helpers.len() == MAX_HELPERS {
            return Err(Stop::Stuck(Obstacle::TooLarge));
        }
        let mut inner = self.out.beside(&start.params);
        for (index, arg) in (0..).zip(args) {
            inner.origins.extend(
                self.out.origins.get(arg).map(|&origin| (Var::from_u32(index).into(), origin)),
            );
        }
        let mut reserved = Builder::new("", false);
        reserved.inputs(start.params.len());
        let id = self.cx.program.add(reserved.function);
        self.helpers.push((start.clone(), id));
        self.cx.state.functions[id].saves_copies =
            matches!(start.state.goals.last(), Some(Goal::Repeated(..)));
        let outer = std::mem::replace(&mut self.out, inner);
        let solved = self.proceed(start.state, self.out.exhausted);
        let inner = std::mem::replace(&mut self.out, outer);
        solved?;
        self.cx.program.functions[id] = inner.finish().into();
        Ok(id)
    }
}
