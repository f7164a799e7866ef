//! Keeping pointers where the collector can find them.
//!
//! Each live variable that may be a pointer is in a register, in a slot of the frame, or in both.
//! Before a call it is stored, unless it is there already; after the call it is loaded again only
//! when it is used. A rare call (a collection, a forced delay) instead saves and restores inside
//! its own cold block, so the common path keeps its registers.
//!
//! ```text
//! v1 = f(v0)      v0 is stored, since it is used later
//! v2 = g(v1)      v0 is in its slot already, and v1 dies here
//! (v0, v2)        v0 is loaded, from wherever a collection has moved it
//! ```

use super::Emitter;
use crate::native::abi::stack::{Position, Site};
use cranelift::prelude::types::I64;
use cranelift::prelude::{Block, InstBuilder, Value};
use motif_ir::em::Var;

#[derive(Clone, Copy)]
pub struct Root {
    pub var: Var,
    pub value: Option<Value>,
    pub slot: Option<u32>,
}

/// What holds at a point of the code.
#[derive(Clone, Default)]
pub struct State {
    pub roots: Vec<Root>,
    /// Whether this call of the function has checked for room on the stack.
    pub has_checked_stack: bool,
}

/// An unfinished block that will jump to a merge.
pub struct Edge {
    pub block: Block,
    pub state: State,
    pub args: Vec<Value>,
}

impl State {
    fn root(&self, var: Var) -> Root {
        *self
            .roots
            .iter()
            .find(|root| root.var == var)
            .expect("a variable is a root for as long as it is live")
    }
}

impl Emitter<'_> {
    pub(super) fn load_slot(&mut self, slot: u32) -> Value {
        self.asm.ins().stack_load(I64, I64, self.area, 8 * (self.spills.roots + slot) as i32)
    }

    pub(super) fn store_slot(&mut self, slot: u32, value: Value) {
        self.slot_count = self.slot_count.max(slot + 1);
        self.asm.ins().stack_store(I64, value, self.area, 8 * (self.spills.roots + slot) as i32);
    }

    pub(super) fn root_value(&mut self, var: Var) -> Value {
        let index = self
            .state
            .roots
            .iter()
            .rposition(|root| root.var == var)
            .expect("a variable is a root for as long as it is live");
        let value = self.in_register(self.state.roots[index]);
        self.state.roots[index].value = Some(value);
        value
    }

    fn in_register(&mut self, root: Root) -> Value {
        root.value.unwrap_or_else(|| self.load_slot(root.slot.expect("a root is somewhere")))
    }

    /// A site at which no collection can happen before this frame is left.
    pub(super) fn bare_site(&self) -> Site {
        let (block, index) = self.position;
        let position = || Position { function: self.function.clone(), block, index };
        let position = (self.program.has_delays || self.compiler.has_versions).then(position);
        Site {
            place: self.place,
            position,
            spilled: self.spills.roots,
            evaluates_thunk: self.is_thunk,
            has_attempt: self.holds_attempt,
            ..Site::default()
        }
    }

    /// Stores the roots that have no slot, and describes them all.
    pub(super) fn save_roots(&mut self) -> Site {
        let mut taken: Vec<u32> = self.slots_in_use().collect();
        taken.sort_unstable();
        let mut free = (0..).filter(|slot| taken.binary_search(slot).is_err());
        for index in 0..self.state.roots.len() {
            if let Root { value: Some(value), slot: None, .. } = self.state.roots[index] {
                let slot = free.next().unwrap_or_default();
                self.store_slot(slot, value);
                self.state.roots[index].slot = Some(slot);
            }
        }
        Site { roots: self.slots_in_use().collect(), ..self.bare_site() }
    }

    pub(super) fn slots_in_use(&self) -> impl Iterator<Item = u32> {
        self.state.roots.iter().filter_map(|root| root.slot).chain(0..self.fixed_slots())
    }

    /// How many slots hold the same value until the function ends.
    pub(super) fn fixed_slots(&self) -> u32 {
        u32::from(self.is_thunk || self.holds_attempt)
    }

    /// Prepares for a call that may collect.
    pub(super) fn safepoint(&mut self) -> Site {
        self.check_stack();
        let site = self.save_roots();
        self.forget_registers();
        site
    }

    /// After a call, each root is only in its slot.
    pub(super) fn forget_registers(&mut self) {
        for root in &mut self.state.roots {
            root.value = None;
        }
    }

    /// Joins the current path, which has `usual`, with a rare one that starts at `cold`. There
    /// `rare` makes a call that may collect, and gives as many values.
    pub(super) fn rejoin(
        &mut self,
        usual: &[Value],
        cold: Block,
        rare: impl FnOnce(&mut Self, Site) -> Vec<Value>,
    ) -> Vec<Value> {
        let edge =
            Edge { block: self.asm.current(), state: self.state.clone(), args: usual.to_vec() };
        self.rejoin_all(vec![edge], cold, rare)
    }

    /// The same for several usual paths, which are all in the current state.
    pub(super) fn rejoin_all(
        &mut self,
        mut edges: Vec<Edge>,
        cold: Block,
        rare: impl FnOnce(&mut Self, Site) -> Vec<Value>,
    ) -> Vec<Value> {
        let before = self.state.clone();
        self.asm.enter(cold);
        let site = self.save_roots();
        let args = rare(self, site);
        for (index, root) in before.roots.iter().enumerate() {
            let saved = Root { value: None, ..self.state.roots[index] };
            self.state.roots[index] =
                Root { value: root.value.map(|_| self.in_register(saved)), ..*root };
        }
        self.state.has_checked_stack = before.has_checked_stack;
        edges.push(Edge {
            block: self.asm.current(),
            state: std::mem::take(&mut self.state),
            args,
        });
        self.merge(edges)
    }

    /// Goes on in a block where `edges` meet, and gives what they pass. They have the same roots.
    pub(super) fn merge(&mut self, mut edges: Vec<Edge>) -> Vec<Value> {
        if edges.len() == 1 {
            let Edge { block, state, args } = edges.remove(0);
            self.asm.enter(block);
            self.state = state;
            return args;
        }
        let is_cold = edges.iter().all(|edge| self.asm.at.func.layout.is_cold(edge.block));
        let join = if is_cold { self.asm.cold_block() } else { self.asm.block() };
        let params = edges[0].args.iter().map(|&arg| self.asm.param_like(join, arg)).collect();
        self.state = State {
            roots: Vec::new(),
            has_checked_stack: edges.iter().all(|edge| edge.state.has_checked_stack),
        };
        for index in 0..edges[0].state.roots.len() {
            let first = edges[0].state.roots[index];
            let same = |edge: &Edge| {
                edge.state
                    .roots
                    .get(index)
                    .copied()
                    .filter(|root| root.var == first.var)
                    .unwrap_or_else(|| edge.state.root(first.var))
            };
            let all: Vec<Root> = edges.iter().map(same).collect();
            let slot = first.slot.filter(|_| all.iter().all(|root| root.slot == first.slot));
            let value = if first.value.is_some() && all.iter().all(|root| root.value == first.value)
            {
                first.value
            } else if slot.is_some() && all.iter().any(|root| root.value.is_none()) {
                None
            } else {
                for (edge, root) in edges.iter_mut().zip(all) {
                    self.asm.enter(edge.block);
                    edge.args.push(self.in_register(root));
                }
                Some(self.asm.param(join, I64))
            };
            self.state.roots.push(Root { var: first.var, value, slot });
        }
        for edge in edges {
            self.asm.enter(edge.block);
            self.asm.jump(join, &edge.args);
        }
        self.asm.enter(join);
        params
    }

    /// Enters a loop with these arguments. Gives its block, the roots that it takes in registers,
    /// and its parameters. If it makes calls, what is live throughout is stored once, out here.
    pub(super) fn open_loop(
        &mut self,
        mut args: Vec<Value>,
        makes_calls: bool,
    ) -> (Block, Vec<Var>, Vec<Value>) {
        if makes_calls {
            self.safepoint();
        }
        let header = self.asm.block();
        let params = args.iter().map(|&arg| self.asm.param_like(header, arg)).collect();
        let mut carried = Vec::new();
        let in_registers = if makes_calls { 0 } else { self.state.roots.len() };
        for index in 0..in_registers {
            args.push(self.in_register(self.state.roots[index]));
            self.state.roots[index].value = Some(self.asm.param(header, I64));
            carried.push(self.state.roots[index].var);
        }
        self.asm.jump(header, &args);
        self.asm.enter(header);
        (header, carried, params)
    }
}
