//! What was probably meant by a value that does not fit, as far as the two types tell.

use super::store::{Head, Ty};
use super::unify::Clash;
use super::{Checker, Want, Why};
use crate::diagnostic::{Diagnostic, counted};
use crate::tree::*;

/// A type that is found, one that is wanted, and the function from the first to the second.
const CONVERSIONS: &[(TypeId, TypeId, &str)] = &[
    (TypeId::INT, TypeId::FLOAT, "float_of_int"),
    (TypeId::FLOAT, TypeId::INT, "int_of_float"),
    (TypeId::INT, TypeId::STRING, "string_of_int"),
    (TypeId::FLOAT, TypeId::STRING, "string_of_float"),
    (TypeId::BOOL, TypeId::STRING, "string_of_bool"),
    (TypeId::CHAR, TypeId::STRING, "String.make 1"),
    (TypeId::CHAR, TypeId::INT, "Char.code"),
    (TypeId::INT, TypeId::INT32, "Int32.of_int"),
    (TypeId::INT32, TypeId::INT, "Int32.to_int"),
    (TypeId::INT, TypeId::INT64, "Int64.of_int"),
    (TypeId::INT64, TypeId::INT, "Int64.to_int"),
    (TypeId::BYTES, TypeId::STRING, "Bytes.to_string"),
    (TypeId::STRING, TypeId::BYTES, "Bytes.of_string"),
    (TypeId::LIST, TypeId::ARRAY, "Array.of_list"),
    (TypeId::ARRAY, TypeId::LIST, "Array.to_list"),
];

/// A note, and the text that would mend the slip if that is plain.
type Hint = (String, Option<String>);

impl<'a> Checker<'_, 'a> {
    pub(super) fn with_hint(
        &mut self,
        warning: Diagnostic,
        node: Node<'a>,
        found: Ty,
        clash: Clash,
        want: Want,
    ) -> Diagnostic {
        let hint = self
            .older_namesake(node, found, want.ty)
            .or_else(|| self.wrapping(node, found, want.ty))
            .or_else(|| self.of_functions(node, found, want))
            .or_else(|| self.conversion(node, found, want.ty))
            .or_else(|| self.deep_inside(clash));
        match hint.filter(|_| !clash.is_cycle) {
            Some((note, Some(text))) => warning.suggest(node.place(), text, note),
            Some((note, None)) => warning.note(note),
            None => warning,
        }
    }

    /// OCaml would pick an older constructor or record by its type.
    fn older_namesake(&mut self, node: Node<'a>, found: Ty, wanted: Ty) -> Option<Hint> {
        let ((Head::Named(one), _), (Head::Named(other), _)) =
            (self.shape(found)?, self.shape(wanted)?)
        else {
            return None;
        };
        let definitions = self.definitions;
        let members = |id: TypeId| match definitions.shape(id) {
            TypeShape::Variant(all) => {
                all.iter().map(|&it| (definitions.constructors[it].name, "constructor")).collect()
            }
            TypeShape::Record(record) => {
                definitions.records[record].fields.iter().map(|it| (it.name, "field")).collect()
            }
            _ => Vec::new(),
        };
        let (text, others) = (self.sources.text_at(node.place()), members(other));
        let shared = members(one).into_iter().filter(|it| one != other && others.contains(it));
        let (name, noun) = shared.min_by_key(|(name, _)| text.find(name).unwrap_or(usize::MAX))?;
        let [older, latest] = [one.min(other), one.max(other)].map(|it| definitions.types[it].name);
        let advice = match older.rsplit_once('.') {
            Some((module, _)) => format!("write `{module}.{name}` for that of `{older}`"),
            None => format!(
                "to name that of `{older}`, rename one, or put its type in a module `M` and write `M.{name}`"
            ),
        };
        Some((
            format!(
                "Motif does not choose a {noun} by type: `{name}` means the latest, which is of `{latest}`;\n{advice}"
            ),
            None,
        ))
    }

    /// One of the two is the other in an option, a ref or a list.
    fn wrapping(&mut self, node: Node<'a>, found: Ty, wanted: Ty) -> Option<Hint> {
        let text = self.sources.text_at(node.place());
        let atom = if text.contains(' ') && !text.starts_with(['(', '[', '"', '{']) {
            format!("({text})")
        } else {
            text.to_owned()
        };
        let is_pattern = matches!(node, Node::Pattern(_));
        let mut holds = |outer: Ty, id: TypeId, inner: Ty| {
            !self.store.is_variable(inner)
                && self.arguments_as(outer, id).is_some_and(|parts| {
                    !(is_pattern && self.store.is_variable(parts[0]))
                        && self.would_fit(parts[0], inner)
                })
        };
        Some(if holds(wanted, TypeId::OPTION, found) {
            ("a `Some` seems to be missing".to_owned(), Some(format!("(Some {atom})")))
        } else if holds(found, TypeId::OPTION, wanted) && is_pattern {
            ("what is matched is no option, so the pattern needs no `Some`".to_owned(), None)
        } else if holds(found, TypeId::OPTION, wanted) {
            (
                "it may be `None`: a `Some` seems to be missing in the pattern that takes it apart"
                    .to_owned(),
                None,
            )
        } else if holds(found, TypeId::REF, wanted) && !is_pattern {
            ("a ref is read with `!`".to_owned(), Some(format!("!{atom}")))
        } else if holds(wanted, TypeId::REF, found) && !is_pattern {
            (
                "only a ref can be read or assigned: it is made by `ref`, and passed without `!`"
                    .to_owned(),
                None,
            )
        } else if holds(wanted, TypeId::LIST, found) {
            ("a list of one item is written `[x]`".to_owned(), Some(format!("[{text}]")))
        } else {
            return None;
        })
    }

    /// Says which arguments a function lacks to give `wanted`, or to give something that is no function.
    pub(super) fn lacking(&mut self, mut function: Ty, wanted: Option<Ty>) -> Option<String> {
        const MAX_LACKING: usize = 10;
        let mut missing = Vec::new();
        while missing.len() < MAX_LACKING {
            let arrow = self.as_arrow(function)?;
            missing.push(format!("`{}`", self.text(arrow.parameter)));
            function = arrow.result;
            match wanted {
                Some(wanted) if self.would_fit(function, wanted) => break,
                None if self.as_arrow(function).is_none() => break,
                _ => {}
            }
        }
        Some(match &missing[..] {
            [only] if only == "`unit`" => {
                "it is a function that has not been called: a `()` seems to be missing".to_owned()
            }
            [only] => format!("an argument seems to be missing, of type {only}"),
            _ => format!(
                "{} seem to be missing: {}",
                counted(missing.len(), "argument"),
                missing.join(", ")
            ),
        })
    }

    fn of_functions(&mut self, node: Node<'a>, found: Ty, want: Want) -> Option<Hint> {
        let note = match (self.as_arrow(found), self.as_arrow(want.ty)) {
            (Some(given), Some(_))
                if self.is_uncurried(given.parameter, want.ty)
                    && self.as_arrow(given.result).is_none() =>
            {
                "this takes a tuple, and is called with separate arguments".to_owned()
            }
            (Some(_), Some(asked)) if self.is_uncurried(asked.parameter, found) => {
                "this takes separate arguments, and is called with a tuple".to_owned()
            }
            (Some(_), None)
                if ends_in_tuple(node) && self.lacking(found, Some(want.ty)).is_none() =>
            {
                "the function takes its arguments one by one, as in `f a b`, and not as a tuple"
                    .to_owned()
            }
            (Some(_), _) => self.lacking(found, Some(want.ty))?,
            (None, Some(_)) if want.why == Why::Result => {
                "the function seems to lack a parameter, or to take a tuple for separate ones"
                    .to_owned()
            }
            (None, _) => return None,
        };
        Some((note, None))
    }

    /// Whether `function` takes the parts of `tuple` one by one.
    fn is_uncurried(&mut self, tuple: Ty, mut function: Ty) -> bool {
        let Some((Head::Tuple, parts)) = self.shape(tuple) else { return false };
        parts.into_iter().all(|part| {
            self.as_arrow(function).is_some_and(|arrow| {
                function = arrow.result;
                self.would_fit(part, arrow.parameter)
            })
        })
    }

    fn conversion(&mut self, node: Node<'a>, found: Ty, wanted: Ty) -> Option<Hint> {
        let (Node::Expr(expr), (Head::Named(from), _), (Head::Named(to), _)) =
            (node, self.shape(found)?, self.shape(wanted)?)
        else {
            return None;
        };
        let written = |text: String| Some((format!("write `{text}`"), Some(text)));
        match (expr.it, to) {
            (ExprKind::Literal(Literal::Int(int @ 0..)), TypeId::FLOAT) => written(format!("{int}.")),
            (ExprKind::Literal(Literal::Int(int @ 0..)), TypeId::INT64) => written(format!("{int}L")),
            (ExprKind::Literal(Literal::Char(char)), TypeId::STRING) => written(format!("\"{}\"", char.escape_ascii())),
            (ExprKind::Literal(Literal::String(&[char])), TypeId::CHAR) => written(format!("'{}'", char.escape_ascii())),
            (_, TypeId::FORMAT) if from == TypeId::STRING => {
                Some(("only a format that is written in place can be checked; print a string with `\"%s\"`".to_owned(), None))
            }
            (ExprKind::Apply(head, _), TypeId::UNIT) if self.in_library(head) == Some(("stdlib", "=")) => {
                Some(("`=` compares; `:=` assigns to a ref, and `<-` to a field or an item".to_owned(), None))
            }
            (ExprKind::Apply(..), TypeId::UNIT) => Some(("to drop a result, pass it to `ignore`".to_owned(), None)),
            _ => {
                let (.., function) = CONVERSIONS.iter().find(|it| (it.0, it.1) == (from, to))?;
                Some((format!("`{function}` converts it"), None))
            }
        }
    }

    /// The same deep inside, as where the pattern of a view lacks its `Some`.
    fn deep_inside(&mut self, Clash { found, wanted, .. }: Clash) -> Option<Hint> {
        if let Some(note) = self.lacking(found, Some(wanted)) {
            return Some((format!("where a function stands for its result, {note}"), None));
        }
        let mut holds = |outer: Ty, inner: Ty| {
            self.arguments_as(outer, TypeId::OPTION)
                .is_some_and(|it| !self.store.is_variable(it[0]) && self.would_fit(it[0], inner))
        };
        (holds(found, wanted) || holds(wanted, found))
            .then(|| ("a `Some` seems to be missing".to_owned(), None))
    }
}

/// Whether it is a call whose last argument is written as a tuple.
fn ends_in_tuple(node: Node) -> bool {
    matches!(
        node,
        Node::Expr(Located {
            it: ExprKind::Apply(_, [.., Located { it: ExprKind::Tuple(_), .. }]),
            ..
        }) | Node::Pattern(Located {
            it: PatternKind::Call(_, [.., Located { it: PatternKind::Tuple(_), .. }]),
            ..
        })
    )
}
