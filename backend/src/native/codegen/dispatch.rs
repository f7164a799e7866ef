//! The way into a function that may get versions as the program runs, or that is not compiled until
//! it is called.
//!
//! ```text
//! call ─▶ entry ─▶ table, by the identity of the keys ─▶ a version
//!                    └▶ next ─▶ versions that check outlines ─▶ sampler ─▶ the general code
//! ```
//!
//! `entry` and `next` are words that the runtime changes. `entry` starts at a stub that has the
//! function compiled. Then both lead to the sampler, which counts down and now and then shows a call to the
//! runtime. None of this code can collect while it
//! holds an argument.

use super::Compiler;
use super::assembler::{Assembler, Callee};
use crate::native::hot::Advice;
use crate::native::runtime::Request;
use crate::native::stack::Site;
use crate::native::value::{Slot, Word};
use cranelift::codegen::isa::CallConv;
use cranelift::prelude::types::I64;
use cranelift::prelude::{InstBuilder, IntCC, Value};
use cranelift_module as module;
use motif_ir::Symbols;
use motif_ir::em::{FuncId, Program, Reference};

const HASH_FACTOR: u64 = 0x9e37_79b9_7f4a_7c15;
const HASH_SHIFT: u32 = 40;

/// Generated code computes the same.
pub fn table_hash(keys: &[Word]) -> usize {
    (keys.iter().fold(0, |mixed: u64, key| (mixed ^ key.0).wrapping_mul(HASH_FACTOR)) >> HASH_SHIFT)
        as usize
}

/// The words through which one function is called.
#[derive(Clone, Copy)]
pub struct Dispatch(Slot);

impl Dispatch {
    const WORDS: usize = 6;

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

    /// The address of the table, whose rows are the keys and then the code. An empty one starts with zero.
    pub fn table(self) -> Slot {
        self.0.offset(3)
    }

    /// One less than the number of rows, which is a power of two.
    pub fn mask(self) -> Slot {
        self.0.offset(4)
    }

    pub fn general(self) -> Slot {
        self.0.offset(5)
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
    pub(super) fn dispatch_for(&mut self, program: &Program, id: FuncId) -> Option<Dispatch> {
        let function = &program.functions[id];
        if self.listing.is_some()
            || (function.keys.is_none() && (!function.may_be_idle || self.has_code(id)))
        {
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

    /// Compiles a function that is being called for the first time, and gives its new entry.
    pub fn compile_waiting(
        &mut self,
        program: &mut Program,
        symbols: &Symbols,
        function: FuncId,
    ) -> Result<usize, String> {
        let general = self.unit(program, (function, Reference::Call));
        let has_keys = program.functions[function].keys.is_some();
        let entry = if has_keys { self.make_sampler(program, function)? } else { general };
        self.compile_queue(program, symbols)?;
        let (dispatch, entry) = (self.dispatches[&function], self.address(entry));
        dispatch.general().set_address(self.address(general));
        dispatch.entry().set_address(entry);
        dispatch.next().set_address(entry);
        dispatch.countdown().set_address(1);
        Ok(entry)
    }

    fn make_sampler(&mut self, program: &Program, id: FuncId) -> Result<module::FuncId, String> {
        let (function, dispatch, map) = (&program.functions[id], self.dispatches[&id], self.map);
        let (general, serve) =
            (Callee::Named(self.units[&(id, Reference::Call)]), Callee::Named(self.stubs.serve));
        let [sample, timed] =
            [Request::Sample(id), Request::Timed(id)].map(|it| self.request(it) as u64);
        let name = format!("{}.sampler#{id}", function.label);
        self.stub(&name, CallConv::Tail, function.params().len(), |asm, args| {
            let count = asm.read(dispatch.countdown());
            let count = asm.add(count, -1);
            asm.write(dispatch.countdown(), count);
            let (is_due, due) = (asm.equals(count, 0), asm.cold_block());
            asm.leave_if(is_due, due);
            asm.tail_call(general, args);

            asm.enter(due);
            for (index, &key) in function.keys.iter().flat_map(|keys| keys.iter()).enumerate() {
                asm.write(map.scratch(index), args[key]);
            }
            let request = asm.int(sample);
            let advice = asm.call_motif(serve, &[request], Site::default());
            let (is_timed, timing) =
                (asm.equals(advice, Word::int(Advice::Time as i64).0), asm.cold_block());
            asm.leave_if(is_timed, timing);
            let is_new = asm.equals(advice, Word::int(Advice::Again as i64).0);
            let [again, plain] = [dispatch.entry(), dispatch.general()].map(|slot| asm.read(slot));
            let code = asm.ins().select(is_new, again, plain);
            asm.tail_call(Callee::At(code), args);

            asm.enter(timing);
            let result = asm.call_motif(general, args, Site::default());
            let request = asm.int(timed);
            asm.call_motif(serve, &[request], Site::default());
            asm.ins().return_(&[result]);
        })
    }

    /// The address of new code that looks the keys of `id` up in its table.
    pub fn compile_lookup(&mut self, program: &Program, id: FuncId) -> Result<usize, String> {
        let (function, dispatch) = (&program.functions[id], self.dispatches[&id]);
        let name = format!("{}.lookup#{id}", function.label);
        let stub = self.stub(&name, CallConv::Tail, function.params().len(), |asm, args| {
            let keys: Vec<Value> =
                function.keys.iter().flat_map(|keys| keys.iter()).map(|&key| args[key]).collect();
            look_up(asm, dispatch, &keys, args)
        })?;
        self.place_code().map(|()| self.address(stub))
    }
}

fn look_up(asm: &mut Assembler, dispatch: Dispatch, keys: &[Value], args: &[Value]) {
    let factor = asm.int(HASH_FACTOR);
    let mut mixed = asm.ins().imul(keys[0], factor);
    for &key in &keys[1..] {
        let both = asm.ins().bxor(mixed, key);
        mixed = asm.ins().imul(both, factor);
    }
    let first = asm.ins().ushr_imm_s(mixed, i64::from(HASH_SHIFT));
    let (probe, differs, absent) = (asm.block(), asm.cold_block(), asm.cold_block());
    asm.jump(probe, &[first]);
    asm.enter(probe);
    let (index, mask, table) =
        (asm.param(probe, I64), asm.read(dispatch.mask()), asm.read(dispatch.table()));
    let masked = asm.ins().band(index, mask);
    let offset = asm.times(masked, 8 * (keys.len() as i64 + 1));
    let row = asm.ins().iadd(table, offset);
    for (column, &key) in keys.iter().enumerate() {
        let found = asm.load(row, column);
        let is_same = asm.ins().icmp(IntCC::Equal, found, key);
        asm.require(is_same, differs);
    }
    let code = asm.load(row, keys.len());
    asm.tail_call(Callee::At(code), args);

    asm.enter(differs);
    let found = asm.load(row, 0);
    asm.require(found, absent);
    let following = asm.add(index, 1);
    asm.jump(probe, &[following]);
    asm.enter(absent);
    let next = asm.read(dispatch.next());
    asm.tail_call(Callee::At(next), args);
}
