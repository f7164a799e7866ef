//! Variables, and lambda lifting.
//!
//! A function's free variables become its first parameters, found as its body is lowered. The
//! functions of a `let rec` all take the same ones, so each can rebuild a closure of any other
//! from its own parameters, and no closure is cyclic.
//!
//! ```text
//! let add n = fun x -> x + n     ──▶   add(n)        = closure add.fun(n)
//!                                      add.fun(n, x) = x + n
//! ```
//!
//! Such flat closures copy a variable once for each function between its definition and its use, which
//! is quadratic in a long chain of `let*`. So nested functions are cut into *segments* of
//! [`SEGMENT_DEPTH`]. What later segments use of one is stored once, in its *environment*.

use super::{Destination, Lowerer};
use crate::Name;
use crate::em::{Atom, BlockId, Builder, Const, FuncId, Kinds, Op, Var, atoms};
use crate::ppc::{Function, Term, free_names};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// A name, and whether it stands for the matchable and not the variable.
pub type Local = (Name, bool);

/// The free variables of a closure past this many travel in one pack.
const MAX_LOOSE: usize = 8;

/// The functions of a `let rec`.
type Siblings = Rc<FxHashMap<Name, FuncId>>;

const SEGMENT_DEPTH: usize = 32;

/// What a function may capture.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Capture {
    Local(Local),
    /// That of the segment with this index.
    Environment(usize),
}

/// The segments around the current one.
#[derive(Default)]
pub struct Segments {
    environments: Vec<Captures>,
    /// The segment of each local that is not in the first.
    homes: FxHashMap<Local, usize>,
}

/// Some captures, in order.
#[derive(Default)]
struct Captures {
    list: Vec<Capture>,
    indices: FxHashMap<Capture, usize>,
}

impl Captures {
    fn index(&mut self, capture: Capture) -> usize {
        *self.indices.entry(capture).or_insert_with(|| {
            self.list.push(capture);
            self.list.len() - 1
        })
    }
}

pub struct Frame {
    pub builder: Builder,
    /// How deep in the function's term lowering is.
    pub depth: usize,
    locals: FxHashMap<Local, Atom>,
    captured: Captures,
    /// How many functions of its segment are around it.
    nesting: usize,
    /// How many of its free variables are parameters of their own.
    max_loose: usize,
    /// The parameters for the loose free variables, then for the pack.
    capture_params: Vec<Var>,
    siblings: Siblings,
    /// Whether it is top-level code, or a delay made by such code.
    pub is_top_level: bool,
}

impl Frame {
    pub fn new(label: Rc<str>, from_user: bool) -> Frame {
        Frame {
            builder: Builder::new(label, from_user),
            depth: 0,
            locals: FxHashMap::default(),
            captured: Captures::default(),
            nesting: 0,
            max_loose: MAX_LOOSE,
            capture_params: Vec::new(),
            siblings: Rc::default(),
            is_top_level: false,
        }
    }

    pub fn size(&self) -> usize {
        self.builder.function.kinds.len()
    }

    fn capture(&mut self, capture: Capture) -> usize {
        let index = self.captured.index(capture);
        if index == self.capture_params.len() && index <= self.max_loose {
            self.capture_params.push(self.builder.var(Kinds::ANY));
        }
        index
    }
}

impl Lowerer<'_> {
    pub(super) fn define(&mut self, name: Name, value: Atom) {
        if self.symbols.is_global(name) && value.is_constant() {
            self.shared.constants.insert(name, value);
        } else if self.symbols.is_global(name) {
            self.emit(Op::SetGlobal(name), &[value]);
        } else {
            self.bind((name, false), value);
        }
    }

    fn bind(&mut self, local: Local, value: Atom) {
        self.frame.locals.insert(local, value);
        if !(self.segments.environments.is_empty() && self.segments.homes.is_empty()) {
            self.segments.homes.insert(local, self.segments.environments.len());
        }
    }

    /// Adds a parameter to the function, for the matchable of `name`.
    pub(super) fn take_matchable(&mut self, name: Name) {
        let param = self.builder().param(BlockId::ENTRY, Kinds::MATCHABLE);
        self.bind((name, true), param);
    }

    /// `let name = value`. Unlike a binder, whose guard may be lowered twice, it has one value.
    pub(super) fn define_once(&mut self, name: Name, value: Atom) {
        if value.is_constant() {
            self.shared.constants.insert(name, value);
        } else {
            self.define(name, value);
            self.keep_at_hand(name, value);
        }
    }

    /// Lets top-level code use a global as it would a local. If nothing else reads the global, a
    /// stream that it names can then be collected as it is consumed.
    fn keep_at_hand(&mut self, name: Name, value: Atom) {
        if self.program.has_delays && self.frame.is_top_level && self.symbols.is_global(name) {
            self.bind((name, false), value);
            self.at_hand.insert(name);
        }
    }

    pub(super) fn lookup(&mut self, local @ (name, is_matchable): Local) -> Atom {
        let constant = self.shared.constants.get(&name).filter(|_| !is_matchable);
        if let Some(&atom) = self.frame.locals.get(&local).or(constant) {
            return atom;
        }
        let is_at_hand = self.frame.is_top_level && self.at_hand.contains(&name);
        if !is_matchable && !is_at_hand && self.symbols.is_global(name) {
            return self.emit(Op::Global(name), &[]);
        }
        if let Some(&sibling) = self.frame.siblings.get(&name) {
            return self.closure(sibling, &atoms(&self.frame.capture_params));
        }
        self.captured(Capture::Local(local))
    }

    /// The segment whose environment has `capture`, unless it belongs to the current one.
    fn holder(&self, capture: Capture) -> Option<usize> {
        let latest = self.segments.environments.len().checked_sub(1)?;
        match capture {
            Capture::Local(local) => Some(self.segments.homes.get(&local).copied().unwrap_or(0))
                .filter(|&it| it <= latest),
            Capture::Environment(segment) => (segment < latest).then_some(latest),
        }
    }

    /// The value of something that the current function does not define.
    fn captured(&mut self, capture: Capture) -> Atom {
        if let Some(segment) = self.holder(capture) {
            let index = self.segments.environments[segment].index(capture);
            let environment = self.captured(Capture::Environment(segment));
            return self.emit(Op::Unpack(index), &[environment]);
        }
        let (index, max_loose) = (self.frame.capture(capture), self.frame.max_loose);
        let param = self.frame.capture_params[index.min(max_loose)].into();
        if index < max_loose { param } else { self.emit(Op::Unpack(index - max_loose), &[param]) }
    }

    pub(super) fn closure(&mut self, function: FuncId, captured: &[Atom]) -> Atom {
        if captured.iter().all(|atom| atom.is_constant()) {
            self.program.constants.add(Const::Closure(function, captured.into()))
        } else {
            self.emit(Op::Closure(function), captured)
        }
    }

    fn values_of(&mut self, captures: &[Capture]) -> Vec<Atom> {
        let value = |&capture: &Capture| match capture {
            Capture::Local(local) => self.lookup(local),
            Capture::Environment(_) => self.captured(capture),
        };
        captures.iter().map(value).collect()
    }

    /// The values to pass for `captured`.
    fn captured_values(&mut self, captured: &[Capture], max_loose: usize) -> Vec<Atom> {
        let mut values = self.values_of(captured);
        if values.len() > max_loose {
            let packed = values.split_off(max_loose);
            values.push(self.emit(Op::Pack, &packed));
        }
        values
    }

    /// Lowers a body in `frame`, and gives the function and what it captured.
    fn within(
        &mut self,
        frame: Frame,
        params: &[Local],
        body: impl FnOnce(&mut Self),
    ) -> (crate::em::Function, Vec<Capture>) {
        let outer = std::mem::replace(&mut self.frame, frame);
        for &local in params {
            let kinds = if local.1 { Kinds::MATCHABLE } else { Kinds::ANY };
            let param = self.builder().param(BlockId::ENTRY, kinds);
            self.bind(local, param);
        }
        body(self);
        let Frame { mut builder, captured, capture_params, .. } =
            std::mem::replace(&mut self.frame, outer);
        builder.function.blocks[BlockId::ENTRY].params.splice(..0, capture_params);
        (builder.function, captured.list)
    }

    fn new_frame(&self, label: Rc<str>) -> Frame {
        Frame {
            nesting: self.frame.nesting + 1,
            ..Frame::new(label, self.frame.builder.function.from_user)
        }
    }

    /// Makes a function of `body`, named after the current one. Gives it with its first arguments.
    pub(super) fn lift(
        &mut self,
        role: &str,
        params: &[Local],
        body: impl FnOnce(&mut Self),
    ) -> (FuncId, Vec<Atom>) {
        self.lift_as(self.new_frame(self.label_for(role)), params, body)
    }

    fn label_for(&self, role: &str) -> Rc<str> {
        let outer = &self.frame.builder.function.label;
        let stem = outer.split_once(&format!(".{role}")).map_or(&**outer, |(stem, _)| stem);
        format!("{stem}.{role}").into()
    }

    fn lift_as(
        &mut self,
        frame: Frame,
        params: &[Local],
        body: impl FnOnce(&mut Self),
    ) -> (FuncId, Vec<Atom>) {
        let max_loose = frame.max_loose;
        let (function, captured) = self.within(frame, params, body);
        (self.program.add(function), self.captured_values(&captured, max_loose))
    }

    pub(super) fn function(&mut self, function: &Function) -> Atom {
        let (label, params) = (function.label.clone(), variables(function));
        let body = |this: &mut Self| this.term_into(&function.body, Destination::Return);
        let (code, captured) = self.lift_nested(self.new_frame(label), &params, body);
        self.closure(code, &captured)
    }

    /// Moves `body` to a function of its own, as the current one is too large, and calls it.
    pub(super) fn outline(&mut self, body: impl FnOnce(&mut Self)) -> Atom {
        // It has many variables for the next to capture, and kind inference follows those that are not packed.
        let nesting = self.frame.nesting + SEGMENT_DEPTH / 4;
        let frame =
            Frame { nesting, max_loose: usize::MAX, ..self.new_frame(self.label_for("part")) };
        let (part, captured) = self.lift_nested(frame, &[], body);
        self.builder().place = crate::Place::NONE;
        self.emit(Op::Call(part), &captured)
    }

    /// [`Self::lift_as`] for a function that starts the next segment if this one is full.
    fn lift_nested(
        &mut self,
        frame: Frame,
        params: &[Local],
        body: impl FnOnce(&mut Self),
    ) -> (FuncId, Vec<Atom>) {
        if frame.nesting <= SEGMENT_DEPTH {
            return self.lift_as(frame, params, body);
        }
        let ((code, captured), members) =
            self.in_new_segment(|this| this.within(Frame { nesting: 0, ..frame }, params, body));
        // The environment is all that it can have captured.
        let environment = captured.first().map(|_| self.emit(Op::Pack, &members));
        (self.program.add(code), environment.into_iter().collect())
    }

    /// Gives the result of `lower`, and the values for the environment that it has used.
    fn in_new_segment<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> (T, Vec<Atom>) {
        self.segments.environments.push(Captures::default());
        let result = lower(self);
        let members = self.segments.environments.pop().unwrap_or_default().list;
        (result, self.values_of(&members))
    }

    pub(super) fn recursive(&mut self, group: &[(Name, Term)]) {
        let mut functions = Vec::new();
        let mut delays = Vec::new();
        for (name, term) in group {
            match term {
                Term::Function(function) => functions.push((*name, &**function)),
                _ => {
                    let cell = self.emit(Op::BackpatchCell, &[]);
                    self.define_once(*name, cell);
                    delays.push((cell, term));
                }
            }
        }
        self.recursive_functions(group, &functions);
        for (cell, term) in delays {
            let delay = self.term(term);
            self.emit(Op::Backpatch, &[cell, delay]);
        }
    }

    fn recursive_functions(&mut self, group: &[(Name, Term)], functions: &[(Name, &Function)]) {
        // Calls lowered before a function is finished see only this: a function with no parameters.
        let mut reserve = || self.program.add(Builder::new("", false).function);
        let siblings: Siblings =
            Rc::new(functions.iter().map(|(name, _)| (*name, reserve())).collect());
        if self.frame.nesting >= SEGMENT_DEPTH {
            return self.recursive_segment(functions, &siblings);
        }
        let mut captured = free_names(
            group.iter().map(|(_, term)| term).filter(|term| matches!(term, Term::Function(_))),
            self.symbols,
        );
        captured.retain(|(name, is_matchable)| {
            *is_matchable
                || !(siblings.contains_key(name) || self.shared.constants.contains_key(name))
        });
        let mut shared = Captures::default();
        for capture in captured.into_iter().map(Capture::Local) {
            let latest = || Capture::Environment(self.segments.environments.len() - 1);
            shared.index(if self.holder(capture).is_some() { latest() } else { capture });
        }
        let values = self.captured_values(&shared.list, MAX_LOOSE);
        self.define_closures(functions, &siblings, &values);
        self.recursive_bodies(functions, &siblings, &shared.list, self.frame.nesting + 1);
    }

    /// The same for functions that start a segment, and so capture only the environment of this one.
    fn recursive_segment(&mut self, functions: &[(Name, &Function)], siblings: &Siblings) {
        let environment = Capture::Environment(self.segments.environments.len());
        let ((), members) = self.in_new_segment(|this| {
            for &(name, _) in functions {
                this.segments.homes.insert((name, false), this.segments.environments.len());
            }
            this.recursive_bodies(functions, siblings, &[environment], 0);
        });
        let environment = self.emit(Op::Pack, &members);
        self.define_closures(functions, siblings, &[environment]);
    }

    fn define_closures(
        &mut self,
        functions: &[(Name, &Function)],
        siblings: &Siblings,
        captured: &[Atom],
    ) {
        for (name, _) in functions {
            let closure = self.closure(siblings[name], captured);
            self.define_once(*name, closure);
        }
    }

    fn recursive_bodies(
        &mut self,
        functions: &[(Name, &Function)],
        siblings: &Siblings,
        captured: &[Capture],
        nesting: usize,
    ) {
        for (name, function) in functions {
            let mut frame = Frame {
                siblings: siblings.clone(),
                nesting,
                ..self.new_frame(function.label.clone())
            };
            for &capture in captured {
                frame.capture(capture);
            }
            let (code, _) = self.within(frame, &variables(function), |this| {
                this.term_into(&function.body, Destination::Return)
            });
            self.program.functions[siblings[name]] = Rc::new(code);
        }
    }
}

fn variables(function: &Function) -> Vec<Local> {
    function.params.iter().map(|&name| (name, false)).collect()
}
