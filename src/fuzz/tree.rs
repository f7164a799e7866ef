//! A generated program: text with enough structure left to shrink it.

#[derive(Clone)]
pub enum Tree {
    Text(String),
    Group(Role, Vec<Tree>),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Expression,
    Pattern,
    /// An item, a case or a guard: something that can be left out.
    Optional,
    Plain,
}

impl From<&str> for Tree {
    fn from(text: &str) -> Tree {
        Tree::Text(text.to_owned())
    }
}

impl std::fmt::Display for Tree {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Tree::Text(text) => out.write_str(text),
            Tree::Group(Role::Expression | Role::Pattern, parts) if !self.is_word() => {
                out.write_str("(")?;
                parts.iter().try_for_each(|part| part.fmt(out))?;
                out.write_str(")")
            }
            Tree::Group(_, parts) => parts.iter().try_for_each(|part| part.fmt(out)),
        }
    }
}

impl Tree {
    pub fn leaf(role: Role, text: &str) -> Tree {
        Tree::Group(role, vec![text.into()])
    }

    fn is_word(&self) -> bool {
        match self {
            Tree::Text(text) => text.chars().all(|char| char.is_alphanumeric() || char == '_'),
            Tree::Group(_, parts) => {
                matches!(&parts[..], [only] if only.is_word() || matches!(only, Tree::Group(Role::Expression, _)))
            }
        }
    }

    pub fn parts(&self) -> &[Tree] {
        if let Tree::Group(_, parts) = self { parts } else { &[] }
    }

    /// The part at the end of `path`, if there is one.
    pub fn at(&mut self, path: &[usize]) -> Option<&mut Tree> {
        match (self, path.split_first()) {
            (tree, None) => Some(tree),
            (Tree::Group(_, parts), Some((&index, rest))) => parts.get_mut(index)?.at(rest),
            (Tree::Text(_), _) => None,
        }
    }

    /// What might stand in its place, simplest first.
    pub fn simplifications(&self) -> Vec<Tree> {
        let Tree::Group(role, _) = self else { return Vec::new() };
        let mut candidates = match role {
            Role::Optional => vec!["".into()],
            Role::Expression => vec![Tree::leaf(*role, "0")],
            Role::Pattern => vec![Tree::leaf(*role, "_")],
            Role::Plain => Vec::new(),
        };
        if matches!(role, Role::Expression | Role::Pattern) {
            self.collect_nearest(*role, &mut candidates);
        }
        let length = self.to_string().len();
        candidates.retain(|candidate| candidate.to_string().len() < length);
        candidates
    }

    fn collect_nearest(&self, wanted: Role, found: &mut Vec<Tree>) {
        for part in self.parts() {
            match part {
                Tree::Group(role, _) if *role == wanted => found.push(part.clone()),
                _ => part.collect_nearest(wanted, found),
            }
        }
    }
}
