//! Items: `let` and its generalisation, and statements.

use super::declared::{Meanings, Role};
use super::store::{ANY, GENERIC, Head, Kind, Label, Store, Ty};
use super::{Checker, ItemScope, Want, Why};
use crate::Diagnostic;
use crate::tree::*;
use motif_ir::Place;

impl<'a> Checker<'_, 'a> {
    /// An item of a file or of a functor.
    pub(super) fn outer_item(&mut self, item: &Item<'a>) {
        self.in_item_scope(|this| this.item(item));
    }

    fn in_item_scope<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let scope = ItemScope { level: self.store.level + 1, ..ItemScope::default() };
        let outer = std::mem::replace(&mut self.item, scope);
        let result = work(self);
        self.item = outer;
        result
    }

    pub(super) fn item(&mut self, item: &Item<'a>) {
        match *item {
            Item::Let(it) if it.is_item => self.in_item_scope(|this| this.bindings(it)),
            Item::Let(it) => self.bindings(it),
            Item::Statement(expr) => self.statement(expr),
            Item::Result(expr) => _ = self.generalised(expr),
            Item::Test(test) => self.test(test.body),
            Item::Echo(_) | Item::External(_) => {}
            Item::Generic(items, first) => self.confining(first, |this| {
                for item in items {
                    this.outer_item(item);
                }
            }),
            // Each functor of the library has a signature.
            Item::Expansion(unit) if unit.origin.is_library() => {}
            Item::Expansion(unit) => {
                let was_quiet = std::mem::replace(&mut self.is_quiet, true);
                self.unit(unit);
                self.is_quiet = was_quiet;
            }
            Item::Promise(promise) if !self.is_quiet => self.promise(promise),
            Item::Reexport(id) if !self.is_quiet => self.reexport(id),
            Item::Promise(_) | Item::Reexport(_) => {}
        }
    }

    pub(super) fn generalised(&mut self, expr: Expr<'a>) -> Ty {
        let ty = self.deeper(|this| this.infer(expr));
        if self.is_expansive(expr) {
            self.weaken(ty);
        }
        self.store.generalise(ty);
        self.unless_huge(ty, expr.place)
    }

    pub(super) fn deeper<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        self.at_level(self.store.level + 1, work)
    }

    /// As in OCaml, a statement may have any type. But a call that lacks an argument does nothing.
    pub(super) fn statement(&mut self, expr: Expr<'a>) {
        let (damage, suspects) = (self.damage, self.suspects.in_order.len());
        let ty = self.infer(expr);
        if self.suspects.in_order.len() == suspects {
            self.damage = damage;
        }
        if matches!(expr.it, ExprKind::Apply(..)) && self.as_arrow(ty).is_some() {
            let message = format!(
                "this call lacks an argument, so it only makes a function: `{}`",
                self.text(ty)
            );
            self.warn(Diagnostic::warning(expr.place, message));
        }
    }

    fn test(&mut self, body: Expr<'a>) {
        let ty = self.deeper(|this| this.infer(body));
        let [bool, unit] = [TypeId::BOOL, TypeId::UNIT].map(|id| self.plain(id));
        if !self.would_fit(ty, bool) && !self.would_fit(ty, unit) {
            let message =
                format!("a test is a `bool` or a `unit`, but this is `{}`", self.text(ty));
            self.warn(Diagnostic::about_types(body.place, message));
        }
    }

    /// Infers the right sides. Where `hopes` holds, a recursive call is taken to give `any`.
    fn right_sides(&mut self, it: Let<'a>, hopes: &[bool]) -> Vec<(Want, Vec<Ty>)> {
        let wants: Vec<(Want, Vec<Ty>)> =
            it.bindings.iter().map(|binding| self.target(binding, it.recursive)).collect();
        let hoped = || {
            it.bindings.iter().zip(&wants).zip(hopes).filter(|(_, hopes)| **hopes).map(|it| it.0)
        };
        for (binding, (want, _)) in hoped() {
            let arrows =
                std::iter::successors(self.as_arrow(want.ty), |it| self.as_arrow(it.result));
            let arrows: Vec<_> = arrows.take(crate::MAX_WIDTH).collect();
            let own = arrows.into_iter().rfold(ANY, |result, arrow| {
                let head =
                    Head::Arrow(self.store.flows.fresh(), arrow.label.unwrap_or(Label::NONE));
                self.store.build(head, &[arrow.parameter, result])
            });
            self.known.values[binding.names()[0]] = Some(own);
        }
        for (binding, (want, rigid)) in it.bindings.iter().zip(&wants) {
            let damage = self.damage;
            self.definition(binding, *want, rigid);
            if self.damage > damage {
                for &id in binding.names() {
                    self.suspects.add(id);
                }
            }
        }
        for (binding, (want, _)) in hoped() {
            self.known.values[binding.names()[0]] = Some(want.ty);
        }
        wants
    }

    /// A generic walk may use its own result before that is seen to be `any`, as in `(walk f) (walk x)`.
    /// So if one does not fit, it is tried again on that hope, which must then come true.
    fn recursive_sides(&mut self, it: Let<'a>) -> Vec<(Want, Vec<Ty>)> {
        let warnings = self.warnings.len();
        let suspects = self.suspects.in_order.len();
        let damage = self.damage;
        let (generic_matches, mut hopes) = (self.generic_matches, Vec::new());
        for round in 0.. {
            let snapshot = self.store.snapshot();
            let wants = self.right_sides(it, &hopes);
            let is_plain = |binding: &Binding| {
                binding.annotation.is_none() && matches!(binding.target, Target::Name(_, None))
            };
            let next: Vec<bool> = match round {
                0 if self.damage > damage
                    && self.generic_matches > generic_matches
                    && self.retries_left > 0 =>
                {
                    self.retries_left -= 1;
                    it.bindings.iter().map(is_plain).collect()
                }
                _ => {
                    let results = wants
                        .iter()
                        .map(|(want, _)| self.result_of(want.ty, usize::MAX).0)
                        .collect::<Vec<_>>();
                    hopes
                        .iter()
                        .zip(results)
                        .map(|(&hopes, result)| hopes && round < 3 && self.store.is_vague(result))
                        .collect()
                }
            };
            if next == hopes {
                self.store.keep(snapshot);
                return wants;
            }
            self.store.undo(snapshot);
            self.warnings.truncate(warnings);
            self.suspects.truncate(suspects);
            (self.damage, hopes) = (damage, next);
        }
        unreachable!("the hopes run out")
    }

    fn bindings(&mut self, it: Let<'a>) {
        let wants = self.deeper(|this| {
            if it.recursive { this.recursive_sides(it) } else { this.right_sides(it, &[]) }
        });
        for (binding, (want, _)) in it.bindings.iter().zip(&wants) {
            if self.is_expansive(binding.value) {
                self.weaken(want.ty);
            }
        }
        for (binding, (_, rigid)) in it.bindings.iter().zip(&wants) {
            if !self.release(rigid) {
                let place = binding.annotation.map_or(binding.value.place, |it| it.place);
                let warning = Diagnostic::about_types(
                    binding.value.place,
                    "this is less general than its annotation",
                );
                self.warn(
                    warning.label(place, "it must have this type whatever the variables are"),
                );
            }
            self.generalise_values(binding.names());
        }
    }

    /// Makes ordinary variables of `rigid` ones. Gives whether they are all still local.
    pub(super) fn release(&mut self, rigid: &[Ty]) -> bool {
        let mut are_local = true;
        // One that `as` has named is no longer rigid.
        for &ty in rigid {
            if self.store.is_rigid(ty) {
                self.store.set(ty, Kind::Variable { is_vague: false });
                are_local &= self.store.level_of(ty) > self.store.level;
            }
        }
        are_local
    }

    pub(super) fn generalise_values(&mut self, values: &[ValueId]) {
        for &id in values {
            if let Some(ty) = self.known.values[id] {
                self.store.earn();
                self.store.generalise(ty);
                self.known.values[id] =
                    Some(self.unless_huge(ty, self.definitions.values[id].place));
            }
        }
    }

    fn unless_huge(&mut self, ty: Ty, place: Place) -> Ty {
        if !(self.store.is_huge(ty) | self.store.has_run_out.take()) {
            return ty;
        }
        if !std::mem::replace(&mut self.has_noted_size, true) {
            let note = Diagnostic::type_note(
                place,
                "this type is too large to follow, and counts as `any`",
            );
            self.warn(note.note(format!("the limit is {} parts", Store::MAX_SIZE)));
        }
        ANY
    }

    /// Gives the names of `binding` their types so far. Gives what is wanted of its right side, and
    /// the variables that are quantified in that.
    fn target(&mut self, binding: &Binding<'a>, is_recursive: bool) -> (Want, Vec<Ty>) {
        self.store.earn();
        let (mut want, mut rigid) = (Want::of(self.store.variable()), Vec::new());
        let mut own = want.ty;
        if let Some(scheme) = binding.annotation {
            if scheme.variables.len() + scheme.types.len() > 0 {
                own = self.at_level(GENERIC, |this| {
                    this.quantified(scheme, |store, _| store.variable()).0
                });
            }
            let ty;
            (ty, rigid) = self.quantified(scheme, Store::rigid);
            want = Want { ty, why: Why::Annotation, place: scheme.place };
            own = if rigid.is_empty() { ty } else { own };
        }
        match binding.target {
            Target::Name(id, written) => {
                if let Some(written) = written.filter(|_| binding.annotation.is_none()) {
                    own = self.annotation(written.it);
                    want = Want { ty: own, why: Why::Annotation, place: written.place };
                }
                if is_recursive && want.why == Why::Inferred {
                    own = self.approximation(binding.value);
                    want = Want::of(own);
                }
                (self.known.values[id], self.known.written[id]) = (Some(own), Some(binding.value));
            }
            Target::Pattern(head) => {
                self.heads([head].into_iter(), want);
                if want.why == Why::Inferred {
                    want = Want { why: Why::Part, place: head.pattern.place, ..want };
                }
            }
        }
        (want, rigid)
    }

    /// The body of `scheme`, and what `make` has made for the names that it quantifies.
    fn quantified(
        &mut self,
        scheme: &Scheme<'a>,
        make: fn(&mut Store, String) -> Ty,
    ) -> (Ty, Vec<Ty>) {
        let variables =
            scheme.variables.iter().map(|&name| (name, make(self.store, format!("'{name}"))));
        let mut meanings = Meanings {
            variables: variables.collect(),
            role: Role::Annotation,
            ..Meanings::default()
        };
        let mut made: Vec<Ty> = meanings.variables.iter().map(|it| it.1).collect();
        for &id in scheme.types {
            made.push(make(self.store, self.definitions.types[id].name.to_owned()));
            self.known.local_types.insert(id, made[made.len() - 1]);
        }
        (self.convert(scheme.body, &mut meanings), made)
    }

    fn definition(&mut self, binding: &Binding<'a>, want: Want, rigid: &[Ty]) {
        let names = binding.annotation.map_or(&[][..], |it| it.variables);
        let hidden: Vec<Option<Ty>> = names
            .iter()
            .zip(rigid)
            .map(|(name, &ty)| self.item.variables.insert(name, ty))
            .collect();
        match binding.annotation.and_then(|it| it.types.first()) {
            Some(&first) => self.confining(first, |this| this.check(binding.value, want)),
            None => self.check(binding.value, want),
        };
        for (name, hidden) in names.iter().zip(hidden) {
            match hidden {
                Some(ty) => self.item.variables.insert(name, ty),
                None => self.item.variables.remove(name),
            };
        }
    }

    /// What the form of a recursive definition says of its type, so that a wrong call is blamed.
    fn approximation(&mut self, expr: Expr<'a>) -> Ty {
        self.store.earn();
        match expr.it {
            ExprKind::Fun(params, _)
                if params.iter().any(|it| matches!(it, Parameter::Type(_))) =>
            {
                self.store.variable()
            }
            ExprKind::Fun(params, body) => {
                let result = self.approximation(body);
                labelled_parameters(params).rfold(result, |result, (label, index)| {
                    let parameter = if super::vague::is_taken_apart(&params[index], body) {
                        ANY
                    } else {
                        self.store.variable()
                    };
                    self.labelled_arrow(label, parameter, result)
                })
            }
            ExprKind::Function(cases) => {
                let parameter =
                    if super::vague::is_generic(cases) { ANY } else { self.store.variable() };
                let result = self.store.variable();
                self.store.arrow(parameter, result)
            }
            ExprKind::Typed(_, written) => self.annotation(written.it),
            _ => self.store.variable(),
        }
    }

    /// Whether evaluating it may make something mutable.
    pub(super) fn is_expansive(&self, expr: Expr<'a>) -> bool {
        let any = |exprs: &[Expr<'a>]| exprs.iter().any(|it| self.is_expansive(it));
        match expr.it {
            ExprKind::Unknown | ExprKind::Value(_) | ExprKind::Binder(_) | ExprKind::Wildcard => {
                false
            }
            ExprKind::Literal(_) | ExprKind::Constructor(_) | ExprKind::Array([]) => false,
            ExprKind::Fun(params, body) => {
                params.iter().all(|it| matches!(it, Parameter::Type(_))) && any(&[body])
            }
            ExprKind::Function(_) | ExprKind::Quote(_) => false,
            ExprKind::Apply(head, parts) => {
                let raises =
                    matches!(self.in_library(head), Some(("stdlib", "raise" | "raise_notrace")));
                !(raises || matches!(head.it, ExprKind::Constructor(_))) || any(parts)
            }
            ExprKind::Tuple(parts) | ExprKind::List(parts) => any(parts),
            ExprKind::Update(base, ..) if self.is_expansive(base) => true,
            ExprKind::Record(fields) | ExprKind::Update(_, fields, _) => {
                self.is_mutable(fields[0].0.record)
                    || fields.iter().any(|(_, value)| self.is_expansive(value))
            }
            ExprKind::Field(inner, _) | ExprKind::Lazy(inner) | ExprKind::Assert(inner) => {
                any(&[inner])
            }
            ExprKind::Typed(inner, _)
            | ExprKind::Coerced(inner, _)
            | ExprKind::Labelled(_, inner) => any(&[inner]),
            ExprKind::If(_, yes, no) => any(&[yes]) || any(no.as_slice()),
            ExprKind::Match(subject, cases, []) => {
                any(&[subject])
                    || cases.iter().any(|case| any(case.guard.as_slice()) || any(&[case.body]))
            }
            ExprKind::Block(items, result) => {
                let defines = |item: &Item<'a>| match item {
                    Item::Let(it) => it.bindings.iter().any(|it| self.is_expansive(it.value)),
                    other => matches!(other, Item::Expansion(_)),
                };
                any(&[result]) || items.iter().any(defines)
            }
            _ => true,
        }
    }
}
