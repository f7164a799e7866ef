//! A dynamic pattern whose value can be seen becomes a static one.
//!
//! After specialisation and inlining, the function of `| p d ->` may be just
//! `v1 = Data • ?d; return v1`. Then nothing needs a matchable: the value is read off as a
//! [`Template`] and unfolded into the tests that `| Data d ->` would have had.

use super::Context;
use crate::em::{
    Args, Atom, Attempt, BlockId, Builder, Combinator, Const, Constants, Effect, Function, Instr,
    Kinds, Op, Service, Solve, Template, Transfer, Unfolder, Var,
};
use rustc_hash::{FxHashMap, FxHashSet};

pub fn run(cx: &mut Context, function: &mut Function) -> bool {
    let solves: Vec<BlockId> = function
        .blocks
        .iter()
        .filter(|(_, block)| matches!(block.exit.transfer, Transfer::Solve(_)))
        .map(|(id, _)| id)
        .collect();
    if solves.is_empty() {
        return false;
    }
    let mut definitions: FxHashMap<Var, (Op, Args)> =
        function.instrs().map(|instr| (instr.result, (instr.op, instr.args.clone()))).collect();
    let mut builder = Builder::over(function.clone());
    let mut changed = false;
    for id in solves {
        let exit = builder.function.blocks[id].exit.clone();
        let Transfer::Solve(solve) = &exit.transfer else { continue };
        let (subject, matchables, slots, inputs) = solve.split(&exit.args);
        let Some(evaluation) = evaluate(cx, &mut builder, solve, inputs, &mut definitions) else {
            continue;
        };
        let mut reader = Reader {
            constants: &mut cx.program.constants,
            function: &builder.function,
            definitions: &definitions,
            evaluation: &evaluation,
            fuel: 300,
        };
        let template = reader
            .template(evaluation.pattern)
            .filter(|it| solve.function.is_some() || *it != Template::value(evaluation.pattern));
        let Some(template) = template else { continue };
        (builder.current, builder.place) = (id, exit.place);
        builder.function.blocks[id].body.extend(
            evaluation
                .steps
                .into_iter()
                .map(|step| Instr { place: step.place.or(exit.place), ..step }),
        );
        let witness = if solve.function.is_some() { Atom::UNBUILT } else { evaluation.pattern };
        let attempt = Attempt {
            dynamic: solve.binders.clone(),
            carried: vec![matchables, witness],
            slots: slots.to_vec(),
        };
        let mut unfolder = Unfolder { builder: &mut builder, attempt, fail: exit.targets[1] };
        unfolder.pair(subject, &template);
        unfolder.succeed(exit.targets[0]);
        changed = true;
    }
    *function = builder.function;
    changed
}

/// The straight-line code that computes a pattern, in the variables of the function that matches it.
#[derive(Default)]
struct Evaluation {
    pattern: Atom,
    /// The instructions that do not depend on a matchable.
    steps: Vec<Instr>,
    /// The slot of each matchable.
    binders: FxHashMap<Atom, usize>,
    /// The matchables, and the values that contain them.
    tainted: FxHashSet<Atom>,
}

fn evaluate(
    cx: &mut Context,
    builder: &mut Builder,
    solve: &Solve,
    inputs: &[Atom],
    definitions: &mut FxHashMap<Var, (Op, Args)>,
) -> Option<Evaluation> {
    let Some(code) = solve.function else {
        return Some(Evaluation { pattern: inputs[0], ..Evaluation::default() });
    };
    let code = cx.improved(code).filter(|code| code.blocks.len() == 1)?;
    let block = Some(&code.blocks[BlockId::ENTRY])
        .filter(|block| matches!(block.exit.transfer, Transfer::Return))?;
    let matchables: Vec<Atom> =
        solve.own.iter().map(|_| builder.var(Kinds::MATCHABLE).into()).collect();
    let binders = matchables.iter().copied().zip(solve.own.iter().copied()).collect();
    let mut evaluation = Evaluation {
        binders,
        tainted: matchables.iter().copied().collect(),
        ..Evaluation::default()
    };
    let mut values: FxHashMap<Var, Atom> =
        block.params.iter().copied().zip(inputs.iter().chain(&matchables).copied()).collect();
    for instr in &block.body {
        let args: Args =
            instr.args.iter().map(|atom| atom.var().map_or(*atom, |var| values[&var])).collect();
        let result = builder.var(code.kinds[instr.result]);
        values.insert(instr.result, result.into());
        definitions.insert(result, (instr.op, args.clone()));
        match (args.iter().any(|arg| evaluation.tainted.contains(arg)), instr.op) {
            (true, _) if instr.effect() == Effect::Allocates => {
                evaluation.tainted.insert(result.into());
            }
            // These can be done again unobserved, should a `Match_failure` have to show the pattern.
            (false, op) if op == Op::Force || instr.effect() <= Effect::Checks => {
                evaluation.steps.push(Instr { result, args, ..instr.clone() })
            }
            _ => return None,
        }
    }
    evaluation.pattern = block.exit.args[0].var().map_or(block.exit.args[0], |var| values[&var]);
    Some(evaluation)
}

struct Reader<'a> {
    constants: &'a mut Constants,
    function: &'a Function,
    definitions: &'a FxHashMap<Var, (Op, Args)>,
    evaluation: &'a Evaluation,
    /// Bounds the code made for a large or heavily shared pattern.
    fuel: usize,
}

impl Reader<'_> {
    /// `None` if a matchable is somewhere that only the run-time matcher could reach.
    fn template(&mut self, atom: Atom) -> Option<Template> {
        self.fuel = self.fuel.checked_sub(1)?;
        let (op, parts): (Op, Args) =
            match (atom.var().and_then(|var| self.definitions.get(&var)), self.constants.get(atom))
            {
                (Some(definition), _) => definition.clone(),
                (_, Some(Const::Data(shape, fields))) if shape.count > 0 => {
                    (Op::Construct(*shape), fields[..].into())
                }
                (_, Some(Const::Combined(combinator, sides))) => {
                    (Op::Combine(*combinator), sides[..].into())
                }
                _ => return self.leaf(atom),
            };
        Some(match op {
            Op::Construct(shape) => Template::Data(
                shape,
                parts.iter().map(|&part| self.template(part)).collect::<Option<_>>()?,
            ),
            Op::Service(Service::Extend) => Template::Compound(self.pair(&parts)?),
            Op::Combine(Combinator::Both) => Template::Both(self.pair(&parts)?),
            Op::Combine(Combinator::Either) => Template::Either(self.pair(&parts)?),
            Op::Combine(Combinator::View) if !self.evaluation.tainted.contains(&parts[0]) => {
                Template::View(parts[0], Box::new(self.template(parts[1])?))
            }
            Op::Closure(_) => Template::Never,
            _ => return self.leaf(atom),
        })
    }

    fn pair(&mut self, parts: &[Atom]) -> Option<Box<[Template; 2]>> {
        Some(Box::new([self.template(parts[0])?, self.template(parts[1])?]))
    }

    fn leaf(&mut self, atom: Atom) -> Option<Template> {
        let kinds = self.function.kinds_of(atom, self.constants);
        Some(match self.evaluation.binders.get(&atom) {
            Some(&slot) => Template::Binder(slot),
            None if self.evaluation.tainted.contains(&atom) => return None,
            None if atom == Atom::WILDCARD => Template::Wildcard,
            None if kinds == Kinds::FUNCTION => Template::Never,
            None if atom.is_constant() => {
                Template::Keys(self.constants.key(atom).into_iter().collect())
            }
            None if kinds.within(Kinds::INT | Kinds::CHAR | Kinds::BOOL | Kinds::BARE) => {
                Template::Word(atom)
            }
            None if kinds == Kinds::STRING => Template::Text(atom),
            None => Template::value(atom),
        })
    }
}
