//! Making a program that shows a fault as small as will still show one.

use super::tree::Tree;
use std::time::{Duration, Instant};

/// A fault that is a hang is slow to confirm, so shrinking may have to stop early.
const TIME_LIMIT: Duration = Duration::from_secs(40);

/// Simplifies one part after another, outer parts and later items first, until none can be.
pub fn shrink(mut program: Tree, fails: &mut dyn FnMut(&str) -> bool) -> Tree {
    let deadline = Instant::now() + TIME_LIMIT;
    let mut changed = true;
    while std::mem::take(&mut changed) {
        let mut paths = std::collections::VecDeque::from([Vec::new()]);
        while let Some(path) = paths.pop_front().filter(|_| Instant::now() < deadline) {
            let candidates =
                program.at(&path).map(|part| part.simplifications()).unwrap_or_default();
            let with = |candidate: Tree| {
                let mut smaller = program.clone();
                *smaller.at(&path)? = candidate;
                fails(&smaller.to_string()).then_some(smaller)
            };
            if let Some(smaller) = candidates.into_iter().find_map(with) {
                (program, changed) = (smaller, true);
                paths.push_front(path);
            } else {
                let count = program.at(&path).map_or(0, |part| part.parts().len());
                paths.extend((0..count).rev().map(|index| [&path[..], &[index]].concat()));
            }
        }
    }
    program
}
