//! Linux, macOS and their like.

use std::fs::{DirBuilder, File, Metadata, OpenOptions, Permissions};
use std::io::{self, BufRead, IsTerminal};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::PathBuf;
use std::sync::atomic::Ordering;

pub fn to_path(bytes: &[u8]) -> PathBuf {
    std::ffi::OsStr::from_bytes(bytes).into()
}

pub fn set_file_mode(options: &mut OpenOptions, mode: u32) {
    options.mode(mode);
}

pub fn set_folder_mode(builder: &mut DirBuilder, mode: u32) {
    builder.mode(mode);
}

/// Gives `draft` the owner and the permissions of the file that it is to replace, unless that has other names.
pub fn take_place(draft: &File, old: &Metadata) -> io::Result<()> {
    if old.nlink() > 1 {
        return Err(io::ErrorKind::Unsupported.into());
    }
    draft.set_permissions(Permissions::from_mode(old.mode() & 0o777))?;
    fchown(draft, Some(old.uid()), Some(old.gid()))
}

/// Makes SIGTERM and SIGHUP `flush`, `clean_up` and restore the terminal before they end the process.
/// SIGINT does the same, unless it only `interrupts` the code that is running. A signal that the
/// parent process set to be ignored stays so.
pub fn watch_signals(interrupts: bool, flush: fn(), clean_up: fn()) {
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

/// Standard input. If that is a terminal, Ctrl-C ends a wait for it with an error.
pub fn interruptible_input() -> Box<dyn BufRead> {
    if io::stdin().is_terminal() {
        Box::new(io::BufReader::new(Keyboard))
    } else {
        Box::new(io::stdin().lock())
    }
}

struct Keyboard;

impl io::Read for Keyboard {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        use nix::poll::{PollFd, PollFlags, poll};
        use std::os::fd::AsFd;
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
