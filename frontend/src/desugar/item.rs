//! Items, at the top level or in a block.

use super::Desugarer;
use crate::tree::{self, Expr, Role, Target, ValueId};
use motif_ir::ppc::{Binding, Case, Function, HostCall, Item, Match, Pattern, Prim, Term};
use motif_ir::{Ctor, Place};
use std::rc::Rc;

pub type Sink<'s> = &'s mut dyn FnMut(Item);

impl<'a> Desugarer<'_, 'a> {
    pub(super) fn items(&mut self, items: &[tree::Item<'a>], sink: Sink) {
        let from_user = !self.origin.is_library();
        for item in items {
            match *item {
                tree::Item::Let(it) if it.recursive => {
                    for binding in self.recursive_bindings(it.bindings) {
                        sink(Item::new(binding, from_user));
                    }
                }
                tree::Item::Let(it) => {
                    for it in it.bindings {
                        sink(Item::new(self.binding(it), from_user));
                    }
                }
                tree::Item::Statement(expr) => {
                    sink(Item::new(Binding::Do(self.statement(expr)), from_user))
                }
                tree::Item::Result(expr) => self.print_result(expr, sink),
                tree::Item::Test(test) => {
                    let (binding, test) = self.test_item(test);
                    sink(Item { test: Some(Box::new(test)), ..Item::new(binding, true) });
                }
                tree::Item::External(it) => sink(Item::new(self.external(it), from_user)),
                tree::Item::Echo(id) => sink(Item::new(self.echo(id), false)),
                tree::Item::Expansion(unit) => {
                    let outer = std::mem::replace(&mut self.origin, unit.origin);
                    self.items(unit.items, sink);
                    self.origin = outer;
                }
                tree::Item::Generic(..) | tree::Item::Promise(_) | tree::Item::Reexport(_) => {}
            }
        }
    }

    /// Evaluates a bare expression, and prints it unless it is `()`.
    fn print_result(&mut self, expr: Expr<'a>, sink: Sink) {
        let show = if self.origin.role == Role::Prompt { Prim::Preview } else { Prim::Show };
        let (result, place) = (self.symbols.new_name("it", true), expr.place);
        let value = self.expr(expr).forced(place);
        let print = write_line("", Term::Primitive(show, vec![Term::Variable(result)], place));
        let cases =
            [(Pattern::Data(Ctor::UNIT, Vec::new()), Term::UNIT), (Pattern::Wildcard, print)];
        let cases = cases.map(|(pattern, body)| Case::plain(Vec::new(), pattern, body));
        let matching =
            Match::new(Term::Variable(result), cases.into(), place, self.position(place));
        sink(Item::new(Binding::Let(result, value), true));
        sink(Item::new(Binding::Do(Term::Match(matching)), false));
    }

    /// `fun a b -> Foreign.call index [a; b]`. It has no place, so an exception is the caller's.
    fn external(&mut self, item: &tree::ExternalItem) -> Binding {
        let params = Vec::from_iter(
            item.parameters.iter().map(|_| self.symbols.new_name("argument", false)),
        );
        let list = Term::Primitive(
            Prim::List,
            params.iter().copied().map(Term::Variable).collect(),
            Place::NONE,
        );
        let arguments = vec![Term::int(item.index as i64), list];
        let body = Term::Apply(Box::new(Term::Variable(item.call)), arguments, Place::NONE);
        let label = self.definitions.values[item.id].name.into();
        Binding::Let(
            self.variable(item.id),
            Term::Function(Box::new(Function { label, params, body })),
        )
    }

    fn echo(&self, id: ValueId) -> Binding {
        let glimpse =
            Term::Primitive(Prim::Glimpse, vec![Term::Variable(self.variable(id))], Place::NONE);
        let stated = self.echoed.get(&id).map(|text| format!(" : {text}")).unwrap_or_default();
        Binding::Do(write_line(
            &format!("val {}{stated} = ", self.definitions.values[id].name),
            glimpse,
        ))
    }

    fn binding(&mut self, binding: &tree::Binding<'a>) -> Binding {
        match binding.target {
            Target::Name(id, _) => {
                let value = self.definition(id, binding.value);
                Binding::Let(self.variable(id), self.argument(value))
            }
            Target::Pattern(head) => {
                let subject = self.argument_expr(binding.value);
                self.destructure(head, subject)
            }
        }
    }

    /// The group, and then what evaluates its data.
    fn recursive_bindings(&mut self, bindings: &[tree::Binding<'a>]) -> Vec<Binding> {
        let (mut group, mut forced) = (Vec::new(), Vec::new());
        for &tree::Binding { target, value, .. } in bindings {
            let Target::Name(id, _) = target else { unreachable!("`let rec` defines names") };
            let term = match self.definition(id, value) {
                term @ (Term::Function(_) | Term::Delay(_)) => term,
                term => {
                    if self.is_strict() {
                        forced.push(Binding::Do(
                            Term::Variable(self.variable(id)).forced(self.at(value.place)),
                        ));
                    }
                    Term::Delay(Box::new(term))
                }
            };
            group.push((self.variable(id), term));
        }
        [Binding::Rec(group)].into_iter().chain(forced).collect()
    }

    fn definition(&mut self, id: ValueId, value: Expr<'a>) -> Term {
        let name = self.definitions.values[id].name;
        let label: Rc<str> = match self.origin.role {
            Role::Library(module) if module != "Stdlib" => format!("{module}.{name}").into(),
            _ => name.into(),
        };
        let outer = std::mem::replace(&mut self.label, label);
        let mut term = self.expr(value);
        if let Term::Function(function) = &mut term {
            function.label = self.label_at(self.definitions.values[id].place, "").into();
        }
        self.label = outer;
        term
    }
}

/// Writes `lead`, the string that `text` gives, and a newline.
fn write_line(lead: &str, text: Term) -> Term {
    let concat = |left: Term, right: Term| {
        Term::Primitive(Prim::StringConcat, vec![left, right], Place::NONE)
    };
    let line = concat(Term::string(lead.as_bytes()), concat(text, Term::string(b"\n")));
    Term::Primitive(Prim::Host(HostCall::Write), vec![Term::int(1), line], Place::NONE)
}
