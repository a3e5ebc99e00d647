//! `chancery sign ostree`: adds a signature to commits of a repository on this machine.

use std::{collections::HashSet, path::PathBuf};

use super::named::{Named, OneKey};
use crate::{
    cli::{Failure, Outcome, remote::calling::failure},
    client::{Error, Signing, ostree::OstreeRepository},
};

#[derive(clap::Args)]
pub struct Args {
    /// Refs, or the checksums of commits
    #[arg(required = true, value_name = "REF")]
    refs: Vec<String>,
    /// The ostree repository
    #[arg(long, env = "OSTREE_REPO", value_name = "DIR")]
    repo: PathBuf,
    #[command(flatten)]
    signer: OneKey,
}

pub fn run(Args { refs, repo, signer }: &Args) -> Outcome {
    let repository = OstreeRepository::open(repo).map_err(failure)?;
    let (mut all, mut seen) = (Vec::new(), HashSet::new());
    for name in refs {
        let found = match repository.resolve(name) {
            Ok(commit) if !seen.insert(commit.checksum.clone()) => continue,
            Ok(commit) => Ok((commit.clone(), commit.detached().display().to_string())),
            Err(error) => Err(error.to_string()),
        };
        all.push(Named { name: name.clone(), found });
    }
    let connection = signer.connect()?;
    let signing = Signing::new(&connection, &signer.key, true).map_err(failure)?;
    signer.check_fingerprint(signing.key().fingerprint())?;
    if signing.key().is_version_6() {
        let cause = "ostree verifies with GnuPG, which cannot use a version 6 key; sign with an RSA \
            or Ed25519 key";
        return Err(Failure::Usage(cause.into()));
    }
    signer.sign_each(&connection, &all, Error::File, |commit| signing.sign_commit(commit))
}
