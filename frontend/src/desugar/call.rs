//! Calls.

use super::Desugarer;
use crate::tree::{Expr, ExprKind, Runtime, is_inert, untyped};
use motif_ir::Place;
use motif_ir::ppc::{Binding, Term};

impl<'a> Desugarer<'_, 'a> {
    pub(super) fn application(
        &mut self,
        head: Expr<'a>,
        arguments: &[Expr<'a>],
        place: Place,
    ) -> Term {
        let mut bindings = Vec::new();
        let call = match untyped(head).it {
            ExprKind::Value(id)
                if let Runtime::Builtin(builtin) = self.definitions.values[id].runtime
                    && builtin.arity() == arguments.len() =>
            {
                let operands = self.operands(arguments, &mut bindings);
                self.expand(builtin, operands, place)
            }
            ExprKind::Constructor(constructor) => {
                let arguments = self.operands(arguments, &mut bindings);
                self.data(constructor, arguments, place)
            }
            _ => {
                let (mut function, arguments) =
                    (self.expr(head), self.operands(arguments, &mut bindings));
                if !bindings.is_empty() && !is_inert(head) {
                    let name = self.temporary("function");
                    bindings.insert(
                        0,
                        Binding::Let(name, std::mem::replace(&mut function, Term::Variable(name))),
                    );
                }
                self.apply(function, arguments, place)
            }
        };
        Term::block(bindings, call)
    }

    /// Where labels have moved arguments, `bindings` evaluate them in the order in which they are written.
    fn operands(&mut self, arguments: &[Expr<'a>], bindings: &mut Vec<Binding>) -> Vec<Term> {
        let mut terms: Vec<Term> = arguments.iter().map(|it| self.expr(it)).collect();
        if arguments.iter().all(|it| it.it.label().is_none()) {
            return terms;
        }
        let mut active: Vec<usize> =
            (0..arguments.len()).filter(|&it| !is_inert(arguments[it])).collect();
        if !active.is_sorted_by_key(|&index| arguments[index].place.start) {
            active.sort_by_key(|&index| arguments[index].place.start);
            for index in active {
                let name = self.temporary("argument");
                let term = std::mem::replace(&mut terms[index], Term::Variable(name));
                bindings.push(Binding::Let(name, self.argument(term)));
            }
        }
        terms
    }
}
