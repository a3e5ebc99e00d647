//! Simple signing's store: below one directory or URL, `REPOSITORY@sha256=HEX/signature-N`. Readers
//! count from 1, and stop at the first number that is missing.

use std::{
    fs::{self, File},
    io::{self, Read},
    path::PathBuf,
};

use url::Url;

use super::{
    registries_d,
    registry::{Repository, in_file},
};
use crate::{
    client::{Destination, Error, Result, output},
    formats::{image::Claim, openpgp::InlineSigned},
};

/// podman gives up on an image that has this many.
const TOO_MANY: usize = 128;

#[derive(Clone)]
pub enum Lookaside {
    Directory(PathBuf),
    Web(Url),
}

impl Lookaside {
    /// A directory or a URL, as it was typed.
    pub fn named(text: &str) -> Self {
        let url = text.parse().ok().filter(|_| text.contains("://"));
        url.map_or_else(|| Self::Directory(text.into()), Self::at)
    }

    /// `given`, or else the one that podman would use.
    pub(super) fn of(claim: &Claim, given: Option<&Self>, to_write: bool) -> Result<Self> {
        let configured = || registries_d::lookaside(claim.reference(), to_write).map(Self::at);
        given.cloned().map_or_else(configured, Ok)
    }

    fn at(url: Url) -> Self {
        let path = url.to_file_path().ok().filter(|_| url.scheme() == "file");
        path.map_or(Self::Web(url), Self::Directory)
    }

    /// The directory that holds this image's signatures.
    pub(super) fn directory(&self, claim: &Claim) -> Result<PathBuf> {
        match self {
            Self::Directory(base) => Ok(base.join(place(claim))),
            Self::Web(_) => Err(Error::File(
                "its lookaside is a web server, which cannot be written to; give --output, or set \
                 lookaside-staging in registries.d"
                    .into(),
            )),
        }
    }

    pub(super) fn signatures(&self, claim: &Claim, from: &Repository) -> Result<Vec<Vec<u8>>> {
        let read = |number| self.read(&format!("{}/signature-{number}", place(claim)), from);
        (1..TOO_MANY).map_while(|number| read(number).transpose()).collect()
    }

    fn read(&self, name: &str, from: &Repository) -> Result<Option<Vec<u8>>> {
        let path = match self {
            Self::Directory(base) => base.join(name),
            Self::Web(base) => {
                let mut url = base.clone();
                url.set_path(&format!("{}/{name}", base.path().trim_end_matches('/')));
                return from.published(url, InlineSigned::LIMIT);
            }
        };
        let (mut bytes, limit) = (Vec::new(), InlineSigned::LIMIT as u64 + 1);
        match File::open(&path).and_then(|file| file.take(limit).read_to_end(&mut bytes)) {
            Ok(_) => Ok(Some(bytes)),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            Err(error) => Err(in_file(&path, error)),
        }
    }

    /// Makes the image's directory, so that no signature is made that has nowhere to go.
    pub(super) fn prepare(&self, claim: &Claim) -> Result<()> {
        let directory = self.directory(claim)?;
        fs::create_dir_all(&directory).map_err(|cause| Destination::File(directory).failed(cause))
    }

    /// Writes it under the first number that is free. Other runs wait meanwhile.
    pub(super) fn add(&self, claim: &Claim, signature: &[u8]) -> Result<()> {
        let directory = self.directory(claim)?;
        let _turn = output::lock(&directory)?;
        let mut paths = (1..TOO_MANY).map(|number| directory.join(format!("signature-{number}")));
        let full = || in_file(&directory, "podman reads no more signatures; delete the last ones");
        Destination::File(paths.find(|path| !path.exists()).ok_or_else(full)?).write(signature)
    }
}

/// The grammar of a reference leaves no way out of the base.
fn place(claim: &Claim) -> String {
    format!("{}@sha256={}", claim.reference().path(), claim.digest().hex())
}
