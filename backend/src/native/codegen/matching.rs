//! The way into the general matcher, and out of it for each call that it asks for.

use super::Compiler;
use super::assembler::{Assembler, Callee, Convention, TRUSTED};
use super::function::Emitter;
use super::stubs::{Helper, call_rust};
use crate::native::memory::Map;
use crate::native::runtime::matcher::{Awaited, MAX_ARGUMENTS, NONE, Search, advance};
use crate::native::stack::Site;
use crate::native::value::{matchable, tag};
use cranelift::codegen::isa::CallConv;
use cranelift::prelude::types::I64;
use cranelift::prelude::{InstBuilder, StackSlotData, StackSlotKind, Value};
use cranelift_module::FuncId;
use motif_ir::em::Wish;
use motif_ir::ppc::Combinator;
use std::mem::offset_of;

impl Compiler {
    /// The stub for [`motif_ir::em::Op::Match`].
    pub(super) fn matcher_stub(&mut self, name: &str, wish: Wish) -> Result<FuncId, String> {
        let (id, map) = (self.declare(name), self.map);
        self.define(id, None, |_, function| {
            let bytes = size_of::<Search>() as u32;
            let area = function.create_sized_stack_slot(StackSlotData::new(
                StackSlotKind::ExplicitSlot,
                bytes,
                3,
            ));
            let (mut asm, params) =
                Assembler::new(function, Convention::of_words(CallConv::Tail, 4));
            let search = asm.ins().stack_addr(I64, area, 0);
            start_search(&mut asm, search, wish, &params);
            let again = asm.block();
            asm.jump(again, &[params[2]]);
            asm.enter(again);
            let given = asm.param(again, I64);
            let search = asm.ins().stack_addr(I64, area, 0);
            let suspended = asm.block();
            call_rust(&mut asm, map, advance as *const () as usize, &[search, given], suspended);
            let result = make_call(&mut asm, map);
            asm.jump(again, &[result]);
            (Some(area), asm.sites)
        })?;
        Ok(id)
    }
}

fn start_search(asm: &mut Assembler, search: Value, wish: Wish, params: &[Value]) {
    let mut roots = [asm.word(NONE); Search::ROOTS];
    roots[offset_of!(Search, attempt) / 8] = params[0];
    roots[offset_of!(Search, kept) / 8] = params[1];
    roots[offset_of!(Search, accept) / 8] = params[3];
    for (index, root) in roots.into_iter().enumerate() {
        asm.store(search, index, root);
    }
    let bytes = [
        (offset_of!(Search, wish), wish as u8),
        (offset_of!(Search, awaited), Awaited::at_start(wish) as u8),
    ];
    for (offset, byte) in bytes {
        let byte = asm.int(byte.into());
        asm.ins().istore8(TRUSTED, byte, search, offset as i32);
    }
}

/// The scratch words have the code, then the callee, its arguments, and perhaps a place.
fn make_call(asm: &mut Assembler, map: Map) -> Value {
    let scratch = asm.int(map.scratch(0).0 as u64);
    let words: Vec<Value> = (0..MAX_ARGUMENTS + 3).map(|index| asm.load(scratch, index)).collect();
    let roots = (0..Search::ROOTS as u32).collect();
    asm.call_motif(
        Callee::At(words[0]),
        &words[1..],
        Site { roots, has_attempt: true, ..Site::default() },
    )
}

impl Emitter<'_> {
    /// What a matchable is bound to. If that is deferred, the matcher works it out.
    pub(super) fn binding(&mut self, binder: Value) -> Value {
        let value = self.asm.field(binder, tag::MATCHABLE, matchable::VALUE);
        if !self.program.combinators.contains(&Combinator::Later) {
            return value;
        }
        let state = self.asm.field(binder, tag::MATCHABLE, matchable::STATE);
        let (is_known, deferred) =
            (self.asm.equals(state, matchable::BOUND.0), self.asm.cold_block());
        self.asm.require(is_known, deferred);
        self.rejoin(&[value], deferred, |this, site| {
            this.check_stack();
            let owner = this.asm.field(binder, tag::MATCHABLE, matchable::OWNER);
            let (stub, none) =
                (this.compiler.helper(Helper::Match(Wish::Binding)), this.asm.word(NONE));
            vec![this.asm.call_motif(stub, &[owner, binder, none, none], site)]
        })[0]
    }
}
