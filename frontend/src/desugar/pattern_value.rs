//! Patterns as values: what a call in a pattern, and each of its arguments, evaluates to.

use super::pattern::{is_call, misplaced_exception, sides_of};
use super::{Desugarer, check_width, literal};
use crate::diagnostic::Result;
use crate::scope::Space;
use crate::syntax::ast::{self, Located, Path, PatternKind, bare};
use motif_ir::ppc::{Case, Combinator, Match, Pattern, Prim, Term};
use motif_ir::{Ctor, Name, Place};

impl Desugarer<'_> {
    pub(super) fn pattern_value(&mut self, pattern: ast::Pattern) -> Result<Term> {
        let (pattern, place) = (bare(pattern), pattern.place);
        let is_evaluated = match pattern.it {
            PatternKind::Value(_) => true,
            PatternKind::Apply(head, _) => is_call(head),
            _ => false,
        };
        if is_evaluated && self.binders().is_written {
            return self.when_reached(pattern);
        }
        self.nested(1, place, |this| {
            Ok(match pattern.it {
                PatternKind::Wildcard => Term::Wildcard,
                PatternKind::Name(text) if this.binders().is_quoted => {
                    this.name(Path::local(Located { it: text, place })).map_err(|error| {
                        error.note(format!("in `?( … )` a plain name refers to a value; a local binder is written `?{text}`"))
                    })?
                }
                PatternKind::Name(text) => {
                    let name = this.binder(text, Some(pattern.place));
                    if !text.starts_with('_') && this.in_scope(Space::Value, text).is_some() {
                        this.suspects.insert(name, pattern.place);
                    }
                    Term::Matchable(name)
                }
                PatternKind::Binder(text) => {
                    let name = this.binder(text, Some(pattern.place));
                    this.matchable(name)
                }
                PatternKind::Value(expr) => this.expr(expr)?,
                PatternKind::Equal(expr) => this.equal(expr)?,
                PatternKind::When(inner, condition) => {
                    Term::combined(Combinator::Both, this.pattern_value(inner)?, this.when(condition)?)
                }
                PatternKind::Literal(written) => Term::Literal(literal(written)),
                PatternKind::Constructor(written) => {
                    Term::Constructor(this.constructor(written, place)?)
                }
                PatternKind::Apply(head, arguments) => {
                    this.applied_pattern(head, arguments, place)?
                }
                PatternKind::Tuple(parts) => {
                    let (ctor, parts) =
                        (this.tuple(parts.len(), place)?, this.pattern_values(parts)?);
                    this.apply(Term::Constructor(ctor), parts, place)
                }
                PatternKind::List(items) => this
                    .pattern_values(items)
                    .map(|items| this.primitive(Prim::List, items, place))?,
                PatternKind::Both(left, right) => this
                    .pattern_values(&[left, right])
                    .map(|sides| this.primitive(Prim::Combine(Combinator::Both), sides, place))?,
                PatternKind::Either(..) => this.either_value(&sides_of(pattern), place)?,
                PatternKind::Range(low, high) => {
                    this.view_by(|_| Pattern::Range(low, high), Vec::new(), place)
                }
                PatternKind::Lazy(inner) => {
                    let inner = vec![this.pattern_value(inner)?];
                    this.view_by(
                        |mut parts| Pattern::Force(Box::new(parts.remove(0))),
                        inner,
                        place,
                    )
                }
                PatternKind::Array(items) => {
                    check_width(items.len(), place)?;
                    this.pattern_values(items)
                        .map(|items| this.view_by(Pattern::Array, items, place))?
                }
                PatternKind::Record(fields) => {
                    match this
                        .record_fields(fields, place, Self::pattern_value, || Term::Wildcard)?
                    {
                        (ctor, fields) if this.front.symbols[ctor].is_mutable() => {
                            this.view_by(|parts| Pattern::Record(ctor, parts), fields, place)
                        }
                        (ctor, fields) => this.apply(Term::Constructor(ctor), fields, place),
                    }
                }
                PatternKind::Exception(_) | PatternKind::Parenthesised(_) => {
                    return Err(misplaced_exception(place));
                }
            })
        })
    }

    pub(super) fn either_value(&mut self, sides: &[ast::Pattern], place: Place) -> Result<Term> {
        self.alternatives(sides, &mut Self::pattern_value, &mut |this, sides| {
            this.primitive(Prim::Combine(Combinator::Either), sides.into(), place)
        })
    }

    fn pattern_values(&mut self, patterns: &[ast::Pattern]) -> Result<Vec<Term>> {
        patterns.iter().map(|pattern| self.pattern_value(pattern)).collect()
    }

    fn applied_pattern(
        &mut self,
        head: ast::Pattern,
        arguments: &[ast::Pattern],
        place: Place,
    ) -> Result<Term> {
        check_width(arguments.len(), place)?;
        let function = match bare(head).it {
            PatternKind::Name(text) => self.name(Path::local(Located { it: text, place: head.place })).map_err(|error| {
                error.note(format!("a name in head position refers to a value; to bind the head of the data, write `?{text}`"))
            })?,
            _ => self.pattern_value(head)?,
        };
        let arguments = match function {
            Term::Constructor(ctor) if !is_call(head) => {
                self.pattern_values(&self.spread(ctor, arguments))?
            }
            _ => self.pattern_values(arguments)?,
        };
        Ok(self.apply(function, arguments, place))
    }

    /// A view that takes its argument apart with a static pattern, and matches the parts with `inner`:
    /// `view (function shape x1 … xn -> Some [x1; …; xn] | _ -> None) (Some [inner…])`.
    fn view_by(
        &mut self,
        shape: impl FnOnce(Vec<Pattern>) -> Pattern,
        inner: Vec<Term>,
        place: Place,
    ) -> Term {
        let argument = self.temporary("argument");
        let parts: Vec<Name> = inner.iter().map(|_| self.temporary("part")).collect();
        let some = |this: &Self, items: Vec<Term>| {
            this.apply(
                Term::Constructor(Ctor::SOME),
                vec![this.primitive(Prim::List, items, place)],
                place,
            )
        };
        let taken = some(self, parts.iter().copied().map(Term::Variable).collect());
        let pattern = shape(parts.iter().copied().map(Pattern::Bind).collect());
        let cases = [
            Case::plain(parts, pattern, taken),
            Case::plain(Vec::new(), Pattern::Wildcard, Term::Constructor(Ctor::NONE)),
        ];
        let matching = Match::new(
            Term::Variable(argument),
            cases.map(|case| (case, place)).into(),
            self.at(place),
            self.position(place),
        );
        let function = Term::function("view", vec![argument], Term::Match(matching));
        self.primitive(Prim::Combine(Combinator::View), vec![function, some(self, inner)], place)
    }
}
