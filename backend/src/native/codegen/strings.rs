//! Making short strings, and looking for them, without a trip through the runtime.

use super::function::Emitter;
use crate::native::runtime::Request;
use crate::native::value::{Word, string_words, tag};
use cranelift::prelude::types::I64;
use cranelift::prelude::{Block, InstBuilder, IntCC, MemFlagsData, Value};
use motif_ir::em::{Atom, Const, Service};
use motif_ir::host::{span, text};
use motif_ir::ppc::Prim;

const MAX_LENGTH: usize = 256;
/// What is answered when the runtime has to do it after all.
const REFUSED: Word = Word(0);

/// A string of `length` bytes still to be written, just below `top` and not below `limit`.
fn blank(top: usize, limit: usize, length: usize) -> Option<Word> {
    let words = string_words(length);
    let string = Word::pointer(top - 8 * words.min(MAX_LENGTH), tag::STRING);
    (length <= MAX_LENGTH && string.address() >= limit).then(|| {
        string.slot(0).set(Word::int(length as i64));
        string.slot(words - 1).set(Word(0));
        string
    })
}

extern "C" fn substring(top: usize, limit: usize, whole: Word, start: Word, length: Word) -> Word {
    let range = span(start.as_int(), length.as_int(), whole.length());
    let made = range.and_then(|range| {
        blank(top, limit, range.len()).inspect(|part| part.set_bytes(0, &whole.bytes()[range]))
    });
    made.unwrap_or(REFUSED)
}

extern "C" fn concatenation(top: usize, limit: usize, left: Word, right: Word) -> Word {
    let Some(joined) = blank(top, limit, left.length() + right.length()) else { return REFUSED };
    joined.set_bytes(0, left.bytes());
    joined.set_bytes(left.length(), right.bytes());
    joined
}

extern "C" fn filled(top: usize, limit: usize, length: Word, char: Word) -> Word {
    let made = usize::try_from(length.as_int()).ok().and_then(|length| blank(top, limit, length));
    made.inspect(|string| string.set_bytes(0, &[char.as_char(); MAX_LENGTH][..string.length()]))
        .unwrap_or(REFUSED)
}

/// Whether the ranges were in bounds, and so the bytes were copied.
extern "C" fn blit(source: Word, from: Word, target: Word, to: Word, length: Word) -> u64 {
    let within = |string: Word, start: Word| span(start.as_int(), length.as_int(), string.length());
    let Some((from, to)) = within(source, from).zip(within(target, to)) else { return 0 };
    target.set_bytes(to.start, &source.bytes()[from]);
    1
}

extern "C" fn has_string(whole: Word, index: Word, part: Word) -> u64 {
    u64::from(text::has(whole.bytes(), index.as_int(), part.bytes()))
}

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
