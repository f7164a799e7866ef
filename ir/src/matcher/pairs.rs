//! What each pattern does. Every function here ends the current block, by going to one of `next`.

use super::known::AbstractValue;
use super::{EMPTY, Frame, Next, Routine, Writer, attempt, matchable};
use crate::em::{Atom, BlockId, Key, Kinds, Op};
use crate::ppc::{Combinator, Comparison};
use crate::{Ctor, Shape};

/// A subject, which is loaded only where it is needed.
#[derive(Clone, Copy)]
pub(super) enum Subject {
    Is(Atom),
    Field(Atom, Shape, usize),
}

impl Writer<'_> {
    pub(super) fn pair(&mut self, pattern: Atom, subject: Atom, next: Next) {
        let value = self.abstract_value(pattern);
        let has_parts = matches!(value, AbstractValue::Data(..) | AbstractValue::Combined(..));
        match value {
            _ if has_parts && !self.known.has_room() => self.unknown(pattern, subject, next),
            AbstractValue::Unknown => self.unknown(pattern, subject, next),
            AbstractValue::Wildcard => self.out.jump(next.matched, &[]),
            AbstractValue::Closure(..) | AbstractValue::Fail => self.out.jump(next.failed, &[]),
            AbstractValue::Literal => match self.program.constants.key(pattern) {
                Some(key) => {
                    self.require_key(subject, key, next.failed);
                    self.out.jump(next.matched, &[]);
                }
                // NaN is equal to nothing.
                None => {
                    self.force(subject);
                    self.out.jump(next.failed, &[]);
                }
            },
            AbstractValue::Data(shape, parts) => {
                let subject = self.require_key(subject, Key::Shape(shape), next.failed);
                let pair = |(index, part)| (part, Subject::Field(subject, shape, index));
                self.all(parts.into_iter().enumerate().map(pair).collect(), next);
            }
            AbstractValue::Combined(combinator, sides) => {
                self.combined(combinator, sides, subject, next)
            }
        }
    }

    /// A pattern that the code does not show. Most pairs fail on their constructors, which takes no call.
    pub(super) fn unknown(&mut self, pattern: Atom, subject: Atom, next: Next) {
        let pattern = self.value(pattern);
        if self.kinds(pattern) == Kinds::MATCHABLE {
            return self.call(Op::Match(Routine::Bind), &[pattern, subject], next);
        }
        if let Some(again) = self.again.filter(|_| self.returns == Some(next)) {
            return self.out.jump(again, &[pattern, subject]);
        }
        let call = self.aside(0, |this, _| {
            this.call(Op::Match(Routine::Pair), &[pattern, subject], next);
        });
        self.require(Op::IsFlat, &[pattern], call);
        if self.program.has_delays {
            self.require(Op::Is(Kinds::EVALUATED), &[subject], call);
        }
        self.decide(Op::HaveSameTag, &[pattern, subject], Next { matched: call, ..next });
    }

    /// Goes on where `subject` has `key`, and gives it evaluated.
    fn require_key(&mut self, subject: Atom, key: Key, failed: BlockId) -> Atom {
        let subject = self.force(subject);
        let other = self.out.when_key(subject, &[key]);
        self.out.forward(other, failed, &[]);
        subject
    }

    fn load(&mut self, subject: Subject) -> Atom {
        match subject {
            Subject::Is(atom) => atom,
            Subject::Field(data, shape, index) => self.emit(Op::Field(shape, index), &[data]),
        }
    }

    /// Each of `pairs`, in order.
    pub(super) fn all(&mut self, mut pairs: Vec<(Atom, Subject)>, next: Next) {
        pairs.retain(|(pattern, _)| *pattern != Atom::WILDCARD);
        let mut nexts = vec![next];
        for &(pattern, subject) in pairs.iter().skip(1).rev() {
            let later = nexts[nexts.len() - 1].unfinished;
            let unfinished = self.aside(1, |this, frames| {
                let subject = this.load(subject);
                let frames = this.frame(Frame::Then, pattern, subject, frames);
                this.out.jump(later, &[frames]);
            });
            nexts.push(Next { matched: self.out.block(0), unfinished, ..next });
        }
        if pairs.is_empty() {
            self.out.jump(next.matched, &[]);
        }
        for ((pattern, subject), next) in pairs.into_iter().zip(nexts.into_iter().rev()) {
            let subject = self.load(subject);
            self.pair(pattern, subject, next);
            self.out.enter(next.matched);
        }
    }

    /// A frame for this pair, whose other parts are `rest`.
    pub(super) fn frame(
        &mut self,
        kind: Frame,
        pattern: Atom,
        subject: Atom,
        rest: &[Atom],
    ) -> Atom {
        let pair = match self.abstract_value(pattern) {
            AbstractValue::Combined(Combinator::At, [subject, pattern]) => {
                self.values(&[pattern, subject])
            }
            _ => vec![self.value(pattern), subject],
        };
        self.emit(Op::Pack, &[&[Atom::Int(kind as i64)], &pair[..], rest].concat())
    }

    pub(super) fn combined(
        &mut self,
        combinator: Combinator,
        sides @ [first, second]: [Atom; 2],
        subject: Atom,
        next: Next,
    ) {
        match combinator {
            Combinator::Both => self.all(sides.map(|it| (it, Subject::Is(subject))).into(), next),
            Combinator::Either => self.alternatives(Frame::Either, sides, subject, next),
            Combinator::Choice => self.alternatives(Frame::Choice, sides, subject, next),
            Combinator::View => {
                let viewed = self.apply(first, &[subject]);
                self.pair(second, viewed, next);
            }
            Combinator::At => {
                let subject = self.value(first);
                self.pair(second, subject, next);
            }
            Combinator::Given => self.computed(combinator, sides, first, &[], subject, next),
            Combinator::Defined => {
                self.computed(combinator, sides, second, &[first], subject, next)
            }
            Combinator::Waiting => {
                let waiting = self.word(self.attempt, attempt::WAITING);
                let waits = if self.uses(Combinator::Test) {
                    self.emit(Op::WordTest(Comparison::Ne), &[waiting, EMPTY])
                } else {
                    Atom::FALSE
                };
                self.result_of(first, &[waits], subject, next);
            }
            Combinator::Later => self.later(first, second, next),
            Combinator::Test => self.test(first, second, subject, next),
            Combinator::Own => {
                self.own(first);
                self.pair(second, subject, next);
            }
            Combinator::Named => {
                let names = self.word(self.attempt, attempt::NAMES);
                let renamed = self.apply(second, &[names, subject]);
                let renamed = self.force(renamed);
                self.leave_if_same(renamed, Atom::FALSE, next.failed);
                self.leave_if_same(renamed, names, next.matched);
                self.run(Routine::Rename, &[renamed]);
                self.out.jump(next.matched, &[]);
            }
            Combinator::Names => {
                let names = self.word(self.attempt, attempt::NAMES);
                let pattern = self.apply(first, &[names]);
                self.pair(pattern, subject, next);
            }
        }
    }

    fn alternatives(&mut self, kind: Frame, [left, right]: [Atom; 2], subject: Atom, next: Next) {
        let trail = self.word(self.attempt, attempt::TRAIL);
        let unfinished = self.aside(1, |this, frames| {
            let frames = this.frame(kind, right, subject, &[frames[0], trail]);
            this.out.jump(next.unfinished, &[frames]);
        });
        let matched = match kind {
            Frame::Choice => self.aside(0, |this, _| this.out.jump(unfinished, &[EMPTY])),
            _ => next.matched,
        };
        let failed = self.out.block(0);
        self.pair(left, subject, Next { matched, failed, unfinished });
        self.out.enter(failed);
        if left.var().is_some() || self.program.constants.kinds_inside(left).meets(Kinds::PATTERN) {
            self.go_back_to(trail);
        }
        self.pair(right, subject, next);
    }

    /// A pattern that `function` computes from `before` and the subject.
    fn computed(
        &mut self,
        combinator: Combinator,
        sides: [Atom; 2],
        function: Atom,
        before: &[Atom],
        subject: Atom,
        next: Next,
    ) {
        if self.returns != Some(next) {
            self.postpone_if_deep(subject, next, |this| {
                let sides = this.values(&sides);
                this.emit(Op::Combine(combinator), &sides)
            });
        }
        let args = [self.values(before), vec![subject]].concat();
        self.result_of(function, &args, subject, next);
    }

    /// The pair of `subject` and the result of `function` on `args`.
    fn result_of(&mut self, function: Atom, args: &[Atom], subject: Atom, next: Next) {
        if let Some((code, captured)) = self.callee(function, args.len()) {
            let args = [&self.values(&captured), args].concat();
            return self.result_of_call(code, &args, subject, next);
        }
        let function = self.value(function);
        self.result_of_apply(&[&[function], args].concat(), subject, next);
    }

    /// Makes a frame of a pair, in place of matching it, when the stack is to be moved to the heap.
    pub(super) fn postpone_if_deep(
        &mut self,
        subject: Atom,
        next: Next,
        pattern: impl FnOnce(&mut Self) -> Atom,
    ) {
        let shallow = self.out.when(Op::IsTooDeep, &[]);
        let subject = self.emit(Op::Unguessed, &[subject]);
        let pattern = pattern(self);
        let frames = self.frame(Frame::Then, pattern, subject, &[EMPTY]);
        self.out.jump(next.unfinished, &[frames]);
        self.out.enter(shallow);
    }

    fn later(&mut self, function: Atom, mut pattern: Atom, next: Next) {
        match self.abstract_value(pattern) {
            AbstractValue::Wildcard => return self.out.jump(next.matched, &[]),
            AbstractValue::Unknown => {
                pattern = self.force(pattern);
                self.leave_if_same(pattern, Atom::WILDCARD, next.matched);
                let needed = self.out.block(0);
                self.require(Op::Is(Kinds::MATCHABLE), &[pattern], needed);
                self.require_own(pattern, needed);
                let deferred = self.value(function);
                self.call(Op::Match(Routine::Defer), &[pattern, deferred], next);
                self.out.enter(needed);
            }
            _ => {}
        }
        let subject = self.apply(function, &[Atom::UNIT]);
        self.pair(pattern, subject, next);
    }

    /// A test is a plain call if this attempt has bound its binders, and they are in sight or at most one.
    fn test(&mut self, binders: Atom, function: Atom, subject: Atom, next: Next) {
        let general = self.aside(0, |this, _| {
            let sides = this.values(&[binders, function]);
            this.call(Op::Match(Routine::Test), &[sides[0], sides[1], subject], next);
        });
        let make = |this: &mut Self, binders: &[Atom]| {
            let mut args = Vec::new();
            for &binder in binders {
                this.require_own(binder, general);
                let state = this.word(binder, matchable::STATE);
                this.require(Op::WordTest(Comparison::Eq), &[state, matchable::BOUND], general);
                args.push(this.word(binder, matchable::VALUE));
            }
            args.push(subject);
            let holds = this.apply(function, &args);
            this.verdict(holds, next);
        };
        if let Some(binders) = self.items(binders) {
            return make(self, &binders);
        }
        let some = self.when_same(binders, Atom::NIL);
        make(self, &[]);
        self.out.enter(some);
        let [first, rest] =
            [0, 1].map(|it| self.emit(Op::Field(Ctor::CONS.with(2), it), &[binders]));
        self.require(Op::WordTest(Comparison::Eq), &[rest, Atom::NIL], general);
        make(self, &[first]);
    }

    pub(super) fn verdict(&mut self, holds: Atom, next: Next) {
        let holds = self.force(holds);
        self.decide(Op::WordTest(Comparison::Ne), &[holds, Atom::FALSE], next);
    }

    fn own(&mut self, locals: Atom) {
        let take = |this: &mut Self, local: Atom| {
            this.emit(Op::SetWord(matchable::OWNER), &[local, this.attempt]);
        };
        match self.items(locals) {
            Some(locals) => locals.into_iter().for_each(|local| take(self, local)),
            None => self.for_each(locals, take),
        }
    }
}
