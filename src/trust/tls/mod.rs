//! rustls configurations whose certificates are judged by our verifier, not by webpki, which
//! refuses X.509 v1 and proxy certificates. TLS 1.2 and 1.3.

mod client;
mod possession;
mod server;

use std::sync::Arc;

use rustls::{
    crypto::{CryptoProvider, ring},
    pki_types::{CertificateDer, PrivateKeyDer, PrivatePkcs8KeyDer},
    sign::CertifiedKey,
};
use zeroize::Zeroizing;

use super::{CHAIN_LIMIT, Certificate, Error, Identity};
#[cfg(feature = "server")]
pub(crate) use client::client_config_for_versions;
pub use client::{Names, client_config, client_config_judged_by};
pub use server::{ClientAuth, ServerIdentity, server_config};

/// Parses what `peer_certificates()` gives. It is empty if the peer showed no certificate.
pub fn peer_chain(chain: Option<&[CertificateDer<'_>]>) -> Result<Vec<Certificate>, Error> {
    parse_chain(chain.unwrap_or_default())
}

/// What `peer_certificates()` gives, unparsed, for `parse_presented` to read where it is verified.
pub fn chain_pem(chain: &[CertificateDer<'_>]) -> Arc<str> {
    chain.iter().map(|der| super::bundle::armor("CERTIFICATE", der)).collect::<String>().into()
}

/// Parses a chain of DER certificates, refusing an overlong one before any work.
pub fn parse_chain(chain: &[impl AsRef<[u8]>]) -> Result<Vec<Certificate>, Error> {
    if chain.len() > CHAIN_LIMIT {
        return Err(Error::new(format!("the chain has more than {CHAIN_LIMIT} certificates")));
    }
    chain.iter().map(|der| Certificate::from_der(der.as_ref())).collect()
}

#[allow(deprecated)] // ring has no post-quantum key exchange, but needs only a C compiler to build.
pub fn provider() -> Arc<CryptoProvider> {
    Arc::new(ring::default_provider())
}

fn certified_key(identity: &Identity) -> Result<Arc<CertifiedKey>, Error> {
    let pkcs8 = Zeroizing::new(identity.key().private_key_to_pkcs8()?);
    let der = PrivateKeyDer::Pkcs8(PrivatePkcs8KeyDer::from(pkcs8.as_slice()));
    let key = ring::sign::any_supported_type(&der).map_err(|_| {
        Error::new(format!(
            "TLS cannot use the key of \"{}\"; use RSA of 2048 to 4096 bits, P-256, P-384 or Ed25519",
            identity.leaf().subject()
        ))
    })?;
    let chain = identity.chain().iter().map(|one| CertificateDer::from(one.der().to_vec()));
    Ok(Arc::new(CertifiedKey::new(chain.collect(), key)))
}
