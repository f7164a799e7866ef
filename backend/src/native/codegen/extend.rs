//! Applying data to one more of its declared arguments, as `Node left` or a generic walk does.
//!
//! This is the runtime's `extend` for the cases that need no collection and no write barrier.

use super::Compiler;
use super::assembler::{Assembler, Callee};
use crate::native::abi::Request;
use crate::native::abi::memory::{Class, Layout, Map, YOUNG_BYTES};
use crate::native::value::{ADDRESS_SHIFT, TAG_MASK, TAG_STEP, Word};
use cranelift::codegen::isa::CallConv;
use cranelift::prelude::types::I64;
use cranelift::prelude::{Block, InstBuilder, IntCC, Value};
use cranelift_module::FuncId;
use motif_ir::em::Service;
use std::mem::offset_of;

impl Compiler {
    pub(super) fn extend_stub(&mut self, name: &str) -> Result<FuncId, String> {
        let request = self.request(Request::Service(Service::Extend, 2)) as u64;
        let (map, serve) = (self.map, Callee::Named(self.stubs.serve));
        let floor = map.floor(self.options.stress);
        self.stub(name, CallConv::Tail, 2, |asm, params| {
            let other = asm.cold_block();
            extend(asm, map, floor, [params[0], params[1]], other);
            asm.enter(other);
            let request = asm.int(request);
            asm.tail_call(serve, &[request, params[0], params[1]]);
        })
    }
}

fn extend(asm: &mut Assembler, map: Map, floor: usize, [left, last]: [Value; 2], other: Block) {
    let is_flat = asm.is_flat(left);
    asm.require(is_flat, other);
    let count = asm.look_up(map.layouts(), offset_of!(Layout, count), left);
    let room = asm.look_up(map.layouts(), offset_of!(Layout, words), left);
    let declared = asm.look_up(map.classes(), offset_of!(Class, arity), left);
    let arity = asm.ins().select(count, room, declared);
    let [given, bytes] = [count, arity].map(|words| asm.times(words, 8));
    let has_room = asm.ins().icmp(IntCC::UnsignedLessThan, given, bytes);
    asm.require(has_room, other);

    let (address, [copy, in_place]) = (asm.address_of_any(left), [asm.block(), asm.block()]);
    asm.require(count, copy);
    let slot = asm.ins().iadd(address, given);
    let next = asm.load(slot, 0);
    let is_there = asm.ins().icmp(IntCC::Equal, next, last);
    asm.leave_if(is_there, in_place);
    let is_free = asm.equals(next, Word::ABSENT.0);
    asm.require(is_free, copy);
    let is_young = asm.in_range(address, map.young as u64, YOUNG_BYTES as u64);
    asm.require(is_young, other);
    asm.store(slot, 0, last);
    asm.jump(in_place, &[]);
    asm.enter(in_place);
    let longer = asm.add(left, TAG_STEP as i64);
    asm.ret(&[longer]);

    asm.enter(copy);
    let top = asm.ins().get_pinned_reg(I64);
    let object = asm.ins().isub(top, bytes);
    let fits = asm.compare(IntCC::UnsignedGreaterThanOrEqual, object, floor as u64);
    asm.require(fits, other);
    asm.ins().set_pinned_reg(object);
    let zero = asm.int(0);
    for_words(asm, zero, given, |asm, offset| {
        let [from, to] = [address, object].map(|base| asm.ins().iadd(base, offset));
        let word = asm.load(from, 0);
        asm.store(to, 0, word);
    });
    let (slot, after) = (asm.ins().iadd(object, given), asm.add(given, 8));
    asm.store(slot, 0, last);
    for_words(asm, after, bytes, |asm, offset| {
        let (to, absent) = (asm.ins().iadd(object, offset), asm.word(Word::ABSENT));
        asm.store(to, 0, absent);
    });
    let (shifted, tag) =
        (asm.ins().ishl_imm_s(object, i64::from(ADDRESS_SHIFT)), asm.mask(left, TAG_MASK));
    let shorter = asm.ins().iadd(shifted, tag);
    let longer = asm.add(shorter, TAG_STEP as i64);
    asm.ret(&[longer]);
}

/// A loop over the offsets of the words from `start` up to `end`.
fn for_words(
    asm: &mut Assembler,
    start: Value,
    end: Value,
    body: impl FnOnce(&mut Assembler, Value),
) {
    let [again, done] = [asm.block(), asm.block()];
    asm.jump(again, &[start]);
    asm.enter(again);
    let offset = asm.param(again, I64);
    let is_left = asm.ins().icmp(IntCC::UnsignedLessThan, offset, end);
    asm.require(is_left, done);
    body(asm, offset);
    let next = asm.add(offset, 8);
    asm.jump(again, &[next]);
    asm.enter(done);
}
