//! What a phrase reads as its input.

use std::io::{self, BufRead};

/// Standard input. If that is a terminal, Ctrl-C ends a wait for it with an error.
pub fn input() -> Box<dyn BufRead> {
    #[cfg(unix)]
    if io::IsTerminal::is_terminal(&io::stdin()) {
        return Box::new(io::BufReader::new(Keyboard));
    }
    Box::new(io::stdin().lock())
}

#[cfg(unix)]
struct Keyboard;

#[cfg(unix)]
impl io::Read for Keyboard {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        use nix::poll::{PollFd, PollFlags, poll};
        use std::os::fd::AsFd;
        const MILLISECONDS: u8 = 50;
        // Another thread takes the signal, so it does not end a plain read.
        while poll(&mut [PollFd::new(io::stdin().as_fd(), PollFlags::POLLIN)], MILLISECONDS)? == 0 {
            if motif_backend::INTERRUPT.load(std::sync::atomic::Ordering::Relaxed) {
                return Err(io::Error::other("interrupted"));
            }
        }
        Ok(nix::unistd::read(io::stdin(), buffer)?)
    }
}
