//! `chancery audit`.

use super::{Outcome, client::audit::List};

#[derive(clap::Subcommand)]
pub enum Command {
    /// List rows from a server, newest first
    List(List),
}

pub fn run(command: Command) -> Outcome {
    match command {
        Command::List(list) => list.run(),
    }
}
