//! A file to be signed, held open so that every pass over it reads the same file.

use std::{
    fmt,
    fs::{self, File, Metadata},
    io::{self, Read, Seek, SeekFrom},
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
};

use super::{Error, Result};
use crate::{formats::Contents, protocol::Payload};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Source {
    Stdin,
    File(PathBuf),
}

pub struct Input {
    pub(super) file: File,
    /// As it was when opened.
    pub(super) metadata: Metadata,
}

impl Source {
    /// `-` is standard input.
    pub fn named(path: &Path) -> Self {
        if path == Path::new("-") { Self::Stdin } else { Self::File(path.to_owned()) }
    }

    /// A pipe is copied to a nameless file first, since it may have to be sent more than once.
    pub fn open(&self) -> Result<Input> {
        let file = match self {
            Self::Stdin => spool(&mut io::stdin().lock())?,
            Self::File(path) => {
                let mut file = File::open(path)?;
                if file.metadata()?.is_file() { file } else { spool(&mut file)? }
            }
        };
        Ok(Input { metadata: file.metadata()?, file })
    }
}

impl fmt::Display for Source {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Stdin => formatter.write_str("-"),
            Self::File(path) => path.display().fmt(formatter),
        }
    }
}

impl Input {
    pub(super) fn spooled(bytes: &mut impl Read) -> io::Result<Self> {
        let file = spool(bytes)?;
        Ok(Self { metadata: file.metadata()?, file })
    }

    pub fn size(&self) -> u64 {
        self.metadata.len()
    }

    /// Starts a new pass at this offset. It ends the pass before.
    pub fn read_from(&self, offset: u64) -> io::Result<&File> {
        (&self.file).seek(SeekFrom::Start(offset))?;
        Ok(&self.file)
    }

    pub(super) fn payload(&self) -> io::Result<Payload> {
        Ok(Payload::from_file(self.file.try_clone()?, self.size()))
    }

    /// Refuses if another program wrote to the file, or put another at its path.
    pub(super) fn check_unchanged(&self, path: Option<&Path>) -> Result<()> {
        let now = path.map_or_else(|| self.file.metadata(), fs::metadata)?;
        let mark = |file: &Metadata| (file.dev(), file.ino(), file.len(), file.modified().ok());
        if mark(&now) == mark(&self.metadata) {
            return Ok(());
        }
        Err(Error::File("it changed while it was being signed; sign it again".into()))
    }
}

impl Contents for Input {
    fn size(&self) -> u64 {
        Self::size(self)
    }

    fn read_from(&self, offset: u64) -> io::Result<impl Read> {
        Self::read_from(self, offset)
    }
}

fn spool(pipe: &mut impl Read) -> io::Result<File> {
    let mut file = tempfile::tempfile()?;
    io::copy(pipe, &mut file)?;
    Ok(file)
}
