//! What a file seems to define, as far as can be told without resolving its names.

use super::scope::Space;
use crate::syntax::{self, ast};

#[derive(Default)]
pub struct Outline<'a> {
    defined: Vec<(Space, &'a str)>,
    /// Whether it has an `include`, or a `let` whose pattern may bind other names.
    defines_more: bool,
    /// Whether it uses the module that has its own name, which can only be the library's.
    names_itself: bool,
}

impl<'a> Outline<'a> {
    pub fn of(tree: &ast::File<'a>, text: &str, module: &str) -> Outline<'a> {
        let defined: Vec<(Space, &str)> =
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

    /// Whether the file, and not the library's module of its name, is meant where `member` is asked for.
    pub fn hides(&self, member: Option<(Space, &str)>, is_recent: bool) -> bool {
        let defines = member.is_none_or(|member| self.defined.contains(&member));
        if is_recent { !self.names_itself && (self.defines_more || defines) } else { defines }
    }
}

/// The names that an item plainly defines.
fn defined_by<'a>(item: &ast::Item<'a>) -> Vec<(Space, &'a str)> {
    let named = |space: Space, word: ast::Word<'a>| (space, word.it);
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
        ast::Item::Signature(name, _) => vec![named(Space::Signature, *name)],
        ast::Item::Types(types) => {
            let mut names = Vec::new();
            for declaration in types.declarations {
                names.push(named(Space::Type, declaration.name));
                match declaration.body {
                    ast::TypeBody::Variants(all) => {
                        names.extend(all.iter().map(|it| named(Space::Constructor, it.name)))
                    }
                    ast::TypeBody::Record(all) => {
                        names.extend(all.iter().map(|it| named(Space::Field, it.name)))
                    }
                    ast::TypeBody::None => {}
                }
            }
            names
        }
        ast::Item::External(name, ..) => vec![named(Space::Value, *name)],
        ast::Item::Expr(_) | ast::Item::Open(_) | ast::Item::Include(_) => Vec::new(),
        ast::Item::Value(..) | ast::Item::Test(..) | ast::Item::Broken(_) => Vec::new(),
    }
}
