//! Switches: a chain of comparisons for a few keys, a table for many dense ones, and else a search.

use super::Emitter;
use crate::native::codegen::string_helpers::strings_are_equal;
use crate::native::value::{TAG_BITS, TAG_MASK, TAG_STEP, Word, shape_tag, tag};
use cranelift::codegen::ir::BlockCall;
use cranelift::prelude::types::I32;
use cranelift::prelude::{Block, FloatCC, InstBuilder, IntCC, JumpTableData, Value};
use motif_ir::em::{Const, Key};
use std::collections::BTreeMap;

const MAX_CHAIN: usize = 4;
/// Up to this many keys, a search beats a table: conditional jumps are predicted far better.
const MAX_SEARCH: usize = 16;
const TAG_SCALE: u32 = TAG_STEP.ilog2();

/// The words from `low` to `high`, in steps of the scale of their switch, go to `target`.
#[derive(Clone, Copy)]
struct Run {
    low: i64,
    high: i64,
    target: Block,
}

struct StringKey {
    bytes: std::rc::Rc<[u8]>,
    constant: Word,
}

impl StringKey {
    /// A word of the string's object: its length, and then eight of its bytes at a time.
    fn word(&self, index: usize) -> u64 {
        let Some(index) = index.checked_sub(1) else { return Word::int(self.bytes.len() as i64).0 };
        let chunk = self.bytes.chunks(8).nth(index).unwrap_or_default();
        chunk.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte))
    }
}

impl Emitter<'_> {
    /// The last of `blocks` is the default.
    pub(super) fn switch(&mut self, subject: Value, keys: &[(Key, usize)], blocks: &[Block]) {
        let mut tags = Vec::new();
        let mut ints = Vec::new();
        let mut chars = Vec::new();
        let (mut floats, mut strings) = (Vec::new(), Vec::new());
        for &(key, target) in keys {
            let target = blocks[target];
            match key {
                Key::Shape(shape) if shape.count == 0 && keys.len() <= 2 => {
                    let is_it = self.asm.equals(subject, shape_tag(self.symbols, shape));
                    self.asm.leave_if(is_it, target);
                }
                Key::Shape(shape) => tags.push((shape_tag(self.symbols, shape) as i64, target)),
                Key::Arity(arity) => tags.push((tag::function(arity) as i64, target)),
                Key::Combined(it) => tags.push((tag::combined(it) as i64, target)),
                Key::Int(int) => ints.push((Word::int(int).0 as i64, target)),
                Key::Char(char) => chars.push((Word::char(char).0 as i64, target)),
                Key::Boxed(id) => match self.program.constants[id] {
                    Const::Float(bits) => floats.push((bits, target)),
                    Const::String(ref bytes) => {
                        let bytes = bytes.clone();
                        let constant = self.compiler.constant(self.program, self.symbols, id);
                        strings.push((StringKey { bytes, constant }, target))
                    }
                    _ => unreachable!("a boxed key is a float or a string"),
                },
            }
        }
        let tag = self.asm.mask(subject, TAG_MASK);
        for (value, cases, scale) in
            [(tag, tags, TAG_SCALE), (subject, ints, 1), (subject, chars, TAG_BITS)]
        {
            self.family(cases, |this, cases, otherwise| this.words(value, cases, scale, otherwise));
        }
        self.family(floats, |this, cases, otherwise| this.floats(subject, cases, otherwise));
        self.family(strings, |this, cases, otherwise| this.strings(subject, cases, otherwise));
        self.asm.jump(blocks[blocks.len() - 1], &[]);
    }

    /// Tests for the keys of one kind, if there are any, and goes on where none fits.
    fn family<T>(&mut self, cases: Vec<T>, test: impl FnOnce(&mut Self, Vec<T>, Block)) {
        if !cases.is_empty() {
            let otherwise = self.asm.next_block();
            test(self, cases, otherwise);
            self.asm.enter(otherwise);
        }
    }

    /// The words of `cases` differ by multiples of `1 << scale`.
    fn words(&mut self, value: Value, mut cases: Vec<(i64, Block)>, scale: u32, otherwise: Block) {
        cases.sort_unstable();
        let mut runs: Vec<Run> = Vec::new();
        for (word, target) in cases {
            match runs.last_mut() {
                Some(last) if last.target == target && last.high + (1 << scale) == word => {
                    last.high = word
                }
                _ => runs.push(Run { low: word, high: word, target }),
            }
        }
        self.runs(value, &runs, scale, otherwise);
    }

    fn runs(&mut self, value: Value, runs: &[Run], scale: u32, otherwise: Block) {
        let (low, high) = (runs[0].low, runs[runs.len() - 1].high);
        let steps = |run: Run| run.high.abs_diff(run.low) >> scale;
        let whole = Run { low, high, target: otherwise };
        if runs.len() <= MAX_CHAIN {
            for &run in runs {
                let is_in = if run.low == run.high {
                    self.asm.equals(value, run.low as u64)
                } else {
                    self.index_in(value, run, scale).1
                };
                self.asm.leave_if(is_in, run.target);
            }
            self.asm.jump(otherwise, &[]);
        } else if runs.len() > MAX_SEARCH && steps(whole) < 12 * runs.len() as u64 + 32 {
            let index = if scale == TAG_SCALE {
                // A tag fits in 32 bits, so the table's own bounds check is enough.
                let offset = self.asm.add(value, -low);
                let offset = self.asm.ins().ireduce(I32, offset);
                self.asm.ins().rotr_imm_s(offset, i64::from(scale))
            } else {
                let (index, is_in) = self.index_in(value, whole, scale);
                self.asm.require(is_in, otherwise);
                self.asm.ins().ireduce(I32, index)
            };
            let mut targets = vec![otherwise; steps(whole) as usize + 1];
            for &run in runs {
                targets[steps(Run { high: run.low, ..whole }) as usize..][..=steps(run) as usize]
                    .fill(run.target);
            }
            let mut call =
                |target: Block| BlockCall::new(target, [], &mut self.asm.at.func.dfg.value_lists);
            let table = JumpTableData::new(
                call(otherwise),
                &targets.into_iter().map(call).collect::<Vec<_>>(),
            );
            let table = self.asm.at.func.create_jump_table(table);
            self.asm.ins().br_table(index, table);
        } else {
            let ((lower, upper), below) = (runs.split_at(runs.len() / 2), self.asm.next_block());
            let is_below = self.asm.compare(IntCC::SignedLessThan, value, upper[0].low as u64);
            self.asm.leave_if(is_below, below);
            self.runs(value, upper, scale, otherwise);
            self.asm.enter(below);
            self.runs(value, lower, scale, otherwise);
        }
    }

    /// The position of `value` in `run`, and whether it is in it. Rotating makes a word of
    /// another kind, whose low bits differ, a huge position.
    fn index_in(&mut self, value: Value, run: Run, scale: u32) -> (Value, Value) {
        let offset = self.asm.add(value, run.low.wrapping_neg());
        let index = self.asm.ins().rotr_imm_s(offset, i64::from(scale));
        (
            index,
            self.asm.compare(
                IntCC::UnsignedLessThanOrEqual,
                index,
                run.high.abs_diff(run.low) >> scale,
            ),
        )
    }

    fn floats(&mut self, subject: Value, cases: Vec<(u64, Block)>, otherwise: Block) {
        let float = self.unbox_float(subject, Some(otherwise));
        for (bits, target) in cases {
            let wanted = self.asm.ins().f64const(f64::from_bits(bits));
            let is_it = self.asm.ins().fcmp(FloatCC::Equal, float, wanted);
            self.asm.leave_if(is_it, target);
        }
        self.asm.jump(otherwise, &[]);
    }

    /// Searches on the first eight bytes, then compares the length and the rest.
    fn strings(&mut self, subject: Value, cases: Vec<(StringKey, Block)>, otherwise: Block) {
        const MAX_INLINE: usize = 64;
        let is_string = self.asm.has_tag(subject, tag::STRING);
        self.asm.require(is_string, otherwise);
        let mut by_start: BTreeMap<i64, (Block, Vec<(StringKey, Block)>)> = BTreeMap::new();
        for (string, target) in cases {
            by_start
                .entry(string.word(1) as i64)
                .or_insert_with(|| (self.asm.next_block(), Vec::new()))
                .1
                .push((string, target));
        }
        let start = self.asm.field(subject, tag::STRING, 1);
        self.words(
            start,
            by_start.iter().map(|(start, (block, _))| (*start, *block)).collect(),
            0,
            otherwise,
        );
        for (block, candidates) in by_start.into_values() {
            self.asm.enter(block);
            for (string, target) in candidates {
                let (length, next) = (string.bytes.len(), self.asm.next_block());
                for index in [0].into_iter().chain(2..=length.min(MAX_INLINE).div_ceil(8)) {
                    let found = self.asm.field(subject, tag::STRING, index);
                    let is_same = self.asm.equals(found, string.word(index));
                    self.asm.require(is_same, next);
                }
                if length > MAX_INLINE {
                    let wanted = self.asm.word(string.constant);
                    let is_same = self
                        .asm
                        .call_plain(strings_are_equal as *const () as usize, &[subject, wanted]);
                    self.asm.require(is_same, next);
                }
                self.asm.jump(target, &[]);
                self.asm.enter(next);
            }
            self.asm.jump(otherwise, &[]);
        }
    }
}
