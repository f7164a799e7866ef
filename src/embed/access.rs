//! What a loaded module may reach.

use motif_ir::Ctor;
use motif_ir::host::{Answer, Fault, Plain};
use motif_ir::ppc::HostCall;

/// Something outside itself that a loaded module may be [allowed](crate::Program::allow) to reach.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Access {
    /// Every file and folder that the process can reach, to read and to write, and its working folder.
    Files,
    /// The environment variables of the process.
    Environment,
    /// `Sys.command`, through which a program can do all that the process can.
    Commands,
}

/// The answer to `call`, if it needs more than is `allowed`.
pub fn refusal(call: HostCall, allowed: &[Access]) -> Option<Answer> {
    use HostCall::*;
    // A call that is not listed counts as one for files, so that a new one is refused.
    let needed = match call {
        // With no way to open a file, the only channels are the standard ones.
        Close | Write | WriteChar | Flush | FlushAll | ReadLine | ReadChar | ReadSome
        | ReadInput => return None,
        Position | IsTerminal | IsBuffered | SetBuffered | Remark => return None,
        Exit | ArgumentCount | Argument | Time | Entropy | Clock | LocalOffset | Seed => {
            return None;
        }
        Environment => Access::Environment,
        Command | CommandOutput => Access::Commands,
        _ => Access::Files,
    };
    let denied = |what: &str| {
        Err(Fault::Raise(Ctor::SYS_ERROR, Some(format!("the host does not allow {what}"))))
    };
    (!allowed.contains(&needed)).then(|| match needed {
        // It is the answer for a variable that is not set.
        Access::Environment => Ok(Plain::String(Vec::new())),
        Access::Commands => denied("commands"),
        Access::Files => denied("the use of files"),
    })
}
