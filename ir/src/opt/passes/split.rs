//! A pattern function that is one of a few known ones is tested for each, so that it is known.
//!
//! ```text
//! d = if k < v then left else right;  solve (t, d ?x)
//! ```
//!
//! becomes `if which = 0 then solve (t, left ?x) else solve (t, right ?x)`, where `which` is chosen
//! along with `d`. [`crate::opt::passes::jump_threading`] can then often join the two tests.

use crate::em::{
    Atom, Block, BlockId, Builder, Const, Function, Instr, Key, Kinds, Op, Transfer, Var,
};
use crate::opt::Context;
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
    let mut selectors: SecondaryMap<Var, Atom> = SecondaryMap::new();
    let mut vars: Vec<Var> = function.instrs().filter_map(chosen).collect();
    if vars.is_empty() {
        return false;
    }
    vars.sort_unstable();
    vars.dedup();
    for &var in &vars {
        selectors[var] = add_selector(function, var, &choices[var]);
    }
    let mut builder = Builder::over(function.clone());
    for (id, block) in &function.blocks {
        builder.enter(id);
        builder.function.blocks[id].body.clear();
        for instr in &block.body {
            match chosen(instr) {
                Some(var) => {
                    for_each_choice(&mut builder, instr, (var, selectors[var]), &choices[var])
                }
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

/// A new parameter beside `var`, which is the position of its value among `choices`.
fn add_selector(function: &mut Function, var: Var, choices: &[Atom]) -> Atom {
    let selector = function.kinds.push(Kinds::INT);
    let has_var =
        |(id, block): (BlockId, &Block)| Some((id, block.params.iter().position(|&it| it == var)?));
    let (home, index) = function.blocks.iter().find_map(has_var).expect("it is a parameter");
    function.blocks[home].params.push(selector);
    for exit in function
        .blocks
        .values_mut()
        .map(|block| &mut block.exit)
        .filter(|it| it.targets[..] == [home])
    {
        let position = choices.iter().position(|&choice| choice == exit.args[index]);
        exit.args.push(Atom::Int(position.expect("it is one of the choices") as i64));
    }
    selector.into()
}

fn for_each_choice(
    builder: &mut Builder,
    instr: &Instr,
    (var, selector): (Var, Atom),
    choices: &[Atom],
) {
    let join = builder.block(0);
    builder.function.blocks[join].params.push(instr.result);
    builder.place = instr.place;
    for (index, &choice) in choices.iter().enumerate() {
        let is_last = index + 1 == choices.len();
        let other = (!is_last).then(|| builder.when_key(selector, &[Key::Int(index as i64)]));
        let args: Vec<Atom> =
            instr.args.iter().map(|&arg| if arg == var.into() { choice } else { arg }).collect();
        let result = builder.emit(instr.op, &args);
        builder.jump(join, &[result]);
        builder.enter(other.unwrap_or(join));
    }
}
