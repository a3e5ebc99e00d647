//! Putting a revocation certificate into the key that it revokes. That takes no private key.

use sequoia_openpgp::{
    Cert,
    types::{RevocationType::Soft, SignatureType},
};

use super::{Error, PublicKey, Result, Signature, error::internal};

impl PublicKey {
    /// `certificate` is a file as `gpg --gen-revoke` writes it, or as GnuPG keeps it in
    /// `openpgp-revocs.d`, where a colon before the armor guards against accidents.
    pub(crate) fn revoked_by(&self, certificate: &str) -> Result<Self> {
        let wrong = |cause: &str| {
            Error::BadKey(format!("{cause}; make one for this key with `gpg --gen-revoke`"))
        };
        let certificate = certificate.replacen(":-----BEGIN", "-----BEGIN", 1);
        let signatures = Signature::parse(certificate.as_bytes())
            .map_err(|_| wrong("this is not a revocation certificate"))?;
        let primary = self.cert.primary_key().key();
        let own = signatures.into_iter().map(|it| it.packet).find(|signature| {
            signature.typ() == SignatureType::KeyRevocation
                && signature.verify_primary_key_revocation(primary, primary).is_ok()
        });
        let own = own.ok_or_else(|| wrong("this certificate does not revoke this key"))?;
        // Signatures from before such a one stay good, and a thief chooses the date.
        if own.reason_for_revocation().is_some_and(|(why, _)| why.revocation_type() == Soft) {
            return Err(Error::BadKey(
                "this certificate says only that the key is superseded or no longer used; make one \
                 with the reason \"Key has been compromised\""
                    .into(),
            ));
        }
        let (revoked, _) = Cert::clone(&self.cert).insert_packets(own).map_err(internal)?;
        Ok(Self::new(revoked))
    }
}
