//! The types, constructors and fields that exist before any source is read.

use super::Resolver;
use super::scope::{Meaning, Space};
use crate::syntax::ast::Word;
use crate::tree::*;
use motif_ir::{Ctor, Field, Form, Place};

const INT: Type = Type::Named(TypeId::INT, &[]);
const STRING: Type = Type::Named(TypeId::STRING, &[]);
const FIRST: Type = Type::Parameter(0);

const FLOAT_CLASSES: [&str; 5] = ["FP_normal", "FP_subnormal", "FP_zero", "FP_infinite", "FP_nan"];
/// In the order of the bits that the host takes.
const OPEN_FLAGS: [&str; 9] = [
    "Open_rdonly",
    "Open_wronly",
    "Open_append",
    "Open_creat",
    "Open_trunc",
    "Open_excl",
    "Open_binary",
    "Open_text",
    "Open_nonblock",
];

fn word(name: &str) -> Word<'_> {
    Word { it: name, place: Place::NONE }
}

impl<'a> Resolver<'a> {
    pub(super) fn predefine(&mut self) {
        let plain = ["any", "int", "float", "char", "string", "bytes", "int64", "exn"];
        let others = [("array", 1), ("format6", 6), ("in_channel", 0), ("out_channel", 0)];
        for (name, count) in plain.map(|name| (name, 0)).into_iter().chain(others) {
            self.predefine_type(name, count);
        }
        let list = Type::Named(TypeId::LIST, &[FIRST]);
        self.predefine_variant("unit", 0, Ctor::UNIT, &[&[]]);
        self.predefine_variant("bool", 0, Ctor::FALSE, &[&[], &[]]);
        self.predefine_variant("list", 1, Ctor::NIL, &[&[], self.slice(&[FIRST, list])]);
        self.predefine_variant("option", 1, Ctor::NONE, &[&[], &[FIRST]]);
        self.predefine_ref();
        self.predefine_type("int32", 0);
        let ok = self.symbols.declare_variant(&[("Ok", 1), ("Error", 1)])[0];
        self.predefine_variant("result", 2, ok, &[&[FIRST], &[Type::Parameter(1)]]);
        self.predefine_exceptions();
        for (name, cases) in [("fpclass", &FLOAT_CLASSES[..]), ("open_flag", &OPEN_FLAGS)] {
            let bare: Vec<(&str, u32)> = cases.iter().map(|&case| (case, 0)).collect();
            let first = self.symbols.declare_variant(&bare)[0];
            self.predefine_variant(name, 0, first, &vec![&[][..]; cases.len()]);
        }
        let [a, b, c, d] = [0, 1, 2, 3].map(Type::Parameter);
        self.predefine_alias("lazy_t", 1, a);
        let format = Type::Named(TypeId::FORMAT, self.slice(&[a, b, c, c, c, d]));
        let format4 = self.predefine_alias("format4", 4, format);
        self.predefine_alias("format", 3, Type::Named(format4, self.slice(&[a, b, c, c])));
    }

    fn predefine_type(&mut self, name: &'a str, parameters: usize) -> TypeId {
        let id = self.new_type(word(name), &[Variance::INVARIANT; 6][..parameters]);
        self.define(Space::Type, word(name), Meaning::Type(id));
        id
    }

    fn predefine_alias(&mut self, name: &'a str, parameters: usize, manifest: Type<'a>) -> TypeId {
        let id = self.predefine_type(name, parameters);
        self.definitions.types[id].manifest = Some(manifest);
        id
    }

    fn predefine_variant(
        &mut self,
        name: &'a str,
        parameters: usize,
        first: Ctor,
        fields: &[&'a [Type<'a>]],
    ) {
        let owner = self.predefine_type(name, parameters);
        let family = self.symbols[first].family.clone();
        let cases: Vec<_> = family.iter().copied().zip(fields.iter().copied()).collect();
        let ids = self
            .each(&cases, |this, (ctor, fields)| this.predefine_constructor(ctor, owner, fields));
        self.definitions.types[owner].shape = TypeShape::Variant(ids);
    }

    fn predefine_constructor(
        &mut self,
        ctor: Ctor,
        owner: TypeId,
        fields: &'a [Type<'a>],
    ) -> ConstructorId {
        let id = self.builtin_constructor(ctor, owner, fields);
        let name = self.definitions.constructors[id].name;
        self.define(Space::Constructor, word(name), Meaning::Constructor(id));
        id
    }

    pub(super) fn builtin_constructor(
        &mut self,
        ctor: Ctor,
        owner: TypeId,
        fields: &'a [Type<'a>],
    ) -> ConstructorId {
        self.definitions.constructors.push(ConstructorInfo {
            name: self.arena.alloc_str(&self.symbols[ctor].name),
            place: Place::NONE,
            ctor,
            owner,
            fields,
            inline: None,
            identity: None,
        })
    }

    fn predefine_ref(&mut self) {
        let owner = self.predefine_type("ref", 1);
        let fields = self.slice(&[FieldInfo {
            name: "contents",
            place: Place::NONE,
            field: Field::CONTENTS,
            is_mutable: true,
            declared: FIRST,
        }]);
        let record = self.definitions.records.push(RecordInfo { ctor: Ctor::REF, owner, fields });
        self.definitions.types[owner].shape = TypeShape::Record(record);
        self.define(Space::Field, word("contents"), Meaning::Field(record));
    }

    fn predefine_exceptions(&mut self) {
        self.symbols.declare_exception("Not_found", 0, None);
        let exit = self.symbols.declare_exception("Exit", 0, None);
        self.symbols.set_path(exit, "Stdlib.");
        let is_named = |ctor: &Ctor| {
            self.symbols[*ctor].form == Form::Exception
                && ![Ctor::UNDEFINED, Ctor::INTERRUPTED].contains(ctor)
        };
        let exceptions: Vec<Ctor> =
            self.symbols.constructors().map(|it| it.0).filter(is_named).collect();
        for ctor in exceptions {
            let fields: &[Type] = match ctor {
                Ctor::MATCH_FAILURE | Ctor::ASSERT_FAILURE => &[Type::Tuple(&[STRING, INT, INT])],
                _ if self.symbols[ctor].arity == 1 => &[STRING],
                _ => &[],
            };
            self.predefine_constructor(ctor, TypeId::EXCEPTION, fields);
        }
    }
}
