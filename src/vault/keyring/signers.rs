//! The signers that the keyring lends, one type for each format of key.

use super::{StoredKey, back_end::OpenKey, x509::chain_of};
use crate::{
    formats::{
        Fault,
        openpgp::{self, own_key::OwnKey},
        x509,
    },
    protocol::{Result, Time, kinds::KeyFormat},
};

pub enum AnySigner {
    OpenPgp(Box<openpgp::Signer>),
    X509(x509::Signer),
}

pub trait FormatSigner {
    fn within(signer: &AnySigner) -> Option<&Self>;
}

impl AnySigner {
    /// Refuses if the key's row publishes anything but what its envelope holds.
    pub(super) fn of(key: &StoredKey, open: &dyn OpenKey, now: Time) -> Result<Self> {
        match key.format() {
            KeyFormat::OpenPgp => {
                let own = OwnKey::read(&open.certificate()?, open)?;
                key.require_published_as(&own.public().armored()?)?;
                Ok(Self::OpenPgp(own.signer(now.into())?.into()))
            }
            KeyFormat::X509 => {
                let chain = chain_of(open)?;
                key.require_published_as(&chain.pem()?)?;
                let key = open.signer(&[]).map_err(Fault::PrivateKey)?;
                Ok(Self::X509(x509::Signer::new(chain, key)))
            }
        }
    }
}

impl FormatSigner for openpgp::Signer {
    fn within(signer: &AnySigner) -> Option<&Self> {
        if let AnySigner::OpenPgp(signer) = signer { Some(signer) } else { None }
    }
}

impl FormatSigner for x509::Signer {
    fn within(signer: &AnySigner) -> Option<&Self> {
        if let AnySigner::X509(signer) = signer { Some(signer) } else { None }
    }
}
