//! Times as Unix seconds, to and from the forms that certificates and people use.

use jiff::Timestamp;
use openssl::asn1::{Asn1Time, Asn1TimeRef};

use super::Error;

/// How far another machine's clock may run ahead of, or behind, ours.
pub const SKEW: i64 = 300;

pub fn now() -> i64 {
    Timestamp::now().as_second()
}

/// RFC 3339. A certificate that never expires names the year 9999, a little past jiff's range.
pub fn rfc3339(seconds: i64) -> String {
    Timestamp::from_second(seconds).map_or("9999-12-31T23:59:59Z".into(), |time| time.to_string())
}

/// Reads RFC 3339, or a plain date as its first second in UTC.
pub fn parse(text: &str) -> Result<i64, Error> {
    let time = text.parse().or_else(|_| format!("{text}T00:00:00Z").parse());
    let example = |_| Error::new("write a time as 2030-01-31T12:00:00Z, or a date as 2030-01-31");
    time.map(|time: Timestamp| time.as_second()).map_err(example)
}

pub(super) fn from_asn1(time: &Asn1TimeRef) -> Result<i64, Error> {
    let since =
        Asn1Time::from_unix(0)?.diff(time).map_err(|_| Error::new("a date is malformed"))?;
    Ok(i64::from(since.days) * 86_400 + i64::from(since.secs))
}
