//! The vault: users, keys, grants, tokens and the audit log. It makes every decision and holds all
//! the SQL. It may use `protocol`, `openpgp`, `rpm` and `trust`, and knows nothing of HTTP.

mod approvals;
pub mod audit;
mod auth;
pub mod backup;
mod call;
pub mod db;
mod dispatch;
pub mod front;
mod grants;
mod housekeeping;
mod invites;
mod keys;
mod outside;
mod overview;
mod personal_tokens;
mod pool;
pub mod proof;
mod rules;
mod second_factor;
mod secrets;
mod sessions;
mod setup;
mod signing;
mod tokens;
pub mod trust;
mod unattended;
mod users;
mod verification;
mod watch;
pub mod wire;
mod workloads;

use std::{
    num::NonZero,
    path::PathBuf,
    sync::{Arc, OnceLock},
    thread,
};

pub use keys::purge as purge_deleted_keys;
pub use secrets::KdfCost;
pub use unattended::{MasterKey, MasterKeys};
pub use watch::checkup;

use self::{db::Db, pool::Pool, secrets::Recent};
use crate::{openpgp::Signer, protocol::Result};

/// The operations of each area. [`Vault::call`] finds them here by name.
const AREAS: &[&[dispatch::Handler]] = &[
    approvals::OPERATIONS,
    audit::OPERATIONS,
    grants::OPERATIONS,
    invites::OPERATIONS,
    keys::OPERATIONS,
    overview::OPERATIONS,
    personal_tokens::OPERATIONS,
    proof::OPERATIONS,
    rules::OPERATIONS,
    second_factor::OPERATIONS,
    sessions::OPERATIONS,
    setup::OPERATIONS,
    signing::OPERATIONS,
    tokens::OPERATIONS,
    trust::OPERATIONS,
    unattended::OPERATIONS,
    users::OPERATIONS,
    watch::OPERATIONS,
    verification::OPERATIONS,
    workloads::OPERATIONS,
];

pub struct Settings {
    pub location: db::Location,
    /// Holds what must not be in the database.
    pub data_dir: PathBuf,
    /// What a new password hash or passphrase wrap costs.
    pub kdf_cost: KdfCost,
    /// For how long a deleted key is kept.
    pub undelete_days: u16,
}

/// Everything that a second instance would need is in the database. What is here besides is
/// queues, short-lived caches, and this instance's own witness of the audit log.
pub struct Vault {
    db: Db,
    kdf_cost: KdfCost,
    undelete_days: u16,
    clock: watch::Clock,
    metrics: watch::Metrics,
    readiness: watch::Readiness,
    recorder: audit::Recorder,
    witness: proof::Witness,
    guesses: auth::Guesses,
    trust: trust::Store,
    master_keys: OnceLock<MasterKeys>,
    issuers: workloads::Issuers,
    signers: Recent<Arc<Signer>>,
    /// Argon2. It gets half the cores, so that guessing cannot crowd out signing.
    hashing: Pool,
    /// Private-key operations on small inputs.
    signing: Pool,
    /// Work that takes long: large inputs and new keys.
    bulk: Pool,
}

impl Vault {
    pub async fn open(settings: Settings) -> Result<Arc<Self>> {
        let db = Db::open(&settings.location).await?;
        let cores = thread::available_parallelism().map_or(1, NonZero::get);
        let vault = Arc::new(Self {
            recorder: audit::Recorder::start(db.clone()),
            trust: trust::Store::new(db.clone()),
            witness: proof::Witness::open(&settings.data_dir)?,
            db,
            kdf_cost: settings.kdf_cost,
            undelete_days: settings.undelete_days,
            clock: watch::Clock::default(),
            metrics: watch::Metrics::new()?,
            readiness: watch::Readiness::default(),
            guesses: auth::Guesses::new()?,
            master_keys: OnceLock::new(),
            issuers: workloads::Issuers::new(),
            signers: Recent::new()?,
            hashing: Pool::new(cores.div_ceil(2)),
            signing: Pool::new(cores),
            bulk: Pool::new(cores),
        });
        housekeeping::start(&vault);
        proof::Witness::start(&vault);
        Ok(vault)
    }

    /// Waits for the queries under way, and closes the database.
    pub async fn close(&self) {
        self.witness.sign_at_the_end(&self.db).await;
        self.db.close().await;
    }
}
