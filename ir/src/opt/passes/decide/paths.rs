//! Naming values by how they are reached, so that two cases can be seen to test the same one.

use crate::em::{Atom, Effect, Function, Graph, Instr, Key, Op, Var};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::rc::Rc;

/// For each variable, the first one that is computed in the same way from the same values.
pub type Paths = SecondaryMap<Var, Option<Var>>;

/// `is_shared` picks the instructions that give the same each time, although they are not free.
pub fn paths(function: &Function, graph: &Graph, is_shared: impl Fn(&Instr) -> bool) -> Paths {
    let mut paths = Paths::new();
    let mut first: FxHashMap<(Op, SmallVec<[Atom; 3]>), Var> = FxHashMap::default();
    for instr in graph.order.iter().flat_map(|&id| &function.blocks[id].body) {
        let args = instr.args.iter().map(|&arg| path(&paths, arg)).collect::<SmallVec<[Atom; 3]>>();
        paths[instr.result] = match instr.op {
            Op::Assume(_) | Op::Narrow(_) => args[0].var(),
            _ if instr.effect() == Effect::Pure || is_shared(instr) => {
                Some(*first.entry((instr.op, args)).or_insert(instr.result))
            }
            _ => None,
        };
    }
    paths
}

pub fn path(paths: &Paths, atom: Atom) -> Atom {
    atom.var().and_then(|var| paths[var]).map_or(atom, Atom::Var)
}

/// What the tests on the way to some point have shown.
#[derive(Clone, Default)]
pub struct Facts {
    tested: Vec<(Var, Fact)>,
    /// The shared instructions that have been run.
    pub computed: Vec<Var>,
}

#[derive(Clone)]
enum Fact {
    Is(Key),
    /// These are sorted.
    IsNot(Rc<[Key]>),
}

impl Facts {
    /// The target that a switch with these keys, and `count` targets, takes for `path`.
    pub fn decide(&self, path: Var, keys: &[(Key, usize)], count: usize) -> Option<usize> {
        match &self.tested.iter().find(|(own, _)| *own == path)?.1 {
            Fact::Is(known) => Some(
                keys.iter().find(|(key, _)| key == known).map_or(count - 1, |(_, target)| *target),
            ),
            Fact::IsNot(excluded) => {
                keys.iter().all(|(key, _)| excluded.binary_search(key).is_ok()).then_some(count - 1)
            }
        }
    }

    /// Learns that such a switch has taken the target with this index.
    pub fn learn(&mut self, path: Var, keys: &[(Key, usize)], taken: usize) {
        const MAX_FACTS: usize = 24;
        let own: Vec<Key> =
            keys.iter().filter(|(_, target)| *target == taken).map(|(key, _)| *key).collect();
        let earlier =
            self.tested.iter().position(|(own, _)| *own == path).map(|at| self.tested.remove(at).1);
        let fact = match (&own[..], earlier) {
            (_, Some(known @ Fact::Is(_))) => known,
            ([only], _) => Fact::Is(*only),
            ([], earlier) => {
                let mut excluded =
                    if let Some(Fact::IsNot(keys)) = earlier { keys.to_vec() } else { Vec::new() };
                excluded.extend(keys.iter().map(|(key, _)| *key));
                excluded.sort();
                excluded.dedup();
                Fact::IsNot(excluded.into())
            }
            (_, Some(earlier)) => earlier,
            (_, None) => return,
        };
        if self.tested.len() < MAX_FACTS {
            self.tested.push((path, fact));
        }
    }

    /// Keeps what `other` has shown too.
    pub fn intersect(&mut self, other: &Facts) {
        self.computed.retain(|path| other.computed.contains(path));
        self.tested.retain_mut(|(path, fact)| {
            let Some((_, theirs)) = other.tested.iter().find(|(own, _)| own == path) else {
                return false;
            };
            let without = |keys: &[Key], is_kept: &dyn Fn(&Key) -> bool| {
                Fact::IsNot(keys.iter().copied().filter(is_kept).collect())
            };
            *fact = match (&*fact, theirs) {
                (Fact::Is(own), Fact::Is(other)) => return own == other,
                (Fact::Is(key), Fact::IsNot(keys)) | (Fact::IsNot(keys), Fact::Is(key)) => {
                    without(keys, &|it| it != key)
                }
                (Fact::IsNot(own), Fact::IsNot(other)) => {
                    without(own, &|it| other.binary_search(it).is_ok())
                }
            };
            true
        });
    }

    pub fn retain(&mut self, is_needed: impl Fn(Var) -> bool) {
        self.tested.retain(|(path, _)| is_needed(*path));
        self.computed.retain(|path| is_needed(*path));
    }
}
