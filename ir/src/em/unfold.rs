//! Turning one static pattern into the instructions that match it, a pair at a time.
//!
//! This is the paper's matching run at compile time: Δ is the recursion, and μ is a *slot* for each
//! binder, which holds [`Atom::ABSENT`] until it is bound.
//!
//! `Node (Data d) r` becomes: force the subject; test for `Node`; split; force the left part; test
//! for `Data`; split; bind `d`; bind `r`.

use super::{Atom, BlockId, Builder, Key, Kinds, Op};
use crate::Shape;

#[derive(Clone, Debug, PartialEq)]
pub enum Template {
    Wildcard,
    /// Binds the slot with this index.
    Binder(usize),
    /// An atom with any of these keys.
    Keys(Vec<Key>),
    Data(Shape, Vec<Template>),
    Compound(Box<[Template; 2]>),
    Both(Box<[Template; 2]>),
    Either(Box<[Template; 2]>),
    Array(Vec<Template>),
    Record(Shape, Vec<Template>),
    Force(Box<Template>),
}

pub struct Unfolder<'b> {
    pub builder: &'b mut Builder,
    pub slots: Vec<Atom>,
    pub fail: BlockId,
}

impl Unfolder<'_> {
    /// Solves the pair, and goes on in the block for success.
    pub fn pair(&mut self, subject: Atom, template: &Template) {
        match template {
            Template::Wildcard => {}
            Template::Binder(index) => self.slots[*index] = subject,
            Template::Both(sides) => {
                for side in sides.iter() {
                    self.pair(subject, side);
                }
            }
            Template::Either(sides) => self.either(subject, sides),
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
        for (part, template) in pairs {
            self.pair(part, template);
        }
    }

    fn either(&mut self, subject: Atom, [left, right]: &[Template; 2]) {
        let before = self.slots.clone();
        let (second, join) = (self.builder.block(0), self.builder.block(before.len()));
        let outer = std::mem::replace(&mut self.fail, second);
        self.pair(subject, left);
        self.builder.jump(join, &self.slots);
        let after_left = std::mem::replace(&mut self.slots, before);
        self.fail = outer;
        self.builder.enter(second);
        self.pair(subject, right);
        self.builder.jump(join, &self.slots);
        for ((slot, left), param) in
            self.slots.iter_mut().zip(after_left).zip(self.builder.enter(join))
        {
            if *slot != left {
                *slot = param;
            }
        }
    }

    fn require(&mut self, test: Op, args: &[Atom]) {
        let failed = self.builder.when(test, args);
        self.builder.forward(failed, self.fail, &[]);
    }

    fn require_key(&mut self, subject: Atom, keys: &[Key]) {
        let failed = self.builder.when_key(subject, keys);
        self.builder.forward(failed, self.fail, &[]);
    }
}
