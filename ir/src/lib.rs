//! Motif's intermediate languages, and everything that works on them without making machine code.
//!
//! - [`ppc`] is what the frontend produces: the Pure Pattern Calculus and a few more forms.
//! - [`interp`] runs it directly, as the reference for the JIT.
//! - [`lower`] turns it into [`em`], where each matching step is an instruction; [`opt`] improves that.
//! - [`matcher`] writes the code for the patterns that the optimiser could not see.
//! - [`calculus`] rewrites the paper's own terms by the paper's own rules.
//! - [`search`] finds the ways that the searches of the library can skip.
//! - [`host`] and [`report`] are what both engines have in common: the seam to the system, and text.
//!
//! This crate is internal to Motif and makes no promise of stability.
#![forbid(unsafe_code)]

pub mod calculus;
pub mod em;
pub mod foreign;
pub mod host;
pub mod interp;
pub mod lower;
pub mod matcher;
pub mod opt;
mod place;
pub mod ppc;
mod reason;
pub mod report;
pub mod search;
mod spelling;
mod symbols;

pub use cranelift_entity::EntityRef;
pub use place::Place;
pub use symbols::{
    Constructor, Ctor, EveryWay, Field, Form, Hint, Name, RecordField, Shape, Symbols,
};

/// Declares a typed index.
#[macro_export]
macro_rules! entity {
    ($(#[$doc:meta])* $name:ident, $prefix:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(u32);
        cranelift_entity::entity_impl!($name, $prefix);
    };
}
