//! From a value of Rust to a [`Message`]. The type that Motif expects says which constructor or record
//! a name means. Where that type is `any`, it means the latest that the program has declared.

mod record;
mod sequence;

use super::mismatch::{Converted, Mismatch};
use motif_ir::Ctor;
use motif_ir::foreign::{Interface, Message, Node, Type, TypeId};
use motif_ir::ppc::IntOp;
use record::{Map, Record};
use sequence::Sequence;
use serde::{Serialize, Serializer};

/// Writes one value, to a node that has been reserved for it.
pub struct Encoder<'a> {
    interface: &'a Interface,
    message: &'a mut Message,
    index: usize,
    expected: TypeId,
    role: Role<'a>,
}

pub enum Role<'a> {
    Value,
    /// A tuple, whose parts have these types, and go to the encoder's node and those after it.
    Arguments(&'a [TypeId]),
    /// What a function of the host gave. An `Ok` is unwrapped, and the text of an `Err` is put here.
    Outcome(&'a mut Option<String>),
}

impl<'a> Encoder<'a> {
    #[inline]
    pub fn new(
        interface: &'a Interface,
        message: &'a mut Message,
        index: usize,
        expected: TypeId,
    ) -> Encoder<'a> {
        Encoder { interface, message, index, expected, role: Role::Value }
    }

    #[inline]
    pub fn with_role(self, role: Role<'a>) -> Encoder<'a> {
        Encoder { role, ..self }
    }

    #[inline]
    fn part(&mut self, index: usize, expected: TypeId) -> Encoder<'_> {
        Encoder::new(self.interface, self.message, index, expected)
    }

    #[inline]
    fn expected(&self) -> &'a Type {
        &self.interface.types[self.expected]
    }

    #[inline]
    fn put(self, node: Node) -> Converted {
        self.message.nodes[self.index] = node;
        Ok(())
    }

    /// Makes the node data, and gives the index of its first part.
    #[inline]
    fn data(&mut self, ctor: Ctor, count: usize) -> usize {
        self.message.set_data(self.index, ctor, count)
    }

    #[cold]
    fn wrong(&self, found: &str) -> Mismatch {
        let expected = match self.expected() {
            Type::Any => "any value",
            Type::Unit => "`()`",
            Type::Bool => "a bool",
            Type::Int => "an int",
            Type::Int32 => "an int32",
            Type::Int64 => "an int64",
            Type::Float => "a float",
            Type::Char => "a char",
            Type::String => "a string",
            Type::Bytes => "bytes",
            Type::List(_) => "a list",
            Type::Array(_) => "an array",
            Type::Option(_) => "an option",
            Type::Tuple(_, parts) => &format!("a tuple of {}", parts.len()),
            Type::Record(ctor, _) => {
                &format!("a record of type `{}`", self.interface.cases[*ctor].name)
            }
            Type::Variant(name, _) => &format!("a value of type `{name}`"),
            Type::Opaque(what) => what,
        };
        Mismatch::new(format!("expected {expected}, found {found}"))
    }

    #[inline]
    fn integer(mut self, value: impl TryInto<i64> + std::fmt::Display + Copy) -> Converted {
        let too_wide = |bits: u32| Mismatch::new(format!("{value} needs more than {bits} bits"));
        let whole = value.try_into().ok();
        match self.expected() {
            Type::Int | Type::Any => self.put(Node::Int(
                whole.filter(|&it| IntOp::wrap(it) == it).ok_or_else(|| too_wide(63))?,
            )),
            Type::Int32 => {
                let int =
                    whole.filter(|&it| i32::try_from(it).is_ok()).ok_or_else(|| too_wide(32))?;
                let part = self.data(Ctor::INT32, 1);
                self.part(part, TypeId::ANY).put(Node::Int(int))
            }
            Type::Int64 => {
                let (halves, first) =
                    (IntOp::halves(whole.ok_or_else(|| too_wide(64))?), self.data(Ctor::INT64, 2));
                self.message.nodes[first..].copy_from_slice(&halves.map(Node::Int));
                Ok(())
            }
            _ => Err(self.wrong("an integer")),
        }
    }

    /// The constructor for a variant of the enum `family`, and the types of its arguments if they are known.
    fn constructor(&self, family: &str, name: &str) -> Converted<(Ctor, &'a [TypeId])> {
        let (name, cases) = (
            if (family, name) == ("Result", "Err") { "Error" } else { name },
            &self.interface.cases,
        );
        match self.expected() {
            Type::Variant(own, all) => {
                let found = all.iter().find(|(ctor, _)| cases[*ctor].name == name);
                let missing =
                    || Mismatch::new(format!("the type `{own}` has no constructor `{name}`"));
                found.map(|(ctor, types)| (*ctor, &types[..])).ok_or_else(missing)
            }
            Type::Any => {
                let named = cases.iter().filter(|(_, it)| it.name == name && it.fields.is_empty());
                let found = named.max_by_key(|(_, it)| !it.is_from_library);
                found
                    .map(|(ctor, _)| (ctor, &[][..]))
                    .ok_or_else(|| Mismatch::new(format!("there is no constructor `{name}`")))
            }
            _ => Err(self.wrong(&format!("the variant `{name}`"))),
        }
    }

    /// Writes a constructor, and gives the encoder of all that it holds. Several arguments count as a tuple.
    fn variant(mut self, family: &str, name: &str) -> Converted<Payload<'a>> {
        let (ctor, types) = self.constructor(family, name)?;
        let count = self.interface.cases[ctor].arity;
        let first = self.data(ctor, count);
        Ok(match count {
            1 => Payload::One(Encoder::new(
                self.interface,
                self.message,
                first,
                types.first().copied().unwrap_or(TypeId::ANY),
            )),
            _ => Payload::Several(Sequence::parts(self, first, count, types)),
        })
    }
}

enum Payload<'a> {
    One(Encoder<'a>),
    Several(Sequence<'a>),
}

macro_rules! integers {
    ($($method:ident $type:ty),*) => {$(
        #[inline]
        fn $method(self, value: $type) -> Converted {
            self.integer(value)
        }
    )*};
}

impl<'a> Serializer for Encoder<'a> {
    type Ok = ();
    type Error = Mismatch;
    type SerializeSeq = Sequence<'a>;
    type SerializeTuple = Sequence<'a>;
    type SerializeTupleStruct = Sequence<'a>;
    type SerializeTupleVariant = Sequence<'a>;
    type SerializeMap = Map<'a>;
    type SerializeStruct = Record<'a>;
    type SerializeStructVariant = Record<'a>;

    integers!(serialize_i8 i8, serialize_i16 i16, serialize_i32 i32, serialize_i64 i64, serialize_i128 i128);
    integers!(serialize_u8 u8, serialize_u16 u16, serialize_u32 u32, serialize_u64 u64, serialize_u128 u128);

    #[inline]
    fn serialize_bool(self, value: bool) -> Converted {
        match self.expected() {
            Type::Bool | Type::Any => self.put(Node::Data(Ctor::of_bool(value), 0)),
            _ => Err(self.wrong("a bool")),
        }
    }

    fn serialize_f32(self, value: f32) -> Converted {
        self.serialize_f64(value.into())
    }

    #[inline]
    fn serialize_f64(self, value: f64) -> Converted {
        match self.expected() {
            Type::Float | Type::Any => self.put(Node::Float(value)),
            _ => Err(self.wrong("a float")),
        }
    }

    fn serialize_char(self, value: char) -> Converted {
        match self.expected() {
            Type::Char | Type::Any if value.is_ascii() => self.put(Node::Char(value as u8)),
            Type::String | Type::Any => self.serialize_str(value.encode_utf8(&mut [0; 4])),
            Type::Char => Err(self.wrong(&format!("{value:?}, which takes several bytes"))),
            _ => Err(self.wrong("a char")),
        }
    }

    #[inline]
    fn serialize_str(self, value: &str) -> Converted {
        self.serialize_bytes(value.as_bytes())
    }

    #[inline]
    fn serialize_bytes(mut self, value: &[u8]) -> Converted {
        let index = match self.expected() {
            Type::String | Type::Any => self.index,
            Type::Bytes => self.data(Ctor::BYTES, 1),
            _ => return Err(self.wrong("a string")),
        };
        self.message.set_string(index, value);
        Ok(())
    }

    #[inline]
    fn serialize_none(self) -> Converted {
        match self.expected() {
            Type::Option(_) | Type::Any => self.put(Node::Data(Ctor::NONE, 0)),
            _ => Err(self.wrong("an option")),
        }
    }

    fn serialize_some<T: Serialize + ?Sized>(mut self, value: &T) -> Converted {
        let item = match *self.expected() {
            Type::Option(item) => item,
            Type::Any => TypeId::ANY,
            _ => return Err(self.wrong("an option")),
        };
        let index = self.data(Ctor::SOME, 1);
        value.serialize(self.part(index, item))
    }

    fn serialize_unit(self) -> Converted {
        match self.expected() {
            Type::Unit | Type::Any => self.put(Node::Data(Ctor::UNIT, 0)),
            _ => Err(self.wrong("`()`")),
        }
    }

    fn serialize_unit_struct(self, _: &'static str) -> Converted {
        self.serialize_unit()
    }

    fn serialize_unit_variant(self, family: &'static str, _: u32, name: &'static str) -> Converted {
        let (ctor, _) = self.constructor(family, name)?;
        match self.interface.cases[ctor].arity {
            0 => self.put(Node::Data(ctor, 0)),
            _ => Err(Mismatch::new(format!("the constructor `{name}` needs an argument"))),
        }
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        value: &T,
    ) -> Converted {
        value.serialize(self)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        family: &'static str,
        _: u32,
        name: &'static str,
        value: &T,
    ) -> Converted {
        let wants_result = matches!(self.expected(), Type::Variant(own, _) if own == "result");
        match self.role {
            Role::Outcome(_) if (family, name) == ("Result", "Ok") && !wants_result => {
                return value.serialize(self.with_role(Role::Value));
            }
            Role::Outcome(failure) if (family, name) == ("Result", "Err") && !wants_result => {
                let json = serde_json::to_value(value).map_err(Mismatch::new)?;
                *failure = Some(json.as_str().map_or_else(|| json.to_string(), str::to_owned));
                return Ok(());
            }
            _ => {}
        }
        let written = match self.variant(family, name)? {
            Payload::One(encoder) => value.serialize(encoder),
            Payload::Several(parts) => Err(parts.wrong_count(1)),
        };
        written.map_err(|it| it.within_name(name))
    }

    #[inline]
    fn serialize_seq(mut self, _: Option<usize>) -> Converted<Sequence<'a>> {
        match self.expected() {
            Type::Any => Ok(Sequence::list(self, TypeId::ANY)),
            &Type::List(item) => Ok(Sequence::list(self, item)),
            &Type::Array(item) => {
                let list = self.message.nodes.len();
                self.message.nodes.push(Node::NIL);
                self.message.nodes[self.index] = Node::ArrayOfList(list);
                Ok(Sequence::list(Encoder { index: list, ..self }, item))
            }
            Type::Tuple(ctor, types) => {
                let first = self.data(*ctor, types.len());
                Ok(Sequence::parts(self, first, types.len(), types))
            }
            _ => Err(self.wrong("a sequence or a tuple")),
        }
    }

    #[inline]
    fn serialize_tuple(mut self, count: usize) -> Converted<Sequence<'a>> {
        if let Role::Arguments(types) = self.role {
            let first = self.index;
            return Ok(Sequence::parts(self, first, count, types));
        }
        let mut cases = self.interface.cases.iter();
        if let Type::Any = self.expected()
            && let Some((ctor, _)) = cases.find(|(_, it)| it.is_tuple && it.arity == count)
        {
            let first = self.data(ctor, count);
            return Ok(Sequence::parts(self, first, count, &[]));
        }
        self.serialize_seq(Some(count))
    }

    fn serialize_tuple_struct(self, _: &'static str, count: usize) -> Converted<Sequence<'a>> {
        self.serialize_tuple(count)
    }

    fn serialize_tuple_variant(
        self,
        family: &'static str,
        _: u32,
        name: &'static str,
        count: usize,
    ) -> Converted<Sequence<'a>> {
        let parts = match self.variant(family, name)? {
            Payload::One(encoder) => {
                encoder.serialize_tuple(count).map_err(|it| it.within_name(name))?
            }
            Payload::Several(parts) => parts,
        };
        Ok(parts.of_variant(name))
    }

    fn serialize_map(self, _: Option<usize>) -> Converted<Map<'a>> {
        Map::new(self)
    }

    #[inline]
    fn serialize_struct(self, _: &'static str, count: usize) -> Converted<Record<'a>> {
        Record::new(self, count, None)
    }

    fn serialize_struct_variant(
        self,
        family: &'static str,
        _: u32,
        name: &'static str,
        count: usize,
    ) -> Converted<Record<'a>> {
        let record = match self.variant(family, name)? {
            Payload::One(encoder) => Record::new(encoder, count, Some(name)),
            Payload::Several(_) => Err(Mismatch::new("the constructor does not hold a record")),
        };
        record.map_err(|it| it.within_name(name))
    }
}

/// Adds the constructor that holds a value, if one does, to the path.
fn within_variant(mismatch: Mismatch, variant: Option<&str>) -> Mismatch {
    variant.into_iter().fold(mismatch, Mismatch::within_name)
}
