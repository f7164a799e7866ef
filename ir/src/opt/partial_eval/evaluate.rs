//! Running a pattern's function at compile time.
//!
//! What depends on an unknown value is emitted. A test of one splits the evaluation, so the result
//! is a value for each of several blocks. A call that has no matchable among its arguments can
//! always be left to run time, and is, if evaluating it comes to nothing.

use super::state::Binders;
use super::value::ITSELF;
use super::{Evaluator, Obstacle, Outcome, Stop, Value};
use crate::Place;
use crate::em::{Atom, BlockId, Exit, FuncId, Function, Instr, Key, Kinds, Op, Service, Transfer};
use std::rc::Rc;

/// How many tests may split one evaluation. Past that it is taken to loop on unknown data.
const MAX_FORKS: usize = 12;

/// Blocks that are not ended yet, each with the value that it has found.
pub(super) type Paths = Vec<(BlockId, Value)>;

/// The calls without matchables that are under way.
#[derive(Clone, Default)]
pub(super) struct Calls {
    depth: usize,
    /// The latest whose depth is a power of two. An endless recursion soon repeats it (Brent, 1980).
    landmark: Option<Rc<(FuncId, Vec<Value>)>>,
}

/// One call, on one path.
#[derive(Clone)]
struct Frame {
    /// The block being emitted.
    out: BlockId,
    block: BlockId,
    next: usize,
    values: Vec<Value>,
}

impl Frame {
    fn operands(&self, atoms: &[Atom]) -> Vec<Value> {
        let value = |&atom: &Atom| match atom.var() {
            Some(var) => self.values[var.as_u32() as usize].clone(),
            None => atom.into(),
        };
        atoms.iter().map(value).collect()
    }

    fn enter(&mut self, function: &Function, block: BlockId, args: Vec<Value>) {
        (self.block, self.next) = (block, 0);
        for (param, value) in function.blocks[block].params.iter().zip(args) {
            self.values[param.as_u32() as usize] = value;
        }
    }
}

/// The delay of the `let rec x = lazy …` that `instrs` start with, which takes three of them.
fn backpatched(instrs: &[Instr]) -> Option<&Instr> {
    let [cell, delay, patch, ..] = instrs else { return None };
    let is_patched =
        patch.op == Op::Backpatch && patch.args[..] == [cell.result.into(), delay.result.into()];
    (cell.op == Op::BackpatchCell && matches!(delay.op, Op::Delay(_)) && is_patched)
        .then_some(delay)
}

impl Evaluator<'_, '_> {
    /// Starts an evaluation.
    pub(super) fn evaluate(
        &mut self,
        code: FuncId,
        args: Vec<Value>,
        binders: &Binders,
    ) -> Outcome<Paths> {
        self.afresh(|this| this.call(code, args, binders))
    }

    pub(super) fn evaluate_applied(
        &mut self,
        function: &Value,
        args: Vec<Value>,
        binders: &Binders,
    ) -> Outcome<Paths> {
        self.afresh(|this| this.apply(function, args, binders))
    }

    /// The result of `function` on `argument`, made at run time.
    pub(super) fn result_of(
        &mut self,
        function: &Value,
        argument: Atom,
        binders: &Binders,
    ) -> Outcome<Atom> {
        let paths = self.evaluate_applied(function, vec![argument.into()], binders)?;
        self.joined_paths(paths)
    }

    /// Whether a delay can be looked into, which takes that it has no effect.
    pub(super) fn can_evaluate(&mut self, delay: &Value, binders: &Binders) -> bool {
        let mark = self.mark();
        let paths = self.afresh(|this| this.evaluate_delay(delay, binders));
        self.go_back(&mark);
        paths.is_ok()
    }

    /// The value of a delay, if finding it leaves nothing to do at run time.
    pub(super) fn unfolded(&mut self, delay: &Value) -> Option<Value> {
        let (mark, effects) = (self.mark(), self.effects);
        let paths = self.afresh(|this| this.evaluate_delay(delay, &Binders::new()));
        let is_silent = self.out.builder.function.blocks[mark.block].body.len() == mark.instrs;
        self.go_back(&mark);
        self.effects = effects;
        match paths.ok()?.as_slice() {
            [(block, value)] if is_silent && *block == mark.block => Some(value.clone()),
            _ => None,
        }
    }

    fn afresh<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let forks = std::mem::take(&mut self.forks);
        let effects = std::mem::take(&mut self.effects);
        let place = self.out.builder.place;
        let result = work(self);
        self.forks = forks;
        self.effects += effects;
        self.out.builder.place = place;
        result
    }

    fn joined_paths(&mut self, paths: Paths) -> Outcome<Atom> {
        let mut edges = Vec::new();
        for (block, value) in paths {
            self.out.builder.enter(block);
            let made = self.made(&value)?;
            edges.push((self.out.builder.current, vec![made]));
        }
        let (block, values) = if edges.is_empty() {
            (self.out.builder.block(0), vec![Atom::UNIT])
        } else {
            self.meet(&edges)
        };
        self.out.builder.enter(block);
        Ok(values[0])
    }

    pub(super) fn here(&self, value: impl Into<Value>) -> Outcome<Paths> {
        Ok(vec![(self.out.builder.current, value.into())])
    }

    /// Goes on from each of `paths`.
    fn then(
        &mut self,
        paths: Paths,
        mut next: impl FnMut(&mut Self, &Value) -> Outcome<Paths>,
    ) -> Outcome<Paths> {
        let mut all = Vec::new();
        for (block, value) in paths {
            self.out.builder.enter(block);
            all.extend(next(self, &value)?);
        }
        Ok(all)
    }

    fn evaluate_delay(&mut self, delay: &Value, binders: &Binders) -> Outcome<Paths> {
        let Some((Op::Delay(code), captured)) = self.open(delay) else {
            return self.here(delay.clone());
        };
        let was_delayed = std::mem::replace(&mut self.is_delayed, true);
        let paths = self.run(code, captured, binders);
        self.is_delayed = was_delayed;
        paths
    }

    pub(super) fn force(&mut self, value: &Value, binders: &Binders) -> Outcome<Paths> {
        if !self.cx.program.has_delays || !self.kinds(value).meets(Kinds::THUNK) {
            return self.here(value.clone());
        }
        if self.open(value).is_some() {
            let mark = self.mark();
            let paths = self.evaluate_delay(value, binders);
            match paths.and_then(|paths| self.then(paths, |this, value| this.force(value, binders)))
            {
                Err(Stop::Stuck(_)) if !value.has_matchable() => self.go_back(&mark),
                paths => return paths,
            }
        }
        let delay = self.made(value)?;
        let forced = self.emit(Op::Force, &[delay]);
        if let Some(&origin) = self.out.origins.get(&delay) {
            self.out.origins.insert(forced, origin);
        }
        self.here(forced)
    }

    pub(super) fn apply(
        &mut self,
        function: &Value,
        args: Vec<Value>,
        binders: &Binders,
    ) -> Outcome<Paths> {
        self.spend()?;
        let Some((first, rest)) = args.split_first() else { return self.here(function.clone()) };
        let longer = match self.open(function) {
            Some((Op::Closure(code), mut all)) => {
                all.extend(args);
                let wanted = self.cx.program.functions[code].params().len();
                if all.len() < wanted {
                    return self.here(Value::node(Op::Closure(code), all, None));
                }
                let rest = all.split_off(wanted);
                let results = self.call(code, all, binders)?;
                return self
                    .then(results, |this, result| this.apply(result, rest.clone(), binders));
            }
            Some((Op::Delay(_), _)) => {
                let functions = self.force(function, binders)?;
                return self
                    .then(functions, |this, function| this.apply(function, args.clone(), binders));
            }
            _ if *function == Atom::FAIL.into() => first.clone(),
            _ => match self.extended(function, first) {
                Some(longer) => longer,
                // It is a pattern function, which may be known once the program runs.
                None if args.iter().any(|arg| {
                    arg.has_matchable() || arg.is_surely_pattern(&self.cx.program.constants)
                }) =>
                {
                    return Err(Stop::Stuck(Obstacle::UnknownFunction));
                }
                None => {
                    let (function, args) = (self.made(function)?, self.all_made(&args)?);
                    self.have_effect()?;
                    let result = self.out.builder.apply(function, &args);
                    return self.here(result);
                }
            },
        };
        self.apply(&longer, rest.to_vec(), binders)
    }

    /// The compound of `left` and `last`, if it is known what form that has.
    pub(super) fn extended(&self, left: &Value, last: &Value) -> Option<Value> {
        match self.open(left) {
            Some((Op::Construct(shape), mut parts))
                if shape.count < self.cx.symbols[shape.ctor].arity =>
            {
                parts.push(last.clone());
                Some(Value::node(Op::Construct(shape.ctor.with(shape.count + 1)), parts, None))
            }
            known if known.is_some() || !self.kinds(left).meets(Kinds::COMPOUND | Kinds::BARE) => {
                let parts = vec![left.clone(), last.clone()];
                let is_structural = self.kinds(left).within(Kinds::STRUCTURAL);
                is_structural.then(|| Value::node(Op::Service(Service::Extend), parts, None))
            }
            _ => None,
        }
    }

    pub(super) fn call(
        &mut self,
        callee: FuncId,
        args: Vec<Value>,
        binders: &Binders,
    ) -> Outcome<Paths> {
        let is_solver = self.cx.program.functions[callee].solve.is_some();
        if args.iter().any(Value::has_matchable) {
            return if is_solver {
                self.inner_attempt(callee, &args, binders)
            } else {
                self.run(callee, args, binders).and_then(|paths| self.fewer(paths))
            };
        }
        let (mark, forks) = (self.mark(), self.forks);
        let is_unknown = |(_, value): &(BlockId, Value)| matches!(value, Value::Atom(Atom::Var(_)));
        let tried = if is_solver {
            Err(Stop::Stuck(Obstacle::Effect))
        } else {
            self.run_unless_endless(callee, &args, binders)
        };
        match tried {
            Ok(paths) if paths.len() == 1 || !paths.iter().all(is_unknown) => {
                return self.fewer(paths);
            }
            Ok(_) => {}
            Err(Stop::Stuck(obstacle)) if obstacle != Obstacle::UnknownFunction => {
                self.have_effect()?
            }
            Err(stop) => return Err(stop),
        }
        self.go_back(&mark);
        self.forks = forks;
        let args = self.all_made(&args)?;
        let result = self.emit(Op::Call(callee), &args);
        self.here(result)
    }

    fn run_unless_endless(
        &mut self,
        callee: FuncId,
        args: &[Value],
        binders: &Binders,
    ) -> Outcome<Paths> {
        let outer = self.calls.clone();
        if outer.landmark.as_deref().is_some_and(|it| it.0 == callee && it.1 == args) {
            return Err(Stop::Stuck(Obstacle::TooLarge));
        }
        self.calls.depth += 1;
        if self.calls.depth.is_power_of_two() {
            self.calls.landmark = Some(Rc::new((callee, args.to_vec())));
        }
        let paths = self.run(callee, args.to_vec(), binders);
        self.calls = outer;
        paths
    }

    /// Joins `paths` if all have found numbers or bools.
    fn fewer(&mut self, paths: Paths) -> Outcome<Paths> {
        let is_plain = |(_, value): &(BlockId, Value)| {
            self.kinds(value).within(Kinds::INT | Kinds::BOOL | Kinds::CHAR)
        };
        if paths.len() < 2 || !paths.iter().all(is_plain) {
            return Ok(paths);
        }
        self.joined_paths(paths).and_then(|value| self.here(value))
    }

    /// A match inside this one, whose pattern may test this one's binders.
    fn inner_attempt(
        &mut self,
        solver: FuncId,
        args: &[Value],
        binders: &Binders,
    ) -> Outcome<Paths> {
        self.have_effect()?;
        let (done, exhausted) = (self.out.builder.block(0), self.out.builder.block(0));
        let result = self.out.builder.param(done, Kinds::ANY);
        self.out.builder.forward(exhausted, done, &[Atom::FALSE]);
        let outer = (self.out.done, self.out.exhausted);
        (self.out.done, self.out.exhausted) = (done, exhausted);
        let solved = self.attempt(solver, args, binders);
        (self.out.done, self.out.exhausted) = outer;
        solved.map(|()| vec![(done, result.into())])
    }

    fn run(&mut self, callee: FuncId, args: Vec<Value>, binders: &Binders) -> Outcome<Paths> {
        let function = self.cx.source(callee);
        let (waiting, out) = (self.out.builder.place, self.out.builder.current);
        let values = vec![Atom::UNIT.into(); function.kinds.len()];
        let mut first = Frame { out, block: BlockId::ENTRY, next: 0, values };
        first.enter(&function, BlockId::ENTRY, args);
        let (mut frames, mut results) = (vec![first], Vec::new());
        let outcome = (|| {
            while let Some(frame) = frames.pop() {
                self.spend()?;
                self.advance(&function, frame, waiting, binders, &mut frames, &mut results)?;
            }
            Ok(())
        })();
        self.out.builder.place = waiting;
        outcome.map(|()| results)
    }

    /// Takes one step of `frame`, and leaves in `frames` what becomes of it.
    fn advance(
        &mut self,
        function: &Function,
        mut frame: Frame,
        waiting: Place,
        binders: &Binders,
        frames: &mut Vec<Frame>,
        results: &mut Paths,
    ) -> Outcome {
        self.out.builder.enter(frame.out);
        let block = &function.blocks[frame.block];
        let Some(instr) = block.body.get(frame.next) else {
            self.out.builder.place = self.cx.program.inlined.within(block.exit.place, waiting);
            return self.leave(function, &block.exit, frame, frames, results);
        };
        let inlined = &mut self.cx.program.inlined;
        self.out.builder.place = match block.tail_call() {
            Some(call) if call.result == instr.result => {
                inlined.tail_call_within(instr.place, waiting)
            }
            _ => inlined.within(instr.place, waiting),
        };
        if let Some(delay) = backpatched(&block.body[frame.next..]) {
            frame.values[instr.result.as_u32() as usize] = ITSELF.into();
            let value = self.backpatched_delay(delay.op, frame.operands(&delay.args))?;
            for var in [instr.result, delay.result] {
                frame.values[var.as_u32() as usize] = value.clone();
            }
            frames.push(Frame { next: frame.next + 3, ..frame });
            return Ok(());
        }
        let operands = frame.operands(&instr.args);
        let mut paths = self.operate(instr.op, operands, function.kinds[instr.result], binders)?;
        frame.next += 1;
        let mut resume = |mut frame: Frame, (out, value): (BlockId, Value)| {
            (frame.out, frame.values[instr.result.as_u32() as usize]) = (out, value);
            frames.push(frame);
        };
        if let Some(last) = paths.pop() {
            for path in paths {
                resume(frame.clone(), path);
            }
            resume(frame, last);
        }
        Ok(())
    }

    fn leave(
        &mut self,
        function: &Function,
        exit: &Exit,
        mut frame: Frame,
        frames: &mut Vec<Frame>,
        results: &mut Paths,
    ) -> Outcome {
        let mut args = frame.operands(&exit.args);
        match &exit.transfer {
            Transfer::Return => results.push((frame.out, args.remove(0))),
            Transfer::Jump => {
                frame.enter(function, exit.targets[0], args);
                frames.push(frame);
            }
            Transfer::Switch(keys) => match self.key_of(&args[0]) {
                Some(key) => {
                    let found = keys.iter().find(|(own, _)| Some(*own) == key);
                    let index = found.map_or(exit.targets.len() - 1, |(_, index)| *index);
                    frame.enter(function, exit.targets[index], Vec::new());
                    frames.push(frame);
                }
                None => {
                    let is_warm = |target: &&BlockId| !function.blocks[**target].is_cold();
                    self.forks += exit.targets.iter().filter(is_warm).count().saturating_sub(1);
                    if self.forks > MAX_FORKS {
                        return Err(Stop::Stuck(Obstacle::UnknownPattern));
                    }
                    let subject = self.made(&args[0])?;
                    let blocks: Vec<BlockId> =
                        exit.targets.iter().map(|_| self.out.builder.block(0)).collect();
                    self.out.builder.exit(exit.transfer.clone(), &[subject], &blocks);
                    let branch = |(&out, &block): (&BlockId, &BlockId)| Frame {
                        out,
                        block,
                        next: 0,
                        ..frame.clone()
                    };
                    frames.extend(blocks.iter().zip(&exit.targets).rev().map(branch));
                }
            },
            Transfer::Raise(_) | Transfer::Unreachable => {
                let args = self.all_made(&args)?;
                self.out.builder.exit(exit.transfer.clone(), &args, &[]);
            }
            Transfer::Try(_) => return Err(Stop::Stuck(Obstacle::Effect)),
        }
        Ok(())
    }

    /// The key that a switch would find in `value`, which may be none, if that is known.
    fn key_of(&mut self, value: &Value) -> Option<Option<Key>> {
        match value {
            Value::Atom(atom) if !self.cx.program.constants.is_known(*atom) => None,
            Value::Atom(atom) => Some(self.cx.program.constants.key(*atom)),
            Value::Node(node) => Some(if let Op::Construct(shape) = node.op {
                Some(Key::Shape(shape))
            } else {
                None
            }),
            Value::Matchable(_) => Some(None),
        }
    }
}
