//! Choosing what to compile for a site.
//!
//! | Its keys | Version | Found by |
//! |---|---|---|
//! | are a few values | one for each, with the values as constants | the table |
//! | are many, or new each time, but alike | one for what they have in common | checking that |
//! | are many that last, of many forms | one for each form, which loads its numbers and strings | the table |
//! | are new each time, of several forms | the same | checking the form |
//! | are many that last, and all differ in form | at first none, only a *sketch* to read their [needs](super::needs) from | the table |

use super::look::{Look, MAX_KEY, settled};
use super::table::{Code, Keys, is_young};
use super::{Budget, LEAST_PRICE, Site};
use crate::Reason;
use crate::native::codegen::Compiler;
use crate::native::memory::Memory;
use crate::native::value::Word;
use motif_ir::Symbols;
use motif_ir::em::{Atom, Constants, FuncId, Kinds, Program};
use motif_ir::opt::{Optimiser, Outline, Version};
use rustc_hash::FxHashMap;
use std::time::{Duration, Instant};

/// Up to this many keys count as a few.
const FEW_KEYS: usize = 40;
/// How many versions of one function may check outlines, and of how many objects.
const MAX_CHECKED: usize = 6;
const MAX_CHECKED_SIZE: usize = 100;
/// How many samples must be alike before a version is made for them.
const MIN_ALIKE: usize = 4;
/// How many there must have been before keys that have not come twice count as new each time.
const MIN_SAMPLES: usize = 48;
/// How many keys of one form are sketched before the form gets code.
const MAX_SKETCHES_OF_FORM: usize = 2;
const MAX_FAILURES: u32 = 5;
/// The most code, live constants and attempts to compile, in one run.
const MAX_SIZE: usize = 400_000;
const MAX_LIVE: usize = 500_000;
const MAX_ATTEMPTS: usize = 3000;
const MAX_SKETCHES: usize = 8000;
const MAX_STRESSED_ATTEMPTS: usize = 16;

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
}

#[derive(Clone, Copy, PartialEq)]
enum Plan {
    Exact,
    Checked,
    Form,
    CheckedForm,
    Sketch,
}

#[derive(Clone, Copy, Default)]
pub struct Sighting {
    count: usize,
    /// Whether there is a version for what some keys of the form had in common, and one for all of them.
    is_checked: bool,
    is_wholly_checked: bool,
}

impl Maker<'_> {
    /// Tells whether there is new code for a call with these keys.
    pub fn consider(&mut self, given: &[Word]) -> bool {
        if self.is_shared_walk() {
            self.site.stop_sampling();
            return false;
        }
        let keys: Keys = given.iter().copied().map(settled).collect();
        let is_lasting = self.are_lasting(given) && !self.is_churning();
        let own = self.site.table.code(&keys).filter(|code| !code.is_sketch);
        if is_lasting && let Some(code) = own.or_else(|| self.code_for_form(&keys)) {
            return self.install(given, code);
        }
        let Some(plan) = self.plan(given, is_lasting).filter(|_| self.is_affordable()) else {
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

    fn are_lasting(&mut self, keys: &[Word]) -> bool {
        self.site.table.entry(keys).samples > 1
            || self.are_old(keys)
            || (self.site.table.keys_last() == Some(true) && !self.is_fleeting(keys))
    }

    /// Whether keys of a few forms die so soon that finding code for each costs more than it saves.
    fn is_churning(&mut self) -> bool {
        const MIN_OUTLIVED: usize = 128;
        const FINDING_COST: f64 = 2_000.0;
        let (site, outlived) = (&self.site, self.site.table.outlived());
        let spent = site.total_heat + (outlived + site.table.with_code()) as f64 * FINDING_COST;
        outlived >= MIN_OUTLIVED
            && site.failures == 0
            && site.checked < MAX_CHECKED
            && site.forms.len() <= MAX_CHECKED
            && spent > self.budget.running().as_nanos() as f64 / 8.0
    }

    /// Whether `keys` are objects that were there before the last collection.
    fn are_old(&self, keys: &[Word]) -> bool {
        let map = self.memory.map;
        let is_old = |&key: &Word| {
            map.layout(key).words > 0
                && !(map.is_young(key.address()) && key.address() >= map.nursery())
        };
        keys.iter().all(is_old)
    }

    /// Whether keys like these are new each time, and not just many.
    fn is_fleeting(&self, keys: &[Word]) -> bool {
        let map = self.memory.map;
        let varies =
            |index: usize| self.site.recent.iter().any(|other| other[index] != keys[index]);
        let has_number = (0..keys.len()).any(|index| {
            map.kinds(keys[index]).within(Kinds::WORD | Kinds::FLOAT) && varies(index)
        });
        has_number
            || self.site.table.keys_last() == Some(false)
            || !keys.iter().any(|&key| is_young(map, key))
    }

    fn plan(&mut self, keys: &[Word], is_lasting: bool) -> Option<Plan> {
        if self.compiler.options.stress {
            return self.stressed_plan(keys).filter(|_| self.site.failures < 3);
        }
        if is_lasting && self.site.heat >= self.site.sketch_price && self.wants_sketch(keys) {
            return Some(Plan::Sketch);
        }
        // The parts of a walk wait for the function that starts it, whose version includes them.
        let is_part = self.program.functions[self.site.function].is_walk;
        if self.site.heat < self.site.price * if is_part { 16.0 } else { 1.0 } {
            return None;
        }
        let plan = if is_lasting { self.plan_for_lasting(keys) } else { self.plan_for_new(keys)? };
        self.is_paid_for(plan, keys).then_some(plan)
    }

    fn has_few_keys(&self) -> bool {
        self.site.table.len().max(self.site.resampled) <= FEW_KEYS && self.site.exact < FEW_KEYS
    }

    fn wants_sketch(&mut self, keys: &[Word]) -> bool {
        let has_room = self.budget.sketches < MAX_SKETCHES
            && self.compiler.statics.live_count() < MAX_LIVE / 2;
        has_room
            && self.site.repeats_subjects()
            && self.is_case()
            && !self.has_few_keys()
            && !self.site.table.entry(keys).has_had_sketch
            && self.sighting(keys).count < MAX_SKETCHES_OF_FORM
    }

    fn sighting(&mut self, keys: &[Word]) -> &mut Sighting {
        const MAX_FORMS: usize = 1024;
        if self.site.sightings.len() > MAX_FORMS {
            self.site.sightings.retain(|_, it| it.is_checked || it.is_wholly_checked);
        }
        let form = self.form(keys);
        self.site.sightings.entry(form).or_default()
    }

    fn plan_for_lasting(&mut self, keys: &[Word]) -> Plan {
        if self.has_few_keys() || !self.is_case() || self.site.table.entry(keys).has_had_sketch {
            return Plan::Exact;
        }
        let form = self.form(keys);
        if self.site.forms.contains_key(&form) { Plan::Exact } else { Plan::Form }
    }

    fn plan_for_new(&mut self, keys: &[Word]) -> Option<Plan> {
        /// What it takes to find that a key has another form, and the most such checks in a row.
        const CHECK_COST: f64 = 10.0;
        const MAX_CHECKED_FORMS: f64 = 32.0;
        if self.site.samples < MIN_SAMPLES || !(self.is_fleeting(keys) || self.is_churning()) {
            return None;
        }
        let sighting = self.sighting(keys);
        sighting.count += 1;
        let Sighting { count, is_checked, is_wholly_checked } = *sighting;
        if !is_checked && self.site.checked < MAX_CHECKED && self.alike(keys).len() >= MIN_ALIKE {
            return Some(Plan::Checked);
        }
        let most = (self.site.cost() / CHECK_COST).min(MAX_CHECKED_FORMS) as usize;
        if self.is_case()
            && !is_wholly_checked
            && count >= MIN_ALIKE
            && self.site.checked_forms < most
        {
            return Some(Plan::CheckedForm);
        }
        self.site.reason = Some(Reason::Varies);
        if self.site.heat > 4.0 * self.site.price {
            self.settle(Plan::Form, keys, false, LEAST_PRICE);
        }
        None
    }

    /// Each plan in turn. For some programs only cases get versions, so that their loops get indexes.
    fn stressed_plan(&mut self, keys: &[Word]) -> Option<Plan> {
        let turn =
            self.budget.attempts + self.budget.sketches + self.site.function.as_u32() as usize;
        let plans: &[Plan] = match self.program.cases.len() % 2 {
            _ if keys.is_empty() => &[Plan::Exact],
            0 => &[Plan::Exact, Plan::Checked, Plan::Exact, Plan::Form, Plan::CheckedForm],
            _ if !self.is_case() => return None,
            _ if !self.site.table.entry(keys).has_had_sketch => {
                &[Plan::Sketch, Plan::Form, Plan::Sketch, Plan::Exact, Plan::Sketch]
            }
            _ if self.site.table.entry(keys).samples > 4 => &[Plan::Exact],

            _ => return None,
        };
        Some(plans[turn % plans.len()])
    }

    /// A large table takes long to compile, so it must itself have been in use for that long.
    fn is_paid_for(&mut self, plan: Plan, keys: &[Word]) -> bool {
        let (price_per_object, heat) = (self.site.price_per_object, self.site.heat);
        let least =
            if self.is_case() { LEAST_PRICE / 2.0 } else { self.site.price.max(5.0 * LEAST_PRICE) };
        let look = Look::new(self.memory, self.compiler, self.symbols);
        let entry = self.site.table.entry(keys);
        let size = *entry.size.get_or_insert_with(|| look.size(keys));
        let price = size as f64 * price_per_object;
        match plan {
            Plan::Exact => !entry.is_hopeless && entry.heat >= price + least,
            // Code for unknown parts is larger, and is no better than an index for a long table.
            Plan::Checked | Plan::CheckedForm if size > MAX_CHECKED_SIZE => {
                self.settle(plan, keys, false, LEAST_PRICE);
                false
            }
            Plan::Checked | Plan::CheckedForm if heat < 4.0 * price => {
                self.site.price = 4.0 * price;
                false
            }
            Plan::Checked | Plan::CheckedForm | Plan::Form | Plan::Sketch => true,
        }
    }

    fn is_affordable(&mut self) -> bool {
        const ADVANCE: Duration = Duration::from_millis(3);
        let is_stress = self.compiler.options.stress;
        let most = if is_stress { MAX_STRESSED_ATTEMPTS } else { MAX_ATTEMPTS };
        if self.budget.size > MAX_SIZE
            || self.budget.attempts >= most
            || self.compiler.statics.live_count() > MAX_LIVE
        {
            self.site.reason = Some(Reason::NoRoom);
            return false;
        }
        let elapsed = self.budget.elapsed();
        is_stress || self.budget.time < ADVANCE + elapsed * 2 / 3
    }

    /// Sets the price of the next attempt by what this one took.
    fn settle(&mut self, plan: Plan, keys: &[Word], is_new: bool, taken: f64) {
        const LARGE: usize = 200;
        let site = &mut *self.site;
        let entry = site.table.entry(keys);
        entry.is_hopeless |= plan == Plan::Exact && !is_new;
        if let Some(size) = entry.size.filter(|&size| size >= LARGE && plan == Plan::Exact) {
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

    fn form(&mut self, keys: &[Word]) -> Vec<Outline> {
        let mut look = Look::new(self.memory, self.compiler, self.symbols);
        keys.iter().map(|&key| look.form(key, &mut self.program.constants)).collect()
    }

    fn code_for_form(&mut self, keys: &[Word]) -> Option<Code> {
        self.site.forms.values().any(Option::is_some).then_some(())?;
        let form = self.form(keys);
        *self.site.forms.get(&form)?
    }

    /// The recent samples that have the form of `keys` or, if those are few, their outermost layers.
    fn alike(&mut self, keys: &[Word]) -> Vec<Keys> {
        let (own, mut recent) = (self.form(keys), self.site.recent.clone());
        recent.dedup();
        let forms: Vec<Vec<Outline>> = recent.iter().map(|keys| self.form(keys)).collect();
        let those = |is_like: &dyn Fn(&[Outline]) -> bool| -> Vec<Keys> {
            recent
                .iter()
                .zip(&forms)
                .filter(|(_, form)| is_like(form))
                .map(|(keys, _)| keys.clone())
                .collect()
        };
        let same = those(&|form| form == own);
        let starts_alike = |(one, other): (&Outline, &Outline)| match (one, other) {
            (Outline::Made(one, _), Outline::Made(other, _)) => one == other,
            _ => one == other,
        };
        if same.len() >= MIN_ALIKE {
            same
        } else {
            those(&|form| form.iter().zip(&own).all(starts_alike))
        }
    }

    fn exact(&mut self, keys: &[Word]) -> Option<Code> {
        self.site.exact += 1;
        self.compile(None, |look, constants| {
            keys.iter().map(|&key| Outline::Is(look.constant(key, MAX_KEY, constants))).collect()
        })
    }

    fn for_form(&mut self, keys: &[Word]) -> Option<Code> {
        let form = self.form(keys);
        let code = self.compile(None, |_, _| form.clone());
        self.site.forms.insert(form, code);
        code
    }

    fn sketch(&mut self, given: &[Word], keys: &[Word]) -> Option<Code> {
        self.site.table.entry(given).has_had_sketch = true;
        self.sighting(keys).count += 1;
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
        self.add_check(|_, _| form)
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
