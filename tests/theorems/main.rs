//! The paper's theorems, as properties of seeded random terms, and its worked examples.

mod agreement;
mod confluence;
mod examples;
mod generate;
mod simulation;

use motif_ir::calculus::{Calculus, Notation, Order, Redex, Strategy, System, Term};

const PPC: System = System { calculus: Calculus::Ppc, order: Order::Depth };
const EM: System = System { calculus: Calculus::Em, order: Order::Depth };
const PARTIAL: System = System { calculus: Calculus::Partial, order: Order::Depth };

fn parse(text: &str) -> Term {
    let mut sources = motif_frontend::Sources::default();
    let file = sources.add("test.ppc", text);
    let parsed = motif_frontend::parse_term(&sources, file);
    parsed.unwrap_or_else(|error| panic!("{}", error.render(&sources, false))).term
}

fn text(term: &Term) -> String {
    term.to_text(Notation::Text)
}

/// Checks `property` on seeded terms. It says whether it applied, and it must often enough.
fn for_terms(
    make: fn(&mut fastrand::Rng) -> Term,
    mut property: impl FnMut(&Term, &mut fastrand::Rng) -> bool,
) {
    const COUNT: u64 = 3_000;
    let applied = (0..COUNT).filter(|&seed| {
        let mut random = fastrand::Rng::with_seed(seed);
        property(&make(&mut random), &mut random)
    });
    let applied = applied.count() as u64;
    assert!(applied > COUNT / 5, "the property applied to only {applied} terms");
}

/// Runs `check` on each of `items`, and gives whether there were any.
fn checked_any<T>(items: impl Iterator<Item = T>, check: impl Fn(&T)) -> bool {
    let mut has_any = false;
    for item in items {
        check(&item);
        has_any = true;
    }
    has_any
}

/// Where `strategy` stops, if it does so soon.
fn reduce(system: System, strategy: Strategy, term: &Term, seed: u64) -> Option<Term> {
    let (mut term, mut random) = (term.clone(), fastrand::Rng::with_seed(seed));
    for _ in 0..1_000 {
        match system.step(&term, strategy, &mut random) {
            None => return Some(term),
            Some(step) if step.result.node_count() > 3_000 => return None,
            Some(step) => term = step.result,
        }
    }
    None
}

/// Every term that `term` reaches in one parallel step, if they are few.
fn parallel_reducts(system: System, term: &Term) -> Option<Vec<Term>> {
    let mut count = 1usize;
    system.parallel(term, &mut |redexes| {
        count = count.saturating_mul(redexes.len() + 1);
        None
    });
    // The digits of a number, in mixed radix, say what to contract at each place.
    let reduct = |mut number: usize| {
        system.parallel(term, &mut |redexes: &[Redex]| {
            let digit = number % (redexes.len() + 1);
            number /= redexes.len() + 1;
            redexes.get(digit).copied()
        })
    };
    (count <= 128).then(|| (0..count).map(reduct).collect())
}
