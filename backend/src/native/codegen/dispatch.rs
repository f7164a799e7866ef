//! The way into a function that may get versions as the program runs, or that is not compiled until
//! it is called.
//!
//! ```text
//! call ─▶ entry ─▶ table, by the identity of the keys ─▶ a version
//!                    └▶ next ─▶ versions that check shapes ─▶ sampler ─▶ the baseline code
//! ```
//!
//! `entry` and `next` are words that the runtime changes. They start at a stub that has the function
//! compiled, and then lead to the sampler, which counts down and now and then shows a call to the
//! runtime. For most functions that is just the start of the baseline code. None of this code can
//! collect while it holds an argument.

use super::assembler::Assembler;
use crate::native::value::{Slot, TAG_STEP, Word, tag};
use cranelift::prelude::types::I64;
use cranelift::prelude::{InstBuilder, IntCC, Value};
use motif_ir::em::{Function, MAX_KEYS};
use std::cell::Cell;

const HASH_FACTOR: u64 = 0x9e37_79b9_7f4a_7c15;
/// A row of a table is the keys, then the code and the tags that it admits.
pub const ROW_EXTRA: usize = 2;
/// A table that has no code. Every search of it starts at one of its first two rows.
static EMPTY_TABLE: [u64; 64] = [0; 64];

/// The first row to try is its top bits. Generated code computes the same.
pub fn table_hash(keys: &[Word]) -> u64 {
    keys.iter().fold(0, |mixed: u64, key| (mixed ^ key.0).wrapping_mul(HASH_FACTOR))
}

/// The tag that a number is taken to have. Only a pattern that admits every tag matches one, so any will do.
pub const NUMBER_TAG: u64 = tag::BOXED_FLOAT;

/// The bit that stands for a tag in a set of them. Several tags have the same.
pub fn tag_bit(tag: u64) -> u64 {
    1u64.rotate_left((tag / TAG_STEP) as u32)
}

/// Whether the set `tags` has the bit of `subject`.
pub(super) fn admits(asm: &mut Assembler, tags: Value, subject: Value) -> Value {
    let steps = asm.ins().ushr_imm_s(subject, i64::from(TAG_STEP.ilog2()));
    let shifted = asm.ins().ushr(tags, steps);
    asm.mask(shifted, 1)
}

/// The words through which one function is called. Generated code has their addresses.
#[derive(Default)]
#[repr(C)]
pub struct Dispatch {
    pub entry: Cell<usize>,
    pub next: Cell<usize>,
    /// How many calls are left until the next sample.
    pub countdown: Cell<u64>,
    /// The address of the table. An empty row starts with zero, and the last row is empty.
    table: Cell<usize>,
    /// How far a hash is shifted down to give a row.
    shift: Cell<u64>,
    pub baseline: Cell<usize>,
    /// The [`tag_bit`] of each subject that the code for the latest keys may do more than refuse.
    admitted: Cell<u64>,
    latest_code: Cell<usize>,
    /// They are held weakly.
    latest_keys: [Cell<Word>; MAX_KEYS],
}

impl Dispatch {
    /// After a collection, another object may come to have the address of a key.
    pub fn sweep(&self, survivor: &dyn Fn(Word) -> Option<Word>) {
        let moved: Option<Vec<Word>> =
            self.latest_keys.iter().map(|key| survivor(key.get())).collect();
        for (index, key) in self.latest_keys.iter().enumerate() {
            key.set(moved.as_ref().map_or(Word(0), |keys| keys[index]));
        }
    }

    /// The tags that the code for `keys` admits, which are all unless they are the latest keys.
    pub(super) fn admitted_for(&self, asm: &mut Assembler, keys: &[Value]) -> Value {
        let all = asm.int(u64::MAX);
        self.if_latest(asm, keys, Slot::of(&self.admitted), all)
    }

    /// The code to call for `keys`. Unless they are the latest, it makes them so.
    pub(super) fn code_for(&self, asm: &mut Assembler, keys: &[Value]) -> Value {
        let entry = asm.read(Slot::of(&self.entry));
        self.if_latest(asm, keys, Slot::of(&self.latest_code), entry)
    }

    fn if_latest(
        &self,
        asm: &mut Assembler,
        keys: &[Value],
        slot: Slot,
        otherwise: Value,
    ) -> Value {
        let base = asm.int(Slot::of(&self.entry).0 as u64);
        let mut chosen = self.read(asm, base, slot);
        for (index, &key) in keys.iter().enumerate() {
            let latest = self.read(asm, base, Slot::of(&self.latest_keys[index]));
            let is_same = asm.ins().icmp(IntCC::Equal, key, latest);
            chosen = asm.ins().select(is_same, chosen, otherwise);
        }
        chosen
    }

    /// `base` is the address of the first word.
    fn read(&self, asm: &mut Assembler, base: Value, slot: Slot) -> Value {
        asm.load(base, (slot.0 - Slot::of(&self.entry).0) / 8)
    }

    pub fn set_table(&self, rows: *const Word, hash_bits: u32) {
        self.table.set(rows.expose_provenance());
        self.shift.set(u64::from(u64::BITS - hash_bits));
    }

    pub(super) fn start_at(&self, code: usize) {
        self.entry.set(code);
        self.next.set(code);
        self.set_table(EMPTY_TABLE.as_ptr().cast(), 1);
    }

    /// The code for a call with these keys. With a `subject`, it returns `false` itself if the code
    /// would. If `is_walked`, they become the latest keys.
    pub(super) fn look_up(
        &self,
        asm: &mut Assembler,
        keys: &[Value],
        subject: Option<Value>,
        is_walked: bool,
    ) -> Value {
        let (base, factor) = (asm.int(Slot::of(&self.entry).0 as u64), asm.int(HASH_FACTOR));
        let read = |asm: &mut Assembler, slot: Slot| self.read(asm, base, slot);
        let mut mixed = asm.ins().imul(keys[0], factor);
        for &key in &keys[1..] {
            let both = asm.ins().bxor(mixed, key);
            mixed = asm.ins().imul(both, factor);
        }
        let (shift, table) = (read(asm, Slot::of(&self.shift)), read(asm, Slot::of(&self.table)));
        let index = asm.ins().ushr(mixed, shift);
        let row_bytes = 8 * (keys.len() + ROW_EXTRA) as i64;
        let offset = asm.times(index, row_bytes);
        let first = asm.ins().iadd(table, offset);
        let probe = asm.next_block();
        let differs = asm.cold_block();
        let found = asm.next_block();
        asm.jump(probe, &[first]);
        asm.enter(probe);
        let row = asm.param(probe, I64);
        for (column, &key) in keys.iter().enumerate() {
            let own = asm.load(row, column);
            let is_same = asm.ins().icmp(IntCC::Equal, own, key);
            asm.require(is_same, differs);
        }
        if is_walked {
            for (index, &key) in keys.iter().enumerate() {
                asm.write(Slot::of(&self.latest_keys[index]), key);
            }
            let admitted = asm.load(row, keys.len() + 1);
            asm.write(Slot::of(&self.admitted), admitted);
            let code = asm.load(row, keys.len());
            asm.write(Slot::of(&self.latest_code), code);
        }
        if let Some(subject) = subject {
            let (admitted, refused) = (asm.load(row, keys.len() + 1), asm.next_block());
            let is_admitted = admits(asm, admitted, subject);
            asm.require(is_admitted, refused);
            let current = asm.current();
            asm.enter(refused);
            let failure = asm.word(Word::FALSE);
            asm.ret(&[failure]);
            asm.enter(current);
        }
        let code = asm.load(row, keys.len());
        asm.jump(found, &[code]);

        asm.enter(differs);
        let (is_taken, absent) = (asm.load(row, 0), asm.cold_block());
        asm.require(is_taken, absent);
        let following = asm.add(row, row_bytes);
        asm.jump(probe, &[following]);
        asm.enter(absent);
        let next = read(asm, Slot::of(&self.next));
        asm.jump(found, &[next]);
        asm.enter(found);
        asm.param(found, I64)
    }
}

pub(super) fn keys_among<T: Copy>(function: &Function, args: &[T]) -> Vec<T> {
    function.keys.iter().flat_map(|keys| keys.iter()).map(|&key| args[key]).collect()
}
