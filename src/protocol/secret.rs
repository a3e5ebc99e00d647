//! Secrets in passing. They are wiped when dropped, and have neither `Debug` nor `Display`.

use serde::{Deserialize, Serialize, Serializer};
use unicode_normalization::UnicodeNormalization;
use utoipa::ToSchema;
use zeroize::Zeroizing;

use super::{Error, Result};

const SHORTEST: usize = 8;
const LONGEST: usize = 1024;

/// Secret text that is kept exactly as given: a token, or an armored key.
#[derive(Clone, Deserialize, ToSchema)]
#[serde(from = "String")]
#[schema(value_type = String)]
pub struct Secret(Zeroizing<String>);

impl Secret {
    pub fn expose(&self) -> &str {
        &self.0
    }
}

impl From<String> for Secret {
    fn from(text: String) -> Self {
        Self(Zeroizing::new(text))
    }
}

impl From<&str> for Secret {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl Serialize for Secret {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.expose())
    }
}

macro_rules! typed_secret {
    ($(#[$attribute:meta])* $name:ident, $noun:literal) => {
        $(#[$attribute])*
        #[derive(Clone, Deserialize, Serialize, ToSchema)]
        #[serde(from = "Secret")]
        #[schema(value_type = String, format = Password)]
        pub struct $name(Secret);

        impl $name {
            pub fn expose(&self) -> &str {
                self.0.expose()
            }

            /// Checks one that is about to be set. One that is only tried needs no check.
            pub fn check_new(&self, field: &str) -> Result<()> {
                check_new($noun, self.expose()).map_err(|error| error.field(field))
            }
        }

        impl From<Secret> for $name {
            fn from(typed: Secret) -> Self {
                typed.expose().into()
            }
        }

        impl From<&str> for $name {
            fn from(typed: &str) -> Self {
                Self(normalize(typed))
            }
        }
    };
}

typed_secret! {
    /// What a user signs in with: 8 characters or more.
    Password, "password"
}

typed_secret! {
    /// What unlocks one user's grant on one key: 8 characters or more.
    Passphrase, "passphrase"
}

/// The same typed secret must give the same bytes on every keyboard, and out of every file.
fn normalize(typed: &str) -> Secret {
    // NFC grows text at most threefold; with room for that, no stray copy is left by growing.
    let mut text = String::with_capacity(typed.len() * 3);
    text.extend(typed.trim_start_matches('\u{feff}').trim_end_matches(['\r', '\n']).nfc());
    text.into()
}

fn check_new(noun: &str, text: &str) -> Result<()> {
    let fault = if text.chars().count() < SHORTEST {
        format!("is too short. Use at least {SHORTEST} characters")
    } else if text.len() > LONGEST {
        format!("is too long. Use at most {LONGEST} bytes")
    } else if text.chars().any(char::is_control) || text.trim() != text {
        "has a control character, or a space at one end, which an HTTP header cannot carry. Remove it"
            .to_owned()
    } else {
        return Ok(());
    };
    Err(Error::invalid(format!("The {noun} {fault}.")))
}
