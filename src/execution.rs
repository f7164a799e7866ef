//! A whole program on either engine, run one group of its items at a time.

use crate::settings::{Engine, Settings};
use motif_backend::{Jit, Options};
use motif_frontend::Sources;
use motif_ir::Symbols;
use motif_ir::em::{self, FuncId};
use motif_ir::host::Host;
use motif_ir::interp::{Coverage, Interpreter};
use motif_ir::lower::Lowering;
use motif_ir::opt::Optimiser;
use motif_ir::ppc::Item;
use motif_ir::report::Ending;
use std::ops::Range;

pub struct Execution<'p> {
    groups: &'p [&'p [Item]],
    symbols: &'p Symbols,
    machine: Machine<'p>,
}

enum Machine<'p> {
    Native(Box<Native>),
    Interpreted(Interpreter<'p>),
}

struct Native {
    program: em::Program,
    optimiser: Optimiser,
    jit: Jit,
    /// The functions that run the items, and which of them belong to each group.
    entries: Vec<FuncId>,
    ranges: Vec<Range<usize>>,
}

impl<'p> Execution<'p> {
    pub fn new(
        groups: &'p [&'p [Item]],
        symbols: &'p Symbols,
        settings: &Settings,
    ) -> Result<Execution<'p>, String> {
        let machine = match settings.engine {
            Engine::Interpreter => Machine::Interpreted(Interpreter::default()),
            Engine::Jit => Machine::Native(Box::new(Native::new(groups, symbols, settings)?)),
        };
        Ok(Execution { groups, symbols, machine })
    }

    /// Runs the group with this index. The earlier ones must have run, and if one that defines a name
    /// has not finished, only the final item may follow.
    pub fn run(
        &mut self,
        group: usize,
        host: &mut Host,
        coverage: &mut Coverage,
    ) -> Result<Ending, String> {
        match &mut self.machine {
            Machine::Interpreted(interpreter) => {
                Ok(interpreter.run(self.groups[group], self.symbols, host, coverage))
            }
            Machine::Native(native) => {
                let Native { program, optimiser, jit, entries, ranges } = &mut **native;
                let (now, later) = entries[ranges[group].start..].split_at(ranges[group].len());
                jit.run(program, self.symbols, [now, later], optimiser, host)
            }
        }
    }

    /// What `--stats` says. The interpreter has nothing to.
    pub fn stats(&self, sources: &Sources) -> String {
        let Machine::Native(native) = &self.machine else { return String::new() };
        crate::stats::report(sources, &native.program, &native.optimiser, &native.jit)
    }
}

impl Native {
    fn new(groups: &[&[Item]], symbols: &Symbols, settings: &Settings) -> Result<Native, String> {
        let (stress, interruptible) = (settings.stress, settings.stats);
        let jit = Jit::new(Options { stress, interruptible, is_session: false })?;
        let (mut program, mut lowering) = (em::Program::default(), Lowering::default());
        lowering.counts = settings.stats;
        let (mut entries, mut ranges) = (Vec::new(), Vec::new());
        for group in lowering.lower_groups(groups, symbols, &mut program) {
            ranges.push(entries.len()..entries.len() + group.len());
            entries.extend(group);
        }
        let mut optimiser = Optimiser::new(settings.unoptimised, false);
        optimiser.never_specialises = settings.unspecialised;
        optimiser.optimise(&mut program, symbols, &entries);
        Ok(Native { program, optimiser, jit, entries, ranges })
    }
}
