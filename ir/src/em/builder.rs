//! Appending to a function.

use super::{Atom, Block, BlockId, Exit, Function, Instr, Key, Kinds, Op, Transfer, Var, atoms};
use crate::Place;
use cranelift_entity::PrimaryMap;
use std::rc::Rc;

pub struct Builder {
    pub function: Function,
    /// Where instructions go. Its exit is `Unreachable` until one is set.
    pub current: BlockId,
    /// The place given to what is emitted.
    pub place: Place,
}

impl Builder {
    pub fn new(label: impl Into<Rc<str>>, from_user: bool) -> Builder {
        let mut blocks = PrimaryMap::new();
        blocks.push(Block::default());
        let (label, kinds) = (label.into(), PrimaryMap::new());
        Builder::over(Function {
            label,
            from_user,
            blocks,
            kinds,
            solve: None,
            keys: None,
            may_be_idle: false,
            is_walk: false,
        })
    }

    pub fn over(function: Function) -> Builder {
        Builder { function, current: BlockId::ENTRY, place: Place::NONE }
    }

    pub fn var(&mut self, kinds: Kinds) -> Var {
        self.function.kinds.push(kinds)
    }

    pub fn param(&mut self, block: BlockId, kinds: Kinds) -> Atom {
        let var = self.var(kinds);
        self.function.blocks[block].params.push(var);
        var.into()
    }

    /// Adds `count` parameters to the function.
    pub fn inputs(&mut self, count: usize) -> Vec<Atom> {
        (0..count).map(|_| self.param(BlockId::ENTRY, Kinds::ANY)).collect()
    }

    pub fn block(&mut self, params: usize) -> BlockId {
        let params = (0..params).map(|_| self.var(Kinds::ANY_OR_ABSENT)).collect();
        self.function.blocks.push(Block { params, ..Block::default() })
    }

    /// Goes on in `block`, and gives its parameters.
    pub fn enter(&mut self, block: BlockId) -> Vec<Atom> {
        self.current = block;
        atoms(&self.function.blocks[block].params)
    }

    pub fn emit(&mut self, op: Op, args: &[Atom]) -> Atom {
        let first = args
            .first()
            .and_then(|atom| atom.var())
            .map_or(Kinds::ANY, |var| self.function.kinds[var]);
        let result = self.var(op.result(first));
        self.function.blocks[self.current].body.push(Instr {
            result,
            op,
            args: args.into(),
            place: self.place,
        });
        result.into()
    }

    pub fn exit(&mut self, transfer: Transfer, args: &[Atom], targets: &[BlockId]) {
        self.function.blocks[self.current].exit =
            Exit { transfer, args: args.into(), targets: targets.into(), place: self.place };
    }

    pub fn jump(&mut self, target: BlockId, args: &[Atom]) {
        self.function.blocks[self.current].exit = Exit::jump(target, args);
    }

    /// Emits `op` and returns its result.
    pub fn tail(&mut self, op: Op, args: &[Atom]) {
        let result = self.emit(op, args);
        self.exit(Transfer::Return, &[result], &[]);
    }

    /// Ends the block with a switch. Gives a new block for each group of keys, and one for the rest.
    pub fn switch<K: AsRef<[Key]>>(
        &mut self,
        subject: Atom,
        groups: &[K],
    ) -> (Vec<BlockId>, BlockId) {
        let mut targets: Vec<BlockId> = (0..=groups.len()).map(|_| self.block(0)).collect();
        let keys = groups
            .iter()
            .enumerate()
            .flat_map(|(index, keys)| keys.as_ref().iter().map(move |&key| (key, index)));
        self.exit(Transfer::Switch(keys.collect()), &[subject], &targets);
        let default = targets.pop().expect("there is one more target than groups");
        (targets, default)
    }

    /// Goes on where `subject` has one of `keys`, and gives the block for where it has none.
    pub fn when_key(&mut self, subject: Atom, keys: &[Key]) -> BlockId {
        let (targets, default) = self.switch(subject, &[keys]);
        self.current = targets[0];
        default
    }

    /// Goes on where the test `op` holds, and gives the block for where it does not.
    pub fn when(&mut self, op: Op, args: &[Atom]) -> BlockId {
        let condition = self.emit(op, args);
        self.when_key(condition, &[Key::TRUE])
    }

    /// Makes the empty `block` jump on.
    pub fn forward(&mut self, block: BlockId, target: BlockId, args: &[Atom]) {
        self.function.blocks[block].exit = Exit::jump(target, args);
    }

    /// Goes on where `atom` is not `false`, and gives the block for where it is.
    pub fn unless_false(&mut self, atom: Atom) -> BlockId {
        let (targets, other) = self.switch(atom, &[[Key::FALSE]]);
        self.current = other;
        targets[0]
    }

    /// Applies `function`, whatever it is, to any number of arguments.
    pub fn apply(&mut self, function: Atom, args: &[Atom]) -> Atom {
        args.chunks(super::MAX_ARITY)
            .fold(function, |head, chunk| self.emit(Op::Apply, &[&[head], chunk].concat()))
    }
}
