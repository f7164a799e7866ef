//! PPC_EM as an instruction set: first-order, in SSA form, with every matching step explicit.
//!
//! A function is a graph of blocks with parameters. It has no free variables: a closure or a
//! delay is a function together with its first few arguments.
//!
//! | Paper | Instruction |
//! |---|---|
//! | reduce the argument to a matchable form | [`Op::Force`] |
//! | the rules m on a constructor | [`Transfer::Switch`], whose default edge is the failure |
//! | the rule m on a compound | [`Op::Field`], or [`Op::Prefix`] and [`Op::Last`] |
//! | reduce a pattern, and solve its pair; go back to a choice | a call that is a [`Solve`] |
//! | B, binding, and the rules r | nothing at run time, outside a `Solve`; see [`Unfolder`] |
//!
//! Only a `Jump` passes arguments or leads to a block with other predecessors.

mod builder;
mod constant;
mod fold;
mod graph;
mod inlined;
mod op;
mod print;
mod program;
mod routine;
mod solve;
mod spill;
mod support;
mod unfold;
mod verify;

pub use crate::symbols::Kinds;
pub use builder::Builder;
pub use constant::{Const, ConstId, Constants};
pub use graph::{Graph, Liveness};
pub use inlined::Inlined;
pub use op::{Effect, Made, Op, Service, Tally};
pub use print::print;
pub use program::{Program, Reference};
pub use routine::Routine;
pub use solve::{CELL, Case, Solve, Step, witness};
pub use spill::{SpillSlot, spill};
pub use support::MAX_ARITY;
pub(crate) use support::Support;
pub use unfold::{Template, Unfolder};
pub use verify::verify;

use crate::ppc::Combinator;
use crate::report::Wanted;
use crate::{Ctor, Place, Shape, entity};
use cranelift_entity::{PrimaryMap, SecondaryMap};

use smallvec::SmallVec;
use std::rc::Rc;

entity!(Var, "v");
entity!(BlockId, "b");
entity!(FuncId, "f");
entity!(OriginId, "origin");
entity!(
    /// A case with a dynamic part, or one of a `match%all`.
    CaseId, "case"
);

/// The most [`Function::keys`].
pub const MAX_KEYS: usize = 6;

#[derive(Clone)]
pub struct Function {
    pub label: Rc<str>,
    pub from_user: bool,
    /// The first is the entry; its parameters are the function's.
    pub blocks: PrimaryMap<BlockId, Block>,
    /// What each variable can hold.
    pub kinds: PrimaryMap<Var, Kinds>,
    /// What it comes to, if it solves a dynamic case. It is then never inlined or copied.
    pub solve: Option<Rc<Solve>>,
    /// If it may be worth specialising as the program runs, the parameters on which to do so.
    pub keys: Option<Rc<[usize]>>,
    /// Whether it is of a sort that is often never called, and so is not compiled until it is.
    pub may_be_idle: bool,
    /// Whether it is a part of a generic walk, and so tries one pattern on value after value.
    pub is_walk: bool,
}

#[derive(Clone, Default)]
pub struct Block {
    pub params: Vec<Var>,
    pub body: Vec<Instr>,
    pub exit: Exit,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Atom {
    Var(Var),
    Int(i64),
    /// The bits of an unboxed float.
    Raw(u64),
    Const(ConstId),
}

pub type Args = SmallVec<[Atom; 3]>;

#[derive(Clone)]
pub struct Instr {
    pub result: Var,
    pub op: Op,
    pub args: Args,
    pub place: Place,
}

#[derive(Clone, Default)]
pub struct Exit {
    pub transfer: Transfer,
    pub args: Args,
    pub targets: SmallVec<[BlockId; 2]>,
    pub place: Place,
}

#[derive(Clone, Default)]
pub enum Transfer {
    #[default]
    Unreachable,
    Jump,
    /// Each key has the index of its target. The last target is the default.
    Switch(Rc<[(Key, usize)]>),
    /// A call whose result is returned at once is a tail call.
    Return,
    Raise(Raising),
    /// Calls a function. The first target receives its result, the second its exception.
    Try(FuncId),
}

/// What a [`Transfer::Switch`] tests for. The keys of one switch exclude each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Key {
    Shape(Shape),
    Int(i64),
    Char(u8),
    /// A float or a string, compared by `=`.
    Boxed(ConstId),
    /// A closure that takes this many arguments.
    Arity(usize),
    Combined(Combinator),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Raising {
    Value,
    /// Raises it again from the place that first did.
    Again,
    /// A `Type_error`. A second argument, if any, is the place, as from [`Place::packed`].
    Wrong(Wanted),
    /// The `Type_error` for a test that cannot read this matchable.
    Unreadable,
    /// The arguments are the subject (or its parts, if it is this tuple), then the witnesses.
    NoCase(OriginId, Option<Ctor>),
}

impl Atom {
    pub fn var(self) -> Option<Var> {
        if let Atom::Var(var) = self { Some(var) } else { None }
    }

    pub fn is_constant(self) -> bool {
        self.var().is_none()
    }

    pub fn bool(value: bool) -> Atom {
        if value { Atom::TRUE } else { Atom::FALSE }
    }
}

impl Default for Atom {
    fn default() -> Atom {
        Atom::UNIT
    }
}

impl From<Var> for Atom {
    fn from(var: Var) -> Atom {
        Atom::Var(var)
    }
}

pub fn atoms(vars: &[Var]) -> Vec<Atom> {
    vars.iter().copied().map(Atom::Var).collect()
}

impl BlockId {
    pub const ENTRY: BlockId = BlockId(0);
}

impl Block {
    /// The call in tail position, if the block ends in one.
    pub fn tail_call(&self) -> Option<&Instr> {
        let returns = |last: &&Instr| {
            matches!(self.exit.transfer, Transfer::Return)
                && self.exit.args[0] == last.result.into()
        };
        self.body.last().filter(|last| last.op.calls_code()).filter(returns)
    }

    /// Every operand, in order.
    pub fn operands(&self) -> impl Iterator<Item = Atom> {
        self.body.iter().flat_map(|instr| &instr.args).chain(&self.exit.args).copied()
    }

    pub fn operands_mut(&mut self) -> impl Iterator<Item = &mut Atom> {
        self.body.iter_mut().flat_map(|instr| &mut instr.args).chain(&mut self.exit.args)
    }

    /// Whether it ends by raising, which is taken to be rare.
    pub fn is_cold(&self) -> bool {
        matches!(self.exit.transfer, Transfer::Raise(_) | Transfer::Unreachable)
    }

    /// Whether it is cold, or is only reached when a guess has failed.
    pub fn is_rare(&self) -> bool {
        self.is_cold() || self.body.iter().any(|instr| instr.op == Op::Unguessed)
    }
}

impl Exit {
    pub fn jump(target: BlockId, args: &[Atom]) -> Exit {
        Exit {
            transfer: Transfer::Jump,
            args: args.into(),
            targets: [target][..].into(),
            place: Place::NONE,
        }
    }

    /// The function that it calls, if any.
    pub fn callee(&self) -> Option<FuncId> {
        match &self.transfer {
            Transfer::Try(function) => Some(*function),
            _ => None,
        }
    }
}

impl Function {
    pub fn params(&self) -> &[Var] {
        &self.blocks[BlockId::ENTRY].params
    }

    /// A table with `value` for each variable. One that grew as it was filled would be slower.
    pub fn per_var<T: Clone>(&self, value: T) -> SecondaryMap<Var, T> {
        let mut table = SecondaryMap::with_default(value);
        table.resize(self.kinds.len());
        table
    }

    /// The same for each block.
    pub fn per_block<T: Clone>(&self, value: T) -> SecondaryMap<BlockId, T> {
        let mut table = SecondaryMap::with_default(value);
        table.resize(self.blocks.len());
        table
    }

    pub fn instrs(&self) -> impl Iterator<Item = &Instr> {
        self.blocks.values().flat_map(|block| &block.body)
    }

    /// The function of each plain call that it makes.
    pub fn callees(&self) -> impl Iterator<Item = FuncId> {
        self.instrs()
            .filter_map(|it| if let Op::Call(callee) = it.op { Some(callee) } else { None })
    }

    /// The code of each delay that it makes.
    pub fn delays(&self) -> impl Iterator<Item = FuncId> {
        self.instrs().filter_map(|it| if let Op::Delay(code) = it.op { Some(code) } else { None })
    }

    /// Roughly how much machine code it makes.
    pub fn size(&self) -> usize {
        let cost = |block: &Block| {
            block.exit.targets.len().saturating_sub(1)
                + block.body.iter().map(Instr::cost).sum::<usize>()
        };
        self.blocks.values().map(cost).sum()
    }

    pub fn kinds_of(&self, atom: Atom, constants: &Constants) -> Kinds {
        atom.var().map_or_else(|| constants.kinds(atom), |var| self.kinds[var])
    }

    /// Whether its result is unboxed.
    pub fn gives_raw(&self, constants: &Constants) -> bool {
        let mut exits = self.blocks.values().map(|block| &block.exit);
        exits.any(|exit| {
            matches!(exit.transfer, Transfer::Return)
                && self.kinds_of(exit.args[0], constants) == Kinds::RAW
        })
    }

    /// Whether its result or one of its parameters is.
    pub fn passes_raw(&self, constants: &Constants) -> bool {
        self.gives_raw(constants) || self.params().iter().any(|&it| self.kinds[it] == Kinds::RAW)
    }

    /// The instruction that defines each variable, where one does.
    pub fn definitions(&self) -> SecondaryMap<Var, Option<&Instr>> {
        let mut definitions = self.per_var(None);
        for instr in self.instrs() {
            definitions[instr.result] = Some(instr);
        }
        definitions
    }

    /// The field that it gives of its only argument, if that is all that it does.
    pub fn selection(&self) -> Option<(Shape, usize)> {
        let entry = &self.blocks[BlockId::ENTRY];
        let ([_], [force], Transfer::Switch(keys)) =
            (self.params(), &entry.body[..], &entry.exit.transfer)
        else {
            return None;
        };
        let subject = Atom::from(force.result);
        let &[(Key::Shape(_), target)] = &keys[..] else { return None };
        let Block { body, exit, .. } = &self.blocks[entry.exit.targets[target]];
        let [Instr { op: Op::Field(shape, index), args, result, .. }] = &body[..] else {
            return None;
        };
        let reads_argument = force.op == Op::Force
            && force.args[0].var().is_some()
            && entry.exit.args[0] == subject
            && args[0] == subject;
        let returns_field =
            matches!(exit.transfer, Transfer::Return) && exit.args[0] == (*result).into();
        (reads_argument && returns_field).then_some((*shape, *index))
    }

    pub fn use_counts(&self) -> SecondaryMap<Var, u32> {
        let mut counts = self.per_var(0);
        for var in self.blocks.values().flat_map(Block::operands).filter_map(Atom::var) {
            counts[var] += 1;
        }
        counts
    }

    /// Replaces each variable for which `replacement` gives an atom, and that atom in its turn.
    pub fn substitute(&mut self, replacement: &SecondaryMap<Var, Option<Atom>>) {
        for atom in self.blocks.values_mut().flat_map(Block::operands_mut) {
            while let Some(new) = atom.var().and_then(|var| replacement[var]) {
                *atom = new;
            }
        }
    }
}

impl Instr {
    fn cost(&self) -> usize {
        match self.op {
            Op::Note(_)
            | Op::Assume(_)
            | Op::Narrow(_)
            | Op::Unguessed
            | Op::Awaited
            | Op::Made(_)
            | Op::Count(..)
            | Op::Unbox
            | Op::Box
            | Op::Join
            | Op::UpperHalf
            | Op::LowerHalf
            | Op::WordTest(_)
            | Op::Is(_) => 0,
            Op::Call(_)
            | Op::Apply
            | Op::Match(_)
            | Op::Service(_)
            | Op::Construct(_)
            | Op::Closure(_)
            | Op::Delay(_) => 2 + self.args.len() / 2,
            _ => 1,
        }
    }
}
