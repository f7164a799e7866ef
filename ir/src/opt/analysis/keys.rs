//! Which parameters a function's patterns come from.
//!
//! In `let rec first t = function r :: rest -> (match t with $(r.left) x -> …)`, the pattern is a
//! field of an item of the second parameter. If that *key* keeps being the same as the program runs,
//! a copy of `first` for it has only static tests. A function that is applied counts as a pattern does.

use crate::em::{Atom, FuncId, Function, Kinds, MAX_KEYS, Op, Transfer, Var};
use crate::opt::Context;
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;
use std::rc::Rc;

#[derive(Default)]
pub struct Sources {
    /// The variables that hold a pattern or an applied function, or something that it is a part of.
    pub vars: FxHashSet<Var>,
    /// Whether one comes from a top-level value, or a constant table.
    has_global: bool,
}

pub fn sources(cx: &Context, function: &Function) -> Sources {
    let mut sources = Sources::default();
    let mut passed: SecondaryMap<Var, Vec<Atom>> = SecondaryMap::new();
    let mut unvisited: Vec<Atom> = Vec::new();
    let keys_of = |callee: FuncId, args: &[Atom]| -> Vec<Atom> {
        cx.state.functions[callee].keys.iter().filter_map(|&key| args.get(key).copied()).collect()
    };
    for block in function.blocks.values() {
        for instr in &block.body {
            match instr.op {
                Op::Apply => unvisited.push(instr.args[0]),
                Op::Call(callee) | Op::Delay(callee) | Op::Closure(callee) => {
                    let solve = &cx.program.functions[callee].solve;
                    sources.has_global |= solve.as_ref().is_some_and(|solve| solve.inputs == 0);
                    match solve {
                        Some(solve) => unvisited.extend(&instr.args[solve.input_range()]),
                        None => unvisited.extend(keys_of(callee, &instr.args)),
                    }
                }
                _ => {}
            }
        }
        match block.exit.transfer {
            Transfer::Try(callee) => unvisited.extend(keys_of(callee, &block.exit.args)),
            Transfer::Jump => {
                for (&param, &arg) in
                    function.blocks[block.exit.targets[0]].params.iter().zip(&block.exit.args)
                {
                    passed[param].push(arg);
                }
            }
            _ => {}
        }
    }
    let definitions = function.definitions();
    let holds_code =
        Kinds::FUNCTION | Kinds::PATTERN | Kinds::COMPOUND | Kinds::BARE | Kinds::RECORD;
    while let Some(atom) = unvisited.pop() {
        let Some(var) = atom
            .var()
            .filter(|&var| function.kinds[var].meets(holds_code) && sources.vars.insert(var))
        else {
            continue;
        };
        let Some(instr) = definitions[var] else {
            let is_table = |&arg: &Atom| cx.program.constants.kinds(arg) == Kinds::COMPOUND;
            sources.has_global |= passed[var].iter().any(is_table);
            unvisited.extend(&passed[var]);
            continue;
        };
        use Op::*;
        match instr.op {
            Global(_) => sources.has_global = true,
            Field(..) | Unpack(_) | Side(_) | Force | Peek | Assume(_) | Narrow(_) | Made(_) => {
                unvisited.push(instr.args[0])
            }
            Construct(_) | Combine(_) | Pack => unvisited.extend(&instr.args),
            _ => {}
        }
    }
    sources
}

/// Works out the keys of `id` from those of its callees, and tells whether they have changed.
pub fn update(cx: &mut Context, id: FuncId) -> bool {
    if !cx.specialises() {
        return false;
    }
    let function = &cx.program.functions[id];
    let (keys, has_table): (Vec<usize>, bool) = match &function.solve {
        Some(solve) => (solve.input_range().collect(), true),
        None => {
            let (sources, params) = (sources(cx, function), function.params());
            (
                (0..params.len()).filter(|&index| sources.vars.contains(&params[index])).collect(),
                sources.has_global,
            )
        }
    };
    cx.state.functions[id].has_table = has_table;
    std::mem::replace(&mut cx.state.functions[id].keys, keys) != cx.state.functions[id].keys
}

/// Marks those of the finished `functions` that may be worth specialising later.
pub fn publish(cx: &mut Context, functions: &[FuncId]) {
    const MAX_ROUNDS: usize = 6;
    cx.program.counts_steps = true;
    for _ in 0..MAX_ROUNDS {
        if functions.iter().rev().filter(|&&id| update(cx, id)).count() == 0 {
            break;
        }
    }
    let general = general_matcher(cx, functions);
    for &id in functions.iter().filter(|id| !general.contains(id)) {
        let progress = &cx.state.functions[id];
        let has_source = progress.has_table || !progress.keys.is_empty();
        if has_source && !progress.runs_once && !progress.is_final {
            let keys = progress.keys.iter().copied().take(MAX_KEYS).collect();
            Rc::make_mut(&mut cx.program.functions[id]).keys = Some(keys);
        }
    }
}

/// The parts of solvers that only the general matcher runs. It is too late by then for them to be of use.
fn general_matcher(cx: &Context, functions: &[FuncId]) -> FxHashSet<FuncId> {
    // A solver may have inlined its guard, whose callees are ordinary functions.
    let takes_matchable = |callee: &FuncId| {
        let callee = &cx.program.functions[*callee];
        callee.params().iter().any(|&param| callee.kinds[param] == Kinds::MATCHABLE)
    };
    let mut own = FxHashSet::default();
    for function in functions.iter().map(|&id| &cx.program.functions[id]) {
        let Some(solve) = &function.solve else { continue };
        own.extend(function.callees().filter(takes_matchable).chain([solve.pattern]));
    }
    own
}
