//! From source text to PPC, in stages. Each is a folder that knows only those before it.
//!
//! ```text
//! text ─ syntax ─▶ tree ─ resolve ─▶ resolved tree ─┬─ desugar ─▶ PPC
//!                                                   └─ check ─▶ warnings
//! ```
//!
//! The crate does no I/O: files come through a [`Loader`], and problems leave as [`Diagnostic`]s.
//! It is internal to Motif and makes no promise of stability.
#![forbid(unsafe_code)]

mod check;
mod desugar;
mod diagnostic;
mod driver;
pub mod editor;
mod encoding;
mod loader;
mod resolve;
mod source;
mod syntax;
mod terms;
mod tree;

pub use desugar::Line;
pub use diagnostic::{Diagnostic, Fix, Lint, nearest};
pub use driver::{Arena, Compiled, Frontend, Hosted, Mark, Typing};
pub use encoding::{MAX_SOURCE_BYTES, decode, decode_line};
pub use loader::{Flaw, Loader, file_stem};
pub use resolve::Library;
pub use source::{FileId, Sources};
pub use syntax::{Colour, Phrase, colours, phrase_state};
pub use terms::{ParsedTerm, parse_term};
pub use tree::Strategy;

/// How deeply expressions, patterns and modules may nest. Later stages recurse that deep.
pub const MAX_DEPTH: usize = 10_000;
/// How many parts a tuple, a record, a constructor or a call may have.
pub const MAX_WIDTH: usize = 1_000;
/// How much text all the applications of functors and uses of signatures may expand to.
pub const MAX_EXPANDED_BYTES: usize = 8 << 20;
