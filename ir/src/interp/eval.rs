//! The first half of the machine: taking a term apart, and applying functions.

use super::value::{Object, Scope, Thunk, Value};
use super::{Frame, Machine, Step};
use crate::ppc::{Binding, Term};
use crate::report::Wanted;
use crate::{Name, Place};
use std::cell::RefCell;

impl<'p> Machine<'p, '_, '_> {
    pub(super) fn variable(&self, name: crate::Name, scope: &Scope<'p>) -> Value<'p> {
        if self.values.symbols.is_global(name) {
            self.globals[name].clone()
        } else {
            scope.get(name, false)
        }
    }

    pub(super) fn eval(&mut self, term: &'p Term, scope: Scope<'p>) -> Step<'p> {
        match term {
            Term::Apply(..) | Term::Primitive(..) | Term::For(_) => {
                self.operands_from(term, 0, scope)
            }
            Term::Match(matching) => {
                self.then(Frame::Subject(matching, scope.clone()), &matching.subject, scope)
            }
            Term::Block(bindings, result) => self.bind(bindings, result, scope),
            Term::If(parts, place) => {
                self.then(Frame::Branch(parts, scope.clone(), *place), &parts[0], scope)
            }
            Term::While(parts, place) => {
                self.then(Frame::WhileCondition(parts, scope.clone(), *place), &parts[0], scope)
            }
            Term::Try(it) => {
                self.push(Frame::Catch(it, scope.clone(), self.operands.len()));
                self.then(Frame::Force(Place::NONE), &it.body, scope)
            }
            _ => Step::Return(self.leaf(term, &scope).expect("every other term is a leaf")),
        }
    }

    /// The value of a term that has no parts to evaluate.
    fn leaf(&self, term: &'p Term, scope: &Scope<'p>) -> Option<Value<'p>> {
        Some(match term {
            Term::Variable(name) => self.variable(*name, scope),
            Term::Matchable(name) => scope.get(*name, true),
            Term::Literal(literal) => Value::literal(literal),
            Term::Constructor(ctor) => Value::Constructor(*ctor),
            Term::Wildcard => Value::Wildcard,
            Term::Fail => Value::Fail,
            Term::Function(function) => Object::Closure(function, scope.clone(), 0).into(),
            Term::Delay(inner) => {
                Object::Thunk(RefCell::new(Thunk::Waiting(inner, scope.clone()))).into()
            }
            _ => return None,
        })
    }

    /// Evaluates the operands of `term` from left to right, starting at `index`, then runs it.
    pub(super) fn operands_from(
        &mut self,
        term: &'p Term,
        mut index: usize,
        scope: Scope<'p>,
    ) -> Step<'p> {
        while let Some(next) = operand(term, index) {
            index += 1;
            match self.leaf(next, &scope) {
                Some(value) => self.operands.push(value),
                None => {
                    let needed = operand(term, index).is_some() || matches!(term, Term::For(_));
                    let kept = if needed { scope.clone() } else { Scope::default() };
                    return self.then(Frame::Operand(term, index as u32, kept), next, scope);
                }
            }
        }
        let first = self.operands.len() - index;
        match term {
            Term::Apply(_, arguments, place) => {
                self.operands[first..].reverse();
                let function = self.pop();
                self.apply(function, arguments.len(), *place)
            }
            Term::Primitive(prim, _, place) => self.primitive(*prim, index, *place),
            Term::For(it) => match (self.pop(), self.pop()) {
                (Value::Int(last), Value::Int(first)) => self.count(it, scope, first, last),
                _ => unreachable!("the desugarer checks the bounds"),
            },
            _ => unreachable!("no other term has operands"),
        }
    }

    pub(super) fn pop(&mut self) -> Value<'p> {
        self.operands.pop().expect("each operand is pushed before it is used")
    }

    /// Applies `function` to the top `count` operands, one at a time.
    pub(super) fn apply(
        &mut self,
        mut function: Value<'p>,
        mut count: usize,
        place: Place,
    ) -> Step<'p> {
        while count > 0 {
            function = match function.object() {
                Some(Object::Thunk(_)) => {
                    self.push(Frame::Apply(count, place));
                    return self.force(function, place);
                }
                Some(Object::Closure(code, scope, given)) => {
                    let mut scope = scope.clone();
                    let taken = count.min(code.params.len() - given);
                    for &param in &code.params[*given..given + taken] {
                        scope = scope.with(param, false, self.pop());
                    }
                    if given + taken < code.params.len() {
                        return Step::Return(Object::Closure(code, scope, given + taken).into());
                    }
                    if count > taken {
                        self.push(Frame::Apply(count - taken, place));
                    }
                    self.wait_at(place);
                    return Step::Eval(&code.body, scope);
                }
                None if matches!(function, Value::Fail) => self.pop(),
                _ if is_structural(&function) => Object::Compound(function, self.pop()).into(),
                _ => return self.wrong_kind(Wanted::Applicable, &function, place),
            };
            count -= 1;
        }
        Step::Return(function)
    }

    /// Runs `bindings` in order, then evaluates `result`.
    pub(super) fn bind(
        &mut self,
        mut bindings: &'p [Binding],
        result: &'p Term,
        mut scope: Scope<'p>,
    ) -> Step<'p> {
        while let Some(binding) = bindings.first() {
            let term = match binding {
                Binding::Let(_, term) | Binding::Do(term) => term,
                Binding::Destructure(matching) => &matching.subject,
                Binding::Rec(group) => {
                    scope = self.recursive(group, scope);
                    bindings = &bindings[1..];
                    continue;
                }
            };
            return self.then(Frame::Bind(bindings, result, scope.clone()), term, scope);
        }
        Step::Eval(result, scope)
    }

    fn recursive(&mut self, group: &'p [(Name, Term)], mut scope: Scope<'p>) -> Scope<'p> {
        let mut cells = Vec::new();
        for (name, term) in group {
            match term {
                _ if self.values.symbols.is_global(*name) => {
                    self.globals[*name] = self.leaf(term, &scope).expect("a function or a delay");
                }
                Term::Delay(inner) => {
                    let thunk = Value::from(Object::Thunk(RefCell::new(Thunk::Running)));
                    scope = scope.with(*name, false, thunk.clone());
                    cells.push((thunk, inner));
                }
                _ => {}
            }
        }
        scope = scope.with_functions(group);
        for (thunk, term) in cells {
            self.update(&thunk, Thunk::Waiting(term, scope.clone()));
        }
        scope
    }
}

fn operand(term: &Term, index: usize) -> Option<&Term> {
    match term {
        Term::Apply(head, ..) if index == 0 => Some(head),
        Term::Apply(_, arguments, _) => arguments.get(index - 1),
        Term::Primitive(_, operands, _) => operands.get(index),
        Term::For(it) => it.bounds.get(index),
        _ => None,
    }
}

/// Whether applying `value` makes a compound.
fn is_structural(value: &Value) -> bool {
    use Object::{Combined, Compound, Matchable};
    matches!(value, Value::Constructor(_) | Value::Wildcard)
        || matches!(value.object(), Some(Compound(..) | Matchable(..) | Combined(..)))
}
