//! Choosing what to compile for a site.
//!
//! | Its keys | [`Plan`] | Version | Found by |
//! |---|---|---|---|
//! | are a few values | `Exact` | one for each, with the values as constants | the table |
//! | are many that last | `Form` | one for each form, which loads its numbers and strings | the table |
//! | are many that last, and all differ in form | `Sketch` | none at first, but their [needs](super::needs) refuse most calls | the table |
//! | are new each time, but alike | `Checked` | one for what they have in common | checking that |
//! | are new each time, of several forms | `CheckedForm` | one for each form | checking that |

use super::LEAST_PRICE;
use super::look::{Look, MAX_KEY, Size, is_cut};
use super::table::{Keys, is_young};
use super::versions::Maker;
use crate::Reason;
use crate::native::value::Word;
use motif_ir::em::Kinds;
use motif_ir::opt::Outline;
use motif_ir::ppc::Combinator;
use std::rc::Rc;
use std::time::Duration;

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
/// What it takes to send one more key to the code for its form.
const FINDING_COST: f64 = 2_000.0;
/// The most code, live constants and attempts to compile, in one run.
const MAX_SIZE: usize = 400_000;
const MAX_LIVE: usize = 500_000;
const MAX_ATTEMPTS: usize = 3000;
const MAX_SKETCHES: usize = 8000;
const MAX_STRESSED_ATTEMPTS: usize = 16;

/// The outline of each key, without its numbers and strings.
pub type Form = Rc<[Outline]>;

#[derive(Clone, Copy, PartialEq)]
pub enum Plan {
    Exact,
    Checked,
    Form,
    CheckedForm,
    Sketch,
}

/// What has been seen of the keys of one form.
#[derive(Clone, Copy, Default)]
pub struct Sighting {
    /// How many keys that last have had it, and how many of those were sketched.
    keys: usize,
    pub sketches: usize,
    /// How many samples of keys that are new each time have had it.
    samples: usize,
    /// Whether there is a version for what some keys of the form had in common, and one for all of them.
    pub is_checked: bool,
    pub is_wholly_checked: bool,
}

impl Maker<'_> {
    pub(super) fn plan(&mut self, keys: &[Word], is_lasting: bool) -> Option<Plan> {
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

    /// Whether this one attempt may take longer than compiling would, as a search of a large document
    /// does. Code is chosen as an attempt starts, so before any has been timed, a guess has to do.
    pub(super) fn is_long_attempt(&mut self) -> bool {
        /// A wrong guess is to take no more than a tenth of the run so far.
        const GUESS: Duration = Duration::from_millis(2);
        /// What the general matcher takes for each object of a subject that it searches.
        const OBJECT_COST: f64 = 100.0;
        if !self.is_case() || self.compiler.options.stress {
            return false;
        }
        let subject = self.site.dispatch.previous().get();
        if self.site.samples == 1
            && self.program.combinators.contains(&Combinator::Choice)
            && self.budget.launched.elapsed() > 10 * (self.budget.time + GUESS)
            && Look::new(self.memory, self.compiler, self.symbols).size(&[subject]).objects
                >= MAX_KEY
        {
            self.site.timings.push(MAX_KEY as f64 * OBJECT_COST);
        }
        self.site.cost() > LEAST_PRICE
    }

    pub(super) fn plan_for_long(&mut self, keys: &[Word]) -> Option<Plan> {
        if !self.have_whole_form(keys) {
            let size = self.size(keys).compiled() as f64;
            let price = self.site.price + size * self.site.price_per_object;
            let is_hopeless = self.site.table.entry(keys).is_hopeless;
            return (!is_hopeless && self.site.cost() > price).then_some(Plan::Exact);
        }
        let (form, site) = (self.form(keys), &self.site);
        let pays = site.cost() > site.price;
        if pays && !site.forms.contains_key(&form) {
            Some(Plan::Form)
        } else {
            self.plan(keys, true)
        }
    }

    pub(super) fn are_lasting(&mut self, keys: &[Word]) -> bool {
        let has_stayed = self.site.table.entry(keys).samples > 1
            || self.are_old(keys)
            || (self.site.table.keys_last() == Some(true) && !self.is_fleeting(keys));
        has_stayed && self.may_repay(keys, 8.0 * FINDING_COST, self.site.table.served())
    }

    /// Whether `keys` are likely to be used for long enough to repay `price`, which has been paid for
    /// `others` already. The first keys are trusted, unless some were seen to die. Later ones must have
    /// taken that long themselves, since a table can live through a collection and be dropped soon after.
    fn may_repay(&mut self, keys: &[Word], price: f64, others: usize) -> bool {
        const CREDIT: f64 = 30_000_000.0;
        let table = &mut self.site.table;
        let is_trusted = others as f64 * price < CREDIT && table.keys_last() != Some(false);
        is_trusted || table.entry(keys).heat >= price
    }

    /// Whether keys of a few forms die so soon that finding code for each costs more than it saves.
    pub(super) fn is_churning(&mut self) -> bool {
        const MIN_OUTLIVED: usize = 128;
        let (site, outlived) = (&self.site, self.site.table.outlived());
        let spent = site.total_heat + site.table.served() as f64 * FINDING_COST;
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
            && self.may_repay(keys, 2.0 * self.site.sketch_price, self.budget.sketches)
            && !self.site.table.entry(keys).has_had_sketch
            && self.sighting(keys).sketches < MAX_SKETCHES_OF_FORM
    }

    fn plan_for_lasting(&mut self, keys: &[Word]) -> Plan {
        if self.has_few_keys() || !self.is_case() || self.site.table.entry(keys).has_had_sketch {
            return Plan::Exact;
        }
        let form = self.form(keys);
        if self.site.forms.contains_key(&form)
            || !self.have_whole_form(keys)
            || !self.may_recur(keys)
        {
            Plan::Exact
        } else {
            Plan::Form
        }
    }

    /// Whether the form of `keys` is all of them, and does not stop at a delay or for its size.
    fn have_whole_form(&mut self, keys: &[Word]) -> bool {
        self.size(keys).delays == 0 && !self.form(keys).iter().any(is_cut)
    }

    /// Whether code for the form of `keys` will be used for long, by them or by others of that form.
    fn may_recur(&mut self, keys: &[Word]) -> bool {
        if self.may_repay(keys, 2.0 * LEAST_PRICE, self.site.forms.len()) {
            return true;
        }
        let is_first = !std::mem::replace(&mut self.site.table.entry(keys).is_sighted, true);
        let sighting = self.sighting(keys);
        sighting.keys += usize::from(is_first);
        sighting.keys >= MIN_ALIKE
    }

    fn plan_for_new(&mut self, keys: &[Word]) -> Option<Plan> {
        /// What it takes to find that a key has another form, and the most such checks in a row.
        const CHECK_COST: f64 = 10.0;
        const MAX_CHECKED_FORMS: f64 = 32.0;
        if self.site.samples < MIN_SAMPLES || !(self.is_fleeting(keys) || self.is_churning()) {
            return None;
        }
        let sighting = self.sighting(keys);
        sighting.samples += 1;
        let Sighting { samples, is_checked, is_wholly_checked, .. } = *sighting;
        let may_be_alike = !is_checked && (samples >= MIN_ALIKE || !self.has_indexed_list);
        if may_be_alike && self.site.checked < MAX_CHECKED && self.alike(keys).len() >= MIN_ALIKE {
            return Some(Plan::Checked);
        }
        let most = (self.site.cost() / CHECK_COST).min(MAX_CHECKED_FORMS) as usize;
        if self.is_case()
            && !is_wholly_checked
            && samples >= MIN_ALIKE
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

    pub(super) fn sighting(&mut self, keys: &[Word]) -> &mut Sighting {
        const MAX_FORMS: usize = 1024;
        if self.site.sightings.len() > MAX_FORMS {
            self.site.sightings.retain(|_, it| it.is_checked || it.is_wholly_checked);
        }
        let form = self.form(keys);
        self.site.sightings.entry(form).or_default()
    }

    /// The recent samples that have the form of `keys` or, if those are few, their outermost layers.
    pub(super) fn alike(&mut self, keys: &[Word]) -> Vec<Keys> {
        let (own, mut recent) = (self.form(keys), self.site.recent.clone());
        recent.dedup();
        let forms: Vec<Form> = recent.iter().map(|keys| self.form_of_others(keys)).collect();
        let those = |is_like: &dyn Fn(&[Outline]) -> bool| -> Vec<Keys> {
            recent
                .iter()
                .zip(&forms)
                .filter(|(_, form)| is_like(form))
                .map(|(keys, _)| keys.clone())
                .collect()
        };
        let same = those(&|form| *form == *own);
        let starts_alike = |(one, other): (&Outline, &Outline)| match (one, other) {
            (Outline::Made(one, _), Outline::Made(other, _)) => one == other,
            _ => one == other,
        };
        // Lists that only start alike do so by chance, and a version for that would bypass their index.
        if same.len() >= MIN_ALIKE || self.has_indexed_list {
            same
        } else {
            those(&|form| form.iter().zip(&*own).all(starts_alike))
        }
    }

    fn size(&mut self, keys: &[Word]) -> Size {
        let look = Look::new(self.memory, self.compiler, self.symbols);
        *self.site.table.entry(keys).size.get_or_insert_with(|| look.size(keys))
    }

    /// A large table takes long to compile, so it must itself have been in use for that long.
    fn is_paid_for(&mut self, plan: Plan, keys: &[Word]) -> bool {
        /// In a table of this many objects, each takes twice as long as in a small one.
        const DOUBLING_SIZE: f64 = 10_000.0;
        let (price_per_object, heat) = (self.site.price_per_object, self.site.heat);
        let is_case = self.is_case();
        let least =
            if is_case { LEAST_PRICE / 2.0 } else { self.site.price.max(5.0 * LEAST_PRICE) };
        let (size, entry) = (self.size(keys), self.site.table.entry(keys));
        let objects = size.compiled() as f64;
        let price = objects * price_per_object * (1.0 + objects / DOUBLING_SIZE);
        match plan {
            Plan::Exact => !entry.is_hopeless && entry.heat >= price + least,
            // Code for unknown parts is larger, and is no better than an index for a long table. And a
            // function that passes on a lazy pattern would get a larger copy for each layer that it gains.
            Plan::Checked | Plan::CheckedForm
                if size.objects > MAX_CHECKED_SIZE || (size.delays > 0 && !is_case) =>
            {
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

    pub(super) fn is_affordable(&mut self) -> bool {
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
}
