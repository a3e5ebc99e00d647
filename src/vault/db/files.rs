//! The files of a SQLite database: making them private, telling whether a server uses them, and
//! setting them aside.

use std::{
    fs::{self, File, OpenOptions, TryLockError},
    io,
    os::unix::fs::OpenOptionsExt,
    path::{Path, PathBuf},
};

use rustix::fs::{Access, access};

use crate::protocol::{Code, Error, Result};

/// What a database is renamed with once it has been moved to PostgreSQL.
pub const MOVED: &str = ".moved";

/// SQLite gives its journal the mode of the database file, so making that file ourselves keeps
/// all of them the owner's alone.
pub fn create(path: &Path) -> Result<()> {
    // Closing any descriptor of an open database would drop this process's locks on it.
    if path.exists() {
        return Ok(());
    }
    refuse_moved(path)?;
    let file = OpenOptions::new().append(true).create(true).mode(0o600).open(path);
    file.map(drop).map_err(|cause| cannot("create", path, &cause))
}

/// Fails where a server could not create or use the database. It makes no file.
pub(in crate::vault) fn rehearse(path: &Path, data_dir: &Path) -> Result<()> {
    let dir = parent(path);
    if !dir.exists() && data_dir.starts_with(dir) {
        // The start makes the data directory first.
        return Ok(());
    }
    Use::shared(path)?;
    if !path.exists() {
        refuse_moved(path)?;
    }
    let parts = ["", "-wal", "-shm"].map(|part| suffixed(path, part));
    for file in parts.iter().map(PathBuf::as_path).filter(|file| file.exists()).chain([dir]) {
        access(file, Access::WRITE_OK).map_err(|cause| cannot("write", file, &cause.into()))?;
    }
    Ok(())
}

fn refuse_moved(path: &Path) -> Result<()> {
    let moved = suffixed(path, MOVED);
    if moved.exists() {
        let message = format!(
            "This installation was moved to PostgreSQL. Set CHANCERY_DATABASE_URL, or rename {} \
             to go back to how it was then.",
            moved.display()
        );
        return Err(Error::new(Code::Conflict, message));
    }
    Ok(())
}

pub fn require(path: &Path) -> Result<()> {
    match fs::metadata(path) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => {
            let fix = "Give the server's --data-dir, or its --database-url";
            let message = format!("There is no database at {}. {fix}.", path.display());
            Err(Error::new(Code::NotFound, message))
        }
        found => found.map(drop).map_err(|cause| cannot("read", path, &cause)),
    }
}

/// A lock on the database's directory, which every server holds shared.
pub struct Use(#[expect(dead_code, reason = "held for its lock")] File);

impl Use {
    pub fn shared(path: &Path) -> Result<Self> {
        let busy = "The database is being restored or moved. Start again when that has ended.";
        Self::take(path, File::try_lock_shared, busy)
    }

    pub fn sole(path: &Path) -> Result<Self> {
        Self::take(path, File::try_lock, "A server is using this data directory. Stop it first.")
    }

    fn take(path: &Path, lock: fn(&File) -> Result<(), TryLockError>, busy: &str) -> Result<Self> {
        let dir = File::open(parent(path)).map_err(|cause| cannot("open", parent(path), &cause))?;
        match lock(&dir) {
            Err(TryLockError::WouldBlock) => Err(Error::new(Code::Conflict, busy)),
            // Some file systems cannot lock a directory. SQLite's own locks still keep it whole.
            Ok(()) | Err(TryLockError::Error(_)) => Ok(Self(dir)),
        }
    }
}

/// Renames a closed database, so that no server can go on with it by mistake.
pub fn set_aside(path: &Path) -> Result<PathBuf> {
    let moved = suffixed(path, MOVED);
    for part in ["", "-wal", "-shm"] {
        let from = suffixed(path, part);
        if from.exists() {
            fs::rename(&from, suffixed(&moved, part)).map_err(|e| cannot("rename", &from, &e))?;
        }
    }
    sync(parent(path))?;
    Ok(moved)
}

pub fn remove(path: &Path) {
    for part in ["", "-wal", "-shm", "-journal"] {
        // Most of these are not there.
        let _ = fs::remove_file(suffixed(path, part));
    }
}

/// Makes a closed file, or a directory's entries, durable.
pub fn sync(path: &Path) -> Result<()> {
    File::open(path).and_then(|file| file.sync_all()).map_err(|cause| cannot("sync", path, &cause))
}

pub fn parent(path: &Path) -> &Path {
    path.parent().filter(|dir| !dir.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

pub fn suffixed(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

fn cannot(verb: &str, path: &Path, cause: &io::Error) -> Error {
    Error::unavailable(format!("Cannot {verb} {}: {cause}", path.display()))
}
