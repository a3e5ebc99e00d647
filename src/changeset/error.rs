//! What can go wrong with a changeset. Each message names the cause and, where there is one, the fix.

use std::{io, path::Path};

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The user's input, or the repository's state, rules the work out.
    #[error("{0}")]
    Refused(String),
    /// A Subversion program failed, and this is what it said.
    #[error("{0}")]
    Subversion(String),
    #[error("cannot understand Subversion's output: {0}")]
    Malformed(String),
    #[error("{0}: {1}")]
    File(String, io::Error),
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error(transparent)]
    Trust(#[from] crate::trust::Error),
    #[error("OpenSSL failed: {0}")]
    OpenSsl(#[from] openssl::error::ErrorStack),
}

impl Error {
    pub(super) fn file(path: &Path) -> impl Fn(io::Error) -> Self {
        move |error| Self::File(path.display().to_string(), error)
    }

    pub(super) fn malformed(what: impl ToString) -> Self {
        Self::Malformed(what.to_string())
    }
}
