//! Finds out, at the first request that gets through, whether the bridge leads to a Chancery vault or
//! to a Sigul server.

use std::time::Duration;

use futures_util::future::BoxFuture;
use tokio::{sync::OnceCell, time::timeout};

use super::{
    Sigul,
    line::{call_patiently, knock},
};
use crate::{
    adapter::{Remote, Transport},
    protocol::{
        Error, Operation, Request, Response, Result,
        ops::status::GetStatus,
        wire::{self, Client, status},
    },
};

const PATIENCE: Duration = Duration::from_secs(60);
const STATUS_TIME: Duration = Duration::from_secs(10);

/// Makes the transport to Sigul. A web tier needs a database only then.
type Opener = Box<dyn Fn() -> BoxFuture<'static, Result<Sigul>> + Send + Sync>;

pub struct Detecting {
    probe: Client,
    vault: Remote,
    open_sigul: Opener,
    /// Holds `None` once the far end is known to be a vault.
    sigul: OnceCell<Option<Sigul>>,
}

impl Transport for Detecting {
    fn send(&self, request: Request) -> BoxFuture<'_, Result<Response>> {
        Box::pin(async move {
            let patience = if request.name == GetStatus::NAME { STATUS_TIME } else { PATIENCE };
            let found = timeout(patience, self.sigul.get_or_try_init(|| self.find())).await;
            let silent = "The vault does not answer. Check that it runs and can reach the bridge.";
            match found.map_err(|_| Error::unavailable(silent))?? {
                Some(sigul) => sigul.send(request).await,
                None => self.vault.send(request).await,
            }
        })
    }

    fn supports(&self, operation: &str) -> bool {
        self.found().is_none_or(|sigul| sigul.supports(operation))
    }

    fn is_sigul(&self) -> bool {
        self.found().is_some()
    }

    fn close(&self) -> BoxFuture<'_, ()> {
        self.found().map_or_else(|| self.vault.close(), Sigul::close)
    }
}

impl Detecting {
    pub fn new<F>(client: Client, open_sigul: impl Fn() -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<Sigul>> + Send + 'static,
    {
        let open_sigul: Opener = Box::new(move || Box::pin(open_sigul()));
        Self {
            probe: client.clone(),
            vault: Remote::new(client),
            open_sigul,
            sigul: OnceCell::new(),
        }
    }

    fn found(&self) -> Option<&Sigul> {
        self.sigul.get()?.as_ref()
    }

    async fn find(&self) -> Result<Option<Sigul>> {
        // Sigul's bridge hangs up on an operation that it does not know.
        match self.probe.session().await {
            Ok(session) => {
                tokio::spawn(session.close());
                return Ok(None);
            }
            Err(wire::Error::Refused(_)) => return Ok(None),
            Err(error @ (wire::Error::Unreachable { .. } | wire::Error::Bridge(_))) => {
                return Err(unreachable(&error));
            }
            Err(_) => {}
        }
        // So would a failing bridge, or a hostile one. But a refusal is authenticated by the server
        // itself, and where a vault always says why, Sigul gives the code alone.
        match call_patiently(&self.probe, &knock()).await {
            Err(wire::Error::Refused(refusal))
                if refusal.message == status::meaning(status::AUTHENTICATION_FAILED) =>
            {
                tracing::info!("the bridge leads to a Sigul server");
                (self.open_sigul)().await.map(Some)
            }
            Ok(_) | Err(wire::Error::Refused(_)) => Ok(None),
            Err(error) => Err(unreachable(&error)),
        }
    }
}

fn unreachable(error: &wire::Error) -> Error {
    tracing::error!(cause = %error, "the vault is unavailable");
    Error::unavailable(format!("The vault cannot be reached: {error}."))
}
