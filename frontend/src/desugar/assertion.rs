//! `assert` and `let%test`.
//!
//! Where the falsehood of an `a = b` would make one of them fail, the comparison raises the exception
//! itself, by a match of the pair that cannot succeed. That keeps both values for the report, and costs nothing until then.

use super::Desugarer;
use crate::tree::{self, Expr};
use motif_ir::ppc::{Binding, Case, Comparison, Failure, Match, Pattern, Prim, Term, Test, Ways};
use motif_ir::{Ctor, Place};

impl<'a> Desugarer<'_, 'a> {
    pub(super) fn assertion(&mut self, condition: Expr<'a>, place: Place) -> Term {
        let (file, line, column) = self.position(place);
        let position =
            Term::data(Ctor::TRIPLE, vec![Term::string(&file), Term::int(line), Term::int(column)]);
        let failure = self.primitive(
            Prim::Raise,
            vec![Term::data(Ctor::ASSERT_FAILURE, vec![position])],
            place,
        );
        let mut condition = self.expr(condition);
        self.raise_if_unequal(&mut condition, Some(place));
        Term::branch(condition, Term::UNIT, failure, self.at(place))
    }

    /// It raises `Assert_failure` unless its body gives `true` or `()`.
    pub(super) fn test_item(&mut self, test: &tree::TestItem<'a>) -> (Binding, Test) {
        let (mut body, place) = (self.expr(test.body), test.body.place);
        self.raise_if_unequal(&mut body, None);
        let cases = [Ctor::TRUE, Ctor::UNIT].map(passing).into();
        let verdict = Match::failing_as(Failure::Test, body, cases, place, self.position(place));
        let name = match test.name {
            Some(name) => String::from_utf8_lossy(name).into_owned(),
            None => format!("line {}", self.position(test.place).1),
        };
        (Binding::Do(Term::Match(verdict)), Test { name, place: test.place })
    }

    /// Changes each `a = b` whose value would be that of `term`. `assertion` is the place of the `assert`.
    fn raise_if_unequal(&mut self, term: &mut Term, assertion: Option<Place>) {
        match term {
            Term::Primitive(Prim::Test(Comparison::Eq), operands, place) => {
                *term = self.equal_or_raise(std::mem::take(operands), *place, assertion);
            }
            Term::Block(_, result) => self.raise_if_unequal(result, assertion),
            Term::If(parts, _) => {
                let is_conjunction = matches!(parts[2], Term::Constructor(Ctor::FALSE));
                for part in &mut parts[usize::from(!is_conjunction)..] {
                    self.raise_if_unequal(part, assertion);
                }
            }
            Term::Match(matching) if matching.ways == Ways::First => {
                for case in &mut matching.cases {
                    self.raise_if_unequal(&mut case.body, assertion);
                }
            }
            Term::Apply(head, arguments, _) => {
                if let (Term::Variable(name), [.., Term::Function(property)]) =
                    (&**head, &mut arguments[..])
                    && self.quantifiers.contains(name)
                {
                    self.raise_if_unequal(&mut property.body, assertion);
                }
            }
            _ => {}
        }
    }

    fn equal_or_raise(
        &mut self,
        operands: Vec<Term>,
        place: Place,
        assertion: Option<Place>,
    ) -> Term {
        let names = [self.temporary("left"), self.temporary("right")];
        let bindings = names.iter().zip(operands).map(|(&name, term)| Binding::Let(name, term));
        let sides = || Vec::from(names.map(Term::Variable));
        let (pair, blamed) =
            (Term::data(self.symbols.tuple(2), sides()), assertion.unwrap_or(place));
        let position = self.position(blamed);
        let failure = Match::failing_as(
            Failure::Unequal,
            pair,
            vec![passing(Ctor::UNIT)],
            self.at(blamed),
            position,
        );
        let are_equal = Term::Primitive(Prim::Test(Comparison::Eq), sides(), place);
        let result =
            Term::branch(are_equal, Term::Constructor(Ctor::TRUE), Term::Match(failure), place);
        Term::block(bindings.collect(), result)
    }
}

fn passing(ctor: Ctor) -> Case {
    Case::plain(Vec::new(), Pattern::Data(ctor, Vec::new()), Term::UNIT)
}
