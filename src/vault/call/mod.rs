//! One operation under way: who asks, when, and the audit row that it will leave. Every area's
//! operations are written against this. It may use `audit`, `keyring` and `db`.

mod actor;
mod clock;
mod metrics;
pub mod patterns;
mod perform;
mod pool;
mod standing;
mod state;

use std::{collections::BTreeMap, ops::Deref, sync::Arc};

pub use actor::{Actor, TokenRights, Via, WorkloadRights, unknown_caller};
pub use perform::{Access, Handler, Perform, handler};
pub use pool::{Lanes, Pool};
pub use standing::Standing;
pub use state::{Settings, State};

use crate::{
    protocol::{
        Caller, Code, Error, Id, Payload, Result, Subject, Time,
        ops::audit::{Event, Outcome},
    },
    vault::{
        audit,
        db::{Db, Sql, Tx},
    },
};

/// How much of a caller's text one audit detail keeps.
const DETAIL_LIMIT: usize = 500;

pub struct Call {
    pub vault: Arc<State>,
    pub caller: Caller,
    /// The one reading of the clock that the whole operation goes by.
    pub now: Time,
    pub payload: Payload,
    pub reply_payload: Payload,
    /// The audit row so far. Operations add what they learn.
    pub event: Event,
    /// What the credential says of where the caller is, which approvers are shown too.
    pub origin: BTreeMap<String, String>,
    actor: Option<Actor>,
}

/// A transaction that can only be committed together with its audit row.
pub struct Change(Tx);

impl Call {
    pub fn new(vault: Arc<State>, caller: Caller, action: &str, subject: Subject) -> Self {
        let event = Event {
            action: action.to_owned(),
            credential: "none".to_owned(),
            source: caller.source.map(|address| address.to_canonical().to_string()),
            request_id: caller.request_id.chars().take(64).collect(),
            key: subject.key.map(|key| key.to_string()),
            target: subject.target,
            ..Event::default()
        };
        let (payload, reply_payload, origin) = Default::default();
        Self { vault, caller, now: Time::now(), payload, reply_payload, event, origin, actor: None }
    }

    /// For a command that was run where the database is.
    pub fn local(vault: Arc<State>, action: &str) -> Self {
        let mut call = Self::new(vault, Caller::default(), action, Subject::default());
        call.event.credential = "local".to_owned();
        call
    }

    pub fn db(&self) -> &Db {
        &self.vault.db
    }

    pub fn actor(&self) -> Result<&Actor> {
        self.actor.as_ref().ok_or_else(|| Error::internal("an open operation asked for its actor"))
    }

    /// Where the caller's work queues in a pool.
    pub fn lane(&self) -> &str {
        self.actor.as_ref().map_or("", Actor::lane)
    }

    pub fn set_actor(&mut self, actor: Actor) {
        self.event.user = Some(actor.name.to_string());
        self.event.user_id = Some(actor.id.to_string());
        self.actor = Some(actor);
    }

    /// Adds a detail to the audit row.
    pub fn note(&mut self, name: &str, value: impl ToString) {
        let value = value.to_string().chars().take(DETAIL_LIMIT).collect();
        self.event.details.insert(name.to_owned(), value);
    }

    pub fn note_origin(&mut self, origin: BTreeMap<String, String>) {
        origin.iter().for_each(|(name, value)| self.note(name, value));
        self.origin = origin;
    }

    /// Checks a request's `expires` field.
    pub fn require_future(&self, expires: Option<Time>) -> Result<()> {
        if expires.is_some_and(|expires| expires <= self.now) {
            return Err(Error::invalid("That time has passed. Give a later one.").field("expires"));
        }
        Ok(())
    }

    /// Starts a change. Checks that the change rests on belong inside it.
    pub async fn begin(&self) -> Result<Change> {
        let tx = self.db().begin().await?;
        if let Some(actor) = &self.actor {
            actor.standing.confirm(&tx).await?;
        }
        Ok(Change(tx))
    }

    pub async fn commit(&self, Change(tx): Change) -> Result<()> {
        audit::append(&tx, self.now, self.event.clone()).await?;
        tx.commit().await
    }

    /// Records an operation that changes nothing but must be known of. Returns the row's id.
    pub async fn record(&self) -> Result<i64> {
        self.vault.recorder.record(audit::Entry::new(self.now, self.event.clone())).await
    }

    /// The row of a signature that this call has made with `key`.
    pub fn signature_entry(&self, key: Option<Id>) -> Result<audit::Entry> {
        let mut entry = audit::Entry::new(self.now, self.event.clone());
        entry.signed_with = key;
        if let Via::Token(token) = &self.actor()?.via {
            entry.token = Some(token.id.clone());
        }
        Ok(entry)
    }

    /// Records why the operation did not happen, and hands the error back.
    pub async fn refuse(mut self, error: Error, read_only: bool) -> Error {
        self.vault.metrics.refused(&self.event.action, error.code);
        let worth_a_row = match error.code {
            // Load that is being shed must not turn into writes.
            Code::TooManyAttempts | Code::Busy | Code::Unavailable => false,
            // A cookie that has run out is no event.
            Code::Unauthenticated if self.event.credential == "session" => false,
            Code::Unauthenticated | Code::Forbidden | Code::WrongPassphrase => true,
            Code::SecondFactorRequired | Code::UnauthenticRow => true,
            _ => !read_only,
        };
        if worth_a_row && (self.actor.is_some() || self.vault.recorder.has_room_for_a_stranger()) {
            let failed = error.code.is_service_fault();
            self.event.outcome = if failed { Outcome::Failed } else { Outcome::Refused };
            self.event.code = Some(error.code.name());
            self.note("reason", &error.message);
            // The refusal stands whether or not it could be recorded; that fault is in the log.
            let _ = self.record().await;
        }
        error
    }
}

impl Change {
    /// For a change whose audit row is in it already.
    pub async fn commit_as_recorded(self) -> Result<()> {
        self.0.commit().await
    }
}

impl Deref for Change {
    type Target = Sql;

    fn deref(&self) -> &Sql {
        &self.0
    }
}
