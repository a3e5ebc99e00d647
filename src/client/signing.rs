//! Signing one file through the server. Nothing is written before its signature has been verified.

use std::{io::Read, sync::atomic::AtomicBool};

use super::{Connection, Error, Input, Request, Result, Task, pe::PeOptions};
use crate::{
    formats::{
        openpgp::{self, ClearSigned, PublicKey, canonical_text_sha256},
        rpm::SignOptions,
    },
    protocol::{
        KeyName,
        kinds::KeyFormat,
        ops::signing::{SignOperation, TEXT_LIMIT},
    },
};

#[derive(Clone, Copy, Debug)]
pub enum Kind {
    Rpm(SignOptions),
    Text,
    Data { armor: bool },
    Ima { upload: bool },
    Module { detached: bool },
    Pe(PeOptions),
}

impl Kind {
    /// `is_on` is asked about the kind's flags. What is not signed as a file has none.
    pub(crate) fn of(operation: SignOperation, is_on: impl Fn(&str) -> bool) -> Option<Self> {
        Some(match operation {
            SignOperation::SignImage | SignOperation::SignContainer | SignOperation::SignOstree => {
                return None;
            }
            SignOperation::SignRpm => Self::Rpm(SignOptions {
                add: is_on("add"),
                payload_signature: is_on("payload_signature"),
            }),
            SignOperation::SignText => Self::Text,
            SignOperation::SignData => Self::Data { armor: is_on("armor") },
            SignOperation::SignIma => Self::Ima { upload: is_on("upload") },
            SignOperation::SignModule => Self::Module { detached: is_on("detached") },
            SignOperation::SignPe => Self::Pe(PeOptions {
                add: is_on("add"),
                timestamp: is_on("timestamp"),
                detached: is_on("detached"),
            }),
        })
    }

    pub(crate) fn key_format(self) -> KeyFormat {
        match self {
            Self::Rpm(_) | Self::Text | Self::Data { .. } => KeyFormat::OpenPgp,
            Self::Ima { .. } | Self::Module { .. } => KeyFormat::X509,
            Self::Pe(_) => KeyFormat::X509,
        }
    }

    /// Which files of a directory it is for: how their names end, or without a dot how they begin.
    /// With none, it is for all that are not signatures.
    pub(super) fn names(self) -> &'static [&'static str] {
        match self {
            Self::Rpm(_) | Self::Ima { .. } => &[".rpm"],
            Self::Text | Self::Data { .. } => &[],
            Self::Module { .. } => &[".ko", ".ko.xz", ".ko.zst", ".ko.gz"],
            Self::Pe(_) => &[".efi", ".exe", ".dll", ".sys", "vmlinuz"],
        }
    }

    /// What is added to an input's name to name its result.
    pub(super) fn suffix(self) -> &'static str {
        match self {
            Self::Rpm(_) => "",
            Self::Text | Self::Data { armor: true } => ".asc",
            Self::Data { armor: false } => ".sig",
            Self::Ima { .. } | Self::Module { detached: false } => "",
            Self::Module { detached: true } => ".p7s",
            Self::Pe(PeOptions { detached: false, .. }) => "",
            Self::Pe(PeOptions { detached: true, .. }) => ".pk7",
        }
    }

    /// Whether the result holds the input too, and so may take its place.
    pub(super) fn keeps_input(self) -> bool {
        match self {
            Self::Rpm(_) | Self::Text => true,
            Self::Data { .. } => false,
            Self::Ima { .. } => true,
            Self::Module { detached } => !detached,
            Self::Pe(options) => !options.detached,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Done {
    Signed,
    /// The key had signed the file already, or there is nothing in it to sign.
    Skipped,
}

impl Task {
    pub(super) fn open(&self) -> Result<Input> {
        self.fault.clone().map_or_else(|| self.source.open(), |fault| Err(Error::File(fault)))
    }
}

/// One key on one server.
pub struct Signing<'a> {
    pub(super) connection: &'a Connection,
    pub(super) name: &'a KeyName,
    pub(super) key: PublicKey,
    /// Send whole packages: because the user asked, or the server cannot sign a header alone.
    pub(super) upload: AtomicBool,
}

impl<'a> Signing<'a> {
    /// Fetches the public key, against which every signature is then checked.
    pub fn new(connection: &'a Connection, name: &'a KeyName, upload: bool) -> Result<Self> {
        Ok(Self { connection, name, key: connection.public_key(name)?, upload: upload.into() })
    }

    /// For a caller that has fetched the public key, and chose the key by it.
    pub(crate) fn with_key(connection: &'a Connection, name: &'a KeyName, key: PublicKey) -> Self {
        Self { connection, name, key, upload: false.into() }
    }

    pub fn key(&self) -> &PublicKey {
        &self.key
    }

    pub fn sign(&self, kind: Kind, task: &Task) -> Result<Done> {
        let input = task.open()?;
        let result = match kind {
            Kind::Rpm(options) => return self.sign_package(task, &input, options),
            Kind::Text => self.clear_signed(&input)?,
            Kind::Data { armor } => self.detached(&input, armor)?,
            Kind::Ima { .. } | Kind::Module { .. } | Kind::Pe(_) => {
                return Err(Error::Usage("this needs an X.509 key".into()));
            }
        };
        task.destination.write(&result).map(|()| Done::Signed)
    }

    pub fn detached(&self, input: &Input, armor: bool) -> Result<Vec<u8>> {
        let request =
            Request::sign("data", self.name.as_str(), input.payload()?).flag("armor", armor);
        let signature = self.connection.call(&request, |reply| reply.bytes(openpgp::MAX_INPUT))?;
        let verified = self.key.verify_detached(&signature, &mut input.read_from(0)?);
        input.check_unchanged(None)?;
        verified.map(|_| signature).map_err(Error::bad_reply)
    }

    pub(crate) fn clear_signed(&self, input: &Input) -> Result<Vec<u8>> {
        if input.size() > TEXT_LIMIT {
            let limit = TEXT_LIMIT >> 20;
            return Err(Error::File(format!(
                "a text may have {limit} MiB; use `chancery sign data`"
            )));
        }
        let mut text = Vec::new();
        input.read_from(0)?.take(TEXT_LIMIT).read_to_end(&mut text)?;
        openpgp::check_text(&text)?;
        // Escaping at most doubles a text.
        let (digest, limit) = (canonical_text_sha256(&text), text.len() * 2 + openpgp::MAX_INPUT);
        let request = Request::sign("text", self.name.as_str(), text.into());
        let document = self.connection.call(&request, |reply| reply.bytes(limit))?;
        let parsed = ClearSigned::parse(&document).map_err(Error::bad_reply)?;
        self.key.verify_clear_signed(&parsed).map_err(Error::bad_reply)?;
        if canonical_text_sha256(&parsed.text) != digest {
            return Err(Error::bad_reply("it signs another text"));
        }
        input.check_unchanged(None).map(|()| document)
    }
}
