//! Making the version that the [policy](super::policy) calls for, and sending calls to it.

use super::Budget;
use super::import::{Importer, MAX_KEY};
use super::policy::{Decision, Policy, Profile, Survey};
use super::prefilter::admitted_tags;
use super::site::Site;
use super::table::{Code, words};
use crate::Reason;
use crate::native::codegen::Compiler;
use crate::native::heap::{Reader, Value};
use crate::native::value::Slot;
use motif_ir::em::{Constants, FuncId, Program};
use motif_ir::opt::{AbstractValue, Optimiser, Version};

/// The most code and live constants in one run. Neither is ever freed.
const MAX_SIZE: usize = 400_000;
const MAX_LIVE: usize = 500_000;

/// The shape of some keys, and the keys.
type Shaped<'h> = (Vec<AbstractValue>, Vec<Value<'h>>);

/// All that it takes to act on one sample. Only [`super::Tiering::sample`] makes one, so its
/// requirements hold here.
pub(super) struct VersionBuilder<'a, 'h> {
    pub function: FuncId,
    pub keys: &'a [Value<'h>],
    pub site: &'a mut Site,
    pub policy: &'a Policy,
    pub budget: &'a mut Budget,
    pub compiler: &'a mut Compiler,
    pub reader: Reader<'h>,
    pub program: &'a mut Program,
    pub optimiser: &'a mut Optimiser,
}

impl<'h> VersionBuilder<'_, 'h> {
    /// Tells whether there is new code for this call. The program has taken `steps` so far.
    pub fn consider(&mut self, steps: u64) -> bool {
        if self.is_shared_walk() {
            self.site.stop_sampling();
            return false;
        }
        // A delay has the version of its value.
        let values: Vec<Value> = self.keys.iter().copied().map(Value::peeked).collect();
        if let Some(code) = self.site.table.code(&words(&values)) {
            return self.site.profile.key_samples > 1 && self.install(self.keys, code);
        }
        let (policy, profile) = (self.policy, self.site.profile);
        let (decision, spent) = (policy.decide(&profile, self), self.budget.spent);
        let is_new = match decision {
            Decision::Wait => return false,
            Decision::Baseline => {
                self.site.reason = Some(Reason::Varies);
                self.site.profile.steps = 0;
                return false;
            }
            _ if !self.has_room(steps) => return false,
            Decision::Value if self.site.table.entry(&words(self.keys)).has_failed => return false,
            Decision::Value => self.version_for_value(&values),
            Decision::Shape => self.version_for_shape(),
        };
        self.budget.attempts += 1;
        let for_objects = (self.budget.spent - spent).saturating_sub(policy.version_steps);
        let object_steps = for_objects / self.objects().max(1) as u64;
        self.site.profile = Profile {
            is_walk: profile.is_walk,
            object_steps: profile.object_steps.max(object_steps),
            failures: if is_new { 0 } else { profile.failures + 1 },
            shapes: profile.shapes + u32::from(decision == Decision::Shape),
            ..Profile::default()
        };
        is_new
    }

    fn has_room(&mut self, steps: u64) -> bool {
        let Budget { attempts, spent, size, .. } = *self.budget;
        let has_room = size <= MAX_SIZE
            && self.compiler.statics.live_count() <= MAX_LIVE
            && self.policy.can_afford(attempts, spent, steps);
        self.site.reason = (!has_room).then_some(Reason::NoRoom);
        has_room
    }

    /// Whether this is a walk in which several patterns take turns. A copy for each would take long
    /// to compile, and be no faster: the processor learns the shape of a tree in one walk for the
    /// next, but only if both run the same code.
    fn is_shared_walk(&mut self) -> bool {
        let cases = self.program.cases_walked_by(self.function);
        if self.site.returning >= self.policy.shared_walk_patterns {
            self.compiler.shared_cases.extend(&cases);
        }
        cases.iter().any(|case| self.compiler.shared_cases.contains(case))
    }

    fn version_for_value(&mut self, values: &[Value<'h>]) -> bool {
        let code = self.compile(None, |importer, constants| {
            values
                .iter()
                .map(|&key| AbstractValue::Is(importer.constant(key, MAX_KEY, constants)))
                .collect()
        });
        self.site.table.entry(&words(self.keys)).has_failed = code.is_none();
        code.is_some_and(|code| self.install(values, code) | self.install(self.keys, code))
    }

    /// It goes before the other versions that check for a shape.
    fn version_for_shape(&mut self) -> bool {
        let (own, recent) = (self.shape(self.keys), self.recent());
        let (samples, keys) = (self.alike(&own, &recent), self.keys);
        let are_enough = samples.len() >= self.policy.min_alike;
        let fallback = self.compiler.statics.jump(self.site.dispatch.next.get());
        let code = self.compile(Some(Slot::of(&fallback).0), |importer, constants| {
            let column = |index: usize| samples.iter().map(|it| it[index]).collect::<Vec<Value>>();
            let abstract_value = |index: usize| {
                if are_enough {
                    importer.common(&column(index), constants)
                } else {
                    importer.shape(keys[index], constants)
                }
            };
            (0..keys.len()).map(abstract_value).collect()
        });
        (self.site.recent, self.site.recent_shapes) = Default::default();
        if let Some(code) = code {
            self.site.fallbacks.push(fallback);
            self.site.send_misses_to(code.address);
        }
        code.is_some()
    }

    fn shape(&mut self, keys: &[Value<'h>]) -> Vec<AbstractValue> {
        // SAFETY: as `Tiering::sample` requires.
        let mut importer = unsafe { Importer::new(self.reader, self.compiler) };
        keys.iter().map(|&key| importer.shape(key, &mut self.program.constants)).collect()
    }

    /// The latest samples, each with its shape.
    fn recent(&mut self) -> Vec<Shaped<'h>> {
        // SAFETY: the keys that have died were dropped by a sweep, and the others updated.
        let revive = |&key: &_| unsafe { self.reader.value(key) };
        let recent: Vec<Vec<Value>> =
            self.site.recent.iter().map(|keys| keys.iter().map(revive).collect()).collect();
        recent.into_iter().map(|keys| (self.shape(&keys), keys)).collect()
    }

    /// Those of `recent` that have the shape `own` or, if they are few, its outermost layers.
    fn alike(&self, own: &[AbstractValue], recent: &[Shaped<'h>]) -> Vec<Vec<Value<'h>>> {
        let those = |is_like: fn((&AbstractValue, &AbstractValue)) -> bool| -> Vec<Vec<Value>> {
            let alike = recent.iter().filter(|(shape, _)| shape.iter().zip(own).all(is_like));
            alike.map(|(_, keys)| keys.clone()).collect()
        };
        let same = those(|(one, other)| one == other);
        if same.len() >= self.policy.min_alike {
            return same;
        }
        those(|pair| match pair {
            (AbstractValue::Made(one, _), AbstractValue::Made(other, _)) => one == other,
            (one, other) => one == other,
        })
    }

    fn compile(
        &mut self,
        otherwise: Option<usize>,
        abstract_values: impl FnOnce(&mut Importer<'_, 'h>, &mut Constants) -> Vec<AbstractValue>,
    ) -> Option<Code> {
        let (size, is_case) =
            (self.compiler.compiled_size, self.program.functions[self.function].solve.is_some());
        self.compiler.has_versions = true;
        // SAFETY: as `Tiering::sample` requires.
        let mut importer = unsafe { Importer::new(self.reader, self.compiler) };
        let abstract_values = abstract_values(&mut importer, &mut self.program.constants);
        // What the optimiser goes on to read are top-level values, which the program holds anyway.
        self.budget.holds_unread |= importer.has_kept_unread;
        let general = Slot::of(&self.site.dispatch.baseline).0;
        let version = Version { function: self.function, general, abstract_values, otherwise };
        let (function, effort) = self.optimiser.specialise_running(
            self.program,
            self.reader.symbols,
            &mut importer,
            &version,
        );
        let code = function.and_then(|function| {
            let entries =
                self.compiler.compile_entries(self.program, self.reader.symbols, &[function]);
            let function = &self.program.functions[function];
            let admitted =
                if is_case { admitted_tags(function, self.reader.symbols) } else { u64::MAX };
            Some(Code { address: entries.ok()?.pop()?, admitted })
        });
        self.budget.charge(self.compiler.compiled_size - size, effort);
        code
    }

    /// Tells whether calls with these keys go to `code` from now on.
    fn install(&mut self, keys: &[Value<'h>], code: Code) -> bool {
        let site = &mut *self.site;
        if keys.is_empty() {
            site.dispatch.entry.set(code.address);
            return true;
        }
        if site.lookup.is_none() {
            site.lookup = self.compiler.compile_lookup(self.program, self.function).ok();
        }
        let Some(lookup) = site.lookup else { return false };
        site.dispatch.entry.set(lookup);
        site.table.set_code(&words(keys), code)
    }
}

impl Survey for VersionBuilder<'_, '_> {
    fn objects(&mut self) -> usize {
        // SAFETY: as `Tiering::sample` requires.
        let importer = unsafe { Importer::new(self.reader, self.compiler) };
        let known = &mut self.site.table.entry(&words(self.keys)).size;
        let size = *known.get_or_insert_with(|| importer.size(self.keys));
        // A function that passes on a lazy pattern would get a larger copy for each layer that it gains.
        let is_growing = size.delays > 0
            && self.site.profile.key_samples == 1
            && self.program.functions[self.function].solve.is_none();
        if is_growing { MAX_KEY } else { size.compiled() }
    }

    fn waiting_keys(&mut self) -> usize {
        self.site.table.waiting()
    }

    /// Keys that are new each time may not outlast the window, so the shapes asked about are kept too.
    fn likeness(&mut self) -> (usize, usize) {
        let (own, recent) = (self.shape(self.keys), self.recent());
        let unlike = recent.iter().filter(|(shape, _)| *shape != own).count();
        let alike = self.alike(&own, &recent).len();
        let shapes = &mut self.site.recent_shapes;
        let same = shapes.iter().filter(|shape| **shape == own).count();
        let unlike = unlike.max(shapes.len() - same);
        shapes.push_front(own);
        shapes.truncate(self.policy.window);
        (alike.max(1 + same), unlike)
    }
}
