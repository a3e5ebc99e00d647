//! What this vault has done since it started, its queues, and what will expire.

use std::time::Duration;

use crate::{
    protocol::{
        Result, Time,
        metrics::{Exposition, days_until},
        ops::{health::GetMetrics, hsms::HsmState},
    },
    trust::Bundle,
    vault::{
        call::{Access, Call, Perform, State},
        db::{Sql, args},
        keys::hsm,
        signing::SignatureRecorder,
    },
};

/// A scrape gives up after ten seconds, and the counters matter most when the database is away.
const DATABASE_TIME: Duration = Duration::from_secs(3);
/// Of the tokens, only this many that expire soonest are listed.
const TOKENS: i64 = 1000;

/// Only a web tier can ask, and that decides which networks may.
impl Perform for GetMetrics {
    const ACCESS: Access = Access::Anyone;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<String> {
        let mut page = Exposition::default();
        activity(&mut page, &call.vault)?;
        let read = tokio::time::timeout(DATABASE_TIME, expiries(&mut page, call.db(), call.now));
        let up = matches!(read.await, Ok(Ok(())));
        page.gauge("database_up", "Whether the database answered.")(&[], up.into());
        Ok(page.into_text())
    }
}

fn activity(page: &mut Exposition, vault: &State) -> Result<()> {
    let metrics = &vault.metrics;
    page.counters("signatures_total", "Signatures that were recorded.", &metrics.signatures);
    page.counters("refusals_total", "Operations that were refused or failed.", &metrics.refusals);
    let help = "The time that the vault took, with its queues.";
    page.histograms("operation_duration_seconds", help, &metrics.durations);
    let mut depth = page.gauge("queue_depth", "Jobs that wait or run.");
    for (queue, jobs) in [
        ("audit", vault.recorder.depth() + vault.part::<SignatureRecorder>()?.depth()),
        ("bulk", vault.bulk.depth()),
        ("hashing", vault.hashing.depth()),
        ("signing", vault.signing.depth()),
    ] {
        depth(&[("queue", queue), metrics.label()], jobs as f64);
    }
    for own in vault.hsm_pools() {
        let (queue, jobs) = (format!("hsm:{}", own.hsm), own.signing.depth() + own.bulk.depth());
        depth(&[("queue", &queue), metrics.label()], jobs as f64);
    }
    drop(depth);
    let mut up = page.gauge("hsm_up", "Whether an HSM is present, answers, and is not locked.");
    for hsm in vault.keyring.hsms().all() {
        up(&[("hsm", &hsm.name), metrics.label()], (hsm.state().0 == HsmState::Ready).into());
    }
    Ok(())
}

async fn expiries(page: &mut Exposition, sql: &Sql, now: Time) -> Result<()> {
    let keys = "SELECT name, expires FROM keys \
        WHERE coalesce(deleted, retired, revoked) IS NULL AND expires IS NOT NULL";
    let keys = sql.all(keys, args![]).await?;
    let tokens = "SELECT tokens.id, keys.name, tokens.expires FROM tokens \
        JOIN keys ON keys.id = key_id WHERE keys.deleted IS NULL AND tokens.expires > $1 \
        ORDER BY tokens.expires LIMIT $2";
    let tokens = sql.all(tokens, args![now.plus(-Time::DAY), TOKENS]).await?;
    let certificates = "SELECT id, purpose, pem FROM certificates WHERE revoked IS NULL";
    let certificates = sql.all(certificates, args![]).await?;
    let in_hsms = hsm::keys_in_service(sql).await?;

    let mut refused = page.gauge("hsm_pin_refused", "Whether a key waits for its HSM's new PIN.");
    for key in in_hsms {
        refused(&[("hsm", &key.hsm), ("key", key.name.as_str())], key.pin_refused.into());
    }
    drop(refused);
    let mut days = page.gauge("key_expiry_days", "Days until a key expires.");
    for key in keys {
        days(&[("key", &key.get::<String>("name")?)], days_until(key.get("expires")?));
    }
    drop(days);
    let mut days = page.gauge("token_expiry_days", "Days until a token expires.");
    for token in tokens {
        let (id, key): (String, String) = (token.get("id")?, token.get("name")?);
        days(&[("id", &id), ("key", &key)], days_until(token.get("expires")?));
    }
    drop(days);
    let help = "Days until a certificate in the trust store expires.";
    let mut days = page.gauge("certificate_expiry_days", help);
    for row in certificates {
        let (id, purpose): (String, String) = (row.get("id")?, row.get("purpose")?);
        let bundle = Bundle::parse(row.get::<String>("pem")?.as_bytes()).ok();
        if let Some(certificate) = bundle.iter().flat_map(|bundle| &bundle.certificates).next() {
            let end = Time::from_unix(certificate.not_after());
            days(&[("id", &id), ("purpose", &purpose)], days_until(end));
        }
    }
    Ok(())
}
