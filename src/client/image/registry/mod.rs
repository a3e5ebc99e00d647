//! Talking to a container registry: manifests and small blobs, by the OCI distribution protocol.
//! Nothing here knows Chancery's credentials.

mod certificates;
mod challenge;
mod helper;
mod logins;
mod transport;

use std::{
    collections::HashMap,
    env,
    fmt::Display,
    path::{Path, PathBuf},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use reqwest::{Method, StatusCode};
use tokio::runtime::{self, Runtime};
use url::Url;

use self::transport::{Call, Transport};
use crate::{
    client::{Error, Reply, Result},
    formats::image::{Digest, MAX_MANIFEST, MAX_PAYLOAD, OCI_MANIFEST, Reference},
};

#[derive(Clone)]
pub struct RegistrySettings {
    /// The only file to take logins from. Without it, those of podman and docker are searched.
    pub auth_file: Option<PathBuf>,
    pub plain_http: bool,
    pub retries: u32,
    pub timeout: Duration,
}

/// The repositories that one run has opened.
pub struct Registries {
    settings: RegistrySettings,
    runtime: Arc<Runtime>,
    opened: Mutex<HashMap<String, Arc<Repository>>>,
}

pub(super) struct Repository {
    transport: Transport,
    /// Whether the registry has shown that it takes uploads from this user.
    may_push: Mutex<bool>,
}

impl Registries {
    pub fn new(settings: RegistrySettings) -> Result<Self> {
        let runtime =
            runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build()?;
        Ok(Self { settings, runtime: runtime.into(), opened: Mutex::default() })
    }

    pub(super) fn repository(&self, image: &Reference) -> Result<Arc<Repository>> {
        let mut opened = locked(&self.opened);
        if let Some(known) = opened.get(&image.repository()) {
            return Ok(known.clone());
        }
        let transport = Transport::open(image, self.settings.clone(), self.runtime.clone())?;
        let repository = Arc::new(Repository { transport, may_push: Mutex::default() });
        opened.insert(image.repository(), repository.clone());
        Ok(repository)
    }
}

impl Repository {
    pub fn tagged(&self, tag: &str) -> Result<Option<Vec<u8>>> {
        self.download(self.transport.url(&["manifests", tag]), MAX_MANIFEST)
    }

    pub fn manifest(&self, digest: Digest) -> Result<Vec<u8>> {
        self.by_digest("manifests", digest, MAX_MANIFEST)
    }

    pub fn payload(&self, digest: Digest) -> Result<Vec<u8>> {
        self.by_digest("blobs", digest, MAX_PAYLOAD)
    }

    /// A signature from a web server that publishes them for this registry.
    pub fn published(&self, url: Url, limit: usize) -> Result<Option<Vec<u8>>> {
        let origin = url.origin().ascii_serialization();
        let reply = self.transport.send(Call { is_public: true, ..Call::new(Method::GET, url) })?;
        match reply.status() {
            StatusCode::NOT_FOUND => Ok(None),
            StatusCode::OK => self.transport.body(reply, limit).map(Some),
            status => Err(Error::Registry(format!("the lookaside at {origin} answered {status}"))),
        }
    }

    /// Begins an upload and gives it up, so that no signature is made that cannot be pushed.
    pub fn check_push(&self) -> Result<()> {
        let mut may_push = locked(&self.may_push);
        if !*may_push {
            // Not every registry can cancel an upload, and then it expires.
            let _ = self.transport.send(Call::new(Method::DELETE, self.begin_upload()?));
            *may_push = true;
        }
        Ok(())
    }

    pub fn put_blob(&self, blob: &[u8]) -> Result<()> {
        let mut url = self.begin_upload()?;
        url.query_pairs_mut().append_pair("digest", &Digest::of(blob).to_string());
        self.succeed(Call::put(url, "application/octet-stream", blob)).map(drop)
    }

    pub fn put_manifest(&self, tag: &str, manifest: &[u8]) -> Result<()> {
        let url = self.transport.url(&["manifests", tag]);
        self.succeed(Call::put(url, OCI_MANIFEST, manifest)).map(drop)
    }

    fn download(&self, url: Url, limit: usize) -> Result<Option<Vec<u8>>> {
        let reply = self.transport.send(Call::new(Method::GET, url))?;
        if reply.status() == StatusCode::NOT_FOUND {
            return Ok(None);
        }
        self.transport.body(reply, limit).map(Some)
    }

    fn begin_upload(&self) -> Result<Url> {
        let url = self.transport.url(&["blobs", "uploads", ""]);
        let reply = self.succeed(Call::new(Method::POST, url))?;
        reply.location().ok_or_else(|| self.transport.fault("does not say where to upload"))
    }

    fn succeed(&self, call: Call) -> Result<Reply<'_>> {
        self.transport.successful(self.transport.send(call)?)
    }

    fn by_digest(&self, kind: &str, digest: Digest, limit: usize) -> Result<Vec<u8>> {
        match self.download(self.transport.url(&[kind, &digest.to_string()]), limit)? {
            Some(bytes) if Digest::of(&bytes) == digest => Ok(bytes),
            Some(_) => Err(self.transport.fault(format!("sent other bytes than {digest}"))),
            None => Err(self.transport.fault(format!("does not have {digest}; push it first"))),
        }
    }
}

/// Where podman keeps a user's own settings of this name.
pub(super) fn users_own(name: &str) -> Option<PathBuf> {
    Some(env::home_dir()?.join(".config/containers").join(name))
}

pub(super) fn in_file(path: &Path, cause: impl Display) -> Error {
    Error::File(format!("{}: {cause}", path.display()))
}

pub(super) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
