//! What a web tier takes the far end of its bridge for: a Chancery vault, or a Sigul server. It
//! picks the adapter, and opens the mirror's database only for Sigul.

use std::{path::Path, sync::Arc};

use super::Tier;
use crate::{
    adapter::{
        Adapter, Remote,
        sigul::{Detecting, Sigul},
    },
    cli::{Failure, Outcome, settings::Storage},
    protocol::{Error, wire::Client},
    vault::sigul::mirror::Mirror,
};

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum BackEnd {
    Auto,
    Chancery,
    Sigul,
}

impl Tier {
    pub fn is_for_sigul(&self) -> bool {
        matches!(self.back_end, BackEnd::Sigul)
    }

    /// The way to the keys, if this is a web tier alone.
    pub async fn adapter(&self, storage: &Storage, spool: Arc<Path>) -> Outcome<Option<Adapter>> {
        let Some(client) = self.client(spool)? else { return Ok(None) };
        Ok(Some(match self.back_end {
            BackEnd::Chancery => Adapter::new(Remote::new(client)),
            BackEnd::Sigul => Adapter::new(open_sigul(client, storage.clone()).await?),
            BackEnd::Auto => {
                let (storage, own) = (storage.clone(), client.clone());
                Adapter::new(Detecting::new(client, move || {
                    let opening = open_sigul(own.clone(), storage.clone());
                    async { opening.await.map_err(unusable) }
                }))
            }
        }))
    }
}

async fn open_sigul(client: Client, storage: Storage) -> Outcome<Sigul> {
    Ok(Sigul::new(client, Mirror::open(storage.open_any().await?).await?))
}

fn unusable(failure: Failure) -> Error {
    if let Failure::Usage(cause) | Failure::Failed(cause) = failure {
        tracing::error!(cause, "the database cannot be used");
    }
    Error::unavailable("The portal cannot use its database. Its log has the cause.")
}
