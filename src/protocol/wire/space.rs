//! Where an endpoint keeps the payloads that it receives, and how large it lets one be.

use std::{path::Path, sync::Arc};

use crate::protocol::{Code, Error, Result};

#[derive(Clone)]
pub struct Space {
    pub dir: Arc<Path>,
    /// On top of each operation's own limit. A payload arrives before its sender has proved more
    /// than a certificate, so this is what one such request can take of the disk.
    pub limit: u64,
}

impl Space {
    pub(super) fn admit(&self, length: u64) -> Result<()> {
        if length <= self.limit {
            return Ok(());
        }
        let message = format!(
            "The payload has {length} bytes, over the vault's limit of {}. Raise its --max-upload.",
            self.limit
        );
        Err(Error::new(Code::TooLarge, message))
    }
}

impl From<Arc<Path>> for Space {
    fn from(dir: Arc<Path>) -> Self {
        Self { dir, limit: u64::MAX }
    }
}
