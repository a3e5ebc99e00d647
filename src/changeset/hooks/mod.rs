//! The online check: the hook scripts, and what the pre-commit hook decides.
//! It keeps its own state in the repository's `chancery` directory.

mod install;
mod nonces;
mod transaction;
mod turn;

use std::path::PathBuf;

pub use install::{Installed, install};

use super::{
    AUTHOR, Authors, Error, Link, Manifest, Result, SIGNATURE, SIGNATURE_IN_TRANSIT, Stamp,
    policy::Policy,
    signature::{self, When},
    svn::Repository,
    verify::Fault,
};

/// Opens the line by which the hook tells a client which link to sign.
pub(super) const SIGN_AGAIN: &str = "chancery-sign-again: ";
pub(super) const ALTERED: &str = "this commit is not the change that was signed";

/// Lets a transaction through only if its committer signed exactly this change, for this place in
/// the history, and then puts the signature where it belongs.
pub fn pre_commit(repository: &Repository, name: &str, authors: &Authors) -> Result<()> {
    let at = ["-t", name];
    let policy = Policy::of(&repository.revision_properties(0)?)?.ok_or_else(|| {
        refused("signing is half set up here; run `chancery changeset install-hooks` again")
    })?;
    let properties = repository.properties(at, "--revprop")?;
    let (Some(signature), Some(stamp)) =
        (properties.get(SIGNATURE_IN_TRANSIT), Stamp::of(&properties))
    else {
        return Err(refused(
            "this commit is not signed; use `chancery changeset commit`, or for URLs \
             `chancery changeset copy`, `move`, `mkdir` or `delete`",
        ));
    };
    if !properties.contains_key(AUTHOR) {
        return Err(refused(
            "an anonymous commit cannot be signed; the server must ask who you are",
        ));
    }
    nonces::require_unused(repository, &stamp)?;
    // Asked early as well, to spare a commit that has lost the race the work below.
    require_link(repository, policy, stamp.link)?;

    let (uuid, changes) = (repository.uuid()?, transaction::changes(repository, name)?);
    let manifest = Manifest::of(&uuid, stamp, &properties, &changes);
    let now = When::Committing(jiff::Timestamp::now().as_second());
    signature::check(signature, &manifest, authors, now).map_err(explain)?;

    nonces::spend(repository, &stamp)?;
    repository.set_revision_property(at, SIGNATURE, signature)?;
    repository.text("svnadmin", "delrevprop", &["-t", name, SIGNATURE_IN_TRANSIT])?;
    if policy.chained {
        turn::take(repository, name, || require_link(repository, policy, stamp.link))?;
    }
    Ok(())
}

fn require_link(repository: &Repository, policy: Policy, signed: Link) -> Result<()> {
    let wanted = match policy.chained {
        true => Link::after(&repository.revision_properties(repository.youngest()?)?),
        false => Link::Unchained,
    };
    if signed == wanted {
        return Ok(());
    }
    Err(refused(&format!("this commit was not signed to follow HEAD\n{SIGN_AGAIN}{wanted}")))
}

fn explain(fault: Fault) -> Error {
    refused(&match fault {
        Fault::Changed => format!("{ALTERED}; if files were edited while it ran, commit again"),
        Fault::WrongAuthor { signer, author } => format!(
            "the certificate belongs to {signer}, but the committer is {author}; use your own \
             certificate, or --username {signer}"
        ),
        fault => format!("this commit is refused: {fault}; ask the repository's administrator"),
    })
}

fn state_directory(repository: &Repository) -> PathBuf {
    repository.path().join("chancery")
}

fn refused(message: &str) -> Error {
    Error::Refused(message.to_owned())
}
