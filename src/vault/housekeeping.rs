//! Wipes cached secrets and deletes rows that have run out. Nothing relies on it to refuse: every
//! check looks at the time itself.

use std::{sync::Arc, time::Duration};

use super::{Vault, approvals, auth, invites, keys, rules, sessions, setup, trust, workloads};
use crate::protocol::{Result, Time};

const TICK: Duration = Duration::from_secs(10);
const TICKS_BETWEEN_SWEEPS: u64 = 30;
/// A clock that is wrong at boot has been set by then. Destroying a key cannot be undone.
const STEADY_BEFORE_A_PURGE: Duration = Duration::from_secs(3600);

/// Runs until the vault is dropped.
pub fn start(vault: &Arc<Vault>) {
    let vault = Arc::downgrade(vault);
    tokio::spawn(async move {
        for tick in 1_u64.. {
            tokio::time::sleep(TICK).await;
            let Some(vault) = vault.upgrade() else { return };
            vault.signers.forget_old();
            vault.guesses.forget_old();
            let now = Time::now();
            let Ok(steady_for) = vault.clock.require_steady() else { continue };
            if tick.is_multiple_of(TICKS_BETWEEN_SWEEPS) {
                // A fault is in the log already, and the next sweep tries again.
                let _ = sweep(&vault, now).await;
                if steady_for >= STEADY_BEFORE_A_PURGE {
                    let _ = keys::purge(&vault.db, vault.undelete_days, now, "schedule").await;
                }
            }
        }
    });
}

async fn sweep(vault: &Vault, now: Time) -> Result<()> {
    let tx = vault.db.begin().await?;
    auth::sweep(&tx, now).await?;
    invites::sweep(&tx, now).await?;
    sessions::sweep(&tx, now).await?;
    setup::sweep(&tx, now).await?;
    trust::sweep(&tx, now).await?;
    approvals::sweep(&tx, now).await?;
    rules::sweep(&tx, now).await?;
    workloads::sweep(&tx, now).await?;
    tx.commit().await
}
