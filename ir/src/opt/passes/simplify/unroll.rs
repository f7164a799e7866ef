//! A loop over a table that is known is unrolled, so that each entry's patterns are known too.
//!
//! Only a function that is one loop is unrolled. All its blocks are copied once for each iteration,
//! and the edges back to the header are what starts the next.
//!
//! ```text
//! loop(rules): match rules with                 match v with
//!   | [] -> None                          ──▶   | Add x 0 -> Some x        for the table
//!   | p :: rest -> match v with                 | Mul x 1 -> Some x        [plus_zero; times_one]
//!     | p x -> Some x | _ -> loop(rest)         | _ -> None
//! ```

use super::{Copy, Mode, Simplifier};
use crate::em::{Atom, BlockId, Op, Transfer};
use crate::opt::analysis::keys;

/// Past this many variables in the function, the rest of the table is left to the loop.
const MAX_SIZE: usize = 24_000;

pub(super) struct TableLoop {
    pub header: BlockId,
    /// The positions of the header's parameters that the loop tests, and gets patterns from.
    cursors: Vec<usize>,
}

impl Simplifier<'_, '_> {
    pub(super) fn table_loop(&self, copy: &Copy) -> Option<TableLoop> {
        if self.cx.running.is_none()
            || self.mode != Mode::Inline
            || self.depth > 0
            || !copy.graph.has_loop()
        {
            return None;
        }
        let (source, copies) = (copy.source, &self.cx.state.specialisations);
        // Each such call would be unrolled in its turn, for the rest of the table.
        let is_recursive = |op: Op| matches!(op, Op::Call(it) | Op::Delay(it) if copies.original(it) == copies.original(self.id));
        if source.instrs().any(|instr| is_recursive(instr.op)) {
            return None;
        }
        let next = |&id: &BlockId| {
            let exit = &source.blocks[id].exit;
            matches!(exit.transfer, Transfer::Jump).then(|| exit.targets[0])
        };
        let header = std::iter::successors(Some(BlockId::ENTRY), next)
            .find(|&id| copy.graph.is_loop_header(id))?;
        let definitions = source.definitions();
        let tested = |subject: Atom| match subject.var().and_then(|var| definitions[var]) {
            Some(instr) if instr.op == Op::Force => instr.args[0],
            _ => subject,
        };
        let switches = source
            .blocks
            .values()
            .filter(|block| matches!(block.exit.transfer, Transfer::Switch(_)));
        let tested: Vec<Atom> = switches.map(|block| tested(block.exit.args[0])).collect();
        let sources = keys::sources(self.cx, source);
        let params = &source.blocks[header].params;
        let cursors = (0..params.len())
            .filter(|&index| {
                tested.contains(&params[index].into()) && sources.vars.contains(&params[index])
            })
            .collect();
        Some(TableLoop { header, cursors })
    }

    /// Copies `blocks`, of which the header is the first, for as long as the loop is at a new entry.
    pub(super) fn unroll(&mut self, copy: &mut Copy, table: &TableLoop, blocks: &[BlockId]) {
        let was_peeling = self.is_unrolling;
        let mut cursor = None;
        let mut passed = Vec::new();
        while let Some(params) = self.arrive(copy, table.header) {
            let is_entry = |index: &usize| {
                self.data(params[*index]).is_some() && !passed.contains(&params[*index])
            };
            cursor =
                cursor.or_else(|| table.cursors.iter().copied().find(is_entry)).filter(is_entry);
            let Some(index) = cursor.filter(|_| self.out.function.kinds.len() < MAX_SIZE) else {
                copy.incoming[table.header].push(self.edge(params));
                break;
            };
            passed.push(params[index]);
            self.is_unrolling = true;
            self.cx.state.functions[self.id].has_residual = true;
            self.block_body(copy, table.header, params);
            for &id in &blocks[1..] {
                self.copy_block(copy, id);
            }
            copy.headers.clear();
        }
        self.is_unrolling = was_peeling;
    }
}
