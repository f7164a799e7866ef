//! How a program is to be run.

use crate::system::Process;
use motif_backend::default_max_heap;
use motif_ir::host::Interrupt;
use std::ffi::OsString;
use std::path::Path;

/// What runs a program. Both give the same output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Native code, for Linux and macOS on x86-64 and AArch64.
    Jit,
    /// The reference interpreter.
    Interpreter,
}

/// The JIT, where there is one.
impl Default for Engine {
    fn default() -> Engine {
        if motif_backend::HAS_JIT { Engine::Jit } else { Engine::Interpreter }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub engine: Engine,
    pub unoptimised: bool,
    /// Whether to compile nothing for a value that is only known at run time.
    pub unspecialised: bool,
    pub stress: bool,
    /// Whether the JIT is to report on each dynamic case.
    pub stats: bool,
    pub max_heap: Option<usize>,
    /// For the fuzzer: how many steps the interpreter may take, while it counts what they cover.
    pub fuel: Option<u64>,
    /// Whether the run has the process to itself: it gets the real standard streams, and need not
    /// free its memory.
    pub owns_process: bool,
    /// The program's arguments, after its name.
    pub arguments: Vec<OsString>,
    /// The program's name, if that is not the path of its main file.
    pub name: Option<OsString>,
    /// The seed for `Check`, if tests are being run.
    pub seed: Option<u32>,
    /// Whether a Rust program calls into it, and so may give it any value.
    pub has_host: bool,
    /// What stops it, if not a signal.
    pub interrupt: Option<Interrupt>,
}

impl Settings {
    pub fn process(&self, path: &Path) -> Process {
        let name = self.name.as_deref().unwrap_or(path.as_os_str());
        let arguments = [name].into_iter().chain(self.arguments.iter().map(OsString::as_os_str));
        let arguments = arguments.map(|argument| argument.as_encoded_bytes().to_vec()).collect();
        let mut process = Process::new(arguments, self.max_heap.unwrap_or_else(default_max_heap));
        (process.standard.is_inherited, process.shares_streams) =
            (self.owns_process, self.owns_process);
        if let Some(seed) = self.seed {
            process.begin_tests(seed);
        }
        process
    }
}
