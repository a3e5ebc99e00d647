//! `chancery backup`, `restore` and `move-to-postgres`: copying the whole database. The vault does
//! the copying; this opens the files and gets the passphrase.

use std::{
    fs::File,
    io::{self, IsTerminal, Read},
    path::{Path, PathBuf},
};

use tempfile::NamedTempFile;

use crate::{
    cli::{
        Failure, Outcome, block_on,
        settings::Storage,
        terminal::{secrets::Wanted, show},
    },
    protocol::Passphrase,
    trust::printable,
    vault::{
        backup::{self, Filled},
        db::{Engine, Location, files},
        keys_in_hsms,
    },
};

const NOT_HELD: &str = "The backup does not hold their private halves. Back those up with the \
    vendor's tools.";
const NOT_RESTORED: &str = "The backup does not hold their private halves. They sign once the \
    vault's --hsm names an HSM that does.";

#[derive(clap::Args)]
pub struct Backup {
    /// The file to write, which must not exist; `-` is standard output
    file: PathBuf,
    #[command(flatten)]
    passphrase: PassphraseFile,
    #[command(flatten)]
    storage: Storage,
}

#[derive(clap::Args)]
pub struct Restore {
    /// The backup; `-` is standard input
    file: PathBuf,
    /// Only check that the backup is whole and that the passphrase opens it
    #[arg(long)]
    check: bool,
    #[command(flatten)]
    passphrase: PassphraseFile,
    #[command(flatten)]
    storage: Storage,
}

#[derive(clap::Args)]
pub struct Move {
    #[command(flatten)]
    storage: Storage,
}

#[derive(clap::Args)]
struct PassphraseFile {
    /// A file with the backup's passphrase. Else CHANCERY_BACKUP_PASSPHRASE, else it is asked for
    #[arg(
        long,
        env = "CHANCERY_BACKUP_PASSPHRASE_FILE",
        value_name = "FILE",
        alias = "passphrase-file"
    )]
    backup_passphrase_file: Option<PathBuf>,
}

impl PassphraseFile {
    fn wanted(&self) -> Wanted<'_> {
        Wanted { name: "backup-passphrase", file: self.backup_passphrase_file.as_deref() }
    }
}

impl Backup {
    pub fn run(self) -> Outcome {
        let (location, data_dir) = (self.storage.location()?, &self.storage.data_dir);
        let to_stdout = self.file == Path::new("-");
        if to_stdout && io::stdout().is_terminal() {
            return Err(Failure::Usage("A backup is binary. Send it to a file or a pipe.".into()));
        } else if !to_stdout && self.file.exists() {
            return Err(failed(&self.file, "it exists already; choose another name"));
        }
        let passphrase = self.passphrase.wanted().given_or_chosen("Passphrase for the backup")?;
        let passphrase = Passphrase::from(passphrase);
        passphrase.check_new("passphrase").map_err(|error| Failure::Usage(error.message))?;
        if to_stdout {
            let write = backup::write(&location, data_dir, io::stdout(), &passphrase);
            block_on(async { Ok(write.await?) })?;
            io::Write::flush(&mut io::stdout())?;
            return name_keys_in_hsms(&location, NOT_HELD);
        }

        // Only ciphertext goes into the draft, and it gets its name only when it is whole.
        let dir = files::parent(&self.file);
        let draft = NamedTempFile::with_prefix_in(".chancery-backup-", dir);
        let draft = draft.map_err(|cause| failed(dir, cause.kind()))?;
        let write = backup::write(&location, data_dir, draft.as_file(), &passphrase);
        let rows = block_on(async { Ok(write.await?) })?;
        draft.as_file().sync_all().map_err(|cause| failed(&self.file, cause))?;
        draft.persist_noclobber(&self.file).map_err(|cause| failed(&self.file, cause.error))?;
        files::sync(dir)?;
        show::line(&format!("Wrote {rows} rows to {}.", self.file.display()))?;
        name_keys_in_hsms(&location, NOT_HELD)
    }
}

impl Restore {
    pub fn run(self) -> Outcome {
        let location = self.storage.location()?;
        let input: Box<dyn Read + Send + Sync> = if self.file == Path::new("-") {
            Box::new(io::stdin())
        } else {
            Box::new(File::open(&self.file).map_err(|cause| failed(&self.file, cause))?)
        };
        let passphrase = self.passphrase.wanted().given_or_asked("The backup's passphrase")?.into();
        if self.check {
            let (time, rows) = backup::check(input, &passphrase)?;
            return show::line(&format!("The backup of {time} is whole: {rows} rows."));
        }
        let backup = backup::Backup::open(input, &passphrase)?;
        let (time, data_dir) = (backup.header.time, self.storage.private_data_dir()?);
        let filled = block_on(async { Ok(backup::restore(backup, &location, data_dir).await?) })?;
        report("Restored", &filled)?;
        name_keys_in_hsms(&location, NOT_RESTORED)?;
        show::line(&format!("Whatever was revoked after {time} works again: revoke it anew."))
    }
}

impl Move {
    pub fn run(self) -> Outcome {
        let target = self.storage.location()?;
        if target.engine() != Engine::Postgres {
            let message = "Name the empty PostgreSQL database in CHANCERY_DATABASE_URL.";
            return Err(Failure::Usage(message.into()));
        }
        let source = Location::default_file(&self.storage.data_dir);
        let (filled, aside) = block_on(async { Ok(backup::move_over(&source, &target).await?) })?;
        report("Moved", &filled)?;
        show::line("Start the server with this database URL and the same data directory.")?;
        show::line(&format!("Once it works, delete {}.", aside.display()))
    }
}

/// On standard error, since standard output may be the backup.
fn name_keys_in_hsms(location: &Location, meaning: &str) -> Outcome {
    let keys = block_on(async { Ok(keys_in_hsms(location).await?) })?;
    if !keys.is_empty() {
        let keys: Vec<_> =
            keys.iter().map(|key| format!("{} (in {})", key.name, key.hsm)).collect();
        eprintln!("note: these keys are in an HSM: {}. {meaning}", printable(&keys.join(", ")));
    }
    Ok(())
}

fn report(done: &str, Filled { keys, users, audit_rows, audit_fault }: &Filled) -> Outcome {
    show::line(&format!("{done}. Keys: {keys}. Users: {users}. Audit rows: {audit_rows}."))?;
    if let Some(fault) = audit_fault {
        eprintln!("warning: the audit log was not sound when it was copied. {fault}");
    }
    Ok(())
}

fn failed(path: &Path, cause: impl std::fmt::Display) -> Failure {
    Failure::Failed(format!("{}: {cause}", path.display()))
}
