//! Commands that call a server, with a file or a folder for each resource. A resource's offline
//! commands, such as `cert verify`, are beside its others. What they all share is in `calling`.

mod approval;
mod audit;
mod calling;
mod cert;
mod gpg;
mod hsm;
mod key;
mod personal_token;
mod rules;
mod second_factor;
mod sign;
mod token;
mod trusted_server;
mod user;
mod verify;
mod verify_named;
mod workload;

use calling::ApiCommand;
pub(super) use gpg::arguments;

use super::Outcome;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Sign packages, texts or any data
    #[command(subcommand)]
    Sign(sign::Command),
    /// Check the signatures of packages, texts or data
    Verify(verify::Args),
    /// Manage users
    User(ApiCommand<user::Command>),
    /// Manage keys and who may use them
    Key(ApiCommand<key::Command>),
    /// Look at the HSMs that hold keys
    Hsm(ApiCommand<hsm::Command>),
    /// Manage signing tokens
    Token(ApiCommand<token::Command>),
    /// Stand in for gpg, for git, rpmsign, debsign and other tools
    Gpg(Box<gpg::Args>),
    /// Read and check the audit log
    #[command(subcommand)]
    Audit(Box<audit::Command>),
    /// Limit what a key, token or workload may sign
    Rules(ApiCommand<rules::Command>),
    /// Look at requests for approval, and decide them
    Approval(ApiCommand<approval::Command>),
    /// Let CI jobs sign with no stored secret
    Workload(ApiCommand<workload::Command>),
    /// Set up, require or reset a second factor
    SecondFactor(ApiCommand<second_factor::Command>),
    /// Manage your personal API tokens
    PersonalToken(ApiCommand<personal_token::Command>),
    /// Check certificates, delegate rights, and manage a server's trusted certificates
    #[command(subcommand)]
    Cert(Box<cert::Command>),
    /// Trust, list and forget servers whose CA this machine does not know
    #[command(subcommand)]
    Server(Box<trusted_server::Command>),
}

pub(super) fn run(command: Command) -> Outcome {
    match command {
        Command::Sign(command) => sign::run(command),
        Command::Verify(args) => verify::run(&args),
        Command::User(command) => command.run(user::run),
        Command::Key(command) => command.run(key::run),
        Command::Hsm(command) => command.run(hsm::run),
        Command::Token(command) => command.run(token::run),
        Command::Gpg(args) => gpg::run(*args),
        Command::Audit(command) => audit::run(*command),
        Command::Rules(command) => command.run(rules::run),
        Command::Approval(command) => command.run(approval::run),
        Command::Workload(command) => command.run(workload::run),
        Command::SecondFactor(command) => command.run(second_factor::run),
        Command::PersonalToken(command) => command.run(personal_token::run),
        Command::Cert(command) => cert::run(*command),
        Command::Server(command) => trusted_server::run(*command),
    }
}
