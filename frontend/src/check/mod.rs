//! The warnings that are found in the resolved tree. Nothing here changes what a program does.

mod coverage;
mod expressions;
mod matches;
mod types;

pub use expressions::check_expressions;
pub use matches::check_matches;
pub use types::{Checker, Fields, Findings, Types};
