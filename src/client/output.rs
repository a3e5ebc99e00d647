//! Writing a file whole or not at all: into a new file beside it, which then takes its name.

use std::{
    fmt,
    fs::{self, File, Permissions},
    io::{self, Read, Write},
    os::unix::fs::{MetadataExt, PermissionsExt, fchown},
    path::{Path, PathBuf},
};

use super::{Error, Result};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Destination {
    Stdout,
    File(PathBuf),
}

impl Destination {
    /// `-` is standard output.
    pub fn named(path: &Path) -> Self {
        if path == Path::new("-") { Self::Stdout } else { Self::File(path.to_owned()) }
    }

    pub fn write(&self, bytes: &[u8]) -> Result<()> {
        self.write_joined(bytes, &mut io::empty())
    }

    /// Writes `start`, then all of `rest`. A file that is replaced keeps its mode and owner.
    pub(super) fn write_joined(&self, start: &[u8], rest: &mut impl Read) -> Result<()> {
        let written = match self {
            Self::Stdout => join(start, rest, &mut io::stdout().lock()),
            Self::File(path) if !self.is_replaced() => {
                File::create(path).and_then(|mut device| join(start, rest, &mut device))
            }
            Self::File(path) => replace(path, |file| join(start, rest, file)),
        };
        written.map_err(|cause| self.failed(cause))
    }

    /// A device or a pipe, such as /dev/null, must not be renamed over.
    pub(super) fn is_replaced(&self) -> bool {
        matches!(self, Self::File(path) if fs::metadata(path).ok().is_none_or(|it| it.is_file()))
    }

    /// Lets `fill` write a new file in any order. If it fails, that file is dropped. This is only
    /// for a destination that [`Self::is_replaced`].
    pub(super) fn write_draft(&self, fill: impl FnOnce(&mut File) -> Result<()>) -> Result<()> {
        let Self::File(path) = self else {
            return Err(self.failed(io::ErrorKind::NotSeekable.into()));
        };
        let written = replace(path, |file| fill(file).map_err(io::Error::other));
        written.map_err(|error| error.downcast().unwrap_or_else(|cause| self.failed(cause)))
    }

    pub(super) fn failed(&self, cause: io::Error) -> Error {
        Error::Write { path: self.to_string(), cause }
    }
}

impl fmt::Display for Destination {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Stdout => formatter.write_str("-"),
            Self::File(path) => path.display().fmt(formatter),
        }
    }
}

/// Keeps other runs from adding to a directory's signatures, until the result is dropped.
pub(super) fn lock(directory: &Path) -> Result<File> {
    let locked = File::open(directory).and_then(|handle| handle.lock().map(|()| handle));
    locked.map_err(|cause| Error::Write { path: directory.display().to_string(), cause })
}

fn join(start: &[u8], rest: &mut impl Read, to: &mut impl Write) -> io::Result<()> {
    to.write_all(start)?;
    io::copy(rest, to)?;
    to.flush()
}

fn replace(path: &Path, fill: impl FnOnce(&mut File) -> io::Result<()>) -> io::Result<()> {
    // A symbolic link stays, and the file that it names is replaced.
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let directory = path.parent().unwrap_or(&path);
    fs::create_dir_all(directory)?;
    let complete = |file: &mut File| {
        inherit(&path, file)?;
        fill(file)?;
        // Else a power cut could leave the new name on an empty file.
        file.sync_all()
    };
    let mut names = tempfile::Builder::new();
    names.prefix(".chancery-").suffix(".tmp");
    let draft = match nameless::create(directory) {
        Some(mut file) => {
            complete(&mut file)?;
            names.make_in(directory, |name| nameless::link(&file, name))?.into_temp_path()
        }
        None => {
            let mut draft =
                names.permissions(Permissions::from_mode(0o666)).tempfile_in(directory)?;
            complete(draft.as_file_mut())?;
            draft.into_temp_path()
        }
    };
    draft.persist(&path).map_err(|failure| failure.error)
}

/// Gives a new file the owner, mode and extended attributes of the one at `path`, if there is one.
fn inherit(path: &Path, new: &File) -> io::Result<()> {
    let (Ok(old), now) = (fs::metadata(path), new.metadata()?) else { return Ok(()) };
    if (old.uid(), old.gid()) != (now.uid(), now.gid()) {
        fchown(new, Some(old.uid()), Some(old.gid())).map_err(|error| {
            io::Error::other(format!(
                "its owner cannot be kept ({error}); write it elsewhere with --output"
            ))
        })?;
    }
    copy_attributes(path, new);
    new.set_permissions(old.permissions())
}

/// These hold ACLs and SELinux labels. Not every user may set every one, so failures pass.
fn copy_attributes(path: &Path, new: &File) {
    use rustix::fs::{XattrFlags, fsetxattr, getxattr, listxattr};
    let (mut names, mut value) = (vec![0u8; 64 << 10], vec![0u8; 64 << 10]);
    let length = listxattr(path, &mut *names).unwrap_or(0);
    names.truncate(length);
    for name in names.split(|byte| *byte == 0).filter(|name| !name.is_empty()) {
        if let Ok(length) = getxattr(path, name, &mut *value) {
            let _ =
                fsetxattr(new, name, value.get(..length).unwrap_or_default(), XattrFlags::empty());
        }
    }
}

/// A file that has no name until it is complete, so that a kill leaves nothing behind.
#[cfg(target_os = "linux")]
mod nameless {
    use std::{fs::File, io, os::fd::AsRawFd, path::Path};

    use rustix::fs::{AtFlags, CWD, Mode, OFlags, linkat, open};

    pub fn create(directory: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let file = open(directory, flags, Mode::from_raw_mode(0o666)).ok()?.into();
        Path::new(&handle(&file)).exists().then_some(file)
    }

    pub fn link(file: &File, name: &Path) -> io::Result<()> {
        Ok(linkat(CWD, handle(file), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
    }

    fn handle(file: &File) -> String {
        format!("/proc/self/fd/{}", file.as_raw_fd())
    }
}

#[cfg(not(target_os = "linux"))]
mod nameless {
    use std::{fs::File, io, path::Path};

    pub fn create(_: &Path) -> Option<File> {
        None
    }

    pub fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
