//! Switches: dropping the branches that cannot be taken, and learning from those that can.

use super::{Copy, Simplifier};
use crate::em::{Atom, BlockId, Const, Key, Kinds, Op, Transfer};
use crate::ppc::Comparison;

impl Simplifier<'_, '_> {
    /// The index of the only one of `count` targets that `subject` can select.
    pub(super) fn decided(
        &mut self,
        subject: Atom,
        keys: &[(Key, usize)],
        count: usize,
    ) -> Option<usize> {
        let kinds = self.kinds(subject);
        let key = match self.shape(subject) {
            Some(shape) => Some(Key::Shape(shape)),
            None if kinds == Kinds::TRUE => Some(Key::TRUE),
            None if self.cx.program.constants.is_known(subject) && kinds != Kinds::FUNCTION => {
                self.cx.program.constants.key(subject)
            }
            None if keys.iter().any(|(key, _)| key.kinds().meets(kinds)) => return None,
            None => None,
        };
        Some(
            keys.iter().find(|(own, _)| Some(*own) == key).map_or(count - 1, |(_, target)| *target),
        )
    }

    pub(super) fn switch(
        &mut self,
        copy: &mut Copy,
        subject: Atom,
        keys: &[(Key, usize)],
        targets: &[BlockId],
    ) {
        if let Some(index) = self.decided(subject, keys, targets.len()) {
            return self.go_to(copy, targets[index], Vec::new());
        }
        if let Some((tested, key)) = self.comparison_with_key(subject) {
            let target = |truth: Key| {
                keys.iter().find(|it| it.0 == truth).map_or(targets.len() - 1, |it| it.1)
            };
            let targets = [Key::TRUE, Key::FALSE].map(|truth| targets[target(truth)]);
            return self.switch(copy, tested, &[(key, 0)], &targets);
        }
        let kinds = self.kinds(subject);
        let mut possible: Vec<(Key, BlockId)> = keys
            .iter()
            .filter(|(key, _)| key.kinds().meets(kinds))
            .map(|&(key, index)| (key, targets[index]))
            .collect();
        let mut default = targets[targets.len() - 1];
        if kinds == Kinds::BOOL {
            // The usual form of a test on a bool is `true`, or else.
            let target = |wanted: Kinds| {
                possible
                    .iter()
                    .find(|(key, _)| key.kinds() == wanted)
                    .map_or(default, |(_, target)| *target)
            };
            (possible, default) = (vec![(Key::TRUE, target(Kinds::TRUE))], target(Kinds::FALSE));
        }
        let mut kept: Vec<BlockId> = possible.iter().map(|(_, target)| *target).collect();
        kept.sort_unstable();
        kept.dedup();
        let keys = possible
            .iter()
            .map(|(key, target)| (*key, kept.partition_point(|other| other < target)))
            .collect();
        kept.push(default);
        for (block, target) in self.branches(subject, keys, kept.len()).into_iter().zip(kept) {
            self.out.current = block;
            self.go_to(copy, target, Vec::new());
        }
    }

    /// In a table that is being unrolled, `x == A` is a switch on `x`, so that it can merge with others.
    fn comparison_with_key(&mut self, test: Atom) -> Option<(Atom, Key)> {
        let (op, args) = self.definition(test).filter(|_| self.is_unrolling)?;
        let (tested, constant) = match (op, args) {
            (Op::WordTest(Comparison::Eq), &[left, right]) if left.is_constant() => (right, left),
            (Op::WordTest(Comparison::Eq), &[left, right]) => (left, right),
            _ => return None,
        };
        let is_word = self.kinds(constant).within(Kinds::WORD);
        Some((self.refined(tested), self.cx.program.constants.key(constant).filter(|_| is_word)?))
    }

    /// Ends the block with a switch, and gives its `count` targets, each knowing how it is reached.
    pub(super) fn branches(
        &mut self,
        subject: Atom,
        keys: Vec<(Key, usize)>,
        count: usize,
    ) -> Vec<BlockId> {
        let blocks: Vec<BlockId> = (0..count).map(|_| self.block()).collect();
        let mut reached_by: Vec<(usize, Option<Key>)> = vec![(0, None); count];
        for &(key, target) in &keys {
            reached_by[target] = (reached_by[target].0 + 1, Some(key));
        }
        let is_test = self.kinds(subject) == Kinds::BOOL;
        self.out.exit(Transfer::Switch(keys.into()), &[subject], &blocks);
        for (&block, reached_by) in blocks.iter().zip(reached_by) {
            self.out.current = block;
            match reached_by {
                (_, key) if is_test => self.learn_outcome(subject, key.is_some()),
                (1, Some(key)) => self.learn_key(subject, key),
                _ => {}
            }
        }
        blocks
    }

    fn learn_key(&mut self, subject: Atom, key: Key) {
        let constant = match key {
            Key::Shape(shape) if shape.count == 0 => self.cx.program.constants.bare(shape.ctor),
            Key::Shape(shape) => return self.learn_shape(subject, shape),
            Key::Int(int) => Atom::Int(int),
            Key::Char(char) => self.cx.program.constants.add(Const::Char(char)),
            Key::Boxed(_) | Key::Arity(_) | Key::Combined(_) => return,
        };
        self.learn_alias(subject, constant);
    }

    fn learn_outcome(&mut self, condition: Atom, holds: bool) {
        match self.definition(condition) {
            Some((Op::Is(kinds), &[operand])) if holds || kinds == Kinds::WORD_OR_STRING => {
                let kinds = if holds { kinds } else { Kinds::ANY - kinds };
                self.refine(Op::Assume(kinds), self.refined(operand), Kinds::ANY);
            }
            _ => {}
        }
        self.learn_alias(condition, Atom::bool(holds));
    }
}
