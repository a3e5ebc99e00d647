//! Signing one file with an X.509 key. Nothing is written before its signature has been verified.

use super::{Connection, Done, Error, Kind, Result, Task};
use crate::{formats::x509::Chain, protocol::KeyName};

/// One X.509 key on one server.
pub(crate) struct Certified<'a> {
    pub(super) connection: &'a Connection,
    pub(super) name: &'a KeyName,
    pub(super) chain: Chain,
}

impl<'a> Certified<'a> {
    /// Fetches the certificates, against which every signature is then checked.
    pub fn new(connection: &'a Connection, name: &'a KeyName) -> Result<Self> {
        Ok(Self::with(connection, name, connection.chain(name)?))
    }

    pub fn with(connection: &'a Connection, name: &'a KeyName, chain: Chain) -> Self {
        Self { connection, name, chain }
    }

    pub fn fingerprint(&self) -> Result<String> {
        Ok(self.chain.fingerprint()?)
    }

    pub fn sign(&self, kind: Kind, task: &Task) -> Result<Done> {
        let input = task.open()?;
        match kind {
            Kind::Ima { upload } => self.sign_files(task, &input, upload),
            Kind::Module { detached } => self.sign_module(task, &input, detached),
            Kind::Pe(options) => self.sign_pe(task, &input, options),
            Kind::Rpm(_) | Kind::Text | Kind::Data { .. } => {
                Err(Error::Usage("this needs an OpenPGP key".into()))
            }
        }
    }
}
