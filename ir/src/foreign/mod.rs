//! Values on their way between a Motif program and the Rust program that it is loaded into.
//!
//! Neither side sees the other's values. Each writes to a [`Message`] and reads from it, and the
//! Rust side is guided by the [`Interface`] that the front end made from the program's types.

mod interface;
mod message;

pub use interface::{Case, Export, External, Interface, Signature, Type, TypeId};
pub use message::{Made, Message, Node};

use crate::host::{Fault, Host, Plain};
use crate::ppc::HostCall;
use crate::report::Inspect;

/// The code with which a program gives the result of one call, and waits for the next. Any other
/// is the index of an [`External`].
pub const SERVE: i64 = -1;

/// Sends `value`, and gives the answer, which is a list that is not empty. If a part of `value` has
/// not been evaluated it sends nothing, and the answer is the empty list.
pub fn exchange<'h, I: Inspect>(
    values: &I,
    host: &'h mut Host,
    code: i64,
    value: I::Value,
) -> Result<&'h Message, Fault> {
    const ABSENT: &str = "only a loaded module exchanges values";
    if host.system.message().expect(ABSENT).write(values, value, host.max_heap)? {
        host.system.call(HostCall::Exchange, &[Plain::Int(code)])?;
    }
    Ok(host.system.message().expect(ABSENT))
}
