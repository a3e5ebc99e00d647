//! Which client CAs open an unattended key. A server admin decides whom certificates stand for, so
//! a key admin's choice keeps each CA's rule, and each user's name, as they were at that moment.

use serde::{Deserialize, Serialize};

use super::{KeyRow, grants};
use crate::{
    protocol::{
        Error, Id, Result,
        ops::{
            certificates::Purpose,
            client_cas::{ChooseClientCas, KeyClientCa, ListKeyClientCas},
            keys::Role,
        },
    },
    trust::{Accepted, Fingerprint},
    vault::{
        call::{Access, Call, Handler, Perform, handler},
        db::{
            Sql, args,
            authentic::{
                fields,
                tables::{GRANTS, KEYS, USERS},
            },
            json_column,
        },
        identity::{UserRow, certificates::Rule},
        trust_store::{CertificateRow, invalid},
    },
};

pub(super) static OPERATIONS: &[Handler] =
    &[handler::<ChooseClientCas>(), handler::<ListKeyClientCas>()];

#[derive(Clone, Deserialize, Serialize)]
#[serde(tag = "version")]
pub enum Chosen {
    #[serde(rename = "1")]
    V1 {
        cas: Vec<ChosenCa>,
        /// The key admin who chose. `None` if an upgrade did.
        by: Option<Id>,
    },
}
json_column!(Chosen);

#[derive(Clone, Deserialize, Serialize)]
pub struct ChosenCa {
    fingerprint: String,
    rule: Rule,
}

/// Refuses unless a key admin has vouched for this CA, and for this user under it.
pub async fn require_chosen(call: &Call, key: &KeyRow, path: &Accepted) -> Result<()> {
    let (actor, name) = (call.actor()?, &key.info.name);
    let grant = GRANTS.get(call.db(), fields![key_id: key.id, user_id: actor.id]).await?;
    let granted_as: String = grant.ok_or_else(|| grants::no_grant(key))?.get("granted_as")?;
    let user = USERS.get(call.db(), fields![id: actor.id]).await?;
    let user = UserRow::read(&user.ok_or_else(|| grants::no_grant(key))?)?;
    let cause = match rule_for(key, &path.anchor().fingerprint().to_string()) {
        None => "No key admin has chosen this certificate's CA for it".to_owned(),
        Some(rule) if !rule.vouches_for(call, path, &user).await? => {
            format!("Its CA did not stand for {} when a key admin chose it", user.name)
        }
        Some(_) if granted_as != user.name.as_str() => {
            format!("{} has been renamed since a key admin chose its CAs", user.name)
        }
        Some(_) => return Ok(()),
    };
    Err(Error::forbidden(format!(
        "The key {name} needs a passphrase with this certificate. {cause}. A key admin can choose \
         on the key's Workloads tab, or with `chancery key client-cas {name}`."
    )))
}

/// A key that was unattended before there was a choice keeps the CAs that there are.
pub async fn keep_all(call: &mut Call, tx: &Sql, key: &Id) -> Result<()> {
    let row = KEYS.get(tx, fields![id: key]).await?;
    match row.map(|row| row.get::<Option<Chosen>>("client_cas")).transpose()? {
        Some(None) => store(call, tx, key, &client_cas(tx).await?, None).await,
        _ => Ok(()),
    }
}

/// Takes back the choice if this user made it. Returns the fingerprints that it held.
pub(super) async fn end_choice_of(tx: &Sql, key: &KeyRow, user: &Id) -> Result<Vec<String>> {
    match key.reread(tx).await?.guards.client_cas {
        Some(Chosen::V1 { cas, by }) if by.as_ref() == Some(user) => {
            key.set(tx, fields![client_cas: Chosen::V1 { cas: Vec::new(), by }]).await?;
            Ok(cas.into_iter().map(|ca| ca.fingerprint).collect())
        }
        _ => Ok(Vec::new()),
    }
}

impl Perform for ChooseClientCas {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<Vec<KeyClientCa>> {
        let key = KeyRow::of(call, &self.key).await?;
        let own = grants::unlock(call, &key, Role::KeyAdmin).await?;
        // Without a master key the choice could not be authenticated.
        call.vault.keyring.master_keys().require()?;
        let change = call.begin().await?;
        own.confirm(&change).await?;
        let mut cas = client_cas(&change).await?;
        let wanted = self.cas.iter().map(|text| known(text, &cas)).collect::<Result<Vec<_>>>()?;
        cas.retain(|ca| wanted.contains(&ca.certificate.fingerprint()));
        let by = Some(call.actor()?.id.clone());
        store(call, &change, &key.id, &cas, by).await?;
        let listed = list(&change, &key.reread(&change).await?).await?;
        call.commit(change).await.map(|()| listed)
    }
}

impl Perform for ListKeyClientCas {
    const ACCESS: Access = Access::User;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Vec<KeyClientCa>> {
        let key = KeyRow::of(call, &self.key).await?;
        grants::require_overseer(call, &key).await?;
        list(call.db(), &key).await
    }
}

async fn store(
    call: &mut Call,
    tx: &Sql,
    key: &Id,
    cas: &[CertificateRow],
    by: Option<Id>,
) -> Result<()> {
    let chosen = |ca: &CertificateRow| ChosenCa {
        fingerprint: ca.certificate.fingerprint().to_string(),
        rule: Rule::of(ca),
    };
    let cas: Vec<_> = cas.iter().map(chosen).collect();
    for (number, ca) in (1..).zip(&cas) {
        call.note(&format!("client_ca_{number}"), &ca.fingerprint);
    }
    KEYS.update(tx, fields![id: key], fields![client_cas: Chosen::V1 { cas, by }]).await?;
    let renamed = "SELECT id, name FROM grants JOIN users ON id = user_id \
        WHERE key_id = $1 AND name <> granted_as";
    for row in tx.all(renamed, args![key]).await? {
        let (user, name): (Id, String) = (row.get("id")?, row.get("name")?);
        GRANTS.update(tx, fields![key_id: key, user_id: user], fields![granted_as: name]).await?;
    }
    Ok(())
}

async fn list(sql: &Sql, key: &KeyRow) -> Result<Vec<KeyClientCa>> {
    let shown = |ca: CertificateRow| {
        let fingerprint = ca.certificate.fingerprint().to_string();
        let chosen = rule_for(key, &fingerprint);
        KeyClientCa {
            subject: ca.certificate.subject().to_string(),
            chosen: chosen.is_some(),
            rule_changed: chosen.is_some_and(|rule| *rule != Rule::of(&ca)),
            users: ca.users,
            fingerprint,
        }
    };
    Ok(client_cas(sql).await?.into_iter().map(shown).collect())
}

async fn client_cas(sql: &Sql) -> Result<Vec<CertificateRow>> {
    let query = "SELECT * FROM certificates WHERE purpose = $1 ORDER BY added, id";
    sql.all(query, args![Purpose::ClientCa]).await?.iter().map(CertificateRow::read).collect()
}

fn rule_for<'a>(key: &'a KeyRow, fingerprint: &str) -> Option<&'a Rule> {
    let Chosen::V1 { cas, .. } = key.guards.client_cas.as_ref()?;
    cas.iter().find(|ca| ca.fingerprint == fingerprint).map(|ca| &ca.rule)
}

fn known(text: &str, cas: &[CertificateRow]) -> Result<Fingerprint> {
    let fingerprint: Fingerprint = text.parse().map_err(invalid("cas"))?;
    if cas.iter().any(|ca| ca.certificate.fingerprint() == fingerprint) {
        return Ok(fingerprint);
    }
    let message =
        format!("No client CA has the fingerprint {fingerprint}. A server admin can add it.");
    Err(Error::invalid(message).field("cas"))
}
