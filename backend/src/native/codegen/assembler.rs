//! A few conveniences over Cranelift's instruction builder.
//!
//! PPC_EM is already in SSA form, so this writes blocks directly and needs no variables. It is
//! already optimised too, and Cranelift's own optimiser is off: that would hoist constants and the
//! stack pointer out of loops into saved registers, which costs every call. The little folding that
//! tags need is done here.

use crate::native::abi::stack::Site;
use crate::native::value::{
    ADDRESS_SHIFT, SHORT_TAGS, Slot, TAG_BITS, TAG_MASK, TAG_STEP, Word, tag,
};
use cranelift::codegen::cursor::{Cursor, FuncCursor};
use cranelift::codegen::ir::condcodes::CondCode;
use cranelift::codegen::ir::{
    self, BlockArg, BlockCall, ExceptionTableData, ExceptionTableItem, FuncRef, Inst,
    InstructionData, Opcode, SigRef, SourceLoc, UserExternalName,
};
use cranelift::codegen::isa::CallConv;
use cranelift::prelude::types::{F64, I16, I64};
use cranelift::prelude::{
    AbiParam, Block, ExtFuncData, ExternalName, InstBuilder, IntCC, MemFlagsData, Signature,
    TrapCode, Type, Value,
};
use cranelift_module::FuncId;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

pub const TRUSTED: MemFlagsData = MemFlagsData::trusted();

/// The source location of each return and tail call.
pub const EXIT: u32 = u32::MAX - 1;

pub struct Assembler<'f> {
    pub at: FuncCursor<'f>,
    /// A call's source location is its index here.
    pub sites: Vec<Site>,
    /// Whether every tag of the program is below [`SHORT_TAGS`].
    pub has_short_tags: bool,
    /// The target of the current branch that stays in a loop, if the others leave it.
    pub next_in_loop: Option<Block>,
    /// Words that were shifted to addresses on the only way here.
    addresses: Vec<(Value, Value)>,
    signatures: FxHashMap<Convention, SigRef>,
    callees: FxHashMap<(FuncId, SigRef), FuncRef>,
}

/// Who is called.
#[derive(Clone, Copy)]
pub enum Callee {
    Named(FuncId),
    At(Value),
}

/// How a function is called. It gives one value, unless it must preserve every register.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Convention {
    registers: CallConv,
    /// For each parameter, whether it is an unboxed float.
    floats: SmallVec<[bool; 8]>,
    gives_float: bool,
}

impl Convention {
    pub fn new(
        registers: CallConv,
        floats: impl Iterator<Item = bool>,
        gives_float: bool,
    ) -> Convention {
        Convention { registers, floats: floats.collect(), gives_float }
    }

    pub fn of_words(registers: CallConv, count: usize) -> Convention {
        Convention::new(registers, std::iter::repeat_n(false, count), false)
    }

    fn signature(&self) -> Signature {
        let kind = |is_float: bool| AbiParam::new(if is_float { F64 } else { I64 });
        let returns =
            vec![kind(self.gives_float); usize::from(self.registers != CallConv::PreserveAll)];
        Signature {
            params: self.floats.iter().map(|&it| kind(it)).collect(),
            returns,
            call_conv: self.registers,
        }
    }
}

fn block_args(values: &[Value]) -> Vec<BlockArg> {
    values.iter().copied().map(BlockArg::Value).collect()
}

impl<'f> Assembler<'f> {
    /// Starts a function, and gives its parameters.
    pub fn new(
        function: &'f mut ir::Function,
        convention: Convention,
    ) -> (Assembler<'f>, Vec<Value>) {
        function.signature = convention.signature();
        let mut asm = Assembler {
            at: FuncCursor::new(function),
            sites: Vec::new(),
            has_short_tags: false,
            next_in_loop: None,
            addresses: Vec::new(),
            signatures: FxHashMap::default(),
            callees: FxHashMap::default(),
        };
        let entry = asm.block();
        asm.enter(entry);
        let params = convention
            .floats
            .iter()
            .map(|&it| asm.param(entry, if it { F64 } else { I64 }))
            .collect();
        (asm, params)
    }

    pub fn ins(&mut self) -> impl InstBuilder<'_> {
        self.at.ins()
    }

    pub fn block(&mut self) -> Block {
        let block = self.at.func.dfg.make_block();
        self.at.func.layout.append_block(block);
        block
    }

    pub fn cold_block(&mut self) -> Block {
        let block = self.block();
        self.at.func.layout.set_cold(block);
        block
    }

    /// A block that is cold if the current one is.
    pub fn next_block(&mut self) -> Block {
        if self.at.func.layout.is_cold(self.current()) { self.cold_block() } else { self.block() }
    }

    pub fn param(&mut self, block: Block, kind: Type) -> Value {
        self.at.func.dfg.append_block_param(block, kind)
    }

    pub fn param_like(&mut self, block: Block, value: Value) -> Value {
        self.param(block, self.at.func.dfg.value_type(value))
    }

    pub fn current(&self) -> Block {
        self.at.current_block().expect("the cursor is always in a block")
    }

    pub fn enter(&mut self, block: Block) {
        self.at.goto_bottom(block);
        self.addresses.clear();
    }

    pub fn jump(&mut self, target: Block, args: &[Value]) {
        self.ins().jump(target, &block_args(args));
    }

    pub fn branch(&mut self, condition: Value, yes: Block, no: Block) {
        // Cranelift lays out the second target first, so a loop goes on with no jump if that is where it does.
        let opposite = if self.next_in_loop == Some(yes) { self.opposite(condition) } else { None };
        match opposite {
            Some(opposite) => self.ins().brif(opposite, no, &[], yes, &[]),
            None => self.ins().brif(condition, yes, &[], no, &[]),
        };
    }

    fn opposite(&mut self, condition: Value) -> Option<Value> {
        Some(match self.definition(condition)? {
            InstructionData::IntCompare { cond, args: [left, right], .. } => {
                self.ins().icmp(cond.complement(), left, right)
            }
            InstructionData::FloatCompare { .. } => return None,
            _ => self.equals(condition, 0),
        })
    }

    /// Goes on where `condition` holds, and to `otherwise` where it does not.
    pub fn require(&mut self, condition: Value, otherwise: Block) {
        let next = self.next_block();
        self.branch(condition, next, otherwise);
        self.at.goto_bottom(next);
    }

    /// Goes to `target` where `condition` holds, and on where it does not.
    pub fn leave_if(&mut self, condition: Value, target: Block) {
        let next = self.next_block();
        self.branch(condition, target, next);
        self.at.goto_bottom(next);
    }

    pub fn unreachable(&mut self) {
        self.ins().trap(TrapCode::unwrap_user(1));
    }

    pub fn int(&mut self, value: u64) -> Value {
        self.ins().iconst(I64, value as i64)
    }

    pub fn word(&mut self, word: Word) -> Value {
        self.int(word.0)
    }

    fn definition(&self, value: Value) -> Option<InstructionData> {
        let dfg = &self.at.func.dfg;
        dfg.value_def(value).inst().map(|inst| dfg.insts[inst])
    }

    pub fn constant(&self, value: Value) -> Option<i64> {
        match self.definition(value)? {
            InstructionData::UnaryImm { opcode: Opcode::Iconst, imm } => Some(imm.bits()),
            _ => None,
        }
    }

    /// `value` as something plus a constant, if that was worked out in this block. From further
    /// away, using the parts would keep both them and the sum in registers.
    fn split_sum(&self, value: Value) -> (Value, i64) {
        let is_near = self
            .at
            .func
            .dfg
            .value_def(value)
            .inst()
            .is_some_and(|inst| self.at.func.layout.inst_block(inst) == Some(self.current()));
        match self.definition(value) {
            Some(InstructionData::Binary { opcode: Opcode::Iadd, args: [base, offset] })
                if is_near =>
            {
                self.constant(offset).map_or((value, 0), |offset| (base, offset))
            }
            _ => (value, 0),
        }
    }

    pub fn add(&mut self, value: Value, constant: i64) -> Value {
        let (base, offset) = self.split_sum(value);
        match (self.constant(value), offset.wrapping_add(constant)) {
            _ if constant == 0 => value,
            (Some(known), _) => self.int(known.wrapping_add(constant) as u64),
            (None, 0) => base,
            (None, offset) => self.ins().iadd_imm_s(base, offset),
        }
    }

    /// An address, summed again here. A cold block that used the first sum would keep it from being
    /// folded into the store that it was made for.
    pub fn summed_again(&mut self, address: Value) -> Value {
        match self.definition(address) {
            Some(InstructionData::Binary { opcode: Opcode::Iadd, args: [base, offset] }) => {
                let base = self.summed_again(base);
                self.ins().iadd(base, offset)
            }
            _ => address,
        }
    }

    /// Adds two values, gathering the constants in them.
    pub fn sum(&mut self, left: Value, right: Value) -> Value {
        if let Some(constant) = self.constant(right) {
            return self.add(left, constant);
        }
        let ((left, first), (right, second)) = (self.split_sum(left), self.split_sum(right));
        let sum = self.ins().iadd(left, right);
        self.add(sum, first.wrapping_add(second))
    }

    pub fn times(&mut self, value: Value, factor: i64) -> Value {
        if factor > 0 && factor.count_ones() == 1 {
            self.ins().ishl_imm_s(value, i64::from(factor.ilog2()))
        } else {
            self.ins().imul_imm_s(value, factor)
        }
    }

    pub fn mask(&mut self, value: Value, mask: u64) -> Value {
        self.ins().band_imm_s(value, mask as i64)
    }

    pub fn compare(&mut self, condition: IntCC, value: Value, constant: u64) -> Value {
        if self.has_short_tags
            && (1..SHORT_TAGS).contains(&constant)
            && let Some(InstructionData::Binary { opcode: Opcode::Band, args: [word, mask] }) =
                self.definition(value)
            && self.constant(mask) == Some(TAG_MASK as i64)
        {
            let tag = self.ins().ireduce(I16, word);
            return self.ins().icmp_imm_s(condition.unsigned(), tag, constant as i64);
        }
        self.ins().icmp_imm_s(condition, value, constant as i64)
    }

    pub fn equals(&mut self, value: Value, constant: u64) -> Value {
        self.compare(IntCC::Equal, value, constant)
    }

    /// Whether the bits of `value` that `mask` selects are those of `expected`.
    pub fn has_bits(&mut self, value: Value, mask: u64, expected: u64) -> Value {
        let bits = self.mask(value, mask);
        self.equals(bits, expected)
    }

    pub fn has_tag(&mut self, value: Value, tag: u64) -> Value {
        self.has_bits(value, TAG_MASK, tag)
    }

    /// As [`Word::is_flat`].
    pub fn is_flat(&mut self, value: Value) -> Value {
        let tag = self.mask(value, TAG_MASK);
        let offset = self.add(tag, -(tag::FIRST_SHAPE as i64));
        let index = self.ins().rotr_imm_s(offset, i64::from(TAG_STEP.ilog2()));
        self.compare(IntCC::UnsignedLessThanOrEqual, index, TAG_MASK / TAG_STEP)
    }

    /// A 16-bit field of the entry for the tag of `object` in the table at `table`.
    pub fn look_up(&mut self, table: usize, field: usize, object: Value) -> Value {
        let tag = self.mask(object, TAG_MASK);
        let entry = self.add(tag, (table + field) as i64);
        self.ins().uload16(I64, TRUSTED, entry, 0)
    }

    /// Whether `value` is at least `low` and less than `low + length`.
    pub fn in_range(&mut self, value: Value, low: u64, length: u64) -> Value {
        let offset = self.add(value, (low as i64).wrapping_neg());
        self.compare(IntCC::UnsignedLessThan, offset, length)
    }

    /// The address in a word that has this tag, or any other below 2¹⁷.
    pub fn address(&mut self, object: Value, tag: u64) -> Value {
        let known =
            self.addresses.iter().find(|(word, _)| *word == object).map(|(_, shifted)| *shifted);
        let shifted =
            known.unwrap_or_else(|| self.ins().ushr_imm_s(object, i64::from(ADDRESS_SHIFT)));
        if known.is_none() {
            self.addresses.push((object, shifted));
        }
        self.add(shifted, -((tag >> ADDRESS_SHIFT) as i64))
    }

    pub fn address_of_any(&mut self, object: Value) -> Value {
        if self.has_short_tags {
            return self.address(object, 0);
        }
        let words = self.ins().ushr_imm_s(object, i64::from(TAG_BITS));
        self.ins().ishl_imm_s(words, 3)
    }

    pub fn load(&mut self, address: Value, index: usize) -> Value {
        self.ins().load(I64, TRUSTED, address, 8 * index as i32)
    }

    pub fn store(&mut self, address: Value, index: usize, value: Value) {
        self.ins().store(TRUSTED, value, address, 8 * index as i32);
    }

    pub fn field(&mut self, object: Value, tag: u64, index: usize) -> Value {
        let address = self.address(object, tag);
        self.load(address, index)
    }

    pub fn read(&mut self, slot: Slot) -> Value {
        let address = self.int(slot.0 as u64);
        self.load(address, 0)
    }

    pub fn write(&mut self, slot: Slot, value: Value) {
        let address = self.int(slot.0 as u64);
        self.store(address, 0, value);
    }

    fn signature(&mut self, registers: CallConv, args: &[Value], gives_float: bool) -> SigRef {
        let floats = args.iter().map(|&arg| self.at.func.dfg.value_type(arg) == F64);
        let entry = self.signatures.entry(Convention::new(registers, floats, gives_float));
        *entry
            .or_insert_with_key(|convention| self.at.func.import_signature(convention.signature()))
    }

    fn callee(&mut self, id: FuncId, signature: SigRef) -> FuncRef {
        *self.callees.entry((id, signature)).or_insert_with(|| {
            let name = ExternalName::user(
                self.at.func.declare_imported_user_function(UserExternalName::new(0, id.as_u32())),
            );
            self.at.func.import_function(ExtFuncData {
                name,
                signature,
                colocated: true,
                patchable: false,
            })
        })
    }

    pub fn code_address(&mut self, id: FuncId) -> Value {
        let signature = self.signature(CallConv::Tail, &[], false);
        let callee = self.callee(id, signature);
        self.ins().func_addr(I64, callee)
    }

    fn at_site(&mut self, site: Site, emit: impl FnOnce(&mut Self) -> Inst) -> Inst {
        self.at.set_srcloc(SourceLoc::new(self.sites.len() as u32));
        self.sites.push(site);
        self.addresses.clear();
        let inst = emit(self);
        self.at.set_srcloc(SourceLoc::default());
        inst
    }

    /// A callee ignores the argument registers that it is not given.
    pub fn call(
        &mut self,
        convention: CallConv,
        callee: Callee,
        args: &[Value],
        site: Site,
    ) -> Option<Value> {
        let signature = self.signature(convention, args, false);
        self.call_as(signature, callee, args, site)
    }

    pub fn call_for_float(&mut self, callee: Callee, args: &[Value], site: Site) -> Value {
        let signature = self.signature(CallConv::Tail, args, true);
        self.call_as(signature, callee, args, site).expect("it has a result")
    }

    /// In a cold block, copies of `args` that the register allocator takes for other values. The
    /// registers that a call wants then have no say in where the common path keeps them.
    fn detached(&mut self, args: &[Value]) -> SmallVec<[Value; 8]> {
        let is_cold = self.at.func.layout.is_cold(self.current());
        let copy = |&arg: &Value| {
            let is_word = self.at.func.dfg.value_type(arg) == I64 && self.constant(arg).is_none();
            if is_cold && is_word { self.ins().iadd_imm_s(arg, 0) } else { arg }
        };
        args.iter().map(copy).collect()
    }

    fn call_as(
        &mut self,
        signature: SigRef,
        callee: Callee,
        args: &[Value],
        site: Site,
    ) -> Option<Value> {
        let args = &self.detached(args);
        let inst = self.at_site(site, |asm| match callee {
            Callee::Named(id) => {
                let callee = asm.callee(id, signature);
                asm.ins().call(callee, args)
            }
            Callee::At(code) => asm.ins().call_indirect(signature, code, args),
        });
        self.at.func.dfg.inst_results(inst).first().copied()
    }

    pub fn call_motif(&mut self, callee: Callee, args: &[Value], site: Site) -> Value {
        self.call(CallConv::Tail, callee, args, site).expect("it has a result")
    }

    pub fn ret(&mut self, results: &[Value]) {
        self.at.set_srcloc(SourceLoc::new(EXIT));
        self.ins().return_(results);
        self.at.set_srcloc(SourceLoc::default());
    }

    pub fn tail_call(&mut self, callee: Callee, args: &[Value]) {
        let gives_float = self.at.func.signature.returns[0].value_type == F64;
        let signature = self.signature(CallConv::Tail, args, gives_float);
        self.at.set_srcloc(SourceLoc::new(EXIT));
        match callee {
            Callee::Named(id) => {
                let callee = self.callee(id, signature);
                self.ins().return_call(callee, args)
            }
            Callee::At(code) => self.ins().return_call_indirect(signature, code, args),
        };
        self.at.set_srcloc(SourceLoc::default());
    }

    /// Ends the block with a call. Gives the blocks, with their values, for a return and for an exception.
    pub fn try_call(&mut self, code: Value, args: &[Value], site: Site) -> [(Block, Value); 2] {
        let signature = self.signature(CallConv::Tail, args, false);
        let blocks = [self.block(), self.block()];
        let pool = &mut self.at.func.dfg.value_lists;
        let returned = BlockCall::new(blocks[0], [BlockArg::TryCallRet(0)], pool);
        let raised = BlockCall::new(blocks[1], [BlockArg::TryCallExn(0)], pool);
        let table = self.at.func.dfg.exception_tables.push(ExceptionTableData::new(
            signature,
            returned,
            [ExceptionTableItem::Default(raised)],
        ));
        self.at_site(site, |asm| asm.ins().try_call_indirect(code, args, table));
        blocks.map(|block| (block, self.param(block, I64)))
    }

    /// Calls a Rust function that neither raises nor allocates.
    pub fn call_plain(&mut self, address: usize, args: &[Value]) -> Value {
        let code = self.int(address as u64);
        self.call_plain_at(code, args)
    }

    pub fn call_plain_at(&mut self, code: Value, args: &[Value]) -> Value {
        let kind = AbiParam::new(self.at.func.dfg.value_type(args[0]));
        let signature = self.at.func.import_signature(Signature {
            params: vec![kind; args.len()],
            returns: vec![kind],
            call_conv: CallConv::SystemV,
        });
        let inst = self.ins().call_indirect(signature, code, args);
        self.at.func.dfg.first_result(inst)
    }

    pub fn float_bits(&mut self, float: Value) -> Value {
        match self.definition(float) {
            Some(InstructionData::LoadNoOffset { opcode: Opcode::Bitcast, arg, .. }) => arg,
            Some(InstructionData::UnaryIeee64 { imm, .. }) => self.int(imm.bits()),
            _ => self.ins().bitcast(I64, MemFlagsData::new(), float),
        }
    }

    pub fn float_of_bits(&mut self, bits: Value) -> Value {
        self.ins().bitcast(F64, MemFlagsData::new(), bits)
    }
}
