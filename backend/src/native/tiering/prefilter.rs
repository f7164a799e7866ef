//! Which constructors the version of a case may do more than refuse. The lookup of a version
//! tests the subject against that set, and so does a walk (see `codegen/emit/filter.rs`).
//!
//! The code is followed for as long as it only tests. For `Add (x, Num 0) | Neg x`, every way but the
//! two for `Add` and `Neg` returns `false` without having done anything.

use crate::native::codegen::tag_bit;
use crate::native::value::{shape_tag, tag};
use motif_ir::Symbols;
use motif_ir::em::{Atom, BlockId, Effect, Function, Key, Kinds, Op, Transfer};

const ALL: u64 = u64::MAX;
const MAX_BLOCKS: usize = 400;

/// The [`tag_bit`] of each subject that `version` may do more than refuse.
pub fn admitted_tags(version: &Function, symbols: &Symbols) -> u64 {
    let subjects = vec![version.params()[0].into()];
    let mut reader = Reader { version, symbols, subjects, fuel: MAX_BLOCKS };
    reader.admitted(BlockId::ENTRY, &[]) | tag_bit(tag::THUNK)
}

struct Reader<'a> {
    version: &'a Function,
    symbols: &'a Symbols,
    /// The variables that hold the subject.
    subjects: Vec<Atom>,
    fuel: usize,
}

impl Reader<'_> {
    /// The same, from the block `id` on, when it is given `args`.
    fn admitted(&mut self, id: BlockId, args: &[Atom]) -> u64 {
        let Some(fuel) = self.fuel.checked_sub(1) else { return ALL };
        self.fuel = fuel;
        let block = &self.version.blocks[id];
        let mut is_string = None;
        for instr in &block.body {
            let is_of_subject = instr.args.first().is_some_and(|it| self.subjects.contains(it));
            match instr.op {
                // A delay is always admitted, so here forcing does nothing.
                Op::Force | Op::Peek | Op::Assume(_) | Op::Narrow(_) if is_of_subject => {
                    self.subjects.push(instr.result.into())
                }
                Op::Is(Kinds::STRING) if is_of_subject => is_string = Some(instr.result.into()),
                _ if instr.effect() > Effect::Reads => return ALL,
                _ => {}
            }
        }
        let given = |&atom: &Atom| {
            let index = block.params.iter().position(|&param| atom == param.into());
            index.and_then(|index| args.get(index).copied()).unwrap_or(atom)
        };
        let (passed, targets): (Vec<Atom>, _) =
            (block.exit.args.iter().map(given).collect(), &block.exit.targets);
        match &block.exit.transfer {
            Transfer::Return if passed[0] == Atom::FALSE => 0,
            Transfer::Jump => self.admitted(targets[0], &passed),
            Transfer::Switch(keys) => {
                let mut tags = self.admitted(targets[targets.len() - 1], &[]);
                for &(key, target) in keys.iter() {
                    let own = match key {
                        Key::TRUE if is_string == Some(passed[0]) => tag_bit(tag::STRING),
                        _ if !self.subjects.contains(&passed[0]) => ALL,
                        Key::Shape(shape) => tag_bit(shape_tag(self.symbols, shape)),
                        Key::Char(_) => tag_bit(tag::CHAR),
                        // A number has no tag, and may select any bit.
                        _ => ALL,
                    };
                    if own != ALL {
                        tags |= own;
                    } else if tags != ALL {
                        tags |= self.admitted(targets[target], &[]);
                    }
                }
                tags
            }
            _ => ALL,
        }
    }
}
