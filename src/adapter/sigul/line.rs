//! The line to Sigul's bridge. That serves one request at a time and has room for few to wait, so
//! requests queue here, in order.

use std::{
    str::FromStr,
    sync::{Mutex, PoisonError},
    time::{Duration, Instant},
};

use tokio::time::timeout;

use crate::protocol::{
    Code, Error, Result,
    wire::{self, Answer, Client, Refusal, SigulRequest, status},
};

/// How long to wait for a bridge that is busy with another client, or has no server.
const PATIENCE: Duration = Duration::from_secs(60);
/// A dial that fails later than this was kept waiting, and not turned down.
const KEPT_WAITING: Duration = Duration::from_secs(5);
/// How long an answer or a failure stands for Sigul's state, so that anyone may ask for that.
const UP_FOR: Duration = Duration::from_secs(30);
const DOWN_FOR: Duration = Duration::from_secs(2);
const CHECK_TIME: Duration = Duration::from_secs(10);
const REPEATS: u32 = 5;
/// The longest value that a field can carry.
pub const FIELD_LIMIT: usize = 255;

pub struct Line {
    client: Client,
    /// Holds the last time that the bridge could not be reached. Those who were queued then need
    /// not each wait to find the same.
    turn: tokio::sync::Mutex<Option<(Instant, Error)>>,
    checking: tokio::sync::Mutex<()>,
    last: Mutex<Option<(Instant, Result<()>)>>,
}

impl Line {
    pub fn new(client: Client) -> Self {
        let (turn, checking, last) = Default::default();
        Self { client, turn, checking, last }
    }

    /// AUTHENTICATION_FAILED, which Sigul gives for every lack of rights, is `None`.
    pub async fn try_ask(&self, call: SigulRequest) -> Result<Option<Answer>> {
        match self.exchange(call).await? {
            Ok(answer) => Ok(Some(answer)),
            Err(refusal) if refusal.code == status::AUTHENTICATION_FAILED => Ok(None),
            Err(refusal) => Err(explain(&refusal)),
        }
    }

    /// For a request whose secret Sigul accepted a moment ago.
    pub async fn ask(&self, call: SigulRequest) -> Result<Answer> {
        let refused = "Sigul does not allow this. Your rights there may have just been changed.";
        self.try_ask(call).await?.ok_or_else(|| Error::forbidden(refused))
    }

    /// Succeeds if Sigul has answered lately, is answering now, or answers when asked.
    pub async fn check(&self) -> Result<()> {
        let _one_at_a_time = self.checking.lock().await;
        let last = self.last();
        match &last {
            Some((at, Ok(()))) if at.elapsed() < UP_FOR || self.turn.try_lock().is_err() => Ok(()),
            Some((at, Err(error))) if at.elapsed() < DOWN_FOR => Err(error.clone()),
            _ => match timeout(CHECK_TIME, self.exchange(knock())).await {
                Ok(answer) => answer.map(drop),
                Err(_) => Err(self.fail("Sigul does not answer. Check that its server runs.")),
            },
        }
    }

    async fn exchange(&self, call: SigulRequest) -> Result<Result<Answer, Refusal>> {
        let asked = Instant::now();
        let mut turn = self.turn.lock().await;
        if let Some((_, error)) = turn.as_ref().filter(|(at, _)| *at > asked + KEPT_WAITING) {
            return Err(error.clone());
        }
        let answer = match call_patiently(&self.client, &call).await {
            Ok(answer) => Ok(answer),
            Err(wire::Error::Refused(refusal)) => Err(refusal),
            Err(wire::Error::Storage(error)) => return Err(error),
            Err(error @ wire::Error::Unreachable { .. }) => {
                let error = self.fail(&format!("Sigul cannot be reached: {error}."));
                *turn = Some((Instant::now(), error.clone()));
                return Err(error);
            }
            Err(error) => {
                return Err(self.fail(&format!(
                    "Sigul broke off before answering ({error}). The request may have been carried \
                     out. Its logs have the cause; check that its server still runs."
                )));
            }
        };
        self.set_last(Ok(()));
        Ok(answer)
    }

    fn fail(&self, message: &str) -> Error {
        tracing::error!(cause = message, "Sigul is unavailable");
        let error = Error::unavailable(message);
        self.set_last(Err(error.clone()));
        error
    }

    fn last(&self) -> Option<(Instant, Result<()>)> {
        self.last.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    fn set_last(&self, state: Result<()>) {
        *self.last.lock().unwrap_or_else(PoisonError::into_inner) = Some((Instant::now(), state));
    }
}

/// Sigul's bridge now and then loses an answer that comes quickly, so a read is tried again. Nothing
/// else is sent twice: it may have been carried out.
pub async fn call_patiently(client: &Client, call: &SigulRequest) -> Result<Answer, wire::Error> {
    let op = call.outer.get("op").unwrap_or_default();
    let reads = op.starts_with(b"list-") || op.starts_with(b"get-") || op.ends_with(b"-info");
    let (first, mut repeats) = (Instant::now(), if reads { REPEATS } else { 0 });
    loop {
        let (dialled, SigulRequest { version, outer, inner, payload }) = (Instant::now(), call);
        let (outer, inner, payload) = (outer.clone(), inner.clone(), payload.clone());
        match client.call(SigulRequest { version: *version, outer, inner, payload }).await {
            Err(wire::Error::Unreachable { .. })
                if dialled.elapsed() > KEPT_WAITING && first.elapsed() < PATIENCE => {}
            Err(wire::Error::Connection(_) | wire::Error::Bridge(_))
                if repeats > 0 && first.elapsed() < PATIENCE =>
            {
                repeats -= 1;
            }
            answer => return answer,
        }
    }
}

/// A request with no password, which a server can only refuse.
pub fn knock() -> SigulRequest {
    SigulRequest::new("list-binding-methods", "chancery-portal-check")
}

/// The entries of a list. `name` picks an entry's name; one that is no name of ours is left out.
pub async fn names<T: FromStr>(answer: Answer, name: fn(&str) -> Option<&str>) -> Result<Vec<T>> {
    let list = answer.payload.into_bytes().await?;
    let list = String::from_utf8_lossy(&list);
    Ok(list.split_terminator('\0').filter_map(|entry| name(entry)?.parse().ok()).collect())
}

pub fn flag(answer: &Answer, name: &str) -> Result<bool> {
    let flag = answer.fields.bool(name, wire::Version::One).ok().flatten();
    flag.ok_or_else(|| Error::internal(format!("Sigul's reply lacks the flag {name}")))
}

fn explain(refusal: &Refusal) -> Error {
    let code = match refusal.code {
        status::UNKNOWN_OP | status::UNSUPPORTED_KEYTYPE => Code::Unsupported,
        status::ALREADY_EXISTS => Code::AlreadyExists,
        status::USER_NOT_FOUND => Code::UserNotFound,
        status::USER_HAS_KEY_ACCESSES => Code::UserHasGrants,
        status::KEY_USER_NOT_FOUND => Code::GrantNotFound,
        status::KEY_NOT_FOUND => Code::KeyNotFound,
        status::ONLY_ONE_KEY_USER => Code::LastGrant,
        status::CORRUPT_RPM => Code::CorruptRpm,
        status::INVALID_IMPORT => Code::InvalidKey,
        status::IMPORT_PASSPHRASE_ERROR => Code::WrongImportPassphrase,
        _ => Code::Internal,
    };
    Error::new(code, format!("Sigul says: {}.", refusal.message.trim_end_matches('.')))
}
