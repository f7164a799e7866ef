//! The paper's worked examples, step by step.

use crate::{EM, PARTIAL, PPC, parse, reduce, text};
use motif_ir::calculus::{Order, Strategy, System, Term};

fn example(name: &str) -> Term {
    let path = format!("{}/examples/terms/{name}.ppc", env!("CARGO_MANIFEST_DIR"));
    parse(&std::fs::read_to_string(path).unwrap())
}

/// Each step must be one that `system` allows, by that rule.
fn follow(system: System, mut term: Term, steps: &[(&str, &str)]) -> Term {
    for (rule, next) in steps {
        let expected = parse(next);
        let mut steps = system.steps(&term);
        assert!(
            steps.any(|step| step.rule_name() == *rule && step.result.alpha_equals(&expected)),
            "{rule} to {next}"
        );
        drop(steps);
        term = expected;
    }
    term
}

fn rules(system: System, mut term: Term) -> String {
    let mut names = Vec::new();
    while let Some(step) = system.step(&term, Strategy::Matching, &mut fastrand::Rng::with_seed(0))
    {
        names.push(step.rule_name());
        term = step.result;
    }
    names.join(" ")
}

#[test]
fn alpha_conversion() {
    assert!(parse("[x] x ?x -> x ?x").alpha_equals(&parse("[y] x ?y -> y ?x")));
    assert!(!parse("[x] x ?x -> x ?x").alpha_equals(&parse("[y] y ?y -> y ?y")));
}

#[test]
fn example_1_matches_checks_fails_and_waits() {
    follow(PPC, example("match_succeeds"), &[("βm", "T")]);
    follow(PPC, example("match_unchecked"), &[("βm", "fail")]);
    follow(PPC, example("match_fails"), &[("βm", "fail")]);
    assert_eq!(PPC.steps(&example("match_waits")).count(), 0);
    let matched = "B •-atom •-atom m-split m-same m-bind";
    assert_eq!(rules(EM, example("match_succeeds")), format!("{matched} r-substitute"));
    assert_eq!(rules(EM, example("match_unchecked")), format!("{matched} r-check"));
    assert_eq!(rules(EM, example("match_fails")), "B •-atom m-fail-atom-data r-fail");
}

#[test]
fn example_2_substitution_copies_a_matching() {
    let copied = "?c<{} | {} | (y1<y1 | {} | (?c, ?y1)>, ?c) (y2<y2 | {} | (?c, ?y2)>, ?c)>";
    follow(EM, example("nested_matchings"), &[("r-substitute", copied)]);
}

#[test]
fn examples_3_and_4_order_the_pairs() {
    let (start, end) = (
        "B •-atom •-data •-atom •-data m-split m-split",
        "m-same •-atom •-atom m-split m-same m-fail-atom-atom r-fail",
    );
    assert_eq!(rules(EM, example("order")), format!("{start} {end}"));
    let breadth = System { order: Order::Breadth, ..EM };
    assert_eq!(rules(breadth, example("order")), format!("{start} m-bind {end}"));
}

#[test]
fn example_5_is_stuck_without_partial_substitution() {
    let shared = [
        ("B", "([x] ?x z -> b<{} | {} | (?c, x)>) (?c t)"),
        ("B", "b<{} | {} | (?c, x)><x | {} | (?c t, ?x z)>"),
        ("•-atom", "b<{} | {} | (?c, x)><x | {} | (?c @ t, ?x z)>"),
        ("•-atom", "b<{} | {} | (?c, x)><x | {} | (?c @ t, ?x @ z)>"),
        ("m-split", "b<{} | {} | (?c, x)><x | {} | (?c, ?x) (t, z)>"),
    ];
    let start = example("partial_substitution");
    let stuck = [("m-bind", "b<{} | {} | (?c, x)><x | x := ?c | (t, z)>")];
    assert_eq!(EM.steps(&follow(EM, start.clone(), &[&shared[..], &stuck].concat())).count(), 0);
    let onward = [
        ("r-partial", "b<{} | {} | (?c, ?c)><x | x | (t, z)>"),
        ("m-same", "b<{} | {} | {}><x | x | (t, z)>"),
        ("r-substitute", "b<x | x | (t, z)>"),
    ];
    let end = follow(PARTIAL, start.clone(), &[&shared[..], &onward].concat());
    assert_eq!(text(&reduce(PARTIAL, Strategy::Normal, &start, 0).unwrap()), text(&end));
}
