//! Calls: making them direct, specialising the callee, and inlining it.

use super::{Mode, Simplifier, Site};
use crate::em::{Atom, BlockId, Effect, FuncId, Function, Kinds, MAX_ARITY, Op, Service, Transfer};
use crate::opt::analysis::purity;
use crate::opt::passes::strictness::forced_first;
use crate::opt::passes::walks;
use crate::opt::{Progress, Stage};
use std::rc::Rc;

/// A function of at most this size is inlined wherever it is called.
const TINY: usize = 8;
/// The same, in code that may be hot.
const SMALL: usize = 32;
/// The same, where it has no other caller or an argument promises that much of it will fold away.
const PROMISING: usize = 160;
/// The same, where it was made for one entry of a table that is being unrolled.
const ENTRY: usize = 400;
/// A function that has reached this size takes in only tiny ones.
const FULL: usize = 900;
const MAX_DEPTH: usize = 10;

impl Simplifier<'_, '_> {
    pub(super) fn apply(&mut self, callee: Atom, args: &[Atom], site: Site) -> Option<Atom> {
        if args.is_empty() {
            return Some(callee);
        }
        if let Some((code, captured)) = self.closure(callee) {
            self.cx.state.gains += 1;
            let all = [&captured[..], args].concat();
            let wanted = self.cx.program.functions[code].params().len();
            let Some(extra) = all.len().checked_sub(wanted) else {
                return Some(self.value(Op::Closure(code), &all, Kinds::ANY));
            };
            if self.mode == Mode::Inline || extra == 0 {
                return self.call(code, all, extra, site);
            }
        }
        let first = if callee == Atom::FAIL {
            args[0]
        } else if let Some(data) = self.extended(callee, args) {
            return Some(data);
        } else if self.kinds(callee) != Kinds::NONE && self.kinds(callee).within(Kinds::STRUCTURAL)
        {
            self.value(Op::Service(Service::Extend), &[callee, args[0]], Kinds::ANY)
        } else if args.len() <= MAX_ARITY {
            let is_local_delay = matches!(self.definition(callee), Some((Op::Delay(_), _)));
            let callee =
                if is_local_delay { self.refine(Op::Force, callee, Kinds::ANY) } else { callee };
            return Some(self.emit(Op::Apply, &[&[callee], args].concat(), site.kinds));
        } else {
            let partial =
                self.emit(Op::Apply, &[&[callee], &args[..MAX_ARITY]].concat(), Kinds::ANY);
            return self.apply(partial, &args[MAX_ARITY..], site);
        };
        self.apply(first, &args[1..], site)
    }

    /// Calls `callee`, and applies its result to the last `extra` of `args`.
    pub(super) fn call(
        &mut self,
        mut callee: FuncId,
        mut args: Vec<Atom>,
        extra: usize,
        site: Site,
    ) -> Option<Atom> {
        let mut body = None;
        if self.cx.program.functions[callee].solve.is_some() {
            return self.solve(callee, &args, site);
        } else if self.mode == Mode::Unroll && self.depth == 0 {
            body = Some(self.cx.program.functions[callee].clone())
                .filter(|_| !self.stays_apart(callee, &args));
        } else if self.mode == Mode::Inline {
            self.force_early(callee, &mut args);
            if self.cx.source(callee).size() <= 2 * TINY {
                // What a loop does with a function that it is given shows only in a copy for that function.
                let is_plain = |progress: &Progress| !progress.has_loop || progress.keys.is_empty();
                body = self.inlinable(callee, TINY);
                body = body.filter(|_| {
                    is_plain(&self.cx.state.functions[callee]) && !self.stays_apart(callee, &args)
                });
            }
            if body.is_none() {
                callee = self.specialised(callee, &mut args, extra);
                body = self
                    .inlinable(callee, self.allowance(callee, &args))
                    .filter(|_| !self.stays_apart(callee, &args));
            }
            if self.has_key_from_table(callee, &args) {
                walks::share(self.cx, callee);
            }
            let has_residual = body.is_some() && self.cx.state.functions[callee].has_residual;
            self.cx.state.functions[self.id].has_residual |= has_residual;
        }
        let rest = args.split_off(self.cx.program.functions[callee].params().len());
        let own = if rest.is_empty() {
            site
        } else {
            Site { is_tail: false, is_only_inspected: false, kinds: Kinds::ANY, ..site }
        };
        let place = self.out.place;
        let result = match body {
            Some(body) => self.inline(&body, args, own)?,
            None => self.emit(Op::Call(callee), &args, own.kinds),
        };
        self.out.place = place;
        // Self-application can unfold without end, so each further step counts as nesting.
        self.depth += 1;
        let result = self.apply(result, &rest, site);
        self.depth -= 1;
        result
    }

    fn has_key_from_table(&self, callee: FuncId, args: &[Atom]) -> bool {
        let is_loaded = |&key: &usize| {
            matches!(
                self.definition(args[key]),
                Some((Op::Field(..) | Op::Load(..) | Op::ArrayGet, _))
            )
        };
        self.cx.running.is_none() && self.cx.state.functions[callee].keys.iter().any(is_loaded)
    }

    /// Evaluates the delayed arguments that the callee would evaluate before anything else.
    fn force_early(&mut self, callee: FuncId, args: &mut [Atom]) {
        let is_local_delay =
            |this: &Self, arg: Atom| matches!(this.definition(arg), Some((Op::Delay(_), _)));
        if !args.iter().any(|&arg| is_local_delay(self, arg)) {
            return;
        }
        let mut forced = forced_first(self.cx.program, callee);
        while forced.pop_if(|index| !is_local_delay(self, args[*index])).is_some() {}
        for index in forced {
            let arg = self.refined(args[index]);
            if self.kinds(arg).meets(Kinds::THUNK) {
                self.refine(Op::Force, arg, Kinds::ANY);
            }
        }
        for arg in args.iter_mut() {
            *arg = self.refined(*arg);
        }
    }

    /// Whether a call is worth more than inlining it: several cases can share that of a pure view, and
    /// that of a loop over unknown patterns is where code for them can be put in as the program runs.
    fn stays_apart(&mut self, callee: FuncId, args: &[Atom]) -> bool {
        let progress = &self.cx.state.functions[callee];
        let is_unknown = |&key: &usize| {
            if args[key].is_constant() {
                self.kinds(args[key]) == Kinds::COMPOUND && self.cx.running.is_none()
            } else {
                self.closure(args[key]).is_none()
            }
        };
        let is_open = progress.keys.iter().any(is_unknown) || progress.has_table;
        if (progress.has_loop && is_open) || self.cx.is_left_alone(callee) {
            return true;
        }
        let function = &self.cx.program.functions[callee];
        let is_costly = progress.has_loop
            || function.blocks.values().any(|block| block.exit.callee().is_some())
            || function.instrs().any(|instr| matches!(instr.op, Op::Call(_) | Op::Service(_)));
        progress.is_view && is_costly && purity::is_pure(self.cx, callee)
    }

    /// How large `callee` may be to be inlined here.
    fn allowance(&self, callee: FuncId, args: &[Atom]) -> usize {
        let promises = |&arg: &Atom| {
            self.kinds(arg) == Kinds::MATCHABLE
                || matches!(self.definition(arg), Some((Op::Record(_), _)))
        };
        let size = self.source_size.max(self.out.function.kinds.len());
        let is_unguessed = |&arg: &Atom| matches!(self.definition(arg), Some((Op::Unguessed, _)));
        if args.iter().any(is_unguessed) || self.cx.state.functions[callee].saves_copies {
            0
        } else if self.cx.state.specialisations.is_walk(callee) && size <= 2 * FULL {
            PROMISING
        } else if self.is_unrolling {
            if self.cx.state.functions[callee].stage == Stage::Finished { SMALL } else { ENTRY }
        } else if size > FULL {
            TINY
        } else if args.iter().any(promises)
            || (self.is_hot && self.cx.state.functions[callee].uses <= 1)
        {
            PROMISING
        } else if self.is_hot {
            SMALL
        } else {
            TINY
        }
    }

    fn inlinable(&mut self, callee: FuncId, allowance: usize) -> Option<Rc<Function>> {
        // The callers of a small wrapper mostly get copies of the walk, and never need it as written.
        if self.source_size <= TINY && walks::can_wait(self.cx, callee) {
            return None;
        }
        let has_room = self.depth < MAX_DEPTH
            && (self.is_unrolling || self.out.function.kinds.len() < 8 * FULL);
        let body = self.cx.improved(callee);
        let progress = &mut self.cx.state.functions[callee];
        progress.is_loop_breaker |= body.is_none();
        let is_allowed = !progress.is_recursive && (!progress.is_loop_breaker || self.depth == 0);
        body.filter(|_| has_room && is_allowed && progress.size <= allowance)
    }

    pub(super) fn inline(&mut self, body: &Function, args: Vec<Atom>, site: Site) -> Option<Atom> {
        self.depth += 1;
        let returns = self.copy(body, args, site);
        self.depth -= 1;
        self.merge(returns, &[site]).map(|values| values[0])
    }

    /// A delay is dropped if its code only allocates: evaluating that early cannot be observed.
    pub(super) fn delay(
        &mut self,
        code: FuncId,
        mut captured: Vec<Atom>,
        site: Site,
    ) -> Option<Atom> {
        let code = self.specialised(code, &mut captured, 0);
        let is_recursive =
            captured.iter().any(|&it| matches!(self.definition(it), Some((Op::BackpatchCell, _))));
        let only_allocates = |body: &Rc<Function>| {
            let is_cheap = body.instrs().all(|instr| match instr.op {
                Op::Delay(_) => false,
                // The delay is what shows where such a pattern recurs.
                Op::Combine(_) => !is_recursive,
                _ => instr.effect() <= Effect::Allocates,
            });
            is_cheap
                && body.blocks.len() == 1
                && matches!(body.blocks[BlockId::ENTRY].exit.transfer, Transfer::Return)
        };
        let body = if self.mode == Mode::Inline {
            self.inlinable(code, SMALL).filter(only_allocates)
        } else {
            None
        };
        match body {
            Some(body) => self.inline(&body, captured, Site { kinds: Kinds::ANY, ..site }),
            None => Some(self.emit(Op::Delay(code), &captured, Kinds::ANY)),
        }
    }
}
