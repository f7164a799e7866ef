//! The memory whose addresses are built into generated code.

use crate::host::HUGE_PAGE;
use crate::native::mapping::Mapping;
use crate::native::value::{Slot, TAG_BITS, TAG_STEP, Word, shape_tag, tag};
use motif_ir::em::{Kinds, Program};
use motif_ir::host::Interrupt;
use motif_ir::matcher::matchable;
use motif_ir::ppc::Combinator;
use motif_ir::{Shape, Symbols};
use std::io;
use std::rc::Rc;

pub const SURVIVOR_BYTES: usize = 4 << 20;
pub const NURSERY_BYTES: usize = 16 << 20;
pub const YOUNG_BYTES: usize = 2 * SURVIVOR_BYTES + NURSERY_BYTES;
pub const LOG_WORDS: usize = 4096;
const REGISTER_WORDS: usize = 16;
const SCRATCH_WORDS: usize = 4096;
const TABLE_BYTES: usize = 1 << TAG_BITS;

/// The words through which generated code and the runtime talk.
#[derive(Clone, Copy)]
pub enum Register {
    Vm,
    /// The allocation pointer, while it is not in its machine register.
    HeapPointer,
    /// The frame of the stub that called the runtime.
    Frame,
    /// The next free word of the log of stores into old objects.
    LogTop,
    /// The delayed value that a suspended runtime wants forced.
    Pending,
    /// The function being called, if it may not have code yet.
    Callee,
    /// The work that the program has done, as the specialiser counts it.
    Steps,
    /// A value on its way to code that takes it before anything can collect.
    Passed,
    /// How many times the matcher has found the stack deep.
    DeepCalls,
}

/// The addresses of the parts of a [`Memory`].
#[derive(Clone, Copy)]
pub struct Map {
    start: usize,
    /// The two survivor spaces, then the nursery.
    pub young: usize,
}

/// What a tag says of an object. Generated code reads the fields at their offsets.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Layout {
    /// How many words are arguments of a compound.
    pub count: u16,
    /// Its size, [`Layout::VARIES`], or zero for an immediate.
    pub words: u16,
}

impl Layout {
    pub const VARIES: u16 = u16::MAX;
}

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Class {
    pub kinds: Kinds,
    /// For a bare constructor, how many arguments it is declared with.
    pub arity: u16,
}

impl Map {
    pub fn register(self, register: Register) -> Slot {
        Slot(self.start).offset(register as usize)
    }

    pub fn scratch(self, index: usize) -> Slot {
        assert!(index < SCRATCH_WORDS);
        Slot(self.start).offset(REGISTER_WORDS + index)
    }

    pub fn log(self) -> Slot {
        Slot(self.start).offset(REGISTER_WORDS + SCRATCH_WORDS)
    }

    /// A [`Layout`] for each tag, at the offset that is the tag.
    pub fn layouts(self) -> usize {
        self.log().offset(LOG_WORDS).0
    }

    /// A [`Class`] for each tag, likewise.
    pub fn classes(self) -> usize {
        self.layouts() + TABLE_BYTES
    }

    pub fn nursery(self) -> usize {
        self.young + 2 * SURVIVOR_BYTES
    }

    /// The lowest address at which to allocate without collecting. Under stress there is none.
    pub fn floor(self, is_stress: bool) -> usize {
        if is_stress { isize::MAX as usize } else { self.nursery() }
    }

    pub fn is_young(self, address: usize) -> bool {
        address.wrapping_sub(self.young) < YOUNG_BYTES
    }

    /// # Safety
    /// The [`Memory`] must be alive.
    #[inline]
    pub unsafe fn layout(self, word: Word) -> Layout {
        if !word.is_tagged() {
            return Layout { count: 0, words: 0 };
        }
        // SAFETY: a tag is aligned and less than the table's size.
        unsafe { ((self.layouts() + word.tag() as usize) as *const Layout).read() }
    }
}

pub struct Memory {
    map: Map,
    /// The shape of each tag from the first shape's on.
    shapes: Vec<Shape>,
    mapping: Rc<Mapping>,
    pub interrupt: Interrupt,
}

impl Memory {
    pub fn new(interrupt: Interrupt) -> io::Result<Memory> {
        let mapping = Mapping::low(3 * HUGE_PAGE + YOUNG_BYTES)?;
        let map = Map {
            start: mapping.start,
            young: (mapping.start + 2 * HUGE_PAGE).next_multiple_of(HUGE_PAGE),
        };
        // SAFETY: the register is in the new mapping.
        unsafe { map.register(Register::LogTop).set_address(map.log().0) };
        let mut memory = Memory { map, shapes: Vec::new(), mapping: Rc::new(mapping), interrupt };
        let fixed = [
            (tag::CHAR, Kinds::CHAR, 0),
            (tag::WILDCARD, Kinds::PATTERN, 0),
            (tag::MARKER, Kinds::ABSENT, 0),
            (tag::STRING, Kinds::STRING, Layout::VARIES),
            (tag::BOXED_FLOAT, Kinds::FLOAT, Layout::VARIES),
            (tag::ARRAY, Kinds::ARRAY, Layout::VARIES),
            (tag::PACK, Kinds::RECORD, Layout::VARIES),
            (tag::THUNK, Kinds::THUNK, Layout::VARIES),
            (tag::MATCHABLE, Kinds::MATCHABLE, matchable::WORDS as u16),
        ];
        let combined = Combinator::ALL.map(|(it, _)| (tag::combined(it), Kinds::PATTERN, 2));
        let functions = (tag::FIRST_FUNCTION..=tag::LAST_FUNCTION)
            .step_by(TAG_STEP as usize)
            .map(|tag| (tag, Kinds::FUNCTION, Layout::VARIES));
        for (tag, kinds, words) in fixed.into_iter().chain(combined).chain(functions) {
            memory.describe(tag, kinds, 0, 0, words);
        }
        memory.describe(tag::APPLIED, Kinds::COMPOUND, 0, 2, 2);
        Ok(memory)
    }

    pub fn map(&self) -> Map {
        self.map
    }

    /// A share of the pages, which keeps [`Self::map`] valid.
    pub fn mapping(&self) -> Rc<Mapping> {
        self.mapping.clone()
    }

    pub fn read(&self, register: Register) -> Word {
        // SAFETY: the registers are in this mapping.
        unsafe { self.map.register(register).get() }
    }

    #[inline]
    pub fn layout(&self, word: Word) -> Layout {
        // SAFETY: this is the memory.
        unsafe { self.map.layout(word) }
    }

    pub fn kinds(&self, word: Word) -> Kinds {
        let class = (self.map.classes() + word.tag() as usize) as *const Class;
        match word {
            _ if word.is_int() => Kinds::INT,
            _ if !word.is_tagged() => Kinds::FLOAT,
            // SAFETY: a tag is aligned and less than the table's size.
            _ => unsafe { class.read().kinds },
        }
    }

    fn describe(&mut self, tag: u64, kinds: Kinds, arity: u32, count: u32, words: u16) {
        assert!((tag as usize) < TABLE_BYTES && tag.is_multiple_of(TAG_STEP));
        // SAFETY: the tag is aligned, and within both tables.
        unsafe {
            ((self.map.layouts() + tag as usize) as *mut Layout)
                .write(Layout { count: count as u16, words });
            ((self.map.classes() + tag as usize) as *mut Class)
                .write(Class { kinds, arity: arity as u16 });
        }
    }

    /// Enters the constructors declared since the last call in the tables.
    pub fn describe_shapes(&mut self, symbols: &Symbols, program: &Program) {
        let known = self.shapes.len();
        let declared =
            symbols.constructors().skip_while(|(_, it)| (it.first_shape as usize) < known);
        for (ctor, constructor) in
            declared.take_while(|(_, it)| it.first_shape + it.arity < Symbols::MAX_SHAPES)
        {
            let (arity, is_mutable) = (constructor.arity, constructor.is_mutable());
            for shape in (0..=arity).map(|count| ctor.with(count)) {
                let tag = shape_tag(symbols, shape);
                match shape.count {
                    0 => self.describe(tag, Kinds::of_data(shape), arity, 0, 0),
                    _ if program.float_records.contains(&ctor) => {
                        self.describe(tag, Kinds::RECORD, 0, 0, Layout::VARIES)
                    }
                    _ if is_mutable => self.describe(tag, Kinds::RECORD, 0, 0, arity as u16),
                    count => self.describe(tag, Kinds::COMPOUND, 0, count, arity as u16),
                }
                self.shapes.push(shape);
            }
        }
    }

    pub fn shape(&self, word: Word) -> Option<Shape> {
        word.is_flat().then(|| self.shapes[((word.tag() - tag::FIRST_SHAPE) / TAG_STEP) as usize])
    }
}
