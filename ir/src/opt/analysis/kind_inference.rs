//! Inferring kinds across the whole program, so that most checks of them can go.
//!
//! Each variable, result, global and field starts with no kind, and gains those that can flow to
//! it until nothing changes. Only blocks that can be reached count, so a loop whose counter is an
//! int never makes the delay that it has ready in case it is not. In `let rec sum n = if n = 0 then 0
//! else n + sum (n - 1)`, called as `sum 10`, both `n` and the result gain only `int`, and `+` checks nothing.
//!
//! A field is followed only while its constructor is always applied in plain sight.

use crate::em::{
    Atom, BlockId, Const, Exit, FuncId, Function, Graph, Instr, Kinds, Op, Program, Service,
    Transfer, Var,
};
use crate::opt::analysis::unsplit;
use crate::ppc::Prim;
use crate::{Ctor, Form, Name, Symbols};
use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;
use std::rc::Rc;

/// Somewhere that values flow to.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Cell {
    Param(FuncId, usize),
    Result(FuncId),
    Global(Name),
    Field(Ctor, usize),
    /// The items of every array.
    Item,
    /// The arguments that any data may be applied to.
    Applied,
}

/// Narrows the kinds of the variables of `functions`, and finds the records of floats. They are the whole program if `is_closed`.
pub fn run(
    program: &mut Program,
    symbols: &Symbols,
    entries: &[FuncId],
    functions: &[FuncId],
    is_closed: bool,
) {
    let graphs: Vec<Graph> =
        functions.iter().map(|&id| Graph::of(&program.functions[id])).collect();
    let kinds: Vec<SecondaryMap<Var, Kinds>> =
        functions.iter().map(|&id| program.functions[id].per_var(Kinds::NONE)).collect();
    let mut flow = Flow {
        functions,
        graphs: &graphs,
        kinds,
        indices: functions.iter().copied().zip(0..).collect(),
        under_way: Vec::new(),
        program,
        symbols,
        is_closed,
        cells: FxHashMap::default(),
        unsettled: (0..functions.len()).collect(),
        open: FxHashSet::default(),
        named: FxHashSet::default(),
        unsplit: None,
    };
    for &entry in entries {
        flow.write_params(entry, &[]);
    }
    let mut seen = FxHashSet::default();
    for &id in functions {
        flow.survey(&program.functions[id], &mut seen);
    }
    // Sweeping in order settles a chain of calls in a few rounds, whichever way its values flow.
    let mut forward = true;
    while !flow.unsettled.is_empty() {
        let mut at = if forward { 0 } else { functions.len() };
        while let Some(&index) = if forward {
            flow.unsettled.range(at..).next()
        } else {
            flow.unsettled.range(..at).next_back()
        } {
            at = index + usize::from(forward);
            flow.settle(index);
        }
        forward = !forward;
    }
    let holds_floats = |ctor: Ctor, index: usize| {
        flow.cells.get(&Cell::Field(ctor, index)).is_some_and(|(kinds, _)| *kinds == Kinds::FLOAT)
    };
    let records = symbols
        .constructors()
        .filter(|(ctor, it)| it.is_mutable() && is_closed && !flow.named.contains(ctor));
    let of_floats: Vec<Ctor> = records
        .filter(|(ctor, it)| (0..it.arity as usize).all(|index| holds_floats(*ctor, index)))
        .map(|(ctor, _)| ctor)
        .collect();
    let kinds = flow.kinds;
    program.float_records.extend(of_floats);
    for (&id, inferred) in functions.iter().zip(kinds) {
        let function = Rc::make_mut(&mut program.functions[id]);
        for (var, kinds) in function.kinds.iter_mut().filter(|(_, kinds)| **kinds != Kinds::RAW) {
            *kinds = inferred[var];
        }
    }
}

struct Flow<'a> {
    program: &'a Program,
    symbols: &'a Symbols,
    is_closed: bool,
    /// What each cell can hold, and the indices of the functions that have read it.
    cells: FxHashMap<Cell, (Kinds, BTreeSet<usize>)>,
    unsettled: BTreeSet<usize>,
    functions: &'a [FuncId],
    /// For each of them, by its index there.
    graphs: &'a [Graph],
    kinds: Vec<SecondaryMap<Var, Kinds>>,
    indices: FxHashMap<FuncId, usize>,
    /// The indices of the functions that are being analysed, innermost last.
    under_way: Vec<usize>,
    /// The constructors that exist with arguments missing.
    open: FxHashSet<Ctor>,
    /// The records whose fields the runtime looks up by name.
    named: FxHashSet<Ctor>,
    /// If any data may be split, that opens all the constructors but these.
    unsplit: Option<FxHashSet<Ctor>>,
}

impl Flow<'_> {
    fn read(&mut self, cell: Cell) -> Kinds {
        if !self.is_closed {
            return Kinds::ANY;
        }
        let (kinds, readers) = self.cells.entry(cell).or_default();
        readers.extend(self.under_way.last());
        *kinds
    }

    fn write(&mut self, cell: Cell, more: Kinds) {
        let (kinds, readers) = self.cells.entry(cell).or_default();
        if !more.within(*kinds) {
            *kinds = *kinds | more;
            self.unsettled.extend(readers.iter());
        }
    }

    /// Accounts for constants, and for the ways in which data is made out of sight.
    fn survey(&mut self, function: &Function, seen: &mut FxHashSet<Atom>) {
        // Code that is made later for a known pattern may call these with anything.
        for part in function.solve.iter().flat_map(|solve| solve.functions()) {
            self.write_params(part, &[]);
        }
        for ctors in unsplit::by_splits(function, self.symbols) {
            self.unsplit.get_or_insert_with(|| ctors.clone()).retain(|ctor| ctors.contains(ctor));
        }
        for instr in function.instrs() {
            match instr.op {
                Op::Construct(shape) if shape != self.symbols.full(shape.ctor) => {
                    self.open.insert(shape.ctor);
                }
                Op::Service(Service::ListOfArray) => {
                    for index in 0..2 {
                        self.write(Cell::Field(Ctor::CONS, index), Kinds::ANY);
                    }
                }
                Op::Service(Service::Prim(
                    Prim::GetField(field) | Prim::SetField(field) | Prim::WithField(field),
                )) => self.named.extend(self.symbols.owners(field)),
                Op::Service(Service::Fill) => self.write(Cell::Item, Kinds::ANY),
                // The general matcher may split any data, and apply it to anything.
                Op::Match(_) => {
                    self.unsplit = Some(FxHashSet::default());
                    self.write(Cell::Applied, Kinds::ANY);
                }
                _ => {}
            }
        }
        let mut unvisited: Vec<Atom> = function
            .blocks
            .values()
            .flat_map(|block| block.operands())
            .filter(|atom| matches!(atom, Atom::Const(_)))
            .collect();
        while let Some(atom) = unvisited.pop() {
            let Some(constant) =
                self.program.constants.get(atom).filter(|_| self.is_closed && seen.insert(atom))
            else {
                continue;
            };
            let kinds: Vec<Kinds> = constant
                .parts()
                .iter()
                .map(|&part| function.kinds_of(part, &self.program.constants))
                .collect();
            match constant {
                Const::Data(shape, _) => {
                    if *shape != self.symbols.full(shape.ctor) {
                        self.open.insert(shape.ctor);
                    }
                    self.write_fields(shape.ctor, &kinds);
                }
                Const::Closure(code, _) => self.write_params(*code, &kinds),
                _ => {}
            }
            unvisited.extend(constant.parts());
        }
    }

    fn write_fields(&mut self, ctor: Ctor, fields: &[Kinds]) {
        for (index, &kinds) in fields.iter().enumerate() {
            self.write(Cell::Field(ctor, index), kinds);
        }
    }

    /// The parameters after `given` may be anything.
    fn write_params(&mut self, code: FuncId, given: &[Kinds]) {
        for index in 0..self.program.functions[code].params().len() {
            self.write(Cell::Param(code, index), given.get(index).copied().unwrap_or(Kinds::ANY));
        }
    }

    fn settle(&mut self, index: usize) {
        self.unsettled.remove(&index);
        self.under_way.push(index);
        let mut kinds = std::mem::take(&mut self.kinds[index]);
        self.function(self.functions[index], &self.graphs[index], &mut kinds);
        self.kinds[index] = kinds;
        self.under_way.pop();
    }

    /// The result of a call. The callee is analysed first, or else a function with a chain of many calls
    /// would be analysed once for each.
    fn call(&mut self, callee: FuncId, args: &[Kinds]) -> Kinds {
        const MAX_DEPTH: usize = 32;
        self.write_params(callee, args);
        if let Some(&index) = self.indices.get(&callee)
            && self.unsettled.contains(&index)
            && self.under_way.len() < MAX_DEPTH
            && !self.under_way.contains(&index)
        {
            self.settle(index);
        }
        self.read(Cell::Result(callee))
    }

    fn function(&mut self, id: FuncId, graph: &Graph, kinds: &mut SecondaryMap<Var, Kinds>) {
        let function = &*self.program.functions[id];
        for (index, &param) in function.params().iter().enumerate() {
            kinds[param] = self.read(Cell::Param(id, index)) & function.kinds[param];
        }
        // Nothing calls it so far.
        if !function.params().is_empty()
            && function.params().iter().all(|&it| kinds[it] == Kinds::NONE)
        {
            return;
        }
        let mut reached = function.per_block(false);
        reached[BlockId::ENTRY] = true;
        let mut again = true;
        while std::mem::take(&mut again) {
            for &block_id in &graph.order {
                if !reached[block_id] {
                    continue;
                }
                let block = &function.blocks[block_id];
                let of = |kinds: &SecondaryMap<Var, Kinds>,
                          args: &[Atom]|
                 -> smallvec::SmallVec<[Kinds; 8]> {
                    args.iter()
                        .map(|&atom| {
                            atom.var().map_or_else(
                                || function.kinds_of(atom, &self.program.constants),
                                |var| kinds[var],
                            )
                        })
                        .collect()
                };
                for instr in &block.body {
                    kinds[instr.result] =
                        self.instr(instr, &of(kinds, &instr.args)) & function.kinds[instr.result];
                }
                for (target, passed) in self.exit(id, &block.exit, &of(kinds, &block.exit.args)) {
                    reached[target] = true;
                    for (index, &param) in function.blocks[target].params.iter().enumerate() {
                        let more = passed.get(index).copied().unwrap_or(Kinds::ANY_OR_ABSENT)
                            & function.kinds[param];
                        again |= !more.within(kinds[param]) && graph.is_back_edge(block_id, target);
                        kinds[param] = kinds[param] | more;
                    }
                }
            }
        }
    }

    /// The targets that can be taken, with what each receives.
    fn exit(&mut self, id: FuncId, exit: &Exit, args: &[Kinds]) -> Vec<(BlockId, Vec<Kinds>)> {
        match &exit.transfer {
            Transfer::Jump => return vec![(exit.targets[0], args.to_vec())],
            Transfer::Switch(keys) => {
                let possible = keys.iter().filter(|(key, _)| key.kinds().meets(args[0]));
                let bools = possible
                    .clone()
                    .fold(Kinds::NONE, |kinds, (key, _)| kinds | (key.kinds() & Kinds::BOOL));
                let default = (!args[0].within(bools)).then_some(exit.targets.len() - 1);
                return possible
                    .map(|(_, target)| *target)
                    .chain(default)
                    .map(|target| (exit.targets[target], Vec::new()))
                    .collect();
            }
            Transfer::Try(callee) => {
                return vec![
                    (exit.targets[0], vec![self.call(*callee, args)]),
                    (exit.targets[1], Vec::new()),
                ];
            }
            Transfer::Return => self.write(Cell::Result(id), args[0]),
            Transfer::Raise(_) | Transfer::Unreachable => {}
        }
        exit.targets.iter().map(|&target| (target, Vec::new())).collect()
    }

    fn instr(&mut self, instr: &Instr, args: &[Kinds]) -> Kinds {
        match instr.op {
            Op::Call(callee) => return self.call(callee, args),
            Op::Field(shape, index) | Op::Load(shape, index) => {
                return self.read_field(shape.ctor, index);
            }
            Op::Global(name) => return self.read(Cell::Global(name)),
            Op::ArrayGet => return self.read(Cell::Item),
            Op::Closure(code) | Op::Delay(code) => self.write_params(code, args),
            Op::Construct(shape) | Op::Record(shape) => self.write_fields(shape.ctor, args),
            Op::Store(shape, index) => self.write(Cell::Field(shape.ctor, index), args[1]),
            Op::Service(Service::Prim(Prim::SetField(field) | Prim::WithField(field))) => {
                for &ctor in self.symbols.owners(field) {
                    if let Some(index) = self.symbols[ctor].position(field) {
                        self.write(Cell::Field(ctor, index), args[1]);
                    }
                }
            }
            Op::SetGlobal(name) => self.write(Cell::Global(name), args[0]),
            Op::Array => {
                for &item in args {
                    self.write(Cell::Item, item);
                }
            }
            Op::ArraySet | Op::Service(Service::Prim(Prim::ArrayMake)) => {
                self.write(Cell::Item, args[args.len() - 1])
            }
            Op::Apply | Op::Service(Service::Extend) => {
                for &arg in &args[1..] {
                    self.write(Cell::Applied, arg);
                }
            }
            _ => {}
        }
        instr.op.result(args.first().copied().unwrap_or(Kinds::ANY))
    }

    fn read_field(&mut self, ctor: Ctor, index: usize) -> Kinds {
        let constructor = &self.symbols[ctor];
        // The runtime makes exceptions, and the position in a `Match_failure`.
        if constructor.form == Form::Exception || ctor == Ctor::TRIPLE {
            return Kinds::ANY;
        }
        let is_split = self.unsplit.as_ref().is_some_and(|unsplit| !unsplit.contains(&ctor));
        let is_open = !constructor.is_mutable() && (is_split || self.open.contains(&ctor));
        self.read(Cell::Field(ctor, index))
            | if is_open { self.read(Cell::Applied) } else { Kinds::NONE }
    }
}
