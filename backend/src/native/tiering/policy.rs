//! When to compile a version, and for what. Only counts decide, so a program does the same on every run.
//!
//! The unit is the *step*: a call of the matcher, a turn of one of its searches, or a lookup of a
//! version, which each take a few nanoseconds. A version is made once the baseline code has spent
//! about twice as long on its keys as compiling will take. So a key that is dropped straight
//! afterwards has cost at most half as much again.

/// The constants of the policy.
#[derive(Clone, Copy)]
pub struct Policy {
    /// The steps between two samples of a function, at first and at most.
    pub first_period: u64,
    pub last_period: u64,
    /// The steps that repay a version: so many for any, and so many more for each object of its keys.
    pub version_steps: u64,
    pub object_steps: u64,
    /// If compiling has cost more than that, the next version waits this many times as long as it did.
    pub caution: u64,
    /// A part of a walk waits this many times as long, since the version of its caller includes it.
    pub walk_factor: u64,
    /// How many samples must have had a key for it to get a version of its own.
    pub min_samples: u32,
    /// With more keys than this in use and without code, none gets any. Each would add to the
    /// compile time, and all would pay for the lookup.
    pub max_keys: usize,
    /// How many samples must have one shape for it to get a version, and how many of them are kept.
    pub min_alike: usize,
    pub window: usize,
    /// What the calls of one shape must take, for each call that would fail the check for it.
    pub check_steps: u64,
    /// The most shapes that one function checks for, and the most objects in one.
    pub max_shapes: u32,
    pub max_shape_objects: usize,
    /// With this many patterns taking turns in a walk, none gets a copy of it.
    pub shared_walk_patterns: usize,
    /// The steps that compiling may be ahead of the program by, and the most attempts in a run.
    pub advance: u64,
    pub max_attempts: usize,
}

/// What is known of a function and of the keys of its latest sample.
#[derive(Clone, Copy, Default)]
pub struct Profile {
    pub is_walk: bool,
    /// The samples and the steps since the last attempt, and how many samples had keys that were seen before.
    pub samples: usize,
    pub steps: u64,
    pub repeats: usize,
    /// How many attempts in a row have come to nothing, and how many have been for shapes.
    pub failures: u32,
    pub shapes: u32,
    /// The steps of an average call.
    pub call_steps: u64,
    /// The most steps that compiling has taken for each object of a key.
    pub object_steps: u64,
    /// The samples and the steps of these keys.
    pub key_samples: u32,
    pub key_steps: u64,
}

/// The facts that take time to find, and so are only asked for when they matter.
pub trait Survey {
    /// How many objects the keys reach.
    fn objects(&mut self) -> usize;
    /// How many keys have come back, and have no code.
    fn waiting_keys(&mut self) -> usize;
    /// How many of the latest samples are like this one, and how many have another shape.
    fn likeness(&mut self) -> (usize, usize);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decision {
    Wait,
    /// Compile for these very keys.
    Value,
    /// Compile for what the latest keys have in common, behind a check.
    Shape,
    /// The keys are too many or too unlike for either.
    Baseline,
}

impl Policy {
    pub const USUAL: Policy = Policy {
        first_period: 1_000,
        last_period: 50_000,
        version_steps: 150_000,
        object_steps: 4_000,
        caution: 2,
        walk_factor: 8,
        min_samples: 2,
        max_keys: 40,
        min_alike: 4,
        window: 16,
        check_steps: 4,
        max_shapes: 6,
        max_shape_objects: 100,
        shared_walk_patterns: 4,
        advance: 2_000_000,
        max_attempts: 3_000,
    };

    /// The same rules, with counts that a tiny program reaches. Its functions use these in turn: one
    /// compiles for the first keys that it sees, and the other waits to see whether they change.
    pub const STRESS: [Policy; 2] = [Policy { min_samples: 1, ..Policy::SMALL }, Policy::SMALL];

    const SMALL: Policy = Policy {
        first_period: 0,
        version_steps: 1,
        object_steps: 0,
        caution: 0,
        walk_factor: 1,
        min_alike: 2,
        window: 2,
        check_steps: 0,
        advance: u64::MAX / 2,
        max_attempts: 16,
        ..Policy::USUAL
    };

    pub fn decide(&self, profile: &Profile, survey: &mut impl Survey) -> Decision {
        let factor = if profile.is_walk { self.walk_factor } else { 1 };
        let least = (factor * self.version_steps) << (2 * profile.failures).min(20);
        let object_steps = self.object_steps.max(self.caution * profile.object_steps);
        let price = |objects: usize| least + objects as u64 * object_steps;
        if profile.key_samples >= self.min_samples && profile.key_steps >= least {
            return if survey.waiting_keys() > self.max_keys {
                Decision::Baseline
            } else if profile.key_steps >= price(survey.objects()) {
                Decision::Value
            } else {
                Decision::Wait
            };
        }
        // Keys that keep coming back will get versions of their own, which need no check.
        let are_new = profile.samples >= self.window && 2 * profile.repeats < profile.samples;
        // One call that is long enough repays a version for its shape, whatever the next is.
        let is_long = profile.key_steps >= self.last_period.max(least) << profile.shapes;
        if !(are_new || is_long)
            || profile.key_samples > 1
            || profile.steps < least << profile.shapes
        {
            return Decision::Wait;
        }
        let repays_check = |(alike, unlike): (usize, usize)| {
            alike >= self.min_alike
                && alike as u64 * profile.call_steps >= unlike as u64 * self.check_steps
        };
        if profile.shapes >= self.max_shapes || survey.objects() > self.max_shape_objects {
            return Decision::Baseline;
        }
        let due = price(survey.objects()) << profile.shapes;
        // Comparing shapes is slow, so only the last samples before a version is due are compared.
        if profile.steps + self.window as u64 * self.period(profile) < due {
            Decision::Wait
        } else if !(is_long || repays_check(survey.likeness())) {
            Decision::Baseline
        } else if profile.steps >= due {
            Decision::Shape
        } else {
            Decision::Wait
        }
    }

    /// The steps until the next sample. Sampling slows down for as long as it leads to nothing.
    pub fn period(&self, profile: &Profile) -> u64 {
        let samples = profile.samples as u64;
        (self.first_period + samples * samples / 1024).min(self.last_period)
    }

    /// Whether there may be another attempt, when so many have taken `spent` steps of the compiler's,
    /// and the program has taken `steps`.
    pub fn can_afford(&self, attempts: usize, spent: u64, steps: u64) -> bool {
        attempts < self.max_attempts && spent <= self.advance + steps / 2
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const POLICY: Policy = Policy::USUAL;

    /// The objects, the waiting keys, and the samples that are alike.
    impl Survey for (usize, usize, usize) {
        fn objects(&mut self) -> usize {
            self.0
        }

        fn waiting_keys(&mut self) -> usize {
            self.1
        }

        fn likeness(&mut self) -> (usize, usize) {
            (self.2, POLICY.window - self.2)
        }
    }

    fn one_key(steps: u64) -> Profile {
        let (samples, repeats) = (100, 99);
        Profile {
            samples,
            repeats,
            steps,
            key_samples: 100,
            key_steps: steps,
            ..Profile::default()
        }
    }

    fn new_keys(steps: u64) -> Profile {
        Profile { samples: 100, steps, key_samples: 1, key_steps: 1000, ..Profile::default() }
    }

    #[test]
    fn a_larger_key_waits_longer() {
        assert_eq!(POLICY.decide(&one_key(100_000), &mut (1, 1, 1)), Decision::Wait);
        assert_eq!(POLICY.decide(&one_key(200_000), &mut (1, 1, 1)), Decision::Value);
        assert_eq!(POLICY.decide(&one_key(200_000), &mut (500, 1, 1)), Decision::Wait);
        assert_eq!(POLICY.decide(&one_key(3_000_000), &mut (500, 1, 1)), Decision::Value);
    }

    #[test]
    fn keys_that_were_slow_to_compile_make_the_next_wait() {
        let profile = Profile { object_steps: 20_000, ..one_key(3_000_000) };
        assert_eq!(POLICY.decide(&profile, &mut (500, 1, 1)), Decision::Wait);
    }

    #[test]
    fn many_keys_stay_on_the_baseline() {
        assert_eq!(POLICY.decide(&one_key(9_000_000), &mut (1, 300, 16)), Decision::Baseline);
    }

    #[test]
    fn new_keys_get_a_version_if_they_are_alike_and_small() {
        assert_eq!(POLICY.decide(&new_keys(200_000), &mut (3, 0, 16)), Decision::Shape);
        assert_eq!(POLICY.decide(&new_keys(200_000), &mut (3, 0, 1)), Decision::Baseline);
        assert_eq!(POLICY.decide(&new_keys(9_000_000), &mut (900, 0, 16)), Decision::Baseline);
    }

    #[test]
    fn a_rare_shape_is_only_checked_for_if_its_calls_are_long() {
        let with = |call_steps| {
            POLICY.decide(&Profile { call_steps, ..new_keys(200_000) }, &mut (3, 0, 4))
        };
        assert_eq!([with(2), with(50)], [Decision::Baseline, Decision::Shape]);
    }

    #[test]
    fn one_long_call_gets_a_version_for_its_shape() {
        let profile = Profile { samples: 1, key_steps: 900_000, ..new_keys(900_000) };
        assert_eq!(POLICY.decide(&profile, &mut (3, 0, 1)), Decision::Shape);
    }

    #[test]
    fn each_shape_waits_longer_than_the_last_until_there_are_enough() {
        let after =
            |shapes, steps| POLICY.decide(&Profile { shapes, ..new_keys(steps) }, &mut (3, 0, 16));
        assert_eq!([after(1, 200_000), after(1, 400_000)], [Decision::Wait, Decision::Shape]);
        assert_eq!(after(POLICY.max_shapes, u64::MAX), Decision::Baseline);
    }

    #[test]
    fn a_failure_puts_off_the_next_attempt() {
        let profile = Profile { failures: 1, ..one_key(200_000) };
        assert_eq!(POLICY.decide(&profile, &mut (1, 1, 1)), Decision::Wait);
    }

    #[test]
    fn the_budget_refills_as_the_program_runs() {
        assert!(!POLICY.can_afford(1, 9_000_000, 1_000_000));
        assert!(POLICY.can_afford(1, 9_000_000, 30_000_000));
    }
}
