//! The few pieces of code between Rust and Motif.

use super::Compiler;
use super::assembler::{Assembler, Callee, Convention};
use crate::native::memory::{Map, Register};
use crate::native::runtime::{REGISTER_OPERANDS, Request, serve};
use crate::native::stack::Site;
use crate::native::value::{Word, tag};
use cranelift::codegen::isa::CallConv;
use cranelift::prelude::types::I64;
use cranelift::prelude::{InstBuilder, Value};
use cranelift_module::FuncId;

pub struct Stubs {
    /// Takes the index of a request and its operands, and gives the runtime's answer.
    pub(super) serve: FuncId,
    /// Serves the request of the caller's site, which does not return.
    pub(super) fail: FuncId,
    /// Serves the request of the caller's site, and leaves every register as it is.
    pub(super) serve_preserving: FuncId,
    /// Takes a request and two operands, and leaves every register as it is, and the answer in `Passed`.
    pub(super) order_preserving: FuncId,
    /// Takes a thunk and the thunk that is its result, and enters the second in place of the first.
    pub(super) pass_on: FuncId,
    /// The address of a C function that runs the Motif code at its argument.
    pub enter: usize,
    entry_handler: usize,
    /// The address of the code of a thunk that is running, has raised, or was passed on.
    pub unforceable: usize,
}

impl Default for Stubs {
    fn default() -> Stubs {
        let none = FuncId::from_u32(0);
        Stubs {
            serve: none,
            fail: none,
            serve_preserving: none,
            order_preserving: none,
            pass_on: none,
            enter: 0,
            entry_handler: 0,
            unforceable: 0,
        }
    }
}

impl Stubs {
    /// Whether `handler` is the one that ends a run.
    pub fn is_entry(&self, handler: usize) -> bool {
        handler == self.entry_handler
    }
}

impl Compiler {
    pub(super) fn make_stubs(&mut self) -> Result<(), String> {
        let map = self.map;
        let resume = self.request(Request::Resume);
        let unforceable = self.request(Request::Unforceable);
        let serve = self.stub("serve", CallConv::Tail, 1 + REGISTER_OPERANDS, |asm, params| {
            call_runtime(asm, params, map, resume)
        })?;
        let at_site = self.request(Request::AtSite) as u64;
        let fail = self.stub("fail", CallConv::Tail, 0, |asm, _| {
            let request = asm.int(at_site);
            asm.tail_call(Callee::Named(serve), &[request]);
        })?;
        let serve_preserving =
            self.stub("serve_preserving", CallConv::PreserveAll, 0, |asm, _| {
                let request = asm.int(at_site);
                asm.call_motif(
                    Callee::Named(serve),
                    &[request],
                    Site { is_stub: true, ..Site::default() },
                );
                asm.ret(&[]);
            })?;
        let order_preserving =
            self.stub("order_preserving", CallConv::PreserveAll, 3, |asm, params| {
                let answer = asm.call_motif(
                    Callee::Named(serve),
                    params,
                    Site { is_stub: true, ..Site::default() },
                );
                asm.write(map.register(Register::Passed), answer);
                asm.ret(&[]);
            })?;
        let unforceable = self.stub("unforceable", CallConv::Tail, 1, |asm, params| {
            let request = asm.int(unforceable as u64);
            asm.tail_call(Callee::Named(serve), &[request, params[0]]);
        })?;
        let pass_on = self.request(Request::PassOn) as u64;
        let pass_on = self.stub("pass_on", CallConv::Tail, 2, |asm, params| {
            let args = [asm.int(pass_on), params[0], params[1]];
            let result = asm.call_motif(Callee::Named(serve), &args, Site::default());
            let first = asm.field(result, tag::THUNK, 0);
            let code = asm.address(first, 0);
            asm.tail_call(Callee::At(code), &[result]);
        })?;
        let enter =
            self.stub("enter", CallConv::SystemV, 1, |asm, params| enter(asm, params[0], map))?;
        self.place_code()?;
        let entry_handler =
            self.sites.values().find_map(|site| site.handler).map_or(0, |(code, _)| code);
        self.stubs = Stubs {
            serve,
            fail,
            serve_preserving,
            order_preserving,
            pass_on,
            enter: self.address(enter),
            entry_handler,
            unforceable: self.address(unforceable),
        };
        Ok(())
    }

    pub(super) fn stub(
        &mut self,
        name: &str,
        convention: CallConv,
        params: usize,
        body: impl FnOnce(&mut Assembler, &[Value]),
    ) -> Result<FuncId, String> {
        let id = self.declare(name);
        self.define(id, None, |_, function| {
            let (mut asm, params) =
                Assembler::new(function, Convention::of_words(convention, params));
            body(&mut asm, &params);
            (None, asm.sites)
        })?;
        Ok(id)
    }
}

/// Calls the runtime and, for as long as it is suspended, the delay that it asks for.
fn call_runtime(asm: &mut Assembler, params: &[Value], map: Map, resume: usize) {
    let (again, suspended) = (asm.block(), asm.cold_block());
    asm.jump(again, params);
    asm.enter(again);
    let mut args = vec![asm.read(map.register(Register::Vm))];
    args.extend(params.iter().map(|_| asm.param(again, I64)));
    let (heap, frame) = (asm.ins().get_pinned_reg(I64), asm.ins().get_frame_pointer(I64));
    asm.write(map.register(Register::HeapPointer), heap);
    asm.write(map.register(Register::Frame), frame);
    let answer = asm.call_plain(serve as *const () as usize, &args);
    let heap = asm.read(map.register(Register::HeapPointer));
    asm.ins().set_pinned_reg(heap);
    let is_suspended = asm.equals(answer, Word::SUSPENDED.0);
    asm.leave_if(is_suspended, suspended);
    asm.ret(&[answer]);

    asm.enter(suspended);
    let thunk = asm.read(map.register(Register::Pending));
    let first = asm.field(thunk, tag::THUNK, 0);
    let code = asm.address(first, 0);
    let result = asm.call_motif(Callee::At(code), &[thunk], Site::default());
    let resume = asm.int(resume as u64);
    asm.jump(again, &[resume, result, result, result]);
}

/// Rust expects the register of the heap pointer to be preserved, and Cranelift leaves that to us.
fn enter(asm: &mut Assembler, code: Value, map: Map) {
    let saved = asm.ins().get_pinned_reg(I64);
    let heap = asm.read(map.register(Register::HeapPointer));
    asm.ins().set_pinned_reg(heap);
    for (block, value) in asm.try_call(code, &[], Site::default()) {
        asm.enter(block);
        let heap = asm.ins().get_pinned_reg(I64);
        asm.write(map.register(Register::HeapPointer), heap);
        asm.ins().set_pinned_reg(saved);
        asm.ret(&[value]);
    }
}
