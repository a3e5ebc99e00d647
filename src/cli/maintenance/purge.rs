//! `chancery purge`: destroys the deleted keys that can no longer be undeleted. A running server
//! does the same by itself.

use crate::{
    cli::{Outcome, block_on, settings::Storage, terminal::show},
    protocol::Time,
    vault::{
        db::{Db, migrate},
        purge_deleted_keys,
    },
};

#[derive(clap::Args)]
pub struct Purge {
    #[command(flatten)]
    storage: Storage,
}

impl Purge {
    pub fn run(self) -> Outcome {
        let purged = block_on(async {
            let db = Db::connect(&self.storage.location()?).await?;
            let days = self.storage.undelete_days;
            let purged = match migrate::version(&db, db.engine()).await {
                Ok(_) => purge_deleted_keys(&db, days, Time::now(), "command").await,
                Err(error) => Err(error),
            };
            db.close().await;
            Ok(purged?)
        })?;
        if purged.is_empty() {
            return show::line("No deleted key is due. With --undelete-days 0, all of them are.");
        }
        purged.iter().try_for_each(|name| show::line(&format!("Destroyed the key {name}.")))
    }
}
