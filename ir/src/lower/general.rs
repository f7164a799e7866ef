//! What a [`Solve`] does where nothing is known of its pattern: it makes the matchables, builds the
//! pattern, and calls the runtime's general matcher.

use super::{CELL, Destination, Lowerer};
use crate::em::{Atom, Const, FuncId, Op, Solve, Tally, Wish};
use std::rc::Rc;

impl Lowerer<'_> {
    /// The function for `solve`, which has this many arguments.
    pub(super) fn solver(&mut self, solve: Solve, count: usize) -> FuncId {
        let (function, _) = self.lift("solve", &[], |this| {
            let args = this.builder().inputs(count);
            let result = this.generally(&solve, &args, None);
            this.deliver(result, Destination::Return);
            this.builder().function.solve = Some(Rc::new(solve));
            this.builder().function.from_user = false;
        });
        function
    }

    /// The result of `solve` or, with a `rest`, the delayed list of its results for every way.
    pub(super) fn generally(&mut self, solve: &Solve, args: &[Atom], rest: Option<Atom>) -> Atom {
        let (subject, given, captured) = solve.split(args);
        self.count(solve.case, Tally::General);
        let attempt = self.new_attempt();
        let matchables: Vec<Atom> =
            solve.binders.iter().map(|&name| self.emit(Op::Matchable(name), &[attempt])).collect();
        let pattern = self.emit(Op::Call(solve.pattern), &[given, &matchables].concat());
        let (finish, _) = self.lift("finish", &[], |this| this.finish(solve, captured.len()));
        let finish = self.closure(finish, &[&matchables, captured].concat());
        match rest {
            None => self.emit(Op::Match(Wish::Result), &[attempt, pattern, *subject, finish]),
            Some(rest) => {
                self.call_library(|it| it.stream, &[attempt, pattern, *subject, finish, rest])
            }
        }
    }

    /// The owner of some matchables: a cell that holds `true` until the matcher has done with them.
    pub(super) fn new_attempt(&mut self) -> Atom {
        self.emit(Op::Record(CELL), &[Atom::TRUE])
    }

    /// The body of the function that the matcher calls for each way: the paper's check, then the steps.
    fn finish(&mut self, solve: &Solve, captured: usize) {
        self.builder().function.from_user = false;
        let matchables = self.builder().inputs(solve.binders.len());
        let params = self.builder().inputs(captured + 1);
        let (mut captured, fail) = (&params[..], self.builder().block(0));
        for &matchable in &matchables {
            let dropped = self.builder().when(Op::IsBound, &[matchable]);
            self.builder().forward(dropped, fail, &[]);
        }
        let mut result = Atom::TRUE;
        for step in &solve.steps {
            let refused = self.builder().unless_false(result);
            self.builder().forward(refused, fail, &[]);
            let mut args = captured.split_off(..step.captured).unwrap_or_default().to_vec();
            for &index in &step.reads {
                args.push(self.emit(Op::Binding, &[matchables[index]]));
            }
            result = self.emit(Op::Call(step.function), &args);
        }
        self.deliver(result, Destination::Return);
        self.builder().enter(fail);
        self.deliver(Atom::FALSE, Destination::Return);
    }

    pub(super) fn matcher_ways(&self) -> Option<FuncId> {
        let closure = self.shared.constants.get(&self.symbols.ways?)?;
        self.program.constants.get(*closure).and_then(Const::code)
    }
}
