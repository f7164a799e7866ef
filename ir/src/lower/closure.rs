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

use super::{Destination, Lowerer};
use crate::Name;
use crate::em::{Atom, BlockId, Builder, Const, FuncId, Kinds, Op, Var, atoms};
use crate::ppc::{Function, Term, free_names};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// A name, and whether it stands for the matchable and not the variable.
pub type Local = (Name, bool);

/// Free variables past this many travel in one pack.
const MAX_LOOSE: usize = 8;

pub struct Frame {
    pub builder: Builder,
    /// How deep in the function's term lowering is.
    pub depth: usize,
    locals: FxHashMap<Local, Atom>,
    captured: Vec<Local>,
    capture_index: FxHashMap<Local, usize>,
    /// The parameters for the loose free variables, then for the pack.
    capture_params: Vec<Var>,
    siblings: Rc<FxHashMap<Name, FuncId>>,
    /// Whether it is top-level code, or a delay made by such code.
    pub is_top_level: bool,
}

impl Frame {
    pub fn new(label: Rc<str>, from_user: bool) -> Frame {
        Frame {
            builder: Builder::new(label, from_user),
            depth: 0,
            locals: FxHashMap::default(),
            captured: Vec::new(),
            capture_index: FxHashMap::default(),
            capture_params: Vec::new(),
            siblings: Rc::default(),
            is_top_level: false,
        }
    }

    pub fn size(&self) -> usize {
        self.builder.function.kinds.len()
    }

    fn capture(&mut self, local: Local) -> usize {
        *self.capture_index.entry(local).or_insert_with(|| {
            self.captured.push(local);
            if self.capture_params.len() <= MAX_LOOSE {
                self.capture_params.push(self.builder.var(Kinds::ANY));
            }
            self.captured.len() - 1
        })
    }
}

impl Lowerer<'_> {
    pub(super) fn define(&mut self, name: Name, value: Atom) {
        if self.symbols.is_global(name) && value.is_constant() {
            self.shared.constants.insert(name, value);
        } else if self.symbols.is_global(name) {
            self.emit(Op::SetGlobal(name), &[value]);
        } else {
            self.frame.locals.insert((name, false), value);
        }
    }

    /// Adds a parameter to the function, for the matchable of `name`.
    pub(super) fn take_matchable(&mut self, name: Name) {
        let param = self.builder().param(BlockId::ENTRY, Kinds::MATCHABLE);
        self.frame.locals.insert((name, true), param);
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
            self.frame.locals.insert((name, false), value);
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
        match self.frame.capture(local) {
            index @ ..MAX_LOOSE => self.frame.capture_params[index].into(),
            index => self.emit(
                Op::Unpack(index - MAX_LOOSE),
                &[self.frame.capture_params[MAX_LOOSE].into()],
            ),
        }
    }

    pub(super) fn closure(&mut self, function: FuncId, captured: &[Atom]) -> Atom {
        if captured.iter().all(|atom| atom.is_constant()) {
            self.program.constants.add(Const::Closure(function, captured.into()))
        } else {
            self.emit(Op::Closure(function), captured)
        }
    }

    /// The values to pass for `captured`.
    fn captured_values(&mut self, captured: &[Local]) -> Vec<Atom> {
        let mut values: Vec<Atom> = captured.iter().map(|&local| self.lookup(local)).collect();
        if values.len() > MAX_LOOSE {
            let packed = values.split_off(MAX_LOOSE);
            values.push(self.emit(Op::Pack, &packed));
        }
        values
    }

    /// Lowers a body in `frame`, and gives the function and what it captured.
    fn within(
        &mut self,
        mut frame: Frame,
        params: &[Local],
        body: impl FnOnce(&mut Self),
    ) -> (crate::em::Function, Vec<Local>) {
        for &local in params {
            let param = frame
                .builder
                .param(BlockId::ENTRY, if local.1 { Kinds::MATCHABLE } else { Kinds::ANY });
            frame.locals.insert(local, param);
        }
        let outer = std::mem::replace(&mut self.frame, frame);
        body(self);
        let Frame { mut builder, captured, capture_params, .. } =
            std::mem::replace(&mut self.frame, outer);
        builder.function.blocks[BlockId::ENTRY].params.splice(..0, capture_params);
        (builder.function, captured)
    }

    fn new_frame(&self, label: Rc<str>) -> Frame {
        Frame::new(label, self.frame.builder.function.from_user)
    }

    /// Makes a function of `body`, named after the current one. Gives it with its first arguments.
    pub(super) fn lift(
        &mut self,
        role: &str,
        params: &[Local],
        body: impl FnOnce(&mut Self),
    ) -> (FuncId, Vec<Atom>) {
        let outer = &self.frame.builder.function.label;
        let label = format!(
            "{}.{role}",
            outer.split_once(&format!(".{role}")).map_or(&**outer, |(stem, _)| stem)
        );
        self.lift_as(label.into(), params, body)
    }

    fn lift_as(
        &mut self,
        label: Rc<str>,
        params: &[Local],
        body: impl FnOnce(&mut Self),
    ) -> (FuncId, Vec<Atom>) {
        let (function, captured) = self.within(self.new_frame(label), params, body);
        (self.program.add(function), self.captured_values(&captured))
    }

    pub(super) fn function(&mut self, function: &Function) -> Atom {
        let (code, captured) = self.lift_as(function.label.clone(), &variables(function), |this| {
            this.term_into(&function.body, Destination::Return);
        });
        self.closure(code, &captured)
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
        let siblings: Rc<FxHashMap<Name, FuncId>> =
            Rc::new(functions.iter().map(|(name, _)| (*name, reserve())).collect());
        let mut captured = free_names(
            group.iter().map(|(_, term)| term).filter(|term| matches!(term, Term::Function(_))),
            self.symbols,
        );
        captured.retain(|(name, is_matchable)| {
            *is_matchable
                || !(siblings.contains_key(name) || self.shared.constants.contains_key(name))
        });
        let values = self.captured_values(&captured);
        for (name, _) in functions {
            let closure = self.closure(siblings[name], &values);
            self.define_once(*name, closure);
        }
        for (name, function) in functions {
            let mut frame =
                Frame { siblings: siblings.clone(), ..self.new_frame(function.label.clone()) };
            for &local in &captured {
                frame.capture(local);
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
