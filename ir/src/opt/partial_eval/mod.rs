//! Partial evaluation: a pattern whose value is known becomes tests, loops and recursive functions.
//!
//! This is the general matcher, run at compile time. The pattern's function is evaluated on
//! symbolic [`Value`]s ([`evaluate`]); its matchables exist only here. Then the pairs are solved
//! ([`pairs`]), emitting a test wherever the matcher would have looked at the subject. The latest
//! choice is a block to jump to, and a pattern that contains itself is a function ([`recursion`]),
//! which other passes make a loop. For `member (Some x) when x > 1`:
//!
//! ```text
//! function member(v0)
//!     test v0: (::) → b1, else return false
//!   b1: v1 = split v0 as (::).0
//!     test v1: Some → b2, else b3
//!   b2: v2 = split v1 as Some.0;  if guard(v2) then return accept(v2) else b3
//!   b3: v3 = split v0 as (::).1;  return member(v3)
//! ```
//!
//! If a matchable would be needed at run time, the case is left to the general matcher.

mod continuation;
mod evaluate;
mod join;
mod operate;
mod pairs;
mod params;
mod recursion;
mod roll;
mod state;
mod value;

pub use value::Value;

use crate::em::{Atom, BlockId, Builder, CaseId, Exit, FuncId, Function, Kinds, Op, Transfer};
use crate::opt::Context;
use crate::opt::cfg::cleanup;
use rustc_hash::{FxHashMap, FxHashSet};
use state::{Binders, State};
use std::rc::Rc;

/// A call of the function that solves a case. Its unknown values are numbered from zero.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Request {
    pub solver: FuncId,
    pub args: Vec<Value>,
    pub kinds: Vec<Kinds>,
}

pub struct Residual {
    /// Takes the unknown values.
    pub code: Function,
    /// Those of them that it takes to be in [`Kinds::WORD_OR_STRING`].
    pub atoms: Vec<usize>,
}

/// Why a case is left to the general matcher.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    UnknownPattern,
    /// A function that is given a pattern is not known.
    UnknownFunction,
    Escapes,
    Effect,
    TooLarge,
}

#[derive(Default)]
pub struct Table {
    results: FxHashMap<Request, Result<Rc<Residual>, Obstacle>>,
    pub outcomes: FxHashMap<CaseId, Outcomes>,
}

/// What has come of the calls that solve one case.
#[derive(Clone, Copy, Default)]
pub struct Outcomes {
    /// How many were replaced before the program ran, and how many while it did.
    pub before: usize,
    pub running: usize,
    /// Why one last was not, while it ran.
    pub obstacle: Option<Obstacle>,
}

impl Table {
    pub fn forget_results(&mut self) {
        self.results.clear();
    }
}

pub fn run(cx: &mut Context, request: Request) -> Option<Rc<Residual>> {
    let case = cx.program.functions[request.solver].solve.as_ref()?.case;
    let result = remembered(cx, request);
    let outcomes = cx.state.residuals.outcomes.entry(case).or_default();
    match (&result, cx.running.is_some()) {
        (Ok(_), false) => outcomes.before += 1,
        (Ok(_), true) => outcomes.running += 1,
        (Err(obstacle), true) => outcomes.obstacle = Some(*obstacle),
        (Err(_), false) => {}
    }
    result.ok()
}

/// The same, for code that is not to be run.
pub fn remembered(cx: &mut Context, request: Request) -> Result<Rc<Residual>, Obstacle> {
    if let Some(result) = cx.state.residuals.results.get(&request) {
        return result.clone();
    }
    // Improving the functions that it evaluates may lead back here.
    cx.state.residuals.results.insert(request.clone(), Err(Obstacle::TooLarge));
    let result = specialise_case(cx, &request).map(Rc::new);
    cx.state.residuals.results.insert(request, result.clone());
    result
}

fn specialise_case(cx: &mut Context, request: &Request) -> Result<Residual, Obstacle> {
    const FUEL: usize = 40_000;
    let solver = cx.program.functions[request.solver].clone();
    let label = solver.label.strip_suffix(".solve").unwrap_or(&solver.label);
    let solve = solver.solve.as_ref().expect("it solves a case");
    let mut evaluator = Evaluator {
        out: Output::new(
            &format!("{label}.search").into(),
            cx.program.cases[solve.case].place.is_known(),
            &[],
        ),
        ways: solve.ways,
        cx,
        recursive: FxHashMap::default(),
        atoms: Vec::new(),
        helpers: Vec::new(),
        searching: FxHashSet::default(),
        searches: Vec::new(),
        copies: FxHashMap::default(),
        classes: roll::Classes::default(),
        matchables: 0,
        fuel: FUEL,
        calls: evaluate::Calls::default(),
        paths: 0,
        forks: 0,
        effects: 0,
        is_delayed: false,
    };
    loop {
        match evaluator.whole(request) {
            Ok(code) => return Ok(Residual { code, atoms: evaluator.atoms }),
            Err(Stop::Learned) => evaluator.helpers.clear(),
            Err(Stop::Stuck(obstacle)) => return Err(obstacle),
            Err(Stop::Searches) => return Err(Obstacle::TooLarge),
        }
    }
}

/// Why making code has to stop, and go back some way.
#[derive(Clone, Copy)]
enum Stop {
    /// Something that was taken to match in one way at most may match in more.
    Searches,
    /// Something was found out that should have been known from the start.
    Learned,
    Stuck(Obstacle),
}

type Outcome<T = ()> = Result<T, Stop>;

struct Evaluator<'a, 'b> {
    cx: &'a mut Context<'b>,
    out: Output,
    ways: Option<FuncId>,
    /// The code of each pattern that contains itself, and which of its captured values then change.
    recursive: FxHashMap<FuncId, Vec<bool>>,
    atoms: Vec<usize>,
    helpers: Vec<(recursion::Start, FuncId)>,
    /// The starts that have turned out to search.
    searching: FxHashSet<recursion::Start>,
    /// The recursive searches whose functions are being made, each with how many goals follow it.
    searches: Vec<(state::Goal, usize)>,
    /// How many times each pattern with two sides has been met.
    copies: FxHashMap<Value, usize>,
    classes: roll::Classes,
    /// How many matchables have been numbered.
    matchables: u32,
    fuel: usize,
    calls: evaluate::Calls,
    /// How many times the rest of an attempt has been begun.
    paths: usize,
    /// How many tests have split the current evaluation.
    forks: usize,
    /// How many instructions have been emitted that could not be run again unobserved.
    effects: usize,
    /// Whether the code of a delay is being evaluated, which may happen at another time as well.
    is_delayed: bool,
}

/// The function being made.
struct Output {
    builder: Builder,
    /// The block that takes the result of the current attempt, and the one that gives it `false`.
    done: BlockId,
    exhausted: BlockId,
    /// For each variable that holds one of the request's unknown values, which that is.
    origins: FxHashMap<Atom, usize>,
    /// Where the patterns under [`state::Goal::Collect`] have matched so far.
    collected: Vec<(BlockId, State)>,
}

/// A point to which the output can be taken back.
struct Mark {
    block: BlockId,
    instrs: usize,
    helpers: usize,
    paths: usize,
}

impl Output {
    fn new(label: &Rc<str>, from_user: bool, params: &[Kinds]) -> Output {
        let mut builder = Builder::new(label.clone(), from_user);
        for &kinds in params {
            builder.param(BlockId::ENTRY, kinds);
        }
        let (done, exhausted) = (builder.block(0), builder.block(0));
        let result = builder.param(done, Kinds::ANY);
        builder.enter(done);
        builder.exit(Transfer::Return, &[result], &[]);
        builder.forward(exhausted, done, &[Atom::FALSE]);
        builder.enter(BlockId::ENTRY);
        Output { builder, done, exhausted, origins: FxHashMap::default(), collected: Vec::new() }
    }

    /// Another function with the same name.
    fn beside(&self, params: &[Kinds]) -> Output {
        Output::new(&self.builder.function.label, self.builder.function.from_user, params)
    }

    fn finish(self) -> Function {
        let mut function = self.builder.function;
        cleanup::run(&mut function);
        function
    }
}

impl Evaluator<'_, '_> {
    fn whole(&mut self, request: &Request) -> Outcome<Function> {
        let mut kinds = request.kinds.clone();
        for &index in &self.atoms {
            kinds[index] = kinds[index] & Kinds::WORD_OR_STRING;
        }
        self.out = self.out.beside(&kinds);
        let params = crate::em::atoms(self.out.builder.function.params());
        self.out.origins = params.into_iter().zip(0..).collect();
        self.paths = 0;
        self.copies.clear();
        self.attempt(request.solver, &request.args, &Binders::new())?;
        let spare = self.out.beside(&[]);
        let mut code = std::mem::replace(&mut self.out, spare).finish();
        let helpers: Vec<FuncId> = self.helpers.iter().map(|&(_, id)| id).collect();
        params::drop_unused(&mut code, &helpers, self.cx.program);
        Ok(code)
    }

    fn emit(&mut self, op: Op, args: &[Atom]) -> Atom {
        self.out.builder.emit(op, args)
    }

    fn atom_kinds(&self, atom: Atom) -> Kinds {
        self.out.builder.function.kinds_of(atom, &self.cx.program.constants)
    }

    /// Goes on where the test `op` holds, and to `fail` where it does not.
    fn require(&mut self, op: Op, args: &[Atom], fail: BlockId) {
        let failed = self.out.builder.when(op, args);
        self.out.builder.forward(failed, fail, &[]);
    }

    /// Goes on where `result` is not `false`, and to `fail` where it is.
    fn require_result(&mut self, result: Atom, fail: BlockId) {
        let failed = self.out.builder.unless_false(result);
        self.out.builder.forward(failed, fail, &[]);
    }

    /// Ends the attempt with `result`, unless that is `false` and there is a choice to go back to.
    fn conclude(&mut self, result: Atom, fail: BlockId) {
        if fail != self.out.exhausted {
            self.require_result(result, fail);
        }
        self.out.builder.jump(self.out.done, &[result]);
    }

    fn spend(&mut self) -> Outcome {
        self.fuel = self.fuel.checked_sub(1).ok_or(Stop::Stuck(Obstacle::TooLarge))?;
        Ok(())
    }

    fn mark(&self) -> Mark {
        let block = self.out.builder.current;
        let instrs = self.out.builder.function.blocks[block].body.len();
        Mark { block, instrs, helpers: self.helpers.len(), paths: self.paths }
    }

    /// The blocks made since `mark` stay, but nothing reaches them.
    fn go_back(&mut self, mark: &Mark) {
        let block = &mut self.out.builder.function.blocks[mark.block];
        block.body.truncate(mark.instrs);
        block.exit = Exit::default();
        self.out.builder.current = mark.block;
        self.helpers.truncate(mark.helpers);
        self.paths = mark.paths;
    }
}
