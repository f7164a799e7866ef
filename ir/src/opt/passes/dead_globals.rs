//! A global that nothing reads is not set, so that it keeps nothing alive.

use crate::Name;
use crate::em::{FuncId, Instr, Op, Program};
use rustc_hash::FxHashSet;
use std::rc::Rc;

/// `functions` must be the whole program.
pub fn run(program: &mut Program, functions: &[FuncId]) {
    let instrs = functions.iter().flat_map(|&id| program.functions[id].instrs());
    let read: FxHashSet<Name> = instrs
        .filter_map(|instr| if let Op::Global(name) = instr.op { Some(name) } else { None })
        .collect();
    let is_needless =
        |instr: &Instr| matches!(instr.op, Op::SetGlobal(name) if !read.contains(&name));
    for &id in functions {
        if program.functions[id].instrs().any(is_needless) {
            let blocks = Rc::make_mut(&mut program.functions[id]).blocks.values_mut();
            for block in blocks {
                block.body.retain(|instr| !is_needless(instr));
            }
        }
    }
}
