//! What is left of dynamic patterns becomes instructions, cheapest way first.
//!
//! | At run time the pattern is | Code |
//! |---|---|
//! | `p x1 … xn`, with `p` a constructor | compare the shapes and load the fields |
//! | computed from the same inputs as before, without effects | call the matcher cached for them |
//! | a value that is an int, a char, a bare constructor or a string | compare them in line |
//! | any other value, seen before | call the matcher cached for it |
//! | anything else | make the matchables, evaluate it, and call the general matcher |

use crate::em::{
    Atom, BlockId, Builder, FuncId, Function, Key, Kinds, Op, Program, Service, SiteId, Solve,
    Transfer, atoms,
};
use crate::ppc::Comparison;

/// How many inputs a cache entry has room for.
const MAX_INPUTS: usize = 5;

pub fn run(function: &mut Function, program: &mut Program, with_shortcuts: bool) -> bool {
    if !function.blocks.values().any(|block| matches!(block.exit.transfer, Transfer::Solve(_))) {
        return false;
    }
    let mut builder = Builder::over(function.clone());
    for (id, block) in function.blocks.iter() {
        let Transfer::Solve(solve) = &block.exit.transfer else { continue };
        let (subject, attempt, slots, inputs) = solve.split(&block.exit.args);
        (builder.current, builder.place) = (id, block.exit.place);
        let mut pair = Pair {
            builder: &mut builder,
            solve,
            subject,
            attempt,
            slots,
            targets: [block.exit.targets[0], block.exit.targets[1]],
        };
        match solve.function {
            Some(code) => pair.computed(code, inputs, program, with_shortcuts),
            None => pair.value(inputs[0], program, with_shortcuts),
        }
    }
    *function = builder.function;
    true
}

struct Pair<'a> {
    builder: &'a mut Builder,
    solve: &'a Solve,
    subject: Atom,
    attempt: Atom,
    slots: &'a [Atom],
    /// For success and for failure.
    targets: [BlockId; 2],
}

impl Pair<'_> {
    fn value(&mut self, pattern: Atom, program: &mut Program, with_shortcuts: bool) {
        let pattern = self.builder.emit(Op::Force, &[pattern]);
        if !with_shortcuts {
            return self.general(pattern, |_| {});
        }
        let words = Kinds::INT | Kinds::CHAR | Kinds::BARE | Kinds::BOOL;
        self.atom(pattern, words, Op::WordTest(Comparison::Eq));
        self.atom(pattern, Kinds::STRING, Op::Compare(Some(Comparison::Eq)));
        let identity = program.identity();
        let site = program.sites.push(identity);
        self.cached(site, &[pattern], pattern);
        self.general(pattern, |builder| {
            builder.emit(Op::Service(Service::Observe(site)), &[pattern, Atom::Int(1), pattern]);
        });
    }

    /// Handles `pattern` if it is of these kinds, and else goes on.
    fn atom(&mut self, pattern: Atom, kinds: Kinds, equality: Op) {
        let other = self.builder.when(Op::Is(kinds), &[pattern]);
        let subject = self.builder.emit(Op::Force, &[self.subject]);
        if kinds == Kinds::STRING {
            let differs = self.builder.when(Op::Is(kinds), &[subject]);
            self.builder.forward(differs, self.targets[1], &[self.attempt, pattern]);
        }
        let differs = self.builder.when(equality, &[subject, pattern]);
        self.finish(pattern, self.slots, differs);
        self.builder.enter(other);
    }

    fn computed(
        &mut self,
        code: FuncId,
        inputs: &[Atom],
        program: &mut Program,
        with_shortcuts: bool,
    ) {
        let is_fresh =
            with_shortcuts && self.solve.own.iter().all(|&index| self.slots[index] == Atom::ABSENT);
        if is_fresh && only_applies(&program.functions[code], inputs.len()) {
            self.constructor(inputs[0]);
        }
        let keys = if inputs.is_empty() { &[Atom::UNIT][..] } else { inputs };
        let site = (is_fresh && keys.len() <= MAX_INPUTS).then(|| program.sites.push(code));
        if let Some(site) = site {
            self.cached(site, keys, Atom::UNBUILT);
        }
        let binders = &self.solve.binders;
        self.attempt = self.builder.unless_marker(self.attempt, Atom::ABSENT, |builder| {
            let matchables: Vec<Atom> =
                binders.iter().map(|&name| builder.emit(Op::Matchable(name), &[])).collect();
            if matchables.is_empty() { Atom::ABSENT } else { builder.emit(Op::Pack, &matchables) }
        });
        let own: Vec<Atom> = self
            .solve
            .own
            .iter()
            .map(|&index| self.builder.emit(Op::Unpack(index), &[self.attempt]))
            .collect();
        let pattern = self.builder.emit(Op::Call(code), &[inputs, &own].concat());
        // Afterwards, since under `matching` it is the match that evaluates the pattern's parts.
        self.general(pattern, |builder| {
            if let Some(site) = site {
                builder.emit(
                    Op::Service(Service::Observe(site)),
                    &[&[pattern, Atom::Int(keys.len() as i64)], keys, &own].concat(),
                );
            }
        });
    }

    /// Handles `head` if it is a constructor that takes just the matchables, and else goes on.
    fn constructor(&mut self, head: Atom) {
        let count = self.solve.own.len();
        let other = self.builder.when(Op::IsConstructor(count), &[head]);
        let subject = self.builder.emit(Op::Force, &[self.subject]);
        let differs = self.builder.when(Op::IsBuiltBy(count), &[head, subject]);
        let slots = self.bound(|builder, index| builder.emit(Op::Argument(index), &[subject]));
        self.finish(Atom::UNBUILT, &slots, differs);
        self.builder.enter(other);
    }

    /// Handles a hit in the cache, and else goes on. A matcher gives its first binding, or absent.
    fn cached(&mut self, site: SiteId, keys: &[Atom], witness: Atom) {
        let entry = self.builder.emit(Op::CacheEntry(site), keys);
        let miss = self.builder.when(Op::CacheHit, &[&[entry], keys].concat());
        let possible = self.builder.when(Op::CacheRejects, &[entry, self.subject]);
        self.builder.jump(self.targets[1], &[self.attempt, witness]);
        self.builder.enter(possible);
        let matcher = self.builder.emit(Op::CacheValue, &[entry]);
        let first = self.builder.emit(Op::Enter, &[matcher, self.subject]);
        let failed = self.builder.when(Op::WordTest(Comparison::Ne), &[first, Atom::ABSENT]);
        let slots = self.bound(|builder, index| {
            let value = if index == 0 { first } else { builder.emit(Op::Scratch(index), &[]) };
            builder.emit(Op::Assume(Kinds::ANY), &[value])
        });
        self.finish(witness, &slots, failed);
        self.builder.enter(miss);
    }

    fn general(&mut self, pattern: Atom, afterwards: impl FnOnce(&mut Builder)) {
        // While no matchable exists, no pattern can bind one.
        let passed = if self.attempt == Atom::ABSENT { &[] } else { self.slots };
        let matched = self.builder.emit(
            Op::Service(Service::Solve),
            &[&[self.subject, pattern, self.attempt], passed].concat(),
        );
        let mut slots = self.slots.to_vec();
        (0..passed.len())
            .for_each(|index| slots[index] = self.builder.emit(Op::Scratch(index), &[]));
        afterwards(self.builder);
        let failed = self.builder.when_key(matched, &[Key::TRUE]);
        self.finish(pattern, &slots, failed);
    }

    /// The slots, with those of the pattern's own binders filled by `value`.
    fn bound(&mut self, mut value: impl FnMut(&mut Builder, usize) -> Atom) -> Vec<Atom> {
        let mut slots = self.slots.to_vec();
        self.solve
            .own
            .iter()
            .enumerate()
            .for_each(|(index, &slot)| slots[slot] = value(self.builder, index));
        slots
    }

    /// Succeeds from the current block, and fails from `failed`.
    fn finish(&mut self, witness: Atom, slots: &[Atom], failed: BlockId) {
        self.builder.jump(self.targets[0], &[&[self.attempt, witness], slots].concat());
        self.builder.forward(failed, self.targets[1], &[self.attempt, witness]);
    }
}

/// Whether `code` is `fun p x1 … xn -> p x1 … xn`, with `p` its one input.
fn only_applies(code: &Function, inputs: usize) -> bool {
    let entry = &code.blocks[BlockId::ENTRY];
    inputs == 1
        && entry.body.len() == 1
        && entry
            .tail_call()
            .is_some_and(|call| call.op == Op::Apply && call.args[..] == atoms(code.params()))
}
