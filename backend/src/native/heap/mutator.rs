//! Making and changing objects safely. Nothing here collects.

use super::{Heap, Reader, Value};
use crate::native::abi::memory::{Layout, Memory};
use crate::native::value::{
    DONE, PASSED_ON, TAG_STEP, Word, code_word, shape_tag, string_words, tag,
};
use motif_ir::em::Kinds;
use motif_ir::host::Fault;
use motif_ir::{Ctor, Symbols};

/// A borrow of the heap, through which [`Value`]s are made.
pub struct Mutator<'h> {
    heap: &'h mut Heap,
    pub reader: Reader<'h>,
}

type Made<'h> = Result<Value<'h>, Fault>;

impl Heap {
    /// Calls `work`, during which no object moves.
    #[inline(always)]
    pub fn mutate<T>(
        &mut self,
        memory: &Memory,
        symbols: &Symbols,
        work: impl for<'h> FnOnce(Mutator<'h>) -> T,
    ) -> T {
        work(Mutator { reader: self.reader(memory, symbols), heap: self })
    }
}

impl<'h> Mutator<'h> {
    /// An object of `words` words: `first`, and then copies of `rest`.
    ///
    /// # Safety
    /// That must be how objects with this tag are laid out.
    #[inline]
    unsafe fn object(
        &mut self,
        tag: u64,
        first: &[Value<'h>],
        words: usize,
        rest: Value<'h>,
    ) -> Made<'h> {
        let (slot, map) = (self.heap.allocate(words, false)?, self.heap.map);
        for index in 0..words {
            // SAFETY: these are the words that were just allocated.
            unsafe { slot.offset(index).set(**first.get(index).unwrap_or(&rest)) };
        }
        if !map.is_young(slot.0) && first.iter().chain([&rest]).any(|it| map.is_young(it.address()))
        {
            self.heap.remembered_objects.push((slot, words));
        }
        // SAFETY: it has been filled in.
        Ok(unsafe { Value::new(Word::pointer(slot.0, tag)) })
    }

    /// A constructor with no more than its declared arguments, or a mutable record with all its fields.
    #[inline]
    pub fn data(&mut self, ctor: Ctor, arguments: &[Value<'h>]) -> Made<'h> {
        if arguments.is_empty() {
            return Ok(self.bare(ctor));
        }
        let tag = shape_tag(self.reader.symbols, ctor.with(arguments.len() as u32));
        let layout = self.reader.memory.layout(Word(tag));
        let count = if layout.count == 0 { layout.words } else { layout.count };
        assert!(usize::from(count) == arguments.len() && count != Layout::VARIES);
        // SAFETY: the table says so.
        unsafe { self.object(tag, arguments, layout.words.into(), Value::ABSENT) }
    }

    #[inline]
    pub fn bare(&self, ctor: Ctor) -> Value<'h> {
        let word = Word::bare(self.reader.symbols, ctor);
        assert!(self.reader.memory.layout(word).words == 0);
        // SAFETY: it is an immediate.
        unsafe { Value::new(word) }
    }

    /// Structural application. Data has room for all its declared arguments, and nothing can see
    /// past its own count, so the next is filled in place unless a different one is there already.
    pub fn extend(&mut self, left: Value<'h>, last: Value<'h>) -> Made<'h> {
        let Reader { memory, symbols, .. } = self.reader;
        let has_room = |shape: &motif_ir::Shape| shape.count < symbols[shape.ctor].arity;
        let Some(shape) = memory.shape(*left).filter(has_room) else {
            // SAFETY: an application has these two words.
            return unsafe { self.object(tag::APPLIED, &[left, last], 2, Value::ABSENT) };
        };
        let count = shape.count as usize;
        if count > 0 {
            // SAFETY: the object has a word for each declared argument. That of a constant is never absent.
            unsafe {
                if left.get(count) == Word::ABSENT {
                    self.heap.store(left.slot(count), *last);
                }
                if left.get(count) == *last {
                    return Ok(Value::new(Word((*left).0 + TAG_STEP)));
                }
            }
        }
        let earlier = self.reader.fields(left).iter().map(|it| it.get());
        let arguments: motif_ir::report::Parts<Value> = earlier.chain([last]).collect();
        self.data(shape.ctor, &arguments)
    }

    /// A copy of `record`, with `value` as the field at `index`.
    pub fn copy_with(&mut self, record: Value<'h>, index: usize, value: Value<'h>) -> Made<'h> {
        let mut fields: Vec<Value> = self.reader.fields(record).iter().map(|it| it.get()).collect();
        fields[index] = value;
        assert!(
            record.is_flat() && fields.len() == self.reader.memory.layout(*record).words.into()
        );
        // SAFETY: it has as many words as its tag says.
        unsafe { self.object(record.tag(), &fields, fields.len(), Value::ABSENT) }
    }

    pub fn array(&mut self, length: usize, item: Value<'h>) -> Made<'h> {
        // SAFETY: an array is its length and its items.
        unsafe { self.object(tag::ARRAY, &[Value::int(length as i64)], 1 + length, item) }
    }

    #[inline]
    pub fn array_of(&mut self, items: &[Value<'h>]) -> Made<'h> {
        let (slot, map) = (self.heap.allocate(1 + items.len(), false)?, self.heap.map);
        for (index, item) in [&Value::int(items.len() as i64)].into_iter().chain(items).enumerate()
        {
            // SAFETY: these are the words that were just allocated.
            unsafe { slot.offset(index).set(**item) };
        }
        if !map.is_young(slot.0) {
            self.heap.remembered_objects.push((slot, 1 + items.len()));
        }
        // SAFETY: an array is its length and its items.
        Ok(unsafe { Value::new(Word::pointer(slot.0, tag::ARRAY)) })
    }

    pub fn pair(&mut self, first: Value<'h>, second: Value<'h>) -> Made<'h> {
        // SAFETY: a pack is its length and its items.
        unsafe { self.object(tag::PACK, &[Value::int(2), first], 3, second) }
    }

    /// A string whose bytes `fill` sets.
    #[inline]
    pub fn string_with(&mut self, length: usize, fill: impl FnOnce(&mut [u8])) -> Made<'h> {
        let slot = self.heap.allocate(string_words(length), true)?;
        // SAFETY: these are the words that were just allocated, and mapped memory is never uninitialised.
        unsafe {
            slot.set(Word::int(length as i64));
            slot.offset(string_words(length) - 1).set(Word(0));
            fill(std::slice::from_raw_parts_mut(slot.offset(1).0 as *mut u8, length));
            Ok(Value::new(Word::pointer(slot.0, tag::STRING)))
        }
    }

    pub fn string(&mut self, bytes: &[u8]) -> Made<'h> {
        self.string_with(bytes.len(), |blank| blank.copy_from_slice(bytes))
    }

    pub fn float(&mut self, value: f64) -> Made<'h> {
        let word = match Word::float(value) {
            Some(word) => word,
            None => Word::pointer(self.string(&value.to_le_bytes())?.address(), tag::BOXED_FLOAT),
        };
        // SAFETY: a boxed float is laid out as a string of eight bytes.
        Ok(unsafe { Value::new(word) })
    }

    /// Sets an item of an array, or a field of a record that has a mutable one.
    pub fn set(&mut self, object: Value<'h>, index: usize, value: Value<'h>) {
        let field = match self.reader.memory.kinds(*object) {
            Kinds::ARRAY => &object.items()[index],
            Kinds::RECORD => &self.reader.fields(object)[index],
            kinds => unreachable!("{kinds:?} cannot change"),
        };
        // SAFETY: neither sort of object is ever a constant, so the field is in the heap.
        unsafe { self.heap.store(field.slot(), *value) }
    }

    /// Gives `thunk` a new state, which is one of its own words and one value.
    pub fn update(&mut self, thunk: Value<'h>, state: ThunkState, value: Value<'h>) {
        assert!(thunk.tag() == tag::THUNK);
        let first = match state {
            ThunkState::Done => DONE,
            ThunkState::PassedOn { code } => code_word(code, PASSED_ON),
            ThunkState::Raised { code } => code_word(code, 2),
        };
        // SAFETY: every thunk is in the heap, and has room for these two words.
        unsafe {
            thunk.slot(0).set(first);
            self.heap.store(thunk.slot(1), *value);
        }
    }
}

/// What the second word of a thunk is. Forcing it calls the code at the address, if there is one.
#[derive(Clone, Copy)]
pub enum ThunkState {
    /// Its value.
    Done,
    /// The thunk whose outcome is its own.
    PassedOn { code: usize },
    /// A pack of the exception and its place.
    Raised { code: usize },
}
