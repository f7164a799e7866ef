//! Any bytes as a program: decoding, the lexer, the parser, desugaring, lowering and the optimiser.
#![no_main]

use motif_ir::{em, lower::Lowering, opt::Optimiser};

libfuzzer_sys::fuzz_target!(|source: &[u8]| {
    let (front, items) = motif_fuzz::compile(source);
    for diagnostic in front.warnings.iter().chain(items.as_ref().err()) {
        assert!(!diagnostic.render(&front.sources, false).is_empty());
    }
    if let Ok(items) = items {
        let mut program = em::Program::default();
        let entries = Lowering::default().lower(&items, &front.symbols, &mut program);
        Optimiser::new(false, false).optimise(&mut program, &front.symbols, &entries);
    }
});
