//! The passes, each of which rewrites one function or the calls between several. [`super::order`] has their order.

pub mod cheap_eagerness;
pub mod dead_globals;
pub mod decide;
pub mod jump_threading;
pub mod load_elimination;
pub mod local_handlers;
pub mod loop_peeling;
pub mod returned_exceptions;
pub mod scalar_replacement;
pub mod simplify;
pub mod sink;
pub mod specialise;
pub mod split;
pub mod strictness;
pub mod thunk_inlining;
pub mod unbox;
pub mod unboxed_calls;
pub mod walks;
