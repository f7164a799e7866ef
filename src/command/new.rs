//! `motif new`.

use crate::console::Output;
use crate::outcome::Outcome;
use crate::project::{FILE_NAME, NAME_RULE, is_project_name};
use clap::Args;
use motif_ir::host::describe;
use motif_pipeline::report::complaint;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// Make a project, with a program and a test
#[derive(Args)]
#[command(after_help = "Example:\n  motif new tool && cd tool && motif run")]
pub struct New {
    /// Its folder, which must be new or empty
    #[arg(value_name = "NAME")]
    folder: PathBuf,
}

impl New {
    pub fn execute(self) -> Outcome {
        let folder = &self.folder;
        let refusal =
            |why: &str| complaint(format!("cannot make a project in {}: {why}", folder.display()));
        let whole = crate::folders::absolute(folder).unwrap_or_default();
        let name = whole.file_name().and_then(|it| it.to_str()).filter(|it| is_project_name(it));
        let name = name.ok_or_else(|| refusal(NAME_RULE))?;
        if fs::read_dir(folder).is_ok_and(|mut entries| entries.next().is_some()) {
            return Err(refusal("the folder is not empty").into());
        }
        write_files(folder, name).map_err(|error| refusal(&describe(&error)))?;
        writeln!(Output, "Made {}. In it, try `motif run` and `motif test`.", folder.display())?;
        Ok(0)
    }
}

/// A dependency is known by the module of its own name, so the project gets that one if it is free.
fn module_for(name: &str) -> String {
    let module = (name[..1].to_uppercase() + &name[1..]).replace('-', "_");
    let mut taken = motif_stdlib::MODULES.iter().map(|(name, _)| *name).chain(["Main"]);
    if taken.any(|it| it.eq_ignore_ascii_case(&module)) { "Greeting".to_owned() } else { module }
}

fn write_files(folder: &Path, name: &str) -> io::Result<()> {
    let module = module_for(name);
    let stem = motif_frontend::file_stem(&module);
    let files = [
        (FILE_NAME.to_owned(), format!("name = \"{name}\"\n\n[dependencies]\n")),
        (
            format!("src/{stem}.motif"),
            "let greeting name = \"Hello, \" ^ name ^ \"!\"\n".to_owned(),
        ),
        (
            "src/main.motif".to_owned(),
            format!(
                "let name = match Sys.argv with [|_; name|] -> name | _ -> \"world\"\n\n\
                 let () = print_endline ({module}.greeting name)\n"
            ),
        ),
        (
            format!("tests/{stem}_test.motif"),
            format!("let%test \"greets by name\" = {module}.greeting \"you\" = \"Hello, you!\"\n"),
        ),
    ];
    for (path, text) in files {
        let path = folder.join(path);
        fs::create_dir_all(path.parent().unwrap_or(folder))?;
        File::create_new(path)?.write_all(text.as_bytes())?;
    }
    Ok(())
}
