//! Regular expressions, with the syntax and the meaning of `regex::bytes`.
//!
//! A piece of `Text.concat` needs every length at which an expression matches, which the usual
//! searches do not give. So [`Regex::ends`] steps through a lazy DFA by itself.

use super::Fault;
use regex_automata::hybrid::{self, LazyStateID, dfa::DFA};
use regex_automata::nfa::thompson::{self, WhichCaptures};
use regex_automata::util::{iter::Searcher, start, syntax};
use regex_automata::{Anchored, Input, MatchKind, meta};
use regex_syntax::hir::{self, Hir, HirKind, Look};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::cell::{Cell, OnceCell, RefCell};
use std::ops::Range;
use std::rc::Rc;

/// The limit of the `regex` crate, on the size of a compiled expression.
const MAX_NFA_BYTES: usize = 10 << 20;
/// Past this, half of the expressions that are kept are dropped.
const MAX_KEPT_BYTES: usize = 64 << 20;

thread_local! {
    static KEPT: RefCell<FxHashMap<Box<[u8]>, Rc<Regex>>> = RefCell::default();
    /// The memory of all this thread's expressions.
    static BYTES: Cell<usize> = const { Cell::new(0) };
}

pub type Ends = SmallVec<[usize; 16]>;

pub struct Regex {
    hir: Hir,
    dfa: DFA,
    cache: RefCell<hybrid::dfa::Cache>,
    /// One for each [`Purpose`], made when it is first needed.
    engines: [OnceCell<Engine>; 3],
    /// Its share of [`BYTES`].
    bytes: Cell<usize>,
    /// How much text it has read since that was counted.
    unaccounted: Cell<usize>,
}

struct Engine {
    regex: meta::Regex,
    cache: RefCell<meta::Cache>,
}

#[derive(Clone, Copy)]
enum Purpose {
    Search,
    /// The expression between `\A` and `\z`.
    Whole,
    /// The expression without its assertions, which matches wherever a piece may.
    Start,
}

/// The state that a scan had at each offset of a text. A later scan that comes to the same state
/// there would only find the same ends.
#[derive(Default)]
pub struct Trace {
    states: Vec<Option<LazyStateID>>,
    /// How often the DFA had been cleared, which gives its states new numbers.
    clear_count: usize,
    /// Whether the latest scan found an end, or ran into an earlier scan.
    pub was_promising: bool,
}

/// The syntax tree of `source`, or why it has none.
pub fn parse(source: &[u8]) -> Result<Hir, String> {
    let source =
        str::from_utf8(source).map_err(|_| "it is not UTF-8; write a byte as (?-u:\\xFF)")?;
    syntax::parse_with(source, &syntax::Config::new().utf8(false)).map_err(|error| match error {
        regex_syntax::Error::Parse(error) => error.kind().to_string(),
        regex_syntax::Error::Translate(error) => error.kind().to_string(),
        other => other.to_string(),
    })
}

/// An expression that matches `text` alone.
pub fn quote(text: &[u8]) -> Vec<u8> {
    let mut quoted = String::new();
    for chunk in text.utf8_chunks() {
        regex_syntax::escape_into(chunk.valid(), &mut quoted);
        quoted.extend(chunk.invalid().iter().map(|byte| format!("(?-u:\\x{byte:02X})")));
    }
    quoted.into()
}

fn refusal(source: &[u8], cause: &str) -> Fault {
    let shown: String = String::from_utf8_lossy(source).chars().take(100).collect();
    Fault::invalid(&format!("bad regular expression {shown}: {cause}"))
}

impl Regex {
    /// The compiled form of `source`, which is kept for the next call.
    pub fn of(source: &[u8]) -> Result<Rc<Regex>, Fault> {
        KEPT.with_borrow_mut(|kept| {
            while BYTES.get() > MAX_KEPT_BYTES && kept.len() > 1 {
                let mut turns = [false, true].into_iter().cycle();
                kept.retain(|_, _| turns.next() == Some(true));
            }
            if let Some(known) = kept.get(source) {
                return Ok(known.clone());
            }
            let regex = Rc::new(Regex::new(source).map_err(|cause| refusal(source, &cause))?);
            regex.account();
            kept.insert(source.into(), regex.clone());
            Ok(regex)
        })
    }

    fn new(source: &[u8]) -> Result<Regex, String> {
        let hir = parse(source)?;
        let options = thompson::Config::new()
            .utf8(false)
            .which_captures(WhichCaptures::None)
            .nfa_size_limit(Some(MAX_NFA_BYTES));
        let nfa = thompson::Compiler::new().configure(options).build_from_hir(&hir);
        let options = DFA::config()
            .match_kind(MatchKind::All)
            .unicode_word_boundary(true)
            .skip_cache_capacity_check(true);
        let dfa =
            DFA::builder().configure(options).build_from_nfa(nfa.map_err(|_| "it is too large")?);
        let dfa = dfa.map_err(|error| error.to_string())?;
        let cache = dfa.create_cache().into();
        Ok(Regex {
            hir,
            dfa,
            cache,
            engines: Default::default(),
            bytes: Cell::new(0),
            unaccounted: Cell::new(0),
        })
    }

    /// Brings [`BYTES`] up to date, as caches grow with use.
    fn account(&self) {
        let engines = self.engines.iter().filter_map(OnceCell::get);
        let engine_bytes = |it: &Engine| it.regex.memory_usage() + it.cache.borrow().memory_usage();
        // The syntax tree is taken to be as large as the NFA.
        let own = size_of::<Regex>() + 2 * self.dfa.get_nfa().memory_usage();
        let bytes =
            own + self.cache.borrow().memory_usage() + engines.map(engine_bytes).sum::<usize>();
        BYTES.set(BYTES.get() + bytes - self.bytes.replace(bytes));
    }

    /// A cache gains at most one state for each byte that is read, so it is only measured now and then.
    fn account_for(&self, text: &[u8]) {
        const INTERVAL: usize = 1 << 10;
        if self.unaccounted.replace(self.unaccounted.get() + text.len() + 1) + text.len() > INTERVAL
        {
            self.unaccounted.set(0);
            self.account();
        }
    }

    fn with_engine<T>(
        &self,
        purpose: Purpose,
        text: &[u8],
        work: impl FnOnce(&meta::Regex, &mut meta::Cache) -> T,
    ) -> Result<T, Fault> {
        let slot = &self.engines[purpose as usize];
        let engine = match slot.get() {
            Some(engine) => engine,
            None => {
                let hir = match purpose {
                    Purpose::Search => self.hir.clone(),
                    Purpose::Whole => Hir::concat(vec![
                        Hir::look(Look::Start),
                        self.hir.clone(),
                        Hir::look(Look::End),
                    ]),
                    Purpose::Start => without_assertions(&self.hir),
                };
                let options =
                    meta::Config::new().utf8_empty(false).nfa_size_limit(Some(MAX_NFA_BYTES));
                let regex = meta::Builder::new().configure(options).build_from_hir(&hir);
                let regex = regex
                    .map_err(|_| refusal(self.hir.to_string().as_bytes(), "it is too large"))?;
                let engine =
                    slot.get_or_init(|| Engine { cache: regex.create_cache().into(), regex });
                self.account();
                engine
            }
        };
        let result = work(&engine.regex, &mut engine.cache.borrow_mut());
        self.account_for(text);
        Ok(result)
    }

    /// The leftmost matches that do not overlap.
    pub fn matches(&self, text: &[u8]) -> Result<Vec<Range<usize>>, Fault> {
        self.with_engine(Purpose::Search, text, |regex, cache| {
            let search = |input: &Input| Ok(regex.search_with(cache, input));
            let found = Searcher::new(Input::new(text)).into_matches_iter(search).infallible();
            found.map(|it| it.range()).collect()
        })
    }

    /// The groups, if it matches all of `text`. One that took no part is empty.
    pub fn groups(&self, text: &[u8]) -> Result<Option<Vec<Range<usize>>>, Fault> {
        self.with_engine(Purpose::Whole, text, |regex, cache| {
            let mut captures = regex.create_captures();
            regex.search_captures_with(cache, &Input::new(text), &mut captures);
            let groups = captures.iter().skip(1).map(|span| span.map_or(0..0, |it| it.range()));
            captures.is_match().then(|| groups.collect())
        })
    }

    pub fn matches_whole(&self, text: &[u8]) -> Result<bool, Fault> {
        let input = Input::new(text).earliest(true);
        self.with_engine(Purpose::Whole, text, |regex, cache| {
            regex.search_half_with(cache, &input).is_some()
        })
    }

    /// The least offset from `from` on at which a piece that it matches may start.
    pub fn first_start(&self, text: &[u8], from: usize) -> Result<Option<usize>, Fault> {
        let input = Input::new(text).range(from..);
        self.with_engine(Purpose::Start, text, |regex, cache| {
            Some(regex.search_with(cache, &input)?.start())
        })
    }

    /// Each `end`, in order, for which it matches all of `text[start..end]`. With a `trace`, those that
    /// an earlier scan has given may be left out.
    pub fn ends(
        &self,
        text: &[u8],
        start: usize,
        trace: Option<&mut Trace>,
    ) -> Result<Ends, Fault> {
        let scanned = self.scan(text, start, trace);
        self.account_for(&text[start..]);
        if let Some(ends) = scanned {
            return Ok(ends);
        }
        let longest = self.hir.properties().maximum_len().map_or(text.len(), |most| start + most);
        let mut ends = Ends::new();
        for end in start..=longest.min(text.len()) {
            if self.matches_whole(&text[start..end])? {
                ends.push(end);
            }
        }
        Ok(ends)
    }

    /// [`Self::ends`], unless the DFA cannot tell, as for `\b` next to a letter that is not ASCII.
    fn scan(&self, text: &[u8], start: usize, mut trace: Option<&mut Trace>) -> Option<Ends> {
        let (dfa, cache, mut ends) = (&self.dfa, &mut *self.cache.borrow_mut(), Ends::new());
        let has_assertions = !self.hir.properties().look_set().is_empty();
        let mut state =
            dfa.start_state(cache, &start::Config::new().anchored(Anchored::Yes)).ok()?;
        let mut has_merged = false;
        for (offset, &byte) in (start..).zip(&text[start..]).chain([(text.len(), &0)]) {
            if let Some(trace) = &mut trace {
                if trace.states.is_empty() || trace.clear_count != cache.clear_count() {
                    (trace.states, trace.clear_count) =
                        (vec![None; text.len() + 1], cache.clear_count());
                }
                has_merged = trace.states[offset].replace(state) == Some(state);
                if has_merged {
                    break;
                }
            }
            // An assertion sees the piece alone, so each end is tried as the end of the input.
            if has_assertions || offset == text.len() {
                let clear_count = cache.clear_count();
                ends.extend(dfa.next_eoi_state(cache, state).ok()?.is_match().then_some(offset));
                if offset == text.len() {
                    break;
                } else if cache.clear_count() != clear_count {
                    return None;
                }
            }
            // A DFA tells of a match one byte after its end.
            state = dfa.next_state(cache, state, byte).ok()?;
            if state.is_quit() {
                return None;
            } else if state.is_dead() {
                break;
            }
            if state.is_match() && !has_assertions {
                ends.push(offset);
            }
        }
        if let Some(trace) = trace {
            trace.was_promising = has_merged || !ends.is_empty();
        }
        Some(ends)
    }
}

impl Drop for Regex {
    fn drop(&mut self) {
        BYTES.set(BYTES.get() - self.bytes.get());
    }
}

/// The parser limits how deep this recurs.
fn without_assertions(hir: &Hir) -> Hir {
    let all = |parts: &[Hir]| parts.iter().map(without_assertions).collect();
    match hir.kind() {
        HirKind::Look(_) => Hir::empty(),
        HirKind::Capture(capture) => without_assertions(&capture.sub),
        HirKind::Repetition(it) => {
            Hir::repetition(hir::Repetition::with(it, without_assertions(&it.sub)))
        }
        HirKind::Concat(parts) => Hir::concat(all(parts)),
        HirKind::Alternation(parts) => Hir::alternation(all(parts)),
        HirKind::Empty | HirKind::Literal(_) | HirKind::Class(_) => hir.clone(),
    }
}

/// Ranges as the library reads them: five bytes for each bound, the highest first.
pub fn encoded(ranges: &[Range<usize>]) -> Vec<u8> {
    let bounds = ranges.iter().flat_map(|range| [range.start, range.end]);
    bounds.flat_map(|bound| (bound as u64).to_be_bytes().into_iter().skip(3)).collect()
}
