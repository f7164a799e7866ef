//! `motif emit`.

use crate::console::{self, Output};
use crate::options::Language;
use crate::outcome::Outcome;
use crate::stage::Stage;
use clap::Args;
use clap::builder::PossibleValue;
use motif_ir::calculus;
use motif_ir::opt::Watch;
use motif_pipeline::listing::Optimising;
use motif_pipeline::report::complaint;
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
    /// With --stage opt, show each function before and after this pass changes it
    #[arg(long, value_parser = Watch::PASSES.map(|(name, alias)| PossibleValue::new(name).aliases(alias)), conflicts_with = "no_opt")]
    pass: Option<String>,
}

impl Emit {
    pub fn execute(self) -> Outcome {
        if self.pass.is_some() && self.stage != Stage::Opt {
            return Err(complaint("--pass needs --stage opt").into());
        }
        let pass = self.pass.as_deref().and_then(|wanted| {
            let is_wanted =
                |&(name, alias): &(&str, Option<&str>)| name == wanted || alias == Some(wanted);
            Some(Watch::PASSES.into_iter().find(is_wanted)?.0)
        });
        let optimising = Optimising { is_off: self.no_opt, is_phrase: false, pass };
        let input = crate::input::read(&self.file)?;
        let unit = crate::input::compile(&input, &self.language.reading(), console::colour())?;
        console::tell(&unit.warnings(console::colour()).concat());
        let text = match self.stage {
            Stage::Pure if input.is_term() => {
                input.term(console::colour())?.forget().to_text(calculus::Notation::Text) + "\n"
            }
            stage => stage.text(&unit.items, (&unit.sources, &unit.symbols), optimising)?,
        };
        Output.write_all(text.as_bytes())?;
        Ok(0)
    }
}
