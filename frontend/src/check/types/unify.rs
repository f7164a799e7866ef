//! Making two types the same, and taking one apart.

use super::Checker;
use super::flow::Flow;
use super::store::{ANY, Head, Kind, Label, Ty};
use crate::tree::TypeId;
use motif_ir::Place;

/// The innermost parts at which two types differ.
#[derive(Clone, Copy)]
pub struct Clash {
    pub found: Ty,
    pub wanted: Ty,
    /// Whether one is a variable, and the other contains it.
    pub is_cycle: bool,
}

#[derive(Clone, Copy)]
pub struct Arrow {
    pub parameter: Ty,
    pub result: Ty,
    pub flow: Flow,
    /// It is `None` for the arrow of an `any`, which takes every label.
    pub label: Option<Label>,
}

/// Whether the two have become the same, which they have not if an `any` stood in for a part.
type AreSame = bool;

impl Checker<'_, '_> {
    /// Lets a value of the type `found`, written at `place`, stand for a `wanted`. A failure changes nothing.
    pub(super) fn unify(&mut self, found: Ty, wanted: Ty, place: Place) -> Result<(), Clash> {
        let snapshot = self.store.snapshot();
        let result = self.unify_parts(found, wanted, place);
        if result.is_ok() {
            self.store.keep(snapshot)
        } else {
            self.store.undo(snapshot)
        }
        result.map(drop)
    }

    /// Runs `work`, and takes back what it learned.
    pub(super) fn supposing<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let snapshot = self.store.snapshot();
        let result = work(self);
        self.store.undo(snapshot);
        result
    }

    pub(super) fn would_fit(&mut self, found: Ty, wanted: Ty) -> bool {
        self.supposing(|this| this.unify(found, wanted, Place::NONE).is_ok())
    }

    fn unify_parts(&mut self, found: Ty, wanted: Ty, place: Place) -> Result<AreSame, Clash> {
        let (found, wanted) = (self.store.find(found), self.store.find(wanted));
        if found == wanted || !self.store.spend() {
            return Ok(found == wanted);
        }
        let (older, younger) = (found.min(wanted), found.max(wanted));
        let kinds = (self.store.kind(found), self.store.kind(wanted));
        let cycle = Clash { found, wanted, is_cycle: true };
        match kinds {
            (Kind::Any, Kind::Variable { .. }) => {
                self.store.set(wanted, Kind::Variable { is_vague: true });
                Ok(false)
            }
            (Kind::Any, _) | (_, Kind::Any) => Ok(false),
            (Kind::Variable { is_vague: one }, Kind::Variable { is_vague: other }) => {
                self.store.set(older, Kind::Variable { is_vague: one || other });
                Ok(self.store.link(younger, older, Place::NONE))
            }
            (Kind::Variable { .. }, _) => self.learn(found, wanted, place).ok_or(cycle),
            (_, Kind::Variable { .. }) => self.learn(wanted, found, place).ok_or(cycle),
            _ => {
                let (are_same, kept) = self.unify_built(found, wanted, place)?;
                // A shared part is then compared only once, and an abbreviation spreads, as in OCaml.
                if let Some(kept) = kept.filter(|_| are_same) {
                    let (kept, other) = (
                        self.store.find(kept),
                        self.store.find(if kept == found { wanted } else { found }),
                    );
                    if kept != other && matches!(self.store.kind(other), Kind::Built(..)) {
                        self.store.link(other, kept, Place::NONE);
                    }
                }
                Ok(are_same)
            }
        }
    }

    /// An abbreviation may only seem to contain the variable.
    fn learn(&mut self, variable: Ty, ty: Ty, place: Place) -> Option<AreSame> {
        if self.store.link(variable, ty, place) {
            return Some(true);
        }
        let plain = self.expanded(ty);
        (plain == variable || (plain != ty && self.store.link(variable, plain, place)))
            .then_some(true)
    }

    /// Also gives the one of the two whose name is to be kept, unless each keeps its own.
    fn unify_built(
        &mut self,
        found: Ty,
        wanted: Ty,
        place: Place,
    ) -> Result<(AreSame, Option<Ty>), Clash> {
        let kinds = (self.store.kind(found), self.store.kind(wanted));
        if let (Kind::Built(one, parts), Kind::Built(other, _)) = kinds
            && one.is_like(other)
            && parts.count() == 0
        {
            return Ok((true, Some(found.min(wanted))));
        }
        let (plain_found, plain_wanted) = (self.expanded(found), self.expanded(wanted));
        if (plain_found, plain_wanted) != (found, wanted) {
            let kept = if plain_found == found {
                Some(wanted)
            } else {
                Some(found).filter(|_| plain_wanted == wanted)
            };
            return Ok((self.unify_parts(plain_found, plain_wanted, place)?, kept));
        }
        let clash = Clash { found, wanted, is_cycle: false };
        let (Kind::Built(head, given), Kind::Built(other, asked)) = kinds else {
            return Err(clash);
        };
        if !head.is_like(other) || given.count() != asked.count() {
            return Err(clash);
        }
        if let (Head::Arrow(from, _), Head::Arrow(to, _)) = (head, other) {
            self.store.flows.connect(from, to);
        }
        let mut are_same = true;
        for index in 0..given.count() {
            let (given, asked) = (self.store.parts(given)[index], self.store.parts(asked)[index]);
            are_same &= if head.is_input(index) {
                self.unify_parts(asked, given, place).map_err(|it| Clash {
                    found: it.wanted,
                    wanted: it.found,
                    ..it
                })?
            } else {
                self.unify_parts(given, asked, place)?
            };
        }
        Ok((are_same, Some(found.min(wanted))))
    }

    /// The head and the parts of `ty`, as far as it is known.
    pub(super) fn shape(&mut self, ty: Ty) -> Option<(Head, Vec<Ty>)> {
        let plain = self.expanded(ty);
        let Kind::Built(head, parts) = self.store.kind(plain) else { return None };
        Some((head, self.store.parts(parts).to_vec()))
    }

    /// The arguments of `ty`, if it is known to be an `id`.
    pub(super) fn arguments_as(&mut self, ty: Ty, id: TypeId) -> Option<Vec<Ty>> {
        self.shape(ty).filter(|(head, _)| head.is_like(Head::Named(id))).map(|(_, parts)| parts)
    }

    /// The parts of `ty`, which has this head from now on. `None` if it cannot.
    pub(super) fn parts_for(
        &mut self,
        ty: Ty,
        head: Head,
        count: usize,
        place: Place,
    ) -> Option<Vec<Ty>> {
        let plain = self.expanded(ty);
        match self.store.kind(plain) {
            Kind::Any => Some(vec![ANY; count]),
            Kind::Built(own, parts) if own.is_like(head) && parts.count() == count => {
                Some(self.store.parts(parts).to_vec())
            }
            _ => {
                let parts = self.store.variables(count);
                let built = self.store.build(head, &parts);
                self.unify(built, ty, place).ok().map(|()| parts)
            }
        }
    }

    /// `ty`, if it is known to be a function's.
    pub(super) fn as_arrow(&mut self, ty: Ty) -> Option<Arrow> {
        let plain = self.expanded(ty);
        let Kind::Built(Head::Arrow(flow, label), parts) = self.store.kind(plain) else {
            return None;
        };
        let parts = self.store.parts(parts);
        Some(Arrow { parameter: parts[0], result: parts[1], flow, label: Some(label) })
    }

    /// `ty`, which is a function's from now on. `None` if it cannot be.
    pub(super) fn split(&mut self, ty: Ty, place: Place) -> Option<Arrow> {
        let plain = self.expanded(ty);
        if let Kind::Variable { is_vague: false } = self.store.kind(plain) {
            let (parameter, result) = (self.store.variable(), self.store.variable());
            let arrow = self.store.arrow(parameter, result);
            self.store.link(plain, arrow, place);
            return self.as_arrow(arrow);
        }
        let anything = Arrow { parameter: ANY, result: ANY, flow: Flow::NONE, label: None };
        if self.store.is_vague(plain) { Some(anything) } else { self.as_arrow(plain) }
    }
}
