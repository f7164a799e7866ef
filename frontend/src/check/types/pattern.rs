//! Patterns. Each has the type of the values that it matches.

use super::call::Call;
use super::store::{ANY, GENERIC, Head as TypeHead, Kind, Ty};
use super::{Checker, Fit, Want, Why, vague};
use crate::Diagnostic;
use crate::tree::*;
use motif_ir::Place;

/// A pattern of a function's type, and what it is to match.
pub struct Unfinished<'a> {
    pattern: Pattern<'a>,
    found: Ty,
    want: Want,
}

impl<'a> Checker<'_, 'a> {
    /// Whole patterns that match one subject. Gives whether they all can.
    pub(super) fn heads(
        &mut self,
        heads: impl Iterator<Item = Head<'a>> + Clone,
        mut want: Want,
    ) -> bool {
        if heads.clone().any(|head| vague::splits(head.pattern) || vague::is_marked(head.pattern)) {
            self.generic_matches += 1;
            self.make_type_any(want.ty);
            want = Want::ANY;
        } else if self.store.is_vague(want.ty) {
            want = Want::ANY;
        } else if self.store.is_variable(want.ty) {
            want = Want { why: Why::Earlier("pattern"), place: Place::NONE, ..want };
        }
        let outer = (std::mem::take(&mut self.unfinished), std::mem::take(&mut self.is_in_value));
        let mut is_well = true;
        for head in heads {
            self.declare(head.binders);
            is_well &= self
                .check_node(Node::Pattern(head.pattern), if is_well { want } else { Want::ANY });
            if !is_well {
                self.mistyped.push(head.pattern.place);
            }
            for &id in head.binders {
                if !is_well || self.known.values[id].is_some_and(|ty| self.store.is_vague(ty)) {
                    self.known.values[id] = Some(ANY);
                }
            }
        }
        self.is_in_value = outer.1;
        for unfinished in std::mem::replace(&mut self.unfinished, outer.0) {
            is_well &= self.finish_pattern(unfinished);
        }
        is_well
    }

    fn declare(&mut self, binders: &[ValueId]) {
        for &id in binders {
            self.known.values[id] = None;
        }
    }

    /// The type of a binder, which `?x` or a test may name before it is bound.
    pub(super) fn binder(&mut self, id: ValueId) -> Ty {
        let ty = self.known.values[id].unwrap_or_else(|| self.store.variable());
        *self.known.values[id].insert(ty)
    }

    pub(super) fn quotation(&mut self, head: Head<'a>, want: Want) -> Fit {
        self.declare(head.binders);
        self.quoted_binders.extend(head.binders);
        Fit::of(self.as_value(|this| this.check_node(Node::Pattern(head.pattern), want)))
    }

    pub(super) fn as_value<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.is_in_value, true);
        let result = work(self);
        self.is_in_value = outer;
        result
    }

    pub(super) fn pattern(&mut self, pattern: Pattern<'a>, want: Want) -> Fit {
        let (whole, place) = (Node::Pattern(pattern), pattern.place);
        let want = if self.store.is_vague(want.ty) { Want::ANY } else { want };
        let all = |this: &mut Self, parts: &[Pattern<'a>], want: Want| {
            let fits = |is_well: bool, &part| {
                this.check_node(Node::Pattern(part), if is_well { want } else { Want::ANY })
                    && is_well
            };
            Fit::of(parts.iter().fold(true, fits))
        };
        let found = match pattern.it {
            PatternKind::Wildcard => return Fit::Yes,
            PatternKind::Unknown(parts) => return all(self, parts, Want::ANY),
            PatternKind::Bind(id) => return self.bind(id, want, place),
            PatternKind::Value(expr) => {
                self.check_as_pattern(expr);
                let found = self.infer(expr);
                return self.fit_pattern(pattern, found, want);
            }
            PatternKind::Literal(literal) => self.literal(literal),
            PatternKind::Range(..) => self.plain(TypeId::CHAR),
            PatternKind::Constructor(_) => return self.data(pattern, pattern, &[], want),
            PatternKind::Apply(head, parts) if vague::is_open(head) => {
                let _ = all(self, &[head], Want::ANY);
                return all(self, parts, Want::ANY);
            }
            PatternKind::Apply(head, parts) => return self.data(pattern, head, parts, want),
            PatternKind::Call(head, arguments) => {
                return self.pattern_call(pattern, head, arguments, want);
            }
            PatternKind::Tuple(parts) => {
                return self.tuple(whole, parts.iter().map(|&it| Node::Pattern(it)), want);
            }
            PatternKind::List(items) | PatternKind::Array(items) => {
                let id = if matches!(pattern.it, PatternKind::List(_)) {
                    TypeId::LIST
                } else {
                    TypeId::ARRAY
                };
                return match self.parts_for(want.ty, TypeHead::Named(id), 1, place) {
                    Some(parts) => all(self, items, want.part(parts[0])),
                    None => self.apart(whole, want),
                };
            }
            PatternKind::Record(fields) => return self.record_pattern(pattern, fields, want),
            PatternKind::Both(left, right @ Located { it: PatternKind::Bind(_), .. }) => {
                let is_well = self.check_node(Node::Pattern(left), want);
                let ty = if is_well { self.type_of_matched(left, want.ty) } else { ANY };
                return Fit::of(
                    self.check_node(Node::Pattern(right), Want { ty, ..want }) && is_well,
                );
            }
            PatternKind::Both(left, right) => return all(self, &[left, right], want),
            PatternKind::Either(sides) => return all(self, sides, want),
            PatternKind::Equal(test) => {
                self.read_binders(test);
                return Fit::of(self.check(test.expr, want));
            }
            PatternKind::When(inner, test) => {
                let fit = all(self, &[inner], want);
                self.read_binders(test);
                self.condition(test.expr);
                return fit;
            }
            PatternKind::Lazy(inner) => return all(self, &[inner], want),
            PatternKind::Typed(inner, written) => {
                let ty = self.annotation(written.it);
                let fit = self.fit(ty, want, place);
                let _ =
                    all(self, &[inner], Want { ty, why: Why::Annotation, place: written.place });
                return fit;
            }
        };
        self.fit(found, want, place)
    }

    fn bind(&mut self, id: ValueId, want: Want, place: Place) -> Fit {
        match self.known.values[id] {
            Some(earlier) if want.ty != ANY => self.fit(earlier, want, place),
            _ => {
                self.known.values[id] = Some(want.ty);
                Fit::Yes
            }
        }
    }

    fn read_binders(&mut self, test: Test<'a>) {
        for &(binder, variable) in test.reads {
            self.known.values[variable] = Some(self.binder(binder));
        }
    }

    fn data(
        &mut self,
        whole: Pattern<'a>,
        head: Pattern<'a>,
        parts: &[Pattern<'a>],
        want: Want,
    ) -> Fit {
        let operands: Vec<Node> = parts.iter().map(|&it| Node::Pattern(it)).collect();
        let call = Call {
            whole: Node::Pattern(whole),
            head: Node::Pattern(head),
            operands: &operands,
            labels: &[],
        };
        // A static pattern with the wrong number of arguments has a warning of its own.
        let is_miscounted = !self.is_in_value
            && call.constructor().is_some_and(|it| self.outline(it).2 != parts.len());
        if is_miscounted {
            for &part in &operands {
                _ = self.check_node(part, Want::ANY);
            }
            return Fit::Yes;
        }
        self.call(call, want)
    }

    fn pattern_call(
        &mut self,
        whole: Pattern<'a>,
        head: Pattern<'a>,
        arguments: &[Pattern<'a>],
        want: Want,
    ) -> Fit {
        let operands: Vec<Node> = arguments.iter().map(|&it| Node::Pattern(it)).collect();
        let call = Call {
            whole: Node::Pattern(whole),
            head: Node::Pattern(head),
            operands: &operands,
            labels: &[],
        };
        self.as_value(|this| this.call(call, want))
    }

    /// A function matches nothing, and a constructor that lacks an argument matches only another. So
    /// such a pattern must not teach its type to the subject.
    pub(super) fn fit_pattern(&mut self, pattern: Pattern<'a>, found: Ty, want: Want) -> Fit {
        let is_argument = matches!(want.why, Why::Argument(..)) && self.is_in_value;
        let is_unknown = self.store.is_variable(want.ty)
            || (want.ty == ANY && matches!(pattern.it, PatternKind::Call(..)));
        if is_unknown && !is_argument && self.as_arrow(found).is_some() {
            self.unfinished.push(Unfinished { pattern, found, want });
            return Fit::Yes;
        }
        self.fit(found, want, pattern.place)
    }

    fn finish_pattern(&mut self, Unfinished { pattern, found, want }: Unfinished<'a>) -> bool {
        if want.ty != ANY && !self.store.is_variable(want.ty) {
            let fit = self.fit(found, want, pattern.place);
            return self.settle(Node::Pattern(pattern), fit, want);
        }
        if let PatternKind::Value(_) = pattern.it {
            return self.unify(found, want.ty, pattern.place).is_ok();
        }
        self.warn_of_function(found, pattern.place);
        self.suspect(Node::Pattern(pattern));
        false
    }

    pub(super) fn warn_of_function(&mut self, found: Ty, place: Place) {
        let message =
            format!("this pattern has type `{}`, so it cannot match whole data", self.text(found));
        let lacking = self.lacking(found, None).unwrap_or_default();
        self.damage += 1;
        self.warn(Diagnostic::about_types(place, message).note(lacking));
    }

    /// The type of `x` in `pattern as x`. It is more general than the subject's: in `None as x`, any option.
    fn type_of_matched(&mut self, pattern: Pattern<'a>, subject: Ty) -> Ty {
        let general =
            self.rebuilt(pattern, subject).filter(|_| self.store.level_of(subject) != GENERIC);
        general.filter(|&ty| self.would_fit(subject, ty)).unwrap_or(subject)
    }

    /// The type of the value that `pattern` describes, if it is data.
    fn rebuilt(&mut self, pattern: Pattern<'a>, subject: Ty) -> Option<Ty> {
        let (constructor, parts) = match pattern.it {
            _ if !self.store.spend() || subject == ANY => return None,
            PatternKind::Constructor(it) => (it, &[][..]),
            PatternKind::List([]) => (Constructor::Declared(ConstructorId::NIL), &[][..]),
            PatternKind::Apply(&Located { it: PatternKind::Constructor(it), .. }, parts) => {
                (it, parts)
            }
            PatternKind::Tuple(parts) => (Constructor::Tuple(parts.len() as u32), parts),
            PatternKind::Either(sides) => {
                let joined = self.store.variable();
                for side in sides {
                    let ty = self.rebuilt(side, subject)?;
                    self.unify(ty, joined, Place::NONE).ok()?;
                }
                return Some(joined);
            }
            _ => return None,
        };
        let (head, count, width) = self.outline(constructor);
        let own = self
            .parts_for(subject, head, count, Place::NONE)
            .filter(|_| width == parts.len() && count > 0)?;
        let fresh = self.store.variables(count);
        let [mut matched, mut built] =
            [own, fresh].map(|arguments| self.constructor_type(constructor, &arguments));
        for part in parts {
            let (from, to) = (self.as_arrow(matched)?, self.as_arrow(built)?);
            let ty = self.rebuilt(part, from.parameter).unwrap_or(from.parameter);
            self.unify(ty, to.parameter, Place::NONE).ok()?;
            (matched, built) = (from.result, to.result);
        }
        Some(built).filter(|&it| matches!(self.store.kind(it), Kind::Built(..)))
    }
}
