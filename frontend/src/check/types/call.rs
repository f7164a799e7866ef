//! Calls of functions and constructors, in expressions and in patterns alike.

use super::store::{ANY, Ty};
use super::{Checker, Fit, Want, Why};
use crate::Diagnostic;
use crate::tree::*;

#[derive(Clone, Copy)]
pub struct Call<'c, 'a> {
    pub whole: Node<'a>,
    pub head: Node<'a>,
    pub operands: &'c [Node<'a>],
    /// Those of the operands. It may be empty if none has one.
    pub labels: &'c [Option<&'a str>],
}

impl<'a> Call<'_, 'a> {
    pub fn constructor(self) -> Option<Constructor> {
        match self.head {
            Node::Expr(&Located { it: ExprKind::Constructor(it), .. })
            | Node::Pattern(&Located { it: PatternKind::Constructor(it), .. }) => Some(it),
            _ => None,
        }
    }
}

impl<'a> Checker<'_, 'a> {
    pub(super) fn application(
        &mut self,
        whole: Expr<'a>,
        head: Expr<'a>,
        arguments: &[Expr<'a>],
        want: Want,
    ) -> Fit {
        let is_call = |expr: Expr| matches!(expr.it, ExprKind::Value(_) | ExprKind::Apply(..));
        // As in OCaml, `x |> f a` and `f a @@ x` are checked as `f a x`.
        let (head, arguments) = match (arguments, self.in_library(head)) {
            (&[last, function], Some(("stdlib", "|>")))
            | (&[function, last], Some(("stdlib", "@@")))
                if is_call(function) =>
            {
                match function.it {
                    ExprKind::Apply(head, first) => (head, &[first, &[last]].concat()[..]),
                    _ => (function, &[last][..]),
                }
            }
            _ => (head, arguments),
        };
        let labels: Vec<Option<&str>> = arguments.iter().map(|it| it.it.label()).collect();
        let has_stray_label =
            arguments.iter().any(|it| self.definitions.stray_labels.contains(&it.place));
        let unlabelled = |&argument: &Expr<'a>| match argument.it {
            ExprKind::Labelled(_, inner) => inner,
            _ => argument,
        };
        let arguments: &[Expr] = &arguments.iter().map(unlabelled).collect::<Vec<_>>();
        self.note_walk(head, arguments);
        let operands: Vec<Node> = arguments.iter().map(|&it| Node::Expr(it)).collect();
        let call = Call {
            whole: Node::Expr(whole),
            head: Node::Expr(head),
            operands: &operands,
            labels: &labels,
        };
        if let Some(Constructor::Declared(id)) = call.constructor() {
            self.check_not_private(self.definitions.constructors[id].owner, whole.place);
        }
        if has_stray_label {
            return self.skip_arguments(call, 0);
        }
        self.call(call, want)
    }

    pub(super) fn call(&mut self, call: Call<'_, 'a>, want: Want) -> Fit {
        let callee = self.callee(call, want);
        self.anticipate(call, callee, want);
        let (mut rest, mut is_well) = (callee, true);
        for (index, &operand) in call.operands.iter().enumerate() {
            let label = call.labels.get(index).copied().flatten();
            let Some(arrow) = self.split_labelled(rest, label, call.whole.place()) else {
                return self.report_extra_arguments(call, callee, index, rest);
            };
            if !self.check_label(call, index, arrow) {
                return self.skip_arguments(call, index);
            }
            let why = Why::Argument(index, call.operands.len());
            let wanted = Want { ty: arrow.parameter, why, place: call.head.place() };
            match self.attempt(operand, wanted) {
                Fit::No(found, clash) => {
                    return self.report_argument(call, callee, found, clash, wanted);
                }
                fit => is_well &= matches!(fit, Fit::Yes),
            }
            self.note_argument(call, index, arrow);
            rest = arrow.result;
        }
        match call.whole {
            _ if !is_well => Fit::Reported,
            Node::Pattern(pattern) => self.fit_pattern(pattern, rest, want),
            whole => self.fit(rest, want, whole.place()),
        }
    }

    /// The type of the head. Data learns the arguments of its type from what is wanted, if it can.
    pub(super) fn callee(&mut self, call: Call<'_, 'a>, want: Want) -> Ty {
        let Some(constructor) = call.constructor() else {
            return match call.head {
                Node::Expr(Located { it: ExprKind::Wildcard, .. }) => ANY,
                Node::Pattern(Located { it: PatternKind::Value(expr), .. }) => self.infer(expr),
                head => self.as_value(|this| this.infer_node(head)),
            };
        };
        if matches!(constructor, Constructor::Declared(id) if self.definitions.is_untyped(self.definitions.constructors[id].place))
        {
            return ANY;
        }
        let (head, count, width) = self.outline(constructor);
        let wanted = (width == call.operands.len())
            .then(|| self.parts_for(want.ty, head, count, call.whole.place()));
        let arguments = wanted.flatten().unwrap_or_else(|| self.store.variables(count));
        self.constructor_type(constructor, &arguments)
    }

    pub(super) fn check_not_private(&mut self, id: TypeId, place: motif_ir::Place) {
        if let TypeInfo { is_private: true, name, place: declared, .. } = self.definitions.types[id]
        {
            let warning = Diagnostic::about_types(
                place,
                format!("only its own module may make or change a `{name}`"),
            );
            self.warn(warning.label(declared, "it is declared `private` here"));
        }
    }
}
