//! Making short strings, and looking for them, without a trip through the runtime.

use super::Emitter;
use crate::native::abi::Request;
use crate::native::codegen::string_helpers::{blit, concatenation, filled, has_string, substring};
use crate::native::value::{Word, tag};
use cranelift::prelude::types::I64;
use cranelift::prelude::{Block, InstBuilder, IntCC, MemFlagsData, Value};
use motif_ir::em::{Atom, Const, Service};
use motif_ir::ppc::Prim;

impl Emitter<'_> {
    /// The last condition for `part` to stand in a string at an index. It goes to `no` if an earlier
    /// one is false. A short constant is compared in line, a word at a time.
    pub(super) fn has_string(&mut self, part: Atom, args: &[Value], no: Block) -> Value {
        const MAX_IN_LINE: usize = 32;
        let bytes = match self.program.constants.get(part) {
            Some(Const::String(bytes)) if bytes.len() <= MAX_IN_LINE => bytes.clone(),
            _ => return self.asm.call_plain(has_string as *const () as usize, args),
        };
        let (address, start) = (self.asm.address(args[0], tag::STRING), self.untag(args[1]));
        let length = self.asm.load(address, 0);
        let is_within = self.asm.ins().icmp(IntCC::UnsignedLessThanOrEqual, args[1], length);
        self.asm.require(is_within, no);
        let left = self.asm.ins().isub(length, args[1]);
        let mut holds =
            self.asm.compare(IntCC::UnsignedGreaterThanOrEqual, left, 2 * bytes.len() as u64);
        // Each load ends where its chunk does. The word of the length is what a short one starts in.
        for (index, chunk) in bytes.chunks(8).enumerate().rev() {
            self.asm.require(holds, no);
            let (base, end) = (self.asm.ins().iadd(address, start), 8 * index + chunk.len());
            let found =
                self.asm.ins().load(I64, MemFlagsData::new().with_notrap(), base, end as i32);
            let found = self.asm.ins().ushr_imm_s(found, 8 * (8 - chunk.len() as i64));
            let wanted = chunk.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte));
            holds = self.asm.equals(found, wanted);
        }
        holds
    }

    /// The result of `service`, if it allocates nothing, or can often be made in the nursery at once.
    pub(super) fn short_string(&mut self, service: Service, operands: &[Value]) -> Option<Value> {
        let make = match service {
            Service::Prim(Prim::StringBlit) => {
                let is_copied = self.asm.call_plain(blit as *const () as usize, operands);
                self.require(is_copied, Request::OutOfBounds, &[]);
                return Some(self.asm.word(Word::UNIT));
            }
            _ if self.compiler.options.stress => return None,
            Service::Prim(Prim::StringMake) => filled as *const (),
            Service::Prim(Prim::StringSub) => substring as *const (),
            Service::Prim(Prim::StringConcat) => concatenation as *const (),
            _ => return None,
        };
        let room =
            [self.asm.ins().get_pinned_reg(I64), self.asm.int(self.compiler.map.nursery() as u64)];
        let string = self.asm.call_plain(make as usize, &[&room, operands].concat());
        let refused = self.asm.cold_block();
        self.asm.require(string, refused);
        let top = self.asm.address(string, tag::STRING);
        self.asm.ins().set_pinned_reg(top);
        let request = Request::Service(service, operands.len());
        Some(
            self.rejoin(&[string], refused, |this, site| vec![this.serve(request, operands, site)])
                [0],
        )
    }
}
