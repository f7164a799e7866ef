//! `either`, and bringing together the ways out of it, so that what follows is made once.

use super::pairs::Next;
use super::state::{Goal, State};
use super::value::Mapping;
use super::{Evaluator, Outcome, Stop};
use crate::em::CELL;
use crate::em::{Atom, BlockId, Key, Kinds, Op};

/// A block, and the values that it has to pass on.
type Edge = (BlockId, Vec<Atom>);

impl Evaluator<'_, '_> {
    pub(super) fn either(
        &mut self,
        [left, right]: [Goal; 2],
        mut state: State,
        fail: BlockId,
    ) -> Next {
        let second = self.out.builder.block(0);
        // Nothing follows that could fail, so each side can end as the whole does.
        if state.is_single() && state.goals.len() == 1 {
            self.proceed(state.with(left), second)?;
            self.out.builder.enter(second);
            state.goals.push(right);
            return Ok(Some(state));
        }
        let (mark, first_local) = (self.mark(), self.matchables);
        let outer = std::mem::take(&mut self.out.collected);
        let inside = State { goals: vec![Goal::Collect], ..state.clone() };
        let solved = self.proceed(inside.with(left.clone()), second).and_then(|()| {
            self.out.builder.enter(second);
            self.proceed(inside.with(right.clone()), fail)
        });
        let ways = std::mem::replace(&mut self.out.collected, outer);
        match solved {
            Ok(()) => {
                let mut ways = self.joined(ways, first_local);
                for (_, way) in &mut ways {
                    way.goals = state.goals.clone();
                }
                self.go_on_from(ways, fail)
            }
            Err(Stop::Searches) if !state.is_single() => {
                self.go_back(&mark);
                self.searching_either(left, &state, fail)?;
                state.goals.push(right);
                Ok(Some(state))
            }
            Err(stop) => Err(stop),
        }
    }

    /// Solves `left` and all that follows. Goes on where `left` itself has never matched.
    fn searching_either(&mut self, left: Goal, state: &State, fail: BlockId) -> Outcome {
        let cell = self.emit(Op::Record(CELL), &[Atom::FALSE]);
        let second = self.out.builder.block(0);
        self.proceed(state.with(Goal::Commit(cell)).with(left), second)?;
        self.out.builder.enter(second);
        let has_matched = self.emit(Op::Load(CELL, 0), &[cell]);
        let committed = self.out.builder.when_key(has_matched, &[Key::FALSE]);
        self.out.builder.forward(committed, fail, &[]);
        Ok(())
    }

    /// Merges the ways that differ only in their variables. The matchables from `first_local` on are
    /// out of scope, unless a test waits.
    fn joined(&mut self, ways: Vec<(BlockId, State)>, first_local: u32) -> Vec<(BlockId, State)> {
        let mut groups: Vec<(State, Vec<Edge>)> = Vec::new();
        for (block, mut way) in ways {
            if way.waiting.is_empty() {
                way.binders.split_off(&first_local);
            }
            let mut taken = Vec::new();
            let abstract_value = replaced(&way, |atom| {
                taken.push(atom);
                crate::em::Var::from_u32(0).into()
            });
            match groups.iter_mut().find(|(other, _)| *other == abstract_value) {
                Some((_, members)) => members.push((block, taken)),
                None => groups.push((abstract_value, vec![(block, taken)])),
            }
        }
        let join = |(abstract_value, members): (State, Vec<Edge>)| {
            let (block, values) = self.meet(&members);
            let mut values = values.into_iter();
            (block, replaced(&abstract_value, |_| values.next().unwrap_or_default()))
        };
        groups.into_iter().map(join).collect()
    }

    /// A block to which all of `edges` jump, and what it has for each column of their values.
    pub(super) fn meet(&mut self, edges: &[Edge]) -> (BlockId, Vec<Atom>) {
        let (join, first) = (self.out.builder.block(0), &edges[0].1);
        let varying: Vec<usize> = (0..first.len())
            .filter(|&index| edges.iter().any(|(_, it)| it[index] != first[index]))
            .collect();
        let mut values = first.clone();
        for &index in &varying {
            let kinds =
                edges.iter().fold(Kinds::NONE, |kinds, (_, it)| kinds | self.atom_kinds(it[index]));
            values[index] = self.out.builder.param(join, kinds);
        }
        for (block, own) in edges {
            let passed: Vec<Atom> = varying.iter().map(|&index| own[index]).collect();
            self.out.builder.forward(*block, join, &passed);
        }
        (join, values)
    }
}

/// `state` with each variable, and each part of a subject, replaced.
fn replaced(state: &State, replace: impl FnMut(Atom) -> Atom) -> State {
    struct Replacing<F>(F);

    impl<F: FnMut(Atom) -> Atom> Mapping for Replacing<F> {
        fn atom(&mut self, atom: Atom, is_data: bool) -> Atom {
            if is_data || !atom.is_constant() { self.0(atom) } else { atom }
        }

        fn matchable(&mut self, id: u32) -> u32 {
            id
        }
    }

    let mut mapping = Replacing(replace);
    let rest = state.map(&mut mapping);
    let binders =
        state.binders.iter().map(|(&id, binder)| (id, binder.map(&mut mapping))).collect();
    State { binders, ..rest }
}
