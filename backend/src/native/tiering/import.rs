//! Importing the objects of the running program into the optimiser, as constants and abstract values.

use crate::native::codegen::Compiler;
use crate::native::heap::{Field, Reader, Value};
use crate::native::value::{Word, tag};
use motif_ir::em::{Atom, Const, ConstId, Constants, FuncId, Kinds, Made};
use motif_ir::opt::{AbstractValue, Running};
use motif_ir::ppc::Combinator;
use motif_ir::{Name, RecordField};
use rustc_hash::{FxHashMap, FxHashSet};

/// How many objects are followed from a key, from a global, and in an abstract value.
pub const MAX_KEY: usize = 30_000;
const MAX_GLOBAL: usize = 3000;
const MAX_SHAPE: usize = 150;
/// How deep the following goes, other than along the last parts, as in a list.
const MAX_DEPTH: usize = 200;
const MAX_STRING: usize = 256;

#[derive(Clone, Copy)]
pub struct Size {
    pub objects: usize,
    /// Those that still wait, which are not counted among the objects.
    pub delays: usize,
}

impl Size {
    /// About how many objects get code. Each layer that a recursive pattern has gained leaves a delay
    /// or leads to one, and the optimiser rolls them up.
    pub fn compiled(self) -> usize {
        const ROLLED: usize = 40;
        if self.delays == 0 { self.objects } else { self.objects.min(ROLLED + self.objects / 10) }
    }
}

pub struct Importer<'a, 'h> {
    reader: Reader<'h>,
    compiler: &'a mut Compiler,
    imported: FxHashMap<Value<'h>, Atom>,
    /// The objects whose parts are being imported.
    unfinished: FxHashSet<Value<'h>>,
    fuel: usize,
    /// The objects imported by the current call, and whether it has had to leave something out.
    fresh: Vec<(Value<'h>, ConstId)>,
    is_cut: bool,
    /// Whether it has made a constant of something that can change, or that it has not read.
    pub has_kept_unread: bool,
}

impl<'a, 'h> Importer<'a, 'h> {
    /// # Safety
    /// `reader` must be that of the heap that the compiler's code uses.
    pub unsafe fn new(reader: Reader<'h>, compiler: &'a mut Compiler) -> Importer<'a, 'h> {
        Importer {
            reader,
            compiler,
            imported: FxHashMap::default(),
            unfinished: FxHashSet::default(),
            fuel: 0,
            fresh: Vec::new(),
            is_cut: false,
            has_kept_unread: false,
        }
    }

    fn kinds(&self, value: Value<'h>) -> Kinds {
        self.reader.memory.kinds(*value)
    }

    /// How `value` was made and of what, if it has parts and they cannot change.
    fn parts(&self, value: Value<'h>) -> Option<(Made, &'h [Field<'h>])> {
        Some(match self.kinds(value) {
            Kinds::COMPOUND => {
                (Made::Data(self.reader.memory.shape(*value)?), self.reader.fields(value))
            }
            Kinds::FUNCTION if Some(*value) != self.reader.fail => {
                let (address, captured) = value.closure()?;
                (Made::Closure(self.compiler.function_at(address)?), captured)
            }
            _ if value.tag() == tag::PACK => (Made::Pack, value.items()),
            _ => (Made::Combined(value.combinator()?), self.reader.fields(value)),
        })
    }

    /// Roughly how many objects importing `values` would make.
    pub fn size(&self, values: &[Value<'h>]) -> Size {
        let mut delays = 0;
        let (mut unvisited, mut seen) = (values.to_vec(), FxHashSet::default());
        while let Some(value) = unvisited.pop().filter(|_| seen.len() < MAX_KEY) {
            let value = value.peeked();
            match self.parts(value) {
                Some((_, parts)) if seen.insert(value) => {
                    unvisited.extend(parts.iter().map(Field::get))
                }
                _ => delays += usize::from(value.tag() == tag::THUNK),
            }
        }
        Size { objects: seen.len(), delays }
    }

    /// `value` as a constant, of which up to `most` objects are known.
    pub fn constant(&mut self, value: Value<'h>, most: usize, constants: &mut Constants) -> Atom {
        (self.fuel, self.is_cut) = (most, false);
        let atom = self.import(value, 0, constants);
        if self.is_cut {
            self.fresh.clear();
        }
        // Code that was specialised for these can then be used again.
        for (value, id) in self.fresh.drain(..) {
            self.compiler.statics.offer_live(*value, id, self.reader.memory.map());
        }
        atom
    }

    fn import(&mut self, mut value: Value<'h>, depth: usize, constants: &mut Constants) -> Atom {
        // The objects that lead to `value` by their last parts, each with its other parts.
        let mut chain: Vec<(Value<'h>, Made, Vec<Atom>)> = Vec::new();
        let mut last = loop {
            value = value.peeked();
            if let Some(known) =
                self.plain(value, constants).or(self.imported.get(&value).copied()).or_else(|| {
                    self.compiler
                        .statics
                        .live_constant_of(*value, self.reader.memory.map())
                        .map(Atom::Const)
                })
            {
                break known;
            }
            if self.unfinished.contains(&value) {
                break self.keep(value, self.opaque(value), constants);
            }
            let is_followed = self.fuel > 0 && depth < MAX_DEPTH;
            self.fuel = self.fuel.saturating_sub(1);
            self.is_cut |= !is_followed || value.tag() == tag::THUNK;
            match self.parts(value).filter(|_| is_followed) {
                Some((made, [others @ .., next])) => {
                    self.unfinished.insert(value);
                    let others = others
                        .iter()
                        .map(|part| self.import(part.get(), depth + 1, constants))
                        .collect();
                    chain.push((std::mem::replace(&mut value, next.get()), made, others));
                }
                Some((made, [])) => break self.keep(value, built(made, Vec::new()), constants),
                None => {
                    self.unfinished.insert(value);
                    let constant = self.other(value, depth, constants).filter(|_| is_followed);
                    self.unfinished.remove(&value);
                    break self.keep(value, constant.unwrap_or(self.opaque(value)), constants);
                }
            }
        };
        for (value, made, mut parts) in chain.into_iter().rev() {
            parts.push(last);
            self.unfinished.remove(&value);
            last = self.keep(value, built(made, parts), constants);
        }
        last
    }

    fn opaque(&self, value: Value<'h>) -> Const {
        Const::Opaque(if value.tag() == tag::THUNK { Kinds::ANY } else { self.kinds(value) })
    }

    /// The constant for a value that is not in the heap.
    fn plain(&self, value: Value<'h>, constants: &mut Constants) -> Option<Atom> {
        if let Some(id) = self.compiler.statics.constant_of(*value) {
            return Some(Atom::Const(id));
        }
        Some(match self.kinds(value) {
            Kinds::INT => Atom::Int(value.as_int()),
            Kinds::CHAR => constants.add(Const::Char(value.as_char())),
            Kinds::BARE | Kinds::TRUE | Kinds::FALSE => {
                constants.bare(self.reader.memory.shape(*value)?.ctor)
            }
            _ if *value == Word::WILDCARD => Atom::WILDCARD,
            _ if !value.is_tagged() => constants.add(Const::Float(value.as_float()?.to_bits())),
            _ => return None,
        })
    }

    /// What is known of an object that [`Self::parts`] does not open.
    fn other(
        &mut self,
        value: Value<'h>,
        depth: usize,
        constants: &mut Constants,
    ) -> Option<Const> {
        let mut import =
            |this: &mut Self, part: Value<'h>| this.import(part, depth + MAX_DEPTH / 10, constants);
        match value.tag() {
            tag::STRING => {
                (value.bytes().len() <= MAX_STRING).then(|| Const::String(value.bytes().into()))
            }
            _ if depth >= MAX_DEPTH || self.fuel == 0 => None,
            tag::THUNK => {
                let (address, captured) = value.closure()?;
                let code = self.compiler.function_at(address)?;
                // One that captures nothing still has room for its value.
                let captured = captured.iter().map(Field::get).filter(|&it| it != Value::ABSENT);
                Some(Const::Delay(code, captured.map(|part| import(self, part)).collect()))
            }
            _ => {
                // A record of floats holds no values.
                let shape = self.reader.memory.shape(*value)?;
                let values = Some(self.reader.fields(value)).filter(|it| !it.is_empty())?;
                let fields = self.reader.symbols[shape.ctor].fields().iter().zip(values);
                let field = |(field, value): (&RecordField, &Field<'h>)| {
                    if field.mutable { Atom::ABSENT } else { import(self, value.get()) }
                };
                Some(Const::Record(shape, fields.map(field).collect()))
            }
        }
    }

    fn keep(&mut self, value: Value<'h>, constant: Const, constants: &mut Constants) -> Atom {
        self.has_kept_unread |=
            matches!(constant, Const::Opaque(_) | Const::Record(..) | Const::Delay(..));
        let id = constants.add_live(constant);
        self.compiler.statics.keep_live(id, value);
        if let Some(Atom::Const(stand_in)) = self.imported.insert(value, Atom::Const(id)) {
            constants.close_cycle(stand_in, id);
        }
        self.fresh.push((value, id));
        Atom::Const(id)
    }

    /// The *shape* of `value`: the abstract value that leaves out its numbers and strings.
    pub fn shape(&mut self, value: Value<'h>, constants: &mut Constants) -> AbstractValue {
        self.fuel = MAX_SHAPE;
        self.shape_within(value, constants)
    }

    fn shape_within(&mut self, value: Value<'h>, constants: &mut Constants) -> AbstractValue {
        let value = value.peeked();
        let Some((made, parts)) = self.parts(value).filter(|_| self.fuel > 0) else {
            let is_part_of_shape =
                !self.kinds(value).meets(Kinds::INT | Kinds::CHAR | Kinds::FLOAT | Kinds::STRING);
            return self
                .plain(value, constants)
                .filter(|_| is_part_of_shape)
                .map_or_else(|| self.by_kinds(&[value]), AbstractValue::Is);
        };
        self.fuel -= 1;
        let mut abstract_values: Vec<AbstractValue> =
            parts.iter().map(|part| self.shape_within(part.get(), constants)).collect();
        match (made, &mut abstract_values[..]) {
            // The data that a view has captured is its own business.
            (
                Made::Combined(Combinator::View),
                [AbstractValue::Made(Made::Closure(_), captured), _],
            ) => {
                for it in captured.iter_mut().filter(|it| !has_pattern(it)) {
                    *it = AbstractValue::Any;
                }
            }
            // Which names are the same is part of the shape.
            (
                Made::Combined(Combinator::Named),
                [name, AbstractValue::Made(Made::Closure(_), captured)],
            ) => {
                let value = parts[0].get().peeked();
                let text = (value.tag() == tag::STRING)
                    .then(|| constants.add(Const::String(value.bytes().into())));
                if let (Some(known), [same]) =
                    (text.or(self.plain(value, constants)), &mut captured[..])
                {
                    (*name, *same) = (AbstractValue::Is(known), AbstractValue::Is(known));
                }
            }
            _ => {}
        }
        AbstractValue::Made(made, abstract_values)
    }

    /// The abstract value that all of `values` have.
    pub fn common(&mut self, values: &[Value<'h>], constants: &mut Constants) -> AbstractValue {
        self.common_within(values, &mut { MAX_SHAPE }, constants)
    }

    fn common_within(
        &mut self,
        values: &[Value<'h>],
        room: &mut usize,
        constants: &mut Constants,
    ) -> AbstractValue {
        let values: Vec<Value<'h>> = values.iter().copied().map(Value::peeked).collect();
        if values.iter().all(|&value| value == values[0]) && values[0].tag() != tag::THUNK {
            return AbstractValue::Is(self.constant(values[0], MAX_KEY, constants));
        }
        let opened: Option<Vec<(Made, &[Field<'h>])>> =
            values.iter().map(|&value| self.parts(value)).collect();
        let is_alike = |all: &Vec<(Made, &[Field<'h>])>| {
            all.iter().all(|(made, parts)| (*made, parts.len()) == (all[0].0, all[0].1.len()))
        };
        let Some(opened) = opened.filter(|all| *room > 0 && is_alike(all)) else {
            return self.by_kinds(&values);
        };
        *room -= 1;
        let column = |index: usize| {
            let column: Vec<Value<'h>> =
                opened.iter().map(|(_, parts)| parts[index].get()).collect();
            self.common_within(&column, room, constants)
        };
        AbstractValue::Made(opened[0].0, (0..opened[0].1.len()).map(column).collect())
    }

    fn by_kinds(&self, values: &[Value<'h>]) -> AbstractValue {
        let kinds = values.iter().fold(Kinds::NONE, |kinds, &value| kinds | self.kinds(value));
        let classes = [
            Kinds::INT,
            Kinds::STRING,
            Kinds::CHAR,
            Kinds::FLOAT,
            Kinds::WORD,
            Kinds::WORD_OR_STRING,
            Kinds::ARRAY,
        ];
        classes
            .into_iter()
            .find(|&class| kinds.within(class))
            .map_or(AbstractValue::Any, AbstractValue::Kinds)
    }
}

impl Running for Importer<'_, '_> {
    fn global(&mut self, name: Name, constants: &mut Constants) -> Option<Atom> {
        // SAFETY: as `new` requires.
        let value = unsafe { self.compiler.statics.global_value(name, &self.reader) }?;
        Some(self.constant(value, MAX_GLOBAL, constants))
    }

    fn has_code(&self, function: FuncId) -> bool {
        self.compiler.has_code(function)
    }

    fn is_shared(&self, solver: FuncId) -> bool {
        self.compiler.shared_cases.contains(&solver)
    }
}

fn built(made: Made, parts: Vec<Atom>) -> Const {
    match made {
        Made::Data(shape) => Const::Data(shape, parts.into()),
        Made::Closure(code) => Const::Closure(code, parts.into()),
        Made::Combined(combinator) => Const::Combined(combinator, [parts[0], parts[1]]),
        Made::Pack => Const::Pack(parts.into()),
    }
}

fn has_pattern(abstract_value: &AbstractValue) -> bool {
    match abstract_value {
        AbstractValue::Made(Made::Data(_), parts) => parts.iter().any(has_pattern),
        AbstractValue::Made(..) | AbstractValue::Is(Atom::WILDCARD) => true,
        AbstractValue::Any | AbstractValue::Kinds(_) | AbstractValue::Is(_) => false,
    }
}
