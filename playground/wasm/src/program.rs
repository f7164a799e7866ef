//! Running a program, and listing it at a stage of its compilation.

use crate::PATH;
use crate::system::Browser;
use motif_frontend::{Arena, Frontend, Loader};
use motif_ir::host::Host;
use motif_ir::interp::{self, Coverage};
use motif_ir::ppc;
use motif_pipeline::listing::{Optimised, Optimising, lowered};
use motif_pipeline::{Input, Reading, Strategy, Unit, report};
use serde::Deserialize;
use serde_json::{Value, json};
use std::path::Path;

/// A phone's browser allows a page little more than twice this.
const MAX_HEAP: usize = 256 << 20;

#[derive(Deserialize)]
pub struct Program {
    pub source: String,
    stdin: String,
    strategy: ChosenStrategy,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum ChosenStrategy {
    Value,
    Matching,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Stage {
    Ppc,
    Em,
    Opt,
}

struct NoFiles;

impl Loader for NoFiles {
    fn read(&self, _path: &Path) -> Result<Option<Vec<u8>>, String> {
        Ok(None)
    }
}

impl Program {
    fn reading(&self) -> Reading {
        let strategy = match self.strategy {
            // It is the default, and asking for it would overrule the file's choice for the library.
            ChosenStrategy::Value => None,
            ChosenStrategy::Matching => Some(Strategy::Matching),
        };
        Reading { strategy, ..Reading::default() }
    }

    pub fn frontend<'a>(&self, arena: &'a Arena) -> Frontend<'a> {
        self.reading().frontend(arena, Box::new(NoFiles))
    }

    fn compile(&self) -> Result<Unit, String> {
        let input = Input { path: PATH.into(), bytes: self.source.clone().into() };
        Unit::compile(Box::new(NoFiles), &input, &self.reading(), false)
    }

    pub fn list(&self, stage: Stage) -> Result<Value, String> {
        let Unit { items, symbols, .. } = &self.compile()?;
        Ok(json!(match stage {
            Stage::Ppc => ppc::print(items, symbols),
            Stage::Em => lowered(items, symbols),
            Stage::Opt => Optimised::new(items, symbols, Optimising::default()).text(symbols),
        }))
    }

    pub fn run(&self) -> Result<Value, String> {
        let unit = self.compile()?;
        let mut browser = Browser::new(self.stdin.as_bytes());
        let mut host = Host { system: &mut browser, max_heap: MAX_HEAP };
        let ending = interp::run(&unit.items, &unit.symbols, &mut host, &mut Coverage::default());
        browser.flush();
        if browser.is_flooded {
            return Err("The program was stopped, as it wrote more output than the page can show."
                .to_owned());
        }
        Ok(json!({"status": report::status(&ending), "report": unit.report(&ending, false)}))
    }
}
