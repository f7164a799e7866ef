//! The closures that a recursion wraps round one another, as continuations are.
//!
//! In `let rec sum l k = … sum rest (fun n -> k (n + x))`, the closure holds the `k` whose place it
//! takes. A [copy](crate::opt::passes::specialise) of `sum` for it would only ask for another, so none is made.

use crate::em::{Atom, Const, FuncId, Instr, Op};
use crate::opt::Context;
use rustc_hash::FxHashMap;

/// How many calls may lie between a closure and its return to where it was made.
const MAX_CALLS: usize = 3;

/// How many of the places to which a parameter is passed are followed.
const MAX_WAYS: usize = 12;

/// A parameter of a function.
type Param = (FuncId, usize);

/// Notes the code of each such closure that `id` makes.
pub fn find(cx: &mut Context, id: FuncId) {
    let source = cx.source(id);
    if !source.instrs().any(|instr| matches!(instr.op, Op::Closure(_))) {
        return;
    }
    for param in (0..source.params().len()).map(|index| (id, index)) {
        for (next, wrapper) in passed_to(cx, param) {
            if let Some(code) = wrapper.filter(|_| leads_to(cx, next, param, MAX_CALLS)) {
                let code = cx.state.specialisations.original(code);
                cx.state.functions[code].is_wrapper = true;
            }
        }
    }
}

fn leads_to(cx: &mut Context, from: Param, to: Param, calls: usize) -> bool {
    from == to
        || (calls > 1 && {
            let mut ways = passed_to(cx, from).into_iter();
            ways.any(|(next, _)| next != from && leads_to(cx, next, to, calls - 1))
        })
}

/// The parameters that get this one, each with the code of the closure that it is in, if it is.
fn passed_to(cx: &mut Context, (id, index): Param) -> Vec<(Param, Option<FuncId>)> {
    let source = cx.source(id);
    let Some(&param) = source.params().get(index) else { return Vec::new() };
    let mut holders = FxHashMap::from_iter([(Atom::Var(param), None)]);
    let mut found = Vec::new();
    for instr in source.instrs() {
        let Some((callee, given, args)) = callee_of(cx, instr) else { continue };
        for (position, arg) in (given..).zip(args) {
            let Some(&wrapper) = holders.get(arg) else { continue };
            found.push(((callee, position), wrapper));
            if let Op::Closure(code) = instr.op {
                holders.insert(instr.result.into(), Some(code));
            }
        }
    }
    found.sort_unstable();
    found.dedup();
    found.truncate(MAX_WAYS);
    found
}

/// The function that `instr` gives some arguments to, how many it has already, and the arguments.
fn callee_of<'i>(cx: &Context, instr: &'i Instr) -> Option<(FuncId, usize, &'i [Atom])> {
    match instr.op {
        Op::Call(callee) | Op::Closure(callee) => Some((callee, 0, &instr.args)),
        Op::Apply => match cx.program.constants.get(instr.args[0])? {
            Const::Closure(code, captured) => Some((*code, captured.len(), &instr.args[1..])),
            _ => None,
        },
        _ => None,
    }
}
