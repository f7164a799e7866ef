//! The process's own streams and signals.

use std::io::{self, BufWriter, IsTerminal, Stdout, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

const BUFFER_BYTES: usize = 1 << 16;

/// Shared, so that a signal can flush it. A terminal gets each line as it is finished.
static OUTPUT: LazyLock<Mutex<BufWriter<Stdout>>> = LazyLock::new(|| {
    Mutex::new(BufWriter::with_capacity(
        if io::stdout().is_terminal() { 0 } else { BUFFER_BYTES },
        io::stdout(),
    ))
});

static IS_IN_LINE: AtomicBool = AtomicBool::new(false);

/// Whether the output since the last call ends in the middle of a line.
pub fn take_unfinished_line() -> bool {
    IS_IN_LINE.swap(false, Ordering::Relaxed)
}

/// Standard output.
pub struct Output;

fn output() -> MutexGuard<'static, BufWriter<Stdout>> {
    OUTPUT.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        output().write(bytes).inspect(|&count| {
            IS_IN_LINE.store(count > 0 && bytes[count - 1] != b'\n', Ordering::Relaxed)
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        output().flush()
    }
}

/// Writes to standard error, after the output so far. There is nowhere to report a failure of this.
pub fn tell(text: &str) {
    let _ = Output.flush();
    let _ = io::stderr().write_all(text.as_bytes());
}

pub fn wants_colour(stream: &impl IsTerminal) -> bool {
    let is_refused = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    stream.is_terminal()
        && !is_refused
        && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
}

/// Whether diagnostics are in colour.
pub fn colour() -> bool {
    wants_colour(&io::stderr())
}

/// Makes SIGTERM and SIGHUP flush the output and restore the terminal before they end the process.
/// SIGINT does the same, unless it only `interrupts` the code that is running. A signal that the
/// parent process set to be ignored stays so.
#[cfg(unix)]
pub fn watch_signals(interrupts: bool) {
    use nix::sys::termios::{SetArg, tcgetattr, tcsetattr};
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
    /// A reader that has stopped reading must not keep the process alive.
    const PATIENCE: std::time::Duration = std::time::Duration::from_millis(500);
    let watched =
        [SIGHUP, SIGINT, SIGTERM].into_iter().filter(|&it| !motif_backend::is_ignored(it));
    let Ok(mut signals) = signal_hook::iterator::Signals::new(watched) else { return };
    let terminal = tcgetattr(io::stdin()).ok().filter(|_| interrupts);
    let _ = std::thread::Builder::new().spawn(move || {
        for signal in signals.forever() {
            if interrupts && signal == SIGINT {
                motif_backend::INTERRUPT.store(true, Ordering::Relaxed);
                continue;
            }
            let (flushed, wait) = std::sync::mpsc::channel();
            let _ = std::thread::Builder::new().spawn(move || {
                crate::system::flush_everywhere();
                flushed.send(Output.flush())
            });
            let _ = wait.recv_timeout(PATIENCE);
            crate::system::abandon_drafts();
            let _ = terminal.as_ref().map(|modes| tcsetattr(io::stdin(), SetArg::TCSANOW, modes));
            // The first process of a container cannot be ended by a signal of its own.
            if std::process::id() == 1 {
                signal_hook::low_level::exit(128 + signal);
            }
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    });
}

#[cfg(not(unix))]
pub fn watch_signals(_: bool) {}
