//! The front end, the library and the optimiser, joined. The command, the Rust API and the playground
//! all compile through it, so it uses no file, thread, clock or terminal.
//!
//! This crate is internal to Motif and makes no promise of stability.
#![forbid(unsafe_code)]

pub mod listing;
mod reading;
pub mod report;
mod unit;

pub use reading::{LIBRARY, Lints, Reading, Strategy, Tests, internal_strategy, library_modules};
pub use unit::{Input, Unit};
