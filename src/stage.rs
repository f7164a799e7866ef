//! The text of a program at one stage of its compilation.

use crate::console;
use clap::ValueEnum;
use motif_backend::{Jit, Listing, Options};
use motif_frontend::{Diagnostic, Sources};
use motif_ir::{Symbols, calculus, ppc};
use motif_pipeline::listing::{Optimised, Optimising, lowered};
use motif_pipeline::report::complaint;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Stage {
    /// The Pure Pattern Calculus, with literals and primitives
    Ppc,
    /// The paper's four term forms alone, as a .ppc file
    Pure,
    /// Explicit matching instructions
    Em,
    /// The same, after the optimiser
    Opt,
    /// Cranelift's IR
    Clif,
    /// Machine code
    Asm,
}

impl Stage {
    pub fn text(
        self,
        items: &[ppc::Item],
        (sources, symbols): (&Sources, &Symbols),
        optimising: Optimising,
    ) -> Result<String, String> {
        let listing = match self {
            Stage::Ppc => return Ok(ppc::print(items, symbols)),
            Stage::Pure => {
                return calculus::expand(items, symbols).map_err(|impure| refusal(sources, impure));
            }
            Stage::Em => return Ok(lowered(items, symbols)),
            Stage::Opt => return Ok(Optimised::new(items, symbols, optimising).text(symbols)),
            Stage::Clif => Listing::Clif,
            Stage::Asm => Listing::Assembly,
        };
        let Optimised { mut program, roots, .. } = Optimised::new(items, symbols, optimising);
        Jit::new(Options::default())
            .and_then(|mut jit| jit.list(&mut program, symbols, &roots, listing))
            .map_err(complaint)
    }
}

fn refusal(sources: &Sources, impure: calculus::Impure) -> String {
    Diagnostic::error(impure.place, format!("{} has no expansion into the pure calculus", impure.construct))
        .note("a pure program uses only constructors, functions, `let`, `let rec`, `if` and `match`, and ends in a bare expression")
        .render(sources, console::colour())
}
