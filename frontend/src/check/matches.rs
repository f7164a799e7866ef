//! Finding each match, and seeing its patterns as plain ML would.

use super::coverage::{self, Clause};
use crate::diagnostic::{Diagnostic, counted};
use crate::tree::{self, *};
use motif_ir::ppc::Pattern;
use motif_ir::{Place, Symbols};
use rustc_hash::FxHashSet;

/// What stands for a part that is only known as the program runs.
const DYNAMIC: Pattern = Pattern::Computed(0);

/// Warns of missing and unreachable cases, and of constructors with the wrong number of arguments.
pub fn check_matches<'a>(
    unit: &Unit<'a>,
    definitions: &Definitions<'a>,
    symbols: &mut Symbols,
    mistyped: &FxHashSet<Place>,
) -> Vec<Diagnostic> {
    let mut matches = Matches { definitions, symbols, mistyped, warnings: Vec::new() };
    for item in unit.items {
        matches.visit(Node::Item(item));
    }
    matches.warnings
}

struct Matches<'m, 'a> {
    definitions: &'m Definitions<'a>,
    symbols: &'m mut Symbols,
    /// A match with one of these patterns has had its warning.
    mistyped: &'m FxHashSet<Place>,
    warnings: Vec<Diagnostic>,
}

impl<'a> Matches<'_, 'a> {
    fn visit(&mut self, node: Node<'a>) {
        match node {
            Node::Item(Item::Let(it)) => {
                for binding in it.bindings {
                    if let Target::Pattern(head) = binding.target {
                        self.alone(head);
                    }
                }
            }
            Node::Expr(expr) => self.in_expr(expr),
            _ => {}
        }
        node.parts(&mut |part| self.visit(part));
    }

    fn in_expr(&mut self, expr: Expr<'a>) {
        match expr.it {
            ExprKind::Function(cases) => self.cases(cases, Some(expr.place)),
            ExprKind::Match(_, cases, handlers) => {
                self.cases(cases, Some(expr.place));
                self.cases(handlers, None);
            }
            ExprKind::Try(_, cases) => self.cases(cases, None),
            ExprKind::MatchAll(_, cases) => {
                for case in cases {
                    _ = self.skeleton(case.head.pattern);
                }
            }
            ExprKind::Fun(params, _) => {
                for param in params {
                    if let Parameter::Value(head) = param {
                        self.alone(*head);
                    }
                }
            }
            _ => {}
        }
    }

    fn alone(&mut self, Head { pattern, .. }: Head<'a>) {
        if !matches!(pattern.it, PatternKind::Bind(_) | PatternKind::Wildcard) {
            let clause =
                Clause { pattern: self.skeleton(pattern), is_guarded: false, place: pattern.place };
            self.warnings.extend(coverage::check(&[clause], Some(pattern.place), self.symbols));
        }
    }

    /// `place` is that of the match, if it should be exhaustive.
    fn cases(&mut self, cases: &[Case<'a>], place: Option<Place>) {
        let clause = |case: &Case<'a>| Clause {
            pattern: self.skeleton(case.head.pattern),
            is_guarded: case.guard.is_some(),
            place: case.head.pattern.place,
        };
        let clauses: Vec<Clause> = cases.iter().map(clause).collect();
        if !clauses.is_empty() && !clauses.iter().any(|it| self.mistyped.contains(&it.place)) {
            self.warnings.extend(coverage::check(&clauses, place, self.symbols));
        }
    }

    fn skeletons(&mut self, patterns: &[tree::Pattern<'a>]) -> Vec<Pattern> {
        patterns.iter().map(|pattern| self.skeleton(pattern)).collect()
    }

    fn skeleton(&mut self, pattern: tree::Pattern<'a>) -> Pattern {
        let skeleton = self.unchecked_skeleton(pattern);
        if let Pattern::Data(ctor, parts) = &skeleton
            && let constructor = &self.symbols[*ctor]
            && parts.len() != constructor.arity as usize
        {
            let hidden = usize::from(constructor.is_local);
            let name = &constructor.name;
            let arity = constructor.arity as usize - hidden;
            let given = parts.len() - hidden;
            let wanted = counted(arity, "argument");
            let message = format!("`{name}` takes {wanted}, but this pattern gives it {given}");
            let advice = "it matches only data with exactly that many; put parentheses around a nested pattern";
            self.warnings.push(Diagnostic::warning(pattern.place, message).note(advice));
        }
        skeleton
    }

    fn unchecked_skeleton(&mut self, pattern: tree::Pattern<'a>) -> Pattern {
        match pattern.it {
            PatternKind::Wildcard | PatternKind::Bind(_) => Pattern::Wildcard,
            PatternKind::Value(_)
            | PatternKind::Equal(_)
            | PatternKind::Call(..)
            | PatternKind::Unknown(_) => DYNAMIC,
            PatternKind::Literal(literal) => literal.pattern(),
            PatternKind::Range(low, high) => Pattern::Range(low, high),
            PatternKind::Constructor(Constructor::Tuple(width)) => {
                Pattern::Data(self.symbols.tuple(width), Vec::new())
            }
            PatternKind::Constructor(Constructor::Declared(id)) => {
                let ctor = self.definitions.constructors[id].ctor;
                Pattern::Data(
                    ctor,
                    self.symbols[ctor].is_local.then_some(DYNAMIC).into_iter().collect(),
                )
            }
            PatternKind::Apply(head, arguments) => match self.unchecked_skeleton(head) {
                Pattern::Data(ctor, parts) => {
                    Pattern::Data(ctor, [parts, self.skeletons(arguments)].concat())
                }
                head => Pattern::Compound(Box::new(head), self.skeletons(arguments)),
            },
            PatternKind::Tuple(parts) => {
                Pattern::Data(self.symbols.tuple(parts.len() as u32), self.skeletons(parts))
            }
            PatternKind::List(items) => Pattern::list(self.skeletons(items)),
            PatternKind::Array(items) => Pattern::Array(self.skeletons(items)),
            PatternKind::Record(fields) => self.record(fields),
            PatternKind::Both(left, right) => {
                Pattern::Both(Box::new([self.skeleton(left), self.skeleton(right)]))
            }
            PatternKind::When(inner, _) => Pattern::Both(Box::new([self.skeleton(inner), DYNAMIC])),
            PatternKind::Either(sides) => self.either(sides),
            PatternKind::Lazy(inner) => Pattern::Force(Box::new(self.skeleton(inner))),
            PatternKind::Typed(inner, _) => self.unchecked_skeleton(inner),
        }
    }

    fn either(&mut self, sides: &[tree::Pattern<'a>]) -> Pattern {
        if let [only] = sides {
            return self.skeleton(only);
        }
        let (left, right) = sides.split_at(sides.len() / 2);
        Pattern::Either(Box::new([self.either(left), self.either(right)]))
    }

    fn record(&mut self, fields: &[(Label, tree::Pattern<'a>)]) -> Pattern {
        let record = self.definitions.records[fields[0].0.record];
        let part = |declared: &FieldInfo| match fields
            .iter()
            .find(|(label, _)| label.field == declared.field)
        {
            Some((_, pattern)) => self.skeleton(pattern),
            None => Pattern::Wildcard,
        };
        let parts = record.fields.iter().map(part).collect();
        if self.symbols[record.ctor].is_mutable() {
            Pattern::Record(record.ctor, parts)
        } else {
            Pattern::Data(record.ctor, parts)
        }
    }
}
