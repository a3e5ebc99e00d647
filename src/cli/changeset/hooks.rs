//! `chancery changeset install-hooks`, and the command that the pre-commit hook runs. Both work
//! where the repository is.

use std::path::PathBuf;

use super::AuthorList;
use crate::{
    changeset::{Authors, hooks, svn::Repository},
    cli::Outcome,
};

#[derive(clap::Args)]
pub struct Install {
    /// The repository's directory
    #[arg(value_name = "REPO")]
    repository: PathBuf,
    #[command(flatten)]
    authors: AuthorList,
    /// Make each signature cover the one before, so that removal and reordering show too
    #[arg(long)]
    chain: bool,
}

#[derive(clap::Args)]
pub struct PreCommit {
    repository: PathBuf,
    transaction: String,
    #[command(flatten)]
    authors: AuthorList,
}

pub fn install(arguments: &Install) -> Outcome {
    let repository = Repository::open(&arguments.repository)?;
    let installed = hooks::install(&repository, &arguments.authors.file, arguments.chain)?;
    let mode = if installed.policy.chained { "signed and chained" } else { "signed" };
    println!("From r{} on, every commit must be {mode}.", installed.policy.start);
    println!("The hook reads {} at each commit; keep it there.", installed.authors.display());
    for hook in installed.kept {
        println!("Your own hook still runs, as {}.", hook.display());
    }
    Ok(())
}

pub fn pre_commit(arguments: &PreCommit) -> Outcome {
    let repository = Repository::open(&arguments.repository)?;
    let authors = Authors::read(&arguments.authors.file)?;
    Ok(hooks::pre_commit(&repository, &arguments.transaction, &authors)?)
}
