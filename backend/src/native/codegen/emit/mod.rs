//! One function: its blocks in order, and how control leaves each.

mod allocation;
mod arithmetic;
mod call;
mod compare;
mod filter;
mod instr;
mod matching;
mod roots;
mod spills;
mod strings;
mod switch;
mod test;
mod wide;

use crate::native::abi::Request;
use crate::native::abi::stack::Site;
use crate::native::codegen::Compiler;
use crate::native::codegen::assembler::{Assembler, Callee, Convention};
use crate::native::value::Word;
use cranelift::codegen::entity::SecondaryMap;
use cranelift::codegen::ir::{self, StackSlot};
use cranelift::codegen::isa::CallConv;
use cranelift::prelude::{Block, InstBuilder, StackSlotData, StackSlotKind, Value};
use filter::Filter;
use motif_ir::em::{
    self, Atom, BlockId, Function, Graph, Key, Kinds, Liveness, Op, Program, Raising, Transfer, Var,
};
use motif_ir::{Place, Symbols};
use roots::{Edge, Root, State};
use rustc_hash::FxHashSet;
use std::rc::Rc;

struct Emitter<'a> {
    compiler: &'a mut Compiler,
    program: &'a mut Program,
    symbols: &'a Symbols,
    function: &'a Rc<Function>,
    asm: Assembler<'a>,
    state: State,
    /// The place of the instruction being compiled, and its block and index.
    place: Place,
    position: (BlockId, usize),
    /// The part of the frame that holds roots, and how many it has room for.
    area: StackSlot,
    slot_count: u32,
    spills: spills::Spills,
    /// Whether this is the code of a thunk, which then has the first slot.
    is_thunk: bool,
    /// Whether an attempt has it, which an exception is to end.
    holds_attempt: bool,
    /// Memory that a heap check has taken for the objects to come.
    reserved: allocation::Reserved,
    /// The floats that were unboxed while their kind was checked.
    unboxed: SecondaryMap<Var, Option<Value>>,
    filters: Vec<Filter>,
    /// The variables that are used as numbers, which are seldom delayed.
    numbers: SecondaryMap<Var, bool>,
    /// The arrays and indices that the current block has checked, and whether the latest was among them.
    checked_indices: FxHashSet<[Atom; 2]>,
    is_in_bounds: bool,
    /// The roots that the current instruction uses for the last time.
    dying: Vec<Var>,
    /// The variables that are never pointers.
    plain: SecondaryMap<Var, Option<Value>>,
    uses: SecondaryMap<Var, u32>,
    live: Liveness,
    /// How many loops each block is in.
    depths: SecondaryMap<BlockId, u32>,
    incoming: Vec<Vec<Edge>>,
    /// The block of each loop entered so far, and the roots that it takes in registers.
    loops: SecondaryMap<BlockId, Option<(Block, Vec<Var>)>>,
}

pub fn emit(
    compiler: &mut Compiler,
    program: &mut Program,
    symbols: &Symbols,
    function: &Rc<Function>,
    countdown: Option<crate::native::codegen::entry::Countdown>,
    code: &mut ir::Function,
) -> (Option<StackSlot>, Vec<Site>) {
    let graph = Graph::of(function);
    let area = code.create_sized_stack_slot(StackSlotData::new(StackSlotKind::ExplicitSlot, 0, 3));
    let spills = spills::Spills::new(function, code);
    let gives_float = function.gives_raw(&program.constants);
    let floats = function.params().iter().map(|&param| function.kinds[param] == Kinds::RAW);
    let (mut asm, args) =
        Assembler::new(code, Convention::new(CallConv::Tail, floats, gives_float));
    asm.has_short_tags = compiler.has_short_tags(symbols);
    if let Some(countdown) = countdown {
        countdown.emit(&mut asm, &args);
    }
    let mut emitter = Emitter {
        state: State::default(),
        place: Place::NONE,
        position: (BlockId::ENTRY, 0),
        area,
        slot_count: 0,
        spills,
        is_thunk: false,
        holds_attempt: false,
        reserved: Default::default(),
        unboxed: SecondaryMap::new(),
        filters: Vec::new(),
        numbers: SecondaryMap::new(),
        checked_indices: FxHashSet::default(),
        is_in_bounds: false,
        dying: Vec::new(),
        plain: function.per_var(None),
        uses: function.use_counts(),
        depths: SecondaryMap::new(),
        live: graph.liveness(function, |var| function.kinds[var].may_point()),
        incoming: function.blocks.values().map(|_| Vec::new()).collect(),
        loops: SecondaryMap::new(),
        compiler,
        program,
        symbols,
        function,
        asm,
    };
    let checked = function
        .instrs()
        .filter(|instr| matches!(instr.op, Op::Expect(_) | Op::Compare(_) | Op::Is(Kinds::INT)));
    for var in checked.flat_map(|instr| &instr.args).filter_map(|atom| atom.var()) {
        emitter.numbers[var] = true;
    }
    emitter.clear_spills();
    emitter.poll();
    emitter.filters = emitter.filters(&args);
    emitter.leave_for(BlockId::ENTRY, args);
    for &id in &graph.order {
        emitter.block(id, &graph);
    }
    emitter.asm.at.func.sized_stack_slots[area].size =
        8 * (emitter.spills.roots + emitter.slot_count);
    (Some(area), emitter.asm.sites)
}

impl Emitter<'_> {
    fn kinds(&self, atom: Atom) -> Kinds {
        self.function.kinds_of(atom, &self.program.constants)
    }

    fn is_in_loop(&self) -> bool {
        self.depths[self.position.0] > 0
    }

    fn value(&mut self, atom: Atom) -> Value {
        match atom {
            Atom::Var(var) => self.plain[var].unwrap_or_else(|| self.root_value(var)),
            Atom::Int(int) => self.asm.word(Word::int(int)),
            Atom::Raw(bits) => self.asm.ins().f64const(f64::from_bits(bits)),
            Atom::Const(id) if let Some(slot) = self.compiler.statics.live_slot(id) => {
                self.asm.read(slot)
            }
            Atom::Const(id) => {
                let word = self.compiler.constant(self.program, self.symbols, id);
                self.asm.word(word)
            }
        }
    }

    /// The operands of the current instruction. Those that it is the last to use stop being roots.
    fn operands(&mut self, atoms: &[Atom]) -> Vec<Value> {
        let values = atoms.iter().map(|&atom| self.value(atom)).collect();
        let dying = std::mem::take(&mut self.dying);
        self.state.roots.retain(|root| !dying.contains(&root.var));
        values
    }

    fn define(&mut self, var: Var, value: Value, needed: &FxHashSet<Var>) {
        if !self.function.kinds[var].may_point() {
            self.plain[var] = Some(value);
        } else if needed.contains(&var) {
            self.state.roots.push(Root { var, value: Some(value), slot: None });
        }
    }

    /// Whether `var` is a root on entry to `block`.
    fn is_live_in(&self, block: BlockId, var: Var) -> bool {
        self.live[block].binary_search(&var).is_ok()
    }

    /// For each instruction, the variables that it is the last to use; and those used at all.
    fn deaths(&self, block: &em::Block) -> (Vec<Vec<Var>>, FxHashSet<Var>) {
        let passed = block.exit.args.iter().filter_map(|atom| atom.var());
        let mut needed: FxHashSet<Var> = block
            .exit
            .targets
            .iter()
            .flat_map(|&target| &self.live[target])
            .copied()
            .chain(passed)
            .collect();
        let mut deaths = vec![Vec::new(); block.body.len()];
        for (instr, dying) in block.body.iter().zip(&mut deaths).rev() {
            dying.extend(
                instr.args.iter().filter_map(|atom| atom.var()).filter(|&var| needed.insert(var)),
            );
        }
        (deaths, needed)
    }

    fn block(&mut self, id: BlockId, graph: &Graph) {
        let block = &self.function.blocks[id];
        let edges = std::mem::take(&mut self.incoming[id.as_u32() as usize]);
        let mut params = self.merge(edges);
        self.checked_indices.clear();
        if block.is_rare() && graph.predecessors[id].len() > 1 {
            let current = self.asm.current();
            self.asm.at.func.layout.set_cold(current);
        }
        if graph.is_loop_header(id) {
            let makes_call = |block: &em::Block| {
                block.exit.callee().is_some()
                    || block.body.iter().any(|instr| call::is_call(instr.op))
            };
            let body = graph.loop_body(id);
            for &inside in &body {
                self.depths[inside] += 1;
            }
            let makes_calls = body.iter().any(|&inside| makes_call(&self.function.blocks[inside]));
            let (header, carried, inside) = self.open_loop(params, makes_calls);
            (self.loops[id], params) = (Some((header, carried)), inside);
            self.poll();
        }
        let (deaths, needed) = self.deaths(block);
        for (&param, value) in block.params.iter().zip(params) {
            self.define(param, value, &needed);
        }
        for (index, (instr, dying)) in block.body.iter().zip(deaths).enumerate() {
            self.place = instr.place;
            self.position = (id, index);
            self.dying = dying;
            if index + 1 == block.body.len() && self.ends_with(instr, block) {
                return;
            }
            self.reserve(&block.body[index..]);
            let result = self.instr(instr);
            self.define(instr.result, result, &needed);
        }
        self.position = (id, block.body.len());
        self.exit(&block.exit);
    }

    /// Compiles the last instruction of a block together with its exit, if that is better.
    fn ends_with(&mut self, last: &em::Instr, block: &em::Block) -> bool {
        if block.tail_call().is_some() {
            self.tail_call(last);
            return true;
        }
        if self.ends_in_filter(block) {
            return true;
        }
        let is_branch =
            matches!(&block.exit.transfer, Transfer::Switch(keys) if keys[..] == [(Key::TRUE, 0)]);
        if !(is_branch
            && last.op.is_test()
            && block.exit.args[0] == last.result.into()
            && self.uses[last.result] == 1)
        {
            return false;
        }
        let targets = self.blocks_for(&block.exit.targets);
        self.branch_on(last.op, &last.args, targets[0], targets[1]);
        self.leave_through(&block.exit.targets, &targets);
        true
    }

    fn blocks_for(&mut self, targets: &[BlockId]) -> Vec<Block> {
        let is_rare = |target: BlockId| {
            let block = &self.function.blocks[target];
            block.is_rare()
                || (matches!(block.exit.transfer, Transfer::Jump)
                    && self.function.blocks[block.exit.targets[0]].is_rare())
        };
        let blocks: Vec<Block> = targets
            .iter()
            .map(
                |&target| {
                    if is_rare(target) { self.asm.cold_block() } else { self.asm.next_block() }
                },
            )
            .collect();
        let deepest = targets.iter().map(|&target| self.depths[target]).max();
        let mut staying = targets
            .iter()
            .zip(&blocks)
            .filter(|(target, _)| Some(self.depths[**target]) == deepest);
        self.asm.next_in_loop =
            staying.next().map(|(_, &block)| block).filter(|_| staying.next().is_none());
        blocks
    }

    fn leave_through(&mut self, targets: &[BlockId], blocks: &[Block]) {
        for (&target, &block) in targets.iter().zip(blocks) {
            self.asm.enter(block);
            self.leave_for(target, Vec::new());
        }
    }

    /// Records the current block as a way into `target`.
    fn leave_for(&mut self, target: BlockId, args: Vec<Value>) {
        let roots = self
            .state
            .roots
            .iter()
            .filter(|root| self.is_live_in(target, root.var))
            .copied()
            .collect();
        let state = State { roots, has_checked_stack: self.state.has_checked_stack };
        self.incoming[target.as_u32() as usize].push(Edge {
            block: self.asm.current(),
            state,
            args,
        });
    }

    fn exit(&mut self, exit: &em::Exit) {
        self.place = exit.place;
        let mut args = self.operands(&exit.args);
        match &exit.transfer {
            Transfer::Unreachable => self.asm.unreachable(),
            Transfer::Return => self.asm.ret(&args),
            // Programs raise these on purpose, so the request is not left to be looked up.
            Transfer::Raise(raising @ (Raising::Value | Raising::Again)) => {
                self.serve(Request::Raise(*raising, 1), &args, self.bare_site());
                self.asm.unreachable();
            }
            Transfer::Raise(raising) => self.fail(Request::Raise(*raising, args.len()), &args),
            Transfer::Jump => match self.loops[exit.targets[0]].clone() {
                Some((header, carried)) => {
                    args.extend(carried.into_iter().map(|var| self.root_value(var)));
                    self.asm.jump(header, &args);
                }
                None => self.leave_for(exit.targets[0], args),
            },
            Transfer::Switch(keys) => {
                let blocks = self.blocks_for(&exit.targets);
                self.switch(args[0], keys, &blocks);
                self.leave_through(&exit.targets, &blocks);
            }
            Transfer::Try(callee) => {
                self.state.roots.retain(|root| {
                    exit.targets.iter().any(|&target| self.live[target].contains(&root.var))
                });
                let site = self.safepoint();
                let code = match self.callee(Op::Call(*callee), &args) {
                    Callee::Named(callee) => self.asm.code_address(callee),
                    Callee::At(code) => code,
                };
                for (&target, (block, value)) in
                    exit.targets.iter().zip(self.asm.try_call(code, &args, site))
                {
                    self.asm.enter(block);
                    self.leave_for(target, vec![value]);
                }
            }
        }
    }

    /// Whether `op` can collect, other than by allocating.
    fn may_collect(&self, op: Op) -> bool {
        call::is_call(op)
            || op == Op::Box
            || (self.program.has_delays
                && matches!(op, Op::Force | Op::ForceResult | Op::Compare(_)))
    }
}
