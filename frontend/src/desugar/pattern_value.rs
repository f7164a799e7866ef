//! Patterns as values: what a call in a pattern, and each of its arguments, evaluates to.

use super::{Desugarer, literal_term};
use crate::tree::{self, Constructor, PatternKind, bare};
use motif_ir::ppc::{Case, Combinator, Pattern, Prim, Term};
use motif_ir::{Ctor, Name, Place};

impl<'a> Desugarer<'_, 'a> {
    pub(super) fn pattern_value(&mut self, pattern: tree::Pattern<'a>) -> Term {
        let place = pattern.place;
        match pattern.it {
            PatternKind::Unknown(_) => unreachable!("a program with an error is not desugared"),
            PatternKind::Value(_) | PatternKind::Call(..) if self.reading().is_written => {
                self.when_reached(pattern)
            }
            PatternKind::Wildcard => Term::Wildcard,
            PatternKind::Bind(id) => self.matchable(id),
            PatternKind::Value(expr) => self.expr(expr),
            PatternKind::Equal(test) => self.equal(test),
            PatternKind::When(inner, test) => {
                Term::combined(Combinator::Both, self.pattern_value(inner), self.when(test))
            }
            PatternKind::Literal(written) => literal_term(written),
            PatternKind::Constructor(constructor) => self.data(constructor, Vec::new(), place),
            PatternKind::Apply(head, arguments)
                if let PatternKind::Constructor(it) = bare(head).it =>
            {
                let arguments = self.pattern_values(arguments);
                self.data(it, arguments, place)
            }
            PatternKind::Apply(head, arguments) | PatternKind::Call(head, arguments) => {
                let function = self.pattern_value(head);
                let arguments = self.pattern_values(arguments);
                self.apply(function, arguments, place)
            }
            PatternKind::Tuple(parts) => {
                let parts = self.pattern_values(parts);
                self.data(Constructor::Tuple(parts.len() as u32), parts, place)
            }
            PatternKind::List(items) => {
                let items = self.pattern_values(items);
                self.primitive(Prim::List, items, place)
            }
            PatternKind::Both(left, right) => {
                let sides = self.pattern_values(&[left, right]);
                self.primitive(Prim::Combine(Combinator::Both), sides, place)
            }
            PatternKind::Either(sides) => {
                self.alternatives(sides, Self::pattern_value, &|this, sides| {
                    this.primitive(Prim::Combine(Combinator::Either), sides.into(), place)
                })
            }
            PatternKind::Range(low, high) => {
                self.view_by(|_| Pattern::Range(low, high), Vec::new(), place)
            }
            PatternKind::Lazy(inner) => {
                let inner = vec![self.pattern_value(inner)];
                self.view_by(|mut parts| Pattern::Force(Box::new(parts.remove(0))), inner, place)
            }
            PatternKind::Array(items) => {
                let items = self.pattern_values(items);
                self.view_by(Pattern::Array, items, place)
            }
            PatternKind::Record(fields) => {
                match self.record_fields(fields, Self::pattern_value, || Term::Wildcard) {
                    (ctor, fields) if self.symbols[ctor].is_mutable() => {
                        self.view_by(|parts| Pattern::Record(ctor, parts), fields, place)
                    }
                    (ctor, fields) => self.apply(Term::Constructor(ctor), fields, place),
                }
            }
            PatternKind::Typed(inner, _) => self.pattern_value(inner),
        }
    }

    fn pattern_values(&mut self, patterns: &[tree::Pattern<'a>]) -> Vec<Term> {
        patterns.iter().map(|pattern| self.pattern_value(pattern)).collect()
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
        let some = |items: Vec<Term>| {
            self.apply(
                Term::Constructor(Ctor::SOME),
                vec![self.primitive(Prim::List, items, place)],
                place,
            )
        };
        let taken = some(parts.iter().copied().map(Term::Variable).collect());
        let wanted = some(inner);
        let pattern = shape(parts.iter().copied().map(Pattern::Bind).collect());
        let cases = vec![
            Case::plain(parts, pattern, taken),
            Case::plain(Vec::new(), Pattern::Wildcard, Term::Constructor(Ctor::NONE)),
        ];
        let matching = self.matching(Term::Variable(argument), cases, place);
        let function = Term::function("view", vec![argument], Term::Match(matching));
        self.primitive(Prim::Combine(Combinator::View), vec![function, wanted], place)
    }
}
