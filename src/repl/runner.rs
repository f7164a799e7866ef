//! An engine that keeps what each phrase has defined.

use crate::settings::Engine;
use motif_backend::{INTERRUPT, Jit, Options};
use motif_ir::Symbols;
use motif_ir::em::Program;
use motif_ir::host::Host;
use motif_ir::host::Interrupt;
use motif_ir::interp::{Coverage, Interpreter};
use motif_ir::lower::Lowering;
use motif_ir::opt::Optimiser;
use motif_ir::ppc::Item;
use motif_ir::report::Ending;

pub enum Runner {
    Native(Box<Native>),
    Interpreted(Interpreter<'static>),
}

pub struct Native {
    program: Program,
    lowering: Lowering,
    optimiser: Optimiser,
    jit: Jit,
}

impl Runner {
    pub fn new(engine: Engine) -> Result<Runner, String> {
        if engine == Engine::Interpreter {
            return Ok(Runner::Interpreted(Interpreter::default()));
        }
        let jit = Jit::new(Options {
            stress: false,
            interrupt: Some(Interrupt::Static(&INTERRUPT)),
            is_session: true,
        })?;
        let mut lowering = Lowering::default();
        lowering.open_world = true;
        let optimiser = Optimiser::new(false, true);
        Ok(Runner::Native(Box::new(Native {
            program: Program::default(),
            lowering,
            optimiser,
            jit,
        })))
    }

    pub fn run(
        &mut self,
        items: Vec<Item>,
        symbols: &Symbols,
        host: &mut Host,
    ) -> Result<Ending, String> {
        match self {
            Runner::Native(native) => {
                let Native { program, lowering, optimiser, jit } = &mut **native;
                let entries = lowering.lower(&items, symbols, program);
                optimiser.optimise(program, symbols, &entries);
                jit.run(program, symbols, [&entries, &[]], optimiser, host)
            }
            // A closure points into its phrase, which must last as long as the session does.
            Runner::Interpreted(interpreter) => {
                let mut coverage = Coverage {
                    interrupt: Some(Interrupt::Static(&INTERRUPT)),
                    ..Coverage::default()
                };
                Ok(interpreter.run(items.leak(), symbols, host, &mut coverage))
            }
        }
    }
}
