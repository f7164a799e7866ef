//! A whole program on either engine, run one group of its items at a time.

#[cfg(feature = "jit")]
mod native;
#[cfg(feature = "jit")]
mod stats;

use crate::settings::{Engine, Settings};
use motif_frontend::Sources;
use motif_ir::host::Host;
use motif_ir::interp::{Coverage, Interpreter};
use motif_ir::ppc::Item;
use motif_ir::report::Ending;
use motif_ir::{Place, Symbols};

pub struct Execution<'p> {
    groups: &'p [&'p [Item]],
    symbols: &'p Symbols,
    machine: Machine<'p>,
}

enum Machine<'p> {
    #[cfg(feature = "jit")]
    Native(Box<native::Native>),
    Interpreted(Box<Interpreter<'p>>),
}

impl<'p> Execution<'p> {
    pub fn new(
        groups: &'p [&'p [Item]],
        symbols: &'p Symbols,
        settings: &Settings,
    ) -> Result<Execution<'p>, String> {
        let machine = match settings.engine {
            Engine::Interpreter => Machine::Interpreted(Box::default()),
            #[cfg(feature = "jit")]
            Engine::Jit => {
                Machine::Native(Box::new(native::Native::new(groups, symbols, settings)?))
            }
            #[cfg(not(feature = "jit"))]
            Engine::Jit => return Err(motif_backend::unsupported_host()),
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
            #[cfg(feature = "jit")]
            Machine::Native(native) => native.run(group, self.symbols, host),
        }
    }

    /// Where the latest run was when it exited or was interrupted, if that is known.
    pub fn stopped_at(&mut self) -> Place {
        let calls = match &mut self.machine {
            Machine::Interpreted(interpreter) => &mut interpreter.stopped_in,
            #[cfg(feature = "jit")]
            Machine::Native(native) => &mut native.jit.stopped_in,
        };
        std::mem::take(calls).innermost()
    }

    /// What `--stats` says. The interpreter has nothing to.
    #[cfg_attr(not(feature = "jit"), expect(unused_variables))]
    pub fn stats(&self, sources: &Sources) -> String {
        match &self.machine {
            Machine::Interpreted(_) => String::new(),
            #[cfg(feature = "jit")]
            Machine::Native(native) => native.stats(sources),
        }
    }
}
