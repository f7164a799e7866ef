//! Primitives: force the operands, check their kinds, then do the work.

use super::{Destination, Lowerer};
use crate::em::Routine;
use crate::em::{Atom, Const, Key, Kinds, Op, Raising, Service, Transfer};
use crate::ppc::{Combinator, Comparison, IntOp, Prim, Probe, Raw, Term};
use crate::report::Wanted;
use crate::{Ctor, Field, Place};

/// A longer literal is filled in by pieces of this length, so that few of its items are live at once.
const PIECE: usize = 64;

impl Lowerer<'_> {
    pub(super) fn primitive(&mut self, prim: Prim, operands: &[Term], place: Place) -> Atom {
        let is_long = operands.len() > PIECE;
        let mut args = match (prim, operands) {
            (Prim::Force, [Term::Delay(inner)]) => vec![self.term(inner)],
            (Prim::List, _) if is_long && !operands.iter().all(is_constant) => {
                let items = self.long_array(operands);
                return self.emit(Op::Service(Service::ListOfArray), &[items]);
            }
            (Prim::Array, _) if is_long => return self.long_array(operands),
            _ => self.terms(operands),
        };
        self.builder().place = place;
        for (arg, _) in
            args.iter_mut().zip(prim.operands()).filter(|(_, operand)| operand.is_forced())
        {
            *arg = self.force(*arg);
        }
        for (arg, &operand) in args.iter_mut().zip(prim.operands()) {
            *arg = self.expect(*arg, Wanted::Operand(operand));
        }
        self.checked_primitive(prim, &args)
    }

    pub(super) fn expect(&mut self, atom: Atom, wanted: Wanted) -> Atom {
        let kinds =
            self.frame.builder.function.kinds_of(atom, &self.program.constants) - Kinds::ABSENT;
        if kinds.within(wanted.kinds()) { atom } else { self.emit(Op::Expect(wanted), &[atom]) }
    }

    fn checked_primitive(&mut self, prim: Prim, args: &[Atom]) -> Atom {
        let op = match prim {
            Prim::Force => return args[0],
            Prim::Float(op) => return self.float(Op::Float(op), args),
            Prim::Math(math) => return self.float(Op::Math(math), args),
            Prim::Wide(op) => return self.wide(op, args),
            Prim::FloatOfInt => {
                let raw = self.emit(Op::FloatOfInt, args);
                return self.emit(Op::Box, &[raw]);
            }
            Prim::IntOfFloat => {
                let raw = self.emit(Op::Unbox, args);
                return self.emit(Op::IntOfFloat, &[raw]);
            }
            Prim::List => return self.list(args),
            Prim::GetField(field) | Prim::SetField(field) => return self.field(prim, field, args),
            Prim::Raise => return self.raise(Raising::Value, args),
            Prim::Reraise => return self.raise(Raising::Again, args),
            Prim::RaiseWith(ctor) => {
                let exception = self.construct(ctor.with(1), args);
                return self.raise(Raising::Value, &[exception]);
            }
            Prim::Combine(combinator) => return self.combine(combinator, [args[0], args[1]]),
            Prim::Fresh(name) => return self.emit(Op::Matchable(name), &[Atom::FALSE]),
            Prim::Probe(Probe::IsCombined(it)) if !self.program.combinators.contains(&it) => {
                return Atom::FALSE;
            }
            Prim::Probe(Probe::IsCombined(combinator)) => Op::IsCombined(combinator),
            Prim::Probe(Probe::IsFunction) => Op::Is(Kinds::FUNCTION),
            Prim::Probe(Probe::IsMatchable) => Op::Is(Kinds::MATCHABLE),
            Prim::Probe(Probe::IsString) => Op::Is(Kinds::STRING),
            Prim::Probe(Probe::IsConstant) => Op::Is(Kinds::WORD_OR_STRING | Kinds::FLOAT),
            Prim::Probe(Probe::IsPattern) => Op::Is(Kinds::MATCHABLE | Kinds::PATTERN),
            Prim::Probe(Probe::IsInt) => Op::Is(Kinds::INT),
            Prim::Probe(Probe::IsFloat) => Op::Is(Kinds::FLOAT),
            Prim::Probe(Probe::IsArray) => Op::Is(Kinds::ARRAY),
            Prim::Probe(Probe::Side(index)) => Op::Side(index.into()),
            Prim::Raw(raw) => return self.raw(raw, args),
            Prim::StringHas => Op::StringHas,
            Prim::StringFind => Op::StringFind,
            Prim::Int(op) => Op::Int(op),
            Prim::Test(test) => Op::Compare(Some(test)),
            Prim::Compare => Op::Compare(None),
            Prim::Same => Op::WordTest(Comparison::Eq),
            Prim::CharCode => Op::CharCode,
            Prim::CharOfCode => Op::CharOfCode,
            Prim::StringLength | Prim::ArrayLength => Op::Length,
            Prim::StringGet => Op::StringGet,
            Prim::StringSet => Op::StringSet,
            Prim::Array => Op::Array,
            Prim::ArrayGet => Op::ArrayGet,
            Prim::ArraySet => Op::ArraySet,
            Prim::Record(ctor) => Op::Record(self.symbols.full(ctor)),
            _ => Op::Service(Service::Prim(prim)),
        };
        self.emit(op, args)
    }

    fn float(&mut self, op: Op, args: &[Atom]) -> Atom {
        let raw: Vec<Atom> = args.iter().map(|&arg| self.emit(Op::Unbox, &[arg])).collect();
        let result = self.emit(op, &raw);
        self.emit(Op::Box, &[result])
    }

    fn wide(&mut self, op: IntOp, halves: &[Atom]) -> Atom {
        let operands = [&halves[..2], &halves[2..]].map(|halves| self.emit(Op::Join, halves));
        let result = self.emit(Op::Wide(op), &operands);
        let halves = [Op::UpperHalf, Op::LowerHalf].map(|half| self.emit(half, &[result]));
        self.construct(Ctor::INT64.with(2), &halves)
    }

    fn raw(&mut self, raw: Raw, args: &[Atom]) -> Atom {
        match raw {
            Raw::Uses(combinator) => Atom::bool(self.program.combinators.contains(&combinator)),
            Raw::Word => self.emit(Op::Word, args),
            Raw::MatchPart => {
                let attempt = self.program.new_attempt(&mut self.frame.builder, 0);
                self.emit(Op::Match(Routine::Part), &[args, &[attempt]].concat())
            }
            Raw::FirstWay => self.emit(Op::Match(Routine::FirstWay), args),
            Raw::NextWay => self.emit(Op::Match(Routine::NextWay), args),
        }
    }

    pub(super) fn list(&mut self, items: &[Atom]) -> Atom {
        items
            .iter()
            .rfold(Atom::NIL, |rest, &item| self.construct(Ctor::CONS.with(2), &[item, rest]))
    }

    pub(super) fn combine(&mut self, combinator: Combinator, args: [Atom; 2]) -> Atom {
        if args.iter().all(|arg| arg.is_constant()) {
            self.program.constants.add(Const::Combined(combinator, args))
        } else {
            self.emit(Op::Combine(combinator), &args)
        }
    }

    /// Ends the block. What follows goes into one that nothing reaches.
    fn raise(&mut self, raising: Raising, args: &[Atom]) -> Atom {
        self.builder().exit(Transfer::Raise(raising), args, &[]);
        self.builder().current = self.builder().block(0);
        Atom::UNIT
    }

    /// `r.x` or `r.x <- v`: a switch over the latest record types that have the field.
    fn field(&mut self, prim: Prim, field: Field, args: &[Atom]) -> Atom {
        const MAX_INLINE: usize = 4;
        let (symbols, stores) = (self.symbols, args.len() == 2);
        let owners = symbols.owners(field);
        let inline = owners.iter().rev().take(MAX_INLINE).filter_map(|&ctor| {
            let index = symbols[ctor].position(field)?;
            match (symbols[ctor].fields()[index].mutable, stores) {
                (true, true) => Some((ctor, Op::Store(symbols.full(ctor), index))),
                (true, false) => Some((ctor, Op::Load(symbols.full(ctor), index))),
                (false, true) => None,
                (false, false) => Some((ctor, Op::Field(symbols.full(ctor), index))),
            }
        });
        let (keys, ops): (Vec<[Key; 1]>, Vec<Op>) =
            inline.map(|(ctor, op)| ([Key::Shape(symbols.full(ctor))], op)).unzip();
        let join = self.builder().block(1);
        let (targets, default) = self.builder().switch(args[0], &keys);
        for (target, op) in targets.into_iter().zip(ops) {
            self.builder().enter(target);
            let result = self.emit(op, args);
            self.builder().jump(join, &[result]);
        }
        self.builder().enter(default);
        if self.shared.open_world || owners.len() > MAX_INLINE {
            let result = self.emit(Op::Service(Service::Prim(prim)), args);
            self.builder().jump(join, &[result]);
        } else {
            let wanted = if stores { Wanted::MutableField(field) } else { Wanted::Field(field) };
            self.builder().exit(Transfer::Raise(Raising::Wrong(wanted)), &args[..1], &[]);
        }
        self.builder().enter(join)[0]
    }

    fn long_array(&mut self, items: &[Term]) -> Atom {
        let length = Atom::Int(items.len() as i64);
        let array = self.emit(Op::Service(Service::Prim(Prim::ArrayMake)), &[length, Atom::UNIT]);
        self.fill(array, 0, items);
        array
    }

    /// Stores `items` from the index `first` on, through a tree of functions.
    fn fill(&mut self, array: Atom, first: usize, items: &[Term]) {
        if items.iter().all(is_constant) {
            let values = self.terms(items);
            let list = self.checked_primitive(Prim::List, &values);
            self.emit(Op::Service(Service::Fill), &[array, Atom::Int(first as i64), list]);
        } else if items.len() <= PIECE {
            for (index, item) in (first..).zip(items) {
                let value = self.term(item);
                self.emit(Op::ArraySet, &[array, Atom::Int(index as i64), value]);
            }
        } else {
            let length = PIECE.max(items.len().div_ceil(PIECE));
            for (piece, items) in items.chunks(length).enumerate() {
                let (part, mut args) = self.lift("part", &[], |this| {
                    let array = this.builder().inputs(1)[0];
                    this.fill(array, first + piece * length, items);
                    this.deliver(Atom::UNIT, Destination::Return);
                });
                args.push(array);
                self.emit(Op::Call(part), &args);
            }
        }
    }
}

/// Whether lowering `term` makes no instruction.
fn is_constant(term: &Term) -> bool {
    match term {
        Term::Literal(_) | Term::Constructor(_) | Term::Wildcard => true,
        Term::Apply(head, parts, _) => {
            matches!(**head, Term::Constructor(_)) && parts.iter().all(is_constant)
        }
        Term::Primitive(Prim::List, items, _) => items.iter().all(is_constant),
        _ => false,
    }
}
