//! Cheap eagerness: a short computation is tried before it is delayed.
//!
//! `delay (acc + x)` becomes "if `acc` and `x` are evaluated ints then their sum, else the delay".
//! The trial has no effect and cannot fail, so nothing can tell. It keeps counters and
//! accumulators from growing into chains of delays.
//!
//! A cheap delay that makes another like itself, as in `low :: range (low + 1) high`, tries that one
//! too. So each force of such a stream gives several items.
//!
//! An accumulator that [`crate::opt::analysis::accumulators`] has found is computed whatever that takes, and is only
//! delayed if that raises.

use crate::em::{
    Atom, BlockId, Builder, Effect, FuncId, Function, Graph, Instr, Kinds, Op, Transfer, Var,
};
use crate::ppc::Comparison;
use cranelift_entity::SecondaryMap;

const MAX_SIZE: usize = 16;
/// How many items of a cheap stream are made at once.
const BATCH: usize = 4;

pub fn run<'f>(
    own: FuncId,
    function: &mut Function,
    functions: impl Fn(FuncId) -> &'f Function,
    is_accumulator: impl Fn(Var) -> bool,
) -> bool {
    let is_stream = function.delays().eq([own]) && is_cheap(function);
    let to_try = |code: FuncId| {
        if is_stream {
            Some((&*function, BATCH - 1))
        } else {
            Some((functions(code), 1))
                .filter(|(code, _)| is_cheap(code) && code.delays().next().is_none())
        }
    };
    let code_of = |instr: &Instr| match instr.op {
        Op::Delay(code) if is_accumulator(instr.result) || to_try(code).is_some() => Some(code),
        _ => None,
    };
    if !function.instrs().any(|instr| code_of(instr).is_some()) {
        return false;
    }
    let mut builder = Builder::over(function.clone());
    for (id, block) in &function.blocks {
        builder.enter(id);
        builder.function.blocks[id].body.clear();
        for instr in &block.body {
            let Some(code) = code_of(instr) else {
                builder.function.blocks[builder.current].body.push(instr.clone());
                continue;
            };
            let join = builder.block(0);
            builder.function.blocks[join].params.push(instr.result);
            builder.function.kinds[instr.result] = Kinds::ANY;
            if let Some((tried, levels)) = to_try(code) {
                try_first(&mut builder, tried, &instr.args, join, levels);
            }
            if is_accumulator(instr.result) {
                let [returned, raised] = [builder.block(1), builder.block(1)];
                builder.exit(Transfer::Try(code), &instr.args, &[returned, raised]);
                let value = builder.enter(returned);
                builder.jump(join, &value);
                builder.enter(raised);
            }
            let delay = builder.emit(instr.op, &instr.args);
            builder.jump(join, &[delay]);
            builder.enter(join);
        }
        builder.function.blocks[builder.current].exit = block.exit.clone();
    }
    *function = builder.function;
    true
}

fn is_cheap(code: &Function) -> bool {
    let can_try = |instr: &Instr| match instr.op {
        Op::Force | Op::Expect(_) | Op::Int(_) | Op::Compare(Some(_)) | Op::Global(_) => true,
        // Each layer of a pattern may get code of its own, and its delays show where it recurs.
        Op::Service(_) | Op::Combine(_) => false,
        _ => instr.effect() <= Effect::Allocates,
    };
    code.size() <= MAX_SIZE
        && code
            .blocks
            .values()
            .filter(|block| !block.is_cold())
            .all(|block| block.exit.callee().is_none() && block.body.iter().all(can_try))
        && !Graph::of(code).has_loop()
}

/// Gives `join` the value of `code` if that can be had, and else goes on. The delay that `code` makes
/// of itself is tried too, to this many `levels` in all.
fn try_first(
    builder: &mut Builder,
    code: &Function,
    captured: &[Atom],
    join: BlockId,
    levels: usize,
) {
    let give_up = builder.block(0);
    Trial { builder, give_up, levels }.copy(code, captured, join);
    builder.enter(give_up);
}

struct Trial<'b> {
    builder: &'b mut Builder,
    give_up: BlockId,
    levels: usize,
}

impl Trial<'_> {
    /// Copies `code`, with each step that might be observed replaced by a test.
    fn copy(&mut self, code: &Function, captured: &[Atom], join: BlockId) {
        let mut values: SecondaryMap<Var, Atom> = SecondaryMap::new();
        let mut blocks = SecondaryMap::with_default(BlockId::ENTRY);
        for (id, block) in &code.blocks {
            blocks[id] = self.builder.block(0);
            for &param in &block.params {
                values[param] = self.builder.param(blocks[id], code.kinds[param]);
            }
        }
        self.builder.jump(blocks[BlockId::ENTRY], captured);
        for id in Graph::of(code).order {
            let block = &code.blocks[id];
            self.builder.enter(blocks[id]);
            if block.is_cold() {
                self.builder.jump(self.give_up, &[]);
                continue;
            }
            let renamed = |values: &SecondaryMap<Var, Atom>, args: &[Atom]| -> Vec<Atom> {
                args.iter().map(|atom| atom.var().map_or(*atom, |var| values[var])).collect()
            };
            for instr in &block.body {
                // A later check of the kind refuses a delayed value too.
                let mut users = code
                    .instrs()
                    .filter(|user| user.args.contains(&instr.result.into()))
                    .peekable();
                let is_checked = users.peek().is_some()
                    && users.all(|user| {
                        matches!(user.op, Op::Expect(_))
                            && block.body.iter().any(|own| own.result == user.result)
                    });
                let args = renamed(&values, &instr.args);
                values[instr.result] = match instr.op {
                    Op::Delay(_) if self.levels > 1 => self.next_item(code, instr.op, &args),
                    op => self.step(op, &args, is_checked),
                };
            }
            let (args, targets): (_, Vec<BlockId>) = (
                renamed(&values, &block.exit.args),
                block.exit.targets.iter().map(|&target| blocks[target]).collect(),
            );
            match &block.exit.transfer {
                Transfer::Return => self.builder.jump(join, &args),
                transfer => self.builder.exit(transfer.clone(), &args, &targets),
            }
        }
    }

    fn next_item(&mut self, code: &Function, delay: Op, captured: &[Atom]) -> Atom {
        let join = self.builder.block(1);
        try_first(self.builder, code, captured, join, self.levels - 1);
        let delayed = self.builder.emit(delay, captured);
        self.builder.jump(join, &[delayed]);
        self.builder.enter(join)[0]
    }

    fn step(&mut self, op: Op, args: &[Atom], is_checked: bool) -> Atom {
        match op {
            Op::Force => {
                let value = self.builder.emit(Op::Peek, args);
                if is_checked { value } else { self.narrow(value, Kinds::EVALUATED) }
            }
            Op::Expect(wanted) => self.narrow(args[0], wanted.kinds()),
            Op::Compare(Some(test)) => {
                let ints = [self.narrow(args[0], Kinds::INT), self.narrow(args[1], Kinds::INT)];
                self.builder.emit(Op::WordTest(test), &ints)
            }
            _ => {
                if op.effect(args) == Effect::Checks {
                    self.require(Op::WordTest(Comparison::Ne), &[args[1], Atom::Int(0)]);
                }
                self.builder.emit(op, args)
            }
        }
    }

    fn narrow(&mut self, value: Atom, kinds: Kinds) -> Atom {
        self.require(Op::Is(kinds), &[value]);
        self.builder.emit(Op::Assume(kinds), &[value])
    }

    fn require(&mut self, test: Op, args: &[Atom]) {
        let failed = self.builder.when(test, args);
        self.builder.forward(failed, self.give_up, &[]);
    }
}
