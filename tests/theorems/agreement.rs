//! The three calculi, the interpreter and the JIT give the same data wherever they end.

use crate::generate::closed;
use crate::{EM, PARTIAL, PPC, parse, reduce, text};
use motif::{Engine, Program};
use motif_ir::calculus::{Kind, Strategy, System, Term};

/// What `motif run` would print for `term` as an argument, if rewriting soon finds out.
fn data(system: System, term: &Term, depth: u32) -> Option<String> {
    let (mut head, mut arguments) = (reduce(system, Strategy::Matching, term, 0)?, Vec::new());
    while let Kind::Apply(left, right) | Kind::Structural(left, right) = head.kind() {
        arguments.insert(0, data(system, right, depth.checked_sub(1)?)?);
        head = left.clone();
    }
    let head = if matches!(head.kind(), Kind::Case(..)) { "<fun>".to_owned() } else { text(&head) };
    Some(if arguments.is_empty() { head } else { format!("({head} {})", arguments.join(" ")) })
}

fn run(engine: Engine, source: &str) -> String {
    let run = Program::new("terms.ppc", source).engine(engine).run().unwrap();
    String::from_utf8([run.output, run.errors].concat()).unwrap()
}

#[test]
fn ten_thousand_closed_terms() {
    let mut random = fastrand::Rng::with_seed(0);
    let ending = std::iter::repeat_with(|| closed(&mut random)).filter_map(|term| {
        let expected = data(EM, &term, 12)?;
        for system in [PPC, PARTIAL] {
            assert!(
                data(system, &term, 12).is_none_or(|found| found == expected),
                "{}",
                text(&term)
            );
        }
        Some((format!("({})", text(&term)), expected))
    });
    for batch in ending.take(10_000).collect::<Vec<_>>().chunks(10) {
        let (terms, expected): (Vec<String>, Vec<String>) = batch.iter().cloned().unzip();
        let source = format!("R {}", terms.join(" "));
        for engine in [Engine::Interpreter, Engine::Jit] {
            assert_eq!(
                run(engine, &source),
                format!("R {}\n", expected.join(" ")),
                "{engine:?}: {source}"
            );
        }
    }
}

#[test]
fn ppc_is_not_sequential() {
    let term = parse(r"([] P A B -> C) (P ((\x -> x x) (\x -> x x)) D)");
    assert_eq!(data(PPC, &term, 1).as_deref(), Some("fail"));
    assert_eq!(
        reduce(EM, Strategy::Parallel, &term, 0).map(|it| text(&it)).as_deref(),
        Some("fail")
    );
    assert_eq!(data(EM, &term, 1), None);
}
