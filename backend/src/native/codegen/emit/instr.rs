//! One instruction.

use super::Emitter;
use crate::native::abi::Request;
use crate::native::abi::memory::{Layout, Register};
use crate::native::codegen::assembler::TRUSTED;
use crate::native::codegen::string_helpers::find_string;
use crate::native::value::{
    DONE, RUNNING, TAG_BITS, TAG_MASK, TAG_STEP, Word, code_word, shape_tag, tag,
};
use cranelift::prelude::types::{F64, I64};
use cranelift::prelude::{InstBuilder, IntCC, Value};
use motif_ir::em::{Instr, Kinds, Op, Raising};
use std::mem::offset_of;

impl Emitter<'_> {
    pub(super) fn instr(&mut self, instr: &Instr) -> Value {
        let Instr { op, args: atoms, .. } = instr;
        if op.is_test() {
            return self.test_value(*op, atoms);
        }
        if let Op::ArrayGet | Op::ArraySet | Op::StringGet | Op::StringSet = op {
            self.is_in_bounds = !self.checked_indices.insert([atoms[0], atoms[1]]);
        }
        let args = self.operands(atoms);
        if let Some(object) = self.allocate(instr, &args) {
            return object;
        }
        let may_be_delayed = self.program.has_delays
            && atoms.first().is_some_and(|&first| self.kinds(first).meets(Kinds::THUNK));
        match *op {
            Op::Reload(slot) => self.reload(slot, instr.result),
            Op::Force if may_be_delayed => self.force(args[0], self.numbers[instr.result]),
            Op::ForceResult if may_be_delayed => self.force_result(args[0]),
            Op::Peek if may_be_delayed => self.peek(args[0]),
            Op::Force | Op::ForceResult | Op::Peek | Op::Awaited => args[0],
            Op::Assume(_) | Op::Narrow(_) | Op::Unguessed | Op::Made(_) => args[0],
            Op::Expect(wanted) if wanted.kinds() == Kinds::FLOAT => {
                let failed = self.failure(Request::Raise(Raising::Wrong(wanted), 1), &args);
                self.unboxed[instr.result] = Some(self.unbox_float(args[0], Some(failed)));
                args[0]
            }
            Op::Expect(wanted) => {
                let passed = self.asm.next_block();
                let failed = self.failure(Request::Raise(Raising::Wrong(wanted), 1), &args);
                self.branch_on_kinds(args[0], wanted.kinds(), passed, failed);
                self.asm.enter(passed);
                args[0]
            }
            _ if op.calls_code() => self.call(instr, &args),
            Op::SkipMatching => self.skip_matching([args[0], args[1]], args[2], args[3]),
            Op::MatchingEntry => self.matching_entry(args[0]),
            Op::Throw => {
                self.asm.write(self.compiler.map.register(Register::Passed), args[0]);
                self.asm.word(Word::THROWN)
            }
            Op::Thrown => self.asm.read(self.compiler.map.register(Register::Passed)),
            Op::Service(service) => self.service(service, &args),
            Op::Int(op) => self.int_op(op, atoms, [args[0], args[1]]),
            Op::Join => self.join_halves(args[0], args[1]),
            Op::Wide(op) => self.wide_op(op, [args[0], args[1]]),
            Op::UpperHalf | Op::LowerHalf => self.half(args[0], *op == Op::UpperHalf),
            Op::Float(op) => self.float_op(op, &args),
            Op::Math(math) => {
                self.asm.call_plain(math.function() as usize, &[args[0], args[args.len() - 1]])
            }
            Op::Box => self.box_float(args[0]),
            Op::Unbox => atoms[0]
                .var()
                .and_then(|var| self.unboxed[var])
                .unwrap_or_else(|| self.unbox_float(args[0], None)),
            Op::FloatOfInt => {
                let int = self.untag(args[0]);
                self.asm.ins().fcvt_from_sint(F64, int)
            }
            Op::IntOfFloat => self.truncate(args[0]),
            Op::Compare(_) => self.order(atoms, &args),
            Op::CharCode => {
                let code = self.asm.ins().ushr_imm_s(args[0], i64::from(TAG_BITS));
                self.tag(code)
            }
            Op::CharOfCode => {
                let code = self.untag(args[0]);
                let code = self.asm.mask(code, 0xff);
                self.char(code)
            }
            _ => self.read(*op, &args).unwrap_or_else(|| {
                self.write(instr, &args);
                self.asm.word(Word::UNIT)
            }),
        }
    }

    fn char(&mut self, code: Value) -> Value {
        let shifted = self.asm.ins().ishl_imm_s(code, i64::from(TAG_BITS));
        self.asm.add(shifted, tag::CHAR as i64)
    }

    fn read(&mut self, op: Op, args: &[Value]) -> Option<Value> {
        Some(match op {
            Op::Field(shape, index) | Op::Load(shape, index) => {
                self.asm.field(args[0], shape_tag(self.symbols, shape), index)
            }
            Op::LoadFloat(shape, index) => {
                let address = self.asm.address(args[0], shape_tag(self.symbols, shape));
                self.asm.ins().load(F64, TRUSTED, address, 8 + 8 * index as i32)
            }
            Op::Unpack(index) => self.asm.field(args[0], tag::PACK, 1 + index),
            Op::Length => self.asm.field(args[0], tag::ARRAY, 0),
            Op::Side(index) => self.asm.field(args[0], 0, index),
            Op::Word => {
                let address = self.word_address(args[0], args[1]);
                self.asm.load(address, 0)
            }
            Op::Width => {
                let count = self.argument_count(args[0]);
                self.tag(count)
            }
            Op::StringFind => self.asm.call_plain(find_string as *const () as usize, args),
            Op::Prefix => self.prefix(args[0]),
            Op::Last => {
                let address = self.asm.address_of_any(args[0]);
                let count = self.argument_count(args[0]);
                let bytes = self.asm.ins().ishl_imm_s(count, 3);
                let end = self.asm.ins().iadd(address, bytes);
                self.asm.ins().load(I64, TRUSTED, end, -8)
            }
            Op::ArrayGet => {
                let address = self.item(args[0], args[1]);
                self.asm.load(address, 0)
            }
            Op::StringGet => {
                let address = self.byte(args[0], args[1]);
                let code = self.asm.ins().uload8(I64, TRUSTED, address, 8);
                self.char(code)
            }
            Op::Global(name) => self.asm.read(self.compiler.statics.global(name)),
            _ => return None,
        })
    }

    fn write(&mut self, instr: &Instr, args: &[Value]) {
        let (address, index) = match instr.op {
            Op::Store(shape, index) => {
                (self.asm.address(args[0], shape_tag(self.symbols, shape)), index)
            }
            Op::StoreFloat(shape, index) => {
                (self.asm.address(args[0], shape_tag(self.symbols, shape)), 1 + index)
            }
            Op::SetWord(index) => (self.asm.address(args[0], 0), index),
            Op::Hold => {
                self.holds_attempt = true;
                return self.store_slot(0, args[0]);
            }
            Op::ArraySet => (self.item(args[0], args[1]), 0),
            Op::Backpatch => (self.asm.address(args[0], tag::THUNK), 1),
            Op::SetGlobal(name) => (self.asm.int(self.compiler.statics.global(name).0 as u64), 0),
            Op::EndThunk => {
                let thunk = self.load_slot(0);
                let (address, done) = (self.asm.address(thunk, tag::THUNK), self.asm.word(DONE));
                self.asm.store(address, 0, done);
                (address, 1)
            }
            Op::BeginThunk => {
                let address = self.asm.address(args[0], tag::THUNK);
                let running = self.asm.word(code_word(self.compiler.stubs.unforceable, RUNNING));
                self.asm.store(address, 0, running);
                self.is_thunk = true;
                return self.store_slot(0, args[0]);
            }
            Op::StringSet => {
                let address = self.byte(args[0], args[1]);
                let code = self.asm.ins().ushr_imm_s(args[2], i64::from(TAG_BITS));
                self.asm.ins().istore8(TRUSTED, code, address, 8);
                return;
            }
            Op::Count(case, tally) => {
                let counter = self.compiler.statics.counter(case, tally);
                let (count, more) = (self.asm.read(counter), self.untag(args[0]));
                let count = self.asm.sum(count, more);
                return self.asm.write(counter, count);
            }
            Op::Step => {
                return crate::native::codegen::entry::count_step(&mut self.asm, self.compiler.map);
            }
            Op::Spill(slot) => return self.spill(slot, args[0]),
            Op::Note(_) => return,
            op => unreachable!("{op:?} has a result"),
        };
        self.store_with_barrier(address, index, instr.args[args.len() - 1], args[args.len() - 1]);
    }

    /// The index is `2i + 1`, and the word is at `8i`.
    pub(super) fn word_address(&mut self, object: Value, index: Value) -> Value {
        let address = self.asm.address_of_any(object);
        if let Some(index) = self.asm.constant(index) {
            return self.asm.add(address, 4 * (index - 1));
        }
        let scaled = self.asm.times(index, 4);
        let address = self.asm.ins().iadd(address, scaled);
        self.asm.add(address, -4)
    }

    /// The address of an array or a string, once `index` is known to be within it.
    fn checked(&mut self, object: Value, index: Value) -> Value {
        let address = self.asm.address(object, tag::ARRAY);
        if self.is_in_bounds {
            return address;
        }
        let length = self.asm.load(address, 0);
        let is_within = self.asm.ins().icmp(IntCC::UnsignedLessThan, index, length);
        self.require(is_within, Request::OutOfBounds, &[]);
        address
    }

    /// The index is `2i + 1`, and the item is at `8i + 8`.
    fn item(&mut self, array: Value, index: Value) -> Value {
        let (address, scaled) = (self.checked(array, index), self.asm.ins().ishl_imm_s(index, 2));
        let address = self.asm.ins().iadd(address, scaled);
        self.asm.add(address, 4)
    }

    /// The address eight before that of the byte.
    fn byte(&mut self, string: Value, index: Value) -> Value {
        let (address, offset) = (self.checked(string, index), self.untag(index));
        self.asm.ins().iadd(address, offset)
    }

    pub(super) fn argument_count(&mut self, object: Value) -> Value {
        self.asm.look_up(self.compiler.map.layouts(), offset_of!(Layout, count), object)
    }

    fn prefix(&mut self, compound: Value) -> Value {
        let count = self.argument_count(compound);
        let shorter = self.asm.add(compound, -(TAG_STEP as i64));
        let (is_last, bare) = (self.asm.equals(count, 1), self.asm.mask(shorter, TAG_MASK));
        let flat = self.asm.ins().select(is_last, bare, shorter);
        let is_applied = self.asm.has_tag(compound, tag::APPLIED);
        let applied = self.asm.cold_block();
        let join = self.asm.next_block();
        self.asm.leave_if(is_applied, applied);
        self.asm.jump(join, &[flat]);
        self.asm.enter(applied);
        let left = self.asm.field(compound, tag::APPLIED, 0);
        self.asm.jump(join, &[left]);
        self.asm.enter(join);
        self.asm.param(join, I64)
    }
}
