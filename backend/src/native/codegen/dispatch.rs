//! The way into a function that may get versions as the program runs, or that is not compiled until
//! it is called.
//!
//! ```text
//! call ─▶ entry ─▶ table, by the identity of the keys ─▶ a version
//!                    └▶ next ─▶ versions that check outlines ─▶ sampler ─▶ the general code
//! ```
//!
//! `entry` and `next` are words that the runtime changes. They start at a stub that has the function
//! compiled, and then lead to the sampler, which counts down and now and then shows a call to the
//! runtime. The caller of a dynamic case looks in the table itself, and makes no call at all if the
//! subject's [signature](super::signature) rules the pattern out. None of this code can collect
//! while it holds an argument.

use super::Compiler;
use super::assembler::{Assembler, Callee};
use super::signature::Probes;
use crate::native::hot::Advice;
use crate::native::memory::Register;
use crate::native::runtime::Request;
use crate::native::stack::Site;
use crate::native::value::{Slot, TAG_STEP, Word};
use cranelift::codegen::isa::CallConv;
use cranelift::prelude::types::I64;
use cranelift::prelude::{Block, InstBuilder, IntCC, Value};
use cranelift_module as module;
use motif_ir::Symbols;
use motif_ir::em::{FuncId, Function, MAX_KEYS, Program, Reference};

pub(super) const HASH_FACTOR: u64 = 0x9e37_79b9_7f4a_7c15;
/// A row of a table is the keys, then the code, the bits that it needs and the tags that it admits.
pub const ROW_EXTRA: usize = 3;
/// A table that has no code. Every search of it starts at one of its first two rows.
static EMPTY_TABLE: [u64; 64] = [0; 64];

/// The first row to try is its top bits. Generated code computes the same.
pub fn table_hash(keys: &[Word]) -> u64 {
    keys.iter().fold(0, |mixed: u64, key| (mixed ^ key.0).wrapping_mul(HASH_FACTOR))
}

/// The bit that stands for a tag in a set of them. Several tags have the same.
pub fn tag_bit(tag: u64) -> u64 {
    1u64.rotate_left((tag / TAG_STEP) as u32)
}

/// The words through which one function is called.
#[derive(Clone, Copy)]
pub struct Dispatch(Slot);

impl Dispatch {
    const WORDS: usize = 13 + MAX_KEYS;

    pub fn entry(self) -> Slot {
        self.0
    }

    pub fn next(self) -> Slot {
        self.0.offset(1)
    }

    /// How many calls are left until the next sample.
    pub fn countdown(self) -> Slot {
        self.0.offset(2)
    }

    /// The address of the table. An empty row starts with zero, and the last row is empty.
    fn table(self) -> Slot {
        self.0.offset(3)
    }

    /// How far a hash is shifted down to give a row.
    fn shift(self) -> Slot {
        self.0.offset(4)
    }

    pub fn general(self) -> Slot {
        self.0.offset(5)
    }

    /// The latest subject of a case, until the next collection.
    pub fn subject(self) -> Slot {
        self.0.offset(6)
    }

    /// The bits that the signature of that subject lacks.
    fn lacking(self) -> Slot {
        self.0.offset(7)
    }

    /// Code that sets those two, and goes on as `entry` does. For a loop, its [skipper](super::skip).
    pub fn signer(self) -> Slot {
        self.0.offset(8)
    }

    /// The subject of the latest call that came to the sampler. It is never followed.
    fn previous(self) -> Slot {
        self.0.offset(9)
    }

    /// Zero if the call being sampled has the same subject as the one before it.
    pub fn change(self) -> Slot {
        self.0.offset(10)
    }

    /// The [`tag_bit`] of each subject that the code for the latest keys may do more than refuse.
    fn admitted(self) -> Slot {
        self.0.offset(11)
    }

    fn latest_code(self) -> Slot {
        self.0.offset(12)
    }

    /// One of those keys, until the next collection.
    fn latest_key(self, index: usize) -> Slot {
        self.0.offset(13 + index)
    }

    /// Another object may come to have the address of a subject or a key.
    pub fn forget_addresses(self) {
        self.subject().set(Word(0));
        self.latest_key(0).set(Word(0));
    }

    /// The tags that the code for `keys` admits, which are all unless they are the latest keys.
    pub(super) fn admitted_for(self, asm: &mut Assembler, keys: &[Value]) -> Value {
        let all = asm.int(u64::MAX);
        self.if_latest(asm, keys, self.admitted(), all)
    }

    /// The code to call for `keys`. Unless they are the latest, it makes them so.
    pub(super) fn code_for(self, asm: &mut Assembler, keys: &[Value]) -> Value {
        let entry = asm.read(self.entry());
        self.if_latest(asm, keys, self.latest_code(), entry)
    }

    fn if_latest(self, asm: &mut Assembler, keys: &[Value], slot: Slot, otherwise: Value) -> Value {
        let base = asm.int(self.0.0 as u64);
        let mut chosen = self.read(asm, base, slot);
        for (index, &key) in keys.iter().enumerate() {
            let latest = self.read(asm, base, self.latest_key(index));
            let is_same = asm.ins().icmp(IntCC::Equal, key, latest);
            chosen = asm.ins().select(is_same, chosen, otherwise);
        }
        chosen
    }

    /// `base` is the address of the first word.
    fn read(self, asm: &mut Assembler, base: Value, slot: Slot) -> Value {
        asm.load(base, (slot.0 - self.0.0) / 8)
    }

    pub fn set_table(self, rows: *const Word, hash_bits: u32) {
        self.table().set_address(rows.expose_provenance());
        self.shift().set(Word(u64::from(u64::BITS - hash_bits)));
    }

    pub(super) fn start_at(self, code: usize) {
        self.entry().set_address(code);
        self.next().set_address(code);
        self.set_table(EMPTY_TABLE.as_ptr().cast(), 1);
    }

    /// The code for a call with these keys. With a subject, it goes to the block instead if the
    /// call is sure to fail.
    pub(super) fn look_up(
        self,
        asm: &mut Assembler,
        keys: &[Value],
        subject: Option<(Value, Block)>,
        is_filtered: bool,
    ) -> Value {
        let (base, factor) = (asm.int(self.0.0 as u64), asm.int(HASH_FACTOR));
        let read = |asm: &mut Assembler, slot: Slot| self.read(asm, base, slot);
        let mut mixed = asm.ins().imul(keys[0], factor);
        for &key in &keys[1..] {
            let both = asm.ins().bxor(mixed, key);
            mixed = asm.ins().imul(both, factor);
        }
        let (shift, table) = (read(asm, self.shift()), read(asm, self.table()));
        let index = asm.ins().ushr(mixed, shift);
        let row_bytes = 8 * (keys.len() + ROW_EXTRA) as i64;
        let offset = asm.times(index, row_bytes);
        let first = asm.ins().iadd(table, offset);
        let probe = asm.next_block();
        let differs = asm.cold_block();
        let found = asm.next_block();
        asm.jump(probe, &[first]);
        asm.enter(probe);
        let row = asm.param(probe, I64);
        for (column, &key) in keys.iter().enumerate() {
            let own = asm.load(row, column);
            let is_same = asm.ins().icmp(IntCC::Equal, own, key);
            asm.require(is_same, differs);
        }
        if is_filtered {
            for (index, &key) in keys.iter().enumerate() {
                asm.write(self.latest_key(index), key);
            }
            let admitted = asm.load(row, keys.len() + 2);
            asm.write(self.admitted(), admitted);
            let code = asm.load(row, keys.len());
            asm.write(self.latest_code(), code);
        }
        if let Some((subject, refused)) = subject {
            let (needs, latest) = (asm.load(row, keys.len() + 1), read(asm, self.subject()));
            let is_signed = asm.ins().icmp(IntCC::Equal, subject, latest);
            let unsigned = asm.next_block();
            asm.require(is_signed, unsigned);
            let lacking = read(asm, self.lacking());
            let unmet = asm.ins().band(needs, lacking);
            asm.leave_if(unmet, refused);
            let code = asm.load(row, keys.len());
            asm.jump(found, &[code]);
            asm.enter(unsigned);
            let (signer, code) = (read(asm, self.signer()), asm.load(row, keys.len()));
            let code = asm.ins().select(needs, signer, code);
            asm.jump(found, &[code]);
        } else {
            let code = asm.load(row, keys.len());
            asm.jump(found, &[code]);
        }

        asm.enter(differs);
        let (is_taken, absent) = (asm.load(row, 0), asm.cold_block());
        asm.require(is_taken, absent);
        let following = asm.add(row, row_bytes);
        asm.jump(probe, &[following]);
        asm.enter(absent);
        let next = read(asm, self.next());
        asm.jump(found, &[next]);
        asm.enter(found);
        asm.param(found, I64)
    }
}

impl Compiler {
    pub fn dispatch(&self, function: FuncId) -> Dispatch {
        self.dispatches[&function]
    }

    pub fn has_code(&self, function: FuncId) -> bool {
        self.units.contains_key(&(function, Reference::Call))
    }

    /// What a call of `id` is to go through, unless it can go straight to its code.
    pub(super) fn dispatch_for(
        &mut self,
        program: &Program,
        id: FuncId,
        is_rare_call: bool,
    ) -> Option<Dispatch> {
        let function = &program.functions[id];
        // The stub for a first call only passes words.
        let waits = || {
            !self.has_code(id)
                && (is_rare_call || is_worth_leaving(function))
                && !function.passes_raw(&program.constants)
        };
        if self.listing.is_some() || !(function.keys.is_some() || waits()) {
            return None;
        }
        if !self.dispatches.contains_key(&id) {
            self.dispatches.insert(id, Dispatch(self.statics.allocate(Dispatch::WORDS)));
            self.new_dispatches.push(id);
        }
        Some(self.dispatches[&id])
    }

    /// Gives each new dispatch, with the stub for the first call of a function of its arity.
    pub(super) fn first_calls(
        &mut self,
        program: &Program,
    ) -> Result<Vec<(Dispatch, module::FuncId)>, String> {
        let (mut first_calls, request) = (Vec::new(), self.request(Request::Compile) as u64);
        let serve = Callee::Named(self.stubs.serve);
        for function in std::mem::take(&mut self.new_dispatches) {
            let arity = program.functions[function].params().len();
            if !self.first_calls.contains_key(&arity) {
                let stub = self.stub(
                    &format!("first_call{arity}"),
                    CallConv::Tail,
                    arity,
                    |asm, args| {
                        let request = asm.int(request);
                        let code = asm.call_motif(serve, &[request], Site::default());
                        asm.tail_call(Callee::At(code), args);
                    },
                )?;
                self.first_calls.insert(arity, stub);
            }
            first_calls.push((self.dispatches[&function], self.first_calls[&arity]));
        }
        Ok(first_calls)
    }

    /// Compiles `code` as the general code of `function`, and gives its new entry.
    pub fn compile_general(
        &mut self,
        program: &mut Program,
        symbols: &Symbols,
        function: FuncId,
        code: FuncId,
    ) -> Result<usize, String> {
        let general = self.unit(program, (code, Reference::Call));
        let has_keys = program.functions[function].keys.is_some();
        let entry = if has_keys { self.make_sampler(program, function, code)? } else { general };
        self.compile_queue(program, symbols)?;
        let (dispatch, entry) = (self.dispatches[&function], self.address(entry));
        dispatch.general().set_address(self.address(general));
        dispatch.entry().set_address(entry);
        dispatch.next().set_address(entry);
        dispatch.countdown().set_address(1);
        Ok(entry)
    }

    fn make_sampler(
        &mut self,
        program: &Program,
        id: FuncId,
        code: FuncId,
    ) -> Result<module::FuncId, String> {
        let function = &program.functions[id];
        let dispatch = self.dispatches[&id];
        let general = Callee::Named(self.units[&(code, Reference::Call)]);
        let name = format!("{}.sampler#{code}", function.label);
        let sample = Callee::Named(self.make_sample(&name, function, id, general)?);
        self.stub(&name, CallConv::Tail, function.params().len(), |asm, args| {
            let earlier = function.solve.as_ref().map(|_| {
                let earlier = asm.read(dispatch.previous());
                asm.write(dispatch.previous(), args[0]);
                earlier
            });
            let count = asm.read(dispatch.countdown());
            let count = asm.add(count, -1);
            asm.write(dispatch.countdown(), count);
            let (is_due, due) = (asm.equals(count, 0), asm.cold_block());
            asm.leave_if(is_due, due);
            asm.tail_call(general, args);

            asm.enter(due);
            if let Some(earlier) = earlier {
                let change = asm.ins().bxor(earlier, args[0]);
                asm.write(dispatch.change(), change);
            }
            asm.tail_call(sample, args);
        })
    }

    /// The code that shows a call to the runtime. It is not part of the sampler, which would then
    /// save registers on every call.
    fn make_sample(
        &mut self,
        sampler: &str,
        function: &Function,
        id: FuncId,
        general: Callee,
    ) -> Result<module::FuncId, String> {
        let (dispatch, map) = (self.dispatches[&id], self.map);
        let serve = Callee::Named(self.stubs.serve);
        let [sample, timed] =
            [Request::Sample(id), Request::Timed(id)].map(|it| self.request(it) as u64);
        let name = format!("{sampler}.due");
        self.stub(&name, CallConv::Tail, function.params().len(), |asm, args| {
            for (index, key) in keys_among(function, args).into_iter().enumerate() {
                asm.write(map.scratch(index), key);
            }
            let request = asm.int(sample);
            let advice = asm.call_motif(serve, &[request], Site::default());
            let is_timed = asm.equals(advice, Word::int(Advice::Time as i64).0);
            let timing = asm.cold_block();
            asm.leave_if(is_timed, timing);
            let is_new = asm.equals(advice, Word::int(Advice::Again as i64).0);
            let [again, plain] = [dispatch.entry(), dispatch.general()].map(|slot| asm.read(slot));
            let code = asm.ins().select(is_new, again, plain);
            asm.tail_call(Callee::At(code), args);

            asm.enter(timing);
            let result = asm.call_motif(general, args, Site::default());
            let request = asm.int(timed);
            asm.call_motif(serve, &[request], Site::default());
            asm.ret(&[result]);
        })
    }

    /// The address of new code that looks the keys of `id` up in its table. With `probes`, it first
    /// works out the subject's signature.
    pub fn compile_lookup(
        &mut self,
        (program, symbols): (&Program, &Symbols),
        id: FuncId,
        probes: Option<&Probes>,
    ) -> Result<usize, String> {
        let (function, dispatch) = (&program.functions[id], self.dispatches[&id]);
        let name = format!("{}.lookup{}#{id}", function.label, probes.map_or(0, Probes::len));
        let lookups = self.map.register(Register::Lookups);
        let has_short_tags = self.has_short_tags(symbols);
        let stub = self.stub(&name, CallConv::Tail, function.params().len(), |asm, args| {
            if let Some(probes) = probes {
                asm.has_short_tags = has_short_tags;
                let signature = probes.signature(asm, args);
                let lacking = asm.ins().bnot(signature);
                asm.write(dispatch.lacking(), lacking);
                asm.write(dispatch.subject(), args[0]);
            } else if function.solve.is_none() {
                let count = asm.read(lookups);
                let count = asm.add(count, 1);
                asm.write(lookups, count);
            }
            let refused = probes.map(|_| asm.block());
            let code = dispatch.look_up(
                asm,
                &keys_among(function, args),
                refused.map(|it| (args[0], it)),
                function.solve.is_some() && probes.is_none(),
            );
            asm.tail_call(Callee::At(code), args);
            if let Some(refused) = refused {
                asm.enter(refused);
                let failure = asm.word(Word::FALSE);
                asm.ret(&[failure]);
            }
        })?;
        self.place_code().map(|()| self.address(stub))
    }
}

/// Whether to compile it only once it is called. A run leaves much of its code uncalled, and a large
/// function hardly feels an indirect call.
fn is_worth_leaving(function: &Function) -> bool {
    const LARGE: usize = 24;
    function.may_be_idle || function.size() >= LARGE
}

pub(super) fn keys_among<T: Copy>(function: &Function, args: &[T]) -> Vec<T> {
    function.keys.iter().flat_map(|keys| keys.iter()).map(|&key| args[key]).collect()
}
