//! Calls: of functions, of closures, of delayed values, and of the runtime.

use super::Emitter;
use super::roots::Edge;
use crate::native::abi::memory::Register;
use crate::native::abi::stack::Site;
use crate::native::abi::{REGISTER_OPERANDS, Request};
use crate::native::codegen::assembler::{Callee, TRUSTED};
use crate::native::codegen::stubs::Helper;
use crate::native::value::{DONE, Slot, Word, tag};
use cranelift::codegen::isa::CallConv;
use cranelift::prelude::types::{I8, I64};
use cranelift::prelude::{Block, InstBuilder, IntCC, Value};
use motif_ir::em::{FuncId, Instr, Kinds, Op, Reference, Service};
use motif_ir::ppc::Comparison;

/// Whether `op` always makes a call that may collect.
pub fn is_call(op: Op) -> bool {
    op.calls_code() || matches!(op, Op::Service(_))
}

/// Those of the operands of a call that the callee gets.
fn passed(op: Op, operands: &[Value]) -> &[Value] {
    &operands[usize::from(op == Op::EnterAt)..]
}

impl Emitter<'_> {
    /// Raises `Stack_overflow` if there is no room for a call. A path without calls never looks.
    pub(super) fn check_stack(&mut self) {
        if !std::mem::replace(&mut self.state.has_checked_stack, true) {
            let frame = self.asm.ins().get_stack_pointer(I64);
            let has_room = self.asm.compare(
                IntCC::UnsignedGreaterThan,
                frame,
                self.compiler.stack_limit as u64,
            );
            self.require(has_room, Request::StackOverflow, &[]);
        }
    }

    pub(super) fn poll(&mut self) {
        if let Some(interrupt) = &self.compiler.options.interrupt {
            let flag = self.asm.int(interrupt.flag().as_ptr().expose_provenance() as u64);
            let flag = self.asm.ins().atomic_load(I8, TRUSTED, flag);
            let is_clear = self.asm.equals(flag, 0);
            self.require(is_clear, Request::Interrupt, &[]);
        }
    }

    /// Goes on where `condition` holds, and else makes a request that does not return.
    pub(super) fn require(&mut self, condition: Value, request: Request, operands: &[Value]) {
        let failed = self.failure(request, operands);
        self.asm.require(condition, failed);
    }

    pub(super) fn failure(&mut self, request: Request, operands: &[Value]) -> Block {
        let (current, failed) = (self.asm.current(), self.asm.cold_block());
        self.asm.enter(failed);
        self.fail(request, operands);
        self.asm.enter(current);
        failed
    }

    pub(super) fn fail(&mut self, request: Request, operands: &[Value]) {
        let site = self.with_request(request, operands, self.bare_site(), self.fixed_slots());
        self.asm.call_motif(self.compiler.helper(Helper::Fail), &[], site);
        self.asm.unreachable();
    }

    /// Puts `operands` in the frame from the slot `first` on, and `request` in the site.
    fn with_request(
        &mut self,
        request: Request,
        operands: &[Value],
        site: Site,
        first: u32,
    ) -> Site {
        for (slot, &operand) in (first..).zip(operands) {
            self.store_slot(slot, operand);
        }
        Site { request: Some((self.compiler.request(request), first)), ..site }
    }

    /// A rare request that returns. One that has operands has an answer.
    pub(super) fn serve_rarely(
        &mut self,
        request: Request,
        operands: &[Value],
        site: Site,
    ) -> Option<Value> {
        let first = self.slots_in_use().max().map_or(0, |last| last + 1);
        let site =
            self.with_request(request, operands, Site { preserves_registers: true, ..site }, first);
        self.asm.call(
            CallConv::PreserveAll,
            self.compiler.helper(Helper::ServePreserving),
            &[],
            site,
        );
        (!operands.is_empty()).then(|| self.load_slot(first))
    }

    /// The same for a comparison, which is too common for its request to be looked up.
    pub(super) fn order_rarely(
        &mut self,
        test: Option<Comparison>,
        operands: &[Value],
        site: Site,
    ) -> Value {
        let request = self.compiler.request(Request::Order(test));
        let [quick, request] =
            [(self.compiler.entries.quick_order)(test), request].map(|it| self.asm.int(it as u64));
        let args = [operands[0], operands[1], quick, request];
        self.asm.call(
            CallConv::PreserveAll,
            self.compiler.helper(Helper::OrderPreserving),
            &args,
            Site { preserves_registers: true, ..site },
        );
        self.asm.read(self.compiler.map.register(Register::Passed))
    }

    pub(super) fn serve(&mut self, request: Request, mut operands: &[Value], site: Site) -> Value {
        if operands.len() > REGISTER_OPERANDS {
            for (index, &operand) in operands.iter().enumerate() {
                self.asm.write(self.compiler.map.scratch(index), operand);
            }
            operands = &[];
        }
        let index = self.compiler.request(request);
        let args = [&[self.asm.int(index as u64)], operands].concat();
        self.asm.call_motif(Callee::Named(self.compiler.stubs.serve), &args, site)
    }

    pub(super) fn service(&mut self, service: Service, operands: &[Value]) -> Value {
        if let Some(string) = self.short_string(service, operands) {
            return string;
        }
        let site = self.safepoint();
        if service == Service::Extend {
            return self.asm.call_motif(self.compiler.helper(Helper::Extend), operands, site);
        }
        self.serve(Request::Service(service, operands.len()), operands, site)
    }

    fn code_of(&mut self, closure: Value) -> Callee {
        let first = self.asm.field(closure, 0, 0);
        Callee::At(self.asm.address(first, 0))
    }

    /// Goes on where `args[0]` takes just the other `args`, and gives the block for where it does not.
    fn check_arity(&mut self, args: &[Value]) -> Block {
        let is_exact = self.asm.has_tag(args[0], tag::function(args.len() - 1));
        let other = self.asm.cold_block();
        self.asm.require(is_exact, other);
        other
    }

    /// The callee and the arguments for that block.
    fn generic_apply(&mut self, args: &[Value]) -> (Callee, Vec<Value>) {
        let apply = self.program.generic_apply(args.len() - 1);
        let place = self.asm.word(Word::int(self.place.packed()));
        (self.known_callee(apply, true), [args, &[place]].concat())
    }

    pub(super) fn callee(&mut self, op: Op, args: &[Value]) -> Callee {
        match op {
            Op::Call(function) => {
                self.known_callee(function, self.function.blocks[self.position.0].is_rare())
            }
            Op::CallAt(address) => Callee::At(self.asm.read(Slot(address))),
            Op::EnterAt => Callee::At(self.asm.add(args[0], -1)),
            _ => self.code_of(args[0]),
        }
    }

    fn known_callee(&mut self, function: FuncId, is_rare_call: bool) -> Callee {
        let Some(dispatch) = self.compiler.dispatch_for(self.program, function, is_rare_call)
        else {
            return Callee::Named(self.compiler.unit(self.program, (function, Reference::Call)));
        };
        self.announce(function);
        Callee::At(self.asm.read(Slot::of(&dispatch.entry)))
    }

    /// Tells the stub for first calls which function is wanted.
    pub(super) fn announce(&mut self, function: FuncId) {
        if !self.compiler.has_code(function) {
            let id = self.asm.int(function.as_u32().into());
            self.asm.write(self.compiler.map.register(Register::Callee), id);
        }
    }

    pub(super) fn call(&mut self, instr: &Instr, args: &[Value]) -> Value {
        let op = instr.op;
        let site = self.safepoint();
        let generic = (op == Op::Apply).then(|| self.check_arity(args));
        let callee = self.callee(op, args);
        if self.function.kinds[instr.result] == Kinds::RAW {
            return self.asm.call_for_float(callee, args, site);
        }
        let result = self.asm.call_motif(callee, passed(op, args), site);
        let Some(other) = generic else { return result };
        let results = self.rejoin(&[result], other, |this, site| {
            let (apply, args) = this.generic_apply(args);
            vec![this.asm.call_motif(apply, &args, site)]
        });
        results[0]
    }

    pub(super) fn tail_call(&mut self, instr: &Instr) {
        let args = self.operands(&instr.args);
        let generic = (instr.op == Op::Apply).then(|| self.check_arity(&args));
        let callee = self.callee(instr.op, &args);
        self.asm.tail_call(callee, passed(instr.op, &args));
        if let Some(other) = generic {
            self.asm.enter(other);
            let (apply, args) = self.generic_apply(&args);
            self.asm.tail_call(apply, &args);
        }
    }

    /// The ways for `value` to be evaluated already, and the block for when it is a waiting thunk.
    fn look_through(&mut self, value: Value, is_rare: bool) -> (Vec<Edge>, Block) {
        // A loop goes round again at once only on what is evaluated, so that is the way to keep short.
        let is_rare = is_rare || self.is_in_loop();
        let [thunk, done, waiting] =
            [(); 3].map(|()| if is_rare { self.asm.cold_block() } else { self.asm.next_block() });
        let is_thunk = self.asm.has_tag(value, tag::THUNK);
        self.asm.leave_if(is_thunk, thunk);
        let mut edges =
            vec![Edge { block: self.asm.current(), state: self.state.clone(), args: vec![value] }];
        self.asm.enter(thunk);
        let first = self.asm.field(value, tag::THUNK, 0);
        let is_done = self.asm.equals(first, DONE.0);
        self.asm.branch(is_done, done, waiting);
        self.asm.enter(done);
        edges.push(Edge {
            block: done,
            state: self.state.clone(),
            args: vec![self.asm.field(value, tag::THUNK, 1)],
        });
        (edges, waiting)
    }

    pub(super) fn peek(&mut self, value: Value) -> Value {
        let (mut edges, waiting) = self.look_through(value, true);
        edges.push(Edge { block: waiting, state: self.state.clone(), args: vec![value] });
        self.merge(edges)[0]
    }

    pub(super) fn force(&mut self, value: Value, is_rarely_delayed: bool) -> Value {
        let (edges, waiting) = self.look_through(value, is_rarely_delayed);
        self.run_thunk(value, edges, waiting)
    }

    /// Forces the result of the thunk that this function is the code of.
    pub(super) fn force_result(&mut self, value: Value) -> Value {
        let (edges, waiting) = self.look_through(value, false);
        self.asm.enter(waiting);
        let (top, deep) = (self.asm.ins().get_stack_pointer(I64), self.asm.cold_block());
        let limit = self.compiler.shallow_limit as u64;
        let is_shallow = self.asm.compare(IntCC::UnsignedGreaterThan, top, limit);
        self.asm.require(is_shallow, deep);
        let shallow = self.asm.current();
        self.asm.enter(deep);
        let thunk = self.load_slot(0);
        self.asm.tail_call(self.compiler.helper(Helper::PassOn), &[thunk, value]);
        self.state.has_checked_stack = true;
        self.run_thunk(value, edges, shallow)
    }

    fn run_thunk(&mut self, value: Value, edges: Vec<Edge>, waiting: Block) -> Value {
        self.rejoin_all(edges, waiting, |this, site| {
            this.check_stack();
            let code = this.code_of(value);
            vec![this.asm.call_motif(code, &[value], site)]
        })[0]
    }
}
