//! The CRLs that admins supply.

use super::store::{self, Snapshot};
use crate::{
    protocol::{
        Code, Error, Id, Page, Result, Time,
        ops::certificates::{ListCrls, RemoveCrl, TrustedCrl},
    },
    trust::{Bundle, Certificate, Crl},
    vault::{
        call::{Access, Call, Perform},
        db::{Row, Sql, args},
    },
};

pub struct CrlRow {
    pub id: Id,
    pub crl: Crl,
    added: Time,
    added_by: String,
}

/// Stores each CRL. One that it supersedes goes, unless a revocation would go with it.
pub async fn add(
    call: &mut Call,
    tx: &Sql,
    crls: &[Crl],
    before: &Snapshot,
    issuers: &[Certificate],
) -> Result<Vec<CrlRow>> {
    let mut rows = Vec::new();
    for (number, crl) in (1..).zip(crls) {
        let fingerprint = crl.fingerprint().to_string();
        let insert = "INSERT INTO crls (id, fingerprint, pem, added, added_by) \
            VALUES ($1, $2, $3, $4, $5) ON CONFLICT (fingerprint) DO UPDATE SET added = $4, \
            added_by = $5 RETURNING id";
        let added_by = call.actor()?.name.to_string();
        let values = args![Id::random()?, fingerprint, crl.pem(), call.now, added_by];
        let row = tx.first(insert, values).await?.ok_or_else(|| Error::internal("no CRL row"))?;
        let signer = issuers.iter().find(|issuer| crl.is_signed_by(issuer));
        for older in &before.crls {
            if signer.is_some_and(|ca| older.crl.is_signed_by(ca)) && crl.replaces(&older.crl) {
                tx.execute("DELETE FROM crls WHERE id = $1", args![older.id]).await?;
            }
        }
        call.note(&format!("crl_{number}"), format!("{fingerprint} {}", crl.issuer()));
        rows.push(CrlRow { id: row.get("id")?, crl: crl.clone(), added: call.now, added_by });
    }
    Ok(rows)
}

impl Perform for ListCrls {
    const ACCESS: Access = Access::Admin;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Page<TrustedCrl>> {
        let store = store::current(&call.vault).await?;
        let rows = store.crls.iter().filter(|row| Some(row.id.as_str()) > self.cursor.as_deref());
        let items = rows.take(self.limit.probe() as usize).map(|row| row.shown(&store, call.now));
        Ok(Page::of(items.collect(), self.limit, |item| item.id.to_string()))
    }
}

impl Perform for RemoveCrl {
    const ACCESS: Access = Access::Admin;

    async fn perform(self, call: &mut Call) -> Result<()> {
        let change = call.begin().await?;
        let row =
            change.first("DELETE FROM crls WHERE id = $1 RETURNING *", args![self.id]).await?;
        let missing = || Error::new(Code::NotFound, "There is no CRL with that id.");
        let crl = CrlRow::read(&row.ok_or_else(missing)?)?.crl;
        call.event.target = Some(format!("crl:{}", self.id));
        call.note("crl", format!("{} {}", crl.fingerprint(), crl.issuer()));
        store::commit(call, change).await.map(drop)
    }
}

impl CrlRow {
    pub fn read(row: &Row) -> Result<Self> {
        let bundle = Bundle::parse(row.get::<String>("pem")?.as_bytes());
        let crl = bundle.ok().and_then(|mut bundle| bundle.crls.pop());
        Ok(Self {
            id: row.get("id")?,
            crl: crl.ok_or_else(|| Error::internal("a stored CRL is malformed"))?,
            added: row.get("added")?,
            added_by: row.get("added_by")?,
        })
    }

    pub fn shown(&self, store: &Snapshot, now: Time) -> TrustedCrl {
        let crl = &self.crl;
        TrustedCrl {
            id: self.id.clone(),
            issuer: crl.issuer(),
            fingerprint: crl.fingerprint().to_string(),
            this_update: Time::from_unix(crl.this_update()),
            next_update: crl.next_update().map(Time::from_unix),
            entries: crl.revoked_count(),
            stale: !store.settings.is_current(crl.this_update(), crl.next_update(), now.unix()),
            verified: store.issuers().any(|issuer| crl.is_signed_by(issuer)),
            added: self.added,
            added_by: self.added_by.clone(),
        }
    }
}
