//! Top-level items, modules, and `let` at any level.

use super::{Desugarer, Role};
use crate::Strategy;
use crate::diagnostic::{Diagnostic, Result};
use crate::scope::{Meaning, Scope, Space};
use crate::syntax::ast::{self, ExprKind, Located, Word};
use motif_ir::host::HostCall;
use motif_ir::ppc::{Binding, Case, Item, Match, Pattern, Prim, Term};
use motif_ir::{Ctor, Name, Place};
use rustc_hash::FxHashSet;
use std::rc::Rc;

impl Desugarer<'_> {
    /// The items of the file, and the names that it exports.
    pub fn file(mut self, items: &[Located<ast::Item>]) -> Result<(Vec<Item>, Scope)> {
        let exports = self.structure(items, true)?;
        let mut suspects: Vec<(Name, Place)> = self.suspects.drain().collect();
        suspects.sort_by_key(|(name, _)| *name);
        for (name, place) in suspects {
            let text = self.front.symbols.text(name);
            let warning = Diagnostic::warning(
                place,
                format!("this binds a new `{text}`, which is never used"),
            );
            self.warn(
                warning.note(format!("to pass the `{text}` that is in scope, write `${text}`")),
            );
        }
        Ok((self.items, exports))
    }

    fn structure(&mut self, items: &[Located<ast::Item>], outermost: bool) -> Result<Scope> {
        let mut exports = Scope::default();
        for (index, item) in items.iter().enumerate() {
            let mark = self.scope.mark();
            let echoes = outermost && self.role == Role::Prompt;
            match item.it {
                ast::Item::Expr(expr) if echoes => self.print_result(expr, Prim::Preview)?,
                ast::Item::Expr(expr)
                    if outermost && self.role == Role::Main && index + 1 == items.len() =>
                {
                    self.print_result(expr, Prim::Show)?;
                }
                _ => self.item(item)?,
            }
            if !matches!(item.it, ast::Item::Open(_)) {
                let public = |(name, _): &&(Rc<str>, Meaning)| {
                    !self.is_library() || self.is_documented(item, name)
                };
                self.scope
                    .since(mark)
                    .iter()
                    .filter(public)
                    .for_each(|(name, it)| exports.define(name, it.clone()));
            }
            if echoes && matches!(item.it, ast::Item::Let(_)) {
                self.echo_definitions(mark);
            }
        }
        Ok(exports)
    }

    /// The library exports only what has a doc comment, so its helpers stay private.
    fn is_documented(&self, item: &Located<ast::Item>, name: &str) -> bool {
        let defines =
            |binding: &&ast::Binding| binding.definition().is_some_and(|(word, _)| word.it == name);
        let start = match item.it {
            ast::Item::Let(it) => {
                it.bindings.iter().find(defines).map_or(item.place.start, |binding| binding.start)
            }
            _ => item.place.start,
        };
        let text = self.front.sources.text(self.file);
        let before = &text[..(start - self.front.sources.base(self.file)) as usize];
        before.trim_end().rsplit('\n').next().is_some_and(|line| line.starts_with("(**"))
    }

    fn emit(&mut self, bindings: impl IntoIterator<Item = Binding>) {
        let from_user = !self.is_library();
        self.items.extend(bindings.into_iter().map(|binding| Item { binding, from_user }));
    }

    fn item(&mut self, item: &Located<ast::Item>) -> Result<()> {
        match item.it {
            ast::Item::Let(it) => {
                let mut bindings = Vec::new();
                self.bindings(it, true, &mut bindings)?;
                self.emit(bindings);
            }
            ast::Item::Expr(expr) => {
                let term = self.expr(expr)?.forced(self.at(expr.place));
                self.emit([Binding::Do(term)]);
            }
            ast::Item::Types(declarations) => self.types(declarations)?,
            ast::Item::Exception(variant) => self.exception(variant)?,
            ast::Item::ExceptionAlias(name, path) => {
                let meaning = self.lookup(Space::Constructor, path)?;
                self.scope.define(name.it, meaning);
            }
            ast::Item::Module(name, module) => {
                let module = self.module_expr(module, item.place)?;
                self.scope.define(name.it, Meaning::Module(module));
            }
            ast::Item::Open(module) | ast::Item::Include(module) => {
                let module = self.module_expr(module, item.place)?;
                self.open(&module, item.place);
            }
        }
        Ok(())
    }

    fn module_expr(&mut self, module: ast::Module, place: Place) -> Result<Rc<Scope>> {
        match module {
            ast::Module::Named(path) => self.module(path, None),
            ast::Module::Struct(items) => self
                .nested(1, place, |this| this.scoped(|this| this.structure(items, false)))
                .map(Rc::new),
        }
    }

    /// Evaluates a bare expression, and prints it with `show` unless it is `()`.
    fn print_result(&mut self, expr: ast::Expr, show: Prim) -> Result<()> {
        let (result, place) = (self.front.symbols.new_name("it", true), expr.place);
        let value = self.expr(expr)?.forced(place);
        let print = write_line("", Term::Primitive(show, vec![Term::Variable(result)], place));
        let cases =
            [(Pattern::Data(Ctor::UNIT, Vec::new()), Term::UNIT), (Pattern::Wildcard, print)];
        let cases = cases.map(|(pattern, body)| (Case::plain(Vec::new(), pattern, body), place));
        let matching =
            Match::new(Term::Variable(result), cases.into(), place, self.position(place));
        self.emit([Binding::Let(result, value)]);
        self.items.push(Item { binding: Binding::Do(Term::Match(matching)), from_user: false });
        Ok(())
    }

    fn echo_definitions(&mut self, mark: usize) {
        let echo = |(text, meaning): &(Rc<str>, Meaning)| {
            let Meaning::Variable(name) = meaning else { return None };
            let glimpse = Term::Primitive(Prim::Glimpse, vec![Term::Variable(*name)], Place::NONE);
            Some(Item {
                binding: Binding::Do(write_line(&format!("val {text} = "), glimpse)),
                from_user: false,
            })
        };
        self.items.extend(self.scope.since(mark).iter().filter_map(echo));
    }

    /// Appends the bindings of one `let`, and brings its names into scope.
    pub(super) fn bindings(
        &mut self,
        it: ast::Let,
        global: bool,
        out: &mut Vec<Binding>,
    ) -> Result<()> {
        let mut seen = FxHashSet::default();
        for (word, _) in it.bindings.iter().filter_map(ast::Binding::definition) {
            if !seen.insert(word.it) {
                return Err(Diagnostic::error(
                    word.place,
                    format!("`{}` is bound twice in this `let`", word.it),
                ));
            }
        }
        if it.recursive {
            return self.recursive_bindings(it.bindings, global, out);
        }
        let mut defined = Vec::new();
        for binding in it.bindings {
            if let Some((word, params)) = binding.definition() {
                if let Some(builtin) = self.alias(params, binding.value)? {
                    self.scope.define(word.it, builtin);
                    continue;
                }
                let value = self.definition(word, params, binding.value)?;
                let name = self.front.symbols.new_name(word.it, global);
                out.push(Binding::Let(name, self.argument(value)));
                defined.push(name);
            } else {
                let subject = self.argument_expr(binding.value)?;
                let destructuring = self.destructure(binding.pattern, subject, global)?;
                defined.extend(destructuring.names());
                out.push(destructuring);
            }
        }
        self.define_all(&defined);
        Ok(())
    }

    /// In the library, `let name = Prim.other` names the primitive itself, so calls of it expand.
    fn alias(&mut self, params: &[ast::Pattern], value: ast::Expr) -> Result<Option<Meaning>> {
        let (ExprKind::Name(path), [], true) = (value.it, params, self.is_library()) else {
            return Ok(None);
        };
        Ok(Some(self.lookup(Space::Value, path)?)
            .filter(|meaning| matches!(meaning, Meaning::Builtin(_))))
    }

    fn recursive_bindings(
        &mut self,
        bindings: &[ast::Binding],
        global: bool,
        out: &mut Vec<Binding>,
    ) -> Result<()> {
        let mut definitions = Vec::new();
        for binding in bindings {
            let refused = || {
                Diagnostic::error(
                    binding.pattern.place,
                    "`let rec` can only define names, not match a pattern",
                )
            };
            definitions.push((binding.definition().ok_or_else(refused)?, binding.value));
        }
        let names: Vec<Name> = definitions
            .iter()
            .map(|((word, _), _)| self.front.symbols.new_name(word.it, global))
            .collect();
        self.define_all(&names);
        let (mut group, mut forced) = (Vec::new(), Vec::new());
        for (name, ((word, params), value)) in names.into_iter().zip(definitions) {
            let term = match self.definition(word, params, value)? {
                term @ (Term::Function(_) | Term::Delay(_)) => term,
                term => {
                    if self.strategy == Strategy::Value {
                        forced.push(Binding::Do(Term::Variable(name).forced(self.at(value.place))));
                    }
                    Term::Delay(Box::new(term))
                }
            };
            group.push((name, term));
        }
        out.push(Binding::Rec(group));
        out.extend(forced);
        Ok(())
    }

    fn definition(
        &mut self,
        word: Word,
        params: &[ast::Pattern],
        value: ast::Expr,
    ) -> Result<Term> {
        let label: Rc<str> = match self.role {
            Role::Library(module) if module != "Stdlib" => format!("{module}.{}", word.it).into(),
            _ => word.it.into(),
        };
        let outer = std::mem::replace(&mut self.label, label.clone());
        let mut term = self.function(params, value)?;
        self.label = outer;
        if let Term::Function(function) = &mut term {
            function.label = label;
        }
        Ok(term)
    }

    pub(super) fn define_all(&mut self, names: &[Name]) {
        for &name in names {
            self.scope.define(self.front.symbols.text(name), Meaning::Variable(name));
        }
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
