//! A program that grows a phrase at a time. Each phrase is compiled once, and run once.

use super::runner::Runner;
use crate::console::{self, Output};
use crate::input::Files;
use crate::settings::{Engine, Settings};
use crate::stage::Stage;
use crate::system::Process;
use motif_backend::INTERRUPT;
use motif_frontend::{Arena, Frontend};
use motif_ir::host::Host;
use motif_ir::ppc::Item;
use motif_ir::report::Ending;
use motif_pipeline::listing::Optimising;
use motif_pipeline::report::{self, complaint};
use motif_pipeline::{Input, Lints, Reading, Strategy, Tests, internal_strategy};
use std::io::{self, IsTerminal};
use std::sync::atomic::Ordering;

pub struct Session<'a> {
    front: Frontend<'a>,
    process: Process,
    runner: Runner,
    /// The items of modules that were loaded for a phrase that did not run.
    waiting: Vec<Item>,
}

impl<'a> Session<'a> {
    pub fn new(arena: &'a Arena, reading: Reading, engine: Engine) -> Result<Session<'a>, String> {
        let runner = Runner::new(engine).map_err(complaint)?;
        let strategy = reading.strategy.or(Some(Strategy::Value));
        let reading = Reading { strategy, tests: Tests::Kept, ..reading };
        let mut process = Settings::default().process("<phrase>".as_ref());
        process.shares_streams = true;
        Ok(Session {
            front: reading.frontend(arena, Files::for_reading(&reading)),
            process,
            runner,
            waiting: Vec::new(),
        })
    }

    pub fn names(&self) -> Vec<String> {
        self.front.session_names()
    }

    pub fn set_strategy(&mut self, strategy: Strategy) {
        *self.front.strategy() = Some(internal_strategy(strategy));
    }

    pub fn strategy(&mut self) -> Option<motif_frontend::Strategy> {
        *self.front.strategy()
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
        self.process.arguments = vec![input.path.as_os_str().as_encoded_bytes().to_vec()];
        let ending = self.execute(library).and_then(|_| self.execute(items));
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
                Err(report::report(self.front.sources(), &ending, console::colour()))
            }
            Ending::Raised(_) | Ending::Interrupted => Err("Interrupted.\n".to_owned()),
        }
    }

    /// Calls what has been given to `at_exit`, and flushes the open files. Gives the exit status.
    pub fn finish(&mut self, status: i32) -> i32 {
        let item = self.front.final_item();
        let ending = match self.execute(item.into_iter().collect()) {
            Ok(Ending::Finished) | Err(_) => Ending::Exited(status),
            Ok(ending) => ending,
        };
        console::tell(&report::report(self.front.sources(), &ending, console::colour()));
        let streams = (&mut Output as _, &mut io::stderr() as _);
        report::status(&crate::running::with_channels_flushed(ending, &mut self.process, streams))
    }

    fn desugar(&mut self, input: &Input, echo: bool) -> Result<Vec<Item>, String> {
        let compiled = self.front.compile(&input.path, &input.bytes, echo);
        if compiled.is_refused() {
            return Err(report::refusal(&compiled, self.front.sources(), console::colour()));
        }
        for warning in compiled.diagnostics.iter().filter(|it| Lints::Suspicious.keeps(it)) {
            console::tell(&warning.render(self.front.sources(), console::colour()));
        }
        self.waiting.extend(compiled.needed);
        Ok(compiled.own)
    }

    pub fn type_of(&mut self, input: &Input) -> Result<String, String> {
        let (text, diagnostics) = self.front.type_of(&input.path, &input.bytes);
        let rendered = diagnostics
            .iter()
            .filter(|it| Lints::Suspicious.keeps(it))
            .map(|it| it.render(self.front.sources(), console::colour()));
        let report: String = rendered.collect();
        let text = text.ok_or_else(|| report.clone())?;
        console::tell(&report);
        Ok(text + "\n")
    }

    fn execute(&mut self, items: Vec<Item>) -> Result<Ending, String> {
        if items.is_empty() {
            return Ok(Ending::Finished);
        }
        let Session { front, runner, process, .. } = self;
        // Piped phrases share their buffer with what the program reads.
        let mut input = if io::stdin().is_terminal() {
            crate::host::interruptible_input()
        } else {
            Box::new(io::stdin().lock())
        };
        let max_heap = process.max_heap;
        let (output, errors) = (&mut Output, &mut io::stderr());
        let mut host = Host { system: &mut process.with((&mut *input, output, errors)), max_heap };
        runner.run(items, front.symbols(), &mut host).map_err(complaint)
    }

    /// One stage of a phrase, which is not run. What was defined before it shows as globals.
    pub fn show(&mut self, stage: Stage, input: &Input) -> Result<String, String> {
        let mark = self.front.mark();
        let items = self.desugar(input, false)?;
        self.front.forget_since(mark);
        let optimising = Optimising { is_phrase: true, ..Optimising::default() };
        stage.text(&items, (self.front.sources(), self.front.symbols()), optimising)
    }
}
