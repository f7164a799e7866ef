//! A program that grows a phrase at a time. Each phrase is compiled once, and run once.

use crate::command::emit::Stage;
use crate::console::{self, Output};
use crate::pipeline::{self, Input, Settings, Strategy, Unit, complaint};
use motif_backend::{INTERRUPT, Jit, Options};
use motif_frontend::Frontend;
use motif_ir::em::Program;
use motif_ir::lower::Lowering;
use motif_ir::opt::Optimiser;
use motif_ir::ppc::Item;
use motif_ir::report::Ending;
use std::io;
use std::sync::atomic::Ordering;

pub struct Session {
    front: Frontend,
    program: Program,
    lowering: Lowering,
    optimiser: Optimiser,
    jit: Jit,
    /// The items of modules that were loaded for a phrase that did not run.
    waiting: Vec<Item>,
}

impl Session {
    pub fn new(strategy: Option<Strategy>) -> Result<Session, String> {
        let jit = Jit::new(Options { stress: false, interruptible: true }).map_err(complaint)?;
        let (front, mut lowering) =
            (pipeline::frontend(strategy.or(Some(Strategy::Value))), Lowering::default());
        lowering.open_world = true;
        Ok(Session {
            front,
            program: Program::default(),
            lowering,
            optimiser: Optimiser::new(false, true),
            jit,
            waiting: Vec::new(),
        })
    }

    pub fn names(&self) -> Vec<String> {
        self.front.session_names()
    }

    pub fn set_strategy(&mut self, strategy: Strategy) {
        self.front.strategy = Some(strategy.internal());
    }

    pub fn strategy(&self) -> Option<motif_frontend::Strategy> {
        self.front.strategy
    }

    /// Runs a file, reading the files that it names anew.
    pub fn load(&mut self, input: &Input) -> Result<Option<i32>, String> {
        self.front.forget_files();
        self.run(input, false)
    }

    /// Runs a phrase. Gives the exit status if it ends the session. Unless it runs to its end, it
    /// defines nothing.
    pub fn run(&mut self, input: &Input, echo: bool) -> Result<Option<i32>, String> {
        let mark = self.front.mark();
        let own = self.desugar(input, echo)?;
        // The library's items cannot fail, and later phrases count on them whatever this one does.
        let (mut library, mut items) = (Vec::new(), Vec::new());
        for item in std::mem::take(&mut self.waiting) {
            if item.from_user { items.push(item) } else { library.push(item) }
        }
        let loads_files = !items.is_empty();
        items.extend(own);
        INTERRUPT.store(false, Ordering::Relaxed);
        let ending = self.execute(&library, input).and_then(|_| self.execute(&items, input));
        if !matches!(ending, Ok(Ending::Finished)) {
            self.front.forget_since(mark);
            if loads_files {
                self.front.forget_files();
            }
        }
        let ending = ending?;
        match ending {
            Ending::Finished => Ok(None),
            Ending::Exited(status) => Ok(Some(status)),
            Ending::Raised(_) if !INTERRUPT.load(Ordering::Relaxed) => {
                Err(pipeline::report(&self.front, &ending, console::colour()))
            }
            Ending::Raised(_) | Ending::Interrupted => Err("Interrupted.\n".to_owned()),
        }
    }

    fn desugar(&mut self, input: &Input, echo: bool) -> Result<Vec<Item>, String> {
        let front = &mut self.front;
        let items = front
            .sources
            .add_bytes(&input.path.to_string_lossy(), &input.bytes)
            .and_then(|file| front.phrase(file, &input.path, echo));
        self.waiting.extend(front.take_module_items());
        for warning in std::mem::take(&mut front.warnings) {
            console::tell(&warning.render(&front.sources, console::colour()));
        }
        items.map_err(|error| error.render(&front.sources, console::colour()))
    }

    fn execute(&mut self, items: &[Item], input: &Input) -> Result<Ending, String> {
        let Session { front, program, lowering, optimiser, jit, .. } = self;
        let entries = lowering.lower(items, &front.symbols, program);
        optimiser.optimise(program, &front.symbols, &entries);
        let streams =
            (&mut *super::keyboard::input() as _, &mut Output as _, &mut io::stderr() as _);
        pipeline::with_host(&input.path, &Settings::default(), streams, |host| {
            jit.run(program, &front.symbols, &entries, optimiser, host)
        })
        .map_err(complaint)
    }

    /// One stage of a phrase, which is not run. What was defined before it shows as globals.
    pub fn show(&mut self, stage: Stage, input: &Input) -> Result<String, String> {
        let mark = self.front.mark();
        let items = self.desugar(input, false)?;
        self.front.forget_since(mark);
        let front = std::mem::replace(&mut self.front, pipeline::frontend(None));
        let unit = Unit { front, items, path: input.path.clone() };
        let text = stage.text(&unit, false, true);
        self.front = unit.front;
        text
    }
}
