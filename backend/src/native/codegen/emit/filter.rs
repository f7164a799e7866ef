//! A walk tries one pattern on value after value, and most of them have a constructor that the
//! pattern refuses at once.
//!
//! So on entry the walk fetches the set of tags that its pattern *admits*, as the bits of a word.
//! Trying the pattern on a value is then the test of one bit, and only if that is set a call.

use super::Emitter;
use super::roots::Root;
use crate::native::codegen::assembler::Callee;
use crate::native::codegen::dispatch::{Dispatch, NUMBER_TAG, admits, keys_among, tag_bit};
use crate::native::value::{Word, shape_tag, tag};
use cranelift::codegen::entity::SecondaryMap;
use cranelift::prelude::Value;
use motif_ir::em::{Atom, Block, FuncId, Instr, Key, Kinds, Op, Transfer, Var};

/// A case that a walk tries with keys that are its own parameters.
pub struct Filter {
    solver: FuncId,
    dispatch: std::rc::Rc<Dispatch>,
    /// The position of each key among the parameters.
    keys: Vec<usize>,
    admitted: Value,
    /// The tags that the walk has found its values to have.
    tags: SecondaryMap<Var, Option<u64>>,
}

impl Emitter<'_> {
    /// The filters of the function, whose parameters have the values `args`.
    pub(super) fn filters(&mut self, args: &[Value]) -> Vec<Filter> {
        let function = self.function;
        if !function.is_walk {
            return Vec::new();
        }
        let mut filters: Vec<Filter> = Vec::new();
        for call in function.blocks.values().filter_map(tested_call) {
            let Op::Call(solver) = call.op else { continue };
            let Some(keys) = self.keys_as_params(call) else { continue };
            let is_new = !filters.iter().any(|it| it.solver == solver && it.keys == keys);
            if is_new
                && let Some(dispatch) = self.compiler.dispatch_for(self.program, solver, false)
            {
                let values: Vec<Value> = keys.iter().map(|&position| args[position]).collect();
                let admitted = dispatch.admitted_for(&mut self.asm, &values);
                filters.push(Filter { solver, dispatch, keys, admitted, tags: self.known_tags() });
            }
        }
        filters
    }

    /// Which parameter each key of `call` is, if it solves a case whose keys all are parameters.
    fn keys_as_params(&self, call: &Instr) -> Option<Vec<usize>> {
        let Op::Call(solver) = call.op else { return None };
        let callee = &self.program.functions[solver];
        let keys = keys_among(callee, &call.args);
        if callee.solve.is_none() || keys.is_empty() {
            return None;
        }
        let position = |key: Atom| {
            let narrowing = self
                .function
                .instrs()
                .find(|it| key == it.result.into() && matches!(it.op, Op::Assume(_)));
            let key = narrowing.map_or(key, |it| it.args[0]);
            self.function.params().iter().position(|&param| key == param.into())
        };
        keys.into_iter().map(position).collect()
    }

    fn known_tags(&self) -> SecondaryMap<Var, Option<u64>> {
        let mut tags = self.function.per_var(None);
        for instr in self.function.instrs() {
            tags[instr.result] = match instr.op {
                Op::Narrow(shape) => Some(shape_tag(self.symbols, shape)),
                Op::Assume(Kinds::STRING) => Some(tag::STRING),
                Op::Assume(Kinds::INT | Kinds::FLOAT) => Some(NUMBER_TAG),
                _ => None,
            };
        }
        tags
    }

    /// Compiles the end of `block`, if that tries a case that has a filter.
    pub(super) fn ends_in_filter(&mut self, block: &Block) -> bool {
        let Some(call) = tested_call(block).filter(|_| !self.filters.is_empty()) else {
            return false;
        };
        // Where the filter refuses, there is no result.
        if self.is_live_in(block.exit.targets[0], call.result)
            || !self.function.kinds[call.result].may_point()
        {
            return false;
        }
        let keys = self.keys_as_params(call);
        let fits = |filter: &&Filter| {
            call.op == Op::Call(filter.solver) && keys.as_ref() == Some(&filter.keys)
        };
        let Some(&Filter { solver, ref dispatch, admitted, ref tags, .. }) =
            self.filters.iter().find(fits)
        else {
            return false;
        };
        let dispatch = dispatch.clone();
        let is_admitted = match call.args[0].var().and_then(|var| tags[var]) {
            Some(tag) => self.asm.mask(admitted, tag_bit(tag)),
            None => {
                let subject = self.value(call.args[0]);
                admits(&mut self.asm, admitted, subject)
            }
        };
        let (called, matched) = (self.asm.cold_block(), self.asm.cold_block());
        self.asm.leave_if(is_admitted, called);
        self.rejoin(&[], called, |this, site| {
            this.check_stack();
            let args: Vec<Value> = call.args.iter().map(|&atom| this.value(atom)).collect();
            let code = dispatch
                .code_for(&mut this.asm, &keys_among(&this.program.functions[solver], &args));
            this.announce(solver);
            let result = this.asm.call_motif(Callee::At(code), &args, site);
            let has_failed = this.asm.equals(result, Word::FALSE.0);
            this.asm.require(has_failed, matched);
            let (failed, state) = (this.asm.current(), this.state.clone());
            this.asm.enter(matched);
            this.forget_registers();
            this.state.roots.push(Root { var: call.result, value: Some(result), slot: None });
            this.leave_for(block.exit.targets[1], Vec::new());
            this.asm.enter(failed);
            this.state = state;
            Vec::new()
        });
        self.leave_for(block.exit.targets[0], Vec::new());
        true
    }
}

/// The instruction that ends `block`, if the block goes on by whether that has given `false`.
fn tested_call(block: &Block) -> Option<&Instr> {
    let is_test =
        matches!(&block.exit.transfer, Transfer::Switch(keys) if keys[..] == [(Key::FALSE, 0)]);
    block.body.last().filter(|last| is_test && block.exit.args[0] == last.result.into())
}
