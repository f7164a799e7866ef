//! The part of a pattern that is static.
//!
//! In `Node (p d) r`, the constructor and `r` become a [`Pattern`]; the call `p d` becomes the
//! term `p ?d`, which is evaluated when its pair is reached.

use super::Desugarer;
use crate::tree::{self, Constructor, Head, Label, PatternKind};
use motif_ir::ppc::{Case, Combinator, Pattern, Prim, Term};
use motif_ir::{Ctor, Place};

/// What is known of the pattern being read.
#[derive(Default)]
pub struct Reading {
    /// Whether it is a quotation, which keeps its matchables in variables.
    pub is_quoted: bool,
    /// Whether the part being read is solved as written, so that its calls wait for their pairs.
    pub is_written: bool,
    pub computed: Vec<Term>,
}

impl<'a> Desugarer<'_, 'a> {
    /// A case with no guard or body yet.
    pub(super) fn case_head(&mut self, head: Head<'a>) -> Case {
        self.patterns.push(Reading::default());
        let mut binders = head.binders.iter().map(|&id| self.variable(id)).collect();
        let pattern = self
            .explained(head.pattern, &mut binders)
            .unwrap_or_else(|| self.pattern(head.pattern));
        let computed = self.patterns.pop().unwrap_or_default().computed;
        Case {
            place: self.at(head.pattern.place),
            computed,
            ..Case::plain(binders, pattern, Term::UNIT)
        }
    }

    pub(super) fn reading(&mut self) -> &mut Reading {
        self.patterns.last_mut().expect("a pattern is being read")
    }

    /// `p1 | … | pn` as a balanced tree.
    pub(super) fn alternatives<T>(
        &mut self,
        sides: &[tree::Pattern<'a>],
        read: fn(&mut Self, tree::Pattern<'a>) -> T,
        join: &impl Fn(&Self, [T; 2]) -> T,
    ) -> T {
        if let [only] = sides {
            return read(self, only);
        }
        let (left, right) = sides.split_at(sides.len() / 2);
        let halves = [left, right].map(|half| self.alternatives(half, read, join));
        join(self, halves)
    }

    fn patterns_of(&mut self, patterns: &[tree::Pattern<'a>]) -> Vec<Pattern> {
        patterns.iter().map(|pattern| self.pattern(pattern)).collect()
    }

    fn pattern(&mut self, pattern: tree::Pattern<'a>) -> Pattern {
        match pattern.it {
            PatternKind::Unknown(_) => unreachable!("a program with an error is not desugared"),
            PatternKind::Wildcard => Pattern::Wildcard,
            PatternKind::Bind(id) => Pattern::Bind(self.variable(id)),
            PatternKind::Literal(written) => written.pattern(),
            PatternKind::Range(low, high) => Pattern::Range(low, high),
            PatternKind::Constructor(constructor) => self.constructor_pattern(constructor),
            PatternKind::Value(_) | PatternKind::Equal(_) | PatternKind::Call(..) => {
                let term = self.pattern_value(pattern);
                self.dynamic_part(term)
            }
            PatternKind::When(inner, test) => {
                let (inner, test) = (self.pattern(inner), self.when(test));
                Pattern::Both(Box::new([inner, self.dynamic_part(test)]))
            }
            PatternKind::Apply(head, arguments) => match self.pattern(head) {
                Pattern::Data(ctor, mut parts) => {
                    parts.extend(self.patterns_of(arguments));
                    Pattern::Data(ctor, parts)
                }
                head => Pattern::Compound(Box::new(head), self.patterns_of(arguments)),
            },
            PatternKind::Tuple(parts) => {
                Pattern::Data(self.symbols.tuple(parts.len() as u32), self.patterns_of(parts))
            }
            PatternKind::List(items) => Pattern::list(self.patterns_of(items)),
            PatternKind::Array(items) => Pattern::Array(self.patterns_of(items)),
            PatternKind::Record(fields) => {
                let (ctor, fields) =
                    self.record_fields(fields, Self::pattern, || Pattern::Wildcard);
                self.record_pattern(ctor, fields)
            }
            PatternKind::Both(left, right) => {
                Pattern::Both(Box::new([self.pattern(left), self.pattern(right)]))
            }
            PatternKind::Either(sides) => self
                .alternatives(sides, Self::pattern, &|_, sides| Pattern::Either(Box::new(sides))),
            PatternKind::Lazy(inner) => Pattern::Force(Box::new(self.pattern(inner))),
            PatternKind::Typed(inner, _) => self.pattern(inner),
        }
    }

    /// The identity of a local exception is tested by a view, which compiles to one comparison.
    fn constructor_pattern(&mut self, constructor: Constructor) -> Pattern {
        let (ctor, identity) = self.head_of(constructor);
        let test = identity.map(|identity| {
            let found = self.temporary("identity");
            let is_same =
                Term::Primitive(Prim::Same, vec![Term::Variable(found), identity], Place::NONE);
            let view = Term::function("identity", vec![found], is_same);
            self.dynamic_part(Term::combined(Combinator::View, view, Term::Constructor(Ctor::TRUE)))
        });
        Pattern::Data(ctor, test.into_iter().collect())
    }

    pub(super) fn dynamic_part(&mut self, term: Term) -> Pattern {
        let computed = &mut self.reading().computed;
        computed.push(term);
        Pattern::Computed(computed.len() - 1)
    }

    /// The type that a record pattern means, and what it has for each field, in declared order.
    pub(super) fn record_fields<T>(
        &mut self,
        fields: &[(Label, tree::Pattern<'a>)],
        read: fn(&mut Self, tree::Pattern<'a>) -> T,
        absent: fn() -> T,
    ) -> (Ctor, Vec<T>) {
        let ctor = self.definitions.records[fields[0].0.record].ctor;
        let mut parts: Vec<T> = (0..self.symbols[ctor].arity).map(|_| absent()).collect();
        for (label, pattern) in fields {
            let position =
                self.symbols[ctor].position(label.field).expect("the type has every field written");
            parts[position] = read(self, pattern);
        }
        (ctor, parts)
    }
}
