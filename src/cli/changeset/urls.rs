//! `chancery changeset copy`, `move`, `mkdir` and `delete`: the signed forms of the `svn` commands
//! that commit straight to a URL.

use super::signing::Signing;
use crate::{
    changeset::urls::{self, Copying},
    cli::Outcome,
};

#[derive(clap::Args)]
pub struct CopyArguments {
    /// The revision to copy [default: the newest, or the one after a source's @]
    #[arg(short, long, value_name = "REV")]
    revision: Option<String>,
    #[command(flatten)]
    transfer: Transfer,
}

#[derive(clap::Args)]
pub struct Transfer {
    /// The sources, and then the new URL or a directory to put them in
    #[arg(value_name = "URL", required = true, num_args = 2..)]
    urls: Vec<String>,
    /// Make the directories above it too
    #[arg(long)]
    parents: bool,
    #[command(flatten)]
    signing: Signing,
}

#[derive(clap::Args)]
pub struct Mkdir {
    /// Make the directories above them too
    #[arg(long)]
    parents: bool,
    #[command(flatten)]
    targets: Targets,
}

#[derive(clap::Args)]
pub struct Targets {
    /// Whole URLs or, in a working copy, ones that start with ^/
    #[arg(value_name = "URL", required = true)]
    urls: Vec<String>,
    #[command(flatten)]
    signing: Signing,
}

pub fn copy(CopyArguments { revision, transfer }: CopyArguments) -> Outcome {
    transfer.run(revision.as_deref(), false)
}

pub fn move_to(transfer: Transfer) -> Outcome {
    transfer.run(None, true)
}

pub fn mkdir(Mkdir { parents, targets: Targets { urls, signing } }: Mkdir) -> Outcome {
    signing.commit(Vec::new(), |client| urls::make_directories(client, &urls, parents))
}

pub fn delete(Targets { urls, signing }: Targets) -> Outcome {
    signing.commit(Vec::new(), |client| urls::delete(client, &urls))
}

impl Transfer {
    fn run(self, revision: Option<&str>, deletes_sources: bool) -> Outcome {
        let wanted = Copying { urls: &self.urls, revision, parents: self.parents, deletes_sources };
        self.signing.commit(Vec::new(), |client| urls::copy(client, &wanted))
    }
}
