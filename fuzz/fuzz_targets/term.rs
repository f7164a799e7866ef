//! Any bytes as a `.ppc` file. A term that is accepted must print as text that reads back.
#![no_main]

use motif_frontend::{Sources, parse_term};
use motif_ir::calculus::{Notation, Term};

fn parse(text: &[u8]) -> Result<Term, String> {
    let mut sources = Sources::default();
    let parsed = sources.add_bytes("input.ppc", text).and_then(|file| parse_term(&sources, file));
    parsed.map(|parsed| parsed.term).map_err(|error| error.render(&sources, false))
}

libfuzzer_sys::fuzz_target!(|text: &[u8]| {
    let Ok(term) = parse(text) else { return };
    for notation in [Notation::Text, Notation::Unicode] {
        let printed = term.to_text(notation);
        assert!(parse(printed.as_bytes()).is_ok_and(|read| read.alpha_equals(&term)), "{printed}");
    }
});
