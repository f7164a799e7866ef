//! A list of patterns is indexed by the constructors of the subject, as Prolog indexes clauses.
//!
//! A loop that tries one pattern after another on a subject can reject most of them by its
//! *outline*: its tag, and that of its first argument. How many it rejects in a row then depends
//! only on the outline and on where in the list it starts. So the loop begins by looking those two
//! up in a cache, and goes straight to the first pattern that might match. On a miss a *scout*
//! finds that one: a copy of just the paths through the loop that follow its *cursor* and reject.

use crate::em::{
    Atom, BlockId, Builder, Effect, Function, Graph, Instr, Kinds, Op, Program, Service, Transfer,
    Var,
};
use rustc_hash::FxHashMap;

/// How many blocks a scout may copy, and how many loops of one function are tried.
const MAX_BLOCKS: usize = 200;
const MAX_LOOPS: usize = 8;

pub fn run(function: &mut Function, program: &mut Program) -> bool {
    if !function.instrs().any(|instr| subject_of(instr).is_some()) {
        return false;
    }
    let (graph, mut changed) = (Graph::of(function), false);
    for &header in graph.order.iter().filter(|&&id| graph.is_loop_header(id)).take(MAX_LOOPS) {
        let params = function.blocks[header].params.iter().enumerate();
        let mut cursors =
            params.filter(|(_, param)| function.kinds[**param].meets(Kinds::COMPOUND));
        if let Some(indexed) = cursors.find_map(|(at, _)| indexed(function, header, at, program)) {
            (*function, changed) = (indexed, true);
        }
    }
    changed
}

/// The operand of a test that looks at nothing but its tag.
fn subject_of(instr: &Instr) -> Option<Atom> {
    matches!(instr.op, Op::CacheRejects | Op::IsBuiltBy(_)).then(|| instr.args[1])
}

fn indexed(
    source: &Function,
    header: BlockId,
    cursor: usize,
    program: &mut Program,
) -> Option<Function> {
    let mut builder = Builder::over(source.clone());
    let body = std::mem::take(&mut builder.function.blocks[header]);
    let own = body.params.clone();
    let body = builder.function.blocks.push(body);
    let args: Vec<Atom> =
        own.iter().map(|&param| builder.param(header, source.kinds[param])).collect();
    let [again, found, unsure] = [(); 3].map(|()| builder.block(0));
    let at = builder.param(again, source.kinds[own[cursor]]);
    let mut scout = Scout {
        source,
        builder,
        header,
        cursor,
        exits: [again, found, unsure],
        subject: None,
        skips: false,
        fuel: MAX_BLOCKS,
    };
    let mut values: Values =
        own.iter().zip(&args).map(|(&param, &arg)| (param, Value::Other(arg))).collect();
    values.insert(own[cursor], Value::FromCursor(at));
    scout.builder.enter(again);
    scout.copy(header, values, &args, false);
    let (subject, mut builder) = (scout.subject.filter(|_| scout.skips)?, scout.builder);

    let resume = |builder: &mut Builder, from: Atom| {
        builder.jump(body, &[&args[..cursor], &[from], &args[cursor + 1..]].concat())
    };
    // A site's function is only for the runtime to judge its patterns by, and this one has none.
    let identity = program.identity();
    let site = program.sites.push(identity);
    builder.enter(header);
    let keys = [args[cursor], builder.emit(Op::Outline, &[subject])];
    let entry = builder.emit(Op::CacheEntry(site), &keys);
    let miss = builder.when(Op::CacheHit, &[entry, keys[0], keys[1]]);
    let known = builder.emit(Op::CacheValue, &[entry]);
    resume(&mut builder, known);
    builder.forward(miss, again, &[args[cursor]]);
    builder.enter(found);
    builder.emit(Op::Service(Service::Remember(site)), &[at, keys[0], keys[1]]);
    resume(&mut builder, at);
    builder.enter(unsure);
    resume(&mut builder, at);
    Some(builder.function)
}

/// What a variable of the loop is in the scout.
#[derive(Clone, Copy, PartialEq)]
enum Value {
    /// It depends on nothing but the cursor, and the outline of the subject.
    FromCursor(Atom),
    Other(Atom),
    NotComputed,
}

type Values = FxHashMap<Var, Value>;

fn value(values: &Values, atom: Atom) -> Value {
    match atom.var() {
        Some(var) => values.get(&var).copied().unwrap_or(Value::Other(atom)),
        None => Value::FromCursor(atom),
    }
}

struct Scout<'a> {
    source: &'a Function,
    builder: Builder,
    header: BlockId,
    cursor: usize,
    /// Where to go with the next cursor, when this one may match, and when it has no matcher yet.
    exits: [BlockId; 3],
    subject: Option<Atom>,
    skips: bool,
    fuel: usize,
}

impl Scout<'_> {
    /// Copies the tree of paths from `id`. `fixed` are the loop's arguments, as it was entered.
    fn copy(&mut self, id: BlockId, mut values: Values, fixed: &[Atom], mut has_tested: bool) {
        let ([again, found, unsure], block) = (self.exits, &self.source.blocks[id]);
        self.fuel = self.fuel.saturating_sub(1);
        let is_unseen = |instr: &Instr| instr.effect() <= Effect::Reads;
        if self.fuel == 0 || !block.body.iter().all(is_unseen) {
            return self.builder.jump(found, &[]);
        }
        for instr in &block.body {
            let result = self.instr(instr, &values);
            has_tested |= result.is_some() && subject_of(instr).is_some();
            values.insert(instr.result, result.map_or(Value::NotComputed, Value::FromCursor));
        }
        let (exit, passed): (_, Vec<Value>) =
            (&block.exit, block.exit.args.iter().map(|&arg| value(&values, arg)).collect());
        match (&exit.transfer, &passed[..]) {
            (Transfer::Jump, _) if exit.targets[0] == self.header => {
                let is_fixed = |index: usize| {
                    index == self.cursor || passed[index] == Value::Other(fixed[index])
                };
                match passed[self.cursor] {
                    Value::FromCursor(next) if has_tested && (0..fixed.len()).all(is_fixed) => {
                        self.skips = true;
                        self.builder.jump(again, &[next])
                    }
                    _ => self.builder.jump(found, &[]),
                }
            }
            (Transfer::Jump, _) => {
                values
                    .extend(self.source.blocks[exit.targets[0]].params.iter().copied().zip(passed));
                self.copy(exit.targets[0], values, fixed, has_tested)
            }
            (Transfer::Switch(_), &[Value::FromCursor(tested)]) => {
                let targets: Vec<BlockId> =
                    exit.targets.iter().map(|_| self.builder.block(0)).collect();
                self.builder.exit(exit.transfer.clone(), &[tested], &targets);
                let looks_up = block
                    .body
                    .iter()
                    .any(|it| it.op == Op::CacheHit && exit.args[0] == it.result.into());
                for (index, (&old, new)) in exit.targets.iter().zip(targets).enumerate() {
                    self.builder.enter(new);
                    if looks_up && index > 0 {
                        self.builder.jump(unsure, &[]);
                    } else {
                        self.copy(old, values.clone(), fixed, has_tested);
                    }
                }
            }
            _ => self.builder.jump(found, &[]),
        }
    }

    fn instr(&mut self, instr: &Instr, values: &Values) -> Option<Atom> {
        let is_repeatable =
            matches!(instr.op, Op::CacheHit | Op::CacheRejects) || instr.effect() == Effect::Pure;
        let operand = |(index, &arg): (usize, &Atom)| match value(values, arg) {
            Value::FromCursor(atom) => Some(atom),
            Value::Other(atom) if index == 1 && subject_of(instr).is_some() => {
                (*self.subject.get_or_insert(atom) == atom).then_some(atom)
            }
            _ => None,
        };
        let args: Vec<Atom> = instr.args.iter().enumerate().map(operand).collect::<Option<_>>()?;
        let op = if instr.op == Op::CacheRejects { Op::CacheRejectsOutline } else { instr.op };
        is_repeatable.then(|| self.builder.emit(op, &args))
    }
}
