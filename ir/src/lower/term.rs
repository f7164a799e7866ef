//! Terms and control flow.

use super::{Destination, Lowerer};
use crate::em::{Atom, BlockId, Const, Key, Op, Transfer};
use crate::ppc::{Binding, Comparison, For, IntOp, Term, Try, Ways};
use crate::report::Wanted;
use crate::{Ctor, Place, Shape};

/// Past this many variables, or this depth, the rest of a function moves to a new one. Register
/// allocation and the sets of live values would otherwise grow faster than the program.
const MAX_SIZE: usize = 1500;
const MAX_DEPTH: usize = 100;

impl Lowerer<'_> {
    /// Evaluates `term`, and gives its value.
    pub(super) fn term(&mut self, term: &Term) -> Atom {
        if self.frame.depth > MAX_DEPTH && matches!(term, Term::Apply(..) | Term::Primitive(..)) {
            return self.outline(|this| this.term_into(term, Destination::Return));
        }
        self.frame.depth += 1;
        let value = match term {
            Term::Variable(name) => self.lookup((*name, false)),
            Term::Matchable(name) => self.lookup((*name, true)),
            Term::Literal(literal) => self.program.constants.literal(literal),
            Term::Constructor(ctor) => self.program.constants.bare(*ctor),
            Term::Wildcard => Atom::WILDCARD,
            Term::Fail => Atom::FAIL,
            Term::Function(function) => self.function(function),
            Term::Apply(head, arguments, place) => {
                let (head, arguments) = (self.term(head), self.terms(arguments));
                self.builder().place = *place;
                self.apply(head, &arguments)
            }
            Term::Primitive(prim, operands, place) => self.primitive(*prim, operands, *place),
            Term::Delay(inner) => {
                let is_top_level = self.frame.is_top_level;
                let (code, captured) = self.lift("delay", &[], |this| {
                    this.frame.is_top_level = is_top_level;
                    this.term_into(inner, Destination::Return)
                });
                self.emit(Op::Delay(code), &captured)
            }
            Term::While(parts, place) => self.while_loop(parts, *place),
            Term::For(it) => self.for_loop(it),
            Term::Match(_) | Term::Block(..) | Term::If(..) | Term::Try(_) => {
                let join = self.builder().block(1);
                self.term_into(term, Destination::Jump(join));
                self.builder().enter(join)[0]
            }
        };
        self.frame.depth -= 1;
        value
    }

    pub(super) fn terms(&mut self, terms: &[Term]) -> Vec<Atom> {
        terms.iter().map(|term| self.term(term)).collect()
    }

    fn is_full(&self) -> bool {
        self.frame.size() > MAX_SIZE || self.frame.depth > MAX_DEPTH
    }

    /// Evaluates `term`, and ends the block.
    pub(super) fn term_into(&mut self, term: &Term, destination: Destination) {
        let value = match term {
            Term::Block(bindings, result) => return self.block(bindings, result, destination),
            Term::Match(_) | Term::If(..) | Term::Try(_) if self.is_full() && !is_small(term) => {
                self.outline(|this| this.term_into(term, Destination::Return))
            }
            Term::Match(matching) if matching.ways != Ways::First => self.every_way(matching),
            Term::Match(matching) => {
                for (case, body) in matching.cases.iter().zip(self.cases(matching)) {
                    self.resolve(case, body);
                    self.term_into(&case.body, destination);
                }
                return;
            }
            Term::If(parts, place) => {
                for (block, branch) in
                    self.condition(&parts[0], *place).into_iter().zip(&parts[1..])
                {
                    self.builder().enter(block);
                    self.term_into(branch, destination);
                }
                return;
            }
            Term::Try(it) => return self.try_into(it, destination),
            _ => self.term(term),
        };
        self.deliver(value, destination);
    }

    fn block(&mut self, bindings: &[Binding], result: &Term, destination: Destination) {
        for (index, binding) in bindings.iter().enumerate() {
            if self.is_full() {
                let rest = self
                    .outline(|this| this.block(&bindings[index..], result, Destination::Return));
                return self.deliver(rest, destination);
            }
            self.binding(binding);
        }
        self.term_into(result, destination);
    }

    pub(super) fn binding(&mut self, binding: &Binding) {
        match binding {
            Binding::Let(name, term) => {
                let value = self.term(term);
                self.define_once(*name, value);
            }
            Binding::Rec(group) => self.recursive(group),
            Binding::Destructure(matching) => {
                let body = self.cases(matching)[0];
                self.resolve(&matching.cases[0], body);
            }
            Binding::Do(term) => drop(self.term(term)),
        }
    }

    /// Evaluates a condition, and gives the blocks for true and for false.
    pub(super) fn condition(&mut self, term: &Term, place: Place) -> [BlockId; 2] {
        let outcomes = [self.builder().block(0), self.builder().block(0)];
        self.branch(term, place, outcomes);
        outcomes
    }

    /// `&&`, `||` and `not` become jumps, with no bool in between.
    fn branch(&mut self, term: &Term, place: Place, [yes, no]: [BlockId; 2]) {
        match term {
            Term::Constructor(Ctor::TRUE) => self.builder().jump(yes, &[]),
            Term::Constructor(Ctor::FALSE) => self.builder().jump(no, &[]),
            Term::If(parts, inner) if !self.is_full() || is_small(term) => {
                self.frame.depth += 1;
                for (block, branch) in
                    self.condition(&parts[0], *inner).into_iter().zip(&parts[1..])
                {
                    self.builder().enter(block);
                    self.branch(branch, place, [yes, no]);
                }
                self.frame.depth -= 1;
            }
            _ => {
                let value = self.term(term);
                self.builder().place = place;
                let value = self.force(value);
                let value = self.expect(value, Wanted::Bool);
                let otherwise = self.builder().when_key(value, &[Key::TRUE]);
                self.builder().jump(yes, &[]);
                self.builder().forward(otherwise, no, &[]);
            }
        }
    }

    pub(super) fn apply(&mut self, head: Atom, arguments: &[Atom]) -> Atom {
        match self.program.constants.get(head) {
            Some(Const::Data(Shape { ctor, count: 0 }, _))
                if arguments.len() <= self.symbols[*ctor].arity as usize =>
            {
                self.construct(ctor.with(arguments.len() as u32), arguments)
            }
            Some(Const::Closure(code, captured))
                if self.program.functions[*code].params().len()
                    == captured.len() + arguments.len() =>
            {
                self.emit(Op::Call(*code), &[captured, arguments].concat())
            }
            _ => self.builder().apply(head, arguments),
        }
    }

    pub(super) fn construct(&mut self, shape: Shape, fields: &[Atom]) -> Atom {
        if fields.iter().all(|field| field.is_constant()) {
            self.program.constants.add(Const::Data(shape, fields.into()))
        } else {
            self.emit(Op::Construct(shape), fields)
        }
    }

    /// The body becomes a function, so that a handler is always that of one call.
    fn try_into(&mut self, it: &Try, destination: Destination) {
        let (body, captured) = self.lift("try", &[], |this| {
            let result = this.term(&it.body);
            let mut result = this.force(result);
            if this.builder().function.from_user {
                result = this.emit(Op::Awaited, &[result]);
            }
            this.deliver(result, Destination::Return);
        });
        let targets = [self.builder().block(1), self.builder().block(1)];
        self.builder().place = Place::NONE;
        self.builder().exit(Transfer::Try(body), &captured, &targets);
        for (target, (name, term)) in targets.into_iter().zip([&it.returned, &it.raised]) {
            let received = self.builder().enter(target)[0];
            self.define(*name, received);
            self.term_into(term, destination);
        }
    }

    fn while_loop(&mut self, [condition, body]: &[Term; 2], place: Place) -> Atom {
        let header = self.builder().block(0);
        self.builder().jump(header, &[]);
        self.builder().enter(header);
        let [again, done] = self.condition(condition, place);
        self.builder().enter(again);
        self.term(body);
        self.builder().jump(header, &[]);
        self.builder().enter(done);
        Atom::UNIT
    }

    /// The count is compared before it is stepped, so that `max_int` can be the last.
    fn for_loop(&mut self, it: &For) -> Atom {
        let bounds = self.terms(&it.bounds);
        let (header, done) = (self.builder().block(0), self.builder().block(0));
        let count = self.builder().param(header, crate::em::Kinds::INT);
        let empty = self
            .builder()
            .when(Op::WordTest(if it.step > 0 { Comparison::Le } else { Comparison::Ge }), &bounds);
        self.builder().jump(header, &bounds[..1]);
        self.builder().enter(header);
        self.define(it.counter, count);
        self.term(&it.body);
        let finished = self.builder().when(Op::WordTest(Comparison::Ne), &[count, bounds[1]]);
        let next = self.emit(Op::Int(IntOp::Add), &[count, Atom::Int(it.step)]);
        self.builder().jump(header, &[next]);
        for block in [empty, finished] {
            self.builder().forward(block, done, &[]);
        }
        self.builder().enter(done);
        Atom::UNIT
    }
}

/// Whether `term` is no more code than a call of it would be, with its function.
fn is_small(term: &Term) -> bool {
    const MAX_TERMS: usize = 16;
    let mut count = 0;
    term.walk(&mut |_| count += 1);
    count <= MAX_TERMS
}
