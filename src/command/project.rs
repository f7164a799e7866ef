//! What the subcommands take when they are given no file.

use crate::console;
use crate::project::{FILE_NAME, Project, Projects};
use motif_pipeline::report::complaint;
use std::path::Path;
use std::rc::Rc;

/// The subcommands that came after `motif FILE`. A script with one of these names still runs.
pub const YIELD_TO_SCRIPTS: [&str; 3] = ["new", "test", "build"];

/// The project of the current folder or of one above it.
pub fn enclosing_project() -> Result<Option<Rc<Project>>, String> {
    let found = Projects::fetching().of_file(Path::new(FILE_NAME));
    found.map_err(|flaw| flaw.render(console::colour()))
}

pub fn current_project() -> Result<Rc<Project>, String> {
    enclosing_project()?.ok_or_else(|| {
        complaint(format!(
            "no FILE is given, and there is no {FILE_NAME} in this folder or above it"
        )) + "Name a file, or make a project with `motif new NAME`.\n"
    })
}
