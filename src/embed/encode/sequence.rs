//! Writing lists, arrays, tuples and the arguments of constructors.

use super::{Encoder, within_variant};
use crate::embed::mismatch::{Converted, Mismatch, Step};
use motif_ir::Ctor;
use motif_ir::foreign::TypeId;
use serde::{Serialize, ser};

pub struct Sequence<'a> {
    /// Its node is the next part's or, in a list, the tail's.
    encoder: Encoder<'a>,
    /// How many parts there must be. A list may have any number.
    wanted: Option<usize>,
    given: usize,
    /// The types of the first parts, and that of all the others.
    types: &'a [TypeId],
    rest: TypeId,
    variant: Option<&'static str>,
}

impl<'a> Sequence<'a> {
    /// The node of `encoder` must be the empty list, as a new one is.
    #[inline]
    pub fn list(encoder: Encoder<'a>, item: TypeId) -> Sequence<'a> {
        Sequence { encoder, wanted: None, given: 0, types: &[], rest: item, variant: None }
    }

    /// The `count` nodes from `first` on.
    #[inline]
    pub fn parts(
        encoder: Encoder<'a>,
        first: usize,
        count: usize,
        types: &'a [TypeId],
    ) -> Sequence<'a> {
        Sequence {
            wanted: Some(count),
            types,
            ..Sequence::list(Encoder { index: first, ..encoder }, TypeId::ANY)
        }
    }

    pub fn of_variant(self, name: &'static str) -> Sequence<'a> {
        Sequence { variant: Some(name), ..self }
    }

    pub fn wrong_count(&self, given: usize) -> Mismatch {
        Mismatch::new(format!("expected {} parts, found {given}", self.wanted.unwrap_or_default()))
    }

    #[inline]
    pub fn add<T: Serialize + ?Sized>(&mut self, value: &T) -> Converted {
        let position = self.given;
        self.given += 1;
        let index = match self.wanted {
            None => self.encoder.data(Ctor::CONS, 2),
            Some(count) if position < count => self.encoder.index,
            // It is only counted, for `finish` to report.
            Some(_) => return Ok(()),
        };
        self.encoder.index = index + 1;
        let part = self.encoder.part(index, self.types.get(position).copied().unwrap_or(self.rest));
        value
            .serialize(part)
            .map_err(|it| within_variant(it.within(Step::Index(position)), self.variant))
    }

    #[inline]
    pub fn finish(self) -> Converted {
        match self.wanted {
            Some(count) if count != self.given => {
                Err(within_variant(self.wrong_count(self.given), self.variant))
            }
            _ => Ok(()),
        }
    }
}

macro_rules! implement {
    ($($name:ident $method:ident),*) => {$(
        impl ser::$name for Sequence<'_> {
            type Ok = ();
            type Error = Mismatch;

            #[inline]
            fn $method<T: Serialize + ?Sized>(&mut self, value: &T) -> Converted {
                self.add(value)
            }

            #[inline]
            fn end(self) -> Converted {
                self.finish()
            }
        }
    )*};
}

implement!(SerializeSeq serialize_element, SerializeTuple serialize_element);
implement!(SerializeTupleStruct serialize_field, SerializeTupleVariant serialize_field);
