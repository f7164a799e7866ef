//! Ints, which stay tagged, and floats, which are unboxed between operations.

use super::Emitter;
use crate::native::abi::Request;
use crate::native::codegen::assembler::TRUSTED;
use crate::native::value::{FLOAT_BIAS, FLOAT_BITS, FLOAT_ROTATION, Word, tag};
use cranelift::prelude::types::{F64, I64};
use cranelift::prelude::{Block, InstBuilder, IntCC, Value};
use motif_ir::em::Atom;
use motif_ir::ppc::{FloatOp, IntOp};

impl Emitter<'_> {
    pub(super) fn untag(&mut self, int: Value) -> Value {
        match self.asm.constant(int) {
            Some(word) => self.asm.int((word >> 1) as u64),
            None => self.asm.ins().sshr_imm_s(int, 1),
        }
    }

    pub(super) fn tag(&mut self, int: Value) -> Value {
        let doubled = self.asm.ins().ishl_imm_s(int, 1);
        self.asm.add(doubled, 1)
    }

    pub(super) fn int_op(&mut self, op: IntOp, atoms: &[Atom], [left, right]: [Value; 2]) -> Value {
        if op.divides() && !matches!(atoms[1], Atom::Int(divisor) if divisor != 0) {
            let is_nonzero = self.asm.compare(IntCC::NotEqual, right, Word::int(0).0);
            self.require(is_nonzero, Request::DivisionByZero, &[]);
        }
        // With a constant on the right, the adjustments below fold into it.
        let commutes = matches!(op, IntOp::Add | IntOp::Mul | IntOp::Xor);
        let (left, right) =
            if commutes && atoms[0].is_constant() { (right, left) } else { (left, right) };
        let even_left = self.asm.add(left, -1);
        let even_right = self.asm.add(right, -1);
        let plain_right = self.untag(right);
        match op {
            IntOp::Add => self.asm.sum(left, even_right),
            IntOp::Sub => match self.asm.constant(even_right) {
                Some(constant) => self.asm.add(left, constant.wrapping_neg()),
                None => {
                    let difference = self.asm.ins().isub(left, right);
                    self.asm.add(difference, 1)
                }
            },
            IntOp::Xor => self.asm.ins().bxor(left, even_right),
            IntOp::And => self.asm.ins().band(left, right),
            IntOp::Or => self.asm.ins().bor(left, right),
            IntOp::Mul => match self.asm.constant(plain_right) {
                Some(factor) => {
                    let product = self.asm.times(left, factor);
                    self.asm.add(product, 1 - factor)
                }
                None => {
                    let product = self.asm.ins().imul(even_left, plain_right);
                    self.asm.add(product, 1)
                }
            },
            IntOp::Div | IntOp::Rem if let Atom::Int(divisor @ 2..) = atoms[1] => {
                let quotient = self.quotient(even_left, divisor);
                if op == IntOp::Div {
                    return self.tag(quotient);
                }
                let multiple = self.asm.times(quotient, 2 * divisor);
                self.asm.ins().isub(left, multiple)
            }
            IntOp::Div | IntOp::Rem => {
                let left = self.untag(left);
                let result = if op == IntOp::Div {
                    self.asm.ins().sdiv(left, plain_right)
                } else {
                    self.asm.ins().srem(left, plain_right)
                };
                self.tag(result)
            }
            IntOp::Lsl | IntOp::Lsr | IntOp::Asr => {
                let shifted = match op {
                    IntOp::Lsl => self.asm.ins().ishl(even_left, plain_right),
                    IntOp::Lsr => self.asm.ins().ushr(left, plain_right),
                    _ => self.asm.ins().sshr(left, plain_right),
                };
                self.asm.ins().bor_imm_s(shifted, 1)
            }
        }
    }

    /// `n / divisor`, from `2n`, without dividing (T. Granlund, P. Montgomery, *Division by
    /// invariant integers using multiplication*, 1994).
    fn quotient(&mut self, doubled: Value, divisor: i64) -> Value {
        let bits = i64::from((divisor - 1).ilog2()) + 1;
        let sign = self.asm.ins().sshr_imm_s(doubled, 63);
        if divisor.count_ones() == 1 {
            let rounding = self.asm.mask(sign, 2 * divisor as u64 - 1);
            let rounded = self.asm.ins().iadd(doubled, rounding);
            return self.asm.ins().sshr_imm_s(rounded, bits + 1);
        }
        let reciprocal = self.asm.int(((1u128 << (62 + bits)) / divisor as u128 + 1) as u64);
        let high = self.asm.ins().smulhi(doubled, reciprocal);
        let floor = self.asm.ins().sshr_imm_s(high, bits - 1);
        self.asm.ins().isub(floor, sign)
    }

    pub(super) fn float_op(&mut self, op: FloatOp, args: &[Value]) -> Value {
        let ins = self.asm.ins();
        match op {
            FloatOp::Add => ins.fadd(args[0], args[1]),
            FloatOp::Sub => ins.fsub(args[0], args[1]),
            FloatOp::Mul => ins.fmul(args[0], args[1]),
            FloatOp::Div => ins.fdiv(args[0], args[1]),
            FloatOp::Neg => ins.fneg(args[0]),
            FloatOp::Abs => ins.fabs(args[0]),
            FloatOp::Sqrt => ins.sqrt(args[0]),
            FloatOp::Floor => ins.floor(args[0]),
            FloatOp::Ceil => ins.ceil(args[0]),
        }
    }

    pub(super) fn truncate(&mut self, float: Value) -> Value {
        let (int, zero) = (self.asm.ins().fcvt_to_sint_sat(I64, float), self.asm.int(0));
        let is_saturated = self.asm.equals(int, i64::MAX as u64);
        let int = self.asm.ins().select(is_saturated, zero, int);
        self.tag(int)
    }

    pub(super) fn box_float(&mut self, float: Value) -> Value {
        let bits = self.asm.float_bits(float);
        let biased = self.asm.add(bits, FLOAT_BIAS as i64);
        let word = self.asm.ins().rotl_imm_s(biased, i64::from(FLOAT_ROTATION));
        let boxed = self.asm.cold_block();
        self.require_immediate_float(word, boxed);
        self.rejoin(&[word], boxed, |this, site| {
            let bits = this.decode_float(word);
            this.serve_rarely(Request::BoxFloat, &[bits], site).into_iter().collect()
        })[0]
    }

    fn require_immediate_float(&mut self, word: Value, otherwise: Block) {
        let offset = self.asm.add(word, -(FLOAT_BITS as i64));
        let differs = self.asm.mask(offset, 3);
        self.asm.leave_if(differs, otherwise);
    }

    fn decode_float(&mut self, word: Value) -> Value {
        let biased = self.asm.ins().rotr_imm_s(word, i64::from(FLOAT_ROTATION));
        self.asm.add(biased, -(FLOAT_BIAS as i64))
    }

    /// With `otherwise`, the word need not be a float.
    pub(super) fn unbox_float(&mut self, word: Value, otherwise: Option<Block>) -> Value {
        let (boxed, join) = (self.asm.cold_block(), self.asm.next_block());
        if otherwise.is_some() {
            self.require_immediate_float(word, boxed);
        } else {
            let is_immediate = self.asm.mask(word, FLOAT_BITS);
            self.asm.require(is_immediate, boxed);
        }
        let bits = self.decode_float(word);
        let float = self.asm.float_of_bits(bits);
        self.asm.jump(join, &[float]);
        self.asm.enter(boxed);
        if let Some(otherwise) = otherwise {
            let is_boxed = self.asm.has_tag(word, tag::BOXED_FLOAT);
            self.asm.require(is_boxed, otherwise);
        }
        let address = self.asm.address(word, tag::BOXED_FLOAT);
        let float = self.asm.ins().load(F64, TRUSTED, address, 8);
        self.asm.jump(join, &[float]);
        self.asm.enter(join);
        self.asm.param(join, F64)
    }
}
