//! What was probably meant by a call that does not fit. Each guess is tried on the function's type.

use super::call::Call;
use super::mismatch::ordinal;
use super::store::{ANY, Head, Ty};
use super::unify::Clash;
use super::{Checker, Fit, Want, Why};
use crate::diagnostic::{Diagnostic, counted};
use crate::tree::*;
use motif_ir::Place;

/// A longer call is not rearranged.
const MAX_ARGUMENTS: usize = 10;

/// Each operator, a type that it does not take, and the one that does the same for that type.
const OPERATORS: &[(&str, TypeId, &str)] = &[
    ("+", TypeId::FLOAT, "+."),
    ("-", TypeId::FLOAT, "-."),
    ("*", TypeId::FLOAT, "*."),
    ("/", TypeId::FLOAT, "/."),
    ("+.", TypeId::INT, "+"),
    ("-.", TypeId::INT, "-"),
    ("*.", TypeId::INT, "*"),
    ("/.", TypeId::INT, "/"),
    ("+", TypeId::STRING, "^"),
    ("+", TypeId::LIST, "@"),
    ("^", TypeId::LIST, "@"),
    ("@", TypeId::STRING, "^"),
];

impl<'a> Checker<'_, 'a> {
    /// The arguments before the one that is wanted have fitted, and those after it are still unread.
    pub(super) fn report_argument(
        &mut self,
        call: Call<'_, 'a>,
        callee: Ty,
        found: Ty,
        clash: Clash,
        want: Want,
    ) -> Fit {
        let Why::Argument(index, _) = want.why else { unreachable!("it is an argument") };
        let node = call.operands[index];
        let warning = self.is_listening().then(|| self.mismatch(node, found, clash, want));
        let mut given = self.parameters(callee, index);
        given.push(found);
        given.extend(
            call.operands[index + 1..]
                .iter()
                .map(|&operand| self.infer_node(operand))
                .collect::<Vec<_>>(),
        );
        if let Some(mut warning) = warning {
            if let Some((place, text)) = self.source_of(call.head) {
                warning = self.with_label(warning, place, text);
            }
            let warning = match self.other_operator(call, index, &given) {
                Some((name, text)) => {
                    warning.suggest(call.head.place(), text, format!("for {name}, write `{text}`"))
                }
                None => match self.rearranged(call, callee, index, &given) {
                    Some(Slip { note, fix: Some((place, text)) }) => {
                        warning.suggest(place, text, note)
                    }
                    Some(Slip { note, fix: None }) => warning.note(note),
                    None => self.with_hint(warning, node, found, clash, want),
                },
            };
            self.warn(warning);
        }
        self.blame(call, &call.operands[..=index])
    }

    fn blame(&mut self, call: Call<'_, 'a>, operands: &[Node<'a>]) -> Fit {
        self.damage += 1;
        for &node in operands.iter().chain([&call.head]) {
            self.suspect(node);
        }
        Fit::Reported
    }

    /// The first parameters of a function.
    pub(super) fn parameters(&mut self, mut function: Ty, most: usize) -> Vec<Ty> {
        let mut parameters = Vec::new();
        while parameters.len() < most {
            let arrow = self.as_arrow(function);
            parameters.push(arrow.map_or(ANY, |it| it.parameter));
            function = arrow.map_or(ANY, |it| it.result);
        }
        parameters
    }

    fn other_operator(
        &mut self,
        call: Call<'_, 'a>,
        index: usize,
        given: &[Ty],
    ) -> Option<(String, &'static str)> {
        let (Node::Expr(head), [left, right]) = (call.head, given) else { return None };
        if call.constructor() == Some(Constructor::Declared(ConstructorId::CONS)) {
            let are_lists =
                self.arguments_as(*left, TypeId::LIST).is_some() && self.would_fit(*left, *right);
            return are_lists.then(|| ("two lists".to_owned(), "@"));
        }
        let ("stdlib", name) = self.in_library(head)? else { return None };
        let &(_, id, text) = OPERATORS
            .iter()
            .find(|it| it.0 == name && self.arguments_as(given[index], it.1).is_some())?;
        // The other side has fitted only because nothing was known of it, or it is wrong too.
        let was_unknown = matches!(call.operands[0], Node::Expr(&Located { it: ExprKind::Value(own), place })
            if self.known.values[own].is_some_and(|ty| self.store.origin(ty) == place));
        let agrees = if index == 0 { self.would_fit(*right, *left) } else { was_unknown };
        agrees.then(|| (format!("{}s", self.definitions.types[id].name), text))
    }

    /// Whether the function takes arguments of these types.
    fn would_take(&mut self, call: Call<'_, 'a>, callee: Ty, arguments: &[Ty]) -> bool {
        self.store.earn();
        self.supposing(|this| {
            let mut rest = match call.head {
                _ if call.constructor().is_some() => {
                    this.callee(Call { operands: &[], ..call }, Want::of(callee))
                }
                Node::Expr(&Located { it: ExprKind::Value(id), .. })
                | Node::Pattern(&Located {
                    it: PatternKind::Value(&Located { it: ExprKind::Value(id), .. }),
                    ..
                }) => this.use_of(id),
                _ => callee,
            };
            arguments.iter().all(|&argument| {
                this.as_arrow(rest).is_some_and(|arrow| {
                    rest = arrow.result;
                    this.unify(argument, arrow.parameter, Place::NONE).is_ok()
                })
            })
        })
    }

    fn rearranged(
        &mut self,
        call: Call<'_, 'a>,
        callee: Ty,
        index: usize,
        given: &[Ty],
    ) -> Option<Slip> {
        let places: Vec<Place> = call.operands.iter().map(|it| it.place()).collect();
        let is_infix = call.head.place().start > places[0].start
            && self.sources.text_at(call.head.place()) != "::";
        if given.len() > MAX_ARGUMENTS || call.labels.iter().any(Option::is_some) {
            return None;
        }
        let function = self.quoted(call.head.place()).unwrap_or("the function".to_owned());
        let takes =
            |this: &mut Self, parts: &[&[Ty]]| this.would_take(call, callee, &parts.concat());
        let (before, after) = (&given[..index], &given[index + 1..]);
        if !is_infix {
            for spread in (0..=index).rev() {
                let Some((Head::Tuple, parts)) = self.shape(given[spread]) else { continue };
                if takes(self, &[&given[..spread], &parts, &given[spread + 1..]]) {
                    return Some(self.spread_tuple(call, parts.len(), &function));
                }
            }
        }
        for other in (0..given.len()).filter(|&other| other != index) {
            let mut swapped = given.to_vec();
            swapped.swap(index, other);
            if takes(self, &[&swapped]) {
                return Some(self.swap(&places, index.min(other), index.max(other)));
            }
        }
        if is_infix {
            return None;
        }
        for count in 1..=after.len() {
            let tuple = self.store.build(Head::Tuple, &given[index..=index + count]);
            if takes(self, &[before, &[tuple], &after[count..]]) {
                let texts: Vec<&str> = places[index..=index + count]
                    .iter()
                    .map(|&it| self.sources.text_at(it))
                    .collect();
                let fix =
                    (places[index].to(places[index + count]), format!("({})", texts.join(", ")));
                return Some(Slip {
                    note: format!("{function} takes one tuple here, as in `(a, b)`"),
                    fix: Some(fix),
                });
            }
        }
        let gap =
            (0..=index).rev().find(|&gap| takes(self, &[&given[..gap], &[ANY], &given[gap..]]));
        if let Some(gap) = gap {
            let missing = self.parameters(callee, gap + 1)[gap];
            let kind = if gap == index {
                format!(", of type `{}`", self.text(missing))
            } else {
                String::new()
            };
            return Some(Slip {
                note: format!("the {} argument seems to be missing{kind}", ordinal(gap)),
                fix: None,
            });
        }
        let is_extra = !after.is_empty()
            && takes(self, &[before, after])
            && self.result_of(callee, given.len()).1 < given.len()
            && !self.has_open_result(callee);
        is_extra.then(|| Slip {
            note: format!("{function} would take the others without this argument"),
            fix: None,
        })
    }

    /// Whether a function may take more arguments than its type shows, as `printf` does.
    fn has_open_result(&mut self, callee: Ty) -> bool {
        let result = self.result_of(callee, usize::MAX).0;
        self.store.is_variable(result)
    }

    fn spread_tuple(&self, call: Call<'_, 'a>, width: usize, function: &str) -> Slip {
        let note = match call.constructor().map(|it| self.outline(it).2) {
            Some(own) if own != width => {
                format!("{function} takes {}, and this gives it {width}", counted(own, "argument"))
            }
            Some(_) => format!(
                "{function} takes {width} arguments; only a tuple that is written out is spread over them"
            ),
            None => format!(
                "{function} takes its arguments one by one, as in `f a b`, and not as a tuple"
            ),
        };
        Slip { note, fix: None }
    }

    fn swap(&self, places: &[Place], first: usize, second: usize) -> Slip {
        let (one, other) = (places[first], places[second]);
        let text = |place: Place| self.sources.text_at(place);
        let fix = (one.end < other.start).then(|| {
            (
                one.to(other),
                [text(other), text(Place::new(one.end, other.start)), text(one)].concat(),
            )
        });
        Slip {
            note: format!(
                "the {} and {} arguments seem to be swapped",
                ordinal(first),
                ordinal(second)
            ),
            fix,
        }
    }

    /// The function has taken `count` arguments, and has given a `result` that is no function.
    pub(super) fn report_extra_arguments(
        &mut self,
        call: Call<'_, 'a>,
        callee: Ty,
        count: usize,
        result: Ty,
    ) -> Fit {
        let (head, extra) = (call.head.place(), call.operands[count].place());
        let (function, ty) = (self.quoted(head).unwrap_or("this".to_owned()), self.text(callee));
        let mut warning = match count {
            0 => Diagnostic::about_types(
                head,
                format!("{function} has type `{ty}`, so it cannot be called"),
            ),
            _ => {
                let message = format!(
                    "{function} takes {}, but is given {}",
                    counted(count, "argument"),
                    call.operands.len()
                );
                Diagnostic::about_types(head, message).note(format!("its type is `{ty}`"))
            }
        };
        warning = warning.label(extra, "this is one too many");
        if let Some((place, text)) = self.source_of(call.head).filter(|_| count == 0) {
            warning = self.with_label(warning, place, text);
        }
        let last = count.checked_sub(1).map_or(head, |index| call.operands[index].place());
        let is_on_next_line = last.end <= extra.start
            && self.sources.text_at(Place::new(last.end, extra.start)).contains('\n');
        if is_on_next_line && self.arguments_as(result, TypeId::UNIT).is_some() {
            warning = warning.suggest(
                Place::new(last.end, last.end),
                ";",
                "a `;` seems to be missing at the end of the line",
            );
        } else if self.as_arrow(callee).and_then(|it| self.shape(it.parameter)).is_some_and(
            |(head, parts)| head.is_like(Head::Tuple) && parts.len() == call.operands.len(),
        ) {
            warning = warning.note(format!("{function} takes one tuple, as in `(a, b)`"));
        } else if count > 0 {
            warning = warning.note("if an argument is itself a call, it needs parentheses");
        }
        self.warn(warning);
        self.skip_arguments(call, count)
    }

    /// After a mistake in a call, checks its arguments from `first` on, each by itself.
    pub(super) fn skip_arguments(&mut self, call: Call<'_, 'a>, first: usize) -> Fit {
        for &operand in &call.operands[first..] {
            _ = self.check_node(operand, Want::ANY);
        }
        self.blame(call, &[])
    }
}

struct Slip {
    note: String,
    fix: Option<(Place, String)>,
}
