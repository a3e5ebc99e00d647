//! One of Sigul's requests on its way to a typed operation: who asks, and under which of the
//! protocol's access rules.

use std::{net::IpAddr, path::Path, str::FromStr, sync::Arc};

use super::{
    Service,
    fields::{listing, refused},
    keys, signing, users,
};
use crate::{
    protocol::{
        self, Caller, Code, Credential, Id, Operation, Page, Payload, Subject,
        budget::Holder,
        ops::keys::Role,
        wire::{Answer, Op, Refusal, Version, server::Request, status},
    },
    trust::Certificate,
    vault::{
        call::{Access, Call},
        dispatch::{Vault, authenticate},
        identity::UserRow,
        keys::{KeyRow, grants},
        signing::examine,
    },
};

pub type Reply<T = Answer> = Result<T, Refusal>;

pub struct Asking {
    pub request: Request,
    vault: Arc<Vault>,
    spool_dir: Arc<Path>,
    caller: Caller,
}

impl Asking {
    /// Judges the peer and the request. A refusal leaves an audit row.
    pub async fn admit(
        service: &Service,
        chain: &[Certificate],
        source: Option<IpAddr>,
        request: Reply<Request>,
    ) -> Reply<Self> {
        let (vault, request_id) = (service.vault.clone(), Id::random()?.to_string());
        let caller = Caller { source, request_id, ..Caller::default() };
        let peer = service.gate.admit(chain).await;
        let named = peer.clone().and_then(|peer| {
            let request = request?;
            let user = request.outer.required_text("user", request.version)?.to_owned();
            if user != peer && !service.proxies.contains(&peer) {
                let message = format!("the certificate is {peer}'s, but the request is {user}'s");
                return Err(Refusal::new(status::AUTHENTICATION_FAILED, message));
            }
            Ok((request, user))
        });
        match named {
            Ok((request, user)) => {
                let spool_dir = service.endpoint.spool_dir().clone();
                Self { request, vault, spool_dir, caller }.present(user)
            }
            Err(refusal) => {
                let subject = Subject { key: None, target: peer.ok() };
                let mut call = Call::new(vault.state.clone(), caller, "protocol-request", subject);
                call.event.credential = "peer".to_owned();
                call.refuse(protocol::Error::forbidden(refusal.message.clone()), false).await;
                Err(refusal)
            }
        }
    }

    /// An admin's request goes by its password alone, and any other by its passphrase alone.
    fn present(mut self, user: String) -> Reply<Self> {
        let mut password = None;
        if self.is_for_admins() {
            password = self.secret("password")?;
        } else {
            self.caller.passphrase = self.secret("passphrase")?;
        }
        Holder::identify(&user);
        self.caller.credential = Credential::Peer { user, password };
        Ok(self)
    }

    fn is_for_admins(&self) -> bool {
        let offers_password = self.request.inner.get("password").is_some();
        match self.request.op {
            Op::GetPublicKey if self.request.version == Version::Zero => true,
            Op::GetPublicKey | Op::ListKeyUsers | Op::RevokeKeyAccess => offers_password,
            Op::GrantKeyAccess | Op::ChangeKeyExpiration | Op::ChangePassphrase => false,
            Op::SignText | Op::SignData | Op::SignGitTag | Op::SignRpm | Op::SignRpms => false,
            _ => true,
        }
    }

    pub async fn perform(&self) -> Reply {
        // The typed operations let users see themselves and anyone a public key; Sigul's do not.
        if self.is_for_admins() || self.request.op == Op::GetPublicKey {
            self.check_access().await?;
        }
        match self.request.op {
            Op::ListUsers => users::list(self).await,
            Op::NewUser => users::create(self).await,
            Op::DeleteUser => users::delete(self).await,
            Op::UserInfo => users::show(self).await,
            Op::ModifyUser => users::change(self).await,
            Op::ListKeyUsers => users::list_grants(self).await,
            Op::KeyUserInfo => users::show_grant(self).await,
            Op::ModifyKeyUser => users::change_grant(self).await,
            Op::GrantKeyAccess => users::grant(self).await,
            Op::RevokeKeyAccess => users::revoke(self).await,
            Op::ChangePassphrase => users::change_passphrase(self).await,
            Op::ListKeys => keys::list(self).await,
            Op::NewKey => keys::create(self).await,
            Op::ImportKey => keys::import(self).await,
            Op::DeleteKey => keys::delete(self).await,
            Op::ModifyKey => keys::rename(self).await,
            Op::GetPublicKey => keys::public(self).await,
            Op::ChangeKeyExpiration => keys::set_expiry(self).await,
            Op::ListBindingMethods => Ok(listing("num-methods", [])),
            Op::SignText => signing::text(self).await,
            Op::SignData => signing::data(self).await,
            Op::SignGitTag => signing::git_tag(self).await,
            Op::SignRpm => signing::rpm(self).await,
            Op::SignRpms | Op::Session => Err(refused("this is not a single request")),
        }
    }

    async fn check_access(&self) -> Reply<()> {
        let mut call = self.audited();
        let key = self.key().ok();
        let checked = async {
            authenticate(&mut call).await?;
            match key.filter(|_| !self.is_for_admins()) {
                None => call.actor()?.require(Access::Admin),
                Some(key) => {
                    let key = KeyRow::of(&mut call, &key).await?;
                    grants::unlock(&call, &key, Role::User).await.map(drop)
                }
            }
        };
        match checked.await {
            Ok(()) => Ok(()),
            Err(error) => Err(self.coded(call.refuse(error, true).await).await),
        }
    }

    /// Records a refusal that no typed operation has seen.
    pub async fn record(&self, refusal: Refusal) -> Refusal {
        self.audited().refuse(protocol::Error::forbidden(refusal.message.clone()), false).await;
        refusal
    }

    fn audited(&self) -> Call {
        let action = self.text("op").ok().flatten().unwrap_or_default();
        let subject = Subject { key: self.key().ok(), target: None };
        let mut call = Call::new(self.vault.state.clone(), self.caller.clone(), action, subject);
        call.event.credential = "peer".to_owned();
        call.event.user = self.text("user").ok().flatten().map(str::to_owned);
        call
    }

    pub async fn ask<O: Operation>(&self, op: O) -> Reply<O::Reply> {
        Ok(self.ask_about(op, Payload::default()).await?.0)
    }

    pub async fn ask_about<O: Operation>(&self, op: O, it: Payload) -> Reply<(O::Reply, Payload)> {
        let request = protocol::Request::new(&self.caller, &op, it)?;
        match super::call(&self.vault, &self.spool_dir, request).await {
            Ok(response) => Ok(response.reply::<O>()?),
            Err(error) => Err(self.coded(error).await),
        }
    }

    /// Reads a payload. A large one takes its turn among the vault's other long work.
    pub async fn examine<T: Send + 'static>(
        &self,
        payload: Payload,
        read: impl FnOnce(Payload) -> protocol::Result<T> + Send + 'static,
    ) -> protocol::Result<T> {
        let mut call = self.audited();
        call.payload = payload;
        examine(&call, read).await
    }

    /// Every page of a list, where `page` makes the operation for a cursor.
    pub async fn ask_all<O, T, C>(&self, page: impl Fn(Option<C>) -> O + Send) -> Reply<Vec<T>>
    where
        O: Operation<Reply = Page<T>>,
        C: FromStr<Err = protocol::Error> + Send,
        T: Send,
    {
        let (mut all, mut cursor) = (Vec::new(), None);
        loop {
            let Page { items, next } = self.ask(page(cursor)).await?;
            all.extend(items);
            let Some(next) = next else { return Ok(all) };
            cursor = Some(next.parse()?);
        }
    }

    /// Sigul's code for an error, in the two cases where it depends on more than the error.
    async fn coded(&self, mut error: protocol::Error) -> Refusal {
        if error.code == Code::KeyNotFound && !self.is_for_admins() {
            error.code = Code::Forbidden;
        } else if error.code == Code::GrantNotFound
            && let Ok(user) = self.user()
            && let Err(unknown) = UserRow::find(&self.vault.state.db, &user).await
        {
            error = unknown;
        }
        error.into()
    }
}
