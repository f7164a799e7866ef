//! Whether calling a function again with the same arguments must give the same, with no effect.
//!
//! `fun s -> String.split_on_char '/' s` is pure, so cases that view one value with it share a call.
//! `fun s -> ref s` is not, because each of its results has an identity.

use crate::em::{Effect, FuncId, Function, Instr, Kinds, Op, Service};
use crate::opt::Context;
use crate::ppc::Prim;

const MAX_FUNCTIONS: usize = 64;

pub fn is_pure(cx: &mut Context, id: FuncId) -> bool {
    if let Some(&is_pure) = cx.state.purity.get(&id) {
        return is_pure;
    }
    let is_pure = all_are_pure(cx, id);
    cx.state.purity.insert(id, is_pure);
    is_pure
}

fn all_are_pure(cx: &mut Context, root: FuncId) -> bool {
    let (mut found, mut next) = (vec![root], 0);
    while let Some(&id) = found.get(next) {
        let Some(function) = cx.improved(id).filter(|_| next < MAX_FUNCTIONS) else { return false };
        if !function.instrs().all(|instr| is_repeatable(instr, &function, cx)) {
            return false;
        }
        cx.program.references(&function, |other, _| {
            if !found.contains(&other) {
                found.push(other);
            }
        });
        next += 1;
    }
    true
}

/// Only the library writes into a string, and only into one that it has just made or got from a
/// mutable field.
fn is_repeatable(instr: &Instr, function: &Function, cx: &Context) -> bool {
    match instr.op {
        // Each of these has an identity.
        Op::Record(_) | Op::FloatRecord(_) | Op::Array | Op::Matchable(_) | Op::Attempt => false,
        Op::Compare(_) | Op::Service(Service::Prim(Prim::Test(_) | Prim::Compare)) => {
            let is_atom = |&arg: &_| {
                function
                    .kinds_of(arg, &cx.program.constants)
                    .within(Kinds::WORD_OR_STRING | Kinds::FLOAT)
            };
            instr.args.iter().any(is_atom)
        }
        Op::Service(Service::Prim(Prim::Host(call))) => call.is_pure(),
        Op::Service(Service::Prim(prim)) => matches!(
            prim,
            Prim::StringConcat | Prim::StringSub | Prim::StringMake | Prim::StringBlit
        ),
        Op::Expect(_)
        | Op::Int(_)
        | Op::StringGet
        | Op::StringSet
        | Op::Global(_)
        | Op::Count(..) => true,
        Op::Force | Op::Peek | Op::Call(_) => true,
        _ => instr.effect() <= Effect::Allocates,
    }
}
