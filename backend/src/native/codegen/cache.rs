//! Looking into the caches that the runtime fills with compiled matchers.

use super::assembler::TRUSTED;
use super::function::Emitter;
use crate::native::runtime::{CACHE_ENTRIES, CACHE_SPREAD, CacheEntry};
use crate::native::value::{TAG_BITS, TAG_MASK, tag};
use cranelift::prelude::types::I64;
use cranelift::prelude::{InstBuilder, IntCC, Value};
use motif_ir::em::SiteId;

impl Emitter<'_> {
    /// The same as `cache_index` in the runtime.
    pub(super) fn cache_entry(&mut self, site: SiteId, keys: &[Value]) -> Value {
        let mut mixed = None;
        for &key in keys {
            let (high, low) = (
                self.asm.ins().ushr_imm_s(key, i64::from(TAG_BITS)),
                self.asm.ins().ushr_imm_s(key, 1),
            );
            let (folded, spread) = (
                self.asm.ins().bxor(high, low),
                mixed.map(|mixed| self.asm.times(mixed, CACHE_SPREAD as i64)),
            );
            mixed = Some(spread.map_or(folded, |spread| self.asm.sum(spread, folded)));
        }
        let mixed = mixed.expect("there is at least one key");
        let index = self.asm.mask(mixed, CACHE_ENTRIES as u64 - 1);
        let offset = self.asm.times(index, 8 * CacheEntry::WORDS as i64);
        self.asm.add(offset, self.compiler.statics.cache(site).0 as i64)
    }

    pub(super) fn cache_rejects(
        &mut self,
        entry: Value,
        subject: Value,
        by_outline: bool,
    ) -> Value {
        let [mask, expected] =
            [CacheEntry::MASK, CacheEntry::EXPECTED].map(|index| match by_outline {
                true => self.asm.load(entry, index),
                false => self.asm.ins().uload32(TRUSTED, entry, 8 * index as i32),
            });
        let tags = if by_outline {
            let [own, first] = self.tags(subject);
            let first = self.asm.ins().ishl_imm_s(first, CacheEntry::FIRST_ARGUMENT_SHIFT);
            self.asm.ins().bor(own, first)
        } else {
            subject
        };
        let found = self.asm.ins().band(tags, mask);
        self.asm.ins().icmp(IntCC::NotEqual, found, expected)
    }

    /// The two tags are placed so that those of one type fall in different entries.
    pub(super) fn outline(&mut self, subject: Value) -> Value {
        let [own, first] = self.tags(subject);
        let (own, first) = (
            self.asm.ins().ushr_imm_s(own, 1),
            self.asm.ins().ishl_imm_s(first, i64::from(TAG_BITS) + 2),
        );
        let both = self.asm.ins().bor(own, first);
        self.asm.add(both, 1)
    }

    /// The tags of `subject` and of its first word, or zero for a number or for no word at all.
    fn tags(&mut self, subject: Value) -> [Value; 2] {
        let (zero, join) = (self.asm.int(0), self.asm.next_block());
        let (number, atom) = (self.asm.next_block(), self.asm.next_block());
        let (is_number, own) = (self.asm.mask(subject, 3), self.asm.mask(subject, TAG_MASK));
        self.asm.leave_if(is_number, number);
        if !self.program.has_delays {
            let is_data =
                self.asm.compare(IntCC::UnsignedGreaterThanOrEqual, own, tag::FIRST_SHAPE);
            self.asm.require(is_data, atom);
            let is_bare = self.asm.ins().icmp(IntCC::Equal, subject, own);
            self.asm.leave_if(is_bare, atom);
            let address = self.asm.address_of_any(subject);
            let first = self.asm.load(address, 0);
            let is_number = self.asm.mask(first, 3);
            self.asm.leave_if(is_number, atom);
            let first = self.asm.mask(first, TAG_MASK);
            self.asm.jump(join, &[own, first]);
        } else {
            self.asm.jump(atom, &[]);
        }
        for (block, own) in [(number, zero), (atom, own)] {
            self.asm.enter(block);
            self.asm.jump(join, &[own, zero]);
        }
        self.asm.enter(join);
        [(); 2].map(|()| self.asm.param(join, I64))
    }
}
