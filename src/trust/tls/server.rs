//! The server's side. The handshake proves only that the client has its certificate's key: the
//! chain is verified for each request, so that a revocation reaches open connections too.

use std::{
    fmt,
    sync::{Arc, PoisonError, RwLock},
};

use rustls::{
    DistinguishedName, ServerConfig,
    pki_types::{CertificateDer, UnixTime},
    server::{
        ClientHello, ResolvesServerCert,
        danger::{ClientCertVerified, ClientCertVerifier},
    },
    sign::CertifiedKey,
};

use super::{certified_key, possession, provider};
use crate::trust::{Error, Identity};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ClientAuth {
    None,
    Optional,
    Required,
}

/// A server's certificate and key, which can be replaced while it runs.
pub struct ServerIdentity(RwLock<(Arc<CertifiedKey>, Identity)>);

pub fn server_config(
    identity: Arc<ServerIdentity>,
    clients: ClientAuth,
) -> Result<ServerConfig, Error> {
    Ok(ServerConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()
        .map_err(Error::new)?
        .with_client_cert_verifier(Arc::new(clients))
        .with_cert_resolver(identity))
}

impl ServerIdentity {
    pub fn new(identity: &Identity) -> Result<Arc<Self>, Error> {
        Ok(Arc::new(Self(RwLock::new((certified_key(identity)?, identity.clone())))))
    }

    /// Later handshakes use the new identity. On an error the old one stays.
    pub fn replace(&self, identity: &Identity) -> Result<(), Error> {
        *self.0.write().unwrap_or_else(PoisonError::into_inner) =
            (certified_key(identity)?, identity.clone());
        Ok(())
    }

    pub fn current(&self) -> Identity {
        self.0.read().unwrap_or_else(PoisonError::into_inner).1.clone()
    }
}

impl fmt::Debug for ServerIdentity {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("ServerIdentity")
    }
}

impl ResolvesServerCert for ServerIdentity {
    fn resolve(&self, _: ClientHello<'_>) -> Option<Arc<CertifiedKey>> {
        Some(self.0.read().unwrap_or_else(PoisonError::into_inner).0.clone())
    }
}

impl ClientCertVerifier for ClientAuth {
    fn offer_client_auth(&self) -> bool {
        *self != Self::None
    }

    fn client_auth_mandatory(&self) -> bool {
        *self == Self::Required
    }

    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        &[]
    }

    fn verify_client_cert(
        &self,
        _: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: UnixTime,
    ) -> Result<ClientCertVerified, rustls::Error> {
        Ok(ClientCertVerified::assertion())
    }

    possession::signature_methods!();
}
