//! Type inference over the resolved tree. It only warns.
//!
//! It is Hindley–Milner inference with levels ([`store`]), and with what is wanted of an expression
//! passed down into it, as OCaml does. So the mistake in `1 + (if c then 2 else "3")` is found at
//! `"3"`, with the `+` as the reason ([`Want`]). A pattern has the type of what it matches, and so
//! `p x` in a pattern is checked as any call is ([`call`]). The rules of `any` are in [`vague`].
//!
//! Modules need nothing here but [`Promise`]s, and the library's types are read from its `val` lines.
//! Besides types, this follows which functions are given binders ([`flow`]), and looks at what they
//! do with them ([`placing`], [`binders`]).

mod binders;
mod call;
mod declared;
mod escape;
mod expr;
mod flow;
mod foreign;
mod format;
mod hints;
mod item;
mod labels;
mod mismatch;
mod mutable;
mod pattern;
mod placing;
mod print;
mod promise;
mod quoted;
mod record;
mod slips;
mod store;
mod unify;
mod vague;
mod variance;
mod walks;

use crate::tree::*;
use crate::{Diagnostic, Sources};
use cranelift_entity::SecondaryMap;
use motif_ir::Place;
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;
use store::{ANY, Store, Ty};
use unify::Clash;

/// What inference keeps from one file or phrase to the next.
#[derive(Default)]
pub struct Types<'a> {
    store: Store,
    known: Known<'a>,
}

#[derive(Default)]
struct Known<'a> {
    values: SecondaryMap<ValueId, Option<Ty>>,
    /// What each `(type a)` stands for.
    local_types: FxHashMap<TypeId, Ty>,
    occurrences: FxHashMap<TypeId, Rc<[variance::Occurrences]>>,
    /// The right side of each `let` that defines a name.
    written: SecondaryMap<ValueId, Option<Expr<'a>>>,
    /// The functions that a binder may be given to, each with the flow of that parameter.
    functions: FxHashMap<flow::Flow, Vec<placing::Function<'a>>>,
    placings: FxHashMap<(ValueId, usize), placing::Placing>,
    /// The number of each weak variable that has been shown.
    weak_names: FxHashMap<Ty, usize>,
}

pub struct Checker<'c, 'a> {
    store: &'c mut Store,
    known: &'c mut Known<'a>,
    definitions: &'c Definitions<'a>,
    sources: &'c Sources,
    warnings: Vec<Diagnostic>,
    mistyped: Vec<Place>,
    /// Whether this is a copy of text that has been checked already.
    is_quiet: bool,
    item: ItemScope<'a>,
    /// The values that had a part in a mistake. They count as `any`, so that it has no echo.
    suspects: Suspects,
    /// How many mistakes may have left a wrong type behind.
    damage: usize,
    has_noted_size: bool,
    generic_matches: usize,
    /// How many more recursive definitions may be inferred a second time.
    retries_left: usize,
    /// Whether the pattern being read is an argument of a call, or is quoted.
    is_in_value: bool,
    quoted_binders: FxHashSet<ValueId>,
    /// The flow of the arrow that takes each argument, by its place.
    argument_flows: FxHashMap<Place, flow::Flow>,
    /// The patterns that have a function's type, until it is known whether their subjects do.
    unfinished: Vec<pattern::Unfinished<'a>>,
    walks: Vec<walks::Walk<'a>>,
    fields: Fields,
}

#[derive(Default)]
pub struct Findings {
    pub warnings: Vec<Diagnostic>,
    /// The patterns of cases that cannot match their subjects.
    pub mistyped: FxHashSet<Place>,
    pub fields: Fields,
}

/// For an editor: which record each `r.x` and `{r with x = …}` is about.
#[derive(Default)]
pub struct Fields {
    /// By where the field is written.
    pub records: FxHashMap<u32, RecordId>,
    /// Whether the program has an `any`, through which a record of another type may get there.
    pub are_unsure: bool,
}

#[derive(Default)]
struct Suspects {
    all: FxHashSet<ValueId>,
    in_order: Vec<ValueId>,
}

impl Suspects {
    fn add(&mut self, id: ValueId) {
        if self.all.insert(id) {
            self.in_order.push(id);
        }
    }

    fn truncate(&mut self, count: usize) {
        for id in self.in_order.drain(count..) {
            self.all.remove(&id);
        }
    }
}

/// The variables in the annotations of one item of a file or a `struct`.
#[derive(Default)]
struct ItemScope<'a> {
    variables: FxHashMap<&'a str, Ty>,
    level: u32,
}

/// A type that is wanted, and what makes it so.
#[derive(Clone, Copy)]
struct Want {
    ty: Ty,
    why: Why,
    place: Place,
}

#[derive(Clone, Copy, PartialEq)]
enum Why {
    /// Only the origin of the type tells.
    Inferred,
    /// The function at that place takes it at this index, of so many.
    Argument(usize, usize),
    Annotation,
    /// It is what this kind of thing has been so far: a branch, an item or a case.
    Earlier(&'static str),
    Subject,
    Field,
    Rule(&'static str),
    /// It is a part of what that place wants.
    Part,
    /// It is the result of a function that that place wants.
    Result,
}

/// How an expression or a pattern came out.
#[derive(Clone, Copy)]
#[must_use]
enum Fit {
    Yes,
    /// It has this other type, and nothing has been said yet.
    No(Ty, Clash),
    Reported,
}

impl Want {
    const ANY: Want = Want::of(ANY);

    const fn of(ty: Ty) -> Want {
        Want { ty, why: Why::Inferred, place: Place::NONE }
    }

    fn part(self, ty: Ty) -> Want {
        Want { ty, why: if self.place.is_known() { Why::Part } else { Why::Inferred }, ..self }
    }

    fn result(self, ty: Ty) -> Want {
        Want { ty, why: if self.place.is_known() { Why::Result } else { Why::Inferred }, ..self }
    }
}

impl<'a> Types<'a> {
    /// `has_dynamic_patterns` says whether any function can be given a binder.
    pub fn checker<'c>(
        &'c mut self,
        definitions: &'c Definitions<'a>,
        sources: &'c Sources,
        has_dynamic_patterns: bool,
    ) -> Checker<'c, 'a> {
        self.store.flows.is_on |= has_dynamic_patterns;
        self.store.refill();
        Checker {
            store: &mut self.store,
            known: &mut self.known,
            definitions,
            sources,
            warnings: Vec::new(),
            mistyped: Vec::new(),
            is_quiet: false,
            item: ItemScope::default(),
            suspects: Suspects::default(),
            generic_matches: 0,
            retries_left: 100,
            damage: 0,
            has_noted_size: false,
            is_in_value: false,
            quoted_binders: FxHashSet::default(),
            argument_flows: FxHashMap::default(),
            unfinished: Vec::new(),
            walks: Vec::new(),
            fields: Fields::default(),
        }
    }
}

impl<'a> Checker<'_, 'a> {
    pub fn unit(&mut self, unit: &Unit<'a>) {
        self.fields.are_unsure |= unit.origin.is_untyped;
        if !unit.origin.is_untyped {
            for item in unit.items {
                self.outer_item(item);
            }
        }
    }

    /// The type of an expression that is not to be run, and so must teach nothing.
    pub fn describe(&mut self, expr: Expr<'a>) -> String {
        self.supposing(|this| {
            let ty = this.generalised(expr);
            this.scheme_text(ty)
        })
    }

    /// The type of a value, as `ocamlc -i` would give it.
    pub fn type_of(&mut self, id: ValueId) -> String {
        self.store.refill();
        let ty = self.at_level(store::GENERIC, |this| this.scheme(id));
        self.scheme_text(ty)
    }

    pub fn type_of_constructor(&mut self, id: ConstructorId) -> String {
        let constructor = Constructor::Declared(id);
        let ty = self.at_level(store::GENERIC, |this| {
            let arguments = this.store.variables(this.outline(constructor).1);
            this.constructor_type(constructor, &arguments)
        });
        self.scheme_text(ty)
    }

    pub fn type_of_field(&mut self, record: RecordId, field: &FieldInfo<'a>) -> String {
        let count = self.definitions.types[self.definitions.records[record].owner].parameters.len();
        let ty = self.at_level(store::GENERIC, |this| {
            let arguments = this.store.variables(count);
            this.field(field.declared, &arguments)
        });
        self.scheme_text(ty)
    }

    /// The record type of a value, if it is known to have one.
    pub fn record_of_value(&mut self, id: ValueId) -> Option<RecordId> {
        let ty = self.scheme(id);
        self.record_in(ty)
    }

    pub fn finish(mut self) -> Findings {
        self.check_pattern_functions();
        self.lint_walks();
        self.fields.are_unsure |=
            self.generic_matches > 0 || self.warnings.iter().any(Diagnostic::is_warning);
        let mistyped = self.mistyped.into_iter().collect();
        Findings { warnings: self.warnings, mistyped, fields: self.fields }
    }

    fn warn(&mut self, warning: Diagnostic) {
        if !self.is_quiet {
            self.warnings.push(warning);
        }
    }

    /// The type of a value, whose generic parts each use must copy.
    fn scheme(&mut self, id: ValueId) -> Ty {
        match self.definitions.values[id] {
            ValueInfo { stated: Some(stated), place, labels, .. }
                if !self.definitions.is_untyped(place) =>
            {
                let may_omit_labels = labels.may_be_omitted;
                self.convert(
                    stated,
                    &mut declared::Meanings { may_omit_labels, ..Default::default() },
                )
            }
            _ => self.known.values[id].unwrap_or(ANY),
        }
    }

    /// The type of one use of a value.
    fn use_of(&mut self, id: ValueId) -> Ty {
        let scheme = if self.suspects.all.contains(&id) { ANY } else { self.scheme(id) };
        self.store.instance(scheme)
    }

    /// The file and the name of a value of the library.
    fn in_library(&self, expr: Expr<'a>) -> Option<(&str, &'a str)> {
        let ExprKind::Value(id) = expr.it else { return None };
        let ValueInfo { name, place, stated, .. } = self.definitions.values[id];
        Some((stated.and_then(|_| self.sources.library_file(place))?, name))
    }

    fn fit(&mut self, found: Ty, want: Want, place: Place) -> Fit {
        self.unify(found, want.ty, place).map_or_else(|clash| Fit::No(found, clash), |()| Fit::Yes)
    }

    fn attempt(&mut self, node: Node<'a>, want: Want) -> Fit {
        self.store.earn();
        match node {
            Node::Expr(expr) => self.expr(expr, want),
            Node::Pattern(pattern) => self.pattern(pattern, want),
            Node::Item(_) => unreachable!("an item has no type"),
        }
    }

    /// Reports it if `node` is not what is wanted. Gives whether it is.
    fn check_node(&mut self, node: Node<'a>, want: Want) -> bool {
        let fit = self.attempt(node, want);
        self.settle(node, fit, want)
    }

    fn check(&mut self, expr: Expr<'a>, want: Want) -> bool {
        self.check_node(Node::Expr(expr), want)
    }

    fn settle(&mut self, node: Node<'a>, fit: Fit, want: Want) -> bool {
        if let Fit::No(found, clash) = fit {
            self.report(node, found, clash, want);
        }
        matches!(fit, Fit::Yes)
    }

    fn infer_node(&mut self, node: Node<'a>) -> Ty {
        if let Node::Expr(&Located { it: ExprKind::Value(id), .. }) = node {
            self.store.earn();
            return self.use_of(id);
        }
        let ty = self.store.variable();
        if self.check_node(node, Want::of(ty)) && !self.store.is_vague(ty) { ty } else { ANY }
    }

    fn infer(&mut self, expr: Expr<'a>) -> Ty {
        self.infer_node(Node::Expr(expr))
    }

    /// For a node that cannot have the form that is wanted: finds its own type, to say so.
    fn apart(&mut self, node: Node<'a>, want: Want) -> Fit {
        let found = self.infer_node(node);
        self.fit(found, want, node.place())
    }

    fn rule(&mut self, id: TypeId, text: &'static str) -> Want {
        Want { ty: self.plain(id), why: Why::Rule(text), place: Place::NONE }
    }
}

impl Fit {
    fn of(is_well: bool) -> Fit {
        if is_well { Fit::Yes } else { Fit::Reported }
    }
}
