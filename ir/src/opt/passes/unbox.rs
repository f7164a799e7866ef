//! Floats stay unboxed from block to block, so that a loop keeps them in registers, and in mutable
//! records that hold nothing else.
//!
//! ```text
//! b1(v0):  v1 = unbox v0;  v2 = v1 *. 2;  jump b1(box v2)      ⇒      b1(v1):  v2 = v1 *. 2;  jump b1(v2)
//! ```

use crate::em::{Builder, Function, Graph, Instr, Kinds, Op, Transfer};
use crate::{Ctor, Place};
use rustc_hash::FxHashSet;

pub fn records(function: &mut Function, float_records: &FxHashSet<Ctor>) -> bool {
    let unboxed = |op: Op| match op {
        Op::Record(shape) if float_records.contains(&shape.ctor) => {
            Some((Op::FloatRecord(shape), 0))
        }
        Op::Load(shape, index) | Op::Field(shape, index) if float_records.contains(&shape.ctor) => {
            Some((Op::LoadFloat(shape, index), 1))
        }
        Op::Store(shape, index) if float_records.contains(&shape.ctor) => {
            Some((Op::StoreFloat(shape, index), 1))
        }
        _ => None,
    };
    if !function.instrs().any(|instr| unboxed(instr.op).is_some()) {
        return false;
    }
    let mut builder = Builder::over(function.clone());
    for id in function.blocks.keys() {
        builder.enter(id);
        for mut instr in std::mem::take(&mut builder.function.blocks[id].body) {
            if let Some((op, first_float)) = unboxed(instr.op) {
                for arg in &mut instr.args[first_float..] {
                    *arg = builder.emit(Op::Unbox, &[*arg]);
                }
                instr.op = op;
            }
            if let Op::LoadFloat(..) = instr.op {
                instr = Instr {
                    op: Op::Box,
                    args: [builder.emit(instr.op, &instr.args)][..].into(),
                    ..instr
                };
            }
            builder.function.blocks[id].body.push(instr);
        }
    }
    *function = builder.function;
    true
}

pub fn params(function: &mut Function) -> bool {
    let graph = Graph::of(function);
    let mut changed = false;
    for &id in &graph.order[1..] {
        let is_jumped_to =
            matches!(function.blocks[graph.predecessors[id][0]].exit.transfer, Transfer::Jump);
        for index in 0..function.blocks[id].params.len() {
            let boxed = function.blocks[id].params[index];
            if !is_jumped_to || function.kinds[boxed] != Kinds::FLOAT {
                continue;
            }
            let raw = function.kinds.push(Kinds::RAW);
            function.blocks[id].params[index] = raw;
            function.blocks[id].body.insert(
                0,
                Instr {
                    result: boxed,
                    op: Op::Box,
                    args: [raw.into()][..].into(),
                    place: Place::NONE,
                },
            );
            for &from in &graph.predecessors[id] {
                let (result, block) = (function.kinds.push(Kinds::RAW), &mut function.blocks[from]);
                let passed = std::mem::replace(&mut block.exit.args[index], result.into());
                block.body.push(Instr {
                    result,
                    op: Op::Unbox,
                    args: [passed][..].into(),
                    place: Place::NONE,
                });
            }
            changed = true;
        }
    }
    changed
}
