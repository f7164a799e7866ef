//! Giving each variable one definition again, after a pass has given some several.
//!
//! ```text
//! b1: v = 1;  jump b3                    b1: jump b3(1)
//! b2: v = 2;  jump b3          ⇒         b2: jump b3(2)
//! b3: return v                           b3(v): return v
//! ```

use crate::em::{Atom, BlockId, Function, Graph, Transfer, Var};
use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

/// `repeated` must be defined on every path to each use. Each block that jumps lead to takes the
/// ones that are live into it as parameters, of which [`crate::opt::cfg::cleanup`] removes the needless.
pub fn restore(function: &mut Function, repeated: &FxHashSet<Var>) {
    let graph = Graph::of(function);
    let live = live_into(function, &graph, repeated);
    let mut at_exit: SecondaryMap<BlockId, FxHashMap<Var, Var>> = SecondaryMap::new();
    let Function { blocks, kinds, .. } = function;
    for &id in &graph.order {
        let mut current: FxHashMap<Var, Var> = FxHashMap::default();
        let mut define = |var: &mut Var, current: &mut FxHashMap<Var, Var>| {
            if repeated.contains(var) {
                let new = kinds.push(kinds[*var]);
                current.insert(std::mem::replace(var, new), new);
            }
        };
        let rename = |atoms: &mut [Atom], current: &FxHashMap<Var, Var>| {
            for atom in atoms {
                *atom =
                    atom.var().and_then(|var| current.get(&var)).map_or(*atom, |&new| new.into());
            }
        };
        match graph.predecessors[id].first() {
            Some(&from) if matches!(blocks[from].exit.transfer, Transfer::Jump) => {
                blocks[id].params.extend(&live[id])
            }
            Some(&from) => current.extend(live[id].iter().map(|var| (*var, at_exit[from][var]))),
            None => {}
        }
        let block = &mut blocks[id];
        for param in &mut block.params {
            define(param, &mut current);
        }
        for instr in &mut block.body {
            rename(&mut instr.args, &current);
            define(&mut instr.result, &mut current);
        }
        if matches!(block.exit.transfer, Transfer::Jump) {
            block.exit.args.extend(live[block.exit.targets[0]].iter().copied().map(Atom::Var));
        }
        rename(&mut block.exit.args, &current);
        at_exit[id] = current;
    }
}

fn live_into(
    function: &Function,
    graph: &Graph,
    repeated: &FxHashSet<Var>,
) -> SecondaryMap<BlockId, Vec<Var>> {
    let mut defined: FxHashSet<(Var, BlockId)> = FxHashSet::default();
    let mut uses: Vec<(Var, BlockId)> = Vec::new();
    for &id in &graph.order {
        let block = &function.blocks[id];
        let mut note_uses = |atoms: &[Atom], defined: &FxHashSet<(Var, BlockId)>| {
            let used =
                atoms.iter().filter_map(|atom| atom.var()).filter(|var| repeated.contains(var));
            uses.extend(used.map(|var| (var, id)).filter(|used| !defined.contains(used)));
        };
        defined
            .extend(block.params.iter().filter(|var| repeated.contains(var)).map(|&var| (var, id)));
        for instr in &block.body {
            note_uses(&instr.args, &defined);
            if repeated.contains(&instr.result) {
                defined.insert((instr.result, id));
            }
        }
        note_uses(&block.exit.args, &defined);
    }
    uses.sort_unstable();
    let mut live: SecondaryMap<BlockId, Vec<Var>> = SecondaryMap::new();
    for (var, used_in) in uses {
        let mut unvisited = vec![used_in];
        while let Some(block) = unvisited.pop() {
            if live[block].last() != Some(&var) {
                live[block].push(var);
                unvisited.extend(
                    graph.predecessors[block]
                        .iter()
                        .filter(|&&from| !defined.contains(&(var, from))),
                );
            }
        }
    }
    live
}
