//! A key's public half as its row holds it, whatever its format.

use crate::{
    formats::{
        openpgp::{KeyInfo, PublicKey},
        x509::Chain,
    },
    protocol::{Error, Result, Time},
    trust::Certificate,
};

/// RFC 5280 writes "never" as the last second of the year 9999. This is that year's first.
const NEVER: i64 = 253_370_764_800;

pub struct Published {
    /// Armored, or PEM.
    pub text: String,
    pub info: KeyInfo,
}

impl Published {
    pub(super) fn open_pgp(key: &PublicKey) -> Result<Self> {
        Ok(Self { text: key.armored()?, info: key.info()? })
    }

    /// It expires with the first of its certificates to do so.
    pub(super) fn x509(chain: &Chain) -> Result<Self> {
        let read = |one: &openssl::x509::X509Ref| {
            Certificate::from_x509(one.to_owned()).map_err(Error::internal)
        };
        let (leaf, all) = (read(chain.leaf())?, chain.certificates().map(read));
        let ends = all.map(|one| Ok(one?.not_after())).collect::<Result<Vec<_>>>()?;
        let info = KeyInfo {
            fingerprint: chain.fingerprint()?,
            signing_fingerprint: chain.fingerprint()?,
            algorithm: super::x509::algorithm_of(chain.public_key())?,
            user_id: leaf.subject(),
            created: Time::from_unix(leaf.not_before().clamp(0, Time::now().unix())).into(),
            expires: ends
                .into_iter()
                .min()
                .filter(|end| *end < NEVER)
                .map(|end| Time::from_unix(end.max(0)).into()),
            rpm_support: String::new(),
        };
        Ok(Self { text: chain.pem()?, info })
    }
}
