//! Warnings for a missing case and for an unreachable one.
//!
//! The algorithm follows L. Maranget, *Warnings for pattern matching* (JFP 2007), in one pass:
//! split the values by the first test of the first row, and go on in each part with the rows that
//! can still match. A row that comes first with no test left is reachable; a part with no row left
//! is a missing example. For `Some true | None`, the split on the root gives `Some _`, `None`, and
//! the split inside `Some _` finds no row for `Some false`.
//!
//! The problem is NP-hard, so the search has a budget. Past it, only what is proved is reported,
//! and that the rest is unchecked.

use crate::Diagnostic;
use motif_ir::ppc::literal_text;
use motif_ir::ppc::{Literal, Pattern};
use motif_ir::{Ctor, Form, Place, Symbols};
use std::collections::{BTreeMap, BTreeSet};

pub struct Clause {
    pub pattern: Pattern,
    pub is_guarded: bool,
    pub place: Place,
}

/// `place` is that of the match, if it should be exhaustive.
pub fn check(cases: &[Clause], place: Option<Place>, symbols: &Symbols) -> Vec<Diagnostic> {
    let is_static: Vec<bool> = cases.iter().map(|case| is_plain(&case.pattern, symbols)).collect();
    let mut search = Search {
        symbols,
        cases,
        reachable: is_static.iter().map(|is_static| !is_static).collect(),
        parts: vec![None],
        missing: None,
        chars: char_classes(cases),
        is_foreign: false,
        budget: 300_000 + 100 * cases.len(),
    };
    let rows = (0..cases.len())
        .filter(|&case| is_static[case])
        .map(|case| Row { case, tests: vec![(0, &cases[case].pattern)] });
    let finished = search.explore(rows.collect()).is_some();
    let mut warnings = Vec::new();
    if let (Some(place), Some(example), false) =
        (place, &search.missing, is_static.contains(&false))
    {
        let guarded = cases.iter().any(|case| case.is_guarded);
        let example = format!(
            "no case matches `{example}`{}",
            if guarded { ", unless a guard lets it through" } else { "" }
        );
        warnings.push(Diagnostic::warning(place, "this match is not exhaustive").note(example));
    }
    if let (Some(place), None, false) = (
        place,
        &search.missing,
        finished
            || is_static.contains(&false)
            || cases.iter().any(|case| is_catch_all(case) && !case.is_guarded),
    ) {
        warnings.push(
            Diagnostic::warning(place, "this match is too intricate to check")
                .note("it may lack a case; a last case `_` makes sure that it does not"),
        );
    }
    // A guard or a view can store into what the next case looks at.
    let can_change = cases.iter().any(|case| {
        any_part(&case.pattern, &mut |it| matches!(it, Pattern::Record(..) | Pattern::Array(_)))
    });
    let (mut caught_all, mut may_have_changed) = (false, false);
    for (case, reachable) in cases.iter().zip(search.reachable) {
        // Types only warn, so the first catch-all still serves the values of other types.
        let catch_all = is_catch_all(case);
        if caught_all || (finished && !reachable && !catch_all && !may_have_changed) {
            warnings.push(
                Diagnostic::warning(case.place, "this case is unreachable")
                    .note("the cases before it match all that it does"),
            );
        }
        caught_all |= catch_all && !case.is_guarded;
        may_have_changed |= can_change && (case.is_guarded || !is_plain(&case.pattern, symbols));
    }
    warnings
}

fn is_catch_all(case: &Clause) -> bool {
    matches!(case.pattern, Pattern::Wildcard | Pattern::Bind(_))
}

fn any_part(pattern: &Pattern, test: &mut dyn FnMut(&Pattern) -> bool) -> bool {
    test(pattern) || pattern.children().any(|child| any_part(child, test))
}

/// The first char of each run that no pattern tells apart. It stands for the whole run.
fn char_classes(cases: &[Clause]) -> BTreeSet<u8> {
    let mut firsts = BTreeSet::from([0, b'a']);
    for case in cases {
        any_part(&case.pattern, &mut |pattern| {
            if let Pattern::Range(low, high) | Pattern::Literal(Literal::Char(low @ high)) = pattern
            {
                firsts.extend([*low, high.wrapping_add(1)]);
            }
            false
        });
    }
    firsts
}

/// Whether `pattern` is one that ML could have.
fn is_plain(pattern: &Pattern, symbols: &Symbols) -> bool {
    let plain = match pattern {
        Pattern::Computed(_) | Pattern::Compound(..) => false,
        Pattern::Data(ctor, parts) => symbols[*ctor].arity as usize == parts.len(),
        _ => true,
    };
    plain && pattern.children().all(|child| is_plain(child, symbols))
}

/// The index of a part of the matched value.
type Part = usize;

#[derive(Clone)]
struct Row<'p> {
    case: usize,
    /// The next test is last.
    tests: Vec<(Part, &'p Pattern)>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Head {
    Constructor(Ctor),
    Char(u8),
    Array(usize),
    /// A number or a string, as text.
    Literal(String),
    /// Something that no row names and that has no short description.
    Other,
}

struct Search<'p> {
    symbols: &'p Symbols,
    cases: &'p [Clause],
    reachable: Vec<bool>,
    /// What has been assumed of each part: its head, and the first of its own parts.
    parts: Vec<Option<(Head, Part)>>,
    missing: Option<String>,
    chars: BTreeSet<u8>,
    /// Whether some part is assumed to be of a type that no case names. That is no missing case.
    is_foreign: bool,
    budget: usize,
}

impl<'p> Search<'p> {
    /// Gives `None` when the budget runs out.
    fn explore(&mut self, rows: Vec<Row<'p>>) -> Option<()> {
        let mut rows = std::collections::VecDeque::from(rows);
        let (part, _) = loop {
            let Some(first) = rows.front_mut() else {
                if self.missing.is_none() && !self.is_foreign {
                    self.missing = Some(self.example(0, false));
                }
                return Some(());
            };
            while first
                .tests
                .pop_if(|(_, pattern)| {
                    matches!(core(pattern), Pattern::Wildcard | Pattern::Bind(_))
                })
                .is_some()
            {}
            if let Some(&test) = first.tests.last() {
                break test;
            }
            self.reachable[first.case] = true;
            if !self.cases[first.case].is_guarded {
                return Some(());
            }
            rows.pop_front();
        };
        let first_child = self.parts.len();
        let (mut by_head, mut others) = (BTreeMap::<Head, Vec<Row>>::new(), Vec::<Row>::new());
        for mut row in rows {
            let test = row
                .tests
                .iter()
                .rposition(|(tested, _)| *tested == part)
                .map(|index| row.tests.remove(index).1);
            let mut alternatives = vec![test.unwrap_or(&Pattern::Wildcard)];
            while let Some(pattern) = alternatives.pop().map(core) {
                if let Pattern::Either(sides) = pattern {
                    alternatives.extend(sides.iter().rev());
                    continue;
                }
                let heads = heads(pattern, &self.chars);
                self.budget =
                    self.budget.checked_sub((1 + row.tests.len()) * heads.len().max(1))?;
                if heads.is_empty() {
                    self.budget = self.budget.checked_sub((1 + row.tests.len()) * by_head.len())?;
                    for rows in by_head.values_mut().chain([&mut others]) {
                        rows.push(row.clone());
                    }
                }
                for head in heads {
                    let mut narrowed = row.clone();
                    let children: Vec<&Pattern> = pattern.children().collect();
                    narrowed.tests.extend(
                        children
                            .into_iter()
                            .enumerate()
                            .rev()
                            .map(|(index, child)| (first_child + index, child)),
                    );
                    self.budget = self.budget.checked_sub(if by_head.contains_key(&head) {
                        0
                    } else {
                        others.len()
                    })?;
                    by_head.entry(head).or_insert_with(|| others.clone()).push(narrowed);
                }
            }
        }
        let (unnamed, foreign) = match self.unnamed(&by_head) {
            Some(head) => (Some((head, others)), Vec::new()),
            None => (None, others),
        };
        for (head, rows) in by_head.into_iter().chain(unnamed) {
            self.parts.resize(first_child + self.arity(&head), None);
            self.parts[part] = Some((head, first_child));
            self.explore(rows)?;
            self.parts.truncate(first_child);
        }
        self.parts[part] = None;
        // Types only warn, so a row that does not test this part also serves values of other types.
        if foreign.iter().any(|row| !self.reachable[row.case]) {
            let was_foreign = std::mem::replace(&mut self.is_foreign, true);
            self.explore(foreign)?;
            self.is_foreign = was_foreign;
        }
        Some(())
    }

    fn arity(&self, head: &Head) -> usize {
        match head {
            Head::Constructor(ctor) => self.symbols[*ctor].arity as usize,
            Head::Array(length) => *length,
            _ => 0,
        }
    }

    /// A head of the same type as those `named` that is not among them.
    fn unnamed(&self, named: &BTreeMap<Head, Vec<Row>>) -> Option<Head> {
        let absent = |head: &Head| !named.contains_key(head);
        let mut families: Vec<&[Ctor]> = Vec::new();
        for head in named.keys() {
            let found = match head {
                Head::Constructor(ctor) if self.symbols[*ctor].form == Form::Exception => {
                    Some(Head::Other)
                }
                Head::Constructor(ctor)
                    if families
                        .last()
                        .is_some_and(|family| family[0] == self.symbols[*ctor].family[0]) =>
                {
                    None
                }
                Head::Constructor(ctor) => {
                    families.push(&self.symbols[*ctor].family);
                    self.symbols[*ctor].family.iter().copied().map(Head::Constructor).find(absent)
                }
                Head::Char(_) => self
                    .chars
                    .range(b'a'..)
                    .chain(&self.chars)
                    .copied()
                    .map(Head::Char)
                    .find(absent),
                Head::Array(_) => (0..).map(Head::Array).find(absent),
                Head::Literal(text) if text.starts_with('"') => {
                    (0..).map(|n| Head::Literal(format!("{:?}", "*".repeat(n)))).find(absent)
                }
                Head::Literal(text) if text.parse::<i64>().is_ok() => {
                    (0..).map(|n: i64| Head::Literal(n.to_string())).find(absent)
                }
                _ => (0..).map(|n: i64| Head::Literal(format!("{n}.0"))).find(absent),
            };
            if found.is_some() {
                return found;
            }
        }
        named.is_empty().then_some(Head::Other)
    }

    /// What has been assumed of `part`, as a pattern.
    fn example(&self, part: Part, as_argument: bool) -> String {
        let Some((head, first)) = &self.parts[part] else { return "_".to_owned() };
        let parts = |as_argument: bool| -> Vec<String> {
            (0..self.arity(head)).map(|index| self.example(first + index, as_argument)).collect()
        };
        let enclosed = |text: String| if as_argument { format!("({text})") } else { text };
        match head {
            Head::Other => "_".to_owned(),
            Head::Literal(text) => text.clone(),
            Head::Char(char) => literal_text(&Literal::Char(*char)),
            Head::Array(_) => format!("[|{}|]", parts(false).join("; ")),
            Head::Constructor(Ctor::CONS) => enclosed(format!(
                "{} :: {}",
                self.example(*first, true),
                self.example(first + 1, false)
            )),
            Head::Constructor(Ctor::INT32) => {
                format!("{}l", self.example(*first, false).parse().unwrap_or(0i32))
            }
            Head::Constructor(Ctor::INT64) => {
                let half =
                    |index: usize| self.example(first + index, false).parse().unwrap_or(0i64);
                format!("{}L", half(0) << 32 | half(1))
            }
            Head::Constructor(ctor) => match &self.symbols[*ctor] {
                it if it.form == Form::Tuple => format!("({})", parts(false).join(", ")),
                it if it.arity == 0 => it.name.to_string(),
                it if it.fields().is_empty() => {
                    enclosed(format!("{} {}", it.name, parts(true).join(" ")))
                }
                it => {
                    let field = |(it, text): (&motif_ir::RecordField, String)| {
                        format!("{} = {text}", self.symbols.field_name(it.field))
                    };
                    format!(
                        "{{{}}}",
                        it.fields()
                            .iter()
                            .zip(parts(false))
                            .map(field)
                            .collect::<Vec<_>>()
                            .join("; ")
                    )
                }
            },
        }
    }
}

/// `pattern` without `as` and `lazy`, which do not change what it matches.
fn core(mut pattern: &Pattern) -> &Pattern {
    loop {
        pattern = match pattern {
            Pattern::Both(sides) => &sides[0],
            Pattern::Force(inner) => inner,
            _ => return pattern,
        }
    }
}

/// The heads that `pattern` accepts; none if it accepts all.
fn heads(pattern: &Pattern, chars: &BTreeSet<u8>) -> Vec<Head> {
    match pattern {
        Pattern::Data(ctor, _) | Pattern::Record(ctor, _) => vec![Head::Constructor(*ctor)],
        Pattern::Array(items) => vec![Head::Array(items.len())],
        Pattern::Range(low, high) => chars
            .iter()
            .copied()
            .filter(|char| (low..=high).contains(&char))
            .map(Head::Char)
            .collect(),
        Pattern::Literal(Literal::Char(char)) => vec![Head::Char(*char)],
        // Every digit counts, and the two zeros are one head.
        Pattern::Literal(Literal::Float(float)) => {
            vec![Head::Literal(format!("{:?}", float + 0.0))]
        }
        Pattern::Literal(literal) => vec![Head::Literal(literal_text(literal))],
        _ => Vec::new(),
    }
}
