//! A switch on a value that was just chosen moves into the branches that chose it.
//!
//! In `match (if c then Some x else None) with …`, each branch gets its own copy of the switch,
//! where the simplifier decides it. No option is built, and no bool either for an inlined test.

use crate::em::{Atom, Block, BlockId, Exit, Function, Graph, Liveness, Op, Transfer, Var};
use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

const MAX_TARGETS: usize = 6;

pub fn run(function: &mut Function) -> bool {
    let tests_param = |block: &Block| {
        let subject = block.exit.args.first().and_then(|atom| atom.var());
        let is_small_switch = matches!(block.exit.transfer, Transfer::Switch(_))
            && block.exit.targets.len() <= MAX_TARGETS;
        block
            .params
            .iter()
            .position(|&param| Some(param) == subject)
            .filter(|_| is_small_switch && block.body.is_empty())
    };
    if !function.blocks.values().skip(1).any(|block| tests_param(block).is_some()) {
        return false;
    }
    let (graph, definitions) = (Graph::of(function), function.definitions());
    let is_decisive = |from: BlockId, index: usize| {
        let exit = &function.blocks[from].exit;
        let made_here = |var: Var| {
            definitions[var].is_some_and(|instr| {
                matches!(instr.op, Op::Construct(_) | Op::Pack) || instr.op.is_test()
            })
        };
        matches!(exit.transfer, Transfer::Jump) && exit.args[index].var().is_none_or(made_here)
    };
    let is_candidate = |id: &BlockId| {
        let decided =
            |index: usize| graph.predecessors[*id].iter().any(|&from| is_decisive(from, index));
        !graph.is_loop_header(*id) && tests_param(&function.blocks[*id]).is_some_and(decided)
    };
    let candidates: Vec<BlockId> = graph.order.iter().copied().filter(is_candidate).collect();
    let params: FxHashSet<Var> =
        candidates.iter().flat_map(|&id| &function.blocks[id].params).copied().collect();
    let live = graph.liveness(function, |var| params.contains(&var));
    let mut touched: SecondaryMap<BlockId, bool> = SecondaryMap::new();
    let mut changed = false;
    for id in candidates {
        // One that overlaps an earlier change waits for the next round.
        let Some(owners) = regions(function, id, &live, &touched) else { continue };
        if graph.predecessors[id].iter().chain([&id]).all(|&block| !touched[block]) {
            for &block in graph.predecessors[id].iter().chain([&id]).chain(owners.keys()) {
                touched[block] = true;
            }
            duplicate(function, id, &graph.predecessors[id], &owners);
            changed = true;
        }
    }
    changed
}

/// For each block that needs a parameter of `switch`, the one target through which it is reached.
fn regions(
    function: &Function,
    switch: BlockId,
    live: &Liveness,
    touched: &SecondaryMap<BlockId, bool>,
) -> Option<FxHashMap<BlockId, usize>> {
    let Block { params, exit, .. } = &function.blocks[switch];
    let mut owners = FxHashMap::default();
    let mut unvisited: Vec<(BlockId, usize)> = exit.targets.iter().copied().zip(0..).collect();
    while let Some((block, owner)) = unvisited.pop() {
        match owners.insert(block, owner) {
            _ if touched[block] => return None,
            Some(other) if other != owner => return None,
            Some(_) => {}
            None => {
                let needs_param =
                    |next: &&BlockId| params.iter().any(|param| live[**next].contains(param));
                unvisited.extend(
                    function.blocks[block]
                        .exit
                        .targets
                        .iter()
                        .filter(needs_param)
                        .map(|&next| (next, owner)),
                );
            }
        }
    }
    Some(owners)
}

fn duplicate(
    function: &mut Function,
    switch: BlockId,
    predecessors: &[BlockId],
    owners: &FxHashMap<BlockId, usize>,
) {
    let Block { params, exit, .. } = std::mem::take(&mut function.blocks[switch]);
    let position = |atom: Atom| params.iter().position(|&param| Some(param) == atom.var());
    for &target in &exit.targets {
        function.blocks[target].params =
            params.iter().map(|&param| function.kinds.push(function.kinds[param])).collect();
    }
    for (&block, &owner) in owners {
        let own = function.blocks[exit.targets[owner]].params.clone();
        for atom in function.blocks[block].operands_mut() {
            *atom = position(*atom).map_or(*atom, |index| own[index].into());
        }
    }
    for &from in predecessors {
        let passed = function.blocks[from].exit.args.clone();
        let edge = |&target: &BlockId| {
            function.blocks.push(Block { exit: Exit::jump(target, &passed), ..Block::default() })
        };
        let targets = exit.targets.iter().map(edge).collect();
        let args = exit
            .args
            .iter()
            .map(|&atom| position(atom).map_or(atom, |index| passed[index]))
            .collect();
        function.blocks[from].exit = Exit { targets, args, ..exit.clone() };
    }
}
