//! The instructions that only the [matcher](motif_ir::matcher) uses.

use super::Emitter;
use crate::native::abi::Request;
use crate::native::abi::memory::Register;
use crate::native::codegen::assembler::TRUSTED;
use crate::native::codegen::matching_entries::SHRINK;
use crate::native::value::{ADDRESS_SHIFT, SHORT_TAGS, TAG_MASK, Word};
use cranelift::prelude::types::{I16, I64};
use cranelift::prelude::{Block, InstBuilder, IntCC, Value};

/// How many times the code of a closure builds its pattern before it gets a matching entry. By then
/// the building has taken about as long as compiling will.
const BUILDS: u64 = 8192;
/// On a deep stack, the matcher moves its frames to the heap once in so many calls.
const DEEP_CALLS: u64 = 256;
/// Each of these, under stress.
const STRESSED: u64 = 4;

impl Emitter<'_> {
    fn unless_stressed(&self, count: u64) -> u64 {
        if self.compiler.options.stress { STRESSED } else { count }
    }

    pub(super) fn matching_entry(&mut self, closure: Value) -> Value {
        let code = self.asm.field(closure, 0, 0);
        let offset = self.asm.ins().ushr_imm_s(code, i64::from(ADDRESS_SHIFT + SHRINK));
        let slot = self.asm.add(offset, self.compiler.matching_entries.base() as i64);
        let entry = self.asm.load(slot, 0);
        let [join, counting, counted] =
            [self.asm.next_block(), self.asm.cold_block(), self.asm.cold_block()];
        let is_made = self.asm.mask(entry, 1);
        self.asm.require(is_made, counting);
        self.asm.jump(join, &[entry]);

        self.asm.enter(counting);
        let (count, slot) = (self.asm.add(entry, 2), self.asm.summed_again(slot));
        self.asm.store(slot, 0, count);
        let is_due = self.asm.equals(count, 2 * self.unless_stressed(BUILDS));
        self.asm.require(is_due, counted);
        self.serve_rarely(Request::MatchingEntry, &[closure], self.bare_site());
        self.asm.jump(counted, &[]);
        self.asm.enter(counted);
        let none = self.asm.word(Word::int(0));
        self.asm.jump(join, &[none]);
        self.asm.enter(join);
        self.asm.param(join, I64)
    }

    /// Goes to `shallow` if the stack is, and else gives the condition.
    pub(super) fn is_too_deep(&mut self, shallow: Block) -> Value {
        let (top, deep) = (self.asm.ins().get_stack_pointer(I64), self.asm.cold_block());
        let limit = self.compiler.shallow_limit as u64;
        let is_shallow = self.asm.compare(IntCC::UnsignedGreaterThan, top, limit);
        self.asm.branch(is_shallow, shallow, deep);
        self.asm.enter(deep);
        // A shallow stack has room, so both ways on have been checked.
        self.check_stack();
        let calls = self.compiler.map.register(Register::DeepCalls);
        let count = self.asm.read(calls);
        let count = self.asm.add(count, 1);
        self.asm.write(calls, count);
        self.asm.has_bits(count, self.unless_stressed(DEEP_CALLS) - 1, 0)
    }

    pub(super) fn skip_matching(
        &mut self,
        objects: [Value; 2],
        first: Value,
        last: Value,
    ) -> Value {
        let addresses = objects.map(|it| self.asm.address_of_any(it));
        let [again, skipped, done] = [(); 3].map(|()| self.asm.block());
        self.asm.jump(again, &[first]);
        self.asm.enter(again);
        let index = self.asm.param(again, I64);
        let is_last = self.asm.ins().icmp(IntCC::Equal, index, last);
        self.asm.leave_if(is_last, done);
        let load = |this: &mut Self, address: Value| {
            let scaled = this.asm.times(index, 4);
            let address = this.asm.ins().iadd(address, scaled);
            this.asm.ins().load(I64, TRUSTED, address, -4)
        };
        let part = load(self, addresses[0]);
        let is_wildcard = self.asm.equals(part, Word::WILDCARD.0);
        self.asm.leave_if(is_wildcard, skipped);
        let argument = load(self, addresses[1]);
        let is_same = self.asm.ins().icmp(IntCC::Equal, part, argument);
        self.asm.require(is_same, done);
        let is_int = self.asm.mask(part, 1);
        self.asm.leave_if(is_int, skipped);
        let is_only_a_tag = self.asm.has_bits(part, !(TAG_MASK - 3), 0);
        self.asm.branch(is_only_a_tag, skipped, done);
        self.asm.enter(skipped);
        let next = self.asm.add(index, 2);
        self.asm.jump(again, &[next]);
        self.asm.enter(done);
        index
    }

    pub(super) fn have_same_tag(&mut self, flat: Value, other: Value) -> Value {
        if self.asm.has_short_tags {
            const { assert!(SHORT_TAGS <= 1 << 16) };
            let [flat, other] = [flat, other].map(|it| self.asm.ins().ireduce(I16, it));
            return self.asm.ins().icmp(IntCC::Equal, flat, other);
        }
        let difference = self.asm.ins().bxor(flat, other);
        self.asm.has_bits(difference, TAG_MASK, 0)
    }
}
