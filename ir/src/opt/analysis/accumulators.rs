//! Finding the accumulators that need not be delayed.
//!
//! ```text
//! b1(sum, list):  test list: [] → b2, (::) → b3
//! b2:  return sum
//! b3:  next = delay add sum, head;  jump b1(next, tail)
//! ```
//!
//! This makes a delay for each item, and none can be freed until the last is forced. But `next` is
//! certain to be needed: the next delay forces it, and so on up to the one that is returned to a
//! caller who forces it. If no delay of the program has an effect, and nothing on the way there
//! has one, it may as well be computed now. [`crate::opt::passes::cheap_eagerness`] does that.

use crate::em::{
    Atom, Block, BlockId, Effect, FuncId, Graph, Instr, Op, Program, Raising, Reference, Service,
    Transfer, Var,
};
use crate::ppc::Prim;
use rustc_hash::{FxHashMap, FxHashSet};

/// The results of such delays. `functions` must be the whole program.
pub fn find(program: &Program, functions: &[FuncId]) -> FxHashSet<(FuncId, Var)> {
    let facts = Facts::of(program, functions);
    let mut found = FxHashSet::default();
    if facts.referred(Reference::Delay).any(|code| facts.effectful.contains(&code)) {
        return found;
    }
    for &id in functions {
        let (function, graph) = (&program.functions[id], Graph::of(&program.functions[id]));
        for &header in graph.order.iter().filter(|&&block| graph.is_loop_header(block)) {
            let carries = |arg: &Atom| {
                arg.var().is_some_and(|var| function.blocks[header].params.contains(&var))
            };
            for block in graph.loop_body(header) {
                for (index, instr) in function.blocks[block].body.iter().enumerate() {
                    let Op::Delay(code) = instr.op else { continue };
                    let mut search = Search::new(&facts);
                    let grows = (0..instr.args.len()).any(|it| {
                        carries(&instr.args[it]) && search.forces(code, it, Return::Forced)
                    });
                    let after = Point { function: id, block, index: index + 1 };
                    if grows && search.is_needed(after, vec![instr.result], Return::ToCallers) {
                        found.insert((id, instr.result));
                    }
                }
            }
        }
    }
    found
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Point {
    function: FuncId,
    block: BlockId,
    index: usize,
}

struct Facts<'p> {
    program: &'p Program,
    /// Each function that refers to a function, and how.
    users: FxHashMap<FuncId, Vec<(FuncId, Reference)>>,
    effectful: FxHashSet<FuncId>,
    has_effectful_closure: bool,
}

impl<'p> Facts<'p> {
    fn of(program: &'p Program, functions: &[FuncId]) -> Facts<'p> {
        let mut users: FxHashMap<FuncId, Vec<(FuncId, Reference)>> = FxHashMap::default();
        for &id in functions {
            program.references(&program.functions[id], |other, how| {
                users.entry(other).or_default().push((id, how))
            });
        }
        let mut facts =
            Facts { program, users, effectful: FxHashSet::default(), has_effectful_closure: false };
        facts.spread_effects(functions);
        facts.has_effectful_closure = facts.effectful.iter().any(|id| {
            facts.users_of(*id).iter().any(|(_, how)| matches!(how, Reference::Closure(_)))
        });
        facts.spread_effects(functions);
        facts
    }

    fn users_of(&self, id: FuncId) -> &[(FuncId, Reference)] {
        self.users.get(&id).map_or(&[], Vec::as_slice)
    }

    fn referred(&self, wanted: Reference) -> impl Iterator<Item = FuncId> {
        let users = self.users.iter();
        users.filter(move |(_, users)| users.iter().any(|it| it.1 == wanted)).map(|(id, _)| *id)
    }

    fn spread_effects(&mut self, functions: &[FuncId]) {
        let is_effectful =
            |id: &FuncId| self.program.functions[*id].instrs().any(|it| self.has_effect(it));
        let mut unvisited: Vec<FuncId> = functions.iter().copied().filter(is_effectful).collect();
        while let Some(id) = unvisited.pop() {
            if self.effectful.insert(id) {
                let callers = self.users_of(id).iter().filter(|(_, how)| *how == Reference::Call);
                unvisited.extend(callers.map(|(caller, _)| *caller));
            }
        }
    }

    /// Whether it may change something, other than by forcing.
    fn has_effect(&self, instr: &Instr) -> bool {
        match instr.op {
            Op::Call(callee) => self.effectful.contains(&callee),
            Op::Apply | Op::Enter => self.has_effectful_closure,
            Op::Service(Service::Prim(Prim::Host(call))) => !call.is_pure(),
            Op::Service(service) => {
                matches!(
                    service,
                    Service::Fill | Service::Prim(Prim::StringBlit | Prim::SetField(_))
                )
            }
            Op::Force | Op::Compare(_) | Op::Backpatch | Op::Count(..) => false,
            _ => instr.effect() >= Effect::Writes,
        }
    }
}

/// What becomes of a value that is returned.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Return {
    Forced,
    Unknown,
    ToCallers,
}

struct Search<'f> {
    facts: &'f Facts<'f>,
    /// The questions that are being asked. One that comes up again belongs to a loop, and holds.
    open: FxHashSet<(Point, Vec<Var>, Return)>,
    steps: usize,
}

impl<'f> Search<'f> {
    const MAX_STEPS: usize = 400;

    fn new(facts: &'f Facts<'f>) -> Search<'f> {
        Search { facts, open: FxHashSet::default(), steps: 0 }
    }

    /// Whether `function` is certain to force the argument at `position`.
    fn forces(&mut self, function: FuncId, position: usize, result: Return) -> bool {
        let param = self.facts.program.functions[function].params()[position];
        self.is_needed(Point { function, block: BlockId::ENTRY, index: 0 }, vec![param], result)
    }

    /// Whether every path from `point` forces one of `values` before it has an effect.
    fn is_needed(&mut self, point: Point, values: Vec<Var>, result: Return) -> bool {
        self.steps += 1;
        let question = (point, values.clone(), result);
        if values.is_empty() || self.steps > Self::MAX_STEPS {
            return false;
        }
        if !self.open.insert(question.clone()) {
            return true;
        }
        let holds = self.in_block(point, values, result);
        self.open.remove(&question);
        holds
    }

    fn in_block(&mut self, point: Point, mut values: Vec<Var>, result: Return) -> bool {
        let block = &self.facts.program.functions[point.function].blocks[point.block];
        for instr in &block.body[point.index..] {
            let mut positions =
                (0..instr.args.len()).filter(|&it| is_among(instr.args[it], &values));
            let passes_on = match instr.op {
                Op::Force if positions.next().is_some() => return true,
                Op::Call(callee)
                    if positions.any(|it| self.forces(callee, it, Return::Unknown)) =>
                {
                    return true;
                }
                Op::Delay(code) => positions.any(|it| self.forces(code, it, Return::Forced)),
                _ if self.facts.has_effect(instr) => return false,
                _ => false,
            };
            values.retain(|&var| var != instr.result);
            if passes_on {
                values.push(instr.result);
            }
        }
        self.after(block, point.function, &values, result)
    }

    fn after(&mut self, block: &Block, function: FuncId, values: &[Var], result: Return) -> bool {
        let exit = &block.exit;
        match exit.transfer {
            // These are mistakes in the program, and no way out that it means to take.
            Transfer::Unreachable | Transfer::Raise(Raising::Wrong(_) | Raising::NoCase(..)) => {
                true
            }
            Transfer::Raise(_) | Transfer::Try(_) => false,
            Transfer::Return => {
                is_among(exit.args[0], values)
                    && (result == Return::Forced
                        || result == Return::ToCallers && self.callers_need(function))
            }
            Transfer::Jump | Transfer::Switch(_) => exit.targets.iter().all(|&block| {
                let params = &self.facts.program.functions[function].blocks[block].params;
                let kept = values.iter().filter(|var| !params.contains(var));
                let passed =
                    params.iter().zip(&exit.args).filter(|(_, arg)| is_among(**arg, values));
                let mut values: Vec<Var> =
                    kept.chain(passed.map(|(param, _)| param)).copied().collect();
                values.sort_unstable();
                self.is_needed(Point { function, block, index: 0 }, values, result)
            }),
        }
    }

    fn callers_need(&mut self, callee: FuncId) -> bool {
        self.facts.users_of(callee).iter().all(|&(function, how)| match how {
            Reference::Delay => true,
            Reference::Closure(_) => false,
            Reference::Call => {
                let caller = &self.facts.program.functions[function];
                caller.solve.is_none()
                    && caller.blocks.iter().all(|(block, Block { body, exit, .. })| {
                        let mut calls = (1..).zip(body).filter(|(_, it)| it.op == Op::Call(callee));
                        exit.callee() != Some(callee)
                            && calls.all(|(index, call)| {
                                let after = Point { function, block, index };
                                self.is_needed(after, vec![call.result], Return::ToCallers)
                            })
                    })
            }
        })
    }
}

fn is_among(atom: Atom, values: &[Var]) -> bool {
    atom.var().is_some_and(|var| values.contains(&var))
}
