//! The Certificates pages: the trust store, the revocation policy, the servers that wait for a
//! decision, and checking a chain.

mod add;
mod check;
mod entry;
mod list;
mod revocation;
mod sign_in;

use base64::{Engine, prelude::BASE64_STANDARD};

use super::{Routes, Visit};
use crate::{
    protocol::{
        Error, Label, Result,
        ops::certificates::{MatchBy, Purpose},
    },
    text_file::without_bom,
};

const TABS: [(&str, &str); 6] = [
    ("Client CAs", "/certificates"),
    ("Servers", "/certificates/servers"),
    ("Authors", "/certificates/authors"),
    ("CRLs", "/certificates/crls"),
    ("Revocation", "/certificates/revocation"),
    ("Check", "/certificates/check"),
];

pub fn routes() -> Routes {
    Routes::default()
        .merge(list::routes())
        .merge(add::routes())
        .merge(entry::routes())
        .merge(revocation::routes())
        .merge(check::routes())
        .merge(sign_in::routes())
}

fn is_at(v: &Visit, path: &str) -> bool {
    v.page().split('?').next() == Some(path)
}

/// The tab that lists a purpose.
fn tab(purpose: &Purpose) -> (&'static str, &'static str) {
    let [cas, servers, authors, crls, ..] = TABS;
    match purpose {
        Purpose::ClientCa => cas,
        Purpose::Server => servers,
        Purpose::Author => authors,
        Purpose::Crl => crls,
    }
}

/// The date of an RFC 3339 time.
fn day(time: &str) -> &str {
    time.split('T').next().unwrap_or(time)
}

/// An RFC 3339 time in UTC, to the minute.
fn minute(time: &str) -> String {
    time.rsplit_once(':').map_or(time, |(minute, _)| minute).replace('T', " ")
}

fn sentence(words: impl std::fmt::Display) -> String {
    crate::trust::Error::new(words).sentence()
}

/// The form's file or its pasted text, in a form that the vault reads.
fn given(v: &Visit) -> Result<String> {
    let refuse = |message| Err(Error::invalid(message).field("pem"));
    let bytes = match (v.input.bytes("upload"), v.input.bytes("pem").trim_ascii()) {
        ([], []) => return refuse("Choose a file, or paste its text."),
        (bytes, []) | ([], bytes) => without_bom(bytes),
        _ => return refuse("Choose a file or paste its text, not both."),
    };
    Ok(match bytes.as_slice() {
        [0x30, 0x80..=0x84, ..] => BASE64_STANDARD.encode(&*bytes),
        text => String::from_utf8_lossy(text).into_owned(),
    })
}

/// A client CA's users are apart by commas or spaces; an author's one name may hold either.
fn users(v: &Visit, purpose: Purpose) -> Result<Vec<Label>> {
    let apart = |c: char| purpose == Purpose::ClientCa && (c == ',' || c.is_whitespace());
    let names = v.input.text("users").trim().split(apart).filter(|name| !name.is_empty());
    names.map(|name| name.parse().map_err(|error: Error| error.field("users"))).collect()
}

fn match_by(v: &Visit) -> Result<Option<MatchBy>> {
    v.input.optional("match_by")
}
