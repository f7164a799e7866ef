//! Allocation, and stores into what may be an old object.

use super::Emitter;
use crate::native::abi::Request;
use crate::native::abi::memory::{LOG_WORDS, Register, YOUNG_BYTES};
use crate::native::value::{
    ADDRESS_SHIFT, SELECTOR, SELECTOR_WORDS, TAG_STEP, Word, code_word, selector_word, shape_tag,
    string_words, tag,
};
use cranelift::prelude::types::I64;
use cranelift::prelude::{InstBuilder, IntCC, Value};
use cranelift_module as module;
use motif_ir::em::{Atom, Instr, Kinds, Op, Reference};
use motif_ir::matcher::matchable;

/// Memory that a heap check has taken for a run of allocations.
#[derive(Default)]
pub struct Reserved {
    base: Option<Value>,
    /// The base, as it stands in a word.
    shifted: Option<Value>,
    /// The words that are still free. They are used from the top, so that addresses only fall.
    words: usize,
}

impl Emitter<'_> {
    /// The size of the object that `instr` makes in line, if it makes one.
    fn object_words(&self, instr: &Instr) -> Option<usize> {
        Some(match instr.op {
            Op::Construct(shape) | Op::Record(shape) => self.symbols[shape.ctor].arity as usize,
            Op::Pack | Op::Attempt | Op::Array | Op::Closure(_) => 1 + instr.args.len(),
            Op::Delay(code) if self.program.functions[code].selection().is_some() => SELECTOR_WORDS,
            Op::Delay(_) | Op::BackpatchCell => 1 + instr.args.len().max(1),
            Op::FloatRecord(_) => string_words(8 * instr.args.len()),
            Op::Build => instr.args.len() - 1,
            Op::Combine(_) => 2,
            Op::Matchable(_) => matchable::WORDS,
            _ => return None,
        })
    }

    /// If the first of `instrs` allocates, makes sure of room for it, and for those that follow it
    /// before anything else can collect.
    pub(super) fn reserve(&mut self, instrs: &[Instr]) {
        const MAX_WORDS: usize = 256;
        let Some(mut words) = self.object_words(&instrs[0]).filter(|_| self.reserved.words == 0)
        else {
            return;
        };
        for more in instrs[1..]
            .iter()
            .take_while(|instr| !self.may_collect(instr.op))
            .filter_map(|instr| self.object_words(instr))
        {
            if words + more > MAX_WORDS {
                break;
            }
            words += more;
        }
        let pointer = self.asm.ins().get_pinned_reg(I64);
        let pointer = self.asm.add(pointer, -8 * words as i64);
        self.asm.ins().set_pinned_reg(pointer);
        let limit = self.compiler.map.floor(self.compiler.options.stress) as u64;
        let has_room = self.asm.compare(IntCC::UnsignedGreaterThanOrEqual, pointer, limit);
        let full = self.asm.cold_block();
        self.asm.require(has_room, full);
        self.rejoin(&[], full, |this, site| {
            this.serve_rarely(Request::Collect(words), &[], site);
            Vec::new()
        });
        self.reserved =
            Reserved { base: Some(self.asm.ins().get_pinned_reg(I64)), shifted: None, words };
    }

    pub(super) fn code_word(&mut self, code: module::FuncId, words: usize) -> Value {
        let address = self.asm.code_address(code);
        let shifted = self.asm.ins().ishl_imm_s(address, i64::from(ADDRESS_SHIFT));
        self.asm.add(shifted, code_word(0, words).0 as i64)
    }

    /// Fills in the object that `instr` makes from these operands, if it makes one.
    pub(super) fn allocate(&mut self, instr: &Instr, operands: &[Value]) -> Option<Value> {
        let words = self.object_words(instr)?;
        let (tag, first) = match instr.op {
            Op::Construct(shape) | Op::Record(shape) => (shape_tag(self.symbols, shape), None),
            Op::FloatRecord(shape) => (
                shape_tag(self.symbols, shape),
                Some(self.asm.word(Word::int(8 * operands.len() as i64))),
            ),
            Op::Build => {
                let object =
                    self.fill(words, words as u64 * TAG_STEP, operands[1..].iter().copied());
                return Some(self.asm.sum(object?, operands[0]));
            }
            Op::Combine(combinator) => (tag::combined(combinator), None),
            Op::Matchable(name) => {
                let [name, unbound] =
                    [Atom::Int(name.as_u32().into()), matchable::UNBOUND].map(|it| self.value(it));
                return self.fill(
                    words,
                    tag::MATCHABLE,
                    [name, operands[0], unbound, unbound].into_iter(),
                );
            }
            Op::Closure(function) => {
                let (code, tag) =
                    self.compiler.closure_entry(self.program, function, operands.len());
                (tag, Some(self.code_word(code, words)))
            }
            Op::Delay(_) | Op::BackpatchCell => {
                let function = if let Op::Delay(function) = instr.op {
                    function
                } else {
                    self.program.identity()
                };
                let code = self.compiler.unit(self.program, (function, Reference::Delay));
                if let Some((shape, index)) = self.program.functions[function].selection() {
                    let field = selector_word(shape_tag(self.symbols, shape), index);
                    let parts = [self.code_word(code, SELECTOR), operands[0], self.asm.word(field)];
                    return self.fill(words, tag::THUNK, parts.into_iter());
                }
                (tag::THUNK, Some(self.code_word(code, words)))
            }
            op => (
                if op == Op::Array { tag::ARRAY } else { tag::PACK },
                Some(self.asm.word(Word::int(operands.len() as i64))),
            ),
        };
        self.fill(words, tag, first.into_iter().chain(operands.iter().copied()))
    }

    fn fill(
        &mut self,
        words: usize,
        tag: u64,
        mut given: impl Iterator<Item = Value>,
    ) -> Option<Value> {
        self.reserved.words -= words;
        let (base, offset) = (self.reserved.base?, self.reserved.words);
        for index in offset..offset + words {
            let word = given.next().unwrap_or_else(|| self.asm.word(Word::ABSENT));
            self.asm.store(base, index, word);
        }
        let shifted = *self
            .reserved
            .shifted
            .get_or_insert_with(|| self.asm.ins().ishl_imm_s(base, i64::from(ADDRESS_SHIFT)));
        Some(self.asm.add(shifted, Word::pointer(8 * offset, tag).0 as i64))
    }

    /// Stores `value`, which is that of `atom`, and logs the slot if it may now point from old to young.
    pub(super) fn store_with_barrier(
        &mut self,
        mut address: Value,
        index: usize,
        atom: Atom,
        value: Value,
    ) {
        self.asm.store(address, index, value);
        let is_fixed = atom.is_constant() && !self.program.constants.is_live(atom);
        if is_fixed || !self.kinds(atom).may_point() {
            return;
        }
        let (map, done) = (self.compiler.map, self.asm.next_block());
        let log = self.asm.cold_block();
        let is_in_young = |this: &mut Self, address: Value| {
            this.asm.in_range(address, map.young as u64, YOUNG_BYTES as u64)
        };
        let is_rarely_pointer = !(self.kinds(atom) - Kinds::FLOAT).may_point();
        if is_rarely_pointer {
            let (is_immediate, boxed) = (self.asm.mask(value, 3), self.asm.cold_block());
            self.asm.branch(is_immediate, done, boxed);
            self.asm.enter(boxed);
            address = self.asm.summed_again(address);
        }
        let is_young = is_in_young(self, address);
        self.asm.leave_if(is_young, done);
        // An int or a float may pass this test too; the collector looks again.
        let target = self.asm.address(value, 0);
        let (points_to_young, full) = (is_in_young(self, target), self.asm.cold_block());
        self.asm.branch(points_to_young, log, done);
        self.asm.enter(log);
        let top = self.asm.read(map.register(Register::LogTop));
        let slot = self.asm.add(address, 8 * index as i64);
        self.asm.store(top, 0, slot);
        let top = self.asm.add(top, 8);
        self.asm.write(map.register(Register::LogTop), top);
        let is_full = self.asm.equals(top, map.log().offset(LOG_WORDS).0 as u64);
        self.asm.branch(is_full, full, done);
        self.asm.enter(full);
        self.serve_rarely(Request::DrainLog, &[], self.bare_site());
        self.asm.jump(done, &[]);
        self.asm.enter(done);
    }
}
