//! What lives outside the heap and never moves: constants, globals, counts, and the slots that
//! hold live constants.
//!
//! Each `unsafe` block here relies on one invariant: every slot in [`Statics`] lies in its own chunks.

use super::Compiler;
use crate::native::abi::memory::Map;
use crate::native::heap::{Heap, Reader, Value};
use crate::native::mapping::Mapping;
use crate::native::value::{Slot, Word, code_word, shape_tag, string_words, tag};
use cranelift_module as module;
use motif_ir::em::{Atom, CaseId, Const, ConstId, FuncId, Program, Reference, Tally};
use motif_ir::{Name, Symbols};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::Cell;
use std::rc::Rc;

#[derive(Default)]
pub struct Statics {
    /// The slots that may point into the heap.
    roots: Vec<Slot>,
    /// How many of them the write barrier has been told of.
    watched: usize,
    global_slots: FxHashMap<Name, Slot>,
    constants: FxHashMap<ConstId, Word>,
    constant_ids: FxHashMap<Word, ConstId>,
    live: FxHashMap<ConstId, Slot>,
    /// The live constants whose objects were imported in full, by the addresses that those last had.
    imported: FxHashMap<Word, ConstId>,
    /// Those of them that were young, and so may have been moved by any collection.
    young: Vec<Word>,
    has_collected: bool,
    /// How many major collections there have been, and how many `imported` is up to date with.
    majors: usize,
    majors_followed: usize,
    counts: FxHashMap<(CaseId, Tally), Box<Cell<u64>>>,
    /// The words that hold addresses for code to jump to.
    jumps: Vec<Rc<Cell<usize>>>,
    /// Closures, with their sizes, whose code has no address yet.
    unfinished: Vec<(Slot, module::FuncId, usize)>,
    chunks: Vec<Mapping>,
    /// The free words of the last chunk.
    free: std::ops::Range<usize>,
}

impl Statics {
    /// Zeroed words.
    fn allocate(&mut self, words: usize) -> Slot {
        const CHUNK_WORDS: usize = 1 << 15;
        if self.free.len() < 8 * words {
            // As with any other memory of the compiler's own, there is no going on without it.
            let chunk =
                Mapping::new(8 * words.max(CHUNK_WORDS)).expect("there is memory for constants");
            self.free = chunk.start..chunk.end;
            self.chunks.push(chunk);
        }
        self.free.start += 8 * words;
        Slot(self.free.start - 8 * words)
    }

    fn object(&mut self, tag: u64, words: &[Word]) -> Word {
        let slot = self.allocate(words.len());
        for (index, &word) in words.iter().enumerate() {
            // SAFETY: it was just allocated.
            unsafe { slot.offset(index).set(word) };
        }
        Word::pointer(slot.0, tag)
    }

    fn bytes(&mut self, tag: u64, bytes: &[u8]) -> Word {
        let word = Word::pointer(self.allocate(string_words(bytes.len())).0, tag);
        // SAFETY: it was just allocated, with room for these.
        unsafe {
            word.slot(0).set(Word::int(bytes.len() as i64));
            word.set_bytes(0, bytes);
        }
        word
    }

    pub fn roots(&self) -> &[Slot] {
        &self.roots
    }

    /// A word for code to jump through, which lasts as long as the code.
    pub fn jump(&mut self, address: usize) -> Rc<Cell<usize>> {
        self.jumps.push_mut(Rc::new(address.into())).clone()
    }

    pub fn global(&mut self, name: Name) -> Slot {
        if !self.global_slots.contains_key(&name) {
            let slot = self.object(0, &[Word::UNIT]).slot(0);
            self.roots.push(slot);
            self.global_slots.insert(name, slot);
        }
        self.global_slots[&name]
    }

    /// The value of a global, unless it may not have been set yet.
    ///
    /// # Safety
    /// `reader` must be that of the heap whose roots these are.
    pub unsafe fn global_value<'h>(&self, name: Name, reader: &Reader<'h>) -> Option<Value<'h>> {
        // SAFETY: the invariant above, and collections keep a root valid.
        let value = unsafe { reader.value(self.global_slots.get(&name)?.get()) };
        (value != Value::UNIT).then_some(value)
    }

    /// Clears all other globals, and tells whether any of those held an object.
    ///
    /// # Safety
    /// No code may read them again.
    pub unsafe fn clear_globals_but(&self, kept: &FxHashSet<Name>) -> bool {
        let mut has_cleared = false;
        for (_, slot) in self.global_slots.iter().filter(|(name, _)| !kept.contains(name)) {
            // SAFETY: the invariant above.
            unsafe {
                has_cleared |= slot.get().is_tagged() && slot.get().address() != 0;
                slot.set(Word::UNIT);
            }
        }
        has_cleared
    }

    pub fn parts_of_constants(&self, program: &Program) -> Vec<Atom> {
        self.constants.keys().flat_map(|&id| program.constants[id].parts()).copied().collect()
    }

    /// The constant that `word` is, if it is one of the code's own.
    pub fn constant_of(&self, word: Word) -> Option<ConstId> {
        self.constant_ids.get(&word).copied()
    }

    pub fn keep_live(&mut self, id: ConstId, value: Value) {
        let slot = self.object(0, &[*value]).slot(0);
        self.roots.push(slot);
        self.live.insert(id, slot);
    }

    pub fn offer_live(&mut self, word: Word, id: ConstId, map: Map) {
        self.imported.insert(word, id);
        self.young.extend(map.is_young(word.address()).then_some(word));
    }

    pub fn live_constant_of(&mut self, word: Word, map: Map) -> Option<ConstId> {
        if std::mem::take(&mut self.has_collected) {
            let young = std::mem::take(&mut self.young);
            let moved: Vec<ConstId> = if self.majors == self.majors_followed {
                young.iter().filter_map(|word| self.imported.remove(word)).collect()
            } else {
                self.imported.drain().map(|(_, id)| id).collect()
            };
            self.majors_followed = self.majors;
            for id in moved {
                // SAFETY: the invariant above.
                self.offer_live(unsafe { self.live[&id].get() }, id, map);
            }
        }
        self.imported.get(&word).copied()
    }

    pub fn note_collection(&mut self, majors: usize) {
        (self.has_collected, self.majors) = (true, majors);
    }

    /// Lets go of the objects of all other live constants, and tells whether there were any.
    ///
    /// # Safety
    /// No code may use them again.
    pub unsafe fn release_live_but(&mut self, kept: &FxHashSet<ConstId>) -> bool {
        (self.imported, self.young) = Default::default();
        let released = self.live.extract_if(|id, _| !kept.contains(id));
        // SAFETY: the invariant above.
        released.map(|(_, slot)| unsafe { slot.set(Word::UNIT) }).count() > 0
    }

    pub fn live_slot(&self, id: ConstId) -> Option<Slot> {
        self.live.get(&id).copied()
    }

    pub fn live_count(&self) -> usize {
        self.live.len()
    }

    /// Must be called after compiling, before the next collection.
    ///
    /// # Safety
    /// `heap` must be the one whose roots these are.
    pub unsafe fn watch_new_roots(&mut self, heap: &mut Heap) {
        let first = std::mem::replace(&mut self.watched, self.roots.len());
        for &slot in &self.roots[first..] {
            // SAFETY: the invariant above; the slot is among the roots from now on.
            unsafe { heap.store(slot, slot.get()) };
        }
    }

    pub fn counter(&mut self, case: CaseId, tally: Tally) -> Slot {
        Slot::of(self.counts.entry((case, tally)).or_default())
    }

    pub fn count(&self, case: CaseId, tally: Tally) -> u64 {
        self.counts.get(&(case, tally)).map_or(0, |count| count.get())
    }

    /// The paper's ⊥, if the program has it.
    pub fn fail(&self) -> Option<Word> {
        let Atom::Const(id) = Atom::FAIL else { return None };
        self.constants.get(&id).copied()
    }

    pub fn fill_in_code(&mut self, address: impl Fn(module::FuncId) -> usize) {
        for (slot, id, words) in self.unfinished.drain(..) {
            // SAFETY: the invariant above.
            unsafe { slot.set(code_word(address(id), words)) };
        }
    }
}

impl Compiler {
    /// The code and the tag of a closure of `function` that holds `captured` of its arguments.
    pub(super) fn closure_entry(
        &mut self,
        program: &mut Program,
        function: FuncId,
        captured: usize,
    ) -> (module::FuncId, u64) {
        let code = program.closure_code(function, captured);
        (
            self.unit(program, (code, Reference::Closure(captured))),
            tag::function(program.functions[code].params().len() - captured),
        )
    }

    pub(super) fn constant(
        &mut self,
        program: &mut Program,
        symbols: &Symbols,
        id: ConstId,
    ) -> Word {
        // A list literal is a constant as deep as it is long, so this does not recurse.
        let mut unmade = vec![id];
        while let Some(&next) = unmade.last() {
            let is_missing = |id: &ConstId| {
                !self.statics.constants.contains_key(id) && !self.statics.live.contains_key(id)
            };
            let parts = program.constants[next]
                .parts()
                .iter()
                .filter_map(|&part| if let Atom::Const(id) = part { Some(id) } else { None });
            let waiting = unmade.len();
            unmade.extend(parts.filter(is_missing));
            if unmade.len() == waiting {
                unmade.pop();
                if is_missing(&next) {
                    let word = self.make_constant(program, symbols, next);
                    self.statics.constants.insert(next, word);
                    self.statics.constant_ids.insert(word, next);
                    let constant = &program.constants[next];
                    let first = usize::from(constant.code().is_some());
                    for (index, &part) in (first..).zip(constant.parts()) {
                        if program.constants.is_live(part) {
                            self.statics.roots.push(word.slot(index));
                        }
                    }
                }
            }
        }
        self.statics.constants[&id]
    }

    fn make_constant(&mut self, program: &mut Program, symbols: &Symbols, id: ConstId) -> Word {
        let constant = program.constants[id].clone();
        let word = |part: &Atom| match *part {
            Atom::Int(int) => Word::int(int),
            // SAFETY: the invariant above.
            Atom::Const(id) if let Some(slot) = self.statics.live_slot(id) => unsafe { slot.get() },
            Atom::Const(id) => self.statics.constants[&id],
            Atom::Var(_) | Atom::Raw(_) => {
                unreachable!("the parts of a constant are constant values")
            }
        };
        let mut parts: Vec<Word> = constant.parts().iter().map(word).collect();
        match constant {
            Const::Float(bits) => Word::float(f64::from_bits(bits))
                .unwrap_or_else(|| self.statics.bytes(tag::BOXED_FLOAT, &bits.to_le_bytes())),
            Const::Char(char) => Word::char(char),
            Const::String(bytes) => self.statics.bytes(tag::STRING, &bytes),
            Const::Data(shape, _) if shape.count == 0 => Word(shape_tag(symbols, shape)),
            Const::Data(shape, _) => {
                // Not absent: the collector would not see an argument that was filled in here.
                parts.resize(symbols[shape.ctor].arity as usize, Word::SEALED);
                self.statics.object(shape_tag(symbols, shape), &parts)
            }
            Const::Closure(..) | Const::Fail => {
                let function = constant.code().unwrap_or_else(|| program.identity());
                let (code, tag) = self.closure_entry(program, function, parts.len());
                parts.insert(0, Word::UNIT);
                let closure = self.statics.object(tag, &parts);
                self.statics.unfinished.push((closure.slot(0), code, parts.len()));
                closure
            }
            Const::Combined(combinator, _) => {
                self.statics.object(tag::combined(combinator), &parts)
            }
            Const::Pack(_) => {
                parts.insert(0, Word::int(parts.len() as i64));
                self.statics.object(tag::PACK, &parts)
            }
            Const::Delay(..) | Const::Record(..) | Const::Opaque(_) => unreachable!("it is live"),
            Const::Wildcard => Word::WILDCARD,
            Const::Absent => Word::ABSENT,
        }
    }
}
