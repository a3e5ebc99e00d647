//! Names, parsed at the edge so that the rest of the code cannot meet a bad one.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Error, Result};

macro_rules! name_type {
    ($(#[$attribute:meta])* $name:ident, $check:expr) => {
        #[derive(Clone, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, ToSchema)]
        #[serde(try_from = "String")]
        $(#[$attribute])*
        pub struct $name(String);

        impl $name {
            pub fn as_str(&self) -> &str {
                &self.0
            }
        }

        impl TryFrom<String> for $name {
            type Error = Error;

            fn try_from(text: String) -> Result<Self> {
                $check(&text).map(|()| Self(text))
            }
        }

        impl FromStr for $name {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self> {
                text.to_owned().try_into()
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(&self.0)
            }
        }
    };
}

name_type! {
    /// A user's name.
    #[schema(pattern = "^[A-Za-z0-9][A-Za-z0-9._@+-]{0,63}$", example = "builder")]
    UserName, |text| check_name("user name", text)
}

name_type! {
    /// A key's name.
    #[schema(pattern = "^[A-Za-z0-9][A-Za-z0-9._@+-]{0,63}$", example = "release")]
    KeyName, |text| check_name("key name", text)
}

name_type! {
    /// One line of free text, up to 100 characters.
    #[schema(example = "nightly builds")]
    Label, check_label
}

name_type! {
    /// A random identifier that never changes.
    #[schema(pattern = "^[0-9a-f]{20}$", example = "3f9c1b7e5a2d4c6e8b01")]
    Id, check_id
}

impl Id {
    pub fn random() -> Result<Self> {
        let mut bytes = [0; 10];
        openssl::rand::rand_bytes(&mut bytes)?;
        Ok(Self(hex::encode(bytes)))
    }
}

/// ASCII only, so that two names never look alike, and safe in a URL, a file name and Basic
/// credentials.
fn check_name(what: &str, text: &str) -> Result<()> {
    let allowed = |c: char| c.is_ascii_alphanumeric() || "._@+-".contains(c);
    let starts_well = text.starts_with(|c: char| c.is_ascii_alphanumeric());
    if starts_well && text.len() <= 64 && text.chars().all(allowed) {
        return Ok(());
    }
    Err(Error::invalid(format!(
        "A {what} has 1 to 64 letters (A to Z), digits or . _ @ + -, and starts with a letter or digit."
    )))
}

fn check_label(text: &str) -> Result<()> {
    if text.trim().is_empty() || text.chars().count() > 100 || text.chars().any(char::is_control) {
        return Err(Error::invalid("A name is one line of 1 to 100 characters."));
    }
    Ok(())
}

fn check_id(text: &str) -> Result<()> {
    if text.len() == 20 && text.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f')) {
        return Ok(());
    }
    Err(Error::invalid("An id is 20 lower-case hexadecimal digits."))
}
