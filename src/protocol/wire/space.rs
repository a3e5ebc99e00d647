//! Where an endpoint keeps the payloads that it receives, and how large it lets one be.

use std::{path::Path, sync::Arc};

use crate::protocol::{Code, Error, Result, budget::disk};

#[derive(Clone)]
pub struct Space {
    pub dir: Arc<Path>,
    /// For one payload, on top of each operation's own limit and of its sender's share of the disk.
    pub limit: u64,
}

impl Space {
    pub(super) fn admit(&self, length: u64) -> Result<()> {
        if length <= self.limit {
            return disk::admit(&self.dir, length);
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
