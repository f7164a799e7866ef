//! The second half of the machine: what each frame does with the value that it waited for.

use super::value::{Scope, Thunk, Value};
use super::{Frame, Machine, Step};
use crate::ppc::{Binding, For};
use crate::report::Wanted;
use crate::{Ctor, Place};

impl<'p> Machine<'p, '_, '_> {
    pub(super) fn resume(&mut self, frame: Frame<'p>, value: Value<'p>) -> Step<'p> {
        match frame {
            Frame::Operand(term, next, scope) => {
                self.operands.push(value);
                self.operands_from(term, next as usize, scope)
            }
            Frame::Apply(count, place) => self.apply(value, count, place),
            Frame::Primitive(prim, count, place) => self.primitive(prim, count as usize, place),
            Frame::Force(place) => self.force(value, place),
            Frame::Update(thunk) => {
                self.update(&thunk, Thunk::Done(value.clone()));
                Step::Return(value)
            }
            Frame::Branch(parts, ref scope, place) => match value {
                Value::Constructor(Ctor::TRUE) => Step::Eval(&parts[1], scope.clone()),
                Value::Constructor(Ctor::FALSE) => Step::Eval(&parts[2], scope.clone()),
                _ => self.not_yet_bool(frame, value, place),
            },
            Frame::Bind(bindings, result, scope) => match &bindings[0] {
                Binding::Let(name, _) => {
                    let scope = self.define(scope, *name, value);
                    self.bind(&bindings[1..], result, scope)
                }
                Binding::Destructure(matching) => {
                    self.begin(matching, value, scope, Some((&bindings[1..], result)))
                }
                Binding::Do(_) | Binding::Rec(_) => self.bind(&bindings[1..], result, scope),
            },
            Frame::Subject(matching, scope) => self.begin(matching, value, scope, None),
            Frame::Attempt(attempt) => self.resume_attempt(attempt, value),
            Frame::Catch(it, scope, _) => {
                Step::Eval(&it.returned.1, scope.with(it.returned.0, false, value))
            }
            Frame::WhileCondition(parts, ref scope, place) => match value {
                Value::Constructor(Ctor::TRUE) => self.then(
                    Frame::WhileBody(parts, scope.clone(), place),
                    &parts[1],
                    scope.clone(),
                ),
                Value::Constructor(Ctor::FALSE) => Step::Return(Value::UNIT),
                _ => self.not_yet_bool(frame, value, place),
            },
            Frame::WhileBody(parts, scope, place) => {
                self.then(Frame::WhileCondition(parts, scope.clone(), place), &parts[0], scope)
            }
            Frame::For(it, scope, next, last) => self.count(it, scope, next, last),
            Frame::Compare(comparing) => self.compare(comparing),
            Frame::Show(showing) => self.show(showing),
        }
    }

    /// A condition that is not a bool is either delayed or wrong.
    fn not_yet_bool(&mut self, frame: Frame<'p>, value: Value<'p>, place: Place) -> Step<'p> {
        if value.evaluated().is_some_and(|evaluated| evaluated.is(&value)) {
            return self.wrong_kind(Wanted::Bool, &value, place);
        }
        self.push(frame);
        self.force(value, place)
    }

    pub(super) fn count(
        &mut self,
        it: &'p For,
        scope: Scope<'p>,
        next: i64,
        last: i64,
    ) -> Step<'p> {
        if next * it.step > last * it.step {
            return Step::Return(Value::UNIT);
        }
        let inner = scope.clone().with(it.counter, false, Value::Int(next));
        self.then(Frame::For(it, scope, next + it.step, last), &it.body, inner)
    }
}
