//! Any bytes as a program: decoding, the parser, names, types, desugaring, lowering and the optimiser.
#![no_main]

use motif_ir::{em, lower::Lowering, opt::Optimiser};

libfuzzer_sys::fuzz_target!(|source: &[u8]| {
    if let Some((symbols, items)) = motif_fuzz::compile(source) {
        let mut program = em::Program::default();
        let entries = Lowering::default().lower(&items, &symbols, &mut program);
        Optimiser::new(false, false).optimise(&mut program, &symbols, &entries);
    }
});
