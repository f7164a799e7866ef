//! The places of inlined code, which say through which calls it was inlined.
//!
//! Such a place is the number of a [`Link`], counted down from the last offset that there is. So an
//! instruction keeps one small place, however deeply it is inlined.

use crate::Place;
use crate::report::Calls;
use rustc_hash::FxHashMap;

#[derive(Default)]
pub struct Inlined {
    links: Vec<Link>,
    places: FxHashMap<Link, Place>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Link {
    inner: Place,
    caller: Place,
    /// Whether `inner` was a tail call, which does not count as waiting.
    is_tail_call: bool,
}

impl Inlined {
    /// The place of code at `inner` that is inlined into the call at `caller`.
    pub fn within(&mut self, inner: Place, caller: Place) -> Place {
        if !caller.is_known() {
            return inner;
        }
        self.link(Link { inner, caller, is_tail_call: false })
    }

    /// The same for a tail call.
    pub fn tail_call_within(&mut self, inner: Place, caller: Place) -> Place {
        self.link(Link { inner, caller, is_tail_call: true })
    }

    fn link(&mut self, link: Link) -> Place {
        if !link.inner.is_known() {
            return link.caller;
        }
        *self.places.entry(link).or_insert_with(|| {
            let number = u32::MAX - self.links.len() as u32;
            self.links.push(link);
            Place::new(number, number)
        })
    }

    fn link_at(&self, place: Place) -> Option<Link> {
        self.links.get((u32::MAX - place.start) as usize).copied()
    }

    /// Where the code at `place` was written.
    pub fn written(&self, mut place: Place) -> Place {
        while let Some(link) = self.link_at(place) {
            place = link.inner;
        }
        place
    }

    /// The calls of the source that `calls` stand for.
    pub fn expanded(&self, calls: Calls) -> Calls {
        let mut written = Calls::default();
        for (place, count) in calls.counts() {
            let mut unread = vec![place];
            while let Some(place) = unread.pop() {
                match self.link_at(place) {
                    Some(link) if link.is_tail_call => unread.push(link.caller),
                    Some(link) => unread.extend([link.caller, link.inner]),
                    None if place.is_known() => written.add(place, count),
                    None => {}
                }
            }
        }
        written
    }
}
