//! The running machine: it enters generated code, and serves its [`Request`]s.
//!
//! Each request goes to the part that can answer it: the heap, the runtime, the compiler or the
//! specialiser. This is the only module that knows them all.
//!
//! # Safety
//! The unsafe functions here may only be called while generated code is suspended in [`serve`], and
//! each word that they are given must be one of its values.
#![expect(unsafe_op_in_unsafe_fn, reason = "one requirement, stated above, covers the file")]

mod collect;
mod release;
mod unwind;

use super::abi::memory::{Memory, Register};
use super::abi::stack::Frames;
use super::abi::{Entries, REGISTER_OPERANDS, Request};
use super::codegen::{Compiler, SHALLOW_STACK};
use super::heap::{Heap, Value};
use super::mapping::prefer_huge_pages;
use super::runtime::{Abrupt, Answer, Held, Purpose, Reply, Runtime};
use super::runtime::{is_exception, quick_hash, quick_order};
use super::tiering::{Sample, Tiering};
use super::value::{Slot, Word, tag};
use motif_ir::em::{FuncId, Program, Raising, Service};
use motif_ir::host::{Fault, Host};
use motif_ir::opt::Optimiser;
use motif_ir::ppc::{Comparison, Prim};
use motif_ir::report::{Calls, Ending};
use motif_ir::{Ctor, Place, Symbols};

pub struct Vm<'r, 's> {
    pub compiler: &'r mut Compiler,
    pub heap: &'r mut Heap,
    pub tiering: &'r mut Tiering,
    pub memory: &'r Memory,
    pub program: &'r mut Program,
    pub symbols: &'r Symbols,
    pub optimiser: &'r mut Optimiser,
    pub host: &'r mut Host<'s>,
    pub state: State<'r>,
}

/// What lasts for one run.
#[derive(Default)]
pub struct State<'r> {
    /// Its values are roots. They are only used under the lifetime of a borrow of the heap.
    held: Held<'static>,
    /// An address above every frame of generated code.
    stack_base: usize,
    /// Where the latest exception was raised, and the calls that it has ended.
    calls: Calls,
    /// The top-level functions that have not begun.
    later_entries: &'r [FuncId],
    ending: Option<Ending>,
}

/// An exception, with its place if that is not the caller's.
type Thrown = (Word, Place);

pub fn entries() -> Entries {
    let quick_order = |test: Option<Comparison>| match Purpose::of(test) {
        Purpose::Equality => order::<{ Purpose::Equality as usize }> as *const () as usize,
        Purpose::Order => order::<{ Purpose::Order as usize }> as *const () as usize,
        Purpose::Compare => order::<{ Purpose::Compare as usize }> as *const () as usize,
    };
    Entries { serve: serve as *const () as usize, quick_order }
}

/// [`Entries::quick_order`]. `vm` must be the one that is running, and the others two of its values.
unsafe extern "C" fn order<const PURPOSE: usize>(vm: *const Vm, left: Word, right: Word) -> Word {
    let (vm, purpose) = (&*vm, [Purpose::Equality, Purpose::Order, Purpose::Compare][PURPOSE]);
    let order = vm.heap.read(vm.memory, vm.symbols, |reader| {
        quick_order(&reader, purpose, reader.value(left), reader.value(right))
    });
    order.map_or(Word::ABSENT, |order| Word::int(order as i64))
}

/// [`Entries::serve`]. `vm` must be the one that is running, and the caller must be the stub, which
/// has stored its frame and the heap pointer in their registers.
unsafe extern "C" fn serve(
    vm: *mut Vm,
    request: usize,
    first: Word,
    second: Word,
    third: Word,
) -> Word {
    let vm = &mut *vm;
    let (heap, memory, symbols) = (&*vm.heap, vm.memory, vm.symbols);
    let (exception, place) = match vm.compiler.requests[request] {
        // Programs use `raise` for control, so it takes the shortest way.
        Request::Raise(Raising::Value, _)
            if heap.read(memory, symbols, |it| is_exception(&it, it.value(first))) =>
        {
            vm.state.calls.clear();
            (first, Place::NONE)
        }
        Request::Raise(Raising::Again, _) => (first, Place::NONE),
        Request::Service(Service::Prim(Prim::Hash), _)
            if let Some(hash) =
                heap.read(memory, symbols, |it| quick_hash(&it, it.value(first))) =>
        {
            return Word::int(hash);
        }
        request => match vm.serve(request, [first, second, third]) {
            Ok(word) => return word,
            Err(thrown) => thrown,
        },
    };
    // This frame owns nothing, so it can be abandoned.
    vm.throw(exception, place)
}

impl<'r, 's> Vm<'r, 's> {
    /// Calls the first of `entries`, which are at these addresses, in order. It also gives the calls that
    /// an exit or an interrupt has ended.
    ///
    /// # Safety
    /// The compiler must have made the code at each address, from this program and for this heap and thread.
    pub unsafe fn run(mut self, entries: &'r [FuncId], addresses: &[usize]) -> (Ending, Calls) {
        (self.heap.limit, self.heap.has_delays) = (self.host.max_heap, self.program.has_delays);
        self.state.stack_base = std::ptr::from_ref(&self).addr();
        prefer_huge_pages(self.compiler.stack_limit, self.state.stack_base - SHALLOW_STACK);
        let enter: unsafe extern "C" fn(usize) = std::mem::transmute(self.compiler.stubs.enter);
        let mut ending = Ending::Finished;
        for (index, &entry) in addresses.iter().enumerate() {
            if !ending.goes_on_to(self.program.final_entry == Some(entries[index])) {
                continue;
            }
            self.state.later_entries = &entries[index + 1..];
            // Only the functions that the code calls use `self` until it returns.
            self.register(Register::Vm).set_address((&raw mut self).expose_provenance());
            enter(entry);
            ending = ending.then(self.state.ending.take());
        }
        (ending, self.state.calls)
    }

    fn register(&self, register: Register) -> Slot {
        self.memory.map().register(register)
    }

    /// The frame of the stub that called Rust.
    fn innermost(&self) -> Slot {
        Slot(self.memory.read(Register::Frame).0 as usize)
    }

    /// Finds the operands of `request`, and leaves the answer where its caller expects it.
    unsafe fn serve(
        &mut self,
        mut request: Request,
        registers: [Word; REGISTER_OPERANDS],
    ) -> Result<Word, Thrown> {
        let is_at_site = matches!(request, Request::AtSite | Request::Resume);
        let in_frame = if is_at_site { self.site_request() } else { None };
        let first = match (request, in_frame) {
            (Request::AtSite, Some((own, slot))) => {
                request = own;
                slot.0 as *const Word
            }
            _ if request.operand_count() > REGISTER_OPERANDS => {
                self.memory.map().scratch(0).0 as *const Word
            }
            _ => registers.as_ptr(),
        };
        let answer =
            self.answer(request, std::ptr::slice_from_raw_parts(first, request.operand_count()))?;
        if let Some((_, slot)) = in_frame.filter(|(own, _)| own.operand_count() > 0) {
            slot.set(answer);
        }
        Ok(answer)
    }

    /// The request of the innermost Motif frame's site, if it has one, and the slot of its first operand.
    unsafe fn site_request(&self) -> Option<(Request, Slot)> {
        let mut frames = Frames::new(&self.compiler.sites, self.innermost(), self.state.stack_base);
        // The stub that preserves registers may lie in between.
        let frame = frames.next().filter(|frame| !frame.site.is_stub).or_else(|| frames.next())?;
        frame.site.request.map(|(index, slot)| (self.compiler.requests[index], frame.root(slot)))
    }

    /// `operands` may be roots, which a collection changes, so they are not borrowed throughout.
    unsafe fn answer(&mut self, request: Request, operands: *const [Word]) -> Result<Word, Thrown> {
        let outcome = match request {
            Request::Collect(words) => self.collect(&mut []).map(|()| {
                self.heap.reserve(words);
                Word::UNIT
            }),
            Request::DrainLog => {
                self.heap.drain_log();
                Ok(Word::UNIT)
            }
            // These allocate nothing, so they need not collect; their callers rely on that.
            Request::Compile => {
                let function = FuncId::from_u32(self.memory.read(Register::Callee).0 as u32);
                let is_for_version = self.optimiser.was_made_while_running(function);
                self.compile(is_for_version, |compiler, program, symbols| {
                    compiler.compile_baseline(program, symbols, function)
                })
            }
            Request::MatchingEntry => {
                let closure = (*operands)[0].code();
                self.compile(false, |compiler, program, symbols| {
                    compiler.compile_matching_entry(program, symbols, closure)
                })
                .map(|_| Word::UNIT)
            }
            Request::Sample(function) => Ok(self.sample(function)),
            Request::Measured(function) => {
                self.tiering.measured(function, self.memory);
                Ok(Word::UNIT)
            }
            _ => {
                let mut result =
                    self.in_runtime(|runtime| service(runtime, request, &*operands))?;
                if !(self.heap.is_due() && may_collect(request, result)) {
                    return Ok(result);
                }
                self.collect(std::slice::from_mut(&mut result)).map(|()| result)
            }
        };
        outcome.or_else(|fault| self.in_runtime(|_| Err(fault.into())))
    }

    /// The address of the code that `compile` makes.
    unsafe fn compile(
        &mut self,
        is_for_version: bool,
        compile: impl FnOnce(&mut Compiler, &mut Program, &Symbols) -> Result<usize, String>,
    ) -> Result<Word, Fault> {
        let size = self.compiler.compiled_size;
        self.host.system.set_compiling(true);
        let address = compile(self.compiler, self.program, self.symbols);
        self.host.system.set_compiling(false);
        self.compiler.statics.watch_new_roots(self.heap);
        if is_for_version {
            self.tiering.charge(self.compiler.compiled_size - size);
        }
        address.map(|address| Word(address as u64)).map_err(|_| Fault::OUT_OF_MEMORY)
    }

    unsafe fn sample(&mut self, function: FuncId) -> Word {
        let frame = self.innermost();
        let count = self.program.functions[function].keys.as_ref().map_or(0, |keys| keys.len());
        self.host.system.set_compiling(true);
        let advice = self.heap.read(self.memory, self.symbols, |mut reader| {
            reader.fail = self.compiler.statics.fail();
            let key = |index: usize| reader.value(reader.memory.map().scratch(index).get());
            let sample = Sample { function, keys: (0..count).map(key).collect(), frame, reader };
            self.tiering.sample(sample, self.compiler, self.program, self.optimiser)
        });
        self.host.system.set_compiling(false);
        self.compiler.statics.watch_new_roots(self.heap);
        Word::int(advice as i64)
    }

    /// Calls `work` with the runtime.
    #[inline(always)]
    unsafe fn with_runtime<T>(
        &mut self,
        work: impl for<'h> FnOnce(&mut Runtime<'_, 'h, 's>, &mut Calls, &mut Option<Ending>) -> T,
    ) -> T {
        let State { held, calls, ending, .. } = &mut self.state;
        self.heap.mutate(self.memory, self.symbols, |mut heap| {
            heap.reader.fail = self.compiler.statics.fail();
            let mut runtime = Runtime {
                heap,
                // Every collection has kept these values up to date.
                held: &mut *std::ptr::from_mut(held).cast(),
                program: self.program,
                host: self.host,
                unforceable: self.compiler.stubs.unforceable,
            };
            work(&mut runtime, calls, ending)
        })
    }

    /// The same, and turns its answer into one for generated code, or into an exception.
    #[inline(always)]
    unsafe fn in_runtime(
        &mut self,
        work: impl for<'h> FnOnce(&mut Runtime<'_, 'h, 's>) -> Answer<'h>,
    ) -> Result<Word, Thrown> {
        let (frame, pending) = (self.innermost().0, self.register(Register::Pending));
        let is_too_deep = frame < self.compiler.stack_limit;
        self.with_runtime(|runtime, calls, ending| {
            let abrupt = match work(runtime) {
                Ok(value) => return Ok(*value),
                Err(Abrupt::Suspend(task, thunk)) if !is_too_deep => {
                    runtime.held.tasks.push((frame, task));
                    pending.set(*thunk);
                    return Ok(Word::SUSPENDED);
                }
                Err(abrupt) => abrupt,
            };
            calls.clear();
            // Once the ending is set, no handler runs.
            let mut end = |how: Ending| {
                *ending = Some(how);
                (Ctor::INTERRUPTED, None)
            };
            let (ctor, message) = match abrupt {
                Abrupt::Raise(exception, place) => {
                    calls.push(runtime.program.inlined.written(place));
                    return Err((*exception, place));
                }
                Abrupt::Fault(Fault::Raise(ctor, message)) => (ctor, message),
                Abrupt::Fault(Fault::Exit(status)) => end(Ending::Exited(status)),
                Abrupt::Interrupt => end(Ending::Interrupted),
                Abrupt::Suspend(..) => (Ctor::STACK_OVERFLOW, None),
            };
            Err((*runtime.exception(ctor, message), Place::NONE))
        })
    }
}

/// The requests that the runtime answers.
#[inline(always)]
unsafe fn service<'h>(
    runtime: &mut Runtime<'_, 'h, '_>,
    request: Request,
    words: &[Word],
) -> Answer<'h> {
    if request == Request::BoxFloat {
        return Ok(runtime.heap.float(f64::from_bits(words[0].0))?);
    }
    // A `Value` is laid out as a word.
    let operands: &[Value<'h>] = std::slice::from_raw_parts(words.as_ptr().cast(), words.len());
    match request {
        Request::Service(service, _) => runtime.service(service, operands),
        Request::Resume => runtime.resume(),
        Request::Order(test) => {
            runtime.compare_in_steps([operands[0], operands[1]], test, Reply::Order)
        }
        Request::Raise(raising, _) => Err(runtime.raise(raising, operands)?),
        Request::Unforceable => runtime.outcome(operands[0]),
        Request::PassOn => Ok(runtime.pass_on(operands[0], operands[1])),
        Request::StackOverflow => Err(Fault::STACK_OVERFLOW.into()),
        Request::DivisionByZero => Err(Fault::DIVISION_BY_ZERO.into()),
        Request::OutOfBounds => Err(Fault::out_of_bounds().into()),
        Request::Interrupt => Err(Abrupt::Interrupt),
        _ => unreachable!("the machine itself answers {request:?}"),
    }
}

/// Whether the caller is ready for a collection. That of a comparison may hold values in registers.
fn may_collect(request: Request, result: Word) -> bool {
    match request {
        _ if result == Word::SUSPENDED => false,
        Request::Resume => result.tag() == tag::STRING,
        Request::Service(Service::Prim(Prim::Test(_) | Prim::Compare | Prim::Hash), _) => false,
        Request::Order(_) | Request::PassOn => false,
        _ => true,
    }
}
