//! What the simplifier knows of the values of the function that it is building.

use super::Simplifier;
use crate::Shape;
use crate::em::{Args, Atom, BlockId, Const, FuncId, Function, Kinds, Op, Var};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// Things learned in a block, which hold in every block that it dominates.
type Scoped<T> = SmallVec<[(BlockId, T); 1]>;

pub struct Facts {
    tree: SecondaryMap<BlockId, Node>,
    definitions: SecondaryMap<Var, Option<(Op, Args)>>,
    /// A value that is the same as this one, or its evaluation, and of which more is known.
    aliases: SecondaryMap<Var, Scoped<Atom>>,
    shapes: SecondaryMap<Var, Scoped<Shape>>,
    /// The results of instructions that need not be done again.
    results: FxHashMap<(Op, Args), Scoped<Atom>>,
}

/// A block in the dominator tree. `skip` leads to an ancestor at a distance that makes any climb
/// take logarithmic time (E. Myers, *An applicative random-access stack*, 1983).
#[derive(Clone, Copy)]
struct Node {
    parent: BlockId,
    skip: BlockId,
    depth: u32,
}

impl Default for Node {
    fn default() -> Node {
        Node { parent: BlockId::ENTRY, skip: BlockId::ENTRY, depth: 0 }
    }
}

impl Facts {
    /// No facts, and room for those of a copy of `source`.
    pub fn sized_like(source: &Function) -> Facts {
        Facts {
            tree: source.per_block(Node::default()),
            definitions: source.per_var(None),
            aliases: SecondaryMap::new(),
            shapes: SecondaryMap::new(),
            results: FxHashMap::default(),
        }
    }

    pub fn attach(&mut self, block: BlockId, parent: BlockId) {
        let above = self.tree[parent];
        let further = self.tree[above.skip];
        let doubles = above.depth - further.depth == further.depth - self.tree[further.skip].depth;
        self.tree[block] = Node {
            parent,
            skip: if doubles { further.skip } else { parent },
            depth: above.depth + 1,
        };
    }

    fn ancestor(&self, mut block: BlockId, depth: u32) -> BlockId {
        while self.tree[block].depth > depth {
            let Node { parent, skip, .. } = self.tree[block];
            block = if self.tree[skip].depth >= depth { skip } else { parent };
        }
        block
    }

    pub fn common_dominator(&self, left: BlockId, right: BlockId) -> BlockId {
        let (mut left, mut right) = (
            self.ancestor(left, self.tree[right].depth),
            self.ancestor(right, self.tree[left].depth),
        );
        while left != right {
            let (up, other) = (self.tree[left], self.tree[right]);
            (left, right) = if up.skip == other.skip {
                (up.parent, other.parent)
            } else {
                (up.skip, other.skip)
            };
        }
        left
    }

    /// The latest of `facts` that holds in `block`. Looking at only a few keeps wide switches linear.
    fn holding<T: Copy>(&self, facts: &Scoped<T>, block: BlockId) -> Option<T> {
        let mut candidates = facts.iter().rev().take(8).chain(facts.first());
        candidates
            .find(|(learned_in, _)| {
                self.ancestor(block, self.tree[*learned_in].depth) == *learned_in
            })
            .map(|(_, fact)| *fact)
    }
}

impl Simplifier<'_, '_> {
    /// Emits an instruction whose result is also known to be of these kinds.
    pub(super) fn emit(&mut self, op: Op, args: &[Atom], kinds: Kinds) -> Atom {
        let result = self.out.emit(op, args);
        if let Some(var) = result.var() {
            let own = op.result(args.first().map_or(Kinds::ANY, |&first| self.kinds(first)));
            self.out.function.kinds[var] =
                if [own, kinds].contains(&Kinds::RAW) { Kinds::RAW } else { own & kinds };
            self.facts.definitions[var] = Some((op, args.into()));
        }
        result
    }

    /// Like [`Self::emit`], but uses the result of the same instruction if that dominates this point.
    pub(super) fn emit_once(&mut self, op: Op, args: &[Atom], kinds: Kinds) -> Atom {
        let key = (op, Args::from(args));
        if let Some(earlier) = self
            .facts
            .results
            .get(&key)
            .and_then(|results| self.facts.holding(results, self.out.current))
        {
            return self.refined(earlier);
        }
        let result = self.emit(op, args, kinds);
        self.facts.results.entry(key).or_default().push((self.out.current, result));
        result
    }

    pub(super) fn learn_alias(&mut self, atom: Atom, better: Atom) {
        if let Some(var) = atom.var().filter(|_| atom != better) {
            self.facts.aliases[var].push((self.out.current, better));
        }
    }

    pub(super) fn learn_shape(&mut self, atom: Atom, shape: Shape) {
        if let Some(var) = atom.var() {
            self.facts.shapes[var].push((self.out.current, shape));
        }
    }

    pub(super) fn refined(&self, mut atom: Atom) -> Atom {
        while let Some(better) = atom
            .var()
            .and_then(|var| self.facts.holding(&self.facts.aliases[var], self.out.current))
        {
            atom = better;
        }
        atom
    }

    pub(super) fn kinds(&self, atom: Atom) -> Kinds {
        match atom
            .var()
            .and_then(|var| self.facts.holding(&self.facts.shapes[var], self.out.current))
        {
            Some(shape) if self.cx.symbols[shape.ctor].is_mutable() => Kinds::RECORD,
            Some(shape) if shape.count > 0 => Kinds::COMPOUND,
            _ => self.out.function.kinds_of(atom, &self.cx.program.constants),
        }
    }

    pub(super) fn constant(&self, atom: Atom) -> Option<&Const> {
        self.cx.program.constants.get(atom)
    }

    /// The instruction that made `atom`, here or, if [`Op::Made`] says so, elsewhere.
    pub(super) fn definition(&self, atom: Atom) -> Option<(Op, &[Atom])> {
        Some(match self.own_definition(atom)? {
            (Op::Made(made), args) => (made.op(), &args[1..]),
            definition => definition,
        })
    }

    pub(super) fn own_definition(&self, atom: Atom) -> Option<(Op, &[Atom])> {
        self.facts.definitions[atom.var()?].as_ref().map(|(op, args)| (*op, &args[..]))
    }

    pub(super) fn shape(&self, atom: Atom) -> Option<Shape> {
        match (self.definition(atom), self.constant(atom)) {
            (Some((Op::Construct(shape) | Op::Record(shape) | Op::Narrow(shape), _)), _)
            | (_, Some(&Const::Data(shape, _) | &Const::Record(shape, _))) => Some(shape),
            _ => self.facts.holding(&self.facts.shapes[atom.var()?], self.out.current),
        }
    }

    /// The shape and the fields of data that was built in sight.
    pub(super) fn data(&self, atom: Atom) -> Option<(Shape, Args)> {
        match (self.definition(atom), self.constant(atom)) {
            (Some((Op::Construct(shape), fields)), _) => Some((shape, fields.into())),
            (_, Some(Const::Data(shape, fields))) => Some((*shape, fields[..].into())),
            _ => None,
        }
    }

    /// The code and the captured values of a closure that was built in sight.
    pub(super) fn closure(&self, atom: Atom) -> Option<(FuncId, Args)> {
        match (self.definition(atom), self.constant(atom)) {
            (Some((Op::Closure(code), captured)), _) => {
                Some((code, captured.iter().map(|&value| self.refined(value)).collect()))
            }
            (_, Some(Const::Closure(code, captured))) => Some((*code, captured[..].into())),
            _ => None,
        }
    }
}
