//! From a client's chain to a user: the chain is verified on every request, and the rule of the
//! nearest trusted CA says whom it may stand for.

use std::sync::Arc;

use openssl::nid::Nid;
use serde::{Deserialize, Serialize};

use super::UserRow;
use crate::{
    protocol::{
        Error, Label, Result,
        ops::certificates::{self, CheckCertificate, CheckedCertificate, MatchBy},
    },
    trust::{self, Accepted, Purpose, Report},
    vault::{
        call::{Access, Actor, Call, Handler, Perform, Via, handler, patterns, unknown_caller},
        trust_store::{self, CertificateRow, Snapshot, invalid, pasted},
    },
};

pub(super) static OPERATIONS: &[Handler] = &[handler::<CheckCertificate>()];

/// `chain` is PEM, leaf first. Whoever passed it on saw the caller prove that they have its key.
pub async fn authenticate(call: &mut Call, chain: &str) -> Result<Actor> {
    call.event.credential = "certificate".to_owned();
    let refuse = |why: &dyn std::fmt::Display| {
        unknown_caller(&format!("Your certificate was refused: {why}."))
    };
    let store = trust_store::current(&call.vault).await?;
    let chain = trust::parse_presented(chain).map_err(|why| refuse(&why))?;
    let verdict = store.clients.verify(&chain, &Purpose::Client).await;
    if let Some(own) = verdict.end_entity() {
        call.event.credential = format!("certificate:{}", own.fingerprint());
        call.note("client", own.subject());
    }
    if let Some(proxy) = chain.first().filter(|leaf| leaf.is_proxy()) {
        call.note("proxy", proxy.fingerprint());
    }
    let accepted = verdict.accepted().map_err(|why| refuse(&why))?;
    let user = user_for(call, &store, &accepted).await?.map_err(|why| refuse(&why))?;
    Ok(user.actor(Via::Certificate(Arc::new(accepted))))
}

impl Perform for CheckCertificate {
    const ACCESS: Access = Access::Admin;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<CheckedCertificate> {
        let (bundle, warnings) = pasted(self.pem)?;
        let chain = bundle.into_chain().map_err(invalid("pem"))?;
        let store = trust_store::current(&call.vault).await?;
        let verdict = store.clients.verify(&chain, &Purpose::Client).await;
        let report = Report::from(&verdict);
        let (mut user, mut no_user) = (None, None);
        if let Ok(accepted) = verdict.accepted() {
            match user_for(call, &store, &accepted).await? {
                Ok(row) => user = Some(row.name),
                Err(why) => no_user = Some(why.sentence()),
            }
        }
        Ok(CheckedCertificate { report, user, no_user, warnings })
    }
}

/// The user, or why there is none.
async fn user_for(
    call: &Call,
    store: &Snapshot,
    accepted: &Accepted,
) -> Result<Result<UserRow, trust::Error>> {
    let mut cas = store.of(certificates::Purpose::ClientCa);
    let ca = cas.find(|row| row.certificate == *accepted.anchor());
    let ca = ca.ok_or_else(|| Error::internal("an anchor has no row"))?;
    // The store may know its issuer, and so its revocation, without trusting that issuer.
    if let Some(since) = store.revoked(ca) {
        let subject = ca.certificate.subject();
        return Ok(Err(trust::Error::new(format!("\"{subject}\" was revoked at {since}"))));
    }
    let name = match Rule::of(ca).claimed_name(accepted) {
        Ok(name) => name,
        Err(why) => return Ok(Err(why)),
    };
    let user = match name.parse() {
        Ok(name) => UserRow::by_name(call.db(), &name).await?,
        Err(_) => None,
    };
    let allowed = match &user {
        Some(user) => Rule::of(ca).allows(call, user).await?,
        None => false,
    };
    // One reply for every cause, so that a CA's customers cannot list our users.
    Ok(user.filter(|_| allowed).ok_or_else(|| {
        trust::Error::new(format!(
            "the rule for \"{}\" does not vouch for an active user named \"{name}\"; a server \
             admin can name its users on the Certificates page, and must name an admin in full",
            ca.certificate.subject()
        ))
    }))
}

/// Whom a client CA's certificates stand for.
#[derive(Clone, Deserialize, PartialEq, Serialize)]
pub struct Rule {
    pub users: Vec<Label>,
    match_by: MatchBy,
}

impl Rule {
    pub fn of(ca: &CertificateRow) -> Self {
        Self { users: ca.users.clone(), match_by: ca.match_by }
    }

    /// Whether this rule, too, would have taken the path for this user.
    pub async fn vouches_for(&self, call: &Call, path: &Accepted, user: &UserRow) -> Result<bool> {
        let is_named = self.claimed_name(path).is_ok_and(|name| name == user.name.as_str());
        Ok(is_named && self.allows(call, user).await?)
    }

    async fn allows(&self, call: &Call, user: &UserRow) -> Result<bool> {
        let name = user.name.as_str();
        let named = self.users.iter().any(|own| own.as_str() == name);
        if user.disabled || user.admin || named {
            return Ok(named && !user.disabled);
        }
        let rule = self.users.iter().map(ToString::to_string).collect();
        patterns::any_matches(call, rule, name.to_owned()).await
    }

    fn claimed_name(&self, path: &Accepted) -> Result<String, trust::Error> {
        let own = path.end_entity();
        match (self.users.as_slice(), self.match_by) {
            // This very certificate was added, for this one user.
            ([user], _) if path.anchor() == own && !user.as_str().contains('*') => {
                Ok(user.to_string())
            }
            (_, MatchBy::CommonName) => own.common_name(),
            (_, MatchBy::Uid) => own.single_attribute(Nid::USERID, "UID"),
            (_, MatchBy::Email) => own.email(),
        }
    }
}
