//! Talking to HSMs through PKCS#11. This area sees their PINs, and never a key's secret.
//!
//! A vendor's module runs in worker processes, never in the vault's own. So it cannot read the
//! vault's memory, its crash or hang ends only a worker, and each new worker starts from nothing.

mod device;
pub(crate) mod driver;
mod health;
mod message;
mod scheme;
mod uri;
mod worker;

use std::{sync::Arc, time::Duration};

pub use device::{Hsm, Pin};
pub use message::{Curve, Found, Numbers, Object};
pub use scheme::Scheme;
pub use uri::{Named, Uri};

use crate::protocol::{Error, Result};

/// The hidden command that makes this binary a worker.
pub const WORKER_COMMAND: &str = "hsm-worker";

/// The HSMs that the vault's settings name.
#[derive(Default)]
pub struct Hsms(Vec<Arc<Hsm>>);

impl Hsms {
    /// `patience` is how long an HSM may take to log in, or to sign.
    pub fn new(named: Vec<Named>, sessions: usize, patience: Duration) -> Self {
        Self(named.into_iter().map(|it| Arc::new(Hsm::new(it, sessions, patience))).collect())
    }

    pub fn all(&self) -> &[Arc<Hsm>] {
        &self.0
    }

    /// The one that a request asks for.
    pub fn chosen(&self, name: &str) -> Result<&Arc<Hsm>> {
        self.named(name.trim()).ok_or_else(|| {
            let names: Vec<_> = self.0.iter().map(|hsm| hsm.name.as_str()).collect();
            let message = match names.is_empty() {
                true => "This vault has no HSM. Its operator adds one with --hsm NAME=URI.".into(),
                false => format!("This vault has no such HSM. Choose from {}.", names.join(", ")),
            };
            Error::invalid(message).field("hsm")
        })
    }

    /// The one that holds a stored key.
    pub fn holding(&self, name: &str) -> Result<&Arc<Hsm>> {
        self.named(name).ok_or_else(|| {
            Error::unavailable(format!(
                "The key is in the HSM {name}, which this vault's settings do not name. Its \
                 operator must add --hsm {name}=URI."
            ))
        })
    }

    fn named(&self, name: &str) -> Option<&Arc<Hsm>> {
        self.0.iter().find(|hsm| hsm.name.eq_ignore_ascii_case(name))
    }
}
