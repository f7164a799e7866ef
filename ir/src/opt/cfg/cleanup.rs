//! Removing what other passes leave behind: dead code, needless parameters and needless blocks.
//!
//! ```text
//! v1 = Some • v0          nothing reads v1,
//! jump b1(v0)             b1 only ever gets v0,        ──▶   return v0
//! b1(v2): return v2       and nothing else leads to it
//! ```

use crate::em::{Atom, BlockId, Effect, Exit, Function, Graph, Kinds, Transfer, Var};
use cranelift_entity::{PrimaryMap, SecondaryMap};
use rustc_hash::FxHashSet;

pub fn run(function: &mut Function) -> bool {
    loop {
        let graph = Graph::of(function);
        replace_constant_params(function, &graph);
        remove_dead_code(function, &graph);
        if !join_blocks(function, &graph) {
            renumber(function, &Graph::of(function));
            return true;
        }
    }
}

/// The blocks whose parameters are the arguments of jumps.
fn is_jumped_to(function: &Function, graph: &Graph, block: BlockId) -> bool {
    graph.predecessors[block]
        .first()
        .is_some_and(|&from| matches!(function.blocks[from].exit.transfer, Transfer::Jump))
}

/// A parameter that only ever receives one value, or itself, is that value.
fn replace_constant_params(function: &mut Function, graph: &Graph) {
    let mut replacement: SecondaryMap<Var, Option<Atom>> = SecondaryMap::new();
    let (mut changed, mut any) = (true, false);
    while std::mem::take(&mut changed) {
        for &id in graph.order.iter().filter(|&&id| is_jumped_to(function, graph, id)) {
            for (index, &param) in function.blocks[id].params.iter().enumerate() {
                let resolve = |atom: Atom| {
                    std::iter::successors(Some(atom), |atom| replacement[atom.var()?])
                        .last()
                        .unwrap_or(atom)
                };
                let passed = graph.predecessors[id]
                    .iter()
                    .map(|&from| resolve(function.blocks[from].exit.args[index]));
                let mut others = passed.filter(|&value| value != param.into());
                if let Some(only) = others.next().filter(|&first| {
                    replacement[param].is_none() && others.all(|value| value == first)
                }) {
                    replacement[param] = Some(only);
                    (changed, any) = (true, true);
                }
            }
        }
    }
    if any {
        function.substitute(&replacement);
    }
}

fn remove_dead_code(function: &mut Function, graph: &Graph) {
    enum Source<'f> {
        Operands(&'f [Atom]),
        Param(BlockId, usize),
    }
    let mut sources: Vec<Option<Source>> = function.kinds.values().map(|_| None).collect();
    let mut needed: Vec<Atom> = Vec::new();
    for &id in &graph.order {
        let block = &function.blocks[id];
        if is_jumped_to(function, graph, id) {
            for (index, param) in block.params.iter().enumerate() {
                sources[param.as_u32() as usize] = Some(Source::Param(id, index));
            }
        }
        if graph.is_loop_header(id) {
            // An endless loop that piles up data must run out of memory, even if nothing reads it.
            let may_grow = |&(index, &param): &(usize, &Var)| {
                let passed = graph.predecessors[id]
                    .iter()
                    .map(|&from| function.blocks[from].exit.args[index]);
                let mut passed = passed.filter(|&value| value != param.into());
                function.kinds[param].meets(Kinds::COMPOUND | Kinds::FUNCTION)
                    && passed.next().is_some_and(|first| passed.any(|value| value != first))
            };
            let growing = block.params.iter().enumerate().filter(may_grow);
            needed.extend(growing.map(|(_, &param)| Atom::Var(param)));
        }
        for instr in &block.body {
            sources[instr.result.as_u32() as usize] = Some(Source::Operands(&instr.args));
            if instr.effect() > Effect::Reads {
                needed.push(Atom::Var(instr.result));
            }
        }
        needed.extend(
            block.exit.args.iter().filter(|_| !matches!(block.exit.transfer, Transfer::Jump)),
        );
    }
    while let Some(atom) = needed.pop() {
        match atom.var().and_then(|var| sources[var.as_u32() as usize].take()) {
            Some(Source::Operands(operands)) => needed.extend(operands),
            Some(Source::Param(block, index)) => needed.extend(
                graph.predecessors[block]
                    .iter()
                    .map(|&from| function.blocks[from].exit.args[index]),
            ),
            None => {}
        }
    }
    // Marking a variable took its source, so what still has one is dead.
    let dead: Vec<bool> = sources.iter().map(Option::is_some).collect();
    let is_live = |var: &Var| !dead[var.as_u32() as usize];
    for &id in &graph.order {
        function.blocks[id].body.retain(|instr| is_live(&instr.result));
        let kept: Vec<bool> = function.blocks[id].params.iter().map(is_live).collect();
        if kept.contains(&false) {
            function.blocks[id].params.retain(is_live);
            for &from in &graph.predecessors[id] {
                let mut kept = kept.iter();
                function.blocks[from].exit.args.retain(|_| kept.next() == Some(&true));
            }
        }
    }
}

/// Merges each block with a successor that only it leads to, where their exits allow.
/// Tells whether a test was dropped, which may leave more to do.
fn join_blocks(function: &mut Function, graph: &Graph) -> bool {
    let mut dropped_test = false;
    for &id in &graph.order {
        while let Some(&next) = function.blocks[id].exit.targets.last() {
            let (exit, successor) = (&function.blocks[id].exit, &function.blocks[next]);
            let is_own = graph.predecessors[next].len() == 1 && successor.params.is_empty();
            match (&exit.transfer, &successor.exit.transfer) {
                (Transfer::Jump, _) if is_own => {
                    let successor = std::mem::take(&mut function.blocks[next]);
                    function.blocks[id].body.extend(successor.body);
                    function.blocks[id].exit = successor.exit;
                }
                (Transfer::Switch(_), Transfer::Switch(_))
                    if successor.body.is_empty() && exit.args == successor.exit.args =>
                {
                    let second = std::mem::take(&mut function.blocks[next]).exit;
                    append_switch(&mut function.blocks[id].exit, &second);
                }
                (Transfer::Switch(_), Transfer::Jump)
                    if exit
                        .targets
                        .iter()
                        .all(|&target| only_jumps(function, target, &successor.exit)) =>
                {
                    function.blocks[id].exit = successor.exit.clone();
                    dropped_test = true;
                    break;
                }
                _ => break,
            }
        }
    }
    dropped_test
}

fn only_jumps(function: &Function, block: BlockId, like: &Exit) -> bool {
    let block = &function.blocks[block];
    block.body.is_empty()
        && matches!(block.exit.transfer, Transfer::Jump)
        && block.exit.targets == like.targets
        && block.exit.args == like.args
}

/// Makes one switch of `first` and of `second`, which is its default and has the same subject.
fn append_switch(first: &mut Exit, second: &Exit) {
    let (Transfer::Switch(earlier), Transfer::Switch(later)) = (&first.transfer, &second.transfer)
    else {
        return;
    };
    let (mut keys, taken): (Vec<_>, FxHashSet<_>) =
        (earlier.to_vec(), earlier.iter().map(|(key, _)| *key).collect());
    first.targets.pop();
    let mut moved: Vec<Option<usize>> = vec![None; second.targets.len()];
    for &(key, target) in later.iter().filter(|(key, _)| !taken.contains(key)) {
        let index = *moved[target].get_or_insert_with(|| {
            first.targets.push(second.targets[target]);
            first.targets.len() - 1
        });
        keys.push((key, index));
    }
    first.targets.extend(second.targets.last().copied());
    first.transfer = Transfer::Switch(keys.into());
}

/// Keeps the reachable blocks, in order.
fn renumber(function: &mut Function, graph: &Graph) {
    let mut blocks = PrimaryMap::with_capacity(graph.order.len());
    let mut renamed = function.per_block(BlockId::ENTRY);
    for &id in &graph.order {
        renamed[id] = blocks.push(std::mem::take(&mut function.blocks[id]));
    }
    function.blocks = blocks;
    for target in function.blocks.values_mut().flat_map(|block| &mut block.exit.targets) {
        *target = renamed[*target];
    }
}
