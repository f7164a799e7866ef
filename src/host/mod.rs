//! What the command needs of the system, beyond what Rust has for every one.

cfg_select! {
    unix => {
        mod unix;
        pub use unix::*;
    }
    _ => {
        mod other;
        pub use other::*;
    }
}
