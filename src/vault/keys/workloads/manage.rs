//! Adding, listing and removing workloads.

use super::{given_keys, read, workloads_where};
use crate::{
    protocol::{
        Code, Error, Id, Result,
        ops::{
            keys::Role,
            rules,
            workloads::{CreateWorkload, DeleteWorkload, GetWorkload, ListWorkloads, Workload},
        },
    },
    vault::{
        call::{Access, Call, Perform},
        db::{
            Sql, args,
            authentic::{fields, tables::WORKLOADS},
            serial,
        },
        identity::workloads::TrustRule,
        keys::{KeyRow, grants, unattended},
    },
};

const DEFAULT_MINUTES: u8 = 15;
const MOST_MINUTES: u8 = 60;
const PER_KEY: usize = 200;

impl Perform for CreateWorkload {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<Workload> {
        let key = KeyRow::of(call, &self.key).await?;
        let own = grants::unlock(call, &key, Role::KeyAdmin).await?;
        unattended::unlock(call, &key).map_err(|error| Error { code: Code::Conflict, ..error })?;
        let TrustRule { issuer, jwks_url, jwks, audience, claims } = TrustRule::of(&self.workload)?;
        let wanted = self.workload;
        let name = wanted.name.ok_or_else(|| Error::invalid("Give it a name.").field("name"))?;
        let minutes = wanted.minutes.unwrap_or(DEFAULT_MINUTES);
        if !(1..=MOST_MINUTES).contains(&minutes) {
            let message = format!("A workload's tokens last 1 to {MOST_MINUTES} minutes.");
            return Err(Error::invalid(message).field("minutes"));
        }
        let rules = rules::checked(wanted.rules)?;
        rules::require_no_approvals(&rules)?;

        let id = Id::random()?;
        call.event.target = Some(format!("workload:{id}"));
        call.note("name", &name);
        call.note("issuer", &issuer);
        call.note("audience", &audience);
        jwks_url.iter().for_each(|url| call.note("jwks_url", url));
        jwks.iter().for_each(|jwks| given_keys::note(call, jwks));
        claims.iter().for_each(|(claim, pattern)| call.note(&format!("claim {claim}"), pattern));
        rules.listed().into_iter().for_each(|(rule, value)| call.note(rule, value));

        let change = call.begin().await?;
        own.confirm(&change).await?;
        require_room(&change, &key, name.as_str()).await?;
        let fields = fields![
            id: id,
            key_id: key.id,
            user_id: call.actor()?.id,
            name: name,
            provider: wanted.provider.name(),
            issuer: issuer,
            jwks_url: jwks.map(|jwks| jwks.to_string()).or(jwks_url),
            audience: audience,
            claims: claims,
            minutes: i64::from(minutes),
            rules: rules,
            created: call.now,
            serial: serial::next(&change).await?,
        ];
        WORKLOADS.insert(&change, fields).await?;
        let workload = find(&change, &id).await?;
        call.commit(change).await.map(|()| workload)
    }
}

async fn require_room(tx: &Sql, key: &KeyRow, name: &str) -> Result<()> {
    let others = of_key(tx, key).await?;
    if others.iter().any(|other| other.name.as_str() == name) {
        let message = "This key has a workload of that name already. Choose another name.";
        return Err(Error::new(Code::AlreadyExists, message).field("name"));
    }
    if others.len() >= PER_KEY {
        let message = format!("A key has at most {PER_KEY} workloads. Remove one first.");
        return Err(Error::new(Code::Conflict, message));
    }
    Ok(())
}

impl Perform for ListWorkloads {
    const ACCESS: Access = Access::User;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Vec<Workload>> {
        let key = KeyRow::of(call, &self.key).await?;
        grants::require_overseer(call, &key).await?;
        of_key(call.db(), &key).await
    }
}

impl Perform for GetWorkload {
    const ACCESS: Access = Access::User;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Workload> {
        overseen(call, &self.id).await
    }
}

impl Perform for DeleteWorkload {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<()> {
        let workload = overseen(call, &self.id).await?;
        call.note("name", workload.name);
        let change = call.begin().await?;
        change.execute("DELETE FROM workloads WHERE id = $1", args![self.id]).await?;
        call.commit(change).await
    }
}

/// The workload of another's key reads as none.
pub(super) async fn overseen(call: &mut Call, id: &Id) -> Result<Workload> {
    call.event.target = Some(format!("workload:{id}"));
    let workload = find(call.db(), id).await?;
    let key = KeyRow::find(call.db(), &workload.key).await?;
    let overseer = grants::require_overseer(call, &key).await;
    overseer.map_err(|error| if error.code == Code::Forbidden { missing() } else { error })?;
    key.note(call);
    Ok(workload)
}

pub(super) async fn find(sql: &Sql, id: &Id) -> Result<Workload> {
    read(&sql.first(workloads_where!("workloads.id = $1"), args![id]).await?.ok_or_else(missing)?)
}

async fn of_key(sql: &Sql, key: &KeyRow) -> Result<Vec<Workload>> {
    sql.all(workloads_where!("key_id = $1"), args![key.id]).await?.iter().map(read).collect()
}

fn missing() -> Error {
    Error::new(Code::NotFound, "You have no workload with that id.")
}
