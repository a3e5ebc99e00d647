//! The vault in front of a Sigul server. It holds no private key: it mirrors Sigul's users, keys
//! and grants, so that its own sessions, tokens, certificates and audit log have rows to refer to.

mod call;
mod facts;
mod readings;
mod secrets;
mod signing;

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering},
};

pub(crate) use crate::vault::keys::check as check_new_key;
pub use call::MirrorCall;
pub use facts::Fact;
pub use readings::Listed;
pub use secrets::SignInSecret;

use crate::{
    protocol::{Request, Response, Result},
    vault::{
        db::mirror,
        dispatch::Vault,
        keyring::{Recent, Tag},
    },
};

pub struct Mirror {
    vault: Arc<Vault>,
    /// The secrets that Sigul accepted within the last minute.
    accepted: Recent<()>,
    /// Goes up with every change made through here, which voids all of `accepted`.
    changes: AtomicU64,
}

/// Stands for one secret having been shown to Sigul.
pub struct Acceptance(Tag);

impl Mirror {
    /// Claims an empty database as a mirror. A real vault's keys must never be taken for one.
    pub async fn open(vault: Arc<Vault>) -> Result<Arc<Self>> {
        let tx = vault.state.db.begin().await?;
        mirror::claim(&tx).await?;
        tx.commit().await?;
        Ok(Arc::new(Self { vault, accepted: Recent::new()?, changes: AtomicU64::new(0) }))
    }

    pub async fn close(&self) {
        self.vault.close().await;
    }

    /// Runs an operation on the mirror alone, for a caller who has presented nothing.
    pub async fn call_anonymously(&self, mut request: Request) -> Result<Response> {
        request.caller.credential = Default::default();
        self.vault.call(request).await
    }

    /// `parts` name the secret's owner and use, and hold the secret.
    pub fn proof(&self, parts: &[&str]) -> Result<Acceptance> {
        let changes = self.changes.load(Ordering::Acquire).to_string();
        let parts = parts.iter().copied().chain([changes.as_str()]).map(str::as_bytes);
        self.accepted.tag(&parts.collect::<Vec<_>>()).map(Acceptance)
    }

    pub fn was_accepted(&self, proof: &Acceptance) -> bool {
        self.accepted.get(&proof.0).is_some()
    }

    pub fn note_accepted(&self, proof: Acceptance) {
        self.accepted.forget_old();
        self.accepted.keep(proof.0, ());
    }
}

impl Vault {
    /// A mirror's keys have no private half, so it cannot serve by itself.
    pub async fn refuse_a_mirror(&self) -> Result<()> {
        mirror::refuse(&self.state.db).await
    }
}
