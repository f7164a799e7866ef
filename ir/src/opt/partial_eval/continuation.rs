//! A search that has more to do after each step down gets the rest of the attempt as a closure.
//!
//! In `let rec deep p = ?(p | Node (deep p) (Leaf _))` each level leaves a pair still to solve, so no
//! two levels have the same [start](super::recursion), and there would be a function for each. Instead:
//!
//! ```text
//! function deep(v0, k)                 k takes what `p` has bound, and gives `false` for another way
//!     … v1 = split v0 as Node.0;  v2 = split v0 as Node.1
//!     return deep(v1, closure rest v2, k)
//! function rest(v2, k, x)
//!     test v2: Leaf → return k(x), else return false
//! ```

use super::state::{Binder, Binding, Goal, State};
use super::{Evaluator, Obstacle, Outcome, Stop};
use crate::em::{Atom, BlockId, Kinds, MAX_ARITY, Op, Var};

const UNSUITED: Stop = Stop::Stuck(Obstacle::TooLarge);

impl Evaluator<'_, '_> {
    /// Solves `goal`, and all that follows it, by one call.
    pub(super) fn call_searching(&mut self, goal: Goal, state: &State, fail: BlockId) -> Outcome {
        let is_shallower =
            |(outer, goals): &(Goal, usize)| outer.is_like(&goal) && *goals < state.goals.len();
        let is_piling_up = self.searches.iter().any(is_shallower) && !state.may_wait();
        let state = if is_piling_up { self.continued(&goal, state)? } else { state.clone() };
        self.searches.push((goal.clone(), state.goals.len()));
        let called = self.call_for_rest(&state.with(goal), fail);
        self.searches.pop();
        match called {
            // It has names to give, which the closure does not take.
            Err(Stop::Searches) if is_piling_up => Err(UNSUITED),
            called => called,
        }
    }

    /// An attempt that does what `state` does after `goal`, by calling a closure.
    fn continued(&mut self, goal: &Goal, state: &State) -> Outcome<State> {
        let alone = state.only(goal);
        let (_, _, mut bound) = self.start(&alone);
        bound.retain(|&id| state.is_free(id));
        if bound.len() > MAX_ARITY {
            return Err(UNSUITED);
        }
        let (mut rest, captured, matchables) = self.start(state);
        for (param, id) in (captured.len() as u32..).zip(&bound) {
            let binding = Binding::Bound(Var::from_u32(param).into());
            let index = matchables.iter().position(|other| other == id);
            rest.state
                .binders
                .extend(index.map(|it| (it as u32, Binder { is_own: true, binding })));
        }
        rest.params.resize(captured.len() + bound.len().max(1), Kinds::ANY);
        let code = self.helper(rest, &captured)?;
        let closure = self.emit(Op::Closure(code), &captured);
        Ok(State { goals: vec![Goal::Continue(bound, closure)], ..alone })
    }

    /// [`Goal::Continue`].
    pub(super) fn call_continuation(
        &mut self,
        matchables: &[u32],
        closure: Atom,
        mut state: State,
        fail: BlockId,
    ) -> Outcome {
        if state.may_wait() || matchables.iter().any(|&id| state.is_free(id)) {
            return Err(UNSUITED);
        }
        let mut args = self.read_all(matchables, &mut state)?;
        args.resize(args.len().max(1), Atom::UNIT);
        args.insert(0, closure);
        let result = self.emit(Op::Enter, &args);
        self.conclude(result, fail);
        Ok(())
    }
}
