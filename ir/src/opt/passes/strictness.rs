//! Strictness: a delay that is forced before anything else can see it need not be made.
//!
//! Effects and exceptions keep their order, so "is needed at some point" is not enough to evaluate
//! an argument early. The callee must force it *first*; see [`forced_first`].
//!
//! `let rec f n = if n = 0 then …` starts by forcing `n`, so `f (delay (n - 1))` becomes `f (n - 1)`.

use crate::em::{
    Atom, BlockId, Effect, FuncId, Function, Graph, Instr, Kinds, Op, Program, Transfer, Var,
};
use rustc_hash::{FxHashMap, FxHashSet};

/// Turns `force (delay f)` into `call f`, where no path uses the delay twice.
pub fn run(function: &mut Function) -> bool {
    let forced: FxHashSet<Atom> =
        function.instrs().filter(|instr| instr.op == Op::Force).map(|it| it.args[0]).collect();
    let delays = used_once(function, &forced);
    if delays.is_empty() {
        return false;
    }
    for block in function.blocks.values_mut() {
        for mut instr in std::mem::take(&mut block.body) {
            if instr.op == Op::Force
                && let Some(delay) = instr.args[0].var().and_then(|var| delays.get(&var))
                && let Op::Delay(code) = delay.op
            {
                let (result, args) = (function.kinds.push(Kinds::ANY), delay.args.clone());
                block.body.push(Instr { result, op: Op::Call(code), args, place: instr.place });
                instr.args[0] = result.into();
            }
            block.body.push(instr);
        }
    }
    true
}

/// The delays among `wanted` that no path uses twice, each with the instruction that makes it.
pub fn used_once(function: &Function, wanted: &FxHashSet<Atom>) -> FxHashMap<Var, Instr> {
    let mut delays: FxHashMap<Var, Instr> = function
        .instrs()
        .filter(|instr| matches!(instr.op, Op::Delay(_)) && wanted.contains(&instr.result.into()))
        .map(|instr| (instr.result, instr.clone()))
        .collect();
    if delays.is_empty() {
        return delays;
    }
    let live = Graph::of(function).liveness(function, |var| delays.contains_key(&var));
    for block in function.blocks.values() {
        let mut used_later: FxHashSet<Var> =
            block.exit.targets.iter().flat_map(|&target| &live[target]).copied().collect();
        let operands: Vec<Var> = block.operands().filter_map(Atom::var).collect();
        for var in operands.into_iter().rev() {
            if !used_later.insert(var) {
                delays.remove(&var);
            }
        }
    }
    delays
}

/// The positions of the arguments that `id` forces, in order, before it does anything else that
/// could be observed.
pub fn forced_first(program: &Program, id: FuncId) -> Vec<usize> {
    leading_forces(program, id, 3)
}

fn leading_forces(program: &Program, id: FuncId, depth: usize) -> Vec<usize> {
    const MAX_BLOCKS: usize = 6;
    let function = &program.functions[id];
    let mut position: FxHashMap<Atom, usize> =
        function.params().iter().map(|&param| param.into()).zip(0..).collect();
    let (mut forced, mut block) = (Vec::new(), &function.blocks[BlockId::ENTRY]);
    for _ in 0..MAX_BLOCKS {
        for instr in block.body.iter().filter(|instr| instr.effect() > Effect::Allocates) {
            match instr.op {
                Op::Force if program.constants.is_known(instr.args[0]) => {}
                Op::Force if position.contains_key(&instr.args[0]) => {
                    forced.push(position[&instr.args[0]])
                }
                Op::Call(callee) if depth > 0 => {
                    let inner = leading_forces(program, callee, depth - 1).into_iter();
                    forced
                        .extend(inner.map_while(|index| position.get(&instr.args[index]).copied()));
                    return forced;
                }
                _ => return forced,
            }
        }
        let Transfer::Jump = block.exit.transfer else { break };
        let passed: Vec<Option<usize>> =
            block.exit.args.iter().map(|arg| position.get(arg).copied()).collect();
        block = &function.blocks[block.exit.targets[0]];
        for (&param, index) in block.params.iter().zip(passed) {
            position.remove(&param.into());
            position.extend(index.map(|index| (param.into(), index)));
        }
    }
    forced
}
