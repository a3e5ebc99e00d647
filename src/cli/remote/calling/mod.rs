//! What every command that calls a server shares: which server, whose credentials, and how its
//! replies and refusals are shown.

mod api;
mod place;
mod registry;
mod server;

pub(super) use api::{Api, ApiArgs, ApiCommand, request};
pub(super) use place::Place;
pub(super) use registry::RegistryArgs;
pub(super) use server::{Access, ServerArgs};

use crate::{cli::Failure, client, trust::printable};

/// Keeps a usage error's exit code, and keeps what a server wrote from steering the terminal.
pub(super) fn failure(error: client::Error) -> Failure {
    match error {
        client::Error::Usage(message) => Failure::Usage(printable(&message)),
        client::Error::Trust(error) => error.into(),
        error => Failure::Failed(printable(&error.to_string())),
    }
}
