//! Which functions can be given a binder.
//!
//! Each arrow in a type has a [`Flow`], and where one function type stands for another there is an
//! edge. A pattern `p x` *marks* the arrow that takes `x`, and marks spread backwards along the edges:
//!
//! ```text
//! let rules = [fun x -> Add (x, x)]      fun ─▶ item of `rules` ─▶ item of its use ─▶ `p`, marked
//! List.exists (fun p -> match e with p x -> true | _ -> false) rules
//! ```

use crate::tree::Type;
use motif_ir::Place;
use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Flow(u32);

impl Flow {
    /// That of a function which is not followed.
    pub const NONE: Flow = Flow(0);
}

#[derive(Default)]
pub struct Flows {
    /// A program with no dynamic pattern pays nothing.
    pub is_on: bool,
    count: u32,
    /// The flow of each parameter in a field's declared type, by its address.
    declared: FxHashMap<usize, Flow>,
    /// The edges that may still be taken back.
    pub pending: Vec<(Flow, Flow)>,
    sources: FxHashMap<Flow, Vec<Flow>>,
    unspread: Vec<(Flow, Place)>,
    /// Each with the place of a binder that reaches it.
    marked: FxHashMap<Flow, Place>,
}

impl Flows {
    pub fn fresh(&mut self) -> Flow {
        self.count = self.count.wrapping_add(u32::from(self.is_on));
        Flow(self.count)
    }

    pub fn declared(&mut self, parameter: &Type) -> Flow {
        if !self.is_on {
            return Flow::NONE;
        }
        let fresh = self.fresh();
        *self.declared.entry(std::ptr::from_ref(parameter).addr()).or_insert(fresh)
    }

    /// The flow for a copy of an arrow. Functions come out of a definition, and go into its parameters.
    pub fn instance(&mut self, original: Flow, is_input: bool) -> Flow {
        let copy = self.fresh();
        if is_input {
            self.connect(copy, original)
        } else {
            self.connect(original, copy)
        }
        copy
    }

    pub fn connect(&mut self, from: Flow, to: Flow) {
        if from != to && from != Flow::NONE && to != Flow::NONE {
            self.pending.push((from, to));
        }
    }

    pub fn mark(&mut self, flow: Flow, binder: Place) {
        if flow != Flow::NONE {
            self.unspread.push((flow, binder));
        }
    }

    /// The flows that a binder has come to reach since the last call, each with its place.
    pub fn newly_marked(&mut self) -> Vec<(Flow, Place)> {
        for (from, to) in std::mem::take(&mut self.pending) {
            self.sources.entry(to).or_default().push(from);
            self.unspread.extend(self.marked.get(&to).map(|&binder| (from, binder)));
        }
        let mut reached = Vec::new();
        self.unspread.reverse();
        while let Some((flow, binder)) = self.unspread.pop() {
            if let Entry::Vacant(entry) = self.marked.entry(flow) {
                entry.insert(binder);
                reached.push((flow, binder));
                self.unspread.extend(
                    self.sources.get(&flow).into_iter().flatten().map(|&from| (from, binder)),
                );
            }
        }
        reached
    }
}
