//! What matching a piece of text would come to, found without binding or calling anything.

use super::definition;
use crate::Ctor;
use crate::host::regex::Regex;
use crate::host::{Fault, number};
use crate::ppc::Combinator;
use crate::report::{Inspect, Layer};

/// Patterns that nest deeper than this are left to be matched.
const MAX_DEPTH: usize = 100;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Outcome {
    Fails,
    MayMatch,
    /// It may run the user's code, and so must be tried.
    Observed,
}

/// A text, or what one of the patterns of `Text` has made of it.
#[derive(Clone, Copy)]
pub enum Subject<'a> {
    /// With the offset that `Text.position` gives for it.
    Text(&'a [u8], usize),
    Int(i64),
    Float(f64),
    List(&'a [&'a [u8]]),
}

impl From<bool> for Outcome {
    fn from(holds: bool) -> Outcome {
        if holds { Outcome::MayMatch } else { Outcome::Fails }
    }
}

/// The same for a `Text.concat` of some pieces, at some depth.
pub type ProbePieces<I> = fn(&I, &<I as Inspect>::Value, &[u8], usize) -> Result<Outcome, Fault>;

pub fn probe<I: Inspect>(
    values: &I,
    pieces: ProbePieces<I>,
    pattern: &I::Value,
    subject: Subject,
    depth: usize,
) -> Result<Outcome, Fault> {
    if depth > MAX_DEPTH {
        return Ok(Outcome::Observed);
    }
    let inner = |part: &I::Value, subject: Subject| probe(values, pieces, part, subject, depth + 1);
    let in_turn = |(first, its_subject), (second, subject)| match inner(first, its_subject)? {
        Outcome::MayMatch => inner(second, subject),
        other => Ok(other),
    };
    // Only the left of `both` is still the piece itself.
    let not_a_piece =
        if let Subject::Text(text, _) = subject { Subject::Text(text, 0) } else { subject };
    Ok(match (&values.layer(pattern), subject) {
        (Layer::Wildcard | Layer::Matchable(_) | Layer::Combined(Combinator::Named, _), _) => {
            Outcome::MayMatch
        }
        (Layer::String(wanted), Subject::Text(text, _)) => (**wanted == *text).into(),
        (Layer::Int(wanted), Subject::Int(int)) => (*wanted == int).into(),
        (Layer::Float(wanted), Subject::Float(float)) => (*wanted == float).into(),
        (Layer::Data(Ctor::NIL, _), Subject::List(items)) => items.is_empty().into(),
        (Layer::Data(Ctor::CONS, cell), Subject::List([first, rest @ ..])) if cell.len() == 2 => {
            in_turn((&cell[0], Subject::Text(first, 0)), (&cell[1], Subject::List(rest)))?
        }
        (Layer::Data(Ctor::CONS, _), Subject::List([])) => Outcome::Fails,
        (Layer::Both(left, right), _) => in_turn((left, subject), (right, not_a_piece))?,
        (Layer::Either(left, right), _) => {
            inner(left, not_a_piece)?.max(inner(right, not_a_piece)?)
        }
        (Layer::Combined(Combinator::Defined, sides), Subject::Text(text, offset)) => {
            let Some((name, arguments)) = definition(values, sides) else {
                return Ok(Outcome::Observed);
            };
            let last = |made: Option<Subject>| {
                made.map_or(Ok(Outcome::Fails), |it| inner(&arguments[arguments.len() - 1], it))
            };
            match (&*name, values.layer(&arguments[0])) {
                (b"Text.regex", Layer::String(source)) => {
                    Regex::of(&source)?.matches_whole(text)?.into()
                }
                (b"Text.groups", Layer::String(source)) => {
                    let groups = Regex::of(&source)?.groups(text)?;
                    let groups: Option<Vec<&[u8]>> =
                        groups.map(|all| all.into_iter().map(|it| &text[it]).collect());
                    last(groups.as_deref().map(Subject::List))?
                }
                (b"Text.split", Layer::Char(separator)) => last(Some(Subject::List(
                    &text.split(|&it| it == separator).collect::<Vec<_>>(),
                )))?,
                (b"Text.decimal", _) => {
                    let whole = number::decimal_prefixes(text).find(|&(end, _)| end == text.len());
                    last(whole.map(|(_, int)| Subject::Int(int)))?
                }
                (b"Text.position", _) => {
                    last(text.is_empty().then_some(Subject::Int(offset as i64)))?
                }
                (b"Text.int", _) => last(number::parse_int(text).map(Subject::Int))?,
                (b"Text.float", _) => last(number::parse_float(text).map(Subject::Float))?,
                (b"Text.concat", _) => pieces(values, &arguments[0], text, depth + 1)?,
                _ => Outcome::Observed,
            }
        }
        _ => Outcome::Observed,
    })
}
