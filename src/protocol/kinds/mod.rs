//! What callers know of each kind of signature: its names, its options and its limit. How one is
//! described and made is in `vault/signing/kinds`.

// The client shows only a kind's command.
#![cfg_attr(not(feature = "server"), expect(dead_code))]

/// Makes [`SignOperation`] from the list. A variant's name is its kind's, in camel case.
macro_rules! signature_kinds {
    ($($variant:ident => $kind:expr,)*) => {
        #[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
        #[derive(serde::Deserialize, serde::Serialize, utoipa::ToSchema)]
        #[serde(rename_all = "kebab-case")]
        pub enum SignOperation {
            $($variant,)*
        }

        impl SignOperation {
            pub const ALL: [Self; [$(Self::$variant),*].len()] = [$(Self::$variant),*];

            pub(crate) const fn kind(self) -> &'static SignatureKind {
                match self {
                    $(Self::$variant => &$kind,)*
                }
            }
        }
    };
}

mod key_format;
mod list;
mod purpose;
#[cfg(feature = "server")]
mod request;

use std::{fmt, str::FromStr};

pub use key_format::KeyFormat;
pub use list::SignOperation;
pub(crate) use purpose::{KeyPurpose, NOT_SEPARATED};
#[cfg(feature = "server")]
pub(crate) use request::SignRequest;

use super::{Code, Error, KeyName, Result};

pub(crate) struct SignatureKind {
    /// The operation's name: `sign-`, and then the last word of its route and of its command.
    pub name: &'static str,
    pub key_format: KeyFormat,
    /// Whether a token, workload or narrowed proxy certificate may make it without naming it. This
    /// is false for every kind that is added to a key format later, so that none of them gains it.
    pub implied: bool,
    /// What the form for a token calls it.
    pub label: &'static str,
    pub short_label: &'static str,
    /// The help of its command.
    pub command: &'static str,
    pub route: Route,
    /// For an input that is held in memory whole. Any other has only the server's limit on uploads.
    pub limit: Option<Limit>,
    pub flags: &'static [Flag],
    /// What the portal's Sign page offers. A kind whose result is of no use as a file has none,
    /// and a command of its own.
    pub products: &'static [Product],
    pub example: Example,
}

/// The words of the API's reference.
pub(crate) struct Route {
    pub summary: &'static str,
    pub description: Option<&'static str>,
    pub reply: &'static str,
    pub content_type: &'static str,
}

pub(crate) struct Limit {
    pub bytes: u64,
    /// What a refusal calls the input.
    pub of: &'static str,
}

/// An option that is off unless it is given: in the query, in the operation, and on the command
/// line.
pub(crate) struct Flag {
    pub name: &'static str,
    pub short: Option<char>,
    pub help: &'static str,
    /// Its label and hint on the Sign page, unless a [`Product`] sets it.
    pub checkbox: Option<(&'static str, &'static str)>,
}

pub(crate) struct Product {
    pub value: &'static str,
    pub label: &'static str,
    pub hint: &'static str,
    /// The flags that it sets.
    pub flags: &'static [&'static str],
    /// What is added to the input's name to name the result.
    pub suffix: &'static str,
}

/// File names for a sample command.
pub(crate) struct Example {
    pub input: &'static str,
    pub output: &'static str,
}

impl SignOperation {
    pub const fn name(self) -> &'static str {
        self.kind().name
    }

    /// The last word of its route and of its command, such as `rpm`.
    pub(crate) fn word(self) -> &'static str {
        self.name().trim_start_matches("sign-")
    }

    /// Whether its input is an RPM, of which the vault needs only the headers.
    pub(crate) fn takes_package(self) -> bool {
        matches!(self, Self::SignRpm | Self::SignIma)
    }

    pub(crate) fn all_for(format: KeyFormat) -> impl Iterator<Item = Self> {
        Self::ALL.into_iter().filter(move |it| it.kind().key_format == format)
    }

    /// What a token may make with a key of this format, unless it is given a list.
    pub(crate) fn implied_for(format: KeyFormat) -> Vec<Self> {
        Self::all_for(format).filter(|it| it.kind().implied).collect()
    }

    /// Refuses a key that cannot make this kind of signature.
    pub(crate) fn require_format(self, key: &KeyName, format: KeyFormat) -> Result<()> {
        let needed = self.kind().key_format;
        if format == needed {
            return Ok(());
        }
        let (needed, format) = (needed.label(), format.label());
        let message = format!("{self} needs an {needed} key, and {key} is an {format} key.");
        Err(Error::new(Code::WrongKeyFormat, message))
    }

    /// All the names as part of a sentence: `a, b and c`.
    pub(crate) fn in_words() -> String {
        let [others @ .., last] = Self::ALL.map(Self::name);
        format!("{} and {last}", others.join(", "))
    }
}

impl fmt::Display for SignOperation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for SignOperation {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let known = Self::ALL.into_iter().find(|operation| operation.name() == text);
        known.ok_or_else(|| Error::invalid(format!("The operations are {}.", Self::in_words())))
    }
}
