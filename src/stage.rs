//! The text of a program at one stage of its compilation.

use crate::console;
use crate::report::complaint;
use clap::ValueEnum;
use motif_backend::{Jit, Listing, Options};
use motif_frontend::{Diagnostic, Sources};
use motif_ir::em::{self, FuncId};
use motif_ir::lower::Lowering;
use motif_ir::opt::{Optimiser, Watch};
use motif_ir::{Symbols, calculus, ppc};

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

/// How much the optimiser is to do and to show.
#[derive(Clone, Copy, Default)]
pub struct Optimising {
    pub is_off: bool,
    /// Whether the items are only a part of a program.
    pub is_phrase: bool,
    /// The pass whose changes are shown, in place of the result.
    pub pass: Option<&'static str>,
}

impl Stage {
    pub fn text(
        self,
        items: &[ppc::Item],
        (sources, symbols): (&Sources, &Symbols),
        optimising: Optimising,
    ) -> Result<String, String> {
        let print = |program: &em::Program, ids: Vec<FuncId>| {
            let texts: Vec<String> = ids
                .into_iter()
                .map(|id| em::print(id, &program.functions[id], program, symbols))
                .collect();
            texts.join("\n")
        };
        let lowered = |annotate: bool| {
            let (mut program, mut lowering) = (em::Program::default(), Lowering::default());
            lowering.annotate = annotate;
            let entries = lowering.lower(items, symbols, &mut program);
            let written: Vec<FuncId> = program
                .functions
                .iter()
                .filter(|(_, function)| function.from_user)
                .map(|(id, _)| id)
                .collect();
            (program, entries, written)
        };
        match self {
            Stage::Ppc => return Ok(ppc::print(items, symbols)),
            Stage::Pure => {
                return calculus::expand(items, symbols).map_err(|impure| refusal(sources, impure));
            }
            Stage::Em => {
                let (program, _, written) = lowered(true);
                return Ok(print(&program, written));
            }
            Stage::Opt | Stage::Clif | Stage::Asm => {}
        }
        let (mut program, mut roots, _) = lowered(false);
        let uncalled = uncalled(&program, &roots);
        roots.extend(&uncalled);
        // Nothing is known of the data that such a function would be given.
        let mut optimiser =
            Optimiser::new(optimising.is_off, optimising.is_phrase || !uncalled.is_empty());
        optimiser.watch = optimising.pass.map(|pass| Watch { pass, changes: Vec::new() });
        optimiser.optimise(&mut program, symbols, &roots);
        if let Some(Watch { pass, changes }) = optimiser.watch {
            let text =
                |[before, after]: [String; 2]| format!("; before {pass}\n{before}; after\n{after}");
            return Ok(changes.into_iter().map(text).collect::<Vec<_>>().join("\n"));
        }
        if self == Stage::Opt {
            let shown = program
                .reachable(&roots, |_| false)
                .into_iter()
                .filter(|&id| program.functions[id].from_user);
            return Ok(print(&program, shown.collect()));
        }
        let listing = if self == Stage::Clif { Listing::Clif } else { Listing::Assembly };
        Jit::new(Options::default())
            .and_then(|mut jit| jit.list(&mut program, symbols, &roots, listing))
            .map_err(complaint)
    }
}

/// The user's functions that the program never calls, which a reader still wants to see.
fn uncalled(program: &em::Program, entries: &[FuncId]) -> Vec<FuncId> {
    let mut reached: std::collections::HashSet<FuncId> =
        program.reachable(entries, |_| false).into_iter().collect();
    let mut roots = Vec::new();
    for (id, _) in program.functions.iter().rev().filter(|(_, function)| function.from_user) {
        if !reached.contains(&id) {
            reached.extend(program.reachable(&[id], |other| reached.contains(&other)));
            roots.push(id);
        }
    }
    roots
}

fn refusal(sources: &Sources, impure: calculus::Impure) -> String {
    Diagnostic::error(impure.place, format!("{} has no expansion into the pure calculus", impure.construct))
        .note("a pure program uses only constructors, functions, `let`, `let rec`, `if` and `match`, and ends in a bare expression")
        .render(sources, console::colour())
}
