//! A request's fields as our types, and the shapes of Sigul's replies.

use std::str::FromStr;

use super::asking::{Asking, Reply};
use crate::protocol::{
    self, KeyName, Payload, Secret, UserName,
    wire::{Answer, Fields, Op, Refusal, Version, status},
};

impl Asking {
    /// Whether a bridge may come back to say that importing the signature failed.
    pub fn imports(&self) -> bool {
        self.request.version == Version::One && self.flag("import-signature") == Ok(Some(true))
    }

    /// Version 0 names the key in `name` wherever no user is named too.
    pub fn key(&self) -> Reply<KeyName> {
        let in_name = matches!(
            (self.request.version, self.request.op),
            (Version::Zero, Op::NewKey | Op::GetPublicKey | Op::DeleteKey | Op::ModifyKey)
        );
        self.required(if in_name { "name" } else { "key" })
    }

    pub fn user(&self) -> Reply<UserName> {
        self.required("name")
    }

    fn required<T: FromStr<Err = protocol::Error>>(&self, field: &str) -> Reply<T> {
        Ok(self.request.outer.required_text(field, self.request.version)?.parse()?)
    }

    pub fn parsed<T: FromStr<Err = protocol::Error>>(&self, field: &str) -> Reply<Option<T>> {
        Ok(self.text(field)?.map(str::parse).transpose()?)
    }

    pub fn text(&self, field: &str) -> Reply<Option<&str>> {
        Ok(self.request.outer.text(field, self.request.version)?)
    }

    pub fn flag(&self, field: &str) -> Reply<Option<bool>> {
        Ok(self.request.outer.bool(field, self.request.version)?)
    }

    pub fn secret<T: From<Secret>>(&self, field: &str) -> Reply<Option<T>> {
        let not_text = |_| refused(format!("`{field}` is not UTF-8"));
        let text =
            self.request.inner.get(field).map(str::from_utf8).transpose().map_err(not_text)?;
        Ok(text.map(|text| Secret::from(text).into()))
    }

    pub fn required_secret<T: From<Secret>>(&self, field: &str) -> Reply<T> {
        let missing = || refused(format!("`{field}` is missing"));
        self.secret(field)?.ok_or_else(missing)
    }

    pub fn with_flag(&self, field: &str, value: bool) -> Answer {
        let fields = Fields::new().with_bool(field, value, self.request.version);
        Answer { fields, ..Answer::default() }
    }
}

/// A count in `field`, and the entries in the payload, each ended by a NUL.
pub fn listing(field: &str, entries: impl IntoIterator<Item = String>) -> Answer {
    let mut entries: Vec<_> = entries.into_iter().collect();
    entries.sort();
    let count = entries.len().try_into().unwrap_or(u32::MAX);
    let payload: Vec<u8> = entries.iter().flat_map(|entry| entry.bytes().chain([0])).collect();
    Answer { fields: Fields::new().with_number(field, count), payload: payload.into() }
}

pub fn with_payload(payload: impl Into<Payload>) -> Answer {
    Answer { payload: payload.into(), ..Answer::default() }
}

pub fn done<T>(_: T) -> Answer {
    Answer::default()
}

/// A refusal for which Sigul has no code of its own.
pub fn refused(message: impl Into<String>) -> Refusal {
    Refusal::new(status::UNKNOWN_ERROR, message)
}
