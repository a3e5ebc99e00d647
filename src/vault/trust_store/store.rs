//! The trust tables, parsed and ready to judge by. Each use first compares the database's
//! generation, so a change on any instance holds from the next request.

use std::sync::{Arc, OnceLock};

use futures_util::future::BoxFuture;
use tokio::sync::Mutex;

use super::{crls::CrlRow, revocation, row::CertificateRow};
use crate::{
    protocol::{Error, Result, Time, ops::certificates::Purpose},
    trust::{
        self, Certificate, Settings, Verifier,
        revocation::{Knowledge, Memory, Record},
    },
    vault::{
        call::{Call, Change, State},
        db::{Db, Sql, args},
    },
};

pub struct Store {
    db: Db,
    knowledge: Arc<Knowledge>,
    parsed: Mutex<Option<Arc<Snapshot>>>,
}

pub struct Snapshot {
    generation: i64,
    /// Both in the order of their ids.
    pub certificates: Vec<CertificateRow>,
    pub crls: Vec<CrlRow>,
    pub settings: Settings,
    pub clients: Verifier,
    /// Every stored certificate as an anchor. It only looks up revocations, and accepts nobody.
    issuers: Verifier,
    servers: OnceLock<Result<Verifier>>,
    knowledge: Arc<Knowledge>,
}

impl Store {
    pub fn new(db: Db) -> Self {
        let knowledge = Arc::new(Knowledge::kept_in(Arc::new(db.clone())));
        Self { db, knowledge, parsed: Mutex::default() }
    }

    async fn current(&self) -> Result<Arc<Snapshot>> {
        let state = self.db.first("SELECT * FROM trust_state", args![]).await?;
        let state = state.ok_or_else(|| Error::internal("trust_state has no row"))?;
        let generation = state.get("generation")?;
        let mut parsed = self.parsed.lock().await;
        if let Some(snapshot) = parsed.as_ref().filter(|own| own.generation == generation) {
            return Ok(snapshot.clone());
        }
        // The tables are read after the generation, so they are at least as new as it says.
        let settings = revocation::stored(state.get("revocation")?)?;
        Ok(parsed.insert(Arc::new(self.load(generation, settings).await?)).clone())
    }

    async fn load(&self, generation: i64, settings: Settings) -> Result<Snapshot> {
        let certificates = self.db.all("SELECT * FROM certificates", args![]).await?;
        let crls = self.db.all("SELECT * FROM crls", args![]).await?;
        let records = self.db.all("SELECT record FROM revocation_records", args![]).await?;
        let knowledge = self.knowledge.clone();
        tokio::task::spawn_blocking(move || {
            for row in records {
                knowledge.recall(&row.get::<String>("record")?).map_err(Error::internal)?;
            }
            let certificates = certificates.iter().map(CertificateRow::read);
            let crls = crls.iter().map(CrlRow::read).collect::<Result<_>>()?;
            Snapshot::new(
                generation,
                certificates.collect::<Result<_>>()?,
                crls,
                settings,
                knowledge,
            )
        })
        .await?
    }
}

/// The store as it is now.
pub async fn current(vault: &State) -> Result<Arc<Snapshot>> {
    vault.part::<Store>()?.current().await
}

/// Commits a change to the store, and returns the store as it then is.
pub async fn commit(call: &Call, change: Change) -> Result<Arc<Snapshot>> {
    advance(&change).await?;
    call.commit(change).await?;
    let snapshot = current(&call.vault).await?;
    // Looking a revocation up records it, so that it outlasts the CRL that brought it.
    for row in &snapshot.certificates {
        snapshot.revoked(row);
    }
    snapshot.knowledge.save().await;
    Ok(snapshot)
}

impl Snapshot {
    fn new(
        generation: i64,
        mut certificates: Vec<CertificateRow>,
        mut crls: Vec<CrlRow>,
        settings: Settings,
        knowledge: Arc<Knowledge>,
    ) -> Result<Self> {
        certificates.sort_by(|one, other| one.id.cmp(&other.id));
        crls.sort_by(|one, other| one.id.cmp(&other.id));
        let cas = certificates.iter().filter(|row| row.purpose == Purpose::ClientCa);
        let with_proxies = cas.clone().filter(|row| row.proxies);
        let clients =
            verifier(cas.map(|row| row.certificate.clone()).collect(), &crls, &knowledge)?
                .with_proxies_under(with_proxies.map(|row| row.certificate.fingerprint()).collect())
                .with_revocation(settings.clone());
        let issuers = verifier(issuers(&certificates).cloned().collect(), &crls, &knowledge)?;
        let servers = OnceLock::new();
        Ok(Self { generation, certificates, crls, settings, clients, issuers, servers, knowledge })
    }

    pub fn of(&self, purpose: Purpose) -> impl Iterator<Item = &CertificateRow> {
        self.certificates.iter().filter(move |row| row.purpose == purpose)
    }

    pub fn issuers(&self) -> impl Iterator<Item = &Certificate> {
        issuers(&self.certificates)
    }

    /// Since when it is revoked, by an admin or by its CA.
    pub fn revoked(&self, row: &CertificateRow) -> Option<Time> {
        let by_ca = self.issuers.known_revocation(&row.certificate);
        by_ca.map(|revocation| Time::from_unix(revocation.at)).into_iter().chain(row.revoked).min()
    }

    /// For outgoing calls. A certificate from a pending card vouches for no other, even if it
    /// calls itself a CA.
    pub fn servers(&self) -> Result<&Verifier> {
        let build = || {
            let own = self.of(Purpose::Server).filter(|row| row.address.is_none());
            let own = own.map(|row| &row.certificate).filter(|certificate| certificate.is_ca());
            let anchors = own.chain(Verifier::system_anchors()).cloned().collect();
            verifier(anchors, &self.crls, &self.knowledge)
        };
        self.servers.get_or_init(build).as_ref().map_err(Clone::clone)
    }
}

fn issuers(rows: &[CertificateRow]) -> impl Iterator<Item = &Certificate> {
    let all = rows.iter().flat_map(|row| std::iter::once(&row.certificate).chain(&row.issuer));
    all.filter(|certificate| certificate.is_ca())
}

fn verifier(
    anchors: Vec<Certificate>,
    crls: &[CrlRow],
    known: &Arc<Knowledge>,
) -> Result<Verifier> {
    let crls = crls.iter().map(|row| row.crl.clone()).collect();
    let verifier = Verifier::new(anchors).map_err(Error::internal)?;
    Ok(verifier.with_crls(crls).with_knowledge(known.clone()))
}

impl Memory for Db {
    fn save<'a>(&'a self, record: &'a Record) -> BoxFuture<'a, Result<(), trust::Error>> {
        let save = async {
            let expires = record.disposable.then(|| Time::now().plus(30 * Time::DAY));
            let statement = "INSERT INTO revocation_records (name, record, expires) \
                VALUES ($1, $2, $3) ON CONFLICT (name) DO UPDATE SET record = $2, expires = $3";
            let tx = self.begin().await?;
            tx.execute(statement, args![record.key, record.value, expires]).await?;
            if record.urgent {
                advance(&tx).await?;
            }
            tx.commit().await
        };
        Box::pin(async { save.await.map_err(trust::Error::new) })
    }
}

async fn advance(tx: &Sql) -> Result<()> {
    tx.execute("UPDATE trust_state SET generation = generation + 1", args![]).await.map(drop)
}

pub async fn sweep(sql: &Sql, now: Time) -> Result<()> {
    sql.execute("DELETE FROM revocation_records WHERE expires <= $1", args![now]).await?;
    let forgotten = "DELETE FROM pending_servers WHERE last_seen <= $1";
    sql.execute(forgotten, args![now.plus(-30 * Time::DAY)]).await.map(drop)
}
