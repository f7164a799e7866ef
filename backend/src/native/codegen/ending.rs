//! Most subjects match no rule of a table. A caller of its loop sees that in the answers of the
//! [skipper](super::skip), and then makes no call.

use super::function::Emitter;
use super::signature::Subject;
use crate::native::value::{Word, shape_tag};
use cranelift::prelude::{Block, Value};
use motif_ir::em::{Atom, Instr, Key, Op, Transfer};
use motif_ir::{Ctor, Shape};

/// A call of a loop that skips all of its list, in terms of the loop's parameters and of constants.
#[derive(Clone)]
pub struct Ending {
    /// The roots and then the cursor of the first turn.
    pub question: Vec<Atom>,
    pub result: Atom,
}

impl Emitter<'_> {
    /// Goes on where `call` is remembered to skip all of its list. Gives its result, and the block
    /// for where it has to be made.
    pub(super) fn ending(&mut self, call: &Instr, args: &[Value]) -> Option<(Value, Block)> {
        let Op::Call(callee) = call.op else { return None };
        let Ending { question, result } = self.compiler.endings.get(&callee)?.clone();
        let recall = self.compiler.recalls.get(&self.compiler.dispatch(callee).signer().0)?.clone();
        let function = self.program.functions[callee].clone();
        let mut subject =
            |atom: Atom| match function.params().iter().position(|&param| atom == param.into()) {
                Some(index) => Subject {
                    value: args[index],
                    tag: self.known_shape(call.args[index]).map(|it| shape_tag(self.symbols, it)),
                },
                None => self.value(atom).into(),
            };
        let result = subject(result).value;
        let question: Vec<Subject> = question.into_iter().map(subject).collect();
        let called = self.asm.cold_block();
        let cell = recall.answer(&mut self.asm, &question, called).cell;
        let is_end = self.asm.equals(cell, Word::bare(self.symbols, Ctor::NIL).0);
        self.asm.require(is_end, called);
        Some((result, called))
    }

    /// The shape of `atom`, if it was built here or the way to this block has just tested for that.
    fn known_shape(&self, atom: Atom) -> Option<Shape> {
        let definition = self.function.instrs().find(|instr| atom == instr.result.into());
        if let Some(Op::Construct(shape) | Op::Narrow(shape)) = definition.map(|instr| instr.op) {
            return Some(shape);
        }
        let here = self.position.0;
        let exit = &self.function.blocks.values().find(|it| it.exit.targets.contains(&here))?.exit;
        let Transfer::Switch(keys) = &exit.transfer else { return None };
        let mut own = keys.iter().filter(|(_, target)| exit.targets[*target] == here);
        match (own.next(), own.next()) {
            (Some(&(Key::Shape(shape), _)), None)
                if exit.args[0] == atom && exit.targets.last() != Some(&here) =>
            {
                Some(shape)
            }
            _ => None,
        }
    }
}
