//! What the commands share that take no list of files: for images, commits and repositories.

use std::time::Instant;

use super::{
    keys,
    report::{Listed, Manner, finish, sign_all},
};
use crate::{
    cli::{
        Outcome,
        remote::calling::{Access, ServerArgs},
    },
    client::{self, Connection, Done},
    protocol::KeyName,
};

#[derive(clap::Args)]
pub struct OneKey {
    /// The key to sign with
    #[arg(long, short, env = "CHANCERY_KEY", value_name = "NAME")]
    pub key: KeyName,
    /// Sign only if the key has this fingerprint
    #[arg(long, env = "CHANCERY_FINGERPRINT", value_name = "HEX")]
    fingerprint: Option<String>,
    /// How many to work on at once
    #[arg(long, short, env = "CHANCERY_JOBS", default_value_t = 8, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=256))]
    pub jobs: u16,
    /// Print each result and the totals as JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub server: ServerArgs,
}

/// One signature to make.
#[derive(Clone)]
pub struct Named<T> {
    pub name: String,
    /// What the name stands for, and where its signature goes. Or else why that is not known.
    pub found: Result<(T, String), String>,
}

impl<T: Clone + Send + Sync> Listed for Named<T> {
    fn name(&self) -> String {
        self.name.clone()
    }

    fn output(&self) -> String {
        self.found.as_ref().map(|(_, output)| output.clone()).unwrap_or_default()
    }
}

impl OneKey {
    pub fn connect(&self) -> Outcome<Connection> {
        self.server.connect(Access::Signing(&self.key))
    }

    pub fn check_fingerprint(&self, actual: String) -> Outcome {
        keys::check_fingerprints(&[actual], self.fingerprint.as_slice())
    }

    /// `not_found` makes the error for a name that stands for nothing.
    pub fn sign_each<T: Clone + Send + Sync>(
        &self,
        connection: &Connection,
        all: &[Named<T>],
        not_found: fn(String) -> client::Error,
        sign: impl Fn(&T) -> client::Result<Done> + Sync,
    ) -> Outcome {
        let (manner, started) = (Manner { jobs: self.jobs, json: self.json }, Instant::now());
        let report =
            sign_all(manner, all, std::slice::from_ref(connection), |one| match &one.found {
                Ok((subject, _)) => sign(subject),
                Err(cause) => Err(not_found(cause.clone())),
            });
        finish(&report, self.json, started)
    }
}
