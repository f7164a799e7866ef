//! From PPC to PPC_EM.
//!
//! Terms become instructions in evaluation order, functions are lifted ([`closure`]), and matches
//! become tests ([`cases`], [`matrix`]) and calls of the matcher ([`dynamic`]).

mod cases;
mod closure;
mod dynamic;
mod every;
mod general;
mod matrix;
mod pattern_value;
mod primitive;
mod term;

use crate::em::{Atom, BlockId, Builder, FuncId, Op, Program, Transfer};
use crate::ppc::{Combinator, Item, Prim, Term};
use crate::{Name, Symbols};
use closure::{Frame, Segments};
use rustc_hash::{FxHashMap, FxHashSet};

/// What lowering remembers from one phrase of a session to the next.
#[derive(Default)]
pub struct Lowering {
    /// The variables whose values are known, so that nothing need store or capture them.
    constants: FxHashMap<Name, Atom>,
    /// Whether more items may come, with new record types and delays.
    pub open_world: bool,
    /// Whether to show the matching steps that leave no code.
    pub annotate: bool,
    /// Whether to count the attempts at each dynamic case.
    pub counts: bool,
}

impl Lowering {
    /// Adds `items` to `program`, and gives the functions that run them, in order.
    pub fn lower(
        &mut self,
        items: &[Item],
        symbols: &Symbols,
        program: &mut Program,
    ) -> Vec<FuncId> {
        self.lower_groups(&[items], symbols, program).concat()
    }

    /// The same for several groups of items, no two of which share a function.
    pub fn lower_groups(
        &mut self,
        groups: &[&[Item]],
        symbols: &Symbols,
        program: &mut Program,
    ) -> Vec<Vec<FuncId>> {
        program.has_delays |= self.open_world;
        if self.open_world {
            program.combinators.extend(Combinator::ALL.map(|(combinator, _)| combinator));
        }
        program.combinators.extend(pattern_value::COMBINATORS);
        for item in groups.iter().copied().flatten() {
            item.binding.walk(&mut |term| match term {
                Term::Delay(_) => program.has_delays = true,
                Term::Primitive(Prim::Combine(made), ..) => _ = program.combinators.insert(*made),
                _ => {}
            });
        }
        groups.iter().map(|items| self.entries(items, symbols, program)).collect()
    }

    fn entries(&mut self, items: &[Item], symbols: &Symbols, program: &mut Program) -> Vec<FuncId> {
        /// Top-level code is cut into functions of about this many variables.
        const CHUNK: usize = 200;
        let (mut entries, mut items) = (Vec::new(), items.iter().peekable());
        while let Some(&&Item { from_user, is_final, .. }) = items.peek() {
            let is_alike = |item: &Item| (item.from_user, item.is_final) == (from_user, is_final);
            let mut lowerer = Lowerer {
                shared: self,
                symbols,
                program,
                frame: Frame::new("main".into(), from_user),
                at_hand: FxHashSet::default(),
                segments: Segments::default(),
            };
            lowerer.frame.is_top_level = true;
            while let Some(item) =
                items.next_if(|item| is_alike(item) && lowerer.frame.size() < CHUNK)
            {
                lowerer.binding(&item.binding);
            }
            lowerer.deliver(Atom::UNIT, Destination::Return);
            let function = lowerer.frame.builder.function;
            if function.instrs().next().is_some() || function.blocks.len() > 1 {
                entries.push(program.add(function));
                program.final_entry = entries.last().copied().filter(|_| is_final);
            }
        }
        entries
    }
}

fn slot_of(name: Name, binders: &[Name]) -> usize {
    binders.iter().position(|&binder| binder == name).expect("θ has every binder")
}

struct Lowerer<'a> {
    shared: &'a mut Lowering,
    symbols: &'a Symbols,
    program: &'a mut Program,
    /// The function being built.
    frame: Frame,
    /// The globals that the current top-level function has defined.
    at_hand: FxHashSet<Name>,
    segments: Segments,
}

/// Where the value of a term goes.
#[derive(Clone, Copy)]
enum Destination {
    Return,
    Jump(BlockId),
}

impl Lowerer<'_> {
    fn builder(&mut self) -> &mut Builder {
        &mut self.frame.builder
    }

    fn emit(&mut self, op: Op, args: &[Atom]) -> Atom {
        self.builder().emit(op, args)
    }

    fn deliver(&mut self, value: Atom, destination: Destination) {
        match destination {
            Destination::Return => self.builder().exit(Transfer::Return, &[value], &[]),
            Destination::Jump(target) => self.builder().jump(target, &[value]),
        }
    }

    fn force(&mut self, atom: Atom) -> Atom {
        if self.program.has_delays && !atom.is_constant() {
            self.emit(Op::Force, &[atom])
        } else {
            atom
        }
    }

    /// Shows a step that leaves no code. `{}` in the text stands for `args`.
    fn note(&mut self, args: &[Atom], text: impl FnOnce(&Symbols) -> String) {
        if self.shared.annotate {
            self.program.notes.push(text(self.symbols));
            self.emit(Op::Note(self.program.notes.len() - 1), args);
        }
    }
}
