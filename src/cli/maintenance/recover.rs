//! `chancery recover`: undoes a lock-out of a user or a key, when nobody who can sign in is able
//! to. Each change has its audit row.

use std::path::PathBuf;

use super::on_vault;
use crate::{
    cli::{
        Failure, Outcome,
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
    /// Unfreeze a key, when none of its key admins can
    Frozen {
        key: KeyName,
        #[command(flatten)]
        storage: Storage,
    },
    /// List the database rows that were changed without the master key, or accept them
    Rows {
        /// Accept the listed rows as they are. The list ends with this code
        #[arg(long, value_name = "CODE")]
        accept: Option<String>,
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
        Command::Frozen { key, storage } => {
            on_vault(&storage, async |vault| vault.lift_freeze(&key).await)?;
            show::line(&format!("The key {key} is not frozen."))
        }
        Command::Rows { accept, storage } => review_rows(&storage, accept.as_deref()),
    }
}

/// It fails while there are such rows, so that a monitor can run it.
fn review_rows(storage: &Storage, accept: Option<&str>) -> Outcome {
    let (rows, code) = on_vault(storage, async |vault| vault.review_rows(accept).await)?;
    rows.iter().try_for_each(|row| show::line(row))?;
    if rows.is_empty() {
        return show::line("Every row is authentic.");
    }
    if accept.is_some() {
        return show::line("These rows are now accepted.");
    }
    Err(Failure::Failed(format!(
        "These rows were changed or added without the master key. Remove those that should not be \
         there. If all are right, run this again with --accept {code}"
    )))
}
