//! Choosing what to compile for a site.
//!
//! | Its keys | Version | Found by |
//! |---|---|---|
//! | are a few values | one for each, with the values as constants | the table |
//! | are many, or new each time, but alike | one for what they have in common | checking that |
//! | are many that last, of many forms | one for each form, which loads its numbers and strings | the table |

use super::look::{Look, MAX_KEY, settled};
use super::table::{Code, Keys, is_young};
use super::{Budget, LEAST_PRICE, Site};
use crate::Reason;
use crate::native::codegen::Compiler;
use crate::native::memory::Memory;
use crate::native::value::Word;
use motif_ir::Symbols;
use motif_ir::em::{Constants, FuncId, Kinds, Program};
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
const MAX_FAILURES: u32 = 5;
/// The most code, live constants and attempts to compile, in one run.
const MAX_SIZE: usize = 400_000;
const MAX_LIVE: usize = 500_000;
const MAX_ATTEMPTS: usize = 3000;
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
        if is_lasting
            && let Some(code) = self.site.table.code(&keys).or_else(|| self.code_for_form(&keys))
        {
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
        };
        let taken = began.elapsed();
        self.budget.time += taken;
        self.budget.compiling += taken;
        self.budget.size += self.compiler.compiled_size - size;
        self.budget.attempts += 1;
        self.settle(plan, given, is_new, taken.as_nanos() as f64);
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
        // The parts of a walk wait for the function that starts it, whose version includes them.
        let is_part = self.program.functions[self.site.function].is_walk;
        if self.site.heat < self.site.price * if is_part { 16.0 } else { 1.0 } {
            return None;
        }
        let plan = if is_lasting { self.plan_for_lasting(keys) } else { self.plan_for_new(keys)? };
        self.is_paid_for(plan, keys).then_some(plan)
    }

    fn plan_for_lasting(&mut self, keys: &[Word]) -> Plan {
        let is_few = self.site.table.len() <= FEW_KEYS && self.site.exact < FEW_KEYS;
        if is_few || !self.is_case() {
            return Plan::Exact;
        }
        let form = self.form(keys);
        if self.site.forms.contains_key(&form) { Plan::Exact } else { Plan::Form }
    }

    fn plan_for_new(&mut self, keys: &[Word]) -> Option<Plan> {
        if self.site.samples < MIN_SAMPLES || !(self.is_fleeting(keys) || self.is_churning()) {
            return None;
        }
        if self.site.checked < MAX_CHECKED && self.alike(keys).len() >= MIN_ALIKE {
            return Some(Plan::Checked);
        }
        self.site.reason = Some(Reason::Varies);
        if self.site.heat > 4.0 * self.site.price {
            self.settle(Plan::Form, keys, false, LEAST_PRICE);
        }
        None
    }

    /// Each plan in turn. For some programs only cases get versions, so that their loops get indexes.
    fn stressed_plan(&self, keys: &[Word]) -> Option<Plan> {
        let turn = self.budget.attempts + self.site.function.as_u32() as usize;
        let plans: &[Plan] = match self.program.cases.len() % 2 {
            _ if keys.is_empty() => &[Plan::Exact],
            0 => &[Plan::Exact, Plan::Checked, Plan::Exact, Plan::Form],
            _ if self.is_case() => &[Plan::Form, Plan::Form, Plan::Exact],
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
            Plan::Checked if size > MAX_CHECKED_SIZE => {
                self.settle(plan, keys, false, LEAST_PRICE);
                false
            }
            Plan::Checked if heat < 4.0 * price => {
                self.site.price = 4.0 * price;
                false
            }
            Plan::Checked | Plan::Form => true,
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

    fn checked(&mut self, keys: &[Word]) -> bool {
        let (samples, next) = (self.alike(keys), self.site.dispatch.next());
        let otherwise = self.compiler.statics.allocate(1);
        otherwise.set(next.get());
        let code = self.compile(Some(otherwise.0), |look, constants| {
            let column =
                |index: usize| samples.iter().map(|keys| keys[index]).collect::<Vec<Word>>();
            (0..keys.len()).map(|index| look.common(&column(index), constants)).collect()
        });
        self.site.checked += if code.is_some() { 1 } else { 2 };
        let Some(Code { address: code, .. }) = code else { return false };
        self.site.recent.clear();
        self.site.send_misses_to(Word(code as u64));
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
        Some(Code { address, version: function, needs: 0, admitted: u64::MAX })
    }
}
