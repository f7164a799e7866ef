//! From PPC_EM to machine code, through Cranelift.
//!
//! This file decides what to compile and keeps what the runtime must know of the code.
//! [`emit`] compiles one function.

mod assembler;
mod dispatch;
mod emit;
mod entry;
mod extend;
mod matching_entries;
mod space;
mod statics;
mod string_helpers;
mod stubs;

pub use dispatch::{Dispatch, ROW_EXTRA, table_hash, tag_bit};

use super::abi::memory::Map;
use super::abi::stack::{Site, Sites};
use super::abi::{Entries, Request};
use super::value::has_short_tags;
use crate::{Listing, Options};
use cranelift::codegen::ir::{self, StackSlot};
use cranelift::codegen::{Context, FinalizedMachExceptionHandler};
use cranelift::prelude::{Configurable, settings};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{self as module, Linkage, Module};
use matching_entries::MatchingEntries;
use motif_ir::Symbols;
use motif_ir::em::{FuncId, Program, Reference, spill};
use rustc_hash::{FxHashMap, FxHashSet};
use statics::Statics;
use std::fmt::Write;
use std::rc::Rc;
use stubs::Stubs;

pub const SHALLOW_STACK: usize = 1 << 20;

/// The processor fetches code in such blocks, so where a small function starts decides its speed.
const CACHE_LINE: u64 = 64;

/// A function, with the way in which it is entered.
type Unit = (FuncId, Reference);

/// Machine code that has no address yet.
struct Unplaced {
    id: module::FuncId,
    alignment: u64,
    bytes: Vec<u8>,
    relocations: Vec<module::ModuleReloc>,
    /// By their offsets.
    sites: Vec<(u32, Site)>,
}

pub struct Compiler {
    pub options: Options,
    pub stack_limit: usize,
    /// Below this address, the stack counts as deep.
    shallow_limit: usize,
    pub sites: Sites,
    pub requests: Vec<Request>,
    pub statics: Statics,
    pub stubs: Stubs,
    pub listing: Option<(Listing, String)>,
    map: Map,
    entries: Entries,
    module: JITModule,
    context: Option<Context>,
    request_index: FxHashMap<Request, usize>,
    label_counts: FxHashMap<std::rc::Rc<str>, usize>,
    units: FxHashMap<Unit, module::FuncId>,
    /// Units that code refers to and that are not compiled yet.
    queue: Vec<Unit>,
    /// The functions that some code calls directly.
    called: FxHashSet<FuncId>,
    unplaced: Vec<Unplaced>,
    /// How many more bytes of code there is room for.
    code_room: usize,
    matching_entries: MatchingEntries,
    /// The function behind the code of each closure and delay.
    captured_code: FxHashMap<usize, FuncId>,
    dispatches: FxHashMap<FuncId, Rc<Dispatch>>,
    /// The solvers that some walk calls.
    walked_cases: FxHashSet<FuncId>,
    /// Those whose entries lead nowhere yet.
    new_dispatches: Vec<FuncId>,
    /// For each queued unit that is to start with one.
    countdowns: FxHashMap<module::FuncId, entry::Countdown>,
    first_calls: FxHashMap<usize, module::FuncId>,
    /// Whether code may now have live constants.
    pub has_versions: bool,
    /// The solvers whose walks get no versions, since many patterns take turns in them.
    pub shared_cases: FxHashSet<FuncId>,
    /// The size of all the functions compiled so far.
    pub compiled_size: usize,
}

impl Compiler {
    pub fn new(
        map: Map,
        entries: Entries,
        stack_limit: usize,
        options: Options,
    ) -> Result<Compiler, String> {
        let mut flags = settings::builder();
        let verify = if cfg!(debug_assertions) { "true" } else { "false" };
        let chosen = [
            ("opt_level", "none"),
            ("preserve_frame_pointers", "true"),
            ("enable_pinned_reg", "true"),
            ("unwind_info", "false"),
            ("enable_verifier", verify),
        ];
        chosen
            .iter()
            .try_for_each(|(name, value)| flags.set(name, value))
            .map_err(|error| error.to_string())?;
        let mut isa = cranelift_native::builder().map_err(|_| crate::unsupported_host())?;
        for name in crate::host::REFUSED_SETTINGS {
            isa.set(name, "false").map_err(|error| error.to_string())?;
        }
        let isa = isa.finish(settings::Flags::new(flags)).map_err(|error| error.to_string())?;
        let mut builder = JITBuilder::with_isa(isa, module::default_libcall_names());
        let arena = space::CodeSpace::new()
            .map_err(|error| format!("cannot reserve memory for code: {error}"))?;
        let code_room = arena.capacity();
        let matching_entries = MatchingEntries::new(arena.start(), code_room)
            .map_err(|error| format!("cannot reserve memory for code: {error}"))?;
        builder.memory_provider(Box::new(arena));
        let shallow_limit = if options.stress {
            isize::MAX as usize
        } else {
            (std::ptr::from_ref(&map).addr() - SHALLOW_STACK).max(stack_limit)
        };
        let mut compiler = Compiler {
            options,
            stack_limit,
            shallow_limit,
            sites: Sites::default(),
            requests: Vec::new(),
            statics: Statics::default(),
            stubs: Stubs::default(),
            listing: None,
            map,
            entries,
            module: JITModule::new(builder),
            context: None,
            request_index: FxHashMap::default(),
            label_counts: FxHashMap::default(),
            units: FxHashMap::default(),
            queue: Vec::new(),
            called: FxHashSet::default(),
            unplaced: Vec::new(),
            code_room,
            matching_entries,
            captured_code: FxHashMap::default(),
            dispatches: FxHashMap::default(),
            walked_cases: FxHashSet::default(),
            new_dispatches: Vec::new(),
            first_calls: FxHashMap::default(),
            countdowns: FxHashMap::default(),
            has_versions: false,
            shared_cases: FxHashSet::default(),
            compiled_size: 0,
        };
        compiler.make_stubs()?;
        Ok(compiler)
    }

    /// Compiles `entries` and all that they reach, and gives their addresses.
    pub fn compile_entries(
        &mut self,
        program: &mut Program,
        symbols: &Symbols,
        entries: &[FuncId],
    ) -> Result<Vec<usize>, String> {
        for id in program.reachable(entries, |id| self.called.contains(&id)) {
            self.walked_cases.extend(program.cases_walked_by(id));
            program.references(&program.functions[id], |callee, how| {
                if how == Reference::Call {
                    self.called.insert(callee);
                }
            });
        }
        let ids: Vec<module::FuncId> =
            entries.iter().map(|&entry| self.unit(program, (entry, Reference::Call))).collect();
        self.compile_queue(program, symbols)?;
        Ok(ids.into_iter().map(|id| self.address(id)).collect())
    }

    pub fn function_at(&self, address: usize) -> Option<FuncId> {
        self.captured_code.get(&address).copied()
    }

    fn address(&self, id: module::FuncId) -> usize {
        self.module.get_finalized_function(id).expose_provenance()
    }

    fn has_short_tags(&self, symbols: &Symbols) -> bool {
        !self.options.is_session && has_short_tags(symbols)
    }

    fn request(&mut self, request: Request) -> usize {
        *self.request_index.entry(request).or_insert_with(|| {
            self.requests.push(request);
            self.requests.len() - 1
        })
    }

    /// The name of a unit, which is queued if it is new.
    fn unit(&mut self, program: &Program, unit: Unit) -> module::FuncId {
        if let Some(&id) = self.units.get(&unit) {
            return id;
        }
        let id = self.declare_new(&program.functions[unit.0].label);
        self.units.insert(unit, id);
        self.queue.push(unit);
        id
    }

    /// A function that `perf` shows as `label`, with a number if it is not the first.
    fn declare_new(&mut self, label: &std::rc::Rc<str>) -> module::FuncId {
        let count = self.label_counts.entry(label.clone()).or_default();
        *count += 1;
        // The space keeps it apart from the names of the stubs.
        let name = if *count == 1 { format!("{label} ") } else { format!("{label} ({count})") };
        self.declare(&name)
    }

    /// Each call states its own signature, so the module is told of none.
    fn declare(&mut self, name: &str) -> module::FuncId {
        let signature = self.module.make_signature();
        self.module
            .declare_function(name, Linkage::Local, &signature)
            .expect("a name that is declared again has the same signature")
    }

    fn compile_queue(&mut self, program: &mut Program, symbols: &Symbols) -> Result<(), String> {
        /// A function up to this size is compiled again for a second way of entering it.
        const MAX_REPEATED: usize = 10;
        let mut compiled = Vec::new();
        while let Some(unit @ (id, entry)) = self.queue.pop() {
            let is_shared =
                self.called.contains(&id) && program.functions[id].size() > MAX_REPEATED;
            let is_forwarded = entry != Reference::Call
                && (is_shared || program.functions[id].keys.is_some() && self.listing.is_none());
            let body = if is_forwarded { program.forwarder(id) } else { id };
            let body = program.expanded(body);
            let function = match entry {
                Reference::Call => body,
                Reference::Closure(captured) => body.as_closure(captured).into(),
                Reference::Delay => body.as_thunk().into(),
            };
            let function = spill(function);
            let label = function.from_user.then(|| format!("{}.{id}", function.label));
            let countdown = self.countdowns.remove(&self.units[&unit]);
            self.define(self.units[&unit], label, |compiler, code| {
                emit::emit(compiler, program, symbols, &function, countdown, code)
            })?;
            self.compiled_size += function.size();
            compiled.push(unit);
        }
        self.compile_helpers()?;
        let first_calls = self.first_calls(program)?;
        self.place_code()?;
        for (dispatch, stub) in first_calls {
            dispatch.start_at(self.address(stub));
        }
        for unit in compiled.into_iter().filter(|(_, entry)| *entry != Reference::Call) {
            self.captured_code.insert(self.address(self.units[&unit]), unit.0);
        }
        let module = &self.module;
        self.statics.fill_in_code(|id| module.get_finalized_function(id).expose_provenance());
        Ok(())
    }

    /// Compiles what `build` writes. It gives the area of the roots, and the sites that it numbered.
    fn define(
        &mut self,
        id: module::FuncId,
        listed_as: Option<String>,
        build: impl FnOnce(&mut Compiler, &mut ir::Function) -> (Option<StackSlot>, Vec<Site>),
    ) -> Result<(), String> {
        let mut context = self.context.take().unwrap_or_else(Context::new);
        context.clear();
        let (roots, mut numbered) = build(self, &mut context.func);
        context.set_disasm(
            listed_as.is_some() && matches!(self.listing, Some((Listing::Assembly, _))),
        );
        let unplaced = self
            .assemble(id, &mut context)
            .map_err(|error| format!("cannot generate code: {error}"))?;
        let code = context.compiled_code().expect("it was just compiled");
        if let (Some((listing, text)), Some(label)) = (&mut self.listing, listed_as) {
            let body = if *listing == Listing::Clif {
                context.func.to_string()
            } else {
                code.vcode.clone().unwrap_or_default()
            };
            let _ = writeln!(text, "; {label}\n{body}");
        }
        let layout = code.buffer.frame_layout().expect("every function has a frame");
        let roots_offset =
            roots.map_or(0, |area| layout.frame_to_fp_offset - layout.stackslots[area].offset);
        let locations = code.buffer.get_srclocs_sorted();
        let sites = code.buffer.call_sites().filter_map(|call| {
            let location =
                locations.get(locations.partition_point(|range| range.end < call.ret_addr))?;
            let site = numbered
                .get_mut(location.loc.bits() as usize)
                .filter(|_| location.start < call.ret_addr)?;
            let handler = call.exception_handlers.iter().find_map(|handler| match handler {
                FinalizedMachExceptionHandler::Default(offset) => {
                    Some((*offset as usize, call.frame_offset?))
                }
                _ => None,
            });
            Some((call.ret_addr, Site { roots_offset, handler, ..std::mem::take(site) }))
        });
        self.unplaced.push(Unplaced { sites: sites.collect(), ..unplaced });
        self.context = Some(context);
        Ok(())
    }

    /// Makes machine code of the function in `context`.
    fn assemble(&self, id: module::FuncId, context: &mut Context) -> Result<Unplaced, String> {
        context
            .compile(self.module.isa(), &mut Default::default())
            .map_err(|error| format!("{:?}", error.inner))?;
        let code = &context.compiled_code().expect("it was just compiled").buffer;
        let mut bytes = code.data().to_vec();
        for exit in code.get_srclocs_sorted().iter().filter(|it| it.loc.bits() == assembler::EXIT) {
            crate::host::improve_exit(&mut bytes[exit.start as usize..exit.end as usize]);
        }
        let relocation = |it| module::ModuleReloc::from_mach_reloc(it, &context.func, id);
        let relocations: Vec<module::ModuleReloc> = code.relocs().iter().map(relocation).collect();
        let alignment = CACHE_LINE.max(code.alignment.into());
        Ok(Unplaced { id, alignment, bytes, relocations, sites: Vec::new() })
    }

    /// Makes the new code executable, and enters its sites. Older code cannot run until all of it is
    /// written, so a lack of room is found before any is.
    fn place_code(&mut self) -> Result<(), String> {
        /// Cranelift may leave this much after the code, for each call that could need a veneer.
        const VENEER_BYTES: usize = 24;
        let size = |it: &Unplaced| {
            it.alignment as usize + it.bytes.len() + VENEER_BYTES * it.relocations.len()
        };
        let left = self.code_room.checked_sub(self.unplaced.iter().map(size).sum());
        self.code_room = left.ok_or("cannot load code: there is no room for more")?;
        let unloaded = |error: module::ModuleError| format!("cannot load code: {error}");
        for Unplaced { id, alignment, bytes, relocations, .. } in &self.unplaced {
            self.module
                .define_function_bytes(*id, *alignment, bytes, relocations)
                .map_err(unloaded)?;
        }
        self.module.finalize_definitions().map_err(unloaded)?;
        for Unplaced { id, sites, .. } in std::mem::take(&mut self.unplaced) {
            let start = self.address(id);
            let placed = |site: Site| Site {
                handler: site.handler.map(|(offset, depth)| (start + offset, depth)),
                ..site
            };
            self.sites.extend(
                sites.into_iter().map(|(offset, site)| (start + offset as usize, placed(site))),
            );
        }
        Ok(())
    }
}
