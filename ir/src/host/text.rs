//! Looking for one string in another.

/// Whether `part` stands in `whole` at `index`.
#[inline]
pub fn has(whole: &[u8], index: i64, part: &[u8]) -> bool {
    whole.get(super::to_index(index)..).is_some_and(|rest| rest.starts_with(part))
}

/// The least index from `start` on at which `part` stands in `whole`, or -1.
#[inline]
pub fn find(whole: &[u8], start: i64, part: &[u8]) -> i64 {
    /// Below this length, preparing a search that is sure to be linear costs more than it saves.
    const SHORT: usize = 256;
    let found = whole.get(super::to_index(start)..).and_then(|rest| match part.first() {
        Some(&first) if rest.len() < SHORT => {
            memchr::memchr_iter(first, rest).find(|&at| starts_with_few(&rest[at..], part))
        }
        _ => memchr::memmem::find(rest, part),
    });
    found.map_or(-1, |offset| start + offset as i64)
}

/// Most candidates differ early, which a loop sees before a call of `memcmp` could.
#[inline]
fn starts_with_few(whole: &[u8], part: &[u8]) -> bool {
    whole.len() >= part.len() && whole.iter().zip(part).all(|(found, wanted)| found == wanted)
}
