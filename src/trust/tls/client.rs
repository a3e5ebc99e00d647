//! The client's side: the server's chain is judged during the handshake, before anything is sent.

use std::{fmt, sync::Arc};

use rustls::{
    ClientConfig, OtherError,
    client::{
        Resumption,
        danger::{ServerCertVerified, ServerCertVerifier},
    },
    pki_types::{CertificateDer, ServerName, UnixTime},
    sign::SingleCertAndKey,
};

use super::{certified_key, parse_chain, possession, provider};
use crate::trust::{Certificate, Error, Identity, Purpose, Verifier, When};

/// Where a server's certificate may name its host.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Names {
    AltNamesOnly,
    /// For the byte protocol, whose deployed certificates often have only a common name.
    CommonNameToo,
}

pub fn client_config(
    verifier: Arc<Verifier>,
    names: Names,
    identity: Option<&Identity>,
) -> Result<ClientConfig, Error> {
    client_config_judged_by(move |chain, host| names.judge(&verifier, chain, host), identity)
}

/// `judge` gets the server's chain and the host that was asked for.
pub fn client_config_judged_by(
    judge: impl Fn(&[Certificate], &str) -> Result<(), Error> + Send + Sync + 'static,
    identity: Option<&Identity>,
) -> Result<ClientConfig, Error> {
    client_config_for_versions(rustls::DEFAULT_VERSIONS, judge, identity)
}

pub(crate) fn client_config_for_versions(
    versions: &[&'static rustls::SupportedProtocolVersion],
    judge: impl Fn(&[Certificate], &str) -> Result<(), Error> + Send + Sync + 'static,
    identity: Option<&Identity>,
) -> Result<ClientConfig, Error> {
    let builder = ClientConfig::builder_with_provider(provider())
        .with_protocol_versions(versions)
        .map_err(Error::new)?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(Judge(judge)));
    let mut config = match identity {
        Some(identity) => {
            let own = SingleCertAndKey::from(certified_key(identity)?);
            builder.with_client_cert_resolver(Arc::new(own))
        }
        None => builder.with_no_client_auth(),
    };
    // A resumed session shows no certificate, so it would outlive an expiry or a revocation.
    config.resumption = Resumption::disabled();
    Ok(config)
}

impl Names {
    pub(in crate::trust) fn judge(
        self,
        verifier: &Verifier,
        chain: &[Certificate],
        host: &str,
    ) -> Result<(), Error> {
        let purpose = match self {
            Self::AltNamesOnly => Purpose::Server(host.to_owned()),
            Self::CommonNameToo => Purpose::ProtocolServer(host.to_owned()),
        };
        let verdict = verifier.verify_offline(chain, &purpose, When::Now).accepted();
        verdict.map(drop).map_err(|why| Error::new(format!("the server is not trusted: {why}")))
    }
}

struct Judge<F>(F);

impl<F: Fn(&[Certificate], &str) -> Result<(), Error> + Send + Sync> ServerCertVerifier
    for Judge<F>
{
    fn verify_server_cert(
        &self,
        leaf: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        host: &ServerName<'_>,
        _: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        let chain: Vec<_> = std::iter::once(leaf).chain(intermediates).collect();
        match parse_chain(&chain).and_then(|chain| self.0(&chain, &host.to_str())) {
            Ok(()) => Ok(ServerCertVerified::assertion()),
            Err(error) => Err(rustls::Error::Other(OtherError(Arc::new(error)))),
        }
    }

    possession::signature_methods!();
}

impl<F> fmt::Debug for Judge<F> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("Judge")
    }
}
