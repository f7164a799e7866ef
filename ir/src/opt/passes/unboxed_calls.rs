//! A function that only gets floats for a parameter, or only gives floats, passes them unboxed.
//!
//! ```text
//! function half(v0: float)                   function half(v0: raw)
//!     …  return box v1               ⇒           …  return v1
//! v3 = call half v2                          v3 = box (call half (unbox v2))
//! ```
//!
//! The simplifier then cancels each `box` against an `unbox`. Every use of the function must be a
//! plain call in sight, so this is for a whole program. Code that is made as it runs starts from the
//! functions as they were before: see [`set_aside`].

use crate::em::{
    Atom, BlockId, Builder, FuncId, Function, Instr, Kinds, Op, Program, Reference, Transfer,
};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// So many floats fit in the registers of any host.
const MAX_FLOATS: usize = 8;

#[derive(Default)]
struct Conventions {
    params: FxHashMap<FuncId, Vec<usize>>,
    results: FxHashSet<FuncId>,
}

/// Gives the functions that it has changed.
pub fn run(program: &mut Program, functions: &[FuncId], entries: &[FuncId]) -> Vec<FuncId> {
    let conventions = choose(program, functions, entries);
    let is_special =
        |id: &FuncId| conventions.params.contains_key(id) || conventions.results.contains(id);
    let calls_one = |instr: &Instr| matches!(instr.op, Op::Call(callee) if is_special(&callee));
    let mut changed = functions.to_vec();
    changed.retain(|id| is_special(id) || program.functions[*id].instrs().any(calls_one));
    for &id in &changed {
        program.functions[id] = Rc::new(convert(&program.functions[id], id, &conventions));
    }
    changed
}

/// Puts back the `boxed` functions, for the optimiser to read again. What [`run`] has made of each is
/// still what gets compiled, and one that passes unboxed floats moves to a new function.
pub fn set_aside(program: &mut Program, boxed: impl Iterator<Item = (FuncId, Rc<Function>)>) {
    let mut changed: Vec<(FuncId, Rc<Function>)> = Vec::new();
    let mut workers: FxHashMap<FuncId, FuncId> = FxHashMap::default();
    for (id, boxed) in boxed {
        let function = std::mem::replace(&mut program.functions[id], boxed);
        if function.passes_raw(&program.constants) {
            workers.insert(id, program.functions.push(function.clone()));
        }
        if !Rc::ptr_eq(&function, &program.functions[id]) {
            changed.push((id, function));
        }
    }
    for (id, mut function) in changed {
        for instr in Rc::make_mut(&mut function).blocks.values_mut().flat_map(|it| &mut it.body) {
            if let Op::Call(callee) = &mut instr.op {
                *callee = workers.get(callee).copied().unwrap_or(*callee);
            }
        }
        if let Some(&worker) = workers.get(&id) {
            program.functions[worker] = function;
            function = wrapper(program, worker).into();
        }
        program.unboxed.insert(id, function);
    }
}

/// A function that takes and gives boxed floats, and calls `worker`.
fn wrapper(program: &Program, worker: FuncId) -> Function {
    let function = &program.functions[worker];
    let mut out = Builder::new(function.label.clone(), false);
    let mut args = out.inputs(function.params().len());
    for (arg, &param) in args.iter_mut().zip(function.params()) {
        if function.kinds[param] == Kinds::RAW {
            *arg = out.emit(Op::Unbox, &[*arg]);
        }
    }
    let mut result = out.emit(Op::Call(worker), &args);
    if let Some(raw) = result.var().filter(|_| function.gives_raw(&program.constants)) {
        out.function.kinds[raw] = Kinds::RAW;
        result = out.emit(Op::Box, &[result]);
    }
    out.exit(Transfer::Return, &[result], &[]);
    out.function
}

fn choose(program: &Program, functions: &[FuncId], entries: &[FuncId]) -> Conventions {
    let mut open: FxHashSet<FuncId> = entries.iter().copied().collect();
    let mut tail_calls: FxHashMap<FuncId, Vec<FuncId>> = FxHashMap::default();
    for &id in functions {
        let function = &program.functions[id];
        program.references(function, |other, how| {
            if how != Reference::Call {
                open.insert(other);
            }
        });
        // A dispatch passes only words.
        open.extend((function.solve.is_some() || function.keys.is_some()).then_some(id));
        for block in function.blocks.values() {
            open.extend(block.exit.callee());
            if let Some(&Instr { op: Op::Call(callee), .. }) = block.tail_call() {
                tail_calls.entry(id).or_default().push(callee);
                tail_calls.entry(callee).or_default().push(id);
            }
        }
    }
    let mut conventions = Conventions::default();
    for &id in functions.iter().filter(|id| !open.contains(id)) {
        let function = &program.functions[id];
        let is_float = |&index: &usize| function.kinds[function.params()[index]] == Kinds::FLOAT;
        let floats: Vec<usize> =
            (0..function.params().len()).filter(is_float).take(MAX_FLOATS).collect();
        if !floats.is_empty() {
            conventions.params.insert(id, floats);
        }
        if gives_floats(function, program) {
            conventions.results.insert(id);
        }
    }
    // The two ends of a tail call must agree.
    let mut boxed: Vec<FuncId> =
        tail_calls.keys().copied().filter(|id| !conventions.results.contains(id)).collect();
    while let Some(id) = boxed.pop() {
        boxed.extend(tail_calls[&id].iter().filter(|other| conventions.results.remove(other)));
    }
    conventions
}

fn gives_floats(function: &Function, program: &Program) -> bool {
    let mut returns = function
        .blocks
        .values()
        .filter(|block| matches!(block.exit.transfer, Transfer::Return))
        .peekable();
    returns.peek().is_some()
        && returns
            .all(|block| function.kinds_of(block.exit.args[0], &program.constants) == Kinds::FLOAT)
}

fn convert(function: &Function, id: FuncId, conventions: &Conventions) -> Function {
    let floats_of = |id: FuncId| conventions.params.get(&id).into_iter().flatten().copied();
    let mut out = Builder::over(function.clone());
    for (block_id, block) in &function.blocks {
        out.enter(block_id);
        out.function.blocks[block_id].body.clear();
        let raw_params =
            if block_id == BlockId::ENTRY { floats_of(id).collect() } else { Vec::new() };
        for index in raw_params {
            let raw = out.var(Kinds::RAW);
            let boxed = std::mem::replace(&mut out.function.blocks[block_id].params[index], raw);
            let instr = Instr {
                result: boxed,
                op: Op::Box,
                args: [raw.into()][..].into(),
                place: out.place,
            };
            out.function.blocks[block_id].body.push(instr);
        }
        let tail_call = block.tail_call().map(|call| call.result);
        for mut instr in block.body.iter().cloned() {
            if let Op::Call(callee) = instr.op {
                for index in floats_of(callee) {
                    instr.args[index] = out.emit(Op::Unbox, &[instr.args[index]]);
                }
                if conventions.results.contains(&callee) && tail_call == Some(instr.result) {
                    out.function.kinds[instr.result] = Kinds::RAW;
                } else if conventions.results.contains(&callee) {
                    let raw = out.var(Kinds::RAW);
                    out.function.blocks[block_id].body.push(Instr { result: raw, ..instr.clone() });
                    (instr.op, instr.args) = (Op::Box, [Atom::from(raw)][..].into());
                }
            }
            out.function.blocks[block_id].body.push(instr);
        }
        if matches!(block.exit.transfer, Transfer::Return)
            && conventions.results.contains(&id)
            && tail_call.is_none()
        {
            out.function.blocks[block_id].exit.args[0] = out.emit(Op::Unbox, &block.exit.args);
        }
    }
    out.function
}
