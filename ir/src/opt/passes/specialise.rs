//! Copies of a function for arguments that are known: functions, constructors and patterns.
//!
//! `score Red acc t` calls a copy of `score` that takes `acc` and `t` and starts by binding `p` to
//! `Red`. Its recursive call passes `Red` again, and so finds the same copy. A closure is passed as
//! the values that it captured, and rebuilt inside, where it usually disappears. A call with more
//! arguments than the function takes gets a copy that takes them all.

use crate::em::{Atom, BlockId, Builder, FuncId, Function, Kinds, MAX_ARITY, Op, Transfer};
use crate::opt::Context;
use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Known {
    Nothing,
    Constant(Atom),
    /// What this instruction makes of these operands.
    Built(Op, Vec<Known>),
    /// A part of a pattern that is an atom of these kinds.
    Atom(Kinds),
    /// The value is not known, but this [`Op::Narrow`] or [`Op::Assume`] holds of it.
    Narrowed(Op),
}

pub struct Table {
    copies: FxHashMap<(FuncId, Vec<Known>, usize), FuncId>,
    /// For each copy, the function that it is a copy of, and for what.
    made_for: FxHashMap<FuncId, (FuncId, Vec<Known>)>,
    /// For each copy, the function as written and the function whose call asked for it.
    lineage: SecondaryMap<FuncId, Option<(FuncId, FuncId)>>,
    walks: FxHashSet<FuncId>,
    /// How much more code may be copied.
    budget: usize,
}

impl Default for Table {
    fn default() -> Table {
        Table {
            copies: FxHashMap::default(),
            made_for: FxHashMap::default(),
            lineage: SecondaryMap::new(),
            walks: FxHashSet::default(),
            budget: 30_000,
        }
    }
}

impl Table {
    /// Lets code grow in proportion to the program.
    pub fn allow_for(&mut self, function: &Function) {
        self.budget += 3 * function.size();
    }

    /// Gives the code that is about to be made as the program runs a budget of its own.
    pub fn renew(&mut self) {
        self.budget = 60_000;
    }

    /// Whether `id` is a copy for one shape of the value that it walks.
    pub fn is_walk(&self, id: FuncId) -> bool {
        self.walks.contains(&id)
    }

    /// Makes `id` count as a copy of `walk` for some shapes.
    pub fn adopt_walk(&mut self, id: FuncId, walk: FuncId) {
        self.lineage[id] =
            Some((self.original(walk), self.lineage[walk].map_or(walk, |(_, earlier)| earlier)));
        self.walks.insert(id);
    }

    pub fn original(&self, id: FuncId) -> FuncId {
        self.lineage[id].map_or(id, |(original, _)| original)
    }

    /// Whether `caller` is `callee` or a copy of it, and passes a new closure in place of the argument
    /// that it got. The next level would do so too, as with a continuation, and each would need a copy.
    pub fn is_growing(&self, caller: FuncId, callee: FuncId, index: usize, known: &Known) -> bool {
        let own = match self.made_for.get(&caller) {
            Some((source, own)) if *source == callee => own.get(index),
            _ if caller == callee => None,
            _ => return false,
        };
        matches!(known, Known::Built(Op::Closure(_), _)) && own != Some(known)
    }

    /// Whether `caller` descends from so many copies of `original` that the arguments seem to grow
    /// at each call, as continuations do.
    fn is_unrolling(&self, original: FuncId, caller: FuncId) -> bool {
        const MAX_GENERATIONS: usize = 3;
        let ancestors =
            std::iter::successors(self.lineage[caller], |(_, caller)| self.lineage[*caller]);
        ancestors.take(64).filter(|(other, _)| *other == original).count() >= MAX_GENERATIONS
    }
}

impl Context<'_> {
    /// The copy of `callee` for these first arguments, the last `extra` of which go to its result.
    pub(in crate::opt) fn specialise(
        &mut self,
        callee: FuncId,
        known: Vec<Known>,
        extra: usize,
        caller: FuncId,
    ) -> Option<FuncId> {
        const MAX_SIZE: usize = 1000;
        let key = (callee, known, extra);
        if let Some(&copy) = self.state.specialisations.copies.get(&key) {
            self.state.gains +=
                usize::from(self.state.functions[copy].stage == crate::opt::Stage::Finished);
            return Some(copy);
        }
        let source = self.source(callee);
        let (size, table) = (source.size() + 10, &mut self.state.specialisations);
        let original = table.original(callee);
        // A walk ends by itself, since each prefix is shorter.
        let is_walk = key.1.iter().any(|known| matches!(known, Known::Narrowed(_)));
        // So does a descent through values that the program has made.
        let is_live = |known: &Known| matches!(known, Known::Constant(it) if self.program.constants.is_live(*it));
        let is_fixed = |known: &Known| matches!(known, Known::Nothing) || is_live(known);
        let ends = is_walk || key.1.iter().all(is_fixed) && extra == 0;
        if size > MAX_SIZE || (!ends && table.is_unrolling(original, caller)) {
            return None;
        }
        table.budget = table.budget.checked_sub(size)?;
        let copy = self.program.add(copy_for(&source, &key.1, extra));
        table.lineage[copy] = Some((
            original,
            if is_walk {
                table.lineage[caller].map_or(caller, |(_, earlier)| earlier)
            } else {
                caller
            },
        ));
        // A copy is mentioned no more often than the rarest of the functions that it is made from.
        let closures = key.1.iter().filter_map(|known| match known {
            Known::Built(Op::Closure(code), _) => Some(*code),
            Known::Constant(atom) => {
                self.program.constants.get(*atom).and_then(crate::em::Const::code)
            }
            _ => None,
        });
        self.state.functions[copy].uses =
            closures.chain([callee]).map(|id| self.state.functions[id].uses).min().unwrap_or(0);
        self.state.functions[copy].is_view = self.state.functions[callee].is_view;
        self.state.functions[copy].has_residual = self.state.functions[callee].has_residual;
        if is_walk {
            table.walks.insert(copy);
        }
        table.made_for.insert(copy, (callee, key.1.clone()));
        table.copies.insert(key, copy);
        Some(copy)
    }
}

fn copy_for(source: &Function, known: &[Known], extra: usize) -> Function {
    let mut builder = Builder::over(Function { keys: None, ..source.clone() });
    let entry = std::mem::take(&mut builder.function.blocks[BlockId::ENTRY]);
    let start = builder.function.blocks.push(entry);
    let declared =
        |index: usize| source.params().get(index).map_or(Kinds::ANY, |&param| source.kinds[param]);
    let mut args: Vec<Atom> = known
        .iter()
        .enumerate()
        .map(|(index, known)| rebuild(&mut builder, known, declared(index)))
        .collect();
    let rest = args.split_off(args.len() - extra);
    // A pattern function's matchables come after the arguments that were considered.
    args.extend(
        (args.len()..source.params().len())
            .map(|index| builder.param(BlockId::ENTRY, declared(index))),
    );
    builder.jump(start, &args);
    if extra == 0 {
        return builder.function;
    }
    for id in builder.function.blocks.keys() {
        let exit = &builder.function.blocks[id].exit;
        if let (Transfer::Return, Some(&result)) = (&exit.transfer, exit.args.first()) {
            builder.enter(id);
            // Rejoining a tail call with the rest of its arguments lets it be specialised in its turn.
            let (result, rest) = match builder.function.blocks[id].tail_call().map(|call| call.op) {
                Some(Op::Call(callee)) => reopen(&mut builder, callee, &rest),
                _ => (result, rest.clone()),
            };
            let result = rest
                .chunks(MAX_ARITY)
                .fold(result, |callee, args| builder.emit(Op::Apply, &[&[callee], args].concat()));
            builder.exit(Transfer::Return, &[result], &[]);
        }
    }
    builder.function
}

/// Turns the call that ends the block into a closure and the arguments still to give it.
fn reopen(builder: &mut Builder, callee: FuncId, rest: &[Atom]) -> (Atom, Vec<Atom>) {
    let body = &mut builder.function.blocks[builder.current].body;
    let call = body.last_mut().expect("the block ends in a call");
    let Some(last) = call.args.pop() else { return (call.result.into(), rest.to_vec()) };
    call.op = Op::Closure(callee);
    (call.result.into(), [&[last], rest].concat())
}

fn rebuild(builder: &mut Builder, known: &Known, kinds: Kinds) -> Atom {
    match known {
        Known::Nothing => builder.param(BlockId::ENTRY, kinds),
        Known::Narrowed(op) => {
            let param = builder.param(BlockId::ENTRY, kinds);
            builder.emit(*op, &[param])
        }
        Known::Constant(atom) => *atom,
        Known::Atom(kinds) => builder.param(BlockId::ENTRY, *kinds),
        Known::Built(op, parts) => {
            let parts: Vec<Atom> =
                parts.iter().map(|known| rebuild(builder, known, Kinds::ANY)).collect();
            builder.emit(*op, &parts)
        }
    }
}
