//! The audit log in the database itself: `chancery audit verify` when it is given no export,
//! `chancery audit reindex` and `resume`. They need no running server.

use crate::{
    cli::{Failure, Outcome, block_on, settings::Storage, terminal::show},
    protocol::{
        Code, Error,
        audit_log::Checker,
        ops::{audit::Event, checkpoints::Proof},
    },
    vault::{
        audit::{
            checkpoints::{self, Checkpointer},
            index,
        },
        db::{Db, Location},
    },
};

#[derive(clap::Args)]
pub(crate) struct Database {
    #[command(flatten)]
    storage: Storage,
}

#[derive(clap::Args)]
pub(crate) struct Resume {
    #[command(flatten)]
    storage: Storage,
}

#[derive(clap::Args)]
pub(crate) struct Reindex {
    #[command(flatten)]
    storage: Storage,
}

impl Database {
    pub(crate) fn verify(&self, checker: Checker) -> Outcome<Proof> {
        block_on(async {
            let (db, checkpointer) =
                (existing(&self.storage).await?, Checkpointer::existing(&self.storage.data_dir)?);
            let proof = checkpoints::verify_in_full(&db, checkpointer.as_ref(), checker).await;
            db.close().await;
            proof.map_err(explain)
        })
    }
}

impl Reindex {
    pub(crate) fn run(self) -> Outcome {
        let event = Event {
            action: "reindex-audit".into(),
            credential: "command".into(),
            ..Event::default()
        };
        let row = block_on(async {
            let db = existing(&self.storage).await?;
            let row = index::rebuild(&db, event).await;
            db.close().await;
            row.map_err(explain)
        })?;
        show::line(&format!(
            "The index was made again from the log's rows. Row {row} records this."
        ))
    }
}

impl Resume {
    pub(crate) fn run(self) -> Outcome {
        let directory = &self.storage.data_dir;
        let checkpointer = Checkpointer::existing(directory)?.ok_or_else(|| {
            Failure::Usage(format!(
                "No server has used {}. Name its --data-dir.",
                directory.display()
            ))
        })?;
        let row = block_on(async {
            let db = existing(&self.storage).await?;
            let checkpoint = checkpointer.resume(&db).await;
            db.close().await;
            Ok(checkpoint.map_err(explain)?.row)
        })?;
        show::line(&format!("The log is signed again, as it stands. Row {row} records this."))
    }
}

/// A mistyped directory must not become a new database with an empty, sound log.
async fn existing(storage: &Storage) -> Outcome<Db> {
    let location = storage.location()?;
    if let Location::Sqlite(path) = &location
        && !path.is_file()
    {
        let fix = "Give the server's --data-dir, its --database-url, or an export";
        return Err(Failure::Failed(format!("There is no database at {}. {fix}.", path.display())));
    }
    Ok(Db::connect(&location).await?)
}

/// The vault's own words for this point to a server's log, and there is none here.
fn explain(error: Error) -> Failure {
    match error.code {
        Code::Internal => Failure::Failed(
            "The audit tables cannot be read: they were dropped or altered, or this is not \
             Chancery's database."
                .into(),
        ),
        _ => error.into(),
    }
}
