//! The functions that a program offers to its host and needs from it, with their types.

use crate::{Ctor, Form, Place, Symbols, entity};
use cranelift_entity::PrimaryMap;

entity!(TypeId, "type");

/// It shares nothing with the program, so it can go to another thread.
#[derive(Debug)]
pub struct Interface {
    pub types: PrimaryMap<TypeId, Type>,
    pub exports: Vec<Export>,
    pub externals: Vec<External>,
    /// Every constructor of the program.
    pub cases: PrimaryMap<Ctor, Case>,
}

#[derive(Clone, Debug)]
pub struct Signature {
    pub parameters: Vec<TypeId>,
    pub result: TypeId,
}

/// A function at the top level of the main file.
#[derive(Debug)]
pub struct Export {
    pub name: String,
    pub place: Place,
    pub signature: Signature,
}

#[derive(Clone, Debug)]
pub struct External {
    /// The name that the host knows it by.
    pub name: String,
    pub place: Place,
    pub signature: Signature,
}

/// A type, with its abbreviations expanded and its parameters filled in.
#[derive(Debug)]
pub enum Type {
    /// `any`, or a type variable.
    Any,
    Unit,
    Bool,
    Int,
    Int32,
    Int64,
    Float,
    Char,
    String,
    Bytes,
    List(TypeId),
    Array(TypeId),
    Option(TypeId),
    Tuple(Ctor, Vec<TypeId>),
    Record(Ctor, Vec<TypeId>),
    /// Its name, and its constructors with the types of their arguments.
    Variant(String, Vec<(Ctor, Vec<TypeId>)>),
    /// A type of which the host can make no value, by what an error calls it.
    Opaque(String),
}

/// A constructor, or the type of a record.
#[derive(Debug)]
pub struct Case {
    pub name: String,
    pub arity: usize,
    pub is_tuple: bool,
    pub is_from_library: bool,
    /// Only a record has any.
    pub fields: Vec<String>,
}

impl TypeId {
    pub const ANY: TypeId = TypeId(0);
}

impl Default for Interface {
    fn default() -> Interface {
        let (types, cases) = (PrimaryMap::from_iter([Type::Any]), PrimaryMap::new());
        Interface { types, exports: Vec::new(), externals: Vec::new(), cases }
    }
}

impl Interface {
    pub fn describe_constructors(&mut self, symbols: &Symbols) {
        let cases = symbols.constructors().map(|(_, it)| Case {
            name: it.name.to_string(),
            arity: it.arity as usize,
            is_tuple: it.form == Form::Tuple,
            is_from_library: it.module.is_some(),
            fields: it.fields().iter().map(|it| symbols.field_name(it.field).to_owned()).collect(),
        });
        self.cases = cases.collect();
    }
}
