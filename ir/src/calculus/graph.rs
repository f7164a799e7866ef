//! Every path that a reduction can take.

use super::{System, Term};
use std::collections::{BTreeSet, HashMap};

/// Terms that are equal up to α are one node.
pub struct GraphNode {
    pub term: Term,
    /// The index of each node that is one step away, with the name of the rule.
    pub edges: BTreeSet<(usize, &'static str)>,
    /// Whether steps are left out, to keep the graph or a term within its limit.
    pub is_cut: bool,
    /// The node from which it was first reached, and by which of [`System::steps`].
    pub parent: Option<(usize, usize)>,
}

impl System {
    /// The terms that `start` reduces to, breadth first, with `start` itself as the first.
    pub fn graph(self, start: Term, max_terms: usize) -> Vec<GraphNode> {
        let node = |term, parent| GraphNode { term, edges: BTreeSet::new(), is_cut: false, parent };
        let mut by_outline: HashMap<u64, Vec<usize>> = HashMap::from([(start.outline(), vec![0])]);
        let (mut nodes, mut next) = (vec![node(start, None)], 0);
        while let Some(term) = nodes.get(next).map(|it| it.term.clone()) {
            for (number, step) in
                self.steps(&term).take(4 * max_terms.clamp(1, 1 << 20)).enumerate()
            {
                let (alike, rule) =
                    (by_outline.entry(step.result.outline()).or_default(), step.rule_name());
                let target =
                    match alike.iter().find(|&&it| nodes[it].term.alpha_equals(&step.result)) {
                        Some(&index) => index,
                        None if nodes.len() >= max_terms || step.result.is_too_large() => {
                            nodes[next].is_cut = true;
                            continue;
                        }
                        None => {
                            alike.push(nodes.len());
                            nodes.push(node(step.result, Some((next, number))));
                            nodes.len() - 1
                        }
                    };
                nodes[next].edges.insert((target, rule));
            }
            next += 1;
        }
        nodes
    }
}
