//! The reference interpreter: an environment machine over PPC as the desugarer left it.
//!
//! It is written to be plainly right, because the JIT is checked against it. It shares no
//! matching, optimising or value code with the JIT. The machine alternates between evaluating a
//! term and handing a value to the top [`Frame`] of a stack that lives on the heap.

mod attempt;
mod compare;
mod control;
mod coverage;
mod cycles;
mod eval;
mod pairs;
mod primitive;
mod value;

pub use coverage::Coverage;
pub use value::replace_live_bytes;

use crate::host::{Fault, Host};
use crate::ppc::{Binding, For, Item, Match, Origin, Prim, Term, Try};
use crate::report::{Calls, Ending, Uncaught, Wanted, explain, type_error};
use crate::{Name, Place, Symbols};
use cranelift_entity::SecondaryMap;
use cycles::Cycles;
use pairs::{Awaited, Pairs};
use value::{Object, Scope, Thunk, Value, Values};

/// Runs `items`, and counts in `coverage` what kinds of match were tried.
pub fn run(items: &[Item], symbols: &Symbols, host: &mut Host, coverage: &mut Coverage) -> Ending {
    Interpreter::default().run(items, symbols, host, coverage)
}

/// Later runs see what earlier ones defined.
pub struct Interpreter<'p> {
    // The cycles go last, so that they can free what the globals held.
    globals: SecondaryMap<Name, Value<'p>>,
    cycles: Cycles<'p>,
    /// What other interpreters of this thread were holding when it began.
    others_bytes: usize,
    /// The calls that were waiting when the latest run exited or was interrupted.
    pub stopped_in: Calls,
}

impl Default for Interpreter<'_> {
    fn default() -> Self {
        let globals = SecondaryMap::with_default(Value::UNIT);
        Interpreter {
            globals,
            cycles: Cycles::default(),
            others_bytes: value::live_bytes(),
            stopped_in: Calls::default(),
        }
    }
}

impl<'p> Interpreter<'p> {
    pub fn run(
        &mut self,
        items: &'p [Item],
        symbols: &Symbols,
        host: &mut Host,
        coverage: &mut Coverage,
    ) -> Ending {
        let mut machine = Machine {
            values: Values { symbols, program: std::marker::PhantomData },
            heap_limit: self.others_bytes.saturating_add(host.max_heap),
            host,
            coverage,
            globals: &mut self.globals,
            frames: Vec::new(),
            operands: Vec::new(),
            raised_at: Place::NONE,
            calls: Calls::default(),
            cycles: &mut self.cycles,
            failure: None,
        };
        let mut ending = Ending::Finished;
        for item in items {
            if ending.goes_on_to(item.is_final) {
                let start = machine.bind(
                    std::slice::from_ref(&item.binding),
                    &Term::UNIT,
                    Scope::default(),
                );
                ending = ending.then(machine.complete(start));
            }
        }
        if let Ending::Interrupted | Ending::Exited(_) = ending {
            machine.calls.clear();
            while machine.unwind(&Value::Constructor(crate::Ctor::INTERRUPTED)).is_some() {}
            self.stopped_in = std::mem::take(&mut machine.calls);
        }
        ending
    }
}

struct Machine<'p, 'r, 'h> {
    values: Values<'p, 'r>,
    host: &'r mut Host<'h>,
    coverage: &'r mut Coverage,
    heap_limit: usize,
    globals: &'r mut SecondaryMap<Name, Value<'p>>,
    /// Each frame has the place of the user's call that it waits for, if any.
    frames: Vec<(Frame<'p>, Place)>,
    /// The evaluated operands of the applications and primitives under way.
    operands: Vec<Value<'p>>,
    /// Where the latest exception was raised, and the calls that it has ended.
    raised_at: Place,
    calls: Calls,
    /// The latest `Match_failure`, in case nothing catches it.
    failure: Option<Failure<'p>>,
    cycles: &'r mut Cycles<'p>,
}

struct Failure<'p> {
    exception: Value<'p>,
    origin: &'p Origin,
    subject: Value<'p>,
    witnesses: Vec<Option<Value<'p>>>,
}

enum Step<'p> {
    Eval(&'p Term, Scope<'p>),
    Return(Value<'p>),
    Raise(Value<'p>, Place),
    /// Goes on with an exception that a handler did not want.
    RaiseAgain(Value<'p>),
    Exit(i32),
}

/// What to do with the value being computed.
enum Frame<'p> {
    /// Push it as an operand of this term, and evaluate the operand with this index.
    Operand(&'p Term, u32, Scope<'p>),
    /// Apply it to this many operands, which lie on the stack with the first on top.
    Apply(usize, Place),
    /// Drop it, and try again to run a primitive on this many operands.
    Primitive(Prim, u32, Place),
    Force(Place),
    Update(Value<'p>),
    Branch(&'p [Term; 3], Scope<'p>, Place),
    /// Give it to the first of these bindings.
    Bind(&'p [Binding], &'p Term, Scope<'p>),
    Subject(&'p Match, Scope<'p>),
    Attempt(Box<Attempt<'p>>),
    /// A handler, with the height of the operand stack when it was entered.
    Catch(&'p Try, Scope<'p>, usize),
    WhileCondition(&'p [Term; 2], Scope<'p>, Place),
    WhileBody(&'p [Term; 2], Scope<'p>, Place),
    /// Drop it, and run the body from this count to that.
    For(&'p For, Scope<'p>, i64, i64),
    Compare(Box<compare::Comparing<'p>>),
    Show(Box<primitive::Showing<'p>>),
}

impl<'p> Machine<'p, '_, '_> {
    /// Enough for ten million calls that each leave three frames.
    const MAX_FRAMES: usize = 1 << 25;

    /// Runs until the stack is empty. Gives the ending if the program cannot go on.
    fn complete(&mut self, mut step: Step<'p>) -> Option<Ending> {
        loop {
            step = match step {
                _ if !self.coverage.step() => return Some(Ending::Interrupted),
                Step::Eval(term, scope) => match self.exhausted() {
                    None => self.eval(term, scope),
                    Some(fault) => self.fault(fault, Place::NONE),
                },
                Step::Return(value) => {
                    let (frame, _) = self.frames.pop()?;
                    self.resume(frame, value)
                }
                Step::Raise(exception, place) => {
                    self.calls.clear();
                    self.calls.push(place);
                    self.raised_at = place;
                    Step::RaiseAgain(exception)
                }
                Step::RaiseAgain(exception) => match self.unwind(&exception) {
                    Some(handler) => handler,
                    None => return Some(self.uncaught(&exception)),
                },
                Step::Exit(status) => return Some(Ending::Exited(status)),
            }
        }
    }

    fn exhausted(&mut self) -> Option<Fault> {
        const MARGIN: usize = 16;
        let stack_bytes = size_of_val(&self.frames[..]) + size_of_val(&self.operands[..]);
        if self.frames.len() + MARGIN > Self::MAX_FRAMES
            || stack_bytes > self.host.max_heap
            || self.frames.try_reserve(MARGIN).is_err()
            || self.operands.try_reserve(MARGIN).is_err()
        {
            Some(Fault::STACK_OVERFLOW)
        } else {
            (!self.cycles.make_room(0, self.heap_limit)).then(|| self.out_of_memory())
        }
    }

    /// Scopes are objects here, so endless recursion may fill the heap before the stack.
    fn out_of_memory(&self) -> Fault {
        const SCOPE_BYTES: usize = 1024;
        let mostly_scopes = self.frames.len() * SCOPE_BYTES > self.host.max_heap;
        if mostly_scopes { Fault::STACK_OVERFLOW } else { Fault::OUT_OF_MEMORY }
    }

    fn push(&mut self, frame: Frame<'p>) {
        self.frames.push((frame, Place::NONE));
    }

    /// Evaluates `term` for `frame`.
    fn then(&mut self, frame: Frame<'p>, term: &'p Term, scope: Scope<'p>) -> Step<'p> {
        self.push(frame);
        Step::Eval(term, scope)
    }

    /// Notes that the top frame waits for a call at `place`. A tail call finds it noted already.
    fn wait_at(&mut self, place: Place) {
        if let Some((_, waiting)) = self.frames.last_mut() {
            *waiting = waiting.or(place);
        }
    }

    fn force(&mut self, value: Value<'p>, place: Place) -> Step<'p> {
        let Some(Object::Thunk(state)) = value.object() else { return Step::Return(value) };
        match &*state.borrow() {
            Thunk::Done(value) => return Step::Return(value.clone()),
            Thunk::Raised(exception, first) => {
                return Step::Raise(exception.clone(), first.or(place));
            }
            Thunk::Running => return self.fault(Fault::UNDEFINED, place),
            Thunk::Same(other) => return self.force(other.clone(), place),
            Thunk::Waiting(..) | Thunk::Searching(_) => {}
        }
        self.wait_at(place);
        // The result of a delay shares that delay's frame, so that a chain of them takes no stack.
        let next = match self.frames.last() {
            Some((Frame::Update(outer), _)) => Thunk::Same(outer.clone()),
            _ => {
                self.push(Frame::Update(value.clone()));
                Thunk::Running
            }
        };
        match state.replace(next) {
            Thunk::Waiting(term, scope) => self.then(Frame::Force(Place::NONE), term, scope),
            Thunk::Searching(attempt) => self.search_on(attempt),
            _ => unreachable!("it was waiting"),
        }
    }

    /// Pops frames up to the nearest handler, and gives the step that enters it.
    fn unwind(&mut self, exception: &Value<'p>) -> Option<Step<'p>> {
        loop {
            let (frame, place) = self.frames.pop()?;
            self.calls.push(place);
            self.raised_at = self.raised_at.or(place);
            match frame {
                Frame::Update(thunk) => {
                    self.update(&thunk, Thunk::Raised(exception.clone(), self.raised_at))
                }
                Frame::Attempt(mut attempt) => attempt.abandon(),
                Frame::Catch(Try { raised: (name, handler), .. }, scope, height) => {
                    self.operands.truncate(height);
                    return Some(Step::Eval(handler, scope.with(*name, false, exception.clone())));
                }
                _ => {}
            }
        }
    }

    fn uncaught(&mut self, exception: &Value<'p>) -> Ending {
        let failure = self.failure.as_ref().filter(|failure| failure.exception.is(exception));
        let notes = failure.map(|it| explain(&self.values, it.origin, &it.subject, &it.witnesses));
        Ending::Raised(Uncaught::new(
            &self.values,
            exception,
            std::mem::take(&mut self.calls),
            notes.unwrap_or_default(),
        ))
    }

    fn fault(&self, fault: Fault, place: Place) -> Step<'p> {
        match fault {
            Fault::Raise(ctor, message) => Step::Raise(
                Value::data(ctor, message.map(|text| Value::string(text.into()))),
                place,
            ),
            Fault::Exit(status) => Step::Exit(status),
        }
    }

    fn wrong_kind(&self, wanted: Wanted, found: &Value<'p>, place: Place) -> Step<'p> {
        self.fault(type_error(&self.values, wanted, found), place)
    }

    fn define(&mut self, scope: Scope<'p>, name: Name, value: Value<'p>) -> Scope<'p> {
        if self.values.symbols.is_global(name) {
            self.globals[name] = value;
            scope
        } else {
            scope.with(name, false, value)
        }
    }

    fn update(&mut self, thunk: &Value<'p>, new: Thunk<'p>) {
        if let Some(Object::Thunk(state)) = thunk.object() {
            state.replace(new);
            self.cycles.suspect(thunk);
        }
    }
}

/// The bindings that follow a `let` pattern, and the term that they scope over.
type Sequel<'p> = (&'p [Binding], &'p Term);

/// A match under way. A lazy `match%all` keeps one in a thunk.
pub struct Attempt<'p> {
    matching: &'p Match,
    sequel: Option<Sequel<'p>>,
    subject: Value<'p>,
    scope: Scope<'p>,
    case: usize,
    pairs: Pairs<'p>,
    stage: Stage<'p>,
    witnesses: Vec<Option<Value<'p>>>,
    /// The values of the bodies of a `match%all`, so far.
    items: Vec<Value<'p>>,
}

/// What the value that the attempt is waiting for will be.
enum Stage<'p> {
    Pairs(Awaited<'p>),
    /// The pattern for this argument, from the dynamic part with this index.
    Part(Value<'p>, usize),
    /// The guard, with the scope of the body.
    Guard(Scope<'p>),
    /// The body of a `match%all`.
    Item,
}
