//! The labels of parameters. Each is a part of its arrow, and two arrows must have the same.

use super::Checker;
use super::call::Call;
use super::store::{Head, Kind, Label, Ty};
use super::unify::Arrow;
use crate::Diagnostic;
use motif_ir::Place;

impl<'a> Checker<'_, 'a> {
    pub(super) fn labelled_arrow(&mut self, label: Option<&str>, parameter: Ty, result: Ty) -> Ty {
        let head = Head::Arrow(self.store.flows.fresh(), self.store.label(label, false));
        self.store.build(head, &[parameter, result])
    }

    /// `ty`, which is a function's from now on. If nothing is known of it yet, it gets this label.
    pub(super) fn split_labelled(
        &mut self,
        ty: Ty,
        label: Option<&str>,
        place: Place,
    ) -> Option<Arrow> {
        let plain = self.expanded(ty);
        if label.is_some() && matches!(self.store.kind(plain), Kind::Variable { is_vague: false }) {
            let (parameter, result) = (self.store.variable(), self.store.variable());
            let arrow = self.labelled_arrow(label, parameter, result);
            self.store.link(plain, arrow, place);
        }
        self.split(ty, place)
    }

    /// Whether a function whose parameter has `label` can stand where `arrow` is wanted.
    pub(super) fn has_label(&mut self, arrow: Arrow, label: Option<&str>) -> bool {
        arrow.label.is_none_or(|own| own.fits(self.store.label(label, false)))
    }

    /// Warns if the argument at `index` does not have the label of `arrow`. As in OCaml, a call that
    /// gives all the arguments may leave all the labels out.
    pub(super) fn check_label(&mut self, call: Call<'_, 'a>, index: usize, arrow: Arrow) -> bool {
        let written = call.labels.get(index).copied().flatten();
        if self.has_label(arrow, written) {
            return true;
        }
        let later = call.operands.len() - index - 1;
        if call.labels.iter().all(Option::is_none)
            && self.result_of(arrow.result, later + 1).1 <= later
        {
            return true;
        }
        let name = |label: Option<&str>| {
            label.map_or("no label".to_owned(), |it| format!("the label `~{it}`"))
        };
        let wanted = name(self.store.label_name(arrow.label.unwrap_or(Label::NONE)));
        let message =
            format!("this argument has {}, but goes to a parameter with {wanted}", name(written));
        let advice = "arguments are put in order only for a function that a `let` or a `val` names; write them in the order of its parameters";
        self.warn(Diagnostic::about_types(call.operands[index].place(), message).note(advice));
        false
    }
}
