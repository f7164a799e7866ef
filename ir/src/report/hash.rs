//! `Hashtbl.hash`. It gives OCaml's numbers, so that tables are walked in OCaml's order.
//!
//! The function is MurmurHash3 over the first few values of a breadth-first walk.

use super::{Inspect, Layer};
use crate::symbols::Kinds;
use crate::{Constructor, Ctor, Form, Hint};
use smallvec::SmallVec;

const MAX_LEAVES: usize = 10;
const MAX_VISITED: usize = 100;

/// The hash, or a delayed value to evaluate before asking again.
pub fn hash<I: Inspect>(values: &I, value: &I::Value) -> Result<i64, I::Value> {
    hash_within(values, value, [MAX_LEAVES, MAX_VISITED], 0)
}

/// [`crate::ppc::Prim::HashWith`].
pub fn hash_with<I: Inspect>(values: &I, arguments: &I::Value) -> Result<i64, I::Value> {
    const MOST_VISITED: i64 = 256;
    let Layer::Data(_, parts) = values.layer(arguments) else {
        unreachable!("the library passes a tuple")
    };
    let int =
        |index: usize| if let Layer::Int(int) = values.layer(&parts[index]) { int } else { 0 };
    let visited = if int(1) < 0 { MOST_VISITED } else { int(1).clamp(1, MOST_VISITED) };
    hash_within(
        values,
        &parts[3],
        [crate::host::to_index(int(0).max(0)), visited as usize],
        int(2) as u32,
    )
}

fn hash_within<I: Inspect>(
    values: &I,
    value: &I::Value,
    [max_leaves, max_visited]: [usize; 2],
    seed: u32,
) -> Result<i64, I::Value> {
    let symbols = values.symbols();
    let mut queue: SmallVec<[I::Value; 16]> = SmallVec::from_iter([value.clone()]);
    let mut state = Murmur(seed);
    let mut next = 0;
    let mut leaves = 0;
    while next < queue.len() && leaves < max_leaves {
        let layer = match values.layer(&queue[next]) {
            Layer::Data(Ctor::BYTES, parts) => values.layer(&parts[0]),
            other => other,
        };
        next += 1;
        if let Some(floats) = unboxed_floats(values, &layer, max_leaves)? {
            for &float in floats.iter().take(max_leaves - leaves) {
                state.float(float);
            }
            leaves += floats.len();
            continue;
        }
        let (tag, parts) = match layer {
            Layer::Delayed => return Err(queue.swap_remove(next - 1)),
            Layer::Data(Ctor::INT32, parts)
                if let [only] = &parts[..]
                    && let Layer::Int(int) = values.layer(only) =>
            {
                state.word(int as u32);
                leaves += 1;
                continue;
            }
            Layer::Data(Ctor::INT64, parts) if let Some(int) = super::int64(values, &parts) => {
                state.word((int >> 32 ^ int) as u32);
                leaves += 1;
                continue;
            }
            Layer::Data(ctor, parts) if !parts.is_empty() => (symbols[ctor].ordinal, parts),
            Layer::Array(parts) | Layer::Compound(_, parts) => (0, parts),
            leaf => {
                leaves += 1;
                match leaf {
                    Layer::Int(int) => state.int(int),
                    Layer::Char(char) => state.int(char.into()),
                    Layer::Float(float) => state.float(float),
                    Layer::String(bytes) => state.string(&bytes),
                    Layer::Data(ctor, _) if symbols[ctor].form == Form::Exception => {
                        state.int(ctor.as_u32().into())
                    }
                    Layer::Data(ctor, _) => state.int(symbols[ctor].ordinal.into()),
                    _ => {}
                }
                continue;
            }
        };
        state.header(tag, parts.len());
        let room = max_visited - queue.len();
        queue.extend(parts.into_iter().take(room));
    }
    Ok(state.finish())
}

/// The first parts of an array or a record that OCaml would keep as bare floats, and so hash at once.
fn unboxed_floats<I: Inspect>(
    values: &I,
    layer: &Layer<I::Value>,
    max_leaves: usize,
) -> Result<Option<Vec<f64>>, I::Value> {
    let is_of_floats = |it: &Constructor| {
        !it.fields().is_empty()
            && it.field_types.len() == it.fields().len()
            && it.field_types.iter().all(|hint| *hint == Hint::Atom(Kinds::FLOAT))
    };
    let parts = match layer {
        Layer::Array(parts) => parts,
        Layer::Data(ctor, parts) if is_of_floats(&values.symbols()[*ctor]) => parts,
        _ => return Ok(None),
    };
    let mut floats = Vec::new();
    for part in parts.iter().take(max_leaves) {
        match values.layer(part) {
            Layer::Float(float) => floats.push(float),
            Layer::Delayed => return Err(part.clone()),
            _ => return Ok(None),
        }
    }
    Ok(Some(floats).filter(|floats| !floats.is_empty()))
}

/// What can be hashed without looking further.
#[derive(Clone, Copy)]
pub enum Leaf<'a> {
    Int(i64),
    String(&'a [u8]),
}

/// The same as [`hash`], for a leaf, or for data with this ordinal and a few leaves as arguments.
#[inline]
pub fn hash_leaves<'a>(
    ordinal: Option<u32>,
    leaves: impl ExactSizeIterator<Item = Option<Leaf<'a>>>,
) -> Option<i64> {
    let mut state = Murmur(0);
    if let Some(ordinal) = ordinal {
        state.header(ordinal, leaves.len());
    }
    for leaf in leaves.take(MAX_LEAVES) {
        match leaf? {
            Leaf::Int(int) => state.int(int),
            Leaf::String(bytes) => state.string(bytes),
        }
    }
    Some(state.finish())
}

struct Murmur(u32);

impl Murmur {
    #[inline]
    fn word(&mut self, word: u32) {
        let word = word.wrapping_mul(0xcc9e_2d51).rotate_left(15).wrapping_mul(0x1b87_3593);
        self.0 = (self.0 ^ word).rotate_left(13).wrapping_mul(5).wrapping_add(0xe654_6b64);
    }

    #[inline]
    fn header(&mut self, tag: u32, count: usize) {
        self.word((count as u32) << 10 | tag);
    }

    #[inline]
    fn int(&mut self, int: i64) {
        let tagged = int << 1 | 1;
        self.word((tagged >> 32 ^ tagged >> 63 ^ tagged) as u32);
    }

    fn float(&mut self, float: f64) {
        // Values that `compare` equates must hash alike: all NaNs, and the two zeros.
        let bits = if float.is_nan() { 0x7ff0_0000_0000_0001 } else { (float + 0.0).to_bits() };
        self.word(bits as u32);
        self.word((bits >> 32) as u32);
    }

    #[inline]
    fn string(&mut self, bytes: &[u8]) {
        let (words, rest) = bytes.as_chunks::<4>();
        for word in words {
            self.word(u32::from_le_bytes(*word));
        }
        if !rest.is_empty() {
            self.word(rest.iter().rev().fold(0, |word, &byte| word << 8 | u32::from(byte)));
        }
        self.0 ^= bytes.len() as u32;
    }

    #[inline]
    fn finish(self) -> i64 {
        let hash = (self.0 ^ self.0 >> 16).wrapping_mul(0x85eb_ca6b);
        let hash = (hash ^ hash >> 13).wrapping_mul(0xc2b2_ae35);
        i64::from((hash ^ hash >> 16) & 0x3fff_ffff)
    }
}
