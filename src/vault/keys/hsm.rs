//! Keys in an HSM: what their rows say, where their work runs, and their PINs.
//!
//! HSMs lock after a few wrong PINs. So a refusal is stored, and stops every key of that HSM whose
//! PIN is as old, on every instance. The PINs are sealed, so their age is counted in generations.

use super::{KeyRow, grants};
use crate::{
    protocol::{
        Code, Error, KeyName, Result, Secret, Time,
        ops::{
            audit::Event,
            hsms::{HsmDetails, HsmState, ListHsms, SetHsmPin},
            keys::Role,
        },
    },
    vault::{
        audit,
        call::{Access, Call, Handler, Perform, Pool, handler},
        db::{
            Row, Sql, args,
            authentic::{Fields, fields},
        },
        hsm::{Hsm, Hsms, Pin},
        keyring::InHsm,
    },
};

pub(super) static OPERATIONS: &[Handler] = &[handler::<ListHsms>(), handler::<SetHsmPin>()];

#[derive(Clone)]
pub struct HsmRow {
    pub place: InHsm,
    pub pin_refused: bool,
    pin_generation: i64,
}

pub struct KeyInHsm {
    pub name: KeyName,
    pub hsm: String,
    pub pin_refused: bool,
}

impl HsmRow {
    pub fn new(place: InHsm) -> Self {
        Self { place, pin_refused: false, pin_generation: 0 }
    }

    pub(super) fn read(row: &Row) -> Result<Option<Self>> {
        let Some(hsm) = row.get("hsm")? else { return Ok(None) };
        Ok(Some(Self {
            place: InHsm {
                hsm,
                label: row.get("hsm_key")?,
                digest: row.get("hsm_key_digest")?,
                extractable: false,
            },
            pin_refused: row.get::<Option<Time>>("hsm_pin_refused")?.is_some(),
            pin_generation: row.get("hsm_pin_generation")?,
        }))
    }

    pub(super) async fn first_fields(&self, tx: &Sql) -> Result<Fields> {
        let InHsm { hsm, label, digest, .. } = &self.place;
        let generation = newest_generation(tx, hsm).await?;
        Ok(
            fields![hsm: hsm, hsm_key: label, hsm_key_digest: digest, hsm_pin_generation: generation],
        )
    }
}

/// Runs a job that uses a key's private half, in the pool that is for it.
pub async fn run<T: Send + 'static>(
    call: &Call,
    hsm: Option<&HsmRow>,
    takes_long: bool,
    job: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let pool = call.vault.pool_for(hsm.map(|it| it.place.hsm.as_str()), takes_long);
    run_in(pool, call, hsm, job).await
}

/// The same in a given pool. `hsm` is that of the key whose stored PIN the job uses.
pub async fn run_in<T: Send + 'static>(
    pool: &Pool,
    call: &Call,
    hsm: Option<&HsmRow>,
    job: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let Some(hsm) = hsm else { return pool.run(call.lane(), job).await };
    if hsm.pin_refused {
        return Err(Hsm::pin_refused(&hsm.place.hsm));
    }
    let result = pool.run(call.lane(), job).await;
    if result.as_ref().is_err_and(|error| error.code == Code::HsmPinRefused) {
        stop_keys(call, hsm).await?;
    }
    result
}

async fn stop_keys(call: &Call, refused: &HsmRow) -> Result<()> {
    let (tx, hsm) = (call.db().begin().await?, &refused.place.hsm);
    let statement = "UPDATE keys SET hsm_pin_refused = $1 WHERE lower(hsm) = lower($2) \
        AND hsm_pin_generation <= $3 AND hsm_pin_refused IS NULL";
    let stopped = tx.execute(statement, args![call.now, hsm, refused.pin_generation]).await?;
    if stopped > 0 {
        tracing::error!(hsm, stopped, "an HSM refused a stored PIN");
        let mut event = Event {
            action: "hsm-pin-refused".to_owned(),
            target: Some(format!("hsm:{hsm}")),
            ..call.event.clone()
        };
        event.details.insert("keys_stopped".to_owned(), stopped.to_string());
        audit::append(&tx, call.now, event).await?;
    }
    tx.commit().await
}

/// With a second row for one private key, the PIN would get round the first one's rules.
pub(super) async fn require_own_object(tx: &Sql, key: &KeyRow) -> Result<()> {
    let Some(hsm) = &key.hsm else { return Ok(()) };
    let twin = "SELECT name FROM keys WHERE hsm_key_digest = $1 AND id <> $2 AND deleted IS NULL";
    let Some(twin) = tx.first(twin, args![hsm.place.digest, key.id]).await? else { return Ok(()) };
    let twin: String = twin.get("name")?;
    let message = format!("The vault has this key of the HSM already, as {twin}. Use that one.");
    Err(Error::new(Code::AlreadyExists, message).field("hsm_key"))
}

pub async fn keys_in_service(sql: &Sql) -> Result<Vec<KeyInHsm>> {
    let query = "SELECT name, hsm, hsm_pin_refused FROM keys \
        WHERE hsm IS NOT NULL AND coalesce(deleted, retired, revoked) IS NULL ORDER BY name";
    let read = |row: &Row| {
        let pin_refused = row.get::<Option<Time>>("hsm_pin_refused")?.is_some();
        Ok(KeyInHsm { name: row.get("name")?, hsm: row.get("hsm")?, pin_refused })
    };
    sql.all(query, args![]).await?.iter().map(read).collect()
}

/// The HSMs in the settings, and then those that only keys name.
pub fn survey(hsms: &Hsms, keys: Vec<KeyInHsm>) -> Vec<HsmDetails> {
    let details = |name: &str, (state, problem)| {
        let (keys, keys_without_pin) = Default::default();
        HsmDetails { name: name.to_owned(), state, problem, keys, keys_without_pin }
    };
    let mut all: Vec<_> = hsms.all().iter().map(|hsm| details(&hsm.name, hsm.state())).collect();
    for KeyInHsm { name, hsm, pin_refused } in keys {
        if !all.iter().any(|it| it.name.eq_ignore_ascii_case(&hsm)) {
            let problem = format!("The settings do not name the HSM {hsm}. Add --hsm {hsm}=URI.");
            all.push(details(&hsm, (HsmState::Down, Some(problem))));
        }
        for own in all.iter_mut().filter(|it| it.name.eq_ignore_ascii_case(&hsm)) {
            own.keys_without_pin.extend(pin_refused.then(|| name.clone()));
            own.keys.push(name.clone());
        }
    }
    all
}

impl Perform for ListHsms {
    const ACCESS: Access = Access::Admin;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Vec<HsmDetails>> {
        let keys = keys_in_service(call.db()).await?;
        Ok(survey(call.vault.keyring.hsms(), keys))
    }
}

impl Perform for SetHsmPin {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<()> {
        let key = KeyRow::of(call, &self.key).await?;
        let own = grants::unlock(call, &key, Role::KeyAdmin).await?;
        let Some(HsmRow { place, pin_generation, .. }) = &key.hsm else {
            let message = format!("The key {} is not in an HSM, so it has no PIN.", key.info.name);
            return Err(Error::new(Code::Conflict, message));
        };
        check_pin(&self.hsm_pin)?;
        call.note("hsm", &place.hsm);
        let (vault, stored, secret) = (call.vault.clone(), key.private.clone(), own.secret.clone());
        let pin = Pin::typed(&self.hsm_pin, call.now);
        let replace = move || vault.keyring.replace_pin(&stored, &secret, pin);
        let replaced =
            call.vault.pool_for(Some(&place.hsm), true).run(call.lane(), replace).await?;

        let change = call.begin().await?;
        own.confirm(&change).await?;
        key.reread(&change).await?.require_sealed_as(&key)?;
        // A key that lags behind catches up. One that does not brings the news of a change.
        let generation = newest_generation(&change, &place.hsm).await?.max(pin_generation + 1);
        let mut fields = fields![hsm_pin_generation: generation, hsm_pin_refused: None::<Time>];
        fields.extend(replaced.fields());
        key.set(&change, fields).await?;
        call.commit(change).await
    }
}

/// A PIN that cannot be right must not use up one of the HSM's tries.
pub(super) fn check_pin(pin: &Secret) -> Result<()> {
    if pin.expose().trim().is_empty() || pin.expose().len() > 1024 {
        return Err(
            Error::invalid("Give the HSM's user PIN, of up to 1,024 bytes.").field("hsm_pin")
        );
    }
    Ok(())
}

async fn newest_generation(sql: &Sql, hsm: &str) -> Result<i64> {
    let query = "SELECT hsm_pin_generation FROM keys WHERE lower(hsm) = lower($1) \
        ORDER BY hsm_pin_generation DESC LIMIT 1";
    sql.first(query, args![hsm]).await?.map_or(Ok(0), |row| row.get("hsm_pin_generation"))
}
