//! What all commands that make a signed revision share: the certificate, the log message, and
//! the commit itself.

use std::{
    ffi::OsString,
    io::{self, Write},
    path::PathBuf,
};

use super::{connection::Connection, message::Message};
use crate::{
    changeset::{self, Commit, svn::Client, working::Pending},
    cli::{Failure, Outcome},
    trust::Identity,
};

#[derive(clap::Args)]
pub struct Signing {
    /// Your certificate: PEM, DER or PKCS#12
    #[arg(long, value_name = "FILE", env = "CHANCERY_AUTHOR_CERT")]
    cert: PathBuf,
    /// Its private key, unless the certificate's file holds it
    #[arg(long, value_name = "FILE", env = "CHANCERY_AUTHOR_KEY")]
    key: Option<PathBuf>,
    /// The key's passphrase; without this you are asked if one is needed
    #[arg(long, value_name = "FILE", env = "CHANCERY_AUTHOR_PASSPHRASE_FILE")]
    passphrase_file: Option<PathBuf>,
    /// Print the manifest that would be signed, and commit nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    message: Message,
    /// Print nothing
    #[arg(short, long)]
    pub quiet: bool,
    /// Set a revision property, which the signature does not cover
    #[arg(long, value_name = "NAME=VALUE")]
    with_revprop: Vec<String>,
    #[command(flatten)]
    connection: Connection,
}

impl Signing {
    /// Signs and sends the change that `read` finds. `options` go to Subversion.
    pub fn commit(
        mut self,
        mut options: Vec<OsString>,
        read: impl FnOnce(&Client) -> changeset::Result<Pending>,
    ) -> Outcome {
        if self.with_revprop.iter().any(|property| property.starts_with("chancery:")) {
            return Err(Failure::Usage("revision properties named chancery:* are reserved".into()));
        }
        let (key, passphrase) = (self.key.as_deref(), self.passphrase_file.as_deref());
        let identity = Identity::load_asking(&self.cert, key, passphrase)?;
        let author = match self.connection.username.clone() {
            Some(name) => name,
            None => identity.leaf().common_name().map_err(|error| {
                Failure::Usage(format!("{error}; give your Subversion user name with --username"))
            })?,
        };
        self.connection.username = Some(author.clone());
        let client = self.connection.client()?;
        let pending = read(&client)?;
        let log = match pending.changes.is_empty() {
            true => Default::default(),
            false => self.message.obtain(&self.connection, &pending.changes)?,
        };
        options.extend(self.with_revprop.iter().map(|it| format!("--with-revprop={it}").into()));

        let (client, pending, identity) = (&client, &pending, &identity);
        let commit = Commit {
            client,
            pending,
            identity,
            author: &author,
            log: &log.text,
            options: &options,
        };
        if self.dry_run {
            return Ok(io::stdout().write_all(commit.preview()?.as_bytes())?);
        }
        let outcome = commit.run();
        let committed = outcome.inspect_err(|_| log.keep_draft())?;
        if !committed.warnings.is_empty() {
            eprintln!("{}", committed.warnings);
        }
        Ok(io::stdout().write_all(if self.quiet { &[] } else { &committed.output })?)
    }
}
