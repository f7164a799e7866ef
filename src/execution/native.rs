//! A whole program, lowered and optimised for the JIT.

use crate::settings::Settings;
use motif_backend::{INTERRUPT, Jit, Options};
use motif_frontend::Sources;
use motif_ir::Symbols;
use motif_ir::em::{self, FuncId};
use motif_ir::host::{Host, Interrupt};
use motif_ir::lower::Lowering;
use motif_ir::opt::Optimiser;
use motif_ir::ppc::Item;
use motif_ir::report::Ending;
use std::ops::Range;

pub struct Native {
    program: em::Program,
    optimiser: Optimiser,
    pub jit: Jit,
    /// The functions that run the items, and which of them belong to each group.
    entries: Vec<FuncId>,
    ranges: Vec<Range<usize>>,
}

impl Native {
    pub fn new(
        groups: &[&[Item]],
        symbols: &Symbols,
        settings: &Settings,
    ) -> Result<Native, String> {
        // A signal first stops a program that is to be reported on.
        let interrupt =
            settings.interrupt.clone().or(settings.stats.then_some(Interrupt::Static(&INTERRUPT)));
        let jit = Jit::new(Options { stress: settings.stress, interrupt, is_session: false })?;
        let (mut program, mut lowering) = (em::Program::default(), Lowering::default());
        lowering.counts = settings.stats;
        let (mut entries, mut ranges) = (Vec::new(), Vec::new());
        for group in lowering.lower_groups(groups, symbols, &mut program) {
            ranges.push(entries.len()..entries.len() + group.len());
            entries.extend(group);
        }
        let mut optimiser = Optimiser::new(settings.unoptimised, settings.has_host);
        optimiser.never_specialises = settings.unspecialised;
        optimiser.optimise(&mut program, symbols, &entries);
        Ok(Native { program, optimiser, jit, entries, ranges })
    }

    pub fn run(
        &mut self,
        group: usize,
        symbols: &Symbols,
        host: &mut Host,
    ) -> Result<Ending, String> {
        let Native { program, optimiser, jit, entries, ranges } = self;
        let (now, later) = entries[ranges[group].start..].split_at(ranges[group].len());
        jit.run(program, symbols, [now, later], optimiser, host)
    }

    pub fn stats(&self, sources: &Sources) -> String {
        super::stats::report(sources, &self.program, &self.optimiser, &self.jit)
    }
}
