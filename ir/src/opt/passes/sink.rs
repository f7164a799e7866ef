//! A load or an allocation that only one branch needs moves into that branch.
//!
//! ```text
//! v2 = (v1, v1)                   if v0 then b1 else b2
//! if v0 then b1 else b2     ──▶   b1: v2 = (v1, v1)
//! b1: return Some v2                  return Some v2
//! b2: return None                 b2: return None
//! ```

use crate::em::{Atom, Effect, Function, Graph, Op, Transfer, Var};
use rustc_hash::FxHashSet;

pub fn run(function: &mut Function) -> bool {
    const MAX_TARGETS: usize = 64;
    let graph = Graph::of(function);
    // These are not followed, and so stay where they are.
    let excess: FxHashSet<Var> = graph.excess_variables(function).into_iter().collect();
    let mut live = graph.liveness(function, |var| !excess.contains(&var));
    let mut changed = false;
    for &id in &graph.order {
        let exit = function.blocks[id].exit.clone();
        if !matches!(exit.transfer, Transfer::Switch(_)) || exit.targets.len() > MAX_TARGETS {
            continue;
        }
        let mut used_here: FxHashSet<Var> =
            exit.args.iter().filter_map(|atom| atom.var()).collect();
        let (mut kept, mut passes_call) = (Vec::new(), false);
        for instr in std::mem::take(&mut function.blocks[id].body).into_iter().rev() {
            // A load that crossed a call would keep all of its source alive during it.
            let can_move = instr.effect() <= Effect::Allocates
                && (!passes_call || matches!(instr.op, Op::Delay(_) | Op::Box | Op::Closure(_)));
            let mut needing =
                exit.targets.iter().filter(|&&target| live[target].contains(&instr.result));
            let operands = instr.args.iter().copied().filter_map(Atom::var);
            match (needing.next(), needing.next()) {
                (Some(&target), None)
                    if (can_move
                        || (function.blocks[target].is_cold()
                            && instr.effect() <= Effect::Allocates))
                        && !used_here.contains(&instr.result) =>
                {
                    live[target].extend(operands.filter(|var| !excess.contains(var)));
                    function.blocks[target].body.insert(0, instr);
                    changed = true;
                }
                _ => {
                    used_here.extend(operands);
                    passes_call |=
                        instr.effect() == Effect::Calls && !matches!(instr.op, Op::Compare(_));
                    kept.push(instr);
                }
            }
        }
        kept.reverse();
        function.blocks[id].body = kept;
    }
    changed
}
