//! A function that was made for a pattern takes every variable of the attempt. Most are only passed
//! on, such as the delays that stand for its next layers, and are dropped here.

use crate::em::{Atom, BlockId, FuncId, Function, Instr, Op, Program};
use crate::opt::cfg::cleanup;
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// For each function, whether each of its parameters is needed.
type Needed = FxHashMap<FuncId, Vec<bool>>;

/// Only `whole` and `helpers` may mention `helpers`.
pub fn drop_unused(whole: &mut Function, helpers: &[FuncId], program: &mut Program) {
    let needed = needed(whole, helpers, program);
    if needed.values().flatten().all(|&is_needed| is_needed) {
        return;
    }
    pass_only(whole, &needed);
    for id in helpers {
        let function = Rc::make_mut(&mut program.functions[*id]);
        let mut own = needed[id].iter();
        function.blocks[BlockId::ENTRY].params.retain(|_| own.next() == Some(&true));
        pass_only(function, &needed);
    }
}

fn needed(whole: &Function, helpers: &[FuncId], program: &Program) -> Needed {
    let functions = || helpers.iter().map(|&id| (id, &*program.functions[id]));
    let mut needed: Needed =
        functions().map(|(id, function)| (id, vec![false; function.params().len()])).collect();
    for instr in functions().flat_map(|(_, function)| function.instrs()).chain(whole.instrs()) {
        if let Op::Closure(code) = instr.op
            && let Some(params) = needed.get_mut(&code)
        {
            params.fill(true);
        }
    }
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for (id, function) in functions().rev() {
            let mut is_used = function.per_var(false);
            let operands = function.instrs().flat_map(|instr| needed_operands(instr, &needed));
            let passed = function.blocks.values().flat_map(|block| block.exit.args.iter().copied());
            for var in operands.chain(passed).filter_map(Atom::var) {
                is_used[var] = true;
            }
            let own = needed.entry(id).or_default();
            for (is_needed, &param) in own.iter_mut().zip(function.params()) {
                has_changed |= is_used[param] && !std::mem::replace(is_needed, true);
            }
        }
    }
    needed
}

fn needed_operands(instr: &Instr, needed: &Needed) -> impl Iterator<Item = Atom> {
    let params = if let Op::Call(callee) = instr.op { needed.get(&callee) } else { None };
    let is_needed = move |index: usize| params.is_none_or(|params| params[index]);
    instr.args.iter().enumerate().filter(move |&(index, _)| is_needed(index)).map(|(_, &arg)| arg)
}

fn pass_only(function: &mut Function, needed: &Needed) {
    for instr in function.blocks.values_mut().flat_map(|block| &mut block.body) {
        instr.args = needed_operands(instr, needed).collect();
    }
    cleanup::run(function);
}
