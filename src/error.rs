//! The error of the public API.

use motif_pipeline::report::complaint;

/// A program was refused, this machine cannot run it, or a call of a [`Module`](crate::Module)
/// failed. It displays as the command would print it, with its place in the source.
#[derive(Clone, Debug)]
pub struct Error {
    pub(crate) kind: ErrorKind,
    pub(crate) text: String,
}

/// What went wrong. After any of these in a call, the module can be called again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The program has an error, lacks a function of the host, or cannot run on this machine.
    Refused,
    /// There is no such function, or a value does not fit the type on the other side.
    Mismatch,
    /// An exception that is none of those below was not caught.
    Exception,
    /// The program called `exit` with this status.
    Exit(i32),
    /// `Stack_overflow` was not caught.
    StackOverflow,
    /// `Out_of_memory` was not caught.
    OutOfMemory,
    /// The time limit was reached.
    TimeLimit,
    /// A function of the host panicked.
    Panic,
}

impl Error {
    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// `text` is ready to print.
    pub(crate) fn refused(text: String) -> Error {
        Error { kind: ErrorKind::Refused, text }
    }

    /// An error that has no place in the source.
    pub(crate) fn plain(kind: ErrorKind, message: impl std::fmt::Display) -> Error {
        Error { kind, text: complaint(message) }
    }
}

impl std::fmt::Display for Error {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(&self.text)
    }
}

impl std::error::Error for Error {}
