//! Reading objects safely.
//!
//! A [`Value`] is a word that is known to be valid. Its lifetime is that of a borrow of the heap, so
//! it cannot be kept across a collection. The lifetime is also invariant, and new for each borrow, so
//! the values of two heaps cannot be mixed. The `gc-arena` crate works in the same way.

use super::Heap;
use crate::native::abi::memory::{Layout, Memory};
use crate::native::value::{Delay, Slot, TAG_STEP, Word, tag};
use motif_ir::matcher::matchable;
use motif_ir::{Name, Symbols};
use std::cell::Cell;
use std::marker::PhantomData;
use std::ops::Deref;

type Brand<'h> = PhantomData<Cell<&'h Heap>>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Value<'h>(Word, Brand<'h>);

/// A word of an object, which holds a value. A [`super::Mutator`] may change it while it is borrowed.
#[repr(transparent)]
pub struct Field<'h>(Cell<Value<'h>>);

impl<'h> Field<'h> {
    #[inline]
    pub fn get(&self) -> Value<'h> {
        self.0.get()
    }

    pub(super) fn slot(&self) -> Slot {
        Slot::of(&self.0)
    }
}

impl Deref for Value<'_> {
    type Target = Word;

    fn deref(&self) -> &Word {
        &self.0
    }
}

impl<'h> Value<'h> {
    pub const UNIT: Self = Value(Word::UNIT, PhantomData);
    pub const ABSENT: Self = Value(Word::ABSENT, PhantomData);

    /// # Safety
    /// `word` must be a value that is valid now, in the heap that is borrowed for `'h`.
    #[inline]
    pub unsafe fn new(word: Word) -> Self {
        Value(word, PhantomData)
    }

    pub fn int(value: i64) -> Self {
        Value(Word::int(value), PhantomData)
    }

    pub fn char(code: u8) -> Self {
        Value(Word::char(code), PhantomData)
    }

    pub fn bool(value: bool) -> Self {
        Value(Word::bool(value), PhantomData)
    }

    /// # Safety
    /// The object must have `count` values from its word `first` on.
    #[inline]
    unsafe fn span(self, first: usize, count: usize) -> &'h [Field<'h>] {
        if count == 0 {
            return &[];
        }
        // SAFETY: a `Field` is laid out as a word, and the object does not move during `'h`.
        unsafe { std::slice::from_raw_parts(self.slot(first).0 as *const Field, count) }
    }

    /// The items of an array or a pack. Any other value has none.
    #[inline]
    pub fn items(self) -> &'h [Field<'h>] {
        match self.tag() {
            // SAFETY: these start with their length.
            tag::ARRAY | tag::PACK => unsafe { self.span(1, self.length()) },
            _ => &[],
        }
    }

    /// The bytes of a string. Any other value has none.
    #[inline]
    pub fn bytes(self) -> &'h [u8] {
        match self.tag() {
            // SAFETY: it is a string, and only generated code changes one once it is made.
            tag::STRING => unsafe { self.0.bytes() },
            _ => &[],
        }
    }

    /// The first eight bytes of a string, padded with zeros, as a number that orders as they do.
    #[inline]
    pub fn first_bytes(self) -> u64 {
        assert!(self.tag() == tag::STRING);
        // SAFETY: even an empty string has a word of padding.
        u64::from_be(unsafe { self.get(1) }.0)
    }

    #[inline]
    pub fn as_float(self) -> Option<f64> {
        match self.tag() {
            // SAFETY: it is laid out as a string of eight bytes.
            tag::BOXED_FLOAT => Some(f64::from_bits(unsafe { self.get(1) }.0)),
            _ => self.immediate_float(),
        }
    }

    /// The value behind it, unless it is a thunk that has not been evaluated.
    #[inline]
    pub fn evaluated(self) -> Option<Self> {
        // SAFETY: it is a value, and so is what a thunk evaluated to.
        unsafe { self.0.evaluated().map(|word| Value::new(word)) }
    }

    /// The same, but such a thunk stands for itself.
    pub fn peeked(self) -> Self {
        self.evaluated().unwrap_or(self)
    }

    /// The thunk that this one was passed on to, if it is such a thunk.
    pub fn passed_to(self) -> Option<Self> {
        // SAFETY: it is a thunk, and what it was passed on to is a value.
        (self.tag() == tag::THUNK).then(|| unsafe {
            if let Delay::PassedOn(next) = self.delay() { Some(Value::new(next)) } else { None }
        })?
    }

    /// Whether it is a thunk that is being evaluated.
    pub fn is_running(self) -> bool {
        // SAFETY: it is a thunk.
        self.tag() == tag::THUNK && matches!(unsafe { self.delay() }, Delay::Running)
    }

    /// The address of the code of a closure or an unevaluated thunk, and what it has captured.
    pub fn closure(self) -> Option<(usize, &'h [Field<'h>])> {
        // SAFETY: the first word of these has their size.
        (self.is_function() || self.evaluated().is_none()).then(|| unsafe {
            let (address, words) = self.code();
            (address, self.span(1, words - 1))
        })
    }
}

/// What it takes to tell what a value is.
#[derive(Clone, Copy)]
pub struct Reader<'h> {
    pub memory: &'h Memory,
    pub symbols: &'h Symbols,
    /// The function `fail`, if the program has it.
    pub fail: Option<Word>,
    brand: Brand<'h>,
}

impl Heap {
    /// Calls `work`, during which no object moves.
    #[inline(always)]
    pub fn read<T>(
        &self,
        memory: &Memory,
        symbols: &Symbols,
        work: impl for<'h> FnOnce(Reader<'h>) -> T,
    ) -> T {
        work(self.reader(memory, symbols))
    }

    #[inline(always)]
    pub(super) fn reader<'h>(&self, memory: &'h Memory, symbols: &'h Symbols) -> Reader<'h> {
        assert!(memory.map().young == self.map.young, "it is the memory of this heap");
        Reader { memory, symbols, fail: None, brand: PhantomData }
    }
}

impl<'h> Reader<'h> {
    /// [`Value::new`], for this heap.
    ///
    /// # Safety
    /// `word` must be one of its values, and valid now.
    #[inline]
    pub unsafe fn value(&self, word: Word) -> Value<'h> {
        Value(word, PhantomData)
    }

    /// The arguments of a compound, and all the words of any other object of a fixed size.
    #[inline]
    pub fn fields(&self, value: Value<'h>) -> &'h [Field<'h>] {
        match self.memory.layout(*value) {
            Layout { count: 0, words: Layout::VARIES } => &[],
            // SAFETY: the table gives the size of the objects that have this tag.
            Layout { count: 0, words: count } | Layout { count, .. } => unsafe {
                value.span(0, count.into())
            },
        }
    }

    /// The fields of a record whose floats are unboxed, if `value` is one.
    pub fn floats(&self, value: Value<'h>) -> Option<&'h [f64]> {
        let is_unboxed = value.is_flat() && self.memory.layout(*value).words == Layout::VARIES;
        // SAFETY: it is laid out as a string of their bytes, and only generated code changes it.
        is_unboxed.then(|| unsafe {
            std::slice::from_raw_parts(value.slot(1).0 as *const f64, value.length() / 8)
        })
    }

    /// A compound without its last argument, and that argument.
    pub fn split(&self, value: Value<'h>) -> Option<(Value<'h>, Value<'h>)> {
        let count = self.memory.layout(*value).count;
        let last = self.fields(value).last().filter(|_| count > 0)?.get();
        let prefix = match count {
            _ if value.tag() == tag::APPLIED => *self.fields(value)[0].get(),
            1 => Word(value.tag() - TAG_STEP),
            _ => Word(value.0.0 - TAG_STEP),
        };
        Some((Value(prefix, PhantomData), last))
    }

    /// The items of a list that has no delays.
    pub fn list_items(self, mut list: Value<'h>) -> impl Iterator<Item = Value<'h>> {
        std::iter::from_fn(move || {
            let [item, rest] = self.fields(list) else { return None };
            list = rest.get();
            Some(item.get())
        })
    }

    /// The name of a matchable.
    pub fn binder_name(&self, binder: Value<'h>) -> Name {
        Name::from_u32(self.fields(binder)[matchable::NAME].get().as_int() as u32)
    }
}
