//! A word that sums up a subject, by which most patterns of a long table are refused without a call.
//!
//! A *probe* is a part of the subject that some pattern tests. What is found there chooses one of 64
//! bits, and the *signature* has the bit of each probe. A pattern *needs* the bits that it would
//! find in any subject that it matches (see `hot/needs.rs`). The signature is worked out once for
//! all the patterns that are tried in turn on one subject.
//!
//! With probes at the root and at the second field of an `Add`, `Add (Var "a", Num 1)` has the bits for
//! "`Add` at the root" and "`Num` there". `Add (x, Var y)` needs one for "`Var` there", and is refused.
//! Two things with the same bit cannot be told apart, so the bits for the constructors at one part are
//! placed to avoid those of the others.

use super::assembler::Assembler;
use super::dispatch::HASH_FACTOR;
use crate::native::value::{TAG_STEP, Word, tag};
use cranelift::prelude::types::I64;
use cranelift::prelude::{InstBuilder, Value};
use rustc_hash::FxHashMap;

const MAX_PROBES: usize = 32;
const MAX_PARTS: usize = 256;
const MAX_DEPTH: usize = 4;
const BIT_SHIFT: u32 = 58;
/// How far apart the bits are that neighbouring parts give for the same thing.
const PART_STRIDE: u32 = 23;

/// What a probe reads of a value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reading {
    Tag,
    /// All of it, for comparing with one that is not in the heap.
    Whole,
    /// The length and the first bytes of a string.
    Text,
    /// Whether it is delayed. Evaluating it could do anything, so then the signature has every bit.
    Delay,
}

/// A part of a subject, as an index into [`Probes::parts`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Part(usize);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Way {
    /// The argument at this position.
    Root(usize),
    /// A field of another part, when that has this tag.
    Field { whole: Part, tag: u64, index: usize },
}

#[derive(Clone, Default)]
pub struct Probes {
    parts: Vec<Way>,
    /// Those that some pattern needs.
    probes: Vec<Probe>,
    /// The bits that have been given for the pattern being read, by probes that are new.
    offered: Vec<(Probe, u64)>,
    placings: FxHashMap<Part, Placing>,
}

type Probe = (Part, Reading);

/// Where the bits are for the tag of a part.
#[derive(Clone, Copy)]
struct Placing {
    first_bit: u64,
    /// Those of the constructors that it is expected to have.
    taken: u64,
}

/// A value to be probed, with its tag if that is known.
#[derive(Clone, Copy)]
pub(super) struct Subject {
    pub value: Value,
    pub tag: Option<u64>,
}

impl From<Value> for Subject {
    fn from(value: Value) -> Subject {
        Subject { value, tag: None }
    }
}

impl Subject {
    pub fn all(values: &[Value]) -> Vec<Subject> {
        values.iter().copied().map(Subject::from).collect()
    }
}

/// Where `item` is in `items`, after adding it if it is new and there are fewer than `most`.
fn position<T: PartialEq>(items: &mut Vec<T>, item: T, most: usize) -> Option<usize> {
    items.iter().position(|other| *other == item).or_else(|| {
        (items.len() < most).then(|| {
            items.push(item);
            items.len() - 1
        })
    })
}

/// What [`Reading::Text`] reads of a string.
pub fn text_reading(bytes: &[u8]) -> u64 {
    let mut start = [0; 8];
    for (to, from) in start.iter_mut().zip(bytes) {
        *to = *from;
    }
    u64::from_ne_bytes(start).wrapping_add(Word::int(bytes.len() as i64).0)
}

impl Probes {
    pub fn len(&self) -> usize {
        self.probes.len()
    }

    pub fn root(&mut self, argument: usize) -> Option<Part> {
        position(&mut self.parts, Way::Root(argument), MAX_PARTS).map(Part)
    }

    pub fn field(&mut self, whole: Part, tag: u64, index: usize) -> Option<Part> {
        let is_near = self.lineage(whole).count() <= MAX_DEPTH;
        let way = is_near.then_some(Way::Field { whole, tag, index })?;
        position(&mut self.parts, way, MAX_PARTS).map(Part)
    }

    /// `part`, and each that it is a part of.
    fn lineage(&self, part: Part) -> impl Iterator<Item = Part> {
        std::iter::successors(Some(part), |part| match self.parts[part.0] {
            Way::Field { whole, .. } => Some(whole),
            Way::Root(_) => None,
        })
    }

    /// Whether no subject has both parts, as they are in different constructors at one place.
    fn are_exclusive(&self, one: Part, other: Part) -> bool {
        let conditions = |part: Part| {
            self.lineage(part).filter_map(|part| match self.parts[part.0] {
                Way::Field { whole, tag, .. } => Some((whole, tag)),
                Way::Root(_) => None,
            })
        };
        conditions(one).any(|own| conditions(other).any(|it| it.0 == own.0 && it.1 != own.1))
    }

    /// Chooses the bits for the tag of `part`, which is expected to have a `tag_bit` in `family`.
    pub fn place(&mut self, part: Part, family: impl FnOnce() -> u64) {
        if self.placings.contains_key(&part) {
            return;
        }
        let rivals = self.placings.iter().filter(|(other, _)| !self.are_exclusive(part, **other));
        let (rivals, family): (Vec<u64>, u64) =
            (rivals.map(|(_, it)| it.taken).collect(), family());
        let clashes = |steps: &u32| -> u32 {
            rivals.iter().map(|taken| (taken & family.rotate_left(*steps)).count_ones()).sum()
        };
        let spread = part.0 as u32 * PART_STRIDE;
        let steps = (spread..spread + u64::BITS).min_by_key(clashes).unwrap_or(spread);
        let [first_bit, taken] = [1, family].map(|bits| bits.rotate_left(steps));
        self.placings.insert(part, Placing { first_bit, taken });
    }

    /// The bit from which those of a probe are counted.
    fn first_bit(&self, (part, reading): Probe) -> u64 {
        match reading {
            Reading::Tag => self.placings[&part].first_bit,
            _ => 1u64.rotate_left(part.0 as u32 * PART_STRIDE),
        }
    }

    /// The bit of a subject that has `found` there, or none if there is no room for the probe.
    pub fn bit(&mut self, part: Part, reading: Reading, found: u64) -> u64 {
        let steps = match reading {
            // The tags of a type are neighbours, so they differ without a hash.
            Reading::Tag => found / TAG_STEP,
            _ => found.wrapping_mul(HASH_FACTOR) >> BIT_SHIFT,
        };
        let bit = self.first_bit((part, reading)).rotate_left(steps as u32);
        if self.probes.contains(&(part, reading)) {
            return bit;
        }
        if self.probes.len() >= MAX_PROBES {
            return 0;
        }
        self.offered.push(((part, reading), bit));
        bit
    }

    /// Ends the reading of a pattern. A test that it makes only on some ways is not worth a probe.
    /// Gives `needs`, without the bits of any probe for which there is no room.
    pub fn settle(&mut self, mut needs: u64) -> u64 {
        for (probe, bit) in std::mem::take(&mut self.offered) {
            if needs & bit != 0 && position(&mut self.probes, probe, MAX_PROBES).is_none() {
                needs &= !bit;
            }
        }
        needs
    }

    /// Whether it can be made sure that no subject is refused in which `part` is delayed.
    pub fn watches_delay(&mut self, part: Part) -> bool {
        position(&mut self.probes, (part, Reading::Delay), MAX_PROBES).is_some()
    }

    /// The parts that have a probe in them, and the way to each.
    fn probed(&self) -> impl Iterator<Item = (Part, Way)> {
        let has_probe =
            |part: Part| self.probes.iter().any(|it| self.lineage(it.0).any(|it| it == part));
        (0..).map(Part).zip(self.parts.iter().copied()).filter(move |(part, _)| has_probe(*part))
    }

    pub(super) fn signature(&self, asm: &mut Assembler, args: &[Subject]) -> Value {
        let mut bits = asm.int(0);
        for (part, way) in self.probed() {
            if let Way::Root(argument) = way {
                bits = self.within(asm, part, args[argument], bits);
            }
        }
        bits
    }

    /// Adds to `bits` those of the probes in `here`, which is `subject`.
    fn within(&self, asm: &mut Assembler, here: Part, subject: Subject, mut bits: Value) -> Value {
        for &probe in self.probes.iter().filter(|it| it.0 == here) {
            bits = with_bit(asm, probe.1, self.first_bit(probe), subject, bits);
        }
        let own = |(part, way): (Part, Way)| match way {
            Way::Field { whole, tag, index } if whole == here => Some((tag, index, part)),
            _ => None,
        };
        let mut fields: Vec<(u64, usize, Part)> = self.probed().filter_map(own).collect();
        fields.sort_by_key(|&(tag, ..)| tag);
        let tags =
            fields.chunk_by(|one, other| one.0 == other.0).map(|fields| (fields[0].0, fields));
        by_tag(asm, subject, bits, tags, |asm, fields| {
            fields.iter().fold(bits, |bits, &(tag, index, part)| {
                let field = asm.field(subject.value, tag, index);
                self.within(asm, part, field.into(), bits)
            })
        })
    }
}

/// What `branch` gives for the tag that `subject` has, or `otherwise` if it has none of them.
fn by_tag<T>(
    asm: &mut Assembler,
    subject: Subject,
    otherwise: Value,
    branches: impl IntoIterator<Item = (u64, T)>,
    branch: impl Fn(&mut Assembler, T) -> Value,
) -> Value {
    if let Some(known) = subject.tag {
        let taken = branches.into_iter().find(|(tag, _)| *tag == known);
        return taken.map_or(otherwise, |(_, case)| branch(asm, case));
    }
    let join = asm.block();
    for (tag, case) in branches {
        let (has_tag, other) = (asm.has_tag(subject.value, tag), asm.block());
        asm.require(has_tag, other);
        let result = branch(asm, case);
        asm.jump(join, &[result]);
        asm.enter(other);
    }
    asm.jump(join, &[otherwise]);
    asm.enter(join);
    asm.param(join, I64)
}

/// `bits`, and the one that [`Probes::bit`] gives for `subject`.
fn with_bit(
    asm: &mut Assembler,
    reading: Reading,
    first_bit: u64,
    subject: Subject,
    bits: Value,
) -> Value {
    let value = subject.value;
    let steps = match reading {
        Reading::Tag if let (Some(tag), Some(known)) = (subject.tag, asm.constant(bits)) => {
            return asm.int(known as u64 | first_bit.rotate_left((tag / TAG_STEP) as u32));
        }
        Reading::Delay => {
            let (is_delayed, all) = (asm.has_tag(value, tag::THUNK), asm.int(u64::MAX));
            return asm.ins().select(is_delayed, all, bits);
        }
        Reading::Tag => asm.ins().ushr_imm_s(value, i64::from(TAG_STEP.ilog2())),
        Reading::Whole => hashed(asm, value),
        Reading::Text => {
            let found = by_tag(asm, subject, value, [(tag::STRING, ())], |asm, ()| {
                let [length, start] = [0, 1].map(|index| asm.field(value, tag::STRING, index));
                asm.ins().iadd(length, start)
            });
            hashed(asm, found)
        }
    };
    let first = asm.int(first_bit);
    let bit = asm.ins().rotl(first, steps);
    if asm.constant(bits) == Some(0) { bit } else { asm.ins().bor(bits, bit) }
}

fn hashed(asm: &mut Assembler, found: Value) -> Value {
    let factor = asm.int(HASH_FACTOR);
    let mixed = asm.ins().imul(found, factor);
    asm.ins().ushr_imm_s(mixed, i64::from(BIT_SHIFT))
}
