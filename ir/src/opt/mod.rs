//! The optimiser: passes from PPC_EM to PPC_EM, one to a file.
//!
//! It works in two phases. In the first, each function is *improved* on demand, callees before
//! callers, so that what is inlined is already good. Most of that is [`simplify`]; the other
//! passes each remove one obstacle to it, and it runs again. The second phase sees all the code
//! that survived: it infers kinds across functions, and uses them.
//!
//! Both phases run again while the program does, on code that has turned out to be [`hot`].

mod accumulate;
mod cells;
mod decide;
mod globals;
mod hot;
mod infer;
mod keys;
mod loops;
mod purity;
mod resolve;
mod simplify;
mod sink;
mod specialise;
mod speculate;
mod split;
mod ssa;
mod strict;
mod thread;
mod tidy;
mod unbox;
mod walks;

pub use hot::{Outline, Running, Version};
pub use resolve::{Obstacle, Outcomes};

use crate::em::{Atom, FuncId, Function, Graph, Op, Program, print, verify};
use crate::{Ctor, EntityRef, Name, Shape, Symbols};
use cranelift_entity::{PrimaryMap, SecondaryMap};
use rustc_hash::{FxHashMap, FxHashSet};
use simplify::Mode;
use std::collections::BTreeSet;
use std::rc::Rc;

/// What the optimiser remembers from one phrase of a session to the next.
#[derive(Default)]
pub struct Optimiser {
    /// Do only what code generation needs, as a check on the rest.
    disabled: bool,
    /// Whether later phrases may call what this one defines.
    open_world: bool,
    functions: SecondaryMap<FuncId, Progress>,
    /// How many of the program's functions have been counted in [`Progress::uses`].
    counted: usize,
    globals: FxHashMap<Name, Global>,
    specialisations: specialise::Table,
    /// The constructors with arguments that the program uses.
    constructors: BTreeSet<Ctor>,
    /// The functions, as written, that [`walks`] has given a switch.
    walkers: FxHashSet<FuncId>,
    walks: walks::Table,
    resolutions: resolve::Table,
    purity: FxHashMap<FuncId, bool>,
    /// How many functions there were when the finished code became the source for all later ones.
    sealed: Option<usize>,
    /// How many cases have been resolved, and calls of unknown functions made direct.
    gains: usize,
    /// While the program runs, how many more variables and blocks the current version may take to make.
    effort: Option<usize>,
}

#[derive(Clone, Default)]
struct Progress {
    stage: Stage,
    /// The function as it was lowered, from which specialisations are made.
    source: Option<Rc<Function>>,
    /// How many places in other functions mention it.
    uses: u32,
    size: usize,
    is_recursive: bool,
    runs_once: bool,
    /// Whether it is only reached in place of another, and so needs no versions of its own.
    is_final: bool,
    has_loop: bool,
    /// Whether its patterns come from a top-level value, or a constant table.
    has_table: bool,
    /// Whether a pattern uses it as a view.
    is_view: bool,
    /// Whether it has the code of a dynamic case that was resolved.
    has_resolved: bool,
    /// The parameters on which its patterns, and the functions that it applies, depend.
    keys: Vec<usize>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Stage {
    #[default]
    Lowered,
    UnderWay,
    Improved,
    Finished,
}

/// What is known of a top-level variable.
#[derive(Clone, Copy)]
enum Global {
    Constant(Atom),
    Shaped(Shape),
}

struct Context<'a> {
    program: &'a mut Program,
    symbols: &'a Symbols,
    state: &'a mut Optimiser,
    /// How many improvements are waiting for this one.
    depth: usize,
    /// The program, if it is running.
    running: Option<&'a mut dyn Running>,
}

impl Optimiser {
    pub fn new(disabled: bool, open_world: bool) -> Optimiser {
        Optimiser { disabled, open_world, ..Optimiser::default() }
    }

    pub fn is_open_world(&self) -> bool {
        self.open_world
    }

    /// Makes everything that `entries` reach ready for code generation.
    pub fn optimise(&mut self, program: &mut Program, symbols: &Symbols, entries: &[FuncId]) {
        let mut cx = Context { program, symbols, state: self, depth: 0, running: None };
        if !cx.state.disabled {
            cx.count_uses();
            entries.iter().for_each(|&entry| {
                cx.state.functions[entry].runs_once =
                    cx.program.functions[entry].params().is_empty()
            });
            cx.improve_all(entries);
        }
        cx.finish(entries);
        cx.state.counted = cx.program.functions.len();
    }
}

impl Context<'_> {
    fn count_uses(&mut self) {
        self.state.constructors.extend(self.program.constants.constructors());
        for id in (self.state.counted..self.program.functions.len()).map(FuncId::new) {
            let function = &self.program.functions[id];
            self.state.specialisations.allow_for(function);
            self.state.constructors.extend(function.instrs().filter_map(|instr| {
                if let Op::Construct(shape) = instr.op { Some(shape.ctor) } else { None }
            }));
            self.program.references(function, |other, _| {
                self.state.functions[other].uses += u32::from(other != id)
            });
        }
    }

    /// Entries come first and in order, so that a top-level constant is known before it is used.
    fn improve_all(&mut self, entries: &[FuncId]) {
        let mut queue = std::collections::VecDeque::from(entries.to_vec());
        let mut seen = FxHashSet::default();
        while let Some(id) = queue.pop_front() {
            if seen.insert(id) && self.state.functions[id].stage < Stage::Finished {
                self.improved(id);
                self.program
                    .references(&self.program.functions[id], |other, _| queue.push_back(other));
            }
        }
    }

    /// The improved form of a function, unless that is under way, or too many others are.
    fn improved(&mut self, id: FuncId) -> Option<Rc<Function>> {
        const MAX_DEPTH: usize = 200;
        if self.state.functions[id].stage == Stage::Lowered && self.depth < MAX_DEPTH {
            let source = self.source(id);
            self.state.functions[id].stage = Stage::UnderWay;
            self.depth += 1;
            let function = self.improve(id, &source);
            self.depth -= 1;
            let progress = &mut self.state.functions[id];
            (progress.stage, progress.size, progress.is_recursive) =
                (Stage::Improved, function.size(), false);
            self.program.references(&function, |other, _| progress.is_recursive |= other == id);
            progress.has_loop = Graph::of(&function).has_loop();
            self.program.functions[id] = Rc::new(function);
            keys::update(self, id);
        }
        (self.state.functions[id].stage >= Stage::Improved)
            .then(|| self.program.functions[id].clone())
    }

    /// Whether the running program has never called `id`, as far as is known.
    fn is_idle(&self, id: FuncId) -> bool {
        let is_original = self.state.sealed.is_some_and(|count| id.index() < count);
        let function = &self.program.functions[id];
        is_original
            && function.may_be_idle
            && self.running.as_ref().is_some_and(|running| !running.has_code(id))
    }

    fn global(&mut self, name: Name) -> Option<Global> {
        match &mut self.running {
            Some(running) => {
                running.global(name, &mut self.program.constants).map(Global::Constant)
            }
            None => self.state.globals.get(&name).copied(),
        }
    }

    fn source(&mut self, id: FuncId) -> Rc<Function> {
        self.state.functions[id]
            .source
            .get_or_insert_with(|| self.program.functions[id].clone())
            .clone()
    }

    fn improve(&mut self, id: FuncId, source: &Function) -> Function {
        // The general matcher is compiled once, and not for each case that may need it.
        if source.solve.is_some() {
            return self.simplified(id, source, Mode::Fold);
        }
        let mut function = self.settled(id, source);
        if self.pass("walks", id, &mut function, |cx, function| {
            walks::dispatch(cx, id, function) || walks::follow_types(cx, id, function)
        }) {
            function = self.settled(id, &function);
        }
        if self.pass("loops", id, &mut function, |_, function| loops::run(function, id)) {
            self.pass("tidy", id, &mut function, |_, function| tidy::run(function));
            function = self.settled(id, &function);
        }
        if self.state.functions[id].has_resolved
            && self.pass("decide", id, &mut function, decide::run)
        {
            function = self.simplified(id, &function, Mode::Fold);
        }
        function
    }

    /// Simplifies until no other pass has anything to add.
    fn settled(&mut self, id: FuncId, source: &Function) -> Function {
        const MAX_ROUNDS: usize = 5;
        let mut function = self.simplified(id, source, Mode::Inline);
        for _ in 0..MAX_ROUNDS {
            let mut changed =
                self.pass("strict", id, &mut function, |_, function| strict::run(function));
            changed |= self.pass("cells", id, &mut function, |_, function| cells::run(function));
            changed |= self.pass("thread", id, &mut function, |_, function| thread::run(function));
            changed |= self.pass("split", id, &mut function, split::run);
            if !changed {
                break;
            }
            self.pass("tidy", id, &mut function, |_, function| tidy::run(function));
            function = self.simplified(id, &function, Mode::Inline);
        }
        function
    }

    fn finish(&mut self, entries: &[FuncId]) {
        let optimising = !self.state.disabled;
        let is_whole = !self.state.open_world && self.running.is_none();
        let unrolls = optimising && self.running.is_none();
        let functions =
            self.program.reachable(entries, |id| self.state.functions[id].stage == Stage::Finished);
        let improved: FxHashMap<FuncId, Rc<Function>> =
            functions.iter().map(|&id| (id, self.program.functions[id].clone())).collect();
        let worth_unrolling =
            |&id: &FuncId| unrolls && is_worth_unrolling(&self.program.functions, id);
        for id in functions.into_iter().filter(worth_unrolling).collect::<Vec<_>>() {
            self.program.functions[id] = Rc::new(self.simplified(id, &improved[&id], Mode::Unroll));
        }
        let functions =
            self.program.reachable(entries, |id| self.state.functions[id].stage == Stage::Finished);
        let accumulators = match optimising && is_whole && self.program.has_delays {
            true => accumulate::find(self.program, &functions),
            false => FxHashSet::default(),
        };
        for &id in &functions {
            let mut function = Function::clone(&self.program.functions[id]);
            if optimising {
                self.pass("speculate", id, &mut function, |cx, function| {
                    let code = |code: FuncId| {
                        &**improved.get(&code).unwrap_or(&cx.program.functions[code])
                    };
                    speculate::run(function, code, |delay| accumulators.contains(&(id, delay)))
                });
            }
            self.program.functions[id] = Rc::new(function);
            self.state.functions[id].stage = Stage::Finished;
        }
        if optimising {
            if is_whole {
                globals::run(self.program, &functions);
            }
            infer::run(self.program, self.symbols, entries, &functions, is_whole);
            functions.iter().for_each(|&id| self.polish(id));
            keys::publish(self, &functions);
            if self.state.sealed.is_some() {
                functions.iter().for_each(|&id| self.seal_function(id));
            }
        }
    }

    fn polish(&mut self, id: FuncId) {
        let mut function = self.simplified(id, &self.program.functions[id].clone(), Mode::Polish);
        let threaded = self.pass("thread", id, &mut function, |_, function| thread::run(function));
        let unboxed = self.pass("unbox", id, &mut function, |cx, function| {
            unbox::records(function, &cx.program.float_records) | unbox::params(function)
        });
        if threaded || unboxed {
            function = self.simplified(id, &function, Mode::Fold);
        }
        self.pass("sink", id, &mut function, |_, function| sink::run(function));
        self.program.functions[id] = Rc::new(function);
    }

    fn simplified(&mut self, id: FuncId, source: &Function, mode: Mode) -> Function {
        let mode =
            if mode == Mode::Inline && self.state.effort == Some(0) { Mode::Fold } else { mode };
        let mut function = simplify::run(self, id, source, mode);
        let made = function.kinds.len() + function.blocks.len();
        self.state.effort = self.state.effort.map(|left| left.saturating_sub(made));
        self.check("simplify", id, &function);
        self.pass("tidy", id, &mut function, |_, function| tidy::run(function));
        function
    }

    /// Runs a pass, which tells whether it changed anything.
    fn pass(
        &mut self,
        name: &str,
        id: FuncId,
        function: &mut Function,
        pass: impl FnOnce(&mut Self, &mut Function) -> bool,
    ) -> bool {
        let changed = pass(self, function);
        if changed {
            self.check(name, id, function);
        }
        changed
    }

    fn check(&self, pass: &str, id: FuncId, function: &Function) {
        if cfg!(debug_assertions)
            && let Err(fault) = verify(function, self.program)
        {
            panic!(
                "after {pass} on function {}: {fault}\n{}",
                id.index(),
                print(id, function, self.program, self.symbols)
            );
        }
    }
}

/// Whether to inline, once, the calls in `id` that were left because they are recursive. A small
/// recursive function spends most of its time on calls, and so does a delay that only calls its maker.
fn is_worth_unrolling(functions: &PrimaryMap<FuncId, Rc<Function>>, id: FuncId) -> bool {
    const MAX_GROWTH: usize = 70;
    const MAX_WRAPPER: usize = 6;
    let function = &functions[id];
    let callees = function
        .instrs()
        .filter_map(|instr| if let Op::Call(callee) = instr.op { Some(callee) } else { None });
    let (growth, is_recursive) = callees.fold((0, true), |(growth, is_recursive), callee| {
        (growth + functions[callee].size(), is_recursive && callee == id)
    });
    function.solve.is_none()
        && (1..=MAX_GROWTH).contains(&growth)
        && (is_recursive || function.size() <= MAX_WRAPPER)
}
