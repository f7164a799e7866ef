//! `=`, `<` and `compare`, narrowed by what is known of the kinds of their operands.

use super::{Simplifier, Site};
use crate::em::{Atom, Key, Kinds, Op, Service};
use crate::ppc::{Comparison, Prim};

impl Simplifier<'_, '_> {
    pub(super) fn compare(
        &mut self,
        test: Option<Comparison>,
        left: Atom,
        right: Atom,
        site: Site,
    ) -> Atom {
        let (first, second) = (self.kinds(left), self.kinds(right));
        let in_runtime = Op::Service(Service::Prim(test.map_or(Prim::Compare, Prim::Test)));
        let both = |kinds: Kinds| (first | second).within(kinds);
        let may_be_in_line = (first & second).meets(Kinds::INT | Kinds::CHAR | Kinds::STRING);
        let Some(test) = test else {
            let op = if may_be_in_line { Op::Compare(None) } else { in_runtime };
            return self.emit(op, &[left, right], site.kinds);
        };
        let as_words = |this: &mut Self| this.value(Op::WordTest(test), &[left, right], Kinds::ANY);
        let as_floats = |this: &mut Self| {
            let raw = [left, right]
                .map(|operand| this.value(Op::Unbox, &[this.refined(operand)], Kinds::ANY));
            this.value(Op::FloatTest(test), &raw, Kinds::ANY)
        };
        let bare = Kinds::BARE | Kinds::BOOL;
        // The operand of which less is known, when the other is known to be of these kinds.
        let beside = |kinds: Kinds| {
            if first.within(kinds) { Some(right) } else { second.within(kinds).then_some(left) }
        };
        let slow = (in_runtime, [left, right]);
        if both(Kinds::INT)
            || both(Kinds::CHAR)
            || both(Kinds::BOOL)
            || (test.is_equality() && both(bare))
        {
            as_words(self)
        } else if let Some(other) = beside(Kinds::FLOAT) {
            self.guarded(Op::Is(Kinds::FLOAT), other, as_floats, slow, site)
        } else if let Some(other) = beside(Kinds::CHAR) {
            self.guarded(Op::Is(Kinds::CHAR), other, as_words, slow, site)
        } else if let Some(other) = beside(bare).filter(|_| test.is_equality()) {
            // Only these can be equal to a bare constructor without being it, or can fail to compare.
            if self.kinds(other).meets(Kinds::THUNK | Kinds::FUNCTION | Kinds::PATTERN) {
                self.emit(Op::Compare(Some(test)), &[left, right], site.kinds)
            } else {
                as_words(self)
            }
        } else {
            let op = if may_be_in_line { Op::Compare(Some(test)) } else { in_runtime };
            self.emit(op, &[left, right], site.kinds)
        }
    }

    /// `fast` where `guard` holds of `operand`, and else the instruction `slow`.
    fn guarded(
        &mut self,
        guard: Op,
        operand: Atom,
        fast: impl FnOnce(&mut Self) -> Atom,
        slow: (Op, [Atom; 2]),
        site: Site,
    ) -> Atom {
        let condition = self.value(guard, &[operand], Kinds::ANY);
        if condition.is_constant() {
            return if condition == Atom::TRUE {
                fast(self)
            } else {
                self.emit(slow.0, &slow.1, site.kinds)
            };
        }
        let blocks = self.branches(condition, vec![(Key::TRUE, 0)], 2);
        self.out.current = blocks[0];
        let result = fast(self);
        let mut edges = vec![self.edge(vec![result])];
        self.out.current = blocks[1];
        let result = self.emit(slow.0, &slow.1, site.kinds);
        edges.push(self.edge(vec![result]));
        self.merge(edges, &[site]).map_or(result, |values| values[0])
    }
}
