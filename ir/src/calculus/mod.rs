//! The calculi of T. Balabonski, *On the Implementation of Dynamic Patterns* (HOR 2010), by
//! substitution, to be read beside the paper. `docs/paper.md` maps each part of it to this code.

mod alpha;
mod compound;
mod embed;
mod graph;
mod maps;
mod print;
mod pure;
mod rules;
mod strategy;
mod substitution;
mod term;

pub use compound::{Outcome, compound_match, semantics};
pub use embed::embed;
pub use graph::GraphNode;
pub use print::Notation;
pub use pure::{Impure, expand};
pub use rules::{Calculus, Order, Redex, Rule, System};
pub use strategy::{Step, Strategy};
pub use substitution::Substitution;
pub use term::{Kind, Matching, Progress, Sym, Term};
