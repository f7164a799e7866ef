//! A function's tail calls of itself become jumps.

use crate::em::{Atom, BlockId, Exit, FuncId, Function, Op, atoms};

pub fn run(function: &mut Function, id: FuncId) -> bool {
    let repeats = |function: &Function, block: BlockId| {
        function.blocks[block].tail_call().is_some_and(|call| call.op == Op::Call(id))
    };
    if !function.blocks.keys().any(|block| repeats(function, block)) {
        return false;
    }
    let entry = std::mem::take(&mut function.blocks[BlockId::ENTRY]);
    let params: Vec<_> =
        entry.params.iter().map(|&param| function.kinds.push(function.kinds[param])).collect();
    let header = function.blocks.push(entry);
    function.blocks[BlockId::ENTRY].exit = Exit::jump(header, &atoms(&params));
    function.blocks[BlockId::ENTRY].params = params;
    for block in function.blocks.keys() {
        if repeats(function, block) {
            let args: Vec<Atom> =
                function.blocks[block].body.pop().into_iter().flat_map(|call| call.args).collect();
            function.blocks[block].exit = Exit::jump(header, &args);
        }
    }
    true
}
