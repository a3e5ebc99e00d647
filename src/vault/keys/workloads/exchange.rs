//! Exchanging an ID token, once, for a signing token.

use super::{read, workloads_where};
use crate::{
    protocol::{
        Error, Result, Time,
        ops::workloads::{ExchangeIdToken, USED, Workload, WorkloadToken},
    },
    vault::{
        call::{Access, Call, Perform, unknown_caller},
        db::{
            args,
            authentic::{
                fields,
                tables::{WORKLOAD_TOKENS, WORKLOADS},
            },
        },
        identity::{
            UserRow,
            workloads::{IdToken, Issuers, PREFIX, require_enabled, shared_issuers},
        },
        keyring::Bearer,
        keys::{KeyRow, unattended},
    },
};

impl Perform for ExchangeIdToken {
    const ACCESS: Access = Access::Anyone;

    async fn perform(self, call: &mut Call) -> Result<WorkloadToken> {
        call.event.credential = "id-token".to_owned();
        let id_token = IdToken::parse(&self.id_token)?;
        let key = KeyRow::of(call, &self.key).await?;
        let (workload, mismatches) = nearest(call, &key, &id_token).await?;
        let keys = call.vault.part::<Issuers>()?.keys(&call.vault, &workload, &id_token).await?;
        let forgettable = id_token.verify(&keys, Time::now())?;

        // From here on, the claims are the issuer's word.
        let origin = id_token.claims.origin();
        call.note_origin(origin.clone());
        if !mismatches.is_empty() {
            return Err(unknown_caller(&format!(
                "No workload of {} accepts this ID token: {}. Compare the job with the key's \
                 workloads.",
                self.key,
                mismatches.join("; "),
            )));
        }
        require_a_tenant(call, &workload)?;
        let user = UserRow::find(call.db(), &workload.user).await?;
        call.event.credential = format!("workload:{}", workload.id);
        (call.event.user, call.event.user_id) =
            (Some(user.name.to_string()), Some(user.id.to_string()));
        call.note("workload", &workload.name);
        require_enabled(&user)?;
        // An ID token is not used up on a key that could not sign.
        unattended::unlock(call, &key)?;
        key.require_usable(call.now)?;

        let (token, expires_in) = (Bearer::random()?, workload.minutes * Time::MINUTE);
        let expires = call.now.plus(expires_in);
        let change = call.begin().await?;
        let statement = "INSERT INTO used_id_tokens VALUES ($1, $2) ON CONFLICT DO NOTHING";
        if change.execute(statement, args![id_token.digest(), forgettable]).await? == 0 {
            return Err(unknown_caller(&format!(
                "{USED} To sign more than once in a job, exchange it once: \
                 CHANCERY_TOKEN=$(chancery workload token KEY); export CHANCERY_TOKEN"
            )));
        }
        let statement = "UPDATE workloads SET last_used = $1 WHERE id = $2";
        if change.execute(statement, args![call.now, workload.id]).await? == 0 {
            return Err(Error::forbidden("The workload has just been removed."));
        }
        let fields = fields![
            id: token.id,
            workload_id: workload.id,
            verifier: token.secret.verifier()?,
            origin: origin,
            expires: expires,
        ];
        WORKLOAD_TOKENS.insert(&change, fields).await?;
        call.commit(change).await?;
        Ok(WorkloadToken {
            token: token.reveal(PREFIX),
            expires,
            expires_in,
            workload: workload.id,
        })
    }
}

/// Chancery 0.1.0 stored workloads that any customer of a shared issuer could match.
fn require_a_tenant(call: &mut Call, workload: &Workload) -> Result<()> {
    let Some(tenants) = shared_issuers::lacking(&workload.issuer, &workload.claims) else {
        return Ok(());
    };
    call.note("workload", &workload.name);
    Err(unknown_caller(&format!(
        "The workload that this ID token matches is refused, since any customer of its issuer \
         could match it. A key admin can add it again with an exact value for one of {tenants}, \
         and remove the old one."
    )))
}

/// The oldest of the key's workloads that the token matches, or else the one that it misses least.
async fn nearest(
    call: &Call,
    key: &KeyRow,
    id_token: &IdToken<'_>,
) -> Result<(Workload, Vec<String>)> {
    let query = workloads_where!("key_id = $1 AND issuer = $2");
    let rows = call.db().all(query, args![key.id, id_token.issuer()]).await?;
    let workloads = rows.iter().map(read).collect::<Result<Vec<_>>>()?;
    let compared = id_token.claims.compare(call, workloads).await?;
    let mut judged = Vec::new();
    for (row, (workload, mismatches)) in rows.iter().zip(compared) {
        // One that cannot be used must not hide the one that was added in its place. Nor must one
        // of another cluster, which can have the same issuer and claims but has other keys.
        let lacks_key = id_token.given_keys(&workload).is_some_and(|keys| keys.is_empty());
        let is_unusable = mismatches.is_empty()
            && (shared_issuers::lacking(&workload.issuer, &workload.claims).is_some()
                || UserRow::find(call.db(), &workload.user).await?.disabled);
        judged.push(((mismatches.len(), lacks_key, is_unusable), row, (workload, mismatches)));
    }
    let nearest = judged.into_iter().min_by_key(|(distance, ..)| *distance);
    let (_, row, found) = nearest.ok_or_else(|| {
        unknown_caller(&format!(
            "The key {} has no workload for this ID token's issuer. A key admin can add one.",
            key.info.name,
        ))
    })?;
    // Before its issuer is contacted, or believed.
    match WORKLOADS.evidence(row)?.require(call.db()) {
        Ok(()) => Ok(found),
        Err(error) => unattended::require_right_master_key(call, key).and(Err(error)),
    }
}
