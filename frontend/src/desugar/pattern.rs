//! Patterns: their binders, and the part of them that is static.
//!
//! In `Node (p d) r`, the constructor and `r` become a [`Pattern`]; the call `p d` becomes the
//! term `p ?d`, which is evaluated when its pair is reached.

use super::{Desugarer, check_width, literal};
use crate::diagnostic::{Diagnostic, Result};
use crate::syntax::ast::{self, PatternKind, bare};
use motif_ir::ppc::{Case, Pattern, Term};
use motif_ir::{Ctor, Name, Place};
use rustc_hash::{FxHashMap, FxHashSet};

/// What is known of the pattern being read.
#[derive(Default)]
pub struct Binders {
    global: bool,
    /// Whether it is a quotation, in which plain names refer and the binders are its locals.
    pub is_quoted: bool,
    /// Whether the part being read is solved as written, so that its calls wait for their pairs.
    pub is_written: bool,
    by_text: FxHashMap<String, Name>,
    /// Each binding occurrence so far; it has a place unless it is inside `$( … )`.
    occurrences: Vec<(Name, Option<Place>)>,
    computed: Vec<Term>,
}

impl Binders {
    pub fn of_quotation() -> Binders {
        Binders { is_quoted: true, ..Binders::default() }
    }

    /// The binders so far, in the order in which they were written.
    pub fn names(&self) -> Vec<Name> {
        let mut names: Vec<Name> = self.by_text.values().copied().collect();
        names.sort_unstable();
        names
    }
}

impl Desugarer<'_> {
    /// A case whose pattern is any of `alternatives`, with no guard or body yet.
    pub(super) fn case_head(
        &mut self,
        alternatives: &[ast::Pattern],
        global: bool,
    ) -> Result<Case> {
        self.patterns.push(Binders { global, ..Binders::default() });
        let place = alternatives[0].place.to(alternatives[alternatives.len() - 1].place);
        let pattern = match self.explained_line(place) {
            Some(line) => self.explained(alternatives, place, &line),
            None => self.alternatives(alternatives, &mut Self::pattern, &mut |_, sides| {
                Pattern::Either(Box::new(sides))
            }),
        };
        let checked = pattern.and_then(|pattern| self.check_linear(0).map(|()| pattern));
        let read = self.patterns.pop().unwrap_or_default();
        let (binders, computed) = (read.names(), read.computed);
        if !computed.is_empty() {
            check_width(binders.len().max(computed.len()), alternatives[0].place)?;
            if self.role != super::Role::Library("Matcher") {
                self.front.load_matcher()?;
            }
        }
        Ok(Case { place: self.at(place), computed, ..Case::plain(binders, checked?, Term::UNIT) })
    }

    pub(super) fn binders(&mut self) -> &mut Binders {
        self.patterns.last_mut().expect("a pattern is being read")
    }

    pub(super) fn binder(&mut self, text: &str, place: Option<Place>) -> Name {
        let binders = self.patterns.last_mut().expect("a pattern is being read");
        let name = *binders
            .by_text
            .entry(text.to_owned())
            .or_insert_with(|| self.front.symbols.new_name(text, binders.global));
        binders.occurrences.push((name, place));
        name
    }

    pub(super) fn binder_in_expression(&mut self, text: &str, place: Place) -> Result<Name> {
        if self.patterns.is_empty() {
            return Err(Diagnostic::error(
                place,
                format!("the binder `?{text}` is outside any pattern"),
            )
            .note("in an expression, a binder can stand only inside the `$( … )` of a pattern")
            .note("labelled and optional arguments are left out of Motif"));
        }
        Ok(self.binder(text, None))
    }

    /// Refuses a name that is bound twice among the occurrences from `first` on.
    pub(super) fn check_linear(&mut self, first: usize) -> Result<()> {
        let mut seen = FxHashMap::default();
        let mut placed = self.binders().occurrences[first..]
            .iter()
            .filter_map(|&(name, place)| Some((name, place?)));
        let Some((name, again, earlier)) =
            placed.find_map(|(name, place)| Some((name, place, seen.insert(name, place)?)))
        else {
            return Ok(());
        };
        let text = self.front.symbols.text(name);
        Err(Diagnostic::error(again, format!("`{text}` is bound twice in this pattern"))
            .label(earlier, "first here")
            .note(format!("to ask for an equal value here, write `#{text}`")))
    }

    /// Reads `p1 | … | pn`, checking that all bind the same names. The result is a balanced tree.
    pub(super) fn alternatives<T>(
        &mut self,
        sides: &[ast::Pattern],
        read: &mut impl FnMut(&mut Self, ast::Pattern) -> Result<T>,
        join: &mut impl FnMut(&Self, [T; 2]) -> T,
    ) -> Result<T> {
        if let [only] = sides {
            return read(self, only);
        }
        let (left, right) = sides.split_at(sides.len() / 2);
        let first = self.binders().occurrences.len();
        let left_read = self.alternatives(left, read, join)?;
        let middle = self.binders().occurrences.len();
        let right_read = self.alternatives(right, read, join)?;
        self.check_linear(middle)?;
        let Binders { occurrences, is_quoted, .. } = self.binders();
        let on_right: FxHashSet<Name> = occurrences.drain(middle..).map(|(name, _)| name).collect();
        let on_left: FxHashSet<Name> = occurrences[first..].iter().map(|(name, _)| *name).collect();
        if let Some(&name) = on_left.symmetric_difference(&on_right).min().filter(|_| !*is_quoted) {
            let place = left[0].place.to(right[right.len() - 1].place);
            return Err(Diagnostic::error(
                place,
                format!(
                    "`{}` is bound on only one side of this `|`",
                    self.front.symbols.text(name)
                ),
            )
            .note("both sides of an or-pattern must bind the same names"));
        }
        Ok(join(self, [left_read, right_read]))
    }

    fn patterns_of(&mut self, patterns: &[ast::Pattern]) -> Result<Vec<Pattern>> {
        patterns.iter().map(|pattern| self.pattern(pattern)).collect()
    }

    fn pattern(&mut self, pattern: ast::Pattern) -> Result<Pattern> {
        let read = self.unchecked_pattern(pattern)?;
        if let Pattern::Data(ctor, parts) = &read {
            let constructor = &self.front.symbols[*ctor];
            if parts.len() != constructor.arity as usize {
                let plural = if constructor.arity == 1 { "" } else { "s" };
                let message = format!(
                    "`{}` takes {} argument{plural}, but this pattern gives it {}",
                    constructor.name,
                    constructor.arity,
                    parts.len()
                );
                let advice = "it matches only data with exactly that many; put parentheses around a nested pattern";
                self.warn(Diagnostic::warning(pattern.place, message).note(advice));
            }
        }
        Ok(read)
    }

    fn unchecked_pattern(&mut self, pattern: ast::Pattern) -> Result<Pattern> {
        let (pattern, place) = (bare(pattern), pattern.place);
        self.nested(1, place, |this| {
            Ok(match pattern.it {
                PatternKind::Wildcard => Pattern::Wildcard,
                PatternKind::Name(text) | PatternKind::Binder(text) => {
                    Pattern::Bind(this.binder(text, Some(pattern.place)))
                }
                PatternKind::Literal(written) => Pattern::Literal(literal(written)),
                PatternKind::Range(low, high) => Pattern::Range(low, high),
                PatternKind::Constructor(written) => {
                    Pattern::Data(this.constructor(written, place)?, Vec::new())
                }
                PatternKind::Value(_) | PatternKind::Equal(_) => this.computed(pattern)?,
                PatternKind::When(inner, condition) => {
                    let (inner, test) = (this.pattern(inner)?, this.when(condition)?);
                    Pattern::Both(Box::new([inner, this.dynamic_part(test)]))
                }
                PatternKind::Apply(head, _) if is_call(head) => this.computed(pattern)?,
                PatternKind::Apply(head, arguments) => this.compound(head, arguments, place)?,
                PatternKind::Tuple(parts) => {
                    Pattern::Data(this.tuple(parts.len(), place)?, this.patterns_of(parts)?)
                }
                PatternKind::List(items) => {
                    let items = this.nested(items.len(), place, |this| this.patterns_of(items))?;
                    items.into_iter().rfold(Pattern::Data(Ctor::NIL, Vec::new()), |rest, item| {
                        Pattern::Data(Ctor::CONS, vec![item, rest])
                    })
                }
                PatternKind::Array(items) => check_width(items.len(), place)
                    .and_then(|()| this.patterns_of(items))
                    .map(Pattern::Array)?,
                PatternKind::Record(fields) => {
                    let (ctor, fields) =
                        this.record_fields(fields, place, Self::pattern, || Pattern::Wildcard)?;
                    this.record_pattern(ctor, fields)
                }
                PatternKind::Both(left, right) => {
                    Pattern::Both(Box::new([this.pattern(left)?, this.pattern(right)?]))
                }
                PatternKind::Either(..) => {
                    this.alternatives(&sides_of(pattern), &mut Self::pattern, &mut |_, sides| {
                        Pattern::Either(Box::new(sides))
                    })?
                }
                PatternKind::Lazy(inner) => Pattern::Force(Box::new(this.pattern(inner)?)),
                PatternKind::Exception(_) | PatternKind::Parenthesised(_) => {
                    return Err(misplaced_exception(place));
                }
            })
        })
    }

    fn computed(&mut self, pattern: ast::Pattern) -> Result<Pattern> {
        self.pattern_value(pattern).map(|term| self.dynamic_part(term))
    }

    pub(super) fn dynamic_part(&mut self, term: Term) -> Pattern {
        let computed = &mut self.binders().computed;
        computed.push(term);
        Pattern::Computed(computed.len() - 1)
    }

    fn compound(
        &mut self,
        head: ast::Pattern,
        arguments: &[ast::Pattern],
        place: Place,
    ) -> Result<Pattern> {
        check_width(arguments.len(), place)?;
        Ok(match self.unchecked_pattern(head)? {
            Pattern::Data(ctor, mut parts) => {
                let arguments = if parts.is_empty() {
                    self.spread(ctor, arguments)
                } else {
                    arguments.to_vec()
                };
                parts.extend(self.patterns_of(&arguments)?);
                Pattern::Data(ctor, parts)
            }
            head => Pattern::Compound(Box::new(head), self.patterns_of(arguments)?),
        })
    }

    /// The arguments of `ctor`, with OCaml's `C (a, b)` and `C _` written out.
    pub(super) fn spread<'a>(
        &self,
        ctor: Ctor,
        arguments: &[ast::Pattern<'a>],
    ) -> Vec<ast::Pattern<'a>> {
        let arity = self.front.symbols[ctor].arity as usize;
        match (arguments, bare(arguments[0]).it) {
            ([_], PatternKind::Tuple(parts)) if self.spreads(ctor, parts.len()) => parts.to_vec(),
            ([only], PatternKind::Wildcard) if self.spreads(ctor, arity) => vec![*only; arity],
            _ => arguments.to_vec(),
        }
    }

    /// The type that a record pattern means, and what it has for each field, in declared order.
    pub(super) fn record_fields<T>(
        &mut self,
        fields: &[(ast::Path, ast::Pattern)],
        place: Place,
        read: fn(&mut Self, ast::Pattern) -> Result<T>,
        absent: fn() -> T,
    ) -> Result<(Ctor, Vec<T>)> {
        let ctor = self.record_types(fields, place)?[0];
        let mut parts: Vec<T> = (0..self.front.symbols[ctor].arity).map(|_| absent()).collect();
        for (path, pattern) in fields {
            let position =
                self.position_in(ctor, path.name).expect("the type has every field written");
            parts[position] = read(self, pattern)?;
        }
        Ok((ctor, parts))
    }
}

/// Whether a pattern with this head is a call: its own head is a name or a `$`.
pub(super) fn is_call(mut head: ast::Pattern) -> bool {
    while let PatternKind::Apply(inner, _) | PatternKind::Parenthesised(inner) = head.it {
        head = inner;
    }
    matches!(head.it, PatternKind::Name(_) | PatternKind::Value(_))
}

/// The sides of `p1 | … | pn`.
pub(super) fn sides_of(mut pattern: ast::Pattern<'_>) -> Vec<ast::Pattern<'_>> {
    let mut sides = Vec::new();
    while let PatternKind::Either(left, right) = pattern.it {
        sides.push(right);
        pattern = left;
    }
    sides.push(pattern);
    sides.reverse();
    sides
}

pub(super) fn misplaced_exception(place: Place) -> Diagnostic {
    Diagnostic::error(place, "`exception` can only start a case of a `match`")
        .note("in a `try`, write the exception's pattern alone")
}
