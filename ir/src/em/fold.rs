//! Instructions on constants.

use super::{Atom, Const, Constants, Kinds, Op, Service};
use crate::host::number::truncate;
use crate::host::{span, text};
use crate::ppc::{Comparison, Prim};
use crate::ppc::{HostCall, IntOp};
use std::cmp::Ordering;

/// A longer string is made at run time, so that folding cannot double its way to a huge one.
const MAX_STRING: usize = 256;

impl Constants {
    /// The result of `op` on numbers, chars, strings or bare constructors, if they are all
    /// constants and it cannot fail.
    pub fn fold(&mut self, op: Op, args: &[Atom]) -> Option<Atom> {
        if !args.iter().all(|arg| arg.is_constant()) {
            return None;
        }
        self.fold_test(op, args)
            .map(Atom::bool)
            .or_else(|| self.fold_number(op, args))
            .or_else(|| self.fold_string(op, args))
    }

    fn fold_number(&mut self, op: Op, args: &[Atom]) -> Option<Atom> {
        use Atom::{Int, Raw};
        let float = f64::from_bits;
        Some(match (op, args) {
            (Op::Int(op), &[Int(left), Int(right)]) => Int(op.apply(left, right)?),
            (Op::Join, &[Int(upper), Int(lower)]) => Raw(IntOp::join(upper, lower) as u64),
            (Op::Wide(op), &[Raw(left), Raw(right)]) => {
                Raw(op.apply_wide(left as i64, right as i64)? as u64)
            }
            (Op::UpperHalf, &[Raw(bits)]) => Int(IntOp::halves(bits as i64)[0]),
            (Op::LowerHalf, &[Raw(bits)]) => Int(IntOp::halves(bits as i64)[1]),
            (Op::Float(op), &[Raw(left), Raw(right)]) => {
                Raw(op.apply(float(left), float(right)).to_bits())
            }
            (Op::Float(op), &[Raw(only)]) => Raw(op.apply(float(only), 0.0).to_bits()),
            (Op::FloatOfInt, &[Int(int)]) => Raw((int as f64).to_bits()),
            (Op::IntOfFloat, &[Raw(bits)]) => Int(truncate(float(bits))),
            (Op::Box, &[Raw(bits)]) => self.add(Const::Float(bits)),
            (Op::CharOfCode, &[Int(code)]) => self.add(Const::Char(code as u8)),
            (Op::Unbox | Op::CharCode, &[only]) => match self.get(only)? {
                Const::Float(bits) if op == Op::Unbox => Raw(*bits),
                Const::Char(char) if op == Op::CharCode => Int((*char).into()),
                _ => return None,
            },
            (Op::Compare(None) | Op::Service(Service::Prim(Prim::Compare)), &[left, right]) => {
                Int(self.order(left, right)? as i64)
            }
            _ => return None,
        })
    }

    fn fold_string(&mut self, op: Op, args: &[Atom]) -> Option<Atom> {
        if let (Op::Service(Service::Prim(Prim::Host(HostCall::StringOfInt))), [Atom::Int(int)]) =
            (op, args)
        {
            return Some(self.add(Const::String(int.to_string().as_bytes().into())));
        }
        let string = self.string(*args.first()?)?;
        let made = match (op, &args[1..]) {
            (Op::Length, []) => return Some(Atom::Int(string.len() as i64)),
            (Op::StringGet, &[Atom::Int(index)]) => {
                Const::Char(*string.get(usize::try_from(index).ok()?)?)
            }
            (
                Op::Service(Service::Prim(Prim::StringSub)),
                &[Atom::Int(start), Atom::Int(length)],
            ) => Const::String(string[span(start, length, string.len())?].into()),
            (Op::StringHas, &[Atom::Int(index), part]) => {
                return Some(Atom::bool(text::has(string, index, self.string(part)?)));
            }
            (Op::Service(Service::Prim(Prim::StringConcat)), &[second]) => {
                let second =
                    self.string(second).filter(|it| string.len() + it.len() <= MAX_STRING)?;
                Const::String([string, second].concat().into())
            }
            _ => return None,
        };
        Some(self.add(made))
    }

    fn fold_test(&self, op: Op, args: &[Atom]) -> Option<bool> {
        let &[left, right] = args else { return None };
        let are_words = [left, right].iter().all(|&it| self.kinds(it).within(Kinds::WORD));
        let by_order = |test: Comparison| match self.order(left, right) {
            None if are_words && test.is_equality() => {
                Some(test.holds((left == right).then_some(Ordering::Equal)))
            }
            order => order.map(|order| test.holds(Some(order))),
        };
        match (op, left, right) {
            (Op::FloatTest(test), Atom::Raw(left), Atom::Raw(right)) => {
                Some(test.holds(f64::from_bits(left).partial_cmp(&f64::from_bits(right))))
            }
            (Op::WordTest(test), ..) if are_words => by_order(test),
            (Op::Compare(Some(test)) | Op::Service(Service::Prim(Prim::Test(test))), ..) => {
                by_order(test)
            }
            _ => None,
        }
    }

    /// The order of two ints, chars or strings.
    fn order(&self, left: Atom, right: Atom) -> Option<Ordering> {
        match (left, right, self.get(left), self.get(right)) {
            (Atom::Int(left), Atom::Int(right), ..) => Some(left.cmp(&right)),
            (.., Some(Const::Char(left)), Some(Const::Char(right))) => Some(left.cmp(right)),
            (.., Some(Const::String(left)), Some(Const::String(right))) => Some(left.cmp(right)),
            _ => None,
        }
    }

    fn string(&self, atom: Atom) -> Option<&[u8]> {
        if let Const::String(bytes) = self.get(atom)? { Some(bytes) } else { None }
    }

    /// The kinds of the constant `atom`.
    pub fn kinds(&self, atom: Atom) -> Kinds {
        match atom {
            Atom::Var(_) => Kinds::ANY,
            Atom::Int(_) => Kinds::INT,
            Atom::Raw(_) => Kinds::RAW,
            Atom::Const(id) => self[id].kinds(),
        }
    }
}
