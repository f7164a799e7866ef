//! One instruction of a pattern's function, on symbolic values.

use super::evaluate::Paths;
use super::state::Binders;
use super::value::{ITSELF, MAX_SIZE};
use super::{Evaluator, Obstacle, Outcome, Stop, Value};
use crate::em::CELL;
use crate::em::{Atom, Const, Effect, Kinds, Op, Service, witness};
use crate::opt::Global;
use crate::ppc::{Combinator, Prim};

impl Evaluator<'_, '_> {
    /// `kinds` is what the instruction's function knows of the result.
    pub(super) fn operate(
        &mut self,
        op: Op,
        mut args: Vec<Value>,
        kinds: Kinds,
        binders: &Binders,
    ) -> Outcome<Paths> {
        let value = match op {
            Op::Call(callee) => return self.call(callee, args, binders),
            Op::Force => return self.force(&args[0], binders),
            Op::Apply | Op::Enter => {
                let function = args.remove(0);
                return self.apply(&function, args, binders);
            }
            Op::Global(name) if let Some(Global::Constant(constant)) = self.cx.global(name) => {
                constant.into()
            }
            Op::Note(_) => Atom::UNIT.into(),
            Op::Matchable(_) if args[0] == Atom::FALSE.into() && !self.is_delayed => {
                Value::Matchable(self.fresh_matchable())
            }
            Op::Construct(_) | Op::Combine(_) | Op::Closure(_) | Op::Pack => {
                Value::node(op, args, None)
            }
            // A delay is evaluated at most once, so one that may be needed is made just once.
            Op::Delay(_) if self.is_delayed || args.iter().any(Value::has_matchable) => {
                Value::node(op, args, None)
            }
            Op::Delay(_) => {
                let original = self.all_made(&args).map(|captured| self.emit(op, &captured))?;
                Value::node(op, args, Some(original))
            }
            Op::Store(CELL, 0)
                if matches!(self.open(&args[1]), Some((Op::Pack, _))) && self.effects == 0 =>
            {
                let cell = self.made(&args[0])?;
                self.emit(op, &[cell, Atom::Int(witness::UNBUILT)]).into()
            }
            Op::Service(Service::Prim(Prim::Cut | Prim::Longest)) => {
                let erased: Vec<Value> =
                    args.iter().map(|it| self.erased(it, &mut { MAX_SIZE })).collect();
                self.residual(op, &erased, kinds)?.into()
            }
            _ => match self.known_result(op, &args) {
                Some(value) => value,
                None => self.residual(op, &args, kinds)?.into(),
            },
        };
        if value.size() > MAX_SIZE {
            Err(Stop::Stuck(Obstacle::TooLarge))
        } else {
            self.here(value)
        }
    }

    /// A delay that has [`ITSELF`] among the values that it captures.
    pub(super) fn backpatched_delay(&mut self, delay: Op, captured: Vec<Value>) -> Outcome<Value> {
        if self.is_delayed || captured.iter().any(Value::has_matchable) {
            return Ok(Value::node(delay, captured, None));
        }
        let cell = self.emit(Op::BackpatchCell, &[]);
        let mut atoms = self.all_made(&captured)?;
        for atom in atoms.iter_mut().filter(|atom| **atom == ITSELF) {
            *atom = cell;
        }
        let made = self.emit(delay, &atoms);
        self.emit(Op::Backpatch, &[cell, made]);
        Ok(Value::node(delay, captured, Some(cell)))
    }

    /// What [`crate::search`] needs to see of a pattern, in a form that can be made at run time. A
    /// matchable becomes `_`, and anything else that could not be made becomes a function.
    fn erased(&mut self, value: &Value, fuel: &mut usize) -> Value {
        let Some(left) = fuel.checked_sub(1) else { return Atom::FAIL.into() };
        *fuel = left;
        match (value, self.open(value)) {
            (Value::Matchable(_), _) | (_, Some((Op::Combine(Combinator::Named), _))) => {
                Atom::WILDCARD.into()
            }
            (_, Some((Op::Delay(_), _))) => match self.unfolded(value) {
                Some(inner) => self.erased(&inner, fuel),
                None if value.has_matchable() => Atom::FAIL.into(),
                None => value.clone(),
            },
            (Value::Atom(_), _) => value.clone(),
            (_, Some((op @ (Op::Construct(_) | Op::Combine(_)), parts))) => {
                Value::node(op, parts.iter().map(|part| self.erased(part, fuel)).collect(), None)
            }
            _ => Atom::FAIL.into(),
        }
    }

    fn known_result(&mut self, op: Op, args: &[Value]) -> Option<Value> {
        let first = args.first()?;
        let (kinds, opened) = (self.kinds(first), self.open(first));
        let holds = |holds: bool| Some(Atom::bool(holds).into());
        match (op, opened) {
            (Op::Expect(wanted), _) if kinds.within(wanted.kinds()) => Some(first.clone()),
            (Op::Assume(wanted), _) if kinds.within(wanted) => Some(first.clone()),
            (Op::Peek, _) if !kinds.meets(Kinds::THUNK) => Some(first.clone()),
            (Op::Assume(_) | Op::Narrow(_) | Op::Peek, Some(_)) | (Op::Unguessed, _) => {
                Some(first.clone())
            }
            // It need not have been evaluated, so a guess that it has may fail.
            (Op::Is(_), Some((Op::Delay(_), _))) => holds(false),
            (Op::Is(wanted), _) if kinds.within(wanted) || !kinds.meets(wanted) => {
                holds(kinds.within(wanted))
            }
            (Op::IsCombined(_), None) if !kinds.meets(Kinds::PATTERN) => holds(false),
            (Op::IsCombined(_), None) if *first == Atom::WILDCARD.into() => holds(false),
            (Op::IsCombined(wanted), Some((made, _))) => holds(made == Op::Combine(wanted)),
            (Op::Field(_, index), Some((Op::Construct(_), parts)))
            | (Op::Unpack(index), Some((Op::Pack, parts)))
            | (Op::Side(index), Some((Op::Combine(_), parts))) => parts.get(index).cloned(),
            (Op::Field(_, index), None)
                if let Value::Atom(atom) = first
                    && let Some(Const::Record(_, fields)) =
                        self.cx.program.constants.get(*atom) =>
            {
                Some(fields[index].into())
            }
            (Op::Last, Some((Op::Construct(_) | Op::Service(Service::Extend), mut parts))) => {
                parts.pop()
            }
            (Op::Prefix, Some((Op::Service(Service::Extend), mut parts))) => Some(parts.remove(0)),
            (Op::Prefix, Some((Op::Construct(shape), mut parts))) => {
                parts.pop()?;
                Some(match shape.count {
                    1 => self.cx.program.constants.bare(shape.ctor).into(),
                    count => Value::node(Op::Construct(shape.ctor.with(count - 1)), parts, None),
                })
            }
            (Op::Service(Service::Extend), opened) => {
                self.extended(first, &args[1]).or_else(|| {
                    let is_atom = opened.is_some() || !kinds.meets(Kinds::STRUCTURAL);
                    is_atom.then(|| Value::node(op, args.to_vec(), None))
                })
            }
            (Op::WordTest(test), _)
                if test.is_equality()
                    && let Some(same) = self.is_same(first, &args[1]) =>
            {
                holds(test.holds(same.then_some(std::cmp::Ordering::Equal)))
            }
            _ => {
                let atom =
                    |value: &Value| if let Value::Atom(atom) = value { Some(*atom) } else { None };
                let atoms: Vec<Atom> = args.iter().map(atom).collect::<Option<_>>()?;
                self.cx.program.constants.fold(op, &atoms).map(Value::Atom)
            }
        }
    }

    /// Whether two evaluated values are the same word, if that is known.
    fn is_same(&self, left: &Value, right: &Value) -> Option<bool> {
        match (left, right) {
            (Value::Matchable(_), _) | (_, Value::Matchable(_)) => Some(left == right),
            (Value::Atom(_), Value::Atom(_)) if left == right => Some(true),
            (Value::Atom(Atom::WILDCARD), other) | (other, Value::Atom(Atom::WILDCARD))
                if self.open(other).is_some() =>
            {
                Some(false)
            }
            _ => (!self.kinds(left).meets(self.kinds(right))).then_some(false),
        }
    }

    fn residual(&mut self, op: Op, args: &[Value], kinds: Kinds) -> Outcome<Atom> {
        let args = self.all_made(args)?;
        match op.effect(&args) {
            Effect::Pure => {}
            _ if matches!(
                op,
                Op::Expect(_) | Op::Box | Op::Global(_) | Op::Peek | Op::Count(..)
            ) => {}
            Effect::Reads | Effect::Checks if !self.is_delayed => {}
            _ => self.have_effect()?,
        }
        let result = self.emit(op, &args);
        let own = op.result(args.first().map_or(Kinds::ANY, |&first| self.atom_kinds(first)));
        if let Some(var) = result.var().filter(|_| own != Kinds::RAW) {
            self.out.builder.function.kinds[var] = own & kinds;
        }
        Ok(result)
    }

    /// Notes that what is about to be emitted may not be done again.
    pub(super) fn have_effect(&mut self) -> Outcome {
        self.effects += 1;
        if self.is_delayed { Err(Stop::Stuck(Obstacle::Effect)) } else { Ok(()) }
    }
}
