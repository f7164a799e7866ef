//! A generic walk becomes what one would write by hand: a function for each type.
//!
//! `total acc v = match v with ?g x -> total (total acc g) x | _ -> acc` makes a call for each
//! prefix of `v`. In a copy of it for one shape of `v`, the prefix has a known shape too, so
//! specialising and inlining leave `Node l r -> total (total acc l) r`.
//!
//! A *typed* walk is a switch over the constructors of one type, with those copies as its branches.
//! Where it walks a field, it calls the typed walk for that field's declared type. A value that
//! belies the declaration goes back to the function itself, which starts with a switch over all the
//! program's constructors and leaves the rest to the general code.
//!
//! A function that does something with a value and then has a walk go below it is typed in the same way.

use crate::em::{Atom, BlockId, Builder, FuncId, Function, Instr, Key, Kinds, Op, Var, atoms};
use crate::opt::passes::specialise::Known;
use crate::opt::{Context, Stage};
use crate::ppc::Comparison;
use crate::{Form, Hint, Shape, Symbols};
use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

/// Bounds the number of arguments of all the shapes, times the size of the function.
const MAX_GROWTH: usize = 4000;
/// Past this many typed walks of one function, the arguments of types are ignored.
const MAX_INSTANCES: usize = 32;
/// The modules of the library whose data is never given to a program, and so is never walked.
const INWARD: [&str; 3] = ["Matcher", "Printf", "Scanf"];

#[derive(Default)]
pub struct Table {
    walks: FxHashMap<FuncId, Walk>,
    typed: FxHashMap<(FuncId, Hint), FuncId>,
    /// For each typed walk: the index of the parameter that it walks, and what is expected of that.
    expected: FxHashMap<FuncId, (usize, Hint)>,
    /// The solvers of the walks that are given patterns out of a table.
    shared: FxHashSet<FuncId>,
}

#[derive(Clone)]
struct Walk {
    walked: usize,
    forces_first: bool,
    /// The parameters that are always the same bool on the way down to an argument, with that bool.
    /// The typed walks take them to be that.
    flags: Vec<(usize, Atom)>,
    /// The copy for each shape that has one.
    copies: Vec<(Shape, FuncId)>,
    instances: usize,
}

/// The solvers of `id`, if it is a walk that has some or calls one.
fn open_cases(cx: &Context, id: FuncId) -> Vec<FuncId> {
    if cx.state.functions[id].stage < Stage::Improved {
        return Vec::new();
    }
    let near = cx.program.functions[id].callees().chain([id]);
    near.flat_map(|it| cx.program.cases_walked_by(it)).collect()
}

/// Notes that `id` gets a pattern out of a table, so that any walk in it is needed as it is.
pub fn share(cx: &mut Context, id: FuncId) {
    let cases = open_cases(cx, id);
    cx.state.walks.shared.extend(cases);
}

/// Whether known patterns too are to use `id` as it is. They get a copy if that pays as the program runs.
pub fn is_shared(cx: &Context, id: FuncId) -> bool {
    let shared = &cx.state.walks.shared;
    !shared.is_empty() && open_cases(cx, id).iter().any(|case| shared.contains(case))
}

/// Whether `id` is a walk as it was written, and improving it can be left until some code needs it.
/// One that calls back a function that is under way cannot wait, as that is to be typed with it.
pub fn can_wait(cx: &mut Context, id: FuncId) -> bool {
    if cx.state.functions[id].stage != Stage::Lowered || cx.state.specialisations.original(id) != id
    {
        return false;
    }
    let source = cx.source(id);
    let mut calls_back = false;
    cx.program.references(&source, |other, _| {
        calls_back |= cx.state.functions[other].stage == Stage::UnderWay
    });
    !calls_back && source.instrs().any(|instr| instr.op == Op::Prefix)
}

/// Adds the switch, if `function` recurses on the prefix of a parameter.
pub fn dispatch(cx: &mut Context, id: FuncId, function: &mut Function) -> bool {
    let table = &cx.state.specialisations;
    let original = table.original(id);
    let walked = walked_param(function, |callee| table.original(callee) == original);
    let has_switch = table.is_walk(id)
        || (cx.running.is_some() && cx.state.functions[original].stage == Stage::Finished);
    let Some(walked) = walked.filter(|_| !has_switch) else { return false };
    let walk = register(cx, id, function, walked);

    let mut builder = Builder::over(function.clone());
    let entry = std::mem::take(&mut builder.function.blocks[BlockId::ENTRY]);
    let args = builder.inputs(entry.params.len());
    let general = builder.function.blocks.push(entry);
    let compounds = walk.copies.iter().filter(|(shape, _)| shape.count > 0);
    let branches = compounds
        .filter_map(|&(shape, _)| Some((shape, typed(cx, id, Hint::of(shape.ctor, cx.symbols))?)));
    for &(index, flag) in &walk.flags {
        let other = builder.when(Op::WordTest(Comparison::Eq), &[args[index], flag]);
        builder.forward(other, general, &args);
    }
    // Most types never start a walk, so theirs are not inlined here.
    let args = switch(
        &mut builder,
        &walk,
        args,
        &branches.collect::<Vec<_>>(),
        |builder, (_, callee), args| call_unguessed(builder, callee, args.to_vec(), walked),
    );
    builder.jump(general, &args);
    builder.function.may_be_idle = true;
    builder.function.is_walk = true;
    *function = builder.function;
    true
}

/// Makes the copies of `id`, whose code is `function`, for each shape of one parameter.
fn register(cx: &mut Context, id: FuncId, function: &Function, walked: usize) -> Walk {
    cx.state.walkers.insert(cx.state.specialisations.original(id));
    let first = function.blocks[BlockId::ENTRY].body.first();
    let forces_first = first
        .is_some_and(|it| it.op == Op::Force && it.args[0] == function.params()[walked].into());
    let copies = shapes(cx, function.size()).into_iter().filter_map(|shape| {
        let mut known = vec![Known::Nothing; function.params().len()];
        known[walked] = Known::Narrowed(Op::Narrow(shape));
        Some((shape, cx.specialise(id, known, 0, id)?))
    });
    let copies: Vec<(Shape, FuncId)> = copies.collect();
    let table = &cx.state.specialisations;
    let flags = flags(function, walked, |callee| table.original(callee) == table.original(id));
    let walk = Walk { walked, forces_first, flags, copies, instances: 0 };
    cx.state.walks.walks.insert(id, walk.clone());
    walk
}

/// The parameter that `callee` walks, if it is a walk, or one that gets the argument `field` from the
/// walk `id` and calls that back.
fn walked_by(cx: &mut Context, callee: FuncId, id: FuncId, field: Option<usize>) -> Option<usize> {
    if let Some(walk) = cx.state.walks.walks.get(&callee) {
        return Some(walk.walked);
    }
    let field = field?;
    let source = cx.source(callee);
    let table = &cx.state.specialisations;
    let mut calls_back = false;
    cx.program
        .references(&source, |other, _| calls_back |= table.original(other) == table.original(id));
    let is_visitor = cx.state.functions[callee].stage == Stage::UnderWay
        && table.original(callee) != table.original(id)
        && !table.is_walk(callee)
        && source.solve.is_none()
        && calls_back;
    is_visitor.then(|| register(cx, callee, &source, field).walked)
}

/// The shapes that get a copy: those that the program builds, and the bare constructors of their types.
fn shapes(cx: &Context, size: usize) -> Vec<Shape> {
    let (symbols, mut budget) = (cx.symbols, MAX_GROWTH);
    let plain = cx
        .state
        .constructors
        .iter()
        .filter(|&&ctor| symbols[ctor].form != Form::Exception && !symbols[ctor].is_mutable())
        .filter(|&&ctor| !symbols[ctor].module.as_deref().is_some_and(|it| INWARD.contains(&it)));
    let mut shapes: Vec<Shape> =
        plain.map(|&ctor| symbols.full(ctor)).filter(|shape| shape.count > 0).collect();
    let mut firsts: Vec<_> = shapes.iter().map(|shape| symbols[shape.ctor].family[0]).collect();
    firsts.dedup();
    let relatives = firsts.iter().flat_map(|&first| symbols[first].family.iter());
    shapes.extend(relatives.map(|&ctor| symbols.full(ctor)).filter(|shape| shape.count == 0));
    shapes.retain(|shape| {
        budget
            .checked_sub(size * shape.count.max(1) as usize)
            .inspect(|&left| budget = left)
            .is_some()
    });
    shapes
}

/// Has `branch` finish the block for each shape of the walked argument. Goes on where it has none
/// of them, and gives the arguments there.
fn switch(
    builder: &mut Builder,
    walk: &Walk,
    mut args: Vec<Atom>,
    branches: &[(Shape, FuncId)],
    branch: impl Fn(&mut Builder, (Shape, FuncId), &[Atom]),
) -> Vec<Atom> {
    if walk.forces_first {
        args[walk.walked] = builder.emit(Op::Force, &[args[walk.walked]]);
    }
    let keys: Vec<[Key; 1]> = branches.iter().map(|&(shape, _)| [Key::Shape(shape)]).collect();
    let (targets, other) = builder.switch(args[walk.walked], &keys);
    for (&chosen, target) in branches.iter().zip(targets) {
        builder.enter(target);
        branch(builder, chosen, &args);
    }
    builder.enter(other);
    args
}

fn call_unguessed(builder: &mut Builder, callee: FuncId, mut args: Vec<Atom>, walked: usize) {
    args[walked] = builder.emit(Op::Unguessed, &[args[walked]]);
    builder.tail(Op::Call(callee), &args);
}

/// The typed walk of `id` for `hint`, unless that would have no branch.
fn typed(cx: &mut Context, id: FuncId, hint: Hint) -> Option<FuncId> {
    let Hint::Data(first, _) = hint else { return None };
    if let Some(&made) = cx.state.walks.typed.get(&(id, hint.clone())) {
        return Some(made);
    }
    let source = cx.source(id);
    let symbols = cx.symbols;
    let walk = cx.state.walks.walks.get_mut(&id)?;
    let plain = Hint::of(first, symbols);
    if hint != plain && walk.instances == MAX_INSTANCES {
        return typed(cx, id, plain);
    }
    let mut branches = walk.copies.clone();
    branches.retain(|(shape, _)| symbols[shape.ctor].family[0] == first);
    branches.first()?;
    walk.instances += usize::from(hint != plain);
    let mut builder = Builder::new(source.label.clone(), source.from_user);
    builder.function.may_be_idle = true;
    builder.function.is_walk = true;
    let mut args = builder.inputs(source.params().len());
    for &(index, flag) in &walk.flags {
        args[index] = flag;
    }
    let args = switch(&mut builder, walk, args, &branches, |builder, (shape, copy), args| {
        // A leaf of atoms is tested as a whole, so that a walk that keeps them keeps the leaf.
        let kinds = |hint: &Hint| if let Hint::Atom(kinds) = hint { Some(*kinds) } else { None };
        let atoms: Option<Vec<Kinds>> = symbols[shape.ctor].field_types.iter().map(kinds).collect();
        let other = builder.block(0);
        for (index, kinds) in atoms.into_iter().flatten().enumerate() {
            let field = builder.emit(Op::Field(shape, index), &[args[walk.walked]]);
            let failed = builder.when(Op::Is(kinds), &[field]);
            builder.forward(failed, other, &[]);
        }
        builder.tail(Op::Call(copy), args);
        builder.enter(other);
        call_unguessed(builder, copy, args.to_vec(), walk.walked);
    });
    call_unguessed(&mut builder, id, args, walk.walked);
    let (made, walked) = (cx.program.add(builder.function), walk.walked);
    cx.state.specialisations.adopt_walk(made, id);
    cx.state.walks.expected.insert(made, (walked, hint.clone()));
    cx.state.walks.typed.insert((id, hint), made);
    Some(made)
}

/// The parameters of `id` whose shape is worth a copy: those that it splits, or all if it only visits.
pub fn walked_params(cx: &mut Context, id: FuncId) -> Vec<usize> {
    if let Some(walk) = cx.state.walks.walks.get(&id) {
        return vec![walk.walked];
    }
    let source = cx.source(id);
    let (definitions, params) = (source.definitions(), atoms(source.params()));
    let splits = source.instrs().filter(|instr| instr.op == Op::Prefix);
    let wholes = splits.flat_map(|split| wholes(&definitions, split));
    let split: Vec<usize> =
        wholes.filter_map(|whole| params.iter().position(|&param| param == whole)).collect();
    if split.is_empty() { (0..params.len()).collect() } else { split }
}

/// The operand of `split`, and each value that that is only a refinement of.
fn wholes(
    definitions: &SecondaryMap<Var, Option<&Instr>>,
    split: &Instr,
) -> impl Iterator<Item = Atom> {
    std::iter::successors(Some(split.args[0]), |atom| {
        let instr = definitions[atom.var()?]?;
        matches!(instr.op, Op::Force | Op::Assume(_)).then(|| instr.args[0])
    })
}

/// A copy of a copy recurses through a different copy, so any that `is_itself` accepts will do.
fn walked_param(function: &Function, is_itself: impl Fn(FuncId) -> bool) -> Option<usize> {
    let (definitions, params) = (function.definitions(), atoms(function.params()));
    let is_prefix_of = |arg: Atom, param: Atom| {
        let split = arg.var().and_then(|var| definitions[var]).filter(|it| it.op == Op::Prefix);
        split.is_some_and(|split| wholes(&definitions, split).any(|whole| whole == param))
    };
    let mut calls =
        function.instrs().filter(|instr| matches!(instr.op, Op::Call(callee) if is_itself(callee)));
    calls.find_map(|call| {
        call.args.iter().zip(&params).position(|(&arg, &param)| is_prefix_of(arg, param))
    })
}

fn flags(
    function: &Function,
    walked: usize,
    is_itself: impl Fn(FuncId) -> bool,
) -> Vec<(usize, Atom)> {
    let definitions = function.definitions();
    let descends = |call: &&Instr| {
        matches!(call.op, Op::Call(callee) if is_itself(callee))
            && call.args.len() == function.params().len()
            && call.args[walked]
                .var()
                .and_then(|var| definitions[var])
                .is_some_and(|it| it.op == Op::Last)
    };
    let descents: Vec<&Instr> = function.instrs().filter(descends).collect();
    let is_flag = |&(index, atom): &(usize, Atom)| {
        [Atom::TRUE, Atom::FALSE].contains(&atom)
            && descents.iter().all(|call| call.args[index] == atom)
    };
    descents
        .first()
        .into_iter()
        .flat_map(|call| call.args.iter().copied().enumerate())
        .filter(is_flag)
        .collect()
}

/// In a typed walk, sends each field to the walk for its type. One with no known type may be an int.
pub fn follow_types(cx: &mut Context, id: FuncId, function: &mut Function) -> bool {
    let Some((walked, expected)) = cx.state.walks.expected.get(&id).cloned() else { return false };
    let (mut builder, definitions) = (Builder::over(function.clone()), function.definitions());
    let subject = (function.params()[walked], expected);
    let is_field = |atom: &Atom| {
        atom.var().and_then(|var| definitions[var]).is_some_and(|it| matches!(it.op, Op::Field(..)))
    };
    for (block_id, block) in &function.blocks {
        builder.enter(block_id);
        builder.function.blocks[block_id].body.clear();
        for instr in &block.body {
            let mut instr = instr.clone();
            if let Op::Call(callee) = instr.op
                && let Some(at) = walked_by(cx, callee, id, instr.args.iter().rposition(is_field))
                && is_field(&instr.args[at])
                && cx.state.walks.walks[&callee]
                    .flags
                    .iter()
                    .all(|&(index, flag)| instr.args[index] == flag)
            {
                let hint = hint_of(instr.args[at], &subject, &definitions, cx.symbols);
                let kinds = atom_kinds(&hint, cx.symbols);
                let Some(callee) = typed(cx, callee, hint) else {
                    guess_atom(&mut builder, &instr, at, kinds);
                    continue;
                };
                instr.op = Op::Call(callee);
            }
            builder.function.blocks[builder.current].body.push(instr);
        }
        builder.function.blocks[builder.current].exit = block.exit.clone();
    }
    *function = builder.function;
    true
}

fn hint_of(
    atom: Atom,
    subject: &(Var, Hint),
    definitions: &SecondaryMap<Var, Option<&Instr>>,
    symbols: &Symbols,
) -> Hint {
    let of_operand = |instr: &Instr| hint_of(instr.args[0], subject, definitions, symbols);
    match atom.var().and_then(|var| definitions[var]) {
        _ if atom == subject.0.into() => subject.1.clone(),
        Some(instr @ Instr { op: Op::Field(shape, index), .. }) => {
            of_operand(instr).field(shape.ctor, *index, symbols)
        }
        Some(instr @ Instr { op: Op::Narrow(_) | Op::Assume(_) | Op::Force | Op::Prefix, .. }) => {
            of_operand(instr)
        }
        _ => Hint::Unknown,
    }
}

/// What to expect of a value with this hint, if it has no typed walk.
fn atom_kinds(hint: &Hint, symbols: &Symbols) -> Kinds {
    match hint {
        Hint::Atom(kinds) => *kinds,
        Hint::Data(first, _) if symbols[*first].is_mutable() => Kinds::RECORD,
        Hint::Data(..) => Kinds::BARE,
        Hint::Unknown | Hint::Parameter => Kinds::INT,
    }
}

/// Makes `call` on each side of a test that its argument `at` is of these kinds.
fn guess_atom(builder: &mut Builder, call: &Instr, at: usize, kinds: Kinds) {
    let join = builder.block(0);
    builder.function.blocks[join].params.push(call.result);
    let other = builder.when(Op::Is(kinds), &[call.args[at]]);
    for (branch, narrowing) in [(builder.current, Op::Assume(kinds)), (other, Op::Unguessed)] {
        (builder.current, builder.place) = (branch, call.place);
        let mut args = call.args.clone();
        args[at] = builder.emit(narrowing, &[args[at]]);
        let result = builder.emit(call.op, &args);
        builder.jump(join, &[result]);
    }
    builder.enter(join);
}
