//! Sending calls to new code.

use super::index::{Index, TableLoop};
use super::look::settled;
use super::needs::Surroundings;
use super::table::Code;
use super::versions::Maker;
use crate::native::value::{Slot, Word};
use motif_ir::em::{FuncId, Function};
use motif_ir::opt::copy_tail_calls;
use rustc_hash::FxHashMap;
use std::time::Instant;

impl Maker<'_> {
    /// Tells whether calls with these keys go to `code` from now on.
    pub(super) fn install(&mut self, keys: &[Word], mut code: Code) -> bool {
        let entry = self.site.dispatch.entry();
        if keys.is_empty() {
            entry.set_address(code.address);
            return true;
        }
        if self.is_case() {
            let mut probes = std::mem::take(&mut self.site.probes);
            code.needs = self.surroundings().needs_of_case(&mut probes, code.version, keys);
            code.admitted = self.surroundings().admitted_by_case(code.version, keys);
            self.site.probes = probes;
            self.budget.patterns += 1;
            if !self.update_signer(keys.len()) {
                return false;
            }
        }
        if self.site.lookup.is_none() {
            let tables = (&*self.program, self.symbols);
            self.site.lookup = self.compiler.compile_lookup(tables, self.site.function, None).ok();
        }
        let Some(lookup) = self.site.lookup else { return false };
        entry.set_address(lookup);
        self.site.table.set_code(keys, code)
    }

    pub(super) fn is_case(&self) -> bool {
        self.program.functions[self.site.function].solve.is_some()
    }

    /// Makes the signer cover every probe, if signatures pay. Tells whether all is well.
    fn update_signer(&mut self, width: usize) -> bool {
        const MIN_PATTERNS: usize = 2;
        let site = &mut *self.site;
        let pays = site.table.with_code() >= MIN_PATTERNS && site.repeats_subjects();
        if site.signed == site.probes.len()
            || !(pays || site.signed > 0 || self.compiler.options.stress)
        {
            return true;
        }
        let Ok(signer) = self.compiler.compile_lookup(
            (self.program, self.symbols),
            site.function,
            Some(&site.probes),
        ) else {
            return false;
        };
        site.signed = site.probes.len();
        site.dispatch.signer().set_address(signer);
        site.dispatch.subject().set(Word(0));
        site.table.start_refusing(width);
        true
    }

    /// Tells whether the general code has just been replaced by one that uses an index.
    pub fn consider_index(
        &mut self,
        keys: &[Word],
        indexes: &mut FxHashMap<FuncId, Index>,
    ) -> bool {
        let (id, is_stress) = (self.site.function, self.compiler.options.stress);
        let is_due = if is_stress {
            self.site.samples.is_power_of_two()
        } else {
            self.site.total_heat > self.site.index_price
        };
        if !is_due {
            return false;
        }
        self.site.index_price = 1.3 * self.site.total_heat;
        if let Some(index) = indexes.get_mut(&id) {
            return !index.is_withdrawn && self.compile_indexed(index);
        }
        let function = self.program.functions[id].clone();
        let Some(mut index) = TableLoop::of(id, &function).map(Index::new) else {
            return self.compile_endings(indexes);
        };
        index.read(settled(keys[index.table.key]), self.surroundings());
        if !index.is_promising(is_stress)
            || !index.update_skipper(self.compiler, self.program, self.symbols)
        {
            return false;
        }
        index.replaced = [self.site.dispatch.general(), self.site.dispatch.next()].map(Slot::get);
        self.compile_indexed(indexes.entry(id).or_insert(index))
    }

    /// Tells whether the general code has been replaced by a loop that makes all the probes of `index`.
    fn compile_indexed(&mut self, index: &mut Index) -> bool {
        if !index.take_outdated() {
            return false;
        }
        let function = &self.program.functions[self.site.function];
        self.replace_general(index.table.skipping(function, self.site.dispatch.signer().0))
    }

    /// Tells whether the general code has been replaced by one that makes no call of a loop that is
    /// known to skip all of its list.
    fn compile_endings(&mut self, indexes: &FxHashMap<FuncId, Index>) -> bool {
        let functions = &self.program.functions;
        let (function, is_stress) = (&functions[self.site.function], self.compiler.options.stress);
        let (mut endings, mut probes) = (FxHashMap::default(), Vec::new());
        for (callee, index) in function.callees().filter_map(|id| Some((id, indexes.get(&id)?))) {
            if (is_stress || index.often_ends())
                && let Some(ending) = index.table.ending(&functions[callee])
            {
                endings.insert(callee, ending);
                probes.extend(index.signed.map(|count| (callee, count)));
            }
        }
        if self.is_case() || probes.iter().all(|it| self.site.endings.contains(it)) {
            return false;
        }
        let label = format!("{}.ending", function.label).into();
        let mut code =
            Function { label, keys: None, may_be_idle: false, ..Function::clone(function) };
        copy_tail_calls(&mut code, |callee| endings.contains_key(&callee));
        (self.compiler.endings, self.site.endings) = (endings, probes);
        let is_new = self.replace_general(code);
        self.compiler.endings.clear();
        is_new
    }

    fn replace_general(&mut self, code: Function) -> bool {
        let (began, id, code) = (Instant::now(), self.site.function, self.program.add(code));
        let is_new = self.compiler.compile_general(self.program, self.symbols, id, code).is_ok();
        self.site.send_misses_to(self.site.dispatch.next().get());
        self.budget.compiling += began.elapsed();
        self.site.timings.clear();
        is_new
    }

    fn surroundings(&self) -> Surroundings<'_> {
        let Maker { program, symbols, memory, compiler, sites, .. } = self;
        Surroundings { program, symbols, memory, compiler, sites }
    }
}
