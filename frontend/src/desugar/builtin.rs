//! Calls of the primitives, which expand in place.

use super::Desugarer;
use crate::tree::Builtin;
use motif_ir::ppc::{Binding, IntOp, Prim, Term};
use motif_ir::{Ctor, Place};

impl Desugarer<'_, '_> {
    /// A call of `builtin` with exactly as many operands as it takes.
    pub(super) fn expand(
        &mut self,
        builtin: Builtin,
        mut operands: Vec<Term>,
        place: Place,
    ) -> Term {
        let yes = Term::Constructor(Ctor::TRUE);
        let no = Term::Constructor(Ctor::FALSE);
        let at = self.at(place);
        let mut next = || operands.remove(0);
        match builtin {
            Builtin::And => Term::branch(next(), next(), no, at),
            Builtin::Or => Term::branch(next(), yes, next(), at),
            Builtin::Not => Term::branch(next(), no, yes, at),
            Builtin::Never => Term::Fail,
            Builtin::IsStrict => Term::Constructor(Ctor::of_bool(self.is_strict())),
            Builtin::Negate => {
                self.primitive(Prim::Int(IntOp::Sub), vec![Term::int(0), next()], place)
            }
            Builtin::Ignore => Term::block(vec![Binding::Do(next().forced(at))], Term::UNIT),
            Builtin::Ref if !self.is_strict() => {
                Term::Primitive(Prim::Record(Ctor::REF), vec![next().forced(at)], at)
            }
            Builtin::Ref => self.primitive(Prim::Record(Ctor::REF), operands, place),
            Builtin::Prim(prim) => self.primitive(prim, operands, place),
        }
    }

    /// `builtin` as a value.
    pub(super) fn builtin_value(&mut self, builtin: Builtin, label: &str, place: Place) -> Term {
        let params: Vec<_> =
            (0..builtin.arity()).map(|index| self.temporary(&format!("x{index}"))).collect();
        let body =
            self.expand(builtin, params.iter().copied().map(Term::Variable).collect(), place);
        if params.is_empty() { body } else { Term::function(label, params, body) }
    }
}
