//! One instance's signing of the log. It signs only a log that carries on from its own last
//! checkpoint, so a forger cannot wait for it to sign their work.

use std::{
    fs,
    io::{self, ErrorKind, Write},
    path::{Path, PathBuf},
    time::Duration,
};

use openssl::pkey::{Id, PKey, Private};
use tokio::sync::Mutex;
use zeroize::Zeroizing;

use super::{key, stored};
use crate::{
    protocol::{
        Code, Error, Result,
        audit_log::{Checker, checkpoint},
        ops::{
            audit::Event,
            checkpoints::{Checkpoint, ExportLine, LogFault, Proof},
        },
    },
    text_file,
    vault::{
        audit::index::{self, Tally},
        db::{Db, Sql},
    },
};

pub const KEY_FILE: &str = "audit.key";
pub const CHECKPOINT_FILE: &str = "audit-checkpoint.json";
/// A log that cannot be signed stays so until somebody acts; once in a while is enough to say it.
const INTERVAL_AFTER_A_REFUSAL: Duration = Duration::from_secs(300);
const PATIENCE_AT_THE_END: Duration = Duration::from_secs(2);

pub struct Checkpointer {
    key: PKey<Private>,
    /// Holds the newest checkpoint. It is read each time, so that `resume` needs no restart.
    file: PathBuf,
    signing: Mutex<()>,
    verifying: Mutex<()>,
}

impl Checkpointer {
    pub(in crate::vault) const INTERVAL: Duration = Duration::from_secs(10);

    /// Makes the key if this data directory has none yet.
    pub(in crate::vault) fn open(data_dir: &Path) -> Result<Self> {
        let path = data_dir.join(KEY_FILE);
        if !path.exists() {
            let pem = Zeroizing::new(PKey::generate_ed25519()?.private_key_to_pem_pkcs8()?);
            // Of two processes that start together, the first to get here makes the key for both.
            match draft(&path, &pem)?.persist_noclobber(&path) {
                Err(lost) if lost.error.kind() != ErrorKind::AlreadyExists => {
                    return Err(lost.error.into());
                }
                _ => {}
            }
        }
        Self::existing(data_dir)?.ok_or_else(|| Error::internal("the audit key vanished"))
    }

    /// The checkpointer that has used this data directory, if any has.
    pub fn existing(data_dir: &Path) -> Result<Option<Self>> {
        let path = data_dir.join(KEY_FILE);
        let Some(pem) = read(&path)? else { return Ok(None) };
        // With no callback, OpenSSL would ask on the terminal for the passphrase of an encrypted
        // key.
        let key = PKey::private_key_from_pem_callback(&text_file::without_bom(&pem), |_| Ok(0));
        let key = key.ok().filter(|key| key.id() == Id::ED25519).ok_or_else(|| {
            let fix = "Restore it, or remove it to have a new one made";
            Error::invalid(format!("{} is not an Ed25519 private key. {fix}.", path.display()))
        })?;
        let (signing, verifying) = Default::default();
        Ok(Some(Self { key, file: data_dir.join(CHECKPOINT_FILE), signing, verifying }))
    }

    /// Signs, and returns how long to wait before doing so again.
    pub(in crate::vault) async fn sign_regularly(&self, db: &Db) -> Duration {
        let refused = self.sign(db).await.is_err_and(|it| it.code == Code::Conflict);
        if refused { INTERVAL_AFTER_A_REFUSAL } else { Self::INTERVAL }
    }

    pub(in crate::vault) async fn sign_at_the_end(&self, db: &Db) {
        // A fault is in the log already, and neither it nor a long backlog may hold up a stop.
        let _ = tokio::time::timeout(PATIENCE_AT_THE_END, self.sign(db)).await;
    }

    /// Checks the rows since the last checkpoint, and signs them if there are any.
    pub(in crate::vault) async fn sign(&self, db: &Db) -> Result<Checkpoint> {
        let _turn = self.signing.lock().await;
        let last = self.last(db).await?;
        let mut checker = last.clone().map_or_else(|| Checker::new(Vec::new()), Checker::after);
        if let Some(Checkpoint { row: row @ 1.., hash, .. }) = &last
            && stored::hash_of(db, *row).await?.as_ref() != Some(hash)
        {
            return Err(refusal(&format!("Row {row} is gone, or is not the one that was signed.")));
        }
        feed(db, last.as_ref().map(|last| last.row), |line| checker.feed(line)).await?;
        let (row, hash) = checker.tip();
        match (checker.finish().fault, last) {
            (Some(fault), _) => Err(refusal(&fault.message)),
            (None, Some(last)) if last.row == row => Ok(last),
            (None, _) => self.publish(db, row, hash).await,
        }
    }

    pub(in crate::vault) async fn verify(
        &self,
        db: &Db,
        earlier: Option<Checkpoint>,
    ) -> Result<Proof> {
        // One reading of the whole log at a time.
        let _turn = self.verifying.lock().await;
        // If it refuses, the reading below finds out why.
        let _ = self.sign(db).await;
        verify_in_full(db, Some(self), Checker::new(earlier.into_iter().collect())).await
    }

    /// Takes the log as it now is for the truth, for its index too, and records in it what was given
    /// up.
    pub async fn resume(&self, db: &Db) -> Result<Checkpoint> {
        let mut event = Event {
            action: "resume-checkpoints".into(),
            credential: "command".into(),
            ..Event::default()
        };
        if let Ok(Some(last)) = self.remembered() {
            let details = [("signed_row", last.row.to_string()), ("signed_hash", last.hash)];
            event.details.extend(details.map(|(name, value)| (name.to_owned(), value)));
        }
        let row = index::rebuild(db, event).await?;
        let hash = stored::hash_of(db, row).await?.unwrap_or_default();
        self.publish(db, row, hash).await
    }

    async fn publish(&self, db: &Db, row: i64, hash: String) -> Result<Checkpoint> {
        let checkpoint = key::sign(&self.key, row, hash)?;
        let (file, json) =
            (self.file.clone(), serde_json::to_vec(&checkpoint).map_err(Error::internal)?);
        let remember =
            move || io::Result::Ok(draft(&file, &json)?.into_temp_path().persist(&file)?);
        tokio::task::spawn_blocking(remember).await??;
        stored::save(db, &checkpoint).await.map(|()| checkpoint)
    }

    /// After a restore there is no file, and the restored database has the last word.
    async fn last(&self, sql: &Sql) -> Result<Option<Checkpoint>> {
        match self.remembered()? {
            None => Ok(stored::newest_by(sql, &key::public_key(&self.key)?)
                .await?
                .filter(checkpoint::is_genuine)),
            remembered => Ok(remembered),
        }
    }

    fn remembered(&self) -> Result<Option<Checkpoint>> {
        read(&self.file)?.map(|json| checkpoint::parse(&json)).transpose().map_err(|_| {
            let fix = "Restore it, or run `chancery audit resume`";
            Error::new(
                Code::Conflict,
                format!("{CHECKPOINT_FILE} in the data directory is damaged. {fix}."),
            )
        })
    }
}

/// [`verify_database`], and then the indexes that the database itself keeps.
pub async fn verify_in_full(
    db: &Db,
    checkpointer: Option<&Checkpointer>,
    checker: Checker,
) -> Result<Proof> {
    let proof = verify_database(db, checkpointer, checker).await?;
    if !proof.sound {
        return Ok(proof);
    }
    Ok(with_fault(proof, index::first_fault_of_the_engine(db).await?))
}

/// Reads the whole log, and compares the tables that follow from it. A checkpointer adds its key
/// and its newest checkpoint to what is trusted.
pub async fn verify_database(
    sql: &Sql,
    checkpointer: Option<&Checkpointer>,
    mut checker: Checker,
) -> Result<Proof> {
    if let Some(checkpointer) = checkpointer {
        checker.also_trust(checkpointer.remembered()?, key::public_key(&checkpointer.key)?);
    }
    let (mut tally, from) = (Tally::default(), checker.first_row());
    let take = |line| {
        tally.count(&line);
        checker.feed(line);
    };
    feed(sql, None, take).await?;
    let proof = checker.finish();
    if !proof.sound {
        return Ok(proof);
    }
    Ok(with_fault(proof, index::first_fault(sql, tally, from).await?))
}

fn with_fault(proof: Proof, fault: Option<LogFault>) -> Proof {
    Proof { sound: fault.is_none(), fault, ..proof }
}

async fn feed(sql: &Sql, mut after: Option<i64>, mut take: impl FnMut(ExportLine)) -> Result<()> {
    loop {
        let part = stored::part(sql, after).await?;
        part.lines.into_iter().for_each(&mut take);
        after = part.next;
        if after.is_none() {
            return Ok(());
        }
    }
}

fn refusal(cause: &str) -> Error {
    tracing::error!(
        cause,
        "the audit log was tampered with or rolled back, and is no longer signed"
    );
    let fix = "Run `chancery audit verify`, and once the cause is known, `chancery audit resume`";
    Error::new(Code::Conflict, format!("The audit log is no longer signed. {cause} {fix}."))
}

fn read(path: &Path) -> Result<Option<Zeroizing<Vec<u8>>>> {
    match fs::read(path) {
        Ok(bytes) => Ok(Some(bytes.into())),
        Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(None),
        Err(cause) => Err(Error::unavailable(format!("Cannot read {}: {cause}.", path.display()))),
    }
}

/// A durable file, the owner's alone, that a rename will make `path`.
fn draft(path: &Path, bytes: &[u8]) -> io::Result<tempfile::NamedTempFile> {
    let directory = path.parent().unwrap_or(path);
    let mut file = tempfile::NamedTempFile::new_in(directory)?;
    // When root runs a command here, the server's user must still be able to read the result.
    let owner = std::os::unix::fs::MetadataExt::uid(&directory.metadata()?);
    let _ = std::os::unix::fs::fchown(file.as_file(), Some(owner), None);
    file.write_all(bytes)?;
    file.as_file().sync_all().map(|()| file)
}
