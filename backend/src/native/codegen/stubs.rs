//! The few pieces of code between Rust and Motif.

use super::Compiler;
use super::assembler::{Assembler, Callee, Convention};
use crate::native::abi::memory::{Map, Register};
use crate::native::abi::stack::Site;
use crate::native::abi::{REGISTER_OPERANDS, Request};
use crate::native::value::{Word, tag};
use cranelift::codegen::isa::CallConv;
use cranelift::prelude::types::I64;
use cranelift::prelude::{Block, InstBuilder, Value};
use cranelift_module::FuncId;
use rustc_hash::FxHashMap;

pub struct Stubs {
    /// Takes the index of a request and its operands, and gives the runtime's answer.
    pub(super) serve: FuncId,
    /// Each helper that some code calls, and those of them that are still to be compiled.
    helpers: FxHashMap<Helper, FuncId>,
    queue: Vec<Helper>,
    /// The address of a C function that runs the Motif code at its argument.
    pub enter: usize,
    entry_handler: usize,
    /// The address of the code of a thunk that is running, has raised, or was passed on.
    pub unforceable: usize,
}

/// The stubs that a short program may not need, and so does not wait for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Helper {
    /// Serves the request of the caller's site, which does not return.
    Fail,
    /// Serves the request of the caller's site, and leaves every register as it is.
    ServePreserving,
    /// Takes two operands, their `quick_order` and their request. It leaves every register as it is, and the answer in `Passed`.
    OrderPreserving,
    /// Takes a thunk and the thunk that is its result, and enters the second in place of the first.
    PassOn,
    /// [`motif_ir::em::Service::Extend`].
    Extend,
}

impl Default for Stubs {
    fn default() -> Stubs {
        Stubs {
            serve: FuncId::from_u32(0),
            helpers: FxHashMap::default(),
            queue: Vec::new(),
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
        let (map, entry) = (self.map, self.entries.serve);
        let resume = self.request(Request::Resume);
        let unforceable = self.request(Request::Unforceable);
        let serve = self.stub("serve", CallConv::Tail, 1 + REGISTER_OPERANDS, |asm, params| {
            call_runtime(asm, params, map, entry, resume)
        })?;
        let unforceable = self.stub("unforceable", CallConv::Tail, 1, |asm, params| {
            let request = asm.int(unforceable as u64);
            asm.tail_call(Callee::Named(serve), &[request, params[0]]);
        })?;
        let enter =
            self.stub("enter", CallConv::SystemV, 1, |asm, params| enter(asm, params[0], map))?;
        self.place_code()?;
        let entry_handler =
            self.sites.values().find_map(|site| site.handler).map_or(0, |(code, _)| code);
        self.stubs = Stubs {
            serve,
            enter: self.address(enter),
            entry_handler,
            unforceable: self.address(unforceable),
            ..Stubs::default()
        };
        Ok(())
    }

    /// The name of a helper, which is queued if it is new.
    pub(super) fn helper(&mut self, helper: Helper) -> Callee {
        if !self.stubs.helpers.contains_key(&helper) {
            let id = self.declare(&format!("{helper:?}"));
            self.stubs.helpers.insert(helper, id);
            self.stubs.queue.push(helper);
        }
        Callee::Named(self.stubs.helpers[&helper])
    }

    pub(super) fn compile_helpers(&mut self) -> Result<(), String> {
        let (map, serve) = (self.map, Callee::Named(self.stubs.serve));
        let [at_site, pass_on] =
            [Request::AtSite, Request::PassOn].map(|it| self.request(it) as u64);
        let in_stub = || Site { is_stub: true, ..Site::default() };
        while let Some(helper) = self.stubs.queue.pop() {
            let name = &format!("{helper:?}");
            match helper {
                Helper::Fail => self.stub(name, CallConv::Tail, 0, |asm, _| {
                    let request = asm.int(at_site);
                    asm.tail_call(serve, &[request]);
                }),
                Helper::ServePreserving => self.stub(name, CallConv::PreserveAll, 0, |asm, _| {
                    let request = asm.int(at_site);
                    asm.call_motif(serve, &[request], in_stub());
                    asm.ret(&[]);
                }),
                Helper::OrderPreserving => {
                    self.stub(name, CallConv::PreserveAll, 4, |asm, params| {
                        order(asm, params, map, serve)
                    })
                }
                Helper::Extend => self.extend_stub(name),
                Helper::PassOn => self.stub(name, CallConv::Tail, 2, |asm, params| {
                    let args = [asm.int(pass_on), params[0], params[1]];
                    let result = asm.call_motif(serve, &args, Site::default());
                    let first = asm.field(result, tag::THUNK, 0);
                    let code = asm.address(first, 0);
                    asm.tail_call(Callee::At(code), &[result]);
                }),
            }?;
        }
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

/// Calls a function of the runtime, which takes the machine first and may collect or raise.
/// The stub returns its answer, or goes on in `suspended` if it has none yet.
fn call_rust(asm: &mut Assembler, map: Map, function: usize, args: &[Value], suspended: Block) {
    let vm = asm.read(map.register(Register::Vm));
    let (heap, frame) = (asm.ins().get_pinned_reg(I64), asm.ins().get_frame_pointer(I64));
    asm.write(map.register(Register::HeapPointer), heap);
    asm.write(map.register(Register::Frame), frame);
    let answer = asm.call_plain(function, &[&[vm], args].concat());
    let heap = asm.read(map.register(Register::HeapPointer));
    asm.ins().set_pinned_reg(heap);
    let is_suspended = asm.equals(answer, Word::SUSPENDED.0);
    asm.leave_if(is_suspended, suspended);
    asm.ret(&[answer]);
    asm.enter(suspended);
}

fn order(asm: &mut Assembler, params: &[Value], map: Map, serve: Callee) {
    let &[left, right, quick, request] = params else { unreachable!("it takes four") };
    let vm = asm.read(map.register(Register::Vm));
    let answer = asm.call_plain_at(quick, &[vm, left, right]);
    let (is_known, unknown) = (asm.mask(answer, 1), asm.cold_block());
    asm.require(is_known, unknown);
    asm.write(map.register(Register::Passed), answer);
    asm.ret(&[]);
    asm.enter(unknown);
    let site = Site { is_stub: true, ..Site::default() };
    let answer = asm.call_motif(serve, &[request, left, right], site);
    asm.write(map.register(Register::Passed), answer);
    asm.ret(&[]);
}

/// Calls the runtime and, for as long as it is suspended, the delay that it asks for.
fn call_runtime(asm: &mut Assembler, params: &[Value], map: Map, serve: usize, resume: usize) {
    let (again, suspended) = (asm.block(), asm.cold_block());
    asm.jump(again, params);
    asm.enter(again);
    let args: Vec<Value> = params.iter().map(|_| asm.param(again, I64)).collect();
    call_rust(asm, map, serve, &args, suspended);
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
