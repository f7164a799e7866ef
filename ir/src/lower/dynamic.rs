//! A case with a dynamic part.
//!
//! What comes before that part is tested in line. All the rest, up to the guard, may be gone back
//! into, so it is one [`Solve`]. For `| Node ($(side k) d) r when d > r -> …`:
//!
//! ```text
//! test v0: Node;  v1 = split v0 as Node.0;  r = split v0 as Node.1
//! v2 = call side k
//! v3 = solve ⟨d | ∅ | (v1, pattern(v2))⟩ → guard(r) → accept()
//! test v3: false → the next case;  d = unpack.0 v3
//! ```

use super::pattern_value::{Part, Parts};
use super::slot_of;
use super::{Destination, Lowerer};
use crate::em::CELL;
use crate::em::{
    self, Atom, BlockId, CaseId, Key, Kinds, Op, Solve, Step, Tally, Template, witness,
};
use crate::ppc::{Case, Combinator, Pattern, Term, free_names};
use crate::{Ctor, Name};

/// What becomes of a way in which a case matches.
#[derive(Clone, Copy)]
pub enum Accepting {
    /// The first goes to this block, with the values of the binders.
    Body(BlockId),
    /// The body's value is added to the list in this cell, and the search goes on.
    Onto(Atom),
    /// The function returns a list of the bodies, which ends in this one.
    Before(Atom),
}

/// How to get the pattern that a dynamic part evaluated to, should no case fit.
pub struct Witness<'t> {
    part: Part<'t>,
    cell: Option<Atom>,
    binders: Vec<Name>,
}

/// The pairs that are left to a `Solve`, in order.
type Pairs<'t> = Vec<(Atom, &'t Pattern)>;

impl Lowerer<'_> {
    /// Emits one case, and goes on where it has failed.
    pub(super) fn dynamic_case<'t>(
        &mut self,
        subject: Atom,
        case: &'t Case,
        accepting: Accepting,
        is_explained: bool,
    ) -> Vec<Witness<'t>> {
        let place = self.builder().place;
        let label = self.builder().function.label.clone();
        let is_delayed = matches!(accepting, Accepting::Before(_));
        let id = self.program.cases.push(em::Case { place: case.place, label, is_delayed });
        self.count(id, Tally::Attempts);
        let mut parts: Vec<Part> = case.computed.iter().map(Part::new).collect();
        let needs_cell = |part: &Part| is_explained && !part.is_inert();
        let cells: Vec<Option<Atom>> = parts
            .iter()
            .map(|part| {
                needs_cell(part)
                    .then(|| self.emit(Op::Record(CELL), &[Atom::Int(witness::UNREACHED)]))
            })
            .collect();
        let (early_fail, fail) = (self.builder().block(0), self.builder().block(0));
        let mut slots = vec![Atom::ABSENT; case.binders.len()];
        let pairs = self.static_prefix(subject, case, &mut slots, early_fail);
        let first = pairs.iter().find(|(_, pattern)| !matches!(pattern, Pattern::Bind(_)));
        if let Some((_, Pattern::Computed(index))) = first {
            self.hoist(&mut parts[*index], case);
        }
        let hoisted: Vec<Atom> = parts.iter().flat_map(Part::hoisted).collect();
        let is_unbound = |name: &Name| slots[slot_of(*name, &case.binders)] == Atom::ABSENT;
        let binders: Vec<Name> = case.binders.iter().copied().filter(is_unbound).collect();

        let mut carried: Vec<Atom> = pairs.iter().skip(1).map(|(subject, _)| *subject).collect();
        carried.extend(cells.iter().flatten());
        let (pattern, mut inputs) = self.lift("pattern", &[], |this| {
            let mut own = this.builder().inputs(hoisted.len() + carried.len()).into_iter();
            let parts = parts.iter().map(|part| part.with_hoisted(&mut own)).collect();
            let subjects: Vec<Atom> = own.by_ref().take(pairs.len().saturating_sub(1)).collect();
            let cells = cells.iter().map(|cell| cell.and_then(|_| own.next())).collect();
            for &name in &binders {
                this.take_matchable(name);
            }
            let pattern = this.pattern_of_pairs(&pairs, &subjects, &Parts { parts, cells });
            this.deliver(pattern, Destination::Return);
        });
        inputs.extend(&hoisted);
        let (steps, captured) = self.steps(case, &slots, &binders, accepting);
        let solve = Solve {
            case: id,
            binders,
            pattern,
            inputs: inputs.len(),
            carried: carried.len(),
            steps,
            ways: self.matcher_ways(),
        };
        let subject = pairs.first().map_or(Atom::UNIT, |(subject, _)| *subject);
        self.builder().place = place;
        self.solve(
            solve,
            &[&[subject], &inputs[..], &carried, &captured].concat(),
            accepting,
            slots,
            fail,
        );

        // What was hoisted is only looked at again if its part was reached.
        let next = self.builder().block(hoisted.len());
        self.builder().forward(early_fail, next, &vec![Atom::UNIT; hoisted.len()]);
        self.builder().forward(fail, next, &hoisted);
        let mut kept = self.builder().enter(next).into_iter();
        let witness = |(part, cell): (&Part<'t>, Option<Atom>)| {
            let reached = part.with_hoisted(&mut kept);
            let part = if cell.is_some() { reached } else { Part::new(part.term) };
            Witness { binders: self.matchables_in(part.term, case), part, cell }
        };
        parts.iter().zip(cells).filter(|_| is_explained).map(witness).collect()
    }

    pub(super) fn count(&mut self, case: CaseId, tally: Tally) {
        if self.shared.counts {
            self.emit(Op::Count(case, tally), &[Atom::Int(1)]);
        }
    }

    /// Solves the pairs that come before any dynamic one, and binds what nothing dynamic can see.
    fn static_prefix<'t>(
        &mut self,
        subject: Atom,
        case: &'t Case,
        slots: &mut Vec<Atom>,
        fail: BlockId,
    ) -> Pairs<'t> {
        let seen: Vec<Name> =
            case.computed.iter().flat_map(|term| self.matchables_in(term, case)).collect();
        let mut unsolved = vec![(subject, &*case.pattern)];
        let mut left = Pairs::new();
        let mut is_early = true;
        while let Some(pair @ (subject, pattern)) = unsolved.pop() {
            match pattern {
                Pattern::Wildcard => {}
                Pattern::Bind(name) if seen.contains(name) => left.push(pair),
                Pattern::Bind(name) => slots[slot_of(*name, &case.binders)] = subject,
                Pattern::Both(sides) => {
                    unsolved.extend([(subject, &sides[1]), (subject, &sides[0])])
                }
                Pattern::Computed(_) | Pattern::Either(_) if !is_static(pattern, &seen) => {
                    left.push(pair);
                    is_early = false;
                }
                _ if !is_early => left.push(pair),
                _ if is_static(pattern, &seen) => {
                    let template = self.template(pattern, &case.binders);
                    self.unfold(subject, &template, slots, fail);
                }
                _ => {
                    let children: Vec<&Pattern> = pattern.children().collect();
                    let parts = self.split(subject, pattern, fail);
                    unsolved.extend(parts.into_iter().zip(children).rev());
                }
            }
        }
        left
    }

    /// Tests for the outermost form of `pattern`, and gives the value that each of its parts meets.
    pub(super) fn split(&mut self, subject: Atom, pattern: &Pattern, fail: BlockId) -> Vec<Atom> {
        let count = pattern.children().count();
        let template = self.template_over(pattern, (0..count).map(Template::Binder).collect());
        let mut parts = vec![Atom::ABSENT; count];
        self.unfold(subject, &template, &mut parts, fail);
        parts
    }

    pub(super) fn matchables_in(&self, term: &Term, case: &Case) -> Vec<Name> {
        let free = free_names([term].into_iter(), self.symbols).into_iter();
        free.filter(|(name, is_matchable)| *is_matchable && case.binders.contains(name))
            .map(|(name, _)| name)
            .collect()
    }

    /// One pattern for `pairs`, to be matched with the subject of the first. The others' are `subjects`.
    fn pattern_of_pairs(&mut self, pairs: &Pairs, subjects: &[Atom], parts: &Parts) -> Atom {
        let Some(((_, first), others)) = pairs.split_first() else { return Atom::WILDCARD };
        let mut patterns = vec![match first {
            Pattern::Computed(index) => self.part_now(&parts.parts[*index], parts.cells[*index]),
            _ => self.pattern_value(first, parts),
        }];
        for ((_, pattern), &subject) in others.iter().zip(subjects) {
            let pattern = self.pattern_value(pattern, parts);
            patterns.push(self.combine(Combinator::At, [subject, pattern]));
        }
        let both = |rest: Atom, first: Atom| self.combine(Combinator::Both, [first, rest]);
        patterns.into_iter().rev().reduce(both).unwrap_or(Atom::WILDCARD)
    }

    /// The guard and what follows it, with what they capture.
    fn steps(
        &mut self,
        case: &Case,
        slots: &[Atom],
        binders: &[Name],
        accepting: Accepting,
    ) -> (Vec<Step>, Vec<Atom>) {
        if case.guard.is_some() || !matches!(accepting, Accepting::Body(_)) {
            for (&name, &slot) in
                case.binders.iter().zip(slots).filter(|(_, it)| **it != Atom::ABSENT)
            {
                self.define(name, slot);
            }
        }
        let (mut steps, mut captured) = (Vec::new(), Vec::new());
        if let Some(guard) = &case.guard {
            steps
                .push(self.step("guard", guard, binders, &mut captured, None, |_, holds, _| holds));
        }
        steps.push(match accepting {
            Accepting::Body(_) => {
                let (function, _) = self.lift("accept", &[], |this| {
                    let values = this.builder().inputs(binders.len());
                    let result =
                        if values.is_empty() { Atom::TRUE } else { this.emit(Op::Pack, &values) };
                    this.deliver(result, Destination::Return);
                });
                Step { function, captured: 0, reads: (0..binders.len()).collect() }
            }
            Accepting::Onto(cell) => self.step(
                "item",
                &case.body,
                binders,
                &mut captured,
                Some(cell),
                |this, item, cell| {
                    let earlier = this.emit(Op::Load(CELL, 0), cell);
                    let items = this.construct(Ctor::CONS.with(2), &[item, earlier]);
                    this.emit(Op::Store(CELL, 0), &[cell[0], items]);
                    Atom::FALSE
                },
            ),
            Accepting::Before(_) => {
                self.step("item", &case.body, binders, &mut captured, None, |this, item, _| {
                    this.emit(Op::Pack, &[item])
                })
            }
        });
        (steps, captured)
    }

    /// A step that evaluates `term`, and gives what `then` makes of its value and of `extra`.
    fn step(
        &mut self,
        role: &str,
        term: &Term,
        binders: &[Name],
        captured: &mut Vec<Atom>,
        extra: Option<Atom>,
        then: impl FnOnce(&mut Self, Atom, &[Atom]) -> Atom,
    ) -> Step {
        let free = free_names([term].into_iter(), self.symbols);
        let reads: Vec<usize> =
            (0..binders.len()).filter(|&index| free.contains(&(binders[index], false))).collect();
        let (function, mut own) = self.lift(role, &[], |this| {
            let extra = this.builder().inputs(extra.iter().len());
            for &index in &reads {
                let value = this.builder().inputs(1)[0];
                this.define(binders[index], value);
            }
            let value = this.term(term);
            let result = then(this, value, &extra);
            this.deliver(result, Destination::Return);
        });
        own.extend(extra);
        captured.extend(&own);
        Step { function, captured: own.len(), reads }
    }

    fn solve(
        &mut self,
        solve: Solve,
        args: &[Atom],
        accepting: Accepting,
        mut slots: Vec<Atom>,
        fail: BlockId,
    ) {
        if let Accepting::Before(rest) = accepting {
            let items = self.stream(&solve, args, rest);
            return self.deliver(items, Destination::Return);
        }
        let function = self.solver(solve, args.len());
        let result = self.emit(Op::Call(function), args);
        let Accepting::Body(body) = accepting else { return self.builder().jump(fail, &[]) };
        let failed = self.builder().unless_false(result);
        self.builder().forward(failed, fail, &[]);
        for (index, slot) in slots.iter_mut().filter(|slot| **slot == Atom::ABSENT).enumerate() {
            *slot = self.emit(Op::Unpack(index), &[result]);
        }
        self.builder().jump(body, &slots);
    }

    /// The pattern of a part, or absent if it was not reached.
    pub(super) fn witnessed(&mut self, Witness { part, cell, binders }: &Witness) -> Atom {
        let rebuild = |this: &mut Self| {
            let (function, mut args) = this.lift("witness", &[], |this| {
                this.builder().function.may_be_idle = true;
                let count = part.hoisted().count();
                let part = part.with_hoisted(&mut this.builder().inputs(count).into_iter());
                for &name in binders {
                    this.take_matchable(name);
                }
                let pattern = this.part_now(&part, None);
                this.deliver(pattern, Destination::Return);
            });
            args.extend(part.hoisted());
            args.extend(binders.iter().map(|&name| this.emit(Op::Matchable(name), &[Atom::FALSE])));
            this.emit(Op::Call(function), &args)
        };
        let Some(cell) = cell else { return rebuild(self) };
        let (kept, join) = (self.emit(Op::Load(CELL, 0), &[*cell]), self.builder().block(1));
        let (marked, built) = self
            .builder()
            .switch(kept, &[witness::UNREACHED, witness::UNBUILT].map(|mark| [Key::Int(mark)]));
        self.builder().forward(marked[0], join, &[Atom::ABSENT]);
        self.builder().enter(marked[1]);
        let pattern = rebuild(self);
        self.builder().jump(join, &[pattern]);
        self.builder().enter(built);
        let pack = self.emit(Op::Assume(Kinds::RECORD), &[kept]);
        let pattern = self.emit(Op::Unpack(0), &[pack]);
        self.builder().jump(join, &[pattern]);
        self.builder().enter(join)[0]
    }
}

/// Whether `pattern` has no dynamic part, and binds nothing that one can see.
fn is_static(pattern: &Pattern, seen: &[Name]) -> bool {
    match pattern {
        Pattern::Computed(_) => false,
        Pattern::Bind(name) => !seen.contains(name),
        _ => pattern.children().all(|child| is_static(child, seen)),
    }
}
