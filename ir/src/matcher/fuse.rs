//! Code that builds a pattern only to match it becomes code that matches.
//!
//! A function whose result is a pattern has a *matching entry*: a copy that also takes a subject and
//! an attempt, and matches where the function returns. It is made once for the code, whatever a closure
//! of it has captured. The function's effects stay where they were, and only its allocations go.
//! For `let rec every p = ?([] | p :: every p)`:
//!
//! ```text
//! function every.quote(p, _)                   function every.quote.match(p, _, v, t)
//!     v1 = closure every.quote p                   test v: [] → return true, (::) → b1, else return false
//!     v2 = (::) • p • given v1             ⇒     b1: if match.pair p, v.0, t is false, return false
//!     return either [], v2                         go round again with v.1
//! ```
//!
//! This runs just before code generation, so the optimiser never pays for it.

use super::known::Known;
use super::{Next, Routine, Writer};
use crate::Place;
use crate::em::{Atom, BlockId, Builder, Exit, FuncId, Function, Instr, Key, Op, Program};
use crate::em::{Support, Transfer, verify};
use crate::opt::cfg::{cleanup, tail_recursion};
use std::rc::Rc;

/// A larger function does more than build a pattern, and is not worth compiling twice.
const MAX_SIZE: usize = 400;

impl Program {
    /// Takes the arguments of `function`, a subject and an attempt, and gives an outcome.
    pub fn matching_entry(&mut self, function: FuncId) -> FuncId {
        let source = self.functions[function].clone();
        let (label, count) = (format!("{}.match", source.label), source.params().len());
        self.support(Support::MatchingEntry(function), label, count, |program, out, params| {
            if program.can_fuse(function) {
                (out.function.blocks, out.function.kinds) =
                    (source.blocks.clone(), source.kinds.clone());
                separate_returns(&mut out.function);
            } else {
                out.tail(Op::Call(function), params);
            }
            let others = out.inputs(2);
            if program.counts_steps {
                out.enter(BlockId::ENTRY);
                out.emit(Op::Step, &[]);
                out.function.blocks[BlockId::ENTRY].body.rotate_right(1);
            }
            for id in out.function.blocks.keys() {
                let block = &mut out.function.blocks[id];
                if !matches!(block.exit.transfer, Transfer::Return) {
                    continue;
                }
                // It is no tail call any more, but must still not show as one that waits.
                if let (Some(_), Some(call)) = (block.tail_call(), block.body.last()) {
                    let place = program.inlined.tail_call_within(call.place, Place::NONE);
                    block.body.last_mut().into_iter().for_each(|call| call.place = place);
                }
                let pattern = block.exit.args[0];
                out.enter(id);
                out.tail(Op::Match(Routine::Expanded), &[pattern, others[0], others[1]]);
            }
        })
    }

    fn can_fuse(&self, id: FuncId) -> bool {
        let function = &self.functions[id];
        function.solve.is_none()
            && function.size() <= MAX_SIZE
            && !function.passes_raw(&self.constants)
    }

    /// The function `id` as it is to be compiled, with no [`Op::Match`].
    pub fn expanded(&mut self, id: FuncId) -> Rc<Function> {
        let source = self.unboxed.get(&id).unwrap_or(&self.functions[id]).clone();
        if !source.instrs().any(|instr| matches!(instr.op, Op::Match(_))) {
            return source;
        }
        let mut out = Builder::over(Function::clone(&source));
        let (mut writer, uses) = (Writer::new(self, &mut out, Atom::UNIT), source.use_counts());
        writer.known = Known::of(&source);
        for (block_id, block) in &source.blocks {
            let pairs = block.body.iter().enumerate().rev();
            for (index, _) in pairs.filter(|(_, it)| it.op == Op::Match(Routine::Expanded)) {
                let is_only_use = block.body[index].args[0].var().is_some_and(|it| uses[it] == 1);
                writer.expand(block_id, index, is_only_use);
            }
        }
        let mut function = out.function;
        for instr in function.blocks.values_mut().flat_map(|block| &mut block.body) {
            if let Op::Match(routine) = instr.op {
                instr.op = Op::Call(self.routine(routine));
            }
        }
        tail_recursion::run(&mut function, id);
        cleanup::run(&mut function);
        debug_assert_eq!(verify(&function, self), Ok(()), "{}", function.label);
        function.into()
    }
}

/// Makes each jump to a block that only returns its parameter a return, where its value is in sight.
fn separate_returns(function: &mut Function) {
    let only_returns = |function: &Function, id: BlockId| {
        let block = &function.blocks[id];
        let is_return = block.body.is_empty() && matches!(block.exit.transfer, Transfer::Return);
        block.params.iter().position(|&param| is_return && block.exit.args[0] == param.into())
    };
    for id in function.blocks.keys().rev() {
        let exit = &function.blocks[id].exit;
        if let Transfer::Jump = exit.transfer
            && let Some(index) = only_returns(function, exit.targets[0])
        {
            let args = [exit.args[index]][..].into();
            function.blocks[id].exit = Exit { transfer: Transfer::Return, args, ..Exit::default() };
        }
    }
}

impl Writer<'_> {
    /// Replaces the pair at this place by the code for what is known of its pattern.
    fn expand(&mut self, id: BlockId, index: usize, is_only_use: bool) {
        let block = &self.out.function.blocks[id];
        let Instr { result, args, .. } = block.body[index].clone();
        let (pattern, subject) = (args[0], args[1]);
        let is_made_by = |call: &Instr| {
            pattern == call.result.into() && matches!(call.op, Op::Call(_) | Op::Apply | Op::Enter)
        };
        let is_called = is_only_use && block.body[..index].last().is_some_and(is_made_by);
        let is_tail = block.tail_call().is_some_and(|call| call.result == result);
        let block = &mut self.out.function.blocks[id];
        let (after, exit) = (block.body.split_off(index + 1), std::mem::take(&mut block.exit));
        block.body.pop();
        let call = block.body.pop_if(|_| is_called);
        self.attempt = args[2];
        self.out.enter(id);
        let next = if is_tail {
            self.returning()
        } else {
            let join = self.out.block(0);
            let block = &mut self.out.function.blocks[join];
            (block.params, block.body, block.exit) = (vec![result], after, exit);
            let [matched, failed] = [Atom::TRUE, Atom::FALSE]
                .map(|outcome| self.aside(0, |this, _| this.out.jump(join, &[outcome])));
            Next { matched, failed, unfinished: join }
        };
        self.out.place = call.as_ref().map_or(Place::NONE, |call| call.place);
        match call {
            Some(Instr { op: Op::Call(code), args, .. }) => {
                self.result_of_call(code, &args, subject, next)
            }
            Some(call) => self.result_of_apply(&call.args, subject, next),
            None => self.pair(pattern, subject, next),
        }
    }

    /// The pair of `subject` and the result of `code`. The current place is that of the call.
    pub(super) fn result_of_call(
        &mut self,
        code: FuncId,
        args: &[Atom],
        subject: Atom,
        next: Next,
    ) {
        let built = (!self.program.can_fuse(code)).then(|| self.emit(Op::Call(code), args));
        self.out.place = Place::NONE;
        match built {
            Some(pattern) => self.unknown(pattern, subject, next),
            None => {
                let entry = self.program.matching_entry(code);
                self.call(Op::Call(entry), &[args, &[subject]].concat(), next);
            }
        }
    }

    /// The same for the first of `args`, applied to the others.
    pub(super) fn result_of_apply(&mut self, args: &[Atom], subject: Atom, next: Next) {
        let place = std::mem::replace(&mut self.out.place, Place::NONE);
        let built = self.aside(0, |this, _| {
            this.out.place = place;
            let pattern = this.emit(Op::Apply, args);
            this.out.place = Place::NONE;
            this.unknown(pattern, subject, next);
        });
        let other = self.out.when_key(args[0], &[Key::Arity(args.len() - 1)]);
        self.out.forward(other, built, &[]);
        let entry = self.emit(Op::MatchingEntry, &args[..1]);
        self.leave_if_same(entry, Atom::Int(0), built);
        self.call(Op::EnterAt, &[&[entry], args, &[subject]].concat(), next);
    }
}

#[test]
fn a_search_allocates_nothing_for_the_items_that_it_passes_over() {
    use crate::em::{Effect, Graph};
    use crate::ppc::Combinator::{At, Choice, Given};
    let mut program = Program::default();
    let id = program.add(Builder::new("", false).function);
    // What `Search.member p` gives for the list `item :: rest`.
    let mut out = Builder::new("member", false);
    let (params, cell) = (out.inputs(2), crate::Ctor::CONS.with(2));
    let empty = out.when_key(params[1], &[Key::Shape(cell)]);
    let [item, rest] = [0, 1].map(|index| out.emit(Op::Field(cell, index), &params[1..]));
    let itself = out.emit(Op::Closure(id), &params[..1]);
    let again = out.emit(Op::Combine(Given), &[itself, Atom::UNIT]);
    let sides = [[item, params[0]], [rest, again]].map(|it| out.emit(Op::Combine(At), &it));
    out.tail(Op::Combine(Choice), &sides);
    out.enter(empty);
    out.exit(Transfer::Return, &[Atom::FAIL], &[]);
    program.functions[id] = out.function.into();

    let entry = program.matching_entry(id);
    let code = program.expanded(entry);
    let graph = Graph::of(&code);
    let header = code.blocks.keys().find(|&block| graph.is_loop_header(block)).unwrap();
    let mut turn = graph.loop_body(header).into_iter().flat_map(|block| &code.blocks[block].body);
    assert!(turn.all(|instr| instr.effect() != Effect::Allocates));
}
