//! The flags for the master key, which opens unattended keys. It is kept apart from the data
//! directory, so that a copy of the data opens none of them.

use std::path::{Path, PathBuf};

use super::secret;
use crate::{
    cli::{Failure, Outcome},
    vault::{MasterKey, MasterKeys},
};

#[derive(Clone, clap::Args)]
pub struct MasterKeyFiles {
    /// A file that holds the master key, for unattended keys. Or set CHANCERY_MASTER_KEY
    #[arg(long, env = "CHANCERY_MASTER_KEY_FILE", value_name = "FILE")]
    master_key_file: Option<PathBuf>,

    /// During a rotation, the master key before that. Or set CHANCERY_PREVIOUS_MASTER_KEY
    #[arg(long, env = "CHANCERY_PREVIOUS_MASTER_KEY_FILE", value_name = "FILE")]
    previous_master_key_file: Option<PathBuf>,
}

impl MasterKeyFiles {
    pub fn read(&self) -> Outcome<MasterKeys> {
        Ok(MasterKeys {
            current: read("CHANCERY_MASTER_KEY", self.master_key_file.as_deref())?,
            previous: read(
                "CHANCERY_PREVIOUS_MASTER_KEY",
                self.previous_master_key_file.as_deref(),
            )?,
        })
    }
}

fn read(variable: &str, file: Option<&Path>) -> Outcome<Option<MasterKey>> {
    let parsed = secret(variable, file)?.as_ref().map(MasterKey::parse).transpose();
    let source = file.map_or(variable.to_owned(), |file| file.display().to_string());
    parsed.map_err(|error| Failure::Usage(format!("{source}: {error}")))
}
