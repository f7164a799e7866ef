//! Running a whole program in a process, with its streams given or captured.

use crate::execution::Execution;
use crate::settings::Settings;
use crate::system::{Process, Streams};
use motif_ir::host::{Fault, Host, Plain, System};
use motif_ir::interp::Coverage;
use motif_ir::ppc::HostCall;
use motif_ir::report::Ending;
use motif_pipeline::Unit;
use motif_pipeline::report::{complaint, status};
use std::io::{self, BufRead, Write};

/// What a program did, when its streams were captured.
pub struct Captured {
    pub ending: Ending,
    pub output: Vec<u8>,
    pub errors: Vec<u8>,
    pub coverage: Coverage,
}

/// Stands between a program and its system, and runs it by calling the function that it is given.
pub type Interposer<'i> = &'i mut dyn FnMut(
    &mut dyn System,
    &mut dyn FnMut(&mut dyn System) -> Result<Ending, String>,
) -> Result<Ending, String>;

pub fn run(unit: &Unit, settings: &Settings, streams: Streams) -> Result<Ending, String> {
    run_through(unit, settings, streams, &mut Coverage::default(), &mut |system, run| run(system))
}

fn run_through(
    unit: &Unit,
    settings: &Settings,
    streams: Streams,
    coverage: &mut Coverage,
    interposer: Interposer,
) -> Result<Ending, String> {
    let (mut process, (input, output, errors)) = (settings.process(&unit.path), streams);
    let max_heap = process.max_heap;
    let ending = interposer(&mut process.with((input, output, errors)), &mut |system| {
        let mut host = Host { system, max_heap };
        let groups = [&unit.items[..]];
        let mut execution = Execution::new(&groups, &unit.symbols, settings)?;
        let ending = execution.run(0, &mut host, coverage)?;
        if settings.stats {
            tell(host.system, &execution.stats(&unit.sources));
        }
        if settings.owns_process {
            std::mem::forget(execution);
        }
        Ok(ending)
    });
    Ok(with_channels_flushed(ending.map_err(complaint)?, &mut process, (output, errors)))
}

pub fn capture(
    unit: &Unit,
    settings: &Settings,
    input: &mut dyn BufRead,
    interposer: Interposer,
) -> Result<Captured, String> {
    let (mut output, mut errors) = (Vec::new(), Vec::new());
    let mut coverage = Coverage {
        counts: settings.fuel.map(|_| Default::default()),
        fuel: settings.fuel,
        interrupt: None,
    };
    let ending =
        run_through(unit, settings, (input, &mut output, &mut errors), &mut coverage, interposer)?;
    Ok(Captured { ending, output, errors, coverage })
}

/// As with any diagnostic, there is nowhere left to say that it could not be written.
fn tell(system: &mut dyn System, text: &str) {
    let _ = system.call(HostCall::Write, &[Plain::Int(2), Plain::String(text.as_bytes())]);
}

/// Sends on what the program has left in its open files. A failure to is no success.
pub fn with_channels_flushed(
    ending: Ending,
    process: &mut Process,
    (output, errors): (&mut dyn Write, &mut dyn Write),
) -> Ending {
    let Err(Fault::Raise(_, cause)) = process.channels.flush_all() else { return ending };
    let text = complaint(format!("cannot write {}", cause.unwrap_or_default()));
    tell(&mut process.with((&mut io::empty(), output, errors)), &text);
    if status(&ending) == 0 { Ending::Exited(1) } else { ending }
}
