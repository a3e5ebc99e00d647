//! Signing and verifying the commits of an ostree repository on this machine.

use std::{
    fs::File,
    io::{self, Read},
    path::{Path, PathBuf},
};

use super::{Destination, Done, Error, Request, Result, Signing, output};
use crate::formats::{
    openpgp::{self, PublicKey, Signature, Verified},
    ostree::{Commit, Detached, MAX_COMMIT, is_ref_name},
};

pub struct OstreeRepository(PathBuf);

/// A commit object in a repository.
#[derive(Clone)]
pub struct StoredCommit {
    pub checksum: String,
    path: PathBuf,
    /// The ref by which it was found, without any remote.
    found_as: Option<String>,
}

impl OstreeRepository {
    pub fn open(directory: &Path) -> Result<Self> {
        if directory.join("config").is_file() && directory.join("objects").is_dir() {
            return Ok(Self(directory.to_owned()));
        }
        Err(Error::Usage(format!(
            "{} is not an ostree repository; give the directory that holds config and objects",
            directory.display()
        )))
    }

    /// `name` is a checksum, a ref, or `REMOTE:REF`.
    pub fn resolve(&self, name: &str) -> Result<StoredCommit> {
        let bare = name.split_once(':').map_or(name, |(_, bare)| bare);
        let found_as = checksum(name).is_none().then(|| bare.to_owned());
        let checksum = checksum(name).map_or_else(|| self.read_ref(name), Ok)?;
        let (start, rest) = checksum.split_at(2);
        let path = self.0.join(format!("objects/{start}/{rest}.commit"));
        Ok(StoredCommit { path, checksum, found_as })
    }

    fn read_ref(&self, name: &str) -> Result<String> {
        let file = match name.split_once(':') {
            Some((remote, name)) => format!("refs/remotes/{remote}/{name}"),
            None => format!("refs/heads/{name}"),
        };
        let path = Some(self.0.join(&file)).filter(|path| is_ref_name(&file) && path.is_file());
        let unknown = "the repository has no such ref; give a whole checksum, or see `ostree refs`";
        let path = path.ok_or(Error::File(unknown.into()))?;
        let text = read(&path)?.unwrap_or_default();
        let damaged = || Error::File(format!("{} does not hold a checksum", path.display()));
        checksum(String::from_utf8_lossy(&text).trim()).ok_or_else(damaged)
    }
}

impl StoredCommit {
    /// The file that holds its signatures.
    pub fn detached(&self) -> PathBuf {
        self.path.with_extension("commitmeta")
    }

    /// One good signature by any of the keys is enough, as it is for ostree.
    pub fn check(&self, keys: &[PublicKey]) -> Result<Verified> {
        let object = self.object()?;
        let bound = Commit::parse(&object)?.refs;
        if self.found_as.as_ref().is_some_and(|name| !bound.is_empty() && !bound.contains(name)) {
            return Err(Error::File(
                "the commit was made for other refs, so ostree refuses it under this one".into(),
            ));
        }
        verify(&object, &Detached::parse(&self.metadata()?)?, keys)
    }

    fn object(&self) -> Result<Vec<u8>> {
        let missing = || Error::File(format!("the repository has no commit {}", self.checksum));
        let object = read(&self.path)?.ok_or_else(missing)?;
        if Commit::parse(&object)?.checksum == self.checksum {
            return Ok(object);
        }
        Err(Error::File("the commit does not match its checksum; see `ostree fsck`".into()))
    }

    fn metadata(&self) -> Result<Vec<u8>> {
        Ok(read(&self.detached())?.unwrap_or_default())
    }
}

impl Signing<'_> {
    pub(crate) fn sign_commit(&self, commit: &StoredCommit) -> Result<Done> {
        let (object, keys) = (commit.object()?, std::slice::from_ref(&self.key));
        if verify(&object, &Detached::parse(&commit.metadata()?)?, keys).is_ok() {
            return Ok(Done::Skipped);
        }
        let request = Request::sign("ostree", self.name.as_str(), object.clone().into());
        let reply = self.connection.call(&request, |reply| reply.bytes(openpgp::MAX_INPUT))?;
        let signature = Signature::parse_packet(&reply);
        let signature = signature.ok_or_else(|| Error::bad_reply("it is not one signature"))?;
        self.key.verify_detached(signature.bytes(), &mut &object[..]).map_err(Error::bad_reply)?;
        // Another key may have signed while this one waited.
        let _turn = output::lock(commit.path.parent().unwrap_or(&commit.path))?;
        let merged = Detached::parse(&commit.metadata()?)?.with(signature.bytes())?;
        Destination::File(commit.detached()).write(&merged).map(|()| Done::Signed)
    }
}

fn verify(object: &[u8], detached: &Detached<'_>, keys: &[PublicKey]) -> Result<Verified> {
    let parsed = detached.signatures().iter().filter_map(|bytes| Signature::parse(bytes).ok());
    let signatures = Vec::from_iter(parsed.flatten());
    let mut fault = openpgp::Error::other_key(&signatures).into();
    if signatures.is_empty() {
        fault = Error::File("the commit is not signed".into());
    }
    for signature in &signatures {
        let Some(key) = keys.iter().find(|key| key.is_issuer(signature)) else { continue };
        match key.verify_detached(signature.bytes(), &mut &*object) {
            Ok(verified) => return Ok(verified),
            Err(error) => fault = error.into(),
        }
    }
    Err(fault)
}

fn checksum(text: &str) -> Option<String> {
    let is_whole = text.len() == 64 && text.bytes().all(|byte| byte.is_ascii_hexdigit());
    is_whole.then(|| text.to_ascii_lowercase())
}

/// It reads one byte more than a parser takes.
fn read(path: &Path) -> Result<Option<Vec<u8>>> {
    let mut bytes = Vec::new();
    match File::open(path).and_then(|file| file.take(MAX_COMMIT + 1).read_to_end(&mut bytes)) {
        Ok(_) => Ok(Some(bytes)),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        Err(error) => Err(Error::File(format!("{}: {error}", path.display()))),
    }
}
