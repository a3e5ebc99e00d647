//! The one file of the data directory that a backup carries: the key that signs checkpoints.

use std::{
    fs::{self, OpenOptions},
    io::{self, ErrorKind, Write},
    os::unix::fs::OpenOptionsExt,
    path::Path,
};

use crate::{
    protocol::{Error, Result, Secret},
    text_file,
    vault::{
        audit::checkpoints::{CHECKPOINT_FILE, KEY_FILE},
        db::files,
    },
};

pub fn read(data_dir: &Path) -> Result<Option<Secret>> {
    let path = data_dir.join(KEY_FILE);
    match fs::read(&path).map(zeroize::Zeroizing::new) {
        Ok(pem) => Ok(Some(String::from_utf8_lossy(&text_file::without_bom(&pem)).as_ref().into())),
        Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(None),
        Err(cause) => Err(Error::unavailable(format!("Cannot read {}: {cause}.", path.display()))),
    }
}

/// A checkpoint that is newer than the backup would make the restored log count as cut short.
/// It is also the proof of what was lost, so it is renamed and not removed.
pub fn put_back(data_dir: &Path, key: Option<&Secret>) -> Result<()> {
    let put = || -> io::Result<()> {
        set_aside(&data_dir.join(CHECKPOINT_FILE))?;
        let Some(key) = key else { return Ok(()) };
        let path = data_dir.join(KEY_FILE);
        if fs::read(&path).is_ok_and(|held| held == key.expose().as_bytes()) {
            return Ok(());
        }
        set_aside(&path)?;
        let mut file = OpenOptions::new().write(true).create_new(true).mode(0o600).open(path)?;
        file.write_all(key.expose().as_bytes())?;
        file.sync_all()
    };
    put().map_err(|cause| {
        Error::unavailable(format!("Cannot write to {}: {cause}.", data_dir.display()))
    })?;
    files::sync(data_dir)
}

fn set_aside(path: &Path) -> io::Result<()> {
    if !path.exists() {
        return Ok(());
    }
    let mut names =
        (1_u32..).map(|number| files::suffixed(path, &format!(".before-restore-{number}")));
    names.find(|name| !name.exists()).map_or(Ok(()), |name| fs::rename(path, name))
}
