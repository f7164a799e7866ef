//! The code of a delay that gives a new delay runs that one's code instead.
//!
//! Whoever runs a delay's code forces what it gives. So a lazy `filter` need not make a delay for
//! each item that it skips, and becomes a loop:
//!
//! ```text
//! v1 = delay filter rest                               if keep then b1 else b2
//! if keep then b1 else b2                    ⇒       b1: v1 = delay filter rest;  return x :: v1
//! b1: return x :: v1      b2: return v1              b2: return call filter rest
//! ```

use crate::em::{Atom, FuncId, Function, Instr, Kinds, Op, Program, Transfer};
use rustc_hash::FxHashSet;

/// Those of `functions` that are the code of a delay that one of them makes.
pub fn delay_codes(program: &Program, functions: &[FuncId]) -> Vec<FuncId> {
    let delayed: FxHashSet<FuncId> =
        functions.iter().flat_map(|&id| program.functions[id].delays()).collect();
    functions.iter().copied().filter(|id| delayed.contains(id)).collect()
}

/// `function` must be the code of a delay.
pub fn run(function: &mut Function) -> bool {
    let returned: FxHashSet<Atom> = function
        .blocks
        .values()
        .filter(|block| matches!(block.exit.transfer, Transfer::Return))
        .map(|block| block.exit.args[0])
        .collect();
    let delays = crate::opt::passes::strictness::used_once(function, &returned);
    if delays.is_empty() {
        return false;
    }
    let Function { blocks, kinds, .. } = function;
    // Each use gets a delay of its own, so that the paths that return make none.
    let mut remake = |operands: &mut [Atom], is_returned: bool, body: &mut Vec<Instr>| {
        for operand in operands {
            let Some(delay) = operand.var().and_then(|var| delays.get(&var)) else { continue };
            let op = match delay.op {
                Op::Delay(code) if is_returned => Op::Call(code),
                op => op,
            };
            let result = kinds.push(Kinds::ANY);
            body.push(Instr { result, op, ..delay.clone() });
            *operand = result.into();
        }
    };
    for block in blocks.values_mut() {
        for mut instr in std::mem::take(&mut block.body) {
            remake(&mut instr.args, false, &mut block.body);
            block.body.push(instr);
        }
        let is_returned = matches!(block.exit.transfer, Transfer::Return);
        remake(&mut block.exit.args, is_returned, &mut block.body);
    }
    true
}
