//! What the passes need to know of a function or of the whole program.

pub mod accumulators;
pub mod keys;
pub mod kind_inference;
pub mod purity;
pub mod unsplit;
pub mod wrappers;
