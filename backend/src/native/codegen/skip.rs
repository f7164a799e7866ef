//! The code that moves a loop's cursor past the items whose needs a subject does not meet.

use super::Compiler;
use super::assembler::{Assembler, Callee};
use super::dispatch::HASH_FACTOR;
use super::signature::Probes;
use crate::native::runtime::Request;
use crate::native::value::{Word, shape_tag};
use cranelift::codegen::isa::CallConv;
use cranelift::prelude::{InstBuilder, IntCC, Value};
use cranelift_module as module;
use motif_ir::em::{FuncId, Program};
use motif_ir::{Ctor, Symbols};
use rustc_hash::FxHashMap;

const ANSWER_BITS: u32 = 9;

/// What is known of the cells of some lists, until the next collection.
pub struct Skipping {
    /// Runs of cells, each ended by what follows it, which needs nothing.
    cells: Vec<Word>,
    needs: Vec<u64>,
    positions: FxHashMap<Word, usize>,
    /// The latest answers, by a hash: a cell, a signature, and the cell that it skipped to.
    answers: Box<[[u64; 4]]>,
}

impl Default for Skipping {
    fn default() -> Skipping {
        Skipping {
            cells: Vec::new(),
            needs: Vec::new(),
            positions: FxHashMap::default(),
            answers: vec![[0; 4]; 1 << ANSWER_BITS].into(),
        }
    }
}

impl Skipping {
    pub fn len(&self) -> usize {
        self.cells.len()
    }

    pub fn add(&mut self, run: &[(Word, u64)], following: Word) {
        self.positions
            .extend(run.iter().zip(self.cells.len()..).map(|(&(cell, _), at)| (cell, at)));
        self.cells.extend(run.iter().map(|&(cell, _)| cell).chain([following]));
        self.needs.extend(run.iter().map(|&(_, needs)| needs).chain([0]));
    }

    pub fn clear(&mut self) {
        if !self.cells.is_empty() {
            self.cells.clear();
            self.needs.clear();
            self.positions.clear();
            self.answers.fill([0; 4]);
        }
    }
}

/// The first cell from `cell` on that may match, or zero if `cell` has not been read.
extern "C" fn first_possible(skipping: &Skipping, cell: Word, signature: u64) -> Word {
    const GROUP: usize = 8;
    let Some(&start) = skipping.positions.get(&cell) else { return Word(0) };
    let is_met = |needs: &u64| needs & !signature == 0;
    // One branch for each group is faster than one for each item. LLVM turns a fold over bools back
    // into branches, so this folds sign bits.
    let sign_if_met = |needs: &u64| (needs & !signature).wrapping_sub(1) & !(needs & !signature);
    let is_refused =
        |group: &&[u64]| group.iter().fold(0, |any, it| any | sign_if_met(it)) >> 63 == 0;
    let near =
        start + GROUP * skipping.needs[start..].chunks_exact(GROUP).take_while(is_refused).count();
    skipping.needs[near..].iter().position(is_met).map_or(cell, |more| skipping.cells[near + more])
}

/// Where the answer for `cell` and `signature` is kept.
fn answer_row(asm: &mut Assembler, answers: usize, cell: Value, signature: Value) -> Value {
    let (both, factor) = (asm.ins().iadd(cell, signature), asm.int(HASH_FACTOR));
    let mixed = asm.ins().imul(both, factor);
    let index = asm.ins().ushr_imm_s(mixed, i64::from(u64::BITS - ANSWER_BITS));
    let (offset, answers) =
        (asm.times(index, size_of::<[u64; 4]>() as i64), asm.int(answers as u64));
    asm.ins().iadd(answers, offset)
}

impl Compiler {
    /// The address of a function from the roots and then the cursor of the loop of `id` to a later cursor.
    pub fn compile_skipper(
        &mut self,
        (program, symbols): (&Program, &Symbols),
        id: FuncId,
        roots: usize,
        probes: &Probes,
        skipping: &mut Skipping,
    ) -> Result<usize, String> {
        let name = format!("{}.skipper{}#{id}", program.functions[id].label, probes.len());
        let search = Callee::Named(self.compile_search(&name, id, skipping)?);
        let answers = skipping.answers.as_mut_ptr().expose_provenance();
        let has_short_tags = self.has_short_tags(symbols);
        let stub = self.stub(&name, CallConv::Tail, roots + 1, |asm, args| {
            asm.has_short_tags = has_short_tags;
            let cell = args[roots];
            let [ended, unanswered] = [asm.block(), asm.cold_block()];
            let is_cell = asm.has_tag(cell, shape_tag(symbols, Ctor::CONS.with(2)));
            asm.require(is_cell, ended);
            let signature = probes.signature(asm, args);
            let row = answer_row(asm, answers, cell, signature);
            for (column, asked) in [cell, signature].into_iter().enumerate() {
                let own = asm.load(row, column);
                let is_same = asm.ins().icmp(IntCC::Equal, own, asked);
                asm.require(is_same, unanswered);
            }
            let answer = asm.load(row, 2);
            asm.ret(&[answer]);

            asm.enter(unanswered);
            asm.tail_call(search, &[cell, signature, row]);
            asm.enter(ended);
            asm.ret(&[cell]);
        })?;
        self.place_code().map(|()| self.address(stub))
    }

    /// A function of a cell, a signature and a row, which finds the answer and keeps it there. It is
    /// not part of the skipper, which would then save registers on every call.
    fn compile_search(
        &mut self,
        skipper: &str,
        id: FuncId,
        skipping: &mut Skipping,
    ) -> Result<module::FuncId, String> {
        let serve = Callee::Named(self.stubs.serve);
        let request = self.request(Request::ReadTable(id));
        let skipping = std::ptr::from_mut(skipping).expose_provenance();
        self.stub(&format!("{skipper}.search"), CallConv::Tail, 3, |asm, args| {
            let (cell, signature, row) = (args[0], args[1], args[2]);
            let unread = asm.cold_block();
            let skipping = asm.int(skipping as u64);
            let answer =
                asm.call_plain(first_possible as *const () as usize, &[skipping, cell, signature]);
            asm.require(answer, unread);
            for (column, it) in [cell, signature, answer].into_iter().enumerate() {
                asm.store(row, column, it);
            }
            asm.ret(&[answer]);

            asm.enter(unread);
            let request = asm.int(request as u64);
            asm.tail_call(serve, &[request, cell]);
        })
    }
}
