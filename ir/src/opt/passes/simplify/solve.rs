//! A dynamic case whose pattern can be seen becomes the code that [`crate::opt::partial_eval`] makes for it.

use super::{Mode, Simplifier, Site};
use crate::em::{Atom, FuncId, Key, Kinds, Op, Service, Var};
use crate::opt::partial_eval::{self, Request, Value};

/// How much of what was built in sight is followed, for one case.
const MAX_NODES: usize = 400;

/// What the optimiser does not know of the arguments.
#[derive(Default)]
struct Unknown {
    atoms: Vec<Atom>,
    nodes: usize,
}

impl Simplifier<'_, '_> {
    pub(super) fn solve(&mut self, solver: FuncId, args: &[Atom], site: Site) -> Option<Atom> {
        let solve = self.cx.program.functions[solver].solve.clone().expect("it solves a case");
        let general = |this: &mut Self| {
            let args: Vec<Atom> = args.iter().map(|&arg| this.refined(arg)).collect();
            this.emit(Op::Call(solver), &args, site.kinds)
        };
        if self.mode != Mode::Inline {
            return Some(general(self));
        }
        let mut unknown = Unknown::default();
        let (mut described, mut kinds) = (Vec::new(), Vec::new());
        for (index, &arg) in args.iter().enumerate() {
            let is_input = solve.input_range().contains(&index);
            described.push(if is_input {
                self.describe(arg, &mut unknown)
            } else {
                unknown.add(arg)
            });
            let new = unknown.atoms[kinds.len()..].iter();
            kinds.extend(
                new.map(|&atom| if is_input { self.kinds(atom) & Kinds::ANY } else { Kinds::ANY }),
            );
        }
        let Some(residual) = partial_eval::run(self.cx, Request { solver, args: described, kinds })
        else {
            return Some(general(self));
        };
        self.cx.state.gains += 1;
        self.cx.state.functions[self.id].has_residual = true;
        let (mut edges, place) = (Vec::new(), self.out.place);
        for &index in &residual.atoms {
            let is_atom =
                self.value(Op::Is(Kinds::WORD_OR_STRING), &[unknown.atoms[index]], Kinds::ANY);
            let blocks = self.branches(is_atom, vec![(Key::TRUE, 0)], 2);
            self.out.current = blocks[1];
            let result = general(self);
            edges.push(self.edge(vec![result]));
            self.out.current = blocks[0];
        }
        let args = unknown.atoms.iter().map(|&atom| self.refined(atom)).collect();
        let inner = Site { is_tail: false, waiting: place, ..site };
        let result = self.inline(&residual.code, args, inner);
        edges.extend(result.map(|result| self.edge(vec![result])));
        self.merge(edges, &[site]).map(|values| values[0])
    }

    fn describe(&self, atom: Atom, unknown: &mut Unknown) -> Value {
        let atom = self.refined(atom);
        if atom.is_constant() {
            return Value::Atom(atom);
        }
        let (op, parts) = match self.definition(atom) {
            Some((
                op @ (Op::Construct(_)
                | Op::Combine(_)
                | Op::Closure(_)
                | Op::Pack
                | Op::Service(Service::Extend)),
                parts,
            )) if unknown.nodes < MAX_NODES => (op, parts),
            _ => return unknown.add(atom),
        };
        unknown.nodes += 1;
        let parts: Vec<Value> = parts.iter().map(|&part| self.describe(part, unknown)).collect();
        // Plain data keeps its identity, in case a test or a view looks at that.
        let is_plain = matches!(op, Op::Construct(_))
            && !parts.iter().any(|part| part.has_pattern(&self.cx.program.constants));
        Value::node(op, parts, is_plain.then(|| unknown.push(atom)))
    }
}

impl Unknown {
    /// The parameter of the residual code that will take `atom`.
    fn push(&mut self, atom: Atom) -> Atom {
        self.atoms.push(atom);
        Var::from_u32(self.atoms.len() as u32 - 1).into()
    }

    fn add(&mut self, atom: Atom) -> Value {
        Value::Atom(self.push(atom))
    }
}
