//! `Sys.command`.

use super::Running;
use super::files::{about, to_path};
use motif_ir::host::Fault;
use std::process::{Command, Stdio};

impl Running<'_> {
    /// Gives the status of the command or, as OCaml does, 255 if a signal ended it.
    pub(super) fn run_command(&mut self, line: &[u8]) -> Result<i32, Fault> {
        self.flush_in_passing()?;
        let [shell, flag] = crate::host::SHELL;
        let mut command = Command::new(shell);
        command.arg(flag).arg(to_path(line));
        let status = if self.process.shares_streams {
            command.status()
        } else {
            command.stdin(Stdio::null()).output().map(|ended| {
                self.process.command_output = [ended.stdout, ended.stderr];
                ended.status
            })
        };
        Ok(status.map_err(|error| about(&to_path(line), error))?.code().unwrap_or(255))
    }
}
