//! A pattern function that is one of a few known ones is tested for each, so that it is known.
//!
//! ```text
//! d = if k < v then left else right;  solve (t, d ?x)
//! ```
//!
//! becomes `if d == left then solve (t, left ?x) else solve (t, right ?x)`.

use super::Context;
use crate::em::{Atom, Builder, Const, Function, Instr, Op, Transfer, Var};
use crate::ppc::Comparison;
use cranelift_entity::SecondaryMap;

const MAX_CHOICES: usize = 4;

pub fn run(cx: &mut Context, function: &mut Function) -> bool {
    if !cx.program.has_dynamic_cases() {
        return false;
    }
    let choices = choices(cx, function);
    let chosen = |instr: &Instr| {
        let keys = match instr.op {
            Op::Apply => vec![0],
            Op::Call(callee) => match &cx.program.functions[callee].solve {
                Some(solve) => solve.input_range().collect(),
                None => cx.state.functions[callee].keys.clone(),
            },
            _ => return None,
        };
        keys.into_iter()
            .filter_map(|key| instr.args[key].var())
            .find(|&var| !choices[var].is_empty())
    };
    if !function.instrs().any(|instr| chosen(instr).is_some()) {
        return false;
    }
    let mut builder = Builder::over(function.clone());
    for (id, block) in function.blocks.iter() {
        builder.enter(id);
        builder.function.blocks[id].body.clear();
        for instr in &block.body {
            match chosen(instr) {
                Some(var) => for_each_choice(&mut builder, instr, var, &choices[var]),
                None => builder.function.blocks[builder.current].body.push(instr.clone()),
            }
        }
        builder.function.blocks[builder.current].exit = block.exit.clone();
    }
    *function = builder.function;
    true
}

/// For each parameter of a block that only ever gets a few functions or constructors, those.
fn choices(cx: &Context, function: &Function) -> SecondaryMap<Var, Vec<Atom>> {
    let mut choices: SecondaryMap<Var, Vec<Atom>> = SecondaryMap::new();
    for exit in function
        .blocks
        .values()
        .map(|block| &block.exit)
        .filter(|it| matches!(it.transfer, Transfer::Jump))
    {
        for (&param, arg) in function.blocks[exit.targets[0]].params.iter().zip(&exit.args) {
            if choices[param].len() <= MAX_CHOICES && !choices[param].contains(arg) {
                choices[param].push(*arg);
            }
        }
    }
    let is_head = |atom: &Atom| match cx.program.constants.get(*atom) {
        Some(Const::Data(shape, _)) => shape.count < cx.symbols[shape.ctor].arity,
        constant => matches!(constant, Some(Const::Closure(..))),
    };
    for own in
        choices.values_mut().filter(|own| own.len() > MAX_CHOICES || !own.iter().all(is_head))
    {
        own.clear();
    }
    choices
}

fn for_each_choice(builder: &mut Builder, instr: &Instr, var: Var, choices: &[Atom]) {
    let join = builder.block(0);
    builder.function.blocks[join].params.push(instr.result);
    builder.place = instr.place;
    for (index, &choice) in choices.iter().enumerate() {
        let is_last = index + 1 == choices.len();
        let other =
            (!is_last).then(|| builder.when(Op::WordTest(Comparison::Eq), &[var.into(), choice]));
        let args: Vec<Atom> =
            instr.args.iter().map(|&arg| if arg == var.into() { choice } else { arg }).collect();
        let result = builder.emit(instr.op, &args);
        builder.jump(join, &[result]);
        builder.enter(other.unwrap_or(join));
    }
}
