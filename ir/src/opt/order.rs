//! The order of the passes.

use crate::em::{FuncId, Function, Op};
use crate::opt::analysis::{accumulators, keys, kind_inference};
use crate::opt::cfg::{cleanup, tail_recursion};
use crate::opt::passes::simplify::{self, Mode};
use crate::opt::passes::{
    cheap_eagerness, dead_globals, decide, jump_threading, load_elimination, local_handlers,
    loop_peeling, returned_exceptions, scalar_replacement, sink, split, strictness, thunk_inlining,
    unbox, unboxed_calls, walks,
};
use crate::opt::{Context, Stage};
use Plan::{All, Choose, If, Pass, Repeat, Simplify};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// The first phase, for one function. A solver only takes in its own parts, so that the matcher can see them.
pub const IMPROVE: Plan = Choose(
    |function| function.solve.is_some(),
    &INLINE,
    &All(&[
        SETTLE,
        If(&WALKS, &SETTLE),
        If(&TAIL_RECURSION, &All(&[CLEANUP, SETTLE])),
        If(&DECIDE, &FOLD),
    ]),
);

/// Simplifies until no other pass has anything to add.
const SETTLE: Plan = All(&[
    INLINE,
    Repeat(
        5,
        &If(
            &All(&[
                STRICTNESS,
                If(&LOCAL_HANDLERS, &CLEANUP),
                SCALAR_REPLACEMENT,
                JUMP_THREADING,
                SPLIT,
            ]),
            &All(&[CLEANUP, INLINE]),
        ),
    ),
]);

/// The end of the second phase, once kinds are known.
const POLISH: Plan = All(&[
    Simplify(Mode::Polish),
    CLEANUP,
    If(&All(&[JUMP_THREADING, UNBOX, LOAD_ELIMINATION]), &FOLD),
    If(&LOOP_PEELING, &All(&[CLEANUP, LOAD_ELIMINATION, FOLD])),
    SINK,
]);

const REBOX: Plan = All(&[FOLD, SINK]);
const INLINE: Plan = All(&[Simplify(Mode::Inline), CLEANUP]);
const FOLD: Plan = All(&[Simplify(Mode::Fold), CLEANUP]);
const UNROLL: Plan = All(&[Simplify(Mode::Unroll), CLEANUP]);

const SCALAR_REPLACEMENT: Plan =
    Pass("scalar_replacement", |_, _, function| scalar_replacement::run(function));
const DECIDE: Plan = Pass("decide", |cx, id, function| {
    cx.state.functions[id].has_residual && decide::run(cx, function)
});
const LOOP_PEELING: Plan =
    Pass("loop_peeling", |cx, _, function| cx.running.is_none() && loop_peeling::run(function));
const LOCAL_HANDLERS: Plan =
    Pass("local_handlers", |cx, _, function| local_handlers::run(cx, function));
const TAIL_RECURSION: Plan =
    Pass("tail_recursion", |_, id, function| tail_recursion::run(function, id));
const THUNK_INLINING: Plan = Pass("thunk_inlining", |_, _, function| thunk_inlining::run(function));
const LOAD_ELIMINATION: Plan = Pass("load_elimination", |cx, _, function| {
    load_elimination::run(function, cx.program.has_delays)
});
const SINK: Plan = Pass("sink", |_, _, function| sink::run(function));
const SPLIT: Plan = Pass("split", |cx, _, function| split::run(cx, function));
const STRICTNESS: Plan = Pass("strictness", |_, _, function| strictness::run(function));
const JUMP_THREADING: Plan = Pass("jump_threading", |_, _, function| jump_threading::run(function));
const CLEANUP: Plan = Pass("cleanup", |_, _, function| cleanup::run(function));
const UNBOX: Plan = Pass("unbox", |cx, _, function| {
    unbox::records(function, &cx.program.float_records) | unbox::params(function)
});
const WALKS: Plan = Pass("walks", |cx, id, function| {
    walks::dispatch(cx, id, function) || walks::follow_types(cx, id, function)
});

/// The second phase, for all that `entries` reach.
pub fn finish(cx: &mut Context, entries: &[FuncId]) {
    let is_whole = !cx.state.open_world && cx.running.is_none();
    let improved: FxHashMap<FuncId, Rc<Function>> =
        cx.unfinished(entries).iter().map(|&id| (id, cx.program.functions[id].clone())).collect();
    let mut unrolled = if cx.running.is_none() { cx.unfinished(entries) } else { Vec::new() };
    unrolled.retain(|&id| is_worth_unrolling(cx, id));
    // Each takes in its callees as they were, or a chain of them would grow at every link.
    let unroll = |&id: &FuncId| (id, UNROLL.on(cx, id, cx.program.functions[id].clone()));
    for (id, function) in unrolled.iter().map(unroll).collect::<Vec<_>>() {
        cx.program.functions[id] = function;
    }
    let delays = thunk_inlining::delay_codes(cx.program, &cx.unfinished(entries));
    If(&THUNK_INLINING, &All(&[CLEANUP, TAIL_RECURSION, CLEANUP])).on_each(cx, &delays);
    let functions = cx.unfinished(entries);
    let accumulators = if is_whole && cx.program.has_delays {
        accumulators::find(cx.program, &functions)
    } else {
        FxHashSet::default()
    };
    for &id in &functions {
        let mut function = cx.program.functions[id].clone();
        cx.pass("cheap_eagerness", id, &mut function, |cx, function| {
            let code = |code: FuncId| &**improved.get(&code).unwrap_or(&cx.program.functions[code]);
            cheap_eagerness::run(id, Rc::make_mut(function), code, |delay| {
                accumulators.contains(&(id, delay))
            })
        });
        cx.program.functions[id] = function;
        cx.state.functions[id].stage = Stage::Finished;
    }
    if is_whole {
        dead_globals::run(cx.program, &functions);
    }
    kind_inference::run(cx.program, cx.symbols, entries, &functions, is_whole);
    POLISH.on_each(cx, &functions);
    if cx.specialises() {
        keys::publish(cx, &functions);
    }
    if cx.running.is_none() {
        returned_exceptions::run(cx, &functions);
    }
    if is_whole {
        let all = cx.program.reachable(entries, |_| false);
        let boxed: Option<Vec<Rc<Function>>> = cx
            .specialises()
            .then(|| all.iter().map(|&id| cx.program.functions[id].clone()).collect());
        let changed = unboxed_calls::run(cx.program, &all, entries);
        REBOX.on_each(cx, &changed);
        if let Some(boxed) = boxed {
            unboxed_calls::set_aside(cx.program, all.into_iter().zip(boxed));
        }
    }
    if cx.state.sealed.is_some() {
        for &id in &functions {
            cx.seal_function(id);
        }
    }
}

/// Some work on a function, which tells whether it changed anything.
pub enum Plan {
    Pass(&'static str, fn(&mut Context, FuncId, &mut Function) -> bool),
    Simplify(Mode),
    All(&'static [Plan]),
    /// The first and, if that changed anything, the second.
    If(&'static Plan, &'static Plan),
    Choose(fn(&Function) -> bool, &'static Plan, &'static Plan),
    /// Until nothing changes, at most this many times.
    Repeat(usize, &'static Plan),
}

impl Plan {
    pub(super) fn on(
        &self,
        cx: &mut Context,
        id: FuncId,
        mut function: Rc<Function>,
    ) -> Rc<Function> {
        self.run(cx, id, &mut function);
        function
    }

    fn on_each(&self, cx: &mut Context, functions: &[FuncId]) {
        for &id in functions {
            cx.program.functions[id] = self.on(cx, id, cx.program.functions[id].clone());
        }
    }

    fn run(&self, cx: &mut Context, id: FuncId, function: &mut Rc<Function>) -> bool {
        match *self {
            Pass(name, pass) => {
                cx.pass(name, id, function, |cx, it| pass(cx, id, Rc::make_mut(it)))
            }
            Simplify(mode) => cx.pass("simplify", id, function, |cx, function| {
                let is_spent = mode == Mode::Inline && cx.state.effort == Some(0);
                *function =
                    simplify::run(cx, id, function, if is_spent { Mode::Fold } else { mode })
                        .into();
                let made = function.kinds.len() + function.blocks.len();
                cx.state.effort = cx.state.effort.map(|left| left.saturating_sub(made));
                true
            }),
            All(plans) => {
                let mut changed = false;
                for plan in plans {
                    changed |= plan.run(cx, id, function);
                }
                changed
            }
            If(first, second) => first.run(cx, id, function) && second.run(cx, id, function),
            Choose(test, yes, no) => if test(function) { yes } else { no }.run(cx, id, function),
            Repeat(most, plan) => {
                let mut rounds = 0;
                while rounds < most && plan.run(cx, id, function) {
                    rounds += 1;
                }
                rounds > 0
            }
        }
    }
}

/// Whether to inline, once, the calls in `id` that were left because they are recursive. A small
/// recursive function spends most of its time on calls, and so does a delay that only calls its maker.
fn is_worth_unrolling(cx: &Context, id: FuncId) -> bool {
    const MAX_GROWTH: usize = 70;
    const MAX_WRAPPER: usize = 6;
    let functions = &cx.program.functions;
    let mut growth = 0;
    let mut is_recursive = true;
    for instr in functions[id].instrs() {
        if let Op::Call(callee) = instr.op {
            growth += functions[callee].size();
            is_recursive &= callee == id;
        }
    }
    functions[id].solve.is_none()
        && (1..=MAX_GROWTH).contains(&growth)
        && (is_recursive || functions[id].size() <= MAX_WRAPPER)
}
