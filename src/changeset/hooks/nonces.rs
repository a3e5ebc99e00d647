//! The nonces that have been used, one empty file each, so that no signature is accepted twice.

use std::{fs::File, io::ErrorKind, path::PathBuf};

use super::{refused, state_directory};
use crate::changeset::{
    Error, Result, Stamp, stamp,
    svn::{Client, Repository, literal},
};

const REPLAYED: &str = "this signature was used before, so the commit is a replay; sign it afresh";

pub fn require_unused(repository: &Repository, stamp: &Stamp) -> Result<()> {
    if file(repository, stamp).exists() { Err(refused(REPLAYED)) } else { Ok(()) }
}

pub fn spend(repository: &Repository, stamp: &Stamp) -> Result<()> {
    let path = file(repository, stamp);
    match File::create_new(&path) {
        Err(error) if error.kind() == ErrorKind::AlreadyExists => return Err(refused(REPLAYED)),
        created => created.map_err(Error::file(&path))?,
    };
    Ok(File::open(directory(repository))?.sync_all()?)
}

/// Notes the nonces of all stored revisions, which a dump carries without this directory.
pub fn recover(repository: &Repository) -> Result<()> {
    let url = url::Url::from_file_path(repository.path())
        .map_err(|()| refused("the repository's path cannot be written as a URL"))?;
    let arguments = ["log", "--with-revprop", stamp::PROPERTY];
    for document in Client::default().xml(&arguments, &[literal(url.as_str())])? {
        for revision in document.all("logentry") {
            let path = Stamp::of(&revision.properties()?).map(|stamp| file(repository, &stamp));
            if let Some(path) = path.filter(|path| !path.exists()) {
                File::create(&path).map_err(Error::file(&path))?;
            }
        }
    }
    Ok(())
}

pub fn directory(repository: &Repository) -> PathBuf {
    state_directory(repository).join("nonces")
}

fn file(repository: &Repository, stamp: &Stamp) -> PathBuf {
    directory(repository).join(hex::encode(stamp.nonce))
}
