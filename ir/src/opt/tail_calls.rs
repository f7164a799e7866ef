//! A tail call that several branches share is copied into each, where its arguments are better known.

use crate::em::{Atom, Exit, FuncId, Function, Graph, Instr, Op};

const MAX_COPIES: usize = 12;

pub fn copy_tail_calls(function: &mut Function, is_wanted: impl Fn(FuncId) -> bool) {
    let graph = Graph::of(function);
    for &id in &graph.order {
        let (block, branches) = (&function.blocks[id], &graph.predecessors[id]);
        let is_only_call = |call: &&Instr| {
            block.body.len() == 1 && matches!(call.op, Op::Call(callee) if is_wanted(callee))
        };
        let Some(call) = block.tail_call().filter(is_only_call).cloned() else { continue };
        if !(2..=MAX_COPIES).contains(&branches.len()) {
            continue;
        }
        let (params, exit) = (block.params.clone(), block.exit.clone());
        for &branch in branches {
            let result = function.kinds.push(function.kinds[call.result]);
            let branch = &mut function.blocks[branch];
            let passed = |&arg: &Atom| {
                let position = params.iter().position(|&param| arg == param.into());
                position.map_or(arg, |position| branch.exit.args[position])
            };
            let args = call.args.iter().map(passed).collect();
            branch.body.push(Instr { result, args, ..call });
            branch.exit = Exit { args: [result.into()][..].into(), ..exit.clone() };
        }
    }
    super::tidy::run(function);
}
