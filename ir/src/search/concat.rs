//! Where the next piece of a `Text.concat` may end.
//!
//! This is a depth-first search over pairs of a piece and an offset, which remembers the pairs that
//! have failed. It ends at the end of the text, or at the first piece that the user's code could observe.
//! So `concat [_; ","; _; ","; _; ";"]` fails on a long line after one scan for each piece.

use super::probe::{Outcome, Subject, probe};
use super::{MAX_PARTS, is_quiet};
use crate::Ctor;
use crate::host::regex::{Ends, Regex, Trace};
use crate::host::{Fault, number, text};
use crate::ppc::Combinator;
use crate::report::{Inspect, Layer};
use smallvec::SmallVec;
use std::borrow::Cow;
use std::rc::Rc;

/// The search recurs for each piece, so it looks no further ahead than this.
const MAX_PIECES: usize = 2000;

pub struct Cut<'a, V> {
    /// The first of `pieces` or, if that is `both`, its leftmost part. It is evaluated.
    pub leftmost: &'a V,
    pub pieces: &'a V,
    pub text: &'a [u8],
    pub start: i64,
    /// The end that was given last, or -1.
    pub previous: i64,
    /// Whether to skip the ends from which the match is bound to fail.
    pub skips: bool,
}

/// The next offset at which the first piece may end, in the order of the ways of `Text.concat`, or -1.
pub fn next_cut<I: Inspect>(values: &I, cut: Cut<I::Value>) -> Result<i64, Fault> {
    let mut search = Search::new(values, cut.pieces, cut.text, 0);
    search.leftmost = Some(cut.leftmost.clone());
    search.read(0)?;
    let found =
        search.end_of(0, cut.start as usize, usize::try_from(cut.previous).ok(), cut.skips)?;
    Ok(found.map_or(-1, |end| end as i64))
}

/// [`probe`], for a `Text.concat` of these pieces.
fn outcome<I: Inspect>(
    values: &I,
    pieces: &I::Value,
    text: &[u8],
    depth: usize,
) -> Result<Outcome, Fault> {
    Ok(match Search::new(values, pieces, text, depth).reaches(0, 0)? {
        true if !is_quiet(values, pieces, &mut { MAX_PARTS }) => Outcome::Observed,
        reaches => reaches.into(),
    })
}

/// Which lengths a piece may have.
#[repr(u64)]
enum Lengths<'a> {
    /// There are no more pieces.
    End,
    /// The list goes on in a way that is not known yet.
    Unknown,
    Literal(Cow<'a, [u8]>),
    /// These three go longest first.
    Regex(Rc<Regex>),
    Decimal,
    Empty,
    Any,
}

struct Piece<'a, V> {
    lengths: Lengths<'a>,
    /// The pattern, if having one of its lengths is not enough.
    to_probe: Option<V>,
    is_quiet: bool,
    /// Whether it is just `_`, a binder or a name.
    is_hole: bool,
    /// The match fails from every start from this one on.
    fails_from: usize,
    /// The latest search for where it starts: from where, and with what result.
    found: Option<(usize, Option<usize>)>,
    /// Most searches end before they need one.
    memo: Option<Box<Memo>>,
}

#[derive(Default)]
struct Memo {
    /// What [`Search::reaches`] gave for each start.
    reached: Vec<Option<bool>>,
    trace: Trace,
}

impl<'a, V: Clone> Piece<'a, V> {
    const UNKNOWN: Self = Piece {
        lengths: Lengths::Unknown,
        to_probe: None,
        is_quiet: true,
        is_hole: false,
        fails_from: usize::MAX,
        found: None,
        memo: None,
    };

    /// Sets the lengths to those of `pattern`, and tells whether every text of such a length may match it.
    #[inline(always)]
    fn find_lengths<I: Inspect<Value = V>>(
        &mut self,
        values: &'a I,
        pattern: &V,
        mut leftmost: Option<V>,
    ) -> Result<bool, Fault> {
        let is_hole = |layer: &Layer<V>| {
            matches!(
                layer,
                Layer::Wildcard | Layer::Matchable(_) | Layer::Combined(Combinator::Named, _)
            )
        };
        let (mut part, mut is_enough) = (pattern.clone(), true);
        for depth in 0.. {
            match &mut values.layer(&part) {
                Layer::Both(left, right) if depth < MAX_PARTS => {
                    is_enough &= is_hole(&values.layer(right));
                    part = left.clone();
                    continue;
                }
                Layer::Delayed | Layer::Fail | Layer::Both(..)
                    if let Some(evaluated) = leftmost.take() =>
                {
                    (part, is_enough) = (evaluated, false);
                    continue;
                }
                Layer::String(bytes) if depth == 0 => {
                    self.lengths = Lengths::Literal(std::mem::take(bytes))
                }
                Layer::Delayed if depth == 0 => {}
                Layer::Combined(Combinator::Defined, sides)
                    if let Some(Layer::Data(_, parts)) =
                        &sides.first().map(|it| values.layer(it))
                        && let Layer::String(name) = &values.layer(&parts[0]) =>
                {
                    let first = &values.layer(&parts[1]);
                    (self.lengths, is_enough) = match (&**name, first) {
                        (b"Text.regex", Layer::String(source)) => {
                            (Lengths::Regex(Regex::of(source)?), is_enough)
                        }
                        (b"Text.groups", Layer::String(source)) => {
                            (Lengths::Regex(Regex::of(source)?), false)
                        }
                        (b"Text.decimal", _) => (Lengths::Decimal, is_enough && is_hole(first)),
                        (b"Text.position", _) => (Lengths::Empty, is_enough && is_hole(first)),
                        _ => (Lengths::Any, false),
                    };
                }
                other => {
                    (self.lengths, is_enough) = (Lengths::Any, is_enough && is_hole(other));
                    self.is_hole = is_enough && depth == 0;
                }
            }
            break;
        }
        Ok(is_enough)
    }
}

struct Search<'a, I: Inspect> {
    values: &'a I,
    text: &'a [u8],
    /// Those that have been read, and the list of the others.
    pieces: SmallVec<[Piece<'a, I::Value>; 4]>,
    unread: I::Value,
    leftmost: Option<I::Value>,
    depth: usize,
}

impl<'a, I: Inspect> Search<'a, I> {
    fn new(values: &'a I, pieces: &I::Value, text: &'a [u8], depth: usize) -> Self {
        Search {
            values,
            text,
            pieces: SmallVec::new(),
            unread: pieces.clone(),
            leftmost: None,
            depth,
        }
    }

    /// Makes sure of the piece at `index`, which is at most the next.
    #[inline(always)]
    fn read(&mut self, index: usize) -> Result<(), Fault> {
        if index < self.pieces.len() { Ok(()) } else { self.read_next(index) }
    }

    /// The piece is filled in where it stays, as moving it takes longer than reading it.
    fn read_next(&mut self, index: usize) -> Result<(), Fault> {
        self.pieces.push(Piece::UNKNOWN);
        let piece = &mut self.pieces[index];
        match &self.values.layer(&self.unread) {
            Layer::Data(Ctor::CONS, cell)
                if cell.len() == 2 && index < MAX_PIECES >> self.depth.min(8) =>
            {
                self.unread = cell[1].clone();
                if !piece.find_lengths(self.values, &cell[0], self.leftmost.take())? {
                    piece.is_quiet = is_quiet(self.values, &cell[0], &mut { MAX_PARTS });
                    piece.to_probe = Some(cell[0].clone());
                }
            }
            Layer::Data(Ctor::NIL, _) => piece.lengths = Lengths::End,
            _ => {}
        }
        Ok(())
    }

    /// Whether the match may get anywhere from the piece at `index`, if that starts at `start`.
    fn reaches(&mut self, index: usize, start: usize) -> Result<bool, Fault> {
        self.read(index)?;
        let piece = &self.pieces[index];
        match &piece.lengths {
            Lengths::End => return Ok(start == self.text.len()),
            Lengths::Unknown => return Ok(true),
            Lengths::Literal(bytes) => {
                let end = start + bytes.len();
                return Ok(self.text[start..].starts_with(bytes) && self.reaches(index + 1, end)?);
            }
            _ if start >= piece.fails_from => return Ok(false),
            _ => {}
        }
        if let Some(&Some(known)) = piece.memo.as_ref().and_then(|it| it.reached.get(start)) {
            return Ok(known);
        }
        let reaches = self.end_of(index, start, None, true)?.is_some();
        // A success ends the search, unless an earlier piece is yet to be probed.
        let goes_on = !reaches || self.pieces[..index].iter().any(|it| it.to_probe.is_some());
        let piece = &mut self.pieces[index];
        if !reaches && matches!(piece.lengths, Lengths::Any) && piece.to_probe.is_none() {
            // A later start has only some of the same ends.
            piece.fails_from = start;
        } else if goes_on {
            let memo = piece.memo.get_or_insert_default();
            memo.reached.resize(self.text.len() + 1, None);
            memo.reached[start] = Some(reaches);
            if reaches {
                // A later scan may only leave out ends that have failed.
                memo.trace = Trace::default();
            }
        }
        Ok(reaches)
    }

    /// The end that comes after `previous`, for the piece at `index`.
    fn end_of(
        &mut self,
        index: usize,
        start: usize,
        previous: Option<usize>,
        skips: bool,
    ) -> Result<Option<usize>, Fault> {
        self.read(index + 1)?;
        let (text, piece) = (self.text, &mut self.pieces[index]);
        let ends: Ends = match &piece.lengths {
            Lengths::Regex(regex) => {
                let may_merge = index > 0 && piece.to_probe.is_none();
                regex.ends(
                    text,
                    start,
                    may_merge.then(|| &mut piece.memo.get_or_insert_default().trace),
                )?
            }
            Lengths::Decimal => {
                number::decimal_prefixes(&text[start..]).map(|(end, _)| start + end).collect()
            }
            Lengths::Empty => Ends::from_slice(&[start]),
            _ => {
                let (mut least, limit) = (previous.map_or(start, |end| end + 1), piece.fails_from);
                // Whether a piece is quiet depends on what the engine has evaluated. Where the ways can be
                // seen, only the first end of a hole is searched for, which both engines agree on.
                let may_search =
                    if skips { piece.is_quiet } else { piece.is_hole && previous.is_none() };
                while let Some(end) =
                    self.next_start(index + 1, least, may_search)?.filter(|&end| end < limit)
                {
                    if !skips || self.may_end(index, start, end)? {
                        return Ok(Some(end));
                    }
                    least = end + 1;
                    if self.fails_from(index + 1, least) {
                        break;
                    }
                }
                return Ok(None);
            }
        };
        for &end in ends.iter().rev().filter(|&&end| previous.is_none_or(|previous| end < previous))
        {
            let can_go_on = match &self.pieces[index + 1].lengths {
                Lengths::End => end == text.len(),
                Lengths::Literal(bytes) => text[end..].starts_with(bytes),
                _ => true,
            };
            if can_go_on && (!skips || self.may_end(index, start, end)?) {
                return Ok(Some(end));
            }
        }
        Ok(None)
    }

    /// Whether the pieces from `index` on are known to fail from `start` and every later offset, with
    /// nothing to observe before them.
    fn fails_from(&self, index: usize, mut start: usize) -> bool {
        for piece in self.pieces[index..].iter().take_while(|_| self.pieces[index - 1].is_quiet) {
            match &piece.lengths {
                Lengths::Literal(bytes) => start += bytes.len(),
                _ => return start >= piece.fails_from,
            }
        }
        false
    }

    fn may_end(&mut self, index: usize, start: usize, end: usize) -> Result<bool, Fault> {
        // The rest goes first where it can, as its failures are remembered.
        let is_quiet = self.pieces[index].is_quiet;
        if is_quiet && !self.reaches(index + 1, end)? {
            return Ok(false);
        }
        let subject = Subject::Text(&self.text[start..end], start);
        let probed = self.pieces[index]
            .to_probe
            .as_ref()
            .map(|it| probe(self.values, outcome, it, subject, self.depth));
        Ok(match probed.transpose()?.unwrap_or(Outcome::MayMatch) {
            Outcome::Fails => false,
            Outcome::MayMatch => is_quiet || self.reaches(index + 1, end)?,
            Outcome::Observed => true,
        })
    }

    /// The least offset from `least` on at which the piece at `index` may start. A literal is always searched
    /// for, and another piece only if it `may_search`.
    fn next_start(
        &mut self,
        index: usize,
        least: usize,
        may_search: bool,
    ) -> Result<Option<usize>, Fault> {
        let text = self.text;
        if least > text.len() {
            return Ok(None);
        }
        if let Lengths::Literal(bytes) = &self.pieces[index].lengths
            && self.pieces.get(index + 1).map_or_else(
                || matches!(self.values.layer(&self.unread), Layer::Data(Ctor::NIL, _)),
                |next| matches!(next.lengths, Lengths::End),
            )
        {
            return Ok(text[least..].ends_with(bytes).then(|| text.len() - bytes.len()));
        }
        let piece = &mut self.pieces[index];
        let found = match (&piece.lengths, piece.found) {
            (_, Some((from, found))) if from <= least && found.is_none_or(|it| least <= it) => {
                return Ok(found);
            }
            (Lengths::End, _) => Some(text.len()),
            (Lengths::Literal(bytes), _) => {
                usize::try_from(text::find(text, least as i64, bytes)).ok()
            }
            // Inside a long match the next offset is likely too, and a search would scan all of it again.
            (Lengths::Regex(regex), _)
                if may_search && !piece.memo.as_ref().is_some_and(|it| it.trace.was_promising) =>
            {
                regex.first_start(text, least)?
            }
            (Lengths::Decimal, _) if may_search => (least..text.len())
                .find(|&at| number::decimal_prefixes(&text[at..]).next().is_some()),
            _ => Some(least),
        };
        piece.found = Some((least, found));
        Ok(found)
    }
}
