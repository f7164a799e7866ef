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
        Progress::clear();
        output().write(bytes).inspect(|&count| {
            IS_IN_LINE.store(count > 0 && bytes[count - 1] != b'\n', Ordering::Relaxed)
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        output().flush()
    }
}

/// Ends the last line of the output, if that has not been done.
pub fn finish_line() -> io::Result<()> {
    if take_unfinished_line() { Output.write_all(b"\n") } else { Ok(()) }
}

/// Standard error.
pub struct Errors;

impl Write for Errors {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Progress::clear();
        io::stderr().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Writes to standard error, after the output so far. There is nowhere to report a failure of this.
pub fn tell(text: &str) {
    let _ = Output.flush();
    let _ = Errors.write_all(text.as_bytes());
}

/// A line on the terminal that says what is going on. Any other output takes it away.
pub struct Progress;

static HAS_PROGRESS: AtomicBool = AtomicBool::new(false);

impl Progress {
    pub fn show(text: &str) {
        if is_capable(&io::stderr()) && !IS_IN_LINE.load(Ordering::Relaxed) {
            let plain = text.chars().map(|char| if char.is_control() { ' ' } else { char });
            // Wrapping is turned off meanwhile, as two lines could not be taken away.
            tell(&format!("\x1b[?7l{}\x1b[?7h", plain.collect::<String>()));
            HAS_PROGRESS.store(true, Ordering::Relaxed);
        }
    }

    fn clear() {
        if HAS_PROGRESS.load(Ordering::Relaxed) {
            HAS_PROGRESS.store(false, Ordering::Relaxed);
            let _ = io::stderr().write_all(b"\r\x1b[K");
        }
    }
}

fn is_capable(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
}

pub fn wants_colour(stream: &impl IsTerminal) -> bool {
    let is_refused = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    is_capable(stream) && !is_refused
}

/// Whether diagnostics are in colour.
pub fn colour() -> bool {
    wants_colour(&io::stderr())
}

/// Sees to it that a signal loses no output.
pub fn watch_signals(on_signal: crate::host::OnSignal) {
    let flush = || {
        crate::system::flush_everywhere();
        let _ = Output.flush();
    };
    crate::host::watch_signals(on_signal, flush, crate::system::abandon_drafts);
}

/// The diagnostics that have been given. A module that several files name would give its own with each.
#[derive(Default)]
pub struct Told(std::collections::HashSet<String>);

impl Told {
    pub fn tell_new(&mut self, texts: impl IntoIterator<Item = String>) {
        for text in texts.into_iter().filter(|text| self.0.insert(text.clone())) {
            tell(&text);
        }
    }
}
