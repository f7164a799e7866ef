//! The warning for a type that does not fit: both types, where each came from, and the likely slip.

use super::store::{GENERIC, Ty};
use super::unify::Clash;
use super::{Checker, Want, Why};
use crate::Diagnostic;
use crate::tree::*;
use motif_ir::Place;

/// Past this many warnings, the rest are not worded.
const MAX_WARNINGS: usize = 200;

impl<'a> Checker<'_, 'a> {
    pub(super) fn is_listening(&self) -> bool {
        !self.is_quiet && self.warnings.len() < MAX_WARNINGS
    }

    pub(super) fn report(&mut self, node: Node<'a>, found: Ty, clash: Clash, want: Want) {
        if self.is_listening() {
            let warning = self.mismatch(node, found, clash, want);
            let warning = self.with_hint(warning, node, found, clash, want);
            self.warn(warning);
        }
        self.damage += 1;
        self.suspect(node);
    }

    /// If `node` is a variable, the mistake may be where it got its type, and its other uses would
    /// only say so again. A function that is defined by `let` has had its own check.
    pub(super) fn suspect(&mut self, node: Node<'a>) {
        match node {
            Node::Expr(&Located { it: ExprKind::Value(id), .. }) => {
                let Some(ty) = self.known.values[id] else { return };
                let is_computed =
                    matches!(self.known.written[id], Some(Located { it: ExprKind::Apply(..), .. }));
                if is_computed || self.store.level_of(ty) != GENERIC || self.as_arrow(ty).is_none()
                {
                    self.suspects.add(id);
                }
            }
            Node::Expr(Located { it: ExprKind::Apply(head, [only]), .. })
                if self.in_library(head) == Some(("stdlib", "!")) =>
            {
                self.suspect(Node::Expr(only));
            }
            Node::Pattern(Located { it: PatternKind::Call(head, _), .. }) => {
                self.suspect(Node::Pattern(head))
            }
            Node::Pattern(Located { it: PatternKind::Value(expr), .. }) => {
                self.suspect(Node::Expr(expr))
            }
            _ => {}
        }
    }

    pub(super) fn mismatch(
        &mut self,
        node: Node<'a>,
        found: Ty,
        clash: Clash,
        want: Want,
    ) -> Diagnostic {
        let (place, names) = (node.place(), &mut self.names_for([found, want.ty]));
        let [found_text, wanted_text] = [found, want.ty].map(|ty| self.text_with(ty, names));
        let subject = match node {
            Node::Pattern(_) => "this pattern".to_owned(),
            _ => self.quoted(place).unwrap_or("this".to_owned()),
        };
        let message = format!("{subject} has type `{found_text}`, but `{wanted_text}` is wanted");
        let mut warning =
            self.with_reason(Diagnostic::about_types(place, message), want, &wanted_text);
        if let Some((origin, text)) = self.source_of(node) {
            warning = self.with_label(warning, origin, text);
        }
        let [one, other] = [clash.found, clash.wanted].map(|ty| self.text_with(ty, names));
        if clash.is_cycle {
            let (variable, whole) =
                if self.store.is_variable(clash.found) { (one, other) } else { (other, one) };
            warning =
                warning.note(format!("`{variable}` would have to be `{whole}`, which contains it"));
        } else if found_text.len() + wanted_text.len() > 2 * (one.len() + other.len()) {
            warning = warning.note(format!("they differ in `{one}` and `{other}`"));
        }
        let types = &self.definitions.types;
        for &id in &names.types {
            let TypeInfo { name, place, .. } = types[id];
            let namesakes: Vec<&TypeId> =
                names.types.iter().filter(|&&it| types[it].name == name).collect();
            if let Some(index) =
                namesakes.iter().position(|&&it| it == id).filter(|_| namesakes.len() > 1)
            {
                let number = if index == 0 { String::new() } else { format!("/{}", index + 1) };
                warning =
                    self.with_label(warning, place, format!("`{name}{number}` is declared here"));
            }
        }
        warning
    }

    /// The text at `place` between backquotes, if it is a name or as short.
    pub(super) fn quoted(&self, place: Place) -> Option<String> {
        const MAX_LENGTH: usize = 40;
        let text = self.sources.text_at(place);
        (!text.is_empty() && text.len() <= MAX_LENGTH && !text.contains([' ', '\n', '`']))
            .then(|| format!("`{text}`"))
    }

    /// The library's text is not shown, nor is a place that the warning has marked already.
    pub(super) fn with_label(&self, warning: Diagnostic, place: Place, text: String) -> Diagnostic {
        if self.sources.is_library(place) || warning.marks(place) {
            warning
        } else {
            warning.label(place, text)
        }
    }

    fn with_reason(&self, warning: Diagnostic, want: Want, wanted: &str) -> Diagnostic {
        let origin = self.store.origin(want.ty);
        let reason = match want.why {
            Why::Inferred => {
                return self.with_label(
                    warning,
                    origin,
                    format!("`{wanted}` is wanted because of this"),
                );
            }
            Why::Earlier(noun) => {
                return self.with_label(
                    warning,
                    origin,
                    format!("an earlier {noun} makes it `{wanted}`"),
                );
            }
            Why::Rule(rule) => return warning.note(rule),
            Why::Argument(index, count) => {
                let function = self.quoted(want.place).unwrap_or("this function".to_owned());
                let position = if count == 1 {
                    String::new()
                } else {
                    format!(" as its {} argument", ordinal(index))
                };
                format!("{function} takes `{wanted}`{position}")
            }
            Why::Annotation => "the annotation says so".to_owned(),
            Why::Subject => format!("the value that is matched has type `{wanted}`"),
            Why::Field => "the field is declared here".to_owned(),
            Why::Part => "because of this".to_owned(),
            Why::Result => format!("this wants a function that gives `{wanted}`"),
        };
        let warning = self.with_label(warning, want.place, reason);
        let is_around = origin.start <= want.place.start && want.place.end <= origin.end;
        if is_around {
            warning
        } else {
            self.with_label(warning, origin, format!("`{wanted}` comes from here"))
        }
    }

    /// Where a variable got its type, or the function of a call is defined.
    pub(super) fn source_of(&mut self, node: Node<'a>) -> Option<(Place, String)> {
        let id = match node {
            Node::Expr(&Located { it: ExprKind::Value(id) | ExprKind::Binder(id), .. })
            | Node::Pattern(&Located { it: PatternKind::Bind(id), .. }) => id,
            Node::Expr(Located { it: ExprKind::Apply(head, _), .. })
            | Node::Pattern(Located { it: PatternKind::Value(head), .. }) => {
                return self.source_of(Node::Expr(head));
            }
            Node::Pattern(Located { it: PatternKind::Call(head, _), .. }) => {
                return self.source_of(Node::Pattern(head));
            }
            _ => return None,
        };
        let ValueInfo { name, place, .. } = self.definitions.values[id];
        let ty = self.scheme(id);
        let (origin, text) = (self.store.origin(ty), self.text(ty));
        Some(
            if origin.is_known() && self.known.written[id].is_none() && origin.start > place.start {
                let article = if text.starts_with(['a', 'e', 'i', 'o']) { "an" } else { "a" };
                (origin, format!("this makes `{name}` {article} `{text}`"))
            } else {
                (place, format!("`{name}` has type `{text}`"))
            },
        )
    }
}

pub fn ordinal(index: usize) -> String {
    const WORDS: [&str; 6] = ["first", "second", "third", "fourth", "fifth", "sixth"];
    let suffix = match ((index + 1) % 100, (index + 1) % 10) {
        (11..=13, _) | (_, 0 | 4..) => "th",
        (_, digit) => ["st", "nd", "rd"][digit - 1],
    };
    WORDS.get(index).map_or_else(|| format!("{}{suffix}", index + 1), |word| (*word).to_owned())
}
