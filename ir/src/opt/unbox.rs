//! A float that passes from block to block does so unboxed, so a loop keeps it in a register.

use crate::Place;
use crate::em::{Function, Graph, Instr, Kinds, Op, Transfer};

pub fn run(function: &mut Function) -> bool {
    let graph = Graph::of(function);
    let mut changed = false;
    for &id in &graph.order[1..] {
        let is_jumped_to = matches!(function.blocks[graph.predecessors[id][0]].exit.transfer, Transfer::Jump);
        for index in 0..function.blocks[id].params.len() {
            let boxed = function.blocks[id].params[index];
            if !is_jumped_to || function.kinds[boxed] != Kinds::FLOAT {
                continue;
            }
            let raw = function.kinds.push(Kinds::RAW);
            function.blocks[id].params[index] = raw;
            function.blocks[id].body.insert(0, Instr { result: boxed, op: Op::Box, args: [raw.into()][..].into(), place: Place::NONE });
            for &from in &graph.predecessors[id] {
                let (result, block) = (function.kinds.push(Kinds::RAW), &mut function.blocks[from]);
                let passed = std::mem::replace(&mut block.exit.args[index], result.into());
                block.body.push(Instr { result, op: Op::Unbox, args: [passed][..].into(), place: Place::NONE });
            }
            changed = true;
        }
    }
    changed
}
