//! One instruction at a time: constant folding, known constructors, and checks already made.

use super::{Mode, Simplifier, Site};
use crate::Shape;
use crate::em::{Atom, Const, Effect, Kinds, Op, Service};
use crate::opt::Global;
use crate::ppc::IntOp;

impl Simplifier<'_, '_> {
    /// The value of an instruction, or `None` if control does not get past it.
    pub(super) fn instr(&mut self, op: Op, args: &[Atom], site: Site) -> Option<Atom> {
        let first = args.first().map_or(Kinds::ANY, |&first| self.kinds(first));
        Some(match op {
            Op::Note(_) => Atom::UNIT,
            Op::Force | Op::Peek if !self.cx.program.has_delays || !first.meets(Kinds::THUNK) => {
                args[0]
            }
            Op::Expect(wanted) if first.within(wanted.kinds()) => args[0],
            Op::Assume(kinds) if first.within(kinds) => args[0],
            Op::Expect(_) | Op::Assume(_) if op.result(first) == Kinds::NONE => {
                self.emit(op, args, site.kinds);
                return None;
            }
            Op::Force | Op::Expect(_) | Op::Assume(_) => self.refine(op, args[0], site.kinds),
            Op::Call(callee) => return self.call(callee, args.to_vec(), 0, site),
            Op::Apply => return self.apply(args[0], &args[1..], site),
            Op::Enter if self.closure(args[0]).is_some() => {
                return self.apply(args[0], &args[1..], site);
            }
            Op::Made(_) if self.mode == Mode::Polish => args[0],
            // A guess can only be wrong about what is not known.
            Op::Unguessed if args[0].is_constant() => args[0],
            Op::Delay(code) => return self.delay(code, args.to_vec(), site),
            Op::Compare(test) => match self.cx.program.constants.fold(op, args) {
                Some(known) => known,
                None => self.compare(test, args[0], args[1], site),
            },
            Op::Global(_) | Op::SetGlobal(_) => self.global(op, args, site),
            _ => self.value(op, args, site.kinds),
        })
    }

    /// Emits an instruction whose result stands for its operand from here on.
    pub(super) fn refine(&mut self, op: Op, operand: Atom, kinds: Kinds) -> Atom {
        let (result, shape) = (self.emit(op, &[operand], kinds), self.shape(operand));
        self.learn_alias(operand, result);
        if let Some(shape) = shape {
            self.learn_shape(result, shape);
        }
        result
    }

    /// An instruction that always gives a value and is not a call.
    pub(super) fn value(&mut self, op: Op, args: &[Atom], kinds: Kinds) -> Atom {
        if let Some(known) = self
            .cx
            .program
            .constants
            .fold(op, args)
            .or_else(|| self.fold_data(op, args))
            .or_else(|| self.fold_number(op, args))
            .or_else(|| self.fold_test(op, args))
        {
            return self.refined(known);
        }
        if let Some((base, offset)) = as_offset(op, args)
            && let Some((inner, earlier)) =
                self.definition(base).and_then(|(op, args)| as_offset(op, args))
        {
            return self.value(Op::Int(IntOp::Add), &[inner, Atom::Int(earlier + offset)], kinds);
        }
        let result = match op.effect(args) {
            Effect::Pure => self.emit_once(op, args, kinds),
            _ => self.emit(op, args, kinds),
        };
        if op == Op::Prefix
            && let Some(Shape { ctor, count: count @ 1.. }) = self.shape(args[0])
        {
            self.learn_shape(result, ctor.with(count - 1));
        }
        result
    }

    fn global(&mut self, op: Op, args: &[Atom], site: Site) -> Atom {
        let known = match op {
            Op::Global(name) => self.cx.global(name),
            Op::SetGlobal(name) => {
                let fact = if args[0].is_constant() {
                    Some(Global::Constant(args[0]))
                } else {
                    self.shape(args[0]).map(Global::Shaped)
                };
                self.cx.state.globals.extend(fact.map(|fact| (name, fact)));
                None
            }
            _ => None,
        };
        if let Some(Global::Constant(constant)) = known {
            return constant;
        }
        let result = self.emit(op, args, site.kinds);
        if let Some(Global::Shaped(shape)) = known {
            self.learn_shape(result, shape);
        }
        result
    }

    /// The data of this shape from which `fields` were just taken, if there is one.
    fn rebuilt(&self, shape: Shape, fields: &[Atom]) -> Option<Atom> {
        let source = |(index, &field): (usize, &Atom)| match self.definition(self.plain(field))? {
            (Op::Field(of, at), &[whole]) if of.ctor == shape.ctor && at == index => Some(whole),
            _ => None,
        };
        let mut sources = fields.iter().enumerate().map(source);
        let whole = sources.next()??;
        let is_same =
            sources.all(|other| other.map(|it| self.plain(it)) == Some(self.plain(whole)));
        (is_same && self.shape(whole) == Some(shape)).then_some(whole)
    }

    /// `atom` as it was before anything was learned of it.
    fn plain(&self, atom: Atom) -> Atom {
        match self.definition(atom) {
            Some((Op::Assume(_) | Op::Expect(_) | Op::Narrow(_), &[inner])) => self.plain(inner),
            _ => atom,
        }
    }

    fn fold_data(&mut self, op: Op, args: &[Atom]) -> Option<Atom> {
        let all_constant = args.iter().all(|arg| arg.is_constant());
        let constant = match op {
            Op::Construct(shape) if all_constant => Const::Data(shape, args.into()),
            Op::Construct(shape) => return self.rebuilt(shape, args),
            Op::Closure(code) if all_constant => Const::Closure(code, args.into()),
            Op::Combine(combinator) if all_constant => {
                Const::Combined(combinator, [args[0], args[1]])
            }
            Op::Field(shape, index) => return self.known_field(args[0], shape, index),
            Op::Unpack(index) | Op::Side(index) => {
                return match (self.definition(args[0]), self.constant(args[0])) {
                    (Some((Op::Pack | Op::Combine(_), parts)), _) => parts.get(index).copied(),
                    (_, Some(constant)) => constant.parts().get(index).copied(),
                    _ => None,
                };
            }
            Op::Narrow(shape) => {
                let is_known =
                    matches!(self.definition(args[0]), Some((Op::Prefix | Op::Narrow(_), _)))
                        && self.shape(args[0]) == Some(shape);
                return is_known.then_some(args[0]);
            }
            Op::Last => {
                let shape = self.shape(args[0]).filter(|shape| shape.count > 0)?;
                return Some(self.value(
                    Op::Field(shape, shape.count as usize - 1),
                    args,
                    Kinds::ANY,
                ));
            }
            Op::Prefix => match (self.shape(args[0])?, self.data(args[0])) {
                (Shape { ctor, count: 1 }, _) => Const::Data(ctor.with(0), [].into()),
                (Shape { ctor, count: count @ 2.. }, Some((_, fields))) => {
                    return Some(self.value(
                        Op::Construct(ctor.with(count - 1)),
                        &fields[..count as usize - 1],
                        Kinds::ANY,
                    ));
                }
                _ => return None,
            },
            Op::Service(Service::Extend) => return self.extended(args[0], &args[1..]),
            _ => return None,
        };
        Some(self.cx.program.constants.add(constant))
    }

    fn known_field(&mut self, data: Atom, shape: Shape, index: usize) -> Option<Atom> {
        match (self.definition(data), self.data(data)) {
            (Some((Op::Prefix, &[whole])), _) => {
                let longer = shape.ctor.with(shape.count + 1);
                (self.shape(whole) == Some(longer))
                    .then(|| self.value(Op::Field(longer, index), &[whole], Kinds::ANY))
            }
            (Some((Op::Narrow(_), &[whole])), _) => {
                Some(self.value(Op::Field(shape, index), &[whole], Kinds::ANY))
            }
            (Some((Op::Record(built), fields)), _) if built == shape => Some(fields[index]),
            _ if let Some(Const::Record(_, fields)) = self.constant(data) => Some(fields[index]),
            (_, Some((built, fields))) if built == shape => Some(fields[index]),
            _ => None,
        }
    }

    /// `data` applied to `arguments`, if its constructor is known and has room for them.
    pub(super) fn extended(&mut self, data: Atom, arguments: &[Atom]) -> Option<Atom> {
        let shape = self.shape(data)?;
        let longer = shape.ctor.with(shape.count + arguments.len() as u32);
        if longer.count > self.cx.symbols[shape.ctor].arity {
            return None;
        }
        let fields = (0..shape.count as usize)
            .map(|index| self.value(Op::Field(shape, index), &[data], Kinds::ANY));
        let fields: Vec<Atom> = fields.chain(arguments.iter().copied()).collect();
        Some(self.value(Op::Construct(longer), &fields, Kinds::ANY))
    }

    fn fold_number(&self, op: Op, args: &[Atom]) -> Option<Atom> {
        use Atom::Int;
        Some(match (op, args) {
            (Op::Int(IntOp::Add | IntOp::Sub), &[other, Int(0)])
            | (Op::Int(IntOp::Add), &[Int(0), other]) => other,
            (Op::Int(IntOp::Mul | IntOp::Div), &[other, Int(1)])
            | (Op::Int(IntOp::Mul), &[Int(1), other]) => other,
            (Op::Join, &[upper, lower]) => match (self.definition(upper)?, self.definition(lower)?)
            {
                ((Op::UpperHalf, whole), (Op::LowerHalf, same)) if whole == same => whole[0],
                _ => return None,
            },
            (Op::Box | Op::Unbox | Op::Length, &[only]) => match (op, self.definition(only)?) {
                (Op::Box, (Op::Unbox, inner)) | (Op::Unbox, (Op::Box, inner)) => inner[0],
                (Op::Length, (Op::Array, items)) => Int(items.len() as i64),
                _ => return None,
            },
            _ => return None,
        })
    }

    fn fold_test(&self, op: Op, args: &[Atom]) -> Option<Atom> {
        let holds = match (op, args) {
            (Op::Is(kinds), &[only]) if self.kinds(only).within(kinds) => true,
            (Op::Is(kinds), &[only]) if !self.kinds(only).meets(kinds) => false,
            (Op::Is(kinds), &[only])
                if !kinds.meets(Kinds::THUNK)
                    && matches!(self.definition(only), Some((Op::Delay(_), _))) =>
            {
                false
            }
            (Op::IsCombined(wanted), &[only]) => match (self.definition(only), self.constant(only))
            {
                (Some((Op::Combine(found), _)), _) | (_, Some(&Const::Combined(found, _))) => {
                    found == wanted
                }
                _ => (!self.kinds(only).meets(Kinds::PATTERN)).then_some(false)?,
            },
            (Op::WordTest(test), &[left, right]) if left == right => {
                test.holds(Some(std::cmp::Ordering::Equal))
            }
            (Op::WordTest(test), &[left, right]) if test.is_equality() => {
                let is_interned =
                    |atom: Atom| atom.is_constant() && !self.cx.program.constants.is_live(atom);
                let distinct = (is_interned(left) && is_interned(right))
                    || !self.kinds(left).meets(self.kinds(right));
                distinct.then(|| test.holds(None))?
            }
            _ => return None,
        };
        Some(Atom::bool(holds))
    }
}

/// The instruction as something plus a small constant, if it is that.
fn as_offset(op: Op, args: &[Atom]) -> Option<(Atom, i64)> {
    match (op, args) {
        (Op::Int(IntOp::Add), &[base, Atom::Int(offset @ -1000..=1000)]) => Some((base, offset)),
        (Op::Int(IntOp::Sub), &[base, Atom::Int(offset @ -1000..=1000)]) => Some((base, -offset)),
        _ => None,
    }
}
