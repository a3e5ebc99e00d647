//! Issuers' public keys, by discovery. Only a workload's issuer is ever contacted, and at most
//! once a second, whatever strangers send.

use std::{
    collections::HashMap,
    sync::{Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use serde::{Deserialize, de::DeserializeOwned};
use serde_json::Value;
use tokio::time::{Instant, sleep_until};
use url::Url;

use super::{id_token::IdToken, key_set::Jwk};
use crate::{
    protocol::{Code, Error, Result, Time, ops::workloads::Workload},
    vault::{
        call::{Lanes, State, unknown_caller},
        db::authentic::{fields, tables::ISSUER_KEYS},
        trust_store::{self, outbound_url},
    },
};

/// After this, keys are fetched again, so that a withdrawn one stops working.
const FRESH: i64 = 5 * Time::MINUTE;

/// For this long, the keys last fetched serve while the issuer is out of reach.
pub const USABLE: i64 = 6 * Time::HOUR;

const BETWEEN_FETCHES: Duration = Duration::from_secs(1);

/// While the old keys serve, an issuer that is down is left alone for this long.
const AFTER_A_FAULT: Duration = Duration::from_secs(60);

pub struct Issuers {
    turns: Lanes,
    attempts: Mutex<HashMap<String, Attempt>>,
}

#[derive(Clone)]
struct Attempt {
    started: Instant,
    fault: Option<Error>,
}

#[derive(Deserialize)]
struct KeySet {
    keys: Vec<Value>,
}

#[derive(Deserialize)]
struct Discovery {
    issuer: String,
    jwks_uri: String,
}

impl Issuers {
    pub fn new() -> Self {
        Self { turns: Lanes::new(1), attempts: Mutex::default() }
    }

    /// The issuer's keys that could have signed the token.
    pub async fn keys(
        &self,
        vault: &State,
        workload: &Workload,
        token: &IdToken<'_>,
    ) -> Result<Vec<Jwk>> {
        if let Some(keys) = token.given_keys(workload) {
            return Some(keys).filter(|keys| !keys.is_empty()).ok_or_else(|| {
                unknown_caller(
                    "This ID token's signature was not made by any of the keys that its workload \
                     was given. If the issuer has new keys, whoever added the workload can replace \
                     them with `chancery workload keys`.",
                )
            });
        }
        // One key admin's jwks_url must not decide which keys another's workload believes.
        let source = format!("{} {}", workload.issuer, workload.jwks_url.as_deref().unwrap_or(""));
        let (keys, is_fresh) = stored(vault, &source, token).await?;
        let last = self.attempts().get(&source).cloned();
        let is_down =
            last.is_some_and(|it| it.fault.is_some() && it.started.elapsed() < AFTER_A_FAULT);
        if !keys.is_empty() && (is_fresh || is_down) {
            return Ok(keys);
        }
        match self.refresh(vault, workload, &source).await {
            Ok(()) => Ok(stored(vault, &source, token).await?.0),
            Err(fault) if keys.is_empty() => Err(fault),
            Err(_) => Ok(keys),
        }
    }

    /// Everyone who waited while a fetch was yet to start shares its result.
    async fn refresh(&self, vault: &State, workload: &Workload, source: &str) -> Result<()> {
        let arrived = Instant::now();
        let _turn = self.turns.enter(source).await?;
        let last = self.attempts().get(source).cloned();
        match last {
            Some(last) if last.started >= arrived => return last.fault.map_or(Ok(()), Err),
            Some(last) => sleep_until(last.started + BETWEEN_FETCHES).await,
            None => {}
        }
        let started = Instant::now();
        let fault = fetch(vault, workload, source).await.err();
        if let Some(fault) = &fault {
            tracing::warn!(issuer = workload.issuer, cause = fault.message, "no keys were fetched");
        }
        self.attempts().insert(source.to_owned(), Attempt { started, fault: fault.clone() });
        fault.map_or(Ok(()), Err)
    }

    fn attempts(&self) -> MutexGuard<'_, HashMap<String, Attempt>> {
        self.attempts.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

async fn stored(vault: &State, source: &str, token: &IdToken<'_>) -> Result<(Vec<Jwk>, bool)> {
    let (now, none) = (Time::now(), Ok((Vec::new(), false)));
    let row = match ISSUER_KEYS.get(&vault.db, fields![source: source]).await {
        Ok(Some(row)) if row.get::<Time>("fetched")? > now.plus(-USABLE) => row,
        Ok(_) => return none,
        // The log names the row, and fetching the keys again replaces it.
        Err(error) if error.code == Code::UnauthenticRow => return none,
        Err(error) => return Err(error),
    };
    let keys = serde_json::from_str(&row.get::<String>("jwks")?).map_err(Error::internal)?;
    let is_fresh = row.get::<Time>("fetched")?.plus(FRESH) > now;
    Ok((token.keys_among(&keys), is_fresh))
}

async fn fetch(vault: &State, workload: &Workload, source: &str) -> Result<()> {
    let issuer = &workload.issuer;
    let url = match &workload.jwks_url {
        Some(url) => outbound_url::parse(url)?,
        None => discover(vault, issuer).await?,
    };
    let KeySet { keys } = get(vault, issuer, &url, "key set").await?;
    let (tx, jwks) = (vault.db.begin().await?, Value::from(keys).to_string());
    ISSUER_KEYS.replace(&tx, fields![source: source, jwks: jwks, fetched: Time::now()]).await?;
    tx.commit().await
}

async fn discover(vault: &State, issuer: &str) -> Result<Url> {
    let url = outbound_url::parse(&format!("{issuer}/.well-known/openid-configuration"))?;
    let found: Discovery = get(vault, issuer, &url, "discovery document").await?;
    let keys =
        outbound_url::parse(&found.jwks_uri).ok().filter(|keys| keys.origin() == url.origin());
    let fault = match keys {
        _ if found.issuer.trim_end_matches('/') != issuer => "names another issuer",
        Some(keys) => return Ok(keys),
        None => "keeps its keys on another host. To trust that, give the workload a jwks_url",
    };
    Err(Error::unavailable(format!("The discovery document of {issuer} {fault}.")))
}

async fn get<T: DeserializeOwned>(vault: &State, issuer: &str, url: &Url, what: &str) -> Result<T> {
    let why = format!("OIDC issuer {issuer}");
    let reply = trust_store::send(vault, &why, url, |client, url| client.get(url)).await?;
    let document = serde_json::from_slice(&reply.body).ok().filter(|_| reply.status == 200);
    document.ok_or_else(|| {
        let status = reply.status;
        let fix = match status {
            401 | 403 => " If it wants credentials, give the workload its keys as jwks.",
            _ => "",
        };
        Error::unavailable(format!("The issuer {issuer} gave no {what} (status {status}).{fix}"))
    })
}
