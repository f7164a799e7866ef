//! How a command ends.

use std::io;

/// Why a command stopped early.
pub enum Stop {
    /// The text is ready to print.
    Refused(String),
    Output(io::Error),
}

impl From<String> for Stop {
    fn from(text: String) -> Stop {
        Stop::Refused(text)
    }
}

impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Stop {
        Stop::Output(error)
    }
}

/// The exit status of a command that ran to its end.
pub type Outcome = Result<i32, Stop>;

pub const REFUSED: i32 = 2;
