//! The constructors, fields and variables that a program declares. Every stage refers to them by index.

mod hint;
mod kinds;

pub use hint::Hint;
pub use kinds::Kinds;

use crate::entity;
use cranelift_entity::PrimaryMap;
use rustc_hash::FxHashMap;
use std::rc::Rc;

entity!(
    /// A constructor. Declaring a name again makes a different one.
    Ctor, "ctor"
);
entity!(
    /// The name of a record field, whichever records have it.
    Field, "field"
);
entity!(
    /// A variable or a matchable. Each binding occurrence has its own.
    Name, "name"
);

/// A constructor applied to `count` arguments, at most as many as it was declared with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Shape {
    pub ctor: Ctor,
    pub count: u32,
}

#[derive(Clone, Debug)]
pub struct Constructor {
    pub name: Rc<str>,
    /// The library module that declares it, if one does.
    pub module: Option<Rc<str>>,
    /// For an exception, what `Printexc.to_string` puts before its name.
    pub path: Rc<str>,
    /// Whether it is an exception whose first argument tells which evaluation of its declaration made it.
    pub is_local: bool,
    pub arity: u32,
    pub form: Form,
    /// The constructors of its type, in declared order. Empty for exceptions, whose type is open.
    pub family: Rc<[Ctor]>,
    /// Its position among its type's constructors with, or without, arguments: OCaml's tag.
    pub ordinal: u32,
    pub field_types: Vec<Hint>,
    /// The number of shapes that belong to earlier constructors.
    pub first_shape: u32,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Form {
    Variant,
    Exception,
    Tuple,
    Record(Rc<[RecordField]>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RecordField {
    pub field: Field,
    pub mutable: bool,
}

impl Constructor {
    pub fn fields(&self) -> &[RecordField] {
        match &self.form {
            Form::Record(fields) => fields,
            _ => &[],
        }
    }

    /// Whether this is a record with a mutable field, which is an atom and not data.
    pub fn is_mutable(&self) -> bool {
        self.fields().iter().any(|field| field.mutable)
    }

    pub fn position(&self, field: Field) -> Option<usize> {
        self.fields().iter().position(|own| own.field == field)
    }
}

impl Ctor {
    pub const UNIT: Ctor = Ctor(0);
    pub const FALSE: Ctor = Ctor(1);
    pub const TRUE: Ctor = Ctor(2);
    pub const NIL: Ctor = Ctor(3);
    pub const CONS: Ctor = Ctor(4);
    pub const NONE: Ctor = Ctor(5);
    pub const SOME: Ctor = Ctor(6);
    pub const REF: Ctor = Ctor(7);
    pub const TRIPLE: Ctor = Ctor(8);
    pub const MATCH_FAILURE: Ctor = Ctor(9);
    pub const ASSERT_FAILURE: Ctor = Ctor(10);
    pub const TYPE_ERROR: Ctor = Ctor(11);
    pub const INVALID_ARGUMENT: Ctor = Ctor(12);
    pub const FAILURE: Ctor = Ctor(13);
    pub const SYS_ERROR: Ctor = Ctor(14);
    pub const STACK_OVERFLOW: Ctor = Ctor(15);
    pub const OUT_OF_MEMORY: Ctor = Ctor(16);
    pub const DIVISION_BY_ZERO: Ctor = Ctor(17);
    pub const END_OF_FILE: Ctor = Ctor(18);
    pub const UNDEFINED: Ctor = Ctor(19);
    /// What a delayed value raises after Ctrl-C cut its evaluation short.
    pub const INTERRUPTED: Ctor = Ctor(20);
    /// A record of one mutable field, for the compiler's own use.
    pub const CELL: Ctor = Ctor(21);
    /// An int64 is its upper half, with its sign, and its lower half. So `compare` needs no help.
    pub const INT64: Ctor = Ctor(22);
    /// A record whose one mutable field holds a string that nothing else sees.
    pub const BYTES: Ctor = Ctor(23);
    pub const INT32: Ctor = Ctor(24);
    /// An integer of any size. [`crate::host::big`] has its form.
    pub const Z: Ctor = Ctor(25);

    /// Whether its parts are only the representation of a number.
    pub fn is_number(self) -> bool {
        matches!(self, Ctor::INT32 | Ctor::INT64 | Ctor::Z)
    }

    pub fn of_bool(value: bool) -> Ctor {
        if value { Ctor::TRUE } else { Ctor::FALSE }
    }

    pub const fn with(self, count: u32) -> Shape {
        Shape { ctor: self, count }
    }
}

impl Field {
    pub const CONTENTS: Field = Field(0);
    pub const BYTES: Field = Field(2);
}

#[derive(Clone, Debug)]
struct FieldEntry {
    name: Rc<str>,
    owners: Vec<Ctor>,
}

#[derive(Clone, Debug)]
struct NameEntry {
    text: Rc<str>,
    global: bool,
}

/// The functions of `stdlib/motif/matcher.motif` that the code of `match%all` calls.
#[derive(Clone, Copy, Debug)]
pub struct EveryWay {
    pub stream: Name,
    pub reverse: Name,
}

#[derive(Clone, Debug)]
pub struct Symbols {
    /// `Matcher.ways`, once the program has a dynamic match.
    pub ways: Option<Name>,
    /// Present once it has a `match%all`.
    pub every_way: Option<EveryWay>,
    /// Where each match is written.
    pub matches: Vec<crate::Place>,
    constructors: PrimaryMap<Ctor, Constructor>,
    fields: PrimaryMap<Field, FieldEntry>,
    names: PrimaryMap<Name, NameEntry>,
    field_index: FxHashMap<Rc<str>, Field>,
    tuples: FxHashMap<u32, Ctor>,
    shapes: u32,
}

impl Default for Symbols {
    /// The built-in constructors, in the order of the constants of [`Ctor`].
    fn default() -> Symbols {
        let mut symbols = Symbols {
            ways: None,
            every_way: None,
            matches: Vec::new(),
            constructors: PrimaryMap::new(),
            fields: PrimaryMap::new(),
            names: PrimaryMap::new(),
            field_index: FxHashMap::default(),
            tuples: FxHashMap::default(),
            shapes: 0,
        };
        symbols.declare_variant(&[("()", 0)]);
        symbols.declare_variant(&[("false", 0), ("true", 0)]);
        symbols.declare_variant(&[("[]", 0), ("(::)", 2)]);
        symbols.declare_variant(&[("None", 0), ("Some", 1)]);
        symbols.declare_record("ref", &[("contents", true)]);
        symbols.tuple(3);
        let with_argument = [
            "Match_failure",
            "Assert_failure",
            "Type_error",
            "Invalid_argument",
            "Failure",
            "Sys_error",
        ];
        for name in with_argument {
            symbols.declare_exception(name, 1, None);
        }
        for name in ["Stack_overflow", "Out_of_memory", "Division_by_zero", "End_of_file"] {
            symbols.declare_exception(name, 0, None);
        }
        symbols.declare_exception("Undefined", 0, Some("Lazy"));
        symbols.declare_exception("Interrupted", 0, None);
        symbols.declare_record("cell", &[("%cell", true)]);
        symbols.declare_variant(&[("Int64", 2)]);
        symbols.declare_record("bytes", &[("%bytes", true)]);
        symbols.declare_variant(&[("Int32", 1)]);
        symbols.declare_variant(&[("Z", 2)]);
        symbols.set_path(Ctor::UNDEFINED, "CamlinternalLazy.");
        symbols
    }
}

impl Symbols {
    /// How many shapes a program may have: the JIT keeps the shape in 18 bits of each pointer.
    pub const MAX_SHAPES: u32 = 250_000;

    pub fn declare_variant(&mut self, cases: &[(&str, u32)]) -> Rc<[Ctor]> {
        let first = self.constructors.len() as u32;
        let family: Rc<[Ctor]> = (first..first + cases.len() as u32).map(Ctor).collect();
        let mut ordinals = [0, 0];
        for &(name, arity) in cases {
            let ctor = self.declare(name, arity, Form::Variant, family.clone());
            let next = &mut ordinals[usize::from(arity > 0)];
            self.constructors[ctor].ordinal = *next;
            *next += 1;
        }
        family
    }

    pub fn declare_exception(&mut self, name: &str, arity: u32, module: Option<&str>) -> Ctor {
        let ctor = self.declare(name, arity, Form::Exception, Rc::new([]));
        self.constructors[ctor].module = module.map(Rc::from);
        ctor
    }

    pub fn declare_record(&mut self, name: &str, fields: &[(&str, bool)]) -> Ctor {
        let ctor = self.constructors.next_key();
        let fields = fields.iter().map(|&(name, mutable)| {
            let field = self.field(name);
            self.fields[field].owners.push(ctor);
            RecordField { field, mutable }
        });
        let fields: Rc<[RecordField]> = fields.collect();
        self.declare(name, fields.len() as u32, Form::Record(fields), Rc::new([ctor]))
    }

    pub fn set_module(&mut self, ctor: Ctor, module: &str) {
        self.constructors[ctor].module = Some(module.into());
    }

    pub fn set_path(&mut self, ctor: Ctor, path: &str) {
        self.constructors[ctor].path = path.into();
    }

    pub fn set_local(&mut self, ctor: Ctor) {
        self.constructors[ctor].is_local = true;
    }

    pub fn set_field_types(&mut self, ctor: Ctor, types: Vec<Hint>) {
        self.constructors[ctor].field_types = types;
    }

    /// The constructor of tuples with `width` parts.
    pub fn tuple(&mut self, width: u32) -> Ctor {
        if let Some(&ctor) = self.tuples.get(&width) {
            return ctor;
        }
        let name = format!("({})", ",".repeat(width as usize - 1));
        let ctor = self.declare(&name, width, Form::Tuple, Rc::new([self.constructors.next_key()]));
        self.tuples.insert(width, ctor);
        ctor
    }

    fn declare(&mut self, name: &str, arity: u32, form: Form, family: Rc<[Ctor]>) -> Ctor {
        let first_shape = self.shapes;
        self.shapes += arity + 1;
        let name = name.into();
        self.constructors.push(Constructor {
            name,
            module: None,
            path: Rc::default(),
            is_local: false,
            arity,
            form,
            family,
            ordinal: 0,
            field_types: Vec::new(),
            first_shape,
        })
    }

    fn field(&mut self, name: &str) -> Field {
        let name: Rc<str> = name.into();
        let entry = self.field_index.entry(name.clone());
        *entry.or_insert_with(|| self.fields.push(FieldEntry { name, owners: Vec::new() }))
    }

    pub fn new_name(&mut self, text: &str, global: bool) -> Name {
        self.names.push(NameEntry { text: text.into(), global })
    }

    pub fn text(&self, name: Name) -> &str {
        &self.names[name].text
    }

    /// Whether `name` is bound by a top-level item, so that closures need not capture it.
    pub fn is_global(&self, name: Name) -> bool {
        self.names[name].global
    }

    pub fn field_name(&self, field: Field) -> &str {
        &self.fields[field].name
    }

    /// The record types that have `field`, earliest first.
    pub fn owners(&self, field: Field) -> &[Ctor] {
        &self.fields[field].owners
    }

    pub fn constructors(&self) -> impl Iterator<Item = (Ctor, &Constructor)> {
        self.constructors.iter()
    }

    pub fn shape_count(&self) -> u32 {
        self.shapes
    }

    /// The shape of `ctor` with all its declared arguments.
    pub fn full(&self, ctor: Ctor) -> Shape {
        ctor.with(self[ctor].arity)
    }

    /// Where `compare` puts `ctor`: by type, then those without arguments first, then as declared.
    pub fn rank(&self, ctor: Ctor) -> (Ctor, bool, Ctor) {
        let constructor = &self[ctor];
        let family = constructor.family.first().copied().unwrap_or(Ctor::MATCH_FAILURE);
        (family, constructor.arity > 0, ctor)
    }
}

impl std::ops::Index<Ctor> for Symbols {
    type Output = Constructor;

    #[inline]
    fn index(&self, ctor: Ctor) -> &Constructor {
        &self.constructors[ctor]
    }
}
