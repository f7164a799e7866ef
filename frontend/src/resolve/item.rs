//! The items of a file or a `struct`.

use super::scope::{Meaning, Space, Table};
use super::{Context, Resolver};
use crate::Diagnostic;
use crate::syntax::ast::{self, Item as Written};
use crate::tree::*;
use motif_ir::Place;

impl<'a> Resolver<'a> {
    /// Resolves the items of a file in the current scope, and gives what they export.
    pub(super) fn file_items(&mut self, items: &'a [Located<Written<'a>>]) -> Table {
        let (exports, role) = (self.scopes.add(None), self.here.file.origin.role);
        self.here.exports = Some(exports);
        let last = items.iter().rposition(|item| !matches!(item.it, Written::Test(..)));
        for (index, item) in items.iter().enumerate() {
            let before = self.scopes.view(exports);
            let is_result = role == Role::Prompt || (role == Role::Main && Some(index) == last);
            match item.it {
                Written::Expr(expr) if is_result => {
                    let expr = self.expr(expr);
                    self.work.items.push(Item::Result(expr));
                }
                _ => self.item(item),
            }
            if role == Role::Prompt && matches!(item.it, Written::Let(_)) {
                for entry in self.scopes.since(before) {
                    if let Meaning::Value(id) = entry.meaning {
                        self.work.items.push(Item::Echo(id));
                    }
                }
            }
        }
        self.report_unused();
        exports
    }

    /// Runs `work` in a scope of its own, and gives what it defines.
    pub(super) fn exporting(&mut self, work: impl FnOnce(&mut Self)) -> Table {
        let scope = self.scopes.add(Some(self.scopes.view(self.here.scope)));
        let exports = self.scopes.add(None);
        self.within(Context { scope, exports: Some(exports), ..self.here }, work);
        exports
    }

    pub(super) fn item(&mut self, item: &Located<Written<'a>>) {
        match item.it {
            Written::Let(it) => self.bindings(it, true),
            Written::Expr(expr) => {
                let expr = self.expr(expr);
                self.work.items.push(Item::Statement(expr));
            }
            Written::Test(name, body) => self.test_item(name, body),
            Written::External(name, scheme, known_as) => {
                self.external(item.place, name, scheme, known_as)
            }
            Written::Types(types) => self.types(types, &[]),
            Written::Exception(variant) => self.exception(variant, None, true),
            Written::ExceptionAlias(name, path) => match self.lookup(Space::Constructor, path) {
                Some(meaning) => self.define(Space::Constructor, name, meaning),
                None => self.excuse(&ast::Broken { words: self.slice(&[name.it]), opens: false }),
            },
            Written::Module(name, module) => {
                let module = self.inside(name, |this| this.module(module));
                self.define(Space::Module, name, Meaning::Module(module));
            }
            Written::Signature(name, signature) => self.signature_definition(name, signature),
            Written::Open(module) | Written::Include(module) => {
                let module = self.module(module);
                self.open(module, item.place, matches!(item.it, Written::Include(_)));
            }
            Written::Value(name, _) => {
                let error = Diagnostic::error(item.place, "`val` belongs in a signature");
                self.error(
                    error.note(format!("to state a type here, write `let {} : … = …`", name.it)),
                );
            }
            Written::Broken(broken) => {
                self.excuse(broken);
                self.offer_in_broken(item.place);
            }
        }
    }

    fn test_item(&mut self, name: Located<Option<&'a [u8]>>, body: ast::Expr<'a>) {
        if !self.here.is_global {
            self.error(Diagnostic::error(name.place, "a test cannot be inside an expression"));
        } else if self.reads_tests
            && matches!(self.here.file.origin.role, Role::Main | Role::Prompt)
        {
            let test = TestItem { name: name.it, place: name.place, body: self.expr(body) };
            self.work.items.push(Item::Test(self.arena.alloc(test)));
        }
    }

    fn external(
        &mut self,
        place: Place,
        name: ast::Word<'a>,
        scheme: ast::Scheme<'a>,
        known_as: &'a [u8],
    ) {
        let Some(index) = self.externals.as_ref().map(Vec::len) else {
            let keyword = Place::new(place.start, place.start + "external".len() as u32);
            let error = Diagnostic::error(keyword, "an `external` function needs a host");
            self.error(error.note(
                "only a Rust program can give one, to a module that it loads with `Program::load`",
            ));
            return self.excuse(&ast::Broken { words: self.slice(&[name.it]), opens: false });
        };
        let (stated, id) = (self.scheme(scheme).body, self.new_variable(name, self.here.is_global));
        let (labels, doc) = (self.stated_labels(stated), self.doc_before(place.start));
        let info = &mut self.definitions.values[id];
        (info.stated, info.labels, info.doc) = (Some(stated), labels, doc);
        self.define(Space::Value, name, Meaning::Value(id));
        let Type::Function(&[ref parameters @ .., result]) = stated else {
            let error = Diagnostic::error(
                scheme.body.place,
                "the type of an `external` must be written as a function's",
            );
            return self.error(error.note("one that needs no argument can take `unit`"));
        };
        if self.check_width(parameters.len(), place) {
            let call = self.internal_variable("Foreign", "call");
            let item = ExternalItem { id, name: known_as, index, parameters, result, call };
            self.externals.get_or_insert_default().push(item);
            self.work.items.push(Item::External(self.arena.alloc(item)));
        }
    }

    /// Runs `work` for the module `name`, so that its types are named after it.
    pub(super) fn inside<T>(&mut self, name: ast::Word, work: impl FnOnce(&mut Self) -> T) -> T {
        const MAX_PREFIX: usize = 200;
        let outer = self.here.prefix.filter(|outer| outer.len() + name.it.len() < MAX_PREFIX);
        let prefix = outer.map(|outer| &*self.arena.alloc_str(&[outer, name.it, "."].concat()));
        self.within(Context { prefix, ..self.here }, work)
    }
}
