//! Structural comparison: ints, chars, bare constructors and most strings in line, the rest by a call.

use super::Emitter;
use super::roots::Edge;
use crate::native::value::{TAG_MASK, Word, tag};
use cranelift::prelude::types::I64;
use cranelift::prelude::{Block, InstBuilder, IntCC, Value};
use motif_ir::em::{Atom, Kinds};
use motif_ir::ppc::Comparison;

/// Unfinished blocks, each with the ints that it has found.
type Decided = Vec<(Block, Vec<Value>)>;

impl Emitter<'_> {
    /// Two ints that stand to each other as the operands do, for the purposes of `test`.
    pub(super) fn as_ints(
        &mut self,
        test: Option<Comparison>,
        atoms: &[Atom],
        args: &[Value],
    ) -> [Value; 2] {
        let kinds = [self.kinds(atoms[0]), self.kinds(atoms[1])];
        let unsure = (0..2).filter(|&index| kinds[index] != Kinds::INT).map(|index| args[index]);
        let Some(both) = unsure.reduce(|left, right| self.asm.ins().band(left, right)) else {
            return [args[0], args[1]];
        };
        // A constant on the right stays one if the answer is given relative to it.
        let constant = match atoms[1] {
            Atom::Int(int) if int.abs() < 1 << 60 => Some(int),
            _ => None,
        };
        let shared = kinds[0] & kinds[1];
        let usual = &args[..if constant.is_some() { 1 } else { 2 }];
        let is_equality = test.is_some_and(Comparison::is_equality);
        let mut decided = Decided::new();
        if shared.meets(Kinds::INT) || constant.is_some() {
            let are_ints = self.asm.mask(both, 1);
            self.decide_if(are_ints, usual, &mut decided);
        }
        if shared.meets(Kinds::STRING) {
            self.strings_as_ints(args, is_equality, &mut decided);
        }
        if shared.meets(Kinds::CHAR) {
            let are_chars = self.both_have_tag(args, tag::CHAR);
            self.decide_if(are_chars, args, &mut decided);
        }
        let bare = Kinds::BARE | Kinds::BOOL;
        if let Some(side) =
            (0..2).find(|&side| is_equality && constant.is_none() && kinds[1 - side].within(bare))
        {
            let tag = self.asm.mask(args[side], TAG_MASK);
            // Whatever has such a tag is data, or a number, and equals only the same word.
            let is_data =
                self.asm.compare(IntCC::UnsignedGreaterThanOrEqual, tag, tag::FIRST_SHAPE);
            self.decide_if(is_data, args, &mut decided);
        } else if is_equality && shared.meets(bare) {
            let either = self.asm.ins().bor(args[0], args[1]);
            let are_only_tags = self.asm.has_bits(either, !(TAG_MASK - 3), 0);
            self.decide_if(are_only_tags, args, &mut decided);
        }
        let other = self.asm.cold_block();
        self.asm.jump(other, &[]);
        let rare = |this: &mut Self, site| {
            let order = this.order_rarely(test, args, site);
            [this.asm.add(order, 2 * constant.unwrap_or(0)), this.asm.word(Word::int(0))]
                [..usual.len()]
                .to_vec()
        };
        let ints = if self.program.has_delays {
            let edge = |(block, args)| Edge { block, state: self.state.clone(), args };
            let edges = decided.into_iter().map(edge).collect();
            self.rejoin_all(edges, other, rare)
        } else {
            // With nothing to force, a comparison never collects.
            self.asm.enter(other);
            let values = rare(self, self.bare_site());
            decided.push((self.asm.current(), values));
            self.asm.enter(decided[0].0);
            let join = self.asm.next_block();
            for (block, values) in decided {
                self.asm.enter(block);
                self.asm.jump(join, &values);
            }
            self.asm.enter(join);
            usual.iter().map(|_| self.asm.param(join, I64)).collect()
        };
        [ints[0], ints.get(1).copied().unwrap_or(args[1])]
    }

    /// Goes on, out of line, where `condition` does not hold.
    fn decide_if(&mut self, condition: Value, ints: &[Value], decided: &mut Decided) {
        let other = self.asm.cold_block();
        self.asm.require(condition, other);
        decided.push((self.asm.current(), ints.to_vec()));
        self.asm.enter(other);
    }

    fn both_have_tag(&mut self, args: &[Value], tag: u64) -> Value {
        let [left, right] = [0, 1].map(|side| self.asm.add(args[side], -(tag as i64)));
        let either = self.asm.ins().bor(left, right);
        self.asm.has_bits(either, TAG_MASK, 0)
    }

    /// Strings are padded with zeros, so their first words decide unless both go on past them.
    fn strings_as_ints(&mut self, args: &[Value], is_equality: bool, decided: &mut Decided) {
        let are_strings = self.both_have_tag(args, tag::STRING);
        let undecided = self.asm.cold_block();
        self.asm.require(are_strings, undecided);
        let starts = [0, 1].map(|side| {
            let start = self.asm.field(args[side], tag::STRING, 1);
            if is_equality {
                return start;
            }
            let (swapped, sign) = (self.asm.ins().bswap(start), self.asm.int(1 << 63));
            self.asm.ins().bxor(swapped, sign)
        });
        let differ = self.asm.ins().icmp(IntCC::NotEqual, starts[0], starts[1]);
        self.decide_if(differ, &starts, decided);
        let lengths = [0, 1].map(|side| self.asm.field(args[side], tag::STRING, 0));
        let least = self.asm.ins().smin(lengths[0], lengths[1]);
        let is_short = self.asm.compare(IntCC::SignedLessThanOrEqual, least, Word::int(8).0);
        self.decide_if(is_short, &lengths, decided);
        self.asm.jump(undecided, &[]);
        self.asm.enter(undecided);
    }

    /// `compare`.
    pub(super) fn order(&mut self, atoms: &[Atom], args: &[Value]) -> Value {
        let [left, right] = self.as_ints(None, atoms, args);
        let [above, below] = [IntCC::SignedGreaterThan, IntCC::SignedLessThan].map(|condition| {
            let holds = self.asm.ins().icmp(condition, left, right);
            self.asm.ins().uextend(I64, holds)
        });
        let order = self.asm.ins().isub(above, below);
        self.tag(order)
    }
}
