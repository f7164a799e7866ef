//! The optimiser, from PPC_EM to PPC_EM.
//!
//! | Folder | Job |
//! |---|---|
//! | [`passes`] | the rewrites, one to a file |
//! | [`partial_eval`] | turns a pattern whose value is known into tests and loops |
//! | [`analysis`] | finds the facts that those two need |
//! | [`mod@cfg`] | clean-up, SSA repair and loops, which all of them use |
//!
//! The [`order`] of the passes has two phases. In the first, each function is *improved* on demand,
//! callees before callers, so that what is inlined is already optimised. Most of that is
//! [`passes::simplify`]; the other passes each remove one obstacle to it, and it runs again. The second
//! phase sees all the code that survived: it infers kinds across functions, and uses them.
//!
//! Both phases run again while the program does, to make [`versions`] of hot code.

mod analysis;
pub(crate) mod cfg;
mod order;
mod partial_eval;
mod passes;
mod versions;
mod watch;

pub use partial_eval::{Obstacle, Outcomes};
pub use versions::{AbstractValue, Running, Version};
pub use watch::Watch;

use crate::em::{Atom, FuncId, Function, Graph, Op, Program};
use crate::{Ctor, EntityRef, Name, Shape, Symbols};
use analysis::{keys, wrappers};
use cranelift_entity::SecondaryMap;
use passes::{specialise, walks};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;
use std::rc::Rc;

/// What the optimiser remembers from one phrase of a session to the next.
#[derive(Default)]
pub struct Optimiser {
    /// The pass whose work is to be shown.
    pub watch: Option<Watch>,
    /// Whether to leave out what lets code be specialised while the program runs.
    pub never_specialises: bool,
    /// Do only what code generation needs, as a check on the rest.
    disabled: bool,
    /// Whether later phrases may call what this one defines.
    open_world: bool,
    functions: SecondaryMap<FuncId, Progress>,
    /// How many of the program's functions have been counted in [`Progress::uses`].
    counted: usize,
    counted_constants: usize,
    globals: FxHashMap<Name, Global>,
    specialisations: specialise::Table,
    /// The constructors with arguments that the program uses.
    constructors: BTreeSet<Ctor>,
    /// The functions, as written, that [`walks`] has given a switch.
    walkers: FxHashSet<FuncId>,
    walks: walks::Table,
    residuals: partial_eval::Table,
    purity: FxHashMap<FuncId, bool>,
    /// How many functions there were when the finished code became the source for all later ones.
    sealed: Option<usize>,
    /// How many cases have been partially evaluated, and calls of unknown functions made direct.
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
    /// Whether a caller was improved before it was. It is not inlined where that caller is, or else the
    /// functions of a large cycle would each take in many of the others.
    is_loop_breaker: bool,
    runs_once: bool,
    /// Whether it is only reached in place of another, and so needs no versions of its own.
    is_final: bool,
    has_loop: bool,
    /// Whether its patterns come from a top-level value, or a constant table.
    has_table: bool,
    /// Whether a pattern uses it as a view.
    is_view: bool,
    /// Whether its closures are [`wrappers`].
    is_wrapper: bool,
    /// Whether it was made so that some code need not be repeated, which inlining would undo.
    saves_copies: bool,
    /// Whether it has the residual code of a dynamic case.
    has_residual: bool,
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
            for &entry in entries {
                cx.state.functions[entry].runs_once =
                    cx.program.functions[entry].params().is_empty();
            }
            cx.improve_all(entries);
        }
        cx.finish(entries);
        cx.state.counted = cx.program.functions.len();
    }
}

impl Context<'_> {
    /// Whether the program may get code for values that it only has as it runs.
    fn specialises(&self) -> bool {
        self.program.has_dynamic_cases() && !self.state.never_specialises
    }

    fn count_uses(&mut self) {
        let first =
            std::mem::replace(&mut self.state.counted_constants, self.program.constants.count());
        self.state.constructors.extend(self.program.constants.constructors(first));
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
            if self.state.specialisations.original(id) == id {
                wrappers::find(self, id);
            }
            self.depth += 1;
            let function = order::IMPROVE.on(self, id, source);
            self.depth -= 1;
            let progress = &mut self.state.functions[id];
            progress.stage = Stage::Improved;
            progress.size = function.size();
            progress.is_recursive = false;
            self.program.references(&function, |other, _| progress.is_recursive |= other == id);
            progress.has_loop = Graph::of(&function).has_loop();
            self.program.functions[id] = function;
            keys::update(self, id);
        }
        (self.state.functions[id].stage >= Stage::Improved)
            .then(|| self.program.functions[id].clone())
    }

    /// Whether `id` is to get no copy: patterns share it, or the running program has never called it.
    fn is_left_alone(&self, id: FuncId) -> bool {
        let Some(running) = &self.running else { return walks::is_shared(self, id) };
        let is_original = !self.state.was_made_while_running(id);
        let is_idle = self.program.functions[id].may_be_idle && !running.has_code(id);
        let is_shared =
            || self.program.cases_walked_by(id).into_iter().any(|solver| running.is_shared(solver));
        is_original && (is_idle || is_shared())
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

    /// The functions that `entries` reach, and that are not finished.
    fn unfinished(&self, entries: &[FuncId]) -> Vec<FuncId> {
        self.program.reachable(entries, |id| self.state.functions[id].stage == Stage::Finished)
    }

    /// The second phase.
    fn finish(&mut self, entries: &[FuncId]) {
        if !self.state.disabled {
            return order::finish(self, entries);
        }
        for id in self.unfinished(entries) {
            self.state.functions[id].stage = Stage::Finished;
        }
    }
}
