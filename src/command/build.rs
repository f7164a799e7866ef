//! `motif build`.

use super::project::current_project;
use crate::console;
use crate::executable::Bundle;
use crate::host::OnSignal;
use crate::options::Checked;
use crate::outcome::Outcome;
use clap::Args;
use motif_ir::host::describe;
use motif_pipeline::Unit;
use motif_pipeline::report::complaint;
use std::path::{Path, PathBuf};

/// Write one executable, which needs no source file and no Motif
#[derive(Args)]
#[command(after_help = "Examples:\n  motif build\n  motif build script.motif -o ~/bin/script")]
pub struct Build {
    /// The main file [default: the project's src/main.motif]
    file: Option<PathBuf>,
    /// Where to write it [default: the name of the project or of the file, in the current folder]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    #[command(flatten)]
    language: Checked,
}

impl Build {
    pub fn execute(self) -> Outcome {
        let (file, name) = match self.file {
            Some(file) => (file.clone(), PathBuf::from(file.file_stem().unwrap_or_default())),
            None => current_project().map(|it| (it.main_file(), PathBuf::from(&it.name)))?,
        };
        let (input, reading) = (crate::input::read(&file)?, self.language.reading());
        let bundle = Bundle::new(&input, reading.strategy);
        let unit = Unit::compile(bundle.recorder(), &input, &reading, console::colour())?;
        console::tell(&unit.warnings(console::colour()).concat());
        let output = self.output.map_or_else(|| default_output(name), Ok)?;
        let refusal = |why: &str| complaint(format!("cannot write {}: {why}", output.display()));
        let target = target_of(&output, &bundle.paths()).map_err(refusal)?;
        let bytes = bundle.executable().map_err(complaint)?;
        console::watch_signals(OnSignal::End);
        crate::system::replace_executable(&target, &bytes).map_err(|it| refusal(&describe(&it)))?;
        Ok(0)
    }
}

fn default_output(name: PathBuf) -> Result<PathBuf, String> {
    let name = name.with_added_extension(std::env::consts::EXE_EXTENSION);
    match name.to_str() {
        Some("-") => Err(complaint("a program from standard input needs -o OUT")),
        Some(word) if super::project::YIELD_TO_SCRIPTS.contains(&word) => Err(complaint(format!(
            "`motif {word}` would take a file named {word} for a script; choose a name with -o OUT"
        ))),
        _ => Ok(name),
    }
}

/// The file to replace, unless something of the user's would be lost.
fn target_of(output: &Path, sources: &[PathBuf]) -> Result<PathBuf, &'static str> {
    let target = output.canonicalize().unwrap_or_else(|_| output.to_owned());
    let has_source_name = |path: &Path| {
        crate::folders::is_source(path)
            || path.extension().is_some_and(|it| it == "ppc")
            || path.ends_with(crate::project::FILE_NAME)
    };
    let is_read = sources.iter().any(|source| source.canonicalize().is_ok_and(|it| it == target));
    if is_read || has_source_name(output) || has_source_name(&target) {
        Err("it names a source file; choose another with -o OUT")
    } else if target.exists() && !target.is_file() {
        Err("it is not a regular file; choose another with -o OUT")
    } else {
        Ok(target)
    }
}
