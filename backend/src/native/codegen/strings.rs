//! Making short strings without a trip through the runtime.

use super::function::Emitter;
use crate::native::runtime::Request;
use crate::native::value::{Word, string_words, tag};
use cranelift::prelude::types::I64;
use cranelift::prelude::{InstBuilder, Value};
use motif_ir::em::Service;
use motif_ir::host::span;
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

impl Emitter<'_> {
    /// The result of `service`, if it is one that can often be made in the nursery at once.
    pub(super) fn short_string(&mut self, service: Service, operands: &[Value]) -> Option<Value> {
        let make = match service {
            _ if self.compiler.options.stress => return None,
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
