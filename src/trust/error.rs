//! The module's one error, and the escaping of text that a certificate's author chose.

use std::{fmt::Display, path::Path};

use openssl::error::ErrorStack;

/// What is wrong and how to fix it, in words for the user.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl Error {
    pub fn new(message: impl Display) -> Self {
        Self(message.to_string())
    }

    /// With a capital and a full stop, for pages and replies.
    pub fn sentence(&self) -> String {
        let mut letters = self.0.chars();
        letters
            .next()
            .into_iter()
            .flat_map(char::to_uppercase)
            .chain(letters)
            .chain(['.'])
            .collect()
    }

    pub(super) fn in_file(path: &Path, cause: impl Display) -> Self {
        Self(format!("{}: {cause}", path.display()))
    }

    /// An error with its causes, which HTTP and TLS libraries keep out of their own message.
    pub fn with_causes(error: &dyn std::error::Error) -> Self {
        let causes = std::iter::successors(Some(error), |error| error.source());
        let mut words: Vec<_> = causes.map(|cause| printable(&cause.to_string())).collect();
        words.dedup();
        Self(words.join(": "))
    }
}

impl From<ErrorStack> for Error {
    fn from(stack: ErrorStack) -> Self {
        let reason = stack.errors().iter().find_map(|error| error.reason());
        Self(reason.unwrap_or("OpenSSL gave no reason").to_owned())
    }
}

/// Without the URL, whose path can be a secret.
impl From<reqwest::Error> for Error {
    fn from(error: reqwest::Error) -> Self {
        Self::with_causes(&error.without_url())
    }
}

/// Escapes the characters that would move a cursor, forge a log line or reverse the text.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if is_invisible(c) { shown.extend(c.escape_unicode()) } else { shown.push(c) }
    }
    shown
}

pub(super) fn is_invisible(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{feff}')
        || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}
