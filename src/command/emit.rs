//! `motif emit`.

use super::Outcome;
use super::options::Language;
use crate::console::{self, Output};
use crate::pipeline::{Input, Unit, complaint};
use clap::{Args, ValueEnum};
use motif_backend::{Jit, Listing, Options};
use motif_frontend::Diagnostic;
use motif_ir::em::{self, FuncId};
use motif_ir::lower::Lowering;
use motif_ir::{calculus, ppc};
use std::io::Write;
use std::path::PathBuf;

/// Print one stage of the compilation of the user's code
#[derive(Args)]
#[command(
    after_help = "Examples:\n  motif emit --stage opt program.motif\n  motif emit --stage pure program.motif > program.ppc"
)]
pub struct Emit {
    #[arg(long)]
    stage: Stage,
    /// The main file, or - for standard input
    file: PathBuf,
    #[command(flatten)]
    language: Language,
    /// Turn the optimiser off
    #[arg(long)]
    no_opt: bool,
}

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

impl Emit {
    pub fn execute(self) -> Outcome {
        let input = Input::read(&self.file)?;
        let unit = Unit::compile(&input, self.language.strategy, console::colour())?;
        console::tell(&unit.warnings(console::colour()).concat());
        let text = match self.stage {
            Stage::Pure if input.is_term() => {
                super::reduce::parse(&input)?.forget().to_text(calculus::Notation::Text) + "\n"
            }
            stage => stage.text(&unit, self.no_opt, false)?,
        };
        Output.write_all(text.as_bytes())?;
        Ok(0)
    }
}

impl Stage {
    /// `is_phrase` says that the unit is only a part of a program.
    pub fn text(self, unit: &Unit, unoptimised: bool, is_phrase: bool) -> Result<String, String> {
        let symbols = &unit.front.symbols;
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
            let entries = lowering.lower(&unit.items, symbols, &mut program);
            let written: Vec<FuncId> = program
                .functions
                .iter()
                .filter(|(_, function)| function.from_user)
                .map(|(id, _)| id)
                .collect();
            (program, entries, written)
        };
        match self {
            Stage::Ppc => return Ok(ppc::print(&unit.items, symbols)),
            Stage::Pure => {
                return calculus::expand(&unit.items, symbols)
                    .map_err(|impure| refusal(unit, impure));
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
        motif_ir::opt::Optimiser::new(unoptimised, is_phrase || !uncalled.is_empty()).optimise(
            &mut program,
            symbols,
            &roots,
        );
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

fn refusal(unit: &Unit, impure: calculus::Impure) -> String {
    Diagnostic::error(impure.place, format!("{} has no expansion into the pure calculus", impure.construct))
        .note("a pure program uses only constructors, functions, `let`, `let rec`, `if` and `match`, and ends in a bare expression")
        .render(&unit.front.sources, console::colour())
}
