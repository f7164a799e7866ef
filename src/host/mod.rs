//! What the command needs of the system, beyond what Rust has for every one.

cfg_select! {
    unix => {
        mod unix;
        pub use unix::*;
        #[cfg(feature = "command")]
        mod unix_signals;
        #[cfg(feature = "command")]
        pub use unix_signals::*;
    }
    _ => {
        mod other;
        pub use other::*;
    }
}

/// OCaml's `open_flag`s. They alone say how a file is opened, whichever sort of channel it is for.
#[derive(Clone, Copy)]
pub struct OpenFlags {
    pub writes: bool,
    pub appends: bool,
    pub creates: bool,
    pub truncates: bool,
    pub is_exclusive: bool,
}

impl OpenFlags {
    /// `bits` has a bit for each constructor of `open_flag`, in order.
    pub fn of_bits(bits: i64) -> OpenFlags {
        let [_, writes, appends, creates, truncates, is_exclusive] =
            std::array::from_fn(|bit| bits >> bit & 1 == 1);
        OpenFlags { writes: writes || appends, appends, creates, truncates, is_exclusive }
    }
}

/// What SIGINT, SIGTERM and SIGHUP do.
#[derive(Clone, Copy, PartialEq)]
pub enum OnSignal {
    End,
    /// They first stop the program, so that it can be reported on. See `yield_to_signal`.
    Report,
    /// SIGINT only stops the code that is running.
    ReturnToPrompt,
}
