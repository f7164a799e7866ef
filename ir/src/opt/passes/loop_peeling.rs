//! The first turn of a small loop is made apart, so that the others need not repeat its checks.
//!
//! ```text
//! b1(i):  v = expect array row;  …  jump b1(i + 1)
//! ```
//!
//! becomes a copy of the body, and then the loop. The copy dominates the loop, so the simplifier
//! drops the `expect` there. Unlike hoisting, this keeps the order in which things can fail.

use crate::em::{Atom, Block, BlockId, Effect, Exit, Function, Graph, Instr, Op, Transfer, Var};
use crate::opt::cfg::ssa;
use rustc_hash::{FxHashMap, FxHashSet};

const MAX_BLOCKS: usize = 24;
const MAX_INSTRS: usize = 48;
/// Each one that is peeled costs a pass over the function.
const MAX_LOOPS: usize = 8;

pub fn run(function: &mut Function) -> bool {
    let graph = Graph::of(function);
    let headers =
        graph.order.iter().copied().filter(|&id| graph.is_loop_header(id)).take(8 * MAX_LOOPS);
    let mut chosen: Vec<BlockId> = headers.filter(|&id| gains(function, &graph, id)).collect();
    chosen.truncate(MAX_LOOPS);
    for &header in &chosen {
        let mut body = Graph::of(function).loop_body(header);
        body.sort_unstable();
        peel(function, header, &body);
    }
    !chosen.is_empty()
}

fn defined_in(function: &Function, blocks: &[BlockId]) -> FxHashSet<Var> {
    let own = |&id: &BlockId| {
        let block = &function.blocks[id];
        block.params.iter().copied().chain(block.body.iter().map(|instr| instr.result))
    };
    blocks.iter().flat_map(own).collect()
}

/// Whether it is an innermost loop with no call, which checks something that does not change.
fn gains(function: &Function, graph: &Graph, header: BlockId) -> bool {
    let body = graph.loop_body(header);
    let instrs = || body.iter().flat_map(|&id| &function.blocks[id].body);
    let is_simple = |&id: &BlockId| {
        (id == header || !graph.is_loop_header(id)) && function.blocks[id].exit.callee().is_none()
    };
    if body.len() > MAX_BLOCKS || instrs().count() > MAX_INSTRS || !body.iter().all(is_simple) {
        return false;
    }
    let changing = defined_in(function, &body);
    let is_fixed = |atom: &Atom| atom.var().is_some_and(|var| !changing.contains(&var));
    let repeats =
        |instr: &Instr| matches!(instr.op, Op::Expect(_) | Op::Unbox) && is_fixed(&instr.args[0]);
    let tests_again = |&id: &BlockId| {
        let exit = &function.blocks[id].exit;
        matches!(exit.transfer, Transfer::Switch(_))
            && is_fixed(&exit.args[0])
            && exit.targets.iter().any(|&it| function.blocks[it].is_cold())
    };
    instrs().all(|instr| instr.effect() < Effect::Calls)
        && (instrs().any(repeats) || body.iter().any(tests_again))
}

/// Has the way into a loop go through a copy of `body`, which is some of its blocks from `header` on.
fn peel(function: &mut Function, header: BlockId, body: &[BlockId]) {
    let graph = Graph::of(function);
    let copies: FxHashMap<BlockId, BlockId> =
        body.iter().map(|&id| (id, function.blocks.push(function.blocks[id].clone()))).collect();
    for &id in body {
        for (index, target) in function.blocks[id].exit.targets.clone().into_iter().enumerate() {
            let [own, copied] = match copies.get(&target) {
                Some(_) if target == header => [header, header],
                Some(&copy) => [target, copy],
                // Only a jump may share its target.
                None => [(); 2].map(|()| {
                    function
                        .blocks
                        .push(Block { exit: Exit::jump(target, &[]), ..Block::default() })
                }),
            };
            function.blocks[id].exit.targets[index] = own;
            function.blocks[copies[&id]].exit.targets[index] = copied;
        }
    }
    let inside = graph.loop_body(header);
    for &from in graph.predecessors[header].iter().filter(|from| !inside.contains(from)) {
        function.blocks[from].exit.targets[0] = copies[&header];
    }
    ssa::restore(function, &defined_in(function, body));
}
