//! The bytes of versions 0 and 1: chunks, fields, headers and what each operation may carry.
//! No sockets, no clock and nothing else of this crate, so that the fuzzer can build it alone.

pub mod chunk;
mod fields;
mod header;
mod schema;
pub mod status;

use std::fmt;

pub use fields::Fields;
pub use header::{ReplyHeader, RequestHeader, Version};
pub use schema::{Op, check_inner, check_subrequest};

/// Bytes that break the protocol. The text names fields, never their values.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Malformed(pub String);

impl fmt::Display for Malformed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Malformed {}

/// A reply other than OK: one of the codes in [`status`], and the cause in words.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Refusal {
    pub code: u32,
    pub message: String,
}

impl Refusal {
    pub fn new(code: u32, message: impl Into<String>) -> Self {
        Self { code, message: message.into() }
    }

    /// The refusal that a reply with this code and these fields stands for.
    pub fn from_reply(code: u32, fields: &Fields) -> Self {
        let said = fields.get("message").map(|text| printable(&String::from_utf8_lossy(text)));
        Self::new(code, said.unwrap_or_else(|| status::meaning(code).to_owned()))
    }

    /// The `message` field, cut to what a field and a string of either version can hold.
    pub fn fields(&self) -> Fields {
        Fields::new().with("message", printable(&self.message))
    }
}

impl From<Malformed> for Refusal {
    fn from(malformed: Malformed) -> Self {
        Self::new(status::UNKNOWN_ERROR, malformed.0)
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Refusal {}

fn printable(text: &str) -> String {
    text.chars().take(255).map(|c| if matches!(c, ' '..='~') { c } else { '?' }).collect()
}
