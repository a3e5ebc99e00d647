//! Keeps a chain from forking. Subversion holds no lock between the pre-commit hook and the commit,
//! so one transaction at a time gets the turn, and keeps it until it has landed or is gone.

use std::{
    fs::File,
    io::Read,
    os::unix::fs::FileExt,
    path::PathBuf,
    thread,
    time::{Duration, Instant},
};

use super::state_directory;
use crate::changeset::{Error, Result, svn::Repository};

/// How long a transaction may take from the end of its hook to its commit.
const TURN: Duration = Duration::from_secs(30);
const POLL: Duration = Duration::from_millis(20);

/// Waits until no other transaction can land, and takes the turn if `is_next` then agrees.
pub fn take(repository: &Repository, name: &str, is_next: impl Fn() -> Result<()>) -> Result<()> {
    let path = file(repository);
    let mut file =
        File::options().read(true).write(true).open(&path).map_err(Error::file(&path))?;
    file.lock()?;
    let mut holder = String::new();
    file.read_to_string(&mut holder)?;
    let held_for = file.metadata()?.modified()?.elapsed().unwrap_or_default();
    let deadline = Instant::now() + TURN.saturating_sub(held_for);
    while holder != name && is_open(repository, &holder)? {
        if Instant::now() >= deadline {
            evict(repository, &holder)?;
        }
        thread::sleep(POLL);
    }
    is_next()?;
    file.set_len(0)?;
    Ok(file.write_all_at(name.as_bytes(), 0)?)
}

pub fn file(repository: &Repository) -> PathBuf {
    state_directory(repository).join("turn")
}

fn is_open(repository: &Repository, name: &str) -> Result<bool> {
    Ok(repository.text("svnadmin", "lstxns", &[])?.lines().any(|open| open == name))
}

/// Removes a transaction whose server died. The write lock that `freeze` holds makes sure that one
/// which is merely slow has either landed whole or never will.
fn evict(repository: &Repository, name: &str) -> Result<()> {
    let path = repository.path().to_string_lossy();
    match repository.text("svnadmin", "freeze", &["--", "svnadmin", "rmtxns", &path, name]) {
        Err(error) if is_open(repository, name)? => Err(error),
        _ => Ok(()),
    }
}
