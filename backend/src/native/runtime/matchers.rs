//! Compiled matchers, for patterns that turn out to be hot.
//!
//! Each dynamic pattern is a *site* with a small cache, keyed by the values that the pattern is
//! computed from. On a miss, the code evaluates the pattern, matches it the slow way, and shows it
//! to [`Vm::observe`]. Now and then that checks that evaluating it again could only give the same
//! ([`super::purity`]), reads it as a [`Template`], compiles that, and fills the cache.
//!
//! Ints, chars, strings and view functions are captured by the code, so patterns of one
//! form share it. Keys are compared as words, so an entry is dropped when one of them moves.

use super::Vm;
use crate::native::value::{Slot, TAG_BITS, TAG_MASK, Word, code_word, tag};
use motif_ir::em::{
    Atom, Attempt, BlockId, Builder, Const, Function, Kinds, Op, SiteId, Template, Transfer,
    Unfolder, Var,
};
use rustc_hash::FxHashMap;

pub const CACHE_ENTRIES: usize = 256;
/// Neighbouring first keys are this far apart, which leaves room for the tags of a type as second keys.
pub const CACHE_SPREAD: u64 = 17;

/// The words of an entry.
pub struct CacheEntry;

impl CacheEntry {
    /// The keys come first. The matcher cannot match unless `tags & MASK == EXPECTED`, where `tags`
    /// has the subject's tag in its low half, and that of its first argument in its high half.
    pub const MASK: usize = 5;
    pub const EXPECTED: usize = 6;
    pub const VALUE: usize = 7;
    pub const WORDS: usize = 8;
    pub const FIRST_ARGUMENT_SHIFT: i64 = 32;
}

/// Objects that lie near each other, and small ints, get different entries. Generated code computes the same.
fn hash(keys: &[Word]) -> u64 {
    keys.iter().fold(0, |mixed, key| {
        mixed.wrapping_mul(CACHE_SPREAD).wrapping_add(key.0 >> TAG_BITS ^ key.0 >> 1)
    })
}

fn entry_index(hash: u64) -> usize {
    hash as usize % CACHE_ENTRIES
}

#[derive(Default)]
pub struct Matchers {
    sites: Vec<Heat>,
    /// The code for each template and number of binders.
    compiled: FxHashMap<(Template, usize), usize>,
    /// The entries in use, each with its number of keys.
    filled: Vec<(Slot, usize)>,
    pub purity: super::purity::Summaries,
}

/// How often a site has missed.
#[derive(Clone, Default)]
struct Heat {
    misses: u64,
    compilations: u64,
    /// For each entry of the cache, the keys that have lately missed there most.
    contenders: Vec<Contender>,
}

#[derive(Clone, Copy, Default)]
struct Contender {
    hash: u64,
    score: u32,
    looks: u32,
}

impl Heat {
    /// Counts a miss, and tells whether these keys have now cost as much as a look at them would.
    /// Keys that never repeat get none, and those that fail one wait twice as long for the next.
    fn is_due(&mut self, hash: u64) -> bool {
        self.misses += 1;
        if self.misses < MISSES_PER_COMPILATION {
            return false;
        }
        self.contenders.resize(CACHE_ENTRIES, Contender::default());
        let contender = &mut self.contenders[entry_index(hash)];
        match contender.score {
            _ if contender.hash == hash => contender.score = contender.score.saturating_add(2),
            0 => *contender = Contender { hash, score: 2, looks: 0 },
            score => contender.score = score.min(2 * MISSES_PER_LOOK) - 1,
        }
        let is_due =
            u64::from(contender.score) >= u64::from(2 * MISSES_PER_LOOK) << contender.looks;
        if is_due {
            (contender.score, contender.looks) = (2, contender.looks + 1);
        }
        is_due
    }
}

/// Compiling a matcher, and checking that a pattern can have one, each take about as long as this
/// many slow matches.
const MISSES_PER_COMPILATION: u64 = 1000;
const MISSES_PER_LOOK: u32 = 12;
const MAX_COMPILATIONS: usize = 4096;
const MAX_TEMPLATE: usize = 200;

impl Matchers {
    pub fn visit(&mut self, visit: &mut dyn FnMut(&mut Word)) {
        for slot in self.filled.iter().map(|(entry, _)| entry.offset(CacheEntry::VALUE)) {
            let mut matcher = slot.get();
            visit(&mut matcher);
            slot.set(matcher);
        }
    }

    pub fn forget(&mut self, moves: &dyn Fn(Word) -> bool) {
        self.filled.retain(|&(entry, keys)| {
            let is_stale = (0..keys).any(|index| moves(entry.offset(index).get()));
            if is_stale {
                entry.set(Word(0));
            }
            !is_stale
        });
    }
}

impl Vm<'_, '_> {
    /// [`motif_ir::em::Service::Observe`].
    #[inline]
    pub(super) fn observe(&mut self, site: SiteId, operands: &[Word]) {
        let (sites, index) = (&mut self.jit.matchers.sites, site.as_u32() as usize);
        sites.resize(sites.len().max(index + 1), Heat::default());
        let (heat, is_eager) = (&mut sites[index], self.jit.compiler.options.stress);
        let (keys, matchables) = operands[2..].split_at(operands[1].as_int() as usize);
        if heat.is_due(hash(keys)) || (is_eager && heat.misses < MISSES_PER_COMPILATION) {
            self.install(site, operands[0], keys, matchables);
        }
    }

    fn install(
        &mut self,
        site: SiteId,
        pattern: Word,
        keys: &[Word],
        matchables: &[Word],
    ) -> Option<()> {
        let mut reader = Reader { vm: self, matchables, captured: Vec::new(), fuel: MAX_TEMPLATE };
        let template = reader.template(pattern)?;
        let captured = reader.captured;
        let is_linear = bound_by(&template).is_some_and(|bound| bound.len() == matchables.len());
        // A view's function is used again, so it must not hold this attempt's matchables.
        if !is_linear || !self.is_pure(self.program.sites[site], &[keys, &captured].concat()) {
            return None;
        }
        let code = self.matcher_code(site, (template, matchables.len()), captured.len())?;
        let matcher = self
            .jit
            .heap
            .object(
                tag::function(1),
                &[&[code_word(code, 1 + captured.len())], &captured[..]].concat(),
            )
            .ok()?;
        let entry = self.remember(site, keys, matcher);
        let tags = |of: fn(Word) -> u64| {
            let has_first = pattern.is_flat() && self.jit.memory.map.layout(pattern).count > 0;
            // A delayed argument has no tag yet, and evaluating it may have an effect.
            let first = (has_first && !self.program.has_delays).then(|| pattern.get(0));
            let of_flat = |word: Word| if word.is_flat() { of(word) } else { 0 };
            Word(of_flat(pattern) | first.map_or(0, of_flat) << CacheEntry::FIRST_ARGUMENT_SHIFT)
        };
        entry.offset(CacheEntry::MASK).set(tags(|_| TAG_MASK));
        entry.offset(CacheEntry::EXPECTED).set(tags(Word::tag));
        // A collection frees the address of a key, and the next one there starts afresh.
        if let Some(contender) = self.jit.matchers.sites[site.as_u32() as usize]
            .contenders
            .get_mut(entry_index(hash(keys)))
        {
            contender.looks = 0;
        }
        Some(())
    }

    /// Fills the entry for `keys`.
    pub(super) fn remember(&mut self, site: SiteId, keys: &[Word], value: Word) -> Slot {
        let entry = self
            .jit
            .compiler
            .statics
            .cache(site)
            .offset(entry_index(hash(keys)) * CacheEntry::WORDS);
        self.jit.matchers.filled.extend((entry.get() == Word(0)).then_some((entry, keys.len())));
        keys.iter().enumerate().for_each(|(index, &key)| entry.offset(index).set(key));
        entry.offset(CacheEntry::VALUE).set(value);
        entry
    }

    fn matcher_code(
        &mut self,
        site: SiteId,
        key: (Template, usize),
        captured: usize,
    ) -> Option<usize> {
        let Matchers { sites, compiled, .. } = &mut self.jit.matchers;
        if let Some(&code) = compiled.get(&key) {
            return Some(code);
        }
        let heat = &mut sites[site.as_u32() as usize];
        let is_paid_for = heat.misses >= MISSES_PER_COMPILATION * (heat.compilations + 1)
            || self.jit.compiler.options.stress;
        if !is_paid_for || compiled.len() >= MAX_COMPILATIONS {
            return None;
        }
        heat.compilations += 1;
        let function = self.program.add(matcher(&key.0, key.1, captured));
        let code = self
            .jit
            .compiler
            .compile_closure(self.program, self.symbols, function, captured)
            .ok()?;
        compiled.insert(key, code);
        Some(code)
    }
}

/// Takes the captured values and the subject. Gives the first binding, with the others in scratch
/// words, or absent if the subject does not match.
fn matcher(template: &Template, binders: usize, captured: usize) -> Function {
    let mut builder = Builder::new("matcher", false);
    builder.inputs(captured);
    let (subject, fail) = (builder.param(BlockId::ENTRY, Kinds::ANY), builder.block(0));
    let attempt =
        Attempt { dynamic: [].into(), carried: Vec::new(), slots: vec![Atom::ABSENT; binders] };
    let mut unfolder = Unfolder { builder: &mut builder, attempt, fail };
    unfolder.pair(subject, template);
    let slots = unfolder.attempt.slots;
    for (index, &slot) in slots.iter().enumerate().skip(1) {
        builder.emit(Op::SetScratch(index), &[slot]);
    }
    builder.exit(Transfer::Return, &[slots.first().copied().unwrap_or(Atom::TRUE)], &[]);
    builder.enter(fail);
    builder.exit(Transfer::Return, &[Atom::ABSENT], &[]);
    builder.function
}

/// The binders that `template` binds, if every way of matching it binds the same ones, once each.
fn bound_by(template: &Template) -> Option<Vec<usize>> {
    let parts: &[Template] = match template {
        Template::Binder(index) => return Some(vec![*index]),
        Template::Either(sides) => {
            return bound_by(&sides[0]).filter(|left| bound_by(&sides[1]).as_ref() == Some(left));
        }
        Template::Data(_, parts) => parts,
        Template::Compound(parts) | Template::Both(parts) => &parts[..],
        Template::View(_, inner) => std::slice::from_ref(inner),
        _ => &[],
    };
    let mut bound = parts.iter().map(bound_by).collect::<Option<Vec<_>>>()?.concat();
    bound.sort_unstable();
    bound.windows(2).all(|pair| pair[0] != pair[1]).then_some(bound)
}

struct Reader<'a, 'r, 'h> {
    vm: &'a mut Vm<'r, 'h>,
    matchables: &'a [Word],
    captured: Vec<Word>,
    fuel: usize,
}

impl Reader<'_, '_, '_> {
    fn template(&mut self, pattern: Word) -> Option<Template> {
        self.fuel = self.fuel.checked_sub(1)?;
        let pattern = pattern.evaluated()?;
        let mut pair =
            || Some(Box::new([self.template(pattern.get(0))?, self.template(pattern.get(1))?]));
        Some(match pattern.tag() {
            tag::WILDCARD => Template::Wildcard,
            tag::APPLIED => Template::Compound(pair()?),
            tag::BOTH => Template::Both(pair()?),
            tag::EITHER => Template::Either(pair()?),
            tag::VIEW => Template::View(
                self.capture(pattern.get(0).evaluated()?),
                Box::new(self.template(pattern.get(1))?),
            ),
            tag::MATCHABLE => {
                Template::Binder(self.matchables.iter().position(|&own| own == pattern)?)
            }
            tag::STRING => Template::Text(self.capture(pattern)),
            _ if pattern.is_int() || pattern.tag() == tag::CHAR => {
                Template::Word(self.capture(pattern))
            }
            _ if pattern.is_function() => Template::Never,
            _ if !pattern.is_flat() => self.literal(Const::Float(pattern.as_float()?.to_bits())),
            _ => {
                let shape = self
                    .vm
                    .jit
                    .memory
                    .shape(pattern)
                    .filter(|shape| !self.vm.symbols[shape.ctor].is_mutable())?;
                Template::Data(
                    shape,
                    (0..shape.count as usize)
                        .map(|index| self.template(pattern.get(index)))
                        .collect::<Option<_>>()?,
                )
            }
        })
    }

    /// The parameter of the matcher that will hold `word`.
    fn capture(&mut self, word: Word) -> Atom {
        self.captured.push(word);
        Var::from_u32(self.captured.len() as u32 - 1).into()
    }

    fn literal(&mut self, constant: Const) -> Template {
        let constants = &mut self.vm.program.constants;
        let atom = constants.add(constant);
        Template::Keys(constants.key(atom).into_iter().collect())
    }
}
