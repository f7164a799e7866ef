//! Rewrites of a control-flow graph that every other part of the optimiser uses.

pub mod cleanup;
pub mod ssa;
pub mod tail_recursion;
