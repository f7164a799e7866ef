//! The constructors that `?f x` never takes apart, so that their fields can still be [inferred](crate::opt::analysis::kind_inference).
//!
//! A prefix can be applied to anything, out of sight. But a [walk](crate::opt::passes::walks) only makes one of data
//! that is left over from a switch on the program's constructors:
//!
//! ```text
//!     test v0: Leaf • _ → b1, Node • _ • _ → b2, else b3
//!   b3: v1 = split v0 as prefix            spares `Leaf` and `Node`
//! ```

use crate::em::{Atom, BlockId, Function, Graph, Key, Op, Transfer};
use crate::{Ctor, Symbols};
use rustc_hash::FxHashSet;

/// For each split in `function`, the constructors that its operand is not, with all their arguments.
pub fn by_splits(function: &Function, symbols: &Symbols) -> Vec<FxHashSet<Ctor>> {
    if !function.instrs().any(|instr| instr.op == Op::Prefix) {
        return Vec::new();
    }
    let (graph, definitions) = (Graph::of(function), function.definitions());
    let origin = |mut atom: Atom| {
        while let Some(instr) = atom.var().and_then(|var| definitions[var])
            && matches!(instr.op, Op::Assume(_) | Op::Unguessed)
        {
            atom = instr.args[0];
        }
        atom
    };
    // For each block, the switches whose last branch is on every way to it.
    let mut passed = function.per_block(Vec::<BlockId>::new());
    let mut unsplit = Vec::new();
    for &id in &graph.order {
        passed[id] = match &graph.predecessors[id][..] {
            [first, others @ ..] if !graph.is_loop_header(id) => {
                let mut switches = passed[*first].clone();
                switches.retain(|it| others.iter().all(|&other| passed[other].contains(it)));
                let is_last = function.blocks[*first].exit.targets.last() == Some(&id);
                switches.extend((is_last && others.is_empty()).then_some(first));
                switches
            }
            _ => Vec::new(),
        };
        for split in function.blocks[id].body.iter().filter(|instr| instr.op == Op::Prefix) {
            let mut ctors = FxHashSet::default();
            for exit in passed[id].iter().map(|&switch| &function.blocks[switch].exit) {
                if let Transfer::Switch(keys) = &exit.transfer
                    && origin(exit.args[0]) == origin(split.args[0])
                {
                    let taken = keys.iter().filter(|(_, target)| target + 1 < exit.targets.len());
                    ctors.extend(taken.filter_map(|(key, _)| match key {
                        Key::Shape(shape) if *shape == symbols.full(shape.ctor) => Some(shape.ctor),
                        _ => None,
                    }));
                }
            }
            unsplit.push(ctors);
        }
    }
    unsplit
}
