//! The code that moves a loop's cursor past the items whose needs a subject does not meet.
//!
//! The *skipper* works out the signature, and remembers its latest answers. The loop has a copy of
//! that much in line, and only calls the skipper for an answer that is not remembered.

use super::Compiler;
use super::assembler::{Assembler, Callee};
use super::dispatch::HASH_FACTOR;
use super::function::Emitter;
use super::signature::{Probes, Subject};
use crate::native::runtime::Request;
use crate::native::value::{Slot, Word, shape_tag};
use cranelift::codegen::isa::CallConv;
use cranelift::prelude::{Block, InstBuilder, IntCC, Value};
use cranelift_module as module;
use motif_ir::em::{FuncId, Program};
use motif_ir::{Ctor, Symbols};
use rustc_hash::FxHashMap;
use std::rc::Rc;

const ANSWER_BITS: u32 = 11;

/// What is known of the cells of some lists, until the next collection.
pub struct Skipping {
    /// Runs of cells, each ended by what follows it, which needs nothing.
    cells: Vec<Word>,
    needs: Vec<u64>,
    positions: FxHashMap<Word, usize>,
    /// The latest answers, by a hash: a cell, a signature, and the cell that it skipped to.
    answers: Answers,
    /// Those for fewer probes. They stay empty, so that code which still reads them calls the skipper.
    retired: Vec<Answers>,
    /// How many answers have had to be searched for, how many cells they skipped, and how many
    /// came to the end of their list.
    pub searches: usize,
    pub skipped: usize,
    pub ended: usize,
}

type Answers = Box<[[u64; 4]]>;

fn no_answers() -> Answers {
    vec![[0; 4]; 1 << ANSWER_BITS].into()
}

/// How to find an answer that a skipper has given before.
pub struct Recall {
    probes: Probes,
    answers: usize,
}

impl Default for Skipping {
    fn default() -> Skipping {
        Skipping {
            cells: Vec::new(),
            needs: Vec::new(),
            positions: FxHashMap::default(),
            answers: no_answers(),
            retired: Vec::new(),
            searches: 0,
            skipped: 0,
            ended: 0,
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

    /// The address of a new, empty set of answers.
    fn renew_answers(&mut self) -> usize {
        self.answers.fill([0; 4]);
        self.retired.push(std::mem::replace(&mut self.answers, no_answers()));
        self.answers.as_mut_ptr().expose_provenance()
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
extern "C" fn first_possible(skipping: &mut Skipping, cell: Word, signature: u64) -> Word {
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
    let found = skipping.needs[near..].iter().position(is_met).map_or(start, |more| near + more);
    skipping.searches += 1;
    skipping.skipped += found - start;
    skipping.ended += usize::from(skipping.cells[found].tag() != cell.tag());
    skipping.cells[found]
}

pub(super) struct Answer {
    /// Where to skip to. Only the code that follows may use it.
    pub cell: Value,
    signature: Value,
    row: Value,
}

impl Recall {
    /// Goes on where there is an answer to `question`, which is the roots and then a cell.
    pub(super) fn answer(
        &self,
        asm: &mut Assembler,
        question: &[Subject],
        unanswered: Block,
    ) -> Answer {
        let (signature, start) =
            (self.probes.signature(asm, question), question[question.len() - 1].value);
        let (both, factor) = (asm.ins().iadd(start, signature), asm.int(HASH_FACTOR));
        let mixed = asm.ins().imul(both, factor);
        let index = asm.ins().ushr_imm_s(mixed, i64::from(u64::BITS - ANSWER_BITS));
        let offset = asm.times(index, size_of::<[u64; 4]>() as i64);
        let answers = asm.int(self.answers as u64);
        let row = asm.ins().iadd(answers, offset);
        for (column, asked) in [start, signature].into_iter().enumerate() {
            let own = asm.load(row, column);
            let is_same = asm.ins().icmp(IntCC::Equal, own, asked);
            asm.require(is_same, unanswered);
        }
        Answer { cell: asm.load(row, 2), signature, row }
    }
}

impl Emitter<'_> {
    /// Calls the code whose address is in `slot`, if that is a skipper.
    pub(super) fn skip(&mut self, slot: Slot, args: &[Value]) -> Option<Value> {
        let recall = self.compiler.recalls.get(&slot.0)?.clone();
        let unanswered = self.asm.cold_block();
        let known = recall.answer(&mut self.asm, &Subject::all(args), unanswered).cell;
        let results = self.rejoin(&[known], unanswered, |this, site| {
            this.check_stack();
            let skipper = Callee::At(this.asm.read(slot));
            vec![this.asm.call_motif(skipper, args, site)]
        });
        Some(results[0])
    }
}

impl Compiler {
    /// Gives the loop of `id` a new skipper: a function from its roots and then its cursor to a later cursor.
    pub fn compile_skipper(
        &mut self,
        (program, symbols): (&Program, &Symbols),
        id: FuncId,
        roots: usize,
        probes: &Probes,
        skipping: &mut Skipping,
    ) -> Result<(), String> {
        let name = format!("{}.skipper{}#{id}", program.functions[id].label, probes.len());
        let search = Callee::Named(self.compile_search(&name, id, skipping)?);
        let recall = Recall { probes: probes.clone(), answers: skipping.renew_answers() };
        let has_short_tags = self.has_short_tags(symbols);
        let stub = self.stub(&name, CallConv::Tail, roots + 1, |asm, args| {
            asm.has_short_tags = has_short_tags;
            let cell = args[roots];
            let [ended, unanswered] = [asm.block(), asm.cold_block()];
            let is_cell = asm.has_tag(cell, shape_tag(symbols, Ctor::CONS.with(2)));
            asm.require(is_cell, ended);
            let Answer { cell: known, signature, row } =
                recall.answer(asm, &Subject::all(args), unanswered);
            asm.ret(&[known]);

            asm.enter(unanswered);
            asm.tail_call(search, &[cell, signature, row]);
            asm.enter(ended);
            asm.ret(&[cell]);
        })?;
        self.place_code()?;
        let slot = self.dispatch(id).signer();
        slot.set_address(self.address(stub));
        self.recalls.insert(slot.0, Rc::new(recall));
        Ok(())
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
            let &[cell, signature, row] = args else { unreachable!("it has three parameters") };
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
