//! Whether evaluating a pattern again must give the same, with no effect.
//!
//! Code can only reach what it names and what it is given. So it is enough that no function
//! reachable from there does input or output or makes anything mutable, and that no value reachable
//! from there is mutable. A delayed value is no obstacle: if the evaluation forced it, it is
//! evaluated for good, and if not, the next evaluation will not force it either.

use super::Vm;
use crate::native::value::{Word, tag};
use motif_ir::Name;
use motif_ir::em::{FuncId, Kinds, Op, Program, Service};
use motif_ir::host::HostCall;
use motif_ir::ppc::Prim;
use rustc_hash::{FxHashMap, FxHashSet};

/// For each function asked about: the globals that it can read, or `None` if it can have an effect.
pub type Summaries = FxHashMap<FuncId, Option<Vec<Name>>>;

const MAX_VALUES: usize = 1000;

impl Vm<'_, '_> {
    pub(super) fn is_pure(&mut self, code: FuncId, given: &[Word]) -> bool {
        let (mut functions, mut values) = (vec![code], given.to_vec());
        let mut seen = FxHashSet::default();
        while seen.len() < MAX_VALUES {
            if let Some(function) = functions.pop() {
                let summary = self
                    .jit
                    .matchers
                    .purity
                    .entry(function)
                    .or_insert_with(|| globals_read(self.program, function));
                let Some(globals) = summary else { return false };
                values.extend(
                    globals.iter().filter_map(|&name| self.jit.compiler.statics.global_value(name)),
                );
                continue;
            }
            let Some(value) = values.pop() else { return true };
            let Some(value) = value.evaluated().filter(|&value| seen.insert(value)) else {
                continue;
            };
            let map = self.jit.memory.map;
            match value.tag() {
                tag::PACK => values.extend(value.items()),
                tag::BOTH | tag::EITHER | tag::VIEW => values.extend(value.words(0, 2)),
                _ if value.is_function() => {
                    let (address, words) = value.code();
                    functions.push(self.jit.compiler.function_at(address));
                    values.extend(value.words(1, words - 1));
                }
                _ if map.kinds(value).meets(Kinds::ARRAY | Kinds::RECORD | Kinds::MATCHABLE) => {
                    return false;
                }
                _ => values.extend(value.words(0, map.layout(value).count.into())),
            }
        }
        false
    }
}

fn globals_read(program: &Program, root: FuncId) -> Option<Vec<Name>> {
    let mut globals = Vec::new();
    for id in program.reachable(&[root], |_| false) {
        for instr in program.functions[id].instrs() {
            use HostCall::{FloatOfString, FormatFloat, IntOfString, StringOfFloat, StringOfInt};
            match instr.op {
                Op::Global(name) => globals.push(name),
                Op::Service(Service::Prim(Prim::Host(
                    StringOfInt | IntOfString | StringOfFloat | FloatOfString | FormatFloat,
                ))) => {}
                Op::Record(_)
                | Op::Array
                | Op::Service(Service::Prim(Prim::ArrayMake | Prim::Host(_))) => return None,
                _ => {}
            }
        }
    }
    globals.sort_unstable();
    globals.dedup();
    Some(globals)
}
