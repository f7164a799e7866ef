//! Turning one pattern into the instructions that match it, a pair at a time.
//!
//! This is the paper's matching run at compile time: Δ is the recursion, and μ is a *slot* for each
//! binder, which holds [`Atom::ABSENT`] until it is bound. Three clients share it: lowering, for a
//! case with a dynamic part; the optimiser, once it knows what that part evaluates to; and the
//! runtime, for a pattern that turns out to be hot.
//!
//! `Node (p d) r` becomes: force the subject; test for `Node`; split; solve `p ?d` against the
//! left part; bind `r`. Checking that `d` got bound is left to the end, as in the paper.

use super::{Atom, BlockId, Builder, FuncId, Key, Kinds, Op, Solve, Transfer};
use crate::ppc::Comparison;
use crate::{Name, Shape};
use std::rc::Rc;

/// A pattern, as far as it is known.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Template {
    Wildcard,
    /// A function, which matches nothing.
    Never,
    /// Binds the slot with this index.
    Binder(usize),
    /// An atom with any of these keys.
    Keys(Vec<Key>),
    /// The int or char that this atom holds at run time.
    Word(Atom),
    /// The string that this atom holds at run time.
    Text(Atom),
    Data(Shape, Vec<Template>),
    Compound(Box<[Template; 2]>),
    Both(Box<[Template; 2]>),
    Either(Box<[Template; 2]>),
    View(Atom, Box<Template>),
    Array(Vec<Template>),
    Record(Shape, Vec<Template>),
    Force(Box<Template>),
    Computed(Computed),
}

/// A part that is left to a [`Solve`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Computed {
    pub function: Option<FuncId>,
    pub own: Vec<usize>,
    pub inputs: Vec<Atom>,
    /// Where in [`Attempt::carried`] its witness goes.
    pub witness: Option<usize>,
}

impl Template {
    /// The pattern that `atom` holds at run time.
    pub fn value(atom: Atom) -> Template {
        Template::Computed(Computed {
            function: None,
            own: Vec::new(),
            inputs: vec![atom],
            witness: None,
        })
    }
}

/// The state of a matching.
#[derive(Clone)]
pub struct Attempt {
    /// The binders that a computed pattern can bind. Theirs are the first slots.
    pub dynamic: Rc<[Name]>,
    /// What outlives a failure: the pack of matchables, then the witnesses.
    pub carried: Vec<Atom>,
    pub slots: Vec<Atom>,
}

pub struct Unfolder<'b> {
    pub builder: &'b mut Builder,
    pub attempt: Attempt,
    /// Where failure goes, with [`Attempt::carried`] as arguments.
    pub fail: BlockId,
}

impl Unfolder<'_> {
    /// Solves the pair, and goes on in the block for success.
    pub fn pair(&mut self, subject: Atom, template: &Template) {
        match template {
            Template::Wildcard => {}
            Template::Never => {
                self.builder.jump(self.fail, &self.attempt.carried);
                self.builder.current = self.builder.block(0);
            }
            Template::Binder(index) => {
                let slot = std::mem::replace(&mut self.attempt.slots[*index], subject);
                if slot != Atom::ABSENT {
                    self.require(Op::WordTest(Comparison::Eq), &[slot, Atom::ABSENT]);
                }
            }
            Template::Both(sides) => sides.iter().for_each(|side| self.pair(subject, side)),
            Template::Either(sides) => self.either(subject, sides),
            Template::View(function, inner) => {
                let viewed = self.builder.emit(Op::Apply, &[*function, subject]);
                self.pair(viewed, inner);
            }
            Template::Computed(computed) => self.solve(subject, computed),
            _ => {
                let subject = self.builder.emit(Op::Force, &[subject]);
                self.inspect(subject, template);
            }
        }
    }

    /// The patterns that need their argument evaluated.
    fn inspect(&mut self, subject: Atom, template: &Template) {
        match template {
            Template::Keys(keys) => self.require_key(subject, keys),
            Template::Word(word) => self.require(Op::WordTest(Comparison::Eq), &[subject, *word]),
            Template::Text(text) => {
                self.require(Op::Is(Kinds::STRING), &[subject]);
                self.require(Op::Compare(Some(Comparison::Eq)), &[subject, *text]);
            }
            Template::Data(shape, parts) => {
                self.require_key(subject, &[Key::Shape(*shape)]);
                self.parts(parts, |builder, index| {
                    builder.emit(Op::Field(*shape, index), &[subject])
                });
            }
            Template::Record(shape, parts) => {
                self.require_key(subject, &[Key::Shape(*shape)]);
                self.parts(parts, |builder, index| {
                    builder.emit(Op::Load(*shape, index), &[subject])
                });
            }
            Template::Compound(parts) => {
                self.require(Op::Is(Kinds::COMPOUND), &[subject]);
                self.parts(&parts[..], |builder, index| {
                    builder.emit([Op::Prefix, Op::Last][index], &[subject])
                });
            }
            Template::Array(items) => {
                self.require(Op::Is(Kinds::ARRAY), &[subject]);
                let length = self.builder.emit(Op::Length, &[subject]);
                self.require_key(length, &[Key::Int(items.len() as i64)]);
                self.parts(items, |builder, index| {
                    builder.emit(Op::ArrayGet, &[subject, Atom::Int(index as i64)])
                });
            }
            Template::Force(inner) => self.pair(subject, inner),
            _ => self.pair(subject, template),
        }
    }

    /// Takes all the parts first, so that no effect of a pattern can change a later one.
    fn parts(&mut self, templates: &[Template], mut take: impl FnMut(&mut Builder, usize) -> Atom) {
        let needed =
            templates.iter().enumerate().filter(|(_, template)| **template != Template::Wildcard);
        let pairs: Vec<(Atom, &Template)> =
            needed.map(|(index, template)| (take(self.builder, index), template)).collect();
        pairs.into_iter().for_each(|(part, template)| self.pair(part, template));
    }

    fn either(&mut self, subject: Atom, [left, right]: &[Template; 2]) {
        let (before, carried) = (self.attempt.slots.clone(), self.attempt.carried.len());
        let (second, join) =
            (self.builder.block(carried), self.builder.block(carried + before.len()));
        let outer = std::mem::replace(&mut self.fail, second);
        self.pair(subject, left);
        let after_left = self.succeed(join);
        self.fail = outer;
        (self.attempt.carried, self.attempt.slots) = (self.builder.enter(second), before);
        self.pair(subject, right);
        let after_right = self.succeed(join);
        let params = self.builder.enter(join);
        self.attempt.carried = params[..carried].to_vec();
        let merged = |index: usize| {
            if after_left[index] == after_right[index] {
                after_left[index]
            } else {
                params[carried + index]
            }
        };
        self.attempt.slots = (0..after_left.len()).map(merged).collect();
    }

    /// Jumps to `target` with what is carried and the slots, and gives the slots.
    pub fn succeed(&mut self, target: BlockId) -> Vec<Atom> {
        self.builder.jump(target, &[&self.attempt.carried[..], &self.attempt.slots].concat());
        self.attempt.slots.clone()
    }

    fn solve(&mut self, subject: Atom, computed: &Computed) {
        let Attempt { dynamic, carried, slots } = &mut self.attempt;
        let args = [&[subject, carried[0]], &slots[..dynamic.len()], &computed.inputs].concat();
        let targets = [self.builder.block(2 + dynamic.len()), self.builder.block(2)];
        let solve = Solve {
            binders: dynamic.clone(),
            function: computed.function,
            own: computed.own.clone(),
        };
        self.builder.exit(Transfer::Solve(Rc::new(solve)), &args, &targets);
        let mut carry = |params: &[Atom]| {
            carried[0] = params[0];
            computed.witness.into_iter().for_each(|index| carried[index] = params[1]);
            carried.clone()
        };
        let failed = carry(&self.builder.enter(targets[1]));
        self.builder.jump(self.fail, &failed);
        let params = self.builder.enter(targets[0]);
        carry(&params);
        slots[..dynamic.len()].copy_from_slice(&params[2..]);
    }

    /// The paper's check. A written binder is bound by now; a dynamic one may have been dropped,
    /// and a term of the calculus can have one that its pattern never mentions.
    pub fn check_domain(&mut self) {
        for (index, slot) in self.attempt.slots.clone().into_iter().enumerate() {
            if index < self.attempt.dynamic.len() || slot == Atom::ABSENT {
                self.require(Op::WordTest(Comparison::Ne), &[slot, Atom::ABSENT]);
            }
        }
    }

    fn require(&mut self, test: Op, args: &[Atom]) {
        let failed = self.builder.when(test, args);
        self.builder.forward(failed, self.fail, &self.attempt.carried);
    }

    fn require_key(&mut self, subject: Atom, keys: &[Key]) {
        let failed = self.builder.when_key(subject, keys);
        self.builder.forward(failed, self.fail, &self.attempt.carried);
    }
}
