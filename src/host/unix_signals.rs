//! The command's handling of signals, on Linux, macOS and their like.

use super::OnSignal;
use std::io::{self, BufRead};
use std::os::fd::AsFd;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// Whether a program that a signal has stopped has been reported on.
static HAS_REPORTED: AtomicBool = AtomicBool::new(false);

/// Makes a signal `flush`, `clean_up` and restore the terminal before it ends the process. One that
/// the parent process set to be ignored stays so.
pub fn watch_signals(on_signal: OnSignal, flush: fn(), clean_up: fn()) {
    use nix::sys::termios::{SetArg, tcgetattr, tcsetattr};
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
    /// A reader that has stopped reading must not keep the process alive.
    const PATIENCE: Duration = Duration::from_millis(500);
    let has_prompt = on_signal == OnSignal::ReturnToPrompt;
    let watched =
        [SIGHUP, SIGINT, SIGTERM].into_iter().filter(|&it| !motif_backend::is_ignored(it));
    let Ok(mut signals) = signal_hook::iterator::Signals::new(watched) else { return };
    let terminal = tcgetattr(io::stdin()).ok().filter(|_| has_prompt);
    let _ = std::thread::Builder::new().spawn(move || {
        for signal in signals.forever() {
            if has_prompt && signal == SIGINT {
                motif_backend::INTERRUPT.store(true, Ordering::Relaxed);
                continue;
            }
            if on_signal == OnSignal::Report {
                wait_for_report();
            }
            let (flushed, wait) = std::sync::mpsc::channel();
            let _ = std::thread::Builder::new().spawn(move || {
                flush();
                flushed.send(())
            });
            let _ = wait.recv_timeout(PATIENCE);
            clean_up();
            let _ = terminal.as_ref().map(|modes| tcsetattr(io::stdin(), SetArg::TCSANOW, modes));
            // The first process of a container cannot be ended by a signal of its own.
            if std::process::id() == 1 {
                signal_hook::low_level::exit(128 + signal);
            }
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    });
}

/// Stops the program. It gives up on one that is waiting for a file, and so cannot be stopped.
fn wait_for_report() {
    let deadline = Instant::now() + Duration::from_secs(2);
    motif_backend::INTERRUPT.store(true, Ordering::Relaxed);
    while !HAS_REPORTED.load(Ordering::Relaxed) && Instant::now() < deadline {
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// If a signal has stopped the program, lets it end the process, and does not return.
pub fn yield_to_signal() {
    while motif_backend::INTERRUPT.load(Ordering::Relaxed) {
        HAS_REPORTED.store(true, Ordering::Relaxed);
        std::thread::park();
    }
}

/// Standard input, with a buffer of its own. Ctrl-C ends a wait for it with an error.
pub fn interruptible_input() -> Box<dyn BufRead> {
    Box::new(io::BufReader::new(Polled))
}

struct Polled;

impl io::Read for Polled {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        use nix::poll::{PollFd, PollFlags, poll};
        const MILLISECONDS: u8 = 50;
        // Another thread takes the signal, so it does not end a plain read.
        while poll(&mut [PollFd::new(io::stdin().as_fd(), PollFlags::POLLIN)], MILLISECONDS)? == 0 {
            if motif_backend::INTERRUPT.load(Ordering::Relaxed) {
                return Err(io::Error::other("interrupted"));
            }
        }
        Ok(nix::unistd::read(io::stdin(), buffer)?)
    }
}
