//! The part of the frame that holds [spilled](motif_ir::em::spill) variables.

use super::Emitter;
use crate::native::value::Word;
use cranelift::codegen::ir::{self, StackSlot};
use cranelift::prelude::types::{F64, I64};
use cranelift::prelude::{InstBuilder, StackSlotData, StackSlotKind, Value};
use motif_ir::em::{Function, Kinds, Op, SpillSlot, Var};

pub struct Spills {
    /// How many are at the start of the area of the roots.
    pub roots: u32,
    plain: StackSlot,
}

impl Spills {
    pub fn new(function: &Function, code: &mut ir::Function) -> Spills {
        let (mut roots, mut plain) = (0, 0);
        for instr in function.instrs() {
            match instr.op {
                Op::Spill(SpillSlot::Root(index)) => roots = roots.max(index + 1),
                Op::Spill(SpillSlot::Plain(index)) => plain = plain.max(index + 1),
                _ => {}
            }
        }
        let plain = StackSlotData::new(StackSlotKind::ExplicitSlot, 8 * plain, 3);
        Spills { roots, plain: code.create_sized_stack_slot(plain) }
    }
}

impl Emitter<'_> {
    /// The collector reads every spilled root at every call, so each starts as a value.
    pub(super) fn clear_spills(&mut self) {
        for index in 0..self.spills.roots {
            let unit = self.asm.word(Word::UNIT);
            self.spill(SpillSlot::Root(index), unit);
        }
    }

    fn spill_address(&self, slot: SpillSlot) -> (StackSlot, i32) {
        match slot {
            SpillSlot::Root(index) => (self.area, 8 * index as i32),
            SpillSlot::Plain(index) => (self.spills.plain, 8 * index as i32),
        }
    }

    pub(super) fn spill(&mut self, slot: SpillSlot, value: Value) {
        let (area, offset) = self.spill_address(slot);
        self.asm.ins().stack_store(I64, value, area, offset);
    }

    pub(super) fn reload(&mut self, slot: SpillSlot, result: Var) -> Value {
        let (area, offset) = self.spill_address(slot);
        let kind = if self.function.kinds[result] == Kinds::RAW { F64 } else { I64 };
        self.asm.ins().stack_load(I64, kind, area, offset)
    }
}
