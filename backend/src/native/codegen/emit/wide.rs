//! `int64`s, whose raw bits are passed between operations as a float's are.

use super::Emitter;
use crate::native::abi::Request;
use cranelift::prelude::{InstBuilder, Value};
use motif_ir::ppc::IntOp;

const LOWER_HALF: u64 = 0xffff_ffff;

impl Emitter<'_> {
    pub(super) fn join_halves(&mut self, upper: Value, lower: Value) -> Value {
        let (upper, lower) = (self.untag(upper), self.untag(lower));
        let upper = self.asm.ins().ishl_imm_s(upper, 32);
        let lower = self.asm.mask(lower, LOWER_HALF);
        let whole = self.asm.ins().bor(upper, lower);
        self.asm.float_of_bits(whole)
    }

    pub(super) fn half(&mut self, raw: Value, is_upper: bool) -> Value {
        let whole = self.asm.float_bits(raw);
        let half = if is_upper {
            self.asm.ins().sshr_imm_s(whole, 32)
        } else {
            self.asm.mask(whole, LOWER_HALF)
        };
        self.tag(half)
    }

    pub(super) fn wide_op(&mut self, op: IntOp, operands: [Value; 2]) -> Value {
        let [left, right] = operands.map(|raw| self.asm.float_bits(raw));
        if op.divides() && self.asm.constant(right).is_none_or(|divisor| divisor == 0) {
            self.require(right, Request::DivisionByZero, &[]);
        }
        let result = match op {
            IntOp::Add => self.asm.ins().iadd(left, right),
            IntOp::Sub => self.asm.ins().isub(left, right),
            IntOp::Mul => self.asm.ins().imul(left, right),
            IntOp::Div => self.wide_quotient(left, right),
            IntOp::Rem => self.asm.ins().srem(left, right),
            IntOp::And => self.asm.ins().band(left, right),
            IntOp::Or => self.asm.ins().bor(left, right),
            IntOp::Xor => self.asm.ins().bxor(left, right),
            IntOp::Lsl => self.asm.ins().ishl(left, right),
            IntOp::Lsr => self.asm.ins().ushr(left, right),
            IntOp::Asr => self.asm.ins().sshr(left, right),
        };
        self.asm.float_of_bits(result)
    }

    /// Dividing the least `int64` by -1 would trap, so that is a negation.
    fn wide_quotient(&mut self, left: Value, right: Value) -> Value {
        let (negates, one) = (self.asm.equals(right, u64::MAX), self.asm.int(1));
        let negated = self.asm.ins().ineg(left);
        let dividend = self.asm.ins().select(negates, negated, left);
        let divisor = self.asm.ins().select(negates, one, right);
        self.asm.ins().sdiv(dividend, divisor)
    }
}
