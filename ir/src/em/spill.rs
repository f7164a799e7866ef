//! Keeping variables in the frame, where too many are live at once.
//!
//! Liveness, the saving of roots around calls and register allocation each take time for every live
//! variable at every block. So where more than [`MAX_LIVE`] are live, those that stay live longest
//! are stored once, and loaded at each use. They are chosen as in linear scan (M. Poletto, V. Sarkar, 1999).
//!
//! ```text
//! v1 = call f v0                 v1 = call f v0;  spill.0 v1
//! …                      ⇒       …
//! v9 = Some • v1                 v10 = reload.0;  v9 = Some • v10
//! ```

use super::{Args, Atom, Function, Graph, Instr, Kinds, Op, Var};
use crate::Place;
use cranelift_entity::SecondaryMap;
use std::collections::BTreeSet;
use std::rc::Rc;

/// Well above the number of registers, so that ordinary functions are left to the register allocator.
const MAX_LIVE: usize = 48;
/// In a function that passes it, only so many are left, as each is saved and restored at every allocation.
const REGISTERS: usize = 12;

/// A word of the frame. The collector reads the roots, and no others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SpillSlot {
    Root(u32),
    Plain(u32),
}

impl Graph {
    /// The variables to spill, if more than [`MAX_LIVE`] are live at once, going by the order of the blocks.
    pub fn excess_variables(&self, function: &Function) -> Vec<Var> {
        if function.kinds.len() <= MAX_LIVE {
            return Vec::new();
        }
        let (mut definitions, mut last_use, mut position) = (Vec::new(), function.per_var(0), 0);
        for block in self.order.iter().map(|&id| &function.blocks[id]) {
            definitions.extend(block.params.iter().map(|&param| (position, param)));
            let steps = block.body.iter().map(|instr| (&instr.args, Some(instr.result)));
            for (args, result) in steps.chain([(&block.exit.args, None)]) {
                position += 1;
                for var in args.iter().filter_map(|arg| arg.var()) {
                    last_use[var] = position;
                }
                definitions.extend(result.map(|var| (position, var)));
            }
        }
        definitions.retain(|&(position, var)| last_use[var] > position + 1);
        let beyond = |most: usize| {
            let (mut live, mut excess) = (BTreeSet::<(usize, Var)>::new(), Vec::new());
            for &(position, var) in &definitions {
                while live.first().is_some_and(|&(end, _)| end <= position) {
                    live.pop_first();
                }
                live.insert((last_use[var], var));
                if live.len() > most {
                    excess.extend(live.pop_last().map(|(_, longest)| longest));
                }
            }
            excess
        };
        if beyond(MAX_LIVE).is_empty() { Vec::new() } else { beyond(REGISTERS) }
    }
}

/// `function`, with its excess variables spilled.
pub fn spill(function: Rc<Function>) -> Rc<Function> {
    if function.kinds.len() <= MAX_LIVE {
        return function;
    }
    let graph = Graph::of(&function);
    let excess = graph.excess_variables(&function);
    if excess.is_empty() {
        return function;
    }
    let (mut slots, mut counts) = (function.per_var(None), [0, 0]);
    for var in excess {
        let is_root = function.kinds[var].may_point();
        let index = counts[usize::from(is_root)];
        counts[usize::from(is_root)] += 1;
        slots[var] = Some(if is_root { SpillSlot::Root(index) } else { SpillSlot::Plain(index) });
    }
    let mut spiller = Spiller {
        uses_left: function.use_counts(),
        slots,
        function: Rc::unwrap_or_clone(function),
    };
    // The blocks up to this position may run again.
    let mut loop_end = None;
    for (position, &id) in graph.order.iter().enumerate() {
        let sources = graph.predecessors[id].iter().map(|&from| graph.position(from));
        loop_end = loop_end.max(sources.max());
        let is_in_loop = loop_end >= Some(position);
        let mut block = std::mem::take(&mut spiller.function.blocks[id]);
        let mut body = Vec::new();
        for &param in &block.params {
            spiller.store(param, &mut body);
        }
        for mut instr in std::mem::take(&mut block.body) {
            spiller.reload(&mut instr.args, is_in_loop, &mut body);
            let result = body.push_mut(instr).result;
            spiller.store(result, &mut body);
        }
        spiller.reload(&mut block.exit.args, is_in_loop, &mut body);
        block.body = body;
        spiller.function.blocks[id] = block;
    }
    spiller.function.into()
}

struct Spiller {
    function: Function,
    slots: SecondaryMap<Var, Option<SpillSlot>>,
    uses_left: SecondaryMap<Var, u32>,
}

impl Spiller {
    fn instr(&mut self, op: Op, args: &[Atom], kinds: Kinds) -> Instr {
        Instr { result: self.function.kinds.push(kinds), op, args: args.into(), place: Place::NONE }
    }

    fn store(&mut self, var: Var, body: &mut Vec<Instr>) {
        if let Some(slot) = self.slots[var] {
            body.push(self.instr(Op::Spill(slot), &[var.into()], Kinds::BARE));
        }
    }

    fn reload(&mut self, args: &mut Args, is_in_loop: bool, body: &mut Vec<Instr>) {
        for arg in args {
            let Some((var, slot)) = arg.var().and_then(|var| Some((var, self.slots[var]?))) else {
                continue;
            };
            let load = self.instr(Op::Reload(slot), &[], self.function.kinds[var]);
            *arg = body.push_mut(load).result.into();
            self.uses_left[var] -= 1;
            // A root that has been read for the last time must not keep its value alive.
            if self.uses_left[var] == 0 && !is_in_loop && matches!(slot, SpillSlot::Root(_)) {
                body.push(self.instr(Op::Spill(slot), &[Atom::UNIT], Kinds::BARE));
            }
        }
    }
}
