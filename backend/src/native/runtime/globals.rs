//! Letting go of the top-level values that no code can read any more.
//!
//! A top-level stream would otherwise keep each cell that its last reader has passed. The code that
//! can still run is what lies ahead in each frame, the later top-level items, and the code of each
//! closure and thunk that is alive.

use super::{RuntimeRoots, Vm};
use crate::native::heap::Roots;
use crate::native::memory::Register;
use crate::native::stack::{Frames, Position};
use crate::native::value::{Slot, Word, tag};
use motif_ir::Name;
use motif_ir::em::{Block, BlockId, FuncId, Instr, Op, Program};
use rustc_hash::FxHashSet;

impl Vm<'_, '_> {
    /// Tells whether it let go of any. It must follow a major collection.
    pub(super) fn release_globals(&mut self, in_hand: &mut [Word]) -> bool {
        if !self.program.has_delays || self.optimiser.is_open_world() {
            return false;
        }
        let (code, positions) = self.live_code(in_hand);
        let compiler = &self.jit.compiler;
        let mut reach = Reach { program: self.program, found: Found::default() };
        reach.found.unvisited.extend(self.later_entries);
        reach.found.unvisited.extend(code.into_iter().filter_map(|it| compiler.function_at(it)));
        // The heap can point into a constant, and its parts are not searched.
        for part in compiler.statics.parts_of_constants(self.program) {
            self.program.constants.closures_in(part, &mut |id, _| reach.found.unvisited.push(id));
        }
        for position in &positions {
            reach.ahead_of(position);
        }
        reach.globals().is_some_and(|read| compiler.statics.clear_globals_but(&read))
    }

    /// The addresses in the closures and thunks that are alive, and where each frame is.
    fn live_code(&mut self, in_hand: &mut [Word]) -> (FxHashSet<usize>, Vec<Position>) {
        let (mut code, mut positions) = (FxHashSet::default(), Vec::new());
        let mut note = |word: Word| {
            if word.is_function() || word.tag() == tag::THUNK {
                code.insert(word.code().0);
            }
        };
        let (innermost, jit) = (self.register(Register::Frame).follow(), &mut *self.jit);
        let mut sites = FxHashSet::default();
        for frame in Frames::new(&jit.compiler.sites, innermost, self.stack_base) {
            frame.roots().map(Slot::get).for_each(&mut note);
            if sites.insert(std::ptr::from_ref(frame.site)) {
                positions.extend(frame.site.position.clone());
            }
        }
        for slot in &jit.compiler.statics.globals {
            note(slot.get());
        }
        jit.heap.words().for_each(&mut note);
        RuntimeRoots { held: &mut self.held, hot: &mut jit.hot, in_hand }
            .visit(&mut |word| note(*word));
        (code, positions)
    }
}

struct Reach<'p> {
    program: &'p Program,
    found: Found,
}

#[derive(Default)]
struct Found {
    unvisited: Vec<FuncId>,
    globals: FxHashSet<Name>,
    calls_unknown_code: bool,
}

impl Reach<'_> {
    fn ahead_of(&mut self, Position { function, block, index }: &Position) {
        let current = &function.blocks[*block];
        // A call that has begun has a frame of its own.
        let has_begun = current.body.get(*index).is_some_and(|it| matches!(it.op, Op::Call(_)));
        if *index < current.body.len() {
            self.block(current, index + usize::from(has_begun));
        }
        let mut unvisited: Vec<BlockId> = current.exit.targets.to_vec();
        let mut seen = FxHashSet::default();
        while let Some(id) = unvisited.pop() {
            if seen.insert(id) {
                self.block(&function.blocks[id], 0);
                unvisited.extend(&function.blocks[id].exit.targets);
            }
        }
    }

    fn block(&mut self, block: &Block, first: usize) {
        let found = &mut self.found;
        for Instr { op, .. } in &block.body[first..] {
            match *op {
                Op::Global(name) => _ = found.globals.insert(name),
                Op::Call(id) | Op::Closure(id) | Op::Delay(id) => found.unvisited.push(id),
                Op::CallAt(_) => found.calls_unknown_code = true,
                _ => {}
            }
        }
        found.unvisited.extend(block.exit.callee());
        for &atom in block.body[first..].iter().flat_map(|it| &it.args).chain(&block.exit.args) {
            self.program.constants.closures_in(atom, &mut |id, _| found.unvisited.push(id));
        }
    }

    /// The globals that all this code reads, if that can be told.
    fn globals(mut self) -> Option<FxHashSet<Name>> {
        let (program, roots) = (self.program, std::mem::take(&mut self.found.unvisited));
        let roots: Vec<FuncId> = FxHashSet::from_iter(roots).into_iter().collect();
        for id in program.reachable(&roots, |_| false) {
            for block in program.functions[id].blocks.values() {
                self.block(block, 0);
            }
        }
        (!self.found.calls_unknown_code).then_some(self.found.globals)
    }
}
