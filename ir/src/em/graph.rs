//! The control flow of a function: order, predecessors, loops and liveness.

use super::{Atom, BlockId, Function, Var};
use cranelift_entity::SecondaryMap;
use smallvec::SmallVec;

pub struct Graph {
    /// The reachable blocks, each before its successors except along the edge that closes a loop.
    pub order: Vec<BlockId>,
    pub predecessors: SecondaryMap<BlockId, SmallVec<[BlockId; 2]>>,
    position: SecondaryMap<BlockId, usize>,
}

impl Graph {
    pub fn of(function: &Function) -> Graph {
        let mut predecessors = function.per_block(SmallVec::new());
        let mut order = Vec::with_capacity(function.blocks.len());
        let mut path = Vec::with_capacity(function.blocks.len());
        path.push((BlockId::ENTRY, 0));
        while let Some((block, visited)) = path.pop() {
            // Last target first, so that the first comes first once the order is reversed.
            let Some(&target) = function.blocks[block].exit.targets.iter().rev().nth(visited)
            else {
                order.push(block);
                continue;
            };
            path.push((block, visited + 1));
            if predecessors[target].is_empty() {
                path.push((target, 0));
            }
            predecessors[target].push(block);
        }
        order.reverse();
        let mut position = function.per_block(usize::MAX);
        for (index, &block) in order.iter().enumerate() {
            position[block] = index;
        }
        Graph { order, predecessors, position }
    }

    /// Where `block` is in [`Self::order`].
    pub fn position(&self, block: BlockId) -> usize {
        self.position[block]
    }

    pub fn is_back_edge(&self, from: BlockId, to: BlockId) -> bool {
        self.position[to] <= self.position[from]
    }

    pub fn is_loop_header(&self, block: BlockId) -> bool {
        self.predecessors[block].iter().any(|&from| self.is_back_edge(from, block))
    }

    pub fn has_loop(&self) -> bool {
        self.order.iter().any(|&block| self.is_loop_header(block))
    }

    /// The blocks of the loop that `header` starts.
    pub fn loop_body(&self, header: BlockId) -> Vec<BlockId> {
        let mut inside: rustc_hash::FxHashSet<BlockId> = [header].into_iter().collect();
        let mut unvisited: Vec<BlockId> = self.predecessors[header]
            .iter()
            .copied()
            .filter(|&from| self.is_back_edge(from, header))
            .collect();
        while let Some(block) = unvisited.pop() {
            if inside.insert(block) {
                unvisited.extend(&self.predecessors[block]);
            }
        }
        inside.into_iter().collect()
    }
}

/// For each block, the variables defined before it that it or a later block uses, in order.
pub type Liveness = SecondaryMap<BlockId, Vec<Var>>;

impl Graph {
    /// The liveness of the variables that are `tracked`.
    pub fn liveness(&self, function: &Function, tracked: impl Fn(Var) -> bool) -> Liveness {
        let mut home = function.per_var(BlockId::ENTRY);
        let mut uses: Vec<(Var, BlockId)> = Vec::new();
        for &id in &self.order {
            let block = &function.blocks[id];
            for &var in block.params.iter().chain(block.body.iter().map(|instr| &instr.result)) {
                home[var] = id;
            }
            let outer = block
                .operands()
                .filter_map(Atom::var)
                .filter(|&var| home[var] != id && tracked(var));
            uses.extend(outer.map(|var| (var, id)));
        }
        uses.sort_unstable();
        let mut live = function.per_block(Vec::new());
        let mut unvisited = Vec::new();
        for (var, used_in) in uses {
            unvisited.push(used_in);
            while let Some(block) = unvisited.pop() {
                if block != home[var] && live[block].last() != Some(&var) {
                    live[block].push(var);
                    unvisited.extend(&self.predecessors[block]);
                }
            }
        }
        live
    }
}
