//! Theorems 3 and 4, and the simulation by the calculus with partial substitution.

use crate::generate::{explicit, pure};
use crate::{EM, PARTIAL, PPC, checked_any, for_terms, parallel_reducts, parse, text};
use motif_ir::calculus::{Kind, Outcome, Progress, Rule, Term, semantics};

#[test]
fn theorem_3_explicit_matching_simulates_ppc() {
    for_terms(pure, |term, _| {
        let check = |step: &motif_ir::calculus::Step| {
            let place = &step.redex.as_ref().unwrap().1;
            let begun = EM.steps(term).find(|other| other.redex.as_ref().unwrap().1 == *place);
            assert!(begun.unwrap().result.purify().alpha_equals(&step.result), "{}", text(term));
        };
        checked_any(PPC.steps(term), check)
    });
}

/// Whether it has a match that waits in PPC and yet fails in PPC_EM.
fn fails_early(term: &Term) -> bool {
    let begin = EM.redexes(term).into_iter().find(|redex| redex.rule == Rule::Begin);
    let fails = |redex| matches!(EM.contract(term, redex).purify().kind(), Kind::Fail);
    (PPC.redexes(term).is_empty() && begin.is_some_and(fails))
        || term.parts().into_iter().any(fails_early)
}

#[test]
fn theorem_4_has_two_exceptions() {
    assert!(fails_early(&parse(r"([] (\x -> x) -> A) y")));
    assert!(fails_early(&parse("([x] P ?x y ?x -> x) (P A B C)")));
    assert!(!fails_early(&parse("([x] P ?x y -> x) (P A B)")));
}

#[test]
fn theorem_4_ppc_simulates_explicit_matching() {
    for_terms(explicit, |term, _| {
        let before = Some(term.purify()).filter(|it| it.is_pure() && !fails_early(it));
        let Some(reducts) = before.and_then(|before| parallel_reducts(PPC, &before)) else {
            return false;
        };
        let afters = EM.steps(term).map(|step| step.result.purify()).filter(Term::is_pure);
        let check = |after: &Term| {
            assert!(reducts.iter().any(|reduct| reduct.alpha_equals(after)), "{}", text(term));
        };
        checked_any(afters, check)
    });
}

#[test]
fn theorem_4_may_need_several_steps() {
    let term = parse(r"(P x x)<x | x := (\y -> y) (\y -> y) | {}>");
    let after = EM.steps(&term).find(|step| step.rule_name() == "B").unwrap().result.purify();
    assert_eq!(text(&after), text(&parse(r"P (\y -> y) (\y -> y)")));
    assert!(PPC.steps(&term.purify()).all(|step| !step.result.alpha_equals(&after)));
}

/// ⟦μ|Δ⟧ as text, for a matching with no other in μ or Δ.
fn meaning(term: &Term) -> Option<Vec<String>> {
    let Kind::Matching(matching) = term.kind() else { return None };
    let is_nested = |part: &&Term| part.any(&|kind| matches!(kind, Kind::Matching(_)));
    (!term.parts()[1..].iter().any(is_nested)).then(|| match semantics(matching) {
        Outcome::Fail => vec!["fail".to_owned()],
        Outcome::Wait => vec!["wait".to_owned()],
        Outcome::Bound(mut bound) => {
            bound.sort_by(|left, right| left.0.cmp(&right.0));
            bound.iter().map(|(name, term)| format!("{name} := {}", text(term))).collect()
        }
    })
}

#[test]
fn matching_steps_keep_the_semantics_of_a_matching() {
    let begun = |random: &mut fastrand::Rng| {
        let term = pure(random);
        EM.redexes(&term).first().map_or(term.clone(), |&redex| EM.contract(&term, redex))
    };
    for_terms(begun, |term, random| {
        let (Some(expected), mut term) = (meaning(term), term.clone()) else { return false };
        if expected == ["wait"] {
            return false;
        }
        loop {
            let steps = EM.steps(&term).filter(|step| step.rule_name().starts_with(['m', '•']));
            let Some(step) = random.choice(steps.collect::<Vec<_>>()) else { return true };
            assert_eq!(meaning(&step.result).as_ref(), Some(&expected), "{}", text(&term));
            term = step.result;
        }
    });
}

/// A matching that fails keeps in its body what was already substituted there.
fn without_failed_matchings(term: &Term) -> Term {
    match term.kind() {
        Kind::Matching(it) if matches!(it.progress, Progress::Failed) => Term::fail(),
        _ => term.with_parts(term.parts().into_iter().map(without_failed_matchings).collect()),
    }
}

#[test]
fn partial_substitution_simulates_explicit_matching() {
    for_terms(explicit, |term, _| {
        let Some(reducts) = parallel_reducts(PARTIAL, &term.to_partial()) else { return false };
        let reducts: Vec<Term> = reducts.iter().map(without_failed_matchings).collect();
        let afters = EM.steps(term).map(|step| without_failed_matchings(&step.result.to_partial()));
        let check = |after: &Term| {
            assert!(reducts.iter().any(|reduct| reduct.alpha_equals(after)), "{}", text(term));
        };
        checked_any(afters, check)
    });
}
