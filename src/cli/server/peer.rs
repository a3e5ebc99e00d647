//! What a web tier, a bridge and a vault have in common when they run apart: a directory of
//! certificates, and sockets.

use std::{net::SocketAddr, path::Path, sync::Arc};

use tokio::net::TcpListener;

use super::renewal;
use crate::{
    cli::{Failure, Outcome},
    protocol::wire::{CaFile, tls::Dialer},
    trust::tls::ServerIdentity,
};

pub const CA: &str = "ca.pem";
pub const CERTIFICATE: &str = "cert.pem";
pub const KEY: &str = "key.pem";

/// Who this part is, and whom it trusts.
pub struct Peer {
    pub identity: Arc<ServerIdentity>,
    pub cas: Arc<CaFile>,
}

impl Peer {
    pub fn load(dir: &Path) -> Outcome<Self> {
        let load = || -> Result<Self, crate::protocol::wire::Error> {
            let identity = renewal::watched(&dir.join(CERTIFICATE), Some(&dir.join(KEY)))?;
            Ok(Self { identity, cas: Arc::new(CaFile::open(dir.join(CA))?) })
        };
        load().map_err(|error| {
            let fix =
                format!("needs {CERTIFICATE}, {KEY} and {CA}, as `chancery bridge-certs` makes");
            Failure::Usage(format!("{error}\n--peer-certs {fix} them."))
        })
    }

    pub fn dialer(&self, bridge: &str) -> Outcome<Dialer> {
        Dialer::renewable(bridge, self.cas.clone(), self.identity.clone())
            .map_err(|error| Failure::Usage(format!("--bridge: {error}")))
    }
}

pub async fn listen(address: SocketAddr, flag: &str) -> Outcome<TcpListener> {
    TcpListener::bind(address).await.map_err(|cause| {
        let fix = format!("Choose another address with {flag}");
        Failure::Failed(format!("Cannot listen on {address}: {cause}. {fix}."))
    })
}
