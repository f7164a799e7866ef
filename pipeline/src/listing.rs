//! A program as PPC_EM, before and after the optimiser, for a person to read.

use motif_ir::em::{self, FuncId};
use motif_ir::lower::Lowering;
use motif_ir::opt::{Optimiser, Watch};
use motif_ir::{Symbols, ppc};

/// How much the optimiser is to do and to show.
#[derive(Clone, Copy, Default)]
pub struct Optimising {
    pub is_off: bool,
    /// Whether the items are only a part of a program.
    pub is_phrase: bool,
    /// The pass whose changes are shown, in place of the result.
    pub pass: Option<&'static str>,
}

/// The user's functions, as lowering leaves them.
pub fn lowered(items: &[ppc::Item], symbols: &Symbols) -> String {
    let (mut program, mut lowering) = (em::Program::default(), Lowering::default());
    lowering.annotate = true;
    lowering.lower(items, symbols, &mut program);
    print(&program, program.functions.keys(), symbols)
}

/// A program that has been optimised without losing the user's functions that nothing calls.
pub struct Optimised {
    pub program: em::Program,
    pub roots: Vec<FuncId>,
    watch: Option<Watch>,
}

impl Optimised {
    pub fn new(items: &[ppc::Item], symbols: &Symbols, optimising: Optimising) -> Optimised {
        let mut program = em::Program::default();
        let mut roots = Lowering::default().lower(items, symbols, &mut program);
        let uncalled = uncalled(&program, &roots);
        roots.extend(&uncalled);
        // Nothing is known of the data that such a function would be given.
        let mut optimiser =
            Optimiser::new(optimising.is_off, optimising.is_phrase || !uncalled.is_empty());
        optimiser.watch = optimising.pass.map(|pass| Watch { pass, changes: Vec::new() });
        optimiser.optimise(&mut program, symbols, &roots);
        Optimised { program, roots, watch: optimiser.watch }
    }

    /// The user's functions, or the changes of the pass that was asked for.
    pub fn text(&self, symbols: &Symbols) -> String {
        let Some(Watch { pass, changes }) = &self.watch else {
            return print(&self.program, self.program.reachable(&self.roots, |_| false), symbols);
        };
        let text =
            |[before, after]: &[String; 2]| format!("; before {pass}\n{before}; after\n{after}");
        changes.iter().map(text).collect::<Vec<_>>().join("\n")
    }
}

/// Those of `ids` that the user wrote.
fn print(
    program: &em::Program,
    ids: impl IntoIterator<Item = FuncId>,
    symbols: &Symbols,
) -> String {
    let written = ids.into_iter().filter(|&id| program.functions[id].from_user);
    let texts: Vec<String> =
        written.map(|id| em::print(id, &program.functions[id], program, symbols)).collect();
    texts.join("\n")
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
