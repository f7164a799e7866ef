//! Patterns: which names bind and which refer.

use super::lints::Position;
use super::scope::{Entry, Meaning, Space};
use super::{Resolver, Usage};
use crate::Diagnostic;
use crate::syntax::ast::{self, Path, PatternKind as Written, Word};
use crate::tree::*;
use motif_ir::Place;
use rustc_hash::{FxHashMap, FxHashSet};

/// Who can see the binders of a pattern.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Scope {
    Case,
    /// The body of a function or of a `let … in`.
    #[default]
    Local,
    /// The users of a module.
    Exported {
        is_global: bool,
    },
}

/// What is known of the pattern being read.
#[derive(Default)]
pub struct Binders<'a> {
    scope: Scope,
    /// Whether it is a quotation, in which plain names refer and the binders are its locals.
    is_quoted: bool,
    /// Whether the part being read is an argument of a call.
    is_in_call: bool,
    in_order: Vec<ValueId>,
    by_text: FxHashMap<&'a str, ValueId>,
    /// Each binding occurrence so far; it has a place unless it is inside `$( … )`.
    occurrences: Vec<(ValueId, Option<Place>)>,
    /// How many of its parts are evaluated.
    dynamic_parts: usize,
}

impl<'a> Resolver<'a> {
    /// A pattern that is any of `alternatives`. The caller brings the binders into scope.
    pub(super) fn head(&mut self, alternatives: &[ast::Pattern<'a>], scope: Scope) -> Head<'a> {
        let (head, dynamic_parts) =
            self.whole(alternatives, Binders { scope, ..Binders::default() });
        if dynamic_parts > 0 {
            self.check_width(head.binders.len().max(dynamic_parts), alternatives[0].place);
            self.load_matcher();
        }
        head
    }

    pub(super) fn quotation(&mut self, pattern: ast::Pattern<'a>, place: Place) -> Head<'a> {
        let (head, _) = self.whole(&[pattern], Binders { is_quoted: true, ..Binders::default() });
        self.check_width(head.binders.len(), place);
        head
    }

    fn whole(
        &mut self,
        alternatives: &[ast::Pattern<'a>],
        binders: Binders<'a>,
    ) -> (Head<'a>, usize) {
        self.work.patterns.push(binders);
        let pattern = match alternatives {
            [only] => self.pattern(only, None),
            _ => {
                let place = alternatives[0].place.to(alternatives[alternatives.len() - 1].place);
                let kind = self.either(alternatives, None);
                self.node(place, kind)
            }
        };
        self.check_linear(0);
        let read = self.work.patterns.pop().unwrap_or_default();
        (Head { pattern, binders: self.slice(&read.in_order) }, read.dynamic_parts)
    }

    fn binders(&mut self) -> &mut Binders<'a> {
        self.work.patterns.last_mut().expect("a pattern is being read")
    }

    fn binder(&mut self, name: Word<'a>, is_placed: bool) -> ValueId {
        let id = self.binders().by_text.get(name.it).copied().unwrap_or_else(|| {
            let is_global = self.binders().scope == Scope::Exported { is_global: true };
            let id = self.new_variable(name, is_global);
            self.binders().by_text.insert(name.it, id);
            self.binders().in_order.push(id);
            id
        });
        let first = Word { it: name.it, place: self.definitions.values[id].place };
        self.mention(
            name.place,
            Usage::Binder,
            Entry::new(Space::Value, first, Meaning::Value(id)),
        );
        self.offer(name.place, Space::Value, self.here.scope);
        self.binders().occurrences.push((id, is_placed.then_some(name.place)));
        id
    }

    pub(super) fn binder_in_expression(&mut self, text: &'a str, place: Place) -> Option<ValueId> {
        if !self.work.patterns.is_empty() {
            return Some(self.binder(after_mark(text, place), false));
        }
        self.error(
            Diagnostic::error(place, format!("the binder `?{text}` is outside any pattern"))
                .note("in an expression, a binder can stand only inside the `$( … )` of a pattern")
                .note("optional arguments are left out of Motif"),
        );
        None
    }

    /// Refuses a name that is bound twice among the occurrences from `first` on.
    fn check_linear(&mut self, first: usize) {
        if self.binders().occurrences.len() < first + 2 {
            return;
        }
        let mut seen = FxHashMap::default();
        let placed = self.binders().occurrences[first..].iter();
        let repeats =
            placed.filter_map(|&(id, place)| Some((id, place?, seen.insert(id, place?)?)));
        for (id, again, earlier) in repeats.collect::<Vec<_>>() {
            let text = self.definitions.values[id].name;
            self.error(
                Diagnostic::error(again, format!("`{text}` is bound twice in this pattern"))
                    .label(earlier, "first here")
                    .suggest(
                        again,
                        format!("#{text}"),
                        format!("to ask for an equal value here, write `#{text}`"),
                    ),
            );
        }
    }

    /// Reads `p1 | … | pn`, checking that all bind the same names.
    fn either(&mut self, sides: &[ast::Pattern<'a>], inline: Option<RecordId>) -> PatternKind<'a> {
        let (start, mut resolved) = (self.binders().occurrences.len(), Vec::new());
        let (mut on_first, mut has_complained) = (FxHashSet::default(), self.binders().is_quoted);
        for (index, side) in sides.iter().enumerate() {
            let middle = self.binders().occurrences.len();
            resolved.push(self.pattern(side, inline));
            if index == 0 {
                on_first.extend(self.binders().occurrences[start..].iter().map(|it| it.0));
                continue;
            }
            self.check_linear(middle);
            let own: FxHashSet<ValueId> =
                self.binders().occurrences.drain(middle..).map(|it| it.0).collect();
            if let Some(&id) = on_first.symmetric_difference(&own).min().filter(|_| !has_complained)
            {
                let name = self.definitions.values[id].name;
                let message = format!("`{name}` is bound on only one side of this `|`");
                let error = Diagnostic::error(sides[0].place.to(side.place), message);
                self.error(error.note("both sides of an or-pattern must bind the same names"));
                has_complained = true;
            }
        }
        PatternKind::Either(self.slice(&resolved))
    }

    fn patterns(&mut self, patterns: &[ast::Pattern<'a>]) -> &'a [Pattern<'a>] {
        self.each(patterns, |this, pattern| this.pattern(pattern, None))
    }

    /// `inline` is the record type of the constructor whose argument it is.
    fn pattern(&mut self, mut pattern: ast::Pattern<'a>, inline: Option<RecordId>) -> Pattern<'a> {
        let place = pattern.place;
        while let Written::Parenthesised(inner) = pattern.it {
            pattern = inner;
        }
        let kind = self.nested(1, place, |this| this.pattern_kind(pattern, inline));
        self.node(place, kind.flatten().unwrap_or(PatternKind::Unknown(&[])))
    }

    fn pattern_kind(
        &mut self,
        pattern: ast::Pattern<'a>,
        inline: Option<RecordId>,
    ) -> Option<PatternKind<'a>> {
        let place = pattern.place;
        Some(match pattern.it {
            Written::Wildcard => PatternKind::Wildcard,
            Written::Name(text) if self.binders().is_quoted => self.reference(
                Word { it: text, place },
                format!("in `?( … )` a plain name refers to a value; a local binder is written `?{text}`"),
            ),
            Written::Name(text) => {
                let position = match self.binders() {
                    Binders { is_in_call: true, .. } => Position::Argument,
                    Binders { scope: Scope::Case, .. } => Position::Case,
                    _ => Position::Other,
                };
                self.bind(Word { it: text, place }, inline, position)
            }
            Written::Binder(text) => self.bind(after_mark(text, place), inline, Position::Other),
            Written::Value(expr) => {
                self.count_dynamic_part();
                PatternKind::Value(self.expr(expr))
            }
            Written::Literal(literal) => PatternKind::Literal(literal),
            Written::Range(low, high) => PatternKind::Range(low, high),
            Written::Constructor(written) => {
                let constructor = self.constructor(written, place)?;
                if let Constructor::Declared(id) = constructor
                    && self.definitions.constructors[id].identity.is_some()
                {
                    self.count_dynamic_part();
                }
                PatternKind::Constructor(constructor)
            }
            Written::Apply(head, arguments) if is_call(head) => self.call(head, arguments, place),
            Written::Apply(head, arguments) => self.compound(head, arguments, place),
            Written::Tuple(parts) => {
                self.tuple(parts.len(), place);
                PatternKind::Tuple(self.patterns(parts))
            }
            Written::List(items) => {
                // As a value it is flat, and as a static pattern it is a chain.
                let is_value = self.binders().is_in_call || self.binders().is_quoted;
                let levels = if is_value { 0 } else { items.len() };
                PatternKind::List(self.nested(levels, place, |this| this.patterns(items))?)
            }
            Written::Array(items) => {
                self.check_width(items.len(), place);
                PatternKind::Array(self.patterns(items))
            }
            Written::Record(fields) => {
                let records = self.record_types(fields, inline, place);
                let parts = self.each(fields, |this, (_, part)| this.pattern(part, None));
                match records {
                    Some(records) => PatternKind::Record(self.labelled(records[0], fields, parts)),
                    None => PatternKind::Unknown(parts),
                }
            }
            Written::Both(left, &Located { it: Written::Name(text), place })
                if !self.binders().is_quoted && !self.binders().is_in_call =>
            {
                let left = self.pattern(left, inline);
                let right = self.bind(Word { it: text, place }, inline, Position::Other);
                PatternKind::Both(left, self.node(place, right))
            }
            Written::Both(left, right) => {
                PatternKind::Both(self.pattern(left, inline), self.pattern(right, inline))
            }
            Written::Either(..) => self.either(&sides_of(pattern), inline),
            Written::Equal(expr) => PatternKind::Equal(self.test(expr)),
            Written::When(inner, test) => PatternKind::When(self.pattern(inner, inline), self.test(test)),
            Written::Lazy(inner) => PatternKind::Lazy(self.pattern(inner, None)),
            Written::Typed(inner, it) => PatternKind::Typed(self.pattern(inner, inline), self.annotation(it)),
            Written::Opened(path, inner) => self.scoped(|this| {
                let module = this.module(this.node(path.place, ast::ModuleKind::Named(path)));
                this.open(module, path.place, false);
                this.pattern(inner, inline).it
            }),
            Written::Exception(inner) | Written::Parenthesised(inner) => {
                let error = Diagnostic::error(place, "`exception` can only start a case of a `match`");
                self.error(error.note("in a `try`, write the exception's pattern alone"));
                PatternKind::Unknown(self.patterns(&[inner]))
            }
            Written::Labelled(label, inner) => {
                self.error(Diagnostic::error(label.place, "only a function takes a labelled argument"));
                PatternKind::Unknown(self.patterns(&[inner]))
            }
            Written::Abstract(_) => {
                self.error(Diagnostic::error(place, "`(type …)` can only be a parameter of a function"));
                return None;
            }
        })
    }

    fn bind(
        &mut self,
        name: Word<'a>,
        inline: Option<RecordId>,
        position: Position,
    ) -> PatternKind<'a> {
        let id = self.binder(name, true);
        self.definitions.values[id].inline = inline;
        let is_exported = matches!(self.binders().scope, Scope::Exported { .. });
        if !is_exported
            || (position == Position::Argument && self.in_scope(Space::Value, name.it).is_some())
        {
            self.note_local(id, name.place, position);
        }
        PatternKind::Bind(id)
    }

    fn count_dynamic_part(&mut self) {
        let binders = self.binders();
        binders.dynamic_parts += usize::from(!binders.is_in_call);
    }

    /// A plain name that refers. `advice` is for when it is unbound.
    fn reference(&mut self, name: Word<'a>, advice: String) -> PatternKind<'a> {
        let as_binder =
            |error: Diagnostic| error.suggest(name.place, format!("?{}", name.it), advice);
        let found = self.value(Path::local(name)).map_err(|missing| missing.map(as_binder));
        let kind = self.reported(found).map_or(ExprKind::Unknown, ExprKind::Value);
        PatternKind::Value(self.node(name.place, kind))
    }

    fn call(
        &mut self,
        head: ast::Pattern<'a>,
        arguments: &[ast::Pattern<'a>],
        place: Place,
    ) -> PatternKind<'a> {
        self.check_width(arguments.len(), place);
        self.count_dynamic_part();
        let was_in_call = std::mem::replace(&mut self.binders().is_in_call, true);
        let head = match ast::bare(head) {
            &Located { it: Written::Name(text), place } => {
                let advice = format!(
                    "a name in head position refers to a value; to bind the head of the data, write `?{text}`"
                );
                let kind = self.reference(Word { it: text, place }, advice);
                self.node(head.place, kind)
            }
            _ => self.pattern(head, None),
        };
        let split = |argument: &ast::Pattern<'a>| match argument.it {
            Written::Labelled(label, inner) => {
                self.note_label(label, inner.place);
                (Some(label), inner)
            }
            _ => (None, *argument),
        };
        let (labels, arguments): (Vec<_>, Vec<_>) = arguments.iter().map(split).unzip();
        let arguments = self.patterns(&arguments);
        self.binders().is_in_call = was_in_call;
        PatternKind::Call(head, self.order_in_pattern(head, &labels, arguments))
    }

    fn compound(
        &mut self,
        head: ast::Pattern<'a>,
        arguments: &[ast::Pattern<'a>],
        place: Place,
    ) -> PatternKind<'a> {
        self.check_width(arguments.len(), place);
        let head = self.pattern(head, None);
        let (PatternKind::Constructor(constructor), [only]) = (bare(head).it, arguments) else {
            return PatternKind::Apply(head, self.patterns(arguments));
        };
        let arguments = match (ast::bare(only).it, self.spread_width(constructor)) {
            (Written::Tuple(parts), Some(width)) if parts.len() == width => self.patterns(parts),
            (Written::Wildcard, Some(width)) => self.patterns(&vec![*only; width]),
            _ => {
                let only = self.pattern(only, self.inline_record(constructor));
                self.slice(&[only])
            }
        };
        PatternKind::Apply(head, arguments)
    }

    /// In a test, each binder to the left is a variable.
    fn test(&mut self, expr: ast::Expr<'a>) -> Test<'a> {
        self.count_dynamic_part();
        let binders = self.binders().in_order.clone();
        let binders = if self.check_width(binders.len(), expr.place) { &binders[..] } else { &[] };
        let copy = |&binder: &ValueId| {
            let ValueInfo { name, place, inline, .. } = self.definitions.values[binder];
            let variable = self.new_variable(Word { it: name, place }, false);
            self.definitions.values[variable].inline = inline;
            (binder, variable)
        };
        let mut reads: Vec<(ValueId, ValueId)> = binders.iter().map(copy).collect();
        let outer = std::mem::take(&mut self.work.patterns);
        let expr = self.scoped(|this| {
            for &(_, variable) in &reads {
                this.define_values(&[variable]);
            }
            this.expr(expr)
        });
        self.work.patterns = outer;
        let values = &mut self.definitions.values;
        reads.retain(|&(_, variable)| values[variable].is_used);
        for &(binder, _) in &reads {
            values[binder].is_used = true;
        }
        Test { expr, reads: self.slice(&reads) }
    }
}

/// The name of the binder `?name` at `place`.
fn after_mark(name: &str, place: Place) -> Word<'_> {
    Word { it: name, place: Place::new(place.start + 1, place.end) }
}

/// Whether a pattern with this head is a call: its own head is a name or a `$`.
fn is_call(mut head: ast::Pattern) -> bool {
    while let Written::Apply(inner, _) | Written::Parenthesised(inner) | Written::Typed(inner, _) =
        head.it
    {
        head = inner;
    }
    matches!(head.it, Written::Name(_) | Written::Value(_))
}

/// The sides of `p1 | … | pn`.
fn sides_of(mut pattern: ast::Pattern<'_>) -> Vec<ast::Pattern<'_>> {
    let mut sides = Vec::new();
    while let Written::Either(left, right) = pattern.it {
        sides.push(right);
        pattern = left;
    }
    sides.push(pattern);
    sides.reverse();
    sides
}
