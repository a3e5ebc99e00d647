//! The cards for servers that the vault could not trust, and an admin's answer to each.

use super::{row::CertificateRow, store};
use crate::{
    protocol::{
        Code, Error, Id, Page, Result, Time,
        ops::{
            certificates::Purpose,
            servers::{DecideServer, ListPendingServers, PendingServer, Trust},
        },
    },
    trust::{
        Problem,
        client::{Doubt, Pardon},
    },
    vault::{
        call::{Access, Call, Perform},
        db::{Db, Row, Sql, args, json_column},
    },
};

const CARD_LIMIT: i64 = 100;
const TEMPORARILY: i64 = Time::HOUR;

json_column!(Vec<Problem>);

/// Makes or refreshes the address's card. A different doubt gets a new id and no reprieve.
pub async fn note(db: &Db, address: &str, wanted_for: &str, doubt: &Doubt) -> Result<()> {
    let Doubt { certificate, problems } = doubt;
    let tx = db.begin().await?;
    let other = "DELETE FROM pending_servers WHERE address = $1 AND (pem <> $2 OR problems <> $3)";
    tx.execute(other, args![address, certificate, problems]).await?;
    let insert = "INSERT INTO pending_servers (id, address, wanted_for, pem, problems, last_seen) \
        VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT (address) DO UPDATE SET last_seen = $6";
    let values = args![Id::random()?, address, wanted_for, certificate, problems, Time::now()];
    tx.execute(insert, values).await?;
    // This card is the newest, so it stays. Which of the oldest goes does not matter: a card that
    // is still needed comes back with the next call.
    let trim = "DELETE FROM pending_servers WHERE address <> $2 AND id NOT IN \
        (SELECT id FROM pending_servers WHERE address <> $2 ORDER BY last_seen DESC LIMIT $1)";
    tx.execute(trim, args![CARD_LIMIT - 1, address]).await?;
    tx.commit().await
}

/// The doubt that an admin has set aside for now at this address.
pub async fn reprieve(sql: &Sql, address: &str) -> Result<Option<Doubt>> {
    let query = "SELECT * FROM pending_servers WHERE address = $1 AND trusted_until > $2";
    sql.first(query, args![address, Time::now()]).await?.as_ref().map(doubt).transpose()
}

impl Perform for ListPendingServers {
    const ACCESS: Access = Access::Admin;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Page<PendingServer>> {
        let store = store::current(&call.vault).await?;
        let read = |row: &Row| {
            let (doubt, address) = (doubt(row)?, row.get::<String>("address")?);
            let before = store.of(Purpose::Server).find(|trusted| {
                trusted.address.as_ref() == Some(&address)
                    && trusted.certificate != doubt.certificate
            });
            Ok(PendingServer {
                id: row.get("id")?,
                wanted_for: row.get("wanted_for")?,
                summary: (&doubt.certificate).into(),
                changed_from: before.map(|trusted| trusted.certificate.fingerprint().to_string()),
                choices: choices(&doubt),
                problems: doubt.problems.into_iter().map(|problem| problem.message).collect(),
                last_seen: row.get("last_seen")?,
                trusted_until: row
                    .get::<Option<Time>>("trusted_until")?
                    .filter(|end| *end > call.now),
                address,
            })
        };
        let query = "SELECT * FROM pending_servers ORDER BY last_seen DESC, id";
        let items = call.db().all(query, args![]).await?.iter().map(read).collect::<Result<_>>()?;
        Ok(Page { items, next: None })
    }
}

impl Perform for DecideServer {
    const ACCESS: Access = Access::Admin;

    async fn perform(self, call: &mut Call) -> Result<()> {
        let change = call.begin().await?;
        let row =
            change.first("SELECT * FROM pending_servers WHERE id = $1", args![self.id]).await?;
        let gone = "That card is gone: it was answered, or the server's certificate has changed.";
        let row = row.ok_or_else(|| Error::new(Code::NotFound, gone))?;
        let (doubt, address) = (doubt(&row)?, row.get::<String>("address")?);
        call.event.target = Some(format!("server:{address}"));
        call.note("trust", self.trust);
        call.note("certificate", doubt.certificate.fingerprint());
        if !choices(&doubt).contains(&self.trust) {
            let message = "Only an unknown CA can be pardoned forever, and only that, wrong dates \
                           or a wrong name temporarily. Have the certificate replaced.";
            return Err(Error::invalid(message).field("trust"));
        }
        if self.trust == Trust::Temporarily {
            let statement = "UPDATE pending_servers SET trusted_until = $1 WHERE id = $2";
            change.execute(statement, args![call.now.plus(TEMPORARILY), self.id]).await?;
        } else {
            change.execute("DELETE FROM pending_servers WHERE id = $1", args![self.id]).await?;
        }
        if self.trust == Trust::Forever {
            change.execute("DELETE FROM certificates WHERE address = $1", args![address]).await?;
            let row =
                CertificateRow::existing_or_new(call, &change, Purpose::Server, &doubt.certificate);
            CertificateRow { address: Some(address), ..row.await? }.save(&change).await?;
        }
        store::commit(call, change).await.map(drop)
    }
}

fn doubt(row: &Row) -> Result<Doubt> {
    Ok(Doubt { certificate: row.get("pem")?, problems: row.get("problems")? })
}

fn choices(doubt: &Doubt) -> Vec<Trust> {
    match doubt.pardon() {
        Pardon::Forever => vec![Trust::Temporarily, Trust::Forever, Trust::NotAtAll],
        Pardon::Temporary => vec![Trust::Temporarily, Trust::NotAtAll],
        Pardon::Never => vec![Trust::NotAtAll],
    }
}
