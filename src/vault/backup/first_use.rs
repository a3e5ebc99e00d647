//! The files in the data directory that say which master keys have authenticated the database.
//! Rows are accepted unseen only while there is none for the master key.

use std::{
    fs::{self, File},
    io::{self, Write},
    os::unix::fs::OpenOptionsExt,
    path::{Path, PathBuf},
};

use crate::{
    protocol::{Error, Result},
    vault::db::files,
};

const PREFIX: &str = "rows-authenticated-";
const TEXT: &str = "The master key with this id has authenticated the database. Keep this file.\n";

pub fn is_past(data_dir: &Path, master: &str) -> bool {
    // A file that cannot be looked at counts as being there.
    path(data_dir, master).try_exists().unwrap_or(true)
}

pub fn record(data_dir: &Path, master: &str) -> Result<()> {
    if is_past(data_dir, master) {
        return Ok(());
    }
    let mut options = File::options();
    options.write(true).create(true).truncate(true).mode(0o600);
    let write = options.open(path(data_dir, master)).and_then(|mut it| it.write_all(TEXT.as_ref()));
    write.map_err(|cause| unwritable(data_dir, &cause))?;
    files::sync(data_dir)
}

/// A backup that the operator restores may be from before rows were authenticated.
pub(super) fn forget(data_dir: &Path) -> Result<()> {
    let remove = || -> io::Result<()> {
        for entry in fs::read_dir(data_dir)? {
            let entry = entry?;
            if entry.file_name().to_string_lossy().starts_with(PREFIX) {
                fs::remove_file(entry.path())?;
            }
        }
        Ok(())
    };
    remove().map_err(|cause| unwritable(data_dir, &cause))
}

fn path(data_dir: &Path, master: &str) -> PathBuf {
    data_dir.join(format!("{PREFIX}{master}"))
}

fn unwritable(data_dir: &Path, cause: &io::Error) -> Error {
    Error::unavailable(format!("Cannot write to {}: {cause}.", data_dir.display()))
}
