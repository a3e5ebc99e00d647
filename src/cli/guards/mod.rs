//! Commands for rules, approvals, workloads and second factors, and those for the vault's own
//! machine: the master key, and recovery.

mod approval;
pub(super) mod key;
mod local;
mod rules;
mod second_factor;
mod workload;

use super::{Outcome, client::api::ApiArgs};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Limit what a key, token or workload may sign
    Rules(Remote<rules::Command>),
    /// Look at requests for approval, and decide them
    Approval(Remote<approval::Command>),
    /// Let CI jobs sign with no stored secret
    Workload(Remote<workload::Command>),
    /// Set up, require or reset a second factor
    SecondFactor(Remote<second_factor::Command>),
    /// Manage your personal API tokens
    PersonalToken(Remote<second_factor::TokenCommand>),
    /// Make or rotate the master key, where the vault is
    #[command(subcommand)]
    MasterKey(local::MasterKeyCommand),
    /// Undo a lock-out, where the vault is
    #[command(subcommand)]
    Recover(local::RecoverCommand),
}

/// Subcommands that call a server.
#[derive(clap::Args)]
pub struct Remote<C: clap::Subcommand> {
    #[command(subcommand)]
    command: C,
    #[command(flatten)]
    api: ApiArgs,
}

pub fn run(command: Command) -> Outcome {
    match command {
        Command::Rules(Remote { command, api }) => rules::run(command, &api),
        Command::Approval(Remote { command, api }) => approval::run(command, &api),
        Command::Workload(Remote { command, api }) => workload::run(command, &api),
        Command::SecondFactor(Remote { command, api }) => second_factor::run(command, &api),
        Command::PersonalToken(Remote { command, api }) => second_factor::run_token(command, &api),
        Command::MasterKey(command) => local::master_key(command),
        Command::Recover(command) => local::recover(command),
    }
}
