//! Generic walks become a switch over the program's constructors.
//!
//! `total acc v = match v with ?g x -> total (total acc g) x | _ -> acc` makes a call for each
//! prefix of `v`. Given a switch on the shape of `v` at its entry, each branch can call a copy of it
//! for that shape. There the prefix has a known shape too, so specialising and inlining leave
//! what one would write by hand: `Node l r -> total (total acc l) r`. Any other shape takes the
//! general code.

use super::Context;
use crate::em::{Atom, BlockId, Builder, FuncId, Function, Key, Kinds, Op, atoms};
use crate::{Ctor, Form, Shape, Symbols};

/// Bounds the number of arguments of all the shapes, times the size of the function.
const MAX_GROWTH: usize = 2500;
/// How many levels of fields are guessed at by type, while the function stays below this size.
pub const GUESSED_LEVELS: usize = 2;
const MAX_SIZE: usize = 400;
const MAX_GUESSES: usize = 3;

/// Adds the switch if `function` recurses on the prefix of a parameter, and gives that parameter's index.
pub fn dispatch(cx: &mut Context, id: FuncId, function: &mut Function) -> Option<usize> {
    let table = &cx.state.specialisations;
    let walked = walked_param(function, |callee| table.original(callee) == table.original(id))?;
    let (symbols, size) = (cx.symbols, function.size());
    let is_plain = |shape: &Shape| {
        shape.count > 0
            && symbols[shape.ctor].form != Form::Exception
            && !symbols[shape.ctor].is_mutable()
    };
    let mut budget = MAX_GROWTH;
    let mut fits = |shape: &Shape| {
        budget.checked_sub(size * shape.count as usize).inspect(|&left| budget = left).is_some()
    };
    let shapes: Vec<Shape> = cx
        .state
        .constructors
        .iter()
        .map(|&ctor| symbols.full(ctor))
        .filter(is_plain)
        .filter(&mut fits)
        .collect();
    cx.state.walkers.insert(cx.state.specialisations.original(id));

    let forces_first = function.blocks[BlockId::ENTRY]
        .body
        .first()
        .is_some_and(|it| it.op == Op::Force && it.args[0] == function.params()[walked].into());
    let mut builder = Builder::over(function.clone());
    let entry = std::mem::take(&mut builder.function.blocks[BlockId::ENTRY]);
    let mut args = builder.inputs(entry.params.len());
    let general = builder.function.blocks.push(entry);
    if forces_first {
        args[walked] = builder.emit(Op::Force, &[args[walked]]);
    }
    let keys: Vec<[Key; 1]> = shapes.iter().map(|&shape| [Key::Shape(shape)]).collect();
    let (targets, other) = builder.switch(args[walked], &keys);
    builder.forward(other, general, &args);
    for (shape, target) in shapes.into_iter().zip(targets) {
        builder.enter(target);
        let mut args = args.clone();
        args[walked] = builder.emit(Op::Narrow(shape), &[args[walked]]);
        builder.tail(Op::Call(id), &args);
    }
    *function = builder.function;
    Some(walked)
}

/// A copy of a copy recurses through a different copy, so any that `is_itself` accepts will do.
fn walked_param(function: &Function, is_itself: impl Fn(FuncId) -> bool) -> Option<usize> {
    let (definitions, params) = (function.definitions(), atoms(function.params()));
    let operand_of = |atom: Atom, is_wanted: fn(Op) -> bool| {
        definitions[atom.var()?].filter(|instr| is_wanted(instr.op)).map(|instr| instr.args[0])
    };
    let is_prefix_of = |arg: Atom, param: Atom| {
        let whole = operand_of(arg, |op| op == Op::Prefix);
        std::iter::successors(whole, |&atom| {
            operand_of(atom, |op| matches!(op, Op::Force | Op::Assume(_)))
        })
        .any(|atom| atom == param)
    };
    let mut calls =
        function.instrs().filter(|instr| matches!(instr.op, Op::Call(callee) if is_itself(callee)));
    calls.find_map(|call| {
        call.args.iter().zip(&params).position(|(&arg, &param)| is_prefix_of(arg, param))
    })
}

/// Puts a guess before each call that walks a field: that the field has its declared type, or else
/// that it is an int. Where the guess is right, the copy for that shape is inlined.
pub fn guess_fields(
    function: &mut Function,
    id: FuncId,
    walked: usize,
    level: usize,
    symbols: &Symbols,
) -> bool {
    let by_type = level < GUESSED_LEVELS && function.size() < MAX_SIZE;
    let (mut builder, definitions) = (Builder::over(function.clone()), function.definitions());
    let guesses = |field: Atom| {
        let Op::Field(shape, index) = definitions[field.var()?]?.op else { return None };
        let declared = if shape.ctor == Ctor::CONS {
            [None, Some(Ctor::NIL)][index]
        } else {
            *symbols[shape.ctor].field_types.get(index)?
        };
        let family = &symbols[declared?].family;
        (family.len() <= MAX_GUESSES && !symbols[family[0]].is_mutable())
            .then(|| family.iter().map(|&ctor| symbols.full(ctor)).collect::<Vec<Shape>>())
    };
    for (block_id, block) in function.blocks.iter() {
        builder.enter(block_id);
        builder.function.blocks[block_id].body.clear();
        for instr in &block.body {
            let is_field = |atom: Atom| {
                atom.var()
                    .and_then(|var| definitions[var])
                    .is_some_and(|it| matches!(it.op, Op::Field(..)))
            };
            if instr.op != Op::Call(id) || !is_field(instr.args[walked]) {
                builder.function.blocks[builder.current].body.push(instr.clone());
                continue;
            }
            let (field, join) = (instr.args[walked], builder.block(0));
            builder.function.blocks[join].params.push(instr.result);
            let (mut branches, other): (Vec<(BlockId, Op)>, _) = match guesses(field)
                .filter(|_| by_type)
            {
                Some(shapes) => {
                    let (targets, other) = builder.switch(
                        field,
                        &shapes.iter().map(|&shape| [Key::Shape(shape)]).collect::<Vec<_>>(),
                    );
                    (targets.into_iter().zip(shapes.into_iter().map(Op::Narrow)).collect(), other)
                }
                None => {
                    let other = builder.when(Op::Is(Kinds::INT), &[field]);
                    (vec![(builder.current, Op::Assume(Kinds::INT))], other)
                }
            };
            branches.push((other, Op::Unguessed));
            for (branch, narrowing) in branches {
                (builder.current, builder.place) = (branch, instr.place);
                let mut args = instr.args.clone();
                args[walked] = builder.emit(narrowing, &[field]);
                let result = builder.emit(instr.op, &args);
                builder.jump(join, &[result]);
            }
            builder.enter(join);
        }
        builder.function.blocks[builder.current].exit = block.exit.clone();
    }
    *function = builder.function;
    true
}
