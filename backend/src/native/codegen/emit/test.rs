//! Instructions whose result is a bool. Most feed a branch, and then no bool is made.

use super::Emitter;
use crate::native::abi::memory::Class;
use crate::native::value::{FLOAT_BITS, TAG_MASK, TAG_STEP, Word, tag};
use cranelift::prelude::types::I64;
use cranelift::prelude::{Block, FloatCC, InstBuilder, IntCC, Value};
use motif_ir::em::{Atom, Kinds, Op};
use motif_ir::ppc::Comparison;
use std::mem::offset_of;

fn int_condition(test: Comparison) -> IntCC {
    match test {
        Comparison::Eq => IntCC::Equal,
        Comparison::Ne => IntCC::NotEqual,
        Comparison::Lt => IntCC::SignedLessThan,
        Comparison::Le => IntCC::SignedLessThanOrEqual,
        Comparison::Gt => IntCC::SignedGreaterThan,
        Comparison::Ge => IntCC::SignedGreaterThanOrEqual,
    }
}

fn float_condition(test: Comparison) -> FloatCC {
    match test {
        Comparison::Eq => FloatCC::Equal,
        Comparison::Ne => FloatCC::NotEqual,
        Comparison::Lt => FloatCC::LessThan,
        Comparison::Le => FloatCC::LessThanOrEqual,
        Comparison::Gt => FloatCC::GreaterThan,
        Comparison::Ge => FloatCC::GreaterThanOrEqual,
    }
}

impl Emitter<'_> {
    pub(super) fn test_value(&mut self, op: Op, atoms: &[Atom]) -> Value {
        let args = self.operands(atoms);
        let condition = self.condition(op, atoms, &args);
        let outcomes = [self.asm.word(Word::TRUE), self.asm.word(Word::FALSE)];
        if let Some(condition) = condition {
            return self.asm.ins().select(condition, outcomes[0], outcomes[1]);
        }
        let [yes, no, join] = [(); 3].map(|()| self.asm.next_block());
        self.branch_in_steps(op, atoms, &args, yes, no);
        for (block, outcome) in [yes, no].into_iter().zip(outcomes) {
            self.asm.enter(block);
            self.asm.jump(join, &[outcome]);
        }
        self.asm.enter(join);
        self.asm.param(join, I64)
    }

    pub(super) fn branch_on(&mut self, op: Op, atoms: &[Atom], yes: Block, no: Block) {
        let args = self.operands(atoms);
        match self.condition(op, atoms, &args) {
            Some(condition) => self.asm.branch(condition, yes, no),
            None => self.branch_in_steps(op, atoms, &args, yes, no),
        }
    }

    /// The tests that end in one comparison.
    fn condition(&mut self, op: Op, atoms: &[Atom], args: &[Value]) -> Option<Value> {
        Some(match op {
            Op::WordTest(test) => self.asm.ins().icmp(int_condition(test), args[0], args[1]),
            Op::FloatTest(test) => self.asm.ins().fcmp(float_condition(test), args[0], args[1]),
            Op::Compare(Some(test)) => {
                let [left, right] = self.as_ints(Some(test), atoms, args);
                self.asm.ins().icmp(int_condition(test), left, right)
            }
            Op::IsCombined(combinator) => self.asm.has_tag(args[0], tag::combined(combinator)),
            Op::IsThrown => self.asm.equals(args[0], Word::THROWN.0),
            Op::IsFlat => self.asm.is_flat(args[0]),
            Op::HaveSameTag => self.have_same_tag(args[0], args[1]),
            _ => return None,
        })
    }

    fn branch_in_steps(&mut self, op: Op, atoms: &[Atom], args: &[Value], yes: Block, no: Block) {
        let last = match op {
            Op::StringHas => self.has_string(atoms[2], args, no),
            Op::IsTooDeep => self.is_too_deep(no),
            Op::Is(kinds) => return self.branch_on_kinds(args[0], kinds, yes, no),
            Op::IsClosure(function, captured) => {
                let (code, tag) = self.compiler.closure_entry(self.program, function, captured);
                let is_function = self.asm.has_tag(args[0], tag);
                self.asm.require(is_function, no);
                let found = self.asm.field(args[0], tag, 0);
                let wanted = self.code_word(code, 1 + captured);
                self.asm.ins().icmp(IntCC::Equal, found, wanted)
            }
            Op::IsConstructor(count) => {
                let is_only_a_tag = self.asm.has_bits(args[0], !(TAG_MASK - 3), 0);
                self.asm.require(is_only_a_tag, no);
                let arity = self.asm.look_up(
                    self.compiler.map.classes(),
                    offset_of!(Class, arity),
                    args[0],
                );
                self.asm.equals(arity, count as u64)
            }
            _ => unreachable!("{op:?} is not a test"),
        };
        self.asm.branch(last, yes, no);
    }

    fn require_tagged(&mut self, value: Value, otherwise: Block) {
        let is_tagged = self.asm.has_bits(value, 3, 0);
        self.asm.require(is_tagged, otherwise);
    }

    pub(super) fn branch_on_kinds(&mut self, value: Value, kinds: Kinds, yes: Block, no: Block) {
        let last = match kinds {
            Kinds::INT => self.asm.mask(value, 1),
            Kinds::CHAR => self.asm.has_tag(value, tag::CHAR),
            Kinds::STRING => self.asm.has_tag(value, tag::STRING),
            Kinds::ARRAY => self.asm.has_tag(value, tag::ARRAY),
            Kinds::MATCHABLE => self.asm.has_tag(value, tag::MATCHABLE),
            Kinds::BOOL => {
                let offset = self.asm.add(value, -(Word::FALSE.0 as i64));
                self.asm.has_bits(offset, !TAG_STEP, 0)
            }
            Kinds::EVALUATED => {
                let is_thunk = self.asm.has_tag(value, tag::THUNK);
                return self.asm.branch(is_thunk, no, yes);
            }
            Kinds::FLOAT => {
                let is_immediate = self.asm.has_bits(value, 3, FLOAT_BITS);
                let other = self.asm.cold_block();
                self.asm.branch(is_immediate, yes, other);
                self.asm.enter(other);
                self.asm.has_tag(value, tag::BOXED_FLOAT)
            }
            Kinds::BARE => {
                // The tags after those of `()` and the bools, with no address.
                let first = Word::TRUE.0 + TAG_STEP;
                let offset = self.asm.add(value, -(first as i64));
                let index = self.asm.ins().rotr_imm_s(offset, i64::from(TAG_STEP.ilog2()));
                let is_later = self.asm.compare(
                    IntCC::UnsignedLessThanOrEqual,
                    index,
                    (TAG_MASK - first) / TAG_STEP,
                );
                let other = self.asm.cold_block();
                self.asm.branch(is_later, yes, other);
                self.asm.enter(other);
                self.asm.equals(value, Word::UNIT.0)
            }
            Kinds::COMPOUND => {
                self.require_tagged(value, no);
                self.argument_count(value)
            }
            _ => {
                let outcome = |kind: Kinds| if kinds.meets(kind) { yes } else { no };
                let is_int = self.asm.mask(value, 1);
                self.asm.leave_if(is_int, outcome(Kinds::INT));
                self.require_tagged(value, outcome(Kinds::FLOAT));
                let found =
                    self.asm.look_up(self.compiler.map.classes(), offset_of!(Class, kinds), value);
                self.asm.mask(found, kinds.bits().into())
            }
        };
        self.asm.branch(last, yes, no);
    }
}
