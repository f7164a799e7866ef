//! Writing structs and maps.

use super::{Encoder, within_variant};
use crate::embed::mismatch::{Converted, Mismatch, Step};
use motif_ir::Ctor;
use motif_ir::foreign::{Node, Type, TypeId};
use serde::{Serialize, ser};

const MISSING: Node = Node::Opaque("a missing field");

pub struct Record<'a> {
    encoder: Encoder<'a>,
    /// The nodes of the fields.
    first: usize,
    count: usize,
    names: &'a [String],
    types: &'a [TypeId],
    /// Where the next field is, if both sides have them in one order.
    next: usize,
    /// The names so far, if the type is not known. The fields are then put in order at the end.
    given: Vec<String>,
    variant: Option<&'static str>,
}

impl<'a> Record<'a> {
    #[inline]
    pub fn new(
        mut encoder: Encoder<'a>,
        count: usize,
        variant: Option<&'static str>,
    ) -> Converted<Record<'a>> {
        let (ctor, count, names, types) = match encoder.expected() {
            Type::Record(ctor, types) => {
                (*ctor, types.len(), &encoder.interface.cases[*ctor].fields[..], &types[..])
            }
            Type::Any => (Ctor::UNIT, count, &[][..], &[][..]),
            _ => return Err(encoder.wrong("a struct")),
        };
        let first = encoder.data(ctor, 0);
        encoder.message.nodes.resize(first + count, MISSING);
        Ok(Record { encoder, first, count, names, types, next: 0, given: Vec::new(), variant })
    }

    /// A field that the record does not have is left out, so rules need only declare what they use.
    #[inline]
    fn position(&mut self, name: &str) -> Option<usize> {
        if self.names.is_empty() {
            self.given.push(name.to_owned());
            return Some(self.given.len() - 1).filter(|&it| it < self.count);
        }
        let is_next = self.names.get(self.next).is_some_and(|it| it == name);
        let position =
            if is_next { self.next } else { self.names.iter().position(|it| it == name)? };
        self.next = position + 1;
        Some(position)
    }

    #[inline]
    fn add<T: Serialize + ?Sized>(&mut self, name: &str, value: &T) -> Converted {
        let Some(position) = self.position(name) else { return Ok(()) };
        let (index, expected) =
            (self.first + position, self.types.get(position).copied().unwrap_or(TypeId::ANY));
        self.encoder.message.nodes[index] = Node::NIL;
        value
            .serialize(self.encoder.part(index, expected))
            .map_err(|it| within_variant(it.within_name(name), self.variant))
    }

    /// A field that `serde` skips is `None`, if it is an option.
    fn skip(&mut self, name: &str) -> Converted {
        let position = self.names.iter().position(|it| it == name);
        match position.map(|it| &self.encoder.interface.types[self.types[it]]) {
            Some(Type::Option(_)) => self.add(name, &None::<()>),
            _ => Ok(()),
        }
    }

    #[inline]
    fn finish(self) -> Converted {
        let variant = self.variant;
        let outcome = if self.names.is_empty() {
            self.identify()
        } else {
            let missing = self.encoder.message.nodes[self.first..][..self.count]
                .iter()
                .position(|it| matches!(it, Node::Opaque(_)));
            missing.map_or(Ok(()), |it| {
                Err(Mismatch::new(format!("missing field `{}`", self.names[it])))
            })
        };
        outcome.map_err(|it| within_variant(it, variant))
    }

    /// Makes it the latest record that has just the fields that were given.
    fn identify(self) -> Converted {
        let Record { encoder, first, count, given, .. } = self;
        let found = encoder.interface.cases.iter().rev().find_map(|(ctor, case)| {
            let is_alike = count > 0 && case.fields.len() == count && given.len() == count;
            let positions = case.fields.iter().map(|name| given.iter().position(|it| it == name));
            Some((ctor, is_alike.then(|| positions.collect::<Option<Vec<usize>>>())??))
        });
        let (ctor, positions) = found.ok_or_else(|| {
            Mismatch::new(format!("no record has just the fields `{}`", given.join("`, `")))
        })?;
        let ordered =
            Vec::from_iter(positions.into_iter().map(|it| encoder.message.nodes[first + it]));
        encoder.message.nodes[first..][..count].copy_from_slice(&ordered);
        encoder.put(Node::Data(ctor, first))
    }
}

macro_rules! implement {
    ($($name:ident),*) => {$(
        impl ser::$name for Record<'_> {
            type Ok = ();
            type Error = Mismatch;

            #[inline]
            fn serialize_field<T: Serialize + ?Sized>(&mut self, name: &'static str, value: &T) -> Converted {
                self.add(name, value)
            }

            fn skip_field(&mut self, name: &'static str) -> Converted {
                self.skip(name)
            }

            #[inline]
            fn end(self) -> Converted {
                self.finish()
            }
        }
    )*};
}

implement!(SerializeStruct, SerializeStructVariant);

pub enum Map<'a> {
    /// With the latest key. A struct that has a flattened field is written as a map.
    Record(Record<'a>, String),
    /// A list of pairs. The encoder's node is its tail, and `value` is that of the latest pair's value.
    Pairs { encoder: Encoder<'a>, pair: Ctor, types: [TypeId; 2], value: usize, count: usize },
}

impl<'a> Map<'a> {
    pub fn new(encoder: Encoder<'a>) -> Converted<Map<'a>> {
        let mut cases = encoder.interface.cases.iter();
        let (pair, types) = match encoder.expected() {
            Type::Record(..) => {
                return Ok(Map::Record(Record::new(encoder, 0, None)?, String::new()));
            }
            Type::List(item)
                if let Type::Tuple(ctor, parts) = &encoder.interface.types[*item]
                    && let [key, value] = parts[..] =>
            {
                (*ctor, [key, value])
            }
            Type::Any
                if let Some((ctor, _)) = cases.find(|(_, it)| it.is_tuple && it.arity == 2) =>
            {
                (ctor, [TypeId::ANY; 2])
            }
            _ => return Err(encoder.wrong("a map")),
        };
        Ok(Map::Pairs { encoder, pair, types, value: 0, count: 0 })
    }
}

impl ser::SerializeMap for Map<'_> {
    type Ok = ();
    type Error = Mismatch;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Converted {
        match self {
            Map::Record(_, name) => {
                let Ok(serde_json::Value::String(text)) = serde_json::to_value(key) else {
                    return Err(Mismatch::new("expected the name of a field, found another key"));
                };
                *name = text;
                Ok(())
            }
            Map::Pairs { encoder, pair, types, value, count } => {
                let item = encoder.data(Ctor::CONS, 2);
                let first = encoder.message.set_data(item, *pair, 2);
                (encoder.index, *value) = (item + 1, first + 1);
                key.serialize(encoder.part(first, types[0]))
                    .map_err(|it| it.within(Step::Index(0)).within(Step::Index(*count)))
            }
        }
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, item: &T) -> Converted {
        match self {
            Map::Record(record, name) => record.add(name, item),
            Map::Pairs { encoder, types, value, count, .. } => {
                *count += 1;
                item.serialize(encoder.part(*value, types[1]))
                    .map_err(|it| it.within(Step::Index(1)).within(Step::Index(*count - 1)))
            }
        }
    }

    fn end(self) -> Converted {
        match self {
            Map::Record(record, _) => record.finish(),
            Map::Pairs { .. } => Ok(()),
        }
    }
}
