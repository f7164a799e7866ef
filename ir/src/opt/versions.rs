//! Optimising again while the program runs, with the values that it turns out to have.
//!
//! The runtime picks a function whose [keys](crate::opt::analysis::keys) keep being the same, or keep having the same
//! abstract value. Its *version* is a function that says so and then calls it, and the ordinary passes do
//! the rest. For a key that is always a closure of `fun x -> (k, x)`, with different ints for `k`:
//!
//! ```text
//! function first(v0, v1)
//!     if is_closure keyed v0 then b1 else (go on to the code that was there before)
//!   b1: v2 = unpack.0 v0;  if is int v2 …
//!     v3 = made closure keyed v0, v2
//!     return call first v3, v1
//! ```
//!
//! Versions are made from finished code, and call it. Kinds were inferred for the calls that that code
//! makes, and they still hold, since a version makes no call that it would not have.

use crate::em::{
    Atom, Block, BlockId, Builder, CaseId, Constants, FuncId, Function, Graph, Key, Kinds, Made,
    Op, Program,
};
use crate::opt::passes::{specialise, walks};
use crate::opt::{Context, Optimiser, Outcomes, Stage};
use crate::ppc::Comparison;
use crate::{Name, Symbols};

/// Past this, nothing more is inlined or copied for a version. It stands for about half a second.
const MAX_EFFORT: usize = 300_000;

/// The program that is running.
pub trait Running {
    /// The value of a top-level variable, as a constant.
    fn global(&mut self, name: Name, constants: &mut Constants) -> Option<Atom>;

    /// Whether machine code has been needed for this function.
    fn has_code(&self, function: FuncId) -> bool;
    /// Whether the walks that call this solver are better as they are than copies would be.
    fn is_shared(&self, solver: FuncId) -> bool;
}

/// What is known of a value.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum AbstractValue {
    Any,
    Kinds(Kinds),
    Is(Atom),
    Made(Made, Vec<AbstractValue>),
}

pub struct Version {
    pub function: FuncId,
    /// Where the address of its general code is, as for [`Op::CallAt`].
    pub general: usize,
    /// One for each of its keys.
    pub abstract_values: Vec<AbstractValue>,
    /// The same of the code for arguments that do not fit them. Without it, they are not checked.
    pub otherwise: Option<usize>,
}

impl Optimiser {
    /// A function that does what `version.function` does, unless it would be no better. With it
    /// comes the effort that this took, as the number of variables and blocks that were made.
    pub fn specialise_running(
        &mut self,
        program: &mut Program,
        symbols: &Symbols,
        running: &mut dyn Running,
        version: &Version,
    ) -> (Option<FuncId>, usize) {
        let mut cx = Context { program, symbols, state: self, depth: 0, running: Some(running) };
        cx.seal();
        cx.state.specialisations.renew();
        cx.state.effort = Some(MAX_EFFORT);
        let (id, gains) = (cx.entry_of(version), cx.state.gains);
        cx.improve_all(&[id]);
        let mut calls = cx.program.functions[id].blocks.values().filter_map(Block::tail_call);
        let is_better = match cx.program.functions[version.function].solve {
            Some(_) => cx.state.functions[id].has_residual,
            None => {
                cx.state.gains > gains && !calls.any(|call| call.op == Op::Call(version.function))
            }
        };
        drop(calls);
        cx.state.functions[id].is_final = true;
        let effort = MAX_EFFORT - cx.state.effort.take().unwrap_or(0);
        (is_better.then(|| cx.finish(&[id])).map(|()| id), effort)
    }

    /// Keeps later versions from using any code of the earlier ones, whose constants are to go.
    pub fn forget_versions(&mut self) {
        self.specialisations = specialise::Table::default();
        self.walks = walks::Table::default();
        self.walkers.clear();
        self.residuals.forget_results();
    }

    pub fn was_made_while_running(&self, function: FuncId) -> bool {
        self.sealed.is_some_and(|count| function.as_u32() as usize >= count)
    }

    pub fn outcomes(&self, case: CaseId) -> Outcomes {
        self.residuals.outcomes.get(&case).copied().unwrap_or_default()
    }
}

impl Context<'_> {
    /// Forgets all that was made before kinds were inferred.
    fn seal(&mut self) {
        if self.state.sealed.is_some() {
            return;
        }
        self.state.sealed = Some(self.program.functions.len());
        self.state.forget_versions();
        for id in self.program.functions.keys() {
            if self.state.functions[id].stage == Stage::Finished {
                self.seal_function(id);
            }
        }
    }

    pub(super) fn seal_function(&mut self, id: FuncId) {
        let (function, progress) = (&self.program.functions[id], &mut self.state.functions[id]);
        progress.source = Some(function.clone());
        (progress.size, progress.has_loop) = (function.size(), Graph::of(function).has_loop());
        // It has its own code already, so a copy for its only caller saves nothing.
        progress.uses = progress.uses.max(2);
    }

    fn entry_of(&mut self, version: &Version) -> FuncId {
        let general = self.program.functions[version.function].clone();
        let mut builder = Builder::new(format!("{}.hot", general.label), false);
        let params: Vec<Atom> = general
            .params()
            .iter()
            .map(|&it| builder.param(BlockId::ENTRY, general.kinds[it]))
            .collect();
        let otherwise = version.otherwise.map(|address| {
            let block = builder.block(0);
            builder.enter(block);
            builder.tail(Op::CallAt(address), &params);
            builder.enter(BlockId::ENTRY);
            block
        });
        let mut describer = Describer { builder, otherwise, has_delays: self.program.has_delays };
        let mut args = params.clone();
        for (&key, abstract_value) in
            general.keys.iter().flat_map(|keys| keys.iter()).zip(&version.abstract_values)
        {
            args[key] = describer.described(params[key], abstract_value);
        }
        // A call of the function itself leads back here, unless the optimiser replaces it.
        let callee = match general.solve {
            // What it leaves unsolved must still be sampled, or it would keep a better version from being made.
            Some(_) => self.straight_to(version.otherwise.unwrap_or(version.general), &general),
            None if version.abstract_values.iter().any(|it| *it != AbstractValue::Any) => {
                version.function
            }
            None => self.program.add(Function { keys: None, ..Function::clone(&general) }),
        };
        describer.builder.tail(Op::Call(callee), &args);
        self.program.add(describer.builder.function)
    }

    /// A function that solves the same case as `solver`, by the code at `address`.
    fn straight_to(&mut self, address: usize, solver: &Function) -> FuncId {
        let mut builder = Builder::new(solver.label.clone(), false);
        let params = builder.inputs(solver.params().len());
        builder.tail(Op::CallAt(address), &params);
        let id = self.program.add(Function { solve: solver.solve.clone(), ..builder.function });
        self.state.functions[id].is_final = true;
        id
    }
}

struct Describer {
    builder: Builder,
    otherwise: Option<BlockId>,
    has_delays: bool,
}

impl Describer {
    /// `value`, in a form from which the simplifier can see that it has this abstract value.
    fn described(&mut self, mut value: Atom, abstract_value: &AbstractValue) -> Atom {
        if self.has_delays && *abstract_value != AbstractValue::Any {
            value = self.builder.emit(Op::Peek, &[value]);
        }
        match abstract_value {
            AbstractValue::Any => value,
            AbstractValue::Kinds(kinds) => {
                self.check(Op::Is(*kinds), &[value]);
                self.builder.emit(Op::Assume(*kinds), &[value])
            }
            AbstractValue::Is(constant) => {
                self.check(Op::WordTest(Comparison::Eq), &[value, *constant]);
                *constant
            }
            AbstractValue::Made(made, parts) => {
                match (*made, self.otherwise) {
                    (Made::Data(shape), Some(otherwise)) => {
                        let other = self.builder.when_key(value, &[Key::Shape(shape)]);
                        self.builder.forward(other, otherwise, &[]);
                    }
                    (Made::Closure(code), _) => {
                        self.check(Op::IsClosure(code, parts.len()), &[value])
                    }
                    (Made::Combined(combinator), _) => {
                        self.check(Op::IsCombined(combinator), &[value])
                    }
                    // Code that takes a pack always gets one of the same length.
                    (Made::Data(_) | Made::Pack, _) => {}
                }
                let mut args = vec![value];
                for (index, part) in parts.iter().enumerate() {
                    let take = match *made {
                        Made::Data(shape) => Op::Field(shape, index),
                        Made::Combined(_) => Op::Side(index),
                        Made::Closure(_) | Made::Pack => Op::Unpack(index),
                    };
                    let taken = self.builder.emit(take, &[value]);
                    args.push(self.described(taken, part));
                }
                self.builder.emit(Op::Made(*made), &args)
            }
        }
    }

    fn check(&mut self, test: Op, args: &[Atom]) {
        if let Some(otherwise) = self.otherwise {
            let failed = self.builder.when(test, args);
            self.builder.forward(failed, otherwise, &[]);
        }
    }
}
