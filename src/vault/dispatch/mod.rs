//! The vault as the rest of the program sees it: opening it, asking it, and closing it. This area
//! wires all the others together.

mod authentic_rows;
mod authenticate;
mod housekeeping;
mod local;
mod operations;
mod shares;

use std::{path::PathBuf, sync::Arc};

use tokio::sync::OnceCell;

pub(super) use authenticate::authenticate;

use crate::{
    protocol::Result,
    vault::{
        call::{Settings, State},
        db::Db,
        health::Readiness,
        identity::{Guesses, workloads::Issuers},
        signing::SignatureRecorder,
        trust_store::Store,
    },
};

pub struct Vault {
    pub(super) state: Arc<State>,
    data_dir: PathBuf,
    /// The master keys arrive after the vault has opened, so this is left to its first use.
    prepared: OnceCell<Result<()>>,
}

impl Vault {
    pub async fn open(settings: Settings) -> Result<Arc<Self>> {
        let db = Db::open(&settings.location).await?;
        let state = State::new(db.clone(), &settings)?
            .with_part(Guesses::new()?)
            .with_part(Issuers::new())
            .with_part(Readiness::default())
            .with_part(SignatureRecorder::with_claims(db.clone()))
            .with_part(Store::new(db));
        let state = Arc::new(state);
        housekeeping::start(&state);
        Ok(Arc::new(Self { state, data_dir: settings.data_dir, prepared: OnceCell::new() }))
    }

    /// The vault's state, once its rows are being authenticated.
    pub(crate) async fn prepared(&self) -> Result<&Arc<State>> {
        let start = || authentic_rows::start(&self.state, &self.data_dir);
        self.prepared.get_or_init(start).await.clone().map(|()| &self.state)
    }

    /// Waits for the queries under way, and closes the database.
    pub async fn close(&self) {
        self.state.checkpointer.sign_at_the_end(&self.state.db).await;
        self.state.db.wipe_log().await;
        self.state.db.close().await;
    }
}
