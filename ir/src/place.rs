//! Positions in source text.

/// A range of bytes. All the files of a program share one range of offsets, which starts at 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Place {
    pub start: u32,
    pub end: u32,
}

impl Place {
    /// The place of library code: an error there is reported at the user's nearest waiting call.
    pub const NONE: Place = Place { start: 0, end: 0 };

    pub fn new(start: u32, end: u32) -> Place {
        Place { start, end }
    }

    /// As an int of a program, for code that passes a place on.
    pub fn packed(self) -> i64 {
        i64::from(self.start) << 30 | i64::from(self.end.saturating_sub(self.start))
    }

    pub fn unpacked(packed: i64) -> Place {
        let start = (packed >> 30) as u32;
        Place::new(start, start + (packed & 0x3fff_ffff) as u32)
    }

    #[inline]
    pub fn is_known(self) -> bool {
        self != Place::NONE
    }

    /// This place if it is known, else `other`.
    #[inline]
    pub fn or(self, other: Place) -> Place {
        if self.is_known() { self } else { other }
    }

    /// The range from the start of this place to the end of `last`.
    pub fn to(self, last: Place) -> Place {
        Place::new(self.start, last.end)
    }
}
