//! A `try` whose handler can only be reached from a `raise` in its own body becomes jumps.
//!
//! The body of a `try` is a function, so a `ref` that it uses has to be on the heap. In
//! `let sum = ref 0. in (try while true do … raise Exit … done with Exit -> ()); !sum`, the body is
//! inlined and the `raise` jumps to the handler, after which [`crate::opt::passes::scalar_replacement`] makes `sum` a variable.
//! Any other exception would only have been raised again, and now passes by.

use crate::em::{Atom, BlockId, Exit, FuncId, Function, Key, Op, Raising, Transfer, Var};
use crate::opt::Context;
use crate::opt::passes::returned_exceptions::{caught_by, named_raise};
use crate::{Ctor, EntityRef};
use std::rc::Rc;

const MAX_SIZE: usize = 400;
/// How many functions that the body calls are read.
const MAX_CALLEES: usize = 32;

pub fn run(cx: &mut Context, function: &mut Function) -> bool {
    let mut changed = false;
    for id in function.blocks.keys() {
        if let Some((body, handled)) = local_try(cx, function, id) {
            inline(cx, function, id, &body, &handled);
            changed = true;
        }
    }
    changed
}

/// The body of the `try` that ends this block, and what it handles, if it is worth inlining and can be.
fn local_try(
    cx: &mut Context,
    function: &Function,
    id: BlockId,
) -> Option<(Rc<Function>, Vec<Ctor>)> {
    let exit = &function.blocks[id].exit;
    let callee = exit.callee().filter(|_| cx.running.is_none())?;
    let handled = handled_by(function, exit.targets[1])?;
    let mut cells = function.instrs().filter(|it| matches!(it.op, Op::Record(_)));
    cells.find(|cell| exit.args.contains(&cell.result.into()))?;
    let body = cx.improved(callee).filter(|body| body.size() <= MAX_SIZE)?;
    let (mut called, mut next) = (vec![callee], 0);
    while let Some(&id) = called.get(next) {
        let code = cx.improved(id).filter(|_| next < MAX_CALLEES)?;
        let raised = raised_in(cx, &code)?;
        let callees: Vec<FuncId> = code.callees().collect();
        if callees.contains(&callee) || next > 0 && raised.iter().any(|it| handled.contains(it)) {
            return None;
        }
        for callee in callees {
            if !called.contains(&callee) {
                called.push(callee);
            }
        }
        next += 1;
    }
    Some((body, handled))
}

/// The exceptions that `handler` catches, if it raises all others again at once, and the runtime
/// raises none of these.
fn handled_by(function: &Function, handler: BlockId) -> Option<Vec<Ctor>> {
    let block = &function.blocks[handler];
    let Transfer::Switch(keys) = &block.exit.transfer else { return None };
    let others = &function.blocks[*block.exit.targets.last()?];
    let exception = Atom::from(block.params[0]);
    let passes_others = matches!(others.exit.transfer, Transfer::Raise(Raising::Again))
        && [block, others].iter().all(|it| it.body.is_empty() && it.exit.args[0] == exception);
    let caught = passes_others.then(|| caught_by(function, handler))?;
    let handled = |(key, _): &(Key, usize)| match key {
        Key::Shape(shape) if caught.has(shape.ctor) && shape.ctor > Ctor::INTERRUPTED => {
            Some(shape.ctor)
        }
        _ => None,
    };
    keys.iter().map(handled).collect()
}

/// The exceptions that `function` raises by name, unless it may raise others that are not the
/// runtime's, other than by a plain call.
fn raised_in(cx: &Context, function: &Function) -> Option<Vec<Ctor>> {
    let runs_unknown_code = |op: Op| match op {
        Op::Call(_) => false,
        Op::Force | Op::Compare(_) | Op::Service(_) => cx.program.has_delays,
        _ => op.calls_code(),
    };
    if function.instrs().any(|instr| runs_unknown_code(instr.op)) {
        return None;
    }
    let (definitions, mut raised) = (function.definitions(), Vec::new());
    for block in function.blocks.values() {
        match block.exit.transfer {
            Transfer::Raise(Raising::Value) => raised.push(named_raise(cx, block, &definitions)?),
            Transfer::Raise(Raising::Again) | Transfer::Try(_) => return None,
            _ => {}
        }
    }
    Some(raised)
}

fn inline(
    cx: &mut Context,
    function: &mut Function,
    id: BlockId,
    body: &Function,
    handled: &[Ctor],
) {
    let (vars, blocks) = (function.kinds.len(), function.blocks.len());
    let var = |old: Var| Var::new(vars + old.index());
    let Exit { args, targets, place, .. } = std::mem::take(&mut function.blocks[id].exit);
    function.blocks[id].exit = Exit::jump(BlockId::new(blocks), &args);
    for &kinds in body.kinds.values() {
        function.kinds.push(kinds);
    }
    let definitions = body.definitions();
    for source in body.blocks.values() {
        let mut block = source.clone();
        for atom in block.operands_mut() {
            *atom = atom.var().map_or(*atom, |old| var(old).into());
        }
        for param in &mut block.params {
            *param = var(*param);
        }
        for instr in &mut block.body {
            (instr.result, instr.place) =
                (var(instr.result), cx.program.inlined.within(instr.place, place));
        }
        for target in &mut block.exit.targets {
            *target = BlockId::new(blocks + target.index());
        }
        block.exit.place = cx.program.inlined.within(block.exit.place, place);
        if let Transfer::Return = block.exit.transfer {
            block.exit = Exit::jump(targets[0], &block.exit.args);
        } else if named_raise(cx, source, &definitions).is_some_and(|it| handled.contains(&it)) {
            block.exit = Exit::jump(targets[1], &block.exit.args);
        }
        function.blocks.push(block);
    }
}
