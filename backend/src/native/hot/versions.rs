//! Making the code that a [plan](super::plan) calls for.

use super::look::{Look, MAX_KEY, Size, settled};
use super::plan::{Form, Plan};
use super::table::{Code, Keys};
use super::{Budget, LEAST_PRICE, Site};
use crate::native::codegen::Compiler;
use crate::native::memory::Memory;
use crate::native::value::Word;
use motif_ir::Symbols;
use motif_ir::em::{Atom, Constants, FuncId, Program};
use motif_ir::opt::{Optimiser, Outline, Version};
use rustc_hash::FxHashMap;
use std::time::Instant;

const MAX_FAILURES: u32 = 5;

pub struct Maker<'a> {
    pub site: &'a mut Site,
    /// The others.
    pub sites: &'a FxHashMap<FuncId, Site>,
    pub budget: &'a mut Budget,
    pub compiler: &'a mut Compiler,
    pub memory: &'a Memory,
    pub program: &'a mut Program,
    pub symbols: &'a Symbols,
    pub optimiser: &'a mut Optimiser,
    /// That of the sample's keys, once it has been needed.
    pub form: Option<Form>,
    /// Whether one of them is a list that some loop has an index for.
    pub has_indexed_list: bool,
}

impl Maker<'_> {
    /// Tells whether there is new code for a call with these keys.
    pub fn consider(&mut self, given: &[Word]) -> bool {
        if self.is_shared_walk() {
            self.site.stop_sampling();
            return false;
        }
        let keys: Keys = given.iter().copied().map(settled).collect();
        let is_long = self.is_long_attempt();
        let is_lasting = is_long || (self.are_lasting(given) && !self.is_churning());
        let own = self.site.table.code(&keys).filter(|code| !code.is_sketch);
        if is_lasting && let Some(code) = own.or_else(|| self.code_for_form(&keys)) {
            return self.install(given, code);
        }
        let plan = if is_long { self.plan_for_long(given) } else { self.plan(given, is_lasting) };
        let Some(plan) = plan.filter(|_| self.is_affordable()) else {
            return false;
        };
        let (began, size) = (Instant::now(), self.compiler.compiled_size);
        let is_new = match plan {
            Plan::Exact => self
                .exact(&keys)
                .is_some_and(|code| self.install(&keys, code) | self.install(given, code)),
            Plan::Form => self.for_form(&keys).is_some_and(|code| self.install(given, code)),
            Plan::Checked => self.checked(&keys),
            Plan::CheckedForm => self.checked_form(&keys),
            Plan::Sketch => self.sketch(given, &keys).is_some_and(|code| self.install(given, code)),
        };
        let taken = began.elapsed();
        self.budget.time += taken;
        self.budget.compiling += taken;
        self.budget.size += self.compiler.compiled_size - size;
        if plan == Plan::Sketch {
            self.budget.sketches += 1;
            self.site.heat = (self.site.heat - self.site.sketch_price).max(0.0);
            self.site.sketch_price =
                (taken.as_nanos() as f64 / 2.0).min(2.0 * self.site.sketch_price);
        } else {
            self.budget.attempts += 1;
            self.settle(plan, given, is_new, taken.as_nanos() as f64);
        }
        is_new
    }

    /// Whether this is a walk in which several patterns take turns. A copy for each would take long
    /// to compile, and be no faster: the processor learns the shape of a tree in one walk for the
    /// next, but only if both run the same code.
    fn is_shared_walk(&mut self) -> bool {
        const MIN_PATTERNS: usize = 4;
        let cases = self.program.cases_walked_by(self.site.function);
        if self.site.returning >= MIN_PATTERNS {
            self.compiler.shared_cases.extend(&cases);
        }
        cases.iter().any(|case| self.compiler.shared_cases.contains(case))
    }

    /// Sets the price of the next attempt by what this one took.
    pub(super) fn settle(&mut self, plan: Plan, keys: &[Word], is_new: bool, taken: f64) {
        const LARGE: usize = 200;
        let site = &mut *self.site;
        let entry = site.table.entry(keys);
        entry.is_hopeless |= plan == Plan::Exact && !is_new;
        if let Some(size) =
            entry.size.map(Size::compiled).filter(|&size| size >= LARGE && plan == Plan::Exact)
        {
            site.price_per_object = 2.0 * site.price_per_object.max(taken / size as f64);
        }
        site.failures = if is_new { 0 } else { site.failures + 1 };
        site.has_versions |= is_new;
        site.heat = 0.0;
        site.price = (taken / 2.0).max(LEAST_PRICE / 2.0) * 3f64.powi(site.failures as i32);
        if site.failures >= MAX_FAILURES && !site.has_versions && !self.is_case() {
            self.site.stop_sampling();
        }
    }

    /// `keys` are those of the sample.
    pub(super) fn form(&mut self, keys: &[Word]) -> Form {
        let form = self.form.take().unwrap_or_else(|| self.form_of_others(keys));
        self.form.insert(form).clone()
    }

    pub(super) fn form_of_others(&mut self, keys: &[Word]) -> Form {
        let mut look = Look::new(self.memory, self.compiler, self.symbols);
        keys.iter().map(|&key| look.form(key, &mut self.program.constants)).collect()
    }

    fn code_for_form(&mut self, keys: &[Word]) -> Option<Code> {
        self.site.forms.values().any(Option::is_some).then_some(())?;
        let form = self.form(keys);
        *self.site.forms.get(&form)?
    }

    fn exact(&mut self, keys: &[Word]) -> Option<Code> {
        self.site.exact += 1;
        self.compile(None, |look, constants| {
            keys.iter().map(|&key| Outline::Is(look.constant(key, MAX_KEY, constants))).collect()
        })
    }

    fn for_form(&mut self, keys: &[Word]) -> Option<Code> {
        let form = self.form(keys);
        let code = self.compile(None, |_, _| form.to_vec());
        self.site.forms.insert(form, code);
        code
    }

    fn sketch(&mut self, given: &[Word], keys: &[Word]) -> Option<Code> {
        self.site.table.entry(given).has_had_sketch = true;
        self.sighting(keys).sketches += 1;
        let Maker { site, program, symbols, .. } = self;
        let mut look = Look::new(self.memory, self.compiler, symbols);
        let known = |&key: &Word| look.constant(key, MAX_KEY, &mut program.constants);
        let keys: Vec<Atom> = keys.iter().map(known).collect();
        let version = self.optimiser.sketch(program, symbols, &mut look, site.function, &keys)?;
        let address = site.dispatch.next().get().0 as usize;
        Some(Code { address, version, needs: 0, admitted: u64::MAX, is_sketch: true })
    }

    fn checked(&mut self, keys: &[Word]) -> bool {
        self.sighting(keys).is_checked = true;
        let samples = self.alike(keys);
        let is_new = self.add_check(|look, constants| {
            let column =
                |index: usize| samples.iter().map(|keys| keys[index]).collect::<Vec<Word>>();
            (0..keys.len()).map(|index| look.common(&column(index), constants)).collect()
        });
        self.site.checked += if is_new { 1 } else { 2 };
        is_new
    }

    fn checked_form(&mut self, keys: &[Word]) -> bool {
        self.sighting(keys).is_wholly_checked = true;
        self.site.checked_forms += 1;
        let form = self.form(keys);
        self.add_check(|_, _| form.to_vec())
    }

    /// Puts a version for keys with these outlines before the others that check theirs.
    fn add_check(
        &mut self,
        outlines: impl FnOnce(&mut Look, &mut Constants) -> Vec<Outline>,
    ) -> bool {
        let otherwise = self.compiler.statics.allocate(1);
        otherwise.set(self.site.dispatch.next().get());
        let Some(code) = self.compile(Some(otherwise.0), outlines) else { return false };
        self.site.recent.clear();
        self.site.send_misses_to(Word(code.address as u64));
        true
    }

    fn compile(
        &mut self,
        otherwise: Option<usize>,
        outlines: impl FnOnce(&mut Look, &mut Constants) -> Vec<Outline>,
    ) -> Option<Code> {
        let mut look = Look::new(self.memory, self.compiler, self.symbols);
        let outlines = outlines(&mut look, &mut self.program.constants);
        let general = self.site.dispatch.general().0;
        let version = Version { function: self.site.function, general, outlines, otherwise };
        let function =
            self.optimiser.specialise_running(self.program, self.symbols, &mut look, &version)?;
        let address =
            self.compiler.compile_entries(self.program, self.symbols, &[function]).ok()?.pop()?;
        Some(Code { address, version: function, needs: 0, admitted: u64::MAX, is_sketch: false })
    }
}
