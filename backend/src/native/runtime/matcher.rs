//! The general matcher: the paper's rules m, on a pattern that is only a value.

use super::{Answer, Task, Vm, poll};
use crate::native::value::{Word, tag};
use motif_ir::host::Fault;

/// In place of a pattern: the left side of the latest `either` has succeeded, and that is final.
const COMMIT: Word = Word::UNBUILT;

#[derive(Default)]
pub struct Matching {
    /// θ, as a pack of matchables, and μ, as a slot for each.
    attempt: Option<Word>,
    slots: Vec<Word>,
    /// Δ: pairs of an argument and a pattern, the next last.
    pairs: Vec<[Word; 2]>,
    /// For each `either` under way: the height of `pairs` above its other side.
    choices: Vec<usize>,
    /// The slots as each of them found them.
    saved_slots: Vec<Word>,
    /// Whether the call that it waits for is a view, whose result is the next argument.
    awaits_view: bool,
}

impl Matching {
    pub fn words(&mut self) -> impl Iterator<Item = &mut Word> {
        self.attempt
            .iter_mut()
            .chain(&mut self.slots)
            .chain(self.pairs.as_flattened_mut())
            .chain(&mut self.saved_slots)
    }

    fn bind(&mut self, matchable: Word, argument: Word) -> Option<bool> {
        let index = self.attempt?.items().iter().position(|&own| own == matchable)?;
        Some(std::mem::replace(&mut self.slots[index], argument) == Word::ABSENT)
    }

    /// Goes back to the other side of the latest `either`, if there is one.
    fn backtrack(&mut self) -> bool {
        let Some(height) = self.choices.pop() else { return false };
        self.pairs.truncate(height);
        let first = self.saved_slots.len() - self.slots.len();
        self.slots.copy_from_slice(&self.saved_slots[first..]);
        self.saved_slots.truncate(first);
        true
    }
}

/// What one pair came to.
enum Progress {
    Solved(bool),
    Force(Word),
    View(Word, Word),
}

impl Vm<'_, '_> {
    /// [`motif_ir::em::Service::Solve`].
    pub(super) fn solve(&mut self, operands: &[Word]) -> Answer {
        let mut state = self.spare.matching.take().unwrap_or_default();
        state.attempt = Some(operands[2]).filter(|&attempt| attempt != Word::ABSENT);
        state.slots.clear();
        state.slots.extend(&operands[3..]);
        state.pairs.clear();
        state.pairs.push([operands[0], operands[1]]);
        self.keep_matching(state, None)
    }

    pub(super) fn keep_matching(
        &mut self,
        mut state: Box<Matching>,
        result: Option<Word>,
    ) -> Answer {
        if let (true, Some(viewed), Some(pair)) =
            (std::mem::take(&mut state.awaits_view), result, state.pairs.last_mut())
        {
            pair[0] = viewed;
        }
        let mut matches = true;
        while let Some(pair) = state.pairs.pop() {
            match self.step(&mut state, pair) {
                Progress::Solved(true) if state.pairs.len() > self.host.max_heap / 16 => {
                    return Err(Fault::OUT_OF_MEMORY.into());
                }
                Progress::Solved(true) => poll()?,
                Progress::Solved(false) if state.backtrack() => {}
                Progress::Solved(false) => {
                    matches = false;
                    break;
                }
                Progress::Force(thunk) => {
                    state.pairs.push(pair);
                    return self.force_for(Task::Match(state), thunk);
                }
                Progress::View(function, inner) => {
                    state.pairs.push([Word::UNIT, inner]);
                    state.awaits_view = true;
                    return self.suspend(
                        Task::Match(state),
                        self.jit.compiler.apply_one(),
                        [function, pair[0]],
                    );
                }
            }
        }
        state
            .slots
            .iter()
            .enumerate()
            .for_each(|(index, &slot)| self.jit.memory.map.scratch(index).set(slot));
        self.spare.matching = Some(state);
        Ok(Word::bool(matches))
    }

    #[inline]
    fn step(&self, state: &mut Matching, [argument, pattern]: [Word; 2]) -> Progress {
        let Some(pattern) = pattern.evaluated() else { return Progress::Force(pattern) };
        match pattern.tag() {
            tag::WILDCARD => {}
            tag::MARKER => {
                // Drop the other side, which lies just below.
                state.choices.pop();
                state.pairs.pop();
                state.saved_slots.truncate(state.saved_slots.len() - state.slots.len());
            }
            tag::BOTH => {
                state.pairs.extend([[argument, pattern.get(1)], [argument, pattern.get(0)]])
            }
            tag::EITHER => {
                state.choices.push(state.pairs.len() + 1);
                state.saved_slots.extend(&state.slots);
                state.pairs.extend([
                    [argument, pattern.get(1)],
                    [Word::UNIT, COMMIT],
                    [argument, pattern.get(0)],
                ]);
            }
            tag::VIEW => return Progress::View(pattern.get(0), pattern.get(1)),
            _ if pattern.is_function() => return Progress::Solved(false),
            found => {
                let bound =
                    if found == tag::MATCHABLE { state.bind(pattern, argument) } else { None };
                return match (bound, argument.evaluated()) {
                    (Some(is_first), _) => Progress::Solved(is_first),
                    (None, Some(argument)) => {
                        Progress::Solved(self.compare_heads(state, argument, pattern))
                    }
                    (None, None) => Progress::Force(argument),
                };
            }
        }
        Progress::Solved(true)
    }

    #[inline]
    fn compare_heads(&self, state: &mut Matching, argument: Word, pattern: Word) -> bool {
        let memory = &self.jit.memory;
        match memory.map.layout(pattern).count as usize {
            0 if (argument.tag(), pattern.tag()) == (tag::STRING, tag::STRING) => {
                argument.bytes() == pattern.bytes()
            }
            0 => pattern
                .as_float()
                .map_or(argument == pattern, |float| argument.as_float() == Some(float)),
            count if argument.tag() == pattern.tag() => {
                state.pairs.extend(
                    (0..count).rev().map(|index| [argument.get(index), pattern.get(index)]),
                );
                true
            }
            _ if pattern.is_flat() => false,
            _ => memory.split(argument).is_some_and(|(left, last)| {
                state.pairs.extend([[last, pattern.get(1)], [left, pattern.get(0)]]);
                true
            }),
        }
    }
}
