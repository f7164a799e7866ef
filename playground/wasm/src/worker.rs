//! The functions that `playground/src/worker.ts` gives to the module.

/// The channel of an answer. 1 and 2 are a program's output and errors.
pub const REPLY: u32 = 0;

// SAFETY: the worker defines these with the same signatures, and the safe ones touch no memory.
#[link(wasm_import_module = "worker")]
unsafe extern "C" {
    fn copy_request(to: *mut u8, length: usize);
    fn receive(channel: u32, from: *const u8, length: usize);
    /// The milliseconds since 1970.
    pub safe fn now() -> f64;
    /// How many seconds the local time was ahead of UTC at that many seconds since 1970.
    pub safe fn local_offset(seconds: f64) -> f64;
    /// From 0 up to 1.
    pub safe fn random() -> f64;
}

pub fn request(length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    // SAFETY: the worker writes at most `length` bytes, which the vector has.
    unsafe { copy_request(bytes.as_mut_ptr(), length) };
    bytes
}

pub fn send(channel: u32, bytes: &[u8]) {
    // SAFETY: the worker only reads these bytes, and is done with them when it returns.
    unsafe { receive(channel, bytes.as_ptr(), bytes.len()) }
}
