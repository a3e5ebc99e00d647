//! The rule that chains the rows of the audit log.

use openssl::sha::Sha256;

use crate::protocol::ops::audit::{AuditRow, Event};

/// What the first row is chained to.
pub const GENESIS: &str = "0000000000000000000000000000000000000000000000000000000000000000";

/// The hash that a row must have after the row whose hash is `previous`. `docs/formats.md` gives
/// the rule; a change to it is a new format.
pub fn hash(previous: &str, row: &AuditRow) -> String {
    let mut sha = Sha256::new();
    let mut field = |text: Option<&str>| match text {
        None => sha.update(&[0]),
        Some(text) => {
            // As it is stored: the database layer replaces a NUL.
            let text = text.replace('\0', "\u{fffd}");
            sha.update(&[1]);
            sha.update(&(text.len() as u64).to_be_bytes());
            sha.update(text.as_bytes());
        }
    };
    field(Some("chancery audit row"));
    field(Some(previous));
    for number in [row.format, row.id, row.time.unix()] {
        field(Some(&number.to_string()));
    }
    texts(&row.event).into_iter().for_each(&mut field);
    for (name, value) in &row.event.details {
        field(Some(name));
        field(Some(value));
    }
    hex::encode(sha.finish())
}

/// An event's columns, in the order in which they are hashed.
pub(crate) fn texts(event: &Event) -> [Option<&str>; 16] {
    [
        Some(&event.action),
        Some(event.outcome.name()),
        event.code.as_deref(),
        event.user.as_deref(),
        event.user_id.as_deref(),
        Some(&event.credential),
        event.source.as_deref(),
        Some(&event.request_id),
        event.key.as_deref(),
        event.key_id.as_deref(),
        event.fingerprint.as_deref(),
        event.target.as_deref(),
        event.sha256.as_deref(),
        event.content_sha256.as_deref(),
        event.nevra.as_deref(),
        event.package_name.as_deref(),
    ]
}
