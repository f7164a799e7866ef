//! The simplifier: it copies a function, and does at compile time whatever it can on the way.
//!
//! Blocks are copied in order, so each is met after all the edges into it, loops aside. An edge
//! is an unfinished block of the copy. A block with no edges is dropped; one with a single edge
//! continues it, and knows all that it knew; only several edges make a new block. A call is inlined
//! by copying the callee in the same way, with its returns as edges.
//!
//! What is known of a value comes from the instruction that made it, and from the tests that
//! dominate this point ([`facts`]). [`fold`] uses that on instructions, and [`calls`] on calls. So
//!
//! ```text
//! v1 = Some • v0;  test v1: Some → b1, else b2;  b1: v2 = split v1;  return v2
//! ```
//!
//! becomes `v1 = Some • v0; return v0`, from which [`crate::opt::cfg::cleanup`] removes the allocation.

mod calls;
mod compare;
mod facts;
mod fold;
mod known;
mod solve;
mod switch;
mod unroll;

use crate::Place;
use crate::em::{
    Args, Atom, BlockId, Builder, Exit, FuncId, Function, Graph, Kinds, Op, Transfer, Var,
};
use crate::opt::Context;
use cranelift_entity::SecondaryMap;
use facts::Facts;

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    /// Leaves calls as they are.
    Fold,
    /// The same, and drops what is only there for the optimiser.
    Polish,
    /// Inlines each of the function's own calls, and none of theirs.
    Unroll,
    /// Specialises and inlines.
    Inline,
}

pub fn run(cx: &mut Context, id: FuncId, source: &Function, mode: Mode) -> Function {
    let mut out = Builder::new(source.label.clone(), source.from_user);
    out.function.solve = source.solve.clone();
    out.function.may_be_idle = source.may_be_idle;
    out.function.is_walk = source.is_walk;
    let params: Vec<Atom> = source
        .params()
        .iter()
        .map(|&param| out.param(BlockId::ENTRY, source.kinds[param]))
        .collect();
    let is_hot = !cx.state.functions[id].runs_once || Graph::of(source).has_loop();
    let mut simplifier = Simplifier {
        cx,
        id,
        mode,
        out,
        facts: Facts::sized_like(source),
        depth: 0,
        is_hot,
        is_unrolling: false,
        source_size: source.size(),
    };
    simplifier.copy(
        source,
        params,
        Site { is_tail: true, waiting: Place::NONE, is_only_inspected: false, kinds: Kinds::ANY },
    );
    simplifier.out.function
}

struct Simplifier<'a, 'b> {
    cx: &'a mut Context<'b>,
    id: FuncId,
    mode: Mode,
    out: Builder,
    facts: Facts,
    /// How many inlined calls enclose this point.
    depth: usize,
    /// Whether the function can run more than once, or has a loop.
    is_hot: bool,
    /// Whether this point is in an iteration of a loop that is being unrolled.
    is_unrolling: bool,
    source_size: usize,
}

/// The context of one instruction of the source.
#[derive(Clone, Copy)]
struct Site {
    /// Whether its result is returned from the function being built.
    is_tail: bool,
    /// The user's calls that are waiting, for the report of an exception in code inlined here.
    waiting: Place,
    /// Whether its result is only tested and taken apart.
    is_only_inspected: bool,
    /// What is already known of its result.
    kinds: Kinds,
}

/// An unfinished block of the copy, and the values that it passes on.
#[derive(Clone)]
struct Edge {
    block: BlockId,
    values: Vec<Atom>,
}

/// The state of copying one function.
struct Copy<'s> {
    source: &'s Function,
    graph: Graph,
    site: Site,
    values: SecondaryMap<Var, Atom>,
    incoming: SecondaryMap<BlockId, Vec<Edge>>,
    /// The copy of each loop header met so far.
    headers: SecondaryMap<BlockId, Option<BlockId>>,
    returns: Vec<Edge>,
    /// The variables that have a use other than being tested or taken apart.
    escapes: SecondaryMap<Var, bool>,
}

impl Copy<'_> {
    fn site_of(&self, var: Var) -> Site {
        let kinds = self.source.kinds[var];
        Site { is_tail: false, is_only_inspected: !self.escapes[var], kinds, ..self.site }
    }
}

impl Simplifier<'_, '_> {
    /// Copies `source` from the current block on, and gives its returns unless it is in tail position.
    fn copy(&mut self, source: &Function, args: Vec<Atom>, site: Site) -> Vec<Edge> {
        let mut copy = Copy {
            source,
            graph: Graph::of(source),
            site,
            values: source.per_var(Atom::UNIT),
            incoming: source.per_block(Vec::new()),
            headers: SecondaryMap::new(),
            returns: Vec::new(),
            escapes: escaping(source),
        };
        copy.incoming[BlockId::ENTRY].push(Edge { block: self.out.current, values: args });
        let (order, table) = (copy.graph.order.clone(), self.table_loop(&copy));
        for (index, &id) in order.iter().enumerate() {
            if let Some(table) = table.as_ref().filter(|table| table.header == id) {
                self.unroll(&mut copy, table, &order[index..]);
            }
            self.copy_block(&mut copy, id);
        }
        copy.returns
    }

    fn copy_block(&mut self, copy: &mut Copy, id: BlockId) {
        let Some(mut params) = self.arrive(copy, id) else { return };
        if copy.graph.is_loop_header(id) {
            params = self.open_loop(copy, id, &params);
        }
        self.block_body(copy, id, params);
    }

    /// Goes on where the edges into `id` meet, if it has any, and gives its arguments.
    fn arrive(&mut self, copy: &mut Copy, id: BlockId) -> Option<Vec<Atom>> {
        let edges = std::mem::take(&mut copy.incoming[id]);
        let sites: Vec<Site> =
            copy.source.blocks[id].params.iter().map(|&param| copy.site_of(param)).collect();
        self.merge(edges, &sites)
    }

    fn open_loop(&mut self, copy: &mut Copy, id: BlockId, args: &[Atom]) -> Vec<Atom> {
        let header = self.block();
        self.out.jump(header, args);
        (self.out.current, copy.headers[id]) = (header, Some(header));
        let params = copy.source.blocks[id].params.iter();
        params.map(|&param| self.out.param(header, copy.source.kinds[param])).collect()
    }

    fn block_body(&mut self, copy: &mut Copy, id: BlockId, params: Vec<Atom>) {
        let (block, site) = (&copy.source.blocks[id], copy.site);
        for (&param, value) in block.params.iter().zip(params) {
            copy.values[param] = value;
        }
        let tail_call = block.tail_call().map(|call| call.result);
        for instr in &block.body {
            let args = self.arguments(copy, &instr.args);
            let is_last = tail_call == Some(instr.result);
            let inlined = &mut self.cx.program.inlined;
            let waiting =
                if is_last { site.waiting } else { inlined.within(instr.place, site.waiting) };
            self.out.place = match instr.op {
                Op::Apply if is_last && site.is_tail => instr.place,
                Op::Apply if is_last => inlined.tail_call_within(instr.place, site.waiting),
                _ => waiting,
            };
            let own =
                Site { is_tail: is_last && site.is_tail, waiting, ..copy.site_of(instr.result) };
            let Some(value) = self.instr(instr.op, &args, own) else { return };
            copy.values[instr.result] = value;
        }
        self.exit(copy, &block.exit);
    }

    fn arguments(&self, copy: &Copy, args: &[Atom]) -> Args {
        let mut copied = Args::from_slice(args);
        for atom in &mut copied {
            if let Atom::Var(var) = *atom {
                *atom = self.refined(copy.values[var]);
            }
        }
        copied
    }

    fn exit(&mut self, copy: &mut Copy, exit: &Exit) {
        let mut args = self.arguments(copy, &exit.args).into_vec();
        self.out.place = self.cx.program.inlined.within(exit.place, copy.site.waiting);
        let transfer = match &exit.transfer {
            Transfer::Jump => return self.go_to(copy, exit.targets[0], args),
            Transfer::Switch(keys) => return self.switch(copy, args[0], keys, &exit.targets),
            Transfer::Return if !copy.site.is_tail => return copy.returns.push(self.edge(args)),
            Transfer::Try(callee) => Transfer::Try(self.specialised(*callee, &mut args, 0)),
            other => other.clone(),
        };
        let targets: Vec<BlockId> = exit.targets.iter().map(|_| self.block()).collect();
        self.out.exit(transfer, &args, &targets);
        for (&old, new) in exit.targets.iter().zip(targets) {
            let values = copy.source.blocks[old]
                .params
                .iter()
                .map(|&param| self.out.param(new, copy.source.kinds[param]))
                .collect();
            copy.incoming[old].push(Edge { block: new, values });
        }
    }

    /// Leaves the current block for `target`, skipping blocks that only choose where to go next.
    fn go_to(&mut self, copy: &mut Copy, mut target: BlockId, mut values: Vec<Atom>) {
        const MAX_SKIPPED: usize = 8;
        for _ in 0..MAX_SKIPPED {
            let block = &copy.source.blocks[target];
            if !block.body.is_empty() || copy.graph.is_loop_header(target) {
                break;
            }
            match &block.exit.transfer {
                // Returning here keeps a call before this point in tail position.
                Transfer::Return => {
                    for (&param, value) in block.params.iter().zip(values) {
                        copy.values[param] = value;
                    }
                    return self.exit(copy, &block.exit);
                }
                _ if !block.params.is_empty() => break,
                Transfer::Jump => {
                    (target, values) =
                        (block.exit.targets[0], self.arguments(copy, &block.exit.args).into_vec())
                }
                Transfer::Switch(keys) => match self.decided(
                    self.arguments(copy, &block.exit.args)[0],
                    keys,
                    block.exit.targets.len(),
                ) {
                    Some(index) => target = block.exit.targets[index],
                    None => break,
                },
                _ => break,
            }
        }
        match copy.headers[target] {
            Some(header) => self.out.jump(header, &values),
            None => copy.incoming[target].push(self.edge(values)),
        }
    }

    fn edge(&self, values: Vec<Atom>) -> Edge {
        Edge { block: self.out.current, values }
    }

    /// A new block that the current one dominates.
    fn block(&mut self) -> BlockId {
        let block = self.out.block(0);
        self.facts.attach(block, self.out.current);
        block
    }

    /// Goes on where `edges` meet, if there are any, and gives the values that they pass.
    fn merge(&mut self, mut edges: Vec<Edge>, sites: &[Site]) -> Option<Vec<Atom>> {
        self.out.current = edges
            .iter()
            .map(|edge| edge.block)
            .reduce(|left, right| self.facts.common_dominator(left, right))?;
        if edges.len() == 1 {
            return edges.pop().map(|edge| edge.values);
        }
        self.out.current = self.block();
        let mut passed: Vec<Vec<Atom>> = vec![Vec::new(); edges.len()];
        let column =
            |index: usize| edges.iter().map(|edge| edge.values[index]).collect::<Vec<Atom>>();
        let values = sites
            .iter()
            .enumerate()
            .map(|(index, site)| self.merged(&column(index), *site, &mut passed))
            .collect();
        for (edge, args) in edges.iter().zip(passed) {
            self.out.forward(edge.block, self.out.current, &args);
        }
        Some(values)
    }

    /// One value for `column`, which has one for each edge. Data that is built on every edge only
    /// to be taken apart is passed in parts.
    fn merged(&mut self, column: &[Atom], site: Site, passed: &mut [Vec<Atom>]) -> Atom {
        if column.iter().all(|&value| value == column[0]) {
            return column[0];
        }
        let parts = |&value: &Atom| match self.definition(value) {
            Some((Op::Pack, parts)) => Some((Op::Pack, parts.into())),
            _ => self.data(value).map(|(shape, fields)| (Op::Construct(shape), fields)),
        };
        let built: Option<Vec<(Op, Args)>> = column.iter().map(parts).collect();
        if let Some(built) = built.filter(|built| {
            site.is_only_inspected
                && built
                    .iter()
                    .all(|(op, parts)| *op == built[0].0 && parts.len() == built[0].1.len())
        }) {
            let part = Site { is_only_inspected: false, kinds: Kinds::ANY, ..site };
            let column =
                |index: usize| built.iter().map(|(_, fields)| fields[index]).collect::<Vec<Atom>>();
            let fields: Vec<Atom> = (0..built[0].1.len())
                .map(|index| self.merged(&column(index), part, passed))
                .collect();
            return self.emit(built[0].0, &fields, Kinds::ANY);
        }
        let kinds = column.iter().fold(Kinds::NONE, |kinds, &value| kinds | self.kinds(value));
        let param = self
            .out
            .param(self.out.current, if kinds == Kinds::RAW { kinds } else { kinds & site.kinds });
        if let Some(shape) = self
            .shape(column[0])
            .filter(|&shape| column.iter().all(|&value| self.shape(value) == Some(shape)))
        {
            self.learn_shape(param, shape);
        }
        for (args, &value) in passed.iter_mut().zip(column) {
            args.push(value);
        }
        param
    }
}

/// The variables that have a use other than being tested, taken apart or reported.
fn escaping(function: &Function) -> SecondaryMap<Var, bool> {
    let mut escapes = function.per_var(false);
    for block in function.blocks.values() {
        let kept = block
            .body
            .iter()
            .filter(|instr| !matches!(instr.op, Op::Field(..) | Op::Unpack(_) | Op::Force))
            .flat_map(|instr| &instr.args);
        let passed =
            block.exit.args.iter().filter(|_| {
                !matches!(block.exit.transfer, Transfer::Switch(_) | Transfer::Raise(_))
            });
        for var in kept.chain(passed).filter_map(|atom| atom.var()) {
            escapes[var] = true;
        }
    }
    escapes
}
