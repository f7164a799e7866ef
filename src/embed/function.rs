//! Tuples as lists of arguments, and the functions that a host gives.

use super::decode::Decoder;
use super::encode::{Encoder, Role};
use motif_ir::foreign::{External, Interface, Message};
use serde::Serialize;
use serde::de::{DeserializeOwned, IntoDeserializer};
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

/// A tuple of up to 12 arguments. One alone is written `(x,)`, and `()` stands for a unit.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a tuple of arguments",
    note = "write one argument as `(x,)`"
)]
pub trait Arguments: sealed::Counted {}

/// A closure or a function of up to 12 parameters, which Motif can call as an `external`.
pub trait Function<Args, Output>: sealed::Apply<Args, Output> + Send + Sync + 'static {}

mod sealed {
    pub trait Counted {
        const COUNT: usize;
    }

    pub trait Apply<Args, Output> {
        fn apply(&self, arguments: Args) -> Output;
    }
}

pub use sealed::{Apply, Counted};

macro_rules! tuples {
    () => { tuples!(@one); };
    ($first:ident $($rest:ident)*) => { tuples!(@one $first $($rest)*); tuples!($($rest)*); };
    (@one $($part:ident)*) => {
        impl<$($part),*> Counted for ($($part,)*) {
            const COUNT: usize = <[&str]>::len(&[$(stringify!($part)),*]);
        }

        impl<$($part),*> Arguments for ($($part,)*) {}

        impl<Own: Fn($($part),*) -> Output, Output, $($part),*> Apply<($($part,)*), Output> for Own {
            #[allow(non_snake_case, reason = "each part is named after its type")]
            fn apply(&self, ($($part,)*): ($($part,)*)) -> Output {
                self($($part),*)
            }
        }

        impl<Own: Fn($($part),*) -> Output + Send + Sync + 'static, Output, $($part),*> Function<($($part,)*), Output> for Own {}
    };
}

tuples!(A B C D E F G H I J K L);

/// Why a function of the host gave no value.
pub enum Failure {
    /// It gave an `Err`, with this text.
    Raised(String),
    Mismatch(String),
}

type Erased = dyn Fn(&Interface, &External, &mut Message) -> Result<(), Failure> + Send + Sync;

#[derive(Clone)]
pub struct HostFunction {
    pub count: usize,
    /// It replaces the arguments in the message by an array of the result. A panic is caught where it
    /// is called, so `Program` stays safe to unwind past.
    pub call: Arc<AssertUnwindSafe<Box<Erased>>>,
}

impl HostFunction {
    pub fn new<Args: Arguments + DeserializeOwned, Output: Serialize>(
        function: impl Fn(Args) -> Output + Send + Sync + 'static,
    ) -> HostFunction {
        let call = move |interface: &Interface, external: &External, message: &mut Message| {
            let arguments = match Args::COUNT {
                0 => Args::deserialize(().into_deserializer()),
                _ => Args::deserialize(Decoder::new(interface, message)),
            };
            let output = function(
                arguments.map_err(|it| Failure::Mismatch(it.in_arguments(&external.name)))?,
            );
            message.reset(1);
            let mut raised = None;
            let encoder = Encoder::new(interface, message, 1, external.signature.result);
            let written = output.serialize(encoder.with_role(Role::Outcome(&mut raised)));
            written.map_err(|it| Failure::Mismatch(it.in_result(&external.name)))?;
            raised.map(Failure::Raised).map_or(Ok(()), Err)
        };
        HostFunction { count: Args::COUNT, call: Arc::new(AssertUnwindSafe(Box::new(call))) }
    }
}

impl std::fmt::Debug for HostFunction {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(out, "<function of {}>", self.count)
    }
}
