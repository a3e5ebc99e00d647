//! Who a peer is. TLS proves only that the peer holds its certificate's key; a gate judges the
//! certificate, for each request anew.

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::SystemTime,
};

use futures_util::future::{BoxFuture, ready};

use super::{Error, Refusal, status};
use crate::{
    protocol::Time,
    trust::{Certificate, Fingerprint, Purpose, Verifier, When},
};

pub trait Gate: Send + Sync {
    /// The name that a client's chain, leaf first, proves.
    fn admit<'a>(&'a self, chain: &'a [Certificate]) -> BoxFuture<'a, Result<String, Refusal>>;
}

/// CAs and their CRLs in a file, which is read again whenever it changes.
pub struct CaFile {
    path: PathBuf,
    read: Mutex<Read>,
}

struct Read {
    stamp: Option<(SystemTime, u64)>,
    verifier: Arc<Verifier>,
    /// Clients admitted in this second. With the same file and clock, the verdict is the same.
    admitted: (Time, HashMap<Vec<Fingerprint>, String>),
}

impl CaFile {
    pub fn open(path: PathBuf) -> Result<Self, Error> {
        let (stamp, verifier) = (stamp(&path), Arc::new(Verifier::from_file(&path)?));
        let admitted = (Time::now(), HashMap::new());
        Ok(Self { path, read: Mutex::new(Read { stamp, verifier, admitted }) })
    }

    pub fn verifier(&self) -> Arc<Verifier> {
        self.current().verifier.clone()
    }

    /// Checks a chain, and returns its common name.
    pub fn check(&self, chain: &[Certificate], purpose: &Purpose) -> Result<String, Refusal> {
        check(&self.verifier(), chain, purpose)
    }

    fn check_client(&self, chain: &[Certificate]) -> Result<String, Refusal> {
        let (now, fingerprints) = (Time::now(), chain.iter().map(|c| c.fingerprint()).collect());
        let mut read = self.current();
        if std::mem::replace(&mut read.admitted.0, now) != now {
            read.admitted.1.clear();
        }
        if let Some(name) = read.admitted.1.get(&fingerprints) {
            return Ok(name.clone());
        }
        let name = check(&read.verifier, chain, &Purpose::Client)?;
        read.admitted.1.insert(fingerprints, name.clone());
        Ok(name)
    }

    /// A file that has become unreadable leaves the last good one in force.
    fn current(&self) -> MutexGuard<'_, Read> {
        let now = stamp(&self.path);
        let mut read = self.read.lock().unwrap_or_else(PoisonError::into_inner);
        if std::mem::replace(&mut read.stamp, now) != now {
            read.admitted.1.clear();
            match Verifier::from_file(&self.path) {
                Ok(verifier) => read.verifier = Arc::new(verifier),
                Err(error) => tracing::error!(cause = error.to_string(), "keeping the old CAs"),
            }
        }
        read
    }
}

impl Gate for CaFile {
    fn admit<'a>(&'a self, chain: &'a [Certificate]) -> BoxFuture<'a, Result<String, Refusal>> {
        Box::pin(ready(self.check_client(chain)))
    }
}

fn check(verifier: &Verifier, chain: &[Certificate], purpose: &Purpose) -> Result<String, Refusal> {
    let refused = |cause: &dyn std::fmt::Display| {
        let message = format!("the certificate is not accepted: {cause}");
        Refusal::new(status::AUTHENTICATION_FAILED, message)
    };
    let verdict = verifier.verify_offline(chain, purpose, When::Now);
    let accepted = verdict.accepted().map_err(|rejected| refused(&rejected))?;
    accepted.end_entity().common_name().map_err(|error| refused(&error))
}

fn stamp(path: &Path) -> Option<(SystemTime, u64)> {
    let metadata = std::fs::metadata(path).ok()?;
    Some((metadata.modified().ok()?, metadata.len()))
}
