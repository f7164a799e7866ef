//! Compiling a run of ordinary cases together, so that each part of the subject is tested once.
//!
//! The cases are the rows of a matrix. We switch on the first test of the first row, and go on in
//! each branch with the rows that can still match: a decision tree (L. Maranget, *Compiling pattern
//! matching to good decision trees*, 2008). A row that does not test that part goes into every
//! branch, which can take exponential space. So copies are paid for from a budget; when it is
//! spent, the matrix is cut above such a row, and the failure of the upper half leads to the lower
//! half (L. Augustsson, *Compiling pattern matching*, 1985).
//!
//! ```text
//! | [], ys -> A          test xs: [] → A
//! | xs, [] -> B                   :: → test ys: [] → B, :: → C
//! | _ :: _, _ :: _ -> C           else → test ys: [] → B
//! ```
//!
//! A test may evaluate a delayed part, which can be observed. The first test of the first row is
//! the one that the paper's order makes next; in a program with delays, a later row benefits from a
//! switch only if that is its own next test too.

use super::Lowerer;
use crate::Name;
use crate::em::{Atom, BlockId, Key, Op};
use crate::ppc::{Case, Pattern, Term};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

#[derive(Clone)]
struct Row<'t> {
    case: usize,
    /// The next test is last. Each is on a constructor or a choice of atoms.
    tests: Vec<(Atom, &'t Pattern)>,
    bound: Vec<(Name, Atom)>,
}

struct Matrix<'t> {
    cases: &'t [Case],
    bodies: &'t [BlockId],
    budget: usize,
}

/// The rows of a matrix, sorted by what they ask of one part.
#[derive(Default)]
struct Sorted {
    /// For each key, the rows that test for it and the position of that test.
    by_key: BTreeMap<Key, Vec<(usize, usize)>>,
    indifferent: Vec<usize>,
    /// How many rows were sorted before the budget ran out.
    taken: usize,
}

impl Lowerer<'_> {
    /// Whether `case` can be a row.
    pub(super) fn is_ordinary(&mut self, case: &Case) -> bool {
        const MAX_GUARD: usize = 24;
        const MAX_ROWS: usize = 32;
        // The guard is lowered once for each leaf that reaches it.
        let mut weight = 0;
        let mut weigh = |term: &Term| match term {
            Term::Function(_) | Term::Match(_) | Term::Block(..) | Term::Try(_) | Term::For(_) => {
                weight += MAX_GUARD
            }
            _ => weight += 1,
        };
        if let Some(guard) = &case.guard {
            guard.walk(&mut weigh);
        }
        // An or-pattern becomes several rows only where trying its other side cannot be observed.
        let limit = if case.guard.is_some() || self.program.has_delays { 1 } else { MAX_ROWS };
        let mut alternatives = vec![&*case.pattern];
        while let Some(pattern) = alternatives.pop() {
            match pattern {
                Pattern::Either(sides) if case.guard.is_none() => alternatives.extend(&sides[..]),
                _ if self.row_count(pattern).is_none_or(|rows| rows > limit) => return false,
                _ => {}
            }
        }
        weight < MAX_GUARD
    }

    /// How many rows `pattern` becomes, if it has only the forms that a row can test.
    fn row_count(&mut self, pattern: &Pattern) -> Option<usize> {
        match pattern {
            _ if self.atom_keys(pattern).is_some() => Some(1),
            Pattern::Either(sides) => {
                Some(self.row_count(&sides[0])?.saturating_add(self.row_count(&sides[1])?))
            }
            Pattern::Data(ctor, parts) if parts.len() > self.symbols[*ctor].arity as usize => None,
            Pattern::Wildcard | Pattern::Bind(_) | Pattern::Data(..) | Pattern::Both(_) => {
                pattern.children().try_fold(1, |rows: usize, child| {
                    Some(rows.saturating_mul(self.row_count(child)?))
                })
            }
            _ => None,
        }
    }

    /// Emits the tests of `cases`, and goes on where all have failed.
    pub(super) fn matrix(&mut self, subject: Atom, cases: &[Case], bodies: &[BlockId]) {
        let mut rows = Vec::new();
        for (index, case) in cases.iter().enumerate() {
            let row = Row { case: index, tests: Vec::new(), bound: Vec::new() };
            self.extend_row(row, 0, vec![(subject, &case.pattern)], &mut rows);
        }
        let fail = self.builder().block(0);
        self.decide(&mut Matrix { cases, bodies, budget: 120 + 8 * rows.len() }, rows, fail);
        self.builder().enter(fail);
    }

    /// Inserts `pairs` (the first to be solved is last) at `position` among the tests of `row`.
    fn extend_row<'t>(
        &mut self,
        mut row: Row<'t>,
        position: usize,
        mut pairs: Vec<(Atom, &'t Pattern)>,
        rows: &mut Vec<Row<'t>>,
    ) {
        while let Some((part, pattern)) = pairs.pop() {
            match pattern {
                Pattern::Wildcard => {}
                Pattern::Bind(name) => row.bound.push((*name, part)),
                Pattern::Both(sides) => pairs.extend([(part, &sides[1]), (part, &sides[0])]),
                Pattern::Either(sides) if self.atom_keys(pattern).is_none() => {
                    self.extend_row(
                        row.clone(),
                        position,
                        [&pairs[..], &[(part, &sides[0])]].concat(),
                        rows,
                    );
                    pairs.push((part, &sides[1]));
                }
                _ => row.tests.insert(position, (part, pattern)),
            }
        }
        rows.push(row);
    }

    fn decide<'t>(&mut self, matrix: &mut Matrix<'t>, rows: Vec<Row<'t>>, fail: BlockId) {
        let mut rows = &rows[..];
        while let Some(first) = rows.first() {
            let (taken, rest) = match first.tests.last() {
                Some(&(part, _)) => {
                    let sorted = self.sort_rows(matrix, rows, part);
                    let rest = (sorted.taken < rows.len()).then(|| self.builder().block(0));
                    self.switch_on(matrix, rows, part, &sorted, rest.unwrap_or(fail));
                    (sorted.taken, rest)
                }
                None => {
                    let (case, bound): (_, FxHashMap<Name, Atom>) =
                        (&matrix.cases[first.case], first.bound.iter().copied().collect());
                    let values: Vec<Atom> = case.binders.iter().map(|name| bound[name]).collect();
                    (1, self.accept(case, &values, matrix.bodies[first.case]))
                }
            };
            let Some(rest) = rest else { return };
            self.builder().enter(rest);
            rows = &rows[taken..];
        }
        self.builder().jump(fail, &[]);
    }

    fn sort_rows(&mut self, matrix: &mut Matrix, rows: &[Row], part: Atom) -> Sorted {
        let mut sorted = Sorted::default();
        let (mut branches, mut copied) = (0, 0);
        for (index, row) in rows.iter().enumerate() {
            let earliest =
                if self.program.has_delays { row.tests.len().saturating_sub(1) } else { 0 };
            let position =
                (earliest..row.tests.len()).rev().find(|&position| row.tests[position].0 == part);
            let keys = position.map_or(Vec::new(), |position| self.keys(row.tests[position].1));
            let opens_branch = keys.iter().any(|key| !sorted.by_key.contains_key(key));
            let weight =
                1 + row.tests.len() + if matrix.cases[row.case].guard.is_some() { 8 } else { 0 };
            let cost = match position {
                None => weight * branches,
                Some(_) => {
                    usize::from(opens_branch) * copied + (keys.len().min(branches + 1) - 1) * weight
                }
            };
            let Some(left) = matrix.budget.checked_sub(cost) else { break };
            (matrix.budget, sorted.taken) = (left, index + 1);
            branches += usize::from(opens_branch);
            match position {
                Some(position) => {
                    for key in keys {
                        sorted.by_key.entry(key).or_default().push((index, position));
                    }
                }
                None => {
                    sorted.indifferent.push(index);
                    copied += weight;
                }
            }
        }
        sorted
    }

    fn keys(&mut self, test: &Pattern) -> Vec<Key> {
        match test {
            Pattern::Data(ctor, parts) => vec![Key::Shape(ctor.with(parts.len() as u32))],
            _ => self.atom_keys(test).unwrap_or_default(),
        }
    }

    fn switch_on<'t>(
        &mut self,
        matrix: &mut Matrix<'t>,
        rows: &[Row<'t>],
        part: Atom,
        sorted: &Sorted,
        fail: BlockId,
    ) {
        // Atoms that the same rows test for share a branch.
        let mut groups: BTreeMap<&[(usize, usize)], Vec<Key>> = BTreeMap::new();
        for (key, tested) in &sorted.by_key {
            groups.entry(tested).or_default().push(*key);
        }
        let part = self.emit(Op::Force, &[part]);
        let (targets, default) = self.builder().switch(part, &groups.values().collect::<Vec<_>>());
        for ((tested, keys), target) in groups.into_iter().zip(targets) {
            self.builder().enter(target);
            let mut fields: FxHashMap<usize, Atom> = FxHashMap::default();
            let mut members: Vec<(usize, Option<usize>)> =
                tested.iter().map(|&(row, position)| (row, Some(position))).collect();
            members.extend(sorted.indifferent.iter().map(|&row| (row, None)));
            members.sort_unstable();
            let mut narrowed = Vec::new();
            for (index, position) in members {
                let mut row = rows[index].clone();
                let mut pairs = Vec::new();
                if let (Some((_, Pattern::Data(_, patterns))), Key::Shape(shape)) =
                    (position.map(|at| row.tests.remove(at)), keys[0])
                {
                    for (index, pattern) in patterns
                        .iter()
                        .enumerate()
                        .filter(|(_, pattern)| **pattern != Pattern::Wildcard)
                    {
                        pairs.push((
                            *fields
                                .entry(index)
                                .or_insert_with(|| self.emit(Op::Field(shape, index), &[part])),
                            pattern,
                        ));
                    }
                }
                pairs.reverse();
                self.extend_row(row, position.unwrap_or(0), pairs, &mut narrowed);
            }
            self.decide(matrix, narrowed, fail);
        }
        self.builder().enter(default);
        self.decide(
            matrix,
            sorted.indifferent.iter().map(|&index| rows[index].clone()).collect(),
            fail,
        );
    }
}
