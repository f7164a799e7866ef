//! The code around calls: the entries of closures and delays, and applications whose callee is
//! not a closure of just the right arity.
//!
//! They are written in PPC_EM, made when first needed, and compiled like any other.

use super::Routine;
use super::{
    Atom, BlockId, Builder, FuncId, Function, Instr, Key, Kinds, Op, Program, Raising, Service,
    Transfer,
};
use crate::Place;
use crate::report::Wanted;
use rustc_hash::FxHashMap;

/// The most arguments that a closure takes at once; with the closure, they fill the registers.
pub const MAX_ARITY: usize = 5;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Support {
    Apply(usize),
    Partial(usize),
    Identity,
    Stage(FuncId, usize),
    Forward(FuncId),
    Matcher(Routine),
    MatchingEntry(FuncId),
}

#[derive(Default)]
pub(super) struct Cache(FxHashMap<Support, FuncId>);

impl Program {
    pub(crate) fn support(
        &mut self,
        key: Support,
        label: String,
        params: usize,
        body: impl FnOnce(&mut Program, &mut Builder, &[Atom]),
    ) -> FuncId {
        if let Some(&id) = self.support.0.get(&key) {
            return id;
        }
        let mut builder = Builder::new(label, false);
        let params = builder.inputs(params);
        let id = self.add(builder.function.clone());
        self.support.0.insert(key, id);
        body(self, &mut builder, &params);
        self.functions[id] = builder.function.into();
        id
    }

    /// Takes any value, `count` arguments for it, and the place of the application.
    pub fn generic_apply(&mut self, count: usize) -> FuncId {
        self.support(
            Support::Apply(count),
            format!("apply{count}"),
            count + 2,
            |program, builder, params| {
                let (args, place) = (&params[1..=count], params[count + 1]);
                let callee = builder.emit(Op::Force, &[params[0]]);
                let highest = if count == 1 { MAX_ARITY } else { count };
                let arities: Vec<[Key; 1]> =
                    (1..=highest).map(|arity| [Key::Arity(arity)]).collect();
                let (targets, default) = builder.switch(callee, &arities);
                let apply_rest =
                    |program: &mut Program, builder: &mut Builder, result: Atom, rest: &[Atom]| {
                        builder.tail(
                            Op::Call(program.generic_apply(rest.len())),
                            &[&[result], rest, &[place]].concat(),
                        );
                    };
                for (arity, target) in (1..).zip(targets) {
                    builder.enter(target);
                    if arity > count {
                        builder.tail(Op::Closure(program.partial(arity)), &[callee, args[0]]);
                    } else if arity == count {
                        builder.tail(Op::Enter, &[&[callee], args].concat());
                    } else {
                        let result = builder.emit(Op::Enter, &[&[callee], &args[..arity]].concat());
                        apply_rest(program, builder, result, &args[arity..]);
                    }
                }
                builder.enter(default);
                let other = builder.when(Op::IsConstructor(count), &[callee]);
                builder.tail(Op::Build, &[&[callee], args].concat());
                builder.enter(other);
                if count > 1 {
                    let result =
                        builder.emit(Op::Call(program.generic_apply(1)), &[callee, args[0], place]);
                    return apply_rest(program, builder, result, &args[1..]);
                }
                let refused = builder.when(Op::Is(Kinds::STRUCTURAL), &[callee]);
                builder.tail(Op::Service(Service::Extend), &[callee, args[0]]);
                builder.enter(refused);
                builder.exit(
                    Transfer::Raise(Raising::Wrong(Wanted::Applicable)),
                    &[callee, place],
                    &[],
                );
            },
        )
    }

    /// Takes a closure of this arity and all its arguments.
    fn partial(&mut self, arity: usize) -> FuncId {
        self.support(
            Support::Partial(arity),
            format!("partial{arity}"),
            arity + 1,
            |_, builder, params| builder.tail(Op::Enter, params),
        )
    }

    /// The code of `fail`.
    pub fn identity(&mut self) -> FuncId {
        self.support(Support::Identity, "fail".to_owned(), 1, |_, builder, params| {
            builder.exit(Transfer::Return, params, &[])
        })
    }

    /// The code of a closure of `function` that holds `captured` of its arguments. It is `function`
    /// itself unless more than [`MAX_ARITY`] are left; then it takes that many and gives a closure.
    pub fn closure_code(&mut self, function: FuncId, captured: usize) -> FuncId {
        let (taken, label) = (captured + MAX_ARITY, self.functions[function].label.to_string());
        if self.functions[function].params().len() <= taken {
            return function;
        }
        self.support(Support::Stage(function, captured), label, taken, |_, builder, params| {
            builder.tail(Op::Closure(function), params)
        })
    }

    /// A function that only calls `function`, so that a second entry need not repeat its code.
    pub fn forwarder(&mut self, function: FuncId) -> FuncId {
        let params = self.functions[function].params().len();
        let label = self.functions[function].label.to_string();
        self.support(Support::Forward(function), label, params, |_, builder, params| {
            builder.tail(Op::Call(function), params)
        })
    }
}

impl Function {
    /// This function as a closure enters it: with the closure in place of its first arguments.
    pub fn as_closure(&self, captured: usize) -> Function {
        let mut function = self.clone();
        let closure = function.kinds.push(Kinds::FUNCTION);
        let entry = &mut function.blocks[BlockId::ENTRY];
        let load = |(index, result)| Instr {
            result,
            op: Op::Unpack(index),
            args: [closure.into()][..].into(),
            place: Place::NONE,
        };
        let loads: Vec<Instr> =
            entry.params.splice(..captured, [closure]).enumerate().map(load).collect();
        entry.body.splice(..0, loads);
        function
    }

    /// This function as forcing a delay enters it: it takes the delay, and updates it.
    pub fn as_thunk(&self) -> Function {
        let captured = self.params().len();
        let mut builder = Builder::over(self.as_closure(captured));
        let rest = builder.function.blocks[BlockId::ENTRY].body.split_off(captured);
        builder.emit(Op::BeginThunk, &[builder.function.params()[0].into()]);
        builder.function.blocks[BlockId::ENTRY].body.extend(rest);
        for (id, block) in
            self.blocks.iter().filter(|(_, block)| matches!(block.exit.transfer, Transfer::Return))
        {
            builder.enter(id);
            let result = block.exit.args[0];
            let is_forcing =
                |last: &mut Instr| last.op == Op::Force && result == last.result.into();
            let last = builder.function.blocks[id].body.pop_if(is_forcing);
            let (result, place) =
                last.map_or((result, Place::NONE), |last| (last.args[0], last.place));
            builder.place = place;
            let value = builder.emit(Op::ForceResult, &[result]);
            builder.emit(Op::EndThunk, &[value]);
            builder.exit(Transfer::Return, &[value], &[]);
        }
        builder.function
    }
}
