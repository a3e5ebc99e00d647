//! What a running vault keeps. Everything that a second instance would need is in the database.
//! What is here besides is queues, short-lived caches, and this instance's own checkpointer.

use std::{any::Any, num::NonZero, path::PathBuf, sync::OnceLock, thread};

use super::{Pool, clock::Clock, metrics::Metrics};
use crate::{
    protocol::{Error, Result},
    vault::{
        audit::{Recorder, checkpoints::Checkpointer},
        db::{Db, Location},
        keyring::{KdfCost, Keyring},
    },
};

pub struct Settings {
    pub location: Location,
    /// Holds what must not be in the database.
    pub data_dir: PathBuf,
    /// What a new password hash or passphrase wrap costs.
    pub kdf_cost: KdfCost,
    /// For how long a deleted key is kept.
    pub undelete_days: u16,
}

pub struct State {
    pub db: Db,
    pub kdf_cost: KdfCost,
    pub undelete_days: u16,
    pub clock: Clock,
    pub metrics: Metrics,
    pub keyring: Keyring,
    pub recorder: Recorder,
    pub checkpointer: Checkpointer,
    /// Argon2. It gets half the cores, so that guessing cannot crowd out signing.
    pub hashing: Pool,
    /// Private-key operations on small inputs.
    pub signing: Pool,
    /// Work that takes long: large inputs and new keys. It leaves a core to small signatures.
    pub bulk: Pool,
    /// Users' patterns, where matching them is more than a trifle.
    pub matching: Pool,
    /// The RFC 3161 authority, if the settings name one.
    pub timestamp_url: OnceLock<url::Url>,
    /// Made once the keyring has its HSMs.
    hsm_pools: OnceLock<Vec<HsmPools>>,
    /// What the areas above keep, each under a type of its own, which this area cannot name.
    parts: Vec<Box<dyn Any + Send + Sync>>,
}

/// An HSM's own `signing` and `bulk`, so that no other key waits for it.
pub struct HsmPools {
    pub hsm: String,
    pub signing: Pool,
    pub bulk: Pool,
}

impl State {
    pub fn new(db: Db, settings: &Settings) -> Result<Self> {
        let cores = thread::available_parallelism().map_or(1, NonZero::get);
        Ok(Self {
            recorder: Recorder::start(db.clone()),
            checkpointer: Checkpointer::open(&settings.data_dir)?,
            db,
            kdf_cost: settings.kdf_cost,
            undelete_days: settings.undelete_days,
            clock: Clock::default(),
            metrics: Metrics::new()?,
            keyring: Keyring::new()?,
            hashing: Pool::new(cores.div_ceil(2)),
            signing: Pool::new(cores),
            bulk: Pool::new((cores - 1).max(1)),
            matching: Pool::new(cores.div_ceil(2)),
            timestamp_url: OnceLock::new(),
            hsm_pools: OnceLock::new(),
            parts: Vec::new(),
        })
    }

    pub fn hsm_pools(&self) -> &[HsmPools] {
        self.hsm_pools.get_or_init(|| {
            let pools = self.keyring.hsms().all().iter().map(|hsm| HsmPools {
                hsm: hsm.name.clone(),
                signing: Pool::new(hsm.sessions),
                bulk: Pool::new(1),
            });
            pools.collect()
        })
    }

    /// Where work with a key runs, given the HSM that holds it, if one does.
    pub fn pool_for(&self, hsm: Option<&str>, takes_long: bool) -> &Pool {
        let is_its = |pools: &&HsmPools| hsm.is_some_and(|it| it.eq_ignore_ascii_case(&pools.hsm));
        match (self.hsm_pools().iter().find(is_its), takes_long) {
            (Some(own), true) => &own.bulk,
            (Some(own), false) => &own.signing,
            (None, true) => &self.bulk,
            (None, false) => &self.signing,
        }
    }

    pub fn with_part(mut self, part: impl Any + Send + Sync) -> Self {
        self.parts.push(Box::new(part));
        self
    }

    pub fn part<T: Any>(&self) -> Result<&T> {
        let found = self.parts.iter().find_map(|part| part.downcast_ref());
        found.ok_or_else(|| Error::internal("the vault was opened without one of its parts"))
    }
}
