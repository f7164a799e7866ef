//! A loop over a table that changes too often to be compiled skips to the entries that may match.
//!
//! Each item has [needs](super::needs), which outlast the list that it is in. The loop gets a version
//! that starts each turn by moving its cursor to the first item whose needs the subject meets.
//!
//! ```text
//! item     Add (x, 0)   Mul (x, 1)   Mul (1, x)   Neg (Neg x)      the subject `Neg 3` has no bit
//! needs    Add          Mul          Mul          Neg              for `Add` or `Mul`, so the first
//! cursor   ───────────────────────────────────────▶                turn is that of the fourth item
//! ```

use super::look::settled;
use super::needs::Surroundings;
use crate::native::codegen::{Compiler, Ending, Probes, Skipping};
use crate::native::value::{Word, shape_tag};
use motif_ir::em::{
    Atom, BlockId, FuncId, Function, Graph, Instr, Key, Kinds, Op, Program, Transfer, Var,
};
use motif_ir::{Ctor, Place, Symbols};
use rustc_hash::FxHashMap;
use std::time::{Duration, Instant};

const MAX_ROOTS: usize = 8;
/// How many cells are read at once, and how many cells and items are remembered.
const MAX_RUN: usize = 256;
const MAX_REMEMBERED: usize = 1 << 16;

/// A function that starts with a loop along one of its keys.
pub struct TableLoop {
    pub function: FuncId,
    pub header: BlockId,
    /// The position of the list among the header's parameters, and among the function's keys.
    pub cursor: usize,
    pub key: usize,
    /// The other values that a turn starts with, any of which may be the subject.
    pub roots: Vec<Var>,
}

impl TableLoop {
    pub fn of(id: FuncId, function: &Function) -> Option<TableLoop> {
        let start = &function.blocks[BlockId::ENTRY].exit;
        let header = *start.targets.first().filter(|_| matches!(start.transfer, Transfer::Jump))?;
        let (turn, params) = (&function.blocks[header], function.params());
        let mut tested = *turn
            .exit
            .args
            .first()
            .filter(|_| matches!(turn.exit.transfer, Transfer::Switch(_)))?;
        if let Some(force) =
            turn.body.iter().find(|it| it.op == Op::Force && tested == it.result.into())
        {
            tested = force.args[0];
        }
        let cursor = turn.params.iter().position(|&param| tested == param.into())?;
        let key = function
            .keys
            .as_ref()?
            .iter()
            .position(|&key| start.args[cursor] == params[key].into())?;
        let is_used = |&param: &Var| {
            function
                .blocks
                .values()
                .skip(1)
                .any(|block| block.operands().any(|it| it == param.into()))
        };
        let others = turn.params.iter().copied().filter(|&param| param != turn.params[cursor]);
        let roots: Vec<Var> = params.iter().copied().filter(is_used).chain(others).collect();
        let are_values = roots.iter().all(|&root| function.kinds[root].within(Kinds::ANY));
        (are_values && roots.len() <= MAX_ROOTS && Graph::of(function).is_loop_header(header))
            .then_some(TableLoop { function: id, header, cursor, key, roots })
    }

    /// What a call of `function` gives if it skips all of its list, unless that takes any work.
    pub fn ending(&self, function: &Function) -> Option<Ending> {
        let (start, turn) = (&function.blocks[BlockId::ENTRY], &function.blocks[self.header]);
        let Transfer::Switch(keys) = &turn.exit.transfer else { return None };
        let (_, nil) = keys.iter().find(|(key, _)| *key == Key::Shape(Ctor::NIL.with(0)))?;
        let (end, cursor) = (&function.blocks[turn.exit.targets[*nil]], turn.params[self.cursor]);
        let forces_cursor = |instr: &Instr| instr.op == Op::Force && instr.args[0] == cursor.into();
        let is_plain = start.body.is_empty()
            && turn.body.iter().all(forces_cursor)
            && end.body.is_empty()
            && matches!(end.exit.transfer, Transfer::Return);
        let result = *end.exit.args.first().filter(|_| is_plain)?;
        let is_list = result == cursor.into() || result == turn.exit.args[0];
        let at_start = |atom: Atom| {
            let position = turn.params.iter().position(|&param| atom == param.into());
            position.map_or(atom, |position| start.exit.args[position])
        };
        (!is_list).then(|| Ending {
            question: self.roots.iter().chain([&cursor]).map(|&var| at_start(var.into())).collect(),
            result: at_start(result),
        })
    }

    /// `function`, with each turn starting at the cell that the code at `skipper` gives.
    pub fn skipping(&self, function: &Function, skipper: usize) -> Function {
        let label = format!("{}.indexed", function.label).into();
        let mut function = Function { label, keys: None, may_be_idle: false, ..function.clone() };
        let result = function.blocks[self.header].params[self.cursor];
        let given = function.kinds.push(function.kinds[result]);
        let args = self.roots.iter().chain([&given]).copied().map(Atom::Var).collect();
        let turn = &mut function.blocks[self.header];
        turn.params[self.cursor] = given;
        turn.body.insert(0, Instr { result, op: Op::CallAt(skipper), args, place: Place::NONE });
        motif_ir::opt::peel_test(&mut function, self.header);
        function
    }
}

pub struct Index {
    pub table: TableLoop,
    probes: Probes,
    /// How many of them the skipper makes.
    pub signed: Option<usize>,
    /// How many the loop itself makes.
    inlined: Option<usize>,
    /// Generated code has its address.
    skipping: Box<Skipping>,
    items: FxHashMap<Word, u64>,
    /// How many versions of cases there were when the items that need nothing were last forgotten.
    versions: usize,
    refreshed: Instant,
    /// The general code and the sampler that there were before it.
    pub replaced: [Word; 2],
    pub is_withdrawn: bool,
    began: Instant,
    /// The time spent reading cells, how many were read, and how many of their items need something.
    reading: Duration,
    cells: usize,
    refusable: usize,
}

impl Index {
    pub fn new(table: TableLoop) -> Index {
        Index {
            table,
            probes: Probes::default(),
            signed: None,
            inlined: None,
            skipping: Box::default(),
            items: FxHashMap::default(),
            versions: 0,
            refreshed: Instant::now(),
            replaced: [Word(0); 2],
            is_withdrawn: false,
            began: Instant::now(),
            reading: Duration::ZERO,
            cells: 0,
            refusable: 0,
        }
    }

    /// Reads a run of cells from `cell` on.
    pub fn read(&mut self, mut cell: Word, around: Surroundings) {
        let began = Instant::now();
        if self.items.len().max(self.skipping.len()) > MAX_REMEMBERED {
            self.items.clear();
            self.skipping.clear();
        }
        let (cons, mut run) = (shape_tag(around.symbols, Ctor::CONS.with(2)), Vec::new());
        while cell.tag() == cons && run.len() < MAX_RUN {
            let item = cell.get(0);
            let Index { items, probes, table, .. } = &mut *self;
            run.push((
                cell,
                *items.entry(item).or_insert_with(|| around.needs_of_item(probes, table, item)),
            ));
            cell = cell.get(1);
        }
        self.skipping.add(&run, cell);
        self.cells += run.len();
        self.refusable += run.iter().filter(|(_, needs)| *needs != 0).count();
        self.reading += began.elapsed();
    }

    /// Whether `value` is a list that starts with an item that it can skip.
    pub fn serves(&self, value: Word, symbols: &Symbols) -> bool {
        let cell = settled(value);
        !self.is_withdrawn
            && cell.tag() == shape_tag(symbols, Ctor::CONS.with(2))
            && self.items.get(&cell.get(0)).is_some_and(|&needs| needs != 0)
    }

    /// Whether so many subjects match no item that callers had better look for that first.
    pub fn often_ends(&self) -> bool {
        !self.is_withdrawn && 3 * self.skipping.ended > self.skipping.searches
    }

    /// Whether enough of the first cells that it has read could be skipped.
    pub fn is_promising(&self, is_stress: bool) -> bool {
        const MIN_CELLS: usize = 4;
        if is_stress {
            self.refusable > 0
        } else {
            self.cells >= MIN_CELLS && 3 * self.refusable >= 2 * self.cells
        }
    }

    /// Whether it has turned out to skip too little, or to be reading new lists all the time.
    pub fn is_harmful(&self) -> bool {
        const TRIAL: Duration = Duration::from_millis(20);
        /// A search takes as long as this many turns of the loop that refuse their item.
        const SEARCH_TURNS: usize = 6;
        const TURN_NANOS: usize = 4;
        let (elapsed, Skipping { searches, skipped, .. }) = (self.began.elapsed(), &*self.skipping);
        let lost = (SEARCH_TURNS * searches).saturating_sub(*skipped) * TURN_NANOS;
        elapsed > TRIAL
            && (3 * self.refusable < self.cells
                || 2 * self.reading > elapsed
                || 10 * Duration::from_nanos(lost as u64) > elapsed)
    }

    /// Makes the skipper cover every probe. Tells whether it does.
    pub fn update_skipper(
        &mut self,
        compiler: &mut Compiler,
        program: &Program,
        symbols: &Symbols,
    ) -> bool {
        let Index { table, probes, skipping, .. } = self;
        if self.signed == Some(probes.len()) {
            return true;
        }
        let roots = table.roots.len();
        if compiler
            .compile_skipper((program, symbols), table.function, roots, probes, skipping)
            .is_err()
        {
            // No cell must be known whose needs the old skipper would get wrong.
            skipping.clear();
            return false;
        }
        self.signed = Some(probes.len());
        true
    }

    /// Tells whether the loop is to be compiled again, since the skipper makes more probes than it does.
    pub fn take_outdated(&mut self) -> bool {
        std::mem::replace(&mut self.inlined, self.signed) != self.signed
    }

    /// An item may need nothing only because its pattern had no code, and now there are more `versions`.
    pub fn refresh(&mut self, versions: usize) {
        // Reading the cells again is to take a small share of the time.
        let pause = Duration::from_nanos(300) * self.items.len() as u32;
        if versions != self.versions && self.refreshed.elapsed() >= pause {
            self.items.retain(|_, needs| *needs != 0);
            self.skipping.clear();
            (self.versions, self.refreshed) = (versions, Instant::now());
        }
    }

    pub fn sweep(&mut self, survivor: &dyn Fn(Word) -> Option<Word>) {
        self.skipping.clear();
        let moved: Vec<(Word, u64)> =
            self.items.extract_if(|&item, _| survivor(item) != Some(item)).collect();
        self.items
            .extend(moved.into_iter().filter_map(|(item, needs)| Some((survivor(item)?, needs))));
    }
}
