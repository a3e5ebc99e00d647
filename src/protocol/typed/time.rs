//! Dates, times and durations. One with no zone is in UTC, wherever it is read.

use jiff::{Timestamp, civil::DateTime, fmt::strtime, tz::Offset};
use serde::{Deserialize, Deserializer, de};

use crate::protocol::{Error, Result, Time};

/// None of these can be read in two ways, as `01/02/2030` could.
const DAYS: [&str; 7] =
    ["%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d-%b-%Y", "%Y/%m/%d", "%Y-%m-%d"];
const CLOCKS: [&str; 3] = ["", " %H:%M", " %H:%M:%S"];

const UNITS: [(&str, i64); 4] = [
    ("hours", Time::HOUR),
    ("days", Time::DAY),
    ("weeks", 7 * Time::DAY),
    ("years", 365 * Time::DAY),
];

/// A duration counts from now on, as for an expiry.
pub fn coming(text: &str) -> Result<Time> {
    read(text, 1)
}

/// A duration counts back from now, as for the start of a search.
pub fn past(text: &str) -> Result<Time> {
    read(text.trim().trim_end_matches(" ago"), -1)
}

/// [`past`], for a field that may be left out.
pub fn optional_past<'de, D: Deserializer<'de>>(field: D) -> Result<Option<Time>, D::Error> {
    let text = Option::<String>::deserialize(field)?;
    text.as_deref().map(past).transpose().map_err(de::Error::custom)
}

fn read(text: &str, direction: i64) -> Result<Time> {
    let text = text.trim();
    let after = || Some(Time::now().plus(duration(text)?.saturating_mul(direction)));
    moment(text).map(|it| Time::from_unix(it.as_second())).or_else(after).ok_or_else(|| {
        Error::invalid(
            "Write a time as 2030-01-31T12:00:00Z or 2030-01-31 12:00, a date as 2030-01-31 or \
             31 Jan 2030, or a duration as 12h, 90d, 2w or 1y.",
        )
    })
}

fn moment(text: &str) -> Option<Timestamp> {
    if let Ok(moment) = text.parse() {
        return Some(moment);
    }
    let words = text.trim_end_matches("UTC").trim_end_matches("GMT").replace(',', " ");
    let words = words.split_whitespace().collect::<Vec<_>>().join(" ");
    let patterns = DAYS.iter().flat_map(|day| CLOCKS.map(|clock| format!("{day}{clock}")));
    let patterns = patterns.chain(["%Y-%m-%dT%H:%M", "%Y-%m-%dT%H:%M:%S"].map(str::to_owned));
    let mut read = patterns.filter_map(|it| strtime::parse(it, &words).ok()?.to_datetime().ok());
    // `%Y` also takes two digits, and nobody means the year 27.
    Offset::UTC.to_timestamp(read.find(|time: &DateTime| time.year() >= 1970)?).ok()
}

/// `m` is left out: it means months to gpg, and minutes to most others.
fn duration(text: &str) -> Option<i64> {
    let (number, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit())?);
    let unit = Some(unit.trim().to_ascii_lowercase()).filter(|unit| !unit.is_empty())?;
    let (_, seconds) = UNITS.iter().find(|(name, _)| name.starts_with(&unit))?;
    Some(number.parse::<i64>().ok()?.saturating_mul(*seconds))
}
