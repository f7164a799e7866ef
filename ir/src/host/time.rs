//! The calendar and the texts of `Time`. An instant is seconds since 1970, rounded down, and nanoseconds.

use super::Fault;
use jiff::civil::{Date, Time};
use jiff::fmt::strtime::{BrokenDownTime, Config};
use jiff::fmt::temporal::Pieces;
use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, Timestamp};

const EPOCH: Date = Date::constant(1970, 1, 1);
const SECONDS_IN_A_DAY: i64 = 86_400;

/// A text with no offset is in UTC, and one with no time is at midnight.
pub fn parse(text: &[u8]) -> Option<[i64; 2]> {
    let pieces = Pieces::parse(text).ok()?;
    let offset = pieces.to_numeric_offset();
    // The name of a zone would need its rules.
    if offset.is_none() && pieces.time_zone_annotation().is_some() {
        return None;
    }
    let civil = pieces.date().to_datetime(pieces.time().unwrap_or(Time::midnight()));
    let nanoseconds = offset.unwrap_or(Offset::UTC).to_timestamp(civil).ok()?.as_nanosecond();
    Some([
        nanoseconds.div_euclid(1_000_000_000) as i64,
        nanoseconds.rem_euclid(1_000_000_000) as i64,
    ])
}

pub fn format(how: &[u8], [seconds, nanoseconds]: [i64; 2], offset: i64) -> Result<String, Fault> {
    let invalid = |error: jiff::Error| Fault::invalid(&format!("Time.format: {error}"));
    let offset =
        Offset::from_seconds(i32::try_from(offset).unwrap_or(i32::MAX)).map_err(invalid)?;
    let instant = Timestamp::new(seconds, nanoseconds as i32).map_err(invalid)?;
    let mut text = String::new();
    let parts = BrokenDownTime::from(&instant.to_zoned_datetime(TimeZone::fixed(offset)));
    parts.format_with_config(&Config::new(), how, &mut text).map(|()| text).map_err(invalid)
}

pub fn date_of_day(day: i64) -> Result<i64, Fault> {
    let date = EPOCH.checked_add(SignedDuration::from_secs(day.saturating_mul(SECONDS_IN_A_DAY)));
    let date = date.map_err(|_| Fault::invalid("Time: the year is out of range"))?;
    Ok(i64::from(date.year()) * 10_000 + i64::from(date.month()) * 100 + i64::from(date.day()))
}

pub fn day_of_date(year: i64, month: i64, day: i64) -> Result<i64, Fault> {
    let date =
        || Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?).ok();
    let date = date().ok_or_else(|| Fault::invalid("Time: there is no such date"))?;
    Ok(date.duration_since(EPOCH).as_secs() / SECONDS_IN_A_DAY)
}
