//! What `doctor` finds in the data directory, or where the first start would make it.

use std::{
    fs,
    os::unix::fs::{MetadataExt, PermissionsExt},
};

use rustix::{
    fs::{Access, access, statvfs},
    process::geteuid,
};

use crate::{
    cli::settings::Storage,
    vault::{
        checkup::{
            Finding,
            Finding::{Fault, Good, Warning},
        },
        db::{files, migrate::COPY_SUFFIX},
    },
};

const MIB: u64 = 1024 * 1024;
const ENOUGH_SPACE: u64 = 1024 * MIB;

pub fn examine(storage: &Storage, found: &mut Vec<Finding>) {
    let dir = storage.data_dir.as_path();
    if storage.config.is_some() && dir.is_relative() {
        found.push(Warning(format!(
            "The data directory, {}, depends on where the server is started. Give data_dir a \
             full path in the settings file.",
            dir.display()
        )));
    }
    let spool = storage.spool_path();
    let mut nearest = spool.as_path();
    while nearest.symlink_metadata().is_err() && nearest != files::parent(nearest) {
        nearest = files::parent(nearest);
    }
    let outer = if nearest == spool { dir } else { nearest };
    for needed in [outer, nearest] {
        if !needed.is_dir() || access(needed, Access::WRITE_OK | Access::EXEC_OK).is_err() {
            let shown = needed.display();
            return found
                .push(Fault(format!("{shown} is not a directory that this user can write.")));
        }
    }
    let shown = outer.display();
    if geteuid().is_root() && dir.metadata().is_ok_and(|it| it.uid() != 0) {
        found.push(Warning(format!(
            "{shown} belongs to another user, who may be unable to read what root can. Run \
             `doctor` as the server's user."
        )));
    }
    let free = statvfs(nearest).map_or(0, |disk| disk.f_bavail.saturating_mul(disk.f_frsize));
    let space = format!("{shown} is writable, with {} MiB free", free / MIB);
    found.push(match free {
        ENOUGH_SPACE.. => Good(format!("{space}.")),
        _ => Warning(format!("{space}. Signing stops when the disk is full.")),
    });
    for entry in fs::read_dir(dir).into_iter().flatten().flatten() {
        let (name, path) = (entry.file_name().to_string_lossy().into_owned(), entry.path());
        if name.contains(COPY_SUFFIX) || name.ends_with(files::MOVED) {
            let fix = "It still holds what was revoked since. Delete it once all is well";
            found.push(Warning(format!("{} is an old copy. {fix}.", path.display())));
        } else if entry
            .metadata()
            .is_ok_and(|it| it.is_file() && it.permissions().mode() & 0o007 != 0)
        {
            found
                .push(Warning(format!("{} is open to other users. chmod 600 it.", path.display())));
        }
    }
}
