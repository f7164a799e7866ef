//! What a file seems to define, as far as can be told without resolving its names.

use crate::scope::Space;
use crate::syntax::{self, ast};

pub struct Outline {
    pub defined: Vec<(Space, String)>,
    /// Whether it has an `include`, or a `let` whose pattern may bind other names.
    pub defines_more: bool,
    /// Whether it uses the module that has its own name, which can only be the library's.
    pub names_itself: bool,
}

impl Outline {
    pub fn of(tree: &ast::File, text: &str, module: &str) -> Outline {
        let defined: Vec<(Space, String)> =
            tree.items.iter().flat_map(|item| defined_by(&item.it)).collect();
        let is_pattern = |binding: &ast::Binding| {
            use ast::PatternKind::{Constructor, Wildcard};
            binding.definition().is_none()
                && !matches!(binding.pattern.it, Constructor(_) | Wildcard)
        };
        let defines_more = tree.items.iter().any(|item| match item.it {
            ast::Item::Let(it) => it.bindings.iter().any(is_pattern),
            other => matches!(other, ast::Item::Include(_)),
        });
        let names_itself = syntax::uses_outer_module(text, module);
        Outline { defined, defines_more, names_itself }
    }
}

/// The names that an item plainly defines.
fn defined_by(item: &ast::Item) -> Vec<(Space, String)> {
    let named = |space: Space, word: ast::Word| (space, word.it.to_owned());
    match item {
        ast::Item::Let(it) => it
            .bindings
            .iter()
            .filter_map(ast::Binding::definition)
            .map(|(name, _)| named(Space::Value, name))
            .collect(),
        ast::Item::Exception(ast::Variant { name, .. }) | ast::Item::ExceptionAlias(name, _) => {
            vec![named(Space::Constructor, *name)]
        }
        ast::Item::Module(name, _) => vec![named(Space::Module, *name)],
        ast::Item::Types(types) => types
            .iter()
            .flat_map(|declaration| match declaration.body {
                ast::TypeBody::Variants(variants) => {
                    variants.iter().map(|it| named(Space::Constructor, it.name)).collect()
                }
                ast::TypeBody::Record(fields) => {
                    fields.iter().map(|(name, ..)| named(Space::Field, *name)).collect()
                }
                ast::TypeBody::Alias => Vec::new(),
            })
            .collect(),
        ast::Item::Expr(_) | ast::Item::Open(_) | ast::Item::Include(_) => Vec::new(),
    }
}
