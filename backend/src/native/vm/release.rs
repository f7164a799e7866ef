//! Letting go of the top-level values, and the constants of versions, that no code can read any more.
//!
//! A top-level stream would otherwise keep each cell that its last reader has passed, and a version
//! all that its keys once held. The code that can still run is what lies ahead in each frame, the later
//! top-level items, and the code of each closure and thunk that is alive.

use super::Vm;
use crate::native::abi::stack::{Frames, Position};
use crate::native::value::{Word, tag};
use motif_ir::Name;
use motif_ir::em::{Atom, Block, BlockId, Const, ConstId, FuncId, Instr, Made, Op, Program};
use rustc_hash::FxHashSet;

impl Vm<'_, '_> {
    /// Tells whether it let go of any.
    ///
    /// # Safety
    /// It must follow a major collection, in the same request.
    pub(super) unsafe fn release(&mut self, in_hand: &mut [Word]) -> bool {
        let has_streams = self.program.has_delays && !self.optimiser.is_open_world();
        let has_dropped_versions = self.tiering.drop_versions();
        if !has_streams && !has_dropped_versions {
            return false;
        }
        // SAFETY: as required above.
        let (code, positions) = unsafe { self.live_code(in_hand) };
        let compiler = &mut *self.compiler;
        let mut reach = Reach { program: self.program, found: Found::default() };
        reach.found.unvisited.extend(self.state.later_entries);
        reach.found.unvisited.extend(code.into_iter().filter_map(|it| compiler.function_at(it)));
        // The heap can point into a constant, and its parts are not searched.
        for part in compiler.statics.parts_of_constants(self.program) {
            reach.constant(part);
        }
        for position in &positions {
            reach.ahead_of(position);
        }
        let Found { globals, constants, calls_unknown_code, .. } = reach.finish();
        let mut has_released = false;
        if has_dropped_versions {
            self.optimiser.forget_versions();
            // SAFETY: no code that can still run, or that can still be made, has the others.
            has_released |= unsafe { compiler.statics.release_live_but(&constants) };
        }
        if has_streams && !calls_unknown_code {
            // SAFETY: no code that can still run reads the others.
            has_released |= unsafe { compiler.statics.clear_globals_but(&globals) };
        }
        has_released
    }

    /// The addresses in the closures and thunks that are alive, and where each frame is.
    ///
    /// # Safety
    /// As for [`Self::release`].
    #[expect(unsafe_op_in_unsafe_fn, reason = "the collection has just made every word valid")]
    unsafe fn live_code(&mut self, in_hand: &[Word]) -> (FxHashSet<usize>, Vec<Position>) {
        let (mut code, mut positions) = (FxHashSet::default(), Vec::new());
        let mut note = |word: Word| {
            if word.is_function() || word.tag() == tag::THUNK {
                code.insert(word.code().0);
            }
        };
        let mut sites = FxHashSet::default();
        for frame in Frames::new(&self.compiler.sites, self.innermost(), self.state.stack_base) {
            frame.roots().map(|slot| slot.get()).for_each(&mut note);
            if sites.insert(std::ptr::from_ref(frame.site)) {
                positions.extend(frame.site.position.clone());
            }
        }
        let globals = self.compiler.statics.roots().iter().map(|slot| slot.get());
        globals.chain(self.heap.words()).chain(in_hand.iter().copied()).for_each(&mut note);
        self.state.held.visit(|value| note(**value));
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
    /// With their parts, which the optimiser may yet take out of them.
    constants: FxHashSet<ConstId>,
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
                Op::IsClosure(id, _) | Op::Made(Made::Closure(id)) => found.unvisited.push(id),
                Op::CallAt(_) => found.calls_unknown_code = true,
                _ => {}
            }
        }
        found.unvisited.extend(block.exit.callee());
        for &atom in block.body[first..].iter().flat_map(|it| &it.args).chain(&block.exit.args) {
            self.constant(atom);
        }
    }

    fn constant(&mut self, atom: Atom) {
        let (constants, mut unread) = (&self.program.constants, vec![atom]);
        while let Some(atom) = unread.pop() {
            if let Atom::Const(id) = atom
                && self.found.constants.insert(id)
            {
                // The optimiser may read the code of a delay that has since been evaluated.
                if let Const::Closure(code, _) | Const::Delay(code, _) = constants[id] {
                    self.found.unvisited.push(code);
                }
                unread.extend(constants[id].parts().iter().copied().chain(constants.cycle(atom)));
            }
        }
    }

    /// Adds all that the functions found so far reach.
    fn finish(mut self) -> Found {
        let (program, mut seen) = (self.program, FxHashSet::default());
        while let Some(id) = self.found.unvisited.pop() {
            if seen.insert(id) {
                let function = &program.functions[id];
                self.found.unvisited.extend(function.solve.iter().flat_map(|it| it.functions()));
                for block in function.blocks.values() {
                    self.block(block, 0);
                }
            }
        }
        self.found
    }
}
