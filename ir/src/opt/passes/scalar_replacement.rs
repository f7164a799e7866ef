//! A `ref` or mutable record that never leaves its function becomes plain variables.
//!
//! In `let r = ref 0 in if c then r := n; !r`, a store defines the variable anew, and
//! [`crate::opt::cfg::ssa`] gives the block where the branches meet a parameter for it: `if c then n else 0`.

use crate::em::{Args, Atom, BlockId, Function, Graph, Kinds, Op, Transfer, Var};
use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

pub fn run(function: &mut Function) -> bool {
    const MAX_FIELDS: usize = 8;
    let records = function
        .instrs()
        .filter(|instr| matches!(instr.op, Op::Record(_)) && instr.args.len() <= MAX_FIELDS);
    let mut cells: FxHashSet<Var> = records.map(|instr| instr.result).collect();
    if cells.is_empty() {
        return false;
    }
    for block in function.blocks.values() {
        let accessed = |op: Op| usize::from(matches!(op, Op::Load(..) | Op::Store(..)));
        let escaping = block
            .body
            .iter()
            .flat_map(|instr| &instr.args[accessed(instr.op)..])
            .chain(&block.exit.args);
        for var in escaping.filter_map(|atom| atom.var()) {
            cells.remove(&var);
        }
    }
    if !cells.is_empty() {
        promote(function, &cells);
    }
    !cells.is_empty()
}

/// Each block takes the fields of the cells that are live into it as parameters.
fn promote(function: &mut Function, cells: &FxHashSet<Var>) {
    let graph = Graph::of(function);
    let live = graph.liveness(function, |var| cells.contains(&var));
    let mut replacement: SecondaryMap<Var, Option<Atom>> = SecondaryMap::new();
    let mut at_exit: SecondaryMap<BlockId, FxHashMap<Var, Args>> = SecondaryMap::new();
    for &id in &graph.order {
        let from = graph.predecessors[id].iter().find(|&&from| !graph.is_back_edge(from, id));
        let mut contents: FxHashMap<Var, Args> = from.map_or_else(FxHashMap::default, |&from| {
            live[id].iter().map(|cell| (*cell, at_exit[from][cell].clone())).collect()
        });
        if from.is_some_and(|&from| matches!(function.blocks[from].exit.transfer, Transfer::Jump)) {
            for cell in &live[id] {
                for field in contents.get_mut(cell).into_iter().flatten() {
                    let param = function.kinds.push(Kinds::ANY);
                    function.blocks[id].params.push(param);
                    *field = param.into();
                }
            }
        }
        let block = &mut function.blocks[id];
        block.body.retain(|instr| {
            let fields = instr.args.first().and_then(|cell| contents.get_mut(&cell.var()?));
            match (instr.op, fields) {
                (Op::Load(_, index), Some(fields)) => {
                    replacement[instr.result] = Some(fields[index])
                }
                (Op::Store(_, index), Some(fields)) => {
                    (fields[index], replacement[instr.result]) = (instr.args[1], Some(Atom::UNIT))
                }
                _ if cells.contains(&instr.result) => {
                    drop(contents.insert(instr.result, instr.args.clone()))
                }
                _ => return true,
            }
            false
        });
        if matches!(block.exit.transfer, Transfer::Jump) {
            block
                .exit
                .args
                .extend(live[block.exit.targets[0]].iter().flat_map(|cell| contents[cell].clone()));
        }
        at_exit[id] = contents;
    }
    function.substitute(&replacement);
}
