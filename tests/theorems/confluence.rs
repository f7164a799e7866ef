//! Theorems 1 and 2, and the determinism of the matching-driven strategy.

use crate::generate::{explicit, pure};
use crate::{EM, PARTIAL, PPC, checked_any, for_terms, parallel_reducts, reduce, text};
use motif_ir::calculus::{Kind, Order, Progress, Redex, Rule, Step, Strategy, System, Term};

fn rule(step: &Step) -> Rule {
    step.redex.as_ref().unwrap().0.rule
}

fn p_normal_form(term: &Term, random: &mut fastrand::Rng) -> Term {
    let mut term = term.clone();
    for _ in 0..10_000 {
        let steps: Vec<Step> = EM.steps(&term).filter(|step| rule(step) != Rule::Begin).collect();
        let Some(step) = random.choice(steps) else { return term };
        term = step.result;
    }
    panic!("the p-rules do not end on {}", text(&term));
}

#[test]
fn theorem_1_the_p_rules_end_in_one_normal_form() {
    for_terms(explicit, |term, random| {
        let (first, second) = (p_normal_form(term, random), p_normal_form(term, random));
        assert!(first.alpha_equals(&second), "{}", text(term));
        assert!(first.forget().alpha_equals(&term.purify()), "{}", text(term));
        !first.alpha_equals(term)
    });
}

#[test]
fn theorem_1_size_falls_except_by_substitution() {
    for_terms(explicit, |term, _| {
        let steps =
            EM.steps(term).filter(|step| !matches!(rule(step), Rule::Begin | Rule::Substitute));
        checked_any(steps, |step| assert!(step.result.size() < term.size(), "{}", text(term)))
    });
}

#[test]
fn reduction_frees_no_name() {
    for_terms(explicit, |term, _| {
        let within = |some: &[_], all: &[_]| some.iter().all(|name| all.contains(name));
        let check = |step: &Step| {
            assert!(within(step.result.free_variables(), term.free_variables()), "{}", text(term));
            assert!(
                within(step.result.free_matchables(), term.free_matchables()),
                "{}",
                text(term)
            );
        };
        checked_any(EM.steps(term), check)
    });
}

#[test]
fn theorem_2_parallel_reduction_has_the_diamond() {
    for_terms(explicit, |term, random| {
        let mut choose = |redexes: &[Redex]| redexes.get(random.usize(..=redexes.len())).copied();
        let (left, right) = (EM.parallel(term, &mut choose), EM.parallel(term, &mut choose));
        let (Some(lefts), Some(rights)) =
            (parallel_reducts(EM, &left), parallel_reducts(EM, &right))
        else {
            return false;
        };
        let meets = lefts.iter().any(|left| rights.iter().any(|right| left.alpha_equals(right)));
        assert!(meets, "{}", text(term));
        !left.alpha_equals(&right)
    });
}

#[test]
fn theorem_2_reductions_rejoin() {
    for system in [PPC, EM, PARTIAL] {
        for_terms(pure, |term, random| {
            let Some(normal) = reduce(system, Strategy::Normal, term, 0) else { return false };
            for strategy in [Strategy::Random, Strategy::Parallel] {
                let system =
                    System { order: [Order::Depth, Order::Breadth][random.usize(..2)], ..system };
                let other = reduce(system, strategy, term, random.u64(..));
                assert!(other.is_none_or(|other| other.alpha_equals(&normal)), "{}", text(term));
            }
            true
        });
    }
}

/// Figure 6 as a test on a redex, written apart from the strategy that searches for one.
fn is_authorised(term: &Term, redex: Redex, path: &[usize]) -> bool {
    if matches!(term.kind(), Kind::Matching(it) if matches!(it.progress, Progress::Failed)) {
        return path.is_empty() && redex.rule == Rule::Fail;
    }
    let Some((&index, rest)) = path.split_first() else { return redex.pair.unwrap_or(0) == 0 };
    let is_context = match term.kind() {
        Kind::Apply(..) => index == 0,
        Kind::Matching(it) => match index.checked_sub(1 + it.progress.bound().len()) {
            Some(0) => match it.pairs[0].1.kind() {
                Kind::Matchable(name) => !it.theta.contains(name),
                pattern => matches!(pattern, Kind::Structural(..)),
            },
            part => part == Some(1),
        },
        _ => false,
    };
    is_context && is_authorised(term.parts()[index], redex, rest)
}

#[test]
fn matching_driven_reduction_is_deterministic() {
    for_terms(explicit, |term, random| {
        let redexes = EM.steps(term).filter_map(|step| step.redex);
        let authorised: Vec<_> =
            redexes.filter(|(redex, path)| is_authorised(term, *redex, path)).collect();
        let taken = EM.step(term, Strategy::Matching, random).and_then(|step| step.redex);
        assert_eq!(authorised, Vec::from_iter(taken), "{}", text(term));
        !authorised.is_empty()
    });
}
