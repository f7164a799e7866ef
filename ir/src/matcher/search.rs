//! Going on from an outcome that has frames, and from one way to the next.
//!
//! Frames become *goals*, which are the paper's list of pairs, and *choice points*, to which a failure
//! goes back. Both are lists of packs:
//!
//! | Pack | Parts |
//! |---|---|
//! | a goal | a pattern, its subject, the later goals |
//! | the end of the left side of an `either` | absent, the choice point of its right side, the later goals |
//! | a choice point | the parts of a goal, the trail, the earlier choice points; its pattern is absent once it is ruled out |

use super::{EMPTY, Frame, Routine, Writer, attempt};
use crate::em::{Atom, Key, Op};
use crate::ppc::{Combinator, Comparison};

/// The word of a choice point that has its pattern.
const PATTERN: usize = 1;

impl Writer<'_> {
    pub(super) fn search(&mut self, args: &[Atom]) {
        let (again, params) = self.start_loop(args);
        let (outcome, goals, choices) = (params[0], params[1], params[2]);
        let solve = self.aside(4, |this, params| {
            let outcome = this.run(Routine::Pair, &params[..2]);
            this.out.jump(again, &[outcome, params[2], params[3]]);
        });
        let (known, unfinished) = self.out.switch(outcome, &[[Key::FALSE], [Key::TRUE]]);

        // The first frame is the last to be done, so it goes under the others.
        self.out.enter(unfinished);
        let [kind, pattern, subject, inner] = self.parts(outcome);
        let alternative = self.when_same(kind, Atom::Int(Frame::Then as i64));
        let longer = self.emit(Op::Pack, &[pattern, subject, goals]);
        self.out.jump(again, &[inner, longer, choices]);
        self.out.enter(alternative);
        let trail = self.emit(Op::Unpack(4), &[outcome]);
        let choice = self.emit(Op::Pack, &[pattern, subject, goals, trail, choices]);
        let either = self.when_same(kind, Atom::Int(Frame::Choice as i64));
        self.out.jump(again, &[inner, goals, choice]);
        self.out.enter(either);
        let longer = self.emit(Op::Pack, &[Atom::ABSENT, choice, goals]);
        self.out.jump(again, &[inner, longer, choice]);

        self.out.enter(known[1]);
        let more = self.when_same(goals, EMPTY);
        self.give(choices);
        self.out.enter(more);
        let [pattern, subject, later] = self.parts(goals);
        let pair = self.when_same(pattern, Atom::ABSENT);
        self.out.forward(pair, solve, &[pattern, subject, later, choices]);
        let buried = self.when_same(subject, choices);
        let earlier = self.emit(Op::Unpack(4), &[choices]);
        self.out.jump(again, &[Atom::TRUE, later, earlier]);
        self.out.enter(buried);
        self.emit(Op::SetWord(PATTERN), &[subject, Atom::ABSENT]);
        self.out.jump(again, &[Atom::TRUE, later, choices]);

        self.out.enter(known[0]);
        let more = self.when_same(choices, EMPTY);
        self.give(Atom::FALSE);
        self.out.enter(more);
        let [pattern, subject, later, trail, earlier] = self.parts(choices);
        let open = self.when_same(pattern, Atom::ABSENT);
        self.out.jump(again, &[Atom::FALSE, EMPTY, earlier]);
        self.out.enter(open);
        self.go_back_to(trail);
        self.out.jump(solve, &[pattern, subject, later, earlier]);
    }

    fn parts<const COUNT: usize>(&mut self, pack: Atom) -> [Atom; COUNT] {
        std::array::from_fn(|index| self.emit(Op::Unpack(index), &[pack]))
    }

    /// Goes through the ways that follow from `outcome` and `choice points`, until `accept` gives something
    /// other than `false` for one. Goes on with that and the choice points that are left, or else ends.
    fn each_way(
        &mut self,
        outcome: Atom,
        choices: Atom,
        accept: impl FnOnce(&mut Self) -> Atom,
    ) -> (Atom, Atom) {
        let exhausted = self.aside(0, |this, _| this.end(Atom::FALSE));
        let (again, params) = self.start_loop(&[outcome, choices]);
        let way = self.out.block(1);
        let unfinished = self.when_same(params[0], Atom::TRUE);
        self.out.jump(way, &[params[1]]);
        self.out.enter(unfinished);
        let choices = self.run(Routine::Search, &[params[0], EMPTY, params[1]]);
        self.leave_if_same(choices, Atom::FALSE, exhausted);
        self.out.jump(way, &[choices]);

        let choices = self.out.enter(way)[0];
        let refused = self.aside(0, |this, _| {
            this.leave_if_same(choices, EMPTY, exhausted);
            this.out.jump(again, &[Atom::FALSE, choices]);
        });
        let result = accept(self);
        self.leave_if_same(result, Atom::FALSE, refused);
        (result, choices)
    }

    /// The same, from the start of a pair.
    fn each_way_of(
        &mut self,
        pattern: Atom,
        subject: Atom,
        accept: impl FnOnce(&mut Self) -> Atom,
    ) -> (Atom, Atom) {
        let outcome = self.run(Routine::Expanded, &[pattern, subject]);
        let matched = self.when_same(outcome, Atom::FALSE);
        self.end(Atom::FALSE);
        self.out.enter(matched);
        self.each_way(outcome, EMPTY, accept)
    }

    /// The result of the call `op`, or `false` if a test is still waiting.
    fn unless_waiting(&mut self, op: Op, args: &[Atom]) -> Atom {
        if !self.uses(Combinator::Test) {
            return self.emit(op, args);
        }
        let (waiting, join) = (self.word(self.attempt, attempt::WAITING), self.out.block(1));
        let waits = self.when_same(waiting, EMPTY);
        self.out.forward(waits, join, &[Atom::FALSE]);
        let result = self.emit(op, args);
        self.out.jump(join, &[result]);
        self.out.enter(join)[0]
    }

    /// Returns the first result of the call `op` that is not `false`, for each way in which the pair matches.
    pub(crate) fn first_result(&mut self, pattern: Atom, subject: Atom, op: Op, args: &[Atom]) {
        let (result, _) = self.each_way_of(pattern, subject, |this| this.unless_waiting(op, args));
        self.end(result);
    }

    pub(super) fn part(&mut self, pattern: Atom, subject: Atom, accept: Atom) {
        self.hold();
        let (result, _) = self.each_way_of(pattern, subject, |this| {
            let waiting = this.word(this.attempt, attempt::WAITING);
            let waits = this.emit(Op::WordTest(Comparison::Ne), &[waiting, EMPTY]);
            this.apply(accept, &[waits])
        });
        self.end(result);
    }

    pub(super) fn first_way(&mut self, pattern: Atom, subject: Atom, accept: Atom) {
        self.hold();
        let way = self.each_way_of(pattern, subject, |this| this.item(accept));
        self.put_aside(way);
    }

    pub(super) fn next_way(&mut self, choices: Atom, accept: Atom) {
        self.hold();
        let way = self.each_way(Atom::FALSE, choices, |this| this.item(accept));
        self.put_aside(way);
    }

    fn item(&mut self, accept: Atom) -> Atom {
        self.unless_waiting(Op::Apply, &[accept, Atom::UNIT])
    }

    fn put_aside(&mut self, (result, choices): (Atom, Atom)) {
        let item = self.emit(Op::Unpack(0), &[result]);
        self.out.tail(Op::Pack, &[item, choices]);
    }
}
