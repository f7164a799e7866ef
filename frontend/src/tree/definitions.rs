//! What the names of a resolved tree stand for.
//!
//! A definition is how a part of the program sees something. Through a signature, the same variable
//! or constructor gets a second definition, with the type that the signature gives it.

use super::{Builtin, Variance};
use cranelift_entity::PrimaryMap;
use motif_ir::{Ctor, Field, Name, Place, entity};

entity!(ValueId, "value");
entity!(ConstructorId, "constructor");
entity!(RecordId, "record");
entity!(TypeId, "type");

#[derive(Default)]
pub struct Definitions<'a> {
    pub values: PrimaryMap<ValueId, ValueInfo<'a>>,
    pub constructors: PrimaryMap<ConstructorId, ConstructorInfo<'a>>,
    pub records: PrimaryMap<RecordId, RecordInfo<'a>>,
    pub types: PrimaryMap<TypeId, TypeInfo<'a>>,
    /// The extent of each file that has `[@@@types off]`.
    pub untyped_files: Vec<Place>,
    /// The arguments whose labels the resolver has warned of, so that the type checker does not.
    pub stray_labels: Vec<Place>,
}

#[derive(Clone, Copy, Debug)]
pub struct ValueInfo<'a> {
    pub name: &'a str,
    pub place: Place,
    pub doc: Option<&'a str>,
    pub runtime: Runtime,
    /// Its type, if a signature or the library states it.
    pub stated: Option<Type<'a>>,
    /// The inline record that it holds, if a pattern bound it to one.
    pub inline: Option<RecordId>,
    pub is_used: bool,
    pub labels: Labels<'a>,
}

/// What is known of the parameters of a function. It is empty if none is known to have a label.
#[derive(Clone, Copy, Debug, Default)]
pub struct Labels<'a> {
    pub names: &'a [Option<&'a str>],
    /// Whether even a partial call may go by position, as the library's functions allow.
    pub may_be_omitted: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Runtime {
    Variable(Name),
    Builtin(Builtin),
    /// It is only known from a signature, in code that does not run.
    None,
}

#[derive(Clone, Copy, Debug)]
pub struct ConstructorInfo<'a> {
    pub name: &'a str,
    pub place: Place,
    pub ctor: Ctor,
    pub owner: TypeId,
    pub fields: &'a [Type<'a>],
    /// The record that is its only field, if it is declared as `C of { … }`.
    pub inline: Option<RecordId>,
    /// For a local exception, the variable that tells this evaluation of it from the others.
    pub identity: Option<ValueId>,
}

#[derive(Clone, Copy, Debug)]
pub struct RecordInfo<'a> {
    pub ctor: Ctor,
    pub owner: TypeId,
    pub fields: &'a [FieldInfo<'a>],
}

#[derive(Clone, Copy, Debug)]
pub struct FieldInfo<'a> {
    pub name: &'a str,
    pub place: Place,
    pub field: Field,
    pub is_mutable: bool,
    /// Any [`Type::Variable`] in it is quantified.
    pub declared: Type<'a>,
}

#[derive(Clone, Copy, Debug)]
pub struct TypeInfo<'a> {
    /// With the modules that it is in.
    pub name: &'a str,
    /// Whether that name means it at the top of the file.
    pub is_nameable: bool,
    pub place: Place,
    /// The declared variance of each.
    pub parameters: &'a [Variance],
    /// Whether it depends on a functor's parameter or on a `(type a)`, and so is another type at each use.
    pub is_local: bool,
    /// The type that it is another name for.
    pub manifest: Option<Type<'a>>,
    /// Whether its values can only be read, here.
    pub is_private: bool,
    pub shape: TypeShape<'a>,
}

#[derive(Clone, Copy, Debug)]
pub enum TypeShape<'a> {
    Abstract,
    /// `private t`, which `:>` turns into `t`.
    Private(Type<'a>),
    Variant(&'a [ConstructorId]),
    Record(RecordId),
}

/// A type as written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Type<'a> {
    Any,
    /// `_`.
    Hole,
    Variable(&'a str),
    /// A parameter of the declaration that it is in.
    Parameter(u32),
    Named(TypeId, &'a [Type<'a>]),
    Tuple(&'a [Type<'a>]),
    /// The parameters, then the result.
    Function(&'a [Type<'a>]),
    /// `label:t`, as a parameter.
    Labelled(&'a str, &'a [Type<'a>; 1]),
    /// `t as 'a`, as the type and the variable.
    Alias(&'a [Type<'a>; 2], Place),
}

/// The annotation of a `let`, which may quantify variables (`'a. t`) or types (`type a. t`).
#[derive(Clone, Copy, Debug)]
pub struct Scheme<'a> {
    pub variables: &'a [&'a str],
    pub types: &'a [TypeId],
    pub body: Type<'a>,
    pub place: Place,
}

macro_rules! predefined {
    ($id:ident: $($index:literal $constant:ident),*) => {
        impl $id { $(pub const $constant: $id = $id($index);)* }
    };
}

// In the order in which `resolve/predefined.rs` declares them.
predefined!(TypeId: 0 ANY, 1 INT, 2 FLOAT, 3 CHAR, 4 STRING, 5 BYTES, 6 INT64, 7 EXCEPTION, 8 ARRAY,
    9 FORMAT, 12 UNIT, 13 BOOL, 14 LIST, 15 OPTION, 16 REF, 17 INT32);
predefined!(ConstructorId: 0 UNIT, 1 FALSE, 3 NIL, 4 CONS);

impl<'a> Type<'a> {
    pub fn label(self) -> Option<&'a str> {
        if let Type::Labelled(label, _) = self { Some(label) } else { None }
    }

    pub fn parts(self) -> &'a [Type<'a>] {
        match self {
            Type::Named(_, parts) | Type::Tuple(parts) | Type::Function(parts) => parts,
            Type::Alias(parts, _) => parts,
            Type::Labelled(_, parts) => parts,
            Type::Any | Type::Hole | Type::Variable(_) | Type::Parameter(_) => &[],
        }
    }
}

impl<'a> Definitions<'a> {
    pub fn is_untyped(&self, place: Place) -> bool {
        self.untyped_files.iter().any(|file| (file.start..file.end).contains(&place.start))
    }

    /// The constructors or fields of a type, or of the one that it is another name for.
    pub fn shape(&self, mut id: TypeId) -> TypeShape<'a> {
        while let TypeInfo {
            shape: TypeShape::Abstract,
            manifest: Some(Type::Named(other, _)),
            ..
        } = self.types[id]
        {
            id = other;
        }
        self.types[id].shape
    }

    pub fn field(&self, record: RecordId, name: &str) -> Option<&'a FieldInfo<'a>> {
        self.records[record].fields.iter().find(|field| field.name == name)
    }
}
