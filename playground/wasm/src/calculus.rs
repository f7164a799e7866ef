//! Reducing a term step by step. Nothing is kept between requests: each has the first term, and the
//! steps that were chosen since.

use motif_ir::calculus::{
    Calculus, GraphNode, Kind, Notation, Order, Step, Strategy, System, Term,
};
use motif_pipeline::Input;
use serde::Deserialize;
use serde_json::{Value, json};

/// Nobody can follow more than these on a page.
const MAX_NODES: u64 = 2_000;
const MAX_STEPS: usize = 300;
const MAX_REDEXES: usize = 100;
const MAX_GRAPH_TERMS: usize = 60;

#[derive(Deserialize)]
pub struct Reduction {
    term: String,
    calculus: ChosenCalculus,
    /// For each step, its index among those that the term could take.
    choices: Vec<usize>,
    /// How many more steps to take in normal order.
    further: usize,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum ChosenCalculus {
    Ppc,
    Em,
    Partial,
}

impl Reduction {
    fn start(&self) -> Result<(System, Term), String> {
        let calculus = match self.calculus {
            ChosenCalculus::Ppc => Calculus::Ppc,
            ChosenCalculus::Em => Calculus::Em,
            ChosenCalculus::Partial => Calculus::Partial,
        };
        let term = Input { path: "term".into(), bytes: self.term.clone().into() }.term(false)?;
        let term = calculus.admit(term).map_err(|needed| match needed {
            Calculus::Partial => {
                "This term has a matching with used names. Choose partial substitution."
            }
            _ => "This term has a matching, which PPC does not. Choose explicit matching.",
        })?;
        if term.node_count() > MAX_NODES {
            return Err(format!(
                "This term has over {MAX_NODES} nodes, which is too large to show."
            ));
        }
        Ok((System { calculus, order: Order::Depth }, term))
    }

    pub fn trace(&self) -> Result<Value, String> {
        let ((system, mut term), mut past) = (self.start()?, Vec::new());
        loop {
            let mut steps: Vec<Step> = system.steps(&term).take(MAX_REDEXES).collect();
            let normal = system.step(&term, Strategy::Normal, &mut fastrand::Rng::with_seed(0));
            let next = normal.map(|normal| {
                steps.iter().position(|it| is_same(it, &normal)).unwrap_or_else(|| {
                    steps.push(normal);
                    steps.len() - 1
                })
            });
            let is_asked = past.len() < self.choices.len().saturating_add(self.further);
            let choice = self.choices.get(past.len()).copied().or(next).filter(|_| is_asked);
            let chosen = choice.and_then(|index| steps.get(index));
            let limit = match chosen {
                Some(_) if past.len() == MAX_STEPS => format!("Stopped after {MAX_STEPS} steps."),
                Some(step) if step.result.node_count() > MAX_NODES => {
                    "The next term is too large to show.".to_owned()
                }
                _ => String::new(),
            };
            let text = term.to_text(Notation::Text);
            let Some(step) = chosen.filter(|_| limit.is_empty()) else {
                let redexes = Vec::from_iter(steps.iter().map(|step| redex(&term, step)));
                return Ok(
                    json!({"past": past, "text": text, "redexes": redexes, "next": next, "limit": limit}),
                );
            };
            past.push(json!({"text": text, "redex": redex(&term, step), "choice": choice}));
            term = step.result.clone();
        }
    }

    pub fn graph(&self) -> Result<Value, String> {
        let (system, term) = self.start()?;
        let node = |it: &GraphNode| {
            let text = if it.term.node_count() > MAX_NODES {
                "…".to_owned()
            } else {
                it.term.to_text(Notation::Text)
            };
            json!({"text": text, "edges": it.edges, "isCut": it.is_cut, "parent": it.parent})
        };
        Ok(system.graph(term, MAX_GRAPH_TERMS).iter().map(node).collect())
    }
}

fn is_same(one: &Step, other: &Step) -> bool {
    let key = |step: &Step| step.redex.clone().map(|(redex, path)| (redex.rule, redex.pair, path));
    key(one) == key(other)
}

/// The rule of `step`, and where its redex is in the text of `term`. For a rule that works on one pair
/// of a matching, that is the pair.
fn redex(term: &Term, step: &Step) -> Value {
    let (redex, path) = step.redex.as_ref().expect("only a parallel step has no redex");
    let inner = path.iter().fold(term, |whole, &index| whole.parts()[index]);
    let [from, to] = match (inner.kind(), redex.pair) {
        (Kind::Matching(matching), Some(pair)) => {
            let first = 1 + matching.progress.bound().len() + 2 * pair;
            let part = |index: usize| extent(term, &[path, &[index][..]].concat());
            // The parentheses of the pair are a part of it.
            [part(first)[0] - 1, part(first + 1)[1] + 1]
        }
        _ => extent(term, path),
    };
    json!({"rule": step.rule_name(), "from": from, "to": to})
}

/// In UTF-16 code units, as JavaScript counts.
fn extent(term: &Term, path: &[usize]) -> [usize; 2] {
    let text = term.highlighted(Notation::Text, Some(path), ["\0", "\0"]);
    let mut lengths = text.split('\0').map(|piece| piece.encode_utf16().count());
    let from = lengths.next().unwrap_or_default();
    [from, from + lengths.next().unwrap_or_default()]
}
