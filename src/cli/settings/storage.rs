//! Where the vault keeps its data: the flags for the data directory and the database, and opening
//! the vault from them.

use std::{
    fs::{self, DirBuilder, Permissions},
    io,
    os::unix::fs::{DirBuilderExt, PermissionsExt},
    path::{Path, PathBuf},
    sync::Arc,
};

use super::master_key::MasterKeyFiles;
use crate::{
    cli::{Failure, Outcome},
    protocol::Secret,
    text_file,
    vault::{self, KdfCost, Vault, db::Location},
};

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Storage")]
pub struct Storage {
    /// A TOML file of settings, with keys named as these flags
    #[arg(long, env = "CHANCERY_CONFIG", value_name = "FILE")]
    pub config: Option<PathBuf>,

    /// Holds the SQLite database, the audit log's key and uploads under way
    #[arg(long, env = "CHANCERY_DATA_DIR", default_value = "chancery-data", value_name = "DIR")]
    pub data_dir: PathBuf,

    /// postgres://USER@HOST/DATABASE, in place of SQLite. Keep a URL with a password out of the
    /// arguments: use the variable or the file
    #[arg(long, env = "CHANCERY_DATABASE_URL", hide_env_values = true, value_name = "URL")]
    database_url: Option<Secret>,

    /// A file that holds the database's URL
    #[arg(long, env = "CHANCERY_DATABASE_URL_FILE", value_name = "FILE")]
    database_url_file: Option<PathBuf>,

    /// The memory of Argon2id for new passwords and passphrases
    #[arg(long, env = "CHANCERY_KDF_MEMORY", value_name = "MIB",
        default_value_t = KdfCost::DEFAULT_MIB,
        value_parser = clap::value_parser!(u32)
            .range(i64::from(KdfCost::LEAST_MIB)..=i64::from(KdfCost::MOST_MIB)))]
    kdf_memory: u32,

    /// For how many days a deleted key can be undeleted
    #[arg(long, env = "CHANCERY_UNDELETE_DAYS", value_name = "DAYS", default_value_t = 30)]
    pub undelete_days: u16,

    #[command(flatten)]
    pub master_keys: MasterKeyFiles,
}

impl Storage {
    pub fn location(&self) -> Outcome<Location> {
        let usage = |error: &dyn std::error::Error| Failure::Usage(error.to_string());
        let url = match &self.database_url_file {
            Some(file) => {
                Some(text_file::secret_file(file).map_err(|e| usage(&e))?.as_str().into())
            }
            None => self.database_url.clone(),
        };
        Location::new(&self.data_dir, url.as_ref()).map_err(|error| usage(&error))
    }

    /// Opens the vault, creating the data directory and the database as needed.
    pub async fn open(&self) -> Outcome<Arc<Vault>> {
        let vault = self.open_any().await?;
        vault.refuse_a_mirror().await?;
        Ok(vault)
    }

    /// The same, but the database may be the mirror of a Sigul server.
    pub async fn open_any(&self) -> Outcome<Arc<Vault>> {
        let location = self.location()?;
        private_dir(&self.data_dir)?;
        let (data_dir, kdf_cost) = (self.data_dir.clone(), KdfCost(self.kdf_memory));
        let master_keys = self.master_keys.read()?;
        let vault = Vault::open(vault::Settings {
            location,
            data_dir,
            kdf_cost,
            undelete_days: self.undelete_days,
        })
        .await?;
        vault.use_master_keys(master_keys);
        vault.prepared().await?;
        Ok(vault)
    }

    /// For a command that would only do harm by starting an empty database.
    pub async fn open_existing(&self) -> Outcome<Arc<Vault>> {
        match self.location()? {
            Location::Sqlite(file) if !file.exists() => Err(Failure::Failed(format!(
                "There is no database at {}. Give the vault's --data-dir or --config.",
                file.display()
            ))),
            _ => self.open().await,
        }
    }

    pub fn private_data_dir(&self) -> Outcome<&Path> {
        private_dir(&self.data_dir).map(|()| self.data_dir.as_path())
    }

    pub fn spool_path(&self) -> PathBuf {
        self.data_dir.join("spool")
    }

    pub fn spool_dir(&self) -> Outcome<Arc<Path>> {
        let dir = self.spool_path();
        private_dir(&self.data_dir)?;
        private_dir(&dir)?;
        Ok(dir.into())
    }
}

/// Makes a directory that is the owner's alone, or closes one that is open to others.
fn private_dir(dir: &Path) -> Outcome {
    let make = || -> io::Result<()> {
        DirBuilder::new().recursive(true).mode(0o700).create(dir)?;
        let mode = fs::metadata(dir)?.permissions().mode();
        // A shared directory, such as /tmp or a volume that another user owns, is not ours to
        // close. The files in it are the owner's alone all the same.
        if mode & 0o077 != 0 && mode & 0o1000 == 0 {
            let _ = fs::set_permissions(dir, Permissions::from_mode(mode & 0o700));
        }
        Ok(())
    };
    make().map_err(|cause| {
        let fix = "Choose another with --data-dir, or with data_dir in the settings file";
        Failure::Failed(format!("Cannot use the directory {}: {cause}. {fix}.", dir.display()))
    })
}
