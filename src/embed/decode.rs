//! From a [`Message`] to a value of Rust. A message has the names of its constructors and fields, so
//! this needs no types.

use super::mismatch::{Converted, Mismatch, Step};
use motif_ir::Ctor;
use motif_ir::foreign::{Case, Interface, Message, Node};
use motif_ir::ppc::IntOp;
use serde::de::{self, DeserializeSeed, Deserializer, IntoDeserializer, Unexpected, Visitor};

/// `serde` recurses on the stack of the host's thread, which may be small. A list counts as one level.
const MAX_DEPTH: usize = 256;

#[derive(Clone, Copy)]
pub struct Decoder<'a> {
    interface: &'a Interface,
    message: &'a Message,
    node: Node,
    depth: usize,
}

impl<'a> Decoder<'a> {
    #[inline]
    pub fn new(interface: &'a Interface, message: &'a Message) -> Decoder<'a> {
        Decoder { interface, message, node: message.nodes[0], depth: 0 }
    }

    #[inline]
    fn part(self, index: usize) -> Converted<Decoder<'a>> {
        if self.depth == MAX_DEPTH {
            return Err(Mismatch::new(format!("it nests over {MAX_DEPTH} deep")));
        }
        Ok(Decoder { node: self.message.nodes[index], depth: self.depth + 1, ..self })
    }

    /// The constructor, with the index of its first argument, unless the language has a notation for it.
    #[inline]
    fn declared(self) -> Option<(&'a Case, usize)> {
        let Node::Data(ctor, first) = self.node else { return None };
        let case = &self.interface.cases[ctor];
        let is_special =
            ctor <= Ctor::SOME || ctor.is_number() || ctor == Ctor::BYTES || case.is_tuple;
        (!is_special).then_some((case, first))
    }

    /// The items of a list, an array or a tuple.
    #[inline]
    fn items(self) -> Option<Items<'a>> {
        let (next, count) = match self.node {
            Node::Data(Ctor::NIL | Ctor::CONS, _) => (0, None),
            Node::Data(ctor, first) if self.interface.cases[ctor].is_tuple => {
                (first, Some(self.interface.cases[ctor].arity))
            }
            Node::Array { first, count } => (first, Some(count)),
            _ => return None,
        };
        Some(Items { whole: self, next, count, taken: 0 })
    }

    #[cold]
    fn wrong<'de>(self, visitor: &impl Visitor<'de>) -> Mismatch {
        let found = match (self.node, self.declared()) {
            (_, Some((case, _))) if case.fields.is_empty() => {
                &format!("the constructor `{}`", case.name)
            }
            (_, Some(_)) => "a record",
            _ if self.items().is_some() => "a list, an array or a tuple",
            (Node::Opaque(what), _) => what,
            (Node::Data(Ctor::Z, _), _) => "a `Z.t`",
            (Node::Int(_), _) => "an int",
            (Node::Float(_), _) => "a float",
            (Node::String { .. }, _) => "a string",
            _ => "a value of another type",
        };
        de::Error::invalid_type(Unexpected::Other(found), visitor)
    }
}

impl<'de> Deserializer<'de> for Decoder<'_> {
    type Error = Mismatch;

    #[inline]
    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Converted<V::Value> {
        let nodes = &self.message.nodes;
        match self.node {
            Node::Int(int) => visitor.visit_i64(int),
            Node::Float(float) => visitor.visit_f64(float),
            Node::Char(char) if char.is_ascii() => visitor.visit_char(char.into()),
            Node::Char(byte) => visitor.visit_u8(byte),
            Node::String { start, end } => match str::from_utf8(&self.message.bytes[start..end]) {
                Ok(text) => visitor.visit_str(text),
                Err(_) => visitor.visit_bytes(&self.message.bytes[start..end]),
            },
            Node::Data(Ctor::UNIT, _) => visitor.visit_unit(),
            Node::Data(ctor @ (Ctor::FALSE | Ctor::TRUE), _) => {
                visitor.visit_bool(ctor == Ctor::TRUE)
            }
            Node::Data(Ctor::NONE | Ctor::SOME, _) => self.deserialize_option(visitor),
            Node::Data(Ctor::INT32 | Ctor::BYTES, inner) => {
                self.part(inner)?.deserialize_any(visitor)
            }
            Node::Data(Ctor::INT64, first)
                if let [Node::Int(high), Node::Int(low), ..] = nodes[first..] =>
            {
                visitor.visit_i64(IntOp::join(high, low))
            }
            _ if let Some(mut items) = self.items() => {
                let value = visitor.visit_seq(&mut items)?;
                items.finish().map(|()| value)
            }
            // As in JSON, a constructor is its name, or a map from its name to its arguments.
            _ => match self.declared() {
                Some((case, _)) if case.arity == 0 => visitor.visit_str(&case.name),
                Some((case, first)) => {
                    visitor.visit_map(Fields { whole: self, case, first, taken: 0 })
                }
                None => Err(self.wrong(&visitor)),
            },
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Converted<V::Value> {
        match self.node {
            Node::Data(Ctor::NONE, _) => visitor.visit_none(),
            Node::Data(Ctor::SOME, inner) => visitor.visit_some(self.part(inner)?),
            _ => Err(self.wrong(&visitor)),
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Converted<V::Value> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Converted<V::Value> {
        match self.items() {
            Some(items) => visitor.visit_map(Pairs { items, value: self }),
            None => self.deserialize_any(visitor),
        }
    }

    /// `serde` would also take the fields from a tuple, by position.
    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Converted<V::Value> {
        match self.declared() {
            Some((case, first)) if !case.fields.is_empty() => {
                visitor.visit_map(Fields { whole: self, case, first, taken: 0 })
            }
            _ => Err(self.wrong(&visitor)),
        }
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        family: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Converted<V::Value> {
        match self.declared() {
            Some((case, first)) if case.fields.is_empty() => {
                let name =
                    if (family, &*case.name) == ("Result", "Error") { "Err" } else { &case.name };
                visitor.visit_enum(Variant { whole: self, name, first, count: case.arity })
            }
            _ => Err(self.wrong(&visitor)),
        }
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Converted<V::Value> {
        visitor.visit_unit()
    }

    /// A constructor with no arguments would otherwise pass for its name.
    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Converted<V::Value> {
        if self.declared().is_some() {
            Err(self.wrong(&visitor))
        } else {
            self.deserialize_any(visitor)
        }
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str bytes byte_buf unit unit_struct
        seq tuple tuple_struct identifier
    }
}

struct Items<'a> {
    /// In a list, its node is what is left.
    whole: Decoder<'a>,
    /// The next node, and how many there are in all, unless it is a list.
    next: usize,
    count: Option<usize>,
    taken: usize,
}

impl<'a> Items<'a> {
    #[inline]
    fn take(&mut self) -> Converted<Option<Decoder<'a>>> {
        let index = match (self.count, self.whole.node) {
            (Some(count), _) if self.taken < count => self.next + self.taken,
            (None, Node::Data(Ctor::CONS, item)) => {
                self.whole.node = self.whole.message.nodes[item + 1];
                item
            }
            (Some(_), _) | (None, Node::Data(Ctor::NIL, _)) => return Ok(None),
            (None, _) => return Err(Mismatch::new("the list does not end in `[]`")),
        };
        self.taken += 1;
        self.whole.part(index).map(Some)
    }

    #[inline]
    fn finish(mut self) -> Converted {
        match (self.taken, self.take()?) {
            (_, None) => Ok(()),
            (taken, Some(_)) => Err(Mismatch::new(format!("expected {taken} parts, found more"))),
        }
    }
}

impl<'de> de::SeqAccess<'de> for Items<'_> {
    type Error = Mismatch;

    #[inline]
    fn next_element_seed<T: DeserializeSeed<'de>>(
        &mut self,
        seed: T,
    ) -> Converted<Option<T::Value>> {
        let value = self.take()?.map(|item| seed.deserialize(item));
        value.transpose().map_err(|it| it.within(Step::Index(self.taken - 1)))
    }
}

/// A list of pairs, as a map.
struct Pairs<'a> {
    items: Items<'a>,
    /// That of the latest key.
    value: Decoder<'a>,
}

impl<'de> de::MapAccess<'de> for Pairs<'_> {
    type Error = Mismatch;

    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> Converted<Option<K::Value>> {
        let Some(pair) = self.items.take()? else { return Ok(None) };
        let key = match pair.items() {
            Some(Items { next, count: Some(2), .. }) => {
                self.value = pair.part(next + 1)?;
                seed.deserialize(pair.part(next)?).map_err(|it| it.within(Step::Index(0)))
            }
            _ => Err(Mismatch::new("expected a pair of a key and a value")),
        };
        key.map(Some).map_err(|it| it.within(Step::Index(self.items.taken - 1)))
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Converted<V::Value> {
        seed.deserialize(self.value)
            .map_err(|it| it.within(Step::Index(1)).within(Step::Index(self.items.taken - 1)))
    }
}

/// The fields of a record. A constructor counts as a record with one field, which has its name.
struct Fields<'a> {
    whole: Decoder<'a>,
    case: &'a Case,
    first: usize,
    taken: usize,
}

impl<'a> Fields<'a> {
    #[inline]
    fn name(&self) -> Option<&'a str> {
        let names = if self.case.fields.is_empty() {
            std::slice::from_ref(&self.case.name)
        } else {
            &self.case.fields
        };
        names.get(self.taken).map(String::as_str)
    }
}

impl<'de> de::MapAccess<'de> for Fields<'_> {
    type Error = Mismatch;

    #[inline]
    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> Converted<Option<K::Value>> {
        self.name().map(|name| seed.deserialize(name.into_deserializer())).transpose()
    }

    #[inline]
    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Converted<V::Value> {
        let (name, first) = (self.name().unwrap_or_default(), self.first + self.taken);
        let count = if self.case.fields.is_empty() { self.case.arity } else { 1 };
        self.taken += 1;
        Variant { whole: self.whole, name, first, count }.read(|it| seed.deserialize(it))
    }
}

struct Variant<'a> {
    whole: Decoder<'a>,
    name: &'a str,
    first: usize,
    count: usize,
}

impl<'a> Variant<'a> {
    /// Gives `work` the one argument, or else all of them as a tuple.
    #[inline]
    fn read<T>(self, work: impl FnOnce(Decoder<'a>) -> Converted<T>) -> Converted<T> {
        let Variant { whole, name, first, count } = self;
        let payload = if count == 1 {
            whole.part(first)?
        } else {
            Decoder { node: Node::Array { first, count }, ..whole }
        };
        work(payload).map_err(|it| it.within_name(name))
    }
}

impl<'de> de::EnumAccess<'de> for Variant<'_> {
    type Error = Mismatch;
    type Variant = Self;

    fn variant_seed<V: DeserializeSeed<'de>>(self, seed: V) -> Converted<(V::Value, Self)> {
        Ok((seed.deserialize(IntoDeserializer::<Mismatch>::into_deserializer(self.name))?, self))
    }
}

impl<'de> de::VariantAccess<'de> for Variant<'_> {
    type Error = Mismatch;

    fn unit_variant(self) -> Converted {
        match self.count {
            0 => Ok(()),
            _ => Err(Mismatch::new(format!("the variant `{}` takes no argument", self.name))),
        }
    }

    fn newtype_variant_seed<T: DeserializeSeed<'de>>(self, seed: T) -> Converted<T::Value> {
        self.read(|it| seed.deserialize(it))
    }

    fn tuple_variant<V: Visitor<'de>>(self, _: usize, visitor: V) -> Converted<V::Value> {
        self.read(|it| it.deserialize_any(visitor))
    }

    fn struct_variant<V: Visitor<'de>>(
        self,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Converted<V::Value> {
        self.read(|it| it.deserialize_struct("", fields, visitor))
    }
}
