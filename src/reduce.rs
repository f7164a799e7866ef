//! `motif reduce`.

use crate::console::{self, Output};
use crate::options::one_of;
use crate::outcome::Outcome;
use clap::{Parser, ValueEnum};
use motif_ir::calculus::{Calculus, Notation, Order, Step, Strategy, System, Term};
use motif_pipeline::Input;
use motif_pipeline::report::complaint;
use serde_json::json;
use std::ffi::OsString;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::atomic::Ordering;

const LIMIT_REACHED: i32 = 3;
const CALCULI: &[(&str, Calculus)] =
    &[("ppc", Calculus::Ppc), ("em", Calculus::Em), ("partial", Calculus::Partial)];
const STRATEGIES: &[(&str, Strategy)] = &[
    ("matching", Strategy::Matching),
    ("normal", Strategy::Normal),
    ("value", Strategy::Value),
    ("parallel", Strategy::Parallel),
    ("random", Strategy::Random),
];

/// Rewrite a term of the calculus by the paper's rules
#[derive(Parser)]
#[command(
    after_help = "Examples:\n  motif reduce --trace -e '([x] C ?x -> x) (C A)'\n  motif reduce --graph term.ppc | dot -Tsvg > graph.svg"
)]
pub struct Reduce {
    /// A .ppc file, or - for standard input
    #[arg(required_unless_present = "term", conflicts_with = "term")]
    file: Option<PathBuf>,
    /// The term itself
    #[arg(short = 'e', value_name = "TERM")]
    term: Option<OsString>,
    /// PPC, PPC with explicit matching, or that with partial substitution
    #[arg(long, default_value = "em", value_parser = one_of(CALCULI))]
    calculus: Calculus,
    /// Which redex is contracted next
    #[arg(long, default_value = "normal", value_parser = one_of(STRATEGIES))]
    strategy: Strategy,
    /// Whether new pairs go to the front or to the back
    #[arg(long, default_value = "depth", value_parser = one_of(&[("depth", Order::Depth), ("breadth", Order::Breadth)]))]
    order: Order,
    /// The seed of the random strategy
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Print each step: its number, its rule and the term
    #[arg(long)]
    trace: bool,
    /// Stop with status 3 after this many steps
    #[arg(long, value_name = "N", default_value_t = 1_000_000)]
    max_steps: u64,
    /// How terms are written
    #[arg(long, default_value = "text")]
    format: Format,
    /// Print every reduction path, as Graphviz DOT
    #[arg(long, conflicts_with = "trace")]
    graph: bool,
    /// The most terms in a graph
    #[arg(long, value_name = "N", default_value_t = 200)]
    max_terms: usize,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    Text,
    Unicode,
    Latex,
    Json,
}

impl Reduce {
    pub fn execute(self) -> Outcome {
        let input = match &self.file {
            Some(file) => crate::input::read(file)?,
            None => Input {
                path: "<term>".into(),
                bytes: self.term.clone().unwrap_or_default().into_encoded_bytes(),
            },
        };
        let term = self.admit(input.term(console::colour())?)?;
        if self.graph { self.graph(term) } else { self.reduce(term) }
    }

    fn system(&self) -> System {
        System { calculus: self.calculus, order: self.order }
    }

    fn notation(&self) -> Notation {
        match self.format {
            Format::Text | Format::Json => Notation::Text,
            Format::Unicode => Notation::Unicode,
            Format::Latex => Notation::Latex,
        }
    }

    /// `term` as a term of the chosen calculus.
    fn admit(&self, term: Term) -> Result<Term, String> {
        self.calculus.admit(term).map_err(|needed| match needed {
            Calculus::Partial => {
                complaint("this term has a matching with used names; use --calculus partial")
            }
            _ => complaint("this term has a matching, which `ppc` does not; use --calculus em"),
        })
    }

    fn reduce(&self, mut term: Term) -> Outcome {
        let mut random = fastrand::Rng::with_seed(self.seed);
        let mut count = 0;
        let mut rule = "start";
        let mut steps = Vec::new();
        let is_finished = loop {
            let step = self.system().step(&term, self.strategy, &mut random);
            match (self.trace, self.format) {
                (false, _) => {}
                (true, Format::Json) => steps.push(
                    json!({"step": count, "rule": rule, "term": term.to_text(Notation::Text)}),
                ),
                (true, _) => self.trace_line(count, rule, &term, step.as_ref())?,
            }
            let Some(step) = step else { break true };
            if count == self.max_steps || motif_backend::INTERRUPT.load(Ordering::Relaxed) {
                break false;
            }
            (rule, count) = (step.rule_name(), count + 1);
            term = Some(step.result)
                .filter(|term| !term.is_too_large())
                .ok_or_else(|| too_large(count))?;
        };
        let text = term.to_text(self.notation());
        match (self.format, self.trace) {
            (Format::Json, false) => writeln!(
                Output,
                "{}",
                json!({"term": text, "steps": count, "finished": is_finished})
            )?,
            (Format::Json, true) => writeln!(
                Output,
                "{}",
                json!({"term": text, "steps": count, "finished": is_finished, "trace": steps})
            )?,
            (_, false) => writeln!(Output, "{text}")?,
            (_, true) => {}
        }
        if !is_finished {
            console::tell(&format!("stopped after {count} steps; --max-steps sets the limit\n"));
        }
        Ok(if is_finished { 0 } else { LIMIT_REACHED })
    }

    /// `term` came from step `count`. On a terminal, the redex of the `next` step stands out.
    fn trace_line(
        &self,
        count: u64,
        rule: &str,
        term: &Term,
        next: Option<&Step>,
    ) -> io::Result<()> {
        let path = next
            .and_then(|step| step.redex.as_ref())
            .map(|(_, path)| &path[..])
            .filter(|_| console::wants_colour(&io::stdout()));
        let text = term.highlighted(self.notation(), path, ["\x1b[1;4m", "\x1b[0m"]);
        if self.format == Format::Latex {
            let rule = rule.replace('•', r"$\bullet$").replace("βm", r"$\beta_m$");
            return writeln!(Output, r"{count} & \textsf{{{rule}}} & {text} \\");
        }
        writeln!(Output, "{count:<3} {rule:<16} {text}")
    }

    /// A normal form has a double border, and a term with steps left out a dashed one.
    fn graph(&self, start: Term) -> Outcome {
        let nodes = self.system().graph(start, self.max_terms);
        writeln!(
            Output,
            "digraph reductions {{\n  node [shape=box, style=rounded, fontname=monospace];\n  edge [fontname=monospace];"
        )?;
        for (index, node) in nodes.iter().enumerate() {
            let border = if node.is_cut {
                ", style=\"rounded,dashed\""
            } else if node.edges.is_empty() {
                ", peripheries=2"
            } else {
                ""
            };
            let label = quoted(&node.term.to_text(self.notation()));
            writeln!(Output, "  t{index} [label={label}{border}];")?;
            for (target, rule) in &node.edges {
                writeln!(
                    Output,
                    "  t{index} -> t{target} [label={}];",
                    quoted(&format!(" {rule}"))
                )?;
            }
        }
        writeln!(Output, "}}")?;
        let is_whole = nodes.iter().all(|node| !node.is_cut);
        if !is_whole {
            console::tell(&format!(
                "the graph is cut at {} terms; --max-terms sets the limit\n",
                nodes.len()
            ));
        }
        Ok(if is_whole { 0 } else { LIMIT_REACHED })
    }
}

fn too_large(step: u64) -> String {
    let (nodes, depth) = (Term::MAX_NODES, Term::MAX_DEPTH);
    complaint(format!(
        "at step {step} the term grew too large: the limit on its size is {nodes} nodes, nested {depth} deep"
    ))
}

/// `text` as a string for Graphviz, which only takes a long one in pieces.
fn quoted(text: &str) -> String {
    const MAX_PIECE: usize = 2000;
    let chars: Vec<char> = text.chars().collect();
    let piece = |chars: &[char]| format!("\"{}\"", String::from_iter(chars).replace('\\', "\\\\"));
    chars.chunks(MAX_PIECE).map(piece).collect::<Vec<_>>().join(" + ")
}
