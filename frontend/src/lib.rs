//! From source text to PPC: text → tokens → syntax tree → names resolved and sugar removed.
//!
//! The crate does no I/O: files come through a [`Loader`], and problems leave as [`Diagnostic`]s.
//! It is internal to Motif and makes no promise of stability.
#![forbid(unsafe_code)]

mod coverage;
mod desugar;
mod diagnostic;
mod encoding;
mod modules;
mod outline;
mod scope;
mod source;
mod syntax;
mod terms;

pub use diagnostic::Diagnostic;
pub use encoding::{MAX_SOURCE_BYTES, decode_line};
pub use modules::{Frontend, Line, Loader, Strategy};
pub use source::{FileId, Sources};
pub use syntax::{Phrase, phrase_state};
pub use terms::{ParsedTerm, parse_term};

/// How deeply expressions, patterns and modules may nest. Later stages recurse that deep.
pub const MAX_DEPTH: usize = 10_000;
/// How many parts a tuple, a record, a constructor or a call may have.
pub const MAX_WIDTH: usize = 1_000;
