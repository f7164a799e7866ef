//! A program that is loaded once and called many times.
//!
//! The program runs on a stack of its own, as the [`guest`], and takes turns with its [`Module`]. All
//! of the host's code runs on the host's side: its functions, and the conversions of its values. So
//! a panic there has no generated code to unwind through.

mod access;
mod decode;
mod encode;
mod function;
mod guest;
mod mismatch;
#[cfg(test)]
mod tests;
mod watchdog;

pub use access::Access;
pub use function::{Arguments, Function, HostFunction};
pub use guest::Loading;

use crate::error::{Error, ErrorKind};
use decode::Decoder;
use encode::{Encoder, Role};
use function::Failure;
use guest::{Event, Mail, Order};
use motif_backend::Fiber;
use motif_ir::foreign::{Interface, Node, Signature, TypeId};
use rustc_hash::FxHashMap;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// A program whose top level has run, and whose functions can be called. [`Program::load`](crate::Program::load) makes one.
///
/// It can move to another thread. To call from several at once, load one for each.
pub struct Module {
    fiber: Fiber<(Order, Mail), (Event, Mail)>,
    message: Mail,
    interface: Interface,
    /// The index of each export.
    indices: FxHashMap<String, usize>,
    /// One for each external.
    functions: Vec<HostFunction>,
    warnings: Vec<String>,
}

impl Module {
    pub(crate) fn load(
        loading: Loading,
        functions: &BTreeMap<String, HostFunction>,
    ) -> Result<Module, Error> {
        let max_stack = loading.settings.max_heap.unwrap_or(usize::MAX);
        let fiber = Fiber::new(max_stack, |turns, _| (guest::run(loading, turns), None));
        let mut fiber = fiber.map_err(|error| {
            Error::plain(ErrorKind::Refused, format!("cannot make a stack: {error}"))
        })?;
        let (interface, warnings) = match fiber.resume((Order::Proceed, None)) {
            Some((Event::Compiled(compiled), _)) => *compiled,
            Some((Event::Failed(error), _)) => return Err(*error),
            _ => unreachable!("the first turn compiles the program"),
        };
        let indices = interface
            .exports
            .iter()
            .enumerate()
            .map(|(index, it)| (it.name.clone(), index))
            .collect();
        let functions = interface.externals.iter().map(|it| functions[&it.name].clone()).collect();
        let mut module = Module {
            fiber,
            message: Some(Box::default()),
            interface,
            indices,
            functions,
            warnings,
        };
        module.run().map(|()| module)
    }

    /// Applies the top-level function `name` to a tuple of arguments.
    ///
    /// After an error the module can be called again, and keeps whatever the call had changed.
    pub fn call<Args: Arguments + Serialize, Output: DeserializeOwned>(
        &mut self,
        name: &str,
        arguments: Args,
    ) -> Result<Output, Error> {
        let mismatch = |message: String| Error::plain(ErrorKind::Mismatch, message);
        let count = Args::COUNT.max(1);
        let index =
            self.export(name, count).ok_or_else(|| mismatch(self.wrong_call(name, count)))?;
        let message = self.message.get_or_insert_default();
        message.reset(1 + count);
        message.nodes[1] = Node::Int(index as i64);
        let role = Role::Arguments(&self.interface.exports[index].signature.parameters);
        let encoder = Encoder::new(&self.interface, message, 2, TypeId::ANY).with_role(role);
        let written =
            if Args::COUNT == 0 { ((),).serialize(encoder) } else { arguments.serialize(encoder) };
        written.map_err(|it| mismatch(it.in_arguments(name)))?;
        self.run()?;
        Output::deserialize(Decoder::new(&self.interface, self.message.get_or_insert_default()))
            .map_err(|it| mismatch(it.in_result(name)))
    }

    /// The program's warnings, each as the command would print it. A mistake in a type is one.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The index of the function `name`, if it can take `count` arguments.
    #[inline(always)]
    fn export(&self, name: &str, count: usize) -> Option<usize> {
        let fits = |&index: &usize| {
            let Signature { parameters, result } = &self.interface.exports[index].signature;
            count == parameters.len() || (count > parameters.len() && *result == TypeId::ANY)
        };
        self.indices.get(name).copied().filter(fits)
    }

    #[cold]
    fn wrong_call(&self, name: &str, count: usize) -> String {
        let Some(&index) = self.indices.get(name) else {
            let meant = motif_frontend::nearest(
                name,
                self.interface.exports.iter().map(|it| it.name.as_str()),
            );
            let advice = meant.map(|it| format!("; did you mean `{it}`?")).unwrap_or_default();
            return format!("there is no function `{name}` at the top level{advice}");
        };
        let wanted = self.interface.exports[index].signature.parameters.len();
        let plural = if wanted == 1 { "" } else { "s" };
        format!("`{name}` takes {wanted} argument{plural}, but is given {count}")
    }

    #[inline(always)]
    fn turn(&mut self, order: Order) -> Option<Event> {
        let event;
        (event, self.message) = self.fiber.resume((order, self.message.take()))?;
        Some(event)
    }

    /// Lets the program run until it has a result, and calls the host's functions for it. After a
    /// switch of stacks the processor mispredicts each return, so the switch is inlined into its caller.
    #[inline(always)]
    fn run(&mut self) -> Result<(), Error> {
        let mut order = Order::Proceed;
        loop {
            order = match self.turn(order) {
                Some(Event::Returned) => return Ok(()),
                Some(Event::Calls(index)) => self.call_host(index),
                Some(Event::Failed(error)) => return Err(*error),
                _ => {
                    return Err(Error::plain(
                        ErrorKind::Refused,
                        "the module has stopped, and must be loaded again",
                    ));
                }
            }
        }
    }

    fn call_host(&mut self, index: usize) -> Order {
        let (external, function) =
            (&self.interface.externals[index], &self.functions[index].call.0);
        match catch_unwind(AssertUnwindSafe(|| {
            function(&self.interface, external, self.message.get_or_insert_default())
        })) {
            Ok(Ok(())) => Order::Proceed,
            Ok(Err(Failure::Raised(text))) => Order::Raise(text.into()),
            Ok(Err(Failure::Mismatch(message))) => {
                Order::Abort(Box::new((ErrorKind::Mismatch, message)))
            }
            Err(panic) => {
                let text = panic
                    .downcast_ref::<String>()
                    .map(String::as_str)
                    .or(panic.downcast_ref::<&str>().copied());
                let message = format!(
                    "the host's function `{}` panicked: {}",
                    external.name,
                    text.unwrap_or("no message")
                );
                Order::Abort(Box::new((ErrorKind::Panic, message)))
            }
        }
    }

    /// Ends the program, and frees all that it has. It gives the text of `--stats`, if that was asked for.
    fn close(&mut self) -> String {
        if let Some(Event::Closed(stats)) = self.turn(Order::Close) {
            stats.into()
        } else {
            String::new()
        }
    }
}

impl Drop for Module {
    fn drop(&mut self) {
        self.close();
    }
}

impl std::fmt::Debug for Module {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let functions = Vec::from_iter(self.interface.exports.iter().map(|it| &it.name));
        out.debug_struct("Module").field("functions", &functions).finish_non_exhaustive()
    }
}
