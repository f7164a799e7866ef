//! The stubs that a [`Dispatch`] leads to: the first call, the sampler and the lookup.

use super::Compiler;
use super::assembler::{Assembler, Callee};
use super::dispatch::{Dispatch, keys_among};
use crate::native::abi::memory::{Map, Register};
use crate::native::abi::stack::Site;
use crate::native::abi::{Advice, Request};
use crate::native::value::{Slot, Word};
use cranelift::codegen::isa::CallConv;
use cranelift::prelude::{Block, InstBuilder, Value};
use cranelift_module as module;
use motif_ir::Symbols;
use motif_ir::em::{FuncId, Function, Program, Reference};
use std::rc::Rc;

/// A sampler that is the start of the baseline code itself.
pub struct Countdown {
    dispatch: Rc<Dispatch>,
    sample: Callee,
}

impl Countdown {
    pub(super) fn emit(self, asm: &mut Assembler, args: &[Value]) {
        let due = count_down(asm, &self.dispatch);
        let counted = asm.current();
        asm.enter(due);
        asm.tail_call(self.sample, args);
        asm.enter(counted);
    }
}

pub(super) fn count_step(asm: &mut Assembler, map: Map) {
    let address = asm.int(map.register(Register::Steps).0 as u64);
    let steps = asm.load(address, 0);
    let steps = asm.add(steps, 1);
    asm.store(address, 0, steps);
}

/// Counts a call, and gives the block for one that is to be sampled.
fn count_down(asm: &mut Assembler, dispatch: &Dispatch) -> Block {
    let address = asm.int(Slot::of(&dispatch.countdown).0 as u64);
    let count = asm.load(address, 0);
    let count = asm.add(count, -1);
    asm.store(address, 0, count);
    let due = asm.cold_block();
    asm.require(count, due);
    due
}

impl Compiler {
    pub fn dispatch(&self, function: FuncId) -> Rc<Dispatch> {
        self.dispatches[&function].clone()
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
    ) -> Option<Rc<Dispatch>> {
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
        let dispatch = self.dispatches.entry(id).or_insert_with(|| {
            self.new_dispatches.push(id);
            Rc::default()
        });
        Some(dispatch.clone())
    }

    /// Gives each new dispatch, with the stub for the first call of a function of its arity.
    pub(super) fn first_calls(
        &mut self,
        program: &Program,
    ) -> Result<Vec<(Rc<Dispatch>, module::FuncId)>, String> {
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
            first_calls.push((self.dispatch(function), self.first_calls[&arity]));
        }
        Ok(first_calls)
    }

    /// Compiles the baseline code of `function`, and gives its new entry.
    pub fn compile_baseline(
        &mut self,
        program: &mut Program,
        symbols: &Symbols,
        function: FuncId,
    ) -> Result<usize, String> {
        let has_keys = program.functions[function].keys.is_some();
        let sampler = has_keys.then(|| self.make_sampler(program, function)).transpose()?;
        let baseline = self.unit(program, (function, Reference::Call));
        let entry = sampler.unwrap_or(baseline);
        self.compile_queue(program, symbols)?;
        let (dispatch, entry) = (self.dispatch(function), self.address(entry));
        dispatch.baseline.set(self.address(baseline));
        dispatch.entry.set(entry);
        dispatch.next.set(entry);
        dispatch.countdown.set(1);
        Ok(entry)
    }

    /// Gives the code at which a call of `id` is counted.
    fn make_sampler(&mut self, program: &Program, id: FuncId) -> Result<module::FuncId, String> {
        let function = &program.functions[id];
        let dispatch = self.dispatch(id);
        // The calls of a walk often need no counting after a while.
        let counts_itself = !function.is_walk && !self.has_code(id);
        let baseline = self.unit(program, (id, Reference::Call));
        let name = format!("{}.sampler#{id}", function.label);
        let sample = Callee::Named(self.make_sample(
            &name,
            function,
            id,
            Callee::Named(baseline),
            counts_itself,
        )?);
        if counts_itself {
            self.countdowns.insert(baseline, Countdown { dispatch, sample });
            return Ok(baseline);
        }
        self.stub(&name, CallConv::Tail, function.params().len(), |asm, args| {
            let due = count_down(asm, &dispatch);
            asm.tail_call(Callee::Named(baseline), args);

            asm.enter(due);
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
        baseline: Callee,
        counts_itself: bool,
    ) -> Result<module::FuncId, String> {
        let (dispatch, map) = (self.dispatch(id), self.map);
        let serve = Callee::Named(self.stubs.serve);
        let [sample, measured] =
            [Request::Sample(id), Request::Measured(id)].map(|it| self.request(it) as u64);
        let name = format!("{sampler}.due");
        self.stub(&name, CallConv::Tail, function.params().len(), |asm, args| {
            for (index, key) in keys_among(function, args).into_iter().enumerate() {
                asm.write(map.scratch(index), key);
            }
            let request = asm.int(sample);
            let advice = asm.call_motif(serve, &[request], Site::default());
            if counts_itself {
                // This call is about to be counted again.
                let count = asm.read(Slot::of(&dispatch.countdown));
                let count = asm.add(count, 1);
                asm.write(Slot::of(&dispatch.countdown), count);
            }
            let is_measured = asm.equals(advice, Word::int(Advice::Measure as i64).0);
            let measuring = asm.cold_block();
            asm.leave_if(is_measured, measuring);
            let is_new = asm.equals(advice, Word::int(Advice::Again as i64).0);
            let [again, plain] = [Slot::of(&dispatch.entry), Slot::of(&dispatch.baseline)]
                .map(|slot| asm.read(slot));
            let code = asm.ins().select(is_new, again, plain);
            asm.tail_call(Callee::At(code), args);

            asm.enter(measuring);
            let result = asm.call_motif(baseline, args, Site::default());
            let request = asm.int(measured);
            asm.call_motif(serve, &[request], Site::default());
            asm.ret(&[result]);
        })
    }

    /// The address of new code that looks the keys of `id` up in its table.
    pub fn compile_lookup(&mut self, program: &Program, id: FuncId) -> Result<usize, String> {
        let (function, dispatch, map) = (&program.functions[id], self.dispatch(id), self.map);
        let is_walked = self.walked_cases.contains(&id);
        let name = format!("{}.lookup#{id}", function.label);
        let stub = self.stub(&name, CallConv::Tail, function.params().len(), |asm, args| {
            count_step(asm, map);
            let subject = function.solve.as_ref().map(|_| args[0]);
            let code = dispatch.look_up(asm, &keys_among(function, args), subject, is_walked);
            asm.tail_call(Callee::At(code), args);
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
