//! An exception that is certain to be caught is returned to its handler.
//!
//! A real raise looks up each frame, and leaves the processor to mispredict the returns after it.
//! So the body of a `try` gets a copy, as does each function that it calls on the way to a `raise`
//! of what the handler catches. There the raise is a return of a mark, which each caller passes on:
//!
//! ```text
//! function find(v0)                          function find(v0)
//!     …  raise Not_found                         …  return throw Not_found
//!     …  v1 = call find v2;  …      ⇒            …  v1 = call find v2;  if is_thrown v1 then return v1 else …
//! try find(v3) → b1, raised b2               try find(v3) → if is_thrown … then b2(thrown) else b1, raised b2
//! ```
//!
//! Any other exception, and one from behind a closure, is raised as before. Only those can go
//! uncaught, so no report loses its chain of calls.

use crate::em::{
    Atom, Block, BlockId, Builder, Const, FuncId, Function, Graph, Instr, Key, Kinds, Op, Raising,
    Transfer, Var,
};
use crate::opt::Context;
use crate::{Ctor, Form, Shape};
use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;
use std::rc::Rc;

/// Some exceptions, by their constructors.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Caught {
    is_all: bool,
    listed: BTreeSet<Ctor>,
}

impl Caught {
    pub fn has(&self, ctor: Ctor) -> bool {
        self.is_all || self.listed.contains(&ctor)
    }

    fn with(&self, other: &Caught) -> Caught {
        Caught { is_all: self.is_all || other.is_all, listed: &self.listed | &other.listed }
    }
}

struct Throws<'t, 'c> {
    cx: &'t mut Context<'c>,
    /// The exceptions that each function raises by name, itself or through direct calls.
    raised: FxHashMap<FuncId, BTreeSet<Ctor>>,
    originals: FxHashMap<FuncId, Rc<Function>>,
    copies: FxHashMap<(FuncId, Caught), FuncId>,
    unmade: Vec<(FuncId, FuncId, Caught)>,
    /// How much more code may be copied.
    room: usize,
}

pub fn run(cx: &mut Context, functions: &[FuncId]) {
    const LEAST_ROOM: usize = 3000;
    let has_try =
        |function: &Function| function.blocks.values().any(|block| block.exit.callee().is_some());
    let trying: Vec<FuncId> =
        functions.iter().copied().filter(|&id| has_try(&cx.program.functions[id])).collect();
    if trying.is_empty() {
        return;
    }
    let originals: FxHashMap<FuncId, Rc<Function>> =
        functions.iter().map(|&id| (id, cx.program.functions[id].clone())).collect();
    let room = LEAST_ROOM + originals.values().map(|it| it.size()).sum::<usize>() / 4;
    let raised = raised_by(cx, functions);
    let unmade = trying.into_iter().rev().map(|id| (id, id, Caught::default())).collect();
    let mut throws = Throws { cx, raised, originals, copies: FxHashMap::default(), unmade, room };
    while let Some((id, original, caught)) = throws.unmade.pop() {
        let mut function = throws.originals[&original].clone();
        let runs_once =
            throws.cx.state.functions[original].runs_once && !Graph::of(&function).has_loop();
        if !runs_once {
            let converted = throws.convert(&function, &caught);
            throws.cx.pass("returned_exceptions", id, &mut function, |_, function| {
                *function = converted.into();
                true
            });
            throws.cx.program.functions[id] = function;
        }
    }
}

/// The constructor of the exception that `block` raises, if that is plain to see.
pub fn named_raise(
    cx: &Context,
    block: &Block,
    definitions: &SecondaryMap<Var, Option<&Instr>>,
) -> Option<Ctor> {
    let Transfer::Raise(Raising::Value) = block.exit.transfer else { return None };
    let exception = block.exit.args[0];
    let shape = match (
        cx.program.constants.get(exception),
        exception.var().and_then(|var| definitions[var]),
    ) {
        (Some(&Const::Data(shape, _)), _) | (_, Some(&Instr { op: Op::Construct(shape), .. })) => {
            shape
        }
        _ => return None,
    };
    (cx.symbols[shape.ctor].form == Form::Exception && shape == cx.symbols.full(shape.ctor))
        .then_some(shape.ctor)
}

/// A function whose code is chosen as the program runs is not copied, and so counts as raising nothing.
fn raised_by(cx: &Context, functions: &[FuncId]) -> FxHashMap<FuncId, BTreeSet<Ctor>> {
    const MAX_RAISED: usize = 16;
    let mut callers: FxHashMap<FuncId, Vec<FuncId>> = FxHashMap::default();
    let mut unspread: Vec<(FuncId, Ctor)> = Vec::new();
    for &id in functions {
        let function = &cx.program.functions[id];
        if function.keys.is_some() || function.solve.is_some() || function.may_be_idle {
            continue;
        }
        let definitions = function.definitions();
        for block in function.blocks.values() {
            let called = block.body.iter().filter_map(|instr| {
                if let Op::Call(callee) = instr.op { Some(callee) } else { None }
            });
            for callee in called.chain(block.exit.callee()) {
                callers.entry(callee).or_default().push(id);
            }
            unspread.extend(named_raise(cx, block, &definitions).map(|ctor| (id, ctor)));
        }
    }
    let mut raised: FxHashMap<FuncId, BTreeSet<Ctor>> = FxHashMap::default();
    while let Some((id, ctor)) = unspread.pop() {
        let own = raised.entry(id).or_default();
        if own.len() < MAX_RAISED && own.insert(ctor) {
            unspread.extend(callers.get(&id).into_iter().flatten().map(|&caller| (caller, ctor)));
        }
    }
    raised
}

/// What the code at `handler` does not raise again.
pub fn caught_by(function: &Function, handler: BlockId) -> Caught {
    const MAX_BLOCKS: usize = 200;
    let exception_of = |block: &Block| {
        block.exit.callee().map(|_| function.blocks[block.exit.targets[1]].params[0])
    };
    let own = function.blocks[handler].params[0];
    let others: FxHashSet<Var> =
        function.blocks.values().filter_map(exception_of).filter(|&it| it != own).collect();
    let may_raise_again = |start: BlockId| {
        let (mut unvisited, mut seen) = (vec![start], FxHashSet::from_iter([handler]));
        while let Some(exit) = unvisited.pop().map(|id| &function.blocks[id].exit) {
            let is_again = matches!(exit.transfer, Transfer::Raise(Raising::Again));
            if seen.len() > MAX_BLOCKS
                || (is_again && !exit.args[0].var().is_some_and(|it| others.contains(&it)))
            {
                return true;
            }
            unvisited.extend(exit.targets.iter().filter(|&&target| seen.insert(target)));
        }
        false
    };
    let mut caught = Caught { is_all: !may_raise_again(handler), ..Caught::default() };
    let Block { body, exit, .. } = &function.blocks[handler];
    let is_own = |atom: Atom| {
        atom == own.into()
            || body.iter().any(|it| {
                it.op == Op::Force && atom == it.result.into() && it.args[0] == own.into()
            })
    };
    if let Transfer::Switch(keys) = &exit.transfer
        && is_own(exit.args[0])
    {
        for &(key, target) in keys.iter() {
            if let Key::Shape(shape) = key
                && !may_raise_again(exit.targets[target])
            {
                caught.listed.insert(shape.ctor);
            }
        }
    }
    caught
}

impl Throws<'_, '_> {
    /// The copy of `id` that returns what is `caught`, if it raises any of that and there is room.
    fn copy_of(&mut self, id: FuncId, caught: &Caught) -> Option<FuncId> {
        let listed: BTreeSet<Ctor> =
            self.raised.get(&id)?.iter().copied().filter(|&it| caught.has(it)).collect();
        let key = (id, Some(Caught { is_all: false, listed }).filter(|it| !it.listed.is_empty())?);
        if let Some(&copy) = self.copies.get(&key) {
            return Some(copy);
        }
        self.room = self.room.checked_sub(self.originals[&id].size())?;
        let copy = self.cx.program.functions.push(self.originals[&id].clone());
        self.cx.state.functions[copy] =
            crate::opt::Progress { runs_once: false, ..self.cx.state.functions[id].clone() };
        self.unmade.push((copy, id, key.1.clone()));
        self.copies.insert(key, copy);
        Some(copy)
    }

    fn convert(&mut self, function: &Function, caught: &Caught) -> Function {
        let (mut out, definitions) = (Builder::over(function.clone()), function.definitions());
        for (id, block) in &function.blocks {
            out.enter(id);
            out.function.blocks[id].body.clear();
            let tail_call = block.tail_call().map(|call| call.result);
            for instr in &block.body {
                self.instr(&mut out, instr, caught, tail_call == Some(instr.result));
            }
            out.function.blocks[out.current].exit = block.exit.clone();
            match block.exit.transfer {
                Transfer::Try(callee) => {
                    let inner = caught.with(&caught_by(function, block.exit.targets[1]));
                    if let Some(copy) = self.copy_of(callee, &inner) {
                        try_copy(&mut out, copy);
                    }
                }
                Transfer::Raise(Raising::Again) if !caught.listed.is_empty() => {
                    let shapes: Vec<Shape> =
                        caught.listed.iter().map(|&it| self.cx.symbols.full(it)).collect();
                    let other = out.when_key(
                        block.exit.args[0],
                        &shapes.into_iter().map(Key::Shape).collect::<Vec<_>>(),
                    );
                    throw(&mut out, block.exit.args[0]);
                    out.function.blocks[other].exit = block.exit.clone();
                }
                _ if named_raise(self.cx, block, &definitions).is_some_and(|it| caught.has(it)) => {
                    throw(&mut out, block.exit.args[0])
                }
                _ => {}
            }
        }
        out.function
    }

    fn instr(&mut self, out: &mut Builder, instr: &Instr, caught: &Caught, is_tail: bool) {
        let copy =
            if let Op::Call(callee) = instr.op { self.copy_of(callee, caught) } else { None };
        let mut instr = instr.clone();
        match copy {
            Some(copy) if is_tail => {
                (instr.op, out.function.kinds[instr.result]) = (Op::Call(copy), Kinds::ANY)
            }
            Some(copy) => {
                out.place = instr.place;
                let result = out.emit(Op::Call(copy), &instr.args);
                let returned = out.when(Op::IsThrown, &[result]);
                out.exit(Transfer::Return, &[result], &[]);
                out.enter(returned);
                (instr.op, instr.args) =
                    (Op::Assume(out.function.kinds[instr.result]), [result][..].into());
            }
            None => {}
        }
        out.function.blocks[out.current].body.push(instr);
    }
}

fn throw(out: &mut Builder, exception: Atom) {
    let mark = out.emit(Op::Throw, &[exception]);
    out.exit(Transfer::Return, &[mark], &[]);
}

/// Makes the `try` that ends the current block call `copy`.
fn try_copy(out: &mut Builder, copy: FuncId) {
    let (returned, raised) = (out.block(1), out.block(1));
    let exit = &mut out.function.blocks[out.current].exit;
    let (sequel, handler) = (exit.targets[0], exit.targets[1]);
    (exit.transfer, exit.targets) = (Transfer::Try(copy), [returned, raised].into());
    let exception = out.enter(raised);
    out.jump(handler, &exception);
    let result = out.enter(returned);
    let plain = out.when(Op::IsThrown, &result);
    let exception = out.emit(Op::Thrown, &[]);
    out.jump(handler, &[exception]);
    out.enter(plain);
    let kinds = out.function.kinds[out.function.blocks[sequel].params[0]];
    let value = out.emit(Op::Assume(kinds), &result);
    out.jump(sequel, &[value]);
}
