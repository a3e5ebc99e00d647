//! The vault as the rest of the program sees it: opening it, asking it, and closing it. This area
//! wires all the others together.

mod authenticate;
mod housekeeping;
mod local;
mod operations;
mod shares;

use std::sync::Arc;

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
        Ok(Arc::new(Self { state }))
    }

    /// Waits for the queries under way, and closes the database.
    pub async fn close(&self) {
        self.state.checkpointer.sign_at_the_end(&self.state.db).await;
        self.state.db.close().await;
    }
}
