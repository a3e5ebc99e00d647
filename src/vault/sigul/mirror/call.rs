//! One operation under way in front of Sigul: who asks, what the mirror learns, and its audit row.

use std::sync::{Arc, atomic::Ordering};

use super::{Fact, Mirror, SignInSecret, facts, secrets};
use crate::{
    protocol::{
        Caller, Code, Credential, Error, KeyName, Operation, Payload, Request, Response, Result,
        Subject, Time, UserName, Vouched, ops::audit::Outcome,
    },
    vault::{
        call::{Access, Actor, Call, Via},
        db::serial,
        dispatch::authenticate,
        identity::{Attempt, UserRow, sessions},
        keys::KeyRow,
    },
};

pub struct MirrorCall {
    pub(super) call: Call,
    mirror: Arc<Mirror>,
    /// The mirror has refused an operation of its own, and has recorded that itself.
    recorded: bool,
    /// The latest serial number when the caller was recognised. A user with a higher one may be
    /// newer than a list that Sigul gives to this call.
    pub(super) began_at: i64,
}

impl MirrorCall {
    pub fn new(mirror: Arc<Mirror>, caller: Caller, action: &str, subject: Subject) -> Self {
        let call = Call::new(mirror.vault.state.clone(), caller, action, subject);
        Self { call, mirror, recorded: false, began_at: 0 }
    }

    pub fn caller(&self) -> &Caller {
        &self.call.caller
    }

    pub fn now(&self) -> Time {
        self.call.now
    }

    pub fn user(&self) -> Result<UserName> {
        Ok(self.call.actor()?.name.clone())
    }

    /// Recognises a session, token or certificate. Returns the secret that a session holds.
    pub async fn recognise(&mut self) -> Result<Option<SignInSecret>> {
        authenticate(&mut self.call).await?;
        self.began_at = serial::latest(self.call.db()).await?;
        let held = secrets::of_session(&self.call).await?;
        // Sigul takes an admin's word only with the password.
        let admin = matches!(held, Some(SignInSecret::Password(_)));
        self.call.set_actor(Actor { admin, ..self.call.actor()?.clone() });
        Ok(held)
    }

    /// Names who is trying a secret. An unknown name stays out of the log: it may be a password.
    pub async fn announce(&mut self, user: &UserName, credential: &str) -> Result<()> {
        self.call.event.credential = credential.to_owned();
        if let Some(user) = UserRow::by_name(self.call.db(), user).await? {
            self.call.event.user = Some(user.name.to_string());
            self.call.event.user_id = Some(user.id.to_string());
        }
        Ok(())
    }

    /// Takes the caller for `user`, whose password or passphrase Sigul has accepted.
    pub async fn admit(&mut self, user: &UserName, admin: bool) -> Result<()> {
        let user =
            UserRow::by_name(self.call.db(), user).await?.ok_or_else(|| UserRow::missing(user))?;
        self.began_at = serial::latest(self.call.db()).await?;
        self.call.set_actor(Actor { admin, ..user.actor(Via::Password) });
        Ok(())
    }

    /// Refuses a credential that can only sign.
    pub fn require_user(&self) -> Result<()> {
        self.call.actor()?.require(Access::User)
    }

    /// Runs `check` on a typed secret, within the vault's limits on guessing.
    pub async fn guess(
        &self,
        subject: &str,
        wrong: Error,
        check: impl Future<Output = Result<bool>>,
    ) -> Result<()> {
        let attempt = Attempt::begin(&self.call, subject).await?;
        attempt.settle(&self.call, check.await?.then_some(()), wrong).await
    }

    /// Runs an operation on the mirror, as the caller.
    pub async fn local<O: Operation>(&mut self, operation: O) -> Result<O::Reply> {
        let request = Request::new(&Caller::default(), &operation, Payload::default())?;
        Ok(self.pass_on(request).await?.reply::<O>()?.0)
    }

    pub async fn pass_on(&mut self, request: Request) -> Result<Response> {
        let actor = self.call.actor()?;
        let vouched = Vouched {
            user: actor.name.clone(),
            admin: actor.admin,
            session: sessions::current(actor).cloned(),
            credential: self.call.event.credential.clone(),
        };
        self.pass_on_with(Credential::Vouched(vouched), request).await
    }

    pub(super) async fn pass_on_with(
        &mut self,
        credential: Credential,
        request: Request,
    ) -> Result<Response> {
        let caller = Caller { credential, passphrase: None, ..self.call.caller.clone() };
        let response = self.mirror.vault.call(Request { caller, ..request }).await;
        self.recorded = response.is_err();
        response
    }

    /// Begins the row of a second change that the same operation makes.
    pub fn follow_with(&mut self, action: &str) {
        self.call.event.action = action.to_owned();
    }

    /// Adds a detail to the audit row.
    pub fn note(&mut self, name: &str, value: impl ToString) {
        self.call.note(name, value);
    }

    /// Names the key in the audit row by its fingerprint too, if the mirror has it.
    pub async fn note_key(&mut self, key: &KeyName) -> Result<()> {
        if let Some(key) = KeyRow::by_name(self.call.db(), key).await? {
            key.note(&mut self.call);
        }
        Ok(())
    }

    /// Mirrors what Sigul has said.
    pub async fn learn(&self, facts: impl IntoIterator<Item = Fact>) -> Result<()> {
        let facts: Vec<_> = facts.into_iter().collect();
        let tx = self.call.db().begin().await?;
        facts::apply(self, &tx, facts).await?;
        tx.commit().await
    }

    /// Mirrors a change that Sigul has made for the caller, and records it.
    pub async fn commit(&self, facts: Vec<Fact>) -> Result<()> {
        self.mirror.changes.fetch_add(1, Ordering::AcqRel);
        let change = self.call.begin().await?;
        facts::apply(self, &change, facts).await?;
        secrets::end_emptied_sessions(&change, self.now()).await?;
        self.call.commit(change).await
    }

    /// Records why the operation did not happen, and hands the error back.
    pub async fn refuse(mut self, error: Error, read_only: bool) -> Error {
        if self.recorded {
            return error;
        }
        // Sigul may have acted before it fell silent, so here an outage is worth a row.
        if error.code == Code::Unavailable && !read_only && self.call.actor().is_ok() {
            self.call.event.outcome = Outcome::Failed;
            self.call.event.code = Some(error.code.name());
            self.call.note("reason", &error.message);
            let _logged = self.call.record().await;
            return error;
        }
        self.call.refuse(error, read_only).await
    }
}
