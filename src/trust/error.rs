//! The module's one error, in words that are safe to print.

use std::{fmt::Display, path::Path};

use openssl::error::ErrorStack;

use super::printable;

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
