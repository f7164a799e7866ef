//! Values on their way between a Motif program and the Rust program that it is loaded into.
//!
//! Neither side sees the other's values. Each writes to a [`Message`] and reads from it, and the
//! Rust side is guided by the [`Interface`] that the front end made from the program's types.

mod interface;

pub use crate::host::message::{Made, Message, Node};
pub use interface::{Case, Export, External, Interface, Signature, Type, TypeId};

use crate::host::{Fault, Host, Plain};
use crate::ppc::HostCall;
use crate::report::{Inspect, Layer};
use smallvec::SmallVec;

/// The code with which a program gives the result of one call, and waits for the next. Any other
/// is the index of an [`External`].
pub const SERVE: i64 = -1;

/// Sends `value`, and gives the answer, which is an array that is not empty. If a part of `value` has
/// not been evaluated it sends nothing, and the answer is empty.
#[inline(always)]
pub fn exchange<'h, I: Inspect>(
    values: &I,
    host: &'h mut Host,
    code: i64,
    value: I::Value,
) -> Result<&'h Message, Fault> {
    const ABSENT: &str = "only a loaded module exchanges values";
    if write(host.system.message().expect(ABSENT), values, value, host.max_heap)? {
        host.system.call(HostCall::Exchange, &[Plain::Int(code)])?;
    }
    Ok(host.system.message().expect(ABSENT))
}

/// Copies `root` to `message`, unless a part of it has not been evaluated. The limit ends the copying of a cycle.
#[inline]
fn write<I: Inspect>(
    message: &mut Message,
    values: &I,
    root: I::Value,
    max_bytes: usize,
) -> Result<bool, Fault> {
    message.nodes.clear();
    message.bytes.clear();
    let mut found = SmallVec::<[I::Value; 32]>::new();
    found.push(root);
    while let Some(value) = found.get(message.nodes.len()) {
        let first = found.len();
        let node = match values.layer(value) {
            Layer::Int(int) => Node::Int(int),
            Layer::Float(float) => Node::Float(float),
            Layer::Char(char) => Node::Char(char),
            Layer::String(text) => {
                message.bytes.extend_from_slice(&text);
                Node::String { start: message.bytes.len() - text.len(), end: message.bytes.len() }
            }
            Layer::Data(ctor, parts) if parts.len() == values.symbols()[ctor].arity as usize => {
                found.extend(parts);
                Node::Data(ctor, first)
            }
            Layer::Array(items) => {
                found.extend(items);
                Node::Array { first, count: found.len() - first }
            }
            Layer::Delayed => {
                message.reset(0);
                return Ok(false);
            }
            Layer::Data(..) | Layer::Compound(..) => {
                Node::Opaque("a constructor with too few or too many arguments")
            }
            Layer::Function | Layer::Fail => Node::Opaque("a function"),
            _ => Node::Opaque("a pattern"),
        };
        message.nodes.push(node);
        if found.len() * size_of::<Node>() + message.bytes.len() > max_bytes {
            return Err(Fault::OUT_OF_MEMORY);
        }
    }
    Ok(true)
}
