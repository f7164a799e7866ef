//! The outline of a file, from its syntax.

use super::{Analysis, Sort, Span, Usage};
use crate::syntax::ast::{self, ExprKind, Item, Located, ModuleKind, TypeBody, Word};
use motif_ir::Place;

/// A deeper module is shown without its members.
const MAX_DEPTH: usize = 30;

pub struct Symbol {
    pub name: String,
    pub sort: Sort,
    pub name_span: Span,
    /// The whole definition.
    pub span: Span,
    pub members: Vec<Symbol>,
}

impl Analysis<'_> {
    pub fn symbols(&self) -> Vec<Symbol> {
        let (sources, arena) = (self.front.sources(), bumpalo::Bump::new());
        let text = sources.text(self.file);
        let (tree, _) = crate::syntax::parse(&text, sources.base(self.file), &arena);
        self.symbols_of(tree.items, 0)
    }

    fn symbol(&self, name: Word, sort: Sort, whole: Place, members: Vec<Symbol>) -> Option<Symbol> {
        let whole = Place::new(whole.start.min(name.place.start), whole.end.max(name.place.end));
        Some(Symbol {
            name: name.it.to_owned(),
            sort,
            name_span: self.span(name.place)?,
            span: self.span(whole)?,
            members,
        })
    }

    fn symbols_of(&self, items: &[Located<Item>], depth: usize) -> Vec<Symbol> {
        if depth >= MAX_DEPTH {
            return Vec::new();
        }
        let mut symbols = Vec::new();
        for &Located { it, place } in items {
            match it {
                Item::Let(it) => {
                    symbols.extend(it.bindings.iter().flat_map(|binding| self.defined_by(binding)))
                }
                Item::Types(types) => {
                    let ends = types
                        .declarations
                        .iter()
                        .skip(1)
                        .map(|next| next.name.place.start)
                        .chain([place.end]);
                    symbols.extend(
                        types
                            .declarations
                            .iter()
                            .zip(ends)
                            .filter_map(|(it, end)| self.declared_by(it, end)),
                    );
                }
                Item::Exception(ast::Variant { name, .. }) | Item::ExceptionAlias(name, _) => {
                    symbols.extend(self.symbol(name, Sort::Constructor, place, Vec::new()));
                }
                Item::Module(name, module) => {
                    symbols.extend(self.symbol(
                        name,
                        Sort::Module,
                        place,
                        self.symbols_of(items_of(module), depth + 1),
                    ));
                }
                Item::Signature(name, _) => {
                    symbols.extend(self.symbol(name, Sort::Signature, place, Vec::new()))
                }
                Item::External(name, ..) => {
                    symbols.extend(self.symbol(name, Sort::Function, place, Vec::new()))
                }
                Item::Test(name, _) => {
                    let text =
                        format!("test {:?}", String::from_utf8_lossy(name.it.unwrap_or(b"_")));
                    let name = Word { it: &text, place: name.place };
                    symbols.extend(self.symbol(name, Sort::Function, place, Vec::new()))
                }
                _ => {}
            }
        }
        symbols
    }

    fn defined_by(&self, binding: &ast::Binding) -> Vec<Symbol> {
        let whole = Place::new(binding.start, binding.value.place.end);
        if let Some((name, params)) = binding.definition() {
            let is_function = !params.is_empty()
                || matches!(binding.value.it, ExprKind::Fun(..) | ExprKind::Function(_));
            return Vec::from_iter(self.symbol(
                name,
                if is_function { Sort::Function } else { Sort::Value },
                whole,
                Vec::new(),
            ));
        }
        let Place { start, end } = binding.pattern.place;
        let inside = self.mentions[self.mentions.partition_point(|it| it.place.start < start)..]
            .iter()
            .take_while(|it| it.place.end <= end);
        let binders = inside.filter(|it| it.usage == Usage::Binder && it.place == it.entry.place);
        binders
            .filter_map(|it| {
                self.symbol(
                    Word { it: it.entry.name, place: it.place },
                    Sort::Value,
                    whole,
                    Vec::new(),
                )
            })
            .collect()
    }

    fn declared_by(&self, declaration: &ast::TypeDeclaration, end: u32) -> Option<Symbol> {
        let member = |name: Word, sort: Sort| self.symbol(name, sort, name.place, Vec::new());
        let members = match declaration.body {
            TypeBody::Variants(all) => {
                all.iter().filter_map(|it| member(it.name, Sort::Constructor)).collect()
            }
            TypeBody::Record(all) => {
                all.iter().filter_map(|it| member(it.name, Sort::Field)).collect()
            }
            TypeBody::None => Vec::new(),
        };
        self.symbol(
            declaration.name,
            Sort::Type,
            Place::new(declaration.name.place.start, end),
            members,
        )
    }
}

fn items_of<'a>(mut module: ast::Module<'a>) -> &'a [Located<Item<'a>>] {
    while let ModuleKind::Functor(_, inner) | ModuleKind::Sealed(inner, _) = module.it {
        module = inner;
    }
    if let ModuleKind::Struct(items) = module.it { items } else { &[] }
}
