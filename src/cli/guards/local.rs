//! Commands for whoever holds the vault's database and settings. Each change has its audit row.

use std::{
    fs::File,
    io::Write,
    os::unix::fs::OpenOptionsExt,
    path::{Path, PathBuf},
    sync::Arc,
};

use crate::{
    cli::{
        Failure, Outcome, block_on,
        client::{secrets::Wanted, show},
        settings::Storage,
    },
    protocol::{self, KeyName, UserName},
    vault::{MasterKey, Vault},
};

#[derive(clap::Subcommand)]
pub enum MasterKeyCommand {
    /// Write a new master key to a file that does not exist yet
    New { file: PathBuf },
    /// Move every unattended key from the previous master key to the current one
    Rotate(Storage),
}

#[derive(clap::Subcommand)]
pub enum RecoverCommand {
    /// Remove a user's second factor, enable them, and end their sessions and personal API tokens
    User {
        name: UserName,
        /// Also set their password, from CHANCERY_NEW_PASSWORD, its file or a prompt
        #[arg(long)]
        reset_password: bool,
        /// A file that holds the new password
        #[arg(long, value_name = "FILE", requires = "reset_password")]
        new_password_file: Option<PathBuf>,
        #[command(flatten)]
        storage: Storage,
    },
    /// Stop a key from requiring approval, when too few of its approvers are left
    Approvals {
        key: KeyName,
        #[command(flatten)]
        storage: Storage,
    },
}

pub fn master_key(command: MasterKeyCommand) -> Outcome {
    match command {
        MasterKeyCommand::New { file } => write_new(&file).map_err(|cause| {
            let fix = "Name a new file: an old master key must never be overwritten";
            Failure::Failed(format!("Cannot write {}: {cause}. {fix}.", file.display()))
        }),
        MasterKeyCommand::Rotate(storage) => {
            let keys = on_vault(&storage, async |vault| vault.rotate_master_key().await)?;
            show::line(&format!("Unattended keys now under the current master key: {keys}."))
        }
    }
}

fn write_new(path: &Path) -> Result<(), Box<dyn std::error::Error>> {
    let key = MasterKey::generate()?;
    let mut file = File::options().write(true).create_new(true).mode(0o600).open(path)?;
    writeln!(file, "{}", key.expose())?;
    Ok(file.sync_all()?)
}

pub fn recover(command: RecoverCommand) -> Outcome {
    match command {
        RecoverCommand::User { name, reset_password, new_password_file, storage } => {
            let wanted = Wanted { name: "new-password", file: new_password_file.as_deref() };
            let password = reset_password.then(|| wanted.given_or_chosen("New password"));
            let password = password.transpose()?.map(Into::into);
            on_vault(&storage, async |vault| vault.recover_user(&name, password).await)?;
            show::line(&format!("{name} can sign in with their password alone."))
        }
        RecoverCommand::Approvals { key, storage } => {
            on_vault(&storage, async |vault| vault.lift_approvals(&key).await)?;
            show::line(&format!("The key {key} no longer requires approval."))
        }
    }
}

fn on_vault<T>(
    storage: &Storage,
    work: impl AsyncFnOnce(&Arc<Vault>) -> protocol::Result<T>,
) -> Outcome<T> {
    block_on(async {
        let vault = storage.open_existing().await?;
        let done = work(&vault).await;
        vault.close().await;
        Ok(done?)
    })
}
