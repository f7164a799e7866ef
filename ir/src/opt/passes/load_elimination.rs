//! What has just been loaded or stored is not loaded again.
//!
//! ```text
//! v1 = global board;  v2 = array_get v1, v0;  …;  v3 = global board;  v4 = array_get v3, v0
//! ```
//!
//! Here `v3` is `v1` and `v4` is `v2`, unless a call or a store to an array stands in between.

use crate::em::{Args, Atom, Block, BlockId, Effect, Function, Graph, Instr, Op, Var};
use cranelift_entity::SecondaryMap;

/// More would only crowd the registers.
const MAX_KNOWN: usize = 12;

#[derive(Clone, PartialEq)]
struct Known {
    load: Op,
    args: Args,
    value: Atom,
}

pub fn run(function: &mut Function, has_delays: bool) -> bool {
    if !function.instrs().any(|instr| is_load(instr.op)) {
        return false;
    }
    let graph = Graph::of(function);
    let mut at_exit: SecondaryMap<BlockId, Vec<Known>> = SecondaryMap::new();
    let mut replacement: SecondaryMap<Var, Option<Atom>> = SecondaryMap::new();
    // Each variable as it was before anything was learned of it.
    let mut plain: SecondaryMap<Var, Option<Atom>> = SecondaryMap::new();
    for &id in &graph.order {
        let mut known = on_entry(function, &graph, &at_exit, id, has_delays);
        for instr in &function.blocks[id].body {
            let args: Args = instr
                .args
                .iter()
                .map(|&it| it.var().and_then(|var| plain[var]).unwrap_or(it))
                .collect();
            if let Op::Expect(_) | Op::Assume(_) | Op::Narrow(_) = instr.op {
                plain[instr.result] = Some(args[0]);
            } else if let Some(earlier) =
                known.iter().find(|it| it.load == instr.op && it.args == args)
            {
                replacement[instr.result] = Some(earlier.value);
                plain[instr.result] =
                    earlier.value.var().and_then(|var| plain[var]).or(Some(earlier.value));
            } else if is_load(instr.op) {
                known.push(Known { load: instr.op, args, value: instr.result.into() });
            } else {
                known.retain(|it| !overwrites(instr, it.load, has_delays));
                known.extend(stored(instr, &args));
            }
            known.drain(..known.len().saturating_sub(MAX_KNOWN));
        }
        if function.blocks[id].exit.callee().is_none() {
            at_exit[id] = known;
        }
    }
    function.substitute(&replacement);
    for block in function.blocks.values_mut() {
        block.body.retain(|instr| replacement[instr.result].is_none());
    }
    replacement.values().any(Option::is_some)
}

/// What holds on every way into a block, and, if it starts a small loop, all the way round.
fn on_entry(
    function: &Function,
    graph: &Graph,
    at_exit: &SecondaryMap<BlockId, Vec<Known>>,
    id: BlockId,
    has_delays: bool,
) -> Vec<Known> {
    const MAX_LOOP: usize = 100;
    let mut earlier = graph.predecessors[id].iter().filter(|&&from| !graph.is_back_edge(from, id));
    let mut known = earlier.next().map(|&from| at_exit[from].clone()).unwrap_or_default();
    for &from in earlier {
        known.retain(|it| at_exit[from].contains(it));
    }
    if graph.is_loop_header(id) && !known.is_empty() {
        let body = graph.loop_body(id);
        let spoils = |block: &Block, load: Op| {
            block.exit.callee().is_some()
                || block.body.iter().any(|instr| overwrites(instr, load, has_delays))
        };
        known.retain(|it| {
            body.len() <= MAX_LOOP
                && !body.iter().any(|&inside| spoils(&function.blocks[inside], it.load))
        });
    }
    known
}

pub fn is_load(op: Op) -> bool {
    matches!(op, Op::Global(_) | Op::Load(..) | Op::LoadFloat(..) | Op::ArrayGet | Op::StringGet)
}

/// The load that would give what `instr` has just stored.
fn stored(instr: &Instr, args: &[Atom]) -> Option<Known> {
    let load = match instr.op {
        Op::Store(shape, index) => Op::Load(shape, index),
        Op::StoreFloat(shape, index) => Op::LoadFloat(shape, index),
        Op::ArraySet => Op::ArrayGet,
        _ => return None,
    };
    Some(Known { load, args: args[..args.len() - 1].into(), value: *instr.args.last()? })
}

fn overwrites(instr: &Instr, load: Op, has_delays: bool) -> bool {
    match instr.op {
        Op::Store(shape, index) => load == Op::Load(shape, index),
        Op::StoreFloat(shape, index) => load == Op::LoadFloat(shape, index),
        Op::ArraySet => load == Op::ArrayGet,
        Op::StringSet => load == Op::StringGet,
        Op::Compare(_) => has_delays,
        _ => instr.effect() >= Effect::Writes,
    }
}
