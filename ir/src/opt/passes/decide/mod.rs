//! Cases that are tried in turn become one decision graph.
//!
//! A case that fails has learned something of the subject, and that often settles the first tests of
//! the next cases. So each jump is led past all that it can foresee:
//!
//! ```text
//! b1: test v0: A → (test v0.0: X → first, else b2), else b2        b1: test v0: A → (test v0.0: X → first,
//! b2: test v0: B → second, else b3                            ⇒                             Y → third, else none),
//! b3: test v0: A → (test v0.0: Y → third, else none), else none                 B → second, else none
//! ```
//!
//! No block is copied. A test that is left with one way in joins the switch before it, in
//! [`crate::opt::cfg::cleanup`]. A pure view that has been called on the way is not called again.

mod paths;

use crate::Place;
use crate::em::{
    Atom, Block, BlockId, Effect, Exit, Function, Graph, Instr, Kinds, Liveness, Op, Transfer, Var,
};
use crate::opt::Context;
use crate::opt::analysis::purity;
use crate::opt::cfg::{cleanup, ssa};
use cranelift_entity::SecondaryMap;
use paths::{Facts, Paths, path, paths};
use rustc_hash::{FxHashMap, FxHashSet};

/// How many blocks may be looked through in all, since each jump may pass all the cases.
const FUEL: usize = 4_000_000;

pub fn run(cx: &mut Context, function: &mut Function) -> bool {
    let mut views: FxHashSet<_> =
        function.callees().filter(|&callee| cx.state.functions[callee].is_view).collect();
    views.retain(|&view| purity::is_pure(cx, view));
    let is_shared = |instr: &Instr| match instr.op {
        Op::Call(callee) => views.contains(&callee),
        op => matches!(op, Op::Force | Op::Expect(_)),
    };
    let mut source = function.clone();
    end_blocks_after(&mut source, is_shared);
    let graph = Graph::of(&source);
    let paths = paths(&source, &graph, is_shared);
    let mut threader = Threader::new(&source, &graph, paths, &is_shared);
    for &id in &graph.order {
        threader.block(id);
    }
    let Threader { mut out, repeated, is_changed, .. } = threader;
    if is_changed {
        ssa::restore(&mut out, &repeated);
        cleanup::run(&mut out);
        *function = out;
    }
    is_changed
}

/// Lets a jump land just after each shared instruction.
fn end_blocks_after(function: &mut Function, is_shared: impl Fn(&Instr) -> bool) {
    for id in function.blocks.keys() {
        let block = &function.blocks[id];
        let ends = |&at: &usize| at + 1 < block.body.len() || block.tail_call().is_none();
        let cuts: Vec<usize> =
            (0..block.body.len()).filter(|&at| is_shared(&block.body[at])).filter(ends).collect();
        for at in cuts.into_iter().rev() {
            let block = &mut function.blocks[id];
            let rest = Block {
                params: Vec::new(),
                body: block.body.split_off(at + 1),
                exit: std::mem::take(&mut block.exit),
            };
            function.blocks[id].exit = Exit::jump(function.blocks.push(rest), &[]);
        }
    }
}

struct Threader<'a> {
    source: &'a Function,
    graph: &'a Graph,
    paths: Paths,
    is_shared: &'a dyn Fn(&Instr) -> bool,
    live: Liveness,
    /// For each path, how many tests and shared instructions of it are still to come.
    pending: SecondaryMap<Var, u32>,
    /// What holds on all the edges so far into each block.
    facts: SecondaryMap<BlockId, Option<Facts>>,
    out: Function,
    /// For each shared path, a variable that holds its latest result.
    latest: FxHashMap<Var, Var>,
    repeated: FxHashSet<Var>,
    is_changed: bool,
    fuel: usize,
}

/// The blocks that a jump passes, with the arguments of each.
type Passed<'a> = Vec<(BlockId, &'a [Atom])>;

impl<'a> Threader<'a> {
    fn new(
        source: &'a Function,
        graph: &'a Graph,
        paths: Paths,
        is_shared: &'a dyn Fn(&Instr) -> bool,
    ) -> Threader<'a> {
        let mut threader = Threader {
            source,
            graph,
            paths,
            is_shared,
            live: graph.liveness(source, |_| true),
            pending: SecondaryMap::new(),
            facts: SecondaryMap::new(),
            out: source.clone(),
            latest: FxHashMap::default(),
            repeated: FxHashSet::default(),
            is_changed: false,
            fuel: FUEL,
        };
        threader.facts[BlockId::ENTRY] = Some(Facts::default());
        for &id in &graph.order {
            let block = &source.blocks[id];
            for used in threader.paths_in(block).into_iter().flatten() {
                threader.pending[used] += 1;
            }
        }
        threader
    }

    /// The shared instruction that ends `block`, and its name among the computed ones.
    fn shared_in(&self, block: &'a Block) -> Option<(&'a Instr, Var)> {
        let instr = block
            .body
            .last()
            .filter(|instr| (self.is_shared)(instr) && block.tail_call().is_none())?;
        Some((instr, self.paths[instr.result]?))
    }

    /// What a block could use facts about.
    fn paths_in(&self, block: &'a Block) -> [Option<Var>; 2] {
        let is_switch = matches!(block.exit.transfer, Transfer::Switch(_));
        let tested = is_switch.then(|| path(&self.paths, block.exit.args[0]).var()).flatten();
        [tested, self.shared_in(block).map(|(_, shared)| shared)]
    }

    fn block(&mut self, id: BlockId) {
        let block = &self.source.blocks[id];
        for used in self.paths_in(block).into_iter().flatten() {
            self.pending[used] -= 1;
        }
        let Some(mut facts) = self.facts[id].take() else { return };
        if let Some((instr, shared)) = self.shared_in(block) {
            self.share(id, instr, shared, &mut facts);
        }
        let exit = &block.exit;
        let tested = self.paths_in(block)[0];
        match (&exit.transfer, tested) {
            (Transfer::Jump, _) => self.jump(id, exit.targets[0], &exit.args, facts),
            (Transfer::Switch(keys), Some(tested)) => {
                match facts.decide(tested, keys, exit.targets.len()) {
                    Some(taken) => {
                        self.is_changed = true;
                        self.jump(id, exit.targets[taken], &[], facts)
                    }
                    None => {
                        for (index, &target) in exit.targets.iter().enumerate() {
                            let mut facts = facts.clone();
                            facts.learn(tested, keys, index);
                            self.branch(id, index, target, facts);
                        }
                    }
                }
            }
            _ => {
                for &target in &exit.targets {
                    self.reach(target, facts.clone());
                }
            }
        }
    }

    /// Keeps the result of `instr` for later, or uses an earlier one in its place.
    fn share(&mut self, block: BlockId, instr: &Instr, shared: Var, facts: &mut Facts) {
        if facts.computed.contains(&shared) {
            let copy = self.copy(instr.result, self.latest[&shared].into());
            self.out.blocks[block].body.pop();
            self.out.blocks[block].body.push(copy);
            self.is_changed = true;
        } else if self.pending[shared] > 0 {
            let latest =
                *self.latest.entry(shared).or_insert_with(|| self.out.kinds.push(Kinds::ANY));
            let copy = self.copy(latest, instr.result.into());
            self.out.blocks[block].body.push(copy);
            facts.computed.push(shared);
        }
    }

    fn copy(&mut self, result: Var, value: Atom) -> Instr {
        self.repeated.insert(result);
        Instr {
            result,
            op: Op::Assume(Kinds::ANY_OR_ABSENT),
            args: [value][..].into(),
            place: Place::NONE,
        }
    }

    /// The edge of a switch becomes a jump in a block of its own.
    fn branch(&mut self, from: BlockId, index: usize, target: BlockId, facts: Facts) {
        let edge = self.out.blocks.push(Block::default());
        self.out.blocks[from].exit.targets[index] = edge;
        self.jump(edge, target, &[], facts);
    }

    /// Ends `from` with a jump to `target`, or to as far beyond it as `facts` lead.
    fn jump(&mut self, from: BlockId, mut target: BlockId, mut args: &'a [Atom], facts: Facts) {
        let (mut passed, mut gain) = (Passed::new(), (0, target, args));
        while let Some((next, next_args, is_gain)) = self.foresee(target, &facts) {
            passed.push((target, args));
            (target, args) = (next, next_args);
            if is_gain {
                gain = (passed.len(), target, args);
            }
        }
        let (count, target, args) = gain;
        passed.truncate(count);
        if !passed.is_empty() {
            self.is_changed = true;
            let needed =
                self.live[target].iter().copied().chain(args.iter().filter_map(|arg| arg.var()));
            let steps = self.repeat(&passed, needed.collect());
            self.out.blocks[from].body.extend(steps);
        }
        self.out.blocks[from].exit = Exit::jump(target, args);
        self.reach(target, facts);
    }

    /// Where `id` leads, if it need not be run, and whether passing it saves a test or a call.
    fn foresee(&mut self, id: BlockId, facts: &Facts) -> Option<(BlockId, &'a [Atom], bool)> {
        self.fuel = self.fuel.checked_sub(1)?;
        let block = &self.source.blocks[id];
        let has_shared =
            self.shared_in(block).is_some_and(|(_, shared)| facts.computed.contains(&shared));
        let is_free =
            |instr: &Instr| instr.effect() == Effect::Pure || matches!(instr.op, Op::Count(..));
        let has_raw = block.params.iter().any(|&param| self.source.kinds[param] == Kinds::RAW);
        if !block.body[..block.body.len() - usize::from(has_shared)].iter().all(is_free)
            || has_raw
            || self.graph.is_loop_header(id)
        {
            return None;
        }
        let exit = &block.exit;
        match &exit.transfer {
            Transfer::Jump => Some((exit.targets[0], &exit.args, has_shared)),
            Transfer::Switch(keys) => {
                let taken = facts.decide(
                    path(&self.paths, exit.args[0]).var()?,
                    keys,
                    exit.targets.len(),
                )?;
                Some((exit.targets[taken], &[], true))
            }
            _ => None,
        }
    }

    /// The instructions that define `needed` as the `passed` blocks would have, and that keep count.
    fn repeat(&mut self, passed: &Passed<'a>, mut needed: FxHashSet<Var>) -> Vec<Instr> {
        let (mut steps, mut counts) = (Vec::new(), FxHashMap::default());
        for &(id, args) in passed.iter().rev() {
            let block = &self.source.blocks[id];
            for instr in block.body.iter().rev() {
                if let (Op::Count(..), Some(&Atom::Int(count))) = (instr.op, instr.args.first()) {
                    *counts.entry(instr.op).or_insert(0) += count;
                } else if !needed.remove(&instr.result) {
                    continue;
                } else if let Some(latest) = self.latest_of(instr) {
                    steps.push(self.copy(instr.result, latest.into()));
                } else {
                    self.repeated.insert(instr.result);
                    needed.extend(instr.args.iter().filter_map(|arg| arg.var()));
                    steps.push(instr.clone());
                }
            }
            for (&param, &arg) in block.params.iter().zip(args) {
                if needed.remove(&param) {
                    needed.extend(arg.var());
                    steps.push(self.copy(param, arg));
                }
            }
        }
        steps.reverse();
        for (op, count) in counts {
            let result = self.out.kinds.push(Kinds::BARE);
            steps.push(Instr {
                result,
                op,
                args: [Atom::Int(count)][..].into(),
                place: Place::NONE,
            });
        }
        steps
    }

    fn latest_of(&self, instr: &Instr) -> Option<Var> {
        self.paths[instr.result]
            .filter(|_| (self.is_shared)(instr))
            .map(|shared| self.latest[&shared])
    }

    fn reach(&mut self, target: BlockId, mut facts: Facts) {
        facts.retain(|path| self.pending[path] > 0);
        match &mut self.facts[target] {
            Some(earlier) => earlier.intersect(&facts),
            none => *none = Some(facts),
        }
    }
}
