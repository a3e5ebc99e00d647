//! Values in the words that pages use for them.

use std::fmt::Display;

use axum::http::{HeaderName, header};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::protocol::{PageLimit, Time};

/// How many rows a list shows at a time.
pub const PAGE: PageLimit = PageLimit::of(25);

/// How far off a time is, such as `3 days ago` or `in 2 months`.
pub fn relative(time: &Time) -> String {
    const UNITS: [(i64, &str); 5] = [
        (365 * Time::DAY, "year"),
        (30 * Time::DAY, "month"),
        (Time::DAY, "day"),
        (Time::HOUR, "hour"),
        (Time::MINUTE, "minute"),
    ];
    let ahead = time.unix() - Time::now().unix();
    // Up to two of a unit read better in the next smaller one.
    let unit = UNITS.into_iter().find(|(length, _)| ahead.abs() >= 2 * length);
    let Some((length, unit)) = unit else {
        return if ahead > 0 { "in a moment" } else { "just now" }.to_owned();
    };
    let span = format!("{} {unit}s", (ahead.abs() + length / 2) / length);
    if ahead > 0 { format!("in {span}") } else { format!("{span} ago") }
}

pub fn has_passed(time: &Time) -> bool {
    *time <= Time::now()
}

/// With a comma between thousands.
pub fn count(number: &i64) -> String {
    indicatif::HumanCount(number.unsigned_abs()).to_string()
}

/// In groups of four, as GnuPG prints it.
pub fn fingerprint(digits: impl Display) -> String {
    let digits: Vec<char> = digits.to_string().chars().collect();
    digits.chunks(4).map(String::from_iter).collect::<Vec<_>>().join(" ")
}

/// The part of a fingerprint by which rpm names a key.
pub fn key_id(fingerprint: &str) -> &str {
    crate::formats::openpgp::key_id(fingerprint)
}

/// Tells a browser to save the reply under this name.
pub fn attachment(name: &str) -> [(HeaderName, String); 1] {
    const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'.').remove(b'-').remove(b'_');
    let name = utf8_percent_encode(name, ESCAPED);
    [(header::CONTENT_DISPOSITION, format!("attachment; filename*=UTF-8''{name}"))]
}
