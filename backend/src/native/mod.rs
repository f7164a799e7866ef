//! The JIT.
//!
//! Each module knows only those to its right:
//!
//! ```text
//! vm ─▶ tiering ─▶ codegen ─▶ runtime ─▶ heap ─▶ abi ─▶ value
//! ```
//!
//! [`codegen`] makes machine code, in which values are the words of [`value`]. The code allocates
//! from the [`heap`], and makes the requests of [`abi`] for what is not worth inlining. The [`vm`]
//! serves those, mostly through the [`runtime`]. Code that turns out to be hot is compiled again for the
//! values that it gets ([`tiering`]).

mod abi;
mod codegen;
mod heap;
mod mapping;
mod runtime;
mod tiering;
mod value;
mod vm;

use crate::{CaseStats, Listing, Options};
use abi::memory::Memory;
use codegen::Compiler;
use heap::Heap;
use motif_ir::Symbols;
use motif_ir::em::{CaseId, FuncId, Program, Tally};
use motif_ir::host::{Host, Interrupt};
use motif_ir::opt::Optimiser;
use motif_ir::report::{Calls, Ending};
use vm::Vm;

/// Compiled code and its heap. Later runs see what earlier ones defined.
///
/// ```compile_fail
/// fn is_sent<T: Send>() {}
/// is_sent::<motif_backend::Jit>();
/// ```
pub struct Jit {
    compiler: Compiler,
    heap: Heap,
    tiering: tiering::Tiering,
    memory: Memory,
    /// The calls that were waiting when the latest run exited or was interrupted.
    pub stopped_in: Calls,
    /// Its code checks against the limit of this stack, so it must stay on this stack.
    thread: std::marker::PhantomData<*const ()>,
}

impl Jit {
    /// It must be made, and used, inside [`crate::on_large_stack`] or a [`crate::Fiber`].
    pub fn new(options: Options) -> Result<Jit, String> {
        if !crate::HAS_JIT {
            return Err(crate::unsupported_host());
        }
        let stack_limit = crate::limits::stack_limit().ok_or("the JIT needs a large stack")?;
        let interrupt = options.interrupt.clone().unwrap_or(Interrupt::Static(&crate::INTERRUPT));
        let no_memory = |error: std::io::Error| {
            format!("cannot reserve memory: {}", motif_ir::host::describe(&error))
        };
        let memory = Memory::new(interrupt).map_err(no_memory)?;
        // SAFETY: the memory is new.
        let heap = unsafe { Heap::new(&memory, options.stress) }.map_err(no_memory)?;
        let tiering = tiering::Tiering::new(options.stress);
        let compiler = Compiler::new(memory.map(), vm::entries(), stack_limit, options)?;
        Ok(Jit {
            compiler,
            heap,
            tiering,
            stopped_in: Calls::default(),
            memory,
            thread: std::marker::PhantomData,
        })
    }

    /// Compiles what `entries` reach, and runs them in order. `later` are those of the runs to come.
    pub fn run(
        &mut self,
        program: &mut Program,
        symbols: &Symbols,
        [entries, later]: [&[FuncId]; 2],
        optimiser: &mut Optimiser,
        host: &mut Host,
    ) -> Result<Ending, String> {
        self.memory.describe_shapes(symbols, program);
        host.system.set_compiling(true);
        let addresses = self.compiler.compile_entries(program, symbols, entries);
        host.system.set_compiling(false);
        let addresses = addresses?;
        let Jit { compiler, heap, tiering, memory, .. } = self;
        let (state, all) = (vm::State::default(), [entries, later].concat());
        // SAFETY: the code and its roots were just made for this heap, and a `Jit` stays on its thread.
        unsafe {
            compiler.statics.watch_new_roots(heap);
            let vm =
                Vm { compiler, heap, tiering, memory, program, symbols, optimiser, host, state };
            let (ending, calls) = vm.run(&all, &addresses);
            self.stopped_in = program.inlined.expanded(calls);
            Ok(ending)
        }
    }

    pub fn stats(&self, program: &Program, case: CaseId) -> CaseStats {
        let count = |tally: Tally| self.compiler.statics.count(case, tally);
        let reason = self.tiering.reason(program, case);
        CaseStats { attempts: count(Tally::Attempts), general: count(Tally::General), reason }
    }

    /// Compiles what `entries` reach, and gives the text of the user's functions.
    pub fn list(
        &mut self,
        program: &mut Program,
        symbols: &Symbols,
        entries: &[FuncId],
        listing: Listing,
    ) -> Result<String, String> {
        self.compiler.listing = Some((listing, String::new()));
        let outcome = self.compiler.compile_entries(program, symbols, entries);
        let text = self.compiler.listing.take().map(|(_, text)| text);
        outcome.map(|_| text.unwrap_or_default())
    }
}
