//! How the bridge gets its own refusals to a client. A client believes only what the vault has
//! authenticated, so the bridge hands the vault a note, and the vault repeats it as the bridge's.

use super::{
    Fields, Refusal,
    codec::{Malformed, ReplyHeader, status},
};
use crate::protocol::Payload;

const MARK: &[u8] = b"\0chancery bridge note\0";
const FIELD: &str = "bridge-note";

/// The longest note, which any operation may carry in place of its payload.
pub const LIMIT: u64 = 512;

/// A note to send in place of a payload.
pub fn as_payload(refusal: &Refusal) -> Result<Vec<u8>, Malformed> {
    Ok([MARK, &ReplyHeader::from(refusal).encode()?].concat())
}

/// The note in a payload that the client has not vouched for.
pub async fn in_payload(payload: &Payload) -> Option<Refusal> {
    if payload.len() > LIMIT {
        return None;
    }
    let bytes = payload.clone().into_bytes().await.ok()?;
    ReplyHeader::decode(bytes.strip_prefix(MARK)?).ok()?.accepted().err().map(attributed)
}

/// A note that asks for the last reply again, as a refusal: its signature did not get into Koji.
pub fn as_fields(refusal: &Refusal) -> Fields {
    refusal.fields().with(FIELD, [])
}

pub fn in_fields(fields: &Fields) -> Option<Refusal> {
    fields.get(FIELD).map(|_| attributed(Refusal::from_reply(status::UNKNOWN_ERROR, fields)))
}

fn attributed(refusal: Refusal) -> Refusal {
    Refusal::new(refusal.code, format!("the bridge reports: {refusal}"))
}
