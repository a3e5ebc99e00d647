//! `chancery recover`: undoes a lock-out of a user or a key, when nobody who can sign in is able
//! to. Each change has its audit row.

use std::path::PathBuf;

use super::on_vault;
use crate::{
    cli::{
        Outcome,
        settings::Storage,
        terminal::{secrets::Wanted, show},
    },
    protocol::{KeyName, UserName},
};

#[derive(clap::Subcommand)]
pub enum Command {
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

pub fn run(command: Command) -> Outcome {
    match command {
        Command::User { name, reset_password, new_password_file, storage } => {
            let wanted = Wanted { name: "new-password", file: new_password_file.as_deref() };
            let password = reset_password.then(|| wanted.given_or_chosen("New password"));
            let password = password.transpose()?.map(Into::into);
            on_vault(&storage, async |vault| vault.recover_user(&name, password).await)?;
            show::line(&format!("{name} can sign in with their password alone."))
        }
        Command::Approvals { key, storage } => {
            on_vault(&storage, async |vault| vault.lift_approvals(&key).await)?;
            show::line(&format!("The key {key} no longer requires approval."))
        }
    }
}
