//! What the vault does by itself: it signs checkpoints, wipes cached and deleted secrets, and
//! deletes rows that have run out. Nothing relies on this to refuse: every check looks at the time
//! itself.

use std::{
    sync::{Arc, Weak},
    time::Duration,
};

use crate::{
    protocol::{Result, Time},
    vault::{
        audit::checkpoints::Checkpointer,
        call::State,
        identity::{Guesses, guesses, sessions, setup},
        keys::{self, invites, workloads},
        policy::{approvals, rules},
        trust_store,
    },
};

const TICK: Duration = Duration::from_secs(10);
const BETWEEN_WIPES: Duration = Duration::from_secs(5);
const TICKS_BETWEEN_SWEEPS: u64 = 30;
/// A clock that is wrong at boot has been set by then. Destroying a key cannot be undone.
const STEADY_BEFORE_A_PURGE: Duration = Duration::from_secs(3600);

/// Runs until the vault is dropped.
pub fn start(vault: &Arc<State>) {
    tokio::spawn(tidy(Arc::downgrade(vault)));
    tokio::spawn(sign_checkpoints(Arc::downgrade(vault)));
    tokio::spawn(wipe_deleted_secrets(Arc::downgrade(vault)));
}

async fn tidy(vault: Weak<State>) {
    for tick in 1_u64.. {
        tokio::time::sleep(TICK).await;
        let Some(vault) = vault.upgrade() else { return };
        vault.keyring.forget_old();
        vault.part::<Guesses>().into_iter().for_each(Guesses::forget_old);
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
}

async fn sign_checkpoints(vault: Weak<State>) {
    let mut pause = Checkpointer::INTERVAL;
    loop {
        tokio::time::sleep(pause).await;
        let Some(vault) = vault.upgrade() else { return };
        pause = vault.checkpointer.sign_regularly(&vault.db).await;
    }
}

async fn wipe_deleted_secrets(vault: Weak<State>) {
    loop {
        tokio::time::sleep(BETWEEN_WIPES).await;
        let Some(vault) = vault.upgrade() else { return };
        vault.db.wipe_log().await;
    }
}

async fn sweep(vault: &State, now: Time) -> Result<()> {
    let tx = vault.db.begin().await?;
    guesses::sweep(&tx, now).await?;
    invites::sweep(&tx, now).await?;
    sessions::sweep(&tx, now).await?;
    setup::sweep(&tx, now).await?;
    trust_store::sweep(&tx, now).await?;
    approvals::sweep(&tx, now).await?;
    rules::sweep(&tx, now).await?;
    workloads::sweep(&tx, now).await?;
    tx.commit().await
}
