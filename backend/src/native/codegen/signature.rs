//! A word that sums up a subject, by which most patterns of a long table are refused without a call.
//!
//! A *probe* is a part of the subject that some pattern tests. What is found there chooses one of 64
//! bits, and the *signature* has the bit of each probe. A pattern *needs* the bits that it would
//! find in any subject that it matches (see `hot/needs.rs`). The signature is worked out once for
//! all the patterns that are tried in turn on one subject.

use super::assembler::Assembler;
use crate::native::value::{TAG_MASK, Word, tag};
use cranelift::prelude::types::I64;
use cranelift::prelude::{InstBuilder, Value};

const MAX_PROBES: usize = 32;
const FACTOR: u64 = 0x9e37_79b9_7f4a_7c15;
const BIT_SHIFT: u32 = 58;

/// What a probe reads of a value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reading {
    Tag,
    /// All of it, for comparing with one that is not in the heap.
    Whole,
    /// The length and the first bytes of a string.
    Text,
}

/// The way from the subject to a part: the tag that each value on it must have, and the field to take.
pub type Path = Vec<(u64, usize)>;

#[derive(Default)]
pub struct Probes(Vec<(Path, Reading)>);

fn factor(index: usize) -> u64 {
    FACTOR.wrapping_pow(index as u32 + 1)
}

/// What [`Reading::Text`] reads of a string.
pub fn text_reading(bytes: &[u8]) -> u64 {
    let mut start = [0; 8];
    start.iter_mut().zip(bytes).for_each(|(to, from)| *to = *from);
    u64::from_ne_bytes(start).wrapping_add(Word::int(bytes.len() as i64).0)
}

impl Probes {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// The bit of a subject that has `found` there, or none if there is no room for the probe.
    pub fn bit(&mut self, path: &Path, reading: Reading, found: u64) -> u64 {
        let known = self.0.iter().position(|(other, how)| other == path && *how == reading);
        let index = known.unwrap_or(self.0.len());
        if index == MAX_PROBES {
            return 0;
        }
        self.0.extend(known.is_none().then(|| (path.clone(), reading)));
        1 << (found.wrapping_add(1).wrapping_mul(factor(index)) >> BIT_SHIFT)
    }

    pub(super) fn signature(&self, asm: &mut Assembler, subject: Value) -> Value {
        let none = asm.int(0);
        self.below(asm, &[], subject, none)
    }

    /// Adds to `bits` those of the probes in `value`, which is at `here`.
    fn below(&self, asm: &mut Assembler, here: &[(u64, usize)], value: Value, mut bits: Value) -> Value {
        let mut steps = Vec::new();
        for (index, (path, reading)) in self.0.iter().enumerate() {
            match path.strip_prefix(here) {
                Some([]) => bits = probe(asm, index, *reading, value, bits),
                Some([step, ..]) => steps.push(*step),
                None => {}
            }
        }
        steps.sort_unstable();
        steps.dedup();
        let tags = steps.chunk_by(|one, other| one.0 == other.0);
        by_tag(asm, value, bits, tags.map(|steps| (steps[0].0, steps)), |asm, steps| {
            steps.iter().fold(bits, |bits, &(tag, index)| {
                let field = asm.field(value, tag, index);
                self.below(asm, &[here, &[(tag, index)]].concat(), field, bits)
            })
        })
    }
}

/// What `branch` gives for the tag that `value` has, or `otherwise` if it has none of them.
fn by_tag<T>(
    asm: &mut Assembler,
    value: Value,
    otherwise: Value,
    branches: impl IntoIterator<Item = (u64, T)>,
    branch: impl Fn(&mut Assembler, T) -> Value,
) -> Value {
    let join = asm.block();
    for (tag, case) in branches {
        let (has_tag, other) = (asm.has_tag(value, tag), asm.block());
        asm.require(has_tag, other);
        let result = branch(asm, case);
        asm.jump(join, &[result]);
        asm.enter(other);
    }
    asm.jump(join, &[otherwise]);
    asm.enter(join);
    asm.param(join, I64)
}

fn probe(asm: &mut Assembler, index: usize, reading: Reading, value: Value, bits: Value) -> Value {
    let found = match reading {
        Reading::Tag => asm.mask(value, TAG_MASK),
        Reading::Whole => value,
        Reading::Text => by_tag(asm, value, value, [(tag::STRING, ())], |asm, ()| {
            let [length, start] = [0, 1].map(|index| asm.field(value, tag::STRING, index));
            asm.ins().iadd(length, start)
        }),
    };
    let (found, factor, one) = (asm.add(found, 1), asm.int(factor(index)), asm.int(1));
    let mixed = asm.ins().imul(found, factor);
    let position = asm.ins().ushr_imm_s(mixed, i64::from(BIT_SHIFT));
    let bit = asm.ins().ishl(one, position);
    asm.ins().bor(bits, bit)
}
